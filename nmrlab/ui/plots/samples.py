"""The figures of a set of samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nmrlab.dsp.checks import Array
from nmrlab.model.state import Spectrum
from nmrlab.model.table import Table
from nmrlab.ui.spectrum.artists import Labels, Trace
from nmrlab.ui.spectrum.plane import Ruler, axis_label
from nmrlab.ui.toolkit.display import new_figure, plain
from nmrlab.ui.toolkit.labels import short

_MOST_NAMES = 30


def _colours(plot: Axes, groups: Sequence[str]) -> Array:
    """One for each sample: that of its group, which the plot's legend names, or else one along a scale."""
    if len(kinds := list(dict.fromkeys(groups))) == 1:
        return colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    palette = (
        colormaps["tab10"](np.arange(10))
        if len(kinds) <= 10
        else colormaps["turbo"](np.linspace(0, 1, len(kinds)))
    )
    if len(kinds) <= _MOST_NAMES:
        keys = [Line2D([], [], color=colour, linewidth=3) for colour in palette[: len(kinds)]]
        plot.legend(
            keys, [short(kind) for kind in kinds], fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)
        )
    return palette[[kinds.index(group) for group in groups]]


def draw_stack(
    plot: Axes,
    spectra: Sequence[Spectrum],
    names: Sequence[str],
    groups: Sequence[str],
    region: tuple[float, float] | None,
    offset: float,
) -> list[Trace]:
    """`offset` is a fraction of the tallest line in the region."""
    axes = [spectrum.axes[0] for spectrum in spectra]
    region = region or (max(axis.first for axis in axes), min(axis.last for axis in axes))
    parts = (each.values.real[each.axes[0].between(*region) or slice(0)] for each in spectra)
    ranges = np.array([(part.min(initial=0), part.max(initial=0)) for part in parts])
    grounds = offset * ranges.max() * np.arange(len(spectra))
    traces = [
        Trace(plot, Ruler.of(axis), spectrum.values.real, ground, color=colour, linewidth=0.6, label=name)
        for spectrum, axis, ground, colour, name in zip(
            spectra, axes, grounds, _colours(plot, groups), names, strict=True
        )
    ]
    low, high = (ranges + grounds[:, None]).min(), (ranges + grounds[:, None]).max()
    margin = 0.03 * (high - low) or 1
    plot.set(xlim=region, ylim=(low - margin, high + margin), xlabel=axis_label(axes[0]))
    if offset:
        every = -(-len(names) // _MOST_NAMES)
        plot.set_yticks(grounds[::every], [short(name) for name in names[::every]], fontsize="x-small")
    return traces


def stack_figure(
    spectra: Sequence[Spectrum],
    names: Sequence[str],
    groups: Sequence[str],
    region: tuple[float, float] | None,
    offset: float,
) -> Figure:
    """The spectra in one plot, where a click picks out the nearest."""
    figure = new_figure("plotset", figsize=(12, 7), layout="constrained")
    plot = figure.subplots()
    traces = draw_stack(plot, spectra, names, groups, region, offset)
    plot.set_title(f"{len(traces)} spectra")

    def pick(event: Any) -> None:
        if event.inaxes is not plot or figure.canvas.widgetlock.locked():
            return
        heights = [each.offset + each.values[each.ruler.nearest(event.xdata)] for each in traces]
        chosen = int(abs(np.array(heights) - event.ydata).argmin())
        for row, trace in enumerate(traces):
            trace.set(linewidth=2 if row == chosen else 0.6, zorder=2 + (row == chosen))
        plot.set_title(plain(names[chosen]))
        figure.canvas.draw_idle()

    figure.canvas.mpl_connect("button_press_event", pick)
    return figure


def _scatter(plot: Axes, x: Array, y: Array, colours: Array, names: Array, marked: Array) -> None:
    marked = marked & np.isfinite(y)
    plot.scatter(x, y, 16, colours)
    plot.scatter(x[marked], y[marked], 70, facecolors="none", edgecolors="red")
    plot.margins(0.15)
    Labels(plot, np.column_stack([x, y])[marked], names[marked].tolist(), plot.transData)


def draw_quality(plots: Sequence[Axes], table: Table, groups: Sequence[str]) -> None:
    """Width, water and signal-to-noise along the set, and the scores, in four plots."""
    *rows, scores = plots
    colours = _colours(scores, groups)
    panels = (
        (table.width, f"width at {table.line:g} ppm (Hz)", "broad"),
        (table.water, "water (% of the rest)", "water"),
        (table.snr, "signal / noise", "noisy"),
    )
    for plot, (values, label, fault) in zip(rows, panels, strict=True):
        marked = np.char.find(table.outlier, fault) >= 0
        _scatter(plot, 1 + np.arange(len(table)), values, colours, table.name, marked)
        plot.set(xlabel="sample", ylabel=label, ylim=(0, 1.25 * np.nan_to_num(values).max() or 1))
        plot.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    _scatter(scores, table.pc1, table.pc2, colours, table.name, table.outlier != "")
    scores.set(xlabel=f"PC 1 ({table.explained[0]:.1f} %)", ylabel=f"PC 2 ({table.explained[1]:.1f} %)")


def quality_figure(table: Table, groups: Sequence[str]) -> Figure:
    figure = new_figure("plotquality", figsize=(12, 7), layout="constrained")
    draw_quality([plot for _, plot in sorted(figure.subplot_mosaic("ad\nbd\ncd").items())], table, groups)
    outliers = (table.outlier != "").sum()
    figure.suptitle(
        f"{len(table)} samples, {outliers} marked as {'an outlier' if outliers == 1 else 'outliers'}"
    )
    return figure
