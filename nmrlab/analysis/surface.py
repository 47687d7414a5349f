"""A spectrum as the analyses see it: real values on ppm axes, and the noise in them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import noise_level, spike_level
from nmrlab.errors import NMRLabError
from nmrlab.model.axis import Axis
from nmrlab.model.state import Spectrum
from nmrlab.model.storage import pieces

_SAMPLE_POINTS = 2**19
_STRETCHES = 32
_QUIET = 0.3  # the share of the stretches that is taken to hold no signal
_LEAST_STRETCH = 32  # points
_LEVEL = 1.1  # an estimate that grows by less has levelled off
_CROWDED = 1.25  # quiet stretches this much below the whole mean that signals inflate the whole


def _roughness(line: Array) -> float:
    """The noise in second differences, which slopes and tails hardly reach; infinite if it cannot be told.

    Windows and zero filling make neighbours alike, so the spacing doubles until the estimate levels off.
    """
    previous, lag = 0.0, 1
    while lag * _LEAST_STRETCH < len(line):
        level = noise_level(line[: -2 * lag] - 2 * line[lag:-lag] + line[2 * lag :]) / np.sqrt(6)
        if level < _LEVEL * previous:
            return float(max(level, previous) * np.sqrt(_LEVEL))
        previous, lag = level, 2 * lag
    return np.inf


@dataclass(frozen=True, eq=False)
class Surface:
    """Real values with dimension 1 as the FIRST array axis. They are a view, perhaps of a file."""

    values: Array
    axes: tuple[Axis, ...]
    spiky: bool = False  # whether a nonlinear step has made the noise far from normal

    @cached_property
    def sample(self) -> Array:
        """Whole lines along dimension 1, one a column, spread evenly over the other dimensions."""
        others = self.values.shape[1:]
        if not others:
            return self.values[:, None]
        lines = int(np.prod(others))
        step = lines // max(64, _SAMPLE_POINTS // len(self.values)) | 1
        return np.moveaxis(self.values, 0, -1)[np.unravel_index(np.arange(0, lines, step), others)].T

    @cached_property
    def baseline(self) -> float:
        """The level of empty regions; above zero in a magnitude spectrum."""
        return float(np.median(self._measured))

    @cached_property
    def _measured(self) -> Array:
        """The sample without the regions of a 1D spectrum that were excluded, which would pass for quiet ones."""
        if self.values.ndim > 1 or self.spiky or self.values.all():
            return self.sample
        kept = self.sample[self.values != 0]
        return kept if len(kept) >= 8 * _LEAST_STRETCH else self.sample

    @cached_property
    def noise(self) -> float:
        """The standard deviation of the noise or, if it is spiky, of normal noise that reaches as far."""
        if not self.spiky:
            return self.bulk_noise
        parts = np.array_split(self.sample, min(_STRETCHES, len(self.sample)))
        return max(self.bulk_noise, float(np.quantile([spike_level(part) for part in parts], _QUIET)))

    @cached_property
    def bulk_noise(self) -> float:
        """The standard deviation of most of the noise, taken from the quiet stretches if the spectrum is crowded."""
        sample = self._measured
        whole = noise_level(sample) or float(sample.std())
        count = min(_STRETCHES, len(sample), sample.size // _LEAST_STRETCH)
        if count < 8:
            return whole
        quiet = float(np.quantile([noise_level(part) for part in np.array_split(sample, count)], _QUIET))
        rough = _roughness(sample[:, 0]) if self.values.ndim == 1 else np.inf
        return min(whole, _CROWDED * quiet, rough) or whole

    @property
    def steps(self) -> Array:
        """ppm from one point to the next, for each dimension; negative."""
        return np.array([axis.step for axis in self.axes])

    def ppm(self, points: Array) -> Array:
        """The shifts of positions that are in points from 0, one column a dimension."""
        return np.array([axis.first for axis in self.axes]) + points * self.steps

    def points(self, ppm: Array) -> Array:
        """The inverse of `ppm`."""
        return (ppm - self.ppm(np.zeros(len(self.axes)))) / self.steps

    def covers(self, ppm: Array) -> Array:
        """Whether each position lies within a point of the spectrum."""
        points = self.points(ppm)
        return np.asarray(((points >= -1) & (points <= self.values.shape)).all(axis=-1))

    def nearest(self, ppm: Array) -> Array:
        """The index of the point nearest to each position."""
        return np.rint(self.points(ppm)).astype(int).clip(0, np.array(self.values.shape) - 1)

    def at(self, ppm: Array) -> Array:
        """The value nearest to each position, which is a row."""
        return self.values[tuple(self.nearest(ppm).T)].astype(float)

    def wraps(self, index: int) -> bool:
        """Whether the two ends of this array axis are neighbours, as they are unless it is a strip."""
        return self.axes[index].full_size in (0, self.axes[index].size)


def spectral_axes(spectrum: Spectrum) -> tuple[Axis, ...]:
    """The axes that have a ppm scale, dimension 1 first."""
    if any(axis.unit == "point" for axis in spectrum.axes):
        raise NMRLabError("MAT was assigned by hand and has no ppm scale. Run xfb, or undo.")
    return tuple(axis for axis in spectrum.axes if axis.unit == "ppm")


def planes(spectrum: Spectrum, spiky: bool = False) -> list[Surface]:
    """One surface for each step of a pseudo-nD series; one in all for other spectra."""
    axes = spectral_axes(spectrum)
    dims = sorted(spectrum.order, key=lambda dim: (spectrum.axes[dim - 1].unit == "ppm", dim))
    values = spectrum.values.real.transpose([spectrum.array_axis(dim) for dim in dims])
    return [
        Surface(values[index], axes, spiky) for index in np.ndindex(values.shape[: values.ndim - len(axes)])
    ]


def strongest(surfaces: list[Surface]) -> Surface:
    """The surface with the most signal."""

    def power(surface: Surface) -> float:
        values = surface.values.T
        return sum(float(np.square(values[piece], dtype=float).sum()) for piece in pieces(values.shape, 8))

    return surfaces[0] if len(surfaces) == 1 else max(surfaces, key=power)
