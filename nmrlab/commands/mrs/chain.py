"""The whole in vivo chain, with its report and its figure."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nmrlab.analysis.metabolites import dead_time
from nmrlab.analysis.mrsreport import WATER_MM, line_names, summary, volumes
from nmrlab.commands.calling import Report, recorded, report
from nmrlab.commands.current import recipe_of, target, workers
from nmrlab.commands.mrs.measuring import TABLE, is_edited_difference, measured, strongest_fid
from nmrlab.commands.recipe import changing, phaseable
from nmrlab.dsp.checks import as_flag, as_integer, as_positive, listed
from nmrlab.dsp.mrs import phosphorus
from nmrlab.dsp.mrs.singlets import find_peaks, reference_peak
from nmrlab.errors import NMRLabError, ParameterError, collecting_warnings, did_you_mean, warn
from nmrlab.io.files import PathLike, as_path
from nmrlab.io.mrs.maps import write_map
from nmrlab.io.mrs.nifti import SUFFIXES
from nmrlab.io.picture import PICTURE_FORMATS, write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.model.rows import GRID, WATER_PPM, count, row_axes
from nmrlab.model.table import Table
from nmrlab.pipeline.fids import holds_fids, stages
from nmrlab.pipeline.joining import voxels_of
from nmrlab.steps.mrs.common import is_proton, nucleus_of
from nmrlab.steps.mrs.eddy import SUPPRESSED_REFERENCE, ecc_gains, has_clean_reference
from nmrlab.steps.mrs.refphase import set_reference_peak, wanted_peak
from nmrlab.steps.mrs.refshift import SCANNER_OFFSET
from nmrlab.steps.mrs.water import water_band

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["mrsmap", "mrsplot", "mrsproc", "mrsreport"]

# The fields that mrsproc sets, and their commands.
_SWITCHES = {
    "COMBINE": "coilcombine",
    "ALIGN": "fidalign",
    "AVERAGE": "fidaverage",
    "ECC": "ecc",
    "RMWATER": "rmwater",
    "REFSHIFT": "refshift",
    "REFPHASE": "refphase",
}
_LEAST_ECC_GAIN = 0.95
_MOST_ROWS = 2  # of a voxel, in a picture


def _of_fids(data: DataSet | None, command: str) -> DataSet:
    data = target(data)
    if not holds_fids(list(data.PROC)):
        raise NMRLabError(
            f"{command} is for complex 1D FIDs and series of them, which {data.NAME} does not hold. "
            "To remove the solvent from other data use rmwater."
        )
    return data


def _set_by_user(data: DataSet) -> set[str]:
    """Those of the switches that something other than mrsproc has set since the data were read."""
    steps = list(data.history)
    changes = [(steps[-1].after.settings, data.settings())]
    for earlier, step in pairwise(steps):
        changes.append(
            (earlier.after.settings, step.before if step.command == "mrsproc" else step.after.settings)
        )
    named = {step.command for step in steps}
    named |= {name.upper() for step in steps if step.command == "edp" for name in step.arguments}
    return {
        field
        for field, command in _SWITCHES.items()
        if {field, command} & named
        or any(old["PROC(1)"][field] != new["PROC(1)"][field] for old, new in changes)
    }


def _choose_ecc(data: DataSet, proc: Proc) -> list[str]:
    """Switch the correction on for the voxels in which it does no harm, and say where it is left out."""
    proc.update({"ECC": False, "ECC_skip": ()})
    doubt = SUPPRESSED_REFERENCE
    if has_clean_reference(data):
        with workers() as pool:
            gains = ecc_gains(recipe_of(data), pool)
        harmed = np.flatnonzero(gains < _LEAST_ECC_GAIN)
        if len(harmed) < len(gains):
            proc.update({"ECC": True, "ECC_skip": (harmed + 1).tolist()})
            return [
                f"Eddy currents are not corrected in {len(harmed)} of {len(gains)} voxels (ECC_skip), whose reference "
                "lowers the main peak\nor is not water alone; mrsproc(ecc=True) insists."
            ] * bool(len(harmed))
        doubt = f"The reference's phase lowers the main peak by {1 - gains.max():.0%}, so the data do not share it."
    return [f"{doubt}\nEddy currents are not corrected; mrsproc(ecc=True) insists."]


def _choose_dead_time(data: DataSet, proc: Proc) -> list[str]:
    """Set the phases that undo the dead time of 31P data, and leave the reference peak as it is."""
    fid, scale = strongest_fid(data), proc.fid_scale
    found = reference_peak(find_peaks(fid, scale), wanted_peak(proc), False)
    if not found or not phosphorus.fits_in(scale):
        return []
    given = proc.PH1
    proc.PH1 = given or round(-360 * scale.sw * dead_time(fid, scale), 1)
    proc.PH0 = -proc.PH1 * (0.5 - scale.hertz(found[1]) / scale.sw)
    note = (
        f"The lines' phases show a dead time of {-proc.PH1 / 0.36 / scale.sw:.2f} ms, which PH1 now undoes."
    )
    return [note] * bool(proc.PH1 and not given)


def _choose_steps(data: DataSet, peak: str | float | None, ecc: bool | None, users: set[str]) -> list[str]:
    """Switch on the steps that suit the data, but none that the user has switched off. Returns notes."""
    acqus, proc, axes = data.ACQUS(1), phaseable(data, 1), row_axes(data.ACQUS)
    scale, nucleus = proc.fid_scale, nucleus_of(acqus)
    off = [field for field in _SWITCHES if field in users and getattr(proc, field) in (False, (), "none")]
    off = [field for field in off if {"ECC": ecc, "REFPHASE": peak}.get(field) is None]
    notes = [f"Left off, as you set it: {', '.join(_SWITCHES[field] for field in off)}."] * bool(off)
    wanted = {
        "COMBINE": count(axes, "coil") > 1,
        "ALIGN": count(axes, "transient", "edit") > 1,
        "AVERAGE": count(axes, "transient") > 1,
        "RMWATER": proc.RMWATER,
    }
    has_water = nucleus == "1H" and abs(scale.hertz(WATER_PPM)) < scale.sw / 2
    if has_water and not any(min(band) <= WATER_PPM <= max(band) for band in proc.RMWATER):
        wanted["RMWATER"] = [water_band(acqus), *proc.RMWATER]
        proc.RMWATER_quick = count(axes, *GRID) > 1
    proc.update({field: value for field, value in wanted.items() if field not in off})
    if not nucleus:
        warn(
            f"The nucleus is unknown, and {acqus.SFO1:g} MHz does not tell it, so no water is removed and no line is "
            "named. Set ACQUS(1).NUC1, as in '1H' or '31P', and run mrsproc again."
        )
    if ecc is not None:
        proc.update({"ECC": as_flag(ecc, "ecc"), "ECC_skip": ()})
    elif "ECC" not in users and data.water is not None:
        notes += _choose_ecc(data, proc)
    if peak is None and is_edited_difference(data):  # it has the reference and the sign of its conditions
        return notes
    if nucleus == "1H" and "REFSHIFT" not in off:
        proc.REFSHIFT = proc.REFSHIFT or SCANNER_OFFSET
    if peak is not None or (proc.REFPHASE == "none" and "REFPHASE" not in off):
        first_order = proc.PH1
        set_reference_peak(proc, "tallest" if peak is None and nucleus != "1H" else peak)
        if nucleus == "31P":
            proc.PH1 = first_order
            notes += _choose_dead_time(data, proc)
    return notes


def _molarity(data: DataSet, given: float | None) -> float:
    """The mM of water that were last given."""
    earlier = [step.arguments["water_mM"] for step in data.history if "water_mM" in step.arguments]
    return [WATER_MM, *earlier][-1] if given is None else as_positive(given, "water_mM")


@recorded
def mrsproc(
    peak: str | float | None = None,
    *,
    ecc: bool | None = None,
    water_mM: float | None = None,
    plot: bool = False,
    data: DataSet | None = None,
) -> DataSet:
    """Run the in vivo chain on every voxel, and print line width, signal-to-noise and the metabolites' areas.

    It combines coils, aligns and averages transients, corrects eddy currents where a water reference does no
    harm (`ecc` overrules that), removes the water of 1H data, and runs refshift and refphase(peak). A step that
    you have switched off stays off, and the rest of the recipe stays too. With a reference, concentrations assume
    `water_mM` of water (at first 35880). The report is kept in tables["MRS"]; plot=True also runs mrsplot.

    Example: mrsdata(fid, 1000, 128); mrsproc()
    """
    data, plot = _of_fids(data, "mrsproc"), as_flag(plot, "plot")
    molarity, users = _molarity(data, water_mM), _set_by_user(data)
    # The trials, the report and the recipe share their stages, and so their warnings.
    with collecting_warnings() as said, changing(data, [], "mrsproc", peak=peak, ecc=ecc, water_mM=water_mM):
        data.set_table(TABLE, table := measured(data, molarity, _choose_steps(data, peak, ecc, users)))
    print(summary(table))
    for message in dict.fromkeys(said):
        warn(message)
    if plot:
        mrsplot(data=data)
    return data


@recorded
def mrsreport(data: DataSet | None = None, *, water_mM: float | None = None) -> Report:
    """Print mrsproc's report for the recipe as it is now, and keep it in tables["MRS"].

    Example: mrsdata(fid, 1000, 128); mrsreport()
    """
    data = _of_fids(data, "mrsreport")
    molarity = _molarity(data, water_mM)
    with data.step("mrsreport", water_mM=water_mM):
        data.set_table(TABLE, table := measured(data, molarity))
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


def _found(table: Table, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in table.columns and np.isfinite(table[name]).any()]


def _shown(figure: "Figure", file: Path | None) -> "Figure":
    from nmrlab.ui.toolkit.display import show

    if file is None:
        return show(figure)
    write_figure(figure, file)
    return figure


def mrsmap(
    path: PathLike | None = None,
    names: str | Sequence[str] | None = None,
    *,
    z: int | None = None,
    data: DataSet | None = None,
) -> "Figure | list[Path]":
    """Show maps of a grid's report, or write them as a picture (.png, .pdf, .svg) or as NIfTI images (.nii, .nii.gz).

    `names` are columns of tables["MRS"]; at first the areas, ratios, concentrations and pH that were found. A
    picture shows slice `z`, at first the middle one. Each image is a file, so "brain.nii" gives brain_NAA.nii
    and so on, and their paths are returned. Voxels without a supported value are grey, or NaN.

    Example: mrsdata(fid * [[1], [0.5]], 1000, 128, "x"); mrsproc(); mrsmap("maps.png", "snr")
    """
    from nmrlab.ui.plots.mrschain import maps_figure

    data, file = _of_fids(data, "mrsmap"), None if path is None else as_path(path)
    suffix = next((end for end in SUFFIXES if file and file.name.lower().endswith(end)), "")
    if file and not suffix and file.suffix.lower() not in PICTURE_FORMATS:
        raise ParameterError(f"mrsmap writes {', '.join([*PICTURE_FORMATS, *SUFFIXES])}, not {file.name}.")
    grid, table = [count(row_axes(data.ACQUS), role) for role in GRID], data.tables.get(TABLE)
    if max(grid) == 1 or table is None or len(table) % np.prod(grid):
        raise NMRLabError(
            f"mrsmap needs a grid with its report, which {data.NAME} is not. On a grid, run mrsproc."
        )
    usual = [name + end for end in ("", "_Cr", "_mM") for name in line_names(table)]
    chosen = _found(table, [*usual, "pH"]) if names is None else [str(name) for name in listed(names)]
    numbers = [name for name, column in table.columns.items() if column.dtype.kind == "f"]
    for name in set(chosen) - set(numbers):
        raise ParameterError(
            f"The report has no column of numbers named {name}. {did_you_mean(name, numbers)}"
        )
    if not chosen:
        raise NMRLabError(
            "No metabolite was found in any voxel. Name another column, as in mrsmap(names='snr')."
        )
    table.warn_if_stale()
    maps = volumes(table, grid, chosen)
    if file and suffix:
        files = [file.with_name(f"{file.name[: -len(suffix)]}_{name}{suffix}") for name in maps]
        for each, (name, volume) in zip(files, maps.items(), strict=True):
            write_map(each, volume, data.ACQUS(1), name)
        return files
    level = grid[2] // 2 + 1 if z is None else as_integer(z, "z", 1, grid[2])
    planes = {
        name + f", row {row}" * (volume.shape[3] > 1): plane
        for name, volume in maps.items()
        for row, plane in enumerate(np.moveaxis(volume[:, :, level - 1], 2, 0)[:_MOST_ROWS], 1)
    }
    return _shown(maps_figure(data.NAME + f", z = {level}" * (grid[2] > 1), planes), file)


def mrsplot(
    path: PathLike | None = None, *, voxel: int | Sequence[int] | None = None, data: DataSet | None = None
) -> "Figure":
    """Show the spectrum before and after each step of the recipe, or write that to a .png, .pdf or .svg file.

    On a grid it shows one `voxel`, (x, y) or (x, y, z) counted from 1, and maps of the report's areas.

    Example: mrsdata(fid, 1000, 128); mrsproc(); mrsplot("steps.png")
    """
    file = None if path is None else as_path(path)
    if file and file.suffix.lower() not in PICTURE_FORMATS:
        raise ParameterError(f"mrsplot writes {', '.join(PICTURE_FORMATS)}, not {file.name}.")
    return _shown(steps_figure(_of_fids(data, "mrsplot"), voxel), file)


def steps_figure(data: DataSet, voxel: int | Sequence[int] | None = None) -> "Figure":
    from nmrlab.ui.plots.mrschain import chain_figure

    recipe, acqus = recipe_of(data), data.ACQUS(1)
    axes, voxels = voxels_of(recipe)
    grid = [count(axes, role) for role in GRID]
    place = _place(voxel, grid)
    shown = stages(recipe, voxels[np.ravel_multi_index([index - 1 for index in place], grid)])
    title = data.NAME + (f", voxel {tuple(place)}" if max(grid) > 1 else "")
    table, maps = data.tables.get(TABLE), {}
    if table is not None and len(table) == np.prod(grid) > 1:
        table.warn_if_stale()
        areas = volumes(table, grid, _found(table, line_names(table))[:3])
        maps = {name: volume[:, :, place[2] - 1, 0] for name, volume in areas.items()}
    return chain_figure(title, shown, data.PROC(1).fid_scale, is_proton(acqus), maps, place)
