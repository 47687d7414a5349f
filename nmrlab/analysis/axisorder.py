"""Which column of an imported peak list belongs to which dimension."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.errors import warn
from nmrlab.model.dataset import DataSet

Order = tuple[int, ...]  # for each dimension, its column in the list

_SAME_HEIGHT = 0.15  # the nearest point may lie this much below the top of a peak


def listed_dimensions(data: DataSet, frame: str) -> list[int]:
    """The dimensions in the order in which a list is expected to have them.

    `frame` is what its columns follow: "dimensions", the axes of "MAT" from the last, or the "source" file's axes.
    """
    order = list(data.spectrum.order)
    if frame == "source" and order == sorted(order):
        return sorted(order, key=lambda dim: data.ACQUS(dim).FILE_axis)
    return sorted(order) if frame == "dimensions" else order


def _outvotes(rival: Array, expected: Array, found: Array) -> bool:
    """Of the peaks that fit only the one order or the other, and those that the rival finds at all."""
    return bool(found.mean() >= 0.7 and rival.sum() > 3 * expected.sum() and rival.mean() >= 0.2)


def _by_signals(orders: Sequence[Order], ppm: Array, heights: Array, surface: Surface) -> Order:
    """The first order, unless the spectrum shows the listed heights, or peaks at all, only in another."""
    values = np.array([surface.at(ppm[:, order]) * surface.covers(ppm[:, order]) for order in orders])
    with np.errstate(all="ignore"):
        errors = np.abs(values / heights - 1)[:, np.isfinite(heights) & (heights != 0)]
    if errors.size and np.median(errors, axis=1).min() < _SAME_HEIGHT:
        best = int(np.mean(np.minimum(errors, 1), axis=1).argmin())
        rival, expected = errors[best], errors[0]
        votes = expected > 2 * rival + 0.05, rival > 2 * expected + 0.05, rival < 2 * _SAME_HEIGHT
    else:
        sizes = np.abs(values - surface.baseline)
        present = (sizes > 4 * surface.noise) & (sizes > 0.1 * sizes.max(axis=0))
        best = int(present.sum(axis=1).argmax())
        votes = present[best] & ~present[0], present[0] & ~present[best], present[best]
    return orders[best if _outvotes(*votes) else 0]


def column_order(columns: Mapping[str, Any], expected: Order, surface: Surface) -> list[int]:
    """The expected order, unless the shifts, the sizes that the list states or the signals speak against it."""
    ppm = columns["ppm"]
    if not len(ppm):
        return list(expected)
    counts = {order: surface.covers(ppm[:, order]).sum() for order in itertools.permutations(expected)}
    orders = [order for order, count in counts.items() if 2 * count >= max(counts.values())]
    if expected not in orders:
        orders.sort(key=counts.__getitem__, reverse=True)
    if sizes := columns.get("sizes"):
        fitting = [order for order in orders if tuple(sizes[at] for at in order) == surface.values.shape]
        orders.sort(key=lambda order: order not in fitting)
        expected = next(iter(fitting), expected)
    heights = columns.get("height", np.full(len(ppm), np.nan))
    order = _by_signals(orders, ppm, heights, surface) if orders[1:] else orders[0]
    if order != expected:
        warn("The list's dimensions fit the spectrum only in another order, so they were swapped.")
    return list(order)
