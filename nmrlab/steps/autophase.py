"""The phases that a recipe needs.

They are found in a trial spectrum: the recipe without its phases, with a standard window and no more points
than the search needs. So they do not depend on the phases, window or zero filling that the recipe has.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from nmrlab.dsp.autophase import search
from nmrlab.dsp.autophase.fit import Phases
from nmrlab.dsp.autophase.search import find_phases, strongest, warn_if_turned_over, warn_if_unsure
from nmrlab.dsp.checks import (
    Array,
    as_flag,
)
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import (
    FLAG,
    Field,
    Kind,
)
from nmrlab.model.parameters import Acqus, Dimensions, Place, Proc
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.command import Change, command, spectral
from nmrlab.pipeline.declaration import (
    STEPS,
    Step,
)
from nmrlab.pipeline.process import measured
from nmrlab.steps.phase import check_hilbert, check_phaseable, rephase, takes_phases
from nmrlab.steps.strip import keep_strip_regions

_MOST_FID_POINTS = 2**20  # complex, over all dimensions of a 2D or 3D trial
_DIRECT_SHARE = 16  # how many times longer than the others the direct dimension stays when they are cut
_FEWEST_POINTS = 4
_DIGITS = 2


def phased_dims(procs: Collection[Proc]) -> list[int]:
    """The dimensions whose lines can be brought into absorption."""
    return [proc.dim for proc in procs if proc.mode not in ("series", "qf") and takes_phases(proc, procs)]


def _shorten(procs: list[Proc]) -> None:
    """Use fewer points of the longest FIDs until the trial is small."""
    while len(procs) > 1 and math.prod(proc.complex_points() for proc in procs) > _MOST_FID_POINTS:
        longest = max(procs, key=lambda proc: proc.complex_points() / (_DIRECT_SHARE if proc.dim == 1 else 1))
        longest.TDeff = 1 << (longest.complex_points() - 1).bit_length()  # the next lower power of two


def _choose_rows(ser: Array, dimensions: Dimensions) -> None:
    """Keep one row of each series: the strongest, or the relaxed one of an inversion recovery."""
    series = [proc for acqus, proc in dimensions if proc.mode == "series" and not acqus.ROWS]
    if not series:
        return
    kept = ser[
        tuple(proc.kept() if proc.mode == "series" else slice(None) for _, proc in reversed(dimensions))
    ]
    for proc, row in zip(series, strongest(kept, [ser.ndim - proc.dim for proc in series]), strict=True):
        if proc.axis().unit == "s":
            last, axis = int(proc.axis().values.argmax()), ser.ndim - proc.dim
            if kept.take(last, axis).std() > 0.5 * kept.take(row, axis).std():
                row = last
        proc.STRIP = (proc.kept().start + row + 1,) * 2


def _implied_delay(acqus: Acqus) -> float:
    """The dead time in points that a trial takes off the digital filter's delay, so that the search starts there."""
    return min(acqus.DEAD_TIME * acqus.SW_h, acqus.GRPDLY) if acqus.DOMAIN == "time" else 0.0


def _trial(recipe: Recipe) -> Recipe:
    dimensions = recipe.dimensions()
    procs = [proc for _, proc in dimensions]
    for proc in procs:
        for step in STEPS:
            step.for_phasing(proc)
    _shorten([proc for proc in procs if proc.is_fid])
    _choose_rows(recipe.ser, dimensions)
    direct = procs[0].acqus
    direct.GRPDLY -= _implied_delay(direct)
    settings = {**recipe.with_procs(procs).settings, "ACQUS(1)": direct.as_dict()}
    return replace(recipe, settings=settings, precision="single")


def _search(
    spectrum: Spectrum, regions: dict[int, slice], known: dict[int, tuple[float, float]]
) -> dict[int, Phases]:
    """The phases of the dimensions that have a region and are not known. The others are series."""
    dims = sorted(regions, reverse=True)
    others = [dim for dim in spectrum.order if dim not in regions]
    values = spectrum.values.transpose([spectrum.array_axis(dim) for dim in others + dims])
    values = values[strongest(values, range(len(others)))]
    *slow, fast = (spectrum.axes[dim - 1] for dim in dims)
    diagonals = {
        at: axis.index_of(fast.values)
        for at, axis in enumerate(slow)
        if axis.unit == fast.unit == "ppm"
        and axis.nucleus == fast.nucleus != ""
        and axis.size == axis.full_size
    }
    found = find_phases(
        values if len(dims) == 1 else values.real,
        [regions[dim] for dim in dims],
        {dims.index(dim): phases for dim, phases in known.items() if dim in dims},
        direct=1 in dims,
        diagonals=diagonals,
        nucleus=fast.nucleus,
    )
    return {dims[axis]: _over_whole(spectrum, dims[axis], phases) for axis, phases in found.items()}


def _over_whole(spectrum: Spectrum, dim: int, phases: Phases) -> Phases:
    """Phases over the points of a strip as phases over the whole spectrum."""
    axis = spectrum.axes[dim - 1]

    def converted(ph0: float, ph1: float) -> tuple[float, float]:
        ph0, ph1 = ph0 - ph1 * axis.start / axis.size, ph1 * axis.whole / axis.size
        return round(float(wrapped(ph0, 360)), _DIGITS) + 0.0, round(ph1, _DIGITS) + 0.0

    return Phases(*converted(*phases[:2]), phases.doubt, phases.rival and converted(*phases.rival))


def _too_short(dims: Collection[int]) -> dict[int, Phases]:
    return dict.fromkeys(dims, Phases(0.0, 0.0, "it has too few points"))


def _in_trial(
    spectrum: Spectrum, shown: list[tuple[slice, int]], given: dict[int, tuple[float, float]]
) -> dict[int, Phases]:
    """`shown` has each dimension's strip and whole size in the real recipe, and `given` the phases that stay."""
    regions, known = {}, {}
    for dim, (axis, (kept, whole)) in enumerate(zip(spectrum.axes, shown, strict=False), 1):
        if axis.unit == "ppm" and axis.size >= _FEWEST_POINTS:
            ratio = axis.size / whole
            regions[dim] = slice(math.floor(kept.start * ratio), math.ceil(kept.stop * ratio))
            if dim in given:
                ph0, ph1 = given[dim]
                known[dim] = (ph0 + ph1 * axis.start / axis.whole, ph1 * axis.size / axis.whole)
    return _search(spectrum, regions, known) if len(regions) > len(known) else {}


def recipe_phases(recipe: Recipe, dims: Collection[int], workers: Workers) -> dict[int, Phases]:
    """PH0 and PH1 for these dimensions. Those of the other dimensions matter only for the sign."""
    procs = recipe.procs()
    shown = [(proc.kept(), proc.full_size()) for proc in procs]
    turns = {proc.dim: 360 * _implied_delay(proc.acqus) * (proc.dim == 1) for proc in procs}
    given = {
        proc.dim: (proc.phases[0], proc.phases[1] + turns[proc.dim]) for proc in procs if proc.dim not in dims
    }
    found = measured(_trial(recipe), workers, partial(_in_trial, shown=shown, given=given))
    return _too_short(dims) | {
        dim: one._replace(ph1=round(one.ph1 - turns[dim], _DIGITS)) for dim, one in found.items()
    }


def spectrum_phases(spectrum: Spectrum, dims: Collection[int]) -> dict[int, Phases]:
    """The phases to add to a spectrum that no recipe describes."""
    regions = {
        dim: slice(None)
        for dim, axis in enumerate(spectrum.axes, 1)
        if axis.unit in ("ppm", "point") and axis.size >= _FEWEST_POINTS
    }
    known = {dim: (0.0, 0.0) for dim in regions if dim not in dims}
    return _too_short(dims) | (_search(spectrum, regions, known) if len(regions) > len(known) else {})


def adopt(proc: Proc, found: Phases) -> None:
    """Write found phases into a recipe. A first point at half a dwell time is not to be scaled."""
    fields = {"AUTOPHASE": proc.AUTOPHASE}
    if proc.dim > 1 and found.ph1 == -180 != proc.PH1:
        fields["GIBBS"] = False
    proc.update({"PH0": found.ph0, "PH1": found.ph1, **fields})


def _as_autophase(value: Any, name: str) -> bool:
    """NMRLab's 4 and 5 named two methods."""
    return as_flag((isinstance(value, Real) and value in (4, 5)) or value, name)


class Autophase(Step):
    """Finds the phases again at every run."""

    title, place, example = "automatic phase", Place.SPECTRUM + 30, {"AUTOPHASE": True}

    AUTOPHASE = Field(
        Kind(FLAG.allowed, _as_autophase),
        False,
        "Find PH0 and PH1 at every run; setting either switches this off",
        when=lambda proc: proc.PHASE == "phase",
    )

    def settle(self, data: DataSet, recipe: Callable[[], Recipe], workers: Workers) -> None:
        """Doubts are told when the phases are new."""
        procs = list(data.PROC)
        phased = phased_dims(procs)
        if not (dims := [dim for dim in phased if procs[dim - 1].AUTOPHASE]):
            return
        sign_is_given = dims != phased  # or phasend(180) in another dimension would be turned back
        for dim, found in recipe_phases(recipe(), dims, workers).items():
            proc = procs[dim - 1]
            if sign_is_given and found.ph1 == proc.PH1 and abs((found.ph0 - proc.PH0) % 360 - 180) < 1:
                continue
            if found[:2] != (proc.PH0, proc.PH1) or not any(found[:2]):
                warn_if_unsure(found, dim)
            adopt(proc, found)


def _phase_by_hand(change: Change, dims: list[int]) -> None:
    spectrum = change.data.spectrum
    phases = spectrum_phases(spectrum, dims)
    warn_if_turned_over([found[:2] for found in phases.values()])
    for dim, found in phases.items():
        warn_if_unsure(found, dim)
        if not search.is_negligible(found):
            change.data.PROC(dim).PH0 += found.ph0
            change.data.PROC(dim).PH1 += found.ph1
            check_hilbert(change.data, change.data.PROC(dim), found[:2])
            spectrum = rephase(spectrum, dim, found.ph0, found.ph1, change.workers)
    change.finish_with(spectrum)


@command(Autophase, search.apk, dim="none", off=False)
def apk(change: Change, dim: int | None = None) -> None:
    """Find the phases PH0 and PH1 of every dimension, or of one. It warns when it is unsure.

    The result does not depend on the present phases. To find them again at every xfb, set AUTOPHASE.

    Example: apk()
    """
    data = change.data
    dims = phased_dims(list(data.PROC))
    if dim is not None:
        chosen = check_phaseable(spectral(data, dim), data).dim
        dims = [chosen] if chosen in dims else []
    if not dims:
        raise NMRLabError(
            "There is nothing to phase: QF, absolute-value and PHASE = 'none' dimensions have no absorption "
            "mode. For phase-sensitive data set INC and PHASE = 'phase' with edp."
        )
    if data.by_hand:
        _phase_by_hand(change, dims)
        return
    keep_strip_regions(data)
    phases = recipe_phases(change.recipe(), dims, change.workers)
    pairs = [(data.PROC(one), found) for one, found in phases.items()]
    if not any(proc.AUTOPHASE for proc, _ in pairs):
        warn_if_turned_over([(found.ph0 - proc.PH0, found.ph1 - proc.PH1) for proc, found in pairs])
    for proc, found in pairs:
        warn_if_unsure(found, proc.dim)
        adopt(proc, found)
        check_hilbert(data, proc, (0, 0))
    change.finished = data.status == "processed"
