"""Showing and setting the fields of PROC and DISP."""

from typing import Any

from nmrlab.commands.calling import Report, recorded, report
from nmrlab.commands.current import target
from nmrlab.commands.recipe import changing
from nmrlab.commands.windows import open_form
from nmrlab.dsp.checks import as_flag
from nmrlab.model.dataset import DataSet
from nmrlab.pipeline.outline import outline_text

__all__ = ["edd", "edp"]


def _shown(table: str, data: DataSet, dim: int | None) -> Report:
    printed = report(table)
    open_form(data, dim)
    return printed


@recorded
def edp(dim: int = 1, *, xfb: bool = False, data: DataSet | None = None, **fields: Any) -> DataSet | Report:
    """Set processing parameters of one dimension, for the next xfb; with no fields, show the recipe.

    With xfb=True the recipe runs at once, and if it cannot, the fields stay as they were.

    The recipe is shown as the steps that apply to the data, those in use first, with the dimensions side by
    side; PROC(1) lists every field. At a prompt with a display, a window opens as well, in which the spectrum
    follows each change.

    Example: edp(1, WDWF="em", LB=2)
    """
    data = target(data)
    proc, at_once = data.PROC(dim), as_flag(xfb, "xfb")
    if not (fields or at_once):
        return _shown(f"{data.NAME}\n{outline_text(data)}", data, proc.dim)
    with (
        changing(data, [proc], "edp", dim=proc.dim, **fields, xfb=True)
        if at_once
        else data.step("edp", dim=proc.dim, **fields)
    ):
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
