"""One page with a spectrum, its parameters and its tables."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from matplotlib.figure import Figure

from nmrlab.dsp.checks import Array
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe
from nmrlab.model.table import Table
from nmrlab.model.text import show, table
from nmrlab.pipeline.outline import headings, outline
from nmrlab.ui.spectrum.publication import draw_for_print
from nmrlab.ui.spectrum.view import Context
from nmrlab.ui.toolkit.controls import fitted, label
from nmrlab.ui.toolkit.display import new_figure
from nmrlab.version import VERSION

_PAGE, _EDGE = (8.27, 11.69), 0.55  # A4, in inches
_FONT_POINTS, _LINE_INCHES, _LETTERS = 6.2, 0.108, 138
_LINE_PLOT_INCHES, _PLANE_PLOT_INCHES, _MOST_PLOT_INCHES = (
    3.4,
    4.8,
    5.6,
)  # the least heights, and the greatest
_GAP = "    "
_ACQUIRED = ("PULPROG", "SOLVENT", "TE", "NS", "RG", "ECHO_TIME", "REP_TIME", "NUC1", "SFO1", "SW_h", "TD")
_TABLE_ORDER = ("MULTIPLETS", "INTEGRALS", "DISTANCES", "LINES")
_MOST_REMARKS, _LEAST_LINES = 4, 7  # lines of a table
_SETTING_LETTERS, _WIDE_LETTERS = 60, 40

Block = list[str]  # lines, of which the first is a heading


def _beside(blocks: Sequence[Block]) -> Block:
    widths = [max(map(len, block)) for block in blocks]
    return [_GAP.join(map(str.ljust, row, widths)).rstrip() for row in zip_longest(*blocks, fillvalue="")]


def _parameters(data: DataSet) -> Block:
    """Those that made MAT, which need not be the present ones."""
    procs = data.origin.procs() if isinstance(data.origin, Recipe) else list(data.PROC)
    acquired = [
        [
            name,
            *(show(getattr(proc.acqus, name), 18) * bool(getattr(proc.acqus, name)) for proc in procs),
            unit,
        ]
        for name in _ACQUIRED
        for unit in [procs[0].acqus.fields[name].unit]
        if getattr(procs[0].acqus, name)
    ]
    steps: list[list[str]] = []
    for row in outline(procs):
        title, name, *values, unit = row.texts(len(procs))
        if row.in_use:
            setting = f"{name} = {' | '.join(value or '-' for value in values)} {unit}".strip()
            if title or len(steps[-1][1] + setting) > _SETTING_LETTERS:
                steps.append([title, setting])
            else:
                steps[-1][1] += f", {setting}"
    _, _, *names = headings(procs)
    blocks = [
        table([["Acquisition", *names], *acquired]).split("\n"),
        ["Processing", "MAT was assigned by hand."]
        if data.by_hand
        else table([["Processing", " | ".join(names[:-1])], *steps]).split("\n"),
    ]
    together = _beside(blocks)
    return together if max(map(len, together)) <= _LETTERS else [*blocks[0], "", *blocks[1]]


def _dealt(columns: Iterable[Sequence[str]], lines: int) -> list[Block]:
    """The rows of a table in parts that fit side by side, each with the headings and at most `lines` rows."""
    heading, *rows = table(list(zip(*columns, strict=True))).split("\n")
    across = (_LETTERS + len(_GAP)) // (max(map(len, [heading, *rows])) + len(_GAP))
    down = min(math.ceil(len(rows) / max(across, 1)), lines)
    return [[heading, *rows[at : at + down]] for at in range(0, len(rows), down)][:across] if down > 0 else []


def _listed(result: Table, room: int) -> Block:
    """A table in at most `room` lines. It loses up to half of its columns if all rows fit then, and says so."""
    columns = {
        name: [" ".join(part for part in cell.split() if part != "nan") for cell in column]
        for name, column in zip(result.columns, zip(*result.cells(), strict=True), strict=True)
        if any(column[1:])
    }
    said = [
        remark for remark in result.remarks()[: -1 if result.stale else None] if not remark.startswith("...")
    ]
    remarks = textwrap.wrap("  ".join(said), _LETTERS, max_lines=_MOST_REMARKS)[: max(room - 4, 0)]
    # Flags stay longest, then columns from the left. Of those with a whole series the last stays, which is scaled.
    wide = [name for name in reversed(columns) if max(map(len, columns[name])) > _WIDE_LETTERS]
    ranked = (
        sorted((name for name in columns if name not in wide), key=lambda name: result[name].dtype != bool)
        + wide
    )
    trials: list[tuple[int, list[Block], list[str]]] = []
    for count in range(len(ranked), 0, -1):
        parts = _dealt((columns[name] for name in columns if name in ranked[:count]), room - 2 - len(remarks))
        if parts and (not trials or 2 * count >= len(ranked)):
            trials.append((sum(len(part) - 1 for part in parts), parts, ranked[count:]))
    shown, parts, cut = next((each for each in trials if each[0] == len(result)), [*trials, (0, [], [])][0])
    title = result.title + " [stale: the spectrum has changed since]" * result.stale
    title += f", the first {shown} of {len(result)} rows" * (shown < len(result))
    title += f", without {', '.join(cut)}" * bool(cut)
    return [show(title, _LETTERS), *(_beside(parts) if parts else []), *remarks]


def _tables(data: DataSet, room: int) -> list[Block]:
    """Each takes the lines that it needs, but leaves a few for each later one."""
    names = [name for name in dict.fromkeys([*_TABLE_ORDER, *data.tables]) if len(data.tables.get(name, ()))]
    blocks = []
    for later, name in reversed(list(enumerate(reversed(names)))):
        blocks.append(_listed(data.tables[name], max(room - _LEAST_LINES * later, room // (later + 1)) - 1))
        room -= len(blocks[-1]) + 1
    return blocks


def report_figure(data: DataSet, context: Context, region: Array | None, summary: str) -> Figure:
    """`summary` is a paragraph to stand below the spectrum."""
    figure, (width, height) = new_figure(data.NAME, figsize=_PAGE, dpi=150, layout="constrained"), _PAGE
    label(figure, _EDGE, -_EDGE, fitted(data.NAME, width - 2 * _EDGE, 13, True), fontsize=13, weight="bold")
    label(figure, _EDGE, -_EDGE - 0.23, fitted(data.COMMENT, width - 2 * _EDGE, 8), fontsize=8)
    stamp = f"nmrlab {VERSION}, last step {data.history.current.time[:16].replace('T', ' ')}"
    label(figure, _EDGE, 0.6 * _EDGE, stamp, fontsize=_FONT_POINTS, color="0.4")

    top = height - _EDGE - 0.4
    blocks = [["Summary", *textwrap.wrap(summary, _LETTERS, max_lines=10)]] * bool(summary) + [
        _parameters(data)
    ]
    least = _LINE_PLOT_INCHES if len(data.spectrum.axes) == 1 else _PLANE_PLOT_INCHES
    room = int((top - least - _EDGE) / _LINE_INCHES) - sum(len(block) + 1 for block in blocks)
    blocks += _tables(data, room)
    y = max(_EDGE + _LINE_INCHES * sum(len(block) + 1 for block in blocks), top - _MOST_PLOT_INCHES)
    frame = (_EDGE / width, y / height, 1 - 2 * _EDGE / width, (top - y) / height)
    figure.get_layout_engine().set(rect=frame)  # type: ignore[union-attr, call-arg]
    disp = data.DISP.copy()
    disp.SHOWFIT = "off"
    draw_for_print(figure.add_subplot(), data, context, disp, region)
    for block in blocks:
        for at, line in enumerate([*block, ""]):
            y -= _LINE_INCHES
            style: dict[str, Any] = {"family": "DejaVu Sans Mono", "weight": "normal" if at else "bold"}
            label(figure, _EDGE, y, line, fontsize=_FONT_POINTS, **style)
    return figure
