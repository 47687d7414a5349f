"""Linear algebra on stacks of small systems, and on columns that are products of one factor a dimension."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from nmrlab.dsp.checks import Array

_RIDGE = 1e-11
_QUANTILES = np.array([-1.96, -1.15, -0.67, -0.32, 0.0, 0.32, 0.67, 1.15, 1.96])  # of unit variance, nearly


def diagonals(matrices: Array) -> Array:
    """A view of the diagonals of contiguous matrices, which can be written."""
    return matrices.reshape(*matrices.shape[:-2], -1)[..., :: matrices.shape[-1] + 1]


def times(matrices: Array, vectors: Array) -> Array:
    return np.vecdot(matrices, vectors[..., None, :])


def solved(matrices: Array, right: Array, free: Array) -> Array:
    """The solutions (..., variable, column) of symmetric systems in their free variables; the others are 0."""
    diagonal = diagonals(matrices)
    scale = (np.where(free & (diagonal > 0), diagonal, np.inf) ** -0.5)[..., None]
    balanced = np.multiply(matrices * scale, scale.mT, order="C")
    diagonals(balanced)[...] = 1 + _RIDGE
    return scale * np.linalg.solve(balanced, right * scale)


def bounded(matrices: Array, right: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The x within bounds that minimises x A x / 2 - b x, and which of its variables are off the bounds."""
    x = np.clip(np.zeros_like(right), low, high)
    push = right - times(matrices, x)
    free = ~((x <= low) & (push <= 0) | (x >= high) & (push >= 0))
    for _ in range(8):
        x = x + solved(matrices, push[..., None], free)[..., 0]
        beyond = (x < low) | (x > high)
        x = x.clip(low, high)
        push = right - times(matrices, x)
        released = ~free & ((x < high) & (push > 0) | (x > low) & (push < 0))
        if not (beyond | released).any():
            break
        free = np.where(beyond.any(axis=-1, keepdims=True), free & ~beyond, free | released)
    return x, free


def projected(columns: Sequence[Array], data: Array) -> Array:
    """The product of every column with every step of data (..., step, point[, point]): (..., column, step)."""
    if len(columns) == 1:
        return columns[0] @ data.mT
    return np.vecdot(columns[0][..., None, :, :] @ data, columns[1][..., None, :, :]).mT


def combined(columns: Sequence[Array], weights: Array) -> Array:
    """The sum of the first columns with weights (..., column, step), as (..., step, point[, point])."""
    first, *second = (factor[..., : weights.shape[-2], :] for factor in columns)
    if not second:
        return weights.mT @ first
    return (weights.mT[..., None] * first[..., None, :, :]).mT @ second[0][..., None, :, :]


def gram_of(columns: Sequence[Array], correlations: Sequence[Array | None] = (None, None)) -> Array:
    """The products of all pairs of columns, or the covariance of their products with correlated noise."""
    pairs = zip(columns, correlations, strict=False)
    return reduce(
        np.multiply, ((rows if matrix is None else rows @ matrix) @ rows.mT for rows, matrix in pairs)
    )


def bound_stiffness(values: Array, variances: Array, bounds: Array) -> Array:
    """What to add to the curvature so that each variable scatters only as much as its bounds let it."""
    deviations = np.sqrt(variances.clip(1e-200, 1e200))[..., None] * _QUANTILES
    within = deviations.clip(*(bounds - values)[..., None])
    share = (within.var(axis=-1) / deviations.var(axis=-1)).clip(1e-12, 1)
    return np.where(variances > 0, (1 / share - 1) / variances.clip(1e-200), 0)
