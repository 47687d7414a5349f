"""Fourier and Hilbert transforms in TopSpin's convention.

Point k of an N-point spectrum lies SW * (1/2 - k/N) above the carrier, so index 0 is the highest ppm.
The forward transform has no 1/N factor.

numpy's FFT is used, as importing scipy's takes longer than a whole 2D job. It is as fast as scipy's, but
only when it scales by 1/N: unscaled, it takes single precision through double, at a ninth of the speed.
"""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import MAX_POINTS, Array, as_integer, as_number, axis_last, complex_type
from nmrlab.dsp.transform.phasing import phase_factors
from nmrlab.errors import ParameterError


def alternating_signs(points: int) -> Array:
    """1, -1, 1, ...: on a FID, a shift by half the sweep width."""
    signs = np.ones(points, np.float32)
    signs[1::2] = -1
    return signs


def weighted_transform(x: Array, weights: Array, size: int) -> Array:
    """The sum over n of weights[n] x[n] exp(2 pi i n k / size), for k = 0..size-1. Unchecked."""
    points = x.shape[-1]
    filled = np.empty_like(x, dtype=complex_type(x), shape=(*x.shape[:-1], size))
    np.multiply(x, (weights * size).astype(filled.dtype), out=filled[..., :points])
    filled[..., points:] = 0
    return np.fft.ifft(filled, out=filled)


def analytic_spectrum(real: Array) -> Array:
    """The complex spectrum of a causal FID that has this real part. Unchecked."""
    size = real.shape[-1]
    weights = np.ones(size // 2 + 1)
    weights[1 : (size + 1) // 2] = 2
    spectrum = weighted_transform(np.fft.rfft(real, norm="forward"), weights, size)
    spectrum.real = real  # free of rounding errors
    return spectrum


def as_analytic(lines: Array) -> Array:
    """Spectra with an imaginary part: their own, or else that of a causal FID. Unchecked."""
    return lines if np.iscomplexobj(lines) else analytic_spectrum(lines)


def _spectrum_size(size: int | None, least: int) -> int:
    return least if size is None else as_integer(size, "size", least, MAX_POINTS)


def fft(x: ArrayLike, size: int | None = None, *, axis: int = -1) -> Array:
    """Fourier transform a complex FID, zero filled to `size` points.

    Index 0 is the highest frequency and index size/2 the carrier. The first point is not halved.

    Example: spectrum = fft(fid, 2048)
    """
    fid = axis_last(x, axis)
    points = fid.shape[-1]
    return weighted_transform(fid, alternating_signs(points), _spectrum_size(size, points)).swapaxes(axis, -1)


def ift(x: ArrayLike, *, axis: int = -1) -> Array:
    """Inverse Fourier transform: the FID of a complex spectrum, so that ift(fft(x)) is x.

    Example: fid = ift(spectrum)
    """
    spectrum = axis_last(x, axis)
    fid = np.fft.fft(spectrum, norm="forward") * alternating_signs(spectrum.shape[-1])
    return fid.swapaxes(axis, -1)


def dft(x: ArrayLike, grpdly: float, size: int | None = None, *, axis: int = -1) -> Array:
    """Fourier transform a digitally filtered Bruker FID.

    `grpdly` is the group delay in complex points, fraction included (ACQUS(1).GRPDLY). As in TopSpin it
    is removed by a phase ramp that is zero at the left edge, so TopSpin's phases apply to the result.

    Example: spectrum = dft(fid, 67.98, 2048)
    """
    fid = axis_last(x, axis)
    delay = as_number(grpdly, "grpdly", 0, fid.shape[-1])
    spectrum = fft(fid, size)
    spectrum *= phase_factors(spectrum.shape[-1], 0, 360 * delay)
    return spectrum.swapaxes(axis, -1)


def rft(x: ArrayLike, size: int | None = None, *, axis: int = -1) -> Array:
    """Fourier transform real TPPI data to a complex spectrum of `size` points (default: half of x).

    Example: spectrum = rft(fid.real)
    """
    series = axis_last(x, axis)
    if np.iscomplexobj(series):
        raise ParameterError("rft needs real data. Pass x.real, or use fft for a complex FID.")
    size = _spectrum_size(size, (series.shape[-1] + 1) // 2)
    return weighted_transform(series, np.ones(1, np.float32), 2 * size)[..., :size].swapaxes(axis, -1)


def hft(x: ArrayLike, *, axis: int = -1) -> Array:
    """Hilbert transform: the complex spectrum rebuilt from its real part.

    Exact for a whole spectrum whose FID starts at time zero and was zero filled at least twofold. A strip, or
    a first-order phase on a short FID, makes it approximate.

    Example: rebuilt = hft(spectrum.real)
    """
    return analytic_spectrum(axis_last(x, axis).real).swapaxes(axis, -1)


@lru_cache
def fast_length(points: int) -> int:
    """The next length that has no prime factor above 5."""
    odd = (3**threes * 5**fives for threes, fives in itertools.product(range(4), range(3)))
    return min(factor << (-(-points // factor) - 1).bit_length() for factor in odd)
