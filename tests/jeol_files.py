"""JEOL files that hold the line of spectrometer.py, built without nmrlab."""

import itertools
import struct
from pathlib import Path

import numpy as np
from spectrometer import BASIC, CARRIER, NUCLEI, WIDTH
from vendors import scale

HERTZ, PPM, SECOND, TESLA = 13, 26, 28, 31


def context(program="", processing="", nuslist=()):
    """What follows the data in a little-endian file."""
    packed = b""
    for tag, text in ((1, program), (3, processing)):
        packed += struct.pack("<2I", tag, len(text)) + text.encode()
        packed += bytes(-len(packed) % 16)
    packed += struct.pack(">2I9s2x2I", 0x271D, 9, b"Y_NUSLIST", 0x2B2A, len(nuslist))
    return packed + b"".join(struct.pack(">3I", 0x271A, 1, step) for step in nuslist)


def with_y_axis(path, kind, unit, listed=(), ends=None, is_reversed=False):
    """Describe the second axis anew; `listed` and `ends` are in thousandths of the unit."""
    raw = bytearray(path.read_bytes())
    raw[25], raw[34:36], raw[172], raw[1193] = kind, (0x11, unit), bool(listed), is_reversed
    for offset, value in zip((280, 344), ends or (), strict=False):
        struct.pack_into(">d", raw, offset, value)
    struct.pack_into(">I", raw, 1224, len(raw))
    struct.pack_into(">I", raw, 1256, 8 * len(listed))
    path.write_bytes(raw + np.array(listed, ">f8").tobytes())
    return path


def jeol(values, time, order="<", tail=b"", paired=True, **parameters):
    """A .jdf file, with three unused points before the valid ones along x. A parameter may be (value, unit)."""
    ndim = values.ndim
    side = {1: 8, 2: 32, 3: 8}[ndim]
    sections = [values.real, -values.imag] if np.iscomplexobj(values) else [values]
    for at in range(1, ndim if time and paired else 0):
        rows = [
            [section.take(range(part, values.shape[-1 - at], 2), -1 - at) for section in sections]
            for part in (0, 1)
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
        usual = {"DOMAIN": name, "OFFSET": (CARRIER[at], PPM), "SWEEP": (WIDTH[at], HERTZ)}
        parameters = {f"{axis}_{key}": value for key, value in usual.items()} | parameters
    table = struct.pack(order + "4I", 64, 0, len(parameters), 64 * len(parameters))
    for name, given in parameters.items():
        value, unit = given if isinstance(given, tuple) else (given, 0)
        text = isinstance(value, str)
        packed = value.encode().ljust(16) if text else struct.pack(order + "d8x", value)
        table += (
            struct.pack("6x2B8x", 1, unit)
            + packed
            + struct.pack(order + "i", 0 if text else 2)
            + name.encode().ljust(28)
        )
    struct.pack_into(">2I", head, 1212, len(head), len(table))
    struct.pack_into(">I", head, 1284, len(head) + len(table))
    data = b""
    for section in sections:
        padded = np.pad(section, padding).astype(order + "f8")
        for corner in itertools.product(*(range(0, size, side) for size in padded.shape)):
            data += padded[tuple(slice(at, at + side) for at in corner)].tobytes()
    struct.pack_into(">QI", head, 1296, len(head + table + data), len(tail))
    Path("a.jdf").write_bytes(head + table + data + tail)
    return Path("a.jdf")
