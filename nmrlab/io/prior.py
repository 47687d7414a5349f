"""Prior knowledge in the CSV layout of pyAMARES (Xu et al. 2024): a column a line, a row a field."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from nmrlab.dsp.linefit.prior import AMARES_NAMES, Known
from nmrlab.errors import FileError, did_you_mean
from nmrlab.io.files import MAX_PARAMETER_MB, read_text

_SECTIONS = ("initialvalues", "bounds")
_LAYOUT = "The layout is a row of labels, then the sections Initial Values and Bounds."


def _number(text: str) -> float | None:
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def _bounds(cell: str, where: str) -> list[float | None]:
    """From "(low, high)", of which one side may be missing, or from one number, which fixes the value."""
    sides = [side.strip() for side in cell.removeprefix("(").removesuffix(")").split(",")]
    if len(sides) == 1 and not {"(", ")"} & set(cell):
        sides *= 2
    if len(sides) != 2 or any(side and _number(side) is None for side in sides):
        raise FileError(f'{where} is {cell!r:.40}. Write bounds as "(low, high)", "(low, " or one number.')
    return [_number(side) for side in sides]


def _rows(path: Path) -> list[list[str]]:
    """The cells of the rows that are neither empty nor comments."""
    if path.suffix.lower() in (".xls", ".xlsx"):
        raise FileError(f"{path} is a spreadsheet. Save it as CSV.")
    text = read_text(path, MAX_PARAMETER_MB)
    heading = next((line for line in text.splitlines() if line.strip(" \"'\t,;")[:1] not in ("", "#")), "")
    try:
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(io.StringIO(text), delimiter=max(",;\t", key=heading.count))
        ]
    except csv.Error as error:
        raise FileError(f"{path} is not CSV: {error}. {_LAYOUT}") from error
    return [row for row in rows if any(row) and not row[0].startswith("#")]


def read_prior(path: Path) -> dict[str, dict[str, Any]]:
    """{label: {field: (start or tie, low, high)}}."""
    heading, *rows = _rows(path) or [[]]
    labels = {column: label for column, label in enumerate(heading) if column and label}
    if len(set(labels.values())) < len(labels) or not labels:
        raise FileError(f"The first row of {path} must give each line a label of its own. {_LAYOUT}")
    prior: dict[str, dict[str, list[Any]]] = {label: {} for label in labels.values()}
    section = ""
    for first, *cells in rows:
        if (name := re.sub(r"[\s_]", "", first.lower())) in _SECTIONS:
            section = name
            continue
        if name not in AMARES_NAMES or not section:
            hint = did_you_mean(name, AMARES_NAMES) if section else _LAYOUT
            raise FileError(f"{path} has a row {first!r:.40} that is not known there. {hint}")
        for column, cell in enumerate(cells, 1):
            if not cell:
                continue
            if column not in labels:
                raise FileError(f"The row {first} of {path} has a cell under no label. Put bounds in quotes.")
            known = prior[labels[column]].setdefault(AMARES_NAMES[name], [None, None, None])
            if section == "bounds":
                known[1:] = _bounds(cell, f"The bound on the {first} of {labels[column]} in {path}")
            else:
                known[0] = cell if (number := _number(cell)) is None else number
    return {label: _with_g_read(line) for label, line in prior.items()}


def _with_g_read(line: dict[str, Any]) -> dict[str, Any]:
    """A line with pyAMARES's g in our terms.

    Its decay is exp(-pi linewidth (1 - g + g t) t) with t in seconds, so a g that may grow mainly lets the line
    be narrower than `linewidth`. As in pyAMARES by default the shape stays as it starts, and so do the bounds on
    the width unless the data contradict them.
    """
    start, low, high = line.get("gauss", [None] * 3)
    if isinstance(start, float):
        line["gauss"] = start, *[start if low is None or low != high else low] * 2
    if high and high != low and (width := line.get("width")) and width[1]:
        line["width"] = Known(*width)._replace(floor=width[1] * (1 - min(high, 1)))
    return line
