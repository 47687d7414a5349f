"""Values between the points of a spectrum."""

import numpy as np

from nmrlab.dsp.checks import Array

_LOBES = 8  # on each side


def lanczos(places: Array) -> tuple[Array, Array]:
    """The indices and the weights, each (tap, place), whose sum gives the values at fractional indices."""
    taps = np.floor(places).astype(int) + np.arange(1 - _LOBES, _LOBES + 1)[:, None]
    weights = np.sinc(taps - places) * np.sinc((taps - places) / _LOBES)
    return taps, weights / weights.sum(axis=0)
