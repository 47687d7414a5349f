"""Siemens .rda files: a text header, then complex numbers in double precision."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.files import start_of
from nmrlab.io.mrs.geometry import from_siemens_corner, placed
from nmrlab.io.mrs.scan import REMEDY, Header, from_file, nucleus_in_field, samples
from nmrlab.model.dataset import DataSet

_MAX_HEADER_BYTES = 2**16


def recognises(path: Path) -> bool:
    return (path.suffix.lower() == ".rda" and path.is_file()) or b">>> Begin of header" in start_of(path, 32)


def _geometry(header: Header, grid: list[int]) -> dict[str, Any]:
    def vector(key: str) -> Array:
        return header.numbers(*(f"{key}[{axis}]" for axis in range(3)))

    thickness = header.positive("PixelSpacing3D", 0) or header.positive("SliceThickness", 0)
    edges = np.array([*header.numbers("PixelSpacingCol", "PixelSpacingRow"), thickness])
    orientation = [vector("RowVector"), vector("ColumnVector")]
    axes, centre = from_siemens_corner(edges, orientation, vector("PositionVector"), grid[0])
    volume = header.numbers("VOIPositionSag", "VOIPositionCor", "VOIPositionTra")
    return placed(edges, axes, volume if max(grid) == 1 and np.isfinite(volume).all() else centre)


def read(path: Path) -> DataSet:
    start = start_of(path, _MAX_HEADER_BYTES)
    if not (end := re.search(rb">>> End of header <<<\r?\n", start)):
        raise FileError(f"{path} lacks the line that ends the header of a Siemens RDA file. {REMEDY}")
    header = Header.of_lines(path, start[: end.start()].decode("latin-1"))
    grid = [header.count(f"CSIMatrixSize[{axis}]", 1) for axis in (2, 1, 0)]
    fids = samples(path, end.end(), "<c16", (*grid, header.count("VectorSize")))
    fields = {
        "NS": round(header.positive("NumberOfAverages", 0)),
        "ECHO_TIME": header.positive("TE", 0) / 1e3,
        "REP_TIME": header.positive("TR", 0) / 1e3,
        **_geometry(header, grid),
    }
    sw, frequency = 1e6 / header.positive("DwellTime"), header.positive("MRFrequency")
    nucleus = header.text("Nucleus") or nucleus_in_field(
        frequency, header.positive("MagneticFieldStrength", 0)
    )
    return from_file(path, fids.conj(), "zyx", sw, frequency, nucleus, fields=fields)
