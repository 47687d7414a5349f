"""Making the recipes of a series agree: one recipe, common axes and one intensity scale."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.errors import ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.model.state import Recipe
from nmrlab.pipeline.declaration import STEPS, window_of

_SAME_POINT = 1e-3  # points
_SAME_FIELD = 0.01  # the relative difference of frequencies
_SAME_WINDOW = 0.01  # of the sweep width
_LEAST_OVERLAP = 0.25  # of the widest member
_NO_GRID = (0.0, 0.0, 0)


def _dimensions(data: DataSet) -> tuple[str, ...]:
    return tuple("series" if proc.mode == "series" else acqus.NUC1 for acqus, proc in data.dimensions)


def _same_kind(one: DataSet, other: DataSet) -> bool:
    frequencies = one.ACQUS(1).BF1, other.ACQUS(1).BF1
    return _dimensions(one) == _dimensions(other) and math.isclose(*frequencies, rel_tol=_SAME_FIELD)


def _same_acquisition(one: DataSet, other: DataSet) -> bool:
    return all(
        (ours.TD, ours.FnMODE) == (theirs.TD, theirs.FnMODE)
        and abs(ours.SW_h - theirs.SW_h) + 1e6 * abs(ours.SFO1 - theirs.SFO1) < _SAME_WINDOW * ours.SW_h
        for ours, theirs in zip(one.ACQUS, other.ACQUS, strict=True)
    )


def comparable(members: Iterable[DataSet]) -> list[list[DataSet]]:
    """Groups of one magnet and the same nuclei, with one pulse program or, if it was renamed, one acquisition."""
    groups: list[list[DataSet]] = []
    for data in members:
        alike = [group for group in groups if _same_kind(group[0], data)]
        named = [
            group for group in alike if any(data.ACQUS(1).PULPROG == each.ACQUS(1).PULPROG for each in group)
        ]
        if found := named or [group for group in alike if _same_acquisition(group[0], data)]:
            found[0].append(data)
        else:
            groups.append([data])
    return groups


def grouping_remarks(groups: Sequence[Sequence[DataSet]]) -> list[str]:
    """Which members were joined in spite of their pulse programs. Those that were kept apart get a warning."""
    remarks = []
    for group in groups:
        first, usual = group[0], group[0].ACQUS(1).PULPROG
        if renamed := [data.NAME for data in group if usual != data.ACQUS(1).PULPROG]:
            remarks.append(
                f"Another pulse program than {usual}, but the same acquisition: {', '.join(renamed)}."
            )
        larger = [other for other in groups if len(other) > len(group) and _same_kind(other[0], first)]
        if larger and len(group) == 1:
            warn(
                f"{first.NAME} differs from {larger[0][0].NAME} in pulse program and acquisition, so its axes, scale "
                "and phase are left as they are. If it belongs to the series, give it the same ACQUS(1).PULPROG."
            )
    return remarks


def _has_reference(proc: Proc) -> bool:
    return proc.SF not in (0, proc.acqus.BF1)


def copy_recipe(source: DataSet, data: DataSet, reference: bool | None) -> None:
    """Give a data set another's recipe, apart from what describes its own measurement and sample.

    `reference` says whether it takes the other's reference; by default it does where it has none.
    """
    if _dimensions(source) != _dimensions(data) or any(
        one.DOMAIN != other.DOMAIN for one, other in zip(source.ACQUS, data.ACQUS, strict=True)
    ):
        raise ParameterError(
            f"It is another kind of data than {source.NAME}, whose recipe cannot process it."
        )
    for model, proc, recorded, acqus in zip(source.PROC, data.PROC, source.ACQUS, data.ACQUS, strict=True):
        own = [name for step in STEPS if step.of_sample for name in step.fields]
        own += ["INC"] * (acqus.FnMODE != recorded.FnMODE)
        # Unless it was changed in the recipe, a reversal describes how each member was recorded.
        reversals = {step.after.settings[f"PROC({model.dim})"]["REVERT"] for step in source.history}
        own += ["REVERT"] * (reversals == {model.REVERT})
        proc.update({name: value for name, value in model.as_dict().items() if name not in own})
        if reference or (reference is None and not _has_reference(proc)):
            proc.SF = model.SF if acqus.BF1 == recorded.BF1 else model.SF * acqus.BF1 / recorded.BF1
        if any(proc.STRIP) and proc.mode != "series" and not _same(proc, model):
            shown = model.axis()
            proc.STRIP = proc.points_between(shown.first - shown.step / 2, shown.last + shown.step / 2)


def _edges(proc: Proc) -> tuple[float, float]:
    """The ppm of the left edge of the whole spectrum, and its width in ppm."""
    axis = proc.whole_axis()
    return axis.first, -axis.step * axis.size


def _same_window(one: Proc, other: Proc) -> bool:
    (left, width), theirs = _edges(one), _edges(other)
    return np.allclose((left, width), theirs, rtol=0, atol=_SAME_POINT * width / one.full_size())


def _same(one: Proc, other: Proc) -> bool:
    return one.full_size() == other.full_size() and _same_window(one, other)


def _common_axis(procs: list[Proc], leader: Proc | None) -> str:
    """Give one dimension the finest spacing and the shared range; the result says what was done."""
    axes = [proc.axis() for proc in procs]
    high, low = min(axis.first for axis in axes), max(axis.last for axis in axes)
    if len({proc.GRID for proc in procs}) == 1 and any(procs[0].GRID):
        first, last, _ = procs[0].GRID
        if first <= high + 1e-9 and last >= low - 1e-9:
            return ""
    if all(
        _same(proc, procs[0]) and proc.kept() == procs[0].kept() and proc.GRID == procs[0].GRID
        for proc in procs
    ):
        return ""
    if high - low < _LEAST_OVERLAP * max(axis.first - axis.last for axis in axes):
        warn(
            f"The members share too little of dimension {procs[0].dim} for a common axis, so each keeps its own."
        )
        return ""
    finest = leader.axis() if leader else max(axes, key=lambda axis: axis.step)
    if all(proc.mode != "spectrum" and _same_window(proc, procs[0]) for proc in procs):
        size = finest.full_size
        start = max(math.ceil(axis.start * size / axis.full_size) for axis in axes)
        stop = min((axis.start + axis.size) * size // axis.full_size for axis in axes)
        for proc in procs:
            proc.ZF = proc.ZF if proc.full_size() == size else size
            proc.STRIP, proc.GRID = (0, 0) if stop - start == size else (start + 1, stop), _NO_GRID
        return "by ZF and STRIP"
    slack = _SAME_POINT * finest.step
    (inside,) = ((finest.values <= high - slack) & (finest.values >= low + slack)).nonzero()
    for proc in procs:
        proc.GRID = (*finest.values[inside[[0, -1]]], len(inside))
    return "by interpolation (GRID)"


def common_axes(members: Sequence[DataSet], leader: DataSet | None) -> list[str]:
    """Change the recipes so that they give the same axes, on the leader's points. Returns what was done."""
    remarks = []
    for dim in range(1, members[0].ndim + 1):
        procs = [data.PROC(dim) for data in members]
        if procs[0].mode != "series" and (how := _common_axis(procs, leader.PROC(dim) if leader else None)):
            remarks.append(f"Dimension {dim} has a common axis, {how}.")
    return remarks


def gains(members: Sequence[DataSet]) -> tuple[Array, str]:
    """What scans and receiver gain multiply each member's MAT by, and in words how they differ, if they do."""
    factors, differing = np.ones(len(members)), []
    for name in ("NS", "RG"):
        values = np.array([getattr(data.ACQUS(1), name) for data in members], float)
        if values.all():
            factors *= values
            differing += [f"{name} {values.min():g} to {values.max():g}"] if np.ptp(values) else []
        elif values.any():
            warn(f"Some members have no ACQUS(1).{name}, so intensities are not corrected for it.")
    powers = [2 if any(proc.PHASE == "power" for proc in data.PROC) else 1 for data in members]
    return factors**powers, ", ".join(differing)


def common_scale(members: Sequence[DataSet], leader: DataSet | None) -> list[str]:
    """Set SCALE as if all had the scans and receiver gain of the leader, or else of the first member."""
    (factors, differing), model = gains(members), leader or members[0]
    base, remarks = model.PROC(1).SCALE, []
    shared = leader is not None and len({data.PROC(1).SCALE for data in members if data is not leader}) == 1
    for data, scale in zip(members, base * factors[members.index(model)] / factors, strict=True):
        own = data.PROC(1).SCALE
        is_its_own = not (shared or _is_close(own, 1, base, scale))
        if differing and is_its_own:
            warn(
                f"{data.NAME}: SCALE was {own:g}, and is now {scale:g} for its scans and gain; scale=False keeps it."
            )
        if differing or (leader and not is_its_own):
            data.PROC(1).SCALE = scale
        elif own != base:
            remarks.append(f"{data.NAME} keeps its own SCALE of {own:g}, where {model.NAME} has {base:g}.")
    return [f"Intensities are on the scale of {model.NAME} ({differing})."] if differing else remarks


def _is_close(value: float, *others: float) -> bool:
    return any(math.isclose(value, other, rel_tol=1e-9) for other in others)


def _recipes(members: Sequence[DataSet]) -> list[list[Proc]]:
    """What made each member's MAT."""
    return [data.origin.procs() if isinstance(data.origin, Recipe) else list(data.PROC) for data in members]


def intensity_factors(members: Sequence[DataSet]) -> tuple[Array, list[str]]:
    """What puts processed members on the first one's scale of scans and gain, and notes on that."""
    factors, differing = gains(members)
    scales = np.array([math.prod(proc.SCALE for proc in procs) for procs in _recipes(members)])
    if not differing or np.allclose(factors * scales, factors[0] * scales[0], rtol=1e-6, atol=0):
        return np.ones(len(members)), []
    if np.ptp(scales) == 0:
        return factors[0] / factors, [f"Intensities are corrected for scans and gain ({differing})."]
    warn(
        f"The members differ in {differing}, and their SCALE values do not make up for that. The spectra are used "
        "as they are. Run xfall to put them on one scale; if SCALE is meant so, say scale=False."
    )
    return np.ones(len(members)), []


def _shaping(proc: Proc) -> dict[str, object]:
    """What decides the height of a line of a given area, in words."""
    if not proc.is_fid:
        return {}
    weights = window_of(proc)
    nonlinear = {
        step.title: [getattr(proc, name) for name in step.fields]
        for step in STEPS
        if step.spiky and step.is_on(proc)
    }
    sampling = (
        len(weights),
        round(proc.acqus.SW_h),
        np.round(weights[:: 1 + len(weights) // 16], 3).tolist(),
    )
    return {"window or length of the FID": sampling, "magnitude mode": proc.is_absolute, **nonlinear}


def warn_if_unlike(members: Sequence[DataSet]) -> None:
    """Warn where members were processed so differently that their heights cannot be compared."""
    first, *others = _recipes(members)
    for data, procs in zip(members[1:], others, strict=True):
        pairs = list(zip(first, procs, strict=False))
        shapes = [(_shaping(one), _shaping(two)) for one, two in pairs]
        unlike = [name for one, two in shapes for name in one | two if one.get(name) != two.get(name)]
        turn = sum(np.angle(two.carrier_phase / one.carrier_phase, deg=True) for one, two in pairs)
        automatic = any(proc.AUTOPHASE for proc in (*first, *procs)) or any(
            step.command == "apk" for each in (members[0], data) for step in each.history
        )
        if automatic and abs(wrapped(turn, 360)) > 135:
            unlike.append("sign, after automatic phasing of each by itself")
        if unlike:
            warn(
                f"{data.NAME} and {members[0].NAME} differ in {unlike[0]}, which changes their heights. Give all "
                "one recipe with xfall(data_set)."
            )
            return
