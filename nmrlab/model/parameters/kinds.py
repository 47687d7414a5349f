"""The kinds of value that only PROC's fields take."""

from numbers import Real
from typing import Any, TypeVar

from nmrlab.dsp.baseline.methods import Flatt, as_flatt
from nmrlab.dsp.checks import as_flag, as_integer, as_word
from nmrlab.dsp.hankel.rank import MAX_RANK, RULES
from nmrlab.dsp.transform.rearrange import dimension_order
from nmrlab.dsp.wavelets.shrinkage import Shrinkage, as_shrinkage
from nmrlab.dsp.wavelets.wavewat import Wavewat, as_wavewat
from nmrlab.errors import ParameterError
from nmrlab.model.fields import FLAG, SIZE, Kind, choice, integer, number, record

T = TypeVar("T")

_ANY: Kind[Any] = Kind("", lambda value, name: value)
_RANGE = record(first=SIZE, last=SIZE)


def or_word(word: str, kind: Kind[T]) -> Kind[T | str]:
    """A value of some kind, or one word that stands for none."""

    def convert(value: Any, name: str) -> T | str:
        if isinstance(value, str):
            return as_word(value, f"{name}, if it is a word,", [word])
        return kind.convert(value, name)

    return Kind(f"{word}, or {kind.allowed}", convert)


def _options(names: tuple[str, ...], check: Any) -> Kind[tuple[Any, ...]]:
    """A record whose parts are checked together."""
    parts = record(**dict.fromkeys(names, _ANY))
    return Kind(
        parts.allowed,
        lambda value, name: tuple(check(**dict(zip(names, parts.convert(value, name), strict=True)))),
    )


_SHRINKAGE = _options(Shrinkage._fields, lambda **options: as_shrinkage(Shrinkage(), **options))


def _as_denoising(value: Any, name: str) -> tuple[Any, ...] | str:
    if hasattr(value, "__len__") and not isinstance(value, str):
        return _SHRINKAGE.convert(value, name)
    return tuple(Shrinkage()) if as_flag(value, f"{name}, unless it is {_SHRINKAGE.allowed},") else "off"


def _as_strip(value: Any, name: str) -> tuple[int, ...]:
    first, last = _RANGE.convert(value, name)
    if (first, last) != (0, 0) and not 1 <= first <= last:
        raise ParameterError(f"{name} must be (first, last) counted from 1, or (0, 0) for all; not {value}.")
    return first, last


def signals(least: int) -> Kind[int | str]:
    """A number of singular values, or the rule that finds it."""
    count, rule = integer(least, MAX_RANK), choice(*RULES)
    return Kind(
        f"{count.allowed}, {rule.allowed}",
        lambda value, name: (rule if isinstance(value, str) else count).convert(value, name),
    )


def _as_autophase(value: Any, name: str) -> bool:
    """NMRLab's 4 and 5 named two methods."""
    return as_flag((isinstance(value, Real) and value in (4, 5)) or value, name)


def _as_order(value: Any, name: str) -> int:
    digits = as_integer(value, name, 0, 321)
    if digits:
        dimension_order(digits, len(str(digits)))
    return digits


WAVEWAT = _options(Wavewat._fields, as_wavewat)
FLATT_OPTIONS = _options(Flatt._fields, as_flatt)
DENOISING = Kind(f"off, on, or {_SHRINKAGE.allowed}", _as_denoising)
PPM_RANGE = or_word("all", record(first=number(), last=number()))
POINT_RANGE = Kind(_RANGE.allowed, _as_strip)
AUTOMATIC = Kind(FLAG.allowed, _as_autophase)
DIMENSION_ORDER = Kind("0, or digits such as 132", _as_order)
