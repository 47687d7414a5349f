"""A spectrum on other points."""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.model.axis import Axis
from nmrlab.pipeline.blocks import Workers

_LOBES = 8  # of the Lanczos kernel, on each side


def resampled(values: Array, workers: Workers, dim: int, old: Axis, new: Axis) -> Array:
    """Interpolate along a dimension with a Lanczos kernel. Dimension 1 is the last axis."""
    places = old.index_of(new.values)
    taps = np.floor(places).astype(int) + np.arange(1 - _LOBES, _LOBES + 1)[:, None]
    weights = np.sinc(taps - places) * np.sinc((taps - places) / _LOBES)
    weights = (weights / weights.sum(axis=0)).astype(values.real.dtype)
    taps = taps.clip(0, old.size - 1)

    def interpolated(lines: Array) -> Array:
        return sum(lines[..., tap] * weight for tap, weight in zip(taps, weights, strict=True))

    return workers.local.along(interpolated, values, values.ndim - dim, new.size, f"dimension {dim}")
