"""Immutable snapshots of a data set. They share arrays, so keeping many is cheap."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from nmrlab.dsp.checks import Array
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Acqus, Disp, Proc

# Values by section and field. The sections are "" (NAME and COMMENT), "DISP", "ACQUS(1)", "PROC(1)" and so
# on: a section and a field together spell the attribute of a data set.
Settings: TypeAlias = Mapping[str, Mapping[str, Any]]


def dimensions_of(settings: Settings, ndim: int) -> list[tuple[Acqus, Proc]]:
    """New ACQUS and PROC for each dimension; a field that the settings lack has its default."""
    acquisitions = [Acqus(**settings[f"ACQUS({dim})"]) for dim in range(1, ndim + 1)]
    return [
        (acqus, Proc(acqus, dim, **settings[f"PROC({dim})"])) for dim, acqus in enumerate(acquisitions, 1)
    ]


def settings_of(name: str, comment: str, disp: Disp, dimensions: list[tuple[Acqus, Proc]]) -> Settings:
    settings = {"": {"NAME": name, "COMMENT": comment}, "DISP": disp.as_dict()}
    for dim, (acqus, proc) in enumerate(dimensions, 1):
        settings[f"ACQUS({dim})"] = acqus.as_dict()
        settings[f"PROC({dim})"] = proc.as_dict()
    return settings


def differences(old: Settings, new: Settings) -> list[tuple[str, Any]]:
    """Each attribute that changed, such as "PROC(1).LB", with its new value."""
    return [
        (f"{section}.{field}".lstrip("."), value)
        for section, fields in new.items()
        for field, value in fields.items()
        if old[section][field] != value
    ]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """MAT with its axes."""

    values: Array
    axes: tuple[Axis, ...]  # axes[0] belongs to dimension 1
    order: tuple[int, ...]  # the dimensions from the last array axis to the first

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def array_axis(self, dim: int) -> int:
        return self.values.ndim - 1 - self.order.index(dim)


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that is needed to make a spectrum."""

    ser: Array
    settings: Settings
    precision: str

    def dimensions(self) -> list[tuple[Acqus, Proc]]:
        return dimensions_of(self.settings, self.ser.ndim)


@dataclass(frozen=True, eq=False)
class State:
    """A data set at one moment.

    `origin` is the recipe that made MAT, which may be older than `settings`; or MAT itself, if it was
    assigned by hand; or None before processing.
    """

    ser: Array
    settings: Settings
    origin: Recipe | Spectrum | None
