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
from nmrlab.ui.spectrum.plane import axis_label
from nmrlab.ui.toolkit.display import new_figure
from nmrlab.ui.toolkit.labels import label_bars, short

_CURVES = 8


def _with_error(value: float, error: float) -> str:
    """Both to the first digit of the error."""
    if not 1e-6 * value < error < value:
        return f"{value:.3g} ± {error:.1g}"
    decimals = max(-math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _below_spectrum(plot: Axes, fits: Table, result: str, sizes: Array, spectrum: Surface) -> None:
    """Each peak at its shift and its result, with the error. Stronger peaks are larger."""
    known, axis = ~fits.failed, spectrum.axes[0]
    ppm, values = fits.ppm[known, 0], fits[result][known]
    plot.errorbar(ppm, values, fits[f"{result}_error"][known], fmt="none", ecolor="0.6", linewidth=0.8)
    plot.scatter(ppm, values, 4 + 60 * sizes[known] / sizes.max(), zorder=3, alpha=0.7, linewidths=0)
    margin = 0.15 * (axis.first - axis.last)
    ends = min(fits.ppm[:, 0].max() + margin, axis.first), max(fits.ppm[:, 0].min() - margin, axis.last)
    plot.set(xlabel=axis_label(axis), xlim=ends)
    plot.grid(axis="y", which="both", linewidth=0.3)
    line = spectrum.values.reshape(axis.size, -1).max(axis=1)
    if fits.model == "recovery" and -line.min() > line.max():  # the strongest spectrum is an inverted one
        line = -line
    above = plot.inset_axes((0, 1.01, 1, 0.15), sharex=plot)
    above.plot(axis.values, line, color="0.2", linewidth=0.6)
    above.set_axis_off()


def _dosy(plot: Axes, fits: Table, sizes: Array, spectrum: Surface) -> None:
    _below_spectrum(plot, fits, "D", sizes, spectrum)
    rates = fits.D[~fits.failed]
    plot.set(ylabel="D (m²/s)", yscale="log")
    plot.set_ylim((rates.max() * 3, rates.min() / 3) if rates.size else (1e-8, 1e-12))


def _times(plot: Axes, fits: Table, sizes: Array, spectrum: Surface | None) -> None:
    if spectrum is not None and len(spectrum.axes) == 1:
        _below_spectrum(plot, fits, "time", sizes, spectrum)
    else:
        (known,) = (fits.time_error < fits.time).nonzero()
        plot.errorbar(known, fits.time[known], fits.time_error[known], fmt="o", markersize=3, linewidth=0.8)
        plot.set_xlabel("peak")
        label_bars(plot, names(fits).tolist())
    plot.set(ylabel=f"time constant ({fits.units['time']})", ylim=(0, 1.05 * plot.get_ylim()[1]))


def _name(fits: Table, row: int) -> str:
    """In 1D, a peak that has no label is known by its shift."""
    name = short(names(fits)[row])
    return name if fits.label[row] or fits.ppm.shape[1] > 1 else f"{name} ({fits.ppm[row, 0]:.2f} ppm)"


def relaxation_figure(
    fits: Table, heights: Array, rows: list[int] | None = None, spectrum: Surface | None = None
) -> Figure:
    """The curves and residuals of these rows, or of the strongest, and the time constant of every peak.

    The results stand below a 1D `spectrum`. A diffusion series needs its spectrum, for the DOSY plot.
    """
    figure = new_figure("fitseries", figsize=(12, 6), layout="constrained")
    plots = figure.subplot_mosaic("ac\nbc", height_ratios=(3, 1))
    diffuses = fits.model == "diffusion"
    varied, result = ("b", "D") if diffuses else ("delays", "time")
    steps, sizes = np.array(fits[varied]), abs(heights).max(axis=1).clip(1e-300)
    dense = np.linspace(steps.min(), steps.max(), 300)
    fitted, residuals = curve(fits, dense), heights - curve(fits, steps)
    factor, unit = (1e10, "") if diffuses else (1, f" {fits.units['time']}")
    for row in rows or np.argsort(-sizes)[:_CURVES]:
        value, error = factor * fits[result][row], factor * fits[f"{result}_error"][row]
        text = f"{_name(fits, row)}: " + (
            f"{_with_error(value, error)}{unit}" if error < np.inf else "failed"
        )
        (line,) = plots["a"].plot(dense, fitted[row] / sizes[row], linewidth=1, label=text)
        plots["a"].plot(steps, heights[row] / sizes[row], "o", markersize=4, color=line.get_color())
        plots["b"].plot(steps, 100 * residuals[row] / sizes[row], "o", markersize=4, color=line.get_color())
    plots["a"].set(ylabel="height / largest", title=fits.model.capitalize() + " (stale)" * fits.stale)
    plots["a"].legend(fontsize="small", title="D (10⁻¹⁰ m²/s)" if diffuses else None, title_fontsize="small")
    plots["b"].sharex(plots["a"])
    plots["a"].label_outer()
    plots["b"].axhline(0, color="0.6", linewidth=0.6)
    plots["b"].set(
        xlabel="b (s/m²)" if diffuses else f"delay ({fits.units['delays']})", ylabel="residual (%)"
    )
    if diffuses and spectrum is not None:
        _dosy(plots["c"], fits, sizes, spectrum)
    else:
        _times(plots["c"], fits, sizes, spectrum)
    return figure
