"""The line of a shift standard, or another line that all samples have."""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array, as_number, as_word
from nmrlab.dsp.noise import quiet_level
from nmrlab.dsp.shifts.standards import tallest_peak
from nmrlab.model.axis import Axis

STANDARDS = ("tsp", "tmsp", "dss", "tms")
_REACH, _NAMED_REACH = 0.1, 0.3  # ppm
_IN_NOISE = 8
_LEAST_STANDARD = 0.01  # of the height that a thousandth of the spectrum exceeds; less is an impurity


class Standard(NamedTuple):
    """A line's shift, and how far from there it is sought, in ppm. One that is `named` was added to the sample."""

    ppm: float
    reach: float
    named: bool

    @classmethod
    def of(cls, line: object, name: str, reach: float | None = None) -> "Standard":
        if isinstance(line, str):
            as_word(line, f"{name}, unless a number,", STANDARDS)
            return cls(0.0, reach or _NAMED_REACH, True)
        return cls(as_number(line, name, -1e5, 1e5), reach or _REACH, False)

    def __str__(self) -> str:
        return f"{'standard' if self.named else 'line'} at {self.ppm:g} ± {self.reach:g} ppm"

    def index_in(self, line: Array, axis: Axis) -> float:
        """Where its top lies in a real spectrum, between points; NaN if it is not there."""
        if (near := axis.between(self.ppm + self.reach, self.ppm - self.reach)) is None:
            return np.nan
        floor = _IN_NOISE * quiet_level(line)
        if self.named:
            floor = max(floor, _LEAST_STANDARD * float(np.quantile(line[:: 1 + len(line) // 8192], 0.999)))
        start = max(near.start - 1, 0)
        raised = (line[start : near.stop + 1] - np.median(line[near])).clip(0)
        found = tallest_peak(raised, (slice(near.start - start, near.stop - start),), floor)
        return start + found[0] if found else np.nan
