"""What a recipe makes of 1D FIDs, seen in the time domain: for reports, figures and other programs."""

import math
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import ift
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.rows import RowAxis, row_axes
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import apply, chain, links
from nmrlab.pipeline.declaration import LineStep, Step, Voxel, VoxelStep, Weighting, declared, in_use
from nmrlab.pipeline.joining import in_double, joined, joining, voxel_functions, water_left
from nmrlab.pipeline.passes import Passes
from nmrlab.pipeline.process import check, process, real_type_of
from nmrlab.pipeline.stages import Unkept, run_stages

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
    """The row axes that are left, and the FIDs (row, time) after the in vivo steps alone.

    These are the first stages of the recipe itself, so that the one that runs later finds them kept.
    """
    check(recipe)
    first, left = joining(recipe, workers)
    procs = left.procs()
    for proc in procs[1:]:
        proc.update(Proc.defaults("STRIP", "TDeff"))
    passes = Passes({proc.dim: proc for proc in procs}, real_type_of(left), workers)
    wanted = 1 + sum(link.kept_points > 0 for link in links(procs[0], stop=Place.REPAIR))
    fids = run_stages(recipe.ser, [*first, *islice(passes.stages(), wanted)], workers)
    fids = apply(fids.functions, fids.array) if isinstance(fids, Unkept) else fids
    rows = from_onset(fids.reshape(-1, fids.shape[-1]), procs[0])
    return row_axes(proc.acqus for proc in procs), rows.astype(complex)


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


def voxel_stages(recipe: Recipe, voxel: Voxel) -> list[tuple[str, Array]]:
    """A voxel's FIDs (transient, coil, time) at first, and after each step that joins its rows, by title."""
    voxel = in_double(voxel)
    results = [("", voxel.fids)]
    for step, function in voxel_functions(recipe).items():
        if (voxel := function(voxel)).fids is not results[-1][1]:
            results.append((step.title, voxel.fids))
    return results


def stages(recipe: Recipe, voxel: Voxel) -> list[tuple[str, Array, Array]]:
    """The name of each step that changes a voxel, with its FIDs (transient, coil, time) before and after."""
    check(recipe)
    proc = joining(recipe, Workers(1))[1].procs()[0]
    results = voxel_stages(recipe, voxel)
    fids = results[-1][1][..., : proc.time_points()]
    for step in in_use(LineStep, proc, Place.COMPONENTS, Place.REPAIR):
        results.append((step.title, fids := chain(proc, step.place, step.place + 1)(fids)))
    shown = [(name, from_onset(values, proc)) for name, values in results]
    final = np.apply_along_axis(_finished, -1, fids, _last_steps(recipe))
    if len(shown) == 1 or not np.allclose(final, shown[-1][1], atol=1e-9 * np.abs(final).max()):
        shown.append(("rest of the recipe", final))
    return [(name, before, after) for (_, before), (name, after) in pairwise(shown)]
