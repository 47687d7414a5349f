"""What a recipe makes of 1D FIDs, seen in the time domain: for reports, figures and other programs."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.singlets import tallest_metabolite
from nmrlab.dsp.transform.fourier import ift
from nmrlab.errors import ParameterError, collecting_warnings
from nmrlab.model.parameters import Proc
from nmrlab.model.rows import RowAxis, row_axes
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import apply
from nmrlab.pipeline.invivo import BY_HSVD, hsvd_steps
from nmrlab.pipeline.joining import JOINING, Voxel, joined, joining_steps, voxels_of
from nmrlab.pipeline.process import process

_ROWS_A_TASK = 16
_TRIAL_VOXELS = 8


def holds_fids(procs: list[Proc]) -> bool:
    """Whether these dimensions are those of a complex FID or a series of them."""
    return procs[0].mode == "complex" and all(proc.mode == "series" for proc in procs[1:])


def without(recipe: Recipe, *names: str) -> Recipe:
    """The recipe with these fields of PROC(1) switched off."""
    fields = {**recipe.settings["PROC(1)"], **Proc.defaults(*names)}
    return replace(recipe, settings={**recipe.settings, "PROC(1)": fields})


def _from_onset(fids: Array, recipe: Recipe) -> Array:
    acqus, proc = recipe.dimensions()[0]
    fids = fids[..., acqus.filter_points : proc.time_points()]
    return fids.conj() if proc.REVERT else fids


def _cleaned(recipe: Recipe, workers: Workers) -> tuple[list[RowAxis], Array]:
    left = joined(recipe, workers)
    dimensions = left.dimensions()
    acqus, proc = dimensions[0]
    rows = left.ser.reshape(-1, left.ser.shape[-1])[:, : proc.time_points()].astype(complex)
    blocks = [rows[block] for block in slices(len(rows), _ROWS_A_TASK)]
    results = workers.map(partial(apply, list(hsvd_steps(acqus, proc).values())), blocks, "FIDs")
    return row_axes(acqus for acqus, _ in dimensions), np.concatenate(results)


def cleaned_fids(recipe: Recipe, workers: Workers) -> tuple[list[RowAxis], Array]:
    """The row axes that are left, and the FIDs (row, time) after the in vivo steps alone."""
    axes, fids = _cleaned(recipe, workers)
    return axes, _from_onset(fids, recipe)


def ecc_gain(recipe: Recipe) -> float:
    """The height of the tallest metabolite peak with ECC over that without, in the voxels with most water.

    Removing a phase that is really there can only raise a peak. The recipe must join all rows of a voxel.
    """
    acqus, proc = recipe.dimensions()[0]
    scale, heights = proc.fid_scale, np.zeros(2)
    remove_water = hsvd_steps(acqus, proc).get("water removal", np.asarray)
    voxels = sorted(
        voxels_of(recipe)[1], key=lambda voxel: float(np.abs(np.asarray(voxel.water)[..., 0]).sum())
    )
    for voxel in voxels[-_TRIAL_VOXELS:]:
        with collecting_warnings():  # the recipe itself will give them
            *_, before, after = [voxel, *(result for _, result in joining_steps(voxel, acqus, proc))]
        pair = remove_water(np.concatenate([before.fids[0], after.fids[0]]).astype(complex))
        heights += [tallest_metabolite(fid, scale) for fid in _from_onset(pair, recipe)]
    return heights[1] / heights[0] if heights[0] else 1.0


def _finished(fid: Array, recipe: Recipe) -> Array:
    """The FID of the spectrum that a 1D recipe makes of a FID."""
    acqus, proc = recipe.dimensions()[0]
    whole = np.pad(fid, (0, acqus.TD // 2 - len(fid)))
    result = ift(process(replace(recipe, ser=whole), Workers(1)).values)[: len(fid) - acqus.filter_points]
    result[0] /= 0.5 if acqus.GRPDLY else (proc.FCOR or 1) if proc.GIBBS else 1
    return result


def _last_steps(recipe: Recipe) -> Recipe:
    """What follows the in vivo steps, for the whole spectrum."""
    if recipe.dimensions()[0][1].is_absolute:
        raise ParameterError(
            "A magnitude or power spectrum has no FID. Set PROC(1).PHASE = 'phase', and run xfb."
        )
    rest = without(recipe, *JOINING, *BY_HSVD, "STRIP", "GRID", "MAT_order")
    return replace(rest, ser=np.zeros(1, complex), water=None)


def processed_fids(recipe: Recipe, workers: Workers) -> tuple[list[RowAxis], Array]:
    """The row axes that are left, and the FIDs (row, time) after the whole recipe, windows and phases included."""
    finish = partial(_finished, recipe=_last_steps(recipe))
    axes, fids = _cleaned(recipe, workers)
    return axes, np.array(workers.map(finish, list(fids), "FIDs"))


def stages(recipe: Recipe, voxel: Voxel) -> list[tuple[str, Array, Array]]:
    """The name of each step that changes a voxel, with its FIDs (transient, coil, time) before and after."""
    acqus, proc = recipe.dimensions()[0]
    results = [("", voxel.fids), *((name, after.fids) for name, after in joining_steps(voxel, acqus, proc))]
    fids = results[-1][1][..., : proc.time_points()].astype(complex)
    for name, step in hsvd_steps(acqus, proc).items():
        results.append((name, fids := step(fids)))
    shown = [(name, _from_onset(values, recipe)) for name, values in results]
    final = np.apply_along_axis(_finished, -1, fids, _last_steps(recipe))
    if len(shown) == 1 or not np.allclose(final, shown[-1][1], atol=1e-9 * np.abs(final).max()):
        shown.append(("rest of the recipe", final))
    return [(name, before, after) for (_, before), (name, after) in pairwise(shown)]
