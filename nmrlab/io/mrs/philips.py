"""Philips SDAT data with their SPAR header."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.files import read_text, reading
from nmrlab.io.mrs.geometry import angulated, placed
from nmrlab.io.mrs.scan import Header, from_file, samples
from nmrlab.model.dataset import DataSet


def recognises(path: Path) -> bool:
    return path.suffix.lower() in (".sdat", ".spar") and not path.is_dir()


def _partner(path: Path, suffix: str) -> Path:
    """The file of the pair that has this suffix, in any case."""
    if path.suffix.lower() == suffix:
        return path
    with reading(path):
        path.stat()
        found = [file for file in path.parent.iterdir() if file.name.lower() == path.stem.lower() + suffix]
    if not found:
        raise FileError(f"{path} needs {path.stem}{suffix.upper()} beside it. Copy both files of the pair.")
    return min(found, key=lambda file: (file.stem != path.stem, file))


def _from_vax(words: Array) -> Array:
    """VAX F floats: a sign, 8 bits of exponent and 23 of fraction, with the high 16-bit word first."""
    bits = (words << 16) | (words >> 16)
    exponent = (bits >> 23 & 0xFF).astype(int)
    magnitude = np.ldexp((bits & 0x7FFFFF | 0x800000).astype(float), exponent - 152) * (exponent > 0)
    return np.where(bits >> 31, -magnitude, magnitude)


def _grid(header: Header) -> list[int]:
    """The voxels along z, y and x."""
    across, down, deep = (
        header.count(f"dim{n}_pnts", header.count(f"SUN_dim{n}_pnts", 1)) for n in (2, 3, 4)
    )
    return [deep if deep > 1 else header.count("nr_of_slices_for_multislice", 1), down, across]


def _voxel(header: Header) -> dict[str, Any]:
    if header.text("volume_selection_enable").lower() == "no":
        return {}
    edges, angles, centre = (
        header.numbers(*(f"{axis}_{key}" for axis in ("lr", "ap", "cc")))
        for key in ("size", "angulation", "off_center")
    )
    return placed(edges, angulated(angles) * [[-1], [-1], [1]], centre)


def _grid_voxel(header: Header, across: int) -> dict[str, Any]:
    """Square voxels fill the field of view. How the grid lies in it is not known."""
    width, thickness = header.numbers("phase_encoding_fov", "slice_thickness")
    return placed([width / across, width / across, thickness], np.eye(3), math.nan)


def read(path: Path) -> DataSet:
    spar, sdat = _partner(path, ".spar"), _partner(path, ".sdat")
    text = read_text(spar)
    header = Header.of_lines(spar, text)
    rows, points = header.count("rows"), header.count("samples")
    if "hz" in (unit := header.text("spec_col_extension").lower()) or "ppm" in unit:
        raise FileError(f"{path} holds spectra, and only FIDs are read. Export it in the time domain.")
    grid, is_encoded = _grid(header), header.text("phase_encoding_enable").lower() == "yes"
    with reading(sdat):
        if is_encoded and sdat.stat().st_size == 8 * points * math.prod(grid):
            rows = math.prod(grid)  # the header's rows may count one slice only
    fids = _from_vax(samples(sdat, 0, "<u4", (rows, 2 * points))).view(complex)
    roles, notes = ["transient"], []
    if ":" in (last := text.rpartition("\n")[2]):  # the scanner ends with a comment
        notes.append(
            f"{spar.name} seems to be cut off at {last.partition(':')[0].strip()!r:.40}. Check its end."
        )
    geometry = _voxel(header)
    if is_encoded and rows > 1:
        if header.text("dim2_direction", header.text("SUN_dim2_direction")).lower().startswith("k"):
            raise FileError(f"{path} holds k-space data, and only voxels are read. Export it reconstructed.")
        grid = [1, *grid[1:]] if math.prod(grid[1:]) == rows else grid
        if math.prod(grid) == rows:
            roles, geometry, fids = ["z", "y", "x"], _grid_voxel(header, grid[2]), fids.reshape(*grid, points)
        else:
            roles, geometry = ["other"], {}
    elif rows > 1:
        notes.append(
            f"The {rows} rows are taken as transients, which xfb averages. If they differ on purpose, as in "
            "editing, run fidaverage(False)."
        )
    fields = {
        "NS": header.count("averages", 0),
        "ECHO_TIME": header.positive("echo_time", 0) / 1e3,
        "REP_TIME": header.positive("repetition_time", 0) / 1e3,
        **geometry,
    }
    sw, frequency = header.positive("sample_frequency"), header.positive("synthesizer_frequency") / 1e6
    return from_file(path, fids, roles, sw, frequency, header.text("nucleus"), fields=fields, notes=notes)
