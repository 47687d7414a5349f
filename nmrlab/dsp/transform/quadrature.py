"""From the values recorded along a dimension to one series that a Fourier transform can take."""

import numpy as np

from nmrlab.dsp.checks import Array, complex_type
from nmrlab.dsp.transform.fourier import alternating_signs

PAIRED_MODES = ("states", "states-tppi", "echo-antiecho")  # two rows make one complex point
REAL_MODES = ("tppi", "qseq")  # real points at twice the sweep width


def echo_antiecho_to_states(spectra: Array, axis: int) -> None:
    """Replace each pair of complex rows A, B along `axis` by i (A + B), B - A, in place."""
    rows = spectra.swapaxes(axis, 0)
    echo, antiecho = rows[0::2], rows[1::2]
    total = echo + antiecho
    antiecho -= echo
    np.multiply(total, 1j, out=echo)


def pairs_to_complex(x: Array) -> Array:
    """Real values along the last axis, taken in pairs as real and imaginary part."""
    series = np.empty_like(x[..., 0::2], dtype=complex_type(x))
    series.real = x[..., 0::2]
    series.imag = x[..., 1::2]
    return series


def complex_to_pairs(x: Array) -> Array:
    """The inverse of pairs_to_complex."""
    return np.ascontiguousarray(x).view(x.real.dtype)


def sequential_signs(points: int) -> Array:
    """1, 1, -1, -1, ...: makes TPPI data of two channels that were sampled in turn (Redfield's trick)."""
    return np.repeat(alternating_signs((points + 1) // 2), 2)[:points]
