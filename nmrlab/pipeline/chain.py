"""The functions that the recipe of one dimension runs on its lines, one after the other."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby
from typing import Any, NamedTuple

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.delay import with_delay, without_delay
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.declaration import LineFunction, LineStep, Step, in_use


def apply(functions: Sequence[LineFunction], lines: Array) -> Array:
    for function in functions:
        lines = function(lines)
    return lines


class Built:
    """The line function that make(...) returns. It is made when first needed, and keyed by those arguments."""

    def __init__(self, make: Callable[..., LineFunction], *args: Any, **kwargs: Any) -> None:
        self._make = partial(make, *args, **kwargs)

    @cached_property
    def _function(self) -> LineFunction:
        return self._make()

    def __call__(self, lines: Array) -> Array:
        return self._function(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return Built, (self._make,)


@dataclass(frozen=True)
class Joint:
    """Stands for a function that has to see all lines first: `learn` makes that function from their blocks."""

    learn: Callable[[Iterable[Array]], LineFunction]

    def __call__(self, lines: Array) -> Array:
        return self.learn([lines])(lines)


def learned(functions: Sequence[LineFunction], blocks: Callable[[], Iterable[Array]]) -> list[LineFunction]:
    """The functions, with each joint one replaced by what it learns from the lines that reach it."""
    ready: list[LineFunction] = []
    for function in functions:
        ready.append(
            function.learn(map(partial(apply, ready), blocks())) if isinstance(function, Joint) else function
        )
    return ready


def naming(field: str, proc: Proc, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """What calls function(lines, ...), and whose errors say which field to change."""
    name = f"PROC({proc.dim}).{field}"

    def named(lines: Any) -> Any:
        try:
            return function(lines, *args, **kwargs)
        except ParameterError as error:
            raise ParameterError(f"{name} cannot be applied. {error}") from None

    return named


def upright(function: LineFunction, proc: Proc) -> LineFunction:
    """A function for FIDs whose positive frequencies end at higher ppm, made to follow REVERT."""
    return (lambda lines: function(lines.conj()).conj()) if proc.REVERT else function


class Link(NamedTuple):
    """Functions that belong together; if what they make is worth keeping, the length of those FIDs."""

    functions: list[LineFunction]
    kept_points: int = 0


def _check(proc: Proc) -> None:
    if proc.mode == "spectrum":
        for step in in_use(Step, proc, Place.RECORDED, Place.SPECTRUM):
            raise ParameterError(
                f"PROC({proc.dim}).{step.switch} needs a FID, but this data set was read as a finished spectrum. "
                f"Set it back to {step.fields[step.switch].default!r}, or read the raw data."
            )
    elif proc.acqus.filter_points * proc.samples_per_dwell >= proc.time_points():
        raise ParameterError(
            f"Dimension {proc.dim} uses {proc.time_points()} points, and the digital filter alone takes "
            f"{proc.acqus.filter_points}. Raise ZF or TDeff."
        )


def links(proc: Proc, first: int = Place.RECORDED, stop: int = Place.WHOLE) -> list[Link]:
    """The steps of a dimension from one place up to another."""
    _check(proc)
    delay = proc.acqus.GRPDLY if proc.mode == "complex" else 0.0
    result = []
    for (_, undelayed), group in groupby(
        in_use(LineStep, proc, first, stop),
        lambda step: (step.place // 100, step.from_time_zero and delay > 0),
    ):
        steps = list(group)
        if undelayed:
            before, after = proc.points_before(steps[0].place), proc.points_before(steps[-1].place + 1)
            functions: list[LineFunction] = [
                partial(without_delay, delay=delay, points=before - proc.acqus.filter_points),
                *(function for step in steps for function in step.functions(proc)),
                partial(with_delay, delay=delay, points=after),
            ]
            result.append(Link(functions, after))
            continue
        for step in steps:
            points = proc.points_before(step.place + 1) if step.costly and step.place < Place.WINDOW else 0
            result += [Link([function], points) for function in step.functions(proc)]
    return result


def chain(proc: Proc, first: int, stop: int) -> LineFunction:
    """Those steps as one function."""
    return partial(apply, [function for link in links(proc, first, stop) for function in link.functions])
