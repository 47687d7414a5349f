"""The figure of a relaxation series."""

import math

import numpy as np
from matplotlib.figure import Figure

from nmrlab.analysis.peaklist import names
from nmrlab.analysis.relaxation import curve
from nmrlab.dsp.checks import Array
from nmrlab.model.table import Table
from nmrlab.ui.toolkit.display import new_figure
from nmrlab.ui.toolkit.labels import label_bars, short

_CURVES = 8


def _with_error(value: float, error: float) -> str:
    """Both to the first digit of the error."""
    if not 1e-6 * value < error < value:
        return f"{value:.3g} ± {error:.1g}"
    decimals = max(-math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def relaxation_figure(fits: Table, heights: Array, rows: list[int] | None = None) -> Figure:
    """The curves and residuals of these rows, or of the strongest, and the time constant of every peak."""
    figure = new_figure("fitseries", figsize=(12, 6), layout="constrained")
    plots = figure.subplot_mosaic("ac\nbc", height_ratios=(3, 1))
    delays, unit, sizes = np.array(fits.delays), fits.units["time"], abs(heights).max(axis=1).clip(1e-300)
    dense = np.linspace(delays.min(), delays.max(), 300)
    fitted, residuals = curve(fits, dense), heights - curve(fits, delays)
    for row in rows or np.argsort(-sizes)[:_CURVES]:
        text = f"{short(names(fits)[row])}: {_with_error(fits.time[row], fits.time_error[row])} {unit}"
        (line,) = plots["a"].plot(dense, fitted[row] / sizes[row], linewidth=1, label=text)
        plots["a"].plot(delays, heights[row] / sizes[row], "o", markersize=4, color=line.get_color())
        plots["b"].plot(delays, 100 * residuals[row] / sizes[row], "o", markersize=4, color=line.get_color())
    plots["a"].set(ylabel="height / largest", title=fits.model.capitalize())
    plots["a"].legend(fontsize="small")
    plots["b"].sharex(plots["a"])
    plots["b"].axhline(0, color="0.6", linewidth=0.6)
    plots["b"].set(xlabel=f"delay ({unit})", ylabel="residual (%)")
    (known,) = (fits.time_error < fits.time).nonzero()
    plots["c"].errorbar(known, fits.time[known], fits.time_error[known], fmt="o", markersize=3, linewidth=0.8)
    plots["c"].set(xlabel="peak", ylabel=f"time constant ({unit})", ylim=(0, None))
    label_bars(plots["c"], names(fits).tolist())
    return figure
