"""Making the recipes of a series agree: one recipe, common axes and one intensity scale."""

import math
from collections.abc import Sequence

import numpy as np

from nmrlab.errors import ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc

_SAME_POINT = 1e-3  # points
_SAME_FIELD = 0.01  # the relative difference of frequencies
_LEAST_OVERLAP = 0.25  # of the widest member
_NO_GRID = (0.0, 0.0, 0)


def _dimensions(data: DataSet) -> tuple[str, ...]:
    return tuple("series" if proc.mode == "series" else acqus.NUC1 for acqus, proc in data.dimensions)


def kind_of(data: DataSet) -> tuple[object, ...]:
    """What data sets must share to be compared: pulse program, magnet and nuclei."""
    return data.ACQUS(1).PULPROG, round(math.log(data.ACQUS(1).BF1) / _SAME_FIELD), _dimensions(data)


def copy_recipe(source: DataSet, data: DataSet) -> None:
    """Give a data set another's recipe, apart from what describes its own measurement."""
    if _dimensions(source) != _dimensions(data) or any(
        one.DOMAIN != other.DOMAIN for one, other in zip(source.ACQUS, data.ACQUS, strict=True)
    ):
        raise ParameterError(
            f"It is another kind of data than {source.NAME}, whose recipe cannot process it."
        )
    for model, proc, recorded, acqus in zip(source.PROC, data.PROC, source.ACQUS, data.ACQUS, strict=True):
        fields = model.as_dict()
        if acqus.FnMODE != recorded.FnMODE:
            del fields["INC"]
        if acqus.BF1 != recorded.BF1:
            fields["SF"] = model.SF * acqus.BF1 / recorded.BF1
        proc.update(fields)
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


def common_scale(members: Sequence[DataSet], leader: DataSet | None) -> list[str]:
    """Set SCALE as if all had the scans and receiver gain of the leader, or else of the first member."""
    leader, differing = leader or members[0], []
    factors = np.ones(len(members))
    for name in ("NS", "RG"):
        values = np.array([getattr(data.ACQUS(1), name) for data in members], float)
        if values.all():
            factors *= getattr(leader.ACQUS(1), name) / values
            differing += [f"{name} {values.min():g} to {values.max():g}"] if np.ptp(values) else []
        elif values.any():
            warn(f"Some members have no ACQUS(1).{name}, so intensities are not corrected for it.")
    base = leader.PROC(1).SCALE
    for data, factor in zip(members, factors, strict=True):
        squared = any(proc.PHASE == "power" for proc in data.PROC)
        data.PROC(1).SCALE = base * math.pow(factor, 2 if squared else 1)
    return [f"Intensities are on the scale of {leader.NAME} ({', '.join(differing)})."] if differing else []
