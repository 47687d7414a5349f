"""What the peak list formats share: rows of words to columns of numbers."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from nmrlab.errors import FileError, warn
from nmrlab.io.files import LARGEST_VALUE

# "label" is a list, "ppm" and "width" (Hz) have a column a dimension, and the others one number a peak.
# "sizes" are the points of the spectrum along each dimension, if the list states them.
Columns: TypeAlias = dict[str, Any]
Places: TypeAlias = Mapping[str, int | list[int] | None]  # the cells of each column
Row: TypeAlias = tuple[int, Sequence[str]]  # the number of a line, and its cells

_LARGEST_SHIFT = 1e6
_MISSING = ("", "nan", "-", "na", "n/a", "none", "*", "--")


def _number(cell: str, line: int, required: bool) -> float:
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if not required and text.lower() in _MISSING:
        return math.nan
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= (_LARGEST_SHIFT if required else LARGEST_VALUE):
        raise FileError(f"Line {line} has {cell!r:.40} where a number such as 8.25 belongs. Correct it.")
    return value


def gather(rows: Sequence[Row], label: int | None, places: Places) -> Columns:
    """The columns that are in these cells of each row; None, or no cells, for a column that is absent."""
    columns: Columns = {"label": ["" if label is None else cells[label] for _, cells in rows]}
    shifts = np.atleast_1d(places["ppm"] or [])
    if any(
        "," in cells[at] for _, cells in rows for at in shifts
    ):  # only shifts show that commas are decimal
        rows = [
            (line, [cell if "." in cell else cell.replace(",", ".") for cell in cells])
            for line, cells in rows
        ]
    for name, place in places.items():
        if place is not None and place != []:
            indices = np.atleast_1d(place)
            values = [[_number(cells[at], line, name == "ppm") for at in indices] for line, cells in rows]
            columns[name] = np.reshape(values, (len(rows), *np.shape(place)))
    return columns


def check_lengths(rows: Iterable[Row], count: int) -> None:
    for line, cells in rows:
        if len(cells) != count:
            raise FileError(
                f"Line {line} has {len(cells)} values where the heading has {count}. Complete or remove it."
            )


def place_of(headings: Sequence[str], *names: str) -> int | None:
    """The first column that has one of these headings."""
    return next((headings.index(name) for name in names if name in headings), None)


def places_of(headings: Sequence[str], names: Iterable[str]) -> list[int]:
    """The columns that have these headings, up to the first that is missing."""
    places = []
    for name in names:
        if name not in headings:
            break
        places.append(headings.index(name))
    return places


def single_words(labels: Iterable[str], unlabelled: str) -> list[str]:
    """Labels for a format whose cells are parted by spaces."""
    given = list(labels)
    words = [re.sub(r"\s+|^#", "_", label) for label in given]
    if words != given:
        warn("This format has no spaces in labels, nor # at their start, so those were written as _.")
    return [word or unlabelled for word in words]
