"""The two places in the recipe where users' steps run. A recipe holds their names and settings, never code."""

import keyword
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import TEXT, Field, Kind, listing, record
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import upright
from nmrlab.pipeline.declaration import (
    LineFunction,
    LineStep,
    SpectrumFunction,
    SpectrumStep,
    Step,
    declare_fields,
)
from nmrlab.steps.users.function import FIELDS, UserField, UserFunction
from nmrlab.steps.users.settings import PLAIN

DECLARED: dict[str, UserFunction] = {}


def _as_name(value: Any, name: str) -> str:
    if not TEXT.convert(value, name).isidentifier() or keyword.iskeyword(value):
        raise ParameterError(f"{name} must be a Python name, not {value!r:.60}.")
    return value


_NAME = Kind("name", _as_name)
_STEPS = listing(record(name=_NAME, settings=listing(record(name=_NAME, value=PLAIN))))


def unknown(name: str, place: str = "") -> NMRLabError:
    return NMRLabError(
        f"The recipe has the step {name}, which is not declared here: a file holds a step's name and settings, "
        f"never its code. Declare it with @step({place and repr(place)})"
        + (f", or take it out of {FIELDS[place]} in PROC." if place else ".")
    )


class _Single(Step):
    """One user's step as edp shows it, with a field for each setting. It may be one that is not declared here."""

    def __init__(self, name: str, among: str) -> None:
        self.among, self.user = among, DECLARED.get(name)
        missing = Field(TEXT, "off", "Not declared here, so it can only be switched off")
        missing.name = name
        vars(self).update(title=name, fields={name: Proc.fields[name] if self.user else missing})

    def _given(self, proc: Proc) -> dict[str, Any]:
        return dict(dict(getattr(proc, self.among))[self.title])

    def is_on(self, proc: Proc) -> bool:
        return self.title in dict(getattr(proc, self.among))

    def applies(self, proc: Proc, procs: Sequence[Proc]) -> bool:
        modes = ("series", "spectrum") if self.among == FIELDS["fid"] else ("series",)
        return self.user is not None and proc.mode not in modes

    def value(self, proc: Proc) -> Any:
        return (tuple(self._given(proc).values()) or "on") if self.is_on(proc) else "off"

    def settings(self, proc: Proc) -> list[tuple[Field[Any], Any]]:
        own, found = self.fields[self.title], []
        for name, value in self._given(proc).items():
            known = self.user.parameters.get(name) if self.user else None
            default = "none" if known is None or known.default is known.empty else known.default
            field = Field(self.user.kinds.get(name, PLAIN) if self.user else PLAIN, default, own.help)
            field.name = name
            found.append((field, value))
        return found or [(own, "on")]

    def assigning(self, proc: Proc, field: Field[Any], value: Any) -> dict[str, Any]:
        if self.user is None:
            raise unknown(self.title)
        return {
            self.title: value if field is self.fields[self.title] else self._given(proc) | {field.name: value}
        }

    def turning_on(self, earlier: Proc | None) -> dict[str, Any]:
        if earlier is not None:
            return {self.title: self._given(earlier)}
        needed = self.user and any(each.default is each.empty for each in self.user.parameters.values())
        return {} if needed else {self.title: "on"}

    def turning_off(self, proc: Proc) -> dict[str, Any]:
        others = [each for each in getattr(proc, self.among) if each[0] != self.title]
        return {self.title: "off"} if self.user else {self.among: others}


class _Users(Step):
    where: str
    costly = True
    ran: set[UserFunction]

    def __init__(self) -> None:
        self.ran = set()

    def parts(self, procs: Sequence[Proc]) -> Sequence[Step]:
        used = [name for proc in procs for name, _ in getattr(proc, self.switch)]
        others = [name for name, user in DECLARED.items() if user.place == self.where]
        return [_Single(name, self.switch) for name in dict.fromkeys(used + others)]

    def calls(self, proc: Proc, scale: Array) -> Iterator[LineFunction]:
        if proc.mode == "series":
            raise ParameterError(
                f"Dimension {proc.dim} is a series. Set PROC({proc.dim}).{self.switch} = ()."
            )
        for name, settings in getattr(proc, self.switch):
            if (user := DECLARED.get(name)) is None or user.place != self.where:
                raise unknown(name, self.where)
            user.refresh()
            self.ran.add(user)
            given = scale if user.takes_scale else np.empty(0)
            yield partial(user, dim=proc.dim, scale=given, settings=user.settings(dict(settings)))

    def after_run(self) -> None:
        users, self.ran = self.ran, set()
        for user in list(users):
            user.accept_state()


class OnFids(_Users, LineStep):
    """Runs the steps that you declared with @step("fid"), in the order in which they were switched on."""

    title, place, example, where = "your steps on the FID", Place.FID, {}, "fid"

    USER_FID = Field(_STEPS, (), "Your steps on the FID, with their settings")

    def functions(self, proc: Proc) -> list[LineFunction]:
        index = np.arange(proc.predicted_points()) / proc.samples_per_dwell - proc.acqus.filter_points
        return [upright(call, proc) for call in self.calls(proc, index / proc.acqus.SW_h)]


def _along(values: Array, workers: Workers, call: LineFunction, dim: int) -> Array:
    return workers.along(call, values, values.ndim - dim, values.shape[-dim], f"dimension {dim}")


class OnSpectra(_Users, SpectrumStep):
    """Runs the steps that you declared with @step("spectrum") on the phased spectrum, dimension 1 first."""

    title, place, example, where = "your steps on the spectrum", Place.WHOLE + 20, {}, "spectrum"

    USER_SPECTRUM = Field(_STEPS, (), "Your steps on the spectrum, with their settings")

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        return [
            partial(_along, call=call, dim=proc.dim)
            for proc in procs
            for call in self.calls(proc, axes[proc.dim - 1].values)
        ]


def forget(name: str) -> None:
    if DECLARED.pop(name, None):
        delattr(Proc, name)
        for kind in (OnFids, OnSpectra):
            kind.fields.pop(name, None)
        declare_fields()


def declare(user: UserFunction) -> None:
    """Add a user's step, or replace the one of its name."""
    forget(_as_name(user.name, "A step's name"))
    if hasattr(Proc, user.name) or user.name in ("dim", "data", "acqus") or user.name.startswith("_"):
        raise ParameterError(
            f"PROC has its own {user.name}, so a step cannot have that name. Rename the function."
        )
    DECLARED[user.name] = user
    (OnFids if user.place == "fid" else OnSpectra).fields[user.name] = UserField(user)
    declare_fields()
