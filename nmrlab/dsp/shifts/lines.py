"""The lines of a trace, and how far each looks like a singlet or like the centre of a solvent's multiplet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import top_index
from nmrlab.dsp.shifts.solvents import Signal

LARGEST_COUPLING = 19.0  # Hz, between protons
_RISE_IN_NOISE = 5
_LEAST_RISE = 0.02  # of a line's own height
_WIGGLE, _WIGGLE_HZ = 0.03, 10.0  # a truncated line's side lobes may be so tall so far, and then fall off
_PARTNER = 3.5  # the largest ratio of the heights of neighbours in a multiplet
_WIDE_COUPLING = 10.0  # Hz; lines so far apart have room for a solute's between them


def upright(values: Array) -> Array:
    """Positive lines: the real part of either sign or, if that is far from absorption, the magnitude."""
    real = values.real - np.median(values.real)
    low, high = sorted((-real.min(), real.max()))
    return np.abs(values) if low > 0.2 * high else real if real.max() == high else -real


@dataclass(frozen=True, eq=False)
class Lines:
    """A trace of positive lines whose points are `spacing` Hz apart, with noise of this standard deviation."""

    values: Array
    spacing: float
    noise: float
    threshold: float = 8  # the least height of a line over the noise
    least: float = 2e-3  # and over the tallest line
    most: int = 100  # lines

    @cached_property
    def tops(self) -> Array:
        """The index of each line, the tallest first."""
        from scipy.signal import find_peaks

        floor = max(self.threshold * self.noise, self.least * self.values.max())
        rise = np.maximum(_RISE_IN_NOISE * self.noise, _LEAST_RISE * self.values)
        tops = find_peaks(self.values, floor, prominence=rise)[0]
        tops = tops[np.argsort(-self.values[tops])[: self.most]]
        apart = abs(tops - tops[:, None]) * self.spacing
        wiggles = self.values[tops] * _WIGGLE * _WIGGLE_HZ / np.maximum(apart, _WIGGLE_HZ)
        return tops[self.values[tops] > wiggles.max(axis=1, initial=0)]

    @cached_property
    def heights(self) -> Array:
        return self.values[self.tops]

    @cached_property
    def rises(self) -> Array:
        """How far each line stands above the valley that parts it from a taller one."""
        from scipy.signal import peak_prominences

        return peak_prominences(self.values, self.tops)[0]

    @cached_property
    def centres(self) -> Array:
        """`tops`, between points."""
        return np.array([top_index(self.values, top) for top in self.tops])

    @cached_property
    def _half_heights(self) -> tuple[Array, Array]:
        from scipy.signal import peak_widths

        ends = np.zeros_like(self.tops), np.full_like(self.tops, len(self.values) - 1)
        return peak_widths(self.values, self.tops, 0.5, (self.heights, *ends))[2:]

    @cached_property
    def widths(self) -> Array:
        """Hz at half height, with any neighbours that the trace does not fall so far between."""
        return (self._half_heights[1] - self._half_heights[0]) * self.spacing

    @cached_property
    def own_widths(self) -> Array:
        """Twice the Hz of each line's narrower side, which a neighbour has broadened less."""
        left, right = self._half_heights
        return 2 * np.minimum(self.centres - left, right - self.centres).clip(0.5) * self.spacing

    def _at(self, centre: float, hertz: Array) -> Array:
        return np.interp(centre + hertz / self.spacing, np.arange(len(self.values)), self.values).clip(0)

    def is_split(self, line: int, reach: float = 0.0) -> bool:
        """Whether a line has a mirror image, or a like line on either side, more than `reach` Hz from it."""
        hertz = (self.centres - self.centres[line]) * self.spacing
        alike = abs(np.log(self.heights / self.heights[line])) < np.log(_PARTNER)
        near = hertz[alike & (abs(hertz) > reach) & (abs(hertz) < LARGEST_COUPLING)]
        if (abs(near + near[:, None]) < max(self.widths[line] / 2, self.spacing)).any():
            return True
        around = np.linspace(-1, 1, 41) * (reach + 1.5 * self.widths[line])
        own = self._at(self.centres[line], around)
        return any(_unlikeness(own, self._at(self.centres[line], apart - around)) < 0.06 for apart in near)

    def misfit(self, line: int, signal: Signal) -> float:
        """How unlike a solvent's multiplet the trace about a line is, from 0 to 1."""
        teeth = signal.hertz
        if signal.coupling > _WIDE_COUPLING:
            return self._comb_misfit(self.centres[line], teeth, signal.intensities)
        hertz = np.linspace(-1, 1, 31) * (signal.reach + 1.5 * signal.coupling)
        found = self._at(self.centres[line], hertz)
        widths = signal.coupling * np.geomspace(0.1, 1.6, 12)[:, None, None]
        models = 1 / (1 + (2 * (hertz[:, None] - teeth) / widths) ** 2) @ signal.intensities
        return min(_unlikeness(found - found.mean(), model - model.mean()) for model in models)

    def middle(self, line: int, signal: Signal) -> float:
        """The Hz from a line to the centre of its multiplet, which a solute's line beside it may have displaced."""
        misses = (self.centres - self.centres[line]) * self.spacing - signal.hertz[:, None]
        nearest = misses[np.arange(len(misses)), abs(misses).argmin(axis=1)]
        seen = abs(nearest) < signal.coupling / 5
        return float(np.median(nearest[seen & seen[::-1]])) if signal.coupling > _WIDE_COUPLING else 0.0

    def _comb_misfit(self, centre: float, teeth: Array, intensities: Array) -> float:
        """The same for lines far apart. They may miss the tabulated places a little, and one may bear a solute's."""
        found = self._at(centre, teeth[:, None] * np.linspace(0.96, 1.04, 21)).max(axis=1)
        expected = np.median(found / intensities) * intensities
        errors = (found - expected) / (found + expected + 3 * self.noise)
        errors[errors.argmax()] /= 4
        return float(np.mean(errors**2)) if expected.max() > 0.03 * found[len(teeth) // 2] else 1.0


def _unlikeness(one: Array, other: Array) -> float:
    """The share of one curve's power that no positive multiple of the other explains."""
    return float(1 - max(float(one @ other), 0) ** 2 / ((one @ one) * (other @ other) or 1))
