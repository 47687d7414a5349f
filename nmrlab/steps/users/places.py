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


class _Users(Step):
    where: str
    costly = True
    ran: set[UserFunction]

    def __init__(self) -> None:
        self.ran = set()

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

    USER_FID = Field(_STEPS, (), "Your steps on the FID, with their settings", when=lambda proc: False)

    def functions(self, proc: Proc) -> list[LineFunction]:
        index = np.arange(proc.predicted_points()) / proc.samples_per_dwell - proc.acqus.filter_points
        return [upright(call, proc) for call in self.calls(proc, index / proc.acqus.SW_h)]


def _along(values: Array, workers: Workers, call: LineFunction, dim: int) -> Array:
    return workers.along(call, values, values.ndim - dim, values.shape[-dim], f"dimension {dim}")


class OnSpectra(_Users, SpectrumStep):
    """Runs the steps that you declared with @step("spectrum") on the phased spectrum, dimension 1 first."""

    title, place, example, where = "your steps on the spectrum", Place.WHOLE + 20, {}, "spectrum"

    USER_SPECTRUM = Field(
        _STEPS, (), "Your steps on the spectrum, with their settings", when=lambda proc: False
    )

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
