"""The whole in vivo chain, with its report and its figure."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nmrlab.analysis import metabolites
from nmrlab.analysis.mrsreport import report_table, summary
from nmrlab.commands.calling import Report, recorded, report
from nmrlab.commands.current import recipe_of, target, workers
from nmrlab.commands.recipe import changing, phaseable
from nmrlab.dsp.checks import Array, as_flag, as_integer, listed
from nmrlab.dsp.mrs.singlets import SINGLETS
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.io.files import PathLike, as_path
from nmrlab.io.picture import PICTURE_FORMATS, write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Place
from nmrlab.model.rows import GRID, WATER_PPM, count, row_axes
from nmrlab.model.table import Table
from nmrlab.pipeline.declaration import LineStep, VoxelStep, in_use, without
from nmrlab.pipeline.fids import cleaned_fids, holds_fids, stages
from nmrlab.pipeline.joining import voxels_of
from nmrlab.steps.mrs.common import is_proton
from nmrlab.steps.mrs.eddy import SUPPRESSED_REFERENCE, ecc_gain, has_clean_reference
from nmrlab.steps.mrs.hsvdfilter import HsvdFilter
from nmrlab.steps.mrs.refphase import PeakPhasing, fallback_note, set_reference_peak, wanted_peak
from nmrlab.steps.mrs.refshift import SCANNER_OFFSET
from nmrlab.steps.mrs.water import water_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["mrsplot", "mrsproc", "mrsreport"]

_TABLE = "MRS"
_LEAST_ECC_GAIN = 0.95


def _of_fids(data: DataSet | None, command: str) -> DataSet:
    data = target(data)
    if not holds_fids(list(data.PROC)):
        raise NMRLabError(
            f"{command} is for complex 1D FIDs and series of them, which {data.NAME} does not hold. "
            "To remove the solvent from other data use rmwater."
        )
    return data


def _measured(data: DataSet, notes: Sequence[str] = ()) -> Table:
    """The report on the FIDs after the in vivo steps. The filter is left out, as it would hide the noise."""
    acqus, proc = data.ACQUS(1), data.PROC(1)
    wanted = "naa" if proc.REFPHASE == "none" else wanted_peak(proc)
    measure = partial(metabolites.measure, scale=proc.fid_scale, wanted=wanted, is_proton=is_proton(acqus))
    recipe = without(recipe_of(data), HsvdFilter, PeakPhasing)
    with workers() as pool:
        axes, fids = cleaned_fids(recipe, pool)
        rows = pool.map(measure, list(fids), "singlets")
    used = (*in_use(VoxelStep, proc), *in_use(LineStep, recipe.procs()[0], Place.COMPONENTS, Place.REPAIR))
    steps = ", ".join(step.title for step in used)
    fallback = fallback_note(
        proc, [str(row["peak"]) for row in rows], [float(row["peak_ppm"]) for row in rows]
    )
    return report_table(rows, axes, data.NAME, [f"Measured after: {steps or 'no step'}.", *notes, *fallback])


def _doubt_about_ecc(data: DataSet) -> str:
    if not has_clean_reference(data):
        return SUPPRESSED_REFERENCE
    if (gain := ecc_gain(recipe_of(data))) < _LEAST_ECC_GAIN:
        return f"The reference's phase lowers the main peak by {1 - gain:.0%}, so the data do not share it."
    return ""


@recorded
def mrsproc(
    peak: str | float | None = None,
    *,
    ecc: bool | None = None,
    plot: bool = False,
    data: DataSet | None = None,
) -> DataSet:
    """Run the in vivo chain on every voxel, and print line width, signal-to-noise, water, NAA, Cr and Cho.

    It combines coils, aligns and averages transients, corrects eddy currents if there is a water reference
    that does no harm (`ecc` overrules that), removes the water, and runs refshift and refphase(peak). The rest
    of the recipe stays. The report is kept in tables["MRS"]; plot=True also runs mrsplot.

    Example: mrsdata(fid, 1000, 128); mrsproc()
    """
    data = _of_fids(data, "mrsproc")
    acqus, proc, axes = data.ACQUS(1), phaseable(data, 1), row_axes(data.ACQUS)
    scale, plot, notes = proc.fid_scale, as_flag(plot, "plot"), []
    with changing(data, [], "mrsproc", peak=peak, ecc=ecc):
        proc.COMBINE = count(axes, "coil") > 1
        proc.ALIGN = proc.AVERAGE = count(axes, "transient") > 1
        proc.ECC = data.water is not None if ecc is None else as_flag(ecc, "ecc")
        has_water = is_proton(acqus) and abs(scale.hertz(WATER_PPM)) < scale.sw / 2
        if has_water and not any(min(band) <= WATER_PPM <= max(band) for band in proc.RMWATER):
            proc.RMWATER = [water_band(acqus), *proc.RMWATER]
        if is_proton(acqus):
            proc.REFSHIFT = proc.REFSHIFT or SCANNER_OFFSET
        set_reference_peak(
            proc, peak if is_proton(acqus) or peak is not None or proc.REFPHASE != "none" else "tallest"
        )
        if ecc is None and proc.ECC and (doubt := _doubt_about_ecc(data)):
            proc.ECC = False
            notes.append(f"{doubt}\nEddy currents are not corrected; mrsproc(ecc=True) insists.")
        data.set_table(_TABLE, table := _measured(data, notes))
    print(summary(table))
    if plot:
        mrsplot(data=data)
    return data


@recorded
def mrsreport(data: DataSet | None = None) -> Report:
    """Print mrsproc's report for the recipe as it is now, and keep it in tables["MRS"].

    Example: mrsdata(fid, 1000, 128); mrsreport()
    """
    data = _of_fids(data, "mrsreport")
    with data.step("mrsreport"):
        data.set_table(_TABLE, table := _measured(data))
    return report(summary(table))


def _place(voxel: int | Sequence[int] | None, grid: Sequence[int]) -> list[int]:
    """A voxel's x, y and z from 1; by default the middle one."""
    if voxel is None:
        return [size // 2 + 1 for size in grid]
    given = listed(voxel)
    if len(given) > len(grid) or max(grid[len(given) :], default=1) > 1:
        raise ParameterError(f"voxel must be (x, y) or (x, y, z) in a grid of {' x '.join(map(str, grid))}.")
    places = zip([*given, 1, 1, 1], GRID, grid, strict=False)
    return [as_integer(index, f"The voxel's {role}", 1, size) for index, role, size in places]


def _maps(table: Table | None, grid: Sequence[int], z: int) -> dict[str, Array]:
    """The areas in one slice, if the report has a row for each voxel."""
    if table is None or len(table) != np.prod(grid) or len(table) == 1:
        return {}
    where = tuple(table.columns.get(role, np.ones(len(table), int)) - 1 for role in GRID)
    volumes = {name: np.full(grid, np.nan) for name in SINGLETS}
    for name, volume in volumes.items():
        volume[where] = table[name]
    return {
        name: volume[..., z - 1] for name, volume in volumes.items() if np.isfinite(volume[..., z - 1]).any()
    }


def mrsplot(
    path: PathLike | None = None, *, voxel: int | Sequence[int] | None = None, data: DataSet | None = None
) -> "Figure":
    """Show the spectrum before and after each step of the recipe, or write that to a .png, .pdf or .svg file.

    On a grid it shows one `voxel`, (x, y) or (x, y, z) counted from 1, and maps of the report's areas.

    Example: mrsdata(fid, 1000, 128); mrsproc(); mrsplot("steps.png")
    """
    from nmrlab.ui.toolkit.display import show

    file = None if path is None else as_path(path)
    if file and file.suffix.lower() not in PICTURE_FORMATS:
        raise ParameterError(f"mrsplot writes {', '.join(PICTURE_FORMATS)}, not {file.name}.")
    figure = steps_figure(_of_fids(data, "mrsplot"), voxel)
    if file is None:
        return show(figure)
    write_figure(figure, file)
    return figure


def steps_figure(data: DataSet, voxel: int | Sequence[int] | None = None) -> "Figure":
    from nmrlab.ui.plots.mrschain import chain_figure

    recipe, acqus = recipe_of(data), data.ACQUS(1)
    axes, voxels = voxels_of(recipe)
    grid = [count(axes, role) for role in GRID]
    place = _place(voxel, grid)
    shown = stages(recipe, voxels[np.ravel_multi_index([index - 1 for index in place], grid)])
    title = data.NAME + (f", voxel {tuple(place)}" if max(grid) > 1 else "")
    if maps := _maps(data.tables.get(_TABLE), grid, place[2]):
        data.tables[_TABLE].warn_if_stale()
    return chain_figure(title, shown, data.PROC(1).fid_scale, is_proton(acqus), maps, place)
