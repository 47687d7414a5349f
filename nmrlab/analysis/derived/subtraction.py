"""One spectrum minus another."""

import math
from dataclasses import replace

import numpy as np

from nmrlab.analysis.derived.measurement import (
    Derived,
    Source,
    finished,
    gives,
    largest,
    part_of,
    recipe_with,
)
from nmrlab.analysis.series import intensity_factors, warn_if_unlike
from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Proc
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import STEPS, Weighting
from nmrlab.pipeline.fids import cleaned_recipe, holds_fids
from nmrlab.pipeline.resampling import resampled

_ROUNDING = 1e-5  # of the larger spectrum
_SAME_POINT = 1e-3  # of a point
_SAME_FIELD = 1e-3
# Steps with one of these fields are aligned or reported here; the others should be the same in both recipes.
_ALIGNED = {"PH0", "AUTOPHASE", "SF", "STRIP", "ZF", "GRID", "SCALE", "MAT_order", "TDeff", "INC", "REVERT"}


def _check_alike(a: Source, b: Source) -> None:
    def refuse(reason: str, remedy: str) -> NMRLabError:
        return NMRLabError(f"{b.data.NAME} cannot be subtracted from {a.data.NAME}: {reason}. {remedy}")

    if len(a.axes) != len(b.axes):
        raise refuse(f"they have {len(b.axes)} and {len(a.axes)} dimensions", "extract takes one away.")
    for dim, (one, two) in enumerate(zip(a.axes, b.axes, strict=True), 1):
        where = f"dimension {dim} is {one} in {a.data.NAME} and {two} in {b.data.NAME}"
        if one.unit != "ppm" or two.unit != "ppm":
            if (one.unit, one.size) != (two.unit, two.size) or not np.allclose(
                one.values, two.values, atol=0
            ):
                raise refuse(f"{where}, and their values differ", "Choose rows with extract or strip.")
        elif "" != one.nucleus != two.nucleus != "":
            raise refuse(where, "Choose spectra of the same nuclei.")
        elif not math.isclose(one.frequency, two.frequency, rel_tol=_SAME_FIELD):
            fields = f"{two.frequency:.2f} and {one.frequency:.2f} MHz"
            raise refuse(f"dimension {dim} was measured at {fields}", "Choose spectra of one field.")
    if len({tuple(proc.is_absolute and proc.PHASE for proc in each.procs) for each in (a, b)}) > 1:
        raise refuse("only one is a magnitude or power spectrum", "Give both the same PROC's PHASE.")


def _other_steps(one: Proc, two: Proc) -> list[str]:
    """The steps that differ, apart from those that warn_if_unlike names."""
    return [
        step.title
        for step in STEPS
        if not (
            _ALIGNED & set(step.fields) or step.spiky or (isinstance(step, Weighting) and not step.corrects)
        )
        and (step.is_on(one) or step.is_on(two))
        and any(getattr(one, name) != getattr(two, name) for name in step.fields)
    ]


def _compare_recipes(a: Source, b: Source) -> list[str]:
    """Warn of what changes the lines of one spectrum alone. Returns remarks on the phases."""
    both, pairs = f"{a.data.NAME} and {b.data.NAME}", list(zip(a.procs, b.procs, strict=True))
    if a.procs[0].acqus.DOMAIN != b.procs[0].acqus.DOMAIN:
        warn(
            f"One of {both} is a finished spectrum, whose window is unknown. Check that the lines are alike."
        )
        return []
    warn_if_unlike([a.data, b.data])
    if steps := [title for one, two in pairs for title in _other_steps(one, two)]:
        warn(f"{both} differ in {', '.join(dict.fromkeys(steps))}, which shows in their difference.")
    unknown = ["The windows of finished spectra are unknown, and are taken to be the same."]
    return unknown * (a.procs[0].mode == "spectrum") + [
        f"The phases of dimension {one.dim} differ, and each spectrum keeps its own: "
        f"({one.PH0:g}, {one.PH1:g}) and ({two.PH0:g}, {two.PH1:g}) degrees."
        for one, two in pairs
        if one.phases != two.phases
    ]


def _factor(a: Source, b: Source, scale: bool | float) -> tuple[float, list[str]]:
    """What b is multiplied by."""
    if scale is not True:
        return (1.0 if scale is False else scale), []
    ours, theirs = a.data.ACQUS(1), b.data.ACQUS(1)
    if ours.INVIVO and (ours.NS, ours.RG) != (theirs.NS, theirs.RG):
        warn(
            f"The scans or gains differ (NS {ours.NS} and {theirs.NS}), and some scanners store sums and others "
            "means. The spectra are subtracted as they are; scale= gives a factor for the second."
        )
        return 1.0, []
    factors, notes = intensity_factors([a.data, b.data])
    if notes:
        notes = [
            f"{notes[0]} {b.data.NAME} is multiplied by {factors[1]:.6g}; scale=False leaves it as it is."
        ]
    elif a.scale != b.scale:
        notes = [f"Each spectrum keeps its own SCALE, {a.scale:g} and {b.scale:g}."]
    return float(factors[1]), notes


def _shared_part(axis: Axis, other: Axis, dim: int) -> tuple[slice, Axis]:
    """The points of an axis that the other covers."""
    slack = _SAME_POINT * other.step
    if (part := axis.between(other.first - slack, other.last + slack)) is None:
        raise NMRLabError(
            f"The spectra share no point of dimension {dim}: {axis}, and {other}. Check STRIP and the references."
        )
    size, start = part.stop - part.start, axis.start + part.start
    return part, replace(axis, size=size, first=axis.ppm_at(part.start), start=start, full_size=axis.whole)


def _on_shared_points(a: Source, b: Source, workers: Workers) -> tuple[Array, Array, list[Axis]]:
    """Both spectra on those of a's points that b covers, and their axes."""
    ours, theirs, axes = a.values, b.values, list(a.axes)
    for dim, (axis, other, proc) in enumerate(zip(a.axes, b.axes, b.procs, strict=True), 1):
        if axis.unit != "ppm":
            continue
        part, axes[dim - 1] = _shared_part(axis, other, dim)
        ours, places = part_of(ours, dim, part), other.index_of(axes[dim - 1].values)
        doubts = []
        if abs(apart := (other.frequency - axis.frequency) * 1e6) > _SAME_POINT * axis.width / axis.size:
            doubts.append(
                f"The references of dimension {dim} differ by {abs(apart):.3g} Hz, and equal ppm values are "
                f"subtracted. If only one spectrum was referenced, give both the same PROC({dim}).SF."
            )
        if np.abs(places - places.round()).max() < _SAME_POINT:
            if len(places) < other.size:
                theirs = theirs.take(places.round().astype(int), -dim)
        else:
            theirs = resampled(theirs, workers, dim, other, axes[dim - 1])
            if proc.mode == "spectrum" or proc.full_size() < 2 * proc.complex_points():
                doubts.append(
                    f"{b.data.NAME} is interpolated in dimension {dim}, which leaves errors at narrow lines "
                    "unless it was zero filled at least twofold."
                )
        if len(places) < axis.size:
            doubts.append(
                f"Dimension {dim} keeps the {len(places)} of {axis.size} points that both spectra have."
            )
        if doubts:
            warn(" ".join(doubts))
    return ours, theirs, axes


def _of_fids(a: Source, b: Source, factor: float, workers: Workers) -> Recipe | None:
    """The difference of the FIDs with a's recipe, if they can be subtracted point by point."""
    if any(each.data.by_hand or each.procs[0].mode == "spectrum" for each in (a, b)):
        return None
    ours, theirs = (
        cleaned_recipe(each.recipe, workers) if holds_fids(each.procs) else each.recipe for each in (a, b)
    )
    if ours.ser.shape != theirs.ser.shape:
        return None
    turn = b.procs[0].carrier_phase / a.procs[0].carrier_phase
    ser = theirs.ser * -(factor * b.scale / a.scale * turn.conjugate())
    ser += ours.ser
    return recipe_with(ser, ours.procs(), ours.precision, ours.water)


def subtracted(a: Source, b: Source, scale: bool | float, workers: Workers) -> Derived:
    """a's spectrum minus b's, on a's axes. `scale` is a factor on b, or whether to correct scans and gain."""
    _check_alike(a, b)
    ours, theirs, axes = _on_shared_points(a, b, workers)
    factor, notes = _factor(a, b, scale)
    notes += _compare_recipes(a, b)
    values, name = ours - factor * theirs, f"{a.data.NAME} - {b.data.NAME}"
    recipe = _of_fids(a, b, factor, workers) if all(map(Axis.same_points, axes, a.axes)) else None
    if recipe and gives(recipe, values, workers, _ROUNDING * largest(ours)):
        return Derived(recipe, name, notes)
    if "spectrum" not in (a.procs[0].mode, b.procs[0].mode):
        notes.append(
            "No one recipe makes this of the FIDs' difference, so it is kept as a finished spectrum."
        )
    return Derived(finished(values, dict(enumerate(axes, 1)), a), name, notes)
