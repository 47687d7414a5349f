"""Picking, editing and exchanging peak lists, and integrals."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis import peaklist
from nmrlab.analysis.integrals import as_regions, integrals
from nmrlab.analysis.multiplets.regions import found_integrals
from nmrlab.analysis.multiplets.window import window_of
from nmrlab.analysis.picking import measure, pick
from nmrlab.analysis.surface import Surface, planes, strongest
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import target
from nmrlab.dsp.checks import as_flag, as_number, as_word
from nmrlab.dsp.shifts.solvents import solvent_named
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.io.files import PathLike, as_path, printable
from nmrlab.io.peaklists import read_peaks, write_peaks, write_table
from nmrlab.io.samples import write_samples
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import as_text
from nmrlab.model.samples import SampleTable
from nmrlab.model.state import Recipe
from nmrlab.model.table import Table
from nmrlab.pipeline.declaration import Step, in_use

__all__ = ["addpeak", "delpeak", "integrate", "labelpeak", "peaks", "readpeaks", "writepeaks", "writetable"]

T = TypeVar("T", Table, Table | None)

_SIGNS = {"both": (1, -1), "positive": (1,), "negative": (-1,)}


def _has_spiky_noise(data: DataSet) -> bool:
    """Whether MAT went through a step that keeps large values and drops small ones."""
    recipe = data.origin
    return isinstance(recipe, Recipe) and any(
        step.spiky for proc in recipe.procs() for step in in_use(Step, proc)
    )


def current_planes(data: DataSet) -> list[Surface]:
    """The planes of MAT, with a warning if the recipe has changed since it was made."""
    surfaces = planes(data.spectrum, _has_spiky_noise(data))
    if data.outdated:
        warn(
            f"{data.NAME}: MAT is older than its recipe, and is used as it is. Run xfb to bring it up to date."
        )
    return surfaces


def _listed(data: DataSet) -> Table:
    if data.PEAK is None:
        raise NMRLabError(f"{data.NAME} has no peak list yet. Run peaks or readpeaks first.")
    return data.PEAK


def keep_table(data: DataSet, name: str, table: T, command: str, /, **arguments: object) -> T:
    """One step that stores a table, or drops it with None."""
    with data.step(command, **arguments):
        data.set_table(name, table)
    return table


@recorded
def peaks(
    threshold: float | None = None,
    *,
    sign: str = "both",
    region: ArrayLike | None = None,
    water: bool = False,
    data: DataSet | None = None,
) -> Table:
    """Pick the peaks of a 1D, 2D or 3D spectrum into PEAK, the highest first.

    The columns are number, label, ppm (column 0 is dimension 1), height, width (Hz at half height), volume
    and snr. `threshold` is in standard deviations of the noise; the default, 5 to 6.5, grows with the size of
    the spectrum. `sign` is both, positive or negative. `region` is two ppm values for each dimension, or a
    list of such regions. Truncation wiggles and t1 noise are left out, and so is the water line of a 2D or 3D
    spectrum unless water=True. A pseudo-nD series is picked in its strongest plane.

    Example: table = peaks(8, sign="positive")
    """
    data = target(data)
    surface = strongest(current_planes(data))
    regions = None if region is None else as_regions(region, surface, "region")
    found = pick(
        surface,
        None if threshold is None else as_number(threshold, "threshold", 1),
        signs=_SIGNS[as_word(sign, "sign", _SIGNS)],
        water=as_flag(water, "water"),
    )
    if regions is not None:
        ppm = found.ppm[:, None]
        inside = np.all((ppm <= regions[..., 0]) & (ppm >= regions[..., 1]), axis=2)
        found = found[np.flatnonzero(np.any(inside, axis=1))]
    if data.PEAK is not None and any(data.PEAK.label):
        warn("The new list replaces one with labels. undo brings that back.")
    table = peaklist.peak_table(found, surface)
    given = {"threshold": threshold, "sign": None if sign == "both" else sign, "region": region}
    return keep_table(data, "PEAK", table, "peaks", **given, water=water or None)


@recorded
def addpeak(ppm: ArrayLike, label: str = "", *, snap: bool = True, data: DataSet | None = None) -> Table:
    """Add a peak to PEAK at one shift for each dimension, dimension 1 first.

    A position on the upper half of a peak moves to its top, unless snap=False.

    Example: addpeak((7.2, 109.0), "G10N-H")
    """
    data = target(data)
    surface = strongest(current_planes(data))
    position = peaklist.as_position(ppm, surface)
    found = measure(surface, position[None], snap=as_flag(snap, "snap"))
    first = 1 if data.PEAK is None else int(data.PEAK.number.max(initial=0)) + 1
    table = peaklist.peak_table(found, surface, [as_text(label, "label")], first)
    if data.PEAK is not None:
        if (same := np.isclose(data.PEAK.ppm, found.ppm, rtol=0, atol=1e-6).all(axis=1)).any():
            raise ParameterError(
                f"That is peak {data.PEAK.number[same][0]}, which is listed already. Name it with labelpeak, or "
                "add a shoulder beside it with snap=False."
            )
        table = peaklist.appended(data.PEAK, table).read_like(data.PEAK)
    return keep_table(
        data, "PEAK", table, "addpeak", ppm=position, label=label or None, snap=None if snap else False
    )


@recorded
def delpeak(which: peaklist.Which, *, data: DataSet | None = None) -> Table:
    """Remove peaks from PEAK by number or label, or by a list of them. The others keep their numbers.

    Example: peaks(); delpeak(1)
    """
    data = target(data)
    table = _listed(data)
    rest = np.delete(np.arange(len(table)), peaklist.rows_of(table, which))
    return keep_table(data, "PEAK", table[rest], "delpeak", which=which)


@recorded
def labelpeak(which: int | str, label: str, *, data: DataSet | None = None) -> Table:
    """Label the peak that has this number or label; "" removes its label.

    Example: peaks(); labelpeak(1, "G10N-H")
    """
    data = target(data)
    table = _listed(data)
    labels = table.label.tolist()
    labels[peaklist.one_row(table, which)] = as_text(label, "label").strip()
    return keep_table(data, "PEAK", table.replace(label=labels), "labelpeak", which=which, label=label)


@recorded
def readpeaks(path: PathLike, *, data: DataSet | None = None) -> Table:
    """Read a Sparky list, an NMRPipe table, a CcpNmr export or a CSV file into PEAK. The format is detected.

    Heights, widths and volumes that the file lacks are measured in the spectrum.

    Example: peaks(); writepeaks("hsqc.list"); readpeaks("hsqc.list")
    """
    data, file = target(data), as_path(path)
    surface = strongest(current_planes(data))
    table = peaklist.from_columns(*read_peaks(file), data, surface)
    return keep_table(data, "PEAK", table, "readpeaks", path=printable(file))


def writepeaks(path: PathLike, *, data: DataSet | None = None) -> None:
    """Write PEAK as a Sparky list (.list), an NMRPipe table (.tab) or CSV (.csv).

    Example: peaks(); writepeaks("hsqc.csv")
    """
    write_peaks(as_path(path), target(data))


def writetable(path: PathLike, table: Table) -> None:
    """Write the result of integrate, sartitr, fitseries or any other table as CSV.

    The table of bucket is written for MetaboAnalyst (.csv), or as MetaboLab's pcaData (.mat).

    Example: writetable("sums.csv", integrate(((8, 6), (112, 106))))
    """
    if not isinstance(table, Table):
        raise ParameterError(f"table must be a table, such as the result of sartitr; not {table!r:.40}.")
    if isinstance(table, SampleTable):
        write_samples(as_path(path), table)
    else:
        write_table(as_path(path), table)


@recorded
def integrate(regions: ArrayLike | None = None, *, data: DataSet | None = None) -> Table:
    """Sum the real points of MAT in regions, and keep the result as tables["INTEGRALS"].

    A region is two ppm values in 1D, and a pair of them for each dimension in 2D and 3D, dimension 1 first.
    Give one region or a list. `relative` is `integral` over that of the first region. A pseudo-nD series gets
    one sum for each of its steps.

    Without regions they are found: boxes about the peaks in 2D and 3D, and in 1D the signals, which are summed
    above a fitted baseline. A proton spectrum's are those of `multiplets`, and get the column `protons`.

    Example: sums = integrate([((8, 6), (112, 106)), ((4, 2), (125, 120))])
    """
    data = target(data)
    surfaces = current_planes(data)
    if regions is None:
        table = found_integrals(surfaces, window_of(data), solvent_named(data.ACQUS(1).SOLVENT))
    else:
        table = integrals(surfaces, as_regions(regions, surfaces[0]))
    return keep_table(data, "INTEGRALS", table, "integrate", regions=regions)
