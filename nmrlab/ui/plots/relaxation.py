"""The figure of a relaxation or diffusion series."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nmrlab.analysis.peaklist import names
from nmrlab.analysis.relaxation import curve
from nmrlab.analysis.surface import Surface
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


def _dosy(plot: Axes, fits: Table, sizes: Array, spectrum: Surface) -> None:
    """Each peak at its shift and D, with its error, below the spectrum. Stronger peaks are larger."""
    known, axis = ~fits.failed, spectrum.axes[0]
    ppm, rates = fits.ppm[known, 0], fits.D[known]
    plot.errorbar(ppm, rates, fits.D_error[known], fmt="none", ecolor="0.6", linewidth=0.8)
    plot.scatter(ppm, rates, 4 + 60 * sizes[known] / sizes.max(), zorder=3, alpha=0.7, linewidths=0)
    margin = 0.15 * (axis.first - axis.last)
    ends = min(fits.ppm[:, 0].max() + margin, axis.first), max(fits.ppm[:, 0].min() - margin, axis.last)
    plot.set(xlabel=f"{axis.nucleus} (ppm)", ylabel="D (m²/s)", yscale="log", xlim=ends)
    plot.set_ylim((rates.max() * 3, rates.min() / 3) if known.any() else (1e-8, 1e-12))
    plot.grid(axis="y", which="both", linewidth=0.3)
    above = plot.inset_axes((0, 1.01, 1, 0.25), sharex=plot)
    above.plot(axis.values, spectrum.values.reshape(axis.size, -1).max(axis=1), color="0.2", linewidth=0.6)
    above.set_axis_off()


def _times(plot: Axes, fits: Table) -> None:
    (known,) = (fits.time_error < fits.time).nonzero()
    plot.errorbar(known, fits.time[known], fits.time_error[known], fmt="o", markersize=3, linewidth=0.8)
    plot.set(xlabel="peak", ylabel=f"time constant ({fits.units['time']})", ylim=(0, None))
    label_bars(plot, names(fits).tolist())


def relaxation_figure(
    fits: Table, heights: Array, rows: list[int] | None = None, spectrum: Surface | None = None
) -> Figure:
    """The curves and residuals of these rows, or of the strongest, and the time constant of every peak.

    With the `spectrum` of a diffusion series, a DOSY plot takes the place of the time constants.
    """
    figure = new_figure("fitseries", figsize=(12, 6), layout="constrained")
    plots = figure.subplot_mosaic("ac\nbc", height_ratios=(3, 1))
    varied, result = ("delays", "time") if spectrum is None else ("b", "D")
    steps, sizes = np.array(fits[varied]), abs(heights).max(axis=1).clip(1e-300)
    dense = np.linspace(steps.min(), steps.max(), 300)
    fitted, residuals = curve(fits, dense), heights - curve(fits, steps)
    factor, unit = (1, fits.units["time"]) if spectrum is None else (1e10, "· 10⁻¹⁰ m²/s")
    for row in rows or np.argsort(-sizes)[:_CURVES]:
        value, error = factor * fits[result][row], factor * fits[f"{result}_error"][row]
        text = f"{short(names(fits)[row])}: " + (
            f"{_with_error(value, error)} {unit}" if error < np.inf else "failed"
        )
        (line,) = plots["a"].plot(dense, fitted[row] / sizes[row], linewidth=1, label=text)
        plots["a"].plot(steps, heights[row] / sizes[row], "o", markersize=4, color=line.get_color())
        plots["b"].plot(steps, 100 * residuals[row] / sizes[row], "o", markersize=4, color=line.get_color())
    plots["a"].set(ylabel="height / largest", title=fits.model.capitalize() + " (stale)" * fits.stale)
    plots["a"].legend(fontsize="small")
    plots["b"].sharex(plots["a"])
    plots["b"].axhline(0, color="0.6", linewidth=0.6)
    plots["b"].set(xlabel=f"{varied.removesuffix('s')} ({fits.units[varied]})", ylabel="residual (%)")
    if spectrum is None:
        _times(plots["c"], fits)
    else:
        _dosy(plots["c"], fits, sizes, spectrum)
    return figure
