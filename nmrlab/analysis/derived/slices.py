"""Spectra with one dimension fewer: slices and projections."""

import numpy as np

from nmrlab.analysis.derived.measurement import (
    Derived,
    Source,
    finished,
    gives,
    largest,
    new_order,
    part_of,
    recipe_with,
)
from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.axis import Axis
from nmrlab.model.indexing import as_dimension
from nmrlab.model.rows import GRID
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.joining import joined, water_left

PROJECTIONS = ("skyline", "sum", "positive", "negative")
_SAME_VALUE = 5e-3  # a delay is often typed with three digits
_ROUNDING = 1e-6  # of the whole spectrum's largest value


def _other_axes(source: Source, dim: int) -> dict[int, Axis]:
    if len(source.axes) == 1:
        raise NMRLabError(
            f"{source.data.NAME} has a 1D spectrum, so no dimension can go. strip keeps a part of it."
        )
    dim = as_dimension(dim, len(source.axes))
    return {other: axis for other, axis in enumerate(source.axes, 1) if other != dim}


def _row_at(axis: Axis, value: float) -> int:
    """The index of the row of a series that has this value, or else this number."""
    is_number = value in range(1, axis.size + 1) and axis.unit != "row"
    misses = np.abs(axis.values - value)
    if misses.min() > _SAME_VALUE * abs(value) * (axis.unit not in ("row", "count")):
        if is_number:
            return int(value) - 1
        shown = ", ".join(f"{each:g}" for each in axis.values[:16]) + ", ..." * (axis.size > 16)
        raise ParameterError(f"No row has the value {value:g}. Give one of {shown} ({axis.unit}), or row=.")
    index, *repeats = map(int, (misses == misses.min()).nonzero()[0])
    if repeats or (is_number and value != index + 1):
        other = repeats[0] + 1 if repeats else int(value)
        warn(f"Row {index + 1} is taken, which has {value:g} {axis.unit}. For row {other}, say row={other}.")
    return index


def _index_at(axis: Axis, value: float, dim: int) -> int:
    if axis.unit != "ppm":
        return _row_at(axis, value)
    if not -0.5 <= (place := axis.index_of(value)) < axis.size - 0.5:
        raise ParameterError(f"{value:g} ppm lies outside dimension {dim}, which is {axis}.")
    return round(float(place))


def _row_of_fids(source: Source, dim: int, index: int, workers: Workers) -> Recipe:
    left = joined(source.recipe, workers)
    procs = left.procs()
    series = procs.pop(dim - 1)
    water = None if {"coil", *GRID} & set(series.acqus.ROWS) else water_left(source.recipe)
    ser = left.ser.take(row := series.kept().start + index, -dim)
    if (
        len(procs[0].acqus.AFFINE) == 12 and series.acqus.ROWS
    ):  # the position moves to the voxels that are left
        affine = np.reshape(procs[0].acqus.AFFINE, (3, 4))
        places = dict(
            zip(
                series.acqus.ROWS,
                np.unravel_index(row, series.acqus.ROWS_shape or series.acqus.TD),
                strict=True,
            )
        )
        affine[:, 3] += affine[:, :3] @ [places.get(role, 0) for role in GRID]
        procs[0].acqus.update({"AFFINE": affine})
    return recipe_with(ser, procs, left.precision, water, SCALE=procs[0].SCALE * series.SCALE)


def sliced(source: Source, dim: int, value: float | None, row: int | None, workers: Workers) -> Derived:
    """The spectrum at one value of a dimension, or at one of its points, counted from 1."""
    axes, axis = _other_axes(source, dim), source.axes[dim - 1]
    index = (row or 1) - 1 if value is None else _index_at(axis, value, dim)
    if index >= axis.size:
        raise ParameterError(f"row must be from 1 to {axis.size}, the size of dimension {dim}; not {row}.")
    values, at = source.values.take(index, -dim), axis.values[index]
    where = (
        f"row {at:g}" if axis.unit == "row" else f"{at:.{'3f' if axis.unit == 'ppm' else '6g'}} {axis.unit}"
    )
    name = f"{source.data.NAME} {where}"
    notes = [f"Point {index + 1} of {axis.size} in dimension {dim}: {where}."]
    if axis.unit != "ppm" and source.procs[0].mode != "spectrum" and not source.data.by_hand:
        recipe = _row_of_fids(source, dim, index, workers)
        if gives(recipe, values, workers, _ROUNDING * largest(source.values)):
            return Derived(recipe, name, notes, new_order(axes))
        notes.append(
            "A step of the recipe works on all rows together, so the row is kept as a finished spectrum. For its "
            "FID, switch that step off first."
        )
    return Derived(finished(values, axes, source), name, notes, new_order(axes))


def _collapsed(values: Array, axis: int, kind: str) -> Array:
    if kind == "sum":
        return np.asarray(values.sum(axis, dtype=float))
    top, bottom = values.max(axis), values.min(axis)
    if kind == "skyline":
        return np.where(top >= -bottom, top, bottom)
    return np.asarray(top if kind == "positive" else bottom)


def projected(source: Source, dim: int, kind: str, region: tuple[float, float] | None) -> Derived:
    """The projection along a dimension, or along its part between two values."""
    axes, axis = _other_axes(source, dim), source.axes[dim - 1]
    if (part := axis.between(*region) if region else slice(None)) is None:
        raise ParameterError(f"No point of dimension {dim} lies in that region: it is {axis}.")
    values = _collapsed(part_of(source.values.real, dim, part), -dim, kind)
    name = f"{source.data.NAME} {kind} projection along {dim}"
    return Derived(finished(values, axes, source), name, dims=new_order(axes))
