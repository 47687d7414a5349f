"""How a processing step is declared.

A subclass of VoxelStep, SamplingStep, LineStep, Weighting or SpectrumStep that has a `place` is a step. Its
docstring is its entry in the manual, and its Field attributes become fields of PROC.

A step hands out functions, and what they make is kept under a key of the function and all that it holds. So
give a function just the numbers that it needs: one that holds the whole PROC runs again at every change.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import FLAG, Field, fields_of
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.rows import count, row_axes
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers

LineFunction: TypeAlias = Callable[[Array], Array]  # new lines of lines along the last axis
SpectrumFunction: TypeAlias = Callable[[Array, Workers], Array]
S = TypeVar("S", bound="Step")

STEPS: list["Step"] = []  # in their order


class Step:
    """Fields of PROC, at a place in the order."""

    title: ClassVar[str]
    place: ClassVar[int]
    example: ClassVar[Mapping[str, Any]]  # fields that switch it on, for the manual and the contract test
    fields: ClassVar[dict[str, Field[Any]]]

    usual: ClassVar[Mapping[str, Any]] = {}  # fields that its switch in edp sets; without any, edp asks

    always = False  # every recipe has it, so it has settings and no switch
    costly = False  # its result is worth keeping
    direct_only = False  # its fields count in PROC(1) alone
    only_1d = False  # it is for 1D FIDs and series of them
    on_series = False  # it also applies along a dimension that is not transformed
    moves_points = False  # it drops or rearranges points of the spectrum, which then has no FID
    of_sample = False  # its fields describe one sample, so a recipe that is shared leaves them alone
    spiky = False  # it keeps large values and drops small ones, so noise looks like weak peaks

    def __init_subclass__(cls) -> None:
        if "place" not in vars(cls):
            return
        cls.fields = fields_of(cls)
        if taken := [name for name in cls.fields for step in STEPS if name in step.fields]:
            raise TypeError(f"Another step has declared {taken[0]}.")
        STEPS.append(cls())
        STEPS.sort(key=lambda step: (step.place, step.title))
        declare_fields()

    @property
    def switch(self) -> str:
        """The first field. Its default means off."""
        return next(iter(self.fields))

    def is_on(self, proc: Proc) -> bool:
        return bool(getattr(proc, self.switch) != self.fields[self.switch].default)

    def switch_off(self, proc: Proc) -> None:
        proc.update(Proc.defaults(self.switch))

    def applies(self, proc: Proc, procs: Sequence[Proc]) -> bool:
        """Whether edp offers it in this dimension. The `when` of its switch can narrow that."""
        misplaced = (
            (self.direct_only and proc.dim > 1)
            or (self.only_1d and any(other.mode != "series" for other in procs[1:]))
            or (proc.mode == "series" and not self.on_series)
            or (proc.mode == "spectrum" and self.place < Place.SPECTRUM)
        )
        return not misplaced and bool(self.fields[self.switch].when(proc))

    def parts(self, procs: Sequence[Proc]) -> Sequence["Step"]:
        """What edp shows as steps, each with its own switch."""
        return [self]

    def value(self, proc: Proc) -> Any:
        """That of the switch."""
        return getattr(proc, self.switch)

    def settings(self, proc: Proc) -> list[tuple[Field[Any], Any]]:
        """The fields that matter while it is on, with their values."""
        shown = [name for name, field in self.fields.items() if name == self.switch or field.when(proc)]
        return [(self.fields[name], getattr(proc, name)) for name in shown]

    def assigning(self, proc: Proc, field: Field[Any], value: Any) -> dict[str, Any]:
        """The arguments of edp that give the switch, or one of `settings`, a value."""
        return {field.name: value}

    def turning_on(self, earlier: Proc | None) -> dict[str, Any]:
        """The arguments of edp that switch it on, as it was in an `earlier` recipe if there is one."""
        if self.fields[self.switch].kind.allowed == FLAG.allowed:
            return {self.switch: True}
        return dict(self.usual) if earlier is None else {self.switch: self.value(earlier)}

    def turning_off(self, proc: Proc) -> dict[str, Any]:
        if self.fields[self.switch].kind.allowed == FLAG.allowed:
            return {self.switch: False}
        self.switch_off(off := proc.copy())
        return {name: value for name, value in off.as_dict().items() if value != getattr(proc, name)}

    def check(self, recipe: Recipe) -> None:
        """Refuse a recipe that has the step on and cannot run it."""

    def settle(self, data: DataSet, recipe: Callable[[], Recipe], workers: Workers) -> None:
        """Before every run, write into PROC what the step decides by itself."""

    def after_run(self) -> None:
        """Called after every run."""

    def for_phasing(self, proc: Proc) -> None:
        """Change PROC for the trial spectrum in which phases are sought."""
        # Models are slow and no help, and what cleans a spectrum would bend lines that are out of phase.
        if Place.MODEL <= self.place < Place.FID or self.place >= Place.WHOLE:
            self.switch_off(proc)

    def memory(self, procs: Sequence[Proc], itemsize: int) -> Iterator[tuple[int, str]]:
        """The bytes that it needs at least in these dimensions, and what to lower; `itemsize` is a real value's."""
        return iter(())


class Voxel(NamedTuple):
    """The FIDs of one voxel and of its water reference, each (transient, coil, time).

    `fids` has the transients of each edit condition in turn.
    """

    fids: Array
    water: Array | None
    conditions: int = 1
    place: int = 0  # in the grid, from 0

    @property
    def by_condition(self) -> Array:
        return self.fids.reshape(self.conditions, -1, *self.fids.shape[1:])


class VoxelStep(Step):
    """Works on all coils and transients of a voxel, before any dimension is processed."""

    costly = direct_only = only_1d = True
    sums = ""  # the role of the rows that it makes one of

    def applies(self, proc: Proc, procs: Sequence[Proc]) -> bool:
        return super().applies(proc, procs) and (
            not self.sums or count(row_axes(each.acqus for each in procs), self.sums) > 1
        )

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        raise NotImplementedError


class SamplingStep(Step):
    """Makes the evenly sampled rows of the recorded ones, once dimension 1 is a spectrum."""

    def on_samples(self, indirect: Sequence[Proc]) -> Callable[[Array, Array, Workers], None]:
        """A function that fills its second array from the first."""
        raise NotImplementedError


class LineStep(Step):
    """Works on each line along a dimension, in blocks."""

    from_time_zero = False  # it needs pure exponentials, with a digital filter's delay out of their way
    size_field = ""  # if it lengthens the FID, the field that says how far

    def on_lines(self, proc: Proc) -> LineFunction:
        """A function that leaves its input alone, and treats each line by itself."""
        raise NotImplementedError

    def functions(self, proc: Proc) -> list[LineFunction]:
        return [self.on_lines(proc)]

    def length(self, proc: Proc, points: int) -> int:
        """The length that it would make of a FID of `points`, if it has a size_field."""
        raise NotImplementedError


class Weighting(Step):
    """Multiplies the FID. The transform does that while it fills with zeros, which saves a pass."""

    corrects = (
        False  # it only suits the FID to a discrete transform, so a FID for other programs goes without it
    )

    def weights(self, proc: Proc) -> Callable[[], Array]:
        raise NotImplementedError


class SpectrumStep(Step):
    """Works on the finished spectrum, whose last axis is dimension 1. It may lie on disk, so go block by block."""

    distorts = True  # it would bend a line that is out of phase, so a preview of phases goes without it

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        """Functions to run in turn, given the dimensions in which it is on and the axes of all.

        One that works in place starts with `workers.writable(values)`.
        """
        raise NotImplementedError

    def axis_after(self, proc: Proc, axis: Axis) -> Axis:
        return axis

    def order_after(self, proc: Proc, order: tuple[int, ...]) -> tuple[int, ...]:
        return order


def declare_fields() -> None:
    """Give PROC the fields of all steps."""
    Proc.declare({name: field for step in STEPS for name, field in step.fields.items()})
    Proc.extensions = [(step.place, step.length) for step in declared(LineStep) if step.size_field]


def declared(kind: type[S], first: int = 0, stop: int = Place.WHOLE + 100) -> list[S]:
    """The steps of a kind from one place up to another."""
    return [step for step in STEPS if isinstance(step, kind) and first <= step.place < stop]


def in_use(kind: type[S], proc: Proc, first: int = 0, stop: int = Place.WHOLE + 100) -> list[S]:
    """Those of them that a recipe has on."""
    return [step for step in declared(kind, first, stop) if step.is_on(proc)]


def used_by(steps: Iterable[S], procs: Sequence[Proc]) -> Iterator[tuple[S, list[Proc]]]:
    """Each of the steps that is on somewhere, with the dimensions that have it on."""
    for step in steps:
        if using := [proc for proc in procs if step.is_on(proc)]:
            yield step, using


def without(recipe: Recipe, *kinds: type[Step]) -> Recipe:
    """The recipe with these steps switched off in dimension 1."""
    proc = recipe.procs()[0]
    for step in STEPS:
        if isinstance(step, kinds):
            step.switch_off(proc)
    return recipe.with_procs([proc])


def final_axis(proc: Proc) -> Axis:
    """The axis that MAT will have."""
    return reduce(lambda axis, step: step.axis_after(proc, axis), in_use(SpectrumStep, proc), proc.axis())


def window_of(proc: Proc) -> Array:
    """The weight that a recipe gives each point of the FID, without what only suits it to a discrete transform."""
    weights = (step.weights(proc)() for step in in_use(Weighting, proc) if not step.corrects)
    return reduce(np.multiply, weights, np.ones(proc.predicted_points()))
