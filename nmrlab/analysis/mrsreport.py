"""The report on in vivo spectra, as a table and as text."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from nmrlab.analysis.metabolites import PROTONS, Row, gaba, ratio, reasons, withheld
from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.conditions import unedited
from nmrlab.dsp.mrs.singlets import SINGLETS
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.model.rows import GRID, RowAxis, condition_rows, count
from nmrlab.model.table import Table
from nmrlab.model.text import table

WATER_MM = 35880.0  # in white matter, as LCModel assumes (Provencher 2001)
_ALONE = "Cr or Cho found without the other two is named by little more than its position. Check it."
_CAVEATS = {
    "1H": "These are singlet estimates, not a basis-set fit: apart from the macromolecules under NAA, areas include\n"
    "what overlaps them, and are not corrected for relaxation or for the number of protons (NAA 3, Cr 3, Cho 9).",
    "31P": "Areas are those of whole multiplets, and are not corrected for relaxation or for uneven excitation.",
}
GABA_NOTE = "GABA is GABA+: the whole signal at 3 ppm in the difference, with its macromolecules."


def _joined(*cells: str) -> str:
    return "; ".join(filter(None, cells))


def with_gaba(rows: Sequence[Row], fids: Array, axes: Sequence[RowAxis], scale: Scale) -> list[Row]:
    """The rows, each with the GABA+ of its pair of edit conditions if any pair has been edited for it."""
    result = list(rows)
    for pair in condition_rows(axes):
        found = gaba(np.subtract(*fids[pair]), scale)
        found |= ratio(found, "GABA", rows[pair[unedited(fids[pair], scale)]], "Cr")
        for row in pair:
            result[row] = rows[row] | found | {"reason": _joined(rows[row]["reason"], found["reason"])}
    return result


def of_difference(row: Row, fid: Array, scale: Scale) -> Row:
    """The row of an edited difference, which has GABA+ in place of the singlets."""
    found = gaba(fid, scale)
    cancelled = reasons(dict.fromkeys(SINGLETS, "this is an edited difference"))
    return withheld(row, "") | found | {"reason": _joined(cancelled, found["reason"])}


def places(axes: Sequence[RowAxis]) -> Array:
    """The index of each row along each axis."""
    sizes = [axis.size for axis in axes]
    return np.indices(sizes).reshape(len(axes), math.prod(sizes))


def with_concentrations(
    rows: Sequence[Row], axes: Sequence[RowAxis], water: Array, molarity: float
) -> list[Row]:
    """The rows with mM of the singlets. `water` (coil, voxel) is the amplitude of `molarity` mM of it, or NaN."""
    indices = dict(zip((axis.role for axis in axes), places(axes), strict=True))
    roles = ("coil", *GRID)
    amplitudes = water.reshape([count(axes, role) for role in roles])[
        tuple(indices.get(role, np.zeros(len(rows), int)) for role in roles)
    ]
    return [
        row
        | {
            f"{name}_mM{suffix}": row[name + suffix] / protons * 2 * molarity / amplitude
            for name, protons in PROTONS.items()
            for suffix in ("", "_error")
        }
        for row, amplitude in zip(rows, amplitudes, strict=True)
    ]


def scaling_note(molarity: float) -> str:
    return (
        f"Concentrations assume {molarity:g} mM of water in the voxel (water_mM= sets it), no fluid in it, one gain\n"
        "for scan and reference, and equal relaxation of water and metabolites, which overstates them at long echoes."
    )


def report_table(
    rows: Sequence[Row], axes: Sequence[RowAxis], title: str, nucleus: str, notes: Sequence[str]
) -> Table:
    """A row for each FID, led by its place on each axis, counted from 1."""
    roles = [axis.role for axis in axes]
    names = [role if roles.count(role) == 1 else f"{role}{index + 1}" for index, role in enumerate(roles)]
    keys = sorted(rows[0], key=lambda key: key == "reason")
    columns = dict(zip(names, places(axes) + 1, strict=True)) | {
        key: [row[key] for row in rows] for key in keys
    }
    naa, creatine, choline = (~np.isnan(columns[name]) for name in SINGLETS)
    doubt = [_ALONE] if (~naa & (creatine != choline)).any() else []
    caveat = [_CAVEATS[nucleus]] if nucleus in _CAVEATS else []
    return Table(title, columns, units={"width": "Hz"}, notes=[*notes, *doubt, *caveat])


def line_names(report: Table) -> list[str]:
    """The lines that were sought."""
    names = [name for name in report.columns if f"{name}_ppm" in report.columns and name != "peak"]
    return [name for name in names if name not in SINGLETS] if "PCr" in names else names


def _spread(report: Table, column: str, style: str, factor: float = 1) -> str:
    """One value with its error, or the median and range of several."""
    if column not in report.columns:
        return ""
    found = ~np.isnan(report[column])
    known, errors = factor * report[column][found], report.columns.get(f"{column}_error")
    if not len(known):
        return "-"
    if known.min() < known.max():
        return f"{np.median(known):{style}} ({known.min():{style}} to {known.max():{style}})"
    return f"{known[0]:{style}}" + ("" if errors is None else f" +- {errors[found][0]:.2g}")


def _missing(report: Table) -> list[str]:
    """A line for each reason, with the names that it holds for."""
    counts = Counter(part for cell in report.reason for part in cell.split("; ") if part)
    groups: dict[tuple[str, int], list[str]] = {}
    for part, spectra in counts.items():
        name, why = part.split(": ", 1)
        groups.setdefault((why, spectra), []).append(name)
    return [
        f"No {', '.join(names)}{f' in {spectra} of {len(report)} spectra' * (len(report) > 1)}: {why}."
        for (why, spectra), names in groups.items()
    ]


def summary(report: Table) -> str:
    """The report as it is printed."""
    many = len(report) > 1
    names, counts = np.unique(report.peak, return_counts=True)
    peak = ", ".join(f"{name} in {n}" if many else name for name, n in zip(names, counts, strict=True))
    quality = [
        ("main peak", f"{peak}; {_spread(report, 'peak_ppm', '.2f')} ppm"),
        ("line width", f"{_spread(report, 'width', '.1f')} Hz"),
        ("signal-to-noise", _spread(report, "snr", ".0f")),
        ("pH", _spread(report, "pH", ".3f"))
        if "pH" in report.columns
        else ("residual water", f"{_spread(report, 'water', '.1f', 100)} % of the main peak's height"),
    ]
    styles = {
        "ppm": ("_ppm", ".2f"),
        "area": ("", ".4g"),
        "ratio to Cr": ("_Cr", ".3f"),
        "mM": ("_mM", ".2f"),
    }
    cells = {
        heading: column
        for heading, (suffix, style) in styles.items()
        if any(column := [_spread(report, name + suffix, style) for name in line_names(report)])
    }
    lines = [("", *cells), *zip(line_names(report), *cells.values(), strict=True)]
    title = report.title + (f": median (range) of {len(report)} spectra" if many else "")
    return "\n".join([title, table(quality), "", table(lines), "", *_missing(report), *report.notes])


def volumes(report: Table, grid: Sequence[int], names: Sequence[str]) -> dict[str, Array]:
    """Columns as (x, y, z, any further rows), with NaN where nothing was found."""
    where = [report.columns.get(role, np.ones(len(report), int)) for role in reversed(GRID)]
    return {name: report[name][np.lexsort(where)].reshape(*grid, -1) for name in names}
