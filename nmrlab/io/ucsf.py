"""UCSF files, the format of Sparky and POKY: a real spectrum in big-endian tiles."""

import math
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.exporting import SERIES_LABEL, as_float32, spectrum_of
from nmrlab.io.files import replacing, start_of
from nmrlab.io.importing import check_ndim, check_size, data_set, parsing, scaled, series, text_of
from nmrlab.io.pseudo import names_series, repeats_planes
from nmrlab.io.tiles import tile_counts, tiled, untile
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Dimensions, Proc
from nmrlab.model.storage import reader_storage

_MARK = b"UCSF NMR"
# Mark, axes, components, encoding, version, comment, size of the file.
_FILE = struct.Struct(">10s4B35x80s3xI44x")
# Nucleus, points (twice), points of a tile, MHz, width in Hz, ppm of point size/2, flags.
_AXIS = struct.Struct(">6s2x3I3f12xB83x")
_VERSION, _TRANSFORMED = 2, 0x80
_TILE_POINTS = 2**13


class _Scale(NamedTuple):
    label: str
    frequency: float
    width: float
    centre: float


def is_ucsf(path: Path) -> bool:
    return start_of(path, len(_MARK)) == _MARK


def _dimensions(ser: Array, scales: list[_Scale], notes: list[str]) -> tuple[Array, Dimensions]:
    """SER and its dimensions. `scales` run from the last array axis to the first."""
    listed = [names_series(*scale[:3]) for scale in scales]
    if listed[0] and not all(listed):  # dimension 1 cannot be a series
        first = listed.index(False)
        ser = reader_storage().copy(np.moveaxis(ser, -1 - first, -1))
        scales.insert(0, scales.pop(first))
        listed.insert(0, listed.pop(first))
    dimensions: Dimensions = []
    for dim, (label, frequency, width, centre) in enumerate(scales, 1):
        if dim > 1 and listed[dim - 1]:
            dimensions.append(series(dim))
            if label != SERIES_LABEL:
                notes.append(
                    f"Dimension {dim} ({label}, {frequency:g} MHz, {width:g} Hz) is taken as a series."
                )
            continue
        acqus = scaled(width, frequency, centre * frequency, label, DOMAIN="frequency")
        dimensions.append((acqus, proc := Proc(acqus, dim)))
        if dim > 1 and not any(listed) and acqus.NUC1 in ("1H", "") and repeats_planes(ser, dim):
            proc.INC, listed[dim - 1] = "series", True
            notes.append(
                f"Every plane along dimension {dim} shows the same peaks, so it is taken as a series. For the ppm "
                f"scale in the header, set PROC({dim}).INC = 'states' and run xfb."
            )
    return ser, dimensions


def read_ucsf(path: Path) -> DataSet:
    """The spectrum; Sparky's last axis is dimension 1, unless it is a series."""
    with parsing(path, "UCSF"), path.open("rb") as file:
        check_size(path, _FILE.size)
        _, ndim, components, encoding, _, comment, _ = _FILE.unpack(file.read(_FILE.size))
        check_ndim(path, ndim)
        if (components, encoding) != (1, 0):
            raise FileError(f"{path} is complex or compressed. Write it again as a plain real UCSF file.")
        check_size(path, start := _FILE.size + ndim * _AXIS.size)
        axes = [_AXIS.unpack(file.read(_AXIS.size)) for _ in range(ndim)]
        shape, tile = tuple(axis[1] for axis in axes), [axis[3] for axis in axes]
        if not all((*shape, *tile)):
            raise ValueError("it has a size of 0")
        stored = (*tile_counts(shape, tile), *tile)
        check_size(path, start + 4 * math.prod(stored))
        ser = reader_storage().empty(shape, np.float32)
        untile(np.memmap(path, ">f4", "r", start, stored), ser)
        scales = [_Scale(text_of(axis[0]), *axis[4:7]) for axis in reversed(axes)]
        notes: list[str] = []
        ser, dimensions = _dimensions(ser, scales, notes)
        return data_set(path, ser, dimensions, notes, comment=text_of(comment))


def _axis_header(axis: Axis, side: int) -> bytes:
    label, scale = SERIES_LABEL, (1.0, float(axis.size), axis.size / 2)
    if axis.unit == "ppm":
        label, scale = axis.nucleus, (axis.frequency, axis.width, axis.ppm_at(axis.size / 2))
    return _AXIS.pack(label.encode("ascii", "replace"), axis.size, axis.size, side, *scale, _TRANSFORMED)


def write_ucsf(path: Path, data: DataSet) -> None:
    values, axes = spectrum_of(data)
    if values.ndim == 1:
        raise FileError(
            f"UCSF files hold 2D and 3D spectra, and {data.NAME} is 1D. Export it as .ft1 or .csv."
        )
    tile = list(values.shape)
    while math.prod(tile) > _TILE_POINTS:
        tile[tile.index(max(tile))] = (max(tile) + 1) // 2
    size = _FILE.size + values.ndim * _AXIS.size + 4 * math.prod((*tile_counts(values.shape, tile), *tile))
    comment = data.COMMENT.encode("ascii", "replace")[:79]
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(_FILE.pack(_MARK, values.ndim, 1, 0, _VERSION, comment, size % 2**32))
        file.writelines(map(_axis_header, reversed(axes), tile))
        file.writelines(as_float32(band, ">") for band in tiled(values.real, tile))
