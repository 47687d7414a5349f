"""One level of the periodic wavelet transform, decimated or translation-invariant, along any axis.

With low-pass taps h, a[k] = sum h[m] x[2k + m] and d[k] = sum (-1)^m h[m] x[2k + 1 - m], as in WaveLab. The
translation-invariant transform keeps every k and spreads the taps instead. Both take any length.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, axis_last
from nmrlab.dsp.wavelets.filters import as_wavelet, low_pass
from nmrlab.errors import ParameterError

_TILE = 8  # points along a line; a larger band matrix is mostly zeros


def along(axis: int, part: slice) -> tuple[slice, ...]:
    """The index that takes a part of one axis, which is counted from 0."""
    return (*[slice(None)] * axis, part)


def scales(points: int) -> int:
    """WaveLab's J: the smallest power with 2**J at least `points`."""
    return (points - 1).bit_length()


def _wrapped(x: Array, axis: int, first: int, count: int) -> Array:
    """A C-ordered copy of `count` points from `first` on, wrapping round."""
    starts = range(first - first % x.shape[axis], first + count, x.shape[axis])
    parts = [x[along(axis, slice(max(first - start, 0), first + count - start))] for start in starts]
    return np.concatenate(parts, axis, out=np.empty((*x.shape[:axis], count, *x.shape[axis + 1 :]), x.dtype))


def _correlate(x: Array, taps: Array, axis: int, first: int, spacing: int, stride: int = 1) -> Array:
    """y[k] = sum taps[m] x[stride k + first + spacing m], wrapping round. Axis 0 counts separate spectra.

    In a spectrum of many lines, each tile of them all is one product with a band matrix.
    """
    points, reach = x.shape[axis], spacing * (len(taps) - 1)
    if x.ndim < 3 or spacing > _TILE:
        wrapped = _wrapped(x, axis, first, points + reach)
        shifted = as_strided(
            wrapped, (len(taps), *x.shape), (spacing * wrapped.strides[axis], *wrapped.strides)
        )
        return np.einsum(
            "m,m...->...", taps.astype(x.dtype), shifted[along(axis + 1, slice(None, None, stride))]
        )
    is_last, step, rows = axis == x.ndim - 1, _TILE * stride, np.arange(_TILE)[:, None]
    band = np.zeros(
        (_TILE, step + reach), x.dtype, "F" if is_last else "C"
    )  # BLAS likes the order of the data
    band[rows, stride * rows + spacing * np.arange(len(taps))] = taps

    def as_columns(lines: Array) -> Array:
        if is_last:
            return lines.reshape(len(x), -1, lines.shape[axis]).mT
        return lines.reshape(-1, lines.shape[axis], math.prod(x.shape[axis + 1 :]))

    tiles = math.ceil(points / step)
    source = as_columns(_wrapped(x, axis, first, tiles * step + reach))
    outer, down, across = source.strides
    shape = (len(source), tiles, step + reach, source.shape[-1])
    y = np.empty((*x.shape[:axis], tiles * _TILE, *x.shape[axis + 1 :]), x.dtype)
    windows = as_strided(source, shape, (outer, step * down, down, across))
    np.matmul(band, windows, out=as_columns(y).reshape(len(source), tiles, _TILE, -1))
    return y[along(axis, slice(points // stride))]


@dataclass(frozen=True)
class FilterBank:
    """Splits data into approximation and details, and merges them again. Level 0 is the finest."""

    low: Array
    invariant: bool

    @property
    def _high(self) -> Array:
        return self.low * (-1.0) ** np.arange(len(self.low))

    def band_points(self, points: int) -> int:
        return points if self.invariant else (points + 1) // 2

    def split(self, x: Array, axis: int, level: int) -> tuple[Array, Array]:
        spacing, stride = (2**level, 1) if self.invariant else (1, 2)
        if x.shape[axis] % stride:
            x = np.concatenate([x, x[along(axis, slice(-1, None))]], axis)
        return (
            _correlate(x, self.low, axis, 0, spacing, stride),
            _correlate(x, self._high[::-1], axis, (2 - len(self.low)) * spacing, spacing, stride),
        )

    def merge(self, smooth: Array, detail: Array, axis: int, level: int, points: int) -> Array:
        last = len(self.low) - 1
        if self.invariant:
            x = _correlate(smooth, self.low[::-1] / 2, axis, -last * 2**level, 2**level)
            x += _correlate(detail, self._high / 2, axis, -(2**level), 2**level)
            return x
        x = np.repeat(smooth, 2, axis)
        for parity in (0, 1):
            phase = x[along(axis, slice(parity, None, 2))]
            phase[...] = _correlate(smooth, self.low[parity::2][::-1], axis, -(last // 2), 1)
            phase += _correlate(detail, self._high[1 - parity :: 2], axis, 0, 1)
        return x[along(axis, slice(points))]


def decompose(x: Array, bank: FilterBank, depth: int) -> list[Array]:
    """The approximation, then the details from coarse to fine, along the last axis."""
    details = []
    for level in range(depth):
        x, detail = bank.split(x, x.ndim - 1, level)
        details.append(detail)
    return [x, *details[::-1]]


def reconstruct(bands: list[Array], bank: FilterBank, points: int) -> Array:
    """The inverse of `decompose`, for data of this many points."""
    x, *details = bands
    sizes = [*(detail.shape[-1] for detail in details[1:]), points]
    for level, detail, size in zip(reversed(range(len(details))), details, sizes, strict=True):
        x = bank.merge(x, detail, x.ndim - 1, level, size)
    return x


def multiresolution(x: ArrayLike, L: int, qmf_type: str, par: int | None) -> Array:
    """Rows that add up to the line x: its approximation at level L, then its details at levels L to J - 1."""
    line = axis_last(x, -1)
    if line.ndim != 1 or len(line) < 2:
        raise ParameterError(
            f"x must be one line of two or more points, not of shape {line.shape}. Pick a row."
        )
    bank = FilterBank(low_pass(*as_wavelet(qmf_type, par, ("qmf_type", "par"))), invariant=False)
    finest = scales(len(line))
    bands = decompose(line, bank, finest - as_integer(L, f"L, for {len(line)} points,", 0, finest - 1))
    alone = np.eye(len(bands), dtype=bool)
    return reconstruct([np.outer(row, band) for row, band in zip(alone, bands, strict=True)], bank, len(line))
