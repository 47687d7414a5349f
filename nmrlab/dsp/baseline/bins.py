"""Rows as the means of short bins, which is all that a smooth baseline needs."""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import legendre

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import MAD_OF_UNIT_NOISE

MOST_BINS = 256
_SHORT_BIN = 8  # up to this many points, reduceat spends its time between the bins
_OUTLIER = 2.5  # a bin this many standard deviations away has half the weight
_QUIETEST = 1e-6  # noise that is assumed, as a fraction of the range of a row
_PIECE = 2**13


def edges(points: int, count: int) -> Array:
    return np.arange(count + 1) * points // count


@lru_cache(16)
def legendre_means(points: int, count: int, terms: int) -> Array:
    """Columns: the mean of each Legendre polynomial over the bins, from its values at two Gauss points."""
    starts, sizes = edges(points, count)[:-1], np.diff(edges(points, count))
    nodes = starts + (sizes - 1) / 2 + np.outer([-1, 1], np.sqrt((sizes**2 - 1) / 12))
    return legendre.legvander(2 * nodes / (points - 1) - 1, terms - 1).mean(0)


def _sums(rows: Array, count: int) -> Array:
    """Over each bin, in the precision of the rows. For truth values: whether any is true."""
    starts, sizes = edges(rows.shape[-1], count)[:-1], np.diff(edges(rows.shape[-1], count))
    if sizes.max() > _SHORT_BIN:
        return np.add.reduceat(rows, starts, -1, rows.dtype)
    sums = rows.T[starts]
    for place in range(1, sizes.max()):
        longer = slice(None) if place < sizes.min() else sizes > place
        sums[longer] += rows.T[starts[longer] + place]
    return np.ascontiguousarray(sums.T)


def median(values: Array, used: Array) -> Array:
    """Of the used values in each row, as a column; 0 if there are none."""
    ordered = np.where(used, values, np.inf)
    ordered.sort()
    counts = np.einsum("ij->i", used.view(np.uint8), dtype=np.uint16)  # sum is slow on short rows
    middle = ordered[np.arange(len(ordered)), counts // 2, None]
    return np.where(np.isfinite(middle), middle, 0)


def robust_weights(residual: Array, pure: Array, scatter: Array) -> Array:
    return pure / (1 + (residual / (_OUTLIER * scatter)) ** 2)


def _noise(means: Array, pure: Array) -> Array:
    """From fourth differences, which a smooth baseline hardly enters. Zero filling correlates neighbours."""

    def typical(step: int) -> Array:
        # The rows are taken end to end, since numpy is slow on many short ones. The seams are dropped.
        differences, run = np.empty_like(means), means.ravel()
        for _ in range(4):
            run = run[step:] - run[:-step]
        np.abs(run, out=differences.reshape(-1)[: len(run)])
        return median(differences[:, : -4 * step], pure[:, 2 * step : -2 * step])

    near = typical(1)
    if means.shape[-1] > 8:
        near = np.clip(typical(2), near, 2 * near)
    return near / MAD_OF_UNIT_NOISE / math.sqrt(70) + _QUIETEST


class Bins(NamedTuple):
    """`means` are (true means - offset) / scale, and `noise` is theirs. Each array has a row for each row."""

    means: Array
    pure: Array
    noise: Array
    offset: Array
    scale: Array
    starved: Array  # too few bins are truly pure, so `pure` is a makeshift
    points: int

    @classmethod
    def of(cls, rows: Array, pure: Array, terms: int = 1, precision: type = np.float64) -> Self:
        """Enough bins for a model of so many terms. A bin is pure if all its points are."""
        points = rows.shape[-1]
        count = min(points, max(min(points // 4, MOST_BINS), 32, 2 * terms))
        means = _sums(rows.astype(precision, copy=False), count)
        means /= np.diff(edges(points, count)).astype(precision)
        pure = ~_sums(~pure, count)
        starved = pure.sum(-1) < max(count // 8, 2)
        pure[starved] = True
        offset = median(means, pure)
        means -= offset
        scale = np.abs(means).max(-1, keepdims=True) + np.finfo(means.dtype).tiny
        means /= scale
        return cls(means, pure, _noise(means, pure), offset, scale, starved, points)

    @property
    def size(self) -> int:
        """The number of bins in a row."""
        return self.means.shape[-1]

    def take(self, rows: Array | int) -> "Bins":
        """Those of some rows, or of one."""
        return Bins._make([*(part[rows] for part in self[:-1]), self.points])

    def scatter(self, residual: Array) -> Array:
        """The robust standard deviation of the pure bins about a fit, or the noise if that is larger."""
        return np.maximum(median(np.abs(residual), self.pure) / MAD_OF_UNIT_NOISE, self.noise)

    def curves(self, series: Array) -> Array:
        """Legendre series that were fitted to the means, at every point and in the unit of the rows."""
        degree = int(np.flatnonzero(series.any(0)).max(initial=0))
        series = series[:, : degree + 1] * self.scale
        series[:, :1] += self.offset
        positions, values = np.linspace(-1, 1, self.points), np.empty((len(series), self.points))
        for piece in slices(self.points, _PIECE):
            values[:, piece] = series @ legendre.legvander(positions[piece], degree).T
        return values
