"""A data set's FID as the Hankel fits need it.

The steps that repair and clean it apply, and so do REVERT and the phases, so that a fitted line has the shift and the
phase that it has in MAT. A digital filter's delay is removed. No window is applied.
"""

import math
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array, as_integer
from nmrlab.dsp.hankel.delay import from_tppi, without_delay
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform.fourier import hft, ift
from nmrlab.dsp.transform.quadrature import complex_to_pairs, echo_antiecho_to_states
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Acqus, Place, Proc
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import chain
from nmrlab.pipeline.joining import joined
from nmrlab.pipeline.process import check


class Prepared(NamedTuple):
    """A FID, and for each array axis its scale and the time of its first point in dwell times."""

    fid: Array
    scales: list[Scale]
    start: list[float]
    hypercomplex: bool = False
    backwards: bool = False  # along the first axis, positive frequencies lie at lower ppm


def _start(proc: Proc) -> float:
    """A first-order phase of 360 degrees is a delay of one point."""
    return -proc.phases[1] / 360


def _complex_fids(lines: Array, acqus: Acqus, proc: Proc) -> Array:
    if proc.mode == "spectrum":
        fids = ift(lines if np.iscomplexobj(lines) else hft(lines))[..., : (lines.shape[-1] + 1) // 2]
        fids[..., 0] *= 2
    else:
        fids = chain(proc, Place.RECORDED, Place.MODEL)(lines)
    if proc.samples_per_dwell == 2:
        fids = from_tppi(fids)
    fids = fids / proc.carrier_phase
    fids = fids.conj() if proc.REVERT else fids
    if acqus.GRPDLY and proc.mode != "spectrum":
        if (points := fids.shape[-1] - acqus.filter_points) < 1:
            raise ParameterError("The digital filter takes all points that are used. Raise ZF or TDeff.")
        return without_delay(fids, acqus.GRPDLY, points)
    return fids


def _in_double(values: Array) -> Array:
    return np.array(values, np.result_type(values.dtype, float))


def one_fid(recipe: Recipe, row: int, workers: Workers) -> Prepared:
    """One FID along dimension 1; rows count from 1, in recorded order."""
    check(recipe)
    recipe = joined(recipe, workers)
    acqus, proc = recipe.dimensions()[0]
    rows = recipe.ser.shape[:-1]
    index = np.unravel_index(as_integer(row, "row", 1, math.prod(rows)) - 1, rows)
    fid = _complex_fids(_in_double(recipe.ser[index])[None], acqus, proc)[0]
    return Prepared(fid, [proc.fid_scale], [_start(proc)])


def is_plane(recipe: Recipe) -> bool:
    """Whether the data are an evenly sampled FID in exactly two dimensions."""
    procs = [proc for _, proc in recipe.dimensions()]
    return len(procs) == 2 and all(proc.is_fid and not proc.is_nus for proc in procs)


def plane_fid(recipe: Recipe) -> Prepared:
    """The 2D FID: cosine and sine rows in turn, unless it is QF."""
    if not is_plane(recipe):
        raise ParameterError(
            "This fit needs a 2D FID that is evenly sampled (not NUS). For one row use hsvd; to model a series "
            "or 3D data in the recipe, use hsvd2(k, apply=True)."
        )
    direct, (acqus, proc) = recipe.dimensions()
    used = proc.time_points() * proc.rows_a_sample
    rows = _in_double(recipe.ser[:used])
    if proc.mode == "echo-antiecho":
        echo_antiecho_to_states(rows, 0)
    rows = _complex_fids(rows, *direct)
    scales = [proc.fid_scale, direct[1].fid_scale]
    if proc.mode == "qf":
        fid = chain(proc, Place.RECORDED, Place.MODEL)(rows.T).T
        return Prepared(fid, scales, [0.0, _start(direct[1])], backwards=direct[1].REVERT == proc.REVERT)
    real, imaginary = (
        complex_to_pairs(_complex_fids(part.T, acqus, proc)).T for part in (rows.real, rows.imag)
    )
    return Prepared(real + 1j * imaginary, scales, [_start(proc), _start(direct[1])], hypercomplex=True)
