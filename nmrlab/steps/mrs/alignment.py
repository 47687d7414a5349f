"""Alignment of transients."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import conditions, transients
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import collecting_warnings, warn
from nmrlab.model.fields import FLAG, Field
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.rows import RowAxis, count, row_axes
from nmrlab.model.state import Recipe
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Voxel, VoxelStep
from nmrlab.pipeline.joining import in_double, voxels_of
from nmrlab.steps.mrs.coils import combined
from nmrlab.steps.mrs.common import TOPIC, in_vivo, is_proton, needs_rows


def mean_water(water: Array, scale: Scale) -> Array:
    """The aligned mean of a water reference's transients, coil by coil."""
    return np.array([[transients.registered(coil, scale, False).mean(0) for coil in water.swapaxes(0, 1)]])


def _on_metabolites(proc: Proc) -> bool:
    return is_proton(proc.acqus) and not proc.REVERT


def _aligned_voxel(voxel: Voxel, scale: Scale, on_metabolites: bool) -> Voxel:
    """Coils that are still apart are aligned one by one."""
    voxel = voxel._replace(water=None if voxel.water is None else mean_water(voxel.water, scale))
    if len(voxel.fids) == 1:
        return voxel
    coils = []
    for coil in np.moveaxis(voxel.by_condition, 2, 0):
        groups = [conditions.aligned(fids, scale, on_metabolites) for fids in coil]
        coils.append(np.concatenate(conditions.matched(groups, scale, on_metabolites, True)))
    return voxel._replace(fids=np.stack(coils, axis=1))


def _declaration(axes: list[RowAxis], run: int) -> str:
    """The assignments that make edit conditions of transients that alternate in runs of a length."""
    transient = next(axis for axis in axes if axis.role == "transient")
    parts = [("transient", transient.size // (2 * run)), ("edit", 2), ("transient", run)]
    rows = [
        part
        for axis in axes
        for part in (parts if axis == transient else [axis[:2]])
        if axis.dim == transient.dim and part[1] > 1
    ]
    roles, sizes = zip(*rows, strict=True)
    odd = " (after leaving one out of SER, as their number is odd)" * (transient.size % 2)
    return f"ACQUS({transient.dim}).ROWS = {roles}; ACQUS({transient.dim}).ROWS_shape = {sizes}{odd}"


def alternation_note(recipe: Recipe) -> tuple[str, bool]:
    """What to say if the transients of the strongest voxel alternate, and whether their mean is then wrong."""
    proc, (axes, voxels) = recipe.procs()[0], voxels_of(recipe)
    if count(axes, "transient") == 1:
        return "", False
    voxel = combined(in_double(max(voxels, key=lambda voxel: float(np.abs(voxel.fids[0]).sum()))))
    with collecting_warnings():  # the recipe itself will give them
        found = conditions.alternation(voxel.by_condition[0, :, 0], proc.fid_scale, _on_metabolites(proc))
    if found is None:
        return "", False
    kinds = "The transients alternate between two kinds" + f", {found.run} of each" * (found.run > 1)
    remedy = f"declare them as conditions, and use difference:\n{_declaration(axes, found.run)}"
    outcome = (
        "and their mean cancels the lipids, as in SPECIAL.\nTo subtract them instead"
        if found.cancels
        else "as edit conditions or the halves of SPECIAL do.\nTheir mean mixes the two. To keep them apart"
    )
    return f"{kinds}, {outcome}, {remedy}", not found.cancels


class Alignment(VoxelStep):
    """Gives the transients one frequency and phase, by spectral registration (Near et al. 2015)."""

    title, place, example = "alignment", Place.ROWS + 20, {"ALIGN": True}

    ALIGN = Field(FLAG, False, "Align the transients in frequency and phase (dimension 1)", when=in_vivo)

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return partial(_aligned_voxel, scale=proc.fid_scale, on_metabolites=_on_metabolites(proc))


@command(Alignment, conditions.fidalign, topic=TOPIC, dim="none", on=True, positional="on")
def fidalign(change: Change) -> None:
    """Align the transients in frequency and phase before they are averaged (ALIGN).

    Edit conditions are aligned each by itself, and then to each other on the lines that they share.

    Example: mrsdata(fid * [[1], [1j]], 1000, 128, "transient"); fidalign()
    """
    if count(row_axes(change.data.ACQUS), "edit") == 1:
        needs_rows(change.data, "transient")
    change.set(ALIGN=True)
    note, is_wrong = alternation_note(change.recipe())
    if is_wrong and change.proc.AVERAGE:
        warn(note)
