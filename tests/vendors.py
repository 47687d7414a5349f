"""Files of other vendors that hold the line of spectrometer.py, built without nmrlab."""

import itertools
import shutil
import struct
from pathlib import Path

import nmrglue as ng
import numpy as np
from spectrometer import (
    BASIC,
    CARRIER,
    LINE,
    NUCLEI,
    WIDTH,
    direct_fid,
    experiment,
    modulation,
    write_parameters,
)

POINTS = (128, 20, 12)  # complex
OFFSET = [(line - carrier) * basic for line, carrier, basic in zip(LINE, CARRIER, BASIC, strict=True)]


def fids(*modes):
    """FIDs in today's convention, with two rows an increment."""
    values = 1e4 * direct_fid(OFFSET[0], WIDTH[0], 2 * POINTS[0])
    for at, mode in enumerate(modes, 1):
        values = np.multiply.outer(modulation(mode, OFFSET[at], WIDTH[at], 2 * POINTS[at]), values)
    return values


def scale(at, size):
    return CARRIER[at] + WIDTH[at] / BASIC[at] * (0.5 - np.arange(size) / size)


def line(at):
    """A complex Lorentzian along one dimension, highest ppm first."""
    size = 2 * POINTS[at]
    return 1 / (1 + 1j * (scale(at, size) - LINE[at]) * BASIC[at] / (1.5 * WIDTH[at] / size))


def spectrum(ndim):
    values = 1e4 * line(0).real
    for at in range(1, ndim):
        values = np.multiply.outer(line(at).real, values)
    return values


def universal(values, time):
    """nmrglue's description; `time` has a flag for each dimension."""
    udic = ng.fileiobase.create_blank_udic(values.ndim)
    for at, is_time in enumerate(time):
        entry = udic[values.ndim - 1 - at]
        entry.update(size=values.shape[-1 - at], sw=WIDTH[at], obs=BASIC[at], car=CARRIER[at] * BASIC[at])
        entry.update(label=NUCLEI[at], complex=is_time, time=is_time, freq=not is_time, encoding="states")
    return udic


def pipe(name, values, time, **header):
    dic = ng.pipe.create_dic(universal(values, time))
    dic |= {"FDPIPEFLAG": float(values.ndim == 3 and "%" not in name), **header}
    Path(name).parent.mkdir(exist_ok=True)
    ng.pipe.write(name, dic, values.astype(np.complex64 if time[0] else np.float32))
    return Path(name)


def ucsf(ndim):
    values = spectrum(ndim).astype(np.float32)
    ng.sparky.write("a.ucsf", ng.sparky.create_dic(universal(values, [False] * ndim)), values)
    return Path("a.ucsf")


def bruker_spectrum():
    values, block = spectrum(3), (8, 10, 64)
    for at, name in enumerate(("procs", "proc2s", "proc3s")):
        axis = {"SW_p": WIDTH[at], "SF": BASIC[at], "OFFSET": scale(at, 2)[0], "AXNUC": f"<{NUCLEI[at]}>"}
        write_parameters(
            Path("done", name), {"SI": 2 * POINTS[at], "XDIM": block[-1 - at], "BYTORDP": 0, **axis}
        )
    ng.bruker.reorder_submatrix(values, values.shape, block, reverse=True).astype("<i4").tofile("done/3rrr")
    return Path("done")


def zipped():
    return Path(shutil.make_archive("packed", "zip", ".", experiment("sample/3", ("states",))[0]))


def varian(rows, dtype=">f4", **parameters):
    """A .fid folder. Its FIDs turn the other way, and so does its phase cycle."""
    folder = Path("a.fid")
    folder.mkdir(exist_ok=True)
    rows = np.ascontiguousarray(rows.conj()).reshape(-1, rows.shape[-1]).view(float).astype(dtype)
    status = {">f4": 0x9, ">i4": 0x5, ">i2": 0x1}[dtype]
    head = struct.pack(
        ">6i2hi",
        len(rows),
        1,
        rows.shape[1],
        rows.itemsize,
        rows[0].nbytes,
        rows[0].nbytes + 28,
        0,
        status,
        1,
    )
    (folder / "fid").write_bytes(head + b"".join(bytes(28) + row.tobytes() for row in rows))
    values = {"np": rows.shape[1], "axis": "pd2", "array": "", "rp": 360, "seqfil": "s2pul"}
    for at, (end, frequency, nucleus) in enumerate(
        (("", "sfrq", "tn"), ("1", "dfrq", "dn"), ("2", "dfrq2", "dn2"))
    ):
        values |= {
            "sw" + end: WIDTH[at],
            frequency: BASIC[at] * (1 + CARRIER[at] / 1e6),
            "reffrq" + end: BASIC[at],
        }
        values |= {"rfl" + end: WIDTH[at] / 2, "rfp" + end: CARRIER[at] * BASIC[at]}
        values[nucleus] = NUCLEI[at][-1] + NUCLEI[at][:-1]
        quarter = POINTS[at] / WIDTH[at]
        values |= {"sb" + end: -quarter, "sbs" + end: -quarter}
    text = ""
    for name, value in (values | parameters).items():
        items = [f'"{value}"'] if isinstance(value, str) else [str(item) for item in np.atleast_1d(value)]
        subtype, basic = (2, 2) if isinstance(value, str) else (3 if name == "d2" else 1, 1)
        text += f"{name} {subtype} {basic} 1e9 -1e9 0 2 1 0 1 64\n{len(items)} {' '.join(items)} \n0 \n"
    (folder / "procpar").write_text(text)
    return folder


def varian_3d(array, f2coef="1 0 0 0 0 0 -1 0"):
    """States in t1; in t2, the pairs of FIDs that f2coef turns into a cosine and a sine."""
    values = fids("states", "states").reshape(POINTS[2], 2, POINTS[1], 2, -1)
    values[:, :, :, 1] *= -1
    weights = np.array(f2coef.split(), float)
    values = np.einsum(
        "ij,aj...->ai...", np.linalg.inv((weights[0::2] + 1j * weights[1::2]).reshape(2, 2)), values
    )
    rows = values.transpose((0, 2, 3, 1, 4) if array == "phase,phase2" else (0, 2, 1, 3, 4))
    sizes = {"ni": POINTS[1], "ni2": POINTS[2], "phase": (1, 2), "phase2": (1, 2)}
    return varian(rows, array=array, f1coef="1 0 0 0 0 0 -1 0", f2coef=f2coef, **sizes)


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
