"""Cutting, shifting, reversing and transposing."""

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_array, as_integer, axis_last
from nmrlab.errors import ParameterError


def strip(x: ArrayLike, first: int, last: int, *, axis: int = -1) -> Array:
    """Keep the points `first` to `last`, counted from 1, both included.

    Example: part = strip(spectrum, 101, 200)
    """
    array = axis_last(x, axis)
    first = as_integer(first, "first", 1, array.shape[-1])
    last = as_integer(last, "last", first, array.shape[-1])
    return array[..., first - 1 : last].swapaxes(axis, -1).copy()


def rev(x: ArrayLike, *, axis: int = -1) -> Array:
    """Reverse the order of the points.

    Example: backwards = rev(spectrum)
    """
    return axis_last(x, axis)[..., ::-1].swapaxes(axis, -1).copy()


def revm(x: ArrayLike, dim: int = 1, *, axis: int | None = None) -> Array:
    """Reverse a matrix in one dimension: `dim` 1 is the last axis, 2 the one before it.

    Example: flipped = revm(matrix, 2)
    """
    array = as_array(x)
    return rev(array, axis=-as_integer(dim, "dim", 1, array.ndim) if axis is None else axis)


def revm2(x: ArrayLike) -> Array:
    """Reverse a matrix in both dimensions (the last two axes).

    Example: turned = revm2(matrix)
    """
    array = as_array(x)
    if array.ndim < 2:
        raise ParameterError("revm2 needs a matrix. For a vector use rev.")
    return array[..., ::-1, ::-1].copy()


def transm(x: ArrayLike) -> Array:
    """Conjugate transpose, like MATLAB's ctranspose; a vector becomes a column.

    Example: columns = transm(matrix)
    """
    return np.atleast_2d(as_array(x)).swapaxes(-1, -2).conj().copy()


def cshl(x: ArrayLike, n: int = 1, *, axis: int = -1) -> Array:
    """Shift left by n points; those that fall off come back on the right.

    Example: shifted = cshl(fid, 3)
    """
    return np.roll(axis_last(x, axis), -as_integer(n, "n"), axis=-1).swapaxes(axis, -1)


def cshr(x: ArrayLike, n: int = 1, *, axis: int = -1) -> Array:
    """Shift right by n points; those that fall off come back on the left.

    Example: shifted = cshr(fid, 3)
    """
    return cshl(x, -as_integer(n, "n"), axis=axis)


def shl(x: ArrayLike, n: int = 1, *, axis: int = -1) -> Array:
    """Shift left by n points and fill up with zeros.

    Example: shifted = shl(fid, 3)
    """
    array = axis_last(x, axis)
    kept = array[..., as_integer(n, "n", 0) :]
    shifted = np.zeros_like(array)
    shifted[..., : kept.shape[-1]] = kept
    return shifted.swapaxes(axis, -1)


def shr(x: ArrayLike, n: int = 1, *, axis: int = -1) -> Array:
    """Shift right by n points and fill up with zeros.

    Example: shifted = shr(fid, 3)
    """
    return rev(shl(rev(x, axis=axis), n, axis=axis), axis=axis)


def mirror(spectrum: Array) -> Array:
    """A spectrum mirrored about its carrier: point k goes to N - k. Unchecked."""
    return np.roll(spectrum[..., ::-1], 1, axis=-1).conj()


def dimension_order(order: object, ndim: int) -> tuple[int, ...]:
    """Dimensions from the last array axis to the first, given as 132, "132", "xzy" or (1, 3, 2)."""
    text = "".join(map(str, order)) if isinstance(order, tuple | list) else str(order)
    digits = text.lower().translate(str.maketrans("xyz", "123"))
    if sorted(digits) != list("123"[:ndim]):
        example = "132"[:ndim] if ndim != 2 else "21"
        raise ParameterError(
            f"The order must name each of the {ndim} dimensions once, as in {example}; not {order!r}."
        )
    return tuple(map(int, digits))


def reorder(x: Array, order: tuple[int, ...], current: tuple[int, ...] = ()) -> Array:
    """A view of x, whose dimensions are in the `current` order (default 1, 2, 3), in the given order."""
    current = current or tuple(range(1, x.ndim + 1))
    return x.transpose([x.ndim - 1 - current.index(dim) for dim in reversed(order)])
