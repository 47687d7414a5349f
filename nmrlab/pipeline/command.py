"""How a step declares its command. The package `commands` makes the command that users call of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import STEPS, Step
from nmrlab.pipeline.process import process

F = TypeVar("F", bound=Callable[..., None])


@dataclass
class Change:
    """A change of a data set's recipe in some dimensions, within one step of its history."""

    data: DataSet
    workers: Workers
    precision: str
    procs: Sequence[Proc] = ()
    finished: bool = field(default=False, init=False)  # MAT needs no further run

    @property
    def proc(self) -> Proc:
        return self.procs[0]

    def set(self, **fields: Any) -> None:
        """Set, in each dimension, the fields whose value is not None."""
        for proc in self.procs:
            set_given(proc, **fields)

    def recipe(self) -> Recipe:
        return Recipe(self.data.SER, self.data.settings(), self.precision, self.data.water)

    def run(self) -> None:
        """Bring MAT up to date."""
        for step in STEPS:
            step.settle(self.data, self.recipe, self.workers)
        recipe = self.recipe()
        self.data.set_spectrum(process(recipe, self.workers), recipe)

    def finish_with(self, spectrum: Spectrum, recipe: Recipe | None = None) -> None:
        """Replace MAT without running the recipe."""
        self.data.set_spectrum(spectrum, recipe)
        self.finished = True


def set_given(proc: Proc, **fields: Any) -> None:
    """Set the fields whose value is not None."""
    proc.update({name: value for name, value in fields.items() if value is not None})


def spectral(data: DataSet, dim: int) -> Proc:
    """The recipe of a dimension that is transformed."""
    proc = data.PROC(dim)
    if proc.mode == "series":
        raise ParameterError(
            f"Dimension {dim} is a series, which is not transformed. Choose another, or set its INC."
        )
    return proc


def overridden(old: Sequence[Any], *new: Any) -> list[Any]:
    """The old values, each replaced by its new one unless that is None."""
    return [was if now is None else now for was, now in zip(old, new, strict=True)]


@dataclass(frozen=True)
class Command:
    """See `command`."""

    body: Callable[..., None]
    switch_off: Callable[[Proc], None] | None
    on_array: Callable[..., Any] | None = None
    dim: Literal["one", "several", "all", "none"] = "one"
    on: bool = False
    positional: str = ""
    on_series: bool = False
    topic: str = ""


COMMANDS: dict[str, Command] = {}


def command(
    kind: type[Step],
    on_array: Callable[..., Any] | None = None,
    *,
    topic: str = "Processing",
    dim: Literal["one", "several", "all", "none"] = "one",
    on: bool = False,
    positional: str = "",
    off: bool | Callable[[Proc], None] = True,
) -> Callable[[F], F]:
    """Declare body(change, ...) as a command of a step. Its name, arguments and docstring are the command's.

    The body sets fields; the recipe then runs, and the call is recorded. With an array first, `on_array` is
    called instead. The command gets `data=`, and `dim=` for "one" dimension, for "several" with 1 as the
    default, or for several with "all" as the default; with "none" it works on PROC(1). "off" as the first
    argument switches the step off, or calls `off`. With `on` there is an argument on=False for that too. Both are
    keywords, but for the one named in `positional`.
    """
    step = next(step for step in STEPS if isinstance(step, kind))

    def declare(body: F) -> F:
        switch_off = off if callable(off) else step.switch_off if off else None
        COMMANDS[body.__name__] = Command(
            body, switch_off, on_array, dim, on, positional, step.on_series, topic
        )
        return body

    return declare
