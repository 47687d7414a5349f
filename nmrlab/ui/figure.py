"""A still picture of a spectrum, drawn as DISP says. It needs no display."""

import math
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import noise_level
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp

_FIRST_LEVEL_IN_NOISE = 6
_FIRST_LEVEL_OF_TOP = 2e-3  # keeps t1 ridges and truncation wiggles from filling the picture
_SERIES_LABELS = {"s": "delay (s)", "count": "loop count"}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def _label(axis: Axis) -> str:
    if axis.unit != "ppm":
        return _SERIES_LABELS.get(axis.unit, axis.unit)
    nucleus = re.sub(r"^\d+", lambda mass: mass[0].translate(_SUPERSCRIPTS), axis.nucleus)
    return f"{nucleus} (ppm)" if nucleus else "ppm"


def _projection(values: Array, axis: int) -> Array:
    """The value of largest magnitude along an axis, sign kept."""
    high, low = values.max(axis), values.min(axis)
    return np.where(high >= -low, high, low)


def contour_levels(values: Array, disp: Disp, noise: float) -> Array:
    """Positive levels in geometric steps; none for a spectrum of zeros."""
    if disp.LEVEL:
        return np.unique(disp.LEVEL)
    top = float(np.abs(values).max())
    if top == 0:
        return np.empty(0)
    lowest = disp.minlev * top or min(max(_FIRST_LEVEL_IN_NOISE * noise, _FIRST_LEVEL_OF_TOP * top), top / 2)
    return np.unique(np.geomspace(lowest, max(lowest, disp.maxlev * top), disp.nlev))


def _draw_contours(plot: Axes, values: Array, x: Axis, y: Axis, disp: Disp, noise: float) -> None:
    levels = contour_levels(values, disp, noise)
    for sign, name, colour in zip((1, -1), ("positive", "negative"), disp.Color, strict=True):
        if disp.posneg in ("both", name) and len(levels) and (sign * values).max() > levels[0]:
            plot.contour(x.values, y.values, sign * values, levels, colors=[colour], linewidths=disp.LW)
    plot.set_ylim(y.values[0], y.values[-1])


def _draw_stack(plot: Axes, rows: Array, x: Axis, y: Axis, disp: Disp) -> None:
    spacing = float(np.abs(rows).max()) / max(3, len(rows) / 8) or 1.0
    offsets = spacing * np.arange(len(rows))
    plot.plot(x.values, (rows + offsets[:, None]).T, color=disp.Color[0], linewidth=disp.LW)
    every = math.ceil(len(rows) / 16)
    plot.set_yticks(offsets[::every], [f"{value:.4g}" for value in y.values[::every]])


def draw(plot: Axes, data: DataSet) -> None:
    """A line, stacked lines or contours. 3D data are projected along their first array axis, or their series."""
    spectrum, disp = data.spectrum, data.DISP
    for colour in disp.Color:
        if not is_color_like(colour):
            raise ParameterError(f"DISP.Color has {colour!r}, which is no colour. Use a name or '#rrggbb'.")
    values, title = spectrum.values.real, disp.ttext or data.NAME
    axes = [spectrum.axes[dim - 1] for dim in reversed(spectrum.order)]
    noise = noise_level(values) + abs(float(np.median(values.ravel()[:: values.size // 10_000 | 1]))) / 6
    if values.ndim == 3:
        hidden = min(range(3), key=lambda index: (axes[index].size > 1, axes[index].unit == "ppm"))
        values = _projection(values, hidden)
        if axes.pop(hidden).size > 1:
            title += " (projection)"
    if values.ndim == 2 and axes[1].unit != "ppm" and axes[0].unit == "ppm":
        values, axes = values.T, axes[::-1]
    x = axes[-1]
    if values.ndim == 1:
        plot.plot(x.values, values, color=disp.Color[0], linewidth=disp.LW)
    elif axes[0].unit not in ("ppm", "point") or min(values.shape) < 2:
        _draw_stack(plot, values, x, axes[0], disp)
    else:
        _draw_contours(plot, values, x, axes[0], disp, noise)
    if x.size > 1:
        plot.set_xlim(x.values[0], x.values[-1])
    plot.set_xlabel(disp.xtext or _label(x), parse_math=False)
    plot.set_ylabel(disp.ytext or (_label(axes[0]) if values.ndim > 1 else "intensity"), parse_math=False)
    plot.set_title(title, parse_math=False)


def spectrum_figure(datasets: Sequence[DataSet]) -> Figure:
    """A figure with one panel for each data set."""
    columns = math.ceil(math.sqrt(len(datasets)))
    rows = math.ceil(len(datasets) / columns)
    scale = 1 if columns == 1 else 0.7
    figure = Figure(figsize=(7 * scale * columns, 5 * scale * rows), dpi=150 * scale, layout="constrained")
    for number, data in enumerate(datasets, 1):
        draw(figure.add_subplot(rows, columns, number), data)
    return figure
