"""Fitting lines to the spectra of data sets: where the lines start, and the table of the result."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.picking import pick
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.clusters import Measured
from nmrlab.dsp.linefit.free import fit_free
from nmrlab.dsp.linefit.prior import Prior
from nmrlab.dsp.linefit.response import Response
from nmrlab.dsp.linefit.result import POOR_MISFIT, Grid, columns_of
from nmrlab.dsp.linefit.solver import Map
from nmrlab.dsp.linefit.tied import fit_tied, tied_columns, within
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.table import Table
from nmrlab.model.text import some_of

MOST_LINES = 3000
_NEIGHBOURHOOD = 10.0  # widths: a peak this near to a region is fitted with it
_SAME_POINT = 0.02  # points
_UNITS = {"width": "Hz", "phase": "degrees"}
_OUT_OF_PHASE = 30.0  # degrees


class Subject(NamedTuple):
    """What is fitted: a surface for each step, and how they were sampled.

    `left_out` names the steps of the recipe that they lack, and `broadening` is the ppm that MAT's window adds.
    """

    surfaces: Sequence[Surface]
    responses: tuple[Response, ...]
    from_fid: bool
    left_out: Sequence[str] = ()
    broadening: Array | float = 0.0

    @property
    def measured(self) -> Measured:
        return Measured(
            np.array([surface.values for surface in self.surfaces], float), self.responses, self.from_fid
        )

    @property
    def grids(self) -> list[Grid]:
        return [Grid(axis.first, axis.step, axis.frequency) for axis in self.surfaces[0].axes]


def _moved(surface: Surface, target: Surface) -> Surface:
    """A surface on the points of one that differs by its reference, through the shift theorem."""
    values = surface.values
    for index, (old, new) in enumerate(zip(surface.axes, target.axes, strict=True)):
        if abs(points := old.index_of(new.first)) > _SAME_POINT:
            spectra = np.fft.rfft(np.moveaxis(values, index, -1))
            spectra *= np.exp(2j * np.pi * points * np.fft.rfftfreq(old.size))
            values = np.moveaxis(np.fft.irfft(spectra, old.size), -1, index)
    return Surface(values, target.axes, surface.spiky)


def on_one_grid(subjects: Sequence[Subject]) -> Subject | None:
    """The surfaces of several subjects as the steps of one; None unless they were sampled alike."""
    first = subjects[0]
    for other in subjects[1:]:
        axes = zip(first.surfaces[0].axes, other.surfaces[0].axes, strict=True)
        for (axis, twin), ours, theirs in zip(axes, first.responses, other.responses, strict=True):
            drift = abs(twin.step / axis.step - 1) * axis.size
            if (ours.size, ours.length, ours.samples) != (theirs.size, theirs.length, theirs.samples):
                return None
            if (
                drift > 5 * _SAME_POINT
                or abs(ours.start - theirs.start) > 1
                or abs(twin.index_of(axis.first)) > 0.02 * axis.size
            ):
                return None
    left_out = list(dict.fromkeys(title for subject in subjects for title in subject.left_out))
    return first._replace(
        surfaces=[_moved(each.surfaces[0], first.surfaces[0]) for each in subjects], left_out=left_out
    )


class _Seeds(NamedTuple):
    """Where lines start. Widths are in ppm, and `number` is that in PEAK or 0."""

    ppm: Array
    width: Array
    label: Array
    number: Array
    kept: Array

    def chosen(self, rows: Array) -> "_Seeds":
        return _Seeds(*(column[rows] for column in self))


def _listed_seeds(peaks: Table, shown: Surface) -> _Seeds:
    widths = peaks.width / [axis.frequency for axis in shown.axes]
    usable = np.isfinite(widths) & (widths > 0)
    typical = [
        np.median(column[good]) if good.any() else -4 * step
        for column, good, step in zip(widths.T, usable.T, shown.steps, strict=True)
    ]
    seeds = _Seeds(
        peaks.ppm, np.where(usable, widths, typical), peaks.label, peaks.number, np.ones(len(peaks), bool)
    )
    if not (inside := shown.covers(peaks.ppm)).all():
        warn(f"{(~inside).sum()} peaks of the list lie outside the spectrum, and are left out.")
    return seeds.chosen(inside)


def _seeds(shown: Surface, peaks: Table | None, find: bool) -> _Seeds:
    """PEAK, and when lines are sought also the maxima that it lacks.

    A peak that has a label, or that is no maximum, is the user's own and stays whatever the evidence.
    """
    listed = None if peaks is None or not len(peaks) else _listed_seeds(peaks, shown)
    if listed is not None and not find:
        return listed
    found = pick(shown)
    count = len(found)
    picked = _Seeds(
        found.ppm, found.width, np.full(count, ""), np.zeros(count, int), np.full(count, not find)
    )
    if listed is None or not len(listed.ppm):
        return picked
    own, new = listed.label != "", np.ones(count, bool)
    for row, ppm in enumerate(listed.ppm):
        distances = abs((found.ppm - ppm) / found.width).max(axis=1)
        own[row] |= distances.min(initial=np.inf) > 0.01
        new &= (distances > 0.4) | (distances > distances.min(initial=np.inf))
    return _Seeds(*map(np.concatenate, zip(listed._replace(kept=own), picked.chosen(new), strict=True)))


def _within(ppm: Array, regions: Array, margins: Array | float = 0.0) -> Array:
    margins = np.broadcast_to(margins, ppm.shape)[:, None]
    return within(ppm, regions[..., 1] - margins, regions[..., 0] + margins)


def _cautions(subject: Subject) -> Iterator[str]:
    if subject.left_out:
        yield f"The data were fitted without {', '.join(subject.left_out)}, which a model of lines cannot follow."
    if not subject.from_fid:
        yield "This is a fit to a finished spectrum, so the widths include whatever window it was made with."
        if subject.surfaces[0].sample.min() >= 0:
            yield "It has no negative point. If it is a magnitude spectrum, the areas and errors do not hold."
    if subject.surfaces[0].spiky:
        yield "A NUS reconstruction has no plain noise, so no errors are given and no line was sought in the residual."


def _table(subject: Subject, columns: dict[str, Array], shape: str, remarks: Sequence[str]) -> Table:
    count, notes = len(columns["label"]), [*remarks, *_cautions(subject)]
    if subject.surfaces[0].spiky:
        columns |= {
            name: np.full_like(column, np.nan) for name, column in columns.items() if name.endswith("_error")
        }
    strongest = abs(columns["area"]).reshape(count, -1).max(axis=1).argmax()
    if (turn := abs(columns["phase"][strongest]).max()) > _OUT_OF_PHASE:
        notes.append(
            f"The largest line is {turn:.0f} degrees out of phase. The fit allows for that; check the signs."
        )
    if poor := int(columns["poor"].sum()):
        notes.insert(
            0,
            f"The fit is poor for {poor} of the {count} lines: it leaves over {POOR_MISFIT:.0%} of their height, or "
            "did not settle. Look at them with plotlines.",
        )
    facts = {"shape": shape, "model": "FID" if subject.from_fid else "spectrum"}
    return Table(
        "Lines", {"number": np.arange(1, count + 1), **columns}, units=_UNITS, facts=facts, notes=notes
    )


def free_lines(
    subject: Subject,
    shown: Surface,
    peaks: Table | None,
    regions: Array | None,
    *,
    shape: str,
    degree: int | None,
    find: bool,
    run: Map,
) -> Table:
    """The table of the lines within `regions` (region, dimension, high and low ppm), from the highest ppm down.

    They start from `peaks` and from the maxima of `shown`, which is a plane of MAT.
    """
    surface = subject.surfaces[0]
    find = find and not surface.spiky
    seeds = _seeds(shown, peaks, find)

    def wanted(positions: Array, widths: Array) -> Array:
        margins = _NEIGHBOURHOOD * widths * -surface.steps
        margins[:, 1:] = np.inf  # the wiggles of a truncated dimension reach all along it
        return (
            np.full(len(positions), True)
            if regions is None
            else _within(surface.ppm(positions), regions, margins)
        )

    seeds = seeds.chosen(wanted(surface.points(seeds.ppm), seeds.width / -surface.steps))
    if len(seeds.ppm) > MOST_LINES:
        raise NMRLabError(
            f"There are {len(seeds.ppm)} peaks, and at most {MOST_LINES} are fitted at once. Give regions, or run "
            "peaks with a higher threshold and then fitlines(find=False)."
        )
    positions = surface.points(seeds.ppm).clip(0, np.array(surface.values.shape) - 1)
    share = np.minimum(
        subject.broadening / seeds.width, 0.9
    )  # of a peak's width; Gaussian ones add as squares
    widths = (1 - share + np.sqrt(1 - share**2)) / 2 * seeds.width / -surface.steps
    result = len(positions) and fit_free(
        subject.measured,
        positions,
        widths,
        seeds.kept,
        shape=shape,
        degree=degree,
        find=find,
        wanted=wanted,
        run=run,
    )
    if result:
        columns = {
            "label": np.append(seeds.label, "")[result.seeds],
            **columns_of(result.lines, subject.grids),
        }
        columns["peak"] = np.append(seeds.number, 0)[result.parts]
        rows = np.argsort(-columns["ppm"][:, 0])
        rows = rows if regions is None else rows[_within(columns["ppm"][rows], regions)]
        if len(rows):
            parts = int((result.seeds[rows] != result.parts[rows]).sum())
            split = f"Peaks were split into lines ({parts} added). The column total has the area of each whole peak."
            return _table(
                subject,
                {name: column[rows] for name, column in columns.items()},
                shape,
                [split] * bool(parts),
            )
    raise NMRLabError(
        f"No line stands out from the noise{'' if regions is None else ' in these regions'}. To fit one all the "
        "same, mark it with addpeak or give a prior."
    )


def tied_lines(
    subject: Subject, prior: Prior, regions: Array | None, *, shape: str, degree: int | None
) -> Table:
    """The table of the lines of a prior, in its order."""
    limits = None if regions is None else subject.surfaces[0].points(regions.swapaxes(1, 2)).swapaxes(1, 2)
    fit = fit_tied(subject.measured, subject.grids, prior, shape=shape, degree=degree, regions=limits)
    notes = []
    if fit.bounded:
        notes.append(f"These ended on a bound of the prior: {some_of(fit.bounded)}.")
    if fit.narrowed:
        notes.append(
            f"The data contradict the lower bound on the width of {some_of(fit.narrowed)}. The file lets g vary, "
            "which in pyAMARES's model narrows a line, so that bound gave way. To hold it, set the bounds of g to 0."
        )
    return _table(subject, tied_columns(fit, subject.grids), shape, notes)
