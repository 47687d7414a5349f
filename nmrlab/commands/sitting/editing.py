"""Showing and setting the fields of PROC and DISP."""

import textwrap
from typing import Any

from nmrlab.commands.calling import Report, recorded, report
from nmrlab.commands.current import target
from nmrlab.commands.windows import open_form
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc

__all__ = ["edd", "edp"]


def _shown(table: str, data: DataSet, dim: int | None) -> Report:
    printed = report(table)
    open_form(data, dim)
    return printed


def _recipe_table(data: DataSet, proc: Proc) -> str:
    idle = proc.idle()
    rows = [row for row in repr(proc).split("\n") if row.split()[0] not in idle]
    others = textwrap.fill(f"Not in use (PROC({proc.dim}) shows them too): {', '.join(idle)}", 110)
    return "\n".join([f"{data.NAME}, dimension {proc.dim}", *rows, *([others] if idle else [])])


@recorded
def edp(dim: int = 1, *, data: DataSet | None = None, **fields: Any) -> DataSet | Report:
    """Set processing parameters of one dimension, for the next xfb; with no fields, show them.

    The table only names the settings of methods that are not in use. At a prompt with a display, a form opens
    as well, to edit all of them in.

    Example: edp(1, WDWF="em", LB=2)
    """
    data = target(data)
    proc = data.PROC(dim)
    if not fields:
        return _shown(_recipe_table(data, proc), data, proc.dim)
    with data.step("edp", dim=proc.dim, **fields):
        proc.update(fields)
    return data


@recorded
def edd(*, data: DataSet | None = None, **fields: Any) -> DataSet | Report:
    """Set display parameters; with no fields, show them all.

    At a prompt with a display, that also opens a form to edit them in.

    Example: edd(nlev=8, posneg="positive")
    """
    data = target(data)
    if not fields:
        return _shown(f"{data.NAME}\n{data.DISP!r}", data, None)
    with data.step("edd", **fields):
        data.DISP.update(fields)
    return data
