"""The table in PEAK: making it, and finding its rows."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.axisorder import column_order, listed_dimensions
from nmrlab.analysis.picking import Peaks, measure
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array, as_numbers, listed
from nmrlab.errors import ParameterError, did_you_mean, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

Which = int | str | Sequence[int | str]


def peak_table(peaks: Peaks, surface: Surface, labels: Sequence[str] | None = None, first: int = 1) -> Table:
    """Peaks as users see them, numbered from `first`."""
    columns = {
        "number": first + np.arange(len(peaks)),
        "label": np.array([""] * len(peaks) if labels is None else labels, str),
        "ppm": peaks.ppm,
        "height": peaks.height,
        "width": peaks.width * [axis.frequency for axis in surface.axes],
        "volume": peaks.volume,
        "snr": peaks.snr,
    }
    caution = "Reconstruction or denoising has made the noise spiky, so the weakest peaks may be artefacts."
    return Table(
        "Peaks",
        columns,
        units={"width": "Hz"},
        facts={"noise": surface.noise},
        notes=[caution] * surface.spiky,
    )


def names(table: Table) -> Array:
    """Each row's label, or its number if it has none."""
    return np.where(table.label == "", table.number.astype(str), table.label)


def rows_of(table: Table, which: Which) -> list[int]:
    """The rows of the peaks with these numbers or labels."""
    rows = []
    for item in listed(which):
        if isinstance(item, bool | np.bool_) or not isinstance(item, str | numbers.Real):
            raise ParameterError(f"Name a peak by its number or its label, not by {item!r:.40}.")
        (found,) = ((names(table) if isinstance(item, str) else table.number) == item).nonzero()
        if not len(found):
            labels = [label for label in table.label.tolist() if label]
            hint = (
                did_you_mean(item, labels) if labels and isinstance(item, str) else "See the list's columns."
            )
            raise ParameterError(f"No peak has the number or label {item}. {hint}")
        rows += found.tolist()
    return rows


def one_row(table: Table, which: int | str) -> int:
    """The row of the one peak with this number or label."""
    rows = rows_of(table, which)
    if len(rows) != 1:
        raise ParameterError(f"{which} names {len(rows)} peaks. Give the number of one.")
    return rows[0]


def as_position(ppm: ArrayLike, surface: Surface) -> Array:
    """One checked position within a spectrum."""
    position = as_numbers(ppm, "ppm")
    if position.shape != (len(surface.axes),) or np.iscomplexobj(position) or not surface.covers(position):
        raise ParameterError(
            f"ppm needs one shift for each dimension, within {'; '.join(map(str, surface.axes))}; not {ppm!r:.60}."
        )
    return position


def appended(table: Table, more: Table) -> Table:
    """A list with the rows of another at its end."""
    return more.replace(**{name: np.concatenate([table[name], more[name]]) for name in more.columns})


def _without_series(columns: Mapping[str, Any], spectral: list[bool]) -> Mapping[str, Any]:
    """A list made on the planes of a series can have a column for them too."""
    if columns["ppm"].shape[1] != len(spectral):
        return columns
    kept = {name: columns[name][:, spectral] for name in ("ppm", "width") if name in columns}
    return {**columns, **kept, "sizes": list(itertools.compress(columns.get("sizes", ()), spectral))}


def from_columns(columns: Mapping[str, Any], frame: str, data: DataSet, surface: Surface) -> Table:
    """A list of imported columns. Those that the file lacks are measured in a surface of the data set.

    `frame` is the order that the format gives the dimensions, as for `listed_dimensions`.
    """
    dims = listed_dimensions(data, frame)
    spectral = [data.axis(dim).unit == "ppm" for dim in dims]
    columns = _without_series(columns, spectral)
    ppm = columns["ppm"]
    if ppm.shape[1] != len(surface.axes):
        raise ParameterError(
            f"The list has {ppm.shape[1]} shifts a peak, and the spectrum has {len(surface.axes)} ppm axes. "
            "Read it into a spectrum of its own kind."
        )
    order = column_order(columns, tuple(np.argsort(np.compress(spectral, dims)).tolist()), surface)
    ppm = ppm[:, order]
    inside = surface.covers(ppm)
    if not inside.all():
        warn(f"{(~inside).sum()} of the {len(ppm)} peaks lie outside the spectrum. Check the referencing.")
    table = peak_table(measure(surface, ppm, snap=False), surface, columns["label"])
    merged = {}
    for name in ("height", "width", "volume", "snr"):
        measured = np.where(inside, table[name].T, np.nan).T
        given = columns.get(name, measured)
        given = given[:, order] if name == "width" and name in columns else given
        merged[name] = np.where(np.isnan(given), measured, given)
    numbers = columns.get("number", table.number)
    usable = len(set(numbers)) == len(numbers) and ((numbers % 1 == 0) & (abs(numbers) < 2**31)).all()
    return table.replace(number=numbers.astype(int) if usable else table.number, **merged)
