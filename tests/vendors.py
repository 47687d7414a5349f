"""Files of other vendors that hold the line of spectrometer.py, built without nmrlab."""

import shutil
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


def columns():
    rows = (
        f"{ppm:.7f} {value:.7e}\n" for ppm, value in zip(scale(0, 2 * POINTS[0]), spectrum(1), strict=True)
    )
    Path("a.txt").write_text("frequency = 600.0 MHz\nnucleus = 1H\nppm intensity\n" + "".join(rows))
    return Path("a.txt")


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
