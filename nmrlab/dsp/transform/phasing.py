"""Phase correction with TopSpin's sign and pivot."""

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_number, axis_last, complex_type
from nmrlab.errors import ParameterError

_ROW = 256


def phase_factors(size: int, ph0: float, ph1: float) -> Array:
    """exp(-i (ph0 + ph1 k / size)) for k = 0..size-1, with the phases in degrees."""
    if size < _ROW**2 // 16:
        return np.exp(-1j * np.deg2rad(ph0 + ph1 * np.arange(size) / size))
    # The products of two short tables take a tenth of the time of the exponentials.
    coarse = np.exp(-1j * np.deg2rad(ph0 + ph1 * np.arange(0, size, _ROW) / size))
    return np.outer(coarse, np.exp(-1j * np.deg2rad(ph1 * np.arange(_ROW) / size))).ravel()[:size]


def wrapped(angle: Array | float, period: float) -> Array:
    """The equivalent angle within half a period of zero."""
    return (np.asarray(angle) + period / 2) % period - period / 2


def phase(x: ArrayLike, ph0: float = 0.0, ph1: float = 0.0, *, axis: int = -1) -> Array:
    """Multiply point k of a complex spectrum by exp(-i (ph0 + ph1 k/N)), in degrees.

    Example: phased = phase(spectrum, 30, -10)
    """
    spectrum = axis_last(x, axis)
    if not np.iscomplexobj(spectrum):
        raise ParameterError("phase needs a complex spectrum. For a real one use phasend, or hft first.")
    factors = phase_factors(spectrum.shape[-1], as_number(ph0, "ph0"), as_number(ph1, "ph1"))
    return (spectrum * factors.astype(complex_type(spectrum))).swapaxes(axis, -1)
