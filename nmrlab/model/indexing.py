"""MATLAB-style indexing: round brackets, counted from 1."""

from collections.abc import Iterator, Sequence
from typing import Generic, NoReturn, TypeVar

from nmrlab.dsp.checks import as_integer
from nmrlab.errors import ParameterError

T = TypeVar("T")


def as_dimension(dim: object, ndim: int) -> int:
    return as_integer(dim, f"The dimension of {ndim}D data", 1, ndim)


class PerDimension(Generic[T]):
    """One item for each dimension, as in PROC(2)."""

    __slots__ = ("_items", "_label")

    def __init__(self, label: str, items: Sequence[T]) -> None:
        object.__setattr__(self, "_label", label)
        object.__setattr__(self, "_items", tuple(items))

    _label: str
    _items: tuple[T, ...]

    def __call__(self, dim: int = 1) -> T:
        return self._items[as_dimension(dim, len(self._items)) - 1]

    def __getitem__(self, key: object) -> NoReturn:
        raise ParameterError(
            f"Use round brackets and count from 1: {self._label}(1) is the direct dimension."
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise ParameterError(f"Say which dimension: {self._label}(1).{name} = ...")

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    def __repr__(self) -> str:
        return "\n\n".join(f"Dimension {dim}\n{item!r}" for dim, item in enumerate(self._items, 1))
