"""The data of a .jdf file: one tiled section for each combination of real and imaginary parts.

Imaginary parts have the opposite sign to ours, unless the axis is marked as reversed.
"""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.importing import check_size
from nmrlab.io.jeol.header import COMPLEX, REAL_COMPLEX, Header
from nmrlab.io.tiles import tile_counts, untile
from nmrlab.model.storage import reader_storage

_TILE_SIDES = {1: 8, 2: 32, 3: 8, 12: 4, 13: 4}  # by Data_Format


def read_values(path: Path, raw: Any, header: Header) -> Array:
    """SER, with real and imaginary rows alternating in each indirect time dimension."""
    axes = header.rulers
    if raw[14] >> 6 > 1 or raw[14] & 0x3F not in _TILE_SIDES:
        raise ValueError(f"its data type and format are {raw[14]:#x}")
    dtype = np.dtype(header.order + ("f4" if raw[14] >> 6 else "f8"))
    tile, stored = [_TILE_SIDES[raw[14] & 0x3F]] * len(axes), tuple(axis.stored for axis in reversed(axes))
    if len(axes) == 1:
        tile = list(stored)
    parts = [1 + (axis.kind == COMPLEX or (axis.kind == REAL_COMPLEX and axis is axes[0])) for axis in axes]
    layout = (*parts[::-1], *tile_counts(stored, tile), *tile)
    (start,) = struct.unpack_from(">I", raw, 1284)
    check_size(path, start + dtype.itemsize * math.prod(layout))
    sections = np.ndarray(layout, dtype, raw, start)

    if not axes[0].is_spectrum and parts[0] == 1:
        raise FileError(
            f"{path} holds a FID with no imaginary part. Transform it in Delta, then read the spectrum."
        )
    finished = len(axes) > 1 and all(axis.is_spectrum for axis in axes)
    kept = [1 if axis.is_spectrum and (at or finished) else parts[at] for at, axis in enumerate(axes)]
    shape = tuple(axis.size * count for axis, count in zip(axes, kept, strict=True))[::-1]
    values, section = reader_storage().empty(shape, np.float64), reader_storage().empty(stored, dtype)
    for index in np.ndindex(*kept[::-1]):
        untile(sections[index], section)
        target = values[
            tuple(slice(part, None, count) for part, count in zip(index, kept[::-1], strict=True))
        ]
        sign = math.prod(
            -1 for part, axis in zip(index[::-1], axes, strict=True) if part and not axis.is_reversed
        )
        np.multiply(section[tuple(axis.valid for axis in reversed(axes))], sign, out=target)
    ser = values.view(np.complex128) if kept[0] == 2 else values
    rising = [-dim for dim, axis in enumerate(axes, 1) if axis.is_spectrum and axis.start < axis.stop]
    return reader_storage().copy(np.flip(ser, tuple(rising))) if rising else ser
