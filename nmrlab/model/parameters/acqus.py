"""ACQUS: how a dimension was measured."""

from typing import Any

from nmrlab.dsp.transform.quadrature import PAIRED_MODES, REAL_MODES
from nmrlab.model.axis import Axis
from nmrlab.model.fields import (
    FLAG,
    POSITIVE,
    SIZE,
    TEXT,
    Field,
    Kind,
    Parameters,
    choice,
    integer,
    listing,
    number,
)

INDIRECT_MODES = ("qf", *REAL_MODES, *PAIRED_MODES)
_ROW = choice("transient", "coil", "x", "y", "z", "edit", "other")
# The lists that a series can run over, with their units. The first that is long enough is its axis.
SERIES_LISTS = {"DIFFLIST": "T/m", "VDLIST": "s", "VCLIST": "count", "VPLIST": "s", "FQLIST": "Hz"}
# The mean square of a gradient pulse's running area, as a fraction of its whole area squared.
_GRADIENT_SHAPES = {"rectangle": 1 / 3, "smoothed": 0.3495, "sine": 3 / 8}


def _as_rows(value: Any, name: str) -> tuple[str, ...]:
    return listing(_ROW).convert([value] if isinstance(value, str) else value, name)


class Acqus(Parameters):
    """How one dimension was measured."""

    label = "ACQUS"

    TD = Field(integer(1), 2, "Values in SER, real and imaginary counted apart; points of a spectrum")
    SW_h = Field(POSITIVE, 1.0, "Sweep width", "Hz")
    SFO1 = Field(POSITIVE, 1.0, "Carrier: the frequency at the centre of SW_h", "MHz")
    BF1 = Field(POSITIVE, 1.0, "Basic frequency: 0 ppm before referencing", "MHz")
    NUC1 = Field(TEXT, "", "Nucleus")
    DOMAIN = Field(choice("time", "frequency"), "time", "Whether SER holds a FID or a spectrum")
    FTSIZE = Field(SIZE, 0, "For a spectrum that is a strip: the whole one's size", "points")
    STSR = Field(SIZE, 0, "For a spectrum that is a strip: the points left of it", "points")
    FILE_axis = Field(integer(0, 3), 0, "For a transposed NMRPipe file: its axis there, 1 = X; otherwise 0")
    AQ_mod = Field(choice("dqd", "qsim", "qseq", "qf"), "dqd", "Detection (dimension 1)")
    GRPDLY = Field(number(0), 0.0, "Delay of the digital filter (dimension 1)", "points")
    DEAD_TIME = Field(number(0), 0.0, "Delay of the first sample that PH1 makes up for (dimension 1)", "s")
    DSPFVS = Field(integer(), 0, "Version of the digital filter (dimension 1)")
    DECIM = Field(number(), 0.0, "Decimation of the digital filter (dimension 1)")
    NS = Field(integer(0), 0, "Scans; 0 = unknown (dimension 1)")
    RG = Field(number(0), 0.0, "Receiver gain as a factor: SER grows as NS x RG; 0 = unknown (dimension 1)")
    TE = Field(number(0), 0.0, "Temperature; 0 = unknown (dimension 1)", "K")
    PULPROG = Field(TEXT, "", "Pulse program (dimension 1)")
    SOLVENT = Field(TEXT, "", "Solvent (dimension 1)")
    AQSEQ = Field(
        choice("321", "312", aliases={321: "321", 312: "312"}), "321", "3D loop order (dimension 1)"
    )
    FnMODE = Field(
        choice("undefined", *INDIRECT_MODES), "undefined", "Quadrature as recorded; see PROC's INC"
    )
    NUSLIST = Field(listing(SIZE), (), "For NUS: the increment of each sample, from 0")
    NusTD = Field(SIZE, 0, "For NUS: the values of the whole grid, counted like TD")
    VDLIST = Field(listing(number()), (), "Delays of a series", "s")
    VCLIST = Field(listing(number()), (), "Loop counts of a series")
    VPLIST = Field(listing(number()), (), "Pulse lengths of a series", "s")
    FQLIST = Field(listing(number()), (), "Frequencies of a series, from their channel's basic one", "Hz")
    DIFFLIST = Field(listing(number()), (), "Gradients of a series, each the mean over its pulse", "T/m")
    DIFF_time = Field(number(0), 0.0, "Diffusion time, big delta, of all echoes together; 0 = unknown", "s")
    DIFF_length = Field(
        number(0), 0.0, "Length of a gradient or bipolar pair, little delta; 0 = unknown", "s"
    )
    DIFF_shape = Field(choice(*_GRADIENT_SHAPES), "rectangle", "Shape of the gradient pulses")
    DIFF_gap = Field(number(0), 0.0, "Time between the pulses of a bipolar pair; 0 = not bipolar", "s")
    DIFF_echoes = Field(integer(1, 2), 1, "Echoes that encode diffusion; 2 compensate convection")
    ROWS = Field(
        Kind(f"one or several of {_ROW.allowed}", _as_rows),
        (),
        "What an in vivo series runs over, slowest first",
    )
    ROWS_shape = Field(listing(integer(1)), (), "The size of each of ROWS, if there are several")
    INVIVO = Field(FLAG, False, "Measured on an MR scanner (dimension 1)")
    ECHO_TIME = Field(number(0), 0.0, "Echo time; 0 = unknown (dimension 1)", "s")
    REP_TIME = Field(number(0), 0.0, "Repetition time; 0 = unknown (dimension 1)", "s")
    VOXEL = Field(listing(POSITIVE), (), "The three edges of a voxel (dimension 1)", "mm")
    AFFINE = Field(listing(number()), (), "NIfTI's voxel-to-scanner matrix, 3 rows of 4 (dimension 1)", "mm")
    MRS_header = Field(TEXT, "", "Further keys for a NIfTI-MRS export, as JSON (dimension 1)")

    @property
    def filter_points(self) -> int:
        """How many points at the start of the FID belong to the digital filter."""
        return int(self.GRPDLY + 0.5)

    @property
    def effective_diffusion_time(self) -> float:
        """t (s) in Stejskal and Tanner's exp(-D t (gamma DIFFLIST DIFF_length)^2)."""
        shape = _GRADIENT_SHAPES[self.DIFF_shape]
        share = (1 - shape) / 2 if self.DIFF_gap else 1 - 2 * shape
        return self.DIFF_time - self.DIFF_echoes * (share * self.DIFF_length + self.DIFF_gap / 2)

    def series_list(self, size: int) -> str | None:
        """The name of the list that a series of this many rows runs over, if it has one."""
        return next((name for name in SERIES_LISTS if len(getattr(self, name)) >= size), None)

    def series_axis(self, size: int, kept: slice = slice(None)) -> Axis:
        """The scale of the kept rows of a series: the values of its list, or else row numbers."""
        if name := self.series_list(size):
            return Axis.listed(SERIES_LISTS[name], getattr(self, name)[:size][kept])
        return Axis.listed("row", range(1, size + 1)[kept])
