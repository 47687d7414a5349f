"""A 1D spectrum as columns of text, as most programs can export one."""

import io
import re
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.files import decode, find, plain_number, read_text, start_of
from nmrlab.io.importing import check_values, data_set, match_imaginary_sign, parsing, spectrum_between
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc

_FEWEST_ROWS = 16  # a shorter table is not taken for a spectrum
_MOST_COLUMNS = 4
_START_BYTES = 2**15
_LARGEST_SHIFT = 1000  # ppm; a scale without a unit that goes beyond it may well be in Hz
_NUMBER = r"[-+\N{MINUS SIGN}]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+\N{MINUS SIGN}]?\d+)?"
_ROW = re.compile(r"[-+\N{MINUS SIGN}\d.,;|\"'e\s]+", re.IGNORECASE)
_ENDS = re.compile(
    rf"left\s*=\s*({_NUMBER})\s*ppm\W+right\s*=\s*({_NUMBER})\s*ppm", re.IGNORECASE
)  # TopSpin's
_SIZE = re.compile(r"\bsize\s*=\s*(\d+)", re.IGNORECASE)
_FREQUENCY = re.compile(rf"(?:^\W*|frequency\W+)({_NUMBER})\s*mhz\W*$", re.IGNORECASE | re.MULTILINE)
_NUCLEUS = re.compile(r"nucleus\W+(\w+)", re.IGNORECASE)
_READ_FID = "re(path, dwell=, frequency=, nucleus=) if it is in vivo, or numpy.loadtxt and DataSet.from_fid"
_ADD_FREQUENCY = 'a first line such as "frequency = 400.13 MHz"'


def _cells(line: str) -> list[str]:
    """A comma parts cells only where nothing else does, or where a space follows it."""
    line = re.sub(r"(?<=[\"']),|,(?=[\"'])", ";", line).strip(" \t,;|")
    cells = [cell for cell in re.split(r",?[\s;|\"']+,?(?!\d)|,?[\s;|\"']+", line) if cell]
    return line.split(",") if len(cells) == 1 and re.search(r",.*[.,]|\..*,|,[-+]", line) else cells


def _width(line: str) -> int:
    """The numbers in a line; 0 if it holds anything else."""
    cells = _cells(line) if len(line) < 200 and _ROW.fullmatch(line) else []
    return len(cells) if all(re.fullmatch(_NUMBER, cell, re.IGNORECASE) for cell in cells) else 0


def _is_row(line: str) -> bool:
    return line.strip(" \t\xa0,;|\"'")[:1] not in ("", "#", "%")


def _is_spoilt_row(line: str, width: int) -> bool:
    """Whether a line above the table holds a measured number, and is no title or setting."""
    cells = _cells(line[:200])
    decimals = any(re.fullmatch(_NUMBER, cell, re.IGNORECASE) and not cell.isdigit() for cell in cells)
    return decimals and len(cells) <= width + 2 and not re.search("[=:]|mhz", line, re.IGNORECASE)


def _first_row(lines: list[str]) -> int | None:
    """The index of the first of many lines that hold the same count of numbers."""
    rows = [(at, _width(line)) for at, line in enumerate(lines) if _is_row(line)]
    fewest = 1 if _ENDS.search("\n".join(lines[:50])) else 2
    for index, (at, width) in enumerate(rows):
        following = [other for _, other in rows[index : index + _FEWEST_ROWS + 2]]
        if fewest <= width <= _MOST_COLUMNS and following.count(width) >= _FEWEST_ROWS:
            return at
    return None


def is_text(path: Path) -> bool:
    if not path.suffix and find(path.parent, "acqus"):  # such as a nuslist
        return False
    return _first_row(decode(start_of(path, _START_BYTES)).lstrip("\ufeff").splitlines()[:400]) is not None


def _table(path: Path, lines: list[str], first: int) -> tuple[list[int], Array]:
    """The line number of each row, and the columns."""
    numbers = [number for number, line in enumerate(lines, 1) if _is_row(line)]
    width, start = _width(lines[first]), numbers.index(first + 1)
    while start and _is_spoilt_row(lines[numbers[start - 1] - 1], width):
        start -= 1
    numbers = numbers[start:]
    text = "\n".join(lines[number - 1] for number in numbers)
    if "," in "".join(cell for number in numbers[:400] for cell in _cells(lines[number - 1])):
        if "." in text:
            raise FileError(
                f"{path} has both points and commas in its numbers. Remove the thousands separators."
            )
        text = re.sub(r"(?<![\"']),(?=\d)", ".", text)
    text = plain_number(text.translate(dict.fromkeys(map(ord, ",;|\"'\xa0"), " ")))
    try:
        return numbers, np.loadtxt(io.StringIO(text), comments=None, ndmin=2).T
    except ValueError:
        number = next((number for number in numbers if _width(lines[number - 1]) != width), numbers[0])
        raise FileError(
            f"Line {number} of {path} is {lines[number - 1]!r:.60}, where {width} numbers belong. Correct or remove it."
        ) from None


def read_columns(path: Path, fewest: int) -> Array:
    """The columns of a file's table, whatever they mean."""
    lines = read_text(path).split("\n")
    if (first := _first_row(lines[:400])) is None or _width(lines[first]) < fewest:
        raise FileError(f"{path} has no table of {fewest} or more columns of numbers. Export it again.")
    return _table(path, lines, first)[1]


def _even_ends(column: Array) -> tuple[float, float] | None:
    """The ends of a column that runs in equal steps, as far as its digits tell; freed of their rounding."""
    index = np.arange(len(column))
    step, first = np.polyfit(index, column, 1)
    largest = column[np.abs(column) >= 10 ** np.floor(np.log10(np.abs(column).max() or 1))]
    digits = (
        unit
        for unit in 10.0 ** -np.arange(2, 8)
        if np.allclose(largest / unit, np.rint(largest / unit), 0, 1e-6)
    )
    rounding = min(next(digits, 0), 1e-3 * abs(step) * len(column))
    even = np.abs(column - first - step * index).max() <= max(0.6 * rounding, 0.1 * abs(step))
    return (first, first + step * index[-1]) if even and column[0] != column[-1] else None


def _no_scale(path: Path, numbers: list[int], column: Array) -> FileError:
    steps = np.diff(column)
    if max(np.mean(steps >= 0), np.mean(steps <= 0)) < 0.9:
        return FileError(
            f"{path} has no column of evenly spaced shifts. Read a peak list with readpeaks, and a FID with "
            f"{_READ_FID}."
        )
    line = numbers[1 + int(np.abs(steps - np.median(steps)).argmax())]
    return FileError(
        f"The shifts in {path} are not evenly spaced, as at line {line}. Export the whole spectrum, without cuts; "
        "or read a peak list with readpeaks."
    )


def _looks_like_fid(ends: tuple[float, float], values: Array) -> bool:
    """Whether it starts at 0, swings about zero, and dies away."""
    early, *_, late = np.array_split(values.real, 4)
    return bool(
        abs(ends[0]) < ends[1] / len(values)
        and early.std() > 2 * late.std()
        and abs(early.sum()) < 0.3 * abs(early).sum()
    )


def _in_ppm(
    path: Path, ends: tuple[float, float], values: Array, head: str, mhz: float, notes: list[str]
) -> float:
    """The ppm of one unit of a file's only scale."""
    unit = r"(?<![a-z])({})(?![a-z])"
    heading = head.strip().rpartition("\n")[2]
    if re.search(unit.format("hz|hertz"), heading) and "ppm" not in heading:
        if not mhz:
            raise FileError(f"{path} has a scale in Hz, and no spectrometer frequency. Add {_ADD_FREQUENCY}.")
        return 1 / mhz
    timed = re.search(unit.format(r"time|ms|sec|seconds|\(s\)"), heading)
    if "ppm" in heading or ("ppm" in head and not timed):
        return 1
    if timed or _looks_like_fid(ends, values):
        doubt = f"seems to hold a FID, which is read with {_READ_FID}"
    elif max(map(abs, ends)) > _LARGEST_SHIFT or np.isclose(abs(ends[1] - ends[0]), len(values) - 1):
        doubt = f"has a scale from {ends[0]:.6g} to {ends[1]:.6g} with no unit"
    else:
        notes.append("The file names no unit, so its scale is taken as ppm.")
        return 1
    raise FileError(
        f'{path} {doubt}. For a spectrum, put the heading "ppm intensity" above the numbers; or "Hz intensity", '
        f"and {_ADD_FREQUENCY}."
    )


def _intensities(path: Path, columns: list[Array], head: str) -> Array:
    if len(columns) == 2 and "imag" in head:
        real, imaginary = columns[:: -1 if 0 <= head.rfind("imag") < head.rfind("real") else 1]
        return real + 1j * imaginary
    if len(columns) != 1:
        raise FileError(
            f"{path} has {len(columns)} columns of intensities, and a spectrum has one. Keep one, or put the heading "
            '"ppm real imaginary" above the numbers.'
        )
    return columns[0]


def read_text_spectrum(path: Path) -> DataSet:
    """Shifts and intensities in either order. Columns of point numbers and of Hz may stand beside them."""
    lines = read_text(path).split("\n")
    if (first := _first_row(lines[:400])) is None:
        raise FileError(f"{path} has no table of numbers. Export it again.")
    head, notes = "\n".join(lines[:first]).lower(), list[str]()
    with parsing(path, "text"):
        numbers, table = _table(path, lines, first)
        check_values(table)
        found = [_even_ends(column) for column in table]
        scales = [ends for ends in found if ends]
        if len(table) == 1 and (stated := _ENDS.search(head)):
            found, scales = [None], [(float(plain_number(stated[1])), float(plain_number(stated[2])))]
            if (size := _SIZE.search(head)) and int(size[1]) != len(numbers):
                raise ValueError(f"it has {len(numbers)} of its {size[1]} points")
        if not scales:
            raise _no_scale(path, numbers, table[0])
        values = _intensities(
            path, [column for column, ends in zip(table, found, strict=True) if not ends], head
        )
        measures = [
            ends for ends in scales if not np.isclose(abs(ends[1] - ends[0]), len(values) - 1)
        ] or scales[-1:]
        ends, *hertz = sorted(measures, key=lambda ends: abs(ends[1] - ends[0]))
        mhz = float(plain_number(given[1])) if (given := _FREQUENCY.search(head)) else 0.0
        if hertz:
            mhz, factor = abs((hertz[0][1] - hertz[0][0]) / (ends[1] - ends[0])), 1.0
        else:
            factor = _in_ppm(path, ends, values, head, mhz, notes)
        if not mhz:
            notes.append(
                "The file has no spectrometer frequency, so 1 MHz stands in: widths and couplings in Hz are really "
                f"in ppm. To have them right, add {_ADD_FREQUENCY}."
            )
        mhz, nucleus = mhz or 1.0, _NUCLEUS.search(head)
        one, other = (end * factor * mhz for end in ends)
        acqus = spectrum_between(one, other, len(values), mhz, nucleus[1] if nucleus else "")
        ser = match_imaginary_sign(np.ascontiguousarray(values[:: -1 if one < other else 1]))
        return data_set(path, ser, [(acqus, Proc(acqus, 1))], notes, checked=True)
