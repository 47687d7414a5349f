"""Fitted lines with their errors, and the verdict on each fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.problem import Solution
from nmrlab.dsp.linefit.response import GAUSS, PHASE, POSITION, WIDTH
from nmrlab.dsp.transform.phasing import wrapped

POOR_MISFIT = 0.05
_FEATURES = 4  # a misfit is no noise: it lies in about this many independent features under a line


class Grid(NamedTuple):
    """The ppm of point 0, the ppm from one point to the next, and the MHz of a dimension."""

    first: float
    step: float
    frequency: float

    @property
    def hertz(self) -> float:
        """Of one point."""
        return -self.step * self.frequency

    @property
    def units(self) -> tuple[float, ...]:
        """From a line's parameters to ppm (less `first`), Hz, the Gaussian share and degrees."""
        return self.step, self.hertz, 1, 180 / np.pi


class Fitted(NamedTuple):
    """One row a line. `shapes` is (line, dimension, 4) as in `response`, and `areas` is (line, step).

    `misfit` is the residual beyond the noise over the line's height, both as root mean squares.
    """

    shapes: Array
    shape_errors: Array
    areas: Array
    area_variances: Array
    totals: Array
    total_variances: Array
    misfit: Array
    poor: Array


def _weights(fit: Solution) -> Array:
    return np.maximum(fit.misfit[1] / _FEATURES, 1 / fit.problem.box.variance)


def inflation(fit: Solution) -> Array:
    """The factor on each line's errors for what the model misses about it; 1 where the residual is noise."""
    return np.sqrt(1 + fit.misfit[0] * _weights(fit))


def _fitted(fit: Solution, heads: Array) -> Fitted:
    factors, members = inflation(fit), heads[:, None] == heads
    by_step = 1 + fit.step_excess * _weights(fit)[:, None]
    variances = np.diagonal(fit.covariance, axis1=1, axis2=2).T * by_step
    totals = np.vecdot(members @ fit.covariance, members).T * (members[..., None] * by_step).max(axis=1)
    misfit = np.sqrt(fit.misfit[0] / np.maximum(fit.misfit[2], fit.misfit[0] + 1e-300))
    poor = (misfit > POOR_MISFIT) | (not fit.converged)
    shape_errors = fit.shape_errors * factors[:, None, None]
    return Fitted(fit.shapes, shape_errors, fit.areas, variances, members @ fit.areas, totals, misfit, poor)


def fitted(fits: Sequence[Solution], heads: Sequence[Array], levels: Array) -> Fitted:
    """The lines of fits to a spectrum whose steps were divided by `levels`. Lines with one head have one total."""
    lines = Fitted(*map(np.concatenate, zip(*map(_fitted, fits, heads), strict=True)))
    return lines._replace(
        areas=lines.areas * levels,
        area_variances=lines.area_variances.clip(0) * levels**2,
        totals=lines.totals * levels,
        total_variances=lines.total_variances.clip(0) * levels**2,
    )


def columns_of(lines: Fitted, grids: Sequence[Grid]) -> dict[str, Array]:
    """The numbers in ppm, Hz and degrees, with a column a dimension as in PEAK. In a series areas have one a step."""
    units = np.array([grid.units for grid in grids])
    values, errors = lines.shapes * units, lines.shape_errors * abs(units)
    steps = 0 if lines.areas.shape[1] == 1 else slice(None)
    return {
        "ppm": values[..., POSITION] + [grid.first for grid in grids],
        "ppm_error": errors[..., POSITION],
        "width": values[..., WIDTH],
        "width_error": errors[..., WIDTH],
        "area": lines.areas[:, steps],
        "area_error": np.sqrt(lines.area_variances[:, steps]),
        "total": lines.totals[:, steps],
        "total_error": np.sqrt(lines.total_variances[:, steps]),
        "gauss": values[..., GAUSS],
        "phase": wrapped(values[..., PHASE], 360),
        "misfit": lines.misfit,
        "poor": lines.poor,
    }
