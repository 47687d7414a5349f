"""Shifts between spectra from their cross-correlation, whole or by segments as in icoshift (Savorani et al. 2010).

A lag is the number of points by which a spectrum has to move to higher indices.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.samples.regions import runs
from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import quiet_level
from nmrlab.dsp.parabola import top_index
from nmrlab.dsp.transform.fourier import fast_length
from nmrlab.model.axis import Axis

AREA_CHANGE = 0.01  # the most that a move may change the area of a segment
_BROAD_HZ = 25.0  # what is wider counts as baseline
# Correlation coefficients. Over whole spectra, chance gives about 0.1, and urines or extracts that differ 0.35 or more.
SHORT_MATCH, LONG_MATCH = 0.5, 0.2
_IN_NOISE = 6
_SEAM_RANGE = 0.45  # of a segment's length, to either side


def _running_mean(line: Array, half: int) -> Array:
    sums = np.cumsum(np.pad(line, (half + 1, half), mode="edge"))
    return (sums[2 * half + 1 :] - sums[: -2 * half - 1]) / (2 * half + 1)


class Outline(NamedTuple):
    """A spectrum without its baseline and with its tall lines at about one height, so that none decides alone."""

    values: Array
    is_line: Array  # whether a point is clear of the noise

    @classmethod
    def of(cls, line: Array, axis: Axis, used: Array) -> "Outline":
        half = max(4, round(_BROAD_HZ / 2 * axis.size / axis.width))
        sharp = (line - _running_mean(line, half)) * used
        floor = _IN_NOISE * quiet_level(line)
        knee = max(float(np.quantile(abs(sharp[:: 1 + len(line) // 8192]), 0.95)), floor) or 1.0
        sharp /= knee
        gains = (1 + _running_mean(sharp**2, 2 * half).clip(0)).astype(np.float32)
        return cls(sharp.astype(np.float32) / np.sqrt(gains), sharp > floor / knee)

    def has_lines(self, part: slice) -> bool:
        return bool(self.is_line[part].any())


class Pattern:
    """What one part of the spectra is matched to, by lags of at most `reach` and with the `least` correlation."""

    def __init__(self, values: Array, part: slice, reach: int, least: float) -> None:
        self._least = least
        self.part, self.reach = part, max(1, min(reach, len(values) // 2))
        self._size = fast_length(len(values) + self.reach + 1)
        self._transform = np.fft.rfft(values / (np.linalg.norm(values) or 1), self._size, norm="forward")

    def lag(self, outline: Outline) -> float:
        """Between points. NaN if there are no lines, if they do not match, or if the best lag is out of reach."""
        if not outline.has_lines(self.part):
            return np.nan
        values = outline.values[self.part]
        product = self._transform * np.fft.rfft(values, self._size, norm="forward").conj()
        scores = np.fft.irfft(product, self._size)[np.arange(-self.reach - 1, self.reach + 2)]
        best = int(scores.argmax())
        match = scores[best] * float(self._size) ** 2 / np.linalg.norm(values)
        if match < self._least or best in (0, len(scores) - 1):
            return np.nan
        return top_index(scores, best) - self.reach - 1


def consensus(
    outlines: Sequence[Outline], part: slice, reach: int, least: float = SHORT_MATCH
) -> Pattern | None:
    """The mean of some spectra once they are aligned, at their median position; None if they have no lines here.

    They are aligned to the one that is most like the others, since a plain mean would smear every line.
    """
    if not (having := [outline for outline in outlines if outline.has_lines(part)]):
        return None
    rows = np.array([outline.values[part] for outline in having])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    first = Pattern(rows[(rows @ rows.sum(axis=0)).argmax()], part, 2 * reach, least)
    lags = np.rint([first.lag(outline) for outline in having])
    rows, lags = rows[np.isfinite(lags)], lags[np.isfinite(lags)]
    lags -= np.sort(lags)[len(lags) // 2]
    return Pattern(
        sum(np.roll(row, int(lag)) for row, lag in zip(rows, lags, strict=True)), part, reach, least
    )


def segments(lines: Sequence[Array], used: Array, length: float, reach: int) -> list[slice]:
    """Parts of about `length` points, or longer, that cover the used ones and meet in valleys of all the lines."""
    heights = _running_mean(
        np.sum([abs(line) / (abs(line[used]).sum() or 1) for line in lines], axis=0), reach
    )
    parts = []
    for run in runs(used):
        marks = np.linspace(run.start, run.stop, max(1, round((run.stop - run.start) / length)) + 1)
        slack = int(_SEAM_RANGE * (marks[1] - marks[0]))
        lowest = {
            mark: int(heights[mark - slack : mark + slack + 1].argmin())
            for mark in marks[1:-1].astype(int).tolist()
        }
        # The lowest point at the end of its range lies on a flank, where a seam would cut the line.
        seams = [mark - slack + at for mark, at in lowest.items() if 0 < at < 2 * slack]
        parts += [slice(*ends) for ends in pairwise([run.start, *seams, run.stop])]
    return parts


def keeps_area(part: Array, lag: int) -> bool:
    """Whether a move loses and gains little at the ends of a segment, as it does unless they cut a line."""
    part = part if lag > 0 else part[::-1]
    change = abs(lag) * part[0] - part[len(part) - abs(lag) :].sum()
    return bool(abs(change) <= AREA_CHANGE * abs(part.sum()))
