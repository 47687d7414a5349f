"""Checks of the arguments that users pass."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nmrlab.errors import ParameterError

Array: TypeAlias = NDArray[Any]

MAX_POINTS = 2**26  # along one dimension


def as_array(x: ArrayLike, name: str = "x") -> Array:
    """x as a finite floating-point array of at least one point; single precision stays single."""
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise ParameterError(f"{name} must be an array with rows of equal length.") from error
    if array.dtype.kind not in "biufc" or array.ndim == 0 or array.size == 0:
        raise ParameterError(f"{name} must be an array of numbers with at least one point, not {x!r:.60}.")
    if array.dtype.kind in "biu":
        return array.astype(np.float64)
    if not np.isfinite(array).all():
        raise ParameterError(f"{name} holds NaN or infinite values. Replace them, e.g. with np.nan_to_num.")
    return array


def as_numbers(x: Any, name: str) -> Array:
    """Like as_array, but a single number counts as an array of one."""
    return as_array([x] if np.isscalar(x) or getattr(x, "ndim", None) == 0 else x, name)


def axis_last(x: ArrayLike, axis: int) -> Array:
    """x, checked, as a view with the given axis swapped to the end."""
    array = as_array(x)
    return array.swapaxes(as_integer(axis, "axis", -array.ndim, array.ndim - 1), -1)


def listed(value: object) -> list[Any]:
    """The items of a list, tuple, range or array; anything else is the one item."""
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, tuple | list | range) else [value]


def as_axes(axis: object, ndim: int) -> list[int]:
    """One axis or several different ones, counted from 0."""
    axes = [as_integer(each, "axis", -ndim, ndim - 1) % ndim for each in listed(axis)]
    if not axes or len(set(axes)) < len(axes):
        raise ParameterError(f"axis must be one axis or several different ones, not {axis!r:.60}.")
    return axes


def as_number(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from low to high."""
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):  # Real alone is slow
        raise ParameterError(f"{name} must be a number, not {value!r:.60}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ParameterError(f"{name} must be finite, not {number}.")
    if not low <= number <= high:
        allowed = f"at least {low:.10g}" if high == math.inf else f"from {low:.10g} to {high:.10g}"
        raise ParameterError(f"{name} must be {allowed}, not {number:.10g}.")
    return number


def as_positive(value: object, name: str) -> float:
    """A finite number above zero."""
    number = as_number(value, name)
    if number <= 0:
        raise ParameterError(f"{name} must be above 0, not {number:g}.")
    return number


def as_integer(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number from low to high; 64.0 counts, as in MATLAB."""
    number = as_number(value, name, low, high)
    if not number.is_integer():
        raise ParameterError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def as_word(value: object, name: str, words: Iterable[str]) -> str:
    """One of the lower-case words, given in any case."""
    allowed = list(words)
    if isinstance(value, str) and value.strip().lower() in allowed:
        return value.strip().lower()
    raise ParameterError(f"{name} must be one of {', '.join(allowed)}; not {value!r:.60}.")


def one_each(value: Any, name: str, count: int, what: str, *, or_one: bool = True) -> list[Any]:
    """A value for each of `count` things called `what`. With `or_one`, a single one serves them all."""
    plain = np.asarray(value).tolist() if hasattr(value, "__array__") else value
    values = list(plain) if isinstance(plain, Sequence) and not isinstance(plain, str) else [plain]
    if or_one and len(values) == 1:
        values *= count
    if len(values) != count or any(isinstance(item, list | tuple) or np.ndim(item) for item in values):
        raise ParameterError(
            f"{name} needs one value{', or one' * or_one} for each of the {count} {what}; not {value!r:.60}."
        )
    return values


def complex_type(x: Array) -> np.dtype[Any]:
    """The complex type with the precision of x."""
    return np.result_type(x.dtype, np.complex64)


def as_flag(value: Any, name: str) -> bool:
    """True or False, also given as 1, 0, or a word such as MATLAB's false."""
    meanings = {0: False, "no": False, "off": False, "false": False}
    meanings |= {1: True, "yes": True, "on": True, "true": True}
    key = value.strip().lower() if isinstance(value, str) else value
    if np.isscalar(key) and key in meanings:
        return meanings[key]
    raise ParameterError(f"{name} must be True or False, not {value!r:.60}.")


def is_on(value: object, name: str) -> bool:
    """An option's truth as Python has it, except that words are read: at the console, ppm=false is text."""
    return bool(value) if value is None or isinstance(value, numbers.Real) else as_flag(value, name)
