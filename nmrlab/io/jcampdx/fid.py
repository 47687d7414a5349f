"""The FIDs of programs other than TopSpin. The standard fixes neither their sense nor their carrier."""

from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.bruker.acquisition import tabulated_delay
from nmrlab.io.defaults import FEWEST_QF_ROWS, use_defaults, use_phases
from nmrlab.io.importing import scaled, series
from nmrlab.io.jcampdx.blocks import Block, plain
from nmrlab.io.jcampdx.channels import MAGRITEK, channel, shift_reference
from nmrlab.io.jcampdx.grid import Grid, Scale
from nmrlab.io.jcampdx.phases import fid_phases
from nmrlab.io.magritek.parameters import carrier_beside
from nmrlab.model.parameters import Acqus, Dimensions, Proc
from nmrlab.model.storage import reader_storage

_SECONDS = {"SECONDS": 1.0, "SECOND": 1.0, "SEC": 1.0, "S": 1.0, "MILLISECONDS": 1e-3, "MS": 1e-3}
_SCHEMES = {
    "NOTPHASESENSITIVE": "qf",
    "TPPI": "tppi",
    "STATES": "states",
    "STATESTPPI": "states-tppi",
    "TPPISTATES": "states-tppi",
    "ECHOANTIECHO": "echo-antiecho",
}
# Whose FIDs turn the other way, and whose turn as nmrlab's do.
_MIRRORED, _UNMIRRORED = (*MAGRITEK, "jeol", "varian", "agilent"), ("bruker", "nanalysis")
_UNVERIFIED = ("varian", "agilent", "mestre", "acd/")
_LONGEST_DWELL = 0.1  # s; longer steps are the delays of a series
_BACKWARD_PREDICTION = (3, 4)  # of $ME_mod


def _seconds(scale: Scale) -> Array:
    if scale.unit not in _SECONDS:
        raise ValueError(f"its unit is {scale.unit!r:.20}, where a FID needs SECONDS")
    return scale.values * _SECONDS[scale.unit]


def _is_mirrored(block: Block, notes: list[str]) -> bool:
    if (stated := block.flag("$REVERSE")) is not None:
        return stated
    if block.written_by(*_UNVERIFIED) or not block.written_by(*_MIRRORED, *_UNMIRRORED):
        notes.append(
            "The file does not give the sense of its FID. If the spectrum is mirrored, set PROC(1).REVERT."
        )
    return block.written_by(*_MIRRORED)


def _carrier(block: Block, dim: int, frequency: float, width: float, size: int) -> float | None:
    """Hz above 0 ppm."""
    zero, reference = block.number("$SF", 0, dim), shift_reference(block) if dim == 1 else None
    labels = ("$SFO1", *(("$BF1",) if block.written_by(*MAGRITEK) else ()), ".OBSERVE FREQUENCY")
    if zero and (
        carrier := next((f for label in labels if (f := block.number(label, zero, dim)) != zero), 0)
    ):
        return (carrier - zero) * 1e6
    if dim == 1 and block.text("$REFERENCE_POINT"):  # Hz from the right edge to 0 ppm
        return width / 2 - block.number("$REFERENCE_POINT")
    if reference and any(reference):
        # Spinsolve counts the points from the right edge.
        side = -1 if block.written_by(*MAGRITEK) else 1
        return reference[1] * frequency + side * width * (max(reference[0] - 1, 0) / size - 0.5)
    if block.text("$OFFSET", dim):
        return block.number("$OFFSET", dim=dim) * frequency - width / 2
    if block.text("$O1", dim) or (block.text("$SFO1", dim) and block.text("$BF1", dim)):
        return block.number("$O1", 0, dim) or 1e6 * (frequency - block.number("$BF1", frequency, dim))
    return None


def _described(
    block: Block, grid: Grid, dim: int, width: float, notes: list[str], known: float | None = None
) -> Acqus:
    """ACQUS of a dimension, whose carrier may be `known` from elsewhere."""
    nucleus, frequency = channel(block, grid, dim, notes)
    size = grid.values.shape[-dim]
    if (carrier := _carrier(block, dim, frequency, width, size) if known is None else known) is None:
        notes.append(f"The file has no shift reference, so the carrier is put at 0 ppm: set PROC({dim}).REF.")
        carrier = 0.0
    if not block.number("$SF", 0, dim):
        frequency -= carrier / 1e6
    return scaled(width, frequency, carrier, nucleus, TD=2 * size if dim == 1 else size)


def _is_sequential(fid: Array) -> bool:
    """Whether the mirror images are smaller if the second channel is taken as half a dwell time late."""
    real, imaginary = np.fft.fft([fid.real, fid.imag])
    late = imaginary * np.exp(-1j * np.pi * np.fft.fftfreq(len(fid)))
    sequential, simultaneous = (np.abs(real**2 + part**2).sum() for part in (late, imaginary))
    return bool(sequential < simultaneous)


def _set_detection(block: Block, fid: Array, acqus: Acqus, notes: list[str]) -> None:
    if "SEQ" in block.text(".ACQUISITION MODE").upper():
        if _is_sequential(fid):
            acqus.AQ_mod = "qseq"
        else:
            notes.append(
                "The file says SEQUENTIAL, which would give the lines mirror images, so the channels are taken as "
                "simultaneous. To follow the file, set ACQUS(1).AQ_mod = 'qseq'."
            )
    delay = block.acquired("GRPDLY")
    if delay <= 0:
        delay = tabulated_delay(round(block.acquired("DSPFVS")), block.acquired("DECIM")) or 0
    # A program that passes on Bruker's parameters may have removed the filter's points.
    if delay and np.abs(fid[: max(1, int(delay / 2))]).max() < 0.5 * np.abs(fid).max():
        acqus.GRPDLY = delay


def _indirect(block: Block, grid: Grid, mirrored: bool, notes: list[str]) -> tuple[Acqus, Proc]:
    scale, mode = grid.scales[1], _SCHEMES.get(plain(block.text(".ACQUISITION SCHEME")), "qf")
    if scale.unit not in _SECONDS:
        return series(2)
    times = _seconds(scale)
    steps = np.diff(times if mode == "qf" else times[::2])
    even = len(steps) and np.ptp(steps) < 0.1 * steps.mean() < 0.1 * _LONGEST_DWELL
    if not even or plain(block.text("$PLOTTYPE")) == "P2D" or (mode == "qf" and len(times) < FEWEST_QF_ROWS):
        return series(2, VDLIST=times.tolist())
    width = block.number("$SWH", 0, 2) or block.number("$SW_h", 0, 2) or 1 / float(steps.mean())
    acqus = _described(block, grid, 2, width, notes)
    acqus.FnMODE = mode
    # $REVERSE is meant for the FIDs as stored, and their conjugate mirrors a dimension that modulates the phase.
    stated = block.flag("$REVERSE", 2)
    revert = stated is not None and stated != (mirrored and mode in ("qf", "echo-antiecho"))
    notes.append(
        f"Dimension 2 is read as {mode}. Programs differ in its sense: if it is mirrored, change PROC(2).REVERT."
    )
    return acqus, Proc(acqus, 2, INC=mode, REVERT=revert)


def describe_fid(path: Path, block: Block, grid: Grid, notes: list[str]) -> tuple[Array, Dimensions]:
    """SER, in which a positive frequency is a higher ppm, and its dimensions."""
    ser, times, mirrored = grid.values, _seconds(grid.scales[0]), _is_mirrored(block, notes)
    if mirrored:
        np.conjugate(ser, out=ser)
    width = (len(times) - 1) / float(times[-1] - times[0])
    beside = carrier_beside(path, width) if block.written_by(*MAGRITEK) else None
    acqus = _described(block, grid, 1, width, notes, beside)
    strongest = max(np.atleast_2d(ser), key=lambda row: np.abs(row).max())
    _set_detection(block, strongest, acqus, notes)
    proc = Proc(acqus, 1)
    dimensions = [(acqus, proc), *([_indirect(block, grid, mirrored, notes)] if ser.ndim > 1 else [])]
    # Oxford Instruments asks for the points of the dead time to be predicted. TDoff counts both channels.
    missing = round(-block.number("$TDoff", 0) / 2)
    if 0 < missing < len(times) / 4 and block.number("$ME_mod", 0) in _BACKWARD_PREDICTION:
        ser = reader_storage().empty((*ser.shape[:-1], missing + len(times)), ser.dtype)
        ser[..., :missing], ser[..., missing:] = 0, grid.values
        acqus.TD, proc.LPB = 2 * ser.shape[-1], missing
        notes.append(
            f"As $TDoff asks, SER begins with {missing} zeros for the dead time, which LPB predicts."
        )
    if all(other.mode == "series" for _, other in dimensions[1:]) and (
        phases := fid_phases(block, strongest, mirrored)
    ):
        use_phases(acqus, proc, phases, block.number("$LB", 0) if block.number("$WDW", 0) == 1 else None)
    else:
        use_defaults(dimensions, notes)
    return ser, dimensions
