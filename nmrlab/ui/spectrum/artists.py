"""Lines and contours that work out, when they are drawn, only what the pixels in view can show."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, blended_transform_factory

from nmrlab.dsp.checks import Array
from nmrlab.model.axis import Axis
from nmrlab.ui.spectrum.plane import Plane, Ruler
from nmrlab.ui.toolkit.controls import Label, inches_from

MARGIN_INCHES = 0.6  # for traces and projections beside a plane
_PRINT_CELLS = 4096  # along each axis of a saved picture
_CHUNK_CELLS = 1024  # keeps one path of contoured noise within what Agg can fill


def cells_in_view(plot: Axes, ruler: Ruler, along: int) -> range:
    """The groups of points that are drawn along x (0) or y (1)."""
    pixels = _PRINT_CELLS if plot.figure.canvas.is_saving() else plot.bbox.size[along]
    return ruler.cells((plot.get_xlim, plot.get_ylim)[along](), pixels)


def envelope(ruler: Ruler, cells: range, values: Array) -> tuple[Array, Array]:
    """A line through the lowest and the highest value of each cell; `values` are those within the cells."""
    if cells.step <= 2:
        return ruler.position(np.arange(cells.start, cells.stop)), values
    starts = np.arange(0, len(values), cells.step)
    ends = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
    fall = values[starts] - values[np.minimum(starts + cells.step, len(values)) - 1]
    # A flank keeps its direction. Elsewhere it goes up one cell and down the next, which halves the ink.
    down = np.where(abs(fall) == ends[:, 1] - ends[:, 0], fall > 0, np.arange(len(starts)) % 2 == 1)
    ends[down] = ends[down, ::-1]
    return np.repeat(ruler.centres(cells), 2), ends.ravel()


class Trace(Line2D):
    """A spectrum as the line offset + gain * values."""

    def __init__(
        self, plot: Axes, ruler: Ruler, values: Array, offset: float = 0, gain: float = 1, **style: Any
    ):
        super().__init__([], [], **style)
        self.plot, self.ruler, self.values, self.offset, self.gain = plot, ruler, values, offset, gain
        plot.add_artist(self)
        self.set_in_layout(False)

    def part(self, points: slice) -> Array:
        return self.values[points]

    def get_xydata(self) -> Array:
        """Every point, and not only those that were drawn."""
        x = self.ruler.position(np.arange(self.ruler.size))
        return np.stack([x, self.offset + self.gain * self.part(slice(None))], axis=1)

    def draw(self, renderer: Any) -> None:
        if self.get_visible():
            cells = cells_in_view(self.plot, self.ruler, 0)
            x, y = envelope(self.ruler, cells, self.part(slice(cells.start, cells.stop)))
            self.set_data(x, self.offset + self.gain * y)
            super().draw(renderer)


class MarginTrace(Line2D):
    """A line above (along 0) or right of (along 1) a plane, as tall as its margin. `points` gives it."""

    def __init__(
        self, plot: Axes, along: int, points: Callable[[], tuple[Array, Array]], **style: Any
    ) -> None:
        super().__init__([], [], **style)
        self.plot, self.along, self.points = plot, along, points
        self._inches = inches_from(plot.figure, (1, 1), plot.transAxes)
        parts = (self._inches, plot.transData) if along else (plot.transData, self._inches)
        self.set_transform(blended_transform_factory(*parts))
        plot.add_artist(self)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        positions, values = self.points()
        low, high = min(values.min(), 0), max(values.max(), 0)
        heights = MARGIN_INCHES * (0.08 + 0.88 * (values - low) / (high - low or 1))
        self.set_data(*((heights, positions) if self.along else (positions, heights)))
        corners = self.plot.bbox.get_points().copy()
        corners[1, 1 - self.along] = self._inches.transform((MARGIN_INCHES, MARGIN_INCHES))[1 - self.along]
        self.set_clip_box(Bbox(corners))
        super().draw(renderer)


def reduced_view(plot: Axes, plane: Plane) -> tuple[Array, Array, Array, Array]:
    """The x, y, maxima and minima of the cells in view."""
    columns, rows = (cells_in_view(plot, plane.rulers[along], along) for along in (0, 1))
    return plane.rulers[0].centres(columns), plane.rulers[1].centres(rows), *plane.reduced(columns, rows)


class Contours(PathCollection):
    """The contours of one sign."""

    def __init__(self, plot: Axes, plane: Plane, sign: int, levels: Array, colour: Any, width: float) -> None:
        # Round ends make a contour smaller than a pixel show as a dot.
        super().__init__(
            [], facecolors="none", edgecolors=[colour], linewidths=width, capstyle="round", joinstyle="round"
        )
        self.plot, self.plane, self.sign, self.levels = plot, plane, sign, levels
        self.set_snap(False)
        self.set_in_layout(False)
        plot.add_collection(self, autolim=False)

    def get_paths(self) -> Sequence[Path]:
        x, y, high, low = reduced_view(self.plot, self.plane)
        key = (self.sign, self.levels.tobytes())
        if key not in self.plane.paths:
            kept = {other: paths for other, paths in self.plane.paths.items() if other[0] != self.sign}
            self.plane.paths = kept | {key: self._traced(x, y, high if self.sign > 0 else -low)}
        return self.plane.paths[key]

    def _traced(self, x: Array, y: Array, heights: Array) -> list[Path]:
        paths: list[Path] = []
        row_tops, column_tops = heights.max(axis=1), heights.max(axis=0)
        for level in self.levels[self.levels < row_tops.max()]:
            # Rows and columns that do not touch a point above the level hold no contour, and are most of them.
            rows, columns = (
                np.flatnonzero(np.convolve(tops > level, (1, 1, 1))[1:-1]) for tops in (row_tops, column_tops)
            )
            generator = contour_generator(
                x[columns],
                y[rows],
                heights[rows][:, columns],
                line_type="ChunkCombinedCode",
                chunk_size=_CHUNK_CELLS,
            )
            lines: Any = generator.lines(level)
            paths += [Path(points, codes) for points, codes in zip(*lines, strict=True) if points is not None]
        return paths


class Labels(Artist):
    """Texts beside points. One that would leave the plot or cover an earlier one waits for a closer zoom."""

    zorder = 4

    def __init__(self, plot: Axes, points: Array, texts: Sequence[str], transform: Any) -> None:
        super().__init__()
        self.plot, self.points, self.texts, self._placing = plot, points, texts, transform
        self.drawn: dict[int, Bbox] = {}
        plot.add_artist(self)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        stamp, frame, self.drawn = Label(fontsize=7, parse_math=False), self.plot.bbox, {}
        stamp.set_figure(self.plot.figure)
        places = self._placing.transform(self.points) + renderer.points_to_pixels(3)
        for index, (x, y) in enumerate(places):
            if frame.contains(x, y) and not any(box.contains(x, y) for box in self.drawn.values()):
                stamp.set(position=(x, y), text=self.texts[index])
                box = stamp.get_window_extent(renderer)
                if frame.contains(box.x1, box.y1) and not box.count_overlaps(list(self.drawn.values())):
                    self.drawn[index] = box
                    stamp.draw(renderer)


class PhasedTrace(Trace):
    """The real part of a complex line after a phase correction, worked out for the points in view."""

    def __init__(self, plot: Axes, axis: Axis, line: Array, offset: float, colour: str) -> None:
        self.height = float(np.abs(line).max()) or 1.0
        scaled = (line / self.height).astype(np.complex64)
        super().__init__(plot, Ruler.of(axis), np.abs(scaled), offset, color=colour, linewidth=0.7)
        self._angles, self._fractions = (
            np.angle(scaled),
            ph1_fraction(axis, np.arange(axis.size, dtype=np.float32)),
        )
        self.phases = (0.0, 0.0)

    def part(self, points: slice) -> Array:
        ph0, ph1 = np.deg2rad(self.phases).astype(np.float32)
        return self.values[points] * np.cos(self._angles[points] - (ph0 + ph1 * self._fractions[points]))


def ph1_fraction(axis: Axis, index: Any) -> Any:
    """The part of PH1 that acts on a point."""
    return (axis.start + index) / axis.whole
