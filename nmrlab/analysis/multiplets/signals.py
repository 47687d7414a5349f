"""The signals of a 1D spectrum: groups of lines, each with its limits and its area."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.multiplets.couplings import first_order
from nmrlab.analysis.multiplets.pattern import Pattern, Stretch, Window
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.baseline.correct import absc
from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.lines import LARGEST_COUPLING, Lines
from nmrlab.errors import collecting_warnings

_PEAK_IN_NOISE, _LEAST_HEIGHT, _MOST_LINES = 5.5, 2e-4, 1500
_NEGLIGIBLE, _BESIDE_HZ = 0.03, 25.0  # a line this small beside another starts and joins no signal
_TAIL_WIDTHS, _BROAD_HZ = (
    15,
    40.0,
)  # how far a signal is integrated: so many widths, or for broad lines three and this
_FIT_WIDTHS, _FIT_HZ = 4, 12.0  # how far beyond its lines it is fitted, to see outer lines that noise hid
_TALLEST_WIGGLE, _RINGING = 0.4, 0.12
_POINTS_A_WIDTH = 4
_LEAST_POINTS = 12


class Group(NamedTuple):
    """Neighbouring lines, by their places in `Signals.tops`, and the points that belong to them."""

    first: int
    stop: int
    points: slice

    @property
    def lines(self) -> slice:
        return slice(self.first, self.stop)


def flattened(surface: Surface) -> Surface:
    """Without a rolling baseline. A doubt about that shows as proton counts that are not whole."""
    with collecting_warnings():
        return replace(surface, values=absc(np.asarray(surface.values, float)))


class Signals:
    """The lines of a flat 1D spectrum, in the order of its points."""

    def __init__(self, surface: Surface, window: Window, *, either_sign: bool = False) -> None:
        values = abs(surface.values) if either_sign else surface.values
        self.axis, self.values, self.window = surface.axes[0], values, window
        self.spacing = abs(self.axis.step) * self.axis.frequency
        self.noise = surface.noise
        self.found = Lines(values, self.spacing, self.noise, _PEAK_IN_NOISE, _LEAST_HEIGHT, _MOST_LINES)
        tops, heights = self.found.tops, self.found.heights
        beside = abs(tops - tops[:, None]) * self.spacing < _BESIDE_HZ
        tallest = (beside * heights).max(axis=1, initial=0)
        self.wiggles = (heights < _TALLEST_WIGGLE * tallest) & self._rings(tops)
        kept = np.flatnonzero((self.found.rises > _NEGLIGIBLE * tallest) & ~self.wiggles)
        self.ranks = kept[np.argsort(tops[kept])]  # the places in `found`
        self.tops, self.heights = tops[self.ranks], heights[self.ranks]
        self.centres, self.widths = self.found.centres[self.ranks], self.found.own_widths[self.ranks]
        self.ppm = self.axis.ppm_at(self.centres)
        self.gaps = np.diff(self.centres) * self.spacing

    def _rings(self, tops: Array) -> Array:
        """Whether a top would vanish under a window that ends smoothly, as the wiggles of a truncated FID do."""
        times = np.linspace(0, 1 / self.spacing, 1000)
        half_period = 0.5 / times[np.flatnonzero(self.window(times))[-1]] / self.spacing
        around = np.interp(
            tops[:, None] + half_period * np.arange(-2, 3), np.arange(len(self.values)), self.values
        )
        sharp, smooth = around @ [0, -0.5, 1, -0.5, 0], around @ [-0.125, 0, 0.25, 0, -0.125]
        return (sharp > 3 * self.noise) & (smooth < _RINGING * sharp)

    def area(self, group: Group) -> float:
        return float(self.values[group.points].sum())

    def width(self, group: Group) -> float:
        """The Hz of a group's lines, from the narrower of the tall ones."""
        heights = self.heights[group.lines]
        return float(np.quantile(self.widths[group.lines][heights >= heights.max() / 3], 0.25))

    def valley(self, line: int) -> int:
        """The lowest point before a line."""
        return int(self.tops[line - 1] + self.values[self.tops[line - 1] : self.tops[line]].argmin())

    def part(self, group: Group, first: int, stop: int) -> Group:
        """Some of a group's lines, cut from the others at the valleys."""
        start = group.points.start if first == group.first else self.valley(first)
        return Group(
            first, stop, slice(start, group.points.stop if stop == group.stop else self.valley(stop))
        )

    def between(self, points: slice) -> Group:
        """The lines among some points, but for negligible ones at either end."""
        first, stop = np.searchsorted(self.tops, [points.start, points.stop]).tolist()
        heights = self.heights[first:stop]
        tall = first + np.flatnonzero(heights > _NEGLIGIBLE * heights.max(initial=0))
        return Group(int(tall[0]), int(tall[-1]) + 1, points) if len(tall) else Group(first, first, points)

    def clusters(self, hertz: float = LARGEST_COUPLING) -> list[Group]:
        """The runs of lines that overlap or lie within so many Hz of the next."""
        if not len(self.tops):
            return []
        apart = self.gaps > np.maximum(hertz, 2 * np.minimum(self.widths[1:], self.widths[:-1]))
        cuts = [0, *(1 + np.flatnonzero(apart)).tolist(), len(self.tops)]
        bare = [Group(first, stop, slice(0)) for first, stop in pairwise(cuts)]
        widths = np.array([self.width(group) for group in bare])
        reach = np.minimum(_TAIL_WIDTHS * widths, 3 * widths + _BROAD_HZ) / self.spacing
        lefts, rights = self.centres[cuts[:-1]], self.centres[np.array(cuts[1:]) - 1]
        # Two Lorentzian tails are lowest where the distances are as the cube roots of their strengths.
        tails = np.cbrt(np.add.reduceat(self.heights, cuts[:-1]) * widths**2)
        borders = rights[:-1] + (lefts[1:] - rights[:-1]) * tails[:-1] / (tails[:-1] + tails[1:])
        starts = np.ceil(np.maximum(lefts - reach, [0, *borders])).astype(int).tolist()
        stops = np.ceil(np.minimum(rights + reach, [*borders, len(self.values)])).astype(int).tolist()
        return [group._replace(points=slice(*ends)) for group, *ends in zip(bare, starts, stops, strict=True)]

    def limits(self, groups: Iterable[Group]) -> Array:
        """The ppm of the first and the last point of each group, a row each."""
        ends = [(group.points.start - 0.25, group.points.stop - 0.75) for group in groups]
        return self.axis.ppm_at(np.reshape(ends, (-1, 2)))

    @cached_property
    def slow_noise(self) -> float:
        """The white noise that would scatter sums over a line as much; windows make neighbouring points alike."""
        count = max(1, min(round(2 * np.median(self.widths) / self.spacing), len(self.values) // 200))
        sums = np.add.reduceat(self.values, np.arange(0, len(self.values), count))
        return max(self.noise, noise_level(np.diff(sums, 2)) / np.sqrt(6 * count))

    def pattern(self, group: Group, largest: float) -> tuple[Pattern, float, float] | None:
        """A group's first-order pattern, with its ppm and the Hz of each line; couplings are up to `largest` Hz."""
        if group.first == group.stop:
            return None
        width, centres = self.width(group), self.centres[group.lines]
        margin = max(_FIT_WIDTHS * width, _FIT_HZ) / self.spacing
        start = max(group.points.start, int(centres[0] - margin))
        stop = min(group.points.stop, int(centres[-1] + margin) + 1)
        stride = max(1, int(width / self.spacing / _POINTS_A_WIDTH))
        if len(values := self.values[start:stop:stride]) < _LEAST_POINTS:
            return None
        scale, slow_noise = values.max(), max(self.noise, self.slow_noise / np.sqrt(stride))
        stretch = Stretch(
            values / scale, stride * self.spacing, self.noise / scale, slow_noise / scale, self.window
        )
        if (pattern := first_order(stretch, (centres - start) * self.spacing, width, largest)) is None:
            return None
        return pattern, self.axis.ppm_at(start + pattern.centre / self.spacing), stretch.width(pattern)
