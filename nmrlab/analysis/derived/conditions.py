"""The difference of the two conditions that one data set holds, as in spectral editing."""

import math
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.derived.measurement import Derived, Source, finished, recipe_with
from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.singlets import SINGLETS, find_peaks
from nmrlab.dsp.transform.fourier import dft
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.parameters import Proc
from nmrlab.model.rows import RowAxis, row_axes
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.fids import cleaned_recipe, from_onset, holds_fids

_NAA_REACH = 0.2  # ppm; phantoms at room temperature lie up to 0.18 low
_PEAK_REACH = 0.04  # ppm on each side of the top
_LEAST_EDITED = 0.2  # the part of NAA that has to be left in the difference
_UNEDITED = (2.85, 3.3)  # ppm: creatine and choline
_MOST_PHASE = 60  # degrees


class _Order(NamedTuple):
    swapped: bool
    reason: str


def _conditions(procs: list[Proc], name: str) -> tuple[list[RowAxis], int]:
    """The row axes, and which of them holds the conditions."""
    axes = row_axes(proc.acqus for proc in procs)
    found = [at for at, axis in enumerate(axes) if axis.role == "edit" and axis.size > 1] or [
        at
        for at, axis in enumerate(axes)
        if (axis.role, axis.size, procs[axis.dim - 1].mode) == ("other", 2, "series")
    ]
    if not found:
        raise NMRLabError(
            f"{name} has no edit conditions, and is no series of two. Give two data sets, as in "
            "difference(NMRDAT(1, 1), NMRDAT(1, 2)), or say that a series holds conditions: ACQUS(2).ROWS = 'edit'."
        )
    if (size := axes[found[-1]].size) > 2:
        warn(f"{name} has {size} edit conditions, and only the first two are used. extract gives the others.")
    return axes, found[-1]


def _without(procs: list[Proc], axes: list[RowAxis], at: int) -> list[Proc]:
    """The dimensions that are left without one row axis."""
    dim = axes[at].dim
    rest = [axis for index, axis in enumerate(axes) if axis.dim == dim and index != at]
    if not rest:
        return [proc for proc in procs if proc.dim != dim]
    acqus, (roles, sizes, _) = procs[dim - 1].acqus.copy(), zip(*rest, strict=True)
    acqus.update({"TD": math.prod(sizes), "ROWS": roles, "ROWS_shape": sizes if len(rest) > 1 else ()})
    return [Proc(acqus, dim, INC="series") if proc.dim == dim else proc for proc in procs]


def _pair(values: Array, axes: list[RowAxis], at: int, left: list[Proc]) -> Array:
    """The first two conditions, each in the shape of the dimensions that are left."""
    unfolded = np.moveaxis(values.reshape(*(axis.size for axis in axes), -1), at, 0)
    return unfolded[:2].reshape(2, *(proc.acqus.TD for proc in reversed(left[1:])), -1)


def _order_by_naa(pair: Array, proc: Proc) -> _Order:
    """The order in which NAA is negative, judged in the row that has most of it."""
    fids, axis = pair.reshape(2, -1, pair.shape[-1])[..., : proc.time_points()], proc.whole_axis()
    spectra = dft(fids.conj() if proc.REVERT else fids, proc.acqus.GRPDLY, axis.size)
    spectra *= axis.phase_factors(*proc.phases)
    low, high = SINGLETS["NAA"] - _NAA_REACH, SINGLETS["NAA"] + _NAA_REACH / 2
    row = int(np.abs(spectra[..., axis.between(low, high) or slice(None)]).sum((0, 2)).argmax())
    if shared := axis.between(*_UNEDITED):
        one, two = np.gradient(spectra[:, row])[1][:, shared]  # the slope is free of the tails of water
        if np.vdot(one, two).real < -0.5 * np.linalg.norm(one) * np.linalg.norm(two):
            warn(
                "Creatine and choline have opposite signs in the two conditions, so they add up where they should "
                "cancel. If the scanner has inverted one condition, difference(scale=-1) adds them."
            )
    edited = from_onset(fids[0, row] - fids[1, row], proc)
    for shift in find_peaks(edited, proc.fid_scale).between(low, high).ppm[:1]:
        reach = max(_PEAK_REACH, -axis.step)
        first, second = spectra[:, row, axis.between(shift - reach, shift + reach)].sum(-1)
        if abs(first - second) < _LEAST_EDITED * max(abs(first), abs(second)):
            break
        swapped = abs(first) > abs(second) if proc.is_absolute else (first - second).real > 0
        if not proc.is_absolute and abs(np.angle(max(first, second, key=abs), deg=True)) > _MOST_PHASE:
            warn(
                "The conditions are not phased, so the sign of NAA does not tell which of them was edited. Run "
                "mrsproc or phase them first."
            )
        return _Order(bool(swapped), ", so that NAA is negative")
    return _Order(False, ", as recorded: the difference shows no NAA to tell the sign by")


def of_conditions(source: Source, factor: float, workers: Workers) -> Derived:
    """The first condition minus `factor` times the second, or the reverse if that makes NAA negative."""
    name, has_fids = source.data.NAME, source.procs[0].mode != "spectrum" and not source.data.by_hand
    recipe = (
        finished(source.values, dict(enumerate(source.axes, 1)), source) if not has_fids else source.recipe
    )
    if holds_fids(recipe.procs()):
        recipe = cleaned_recipe(recipe, workers)
    procs = recipe.procs()
    axes, at = _conditions(procs, name)
    left, direct = _without(procs, axes, at), procs[0].acqus
    pair = _pair(recipe.ser, axes, at, left).astype(np.result_type(recipe.ser, float))
    pair[1] *= factor
    order = _Order(False, "")
    if (direct.INVIVO or axes[at].role == "edit") and direct.NUC1 in ("1H", "") and holds_fids(procs):
        order = _order_by_naa(pair, procs[0])
    first, second = (2, 1) if order.swapped else (1, 2)
    ser = pair[first - 1] - pair[second - 1]
    scale = source.scale / math.prod(proc.SCALE for proc in left[1:])
    return Derived(
        recipe_with(ser, left, recipe.precision, recipe.water, SCALE=scale),
        f"{name} difference",
        [f"Condition {first} minus condition {second}{order.reason}. phasend(180) gives the other order."],
    )
