"""What a recipe makes of 1D FIDs, seen in the time domain: for reports, figures and other programs."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import ift
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.rows import RowAxis, row_axes
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import chain
from nmrlab.pipeline.declaration import LineStep, Step, Voxel, VoxelStep, Weighting, declared, in_use
from nmrlab.pipeline.joining import in_double, joined, water_left
from nmrlab.pipeline.process import check, process

_ROWS_A_TASK = 16


def holds_fids(procs: list[Proc]) -> bool:
    """Whether these dimensions are those of a complex FID or a series of them."""
    return procs[0].mode == "complex" and all(proc.mode == "series" for proc in procs[1:])


def from_onset(fids: Array, proc: Proc) -> Array:
    """The points that are used after the digital filter's, with positive frequencies at higher ppm."""
    fids = fids[..., proc.acqus.filter_points : proc.time_points()]
    return fids.conj() if proc.REVERT else fids


def _cleaned(recipe: Recipe, workers: Workers) -> tuple[list[RowAxis], Array]:
    check(recipe)
    left = joined(recipe, workers)
    procs = left.procs()
    rows = left.ser.reshape(-1, left.ser.shape[-1])[:, : procs[0].time_points()].astype(complex)
    blocks = [rows[block] for block in slices(len(rows), _ROWS_A_TASK)]
    results = workers.map(chain(procs[0], Place.COMPONENTS, Place.REPAIR), blocks, "FIDs")
    return row_axes(proc.acqus for proc in procs), np.concatenate(results)


def cleaned_fids(recipe: Recipe, workers: Workers) -> tuple[list[RowAxis], Array]:
    """The row axes that are left, and the FIDs (row, time) after the in vivo steps alone."""
    axes, fids = _cleaned(recipe, workers)
    return axes, from_onset(fids, recipe.procs()[0])


def cleaned_recipe(recipe: Recipe, workers: Workers) -> Recipe:
    """The recipe that is left after the in vivo steps. Its SER and its water reference are what they made."""
    left = joined(recipe, workers)
    acqus, proc = left.dimensions()[0]
    if steps := in_use(LineStep, proc, Place.COMPONENTS, Place.REPAIR):
        fids = _cleaned(left, workers)[1].reshape(*left.ser.shape[:-1], -1)
        for step in steps:
            step.switch_off(proc)
        acqus.TD = 2 * fids.shape[-1]
        left = replace(left, ser=fids, settings={**left.settings, "ACQUS(1)": acqus.as_dict()}).with_procs(
            [proc]
        )
    water = water_left(recipe)
    return replace(left, water=None if water is None else water[..., : acqus.TD // 2])


def _finished(fid: Array, recipe: Recipe) -> Array:
    """The FID of the spectrum that a 1D recipe makes of a FID."""
    acqus, proc = recipe.dimensions()[0]
    whole = np.pad(fid, (0, acqus.TD // 2 - len(fid)))
    result = ift(process(replace(recipe, ser=whole), Workers(1)).values)[: len(fid) - acqus.filter_points]
    result[0] /= (
        0.5
        if acqus.GRPDLY
        else math.prod(step.weights(proc)()[0] or 1 for step in in_use(Weighting, proc) if step.corrects)
    )
    return result


def _last_steps(recipe: Recipe) -> Recipe:
    """What follows the in vivo steps, for the whole spectrum."""
    proc = recipe.procs()[0]
    if proc.is_absolute:
        raise ParameterError(
            "A magnitude or power spectrum has no FID. Set PROC(1).PHASE = 'phase', and run xfb."
        )
    done = [*declared(VoxelStep), *declared(LineStep, Place.COMPONENTS, Place.REPAIR)]
    for step in (*done, *(step for step in declared(Step) if step.moves_points)):
        step.switch_off(proc)
    return replace(recipe.with_procs([proc]), ser=np.zeros(1, complex), water=None)


def processed_fids(recipe: Recipe, workers: Workers) -> tuple[list[RowAxis], Array]:
    """The row axes that are left, and the FIDs (row, time) after the whole recipe, windows and phases included."""
    finish = partial(_finished, recipe=_last_steps(recipe))
    axes, fids = _cleaned(recipe, workers)
    return axes, np.array(workers.map(finish, list(fids), "FIDs"))


def voxel_stages(proc: Proc, voxel: Voxel) -> list[tuple[str, Array]]:
    """A voxel's FIDs (transient, coil, time) at first, and after each step that joins its rows, by title."""
    voxel = in_double(voxel)
    results = [("", voxel.fids)]
    for step in in_use(VoxelStep, proc):
        if (voxel := step.on_voxel(proc)(voxel)).fids is not results[-1][1]:
            results.append((step.title, voxel.fids))
    return results


def stages(recipe: Recipe, voxel: Voxel) -> list[tuple[str, Array, Array]]:
    """The name of each step that changes a voxel, with its FIDs (transient, coil, time) before and after."""
    check(recipe)
    proc = recipe.procs()[0]
    results = voxel_stages(proc, voxel)
    fids = results[-1][1][..., : proc.time_points()]
    for step in in_use(LineStep, proc, Place.COMPONENTS, Place.REPAIR):
        results.append((step.title, fids := chain(proc, step.place, step.place + 1)(fids)))
    shown = [(name, from_onset(values, proc)) for name, values in results]
    final = np.apply_along_axis(_finished, -1, fids, _last_steps(recipe))
    if len(shown) == 1 or not np.allclose(final, shown[-1][1], atol=1e-9 * np.abs(final).max()):
        shown.append(("rest of the recipe", final))
    return [(name, before, after) for (_, before), (name, after) in pairwise(shown)]
