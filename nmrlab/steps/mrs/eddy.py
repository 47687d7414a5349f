"""Eddy-current correction."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import transients
from nmrlab.dsp.mrs.singlets import tallest_metabolite
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError, collecting_warnings, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import FLAG, Field, integer, listing
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.rows import GRID, count
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import chain
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Voxel, VoxelStep, without
from nmrlab.pipeline.fids import from_onset
from nmrlab.pipeline.joining import SharedStep, in_double, voxel_functions, voxels_of
from nmrlab.steps.mrs.alignment import mean_water
from nmrlab.steps.mrs.common import TOPIC, in_vivo
from nmrlab.steps.mrs.water import WaterRemoval

SUPPRESSED_REFERENCE = (
    "The reference has other peaks beside the water, so it seems to be water-suppressed itself."
)


def has_clean_reference(data: DataSet) -> bool:
    return data.water is not None and transients.is_unsuppressed(data.water, data.PROC(1).fid_scale)


def _gain(voxel: Voxel, earlier: Sequence[Callable[[Voxel], Voxel]], proc: Proc) -> float:
    """The height of the tallest metabolite peak with the correction over that without; 0 for an unfit reference."""
    with collecting_warnings():  # the recipe itself will give them
        for function in (in_double, *earlier):
            voxel = function(voxel)
    assert voxel.water is not None
    if not transients.is_unsuppressed(voxel.water, proc.fid_scale):
        return 0.0
    pair = np.array(
        [each.by_condition[0, :, 0].mean(0) for each in (voxel, _corrected(voxel, proc.fid_scale))]
    )
    dry = from_onset(chain(proc, WaterRemoval.place, WaterRemoval.place + 1)(pair), proc)
    before, after = (tallest_metabolite(fid, proc.fid_scale) for fid in dry)
    return after / before if before else 1.0


def ecc_gains(recipe: Recipe, workers: Workers) -> Array:
    """That for each place in the grid. Removing a phase that is really there can only raise a peak."""
    axes, voxels = voxels_of(recipe)
    earlier = list(voxel_functions(without(recipe, EddyCurrents, SharedStep)).values())
    gain = partial(_gain, earlier=earlier, proc=recipe.procs()[0])
    return np.array(workers.map(gain, voxels[: count(axes, *GRID)], "eddy currents"))


def _corrected(voxel: Voxel, scale: Scale, skipped: tuple[int, ...] = ()) -> Voxel:
    assert voxel.water is not None
    water = mean_water(voxel.water, scale)
    if voxel.place + 1 in skipped:
        return voxel._replace(water=water)
    turn = np.exp(-1j * np.angle(water))
    return voxel._replace(fids=voxel.fids * turn, water=water * turn)


class EddyCurrents(VoxelStep):
    """Subtracts the phase of the water reference, point by point (Klose 1990)."""

    title, place, example = "eddy-current correction", Place.ROWS + 40, {"ECC": True}

    ECC = Field(FLAG, False, "Subtract the phase of the water reference (dimension 1)", when=in_vivo)
    ECC_skip = Field(
        listing(integer(1)),
        (),
        "Voxels that ECC leaves alone, counted from 1 with z and then y fastest",
        when=lambda proc: proc.ECC and proc.ECC_skip,
    )

    def check(self, recipe: Recipe) -> None:
        if recipe.water is None:
            raise ParameterError("ECC needs a water reference. Read the data with re(path, ref=water_path).")

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return partial(_corrected, scale=proc.fid_scale, skipped=proc.ECC_skip)


@command(EddyCurrents, transients.ecc, topic=TOPIC, dim="none", on=True, positional="on")
def ecc(change: Change) -> None:
    """Correct eddy currents by subtracting the phase of the water reference (ECC; Klose 1990).

    Example: mrsdata(fid, 1000, 128, ref=abs(fid)); ecc()
    """
    change.set(ECC=True, ECC_skip=())
    if change.data.water is not None and not has_clean_reference(change.data):
        warn(f"{SUPPRESSED_REFERENCE} Its phase then distorts the spectrum; undo takes the correction back.")
