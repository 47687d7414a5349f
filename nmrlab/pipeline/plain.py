"""The spectrum that lines are fitted to: a recipe's, without the steps that a model of the FID cannot follow.

A window correlates the noise, and the exact allowance for that is to divide it out again. So the fit is made to the
spectrum without one. Zero filled twofold, its real part holds all that was measured, and its noise is white.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.response import Response
from nmrlab.errors import NMRLabError
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Proc
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import STEPS, Step, Weighting, in_use
from nmrlab.pipeline.process import process

_FEWEST_VALUES = 16
_ANY_LENGTH = 256  # points, up to which every transform is quick
_SMOOTH = (2 * 3 * 5 * 7 * 11) ** 26  # a multiple of every length that has only these factors


class Plain(NamedTuple):
    """A spectrum, the response of each of its ppm axes, and the steps that it was made without."""

    spectrum: Spectrum
    responses: tuple[Response, ...]
    left_out: list[Step]


def check_absorptive(procs: Iterable[Proc]) -> None:
    """Refuse a spectrum whose lines do not add."""
    for proc in procs:
        if proc.mode == "qf":
            raise NMRLabError(
                f"Dimension {proc.dim} was recorded without quadrature (QF), so its lines have no absorption shape "
                "to fit. Use peaks or integrate."
            )
        if proc.is_absolute:
            raise NMRLabError(
                f"In a {proc.PHASE} spectrum neither lines nor noise add, so a fit would mislead. Set "
                f"PROC({proc.dim}).PHASE = 'phase' and run apk, or use integrate."
            )


def _filled(ser: Array, dim: int) -> tuple[int, int]:
    """The first index along a dimension, and the end, of what is not all zero."""
    lines = np.moveaxis(ser, -dim, 0)
    if lines[0].any() and lines[-1].any():
        return 0, len(lines)
    used = np.flatnonzero(lines.any(axis=tuple(range(1, ser.ndim))))
    return (int(used[0]), int(used[-1]) + 1) if len(used) else (0, len(lines))


def _response(proc: Proc, ser: Array) -> Response:
    axis = proc.axis()
    if proc.mode == "spectrum":
        return Response.untruncated(axis.whole, axis.size)
    step, weights = 1 / proc.samples_per_dwell, np.ones(proc.predicted_points())
    for weighting in in_use(Weighting, proc):
        weights *= weighting.weights(proc)()
    start = (
        -proc.phases[1] / 360 - proc.acqus.GRPDLY
    )  # a first-order phase of -360 degrees is one dwell time late
    if start < -step / 2:  # the first points precede the signal, which then sets in as if it were continuous
        skipped = min(round(-start / step), len(weights) - 1)
        first = 0.5 + start / step + skipped
    else:  # zeros may stand for a dead time
        skipped, first = (
            min(_filled(ser, 1)[0] * proc.samples_per_dwell * (proc.dim == 1), len(weights) - 1),
            1.0,
        )
    start, weights = start + skipped * step, weights[skipped:]
    if (weights[1:] == 1).all():
        return Response(axis.whole, axis.size, len(weights), start, first * weights[0], step)
    return Response(axis.whole, axis.size, len(weights), start, first, step, weights)


def responses_of(recipe: Recipe) -> list[tuple[Axis, Response]]:
    """Each ppm axis of a recipe before any grid, and how the recipe turns a line into its spectrum along it."""
    return [(proc.axis(), _response(proc, recipe.ser)) for proc in recipe.procs() if proc.mode != "series"]


def _fill_twofold(proc: Proc, ser: Array, part: tuple[float, float]) -> None:
    """Set the sizes for what was measured, and the strip to a part of the spectrum given in fractions."""
    proc.update({"ZF": 0, "STRIP": (0, 0)})
    if not proc.is_nus:
        values = _filled(ser, proc.dim)[1] * (2 if proc.dim == 1 else 1)
        if _FEWEST_VALUES <= values < (proc.TDeff or proc.acqus.TD):
            proc.TDeff = values
    response = _response(proc, ser)
    points = round(response.samples * response.step)
    quick = next(size for size in range(points, -1, -1) if size <= _ANY_LENGTH or _SMOOTH % size == 0)
    if quick < points and not proc.is_nus:  # a few last points fewer, for a much faster transform
        proc.TDeff, points = 2 * (proc.complex_points() - points + quick), quick
    proc.ZF = max(2 * points, proc.complex_points())
    first = math.floor(part[0] * proc.ZF)
    proc.STRIP = (first + 1, max(first + 1, math.ceil(part[1] * proc.ZF)))


def plain_spectrum(recipe: Recipe, workers: Workers, stays: Callable[[Step], bool]) -> Plain:
    """What a recipe makes of its measurement with only the steps that stay."""
    procs, left_out = recipe.procs(), []
    check_absorptive(procs)
    for proc in procs:
        part = proc.kept().start / proc.full_size(), proc.kept().stop / proc.full_size()
        for step in STEPS:
            if not stays(step) and step.is_on(proc):
                step.switch_off(proc)
                left_out.append(step)
        if proc.is_fid:
            _fill_twofold(proc, recipe.ser, part)
    responses = tuple(_response(proc, recipe.ser) for proc in procs if proc.mode != "series")
    return Plain(process(recipe.with_procs(procs), workers), responses, list(dict.fromkeys(left_out)))
