"""The report on in vivo spectra, as a table and as text."""

from collections.abc import Mapping, Sequence

import numpy as np

from nmrlab.analysis.metabolites import RATIOS
from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.singlets import SINGLETS
from nmrlab.model.rows import RowAxis
from nmrlab.model.table import Table
from nmrlab.model.text import table

_ALONE = "Cr or Cho found without the other two is named by little more than its position. Check it."
_CAVEAT = (
    "These are singlet estimates, not a basis-set fit: areas include what overlaps them, and are not\n"
    "corrected for relaxation or for the number of protons (NAA 3, Cr 3, Cho 9)."
)


def report_table(
    rows: Sequence[Mapping[str, float | str]], axes: Sequence[RowAxis], title: str, notes: Sequence[str]
) -> Table:
    """A row for each FID, led by its place on each axis, counted from 1."""
    places = np.indices([axis.size for axis in axes]).reshape(len(axes), len(rows)) + 1
    roles = [axis.role for axis in axes]
    names = [role if roles.count(role) == 1 else f"{role}{index + 1}" for index, role in enumerate(roles)]
    columns = dict(zip(names, places, strict=True)) | {key: [row[key] for row in rows] for key in rows[0]}
    naa, creatine, choline = (~np.isnan(columns[name]) for name in SINGLETS)
    doubt = [_ALONE] if (~naa & (creatine != choline)).any() else []
    return Table(title, columns, units={"width": "Hz"}, notes=[*notes, *doubt, _CAVEAT])


def _spread(values: Array, style: str, errors: Array | None = None) -> str:
    """One value with its error, or the median and range of several."""
    known = values[~np.isnan(values)]
    if not len(known):
        return "-"
    if len(values) > 1:
        return f"{np.median(known):{style}} ({known.min():{style}} to {known.max():{style}})"
    return f"{known[0]:{style}}" + ("" if errors is None else f" +- {errors[0]:.2g}")


def summary(report: Table) -> str:
    """The report as it is printed."""
    many = len(report) > 1
    names, counts = np.unique(report.peak, return_counts=True)
    peak = ", ".join(f"{name} in {n}" if many else name for name, n in zip(names, counts, strict=True))
    quality = [
        ("main peak", f"{peak}; {_spread(report.peak_ppm, '.2f')} ppm"),
        ("line width", f"{_spread(report.width, '.1f')} Hz"),
        ("signal-to-noise", _spread(report.snr, ".0f")),
        ("residual water", f"{_spread(100 * report.water, '.1f')} % of the main peak's height"),
    ]
    singlets = [("", "ppm", "area", "ratio to Cr", "")]
    for name in SINGLETS:
        count = np.count_nonzero(~np.isnan(report[name]))
        singlets.append(
            (
                name,
                _spread(report[f"{name}_ppm"], ".2f"),
                _spread(report[name], ".4g", report[f"{name}_error"]),
                _spread(report[f"{name}_Cr"], ".3f", report[f"{name}_Cr_error"]) if name in RATIOS else "",
                "not found" if not count else f"in {count}" if many else "",
            )
        )
    title = report.title + (f": median (range) of {len(report)} spectra" if many else "")
    return "\n".join([title, table(quality), "", table(singlets), "", *report.notes])
