"""Tables as CSV, safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.peaklists import ccpnmr
from nmrlab.io.peaklists.columns import Columns, check_lengths, gather, place_of, places_of
from nmrlab.model.table import Table

_DELIMITERS = ",;\t|"
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would turn into a formula, a number, a date or a truth value.
_NOT_PLAIN = re.compile(rf"[^a-z]|(true|false)$|({_MONTHS})[a-z]*[\W_]*\d", re.IGNORECASE)


def _plain(heading: str) -> str:
    return re.sub(r"\(.{0,80}\)|[\s_]", "", heading.lower())


def _heading(lines: Sequence[str]) -> tuple[int, str] | None:
    """The index of the heading's line, and the delimiter."""
    for index, line in enumerate(lines[:50]):
        delimiter = max(_DELIMITERS, key=line.count)
        names = {_plain(cell).strip("\"'") for cell in line.split(delimiter)}
        if {"ppm", "ppm1"} & names or any(map(ccpnmr.POSITION.fullmatch, names)):
            return index, delimiter
    return None


def recognises(lines: Sequence[str]) -> bool:
    return _heading(lines) is not None


def read(lines: Sequence[str]) -> tuple[Columns, str]:
    """The columns of a table of ours or of CcpNmr's, and what their order follows."""
    start, delimiter = _heading(lines) or (0, ",")
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter, skipinitialspace=True)
    try:
        (_, first), *rows = [(start + reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise FileError(f"Line {start + reader.line_num} is not CSV: {error}.") from error
    headings = [_plain(cell) for cell in first]
    rows = [(line, cells) for line, cells in rows if not cells[0].startswith("#") or len(cells) == len(first)]
    if "ppm1" not in headings and any(map(ccpnmr.POSITION.fullmatch, headings)):
        return ccpnmr.read(first, headings, rows), "source"
    check_lengths(rows, len(headings))
    shifts = places_of(headings, ("ppm1", "ppm2", "ppm3")) or places_of(headings, ["ppm"])
    if not shifts:
        raise FileError(f"Line {start + 1} has no column ppm1. Check its quotes and delimiters.")
    widths = places_of(headings, (f"width{dim}" for dim in range(1, len(shifts) + 1)))
    label = place_of(headings, "label", "assignment", "name")
    places = {name: place_of(headings, name) for name in ("number", "height", "volume", "snr")}
    columns = gather(
        rows,
        label,
        {**places, "ppm": shifts, "width": widths if len(widths) == len(shifts) else None},
    )
    return columns | {"label": [text.strip().removeprefix("'") for text in columns["label"]]}, "dimensions"


def _cell(value: object) -> object:
    """An apostrophe before text keeps it text."""
    if isinstance(value, str):
        return f"'{value}" if _NOT_PLAIN.match(value) else value
    return "" if isinstance(value, float) and np.isnan(value) else value


def write(table: Table) -> str:
    """Any table. A column of several values a row becomes numbered columns, as in ppm1 and ppm2."""
    columns = {}
    for name, values in table.columns.items():
        unit = f" ({table.units[name]})" if table.units.get(name) else ""
        for index in np.ndindex(values.shape[1:]):
            heading = name + "_".join(str(number + 1) for number in index) + unit
            columns[heading] = map(_cell, values[(slice(None), *index)].tolist())
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()
