"""New data sets made of others."""

from collections.abc import Sequence
from typing import Any

from nmrlab.analysis.derived import slices
from nmrlab.analysis.derived.conditions import of_conditions
from nmrlab.analysis.derived.measurement import Derived, Source, named
from nmrlab.analysis.derived.subtraction import subtracted
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import NMRDAT, recipe_of, run, target, workers
from nmrlab.commands.recipe import update
from nmrlab.dsp.checks import as_flag, as_integer, as_number, as_word, listed
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe

__all__ = ["difference", "extract", "project"]


def _source(data: DataSet) -> Source:
    """If MAT is missing or out of date, a copy is processed."""
    if data.MAT is None or data.outdated:
        data = data.copy()
        with data.step("xfb"):
            update(data)
    with workers() as pool:
        return Source.of(data, data.origin if isinstance(data.origin, Recipe) else recipe_of(data), pool)


def _added(derived: Derived, sources: Sequence[DataSet], command: str, **arguments: Any) -> DataSet:
    """The processed data set, as a set of its own, so that commands on its sources' series do not meet it."""
    recipe = named(derived, sources[0])
    spectrum = run(recipe)
    data = DataSet.from_measurement(
        recipe.ser,
        recipe.settings,
        command=command,
        arguments={name: value for name, value in arguments.items() if value is not None},
        notes=derived.notes,
        water=recipe.water,
        sources=sources,
    )
    data.begin_with(spectrum, recipe)
    for note in derived.notes:
        print(note)
    return NMRDAT.add(data, NMRDAT.next_set())


@recorded
def extract(
    dim: int, ppm: float | None = None, *, row: int | None = None, data: DataSet | None = None
) -> DataSet:
    """Make a new data set of the slice at `ppm` in dimension `dim`, which goes. It becomes the current one.

    The nearest point is taken; `row` names a point by its number from 1 instead. In a series, `ppm` is one of
    the values of ppm(dim), such as a delay, or else a row number. The row keeps its FID and the recipe.

    Example: extract(2, 109)
    """
    data, dim = target(data), as_integer(dim, "dim", 1)
    if (ppm is None) == (row is None):
        raise ParameterError(
            "extract needs a position or a row number, as in extract(2, 118.5) or extract(2, row=3)."
        )
    ppm, row = (
        None if ppm is None else as_number(ppm, "ppm"),
        None if row is None else as_integer(row, "row", 1),
    )
    source = _source(data)
    with workers() as pool:
        derived = slices.sliced(source, dim, ppm, row, pool)
    return _added(derived, [data], "extract", dim=dim, ppm=ppm, row=row)


@recorded
def project(
    dim: int, kind: str = "skyline", *, region: Sequence[float] | None = None, data: DataSet | None = None
) -> DataSet:
    """Make a new data set of the projection along dimension `dim`, which goes. It becomes the current one.

    "skyline" takes the value furthest from zero, with its sign; "positive" the highest and "negative" the lowest.
    "sum" keeps areas. `region` limits it to the points between two ppm values, or two values of a series.

    Example: project(2, "sum", region=(105, 115))
    """
    data, dim, kind = target(data), as_integer(dim, "dim", 1), as_word(kind, "kind", slices.PROJECTIONS)
    limits = None if region is None else [as_number(limit, "region") for limit in listed(region)]
    if limits is not None and len(limits) != 2:
        raise ParameterError(f"region must be two values, such as (105, 115); not {region!r:.40}.")
    derived = slices.projected(_source(data), dim, kind, (limits[0], limits[1]) if limits else None)
    return _added(derived, [data], "project", dim=dim, kind=kind, region=limits)


def _operand(given: object, name: str) -> DataSet:
    if isinstance(given, str):
        return NMRDAT[given]
    if not isinstance(given, DataSet):
        raise ParameterError(
            f"{name} must be a data set, such as NMRDAT(1, 2), or its name; not {given!r:.40}."
        )
    return given


@recorded
def difference(
    a: DataSet | str | None = None,
    b: DataSet | str | None = None,
    *,
    scale: bool | float = True,
    data: DataSet | None = None,
) -> DataSet:
    """Make a new data set of spectrum `a` minus spectrum `b`, on a's axes. It becomes the current one.

    Equal ppm values are subtracted, and b is put on a's scale of scans and receiver gain, unless scale=False or
    `scale` is the factor to use instead. Other differences between the two are refused or warned of.

    Without `b` it is the first edit condition of one data set minus the second, or the first row of a series of
    two minus the second. In edited 1H spectra the order is the one that makes NAA negative, and is printed.

    Example: difference(NMRDAT(1, 1), NMRDAT(1, 1), scale=0.5)
    """
    if a is not None and data is not None:
        raise ParameterError("data= stands for a. Give one of them, as in difference(a, b).")
    sources = [target(data) if a is None else _operand(a, "a"), *([] if b is None else [_operand(b, "b")])]
    scale = as_flag(scale, "scale") if isinstance(scale, bool | str) else as_number(scale, "scale")
    first, *second = map(_source, sources)
    with workers() as pool:
        if second:
            derived = subtracted(first, second[0], scale, pool)
        else:
            derived = of_conditions(first, 1.0 if isinstance(scale, bool) else scale, pool)
    return _added(derived, sources, "difference", scale=None if scale is True else scale)
