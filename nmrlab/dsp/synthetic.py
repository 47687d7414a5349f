"""Synthetic data of Lorentzian lines."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import (
    MAX_POINTS,
    Array,
    as_array,
    as_integer,
    as_number,
    as_numbers,
    as_positive,
    one_each,
)
from nmrlab.dsp.transform.fourier import fft
from nmrlab.dsp.transform.quadrature import complex_to_pairs, pairs_to_complex
from nmrlab.errors import ParameterError

_MAX_TOTAL_POINTS = 2**28


def sum_of_products(amplitudes: Array, factors: Sequence[Array]) -> Array:
    """The sum over lines of amplitude times the outer product of one factor a dimension.

    factors[0] belongs to dimension 1, the last axis; each has one row a line.
    """
    slow = amplitudes
    for factor in reversed(factors[1:]):
        slow = np.einsum("l...,ln->l...n", slow, factor)
    return np.tensordot(slow, factors[0], axes=(0, 0))


def _spectrum(fid: Array) -> Array:
    spectrum = fid.copy()
    for axis in reversed(range(fid.ndim)):
        series = spectrum.swapaxes(axis, -1)
        if axis < fid.ndim - 1:
            series = pairs_to_complex(series.real)
        series[..., 0] /= 2
        spectrum = fft(series).swapaxes(axis, -1)
    return spectrum if fid.ndim == 1 else spectrum.real.copy()


def makespc(
    freqs: ArrayLike,
    sw: ArrayLike,
    td: ArrayLike,
    t2: ArrayLike = 0.1,
    noise: float = 0.0,
    *,
    amplitudes: ArrayLike = 1.0,
    seed: int | None = None,
) -> tuple[Array, Array]:
    """Make a synthetic 1D, 2D or 3D FID and its spectrum.

    `freqs` are in Hz from the carrier: a list for 1D, otherwise a row a line with dimension 1 in column 0.
    `sw` (Hz), `td` (complex points) and the decay time `t2` (s) take one value, or one a dimension, dimension
    1 first. `amplitudes` may be complex. `noise` is the standard deviation of each real and imaginary part.

    The FID is laid out like SER, with States pairs in the indirect dimensions. The spectrum is laid out
    like MAT, with first points halved and no window or zero filling.

    Example: fid, spectrum = makespc([(1200, -300), (-800, 150)], (5000, 2000), (256, 64), 0.05)
    """
    lines = as_numbers(freqs, "freqs")
    lines = lines[:, None] if lines.ndim == 1 else lines
    if lines.ndim != 2 or lines.shape[1] > 3 or np.iscomplexobj(lines):
        raise ParameterError("freqs must be a list of frequencies, or a row of 2 or 3 for each line.")
    count, ndim = lines.shape
    widths = [as_positive(value, "sw") for value in one_each(sw, "sw", ndim, "dimensions")]
    sizes = [as_integer(value, "td", 1, MAX_POINTS) for value in one_each(td, "td", ndim, "dimensions")]
    decays = [as_positive(value, "t2") for value in one_each(t2, "t2", ndim, "dimensions")]
    if math.prod(sizes) > _MAX_TOTAL_POINTS:
        raise ParameterError(f"td = {sizes} makes more than {_MAX_TOTAL_POINTS} points. Choose fewer.")
    direct, *indirect = (
        np.exp(np.outer(2j * np.pi * column - 1 / decay, np.arange(size) / width))
        for column, width, size, decay in zip(lines.T, widths, sizes, decays, strict=True)
    )
    heights = as_array(one_each(amplitudes, "amplitudes", count, "lines"), "amplitudes")
    fid = sum_of_products(heights, [direct, *map(complex_to_pairs, indirect)])
    if as_number(noise, "noise", 0):
        generator = np.random.default_rng(None if seed is None else as_integer(seed, "seed", 0))
        fid += generator.normal(0, noise, fid.shape) + 1j * generator.normal(0, noise, fid.shape)
    return fid, _spectrum(fid)
