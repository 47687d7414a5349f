"""Making the report of a data set's recipe."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nmrlab.analysis import metabolites, mrsreport
from nmrlab.commands.current import recipe_of, workers
from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import phosphorus
from nmrlab.dsp.mrs.transients import is_unsuppressed
from nmrlab.errors import warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Place
from nmrlab.model.rows import count
from nmrlab.model.state import Recipe
from nmrlab.model.table import Table
from nmrlab.pipeline.declaration import LineStep, VoxelStep, in_use, without
from nmrlab.pipeline.fids import cleaned_fids, from_onset
from nmrlab.pipeline.joining import joined, joined_water
from nmrlab.steps.mrs.alignment import alternation_note
from nmrlab.steps.mrs.common import is_proton, nucleus_of
from nmrlab.steps.mrs.eddy import SUPPRESSED_REFERENCE
from nmrlab.steps.mrs.hsvdfilter import HsvdFilter
from nmrlab.steps.mrs.refphase import fallback_note, leading_rows, wanted_peak

TABLE = "MRS"
_FIDS_A_TASK = 64


def strongest_fid(data: DataSet) -> Array:
    """Of those that the in vivo steps make."""
    with workers() as pool:
        fids = cleaned_fids(without(recipe_of(data), HsvdFilter), pool)[1]
    return fids[np.linalg.norm(fids, axis=-1).argmax()]


def is_edited_difference(data: DataSet) -> bool:
    return (
        data.history.steps[0].command == "difference"
        and is_proton(data.ACQUS(1))
        and metabolites.is_edited(strongest_fid(data), data.PROC(1).fid_scale)
    )


def _reference(recipe: Recipe) -> Array:
    """The amplitude of the water reference (coil, voxel); NaN where it is not water alone."""
    water, scale = joined_water(recipe), recipe.procs()[0].fid_scale
    rows = water.reshape(-1, water.shape[-1])
    is_water = [is_unsuppressed(row, scale) for row in rows]
    return np.where(is_water, metabolites.water_amplitude(rows), np.nan).reshape(water.shape[:2])


def measured(data: DataSet, molarity: float, notes: Sequence[str] = ()) -> Table:
    """The report on the FIDs after the in vivo steps. The filter is left out, as it would hide the noise."""
    recipe = without(recipe_of(data), HsvdFilter)
    proc, nucleus, notes = recipe.procs()[0], nucleus_of(data.ACQUS(1)), list(notes)
    scale, wanted = proc.fid_scale, "naa" if proc.REFPHASE == "none" else wanted_peak(proc)
    method = metabolites.Method(scale, nucleus, wanted, -proc.PH1 / 360 / scale.sw * (nucleus == "31P"))
    with workers() as pool:
        axes, fids = cleaned_fids(recipe, pool)
        wet = from_onset(joined(recipe, pool).ser.reshape(len(fids), -1), proc)
        waters = metabolites.water_amplitude(wet)
        blocks = [(fids[part], waters[part]) for part in slices(len(fids), _FIDS_A_TASK)]
        rows = [
            row
            for part in pool.map(partial(metabolites.measure, method=method), blocks, "fits")
            for row in part
        ]
    leading = [rows[row] for row in leading_rows(axes, fids, proc)]
    notes += fallback_note(proc, [row["peak"] for row in leading], [row["peak_ppm"] for row in leading])
    if is_difference := is_edited_difference(data):
        rows = [mrsreport.of_difference(row, fid, scale) for row, fid in zip(rows, fids, strict=True)]
    elif nucleus == "1H" and count(axes, "edit") == 2:
        rows = mrsreport.with_gaba(rows, fids, axes, scale)
    notes += [mrsreport.GABA_NOTE] * bool(np.isfinite([row.get("GABA", np.nan) for row in rows]).any())
    note, is_wrong = alternation_note(recipe) if proc.AVERAGE else ("", False)
    if is_wrong:
        warn(note)
        rows = [metabolites.withheld(row, "transients of two kinds were averaged") for row in rows]
    notes += [note] * bool(note)
    if nucleus == "1H" and data.water is not None and not is_difference:
        water = _reference(recipe)
        rows = mrsreport.with_concentrations(rows, axes, water, molarity)
        is_unfit = np.isnan(water).all()
        notes.append(
            f"No concentrations. {SUPPRESSED_REFERENCE}" if is_unfit else mrsreport.scaling_note(molarity)
        )
    if nucleus == "31P" and not phosphorus.fits_in(scale):
        notes.append(
            "No 31P line is fitted, as the sweep is too narrow for them all. Use fitlines with your own prior."
        )
    if nucleus and not proc.acqus.NUC1:
        notes.append(
            f"The nucleus is not named, and is taken to be {nucleus} by its frequency. ACQUS(1).NUC1 sets it."
        )
    used = (*in_use(VoxelStep, proc), *in_use(LineStep, proc, Place.COMPONENTS, Place.REPAIR))
    steps = ", ".join(step.title for step in used) or "no step"
    return mrsreport.report_table(rows, axes, data.NAME, nucleus, [f"Measured after: {steps}.", *notes])
