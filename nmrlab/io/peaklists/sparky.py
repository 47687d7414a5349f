"""Sparky's peak lists. Its last dimension is the fastest axis of the spectrum's file."""

import re
from collections.abc import Mapping, Sequence

from nmrlab.errors import FileError
from nmrlab.io.peaklists.columns import (
    Columns,
    Places,
    check_lengths,
    gather,
    place_of,
    places_of,
    single_words,
)
from nmrlab.model.axis import Axis
from nmrlab.model.table import Table

_UNASSIGNED = re.compile(r"\?(-\?)*")
_HEADING = re.compile(r"(data|fit)\s+height|\w+\s+\((hz|ppm|%)\)|fit\s+rms\s+%|vol\s+err|dev\s+w\d|\S+")
_VOLUME_METHODS = ("ga", "lo", "bx", "el", "m", "--")  # Sparky writes one after each volume
_SLACK = 4  # characters by which a cell may end before or after its heading


def _headings(line: str) -> dict[str, int]:
    """Each heading, with the place where it ends."""
    return {"_".join(match[0].split()): match.end() for match in _HEADING.finditer(line.lower().expandtabs())}


def _words(line: str, shifts: int) -> list[tuple[str, int]]:
    """Each word, with the place where it ends. A volume, after `shifts` words, ends with its method."""
    words: list[tuple[str, int]] = []
    for match in re.finditer(r"\S+", line.expandtabs()):
        if len(words) > shifts and match[0].lower() in _VOLUME_METHODS and words[-1][0][-1].isdigit():
            words[-1] = (words[-1][0], match.end())
        else:
            words.append((match[0], match.end()))
    return words


def _by_place(words: Sequence[tuple[str, int]], headings: Mapping[str, int]) -> list[str] | None:
    """The cells of a row whose words end below their headings. A word that is too long moves those after it."""
    cells, shift, rest = list[str](), 0, list(words)
    for name, end in headings.items():
        if name == "note":
            return cells + [""] * (len(headings) - len(cells))
        word, at = rest[0] if rest else ("", 0)
        is_label = not cells and name != "w1" and not (re.fullmatch(r"[-\d.,]+", word) and at > end + _SLACK)
        if rest and (is_label or -_SLACK <= at - shift - end <= min(_SLACK, len(word) - 1)):
            shift = max(shift, at - end)
            cells.append(rest.pop(0)[0])
        elif re.fullmatch(r"w\d", name) or (rest and at - shift < end):
            return None
        else:
            cells.append("")
    return None if rest else cells


def _cells(line: str, heading: str, headings: Mapping[str, int], ended: bool) -> list[str]:
    """A cell for each heading, if the row allows. Sparky leaves those of an unfitted peak blank."""
    names = list(headings)
    shifts = 1 + max(at for at, name in enumerate(names) if re.fullmatch(r"w\d", name))
    words = _words(line, shifts if "volume" in names else len(line))
    cells, count = [word for word, _ in words], names.index("note") if "note" in names else len(names)
    if len(cells) == len(names) == count:
        return cells
    if heading.count("\t") == line.count("\t") == len(names) - 1:
        return [next(iter(cell.split()), "") for cell in line.split("\t")]
    if "  " in heading.strip() and (placed := _by_place(words, headings)):
        return placed
    if count <= len(cells) and count < len(names):
        return cells[:count] + [""] * (len(names) - count)
    return cells + [""] * (len(names) - shifts) if len(cells) == shifts and ended else cells


def read(lines: Sequence[str]) -> Columns:
    texts = [(n, line) for n, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] != "#"]
    start = next((index for index, (_, line) in enumerate(texts) if "w1" in _headings(line)), None)
    first = texts[0][1].split() if texts else []
    if start is not None:
        heading, texts = texts[start][1], texts[start + 1 :]
    elif (
        2 <= len(first) <= 4
        and re.match(r"[A-Za-z?]", first[0])
        and all(re.fullmatch(r"-?\d+\.\d*", cell) for cell in first[1:])
    ):
        heading = " ".join(["assignment", "w1", "w2", "w3"][: len(first)])
    else:
        raise FileError(
            "It has no heading of a Sparky list (Assignment w1 w2), an NMRPipe table (VARS ... X_PPM), a CcpNmr "
            "table (Position F1) or a CSV file (label, ppm1, ppm2). Add one."
        )
    headings = list(ends := _headings(heading))
    rows = [(n, _cells(line, heading, ends, n < len(lines))) for n, line in texts]
    check_lengths(rows, len(headings))
    shifts = places_of(headings, ("w1", "w2", "w3", "w4"))
    widths = places_of(headings, (f"lw{dim}_(hz)" for dim in range(1, len(shifts) + 1)))
    places: Places = {
        "ppm": shifts[::-1],
        "width": widths[::-1] if len(widths) == len(shifts) else None,
        "height": place_of(headings, "data_height", "height", "fit_height"),
        "volume": place_of(headings, "volume"),
        "snr": place_of(headings, "s/n"),
    }
    columns = gather(rows, 0 if shifts[0] else place_of(headings, "assignment"), places)
    return columns | {"label": ["" if _UNASSIGNED.fullmatch(label) else label for label in columns["label"]]}


def write(peaks: Table, axes: Sequence[Axis]) -> str:
    dims = range(1, len(axes) + 1)
    headings = [*(f"w{dim}" for dim in dims), "Data Height", "Volume", *(f"lw{dim} (hz)" for dim in dims)]
    lines = [f"{'Assignment':>16}" + "".join(f" {heading:>13}" for heading in headings), ""]
    for row, label in enumerate(single_words(peaks.label.tolist(), "-".join("?" * len(axes)))):
        cells = [f"{shift:.5f}" for shift in peaks.ppm[row, ::-1]]
        cells += [f"{value:.6e}" for value in (peaks.height[row], peaks.volume[row])]
        cells += [f"{width:.2f}" for width in peaks.width[row, ::-1]]
        lines.append(f"{label:>16}" + "".join(f" {cell:>13}" for cell in cells))
    return "\n".join([*lines, ""])
