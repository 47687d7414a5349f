"""Tilting and symmetrising a J-resolved plane, whose rows run along the axis of the shifts."""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.interpolation import lanczos
from nmrlab.dsp.noise import noise_level

_LEAST_OF_TOP = 1e-3
_LEAST_IN_NOISE = 5
_CLEAR_MAJORITY = 0.4


def shear(plane: Array, shifts: Array, periodic: bool) -> None:
    """In place, give each point of a row the value that lay `shifts` points further on.

    Unless the rows are periodic, their ends continue as they are.
    """
    taps, weights = lanczos(shifts)
    reach = np.arange(plane.shape[1] + len(taps) - 1)
    for row, first, kernel in zip(plane, taps[0], weights.T.astype(plane.dtype), strict=True):
        row[:] = np.correlate(row.take(first + reach, mode="wrap" if periodic else "clip"), kernel)


def symmetrize(plane: Array, centre: float) -> None:
    """In place, give both of two points that mirror each other about a row the value nearer to zero."""
    for index, one in enumerate(plane):
        if index < (partner := round(2 * centre) - index) < len(plane):
            two = plane[partner]
            one[:] = two[:] = np.where(np.abs(one) <= np.abs(two), one, two)


def slope_sign(plane: Array, shifts: Array, centre: float, periodic: bool) -> int:
    """Whether `shifts` (1) or their negatives (-1) put the multiplets upright; 0 if the plane does not tell.

    An upright multiplet survives symmetrisation and a slanted one does not. Singlets and t1 ridges fare alike under
    both signs, however large they are.
    """
    kept = []
    for sign in (1, -1):
        kept.append(trial := np.abs(plane))
        shear(trial, sign * shifts, periodic)
        symmetrize(trial, centre)
    gain = (kept[0] - kept[1])[np.abs(np.arange(len(plane)) - centre) <= min(centre, len(plane) - 1 - centre)]
    least = max(_LEAST_IN_NOISE * noise_level(plane), _LEAST_OF_TOP * float(np.abs(plane).max()))
    clear = gain[np.abs(gain) > least]
    return int(np.sign(clear.sum())) if abs(clear.sum()) > _CLEAR_MAJORITY * np.abs(clear).sum() else 0
