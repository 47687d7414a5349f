"""Changing a table of integrals region by region, on the scale that it has."""

import numpy as np

from nmrlab.analysis.integrals import integrals
from nmrlab.analysis.multiplets.regions import ABOVE_BASELINE
from nmrlab.analysis.multiplets.signals import flattened
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError
from nmrlab.model.table import Table

_SCALED = ("relative", "protons")


def regions_of(table: Table) -> Array:
    return np.stack([table.high, table.low], axis=-1)


def largest(column: Array) -> Array:
    """One value a region: in a series, that of the step where it is largest."""
    rows = column.reshape(len(column), -1)
    return rows[np.arange(len(rows)), np.nan_to_num(abs(rows)).argmax(axis=1)]


def row_at(table: Table, ppm: Array) -> int:
    """The smallest region that holds a position."""
    if table.high.shape[1:] == ppm.shape:
        inside = np.flatnonzero(((table.low <= ppm) & (ppm <= table.high)).all(axis=1))
        if len(inside):
            return int(inside[table.points[inside].argmin()])
    raise ParameterError(
        f"No integral covers {', '.join(f'{each:g}' for each in ppm)} ppm. Choose a place in one."
    )


def _summed(
    old: Table, surfaces: list[Surface], regions: Array, standard: int, values: dict[str, float]
) -> Table:
    """Sums of the old table's kind, scaled so that the row `standard` has these values."""
    notes = [note for note in old.notes if note == ABOVE_BASELINE]
    new = integrals([flattened(each) for each in surfaces] if notes else surfaces, regions, notes)
    unit = largest(new.integral)[standard] or np.nan
    new = new.replace(**{name: new.integral / unit * value for name, value in values.items()})
    new.facts["standard"] = standard + 1
    return new


def changed(old: Table, surfaces: list[Surface], kept: Array, added: Array) -> Table:
    """The rows `kept` and new regions, summed in this spectrum. The standard, or else the first, keeps its value."""
    regions = np.concatenate([regions_of(old)[kept], added])
    standard = int((kept == old.facts.get("standard", 1) - 1).argmax())
    values = {name: largest(old[name])[kept[standard]] for name in _SCALED if name in old.columns}
    return _summed(old, surfaces, regions, standard, values)


def normalized(old: Table, surfaces: list[Surface], row: int, value: float) -> Table:
    """With `relative` scaled to give a row this value, in place of any count of protons."""
    table = _summed(old, surfaces, regions_of(old), row, {"relative": value})
    if np.isnan(table.relative).all():
        raise ParameterError("That region sums to zero, so it cannot set the scale. Choose another.")
    return table
