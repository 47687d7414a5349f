"""NMRPipe data as a data set. Its Fourier transform has our sign and order; its phases have the other sign."""

import glob
import math
import re
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import fft
from nmrlab.errors import FileError
from nmrlab.io.defaults import FEWEST_QF_ROWS, use_defaults
from nmrlab.io.files import find
from nmrlab.io.importing import check_ndim, check_size, data_set, isotope, parsing, scaled, series
from nmrlab.io.pipe.header import FILE_DIMENSIONS, HEADER_BYTES, SIZES, Header
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Dimensions, Proc
from nmrlab.model.state import set_sizes
from nmrlab.model.storage import pieces, reader_storage

TEMPLATE = re.compile(r"%0?\d?d")
_SEQUENTIAL, _ALTERNATING, _NEGATED = 1, 2, 16  # bits of AQSIGN
_MAGNITUDE, _TPPI = 0, 1  # values of 2DPHASE
_LEAST_PHASE = 0.5  # degrees; less counts as never phased


def _numbered(folder: Path, before: str, after: str) -> list[Path]:
    """The files named before + number + after, in the order of their numbers."""
    pattern = re.compile(re.escape(before) + "([0-9]+)" + re.escape(after))
    found = ((pattern.fullmatch(path.name), path) for path in folder.glob(glob.escape(before) + "*"))
    return [path for _, path in sorted((int(match[1]), path) for match, path in found if match)]


def _siblings(plane: Path) -> list[Path]:
    match = re.fullmatch(r"(.*?)[0-9]+([^0-9.]*(?:\.[A-Za-z]\w*)?)", plane.name)
    return _numbered(plane.parent, match[1], match[2]) if match else [plane]


def _first_file(path: Path) -> Path | None:
    """The file that a path names; for a template such as test%03d.ft3 or a folder of planes, the first."""
    if path.is_file():
        return path
    if path.is_dir():
        if find(path, "acqus") or find(path, "pdata"):
            return None
        headers = ((file, Header.of(file)) for file in sorted(path.iterdir()) if file.name[0] != ".")
        return next((file for file, header in headers if header and header.is_plane), None)
    parts = TEMPLATE.split(path.name)
    return next(iter(_numbered(path.parent, *parts)), None) if len(parts) == 2 else None


def is_pipe(path: Path) -> bool:
    first = _first_file(path)
    return bool(first and Header.of(first))


def _stored_shape(header: Header, numbers: list[int]) -> list[int]:
    """Floats along each axis of the file, the slowest first."""
    sizes = [int(header[name]) for name in SIZES[: len(numbers)]]
    if not header["QUADFLAG", numbers[0]]:
        sizes[0] *= 2
    elif len(numbers) > 1 and not header["QUADFLAG"]:  # SPECNUM then counts pairs of rows
        sizes[1] *= 2
    if min(sizes) < 1:
        raise ValueError(f"its sizes are {sizes}")
    return sizes[::-1]


def _plane_files(path: Path, first: Path, count: int) -> list[Path]:
    files = _siblings(first)
    if len(files) != count:
        raise FileError(
            f"{first} is one of {count} planes, and {len(files)} files are named like it. Copy the whole series "
            "into a folder of its own."
        )
    if path.is_dir():
        for other in sorted(set(path.iterdir()) - set(files)):
            if other.name[0] != "." and (header := Header.of(other)) and header.is_plane:
                raise FileError(
                    f"{path} holds several series. Name a plane of one: {first.name} or {other.name}."
                )
    return files


def _read_values(files: list[Path], header: Header, numbers: list[int], notes: list[str]) -> Array:
    """SER. X is stored as a real block and an imaginary one; the other axes alternate the two."""
    shape = _stored_shape(header, numbers)
    in_file = shape if len(files) == 1 else shape[1:]
    for file in files:
        check_size(file, expected := HEADER_BYTES + 4 * math.prod(in_file))
        if file.stat().st_size > expected:
            raise FileError(
                f"{file} is longer than the {expected} bytes that its header calls for. Convert it again."
            )
        if not (own := Header.of(file)) or any(own[name] != header[name] for name in SIZES):
            raise FileError(f"{file} is not a plane of the same series as {files[0].name}. Convert it again.")

    ordered = sorted(numbers, key=(*FILE_DIMENSIONS, 4).index)
    paired = [not header["QUADFLAG", number] for number in ordered]
    sizes = [shape[-1 - numbers.index(number)] for number in ordered]
    is_complex = paired[0] or not header["FTFLAG", ordered[0]]
    if any(size % 2 for size, pair in zip(sizes, [is_complex, *paired[1:]], strict=True) if pair):
        raise ValueError("a complex dimension has an odd number of values")
    floats = reader_storage().empty(tuple(sizes[::-1]), np.float32)
    as_stored = floats.transpose([len(numbers) - 1 - ordered.index(number) for number in reversed(numbers)])
    for index, file in enumerate(files):
        source = np.memmap(file, header.words.dtype, "r", HEADER_BYTES, tuple(in_file))
        target = as_stored if len(files) == 1 else as_stored[index]
        if header["QUADFLAG", numbers[0]]:
            target[...] = source
        else:
            target[..., 0::2], target[..., 1::2] = np.split(source, 2, axis=-1)

    ser = floats.view(np.complex64) if is_complex else floats
    for dim, number in enumerate(ordered[1:], 2):
        if paired[dim - 1] and header["FTFLAG", number]:
            ser = reader_storage().copy(ser.swapaxes(-dim, 0)[0::2].swapaxes(0, -dim))
            notes.append(f"The imaginary part of dimension {dim} is left out; phasing rebuilds it.")
    return ser


def _spectral(header: Header, number: int, size: int) -> Acqus:
    width = header["SW", number]
    centre = header["ORIG", number] + width / 2 - width / size  # ORIG is the last point
    acqus = scaled(width, header["OBS", number], centre, header.label(number), DOMAIN="frequency")
    first, whole = int(header["X1", number]), int(header["FTSIZE", number])
    if 1 <= first <= whole - size + 1 and size < whole:
        acqus.FTSIZE, acqus.STSR = whole, first - 1
    return acqus


def _real_mode(header: Header, number: int, ser: Array, dim: int) -> str:
    """INC of an indirect dimension that has no imaginary rows."""
    if not isotope(header.label(number)) or ser.shape[-dim] < 2:
        return "series"
    if int(header["AQSIGN", number]) & _SEQUENTIAL:
        return "qseq"
    if header["2DPHASE"] == _TPPI:
        return "tppi"
    evolves = header["2DPHASE"] == _MAGNITUDE and ser.ndim == 2 and len(ser) >= FEWEST_QF_ROWS
    return "qf" if evolves and np.iscomplexobj(ser) else "series"


def _straddles_edges(ser: Array, dim: int) -> bool:
    """Whether, read as States, the signals would run across the edges of a dimension and avoid its middle."""
    lines, size = np.moveaxis(ser, -dim, -1), 64
    points = min(lines.shape[-1] // 2, size)
    if points < 8:
        return False
    bell, power = np.cos(np.linspace(0, np.pi / 2, points)), np.zeros(size)
    for piece in pieces(lines.shape[:-1], 16 * size):
        pairs = lines[piece][..., : 2 * points]
        fids = np.nan_to_num(pairs[..., 0::2] + 1j * pairs[..., 1::2]) * bell
        power += (np.abs(fft(fids, size)) ** 2).reshape(-1, size).sum(axis=0)
    power -= power.min()
    eighths = power.reshape(8, -1).sum(axis=1)
    unbroken = power[0] > 0.5 * eighths[[0, 7]].min() / (size // 8)
    spread = eighths[[0, 1, 6, 7]].min() > 0.02 * power.sum()
    return bool(unbroken and spread and eighths[[0, 7]].min() > 2 * eighths[3:5].sum())


def _describe(header: Header, number: int, ser: Array, dim: int, notes: list[str]) -> tuple[Acqus, Proc]:
    if header["FTFLAG", number]:
        acqus = _spectral(header, number, ser.shape[-dim])
        return acqus, Proc(acqus, dim)
    real, signs = header["QUADFLAG", number], int(header["AQSIGN", number])
    mode = (
        _real_mode(header, number, ser, dim) if real else "states-tppi" if signs & _ALTERNATING else "states"
    )
    if dim > 1 and mode == "series":
        return series(dim)
    frequency = header["OBS", number]
    acqus = scaled(header["SW", number], frequency, header["CAR", number] * frequency, header.label(number))
    proc = Proc(acqus, dim, REVERT=bool(signs & _NEGATED))
    if dim == 1:
        acqus.AQ_mod = ("qseq" if signs & _SEQUENTIAL else "qf") if real else "dqd"
        acqus.GRPDLY = max(0, header["DMXVAL"]) if header["DMXFLAG"] >= 0 else 0
        if mode == "states-tppi":
            ser[..., 1::2] *= -1
        return acqus, proc
    acqus.FnMODE = proc.INC = mode
    if mode == "qf":
        notes.append(
            "Dimension 2 is taken as a magnitude one with Bruker's sign, which the header does not record. If it "
            "is mirrored, set PROC(2).REVERT; for a series set PROC(2).INC = 'series'."
        )
    elif not signs and mode == "states" and _straddles_edges(ser, dim):
        proc.INC = "states-tppi"
        notes.append(
            f"The header asks for no sign alternation in dimension {dim}, but without it the signals crowd both "
            f"edges, so it is applied. If the halves are swapped, set PROC({dim}).INC = 'states'."
        )
    return acqus, proc


def _fill_recipe(header: Header, ordered: list[int], dimensions: Dimensions, notes: list[str]) -> None:
    use_defaults(dimensions, notes)
    unfinished = any(proc.mode not in ("spectrum", "series") for _, proc in dimensions)
    for number, (_, proc) in zip(ordered, dimensions, strict=True):
        phases = -header["P0", number], -header["P1", number]
        phased = max(map(abs, phases)) > _LEAST_PHASE
        if proc.mode == "spectrum" and unfinished and not phased:
            proc.AUTOPHASE = True
            notes.append(
                f"Dimension {proc.dim} was transformed but not phased, so it gets automatic phasing."
            )
        if proc.mode in ("spectrum", "series"):
            continue
        if header["APODCODE", number]:
            proc.update({"WDWF": "none", "GIBBS": False})
            notes.append(f"Dimension {proc.dim} has had a window already, so it gets no other.")
        if phased and not header["FTSIZE", number]:  # otherwise they were applied before an inverse transform
            proc.update({"PH0": phases[0], "PH1": phases[1], "GIBBS": proc.GIBBS and abs(phases[1]) < 90})
            notes.append(f"Dimension {proc.dim} takes its phases from the header instead.")


def read_pipe(path: Path) -> DataSet:
    """One file, or a series of planes given as a folder, a template or any one of them."""
    with parsing(path, "NMRPipe"):
        first = _first_file(path)
        header = first and Header.of(first)
        assert first and header
        check_size(first, HEADER_BYTES)
        check_ndim(path, ndim := int(header["DIMCOUNT"]))
        numbers = [int(header[f"DIMORDER{axis + 1}"]) for axis in range(ndim)]
        if len(set(numbers) & {1, 2, 3, 4}) != ndim:
            raise ValueError(f"its dimension order is {numbers}")
        if header["NUSDIM"]:
            raise FileError(
                f"{path} holds non-uniformly sampled data. Reconstruct it first, or read the raw data."
            )
        files = _plane_files(path, first, int(header["F3SIZE"])) if header.is_plane else [first]
        notes: list[str] = []
        ser = _read_values(files, header, numbers, notes)
        ordered = sorted(numbers, key=(*FILE_DIMENSIONS, 4).index)
        dimensions = [_describe(header, number, ser, dim, notes) for dim, number in enumerate(ordered, 1)]
        dimensions[0][0].TE = max(0, header["TEMPERATURE"])
        set_sizes(ser, dimensions)
        _fill_recipe(header, ordered, dimensions, notes)
        return data_set(
            path, ser, dimensions, notes, name=first.parent.name if header.is_plane else path.name
        )
