"""Varian files that hold the line of spectrometer.py, built without nmrlab."""

import struct
from pathlib import Path

import numpy as np
from spectrometer import BASIC, CARRIER, NUCLEI, WIDTH
from vendors import POINTS, fids

SUBTYPES = {"d2": 3, "pad": 3, "satfrq": 5, "pw": 6}
ECHO = "1 0 -1 0 0 1 0 1"


def varian(rows, dtype=">f4", scans=0, **parameters):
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
    blocks = zip(np.broadcast_to(scans, len(rows)), rows, strict=True)
    (folder / "fid").write_bytes(
        head + b"".join(struct.pack(">8xi16x", count) + row.tobytes() for count, row in blocks)
    )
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
        subtype, basic = (2, 2) if isinstance(value, str) else (SUBTYPES.get(name, 1), 1)
        text += f"{name} {subtype} {basic} 1e9 -1e9 0 2 1 0 1 64\n{len(items)} {' '.join(items)} \n0 \n"
    (folder / "procpar").write_text(text)
    return folder


def varian_2d(rows, **parameters):
    return varian(rows, **{"ni": POINTS[1], "array": "phase", "phase": (1, 2), **parameters})


def varian_3d(array, f2coef="1 0 0 0 0 0 -1 0", schedule=(), **parameters):
    """States in t1; in t2, the pairs of FIDs that f2coef turns into a cosine and a sine."""
    values = fids("states", "states").reshape(POINTS[2], 2, POINTS[1], 2, -1)
    values[:, :, :, 1] *= -1
    weights = np.array(f2coef.split(), float)
    values = np.einsum(
        "ij,aj...->ai...", np.linalg.inv((weights[0::2] + 1j * weights[1::2]).reshape(2, 2)), values
    )
    rows = values.transpose((0, 2, 3, 1, 4) if array == "phase,phase2" else (0, 2, 1, 3, 4))
    rows = np.array([rows[slow, fast] for fast, slow in schedule]) if schedule else rows
    sizes = {"ni": POINTS[1], "ni2": POINTS[2], "phase": (1, 2), "phase2": (1, 2)}
    return varian(rows, array=array, f1coef="1 0 0 0 0 0 -1 0", f2coef=f2coef, **sizes | parameters)
