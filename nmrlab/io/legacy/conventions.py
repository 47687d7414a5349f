"""How NMRLab's numbers relate to ours, in both directions."""

import math
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.model.axis import Axis
from nmrlab.model.storage import Storage

LB_FACTOR = 2  # its EM is exp(-2 pi LB t)

SAME_IN_PROC = ("SMO_order", "BC", "GIBBS", "GB", "SSB", "REVERT")
SAME_IN_DISP = ("nlev", "maxlev", "SCALE", "LW", "ttext", "SHOWPEAKS", "SHOWLABELS")
WINDOWS = ("none", "em", "gm", "sine", "qsine")


def exchanged(fids: Array, storage: Storage) -> Array:
    """Real and imaginary part exchanged, which turns either SER into the other."""
    result = storage.empty(fids.shape, complex)
    result.real, result.imag = fids.imag, fids.real
    return result


def _stretch(size: int) -> float:
    return size / max(size - 1, 1)


# NMRLab transforms the conjugate FID, so its phases have the other sign. Its ramp, which includes the digital
# filter's 360 degrees a point of delay, runs over N - 1 points.
def our_phases(ph0: float, ph1: float, size: int, delay: float) -> tuple[float, float]:
    return 0.0 - ph0, (360 * delay - ph1) * _stretch(size) - 360 * delay


def old_phases(ph0: float, ph1: float, size: int, delay: float) -> tuple[float, float]:
    return 0.0 - ph0, 360 * delay - (360 * delay + ph1) / _stretch(size)


class Ref(NamedTuple):
    """NMRLab's REF: `point`, from 1, lies at `ppm`, and the first and last of `size` points are `width` apart."""

    ppm: float
    point: float
    size: float
    width: float
    frequency: float

    @classmethod
    def parse(cls, value: Any) -> "Ref | None":
        """None unless the value is five numbers that make a scale."""
        if not isinstance(value, np.ndarray) or value.shape != (5,) or value.dtype.kind not in "iuf":
            return None
        ref = cls(*map(float, value.tolist()))
        usable = sum(map(abs, ref)) < 1e12 and abs(ref.ppm) < 1e5
        return ref if usable and ref.size >= 1 and min(ref.width, ref.frequency) > 1e-9 else None

    @classmethod
    def of(cls, axis: Axis, frequency: float) -> "Ref":
        """The REF that gives every point of a ppm axis its value."""
        middle = axis.size // 2
        width = -axis.step * max(axis.size - 1, 1) * frequency
        return cls(axis.ppm_at(middle), middle + 1, axis.size, width, frequency)

    @property
    def step(self) -> float:
        return -self.width / self.frequency / max(self.size - 1, 1)

    def at(self, point: float) -> float:
        """The ppm of a point."""
        return self.ppm + (point - self.point) * self.step

    def resized(self, size: int) -> "Ref":
        """For the same spectrum with another zero filling."""
        return self._replace(point=1 + (self.point - 1) * size / self.size, size=size)

    def describes(self, axis: Axis) -> bool:
        return (
            self.size == axis.size
            and math.isclose(self.step, axis.step, rel_tol=1e-9)
            and abs(self.at(1) - axis.first) < 1e-9
        )
