"""Eddy-current correction."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmrlab.dsp.mrs import transients
from nmrlab.dsp.mrs.singlets import tallest_metabolite
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError, collecting_warnings, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import FLAG, Field
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.state import Recipe
from nmrlab.pipeline.chain import chain
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Voxel, VoxelStep
from nmrlab.pipeline.fids import from_onset, voxel_stages
from nmrlab.pipeline.joining import voxels_of
from nmrlab.steps.mrs.alignment import mean_water
from nmrlab.steps.mrs.common import TOPIC, in_vivo
from nmrlab.steps.mrs.water import WaterRemoval

_TRIAL_VOXELS = 8
SUPPRESSED_REFERENCE = (
    "The reference has other peaks beside the water, so it seems to be water-suppressed itself."
)


def has_clean_reference(data: DataSet) -> bool:
    return data.water is not None and transients.is_unsuppressed(data.water, data.PROC(1).fid_scale)


def ecc_gain(recipe: Recipe) -> float:
    """The height of the tallest metabolite peak with ECC over that without, in the voxels with most water.

    Removing a phase that is really there can only raise a peak. The recipe must join all rows of a voxel.
    """
    proc, heights = recipe.procs()[0], np.zeros(2)
    remove_water = chain(proc, WaterRemoval.place, WaterRemoval.place + 1)
    voxels = sorted(
        voxels_of(recipe)[1], key=lambda voxel: float(np.abs(np.asarray(voxel.water)[..., 0]).sum())
    )
    for voxel in voxels[-_TRIAL_VOXELS:]:
        with collecting_warnings():  # the recipe itself will give them
            *_, (_, before), (_, after) = voxel_stages(proc, voxel)
        pair = remove_water(np.concatenate([before[0], after[0]]))
        heights += [tallest_metabolite(fid, proc.fid_scale) for fid in from_onset(pair, proc)]
    return heights[1] / heights[0] if heights[0] else 1.0


def _corrected(voxel: Voxel, scale: Scale) -> Voxel:
    assert voxel.water is not None
    water = mean_water(voxel.water, scale)
    turn = np.exp(-1j * np.angle(water))
    return Voxel(voxel.fids * turn, water * turn)


class EddyCurrents(VoxelStep):
    """Subtracts the phase of the water reference, point by point (Klose 1990)."""

    title, place, example = "eddy-current correction", Place.ROWS + 40, {"ECC": True}

    ECC = Field(FLAG, False, "Subtract the phase of the water reference (dimension 1)", when=in_vivo)

    def check(self, recipe: Recipe) -> None:
        if recipe.water is None:
            raise ParameterError("ECC needs a water reference. Read the data with re(path, ref=water_path).")

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return partial(_corrected, scale=proc.fid_scale)


@command(EddyCurrents, transients.ecc, topic=TOPIC, dim="none", on=True, positional="on")
def ecc(change: Change) -> None:
    """Correct eddy currents by subtracting the phase of the water reference (ECC; Klose 1990).

    Example: mrsdata(fid, 1000, 128, ref=abs(fid)); ecc()
    """
    change.set(ECC=True)
    if change.data.water is not None and not has_clean_reference(change.data):
        warn(f"{SUPPRESSED_REFERENCE} Its phase then distorts the spectrum; undo takes the correction back.")
