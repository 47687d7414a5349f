"""Checked parameter fields.

A field is declared once. Assignment checks, edp's table, the session file and the manual all read that
declaration.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from nmrlab.dsp.checks import MAX_POINTS, as_flag, as_integer, as_number, as_positive, as_word
from nmrlab.errors import ParameterError, UnknownFieldError, did_you_mean
from nmrlab.model.text import show, table

T = TypeVar("T")

_LARGEST = 1e30  # no parameter is larger, and products of such numbers do not overflow


class Kind(NamedTuple, Generic[T]):
    """A type of value: what it allows in words, and convert(value, field name), which checks it."""

    allowed: str
    convert: Callable[[Any, str], T]


def _bounds(low: float, high: float) -> str:
    if high < math.inf:
        return f" {low:.9g} to {high:.9g}"
    return f" from {low:.10g}" if low > -math.inf else ""


def _moderate(value: float, name: str, low: float = -_LARGEST) -> float:
    return as_number(value, name, low, _LARGEST)


def number(low: float = -math.inf, high: float = math.inf) -> Kind[float]:
    return Kind(
        "number" + _bounds(low, high), lambda value, name: _moderate(as_number(value, name, low, high), name)
    )


def integer(low: float = -math.inf, high: float = math.inf) -> Kind[int]:
    return Kind("integer" + _bounds(low, high), lambda value, name: as_integer(value, name, low, high))


def choice(*words: str, aliases: Mapping[Any, str] | None = None) -> Kind[str]:
    """One of some words; `aliases` maps legacy codes and other spellings to them."""

    def convert(value: Any, name: str) -> str:
        key = value.strip().lower() if isinstance(value, str) else value
        if aliases and np.isscalar(key) and key in aliases:
            return aliases[key]
        return as_word(value, name, words)

    return Kind(", ".join(words), convert)


def as_text(value: Any, name: str) -> str:
    """A string that can be saved."""
    if not isinstance(value, str) or "\0" in value:
        raise ParameterError(f"{name} must be text without NUL characters, not {value!r:.60}.")
    return str(value)


def as_plain(value: Any) -> Any:
    """A value without numpy types, so that it can be saved as JSON and written into a script."""
    if isinstance(value, tuple | list | range):
        return [as_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value if value is None or isinstance(value, str | int) else float(value)


def _as_items(value: Any, name: str, allowed: str) -> Sequence[Any]:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    if not isinstance(value, tuple | list | range):
        raise ParameterError(f"{name} must be {allowed}, not {value!r:.60}.")
    return value


POSITIVE = Kind("number above 0", lambda value, name: _moderate(as_positive(value, name), name, 1 / _LARGEST))
SIZE = integer(0, MAX_POINTS)
FLAG = Kind("True, False", as_flag)
TEXT = Kind("text", as_text)


def record(**parts: Kind[Any]) -> Kind[tuple[Any, ...]]:
    """A tuple of named parts."""
    allowed = f"({', '.join(parts)})"

    def convert(value: Any, name: str) -> tuple[Any, ...]:
        items = _as_items(value, name, allowed)
        if len(items) != len(parts):
            raise ParameterError(f"{name} must be {allowed}, not {value!r:.60}.")
        pairs = zip(parts.items(), items, strict=True)
        return tuple(kind.convert(item, f"{name}'s {part}") for (part, kind), item in pairs)

    return Kind(allowed, convert)


def listing(kind: Kind[T]) -> Kind[tuple[T, ...]]:
    """Any number of values of one kind."""
    allowed = f"a list, each a {kind.allowed}"
    return Kind(
        allowed,
        lambda value, name: tuple(
            kind.convert(v, f"Each of {name}") for v in _as_items(value, name, allowed)
        ),
    )


def or_word(word: str, kind: Kind[T]) -> Kind[T | str]:
    """A value of some kind, or one word that stands for none."""

    def convert(value: Any, name: str) -> T | str:
        if isinstance(value, str):
            return as_word(value, f"{name}, if it is a word,", [word])
        return kind.convert(value, name)

    return Kind(f"{word}, or {kind.allowed}", convert)


def options(names: tuple[str, ...], check: Callable[..., Any]) -> Kind[tuple[Any, ...]]:
    """A record whose parts are checked together."""
    parts = record(**dict.fromkeys(names, Kind("", lambda value, name: value)))
    return Kind(
        parts.allowed,
        lambda value, name: tuple(check(**dict(zip(names, parts.convert(value, name), strict=True)))),
    )


class Field(Generic[T]):
    """The declaration of one parameter, and the descriptor that guards it.

    `stored` is False for a field that is computed from others, or belongs to one machine. `shifts` marks ppm
    values that move with the reference. `when` tells whether the field matters, given the fields beside it.
    """

    def __init__(
        self,
        kind: Kind[T],
        default: Any,
        help: str,
        unit: str = "",
        *,
        stored: bool = True,
        shifts: bool = False,
        when: Callable[[Any], object] = lambda parameters: True,
    ) -> None:
        self.kind, self.default, self.help, self.unit = kind, default, help, unit
        self.stored, self.shifts, self.when = stored, shifts, when

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        return self if instance is None else instance.__dict__.get(self.name, self.default)  # type: ignore[return-value]

    def __set__(self, instance: Any, value: Any) -> None:
        instance.__dict__[self.name] = value if value is self.default else self.kind.convert(value, self.name)


def fields_of(owner: type) -> dict[str, Field[Any]]:
    return {name: field for name, field in vars(owner).items() if isinstance(field, Field)}


class Parameters:
    """A set of declared fields, and no others."""

    label: ClassVar[str]
    fields: ClassVar[dict[str, Field[Any]]]
    _stored: ClassVar[dict[str, Any]]  # the defaults of the stored fields

    def __init_subclass__(cls) -> None:
        cls.declare(fields_of(cls))

    @classmethod
    def declare(cls, fields: dict[str, Field[Any]]) -> None:
        """Make these the fields, in this order."""
        cls.fields = fields
        cls._stored = {name: field.default for name, field in fields.items() if field.stored}
        for name, field in fields.items():
            setattr(cls, name, field)

    def __init__(self, **values: Any) -> None:
        defaults = self._stored
        for name, value in values.items():
            if name not in defaults or value is not defaults[name]:
                setattr(self, name, value)

    def _unknown(self, name: str) -> UnknownFieldError:
        return UnknownFieldError(f"{self.label} has no field {name}. {did_you_mean(name, self.fields)}")

    def __getattr__(self, name: str) -> Any:
        raise self._unknown(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self.fields:
            raise self._unknown(name)
        super().__setattr__(name, value)

    def update(self, values: Mapping[str, Any]) -> None:
        """Set several fields, named in any case: all of them, or none if one is refused."""
        names = {name.lower(): name for name in self.fields}
        trial = self.copy()
        for name, value in values.items():
            setattr(trial, name if name in self.fields else names.get(name.lower(), name), value)
        vars(self).update(vars(trial))

    @classmethod
    def defaults(cls, *names: str) -> dict[str, Any]:
        """These fields with their defaults, which for a processing step mean off."""
        return {name: cls.fields[name].default for name in names}

    def changed(self, *names: str) -> list[str]:
        """Those of these fields that differ from their defaults."""
        return [name for name, default in self.defaults(*names).items() if getattr(self, name) != default]

    def as_dict(self) -> dict[str, Any]:
        """The stored fields and their values."""
        values = self._stored | vars(self)
        for name in values.keys() - self._stored.keys():
            del values[name]
        return values

    def restore(self, checked: Mapping[str, Any]) -> Self:
        """Set fields to values that as_dict gave, which need no check."""
        vars(self).update(checked)
        return self

    def copy(self) -> Self:
        # copy.copy asks for a missing attribute, and wording that error is slow.
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other.as_dict() == self.as_dict()

    def __repr__(self) -> str:
        rows = [(name, show(getattr(self, name)), f.unit, f.help) for name, f in self.fields.items()]
        return table([(self.label, "value", "unit", "meaning"), *rows])
