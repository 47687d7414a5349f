"""What uicont measures with the mouse: single integrals, their scale, and distances."""

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis import regionlist
from nmrlab.analysis.integrals import as_regions, integrals
from nmrlab.analysis.peaklist import as_position
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import target
from nmrlab.commands.results.peaklists import current_planes, keep_table
from nmrlab.dsp.checks import as_number
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

__all__ = ["addintegral", "delintegral", "distance", "normintegral"]


def _listed(data: DataSet) -> Table:
    if "INTEGRALS" not in data.tables:
        raise NMRLabError(f"{data.NAME} has no integrals yet. Run integrate or addintegral first.")
    return data.tables["INTEGRALS"]


@recorded
def addintegral(region: ArrayLike, *, data: DataSet | None = None) -> Table:
    """Add a region to tables["INTEGRALS"]: two ppm values for each dimension, as for integrate.

    All regions are summed again, so a stale table becomes current. Their scale stays.

    Example: addintegral(((8, 6), (112, 106)))
    """
    data = target(data)
    surfaces, old = current_planes(data), data.tables.get("INTEGRALS")
    added = as_regions(region, surfaces[0], "region")
    if old is None or old.high.shape[1] != added.shape[1]:
        table = integrals(surfaces, added)
    else:
        table = regionlist.changed(old, surfaces, np.arange(len(old)), added)
    return keep_table(data, "INTEGRALS", table, "addintegral", region=region)


@recorded
def delintegral(ppm: ArrayLike, *, data: DataSet | None = None) -> Table | None:
    """Remove the integral that covers a position: one shift for each dimension. The others keep their scale.

    Example: addintegral(((8, 6), (112, 106))); delintegral((7, 109))
    """
    data = target(data)
    surfaces, old = current_planes(data), _listed(data)
    kept = np.delete(np.arange(len(old)), regionlist.row_at(old, as_position(ppm, surfaces[0])))
    table = regionlist.changed(old, surfaces, kept, regionlist.regions_of(old)[:0]) if len(kept) else None
    return keep_table(data, "INTEGRALS", table, "delintegral", ppm=ppm)


@recorded
def normintegral(ppm: ArrayLike, value: float = 1, *, data: DataSet | None = None) -> Table:
    """Scale the column `relative` of the integrals, so that the one which covers a position has this value.

    That row, counted from 1, is the table's `standard`. In a series its largest step gets the value.

    Example: addintegral(((8, 6), (112, 106))); normintegral((7, 109), 3)
    """
    data = target(data)
    surfaces, old = current_planes(data), _listed(data)
    if not (number := as_number(value, "value")):
        raise ParameterError("value must not be 0. To take an integral away, use delintegral.")
    row = regionlist.row_at(old, as_position(ppm, surfaces[0]))
    table = regionlist.normalized(old, surfaces, row, number)
    return keep_table(data, "INTEGRALS", table, "normintegral", ppm=ppm, value=number)


@recorded
def distance(
    first: ArrayLike, second: ArrayLike | None = None, *, data: DataSet | None = None
) -> Table | None:
    """Add the distance in Hz between two positions to tables["DISTANCES"], which uicont draws.

    A position is one shift for each dimension, and is taken as it is. distance("off") drops the table, and
    so does a new distance if the table is stale.

    Example: distance((7.2, 109), (7.0, 110)); distance("off")
    """
    data = target(data)
    if isinstance(first, str) and first.lower() == "off" and second is None:
        return keep_table(data, "DISTANCES", None, "distance", first="off")
    if second is None:
        raise ParameterError("distance needs two positions, as in distance(3.71, 3.69).")
    surface, old = current_planes(data)[0], data.tables.get("DISTANCES")
    one, other = (as_position(each, surface)[None] for each in (first, second))
    hertz = abs(one - other) * [axis.frequency for axis in surface.axes]
    columns = {"first_ppm": one, "second_ppm": other, "hertz": hertz}
    if old is not None and not old.stale:
        columns = {name: np.concatenate([old[name], new]) for name, new in columns.items()}
    return keep_table(data, "DISTANCES", Table("Distances", columns), "distance", first=first, second=second)
