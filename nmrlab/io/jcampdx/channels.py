"""Which nucleus each dimension of a block observes, at what frequency, and under what conditions."""

import math
import re
from typing import NamedTuple

from nmrlab.dsp.shifts.standards import RATIOS
from nmrlab.io.importing import gain_factor, isotope
from nmrlab.io.jcampdx.blocks import Block, UnclearError, as_number, split_list
from nmrlab.io.jcampdx.grid import Grid
from nmrlab.model.parameters import Acqus

MAGRITEK = ("magritek", "spinsolve")
_RATIOS = RATIOS["tms"]
_NUCLEUS_LABELS = {
    1: ((".OBSERVE NUCLEUS", 1), ("$NUC1", 1), (".NUCLEUS", 1)),
    2: (("$NUC1", 2), ("$AXNUC", 2), ("$INDIRECT NUCLEUS", 1), ("$T1 NUCLEUS", 1)),
}
_HIGHEST_CELSIUS = 200  # the standard asks for Celsius, and some programs write kelvin


class Channel(NamedTuple):
    nucleus: str
    frequency: float  # MHz: that of 0 ppm if the file gives it, or else the observed one


def _frequency(block: Block, dim: int) -> float:
    observed = block.text(".OBSERVE FREQUENCY", dim)
    if both := re.fullmatch(r"(\d+\.\d+)\s*,\s*(\d+\.\d+)", block.text(".OBSERVE FREQUENCY")):
        observed = both[3 - dim]  # in the order of the symbols, F1 first
    given = block.number("$SF", 0, dim) or block.acquired("SFO1", dim)
    return given or as_number(observed, ".OBSERVE FREQUENCY", 0) or block.number("$BF1", 0, dim)


def channel(block: Block, grid: Grid, dim: int, notes: list[str]) -> Channel:
    """What the file leaves out for one nucleus follows from the observed one, by IUPAC's frequency ratios."""
    names = (grid.scales[dim - 1].nucleus, *(block.text(*label) for label in _NUCLEUS_LABELS[dim]))
    nucleus, frequency = next(filter(None, map(isotope, names)), ""), _frequency(block, dim)
    observed = Channel(isotope(block.text(".OBSERVE NUCLEUS")) or nucleus, _frequency(block, 1))
    if dim == 1 and nucleus != observed.nucleus:  # the rows run along the indirect dimension
        frequency = 0
    ratios = {name: ratio / _RATIOS.get(observed.nucleus, math.nan) for name, ratio in _RATIOS.items()}
    if dim == 2 and not nucleus and not frequency:
        notes.append("The file names no nucleus for dimension 2, so it is taken to be the observed one.")
        nucleus = observed.nucleus
    elif dim == 2 and not nucleus and observed.frequency:
        share = frequency / observed.frequency
        nucleus = next((name for name, ratio in ratios.items() if abs(share / ratio - 1) < 2e-3), "")
    frequency = frequency or observed.frequency * (
        1 if nucleus == observed.nucleus else ratios.get(nucleus, 0)
    )
    if not frequency > 0:
        raise UnclearError(
            f"it gives no frequency for dimension {dim}; add a line ##$SF= <MHz> for each dimension, the "
            "direct one first"
        )
    return Channel(nucleus, frequency)


def shift_reference(block: Block) -> tuple[float, float] | None:
    """The number of a point, from 1 in the file's order, and its ppm. Programs write 0 for no point."""
    items = split_list(block.text(".SHIFT REFERENCE"), ".SHIFT REFERENCE", 4)
    try:
        point, ppm = map(float, items[2:][-2:])
    except ValueError:
        return None
    return (point, ppm) if math.isfinite(point + ppm) else None


def add_conditions(block: Block, acqus: Acqus) -> None:
    """Set the fields of ACQUS(1) that describe the experiment rather than the stored points."""

    def reading(label: str) -> float:
        try:
            return block.acquired(label[1:]) if label[0] == "$" else block.number(label, 0)
        except ValueError:  # such as "ambient"; the data do not depend on it
            return 0.0

    gain, degrees = reading("$RG"), reading("TEMPERATURE")
    if block.text("$RG") and block.written_by("nanalysis", *MAGRITEK):
        gain = gain_factor(gain)
    kelvin = reading("$TE") or (degrees + 273.15 if degrees and degrees < _HIGHEST_CELSIUS else degrees)
    acqus.update({"NS": max(0, round(reading("$NS") or reading(".AVERAGES")))})
    acqus.update({"RG": max(0, gain), "TE": max(0, kelvin)})
    acqus.SOLVENT = block.text("$SOLVENT") or block.text(".SOLVENT NAME") or block.text(".SOLVENT")
    acqus.PULPROG = block.text("$PULPROG") or block.text(".PULSE SEQUENCE").partition("\n")[0]
