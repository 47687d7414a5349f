"""Bounded least squares for many small fits at once, by variable projection.

Areas and baseline terms are solved for exactly at every step. The other parameters take Levenberg-Marquardt steps
with Kaufman's (1975) Jacobian. Every column of that is a product of one factor a dimension, so the normal
equations are made from the factors and a 2D line is never laid out.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple, Self

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.response import GAUSS, PARAMETERS, POSITION, Span

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

EVIDENCE = 12.0  # the fall of chi-square that one more parameter must bring: 3.5 standard deviations
_RIDGE = 1e-11
_VALUES_A_BATCH, _WORTH_THREADS = 2**16, 2**17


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
    points under it, and its mean square height.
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


def _diagonal(matrices: Array) -> Array:
    return np.einsum("...ii->...i", matrices)  # a view that can be written


def _times(matrices: Array, vectors: Array) -> Array:
    return np.vecdot(matrices, vectors[..., None, :])


def _solved(matrices: Array, right: Array, free: Array) -> Array:
    """The solutions (..., variable, column) of symmetric systems in their free variables; the others are 0."""
    diagonal = _diagonal(matrices)
    scale = (np.where(free & (diagonal > 0), diagonal, np.inf) ** -0.5)[..., None]
    balanced = matrices * scale * scale.mT
    _diagonal(balanced)[...] = 1 + _RIDGE
    return scale * np.linalg.solve(balanced, right * scale)


def _bounded(matrices: Array, right: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The x within bounds that minimises x A x / 2 - b x, and which of its variables are off the bounds."""
    x = np.clip(np.zeros_like(right), low, high)
    push = right - _times(matrices, x)
    free = ~((x <= low) & (push <= 0) | (x >= high) & (push >= 0))
    for _ in range(8):
        x = x + _solved(matrices, push[..., None], free)[..., 0]
        beyond = (x < low) | (x > high)
        x = x.clip(low, high)
        push = right - _times(matrices, x)
        released = ~free & ((x < high) & (push > 0) | (x > low) & (push < 0))
        if not (beyond | released).any():
            break
        free = np.where(beyond.any(axis=-1, keepdims=True), free & ~beyond, free | released)
    return x, free


def projected(columns: Sequence[Array], data: Array) -> Array:
    """The product of every column with every step of data (..., step, point[, point]): (..., column, step)."""
    if len(columns) == 1:
        return columns[0] @ data.mT
    return np.vecdot(columns[0][..., None, :, :] @ data, columns[1][..., None, :, :]).mT


def combined(columns: Sequence[Array], weights: Array) -> Array:
    """The sum of the first columns with weights (..., column, step), as (..., step, point[, point])."""
    first, *second = (factor[..., : weights.shape[-2], :] for factor in columns)
    if not second:
        return weights.mT @ first
    return (weights.mT[..., None] * first[..., None, :, :]).mT @ second[0][..., None, :, :]


def gram_of(columns: Sequence[Array], correlations: Sequence[Array | None] = (None, None)) -> Array:
    """The products of all pairs of columns, or the covariance of their products with correlated noise."""
    pairs = zip(columns, correlations, strict=False)
    return reduce(
        np.multiply, ((rows if matrix is None else rows @ matrix) @ rows.mT for rows, matrix in pairs)
    )


@dataclass
class _Point:
    """The fits of a batch at one set of their variables. The first axis of every array is the fit."""

    variables: Array
    linear: Array
    chi2: Array
    hessian: Array
    gradient: Array

    def take(self, rows: Array, other: Self, chosen: Array) -> None:
        for name, values in vars(self).items():
            values[rows[chosen]] = vars(other)[name][chosen]


class _Batch:
    """Problems that have the same spans, baseline and ties."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems, first = problems, problems[0]
        self.spans, self.ties = first.box.spans, first.ties
        self.baseline = baseline_terms(self.spans, first.degree)
        self.data = np.stack([problem.box.data for problem in problems])
        self.corners = np.stack([problem.box.corner for problem in problems])
        self.power = np.square(self.data).reshape(len(problems), -1).sum(axis=1)
        self.lines, terms = len(self.ties.areas), len(self.baseline[0])
        self.count = self.lines + terms  # of the linear columns
        self.mixing = np.zeros((self.count, self.ties.areas.shape[1] + terms))
        self.mixing[: self.lines, : self.ties.areas.shape[1]] = self.ties.areas
        self.mixing[self.lines :, self.ties.areas.shape[1] :] = np.eye(terms)
        self.linear_bounds = np.full((2, len(problems), 1, self.mixing.shape[1]), np.inf)
        self.linear_bounds[0] *= -1
        for row, problem in enumerate(problems):
            self.linear_bounds[:, row, 0, : self.ties.areas.shape[1]] = (
                problem.area_bounds / problem.box.noise
            )
        self.owners = np.repeat(np.arange(self.lines), len(self.spans) * PARAMETERS)

    def shapes(self, variables: Array) -> Array:
        return (variables @ self.ties.shapes.T).reshape(len(variables), self.lines, -1, PARAMETERS)

    def columns(self, variables: Array, rows: Array) -> list[Array]:
        shapes, factors = self.shapes(variables), []
        shapes[..., POSITION] -= self.corners[rows, None]
        for dim, span in enumerate(self.spans):
            slopes = span.slopes(shapes[:, :, dim])
            factor = np.empty((len(rows), self.count + len(self.owners), len(span)))
            factor[:, : self.lines], factor[:, self.lines : self.count] = slopes[:, :, 0], self.baseline[dim]
            chosen = np.zeros((len(self.spans), PARAMETERS), int)
            chosen[dim] = 1 + np.arange(PARAMETERS)
            factor[:, self.count :] = slopes[:, :, chosen.ravel()].reshape(len(rows), -1, len(span))
            factors.append(factor)
        return factors

    def tied(self, matrices: Array, linear: Array) -> Array:
        """From products of the derivatives of unit lines to those by the free variables."""
        areas = linear[:, self.owners]
        return self.ties.shapes.T @ (matrices * (areas @ areas.mT)) @ self.ties.shapes

    def at(self, variables: Array, rows: Array) -> _Point:
        columns, count = self.columns(variables, rows), self.count
        gram, products = gram_of(columns), projected(columns, self.data[rows])
        normal = self.mixing.T @ gram[:, :count, :count] @ self.mixing
        right = products[:, :count].mT @ self.mixing
        solved, free = _bounded(normal[:, None], right, *self.linear_bounds[:, rows])
        linear = self.mixing @ solved.mT
        left = products - gram[:, :, :count] @ linear
        chi2 = self.power[rows] - ((products + left)[:, :count] * linear).sum(axis=(1, 2))
        cross = self.mixing.T @ gram[:, :count, count:]
        hessian = self.tied(
            gram[:, count:, count:] - cross.mT @ _solved(normal, cross, np.asarray(free.any(axis=1))), linear
        )
        gradient = np.vecdot(left[:, count:], linear[:, self.owners]) @ self.ties.shapes
        return _Point(variables, linear, chi2, hessian, gradient)

    def minimise(self, effort: Effort) -> tuple[_Point, Array, Array, Array]:
        """The best point, the bounds that held, which fits converged, and their fall of chi-square."""
        widest = np.stack([problem.bounds for problem in self.problems], axis=1)
        start = np.stack([problem.start for problem in self.problems]).clip(*widest)
        reserve = np.stack([problem.reserve for problem in self.problems])
        bounds, rows = np.where(reserve, start, widest), np.arange(len(start))
        point, damping = self.at(start, rows), np.full(len(rows), 1e-4)
        initial, expected = point.chi2.copy(), self.data[0].size * self.problems[0].box.variance

        def step(limits: Array, rows: Array) -> tuple[Array, Array]:
            hessian, gradient = point.hessian[rows], point.gradient[rows]
            _diagonal(hessian)[...] *= 1 + damping[rows, None]
            move, _ = _bounded(hessian, gradient, *(limits[:, rows] - point.variables[rows]))
            return move, np.vecdot(move, 2 * gradient - _times(point.hessian[rows], move))

        for _ in range(effort.rounds):
            scatter = np.maximum(point.chi2[rows] / expected, 1)
            move, promise = step(bounds, rows)
            if (near := reserve[rows].any(axis=1) & (promise < EVIDENCE * scatter)).any():
                wider_move, wider_promise = step(widest, rows)
                release = near & (wider_promise - promise > EVIDENCE * scatter)
                move[release], promise[release] = wider_move[release], wider_promise[release]
                bounds[:, rows[release]], reserve[rows[release]] = widest[:, rows[release]], False
            going = (abs(promise) > effort.tolerance * scatter * np.minimum(scatter, 5)) & (
                damping[rows] < 1e6
            )
            rows, move, promise = rows[going], move[going], promise[going]
            if not len(rows):
                break
            trial = self.at((point.variables[rows] + move).clip(*bounds[:, rows]), rows)
            gain = (point.chi2[rows] - trial.chi2) / abs(promise)
            point.take(rows, trial, gain > 0)
            raised = np.maximum(damping[rows] * np.where(gain > 0, 3, 8), 1e-3)
            damping[rows] = np.where(gain > 0.25, damping[rows] / np.where(gain > 0.6, 5, 1), raised)
        return point, bounds, ~np.isin(np.arange(len(start)), rows), initial - point.chi2

    def covariances(self, point: _Point, bounds: Array, columns: list[Array]) -> tuple[Array, Array]:
        """Of the free variables, and of the areas at each step."""
        count, ties, gram = self.count, self.ties.shapes, gram_of(columns)
        normal = self.mixing.T @ gram[:, :count, :count] @ self.mixing
        low, high = self.linear_bounds[:, :, 0]
        inverse = self.mixing @ _solved(normal, self.mixing.T, low < high)
        shadow = inverse @ gram[:, :count, count:]  # what the linear terms take of each derivative
        hessian = self.tied(gram[:, count:, count:] - gram[:, count:, :count] @ shadow, point.linear)
        free, identity = bounds[0] < bounds[1], np.eye(ties.shape[1])
        stiffness = _stiffness(point.variables, _diagonal(_solved(hessian, identity, free)), bounds)
        bread = _solved(hessian + stiffness[:, None] * identity, identity, free)
        by_step = point.linear[:, self.owners].mT[..., None] * ties
        follow = shadow[:, None, : self.lines] @ by_step  # how the areas move with the free variables
        direct = inverse[:, : self.lines]
        correlations = self.problems[0].box.correlations
        if all(matrix is None for matrix in correlations):
            return bread, direct[:, None, :, : self.lines] + follow @ bread[:, None] @ follow.mT
        noise = gram_of(columns, correlations)
        apart = noise[:, :, count:] - noise[:, :, :count] @ shadow
        meat = self.tied(apart[:, count:] - shadow.mT @ apart[:, :count], point.linear)
        variables = bread @ (meat + stiffness[:, None] * identity) @ bread
        cross = (direct @ apart[:, :count])[:, None] @ by_step @ bread[:, None] @ follow.mT
        alone = direct @ noise[:, :count, :count] @ direct.mT
        return variables, alone[:, None] + follow @ variables[:, None] @ follow.mT - cross - cross.mT

    def misfits(self, columns: list[Array], linear: Array, residual: Array) -> Array:
        heights = [abs(factor[:, : self.lines]) + 1e-300 for factor in columns]
        weights = [height / height.sum(axis=-1, keepdims=True) for height in heights]
        points = 1 / math.prod(np.vecdot(weight, weight) for weight in weights)
        variance, steps = self.problems[0].box.variance, residual.shape[1]
        chance = variance * (1.1 + 3 * np.sqrt(2 / np.maximum(points * variance, 1) / steps))
        excess = projected(weights, residual**2).mean(axis=-1) - chance
        squares = math.prod(
            np.vecdot(weight, height**2) for weight, height in zip(weights, heights, strict=True)
        )
        return np.stack([excess.clip(0), points, squares * np.mean(linear[:, : self.lines] ** 2, axis=-1)], 1)

    def solutions(self, effort: Effort) -> list[Solution]:
        point, bounds, converged, gains = self.minimise(effort)
        columns = self.columns(point.variables, np.arange(len(converged)))
        residual = self.data - combined(columns, point.linear)
        variables, areas = self.covariances(point, bounds, columns)
        shapes, misfits = self.shapes(point.variables), self.misfits(columns, point.linear, residual)
        errors = np.sqrt(np.vecdot(self.ties.shapes @ variables, self.ties.shapes).clip(0)).reshape(
            shapes.shape
        )
        limits = [self.shapes(each.clip(-1e12, 1e12)) for each in bounds]
        confined: Any = (shapes >= limits[1])[..., :GAUSS].any(axis=(1, 2, 3)) | (shapes <= limits[0])[
            ..., POSITION
        ].any(axis=(1, 2))
        return [
            Solution(
                problem,
                shapes[row],
                point.linear[row, : self.lines] * problem.box.noise,
                errors[row],
                areas[row] * problem.box.noise**2,
                residual[row],
                float(np.vdot(residual[row], residual[row])),
                tuple(factor[row] for factor in columns),
                misfits[row],
                bool(converged[row]),
                math.sqrt(max(gains[row], 0)),
                bool(confined[row]) or effort != THOROUGH,
            )
            for row, problem in enumerate(self.problems)
        ]


_QUANTILES = np.array([-1.96, -1.15, -0.67, -0.32, 0.0, 0.32, 0.67, 1.15, 1.96])  # of unit variance, nearly


def _stiffness(values: Array, variances: Array, bounds: Array) -> Array:
    """What to add to the curvature so that each variable scatters only as much as its bounds let it."""
    deviations = np.sqrt(variances.clip(1e-200, 1e200))[..., None] * _QUANTILES
    within = deviations.clip(*(bounds - values)[..., None])
    share = (within.var(axis=-1) / deviations.var(axis=-1)).clip(1e-12, 1)
    return np.where(variances > 0, (1 / share - 1) / variances.clip(1e-200), 0)


def solve(problems: Sequence[Problem], run: Map = map, effort: Effort = THOROUGH) -> list[Solution]:
    """The solution of each problem.

    Like problems are solved together, and `run` maps a function over those batches if they are large.
    """
    alike = defaultdict(list)
    for index, problem in enumerate(problems):
        alike[problem.box.spans, problem.degree, id(problem.ties)].append(index)
    batches, work = [], 0
    for members in alike.values():
        first = problems[members[0]]
        size = len(first.ties.shapes) * sum(map(len, first.box.spans)) * len(first.box.data)
        work += size * len(members)
        batches += [members[part] for part in slices(len(members), max(1, _VALUES_A_BATCH // size))]
    results = (run if work > _WORTH_THREADS else map)(
        lambda batch: _Batch([problems[index] for index in batch]).solutions(effort), batches
    )
    found = {
        index: each
        for batch, result in zip(batches, results, strict=True)
        for index, each in zip(batch, result, strict=True)
    }
    return [found[index] for index in range(len(problems))]
