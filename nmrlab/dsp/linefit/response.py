"""The spectrum of a line, given how its dimension was sampled.

A line has four parameters in each dimension: its position and its full width at half height, both in points,
the Gaussian share of that width, and its phase in radians. Time is in units of 1 / (the Hz of a point), in which
the FID of a line at x is exp(-2 pi i x t).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array

POSITION, WIDTH, GAUSS, PHASE = range(4)
PARAMETERS = 4

_VOIGT = 0.5346  # Olivero and Longbothum (1977): W = 0.5346 L + sqrt((0.4654 L)^2 + G^2)
_GAUSS_RATE = math.pi**2 / (4 * math.log(2))
_SINC_WIDTH = 0.6  # of a line that does not decay, times the length of its FID
_GONE = 30.0  # an exponent of decay that leaves nothing; going on would reach the slow, subnormal numbers
_PANEL_CYCLES = 24
_FFT_COST = 48  # an FFT of n points takes as long as a product with a matrix of this many times n
_LARGEST_KERNEL = 2**22
_SAMPLES_AT_ONCE = 2**18


def _rates(shapes: Array) -> tuple[Array, Array]:
    """The factors of t and of t squared in the exponent of the decay."""
    width, lorentz = shapes[..., WIDTH], 1 - shapes[..., GAUSS]
    squared = (1 - _VOIGT * lorentz) ** 2 - ((1 - _VOIGT) * lorentz) ** 2
    return np.pi * width * lorentz, _GAUSS_RATE * width**2 * squared


def _waves(turns: Array) -> Array:
    """exp(2 pi i turns) in single precision, which is many times faster."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    waves = np.empty(angles.shape, np.complex64)
    waves.real, waves.imag = np.cos(angles), np.sin(angles)
    return waves


def _envelopes(shapes: Array, times: Array) -> Array:
    linear, square = (rate.astype(np.float32)[..., None] for rate in _rates(shapes))
    times = times.astype(np.float32)
    return np.exp(np.maximum((-linear - square * times) * times, -_GONE))


def decays(shapes: Array, times: Array) -> Array:
    """The FIDs of lines of unit area, (..., time), from their parameters (..., 4)."""
    return _envelopes(shapes, times) * _waves(
        shapes[..., PHASE, None] / (2 * np.pi) - shapes[..., POSITION, None] * times
    )


def _moments_to_slopes(shapes: Array) -> Array:
    """The matrices from (e, t e, t^2 e, i e, i t e) to a FID e and its derivative by each parameter."""
    width, lorentz = shapes[..., WIDTH], 1 - shapes[..., GAUSS]
    matrix = np.zeros((*width.shape, 1 + PARAMETERS, 5))
    matrix[..., 0, 0] = matrix[..., 1 + PHASE, 3] = 1
    matrix[..., 1 + POSITION, 4] = -2 * np.pi
    matrix[..., 1 + WIDTH, 1] = -np.pi * lorentz
    matrix[..., 1 + WIDTH, 2] = -2 * _rates(shapes)[1] / width
    matrix[..., 1 + GAUSS, 1] = np.pi * width
    matrix[..., 1 + GAUSS, 2] = -2 * _GAUSS_RATE * width**2 * (_VOIGT + (1 - 2 * _VOIGT) * lorentz)
    return matrix


@lru_cache(maxsize=256)
def _gauss_rule(samples: int, count: int) -> tuple[Array, Array]:
    """Nodes and weights for a sum over 0..samples-1 that is exact for polynomials below degree 2 count."""
    if count >= samples:
        return np.arange(float(samples)), np.ones(samples)
    k = np.arange(1.0, count)
    nodes, vectors = np.linalg.eigh(np.diag(k * np.sqrt((samples**2 - k**2) / (16 * k**2 - 4)), -1))
    return nodes + (samples - 1) / 2, samples * vectors[0] ** 2


def _quadrature(samples: int, cycles: float) -> tuple[Array, Array]:
    """Few nodes and their weights that sum, to about 1e-6, what turns at most so many times in the samples."""
    edges = np.linspace(0, samples, min(samples, math.ceil(cycles / _PANEL_CYCLES)) + 1).astype(int)
    angle = math.pi * cycles / (len(edges) - 1)
    rules = [
        _gauss_rule(int(size), math.ceil(angle / 2 + 3 * angle ** (1 / 3)) + 3) for size in np.diff(edges)
    ]
    nodes = [edge + rule[0] for edge, rule in zip(edges, rules, strict=False)]
    return np.concatenate(nodes), np.concatenate([rule[1] for rule in rules])


@dataclass(frozen=True, eq=False)
class Response:
    """How one dimension turns a FID into `length` points of a spectrum that has `size` in all.

    The FID has `samples` values, `step` dwell times apart, from `start` dwell times after time zero. The first
    is weighted by `first`, and all by `window` if there is one.
    """

    size: int
    length: int
    samples: int
    start: float = 0.0
    first: float = 0.5
    step: float = 1.0
    window: Array | None = None
    _spans: dict[object, "Span"] = field(default_factory=dict, init=False)

    @classmethod
    def plain(cls, points: int, start: float) -> "Response":
        """For a complex FID without a window. Zero filled to twice its length, its real spectrum has white noise."""
        return cls(2 * points, 2 * points, points, start, min(0.5 + abs(start), 1))

    @classmethod
    def untruncated(cls, size: int, length: int) -> "Response":
        """For a finished spectrum, whose lines are taken as they appear."""
        return cls(size, length, size)

    @property
    def duration(self) -> float:
        return self.samples * self.step / self.size

    @property
    def resolution(self) -> float:
        """The width in points of a line that does not decay."""
        return _SINC_WIDTH / self.duration

    def times(self, samples: Array) -> Array:
        return (self.start + self.step * samples) / self.size

    @property
    def broadening(self) -> float:
        """The width in points that the window and truncation give a line that does not decay."""
        fine = np.fft.rfft(self._weights, 8 * self.samples).real
        below = int(np.argmax(fine < fine[0] / 2))
        return 2 * (below - 0.5) / 8 / self.duration if below else self.resolution

    def fids(self, shapes: Array) -> Array:
        """The FIDs of lines of unit area at every sample. Their waves are products of a slow and a fast one."""
        side, positions = math.isqrt(self.samples) + 1, shapes[..., POSITION, None]
        slow = _waves(shapes[..., PHASE, None] / (2 * np.pi) - positions * self.times(side * np.arange(side)))
        fast = _waves(-positions * self.step / self.size * np.arange(side))
        fids = (slow[..., None] * fast[..., None, :]).reshape(*shapes.shape[:-1], -1)[..., : self.samples]
        return fids * _envelopes(shapes, self.times(np.arange(self.samples)))

    @cached_property
    def _weights(self) -> Array:
        weights = np.full(self.samples, self.step) * (1 if self.window is None else self.window)
        weights[0] *= self.first
        return weights

    @cached_property
    def _ramp(self) -> Array:
        return np.exp(2j * np.pi * self.start / self.size * np.arange(self.length))

    def transform(self, fids: Array, length: int = 0) -> Array:
        """The complex spectra of FIDs, or their first `length` points."""
        length = length or self.length
        spectra = np.fft.ifft(fids * self._weights, round(self.size / self.step), norm="forward")
        return spectra[..., :length] * self._ramp[:length]

    def profiles(self, shapes: Array) -> Array:
        """The real spectra of lines of unit area, (line, point)."""
        return self.transform(self.fids(shapes)).real

    def span(self, stretches: tuple[tuple[int, int], ...], group: int = 1) -> "Span":
        """The span of stretches (first, end) that begin at 0. Equal ones are the same object."""
        if (stretches, group) not in self._spans:
            self._spans[stretches, group] = Span(self, stretches, group)
        return self._spans[stretches, group]


def spectrum_of(responses: Sequence[Response], shapes: Array, areas: Array) -> Array:
    """The sum of lines, (step, dimension 1[, dimension 2]), from shapes (line, dimension, 4) and areas (line, step)."""
    direct = responses[0]
    parts = slices(len(shapes), _SAMPLES_AT_ONCE // direct.samples)
    if len(responses) == 1:
        fids, top = np.zeros((areas.shape[1], direct.samples), complex), abs(areas).max(initial=1e-300)
        for part in parts:
            fids += (areas[part].T / top).astype(np.complex64) @ direct.fids(shapes[part, 0])
        return top * direct.transform(fids).real
    total = np.zeros((areas.shape[1], direct.length, responses[1].length))
    for part in parts:
        rows, columns = (response.profiles(shapes[part, dim]) for dim, response in enumerate(responses))
        total += rows.T @ (areas[part].T[..., None] * columns)
    return total


class Span:
    """Stretches of one dimension, in which each `group` of neighbouring points is averaged.

    Seen from a short stretch, a line's FID is slow, so that its sum over all samples needs only few nodes.
    """

    def __init__(self, response: Response, stretches: tuple[tuple[int, int], ...], group: int) -> None:
        self.response, self.stretches, self.group = response, stretches, group
        self.indices = np.concatenate([np.arange(*stretch) for stretch in stretches])
        self.points = self.indices.reshape(-1, group).mean(axis=1)
        self.extent = stretches[-1][1]
        # Lines that are wide enough for their points to be averaged have died away early.
        samples = min(response.samples, math.ceil(response.size / response.step / group))
        cycles = self.extent * samples * response.step / response.size
        self._kernel: Array | None = None
        if 2 * cycles * len(self.points) < min(_FFT_COST * response.size + 2**14, _LARGEST_KERNEL):
            nodes, weights = _quadrature(samples, cycles)
            self._times = response.times(np.append(nodes, 0))
            weights = np.append(weights, response.first - 1) * response.step
            weights *= np.sinc(group * self._times) / np.sinc(self._times)
            kernel = weights * _waves(self.points[:, None] * self._times)
            self._kernel = kernel.conj().astype(np.complex64).view(np.float32).T

    def __len__(self) -> int:
        return len(self.points)

    def _transformed(self, fids: Array) -> Array:
        spectra = self.response.transform(fids, self.extent)
        if len(self.stretches) > 1:
            spectra = spectra.take(self.indices, axis=-1)
        if self.group > 1:
            spectra = spectra.reshape(*fids.shape[:-1], -1, self.group).mean(axis=-1)
        return spectra

    def _summed(self, fids: Array) -> Array:
        assert self._kernel is not None
        return (fids.reshape(-1, fids.shape[-1]).view(np.float32) @ self._kernel).reshape(
            *fids.shape[:-1], -1
        )

    def profiles(self, shapes: Array) -> Array:
        """The real spectra of lines of unit area, (..., point). Positions count from the first stretch."""
        if self._kernel is None:
            return self._transformed(self.response.fids(shapes)).real
        return self._summed(decays(shapes, self._times)).astype(float)

    def slopes(self, shapes: Array) -> Array:
        """The profiles, followed by their derivative by each parameter: (..., 5, point)."""
        if self._kernel is None:
            times = self.response.times(np.arange(self.response.samples))
            spectra = self._transformed(self.response.fids(shapes)[..., None, :] * times ** np.c_[:3])
            moments = np.concatenate([spectra.real, -spectra.imag[..., :2, :]], axis=-2)
        else:
            moments = self._summed(decays(shapes, self._times)[..., None, :] * self._powers)
        return _moments_to_slopes(shapes) @ moments

    @cached_property
    def _powers(self) -> Array:
        return (self._times ** np.c_[[0, 1, 2, 0, 1]] * np.c_[[1, 1, 1, 1j, 1j]]).astype(np.complex64)
