"""The quadrature of an indirect time dimension, which conversion scripts often leave out of the header."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import fft
from nmrlab.errors import FileError
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.defaults import FEWEST_QF_ROWS
from nmrlab.io.exporting import SERIES_LABEL
from nmrlab.io.files import find
from nmrlab.io.importing import isotope
from nmrlab.io.pipe.header import ALTERNATING, MAGNITUDE, NEGATED, SEQUENTIAL, TPPI, Header
from nmrlab.model.parameters import Proc
from nmrlab.model.storage import pieces

_FNMODES = {4: "states", 5: "states-tppi", 6: "echo-antiecho"}  # MC2 is one less
_SAMPLED_PAIRS = 64


def stated_mode(header: Header, number: int, ser: Array, dim: int) -> str:
    """INC as the header has it."""
    signs, label = int(header["AQSIGN", number]), header.label(number)
    if not header["QUADFLAG", number]:
        return "states-tppi" if signs & ALTERNATING else "states"
    if header.is_ours:
        return (
            "series"
            if label == SERIES_LABEL
            else "qf"
            if (dim, header["2DPHASE"]) == (2, MAGNITUDE)
            else "tppi"
        )
    if not isotope(label) or ser.shape[-dim] < 2:
        return "series"
    if signs & SEQUENTIAL:
        return "qseq"
    if header["2DPHASE"] == TPPI:
        return "tppi"
    evolves = header["2DPHASE"] == MAGNITUDE and ser.ndim == 2 and len(ser) >= FEWEST_QF_ROWS
    return "qf" if evolves and np.iscomplexobj(ser) else "series"


def _files_beside(folder: Path, dim: int) -> Iterator[tuple[ParameterFile, int]]:
    """Bruker's files of the indirect dimensions, in this folder or the one above, with their numbers.

    The loop order of a 3D decides which is NMRPipe's Y, so both are offered, the likelier first.
    """
    for place in (folder, folder.parent):
        if not find(place, "acqu2s"):
            continue
        with suppress(FileError):
            direct = find(place, "acqus")
            swapped = bool(direct and find(place, "acqu3s") and ParameterFile(direct, []).integer("AQSEQ", 0))
            for number in (5 - dim, dim) if swapped else (dim, 5 - dim):
                if path := find(place, f"acqu{number}s"):
                    yield ParameterFile(path, []), number
        return


def _recorded_mode(folder: Path, width: float, rows: int, frequency: float, dim: int) -> tuple[str, str]:
    """The quadrature in a Bruker file that describes this dimension, and that file's name; or two empty texts."""
    for file, number in _files_beside(folder, dim):
        with suppress(FileError):
            carrier = file.number("SFO1", 0) or frequency or 1
            stated = file.number("SW", width / carrier) * carrier, carrier, file.number("TD", rows)
            if np.isclose(stated, (width, frequency, rows), 1e-3).sum() < 2:
                continue
            code = file.integer("FnMODE", 0)
            if not code and (processed := find(file.path.parent / "pdata" / "1", f"proc{number}s")):
                code = ParameterFile(processed, []).integer("MC2") + 1
            return _FNMODES.get(code, ""), file.name
    return "", ""


def _straddles_edges(ser: Array, dim: int) -> bool:
    """Whether, read as States, the signals would run across the edges of a dimension and avoid its middle."""
    lines, size = np.moveaxis(ser, -dim, -1), 64
    points = min(lines.shape[-1] // 2, size)
    if points < 8:
        return False
    bell, power = np.cos(np.linspace(0, np.pi / 2, points)), np.zeros(size)
    for piece in pieces(lines.shape[:-1], 16 * size):
        pairs = lines[piece][..., : 2 * points]
        fids = (pairs[..., 0::2] + 1j * pairs[..., 1::2]) * bell
        power += (np.abs(fft(fids, size)) ** 2).reshape(-1, size).sum(axis=0)
    power -= power.min()
    eighths = power.reshape(8, -1).sum(axis=1)
    unbroken = power[0] > 0.5 * eighths[[0, 7]].min() / (size // 8)
    spread = eighths[[0, 1, 6, 7]].min() > 0.02 * power.sum()
    return bool(unbroken and spread and eighths[[0, 7]].min() > 2 * eighths[3:5].sum())


def _holds_echoes(ser: Array, dim: int) -> bool:
    """Whether pairs of complex FIDs are echo and antiecho still.

    At a line, a cosine and a sine row share one phase and differ in size. An echo and an antiecho share one size
    and differ in phase. Noise and water do neither, so only the points that favour one reading count.
    """
    rows = np.moveaxis(ser, -dim, 0)[: 2 * _SAMPLED_PAIRS]
    spectra = fft(rows[:, 0].astype(complex) if rows.ndim == 3 else rows.astype(complex))
    one, other = spectra[0::2], spectra[1::2]
    sizes = np.var(np.abs(one) ** 2 - np.abs(other) ** 2, axis=0)
    phases = np.var(2 * (one * other.conj()).imag, axis=0)
    return bool(np.sum(phases > 5 * sizes) > 2 * np.sum(sizes > 5 * phases) + 0.01 * len(sizes))


def settle(proc: Proc, header: Header, number: int, ser: Array, folder: Path, notes: list[str]) -> None:
    """Correct INC and REVERT, which are as stated, by what Bruker's files and the signals tell."""
    dim, signs = proc.dim, int(header["AQSIGN", number])
    if proc.INC == "qf":  # Bruker's sense, which is ours, is the one that NMRPipe must negate
        proc.REVERT = header.is_ours and not signs & NEGATED
        if not (signs & NEGATED or header.is_ours):
            notes.append(
                "Dimension 2 is taken as a magnitude one with Bruker's sign, which the header does not record. If "
                "it is mirrored, set PROC(2).REVERT; for a series set PROC(2).INC = 'series'."
            )
    if proc.INC != "states" or header.is_ours:
        return
    recorded = name = ""
    if not header["FTSIZE", number]:  # an inverse transform does not bring the recorded signs back
        recorded, name = _recorded_mode(
            folder, header["SW", number], ser.shape[-dim], header["OBS", number], dim
        )
    back = f"set PROC({dim}).INC = 'states'."
    if recorded == "states-tppi":
        proc.INC = recorded
        notes.append(
            f"The header asks for no sign alternation in dimension {dim}, but the {name} beside it says "
            f"States-TPPI, so it is applied. If the halves are swapped, {back}"
        )
    elif (
        recorded == "echo-antiecho"
        and not header["FTFLAG", 2]
        and np.iscomplexobj(ser)
        and _holds_echoes(ser, dim)
    ):
        proc.INC = recorded
        notes.append(
            f"The {name} beside it says echo/antiecho, and the conversion has not combined the rows of dimension "
            f"{dim}, so that is done now. If each peak has a mirror image, {back}"
        )
    elif not (recorded or signs) and _straddles_edges(ser, dim):
        proc.INC = "states-tppi"
        notes.append(
            f"The header asks for no sign alternation in dimension {dim}, but without it the signals crowd both "
            f"edges, so it is applied. If the halves are swapped, {back}"
        )
