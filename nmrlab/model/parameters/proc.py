"""PROC: the recipe of a dimension, and the sizes and axis that follow from it."""

import math
from collections.abc import Mapping
from typing import Any

from nmrlab.dsp.baseline.methods import DEFAULT_DEGREE, MAX_ORDER, METHODS, Flatt
from nmrlab.dsp.checks import as_number
from nmrlab.dsp.filters.solvent import KERNEL_SHAPES, MAX_POLYNOMIAL_ORDER
from nmrlab.dsp.hankel.cadzow import MAX_ITERATIONS
from nmrlab.dsp.hankel.prediction import MAX_POLES, MIRROR_CODES, MIRRORS
from nmrlab.dsp.hankel.rank import MAX_RANK
from nmrlab.dsp.hankel.rational import MODEL_SPELLINGS, MODELS
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform import nus
from nmrlab.dsp.transform.quadrature import PAIRED_MODES, REAL_MODES
from nmrlab.dsp.transform.windows import WINDOW_ALIASES, WINDOWS
from nmrlab.dsp.wavelets.wavewat import Wavewat
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import (
    FLAG,
    POSITIVE,
    SIZE,
    Field,
    Parameters,
    choice,
    integer,
    listing,
    number,
    record,
)
from nmrlab.model.parameters.acqus import INDIRECT_MODES, Acqus
from nmrlab.model.parameters.kinds import (
    AUTOMATIC,
    DENOISING,
    DIMENSION_ORDER,
    FLATT_OPTIONS,
    POINT_RANGE,
    PPM_RANGE,
    WAVEWAT,
    or_word,
    signals,
)

_LEGACY_INC: dict[object, str] = {
    0: "qf",
    1: "states-tppi",
    2: "states",
    3: "tppi",
    4: "echo-antiecho",
    6: "qf",
}


class _ReferenceField(Field[tuple[Any, ...]]):
    """NMRLab's REF: a view of SF on the points that the recipe gives."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        try:
            axis = instance.axis()
        except ParameterError:  # a recipe in mid-edit must still print
            return ()
        return (axis.first, 1.0, axis.size, axis.width, axis.frequency) if axis.unit == "ppm" else ()

    def __set__(self, instance: Any, value: Any) -> None:
        axis = instance.axis()
        if axis.unit != "ppm":
            raise ParameterError("A series has no ppm scale, so REF cannot be set for this dimension.")
        if isinstance(value, tuple | list) and len(value) == 2:
            value = (*value, axis.size, axis.width, axis.frequency)
        ppm, point, size, width, _ = self.kind.convert(value, self.name)
        if not math.isclose(width, axis.width, rel_tol=1e-4):
            raise ParameterError(
                f"REF gives a width of {width:g} Hz, but this dimension covers {axis.width:g} Hz. "
                "Give just (ppm, point), or correct ACQUS(dim).SW_h."
            )
        present = axis.ppm_at((point - 1) * axis.size / size)
        instance.SF = axis.frequency * (1e6 + present) / (1e6 + ppm)


class _PhaseField(Field[float]):
    """PH0 or PH1. A phase that is assigned is meant to stay, so it switches AUTOPHASE off."""

    def __set__(self, instance: Any, value: Any) -> None:
        super().__set__(instance, value)
        instance.AUTOPHASE = False


def _autophase_last(values: Mapping[str, Any]) -> dict[str, Any]:
    """So that AUTOPHASE holds when it is given together with phases."""
    return dict(sorted(values.items(), key=lambda item: item[0].upper() == "AUTOPHASE"))


class Proc(Parameters):
    """The recipe for one dimension, in the order in which its steps run."""

    label = "PROC"

    INC = Field(
        choice(*INDIRECT_MODES, "series", aliases={**_LEGACY_INC, "echo/antiecho": "echo-antiecho"}),
        "states",
        "Quadrature of dimension 2 or 3; series = no transform",
    )
    COMBINE = Field(FLAG, False, "Combine the coils (dimension 1)")
    ALIGN = Field(FLAG, False, "Align the transients in frequency and phase (dimension 1)")
    AVERAGE = Field(FLAG, False, "Average the transients (dimension 1)")
    ECC = Field(FLAG, False, "Subtract the phase of the water reference (dimension 1)")
    NUS = Field(
        record(rounds=integer(0, 10000), stop=number(0)),
        (nus.ROUNDS, nus.STOP),
        "Most rounds of NUS reconstruction, and its last threshold over the noise (dimension 2)",
    )
    TDeff = Field(SIZE, 0, "Values used, counted like TD; 0 = all")
    RMWATER = Field(listing(record(first=number(), last=number())), (), "Bands that HSVD removes", "ppm")
    RMWATER_k = Field(integer(1, 500), 30, "Components of the HSVD for RMWATER and RMBASE")
    RMBASE = Field(number(0), 0.0, "Remove HSVD components wider than this; 0 = off", "Hz")
    HSVDFILTER = Field(integer(0, 500), 0, "Keep only this many HSVD components; 0 = off")
    REFSHIFT = Field(number(0), 0.0, "Move NAA, Cr and Cho into place, by at most this; 0 = off", "ppm")
    REFPHASE = Field(
        choice("none", "naa", "cr", "cho", "tallest", "ppm"), "none", "Peak whose HSVD phase is made zero"
    )
    REFPHASE_ppm = Field(number(), 0.0, "Where that peak is, if REFPHASE is ppm", "ppm")
    LPB = Field(SIZE, 0, "First points that backward prediction replaces; 0 = off", "points")
    LPB_poles = Field(integer(0, MAX_POLES), 0, "Order of LPB; 0 = 30 % of the points, up to 32")
    SMO = Field(
        choice(
            "none",
            "smo",
            "sol",
            "wavewat",
            aliases={0: "none", 1: "smo", 2: "sol", 3: "wavewat", "qpol": "smo", "qfil": "sol"},
        ),
        "none",
        "Solvent filter: polynomial, convolution or wavelets",
    )
    SMO_order = Field(integer(0, MAX_POLYNOMIAL_ORDER), 7, "Degree of smo's polynomial")
    SOL = Field(
        record(
            half_width=integer(1),
            span=integer(1),
            shape=choice(*KERNEL_SHAPES, aliases={0: "gauss", 1: "sine"}),
        ),
        (32, 32, "gauss"),
        "Kernel of sol (gauss or sine) and span of its end slopes",
        "points",
    )
    WW = Field(WAVEWAT, tuple(Wavewat()), "Zero filling factor, level, wavelet and mirror image of wavewat")
    WW_width = Field(number(0), 0.0, "Full width of wavewat's notch; 0 = from M in WW", "Hz")
    WW_centre = Field(or_word("carrier", number()), "carrier", "Centre of wavewat's notch", "ppm")
    BC = Field(SIZE, 0, "Subtract the mean of this many last points; 0 = off", "points")
    CADZOW = Field(
        signals(-MAX_RANK), 0, "Signals that Cadzow's filter keeps, or if negative removes; 0 = off"
    )
    CADZOW_F = Field(number(0, 1), 1 / 3, "Columns of its Hankel matrix, as a fraction of the points")
    CADZOW_iterations = Field(integer(1, MAX_ITERATIONS), 3, "Its rounds")
    CADZOW_average = Field(FLAG, True, "Whether it averages the antidiagonals")
    HSVD2 = Field(integer(0, MAX_RANK), 0, "Replace all FIDs by this many lines that they share; 0 = off")
    HSVD2_size = Field(SIZE, 0, "Length of those lines; 0 = as measured", "points")
    LP = Field(
        choice("none", "lpsvd", *MODELS, aliases={0: "none", "off": "none", **MODEL_SPELLINGS}),
        "none",
        "Forward linear prediction",
    )
    LP_size = Field(SIZE, 0, "Length after prediction, at most ZF; 0 = double", "points")
    LPSVD = Field(
        record(start=SIZE, stop=SIZE, poles=integer(0, MAX_POLES), signals=signals(0)),
        (0, 0, 0, 0),
        "Points fitted (from 1), order and rank of lpsvd; 0 = automatic",
    )
    LP_mirror = Field(
        choice(*MIRRORS, aliases=MIRROR_CODES),
        "none",
        "Mirror image for lpsvd: the first point's time in dwells",
    )
    LPX = Field(record(NB=SIZE, NA=SIZE, N=SIZE), (0, 0, 0), "Orders of prony, stmcb and lpc; 0 = automatic")
    WDWF = Field(choice(*WINDOWS, aliases={0: "none", "no": "none", **WINDOW_ALIASES}), "none", "Window")
    LB = Field(number(), 0.3, "Line width that em adds; negative for gm and lorentz-gauss", "Hz")
    GB = Field(number(0, 1), 0.1, "Maximum of gm, as a fraction of the FID")
    SSB = Field(number(0, 179), 90.0, "Start of a sine bell; 90 = cosine", "degrees")
    GW = Field(number(0), 3.0, "Gaussian line width that lorentz-gauss adds", "Hz")
    BETA = Field(number(0, 100), 6.0, "Shape of the kaiser window; larger is narrower")
    SIDELOBE = Field(number(45, 300), 60.0, "Side lobe suppression of the chebyshev window", "dB")
    GIBBS = Field(FLAG, True, "Scale the first point by FCOR, unless digitally filtered")
    FCOR = Field(number(0, 2), 0.5, "Factor for the first point")
    REVERT = Field(FLAG, False, "Mirror the spectrum about the carrier; the axis stays")
    ZF = Field(SIZE, 0, "Final complex size; 0 = double, up to a power of two", "points")
    PHASE = Field(
        choice("phase", "none", "magnitude", "power", aliases={0: "none", 1: "phase"}),
        "phase",
        "Apply PH0 and PH1, do not, or take the absolute value",
    )
    PH0 = _PhaseField(number(), 0.0, "Zero-order phase, as TopSpin's PHC0", "degrees")
    PH1 = _PhaseField(number(), 0.0, "First-order phase from the left edge, as PHC1", "degrees")
    AUTOPHASE = Field(
        AUTOMATIC,
        False,
        "Find PH0 and PH1 at every run; setting either switches this off",
    )
    STRIP = Field(POINT_RANGE, (0, 0), "Points kept, from 1; (0, 0) = all", "points")
    SAVGOL = Field(
        record(points=SIZE, order=integer(0, 10)), (0, 2), "Savitzky-Golay smoothing; 0 points = off"
    )
    ABS = Field(choice("none", *METHODS, aliases={0: "none", "off": "none"}), "none", "Baseline correction")
    ABS_range = Field(PPM_RANGE, "all", "Where the baseline is corrected", "ppm")
    ABS_order = Field(integer(0, MAX_ORDER), DEFAULT_DEGREE, "Degree of a polynomial baseline")
    ABS_lam = Field(or_word("auto", POSITIVE), "auto", "Stiffness of a Whittaker baseline")
    FLATT = Field(
        FLATT_OPTIONS, tuple(Flatt()), "Half window and tolerance for pure baseline; periods of flatt"
    )
    BSL_POINTS = Field(listing(number()), (), "Knots of a spline baseline", "ppm")
    BSL_AVERAGE_POINTS = Field(or_word("auto", integer(1)), "auto", "Averaged about each knot", "points")
    DENOISE = Field(DENOISING, "off", "Wavelet shrinkage; dimensions with equal settings are done together")
    SF = Field(number(0), 0.0, "Frequency of 0 ppm; 0 = ACQUS's BF1", "MHz")
    REF = _ReferenceField(
        record(ppm=number(-1e5, 1e5), point=number(), size=POSITIVE, width=POSITIVE, frequency=POSITIVE),
        (),
        "ppm of one point; assigning it, or just (ppm, point), sets SF",
        stored=False,
    )
    GRID = Field(
        record(first=number(), last=number(), size=SIZE),
        (0.0, 0.0, 0),
        "Points that MAT is interpolated onto, for a series; (0, 0, 0) = off",
        "ppm",
    )
    SCALE = Field(POSITIVE, 1.0, "Factor on MAT; xfall sets it from scans and receiver gain")
    MAT_order = Field(DIMENSION_ORDER, 0, "Dimensions of MAT, last axis first (dimension 1)")

    _acqus: Acqus
    dim: int

    def __init__(self, acqus: Acqus, dim: int, /, **values: Any) -> None:
        vars(self).update(_acqus=acqus, dim=dim)
        super().__init__(**_autophase_last(values))

    def update(self, values: Mapping[str, Any]) -> None:
        super().update(_autophase_last(values))

    @property
    def mode(self) -> str:
        """What SER holds along this dimension: an INC word, "complex" or "spectrum"."""
        if self.dim > 1 and self.INC == "series":
            return "series"
        if self._acqus.DOMAIN == "frequency":
            return "spectrum"
        if self.dim > 1:
            return self.INC
        return {"qseq": "qseq", "qf": "tppi"}.get(self._acqus.AQ_mod, "complex")

    @property
    def samples_per_dwell(self) -> int:
        """2 for the real points of TPPI and QSEQ, otherwise 1."""
        return 2 if self.mode in REAL_MODES else 1

    @property
    def rows_a_sample(self) -> int:
        """Rows of SER for each time point of an indirect dimension."""
        return 2 if self.mode in PAIRED_MODES else 1

    @property
    def is_nus(self) -> bool:
        """Whether this dimension is reconstructed from non-uniform samples."""
        return bool(self._acqus.NUSLIST) and self.dim > 1 and self.mode not in ("series", "spectrum")

    @property
    def is_absolute(self) -> bool:
        """Whether this dimension ends as a magnitude or power spectrum."""
        return self.mode != "series" and self.PHASE in ("magnitude", "power")

    @property
    def phases(self) -> tuple[float, float]:
        """PH0 and PH1, or zeros if PHASE leaves them out."""
        return (self.PH0, self.PH1) if self.PHASE == "phase" else (0.0, 0.0)

    @property
    def fid_scale(self) -> Scale:
        """How the frequencies of the FID map to ppm."""
        mhz = self.SF or self._acqus.BF1
        return Scale(self._acqus.SW_h, mhz, (self._acqus.SFO1 / mhz - 1) * 1e6)

    @property
    def grid_values(self) -> int:
        """TD, or what it would be with even sampling."""
        return self._acqus.NusTD if self.is_nus else self._acqus.TD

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

    def _extended(self, points: int, size: int) -> int:
        return max(points, min(size, self.ZF * self.samples_per_dwell or size))

    def modelled_points(self) -> int:
        """time_points, after HSVD2."""
        return self._extended(self.time_points(), self.HSVD2_size if self.HSVD2 else 0)

    def predicted_points(self) -> int:
        """time_points, after HSVD2 and LP: the length that the window spans."""
        points = self.modelled_points()
        return points if self.LP == "none" else self._extended(points, self.LP_size or 2 * points)

    def full_size(self) -> int:
        """Points of the whole spectrum, before the strip."""
        if self.mode == "spectrum":
            return self._acqus.TD
        if self.mode == "series":
            return min(self._acqus.TD, self.TDeff or self._acqus.TD)
        doubled = 2 * self.predicted_points() // self.samples_per_dwell
        return self.ZF or 1 << (doubled - 1).bit_length()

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
        acqus, kept, size = self._acqus, self.kept(), self.full_size()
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
