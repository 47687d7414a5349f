"""Writing the FID for NMRPipe, in the form that its own converters give."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import alternating_signs
from nmrlab.dsp.transform.quadrature import (
    PAIRED_MODES,
    REAL_MODES,
    complex_to_pairs,
    echo_antiecho_to_states,
    sequential_signs,
)
from nmrlab.errors import NMRLabError
from nmrlab.io.pipe.header import ALTERNATING, FILE_DIMENSIONS, MAGNITUDE, NEGATED, STATES, TPPI, Header
from nmrlab.io.pipe.writer import describe_series, new_header, write_planes
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc

_BLOCK_VALUES = 2**18


def _check(data: DataSet) -> None:
    modes = [proc.mode for proc in data.PROC]
    if not data.SER.size or "spectrum" in modes:
        reason = "its measurement is no FID in every dimension"
    elif any(proc.is_nus for proc in data.PROC):
        reason = "it is non-uniformly sampled"
    elif modes[2:] == ["qf"]:
        reason = "NMRPipe has no magnitude mode for dimension 3"
    elif modes[0] in REAL_MODES and {"qf", "echo-antiecho"} & set(modes):
        reason = "its indirect quadrature needs complex FIDs, and these are real"
    else:
        return
    raise NMRLabError(
        f"{data.NAME} cannot be written as a .fid: {reason}. Export its spectrum as .ft{data.ndim} instead."
    )


def _signs(proc: Proc, size: int) -> Array:
    """For each value along a dimension, the sign that applies REVERT and turns sequential sampling into TPPI."""
    signs = sequential_signs(size) if proc.mode == "qseq" else np.ones(size, np.float32)
    return signs * alternating_signs(size) if proc.REVERT and proc.mode not in ("qf", "series") else signs


def _converted(block: Array, procs: list[Proc], signs: list[Array]) -> Array:
    """Whole increments of SER as NMRPipe takes them. `signs` are those of the block's rows and planes."""
    direct = procs[0]
    values = complex_to_pairs(block) * _signs(direct, 2 * block.shape[-1])
    if direct.mode == "complex":
        values = values.view(block.dtype)
    for proc, factors in zip(procs[1:], signs, strict=True):
        if proc.mode == "echo-antiecho":
            echo_antiecho_to_states(values, -proc.dim)
            if direct.REVERT:  # the conjugate swapped echo and antiecho
                values.swapaxes(-proc.dim, 0)[0::2] *= -1
        values *= factors.reshape(-1, *[1] * (proc.dim - 1))
    return values


def _blocks(ser: Array, procs: list[Proc]) -> Iterator[Array]:
    """The converted FIDs, a few whole increments of the outermost dimension at a time."""
    signs = [_signs(proc, ser.shape[-proc.dim]) for proc in procs[1:]]
    if not signs:
        yield _converted(ser, procs, [])
        return
    count = 2 * max(1, _BLOCK_VALUES // ser[0].size)
    for at in range(0, len(ser), count):
        yield _converted(ser[at : at + count], procs, [*signs[:-1], signs[-1][at : at + count]])


def _describe(header: Header, proc: Proc, nucleus: str, size: int) -> None:
    """`size` counts the points of a dimension, real or complex."""
    number, (width, frequency, carrier) = FILE_DIMENSIONS[proc.dim - 1], proc.fid_scale
    if proc.mode == "series":
        describe_series(header, number, size)
        return
    points = max(1, size // proc.samples_per_dwell)
    centre = points // 2 + 1
    fields = {"SW": width, "OBS": frequency, "CAR": carrier, "CENTER": centre, "APOD": size, "TDSIZE": size}
    fields |= {"ORIG": carrier * frequency - width * (points - centre) / points}
    fields |= {
        "P0": -proc.phases[0],
        "P1": -proc.phases[1],
        "AQSIGN": ALTERNATING * (proc.mode == "states-tppi"),
    }
    for name, value in fields.items():
        header[name, number] = value
    header.set_label(number, nucleus)


def write_fid(path: Path, data: DataSet) -> None:
    """SER with the recipe's quadrature, reference and phases; planes for a name such as test%03d.fid."""
    _check(data)
    procs = list(data.PROC)
    ser = data.SER[tuple(slice(p.grid_values - p.grid_values % p.rows_a_sample) for p in procs[:0:-1])]
    paired = [proc.mode in ("complex", *PAIRED_MODES) for proc in procs]
    shape = (*ser.shape[:-1], ser.shape[-1] * (1 if paired[0] else 2))
    header = new_header(shape, list(FILE_DIMENSIONS[: ser.ndim]), paired)
    for acqus, proc in data.dimensions:
        _describe(header, proc, acqus.NUC1, shape[-proc.dim] // proc.rows_a_sample)
    direct, mode = data.ACQUS(1), procs[1].mode if procs[1:] else ""
    header["2DPHASE"] = MAGNITUDE if mode == "qf" else TPPI if mode in REAL_MODES else STATES
    if mode == "qf":  # no change of the rows mirrors this dimension alone
        header["AQSIGN", 1] = NEGATED * (procs[0].REVERT == procs[1].REVERT)
    header["DMXVAL"], header["TEMPERATURE"], header["SCANS"] = direct.GRPDLY, direct.TE, direct.NS
    write_planes(path, header, shape, _blocks(ser, procs))
