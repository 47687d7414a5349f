"""MATLAB's values in Python.

Numbers, logicals, characters (UTF-16 code units) and cells are numpy arrays of MATLAB's shape.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.model.memory import machine_memory

# In the order of their codes in version 5, which start at 6.
NUMBER_CLASSES = {"double": "f8", "single": "f4"} | {
    f"{sign}int{8 * size}": f"{sign or 'i'}{size}" for size in (1, 2, 4, 8) for sign in ("", "u")
}
EMPTY = np.zeros((0, 0))

_MAX_VALUES = 5_000_000
_MAX_DEPTH = 40


@dataclass(frozen=True, eq=False)
class Struct:
    """A struct array. Its elements run down the columns."""

    shape: tuple[int, ...]
    names: Sequence[str]
    elements: Sequence["Record"]

    @classmethod
    def of(cls, elements: Sequence["Record"], shape: tuple[int, ...] = ()) -> "Struct":
        """By default a row. A field that only some elements have is empty in the others."""
        names = list(dict.fromkeys(name for element in elements for name in element))
        return cls(shape or (1, len(elements)), names, elements)

    @cached_property
    def holds_opaque(self) -> bool:
        return any(holds_opaque(item) for element in self.elements for item in element.values())


@dataclass(frozen=True)
class Opaque:
    """A value that is not read, such as an object or a function handle."""

    description: str

    @classmethod
    def of(cls, kind: str, shape: Sequence[int]) -> "Opaque":
        return cls(f"{'x'.join(map(str, shape))} {kind:.60}".strip())


Value: TypeAlias = Array | Struct | Opaque
Record: TypeAlias = Mapping[str, Value]
Wanted: TypeAlias = Callable[[str, Sequence[str]], bool]  # of a struct's name and field names


class Allowance:
    """What one file may still ask for. Readers spend before they allocate."""

    def __init__(self) -> None:
        self.bytes, self.values = machine_memory() * 2**20 / 3, _MAX_VALUES

    def spend(self, *, size: int = 0, values: int = 0, depth: int = 0) -> None:
        self.bytes -= size
        self.values -= values
        if depth > _MAX_DEPTH:
            raise ValueError(f"its values are nested more than {_MAX_DEPTH} deep")
        if self.values < 0:
            raise ValueError(f"it claims more than {_MAX_VALUES} cells and fields")
        if self.bytes < 0:
            raise MemoryError


def characters(units: Array) -> Array:
    return units.astype(np.uint16).astype(np.uint32).view("U1")


def cell(items: Sequence[Value], shape: tuple[int, ...]) -> Array:
    return np.fromiter(items, object, math.prod(shape)).reshape(shape, order="F")


@lru_cache(1024)
def _doubles(numbers: float | tuple[float, ...]) -> Array:
    """A row, shared by all who ask for it, so that it is written only once."""
    row = np.array(numbers, float).reshape(1, -1)
    row.flags.writeable = False
    return row


def to_value(item: Any) -> Value:
    """Text becomes a row of characters, a list a cell, a dict a struct, and numbers or a tuple doubles."""
    if isinstance(item, np.ndarray | Struct | Opaque):
        return item
    if isinstance(item, dict):
        return Struct.of([to_record(item)])
    if isinstance(item, str):
        # Readers disagree on how to count a character of two code units.
        units = np.frombuffer(item.encode("utf-32-le", "surrogatepass"), "<u4")
        return characters(np.where(units < 2**16, units, 0xFFFD).reshape(min(len(units), 1), len(units)))
    if isinstance(item, list):
        return cell([to_value(part) for part in item], (min(len(item), 1), len(item)))
    return EMPTY if item == () else _doubles(item)


def to_record(fields: Mapping[str, Any]) -> dict[str, Value]:
    return {name: to_value(item) for name, item in fields.items()}


def _text(array: Array) -> str:
    rows = array.reshape(len(array), -1).view(np.uint32).astype("<u2")
    lines = [row.tobytes().decode("utf-16-le", "replace").replace("\0", "") for row in rows]
    return "\n".join(map(str.rstrip, lines)) if len(lines) > 1 else "".join(lines)


def plain(value: Value | None) -> Any:
    """As a str, number, array, list or dict; None for what is empty or opaque.

    A vector has one axis, and a struct array is a list of dicts.
    """
    if isinstance(value, Struct):
        dicts = [{name: plain(item) for name, item in element.items()} for element in value.elements]
        return dicts[0] if len(dicts) == 1 else dicts or None
    if not isinstance(value, np.ndarray) or not value.size:
        return None
    if value.dtype.kind == "U":
        return _text(np.ascontiguousarray(value))
    if value.dtype.kind == "O":
        return [plain(item) for item in value.ravel("F")]
    return value.item() if value.size == 1 else value.squeeze()


def elements(value: Value | None) -> Sequence[Record]:
    """The elements of a struct array, or of the structs in a cell; none for any other value."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        return [element for item in value.ravel("F") for element in elements(item)]
    return value.elements if isinstance(value, Struct) else []


def leaves(value: Value | None) -> Iterator[Array | Opaque]:
    """What is neither a cell nor a struct, at any depth."""
    if isinstance(value, Struct):
        for element in value.elements:
            for item in element.values():
                yield from leaves(item)
    elif isinstance(value, np.ndarray) and value.dtype.kind == "O":
        for item in value.ravel("F"):
            yield from leaves(item)
    elif value is not None:
        yield value


def holds_opaque(value: Value) -> bool:
    """Whether anything in a value was left unread."""
    if isinstance(value, np.ndarray):
        return value.dtype.hasobject and any(map(holds_opaque, value.flat))
    return isinstance(value, Opaque) or value.holds_opaque


def texts(value: Value | None) -> list[str]:
    """Every text in a value."""
    return [text for leaf in leaves(value) if isinstance(text := plain(leaf), str)]
