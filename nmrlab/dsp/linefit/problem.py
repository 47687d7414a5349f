"""A least-squares problem of a few lines in a box, and its solution."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.response import Span

EVIDENCE = 12.0  # the fall of chi-square that one more parameter must bring: 3.5 standard deviations


class Effort(NamedTuple):
    """A fit ends when a step would lower chi-square by less than `tolerance`, or after so many steps."""

    tolerance: float
    rounds: int


THOROUGH, ROUGH = Effort(0.02, 60), Effort(0.5, 12)


class Ties(NamedTuple):
    """Matrices from the free variables to all (line, dimension, parameter), and to the areas of all lines."""

    shapes: Array
    areas: Array


class Box(NamedTuple):
    """Where a fit is made. `data` is (step, point[, point]), in units of `noise`.

    `correlations` has the covariance matrix of each dimension, or None for white noise.
    """

    spans: tuple[Span, ...]
    corner: Array
    data: Array
    noise: float
    correlations: tuple[Array | None, ...]

    @property
    def variance(self) -> float:
        """Of the noise in one point of `data`."""
        return math.prod(1.0 if matrix is None else matrix[0, 0] for matrix in self.correlations)


class Problem(NamedTuple):
    """`bounds` and `area_bounds` are (low and high, variable).

    `reserve` marks variables that stay at their start unless the evidence is that they should not.
    """

    box: Box
    degree: int  # of the baseline; -1 for none
    ties: Ties
    start: Array
    bounds: Array
    area_bounds: Array
    reserve: Array


class Solution(NamedTuple):
    """`shapes` is (line, dimension, 4), `areas` (line, step), and `covariance` (step, line, line) of the areas.

    `columns` has each dimension's factor of the lines, the baseline terms and the derivatives, in that order.
    `misfit` is (3, line): the variance of the residual under a line that noise does not explain, the number of
    points under it, and its mean square height. `step_excess` is the first of those as (line, step).
    """

    problem: Problem
    shapes: Array
    areas: Array
    shape_errors: Array
    covariance: Array
    residual: Array
    chi2: float
    columns: tuple[Array, ...]
    misfit: Array
    step_excess: Array
    converged: bool
    moved: float  # the root of the fall of chi-square
    provisional: bool  # whether the effort was small, or a position or the growth of a width ended on a bound

    @property
    def scatter(self) -> float:
        """Chi-square over what noise alone would give, and at least 1."""
        return max(1.0, self.chi2 / self.residual.size / self.problem.box.variance)


@lru_cache(maxsize=256)
def baseline_terms(spans: tuple[Span, ...], degree: int) -> tuple[Array, ...]:
    """Each dimension's factor of the terms of a polynomial baseline, which every stretch has for itself.

    In 1D two terms that alternate from point to point come first: the wiggles of far lines that are truncated.
    """
    powers = []
    for span in spans:
        rows = []
        for first, end in span.stretches:
            inside = (span.points >= first) & (span.points < end)
            scaled = np.where(inside, (2 * span.points - first - end + 1) / (end - first), 0)
            terms = np.polynomial.legendre.legvander(scaled, max(degree, 1)).T * inside
            if len(spans) == 1 and span.group == 1 and span.response.duration < 1 and degree >= 0:
                rows.append(terms[:2] * (-1) ** span.indices)
            rows.append(terms[: degree + 1])
        powers.append(np.concatenate(rows))
    if len(spans) == 1:
        return tuple(powers)
    pairs = np.nonzero(np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree)
    return tuple(rows[index] for rows, index in zip(powers, pairs, strict=True))
