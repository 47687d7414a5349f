"""What the commands on a whole series share: its members, their spectra and their peaks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis import peaklist
from nmrlab.analysis.picking import Peaks
from nmrlab.analysis.surface import Surface
from nmrlab.commands.current import NMRDAT, NMRPAR, DataSets, targets
from nmrlab.commands.results.peaklists import current_planes
from nmrlab.dsp.checks import Array, as_array, one_each
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table


def members_of(data: DataSets) -> list[DataSet]:
    """The given data sets, or those of the current set."""
    if data is None:
        NMRDAT()
        return [member for (number, _), member in NMRDAT.items() if number == NMRPAR.CURSET[0]]
    if not (members := targets(data)):
        raise ParameterError("data is an empty list. Give data sets, or omit it for the current set.")
    return members


def amounts(values: ArrayLike, name: str, count: int, what: str, *, or_one: bool = False) -> Array:
    """A concentration, weight or delay for each of `count` things called `what`."""
    array = as_array(one_each(values, name, count, what, or_one=or_one), name)
    if np.iscomplexobj(array) or (array < 0).any():
        raise ParameterError(f"{name} cannot be negative or complex.")
    return array.astype(float)


def surfaces_of(members: Sequence[DataSet], command: str) -> dict[int, Surface]:
    """The spectra of a series by their index in it. Members that have none are reported and left out."""
    found = {index: current_planes(member) for index, member in enumerate(members) if member.MAT is not None}
    if len(found) < 2:
        raise NMRLabError(
            f"{command} needs two or more spectra, and the set has {len(found)}. Read a series with relist, and "
            "process it with xfall."
        )
    kinds = {index: [axis.nucleus for axis in surfaces[0].axes] for index, surfaces in found.items()}
    for index, member in enumerate(members):
        if index not in found:
            warn(f"{member.NAME} has no spectrum, so {command} leaves it out.")
        elif len(found[index]) > 1 or kinds[index] != kinds[min(found)]:
            raise NMRLabError(
                f"{command} needs single spectra of the same nuclei, and {member.NAME} is {member.kind} "
                f"({' '.join(kinds[index])}). Choose the members with data=[...]."
            )
    return {index: surfaces[0] for index, surfaces in found.items()}


def peaks_of(data: DataSet, surface: Surface, picked: Peaks) -> Table:
    """PEAK, or else the list of the picked peaks."""
    table = peaklist.peak_table(picked, surface) if data.PEAK is None else data.PEAK
    if not (inside := surface.covers(table.ppm)).any():
        raise NMRLabError(
            f"{data.NAME} has no peaks. Check its spectrum, or run peaks with a lower threshold."
        )
    if not inside.all():
        warn(f"{(~inside).sum()} peaks of the list lie outside the spectrum, and are left out.")
    return table[inside]
