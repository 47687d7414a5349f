"""Running the steps that join the rows of in vivo data, voxel by voxel. They come before all others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Proc
from nmrlab.model.rows import GRID, RowAxis, count, grouped, row_axes, standard_order
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import LineStep, Step, Voxel, VoxelStep, in_use, without
from nmrlab.pipeline.stages import Stage, run_stages

_VOXELS_A_TASK = 16


class SharedStep(LineStep):
    """Treats each FID by itself, but the edit conditions of a voxel alike. It then runs as the rows are joined."""

    def on_conditions(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        raise NotImplementedError


def in_double(voxel: Voxel) -> Voxel:
    water = None if voxel.water is None else voxel.water.astype(complex)
    return voxel._replace(fids=voxel.fids.astype(complex), water=water)


def _join(voxel: Voxel, functions: Sequence[Callable[[Voxel], Voxel]]) -> Voxel:
    return reduce(lambda result, function: function(result), functions, in_double(voxel))


def voxel_functions(recipe: Recipe) -> dict[Step, Callable[[Voxel], Voxel]]:
    """The steps that work on whole voxels, in their order."""
    procs = recipe.procs()
    functions: dict[Step, Callable[[Voxel], Voxel]] = {
        step: step.on_voxel(procs[0]) for step in in_use(VoxelStep, procs[0])
    }
    if any("edit" in proc.acqus.ROWS for proc in procs):
        functions |= {step: step.on_conditions(procs[0]) for step in in_use(SharedStep, procs[0])}
    return functions


def _summed(proc: Proc) -> list[str]:
    """The roles of the rows that become one."""
    return [step.sums for step in in_use(VoxelStep, proc)]


def voxels_of(recipe: Recipe) -> tuple[list[RowAxis], list[Voxel]]:
    """The row axes, and the voxels of each "other" row in turn. STRIP and TDeff choose the rows that are summed."""
    dimensions = recipe.dimensions()
    axes, (direct, recipe_1) = row_axes(acqus for acqus, _ in dimensions), dimensions[0]
    if direct.DOMAIN != "time":
        raise ParameterError(
            "Coils and transients are joined as FIDs, and this data set is a finished spectrum."
        )
    fids, water = grouped(recipe.ser, axes), recipe.water
    if water is not None:
        if water.shape[-1] != fids.shape[-1] or water.size % fids[0, :, 0].size:
            raise ParameterError("The water reference no longer fits SER and its ROWS. Read the data again.")
        water = water.reshape(-1, *fids[0, :, 0].shape)
    for axis in axes:
        acqus, proc = dimensions[axis.dim - 1]
        if axis.role in _summed(recipe_1) and (kept := proc.kept()) != slice(0, acqus.TD):
            if len(acqus.ROWS) > 1:
                raise ParameterError(
                    f"Dimension {axis.dim} holds {acqus.ROWS}, so its STRIP and TDeff must be 0."
                )
            if axis.role == "coil":
                fids, water = fids[:, kept], None if water is None else water[:, kept]
            else:
                fids = fids[kept]
    conditions, (coils, _, places, points) = count(axes, "edit"), fids.shape[1:]
    fids = np.moveaxis(fids.reshape(len(fids), coils, conditions, -1, places, points), 2, 0)
    fids = fids.reshape(-1, *fids.shape[2:])
    return axes, [
        Voxel(fids[:, :, other, place], None if water is None else water[:, :, place], conditions, place)
        for other, place in np.ndindex(fids.shape[2:4])
    ]


def _joined_rows(recipe: Recipe, shape: tuple[int, ...], workers: Workers) -> Array:
    (axes, voxels), proc = voxels_of(recipe), recipe.procs()[0]
    left, order = (
        [axis for axis in axes if axis.role not in _summed(proc)],
        standard_order([a.role for a in axes]),
    )
    rows = [count(left, role) for role in ("transient", "coil", "edit")]
    fids = workers.empty((*rows, len(voxels), shape[-1]), complex)

    def put(index: int, result: Voxel) -> None:
        fids[:, :, :, index] = np.moveaxis(result.by_condition, 0, 2)

    join = partial(_join, functions=list(voxel_functions(recipe).values()))
    workers.stream(join, range(len(voxels)), voxels.__getitem__, put, "voxels", _VOXELS_A_TASK)
    sizes = [axes[index].size if axes[index] in left else 1 for index in order]
    return fids.reshape(*sizes, shape[-1]).transpose(*np.argsort(order), -1).reshape(shape)


def joining(recipe: Recipe, workers: Workers) -> tuple[list[Stage], Recipe]:
    """The stage that joins the rows, if any, and the recipe that is then left, whose SER has only its shape."""
    procs = recipe.procs()
    if not (functions := voxel_functions(recipe)):
        return [], recipe
    axes, summed = row_axes(proc.acqus for proc in procs), _summed(procs[0])
    left = [axis for axis in axes if axis.role not in summed]
    rest = without(recipe, *map(type, functions)).settings
    settings = {name: rest[name] for name in ("", "DISP", "ACQUS(1)", "PROC(1)")}
    shape = recipe.ser.shape[-1:]
    for dim in sorted({axis.dim for axis in left}):
        roles, sizes, _ = zip(*(axis for axis in left if axis.dim == dim), strict=True)
        shape = (math.prod(sizes), *shape)
        rows = {"TD": shape[0], "ROWS": roles, "ROWS_shape": sizes}
        settings[f"ACQUS({len(shape)})"] = {**rest[f"ACQUS({dim})"], **rows}
        settings[f"PROC({len(shape)})"] = rest[f"PROC({dim})"]
    chosen = [procs[axis.dim - 1].kept() for axis in axes if axis.role in summed]
    stage = Stage(
        lambda _: _joined_rows(recipe, shape, workers),
        (list(functions.values()), axes, chosen, recipe.water),
        True,
    )
    return [stage], replace(recipe, ser=np.broadcast_to(0j, shape), settings=settings, water=None)


def joined(recipe: Recipe, workers: Workers) -> Recipe:
    """The recipe that is left once the rows are joined: its SER lacks the dimensions that were summed."""
    stages, left = joining(recipe, workers)
    return replace(left, ser=run_stages(recipe.ser, stages, workers)) if stages else recipe


def joined_water(recipe: Recipe) -> Array:
    """The water reference after those steps, averaged over its transients: (coil, voxel, time)."""
    (axes, voxels), functions = voxels_of(recipe), list(voxel_functions(without(recipe, SharedStep)).values())
    waters = (_join(voxel, functions).water for voxel in voxels[: count(axes, *GRID)])
    return np.stack([water.mean(0) for water in waters if water is not None], axis=1)


def water_left(recipe: Recipe) -> Array | None:
    """That in the layout of a data set's water reference, if there is one."""
    if recipe.water is None:
        return None
    water, axes = joined_water(recipe), row_axes(acqus for acqus, _ in recipe.dimensions())
    return np.array(water.reshape(len(water), *(count(axes, role) for role in GRID), -1).squeeze(), ndmin=1)
