"""Sums over regions of a spectrum."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.samples.regions import points_of
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array, as_array
from nmrlab.errors import ParameterError, warn
from nmrlab.model.storage import pieces
from nmrlab.model.table import Table


def as_regions(regions: ArrayLike, surface: Surface, name: str = "regions") -> Array:
    """Limits as (region, dimension, high and low ppm). One region may be given without the outer list."""
    limits, ndim = as_array(regions, name), len(surface.axes)
    fits = limits.shape[-2:] == (ndim, 2) and limits.ndim <= 3
    if np.iscomplexobj(limits) or not (fits or (ndim == 1 and limits.shape[-1] == 2 and limits.ndim <= 2)):
        example = "(8.5, 8.0)" if ndim == 1 else f"({', '.join(['(high, low)'] * ndim)})"
        raise ParameterError(f"{name} needs two ppm values for each dimension, dimension 1 first: {example}.")
    return -np.sort(-limits.reshape(-1, ndim, 2))


def box(surface: Surface, region: Array) -> tuple[slice, ...]:
    """The points of a region."""
    return tuple(points_of(axis, pair) for axis, pair in zip(surface.axes, region, strict=True))


def _sum(values: Array) -> float:
    return sum(float(values.T[piece].sum(dtype=float)) for piece in pieces(values.T.shape, 8))


def integrals(surfaces: list[Surface], regions: Array, notes: Iterable[str] = ()) -> Table:
    """The sum of the points in each region; for a series, one sum for each of its steps."""
    boxes = [box(surfaces[0], region) for region in regions]
    for number, region in enumerate(regions, 1):
        for axis, (high, low) in zip(surfaces[0].axes, region, strict=True):
            if axis.size < axis.whole and (axis.index_of(high) < -1 or axis.index_of(low) > axis.size):
                warn(
                    f"Region {number} reaches beyond the strip, {axis}, so its sum may lack signal. Widen STRIP."
                )
    sums = np.array([[_sum(surface.values[each]) for surface in surfaces] for each in boxes])
    first = sums[0, abs(sums[0]).argmax()] or np.nan
    sums = sums[:, 0] if len(surfaces) == 1 else sums
    columns = {
        "high": regions[..., 0],
        "low": regions[..., 1],
        "integral": sums,
        "relative": sums / first,
        "points": [surfaces[0].values[each].size for each in boxes],
    }
    return Table("Integrals", columns, units={"high": "ppm", "low": "ppm"}, notes=notes)
