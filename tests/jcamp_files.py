"""JCAMP-DX files that hold the line of spectrometer.py, built without nmrlab."""

import itertools
from pathlib import Path

import numpy as np
from spectrometer import BASIC, WIDTH, experiment
from vendors import POINTS, fids, line, scale, spectrum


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


def jcamp(kind, body):
    head = f"##TITLE= Äther\n##JCAMP-DX= 5.01 $$ a comment\n##DATA TYPE= NMR {kind}\n"
    head += f"##.OBSERVE FREQUENCY= {BASIC[0]}\n##.OBSERVE NUCLEUS= ^1H\n"
    Path("a.dx").write_text(f"{head}{body}\n##END=\n", encoding="utf-8")
    return Path("a.dx")


def jcamp_pages(kind, values, unit, first, last, extra=""):
    """NTUPLES whose real and imaginary page have different factors."""
    size = len(values)
    return jcamp(
        kind,
        f"{extra}##NTUPLES= NMR {kind}\n##SYMBOL= X, R, I\n##VAR_DIM= {size}, {size}, {size}\n"
        f"##UNITS= {unit}, ARBITRARY UNITS, ARBITRARY UNITS\n##FACTOR= 1, 0.5, 0.125\n##FIRST= {first}, 0, 0\n"
        f"##LAST= {last}, 0, 0\n##PAGE= N=1\n##DATA TABLE= (X++(R..R)), XYDATA\n{difdup(2 * values.real)}\n"
        f"##PAGE= N=2\n##DATA TABLE= (X++(I..I)), XYDATA\n{difdup(8 * values.imag)}\n##END NTUPLES= NMR {kind}",
    )


def jcamp_fid(extra=f"##.SHIFT REFERENCE= INTERNAL, TMS, 1, {scale(0, 2)[0]}\n"):  # noqa: B008
    return jcamp_pages("FID", fids(), "SECONDS", 0, (POINTS[0] - 1) / WIDTH[0], extra)


def jcamp_topspin_fid():
    folder, values = experiment("source", delay=20.25)
    texts = [path.read_text() for path in (folder / "acqus", folder / "pdata/1/procs")]
    records = [row + "\n" for text in texts for row in text.splitlines() if row.startswith("##$")]
    return jcamp_pages("FID", values, "SECONDS", 0, 1, "".join(records) + "$$ ##$SW_h= 1\n")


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
        "SPECTRUM",
        f"##XUNITS= PPM\n##YFACTOR= 2\n##FIRSTX= {x[0]}\n##LASTX= {x[-1]}\n##NPOINTS= {len(x)}\n{table}",
    )
