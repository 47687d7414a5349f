"""What the traces through one maximum say about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import vertex

_REACH = 8192  # points on each side
_GAUSS_AREA, _LORENTZ_AREA = 1.0645, np.pi / 2  # in units of height times width
_SLOWEST_TAIL = 0.35  # of height * width / distance: the lobes of a truncated line reach 0.27
_SAMPLED_WIDTH = 2.0  # points; the top of a narrower line is missed, so its lobes seem higher
_TAIL_MARGIN, _RINGING_MARGIN = 1.25, 1.5


def _first(mask: Array) -> int:
    """The index of the first true value, or the length if there is none."""
    index = int(mask.argmax()) if len(mask) else 0
    return index if len(mask) and mask[index] else len(mask)


def _distance_to(side: Array, level: float) -> float:
    """Where a trace first falls below a level, between points."""
    index = _first(side < level)
    if index in (0, len(side)):
        return np.inf
    return index - float((level - side[index]) / (side[index - 1] - side[index]))


def _largest_ahead(values: Array, window: int) -> Array:
    """The largest of each value and the `window` that follow it."""
    values, covered = values.copy(), 0
    while covered < window:
        shift = min(covered + 1, window - covered)
        values[:-shift] = np.maximum(values[:-shift], values[shift:])
        covered += shift
    return values


def _lower_side(left: Array, right: Array) -> Array:
    """The lower of two sides at each distance: the one that neighbouring peaks disturb less."""
    short, long = sorted((left, right), key=len)
    return np.concatenate([np.minimum(short, long[: len(short)]), long[len(short) :]])


@dataclass(frozen=True)
class Trace:
    """The values on each side of a maximum along one dimension, outwards, with the maximum made positive."""

    left: Array
    right: Array
    noise: float

    @property
    def top(self) -> float:
        return float(self.left[0])

    @cached_property
    def saddle(self) -> float:
        """The highest level to which one must descend on the way to a higher point."""
        lows = [
            float(side[:end].min())
            for side in (self.left, self.right)
            if (end := _first(side > self.top)) < len(side)
        ]
        return max(lows, default=float(min(self.left.min(), self.right.min())))

    def surroundings(self) -> float:
        """The median level within a few widths."""
        middle = (self.top + self.saddle) / 2
        reach = max(
            16, int(12 * min(_REACH, *(_distance_to(side, middle) for side in (self.left, self.right))))
        )
        return float(np.median(np.concatenate([self.left[1:reach], self.right[:reach]])))

    @cached_property
    def vertex(self) -> tuple[float, float]:
        """The offset (points) and height of the top of a parabola through the three highest points."""
        if min(len(self.left), len(self.right)) < 2:
            return 0.0, self.top
        offset, height = vertex(float(self.left[1]), self.top, float(self.right[1]))
        return float(offset), float(height)

    def _half(self, side: Array) -> float:
        """The distance to half height; where noise crosses that level often, the mean of first and last."""
        level = self.vertex[1] / 2
        first, clear = _distance_to(side, level), _first(side < level - 2 * self.noise)
        if clear >= min(len(side), 2 * first + 1) or clear == 0:
            return first
        return (first + clear - _distance_to(-side[clear::-1], -level)) / 2

    @cached_property
    def width(self) -> float:
        """Full width at half height, in points. A side that runs into a neighbour is not used."""
        offset, height = self.vertex
        near, far = sorted((self._half(self.left) + offset, self._half(self.right) - offset))
        width = near + far if far < (1.4 + 8 * self.noise / height) * near + 0.5 else 2 * near
        level = (self.top + self.saddle) / 2
        if self.saddle > height / 2:  # a small peak on a large one: both sides may stay high
            width = min(width, 4 * max(_distance_to(side, level) for side in (self.left, self.right)))
        return float(min(max(width, 1), len(self.left) + len(self.right)))

    @property
    def offset(self) -> float:
        """The centre in points from the maximum, from all points near the top so that noise averages out."""
        reach = min(round(self.width / 3), len(self.left) - 1, len(self.right) - 1)
        if reach < 1:
            return self.vertex[0]
        values = np.concatenate([self.left[reach:0:-1], self.right[: reach + 1]])
        if values.min() <= 0.05 * self.top or values.max() > self.top:
            return self.vertex[0]
        places = np.arange(-reach, reach + 1)
        even = places**2 - reach * (reach + 1) / 3
        # This power makes a line halfway between a Gaussian and a Lorentzian a parabola.
        shaped = (values / self.top) ** -0.5
        slope, curvature = shaped @ places / (places @ places), shaped @ even / (even @ even)
        return min(max(float(-slope / (2 * curvature)), -reach), reach) if curvature > 0 else self.vertex[0]

    @property
    def area(self) -> float:
        """The sum of the line's points over its height, from the Gauss-Lorentz mixture that fits its flanks."""
        offset, height = self.vertex
        reach = int(1.5 * self.width) + 2
        shares, error = [], 0.0
        for side, shift in ((self.left[:reach], offset), (self.right[:reach], -offset)):
            squares = (2 * (np.arange(len(side)) + shift) / self.width) ** 2
            gauss = 0.5**squares
            excess = 1 / (1 + squares) - gauss
            shares.append((side / height - gauss) @ excess / max(excess @ excess, 1e-9))
            error = self.noise / height / max(excess.max(), 1e-9)
        has_neighbour = abs(shares[0] - shares[1]) > 0.5 + 3 * error
        share = min(max(min(shares) if has_neighbour else sum(shares) / 2, -0.15), 1)
        return float(self.width * (_GAUSS_AREA + share * (_LORENTZ_AREA - _GAUSS_AREA)))

    def _seen(self, window: int, reach: int) -> Array:
        """The height of the line at each distance, until it is lost in the noise. `reach` is a guess of that."""
        sides = (abs(side[: reach + window]) for side in (self.left, self.right))
        seen = _lower_side(*(_largest_ahead(side, window) for side in sides))[:reach]
        end = _first(seen <= self.noise)
        if end == reach:
            return self._seen(window, 8 * reach)
        return np.minimum.accumulate(seen[:end] - self.noise)

    def envelope(self) -> Array:
        """The most that the line's tail and wiggles add at each distance, as a fraction of its height.

        A line is symmetric and dies away, which other peaks on the trace do not. The last value is 0, and
        holds for all greater distances.
        """
        sides, window = (self.left, self.right), int(1.2 * self.width) + 1
        # Wiggles go below zero. They fall off as 1/distance, even where those of other lines hide them.
        dips = _lower_side(*(_largest_ahead(-side[: 7 * window], 2 * window) for side in sides))[
            window : 5 * window
        ]
        lobes = (dips - 2 * self.noise) * ((np.arange(len(dips)) + window - 0.5) / self.width + 1)
        ringing = np.sort(lobes)[len(dips) // 2] / self.top if len(dips) else 0
        heights, points = self._seen(window, 32 * window), max(map(len, sides))
        seen = np.zeros(points if ringing > 0 else min(points, len(heights) + 1))
        seen[1 : len(heights) + 1] = heights[: points - 1] / self.top  # the centre lies between points
        distance = (np.arange(len(seen)) - 0.5).clip(0.1) / self.width
        slow = (1 + 0.6 * (distance * self.width / (points - 1.5)) ** 2) / distance  # a spectrum is periodic
        tail = _SLOWEST_TAIL * slow * max(1, _SAMPLED_WIDTH / self.width)
        possible = np.maximum(1 / (1 + 4 * distance**2), np.minimum(tail, 0.35))
        return np.concatenate(
            [
                [1, 1],
                np.minimum(_TAIL_MARGIN * np.maximum(seen, _RINGING_MARGIN * ringing * slow), possible)[2:],
                [0],
            ]
        )


def traces_through(surface: Surface, point: Array, baseline: float = 0.0) -> list[Trace]:
    """The trace along each dimension through a point."""
    traces = []
    sign = 1 if surface.values[tuple(point)] >= baseline else -1
    for index, centre in enumerate(point.tolist()):
        line = surface.values[(*point[:index], slice(None), *point[index + 1 :])]
        sides = [line[centre::-1][:_REACH], line[centre:][:_REACH]]
        if surface.wraps(index):
            reach = min(len(line) // 2 + 1, _REACH)
            sides = [
                np.concatenate([side[:reach], beyond[: max(reach - len(side), 0)]])
                for side, beyond in zip(sides, (line[::-1], line), strict=True)
            ]
        left, right = (sign * np.subtract(side, baseline, dtype=float) for side in sides)
        traces.append(Trace(left, right, surface.noise))
    return traces
