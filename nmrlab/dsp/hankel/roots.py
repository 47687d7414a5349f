"""Prediction filters 1 + a1 u + ... + ap u^p, a row each: making them stable, and running them.

u is 1/z, so a root of a filter makes it grow if it lies inside the unit circle.
"""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import fast_length

_MARGIN = 1 + 1e-9  # roots on the circle stay where they are
_RING_DEPTHS = (1.0, 0.1, 3.0, 8.0, 20.0)  # minus the logarithm of a ring's radius, times the order
_RING_POINTS = 5  # for each root
_NEWTON_STEPS = 10
_SETTLED = 1e-9  # the step after which a root is exact
_REMAINDER = 1e-11


def is_stable(filters: Array) -> Array:
    """Whether no root grows, by the Schur-Cohn recursion."""
    rest = (filters * _MARGIN ** -np.arange(filters.shape[-1])).T[1:].copy()
    stable = np.ones(len(filters), bool)
    while len(rest):
        stable &= np.abs(rest[-1]) < 1
        reflection = np.where(stable, rest[-1], 0)
        rest = rest[:-1] - reflection * rest[-2::-1].conj()
        rest *= 1 / (1 - reflection * reflection.conj())
    return stable


def _newton_steps(coefficients: Array, owners: Array, roots: Array) -> Array:
    """Each root belongs to the filter that its owner names, a column of the coefficients."""
    value, slope = coefficients[-1].take(owners), np.zeros_like(roots)
    for coefficient in coefficients[-2::-1]:
        slope *= roots
        slope += value
        value *= roots
        value += coefficient.take(owners)
    return value / slope


def _guesses(filters: Array, depth: float) -> tuple[Array, Array, Array]:
    """Where Newton's step leads from the points of a ring at which it is shortest; owners; likely errors."""
    order = filters.shape[-1] - 1
    powers, points = np.arange(order + 1), fast_length(_RING_POINTS * order)
    scaled = filters * np.exp(-depth / order * powers)
    values, slopes = np.fft.fft([scaled, scaled * powers], points)
    lengths = np.abs(values) / np.abs(slopes)
    least = (lengths <= np.roll(lengths, 1, -1)) & (lengths <= np.roll(lengths, -1, -1))
    owners, places = at = np.nonzero(least if np.iscomplexobj(filters) else least[:, : points // 2 + 2])
    ring = np.exp(-depth / order - 2j * np.pi * np.arange(points) / points)
    return ring[places] * (1 - values[at] / slopes[at]), owners, lengths[at] / 2


@np.errstate(all="ignore")  # a guess that overflows is dropped
def _roots_near_ring(filters: Array, depth: float) -> tuple[Array, Array]:
    """Some growing roots, each once, and their owners in ascending order."""
    roots, owners, errors = _guesses(filters, depth)
    coefficients = filters.T.astype(complex, order="C")
    for _ in range(_NEWTON_STEPS):
        if len(active := np.flatnonzero((errors > _SETTLED) & (np.abs(roots) - errors < 1))):
            step = _newton_steps(coefficients, owners[active], roots[active])
            roots[active] -= step
            errors[active] = np.abs(step)
    found = (errors <= _SETTLED) & (np.abs(roots) * _MARGIN < 1)
    roots, owners = roots[found], owners[found]
    if not np.iscomplexobj(filters):  # only half of the ring was searched
        roots, owners = np.append(roots, roots.conj()), np.tile(owners, 2)
    order = np.lexsort((roots.real + roots.imag / np.pi, owners))
    roots, owners = roots[order], owners[order]
    is_new = (np.diff(owners, prepend=-1) > 0) | (np.abs(np.diff(roots, prepend=2)) > _SETTLED)
    return roots[is_new], owners[is_new]


def _reflected(filters: Array, roots: Array, owners: Array) -> tuple[Array, Array]:
    """The filters with 1/conj(u) in place of each root u, and whether that left no remainder.

    On the unit circle this is a factor for each root. Its points are turned away from simple frequencies.
    """
    taps = filters.shape[-1]
    points = fast_length(taps + 4)
    circle, turn = np.exp(1j * (1 - 2 * np.pi * np.arange(points) / points)), np.exp(1j * np.arange(points))
    values = np.fft.fft(filters * turn[:taps], points)
    place = np.arange(len(owners)) - np.searchsorted(owners, owners)
    for index in range(place.max(initial=-1) + 1):
        root = roots[place == index, None]
        values[owners[place == index]] *= (1 - root.conj() * circle) / (circle - root)
    result = np.fft.ifft(values) / turn
    result /= result[:, :1]
    exact = np.abs(result[:, taps:]).max(-1) < _REMAINDER
    return (result if np.iscomplexobj(filters) else result.real)[:, :taps], exact


def stabilised(filters: Array) -> Array:
    """The filters with every growing root reflected in the unit circle.

    Few roots grow, and most of those barely. They are sought ring by ring, and only at last among all roots.
    """
    result, unstable = filters.copy(), np.flatnonzero(~is_stable(filters))
    for depth in _RING_DEPTHS:
        if len(unstable):
            reflected, exact = _reflected(result[unstable], *_roots_near_ring(result[unstable], depth))
            result[unstable[exact]] = reflected[exact]
            unstable = unstable[~is_stable(result[unstable])]
    for row in unstable:
        poles = np.roots(result[row])
        roots = 1 / poles[np.abs(poles) > _MARGIN]
        result[row] = _reflected(result[row, None], roots, np.zeros(len(roots), int))[0]
    return result


def run_filters(filters: Array, series: Array, first: int) -> None:
    """From point `first` on, add to each point what the points before it predict."""
    order = filters.shape[-1] - 1
    taps = -filters[:, :0:-1].conj()
    for point in range(first, series.shape[-1]):
        reach = min(order, point)
        series[:, point] += np.vecdot(taps[:, order - reach :], series[:, point - reach : point])
