"""Savitzky-Golay smoothing of spectra."""

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, axis_last
from nmrlab.errors import ParameterError


def savgol(x: ArrayLike, points: int = 9, order: int = 2, *, axis: int = -1) -> Array:
    """Smooth a real or complex spectrum with polynomials of degree `order` over an odd number of points.

    Example: smooth = savgol(spectrum, 7)
    """
    from scipy.signal import savgol_filter

    spectrum = axis_last(x, axis)
    order = as_integer(order, "order", 0, 10)
    points = as_integer(points, f"For order {order}, the points of savgol", order + 1, spectrum.shape[-1])
    if points % 2 == 0:
        raise ParameterError(f"savgol needs an odd number of points, or peaks would move. Try {points - 1}.")
    smooth = savgol_filter(spectrum.real, points, order)
    if np.iscomplexobj(spectrum):
        smooth = smooth + 1j * savgol_filter(spectrum.imag, points, order)
    return smooth.swapaxes(axis, -1)
