"""The level and the correlation of the noise, read from a spectrum whose lines have been subtracted."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.response import Span
from nmrlab.dsp.noise import MAD_OF_UNIT_NOISE

_SHORTEST_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 32, 12, 1024
_SPOILT_BINS, _RESOLVED_BINS = 2, 8
_WHITE = 1.6  # a density that starts less than this above its mean counts as flat, where flat is expected
_RIDGE = 1.2  # the noise of a column over that of the spectrum
_QUIET = 2.0  # blocks with more power than this times the lower quartile hold signal


def _density(traces: Array, block: int) -> Array:
    """The mean power at each frequency of the quiet ones among blocks cut from traces (trace, point)."""
    blocks = sliding_window_view(traces, block, axis=-1)[:, :: block // 2]
    count = blocks.shape[0] * blocks.shape[1]
    blocks = blocks[np.unravel_index(np.arange(0, count, count // _MOST_BLOCKS | 1), blocks.shape[:2])]
    taper, slope = np.hanning(block + 1)[:-1], np.linspace(-1, 1, block)
    blocks = blocks - blocks.mean(axis=1, keepdims=True) - (blocks @ slope / (slope @ slope))[:, None] * slope
    power = abs(np.fft.rfft(blocks * taper)) ** 2 / (taper @ taper)
    totals = power[:, _SPOILT_BINS:].sum(axis=1)
    if not totals.any():
        return np.zeros(power.shape[1])
    density = power[(totals > 0) & (totals <= 2 * _QUIET * np.quantile(totals[totals > 0], 0.25))].mean(
        axis=0
    )
    density[:_SPOILT_BINS] = density[_SPOILT_BINS : _SPOILT_BINS + 2].mean()  # they hold the baseline
    return density


def _covariance(traces: Array, white: bool) -> Array:
    """The covariance of points that lie 0, 1, 2, ... apart. Blocks grow until they outlast the correlation."""
    block = min(_SHORTEST_BLOCK, traces.shape[1] // 2 * 2)
    if block < 2 * _RESOLVED_BINS:
        return np.array([(np.median(abs(np.diff(traces))) / MAD_OF_UNIT_NOISE) ** 2 / 2])
    while True:
        density = _density(traces, block)
        start = density[_SPOILT_BINS : _RESOLVED_BINS - 2].mean()
        if white and start <= _WHITE * (mean := density[_SPOILT_BINS:-2].mean()):
            return np.array([mean])
        resolved = density[_RESOLVED_BINS - 1 : _RESOLVED_BINS + 2].mean() > 0.6 * start
        if resolved or 2 * block > traces.shape[1] or traces.size < _FEWEST_BLOCKS * block:
            return np.fft.irfft(density)[: block // 2]
        block, white = 2 * block, False


def _spread(values: Array) -> Array:
    """The size of the noise along the last axis, up to a factor; lines and their wiggles hardly count."""
    return np.median(abs(values[..., 4:] - 2 * values[..., 2:-2] + values[..., :-4]), axis=-1)


def step_levels(values: Array) -> Array:
    """The noise of each step of a series relative to the others, from values (step, ...)."""
    if len(values) == 1 or values.shape[1] < 64:
        return np.ones(len(values))
    levels = np.array([np.median(_spread(step.T)) for step in values])
    return np.where(levels > 0, levels / (np.median(levels) or 1), 1)


@dataclass(frozen=True, eq=False)
class Noise:
    """The standard deviation at each point of dimension 1, and each dimension's correlation by distance."""

    levels: Array
    correlations: tuple[Array, ...]
    _matrices: dict[Span, tuple[float, Array | None]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, residual: Array, white: bool) -> "Noise":
        """From (step, dimension 1[, dimension 2]). `white` says that no window is known to have been used."""
        traces = [np.moveaxis(residual, axis, -1) for axis in range(1, residual.ndim)]
        covariances = [_covariance(each.reshape(-1, each.shape[-1]), white) for each in traces]
        levels = np.full(residual.shape[1], np.sqrt(min(covariance[0] for covariance in covariances)))
        if residual.ndim == 3 and residual.shape[2] >= 32:  # t1 noise
            spread = np.convolve(np.pad(_spread(residual[0]), 2, mode="edge"), np.full(5, 0.2), "valid")
            ratio = spread / (np.median(spread) or np.inf)
            levels *= np.where(ratio > _RIDGE, ratio, 1)
        return cls(levels, tuple(each / each[0] if each[0] else np.ones(1) for each in covariances))

    @classmethod
    def roughly(cls, values: Array) -> "Noise":
        """A quick guess from a spectrum that still has its lines."""
        sample = values[0] if values.ndim == 2 else values[0, :, :: values.shape[2] // 16 | 1].T
        level = np.median(_spread(sample)) / MAD_OF_UNIT_NOISE / np.sqrt(6)
        return cls(np.full(values.shape[1], level), (np.ones(1),) * (values.ndim - 1))

    def filtered(self, weights: Array) -> Array:
        """`levels` after a filter along dimension 1."""
        half = self.correlations[0]
        lags = np.correlate(weights, weights, "full")[len(weights) - 1 :][: len(half)]
        return self.levels * np.sqrt(abs(2 * lags @ half[: len(lags)] - lags[0]))

    def along(self, dim: int, span: Span) -> tuple[float, Array | None]:
        """The covariance of a span's points as a factor and a matrix, which is None for white noise.

        The matrix gives a broad feature unit variance, so that a gain in chi-square keeps its meaning.
        """
        if span not in self._matrices:
            half, group = self.correlations[dim], span.group
            if len(half) == 1:
                return 1 / group, None
            triangle = np.convolve(np.ones(group), np.ones(group)) / group**2
            lags = np.convolve(np.concatenate([half[:0:-1], half]), triangle)[len(half) + group - 2 :: group]
            factor = max(2 * lags.sum() - lags[0], lags[0])
            distance = np.rint(abs(span.points[:, None] - span.points) / group).astype(int)
            self._matrices[span] = factor, np.append(lags, 0).take(distance, mode="clip") / factor
        return self._matrices[span]
