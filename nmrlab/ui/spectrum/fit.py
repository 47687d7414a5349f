"""Fitted lines as the recipe of MAT would show them."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.response import WIDTH, Response, spectrum_of
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe
from nmrlab.model.table import Table
from nmrlab.pipeline.plain import responses_of
from nmrlab.ui.spectrum.plane import Plane

SUM_COLOUR, LINE_COLOUR, POOR_COLOUR, RESIDUAL_COLOUR = "tab:orange", "tab:green", "tab:red", "0.45"
_REACH = 6  # widths on each side of a line that are drawn
_MOST_DRAWN = 150  # single lines in view


def _resampled(values: Array, axis: int, old: Axis, new: Axis) -> Array:
    if old == new:
        return values
    return np.apply_along_axis(
        lambda line: np.interp(old.index_of(new.values), np.arange(old.size), line), axis, values
    )


class DrawnFit:
    """The lines of a table on the points of a data set's MAT. Arrays are (step, dimension 1[, dimension 2])."""

    def __init__(self, data: DataSet, table: Table) -> None:
        self.table, self.spectrum = table, data.spectrum
        self.axes = [axis for axis in self.spectrum.axes if axis.unit == "ppm"]
        if table.model == "FID" and isinstance(data.origin, Recipe):
            self._own_axes, self._responses = zip(*responses_of(data.origin), strict=True)
        else:
            self._own_axes = tuple(self.axes)
            self._responses = tuple(Response.untruncated(axis.whole, axis.size) for axis in self.axes)
        hertz = [axis.width / axis.size for axis in self._own_axes]
        positions = np.column_stack(
            [axis.index_of(ppm) for axis, ppm in zip(self._own_axes, table.ppm.T, strict=True)]
        )
        self._shapes = np.stack(
            [positions, table.width / hertz, table.gauss, np.deg2rad(table.phase)], axis=-1
        )
        dims = sorted(self.spectrum.order, key=lambda dim: (self.spectrum.axes[dim - 1].unit == "ppm", dim))
        self._order = [self.spectrum.array_axis(dim) for dim in dims]
        self.data = self.spectrum.values.real.transpose(self._order).reshape(
            -1, *(axis.size for axis in self.axes)
        )
        self.areas = table.area.reshape(len(table), -1)[
            :, : len(self.data)
        ]  # a set's first member keeps its table
        self._plane: tuple[object, Any] = None, None
        self._profiles: dict[int, Array] = {}

    @classmethod
    def of(cls, data: DataSet) -> "DrawnFit | None":
        """The fit that a data set keeps, unless MAT has since got other dimensions or steps."""
        table, axes = data.tables.get("LINES"), data.spectrum.axes
        if table is None or table.ppm.shape[1] != sum(axis.unit == "ppm" for axis in axes):
            return None
        steps = int(np.prod([axis.size for axis in axes if axis.unit != "ppm"]))
        return cls(data, table) if steps in (1, table.area[0].size) else None

    def _on_mat(self, values: Array) -> Array:
        for axis, (old, new) in enumerate(zip(self._own_axes, self.axes, strict=False), 1):
            values = _resampled(values, axis, old, new)
        return values

    @cached_property
    def widths(self) -> Array:
        """ppm of each line along dimension 1, with the window's share."""
        return (self._shapes[:, 0, WIDTH] + self._responses[0].broadening) * -self._own_axes[0].step

    def about(self, line: int) -> slice:
        """The points of dimension 1 that are near a line."""
        centre, reach = (
            self.axes[0].index_of(self.table.ppm[line, 0]),
            _REACH * self.widths[line] / -self.axes[0].step,
        )
        return slice(max(0, int(centre - reach)), max(0, int(centre + reach) + 2))

    @cached_property
    def lines(self) -> Array:
        """The sum of the lines."""
        return self._on_mat(spectrum_of(self._responses, self._shapes, self.areas))

    @cached_property
    def baseline(self) -> Array:
        """In 1D the level of what the lines leave, and NaN away from them. MAT may have another than the fit had."""
        if len(self.axes) > 1:
            return np.zeros(1)
        left, near = self.data - self.lines, np.zeros(self.axes[0].size + 1, bool)
        for line in range(len(self.table)):
            near[:-1][self.about(line)] = True
        baseline, piece = np.full(left.shape, np.nan), _REACH * np.median(self.widths) / -self.axes[0].step
        for first, end in np.flatnonzero(np.diff(near, prepend=False)).reshape(-1, 2):
            parts = np.array_split(np.arange(first, end), max(1, int((end - first) / max(piece, 8))))
            levels = np.transpose([np.median(left[:, part], axis=1) for part in parts])
            centres = [part.mean() for part in parts]
            baseline[:, first:end] = [np.interp(np.arange(first, end), centres, step) for step in levels]
        return baseline

    @cached_property
    def total(self) -> Array:
        return self.lines + self.baseline

    @cached_property
    def residual(self) -> Array:
        return self.data - self.total

    def plane(self, shown: Plane, *, residual: bool) -> Plane:
        """The sum or the residual, laid out like a plane of MAT."""
        if (key := (shown.dims, shown.number, residual)) != self._plane[0]:
            values = (self.residual if residual else self.total).reshape(
                np.take(self.spectrum.values.shape, self._order)
            )
            spectrum = replace(self.spectrum, values=values.transpose(np.argsort(self._order)))
            self._plane = key, Plane(spectrum, shown.dims, shown.number)
        return self._plane[1]

    def curve(self, line: int, step: int) -> Array:
        """The points (ppm, height) of one 1D line on the baseline."""
        points = self.about(line)
        if line not in self._profiles:
            self._profiles[line] = self._on_mat(self._responses[0].profiles(self._shapes[[line], 0]))[
                0, points
            ]
        heights = self.areas[line, step] * self._profiles[line] + self.baseline[step, points]
        return np.column_stack([self.axes[0].values[points], heights])


class SingleLines(LineCollection):
    """The 1D lines that are in view, unless they are too many to tell apart. Poor fits have their own colour."""

    def __init__(self, plot: Axes, fit: DrawnFit, step: int, width: float) -> None:
        super().__init__([], linewidths=width, label="lines", color=LINE_COLOUR)
        self.plot, self.fit, self.step = plot, fit, step
        self.set_in_layout(False)
        plot.add_collection(self, autolim=False)

    def draw(self, renderer: Any) -> None:
        (low, high), ppm, reach = sorted(self.plot.get_xlim()), self.fit.table.ppm[:, 0], 2 * self.fit.widths
        (shown,) = np.nonzero((ppm + reach > low) & (ppm - reach < high))
        shown = shown[: len(shown) * (len(shown) <= _MOST_DRAWN)]
        self.set_segments([self.fit.curve(line, self.step) for line in shown.tolist()])
        self.set_color(
            [POOR_COLOUR if poor else LINE_COLOUR for poor in self.fit.table.poor[shown]] or LINE_COLOUR
        )
        super().draw(renderer)
