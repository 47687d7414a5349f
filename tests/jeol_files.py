"""JEOL files that hold the line of spectrometer.py, built without nmrlab."""

import itertools
import struct
from pathlib import Path

import numpy as np
from spectrometer import BASIC, CARRIER, NUCLEI, WIDTH
from vendors import POINTS, scale


def jeol(values, time, order="<", **parameters):
    """A .jdf file, with three unused points before the valid ones along x."""
    ndim = values.ndim
    side = {1: 8, 2: 32, 3: 8}[ndim]
    sections = [values.real, -values.imag] if np.iscomplexobj(values) else [values]
    for at in range(1, ndim if time else 0):
        rows = [
            [section.take(range(part, 2 * POINTS[at], 2), -1 - at) for section in sections] for part in (0, 1)
        ]
        sections = rows[0] + [-section for section in rows[1]]
    head = bytearray(1360)
    struct.pack_into(">8sBBHBBB", head, 0, b"JEOL.NMR", order == "<", 1, 2, ndim, 256 - (256 >> ndim), ndim)
    struct.pack_into(">8I", head, 176, *[1] * 8)
    padding = []
    for at, size in enumerate(sections[0].shape[::-1]):
        first = 0 if at else 3
        padding.insert(0, (first, -(first + size) % side))
        ends = (0, (size - 1) / WIDTH[at]) if time else scale(at, size)[[0, -1]]
        head[16 + at], head[24 + at] = at + 1, 3 if len(sections) > 1 else 1
        head[32 + 2 * at : 34 + 2 * at] = 1, 28 if time else 26
        for offset, value in ((176, size + sum(padding[0])), (208, first), (240, first + size - 1)):
            struct.pack_into(">I", head, offset + 4 * at, value)
        for offset, value in ((272, ends[0]), (336, ends[1]), (1064, BASIC[at])):
            struct.pack_into(">d", head, offset + 8 * at, value)
        name = {"1H": "Proton", "13C": "Carbon13", "15N": "Nitrogen15"}[NUCLEI[at]]
        axis = "XYZ"[at]
        parameters |= {f"{axis}_DOMAIN": name, f"{axis}_OFFSET": CARRIER[at], f"{axis}_SWEEP": WIDTH[at]}
    table = struct.pack(order + "4I", 64, 0, len(parameters), 64 * len(parameters))
    for name, value in parameters.items():
        text = isinstance(value, str)
        packed = value.encode().ljust(16) if text else struct.pack(order + "d8x", value)
        table += bytes(16) + packed + struct.pack(order + "i", 0 if text else 2) + name.encode().ljust(28)
    struct.pack_into(">2I", head, 1212, len(head), len(table))
    struct.pack_into(">I", head, 1284, len(head) + len(table))
    data = b""
    for section in sections:
        padded = np.pad(section, padding).astype(order + "f8")
        for corner in itertools.product(*(range(0, size, side) for size in padded.shape)):
            data += padded[tuple(slice(at, at + side) for at in corner)].tobytes()
    Path("a.jdf").write_bytes(head + table + data)
    return Path("a.jdf")
