"""How in vivo data lie in a data set.

Each series dimension of SER runs over one or several row axes, which ACQUS(dim).ROWS names: transients,
coils, edit conditions, other rows, and the x, y and z of a grid. The water reference has the axes transient,
coil, x, y, z and time, without those of size one; only its number of transients is its own.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.history import CREATE
from nmrlab.model.parameters import Acqus, Disp, Proc
from nmrlab.model.state import settings_of

WATER_PPM = 4.65  # at body temperature; scanners put the carrier on it
GRID = ("x", "y", "z")
_GROUPS = (("transient",), ("coil",), ("edit", "other"), GRID)
_ORDER = [role for group in _GROUPS for role in group]
_NUCLEI = {"1H": (42.577, 0.005), "31P": (17.235, 0.01)}  # MHz a tesla, and how far a frequency may lie off
_MAGNETS = (
    1.5,
    2.89,
    3,
    4,
    4.7,
    7,
    7.05,
    9.4,
    10.5,
    11.72,
    14.1,
    16.44,
    17.6,
    18.8,
    21.1,
)  # tesla


class RowAxis(NamedTuple):
    role: str
    size: int
    dim: int


def row_axes(acquisitions: Iterable[Acqus]) -> list[RowAxis]:
    """The row axes of SER, slowest first, given ACQUS from dimension 1 on."""
    axes = []
    for dim, acqus in reversed(list(enumerate(acquisitions, 1))[1:]):
        roles, sizes = acqus.ROWS or ("other",), acqus.ROWS_shape or (acqus.TD,)
        if len(roles) != len(sizes) or math.prod(sizes) != acqus.TD:
            raise ParameterError(
                f"ACQUS({dim}).ROWS_shape must give one size for each of {roles}, and the sizes must multiply "
                f"to the {acqus.TD} rows of that dimension; it is {acqus.ROWS_shape}."
            )
        axes += [RowAxis(role, size, dim) for role, size in zip(roles, sizes, strict=True)]
    return axes


def nucleus_at(frequency: float) -> str:
    """1H or 31P if that resonates at so many MHz in a usual magnet; otherwise nothing."""
    fits = (
        name
        for name, (ratio, tolerance) in _NUCLEI.items()
        if any(math.isclose(frequency, ratio * tesla, rel_tol=tolerance) for tesla in _MAGNETS)
    )
    return next(fits, "")


def count(axes: Iterable[RowAxis], *roles: str) -> int:
    """How many rows the axes with these roles make together."""
    return math.prod(axis.size for axis in axes if axis.role in roles)


def standard_order(roles: Sequence[str]) -> list[int]:
    """The indices that sort row axes as transient, coil, edit, other, x, y, z."""
    return sorted(range(len(roles)), key=lambda index: _ORDER.index(roles[index]))


def grouped(ser: Array, axes: Sequence[RowAxis]) -> Array:
    """SER with five axes: transients, coils, other rows, voxels and time."""
    order = standard_order([axis.role for axis in axes])
    unfolded = ser.reshape(*(axis.size for axis in axes), -1).transpose(*order, -1)
    return unfolded.reshape(*(count(axes, *group) for group in _GROUPS), -1)


def condition_rows(axes: Sequence[RowAxis]) -> Array:
    """The numbers of the rows, as (all other axes, edit condition)."""
    edits = [index for index, axis in enumerate(axes) if axis.role == "edit"]
    rows = np.arange(math.prod(axis.size for axis in axes)).reshape([axis.size for axis in axes])
    return np.moveaxis(rows, edits, range(-len(edits), 0)).reshape(-1, count(axes, "edit"))


def _fold(axes: list[tuple[str, int]]) -> list[list[tuple[str, int]]]:
    """Share sorted row axes among the two series dimensions that SER can have."""
    if len(axes) <= 2:
        return [[axis] for axis in axes]
    summed = sum(role in ("transient", "coil") for role, _ in axes)
    return [part for part in (axes[:summed], axes[summed:]) if part]


def scan_data(
    fids: Array,
    roles: Sequence[str],
    sw: float,
    frequency: float,
    *,
    name: str,
    nucleus: str = "1H",
    carrier: float | None = None,
    water: Array | None = None,
    fields: Mapping[str, Any] | None = None,
    command: str = CREATE,
    arguments: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
) -> DataSet:
    """A data set of FIDs whose leading axes have these roles. Its recipe combines coils and averages.

    `sw` is in Hz, `frequency` is the carrier in MHz and `carrier` its ppm; `fields` go into ACQUS(1).
    """
    if carrier is None:
        carrier = WATER_PPM if nucleus in ("1H", "2H") else 0.0
    order = standard_order(roles)
    parts = _fold([(roles[index], fids.shape[index]) for index in order if fids.shape[index] > 1])
    shape = [math.prod(size for _, size in part) for part in parts]
    ser = np.ascontiguousarray(fids.transpose(*order, -1)).reshape(*shape, -1)
    direct = Acqus(TD=2 * ser.shape[-1], SW_h=sw, SFO1=frequency, NUC1=nucleus, INVIVO=True, **fields or {})
    direct.BF1 = frequency / (1 + carrier * 1e-6)
    present = {role for part in parts for role, _ in part}
    dimensions = [(direct, Proc(direct, 1, COMBINE="coil" in present, AVERAGE="transient" in present))]
    for dim, part in enumerate(reversed(parts), 2):
        names, sizes = zip(*part, strict=True)
        acqus = Acqus(TD=math.prod(sizes), ROWS=names, ROWS_shape=sizes if len(sizes) > 1 else ())
        dimensions.append((acqus, Proc(acqus, dim, INC="series")))
    return DataSet.from_measurement(
        ser,
        settings_of(name, "", Disp(), dimensions),
        command=command,
        arguments=arguments,
        notes=notes,
        water=water,
    )


def _coils_and_grid(axes: Sequence[RowAxis]) -> list[int]:
    return [count(axes, role) for role in ("coil", *GRID)]


def _describe(data: DataSet) -> str:
    coils, *grid = _coils_and_grid(row_axes(data.ACQUS))
    acqus = data.ACQUS(1)
    return (
        f"{coils} coil(s), {' x '.join(map(str, grid))} voxels and {acqus.TD // 2} points over "
        f"{acqus.SW_h:g} Hz at {acqus.SFO1:.2f} MHz"
    )


def with_reference(data: DataSet, reference: DataSet) -> DataSet:
    """A data set that was just made, with another one's water reference, or else its SER, as its own."""
    ours, theirs, axes = data.ACQUS(1), reference.ACQUS(1), row_axes(reference.ACQUS)
    if not (
        theirs.DOMAIN == "time"
        and not theirs.GRPDLY
        and _coils_and_grid(axes) == _coils_and_grid(row_axes(data.ACQUS))
        and theirs.TD >= ours.TD
        and math.isclose(theirs.SW_h, ours.SW_h, rel_tol=1e-4)
        and math.isclose(theirs.SFO1, ours.SFO1, rel_tol=1e-4)
    ):
        raise ParameterError(
            f"The water reference has {_describe(reference)}, and the data have {_describe(data)}. "
            "Give the unsuppressed FID of the same measurement, or no reference."
        )
    first, source = data.history.steps[0], reference.history.steps[0]
    notes = [*first.notes, *(note for note in source.notes if note not in first.notes)]
    if count(axes, "edit", "other") > 1:
        notes.append("The water reference has several conditions, and the first is used for all.")
    water = grouped(reference.SER, axes)[:, :, 0] if reference.water is None else reference.water
    water = water[..., : ours.TD // 2].reshape(-1, *_coils_and_grid(axes), ours.TD // 2)
    path = source.arguments.get("path")
    return DataSet.from_measurement(
        data.SER,
        data.settings(),
        command=first.command,
        arguments={**first.arguments, **({"ref": path} if path else {})},
        notes=notes,
        water=np.array(water.squeeze(), ndmin=1),
    )
