"""Immutable snapshots of a data set. They share arrays, so keeping many is cheap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.rearrange import reorder
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Acqus, Dimensions, Disp, Proc
from nmrlab.model.storage import Deferred, Storage, loaded, on_disk, pieces
from nmrlab.model.table import Table

# Values by section and field. The sections are "" (NAME and COMMENT), "DISP", "ACQUS(1)", "PROC(1)" and so
# on: a section and a field together spell the attribute of a data set.
Settings: TypeAlias = Mapping[str, Mapping[str, Any]]

_ROUNDING = 1e-6  # of the largest value


def dimensions_of(settings: Settings, ndim: int) -> Dimensions:
    """New ACQUS and PROC for each dimension; a field that the settings lack has its default."""
    acquisitions = [Acqus(**settings[f"ACQUS({dim})"]) for dim in range(1, ndim + 1)]
    return [
        (acqus, Proc(acqus, dim, **settings[f"PROC({dim})"])) for dim, acqus in enumerate(acquisitions, 1)
    ]


def settings_of(name: str, comment: str, disp: Disp, dimensions: Dimensions) -> Settings:
    settings = {"": {"NAME": name, "COMMENT": comment}, "DISP": disp.as_dict()}
    for dim, (acqus, proc) in enumerate(dimensions, 1):
        settings[f"ACQUS({dim})"] = acqus.as_dict()
        settings[f"PROC({dim})"] = proc.as_dict()
    return settings


def differences(old: Settings, new: Settings) -> list[tuple[str, Any]]:
    """Each attribute that changed, such as "PROC(1).LB", with its new value."""
    return [
        (f"{section}.{name}".lstrip("."), value)
        for section, fields in new.items()
        for name, value in fields.items()
        if old[section][name] != value
        # Assigning a phase switches AUTOPHASE off, so it has to be said again.
        or (name == "AUTOPHASE" and value and any(old[section][key] != fields[key] for key in ("PH0", "PH1")))
    ]


class _Lazy:
    """A dataclass field that also takes a Deferred array, and reads it when the field is used."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Array:
        return loaded(vars(instance)[self.name])

    def __set__(self, instance: Any, value: Array | Deferred) -> None:
        vars(instance)[self.name] = value


def held(snapshot: "Spectrum | Recipe | State") -> Array | Deferred:
    """A snapshot's MAT or SER without reading it, for its size or identity."""
    array = vars(snapshot)["values" if isinstance(snapshot, Spectrum) else "ser"]
    return array.peek() if isinstance(array, Deferred) else array


def rehouse(snapshots: "Sequence[Spectrum | Recipe | State]", storage: Storage, to_disk: bool) -> None:
    """Swap the arrays that are not where they should be for copies in a storage. Shared ones stay shared."""
    arrays = {id(held(item)): held(item) for item in snapshots if on_disk(held(item)) != to_disk}
    moved = {key: storage.copy(loaded(array)) for key, array in arrays.items()}
    for array in moved.values():
        array.flags.writeable = False
    for item in snapshots:
        vars(item)["values" if isinstance(item, Spectrum) else "ser"] = moved.get(id(held(item)), held(item))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """MAT with its axes. Dimensions of SER that were summed, the outermost ones, have none."""

    values: Array
    axes: tuple[Axis, ...]  # axes[0] belongs to dimension 1
    order: tuple[int, ...]  # the dimensions from the last array axis to the first

    def __post_init__(self) -> None:
        if isinstance(values := held(self), np.ndarray):
            values.flags.writeable = False

    def array_axis(self, dim: int) -> int:
        return len(self.order) - 1 - self.order.index(dim)

    @property
    def frequencies(self) -> tuple[float, ...]:
        """MHz at 0 ppm, for each dimension that has a ppm scale."""
        return tuple(axis.frequency for axis in self.axes if axis.unit == "ppm")

    def same_as(self, other: "Spectrum") -> bool:
        """Whether only the reference, the order of the axes and rounding tell the two apart."""
        if len(self.axes) != len(other.axes) or not all(map(Axis.same_points, self.axes, other.axes)):
            return False
        if held(self) is held(other):
            return True
        ours, theirs = self.values, reorder(other.values, self.order, other.order)
        parts = ((ours[piece], theirs[piece]) for piece in pieces(ours.shape, ours.itemsize))
        change, top = np.max([(abs(one - two).max(), abs(one).max()) for one, two in parts], axis=0)
        return bool(change <= _ROUNDING * top)


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that is needed to make a spectrum."""

    ser: Array
    settings: Settings
    precision: str
    water: Array | None = None  # the water reference of in vivo data

    def dimensions(self) -> Dimensions:
        """New ACQUS and PROC for each dimension."""
        dims = range(1, held(self).ndim + 1)
        acquisitions = {dim: Acqus().restore(self.settings[f"ACQUS({dim})"]) for dim in dims}
        return [
            (one, Proc(one, dim).restore(self.settings[f"PROC({dim})"])) for dim, one in acquisitions.items()
        ]

    def procs(self) -> list[Proc]:
        return [proc for _, proc in self.dimensions()]

    def with_procs(self, procs: Sequence[Proc]) -> "Recipe":
        """The recipe with these in place of its own."""
        return replace(self, settings={**self.settings, **{f"PROC({p.dim})": p.as_dict() for p in procs}})

    @property
    def repeatable(self) -> bool:
        """Whether its settings alone fix the spectrum, as they do unless it names code of a user's."""
        return not any(proc.user_steps() for proc in self.procs())

    def same_as(self, other: "Recipe") -> bool:
        """Whether both make the same spectrum of the same measurement."""
        sections = (name for name in self.settings if name.startswith(("ACQUS", "PROC")))
        return (
            held(self) is held(other)
            and self.precision == other.precision
            and all(self.settings[name] == other.settings[name] for name in sections)
        )


@dataclass(frozen=True, eq=False)
class State:
    """A data set at one moment.

    `origin` is the recipe that made MAT, which may be older than `settings`; or MAT itself, if it was
    assigned by hand; or None before processing. States whose MAT differs at most by its reference and the order
    of its axes share an `edition`.
    """

    ser: Array
    settings: Settings
    origin: Recipe | Spectrum | None
    tables: Mapping[str, Table] = field(default_factory=dict)
    edition: str = ""


# Set after the classes are made, since dataclass would take a descriptor for a default value.
for _class, _name in ((Spectrum, "values"), (Recipe, "ser"), (State, "ser")):
    setattr(_class, _name, _Lazy(_name))


def td_of(ser: Array, dim: int, domain: str) -> int:
    """The TD that describes this dimension of SER."""
    return ser.shape[-dim] * (2 if dim == 1 and domain == "time" else 1)


def set_sizes(ser: Array, dimensions: Dimensions) -> None:
    """Make each TD describe SER."""
    for dim, (acqus, _) in enumerate(dimensions, 1):
        acqus.TD = td_of(ser, dim, acqus.DOMAIN)
