"""The peak tables that CcpNmr Analysis 2 and 3 export. F1 is the fastest axis of the spectrum's file."""

import re
from collections.abc import Sequence

from nmrlab.errors import FileError
from nmrlab.io.peaklists.columns import Columns, Places, Row, check_lengths, gather, place_of

POSITION = re.compile(r"(?:pos|position|ppmposition)f(\d)")  # of a heading without spaces, capitals and unit
_WIDTH = r"(lw|line width) f{} \(hz\)"  # where it names no unit, version 3 may mean ppm


def read(headings: Sequence[str], plain: Sequence[str], rows: Sequence[Row]) -> Columns:
    """`plain` are the headings without spaces, capitals and units. A sampled dimension has no position."""
    positions = {match[1]: at for at, name in enumerate(plain) if (match := POSITION.fullmatch(name))}
    dims = sorted(positions)
    spaced = [" ".join(heading.lower().split()) for heading in headings]
    if any(re.search(r"\((?!ppm)", spaced[at]) for at in positions.values()):
        raise FileError("Its positions are not in ppm. Choose that unit in CcpNmr, and export it again.")
    widths = [at for dim in dims for at, name in enumerate(spaced) if re.fullmatch(_WIDTH.format(dim), name)]
    places: Places = {
        "number": place_of(plain, "#", "serial", "number"),
        "ppm": [positions[dim] for dim in dims],
        "width": widths if len(widths) == len(dims) else None,
        "height": place_of(plain, "height"),
        "volume": place_of(plain, "volume"),
        "snr": place_of(plain, "s/n"),
    }
    # Editors strip the blank cells at the end of a line; those of remarks are not missed.
    remarks = place_of(plain, "merit") or len(plain)
    rows = [
        (n, [*cells, *[""] * (len(plain) - len(cells))] if len(cells) > remarks else cells)
        for n, cells in rows
    ]
    check_lengths(rows, len(plain))
    names = [plain.index(f"assignf{dim}") for dim in reversed(dims) if f"assignf{dim}" in plain]
    return gather(rows, None, places) | {"label": [_label([cells[at] for at in names]) for _, cells in rows]}


def _label(assignments: Sequence[str]) -> str:
    """In Sparky's manner: F1 comes last, and ? stands for an unassigned dimension."""
    names = [text.strip().removeprefix("NA:") for text in assignments]
    names = ["?" if name.lower() in ("", "none", "nan") else name for name in names]
    return "" if set(names) <= {"?"} else "-".join(names)
