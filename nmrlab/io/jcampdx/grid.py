"""The tables of a block as one array, with the scales that its head gives them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import MAX_POINTS, Array
from nmrlab.io.jcampdx.blocks import Block, Page, as_number, plain
from nmrlab.io.jcampdx.table import Table, read_table
from nmrlab.model.storage import reader_storage

_TOLERANCE = 0.02  # of FIRSTY and MAXY, as a fraction of the largest value


class Scale(NamedTuple):
    """The value of each point along a dimension, in the file's order and unit."""

    values: Array
    unit: str
    nucleus: str = ""


@dataclass(frozen=True)
class Grid:
    """`scales` begin with that of the last axis."""

    values: Array
    scales: list[Scale]


class _Variable(NamedTuple):
    """What the head says of X or of a Y. A value that it does not give is NaN."""

    size: float
    factor: float
    first: float
    last: float
    largest: float
    unit: str


def _variable(block: Block, column: int, count: float = np.nan) -> _Variable:
    """Of XYDATA, X is column 0 and Y is column 1."""
    if block.text("NTUPLES"):
        ends = (block.value(label, column, np.nan) for label in ("FIRST", "LAST", "MAX"))
        count, factor = block.value("VAR_DIM", column, count), block.value("FACTOR", column, 1)
        unit = block.item("UNITS", column)
    else:
        name = "XY"[column]
        ends = (block.number(label + name, np.nan) for label in ("FIRST", "LAST", "MAX"))
        count, factor = block.number("NPOINTS"), block.number(name + "FACTOR", 1)
        unit = block.text(name + "UNITS")
    first, last, largest = ends
    return _Variable(count, factor, first, last, largest, plain(unit).strip("()"))


def _columns(block: Block, page: Page) -> tuple[int, int]:
    """Which variables are X and Y of a table."""
    if not block.text("NTUPLES"):
        return 0, 1
    match = re.match(r"\(\s*(\w+)\s*\+\+\s*\(\s*(\w+)|\(\s*(X)(\w)", page.table.upper())
    if not match or not {x := match[1] or match[3], y := match[2] or match[4]} <= set(block.symbols):
        raise ValueError(f"##SYMBOL does not explain the table {page.table.splitlines()[:1]}")
    return block.symbols.index(x), block.symbols.index(y)


def _direct_scale(block: Block, x: _Variable, table: Table, notes: list[str]) -> Array:
    """X of the points that are kept."""
    size, count = len(table.y), int(x.size)
    if table.lists_every_x:
        return np.linspace(table.x[0], table.x[-1], size) * x.factor
    if not abs(span := x.last - x.first) > 0:
        raise ValueError("it lacks the X of its first or last point")
    if size != count:  # the ends belong to the points that are there, or to those that are declared
        step = abs(block.number("DELTAX", 0) or table.step * x.factor)
        spanned = abs(span) / step + 1 if step else 0.0
        if abs(spanned - size) > 0.25:
            notes.append(
                f"The table has {size} values where {count} are declared. The scale may be a point out."
            )
        if abs(spanned - count) < 0.25:
            return np.linspace(x.first, x.last, count)[:size]
    scale = np.linspace(x.first, x.last, size)
    if table.step and not table.counts_points:
        # Some programs give the X column a factor that they did not use.
        misses = (
            np.abs(table.x * factor - scale[table.at]).max() - abs(factor) * table.rounding
            for factor in (x.factor, 1)
        )
        if min(misses) > max(2 / size, 1e-3) * abs(span):
            notes.append(
                f"The X column runs from {table.x[0] * x.factor:g} to {table.x[-1] * x.factor:g}, and the head "
                f"says {x.first:g} to {x.last:g}, which is used. Check the scale, and correct the file if need be."
            )
    return scale


def _check_values(y: _Variable, first: float, values: Array, notes: list[str]) -> None:
    """Compare with FIRSTY and MAXY. Programs write 0 for unknown, and some leave the factor out of them."""
    allowed = _TOLERANCE * max(values.max(), -values.min()) + abs(y.factor)
    for name, stated, found in (("first", y.first, first), ("largest", y.largest, values.max())):
        if stated and min(abs(stated - found), abs(stated * y.factor - found)) > allowed:
            notes.append(
                f"The {name} value of the table is {found:.6g}, and the head says {stated:.6g}. The table or its "
                "factor may be wrong: check the intensities, or export the file again."
            )


def _indirect_scale(block: Block, column: int, pages: list[Page]) -> Scale:
    head = _variable(block, column)
    if len(pages) not in (head.size, 2 * head.size):  # some count pairs of FIDs
        raise ValueError(f"it has {len(pages)} rows where {head.size:.10g} are declared")
    values = np.array(
        [as_number(page.records.get("PAGE", "").split("=")[-1].strip(), "PAGE") for page in pages]
    )
    span, stated = values[-1] - values[0], head.last - head.first
    if span and stated and abs(abs(span / stated) - 1) > 0.1:  # the pages are numbered, or in another unit
        values = head.first + (values - values[0]) * stated / span
    unit = "SERIES" + head.unit if plain(block.item("VAR_NAME", column)) == "SERIES" else head.unit
    return Scale(values, unit, block.item(".NUCLEUS", column) if "," in block.text(".NUCLEUS") else "")


def grid_of(block: Block, notes: list[str]) -> Grid:
    """The real and any imaginary pages, as a line or as the rows of a matrix."""
    parts: dict[int, list[Page]] = {}
    for page in block.pages if block.text("NTUPLES") else block.pages[:1]:
        along, column = _columns(block, page)
        parts.setdefault(column, []).append(page)
    imaginary = [
        column
        for column in parts
        if block.symbols[column : column + 1] == ["I"] or "IMAG" in block.item("VAR_NAME", column).upper()
    ]
    real = [column for column in parts if column not in imaginary]
    if len(real) != 1 or len(imaginary) > 1 or len({len(pages) for pages in parts.values()}) > 1:
        raise ValueError("it holds other pages than a real and an imaginary one for each row")
    rows, x = parts[real[0]], _variable(block, along)
    if "LAST" in rows[0].records and "FIRST" in rows[0].records:  # they overrule the block's
        first, last = (block.value(label, along, page=rows[0]) for label in ("FIRST", "LAST"))
        x = x._replace(first=first, last=last)
    table = read_table(rows[0].table, x.size)
    nucleus = block.item(".NUCLEUS", along) if "," in block.text(".NUCLEUS") else ""
    scales = [Scale(_direct_scale(block, x, table, notes), x.unit, nucleus)]
    if len(rows) > 1 or block.number("NUM DIM", 1) > 1:
        named = plain(rows[0].records.get("PAGE", "").partition("=")[0])
        others = [column for column in range(len(block.symbols)) if column != along and column not in parts]
        if not others:
            raise ValueError("##SYMBOL does not explain its pages")
        across = block.symbols.index(named) if named in block.symbols else others[0]
        scales.append(_indirect_scale(block, across, rows))
    shape = tuple(len(scale.values) for scale in reversed(scales))
    if (total := len(rows) * shape[-1]) > MAX_POINTS:
        raise ValueError(f"it declares {total} points in all, where up to {MAX_POINTS} are read")
    values = reader_storage().empty(shape, np.complex128 if imaginary else np.float64)
    for column, pages in parts.items():
        y, target = (
            _variable(block, column),
            np.atleast_2d(values.imag if column in imaginary else values.real),
        )
        for row, page in zip(target, pages, strict=True):
            found = table.y if page is rows[0] else read_table(page.table, x.size).y
            if len(found) != len(table.y):
                raise ValueError(f"one of its pages has {len(table.y)} values, and another {len(found)}")
            row[:] = found[: len(row)] * y.factor
        # In 2D, MAX may be for both parts together, or only a bound.
        bounded = len(scales) > 1 and target.max() < y.largest
        _check_values(y._replace(largest=0) if bounded else y, target[0, 0], target, notes)
    # TopSpin writes its integers as they are, and their power of two among its parameters.
    if block.written_by("bruker nmr jcamp") and _variable(block, real[0]).factor == 1:
        values *= 2.0 ** block.number("$NC" if block.kind.endswith("FID") else "$NC_proc", 0)
    return Grid(values, scales)
