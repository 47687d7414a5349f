"""Spinsolve folders that hold the line of spectrometer.py, built without nmrlab."""

import struct
from pathlib import Path

import numpy as np
from spectrometer import BASIC, CARRIER, NUCLEI, WIDTH
from vendors import fids


def write_parameters(path, values):
    lines = [
        f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value}"
        for key, value in values.items()
    ]
    Path(path).write_text("\n".join(line for line in lines if not line.endswith("= None")) + "\n")


def write_array(path, values, axis=None, version=b"1.1V"):
    sizes = (*values.shape[::-1], 1, 1, 1)[: 4 if version == b"1.1V" else 3]
    head = b"SORPATAD" + version + struct.pack(f"<{1 + len(sizes)}i", 501 if axis is None else 504, *sizes)
    axis = np.array([] if axis is None else axis, "<f4")
    Path(path).write_bytes(head + axis.tobytes() + values.astype("<c8").tobytes())


def channel(at):
    end = "2" if at else ""
    return {
        "b1Freq" + end: BASIC[at],
        "bandwidth" + end: WIDTH[at] / 1e3,
        "lowestFrequency" + end: CARRIER[at] * BASIC[at] - WIDTH[at] / 2,
        "rxChannel" + end: NUCLEI[at],
    }


def spinsolve(values=None, proc=None, **parameters):
    """`values` are in nmrlab's sense, and Spinsolve's turn the other way. None removes a parameter."""
    values = fids() if values is None else values
    (folder := Path("sample")).mkdir(exist_ok=True)
    milliseconds = 1e3 * np.arange(values.shape[-1]) / WIDTH[0]
    write_array(folder / f"data.{values.ndim}d", values.conj(), milliseconds if values.ndim == 1 else None)
    direct = {**channel(0), "dwellTime": 1e6 / WIDTH[0], "nrPnts": values.shape[-1], "experiment": "Proton"}
    write_parameters(folder / "acqu.par", direct | parameters)
    if proc:
        write_parameters(folder / "proc.par", proc)
    return folder


def cosy(invert="yes"):
    """Each row is one complex point, which turns against the FIDs unless the other pathway is selected."""
    values = fids("qf") if invert == "yes" else fids("qf")[:, :1].conj() * fids()
    return spinsolve(values, {"f1FTType": "Complex", "f1FTInvert": invert}, nrSteps=len(values), **channel(1))


def hsqc():
    """States, with a sine that has the sign of Spinsolve's FIDs."""
    values = fids("states")
    values[1::2] *= -1
    proc = {"f1FTType": "Complex", "f2FTType": "Hypercomplex", "f1FTInvert": "no"}
    return spinsolve(values, proc, nrSteps=len(values) // 2, **channel(1))


def series(rows=4, **parameters):
    return spinsolve(np.outer(np.arange(1, rows + 1), fids()), nrSteps=rows, **parameters)
