"""Points and Hz to ppm and back: by NMRLab's REF vector, and by the scale of a FID."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_number, as_numbers, as_positive, is_on
from nmrlab.errors import ParameterError


def _scale(ref: tuple[Any, ...]) -> tuple[float, float, float]:
    """The reference ppm, its point, and the ppm between two points."""
    values = np.ravel(np.asarray(ref, dtype=object))
    if len(values) != 5:
        raise ParameterError("REF must be five numbers: ppm, point, size, width in Hz, frequency in MHz.")
    ppm, point = (as_number(value, "REF's ppm and point") for value in values[:2])
    size, width, frequency = (as_positive(value, "REF's size, width and frequency") for value in values[2:])
    return ppm, point, width / frequency / size


def points2ppm(point: ArrayLike, *REF: Any) -> Any:
    """The ppm values of points counted from 1.

    REF is (ppm, point, size, width in Hz, frequency in MHz), as one vector such as PROC(dim).REF or as five
    arguments. Points are width/size apart.

    Example: ppm = points2ppm(513, (4.7, 513, 1024, 6000, 600))
    """
    ref_ppm, ref_point, step = _scale(REF)
    points = as_numbers(point, "point").reshape(np.shape(point))
    return ref_ppm + (ref_point - points) * step


def ppm2points(ppm: ArrayLike, *REF: Any, exact: bool = False) -> Any:
    """The nearest points, counted from 1, to ppm values; `exact` keeps the fractions. See points2ppm.

    Example: point = ppm2points(8.2, (4.7, 513, 1024, 6000, 600))
    """
    ref_ppm, ref_point, step = _scale(REF)
    points = ref_point + (ref_ppm - as_numbers(ppm, "ppm").reshape(np.shape(ppm))) / step
    return points if is_on(exact, "exact") else np.rint(points).astype(int)


class Scale(NamedTuple):
    """A FID's sweep width (Hz), its frequency (MHz), and the ppm of its carrier."""

    sw: float
    mhz: float
    carrier: float

    @classmethod
    def checked(cls, sw: object, frequency: object, carrier: object) -> Self:
        return cls(as_positive(sw, "sw"), as_positive(frequency, "frequency"), as_number(carrier, "carrier"))

    def ppm(self, hertz: Array) -> Array:
        return self.carrier + hertz / self.mhz

    def hertz(self, ppm: float) -> float:
        return (ppm - self.carrier) * self.mhz
