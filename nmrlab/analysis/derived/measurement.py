"""The measurement and recipe of a derived data set: FIDs where they give the wanted spectrum, or else that spectrum."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.rearrange import reorder
from nmrlab.errors import NMRLabError, collecting_warnings
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Dimensions, Disp, Proc
from nmrlab.model.parameters.acqus import SERIES_LISTS
from nmrlab.model.state import Recipe, set_sizes, settings_of
from nmrlab.model.storage import pieces
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.joining import joining
from nmrlab.pipeline.process import process

_AGREEMENT = 1e-3  # of the largest value


class Derived(NamedTuple):
    """What a new data set is made of, and what to tell the user about it."""

    recipe: Recipe
    name: str
    notes: Sequence[str] = ()
    dims: Sequence[int] = ()  # the source's dimensions that it has, if not all


class Source(NamedTuple):
    """A processed data set, as far as a derived one needs it."""

    data: DataSet
    recipe: Recipe
    values: Array  # MAT with dimension 1 last
    axes: list[Axis]
    procs: list[Proc]  # of MAT's dimensions, which lack those that were summed

    @classmethod
    def of(cls, data: DataSet, recipe: Recipe, workers: Workers) -> "Source":
        spectrum = data.spectrum
        for dim in spectrum.order:
            data.ppm(dim)  # refuses a MAT that has no scale
        values = reorder(spectrum.values, tuple(sorted(spectrum.order)), spectrum.order)
        procs = joining(recipe, workers)[1].procs()
        if len(procs) != values.ndim:  # MAT was assigned before anything was summed
            procs = recipe.procs()
        return cls(data, recipe, values, list(spectrum.axes), procs[: values.ndim])

    @property
    def scale(self) -> float:
        """The factor that the recipe puts on MAT."""
        return float(math.prod(proc.SCALE for proc in self.procs))


def part_of(values: Array, dim: int, part: slice) -> Array:
    return values.swapaxes(-dim, 0)[part].swapaxes(0, -dim)


def largest(values: Array) -> float:
    return max(float(np.abs(values[piece]).max()) for piece in pieces(values.shape, values.itemsize))


def recipe_with(
    ser: Array, procs: Sequence[Proc], precision: str, water: Array | None = None, **direct: object
) -> Recipe:
    """A recipe of these dimensions, numbered anew. Its phases stay as they are; `direct` goes into PROC(1)."""
    dimensions: Dimensions = []
    for dim, proc in enumerate(procs, 1):
        acqus = proc.acqus.copy()
        dimensions.append((acqus, Proc(acqus, dim).restore({**proc.as_dict(), "AUTOPHASE": False})))
    dimensions[0][1].update({"MAT_order": 0, **direct})
    set_sizes(ser, dimensions)
    return Recipe(ser, settings_of("", "", Disp(), dimensions), precision, water)


def _finished_series(old: Proc, axis: Axis) -> Proc:
    acqus, kept = old.acqus.copy(), old.kept()
    acqus.update({name: getattr(acqus, name)[kept] for name in SERIES_LISTS})
    if axis.size != acqus.TD and acqus.ROWS_shape:
        acqus.update(Acqus.defaults("ROWS", "ROWS_shape"))
    return Proc(acqus, old.dim, INC="series")


def _finished_spectrum(old: Proc, axis: Axis, direct: Acqus | None) -> Proc:
    """`direct` has what is true of the whole experiment, if this is to be dimension 1."""
    acqus = (direct or old.acqus).copy()
    acqus.update(Acqus.defaults("GRPDLY", "FILE_axis", "NUSLIST", "NusTD"))
    centre = axis.frequency * (1 + axis.ppm_at(axis.size / 2) * 1e-6)
    acqus.update(
        {
            "DOMAIN": "frequency",
            "NUC1": axis.nucleus,
            "BF1": old.acqus.BF1,
            "SFO1": centre,
            "SW_h": axis.width,
        }
        | {"STSR": axis.start, "FTSIZE": axis.full_size}
    )
    return Proc(acqus, old.dim, SF=old.SF if axis.frequency == old.acqus.BF1 else axis.frequency)


def new_order(axes: dict[int, Axis]) -> list[int]:
    """The dimensions as they are numbered anew: the first spectrum becomes dimension 1."""
    first = next((dim for dim, axis in axes.items() if axis.unit == "ppm"), None)
    return sorted(axes, key=lambda dim: dim != first)


def finished(values: Array, axes: dict[int, Axis], source: Source) -> Recipe:
    """A spectrum as a measurement. `axes` has its axes by the source's dimensions, the last array axis first."""
    dims = new_order(axes)
    if axes[first := dims[0]].unit != "ppm":
        raise NMRLabError(
            "Only a series would be left, and a data set needs a spectrum. For intensities along a series use "
            "integrate or fitseries."
        )
    values = np.moveaxis(values, -1 - list(axes).index(first), -1)
    direct = source.procs[0].acqus.copy()
    if any(proc.PHASE == "power" for proc in source.procs):  # it no longer grows as they do
        direct.update(Acqus.defaults("NS", "RG"))
    procs = [
        _finished_spectrum(source.procs[dim - 1], axes[dim], direct if dim == first else None)
        if axes[dim].unit == "ppm"
        else _finished_series(source.procs[dim - 1], axes[dim])
        for dim in dims
    ]
    ser = np.divide(values, source.scale, order="C")
    return recipe_with(ser, procs, source.recipe.precision, SCALE=source.scale)


def gives(recipe: Recipe, expected: Array, workers: Workers, rounding: float = 0.0) -> bool:
    """Whether a recipe makes this spectrum, apart from errors as large as `rounding`."""
    try:
        with collecting_warnings():
            made = process(recipe, workers).values
    except NMRLabError:
        return False
    if made.shape != expected.shape:
        return False
    errors = (np.abs(made[at].real - expected[at].real).max() for at in pieces(made.shape, made.itemsize))
    return bool(max(errors) <= _AGREEMENT * largest(expected) + rounding)


def named(derived: Derived, source: DataSet) -> Recipe:
    """The recipe with the new name, and with the source's comment, colours and units."""
    kept = {name: getattr(source.DISP, name) for name in ("nlev", "posneg", "Color", "LW")}
    dims = derived.dims or range(1, derived.recipe.ser.ndim + 1)
    if any(map(source.DISP.in_hertz, dims)):
        kept["UNIT"] = ["Hz" if source.DISP.in_hertz(dim) else "ppm" for dim in dims]
    labels = {"": {"NAME": derived.name, "COMMENT": source.COMMENT}, "DISP": Disp(**kept).as_dict()}
    return replace(derived.recipe, settings={**derived.recipe.settings, **labels})
