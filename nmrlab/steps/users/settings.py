"""The settings of a user's function, checked as its annotations and defaults say."""

import inspect
import numbers
import types
import typing
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nmrlab.errors import ParameterError
from nmrlab.model.fields import FLAG, TEXT, Kind, integer, listing, number

_NUMBER = Kind(
    "number",
    lambda value, name: (integer() if isinstance(value, numbers.Integral) else number()).convert(value, name),
)
_BY_TYPE: dict[object, Kind[Any]] = {bool: FLAG, int: integer(), float: number(), str: TEXT}


def _as_plain(value: Any, name: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, tuple | list | range):
        return tuple(_as_plain(item, name) for item in value)
    if isinstance(value, str | numbers.Real):
        return (TEXT if isinstance(value, str) else _NUMBER).convert(value, name)
    raise ParameterError(
        f"{name} is saved with the recipe, so it must be {PLAIN.allowed}; not {value!r:.60}."
    )


PLAIN = Kind("a real number, text, True, False, None or a list of those", _as_plain)


def _one_of(values: tuple[Any, ...]) -> Kind[Any]:
    allowed = ", ".join(map(str, values))

    def convert(value: Any, name: str) -> Any:
        for known in values:
            if str(known).lower() == str(value).lower():
                return known
        raise ParameterError(f"{name} must be one of {allowed}; not {value!r:.60}.")

    return Kind(allowed, convert)


def _or_none(kind: Kind[Any]) -> Kind[Any]:
    return Kind(
        f"{kind.allowed}, or None", lambda value, name: None if value is None else kind.convert(value, name)
    )


def _annotated(hint: Any) -> Kind[Any]:
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin is typing.Literal:
        return _one_of(parts)
    if origin in (typing.Union, types.UnionType) and len(parts) == 2 and type(None) in parts:
        return _or_none(_annotated(next(part for part in parts if part is not type(None))))
    if origin in (list, tuple, Sequence):
        return listing(_annotated(parts[0]) if len(set(parts) - {...}) == 1 else PLAIN)
    return _BY_TYPE.get(origin, PLAIN) if isinstance(origin, type) else PLAIN


def kind_of(parameter: inspect.Parameter, function: Callable[..., Any]) -> Kind[Any]:
    """What a parameter takes. Without an annotation, a whole default allows any number."""
    hint, default = parameter.annotation, parameter.default
    if isinstance(hint, str):  # as after `from __future__ import annotations`
        try:
            holder = types.SimpleNamespace(__annotations__={"hint": hint})
            hint = typing.get_type_hints(holder, function.__globals__)["hint"]
        except (NameError, AttributeError, TypeError, SyntaxError):
            return PLAIN
    if hint is parameter.empty:
        return _NUMBER if type(default) is int else _annotated(type(default))
    return _or_none(_annotated(hint)) if default is None else _annotated(hint)
