"""A spectrum on other points."""

from nmrlab.dsp.checks import Array
from nmrlab.dsp.interpolation import lanczos
from nmrlab.model.axis import Axis
from nmrlab.pipeline.blocks import Workers


def resampled(values: Array, workers: Workers, dim: int, old: Axis, new: Axis) -> Array:
    """Interpolate along a dimension with a Lanczos kernel. Dimension 1 is the last axis."""
    taps, weights = lanczos(old.index_of(new.values))
    taps, weights = taps.clip(0, old.size - 1), weights.astype(values.real.dtype)

    def interpolated(lines: Array) -> Array:
        return sum(lines[..., tap] * weight for tap, weight in zip(taps, weights, strict=True))

    return workers.local.along(interpolated, values, values.ndim - dim, new.size, f"dimension {dim}")
