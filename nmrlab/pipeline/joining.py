"""The in vivo steps that join rows: coils, transients and the water reference. They run before all others."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import transients
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.model.rows import GRID, RowAxis, count, grouped, row_axes, standard_order
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.invivo import ON_PEAKS, is_proton

JOINING = ("COMBINE", "ALIGN", "AVERAGE", "ECC")
_VOXELS_A_TASK = 16


class Voxel(NamedTuple):
    """The FIDs of one voxel and of its water reference, each (transient, coil, time)."""

    fids: Array
    water: Array | None


def _aligned(fids: Array, scale: Scale, on_metabolites: bool) -> Array:
    """Coils that are still apart are aligned one by one."""
    return np.stack([transients.aligned(coil, scale, on_metabolites) for coil in fids.swapaxes(0, 1)], axis=1)


def joining_steps(voxel: Voxel, acqus: Acqus, proc: Proc) -> Iterator[tuple[str, Voxel]]:
    """The name and the result of each step that has something to do."""
    fids, water = (None if array is None else array.astype(complex) for array in voxel)
    assert fids is not None
    scale = proc.fid_scale
    if proc.COMBINE and fids.shape[1] > 1:
        weights = transients.coil_weights(fids, fids if water is None else water)[None]
        fids, water = weights @ fids, None if water is None else weights @ water
        yield "coil combination", Voxel(fids, water)
    if water is not None and (proc.ECC or proc.ALIGN):
        water = _aligned(water, scale, False).mean(0, keepdims=True)
    if proc.ALIGN and len(fids) > 1:
        fids = _aligned(fids, scale, is_proton(acqus) and not proc.REVERT)
        yield "alignment", Voxel(fids, water)
    if proc.AVERAGE and len(fids) > 1:
        fids = fids.mean(0, keepdims=True)
        yield "averaging", Voxel(fids, water)
    if proc.ECC and water is not None:
        turn = np.exp(-1j * np.angle(water))
        yield "eddy-current correction", Voxel(fids * turn, water * turn)


def _join(voxel: Voxel, acqus: Acqus, proc: Proc) -> Voxel:
    return [voxel, *(result for _, result in joining_steps(voxel, acqus, proc))][-1]


def _is_summed(axis: RowAxis, proc: Proc) -> bool:
    return (axis.role == "coil" and proc.COMBINE) or (axis.role == "transient" and proc.AVERAGE)


def voxels_of(recipe: Recipe) -> tuple[list[RowAxis], list[Voxel]]:
    """The row axes, and the voxels of each condition in turn. STRIP and TDeff choose the rows that are summed."""
    dimensions = recipe.dimensions()
    axes, (direct, recipe_1) = row_axes(acqus for acqus, _ in dimensions), dimensions[0]
    if recipe.ser.shape != (*(acqus.TD for acqus, _ in dimensions[:0:-1]), direct.TD // 2):
        raise ParameterError("ACQUS's TD values do not describe SER as complex FIDs. Set them back.")
    fids, water = grouped(recipe.ser, axes), recipe.water
    if water is not None:
        if water.shape[-1] != fids.shape[-1] or water.size % fids[0, :, 0].size:
            raise ParameterError("The water reference no longer fits SER and its ROWS. Read the data again.")
        water = water.reshape(-1, *fids[0, :, 0].shape)
    for axis in axes:
        acqus, proc = dimensions[axis.dim - 1]
        if _is_summed(axis, recipe_1) and (kept := proc.kept()) != slice(0, acqus.TD):
            if len(acqus.ROWS) > 1:
                raise ParameterError(
                    f"Dimension {axis.dim} holds {acqus.ROWS}, so its STRIP and TDeff must be 0."
                )
            if axis.role == "coil":
                fids, water = fids[:, kept], None if water is None else water[:, kept]
            else:
                fids = fids[kept]
    return axes, [
        Voxel(fids[:, :, other, voxel], None if water is None else water[:, :, voxel])
        for other, voxel in np.ndindex(fids.shape[2:4])
    ]


def _check(recipe: Recipe, procs: list[Proc]) -> None:
    for proc in procs[1:]:
        if names := proc.changed(*JOINING, *ON_PEAKS):
            raise ParameterError(f"{names[0]} belongs in PROC(1). Switch it off in PROC({proc.dim}).")
        if proc.mode != "series" and (names := procs[0].changed(*JOINING, *ON_PEAKS)):
            raise ParameterError(
                f"{names[0]} is for 1D FIDs and series of them, and dimension {proc.dim} is transformed. "
                f"Switch it off, or set PROC({proc.dim}).INC = 'series'."
            )
    if procs[0].ECC and recipe.water is None:
        raise ParameterError("ECC needs a water reference. Read the data with re(path, ref=water_path).")


def joined(recipe: Recipe, workers: Workers) -> Recipe:
    """The recipe that is left once the rows are joined: its SER lacks the dimensions that were summed."""
    dimensions = recipe.dimensions()
    _check(recipe, [proc for _, proc in dimensions])
    direct, proc = dimensions[0]
    if not proc.changed(*JOINING):
        return recipe
    axes, voxels = voxels_of(recipe)
    points, order = recipe.ser.shape[-1], standard_order([axis.role for axis in axes])
    left = [axis for axis in axes if not _is_summed(axis, proc)]
    fids = workers.empty((count(left, "transient"), count(left, "coil"), len(voxels), points), complex)
    waters: dict[int, Array] = {}

    def put(index: int, result: Voxel) -> None:
        fids[:, :, index] = result.fids
        if result.water is not None and index < count(axes, *GRID):
            waters[index] = result.water

    join = partial(_join, acqus=direct, proc=proc)
    workers.stream(join, range(len(voxels)), voxels.__getitem__, put, "voxels", _VOXELS_A_TASK)
    sizes = [axes[index].size if axes[index] in left else 1 for index in order]
    ser = fids.reshape(*sizes, points).transpose(*np.argsort(order), -1)
    settings = {name: recipe.settings[name] for name in ("", "DISP", "ACQUS(1)")}
    settings["PROC(1)"] = {**recipe.settings["PROC(1)"], **Proc.defaults(*JOINING)}
    shape = [points]
    for dim in sorted({axis.dim for axis in left}):
        here = [axis for axis in left if axis.dim == dim]
        shape.insert(0, count(here, *(axis.role for axis in here)))
        rows = {
            "TD": shape[0],
            "ROWS": [axis.role for axis in here],
            "ROWS_shape": [axis.size for axis in here],
        }
        settings[f"ACQUS({len(shape)})"] = {**recipe.settings[f"ACQUS({dim})"], **rows}
        settings[f"PROC({len(shape)})"] = recipe.settings[f"PROC({dim})"]
    water = np.stack([waters[index] for index in sorted(waters)], axis=2) if waters else None
    return replace(recipe, ser=ser.reshape(shape), settings=settings, water=water)
