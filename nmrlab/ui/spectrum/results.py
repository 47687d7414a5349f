"""Integrals, distances and shifts, drawn over a spectrum. Their places are worked out for the present zoom."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text

from nmrlab.dsp.checks import Array
from nmrlab.ui.spectrum.artists import cells_in_view
from nmrlab.ui.spectrum.plane import Ruler

STALE_COLOUR, INTEGRAL_COLOUR, DISTANCE_COLOUR = "0.55", "#b5401f", "#6a3d9a"
INTEGRAL_POINTS, SHIFT_POINTS = 27, 36  # the room that the numbers take below and above a line
_FONT_POINTS = 7
_PITCH_POINTS = 7.5  # from one upright number to the next
_SHIFTS_FILL = 0.6  # a fuller row would take the texts too far from their peaks
_CURVE_BASE, _CURVE_HEIGHT = 0.5, 0.28  # as fractions of the plot


def spread(places: Array, pitch: float, low: float, high: float) -> Array:
    """The nearest positions to these, in their order, that are a pitch apart and between the limits."""
    order, steps = np.argsort(places), pitch * np.arange(len(places))
    runs: list[list[float]] = []
    for value in places[order] - steps:
        runs.append([value])
        while len(runs) > 1 and np.mean(runs[-2]) > np.mean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    starts = np.array([np.mean(run) for run in runs for _ in run])
    result = np.empty(len(places))
    result[order] = starts.clip(low, high - steps.max(initial=0)) + steps
    return result


class _Marks(Artist):
    """Lines and texts that are made when they are drawn, in pixels. `drawn` has the last texts."""

    zorder = 4

    def __init__(self, plot: Axes, colour: str, stale: bool) -> None:
        super().__init__()
        self.plot, self.stale_table, self.colour = plot, stale, STALE_COLOUR if stale else colour
        self.drawn: list[str] = []
        plot.add_artist(self)
        self.set_in_layout(False)

    def paint(self, point: float) -> None:
        """Call `line` and `text`; `point` is the pixels of one."""
        raise NotImplementedError

    def draw(self, renderer: Any) -> None:
        self._renderer, self.drawn = renderer, []
        self.paint(renderer.points_to_pixels(1))
        del self._renderer

    def line(self, x: Any, y: Any, width: float = 0.6) -> None:
        line = Line2D(x, y, color=self.colour, linewidth=width, linestyle="--" if self.stale_table else "-")
        line.set_figure(self.plot.figure)
        line.set_clip_box(self.plot.bbox)
        line.draw(self._renderer)

    def text(self, x: float, y: float, words: str, **style: Any) -> None:
        self.drawn.append(f"({words})" if self.stale_table else words)
        text = Text(x, y, self.drawn[-1], color=self.colour, fontsize=_FONT_POINTS, parse_math=False, **style)
        text.set_figure(self.plot.figure)
        text.draw(self._renderer)

    def pixels(self, x: Array) -> Array:
        return self.plot.get_xaxis_transform().transform(np.column_stack([x, np.zeros(len(x))]))[:, 0]

    def in_a_row(
        self, places: Array, weights: Array, point: float, fill: float = 1
    ) -> list[tuple[int, float]]:
        """The index and place of each upright text in view. If they exceed `fill` of it, the weightiest stay."""
        pitch, (left, right) = _PITCH_POINTS * point, self.plot.bbox.intervalx
        rows = np.flatnonzero((left <= places) & (places <= right))
        rows = rows[np.argsort(-weights[rows], kind="stable")[: int(fill * (right - left) / pitch)]]
        return list(zip(rows, spread(places[rows], pitch, left + pitch / 2, right - pitch / 2), strict=True))


def _number(value: float) -> str:
    return (
        f"{value:z.2f}"
        if 0.1 <= abs(value) < 100
        else f"{value:.0f}"
        if 100 <= abs(value) < 1e4
        else f"{value:.2g}"
    )


class Integrals(_Marks):
    """A bracket and a value below each region of a line, and over `line` the running sums, if it is given."""

    def __init__(
        self, plot: Axes, limits: Array, values: Array, stale: bool, line: tuple[Ruler, Array, Array] | None
    ) -> None:
        """`limits` are (region, 2) in ppm, and `line` is a ruler, its values and each region's sum."""
        super().__init__(plot, INTEGRAL_COLOUR, stale)
        self.limits, self.values, self.summed = limits, values, line

    def paint(self, point: float) -> None:
        frame, ends = self.plot.bbox, self.pixels(self.limits.ravel()).reshape(-1, 2)
        seen = (ends.max(axis=1) > frame.x0) & (ends.min(axis=1) < frame.x1)
        middles = np.where(seen, ends.clip(*frame.intervalx).mean(axis=1), -np.inf)
        top = frame.y0 + (INTEGRAL_POINTS - 2) * point
        for row, x in self.in_a_row(middles, abs(self.values), point):
            self.line(ends[row].repeat(2), top + point * np.array([2, 0, 0, 2]))
            self.line([middles[row], x], [top, top - 3 * point], 0.4)
            self.text(x, top - 4 * point, _number(self.values[row]), rotation=90, ha="center", va="top")
        if self.summed and seen.any():
            ruler, line, sums = self.summed
            shifts = SHIFT_POINTS * point * any(isinstance(each, Shifts) for each in self.plot.artists)
            height = min(frame.height, (frame.height - shifts) / (_CURVE_BASE + _CURVE_HEIGHT))
            gain = _CURVE_HEIGHT * height / (abs(sums[seen]).max() or 1)
            every = max(cells_in_view(self.plot, ruler, 0).step // 2, 1)
            for limits, total in zip(self.limits[seen], sums[seen], strict=True):
                first, last = sorted(map(ruler.nearest, limits))
                running = np.cumsum(line[first : last + 1], dtype=float)
                running -= np.linspace(0, running[-1] - total, len(running))  # a fitted baseline
                along = self.pixels(ruler.position(np.arange(first, last + 1, every)))
                self.line(along, frame.y0 + _CURVE_BASE * height + gain * running[::every])


class Boxes(_Marks):
    """A frame and a value for each region of a plane. `corners` are (region, 2 corners, x and y)."""

    def __init__(self, plot: Axes, corners: Array, values: Array, stale: bool) -> None:
        super().__init__(plot, INTEGRAL_COLOUR, stale)
        self.corners, self.values = corners, values

    def paint(self, point: float) -> None:
        for corners, value in zip(self.corners, self.values, strict=True):
            (left, bottom), (right, top) = np.sort(self.plot.transData.transform(corners), axis=0)
            self.line([left, right, right, left, left], [bottom, bottom, top, top, bottom])
            if self.plot.bbox.padded(-_FONT_POINTS * point).contains(right, bottom):
                self.text(right, bottom - point, _number(value), ha="right", va="top")


class Distances(_Marks):
    """A line between two places, with its length in Hz. `ends` are (distance, 2 places, x and y)."""

    def __init__(self, plot: Axes, ends: Array, hertz: Array, stale: bool) -> None:
        super().__init__(plot, DISTANCE_COLOUR, stale)
        self.ends, self.hertz = ends, hertz

    def paint(self, point: float) -> None:
        frame, taken = self.plot.bbox, np.empty((0, 2))
        for ends, hertz in zip(self.ends, self.hertz, strict=True):
            x, y = self.plot.transData.transform(ends).T
            middle = np.array([x.mean(), y.mean()])
            if np.hypot(np.ptp(x), np.ptp(y) * (len(hertz) > 1)) < 4 * point:  # it waits for a closer zoom
                continue
            if len(hertz) == 1:  # a bracket above two lines, and above earlier brackets there
                middle[1] = min(y.max() + 8 * point, frame.y1 - 11 * point)
                while (abs(taken - middle) < (36 * point, 9.9 * point)).all(axis=1).any():
                    middle[1] += 10 * point * (1 if y.max() < frame.y1 - 50 * point else -1)
                x, y = x.repeat(2), middle[1] - point * np.array([5, 0, 0, 5])
            self.line(x, y, 0.8)
            if frame.contains(*middle):
                taken = np.vstack([taken, middle])
                words = f"{', '.join(f'{each:.2f}' for each in hertz)} Hz"
                self.text(middle[0], middle[1] + point, words, ha="center", va="bottom")


class Shifts(_Marks):
    """Upright texts along the top of a line's plot, each with a stroke that points to its peak."""

    def __init__(self, plot: Axes, ppm: Array, heights: Array, texts: Sequence[str], stale: bool) -> None:
        super().__init__(plot, "k", stale)
        self.ppm, self.heights, self.texts = ppm, heights, texts

    def paint(self, point: float) -> None:
        places, foot = self.pixels(self.ppm), self.plot.bbox.y1 - SHIFT_POINTS * point
        for row, x in self.in_a_row(places, abs(self.heights), point, _SHIFTS_FILL):
            self.line([places[row], places[row], x, x], foot + point * np.array([1, 4, 10, 12]), 0.3)
            self.text(x, foot + 13 * point, self.texts[row], rotation=90, ha="center", va="bottom")
