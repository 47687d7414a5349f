"""DISP: how a data set is drawn."""

from typing import Any

from nmrlab.errors import ParameterError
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
    record,
)


def _as_pair(value: Any, name: str) -> tuple[float, ...]:
    pair = listing(number()).convert(value, name)
    if len(pair) not in (0, 2):
        raise ParameterError(f"{name} must be two numbers, or () for none; not {value!r:.60}.")
    return pair


def _as_units(value: Any, name: str) -> tuple[str, ...]:
    return listing(_UNIT).convert([value] if isinstance(value, str) else value, name)


_PAIR = Kind("two numbers, or ()", _as_pair)
_UNIT = choice("ppm", "Hz", aliases={"hz": "Hz"})
_PLANES = ("12", "13", "23", "21", "31", "32")


class Disp(Parameters):
    """How a data set is drawn."""

    label = "DISP"

    nlev = Field(integer(1, 200), 12, "Contour levels of each sign")
    minlev = Field(number(0, 1), 0.0, "Lowest level, as a fraction of the maximum; 0 = from the noise")
    maxlev = Field(number(1e-12, 1), 0.8, "Highest level, as a fraction of the maximum")
    LEVEL = Field(listing(POSITIVE), (), "Levels to use instead, in the units of MAT")
    posneg = Field(choice("both", "positive", "negative"), "both", "Signs drawn")
    Color = Field(record(positive=TEXT, negative=TEXT), ("tab:blue", "tab:red"), "Matplotlib colours")
    LW = Field(POSITIVE, 0.6, "Line width", "pt")
    xtext = Field(TEXT, "", "Label of the x axis; empty = nucleus and unit")
    ytext = Field(TEXT, "", "Label of the y axis; empty = nucleus and unit")
    ttext = Field(TEXT, "", "Title; empty = NAME")
    SCALE = Field(number(1e-9, 1e9), 1.0, "Magnification: 2 halves the levels, or doubles a line's height")
    PLOTTYPE = Field(choice("auto", "contour", "stack"), "auto", "How a plane is drawn; auto stacks a series")
    AXES = Field(
        choice("auto", *_PLANES, aliases={int(pair): pair for pair in _PLANES}),
        "auto",
        "Dimensions along x and y; auto = the last two axes of MAT",
    )
    PLANE = Field(SIZE, 0, "Plane of 3D data, from 1; 0 = their projection")
    UNIT = Field(
        Kind("ppm or Hz, or one for each dimension", _as_units),
        (),
        "Unit of the ticks and the readout; () = ppm. xlim, ylim and TRACE stay in ppm",
    )
    xlim = Field(_PAIR, (), "Ends of the x axis; () = all")
    ylim = Field(_PAIR, (), "Ends of the y axis; () = all")
    TRACE = Field(_PAIR, (), "The (x, y) whose row and column are drawn in the margins")
    PROJECTIONS = Field(FLAG, False, "Draw projections in the margins")
    OVERLAY = Field(FLAG, False, "Draw all processed experiments of the set together")
    SHOWPEAKS = Field(FLAG, True, "Mark the peaks in PEAK")
    SHOWLABELS = Field(FLAG, False, "Label the marked peaks")
    SHOWINTEGRALS = Field(FLAG, True, "Draw the integrals")
    COMPARE = Field(FLAG, False, "Draw the spectrum before the last step that changed it, in grey")
    SHOWFIT = Field(choice("sum", "residual", "off"), "sum", "What is drawn of the result of fitlines")

    def in_hertz(self, dim: int) -> bool:
        """Whether a dimension's shifts are shown in Hz."""
        return (self.UNIT if len(self.UNIT) == 1 else self.UNIT[dim - 1 : dim]) == ("Hz",)
