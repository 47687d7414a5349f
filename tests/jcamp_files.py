"""JCAMP-DX files that hold the line of spectrometer.py, built without nmrlab."""

import itertools
import re
from pathlib import Path

import numpy as np
from spectrometer import BASIC, CARRIER, NUCLEI, WIDTH, experiment
from vendors import POINTS, fids, line, scale, spectrum

TOPSPIN = "Bruker NMR JCAMP-DX V2.0"


def difdup(values):
    """Lines in the DIF form with check values; DUP stands for a repeated difference."""

    def letter(number, positive, negative):
        digits = str(abs(number))
        return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]

    numbers, lines = np.rint(values).astype(int).tolist(), []
    for at in range(0, len(numbers), 9):
        text = f"{at}{letter(numbers[at], '@ABCDEFGHI', '@abcdefghi')}"
        for step, run in itertools.groupby(np.diff(numbers[at : at + 10])):
            text += letter(step, "%JKLMNOPQR", "%jklmnopqr") + ["", "", *"TUVWXYZs"][len(list(run))]
        lines.append(text)
    return "\n".join(lines)


def jcamp(kind, body, writer="a comment"):
    head = f"##TITLE= Äther\n##JCAMP-DX= 5.01 $$ {writer}\n##DATA TYPE= {kind}\n"
    head += f"##.OBSERVE FREQUENCY= {BASIC[0]}\n##.OBSERVE NUCLEUS= ^1H\n"
    Path("a.dx").write_text(f"{head}{body}\n##END=\n", encoding="utf-8")
    return Path("a.dx")


def jcamp_pages(kind, values, unit, first, last, extra="", writer=""):
    """NTUPLES whose real and imaginary page have different factors."""
    size = len(values)
    return jcamp(
        f"NMR {kind}",
        f"{extra}##NTUPLES= NMR {kind}\n##SYMBOL= X, R, I\n##VAR_DIM= {size}, {size}, {size}\n"
        f"##UNITS= {unit}, ARBITRARY UNITS, ARBITRARY UNITS\n##FACTOR= 1, 0.5, 0.125\n##FIRST= {first}, 0, 0\n"
        f"##LAST= {last}, 0, 0\n##PAGE= N=1\n##DATA TABLE= (X++(R..R)), XYDATA\n{difdup(2 * values.real)}\n"
        f"##PAGE= N=2\n##DATA TABLE= (X++(I..I)), XYDATA\n{difdup(8 * values.imag)}\n##END NTUPLES= NMR {kind}",
        writer,
    )


def jcamp_fid(extra=f"##.SHIFT REFERENCE= INTERNAL, TMS, 1, {scale(0, 2)[0]}\n", writer="", values=None):  # noqa: B008
    values = fids() if values is None else values
    return jcamp_pages("FID", values, "SECONDS", 0, (len(values) - 1) / WIDTH[0], extra, writer)


def records(**values):
    return "".join(f"##${name}= {value}\n" for name, value in values.items())


def parameters_of(folder, *lists):
    """The files of a Bruker experiment as TopSpin puts them into JCAMP-DX."""
    text = "".join(
        f"##$BRUKER FILE EXP={name}\n" + re.sub("(?m)^(?=.)", "$$ ", (folder / name).read_text())
        for name in lists
    )
    for name in ("acqus", "pdata/1/procs", "acqu2s", "pdata/1/proc2s"):
        if (folder / name).exists():
            text += "".join(re.findall(r"(?m)^##\$[^#]*", (folder / name).read_text("latin-1")))
    return text


def jcamp_topspin_fid():
    folder, values = experiment("source", delay=20.25)
    return jcamp_pages("FID", values, "SECONDS", 0, 1, parameters_of(folder) + "$$ ##$SW_h= 1\n", TOPSPIN)


def jcamp_rows(values, direct, places, units, extra="", writer="", nuclei=f"{NUCLEI[1]}, 1H", page_head=""):
    """2D: a page for each real row, or two for each FID. `direct` holds the ends of a row."""
    is_fid = np.iscomplexobj(values)
    kind, letter = ("nD NMR FID", "T") if is_fid else ("nD NMR SPECTRUM", "F")
    parts = {"R": values.real, "I": values.imag} if is_fid else {"Y": values}
    text = f"##NUM DIM= 2\n{extra}##NTUPLES= {kind}\n##SYMBOL= {letter}1, {letter}2, {', '.join(parts)}\n"
    text += f"##.NUCLEUS= {nuclei}\n##VAR_DIM= {len(values)}, {values.shape[1]}\n##UNITS= {units}, {units}\n"
    text += f"##FIRST= {places[0]}, {direct[0]}\n##LAST= {places[-1]}, {direct[1]}\n"
    for row, place in enumerate(places):
        for symbol, part in parts.items():
            text += f"##PAGE= {letter}1={place}\n{page_head}##DATA TABLE= ({letter}2++({symbol}..{symbol})), PROFILE\n"
            text += difdup(part[row]) + "\n"
    return jcamp(kind, f"{text}##END NTUPLES= {kind}", writer)


def hertz(at):
    return scale(at, 2 * POINTS[at]) * BASIC[at]


def jcamp_2d(extra=records(SF=BASIC[0]) + records(SF=BASIC[1]), **options):  # noqa: B008
    return jcamp_rows(spectrum(2), hertz(0)[[0, -1]], hertz(1), "HZ", extra, **options)


def jcamp_2d_fid(mode="states", scheme="States", reverse=False):
    """As the benchtop instruments write it: a few of Bruker's labels, and a time that counts the rows."""
    values = fids(mode)
    extra = f"##.ACQUISITION SCHEME= {scheme}\n"
    for at in range(2):
        extra += records(SF=BASIC[at], SFO1=BASIC[at] * (1 + CARRIER[at] / 1e6))
    for mirrored in (reverse, reverse and mode in ("qf", "echo-antiecho")):
        extra += records(REVERSE="yes" if mirrored else "no")
    times = np.arange(len(values)) / WIDTH[1] / (1 if mode == "qf" else 2)
    return jcamp_rows(
        values.conj() if reverse else values, (0, (POINTS[0] - 1) / WIDTH[0]), times, "SECONDS", extra
    )


def jcamp_topspin_ser(folder=None, values=None, *lists):
    if folder is None:
        folder, values = experiment("source", ("echo-antiecho",), (256, 24), delay=20.25)
    return jcamp_rows(values, (0, 1), range(len(values)), "SECONDS", parameters_of(folder, *lists), TOPSPIN)


def jcamp_hertz():
    """As TopSpin writes it: Hz from the right edge, a shift reference, and the other imaginary sign."""
    size = 2 * POINTS[0]
    reference = f"##.SHIFT REFERENCE= (INTERNAL, CDCl3, 11, {scale(0, size)[10]})\n"
    return jcamp_pages("SPECTRUM", 1e4 * line(0).conj(), "HZ", WIDTH[0] * (1 - 1 / size), 0, reference)


def jcamp_ppm(listed=False):
    """Plain numbers, from low to high ppm."""
    x, y = scale(0, 2 * POINTS[0])[::-1], spectrum(1)[::-1] / 2
    table = "##XYPOINTS= (XY..XY)\n" if listed else "##XYDATA= (X++(Y..Y))\n"
    table += "\n".join(
        f"{one:.9f}{', ' if listed else ' '}{other:.8E}" for one, other in zip(x, y, strict=True)
    )
    return jcamp(
        "NMR SPECTRUM",
        f"##XUNITS= PPM\n##YFACTOR= 2\n##FIRSTX= {x[0]}\n##LASTX= {x[-1]}\n##NPOINTS= {len(x)}\n{table}",
    )
