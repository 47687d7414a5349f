"""PROC: the recipe of a dimension, and the sizes and axis that follow from it.

The steps declare PROC's fields. Only those that fix the axis stand here, and the steps that own them list them.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from nmrlab.dsp.checks import as_number
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform.quadrature import PAIRED_MODES, REAL_MODES
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import FLAG, SIZE, Field, Kind, Parameters, choice, number, record
from nmrlab.model.parameters.acqus import INDIRECT_MODES, Acqus

_LEGACY_INC = {0: "qf", 1: "states-tppi", 2: "states", 3: "tppi", 4: "echo-antiecho", 6: "qf"}
_RANGE = record(first=SIZE, last=SIZE)


class Place(IntEnum):
    """The parts of a recipe, in the order in which they run. A step's place is one of them plus 0 to 99."""

    ROWS = 0  # the coils and transients of each voxel
    RECORDED = 100  # from here to SPECTRUM dimension by dimension: the values as they were recorded
    COMPONENTS = 200  # the FID, as a sum of lines
    REPAIR = 300  # its first points and its solvent
    MODEL = 400  # what replaces it
    EXTENSION = 500  # what continues it
    FID = 600  # the FID at its final length
    WINDOW = 700
    SPECTRUM = 800  # the transform and what follows, while later dimensions are still FIDs
    WHOLE = 900  # the finished spectrum


def _as_strip(value: Any, name: str) -> tuple[int, ...]:
    first, last = _RANGE.convert(value, name)
    if (first, last) != (0, 0) and not 1 <= first <= last:
        raise ParameterError(f"{name} must be (first, last) counted from 1, or (0, 0) for all; not {value}.")
    return first, last


class _PhaseField(Field[float]):
    """PH0 or PH1. A phase that is assigned is meant to stay, so it switches AUTOPHASE off."""

    def __set__(self, instance: Any, value: Any) -> None:
        super().__set__(instance, value)
        instance.AUTOPHASE = False


def _is_phased(proc: "Proc") -> bool:
    return proc.PHASE == "phase"


def _autophase_last(values: Mapping[str, Any]) -> dict[str, Any]:
    """So that AUTOPHASE holds when it is given together with phases."""
    ordered = dict(values)
    for name in [name for name in values if name.upper() == "AUTOPHASE"]:
        ordered[name] = ordered.pop(name)
    return ordered


class Proc(Parameters):
    """The recipe for one dimension, in the order in which its steps run."""

    label = "PROC"
    # For each step that lengthens the FID, its place and the length that it asks for, given that before it.
    extensions: ClassVar[list[tuple[int, Callable[["Proc", int], int]]]] = []

    INC = Field(
        choice(*INDIRECT_MODES, "series", aliases={**_LEGACY_INC, "echo/antiecho": "echo-antiecho"}),
        "states",
        "Quadrature of dimension 2 or 3; series = no transform",
    )
    TDeff = Field(SIZE, 0, "Values used, counted like TD; 0 = all")
    ZF = Field(SIZE, 0, "Final complex size; 0 = double, up to a power of two", "points")
    PHASE = Field(
        choice("phase", "none", "magnitude", "power", aliases={0: "none", 1: "phase"}),
        "phase",
        "Apply PH0 and PH1, do not, or take the absolute value",
    )
    PH0 = _PhaseField(number(), 0.0, "Zero-order phase, as TopSpin's PHC0", "degrees", when=_is_phased)
    PH1 = _PhaseField(
        number(), 0.0, "First-order phase from the left edge, as PHC1", "degrees", when=_is_phased
    )
    REVERT = Field(FLAG, False, "Mirror the spectrum about the carrier; the axis stays")
    STRIP = Field(Kind(_RANGE.allowed, _as_strip), (0, 0), "Points kept, from 1; (0, 0) = all", "points")
    SF = Field(number(0), 0.0, "Frequency of 0 ppm; 0 = ACQUS's BF1", "MHz")

    acqus: Acqus
    dim: int

    def __init__(self, acqus: Acqus, dim: int, /, **values: Any) -> None:
        vars(self).update(acqus=acqus, dim=dim)
        super().__init__(**_autophase_last(values))

    def update(self, values: Mapping[str, Any]) -> None:
        super().update(_autophase_last(values))

    def user_steps(self) -> list[str]:
        """The names of the users' own steps in this recipe."""
        return [name for name, _ in (*self.USER_FID, *self.USER_SPECTRUM)]

    @property
    def mode(self) -> str:
        """What SER holds along this dimension: an INC word, "complex" or "spectrum"."""
        if self.dim > 1 and self.INC == "series":
            return "series"
        if self.acqus.DOMAIN == "frequency":
            return "spectrum"
        if self.dim > 1:
            return self.INC
        return {"qseq": "qseq", "qf": "tppi"}.get(self.acqus.AQ_mod, "complex")

    @property
    def samples_per_dwell(self) -> int:
        """2 for the real points of TPPI and QSEQ, otherwise 1."""
        return 2 if self.mode in REAL_MODES else 1

    @property
    def rows_a_sample(self) -> int:
        """Rows of SER for each time point of an indirect dimension."""
        return 2 if self.mode in PAIRED_MODES else 1

    @property
    def is_fid(self) -> bool:
        """Whether SER holds a FID along this dimension."""
        return self.mode not in ("series", "spectrum")

    @property
    def is_nus(self) -> bool:
        """Whether this dimension is reconstructed from non-uniform samples."""
        return bool(self.acqus.NUSLIST) and self.dim > 1 and self.is_fid

    @property
    def is_absolute(self) -> bool:
        """Whether this dimension ends as a magnitude or power spectrum."""
        return self.mode != "series" and self.PHASE in ("magnitude", "power")

    @property
    def phases(self) -> tuple[float, float]:
        """PH0 and PH1, or zeros if PHASE leaves them out."""
        return (self.PH0, self.PH1) if self.PHASE == "phase" else (0.0, 0.0)

    @property
    def carrier_phase(self) -> complex:
        """The phase factor that the recipe expects of a line on the carrier."""
        ph0, ph1 = self.phases
        factor = complex(np.exp(1j * np.deg2rad(ph0 + ph1 / 2)))
        return factor.conjugate() if self.REVERT else factor

    @property
    def fid_scale(self) -> Scale:
        """How the frequencies of the FID map to ppm."""
        mhz = self.SF or self.acqus.BF1
        return Scale(self.acqus.SW_h, mhz, (self.acqus.SFO1 / mhz - 1) * 1e6)

    @property
    def grid_values(self) -> int:
        """TD, or what it would be with even sampling."""
        return self.acqus.NusTD if self.is_nus else self.acqus.TD

    def time_points(self) -> int:
        """How many points of the FID are used: real ones for TPPI and QSEQ, otherwise complex ones."""
        values = min(self.grid_values, self.TDeff or self.grid_values)
        points = values if self.mode in ("qf", "series", *REAL_MODES) else values // 2
        if points < 1:
            raise ParameterError(
                f"Dimension {self.dim} needs two values for one {self.mode} point, and TD or TDeff leaves one. "
                f"Raise TDeff, or set PROC({self.dim}).INC = 'series' if it is not to be transformed."
            )
        return min(points, self.ZF * self.samples_per_dwell or points)

    def complex_points(self) -> int:
        """The length of the FID that is used, in dwell times."""
        return self.time_points() // self.samples_per_dwell

    def points_before(self, place: int) -> int:
        """time_points, after the steps before a place have lengthened the FID, which ZF limits."""
        points = self.time_points()
        for at, wanted in self.extensions:
            if at < place:
                size = wanted(self, points)
                points = max(points, min(size, self.ZF * self.samples_per_dwell or size))
        return points

    def modelled_points(self) -> int:
        """The length of the FID that prediction starts from."""
        return self.points_before(Place.EXTENSION)

    def predicted_points(self) -> int:
        """The final length of the FID, which the window spans."""
        return self.points_before(Place.WINDOW)

    def full_size(self) -> int:
        """Points of the whole spectrum, before the strip."""
        if self.mode == "spectrum":
            return self.acqus.TD
        if self.mode == "series":
            return min(self.acqus.TD, self.TDeff or self.acqus.TD)
        return self.ZF or 1 << (2 * self.predicted_points() // self.samples_per_dwell - 1).bit_length()

    def kept(self) -> slice:
        """The part of the whole spectrum that the strip keeps."""
        first, last = self.STRIP
        size = self.full_size()
        if last > size:
            raise ParameterError(
                f"PROC({self.dim}).STRIP = {self.STRIP} does not fit the {size} points of this dimension. "
                "Choose points within them, or (0, 0) for all."
            )
        return slice(first - 1, last) if last else slice(0, size)

    def points_between(self, one: float, other: float) -> tuple[int, int]:
        """The first and last point, from 1, of the whole spectrum between two ppm values."""
        axis = self.whole_axis()
        low, high = sorted((as_number(one, "first"), as_number(other, "last")))
        if axis.unit != "ppm" or (inside := axis.between(low, high)) is None:
            raise ParameterError(
                f"No point lies between {high:g} and {low:g} ppm: dimension {self.dim} is {axis}."
            )
        return inside.start + 1, inside.stop

    def whole_axis(self) -> Axis:
        """The axis that this recipe gives before its strip."""
        whole = self.copy()
        whole.STRIP = (0, 0)
        return whole.axis()

    def axis(self) -> Axis:
        """The axis that this recipe gives."""
        acqus, kept, size = self.acqus, self.kept(), self.full_size()
        if self.mode == "series":
            return acqus.series_axis(size, kept)
        frequency = self.SF or acqus.BF1
        was_strip = self.mode == "spectrum" and acqus.STSR + size <= acqus.FTSIZE
        left_edge = (acqus.SFO1 - frequency) * 1e6 + acqus.SW_h / 2
        return Axis(
            size=kept.stop - kept.start,
            unit="ppm",
            first=(left_edge - acqus.SW_h * kept.start / size) / frequency,
            step=-acqus.SW_h / size / frequency,
            frequency=frequency,
            nucleus=acqus.NUC1,
            start=kept.start + (acqus.STSR if was_strip else 0),
            full_size=acqus.FTSIZE if was_strip else size,
        )
