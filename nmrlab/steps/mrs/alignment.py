"""Alignment of transients."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import transients
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.model.fields import (
    FLAG,
    Field,
)
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Voxel, VoxelStep
from nmrlab.steps.mrs.common import TOPIC, in_vivo, is_proton, needs_rows


def _aligned(fids: Array, scale: Scale, on_metabolites: bool) -> Array:
    """Coils that are still apart are aligned one by one."""
    return np.stack([transients.aligned(coil, scale, on_metabolites) for coil in fids.swapaxes(0, 1)], axis=1)


def mean_water(water: Array, scale: Scale) -> Array:
    """The aligned mean of a water reference's transients."""
    return _aligned(water, scale, False).mean(0, keepdims=True)


def _aligned_voxel(voxel: Voxel, scale: Scale, on_metabolites: bool) -> Voxel:
    fids, water = voxel
    return Voxel(
        _aligned(fids, scale, on_metabolites) if len(fids) > 1 else fids,
        None if water is None else mean_water(water, scale),
    )


class Alignment(VoxelStep):
    """Gives the transients one frequency and phase, by spectral registration (Near et al. 2015)."""

    title, place, example = "alignment", Place.ROWS + 20, {"ALIGN": True}

    ALIGN = Field(FLAG, False, "Align the transients in frequency and phase (dimension 1)", when=in_vivo)

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return partial(
            _aligned_voxel, scale=proc.fid_scale, on_metabolites=is_proton(proc.acqus) and not proc.REVERT
        )


@command(Alignment, transients.fidalign, topic=TOPIC, dim="none", on=True, positional="on")
def fidalign(change: Change) -> None:
    """Align the transients in frequency and phase before they are averaged (ALIGN).

    Example: mrsdata(fid * [[1], [1j]], 1000, 128, "transient"); fidalign()
    """
    needs_rows(change.data, "transient")
    change.set(ALIGN=True)
