"""NMRPipe data as a data set. Its Fourier transform has our sign and order; its phases have the other sign."""

import glob
import re
from pathlib import Path

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.defaults import use_defaults
from nmrlab.io.files import find, visible_in
from nmrlab.io.importing import check_ndim, check_size, data_set, parsing, scaled, series
from nmrlab.io.pipe import quadrature
from nmrlab.io.pipe.header import ALTERNATING, HEADER_BYTES, NEGATED, SEQUENTIAL, Header, by_dimension
from nmrlab.io.pipe.values import read_values
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Dimensions, Proc
from nmrlab.model.state import set_sizes

TEMPLATE = re.compile(r"%0?\d?d")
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
        headers = ((file, Header.of(file)) for file in sorted(visible_in(path)))
        return next((file for file, header in headers if header and header.is_plane), None)
    parts = TEMPLATE.split(path.name)
    return next(iter(_numbered(path.parent, *parts)), None) if len(parts) == 2 else None


def is_pipe(path: Path) -> bool:
    first = _first_file(path)
    return bool(first and Header.of(first))


def _plane_files(path: Path, first: Path, count: int) -> list[Path]:
    files = _siblings(first)
    if len(files) != count:
        raise FileError(
            f"{first} is one of {count} planes, and {len(files)} files are named like it. Copy the whole series "
            "into a folder of its own."
        )
    if path.is_dir():
        for other in sorted(set(visible_in(path)) - set(files)):
            if (header := Header.of(other)) and header.is_plane:
                raise FileError(
                    f"{path} holds several series. Name a plane of one: {first.name} or {other.name}."
                )
    return files


def _spectral(header: Header, number: int, size: int) -> Acqus:
    width = header["SW", number]
    centre = header["ORIG", number] + width / 2 - width / size  # ORIG is the last point
    acqus = scaled(width, header["OBS", number], centre, header.label(number), DOMAIN="frequency")
    first, whole = int(header["X1", number]), int(header["FTSIZE", number])
    if 1 <= first <= whole - size + 1 and size < whole:
        acqus.FTSIZE, acqus.STSR = whole, first - 1
    return acqus


def _describe(
    header: Header, number: int, ser: Array, dim: int, folder: Path, notes: list[str]
) -> tuple[Acqus, Proc]:
    frequency, label = header["OBS", number], header.label(number)
    if header["FTFLAG", number]:
        if dim > 1 and not (
            frequency and header["SW", number]
        ):  # planes that were only flagged as transformed
            return series(dim)
        acqus = _spectral(header, number, ser.shape[-dim])
        return acqus, Proc(acqus, dim)
    mode, signs = quadrature.stated_mode(header, number, ser, dim), int(header["AQSIGN", number])
    if dim > 1 and mode == "series":
        return series(dim)
    acqus = scaled(header["SW", number], frequency, header["CAR", number] * frequency, label)
    proc = Proc(acqus, dim, REVERT=bool(signs & NEGATED))
    if dim > 1:
        acqus.FnMODE = proc.INC = mode
        quadrature.settle(proc, header, number, ser, folder, notes)
        return acqus, proc
    acqus.GRPDLY = max(0, header["DMXVAL"]) if header["DMXFLAG"] >= 0 else 0
    if header["QUADFLAG", number]:
        acqus.AQ_mod = "qseq" if signs & SEQUENTIAL else "qf"
    elif signs & ALTERNATING:
        ser[..., 1::2] *= -1
    return acqus, proc


def _fill_recipe(header: Header, ordered: list[int], dimensions: Dimensions, notes: list[str]) -> None:
    use_defaults(dimensions, notes)
    unfinished = any(proc.is_fid for _, proc in dimensions)
    for number, (_, proc) in zip(ordered, dimensions, strict=True):
        phases = -header["P0", number], -header["P1", number]
        phased = max(map(abs, phases)) > _LEAST_PHASE
        if proc.mode == "spectrum" and unfinished and not phased:
            proc.AUTOPHASE = True
            notes.append(
                f"Dimension {proc.dim} was transformed but not phased, so it gets automatic phasing."
            )
        if not proc.is_fid:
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
        ser, ordered = read_values(files, header, numbers, notes), by_dimension(numbers)
        dimensions = [
            _describe(header, number, ser, dim, first.parent, notes) for dim, number in enumerate(ordered, 1)
        ]
        for number, (acqus, _) in zip(ordered, dimensions, strict=True):
            acqus.FILE_axis = 0 if numbers == ordered else numbers.index(number) + 1
        dimensions[0][0].update({"TE": max(0, header["TEMPERATURE"]), "NS": max(0, int(header["SCANS"]))})
        set_sizes(ser, dimensions)
        _fill_recipe(header, ordered, dimensions, notes)
        name = first.parent.name if header.is_plane else path.name
        return data_set(path, ser, dimensions, notes, name=name, checked=True)
