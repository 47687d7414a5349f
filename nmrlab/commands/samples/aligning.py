"""Bringing the lines of all samples to the same points."""

from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.samples import alignment
from nmrlab.analysis.samples.alignment import Outline, Pattern
from nmrlab.analysis.samples.regions import as_pairs, covered, points_of
from nmrlab.analysis.samples.standard import STANDARDS, Standard
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets
from nmrlab.commands.samples.study import Study
from nmrlab.dsp.checks import Array, as_integer, as_positive, as_word
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table
from nmrlab.steps.samples.common import SampleStep
from nmrlab.steps.samples.exclusion import Exclusion
from nmrlab.steps.samples.shifting import SegmentShifts, Shift

__all__ = ["align"]

_WHOLE_LIMIT, _SEGMENT_LIMIT, _SEGMENT = 0.1, 0.02, 0.1  # ppm
_LONG = 2.0  # ppm; so much holds many lines
_SHORTEST_SEGMENT = 32  # points
_MODELS = 24  # spectra, spread over the set, that make the pattern; so the time grows only with their number
_LATER: tuple[type[SampleStep], ...] = (SegmentShifts, Exclusion)


def _models(study: Study, like: DataSet | None) -> list[Array]:
    if like is not None and not any(like is member for member in study.members):
        raise ParameterError(f"like must be a member of the set, such as NMRDAT(1, 1); not {like!r:.40}.")
    spread = study.members[:: -(-len(study.members) // _MODELS)]
    return study.each(np.array, *_LATER, among=[like] if like else spread)


def _whole_lags(study: Study, regions: ArrayLike | None, limit: float, like: DataSet | None) -> Array:
    axis, used = study.axis, study.used()
    if regions is not None:
        used &= covered(axis, as_pairs(regions))
    outlines = [Outline.of(line, axis, used) for line in _models(study, like)]
    least = alignment.LONG_MATCH if used.sum() * -axis.step > _LONG else alignment.SHORT_MATCH
    if (pattern := alignment.consensus(outlines, slice(None), round(limit / -axis.step), least)) is None:
        raise NMRLabError("There are no lines to align. Check the spectra, and the regions.")
    return np.array(study.each(lambda line: pattern.lag(Outline.of(line, axis, used)), *_LATER))


def _shift_whole(study: Study, lags: Array, doubt: str, arguments: dict[str, Any]) -> Table:
    """Add lags to SHIFT."""
    step, lost = study.axis.step, np.isnan(lags)
    if lost.all():
        raise NMRLabError(f"Nothing was aligned: {doubt}")
    before = np.array([0 if member.by_hand else member.PROC(1).SHIFT for member in study.members])
    # Whole points keep the members on one grid; the fraction counts once the spectrum has more of them.
    shifts = np.where(lost, before, (np.rint(before / step) + lags) * step)
    had_segments = study.having(SegmentShifts)
    study.change(Shift, [{"SHIFT": shift} for shift in shifts], SegmentShifts, **arguments)
    if lost.any():
        warn(f"{study.named(lost)} stayed in place: {doubt}")
    if had_segments:
        warn('The shifts of the segments no longer fit, and were dropped. Run align("segments") again.')
    return Table("Shifts", {"name": study.names, "shift": shifts}, units={"shift": "ppm"})


def _parts(study: Study, regions: ArrayLike | None, models: list[Array], reach: int) -> list[slice]:
    axis, used = study.axis, study.used()
    if regions is None:
        return alignment.segments(models, used, max(_SEGMENT / -axis.step, _SHORTEST_SEGMENT), reach)
    if isinstance(regions, Integral):
        count = as_integer(regions, "The number of segments", 1, max(1, used.sum() // _SHORTEST_SEGMENT))
        return alignment.segments(models, used, used.sum() / count, reach)
    parts = sorted((points_of(axis, region) for region in as_pairs(regions)), key=lambda part: part.start)
    for index, (one, other) in enumerate(pairwise(parts)):
        if one.stop > other.start + 1:
            raise ParameterError(f"Two segments overlap at {axis.ppm_at(other.start):.4f} ppm. Join them.")
        parts[index] = slice(one.start, min(one.stop, other.start))
    return [part for part in parts if part.stop > part.start]


def _shift_segments(
    study: Study, regions: ArrayLike | None, limit: float, like: DataSet | None, arguments: dict[str, Any]
) -> Table:
    axis, used, models = study.axis, study.used(), _models(study, like)
    reach, outlines = max(1, round(limit / -axis.step)), [Outline.of(line, axis, used) for line in models]
    found = (alignment.consensus(outlines, part, reach) for part in _parts(study, regions, models, reach))
    patterns: list[Pattern] = [pattern for pattern in found if pattern]
    if not patterns:
        raise NMRLabError("No segment has lines to align. Check the spectra, and the regions.")

    def lags_of(line: Array) -> tuple[list[int], int]:
        outline, lags, refused = Outline.of(line, axis, used), [], 0
        for pattern in patterns:
            lag = pattern.lag(outline)
            fits = not np.isnan(lag) and alignment.keeps_area(line[pattern.part], round(lag))
            lags.append(round(lag) if fits else 0)
            refused += not fits and outline.has_lines(pattern.part)
        return lags, refused

    lags, refused = map(np.array, zip(*study.each(lags_of, *_LATER), strict=True))
    limits = axis.ppm_at(np.array([(each.part.start - 0.25, each.part.stop - 0.75) for each in patterns]))
    fields = [
        {"SEGMENTS": limits[row != 0].tolist(), "SEGMENTS_shift": axis.step * row[row != 0]} for row in lags
    ]
    study.change(SegmentShifts, fields, **arguments)
    largest = axis.step * lags[np.arange(len(lags)), abs(lags).argmax(axis=1)] + 0.0
    note = (
        f"{len(patterns)} segments have lines. One is left in place if it matches nowhere within {limit:g} ppm, or "
        f"if a move would change its area by more than {100 * alignment.AREA_CHANGE:g} %."
    )
    columns = {"name": study.names, "moved": (lags != 0).sum(axis=1), "left": refused, "largest": largest}
    return Table("Segments", columns, units={"largest": "ppm"}, notes=[note])


@recorded
def align(
    to: str | float = "spectra",
    regions: ArrayLike | None = None,
    *,
    limit: float | None = None,
    like: DataSet | None = None,
    data: DataSets = None,
) -> Table | None:
    """Move the 1D spectra of the current set so that their lines agree (SHIFT, SEGMENTS), and list the shifts.

    "tsp", "tmsp", "dss" or "tms" puts that standard at 0 ppm, and a number puts the tallest line near it there.
    "spectra" matches the whole spectra, or only their `regions`, to their consensus or to the member `like`.
    "segments" then moves each segment by itself, as icoshift does; `regions` lists the segments or gives their
    number, and by default they are about 0.1 ppm wide and meet in valleys. "off" takes all shifts back.

    `limit` is the largest shift in ppm: by default 0.3 for a standard, 0.02 for segments, and otherwise 0.1.

    Example: align("tsp"); align("segments")
    """
    way = (
        as_word(to, "to, unless a number,", ("spectra", "segments", "off", *STANDARDS))
        if isinstance(to, str)
        else ""
    )
    compares = way in ("spectra", "segments")
    if not compares and (regions is not None or like is not None):
        raise ParameterError('regions and like go with "spectra" and "segments". Leave them out.')
    limit = None if limit is None else as_positive(limit, "limit")
    study = Study("align", data, least=1 + compares)
    arguments = {"to": to, "regions": regions, "limit": limit, "like": getattr(like, "NAME", None)}
    if way == "off":
        study.change(Shift, None, SegmentShifts, to=to)
        return None
    if way == "segments":
        return _shift_segments(study, regions, limit or _SEGMENT_LIMIT, like, arguments)
    if way == "spectra":
        lags = _whole_lags(study, regions, limit := limit or _WHOLE_LIMIT, like)
        doubt = f"there is no match with the others within {limit:g} ppm. Raise limit, or give regions."
        return _shift_whole(study, lags, doubt, arguments)
    standard = Standard.of(to, "to", limit)
    tops = np.array(study.each(lambda line: standard.index_in(line, study.axis), *_LATER))
    doubt = f"there is no {standard}. Raise limit, give the ppm of another line, or use align()."
    return _shift_whole(study, study.axis.index_of(standard.ppm) - tops, doubt, arguments)
