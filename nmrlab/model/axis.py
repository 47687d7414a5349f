"""The scale along one dimension of a spectrum."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.phasing import phase_factors
from nmrlab.errors import ParameterError
from nmrlab.model.fields import TEXT, Kind, choice, integer, listing, number

_FIELDS: dict[str, Kind[Any]] = {
    **dict.fromkeys(("size", "start", "full_size"), integer(0)),
    **dict.fromkeys(("first", "step", "frequency"), number()),
    "unit": choice("ppm", "s", "count", "T/m", "Hz", "row", "point", aliases={"t/m": "T/m", "hz": "Hz"}),
    "nucleus": TEXT,
    "series": listing(number()),
}


def moved(shifts: Any, ratio: Any) -> Any:
    """Shifts, also in nested tuples, on a scale whose SF is the present one divided by `ratio`. Words stay."""
    if isinstance(shifts, tuple):
        return tuple(moved(each, ratio) for each in shifts)
    return shifts if isinstance(shifts, str) else (ratio - 1) * 1e6 + shifts * ratio


@dataclass(frozen=True)
class Axis:
    """A ppm scale, or the values of a series.

    `unit` is "ppm"; for a series "s", "count", "T/m", "Hz" or "row"; or "point" where the scale is unknown.
    """

    size: int
    unit: str
    first: float = 0.0  # ppm of index 0
    step: float = 0.0  # ppm from one point to the next, negative
    frequency: float = 0.0  # MHz at 0 ppm
    nucleus: str = ""
    start: int = 0  # where index 0 lay before the strip
    full_size: int = 0  # points before the strip
    series: tuple[float, ...] = ()

    @classmethod
    def listed(cls, unit: str, values: Sequence[float]) -> "Axis":
        return cls(len(values), unit, series=tuple(map(float, values)))

    @classmethod
    def checked(cls, stored: Mapping[str, Any]) -> "Axis":
        """An axis of fields that come from a file."""
        axis = cls(
            **{name: _FIELDS[name].convert(value, f"an axis's {name}") for name, value in stored.items()}
        )
        if not (axis.step if axis.unit == "ppm" else len(axis.series) == axis.size):
            raise ParameterError("an axis has no scale")
        return axis

    @property
    def width(self) -> float:
        """Hz covered."""
        return -self.step * self.size * self.frequency

    @property
    def last(self) -> float:
        """ppm of the last point."""
        return self.ppm_at(self.size - 1)

    @property
    def whole(self) -> int:
        """Points of the whole spectrum, whether or not this is a strip."""
        return self.full_size or self.size

    @property
    def values(self) -> Array:
        """The value of each point, in `unit`."""
        return self.ppm_at(np.arange(self.size)) if self.unit == "ppm" else np.array(self.series)

    def ppm_at(self, index: Any) -> Any:
        """The ppm of indices, which count from 0 and may be fractions."""
        return self.first + self.step * index

    def index_of(self, ppm: Any) -> Any:
        """The inverse of ppm_at."""
        return (ppm - self.first) / self.step

    def between(self, one: float, other: float) -> slice | None:
        """The points between two values, both included; None if there are none."""
        if self.unit == "ppm" and self.step < 0:
            points = range(self.size)
            start = bisect_left(points, -max(one, other), key=lambda index: -self.ppm_at(index))
            stop = bisect_right(points, -min(one, other), key=lambda index: -self.ppm_at(index))
            return slice(start, stop) if start < stop else None
        (inside,) = ((self.values >= min(one, other)) & (self.values <= max(one, other))).nonzero()
        return slice(int(inside[0]), int(inside[-1]) + 1) if len(inside) else None

    def referenced(self, frequency: float) -> "Axis":
        """The same points on a scale with 0 ppm at this frequency (MHz)."""
        ratio = self.frequency / frequency
        return replace(self, first=moved(self.first, ratio), step=self.step * ratio, frequency=frequency)

    def same_points(self, other: "Axis") -> bool:
        """Whether both describe the same points, whatever their reference."""
        if not self.unit == other.unit == "ppm":
            return self == other
        ours = self.referenced(other.frequency)
        apart = max(abs(ours.first - other.first), abs(ours.last - other.last))
        return self.size == other.size and apart < 1e-3 * abs(other.step)

    def phase_factors(self, ph0: float, ph1: float) -> Array:
        """The factor for each point. Phases are in degrees, and ph1 runs over the whole spectrum."""
        return phase_factors(self.whole, ph0, ph1)[self.start : self.start + self.size]

    def __str__(self) -> str:
        if self.unit != "ppm":
            return f"{self.size} points, no scale" if self.unit == "point" else f"series of {self.size}"
        return f"{self.nucleus} {self.first:.2f} to {self.last:.2f} ppm".strip()
