"""Prospa's binary arrays: .1d, .2d and .3d files."""

import math
import struct
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.files import start_of
from nmrlab.io.importing import check_ndim, check_size

MARK = b"SORPATAD"  # PROS and DATA, each backwards
# The type of the values, and whether an X axis comes before them.
_TYPES = {
    500: ("<f4", False),
    501: ("<c8", False),
    502: ("<f8", False),
    503: ("<f4", True),
    504: ("<c8", True),
}


def read_array(path: Path) -> tuple[Array, Array | None]:
    """The values, mapped on the file and without axes of size 1, and the X axis if there is one."""
    head = start_of(path, 32)
    if not head.startswith(MARK):
        raise ValueError("it does not begin as Prospa's data files do")
    layout = struct.Struct("<12x4i" if head[8:12] == b"0.1V" else "<12x5i")  # version 1.0 has three sizes
    code, *sizes = layout.unpack_from(head)
    if code not in _TYPES or min(sizes) < 1 or sizes[0] < 2:
        raise ValueError(f"its type is {code} and its size {' by '.join(map(str, sizes))}")
    (dtype, has_axis), shape = _TYPES[code], tuple(size for size in reversed(sizes) if size > 1)
    start = layout.size + has_axis * 4 * sizes[0]
    check_size(path, start + math.prod(shape) * np.dtype(dtype).itemsize)
    check_ndim(path, len(shape))
    axis = np.fromfile(path, "<f4", sizes[0], offset=layout.size).astype(float) if has_axis else None
    return np.memmap(path, dtype, "r", start, shape), axis
