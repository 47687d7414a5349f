"""Regions of the axis that the samples share."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_array
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis


def as_pairs(regions: ArrayLike, name: str = "regions") -> list[tuple[float, float]]:
    """(high, low) in ppm. One region may be given without the outer list."""
    limits = as_array(regions, name)
    if np.iscomplexobj(limits) or limits.shape[-1] != 2 or limits.ndim > 2:
        raise ParameterError(f"{name} needs two ppm values each, as in [(5.2, 4.6), (0.5, -100)].")
    return [(max(pair), min(pair)) for pair in limits.reshape(-1, 2).tolist()]


def points_of(axis: Axis, region: Sequence[float]) -> slice:
    if (points := axis.between(*region)) is None:
        raise ParameterError(
            f"No point lies between {region[0]:g} and {region[1]:g} ppm: the axis is {axis}."
        )
    return points


def covered(axis: Axis, regions: Iterable[Sequence[float]]) -> Array:
    """Whether each point lies in one of the regions."""
    mask = np.zeros(axis.size, bool)
    for region in regions:
        mask[axis.between(*region) or slice(0)] = True
    return mask


def runs(mask: Array) -> list[slice]:
    """The unbroken stretches of a mask."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
