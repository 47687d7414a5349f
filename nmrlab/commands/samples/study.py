"""The members of a set as the samples of a study: reading their spectra, and changing all in one step."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.samples.regions import covered
from nmrlab.commands.current import DataSets, recipe_of, run_all, workers
from nmrlab.commands.sets.members import members_of
from nmrlab.dsp.checks import Array, one_each
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.model.text import some_of
from nmrlab.pipeline.declaration import declared, without
from nmrlab.pipeline.process import process
from nmrlab.steps.samples.common import SampleStep

T = TypeVar("T")

_SAME_POINT = 0.01  # points


def _step(kind: type[SampleStep]) -> SampleStep:
    return declared(kind)[0]


def _shared(axis: Axis, other: Axis) -> bool:
    apart = max(abs(axis.first - other.first), abs(axis.last - other.last))
    return (axis.size, axis.nucleus) == (other.size, other.nucleus) and apart < _SAME_POINT * abs(axis.step)


class Study:
    """The processed 1D members of a set, which share an axis unless `any_axes` is given."""

    def __init__(self, command: str, data: DataSets, *, least: int = 1, any_axes: bool = False) -> None:
        self.command, self._given = command, members_of(data)
        self.members = [member for member in self._given if member.status != "not processed"]
        if len(self.members) < least:
            raise NMRLabError(
                f"{command} needs {least} or more spectra, and the set has {len(self.members)}. Read them with "
                "relist, and process them with xfall."
            )
        self.names, self.axis = [member.NAME for member in self.members], self.members[0].axis(1)
        for member in self.members:
            if member.spectrum.values.ndim > 1 or member.axis(1).unit != "ppm":
                raise NMRLabError(
                    f"{command} needs 1D spectra with a ppm scale, unlike {member.NAME} ({member.kind}). Choose the "
                    "members with data=[...]."
                )
            if member.outdated:
                raise NMRLabError(
                    f"The recipe of {member.NAME} has changed since it was run. Run xfall first."
                )
            if not (any_axes or _shared(self.axis, member.axis(1))):
                raise NMRLabError(
                    f"{command} needs a common axis, and {member.NAME} has other points than {self.names[0]}. Run "
                    "xfall, or choose the members with data=[...]."
                )
        if missing := [member.NAME for member in self._given if member.status == "not processed"]:
            warn(f"{command} leaves out what has no spectrum: {some_of(missing)}.")

    def used(self) -> Array:
        """Whether each point is excluded in no member."""
        mask = ~covered(self.axis, {region for member in self.members for region in member.PROC(1).EXCLUDE})
        if not mask.any():
            raise NMRLabError("Every point is excluded. Run exclude with other regions.")
        return mask

    def groups(self, groups: ArrayLike | None) -> list[str]:
        """A label for each member, of those for all that were given."""
        given = one_each("1" if groups is None else groups, "groups", len(self._given), "experiments")
        labels = dict(zip(self._given, given, strict=True))
        return [str(labels[member]) for member in self.members]

    def having(self, kind: type[SampleStep]) -> list[DataSet]:
        """The members whose recipe has a step on."""
        step = _step(kind)
        return [member for member in self.members if step.is_on(member.PROC(1)) and not member.by_hand]

    def each(
        self,
        function: Callable[[Array], T],
        *left_out: type[SampleStep],
        among: Sequence[DataSet] | None = None,
    ) -> list[T]:
        """What a function finds in each real spectrum, as it is without some steps."""
        again = {member for kind in left_out for member in self.having(kind)}
        with workers() as pool:
            one = replace(pool.local, threads=1, progress=lambda *_: None)

            def find(member: DataSet) -> T:
                spectrum = process(without(recipe_of(member), *left_out), one) if member in again else None
                return function((spectrum or member.spectrum).values.real)

            return pool.local.map(find, self.members if among is None else among, self.command)

    def _by_hand(self, member: DataSet, kind: type[SampleStep], fields: Mapping[str, Any]) -> Spectrum:
        """No recipe describes such a MAT, so the step works on it as it is."""
        proc, step = member.PROC(1).copy(), _step(kind)
        proc.update(fields)
        if not fields:
            raise NMRLabError(
                f"MAT of {member.NAME} was assigned by hand, so only undo can take a step back."
            )
        with workers() as pool:
            return replace(
                member.spectrum, values=step.function(proc, self.axis)(member.spectrum.values, pool)
            )

    def change(
        self,
        kind: type[SampleStep],
        fields: Sequence[Mapping[str, Any]] | None,
        *dropped: type[SampleStep],
        **arguments: Any,
    ) -> None:
        """Give each member its fields of a step, or switch it off, and drop others. All change, or none."""
        step = _step(kind)
        off = {name: field.default for one in (kind, *dropped) for name, field in one.fields.items()}
        own = dict(zip(self.members, fields or [{}] * len(self.members), strict=True))
        recipes: dict[DataSet, Recipe] = {}
        results: dict[DataSet, Spectrum] = {}
        for member in self.members:
            if member.by_hand:
                results[member] = self._by_hand(member, kind, own[member])
            else:
                (proc := member.PROC(1).copy()).update({**off, **own[member]})
                recipes[member] = recipe_of(member).with_procs([proc])
        for member, result in zip(recipes, run_all(list(recipes.values())), strict=True):
            if isinstance(result, NMRLabError):
                raise NMRLabError(f"{self.command} changed nothing, because of {member.NAME}. {result}")
            results[member] = result
        batch = os.urandom(8).hex()
        for member in self.members:
            with member.step(self.command, (), batch, **arguments):
                if member in recipes or not step.of_sample:
                    member.PROC(1).update({**off, **own[member]})
                member.set_spectrum(results[member], recipes.get(member))

    def named(self, chosen: Array) -> str:
        """The members that a mask selects, for a message."""
        return some_of(np.array(self.names)[chosen].tolist())


def is_off(value: object) -> bool:
    return isinstance(value, str) and value.lower() == "off"
