"""The scale along one dimension of a spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.phasing import phase_factors


@dataclass(frozen=True)
class Axis:
    """A ppm scale, or the values of a series.

    `unit` is "ppm"; for a series "s", "count" or "row"; or "point" where the scale is unknown.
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

    @property
    def width(self) -> float:
        """Hz covered."""
        return -self.step * self.size * self.frequency

    @property
    def values(self) -> Array:
        """The value of each point, in `unit`."""
        return self.first + self.step * np.arange(self.size) if self.unit == "ppm" else np.array(self.series)

    def phase_factors(self, ph0: float, ph1: float) -> Array:
        """The factor for each point. Phases are in degrees, and ph1 runs over the whole spectrum."""
        return phase_factors(self.full_size or self.size, ph0, ph1)[self.start : self.start + self.size]

    def __str__(self) -> str:
        if self.unit != "ppm":
            return f"{self.size} points, no scale" if self.unit == "point" else f"series of {self.size}"
        last = self.first + self.step * (self.size - 1)
        return f"{self.nucleus} {self.first:.2f} to {last:.2f} ppm".strip()
