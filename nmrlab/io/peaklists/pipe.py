"""NMRPipe's peak tables. X is the fastest axis of the spectrum's file, and points count from 1."""

import re
from collections.abc import Sequence

import numpy as np

from nmrlab.errors import FileError, warn
from nmrlab.io.files import plain_number
from nmrlab.io.peaklists.columns import (
    Columns,
    Places,
    Row,
    check_lengths,
    gather,
    place_of,
    places_of,
    single_words,
)
from nmrlab.model.axis import Axis
from nmrlab.model.table import Table

_KEYWORDS = ("VARS", "FORMAT", "DATA", "REMARK", "NULLVALUE", "NULLSTRING")
_UNASSIGNED, _NULL_STRING, _NULL_VALUE = "None", "*", -666
_OURS = "REMARK Written by nmrlab, with the axes of its exported spectrum"


def recognises(lines: Sequence[str]) -> bool:
    return any(line.upper().split()[:1] == ["VARS"] for line in lines)


def _stated(words: Sequence[Row], *keywords: str) -> Sequence[str]:
    """What follows these words in the first line that starts with them."""
    count = len(keywords)
    return next((cells[count:] for _, cells in words if tuple(map(str.upper, cells[:count])) == keywords), ())


def _blanked(rows: Sequence[Row], words: Sequence[Row], label: int | None) -> list[Row]:
    """The rows with NULLVALUE and NULLSTRING as empty cells."""

    def value(cell: str) -> float | str:
        return (
            float(text)
            if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", text := plain_number(cell))
            else cell
        )

    strings = {_NULL_STRING, *_stated(words, "NULLSTRING")[:1]}
    numbers = {value(next(iter(_stated(words, "NULLVALUE")), str(_NULL_VALUE)))}
    return [
        (
            n,
            [
                "" if cell in strings or (at != label and value(cell) in numbers) else cell
                for at, cell in enumerate(cells)
            ],
        )
        for n, cells in rows
    ]


def read(lines: Sequence[str]) -> tuple[Columns, str]:
    """The columns, and what their order follows."""
    words = [(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]
    start = next(index for index, (_, cells) in enumerate(words) if cells[0].upper() == "VARS")
    headings = [cell.upper() for cell in words[start][1][1:]]
    rows: list[Row] = [
        (n, cells) for n, cells in words[start:] if cells[0].upper() not in _KEYWORDS and cells[0][0] != "#"
    ]
    check_lengths(rows, len(headings))
    if not (shifts := places_of(headings, (f"{letter}_PPM" for letter in "XYZA"))):
        raise FileError("Its VARS line has no X_PPM. Write the table with positions in ppm.")
    widths = places_of(headings, (f"{letter}W_HZ" for letter in "XYZA"[: len(shifts)]))
    places: Places = {
        "number": place_of(headings, "INDEX"),
        "ppm": shifts,
        "width": widths if len(widths) == len(shifts) else None,
        "height": place_of(headings, "HEIGHT"),
        "volume": place_of(headings, "VOL"),
    }
    rows = _blanked(rows, words, label := place_of(headings, "ASS"))
    if unplaced := [n for n, cells in rows if not all(cells[at] for at in shifts)]:
        warn(
            f"{len(unplaced)} of the peaks have no position and are left out, the first in line {unplaced[0]}."
        )
    columns = gather([(n, cells) for n, cells in rows if all(cells[at] for at in shifts)], label, places)
    columns["label"] = ["" if text.capitalize() == _UNASSIGNED else text for text in columns["label"]]
    sizes = ["".join(_stated(words, "DATA", f"{letter}_AXIS")[-3:-2]) for letter in "XYZA"[: len(shifts)]]
    if all(re.fullmatch(r"[0-9]{1,9}", size) for size in sizes):
        columns["sizes"] = [int(size) for size in sizes]
    return columns, "MAT" if any(line.strip().upper() == _OURS.upper() for line in lines) else "source"


def write(peaks: Table, axes: Sequence[Axis]) -> str:
    letters = "XYZ"[: len(axes)]
    frequencies, steps = np.array([(axis.frequency, axis.step) for axis in axes]).T
    points = 1 + (peaks.ppm - [axis.first for axis in axes]) / steps
    widths = peaks.width / frequencies / -steps
    reach = np.nan_to_num(widths)
    fields = [("INDEX", "%5d", peaks.number)]
    for name, form, values in (
        ("{}_AXIS", "%9.3f", points),
        ("{}_PPM", "%10.5f", peaks.ppm),
        ("{}_HZ", "%10.3f", peaks.ppm * frequencies),
        ("{}W", "%7.3f", widths),
        ("{}W_HZ", "%8.3f", peaks.width),
        ("{}1", "%5d", np.floor(points - reach)),
        ("{}3", "%5d", np.ceil(points + reach)),
    ):
        fields += [
            (name.format(letter), form, column) for letter, column in zip(letters, values.T, strict=True)
        ]
    fields += [
        ("HEIGHT", "%+e", peaks.height),
        ("VOL", "%+e", peaks.volume),
        ("TYPE", "%d", np.ones(len(peaks))),
    ]
    fields = [(name, form, np.where(np.isnan(column), _NULL_VALUE, column)) for name, form, column in fields]
    fields.append(("ASS", "%s", single_words(peaks.label.tolist(), _UNASSIGNED)))
    names, forms, columns = zip(*fields, strict=True)
    lines = [_OURS, ""] + [
        f"DATA {letter}_AXIS {axis.nucleus or letter} 1 {axis.size} {axis.first:.3f}ppm {axis.last:.3f}ppm"
        for letter, axis in zip(letters, axes, strict=True)
    ]
    lines += ["", f"VARS   {' '.join(names)}", f"FORMAT {' '.join(forms)}", ""]
    lines += [f"NULLVALUE {_NULL_VALUE}", f"NULLSTRING {_NULL_STRING}", ""]
    return "\n".join([*lines, *(" ".join(forms) % row for row in zip(*columns, strict=True)), ""])
