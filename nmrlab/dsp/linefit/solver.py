"""Bounded least squares for many small fits at once, by variable projection.

Areas and baseline terms are solved for exactly at every step. The other parameters take Levenberg-Marquardt steps
with Kaufman's (1975) Jacobian. Every column of that is a product of one factor a dimension, so the normal
equations are made from the factors and a 2D line is never laid out.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.algebra import (
    bound_stiffness,
    bounded,
    combined,
    diagonals,
    gram_of,
    projected,
    solved,
    times,
)
from nmrlab.dsp.linefit.problem import EVIDENCE, THOROUGH, Effort, Problem, Solution, baseline_terms
from nmrlab.dsp.linefit.response import GAUSS, PARAMETERS, POSITION

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_VALUES_A_BATCH, _WORTH_THREADS = 2**16, 2**17
_LEAP = 0.01  # of the range of a variable: after a longer step that failed, its next is cut short
_LAST_STEP = 8  # tolerances
_OVERHEAD = 2**18  # of a batch, in the units of `_cost`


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


def _padded(arrays: Sequence[Array], size: int, value: float) -> Array:
    """Arrays (..., variable) as (..., array, variable), filled up to a size."""
    stack = np.full((*arrays[0].shape[:-1], len(arrays), size), value)
    for row, array in enumerate(arrays):
        stack[..., row, : array.shape[-1]] = array
    return stack


class _Batch:
    """Problems that have the same spans and baseline. All are filled up to the last with lines of no area."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems, first = problems, problems[0]
        self.spans, self.ties = first.box.spans, problems[-1].ties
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
        areas = _padded(
            [each.area_bounds / each.box.noise for each in problems], self.ties.areas.shape[1], 0.0
        )
        self.linear_bounds[:, :, 0, : areas.shape[-1]] = areas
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
        weights, free = bounded(normal[:, None], right, *self.linear_bounds[:, rows])
        linear = self.mixing @ weights.mT
        left = products - gram[:, :, :count] @ linear
        chi2 = self.power[rows] - ((products + left)[:, :count] * linear).sum(axis=(1, 2))
        cross = self.mixing.T @ gram[:, :count, count:]
        hessian = self.tied(
            gram[:, count:, count:] - cross.mT @ solved(normal, cross, np.asarray(free.any(axis=1))), linear
        )
        gradient = np.vecdot(left[:, count:], linear[:, self.owners]) @ self.ties.shapes
        return _Point(variables, linear, chi2, hessian, gradient)

    def minimise(self, effort: Effort) -> tuple[_Point, Array, Array, Array]:
        """The best point, the bounds that held, which fits converged, and their fall of chi-square."""
        size = self.ties.shapes.shape[1]
        widest = _padded([problem.bounds for problem in self.problems], size, 1.0)
        start = _padded([problem.start for problem in self.problems], size, 1.0).clip(*widest)
        reserve = _padded([problem.reserve for problem in self.problems], size, False)
        bounds, rows = np.where(reserve, start, widest), np.arange(len(start))
        point, damping = self.at(start, rows), np.full(len(rows), 1e-4)
        reach = np.full(start.shape, np.inf)  # damping does not restrain a variable whose slope vanishes
        initial, expected = point.chi2.copy(), self.data[0].size * self.problems[0].box.variance

        def step(limits: Array, rows: Array) -> tuple[Array, Array]:
            hessian, gradient = point.hessian[rows], point.gradient[rows]
            diagonals(hessian)[...] *= 1 + damping[rows, None]
            room = (limits[:, rows] - point.variables[rows]).clip(-reach[rows], reach[rows])
            move, _ = bounded(hessian, gradient, *room)
            return move, np.vecdot(move, 2 * gradient - times(point.hessian[rows], move))

        for _ in range(effort.rounds):
            scatter = np.maximum(point.chi2[rows] / expected, 1)
            move, promise = step(bounds, rows)
            (near,) = np.nonzero(reserve[rows].any(axis=1) & (promise < EVIDENCE * scatter))
            if len(near):
                wider_move, wider_promise = step(widest, rows[near])
                better = wider_promise - promise[near] > EVIDENCE * scatter[near]
                move[near[better]], promise[near[better]] = wider_move[better], wider_promise[better]
                released = rows[near[better]]
                bounds[:, released], reserve[released] = widest[:, released], False
            enough = effort.tolerance * scatter * np.minimum(scatter, 5)  # errors grow with the misfit
            enough = np.minimum(enough, effort.tolerance + 0.02 * point.chi2[rows])
            going = (abs(promise) > enough) & (damping[rows] < 1e6)
            rows, move, promise, enough = rows[going], move[going], promise[going], enough[going]
            if not len(rows):
                break
            trial = self.at((point.variables[rows] + move).clip(*bounds[:, rows]), rows)
            gain = (point.chi2[rows] - trial.chi2) / abs(promise)
            point.take(rows, trial, gain > 0)
            shortened = np.where(
                abs(move) > _LEAP * (bounds[1, rows] - bounds[0, rows]), 0.2 * abs(move), reach[rows]
            )
            reach[rows] = np.where(gain[:, None] > 0, 3 * reach[rows], shortened)
            raised = np.maximum(damping[rows] * np.where(gain > 0, 3, 8), 1e-3)
            damping[rows] = np.where(gain > 0.25, damping[rows] / np.where(gain > 0.6, 5, 1), raised)
            # A step that gains little but about what it promised is the last: the next would gain far less.
            rows = rows[(abs(gain - 1) > 0.3) | (promise > _LAST_STEP * enough)]
            if not len(rows):
                break
        return point, bounds, ~np.isin(np.arange(len(start)), rows), initial - point.chi2

    def covariances(self, point: _Point, bounds: Array, columns: list[Array]) -> tuple[Array, Array]:
        """Of the free variables, and of the areas at each step."""
        count, ties, gram = self.count, self.ties.shapes, gram_of(columns)
        normal = self.mixing.T @ gram[:, :count, :count] @ self.mixing
        low, high = self.linear_bounds[:, :, 0]
        inverse = self.mixing @ solved(normal, self.mixing.T, low < high)
        shadow = inverse @ gram[:, :count, count:]  # what the linear terms take of each derivative
        hessian = self.tied(gram[:, count:, count:] - gram[:, count:, :count] @ shadow, point.linear)
        free, identity = bounds[0] < bounds[1], np.eye(ties.shape[1])
        stiffness = bound_stiffness(point.variables, diagonals(solved(hessian, identity, free)), bounds)
        bread = solved(hessian + stiffness[:, None] * identity, identity, free)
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

    def misfits(self, columns: list[Array], linear: Array, residual: Array) -> tuple[Array, Array]:
        """`misfit` and `step_excess` of each solution."""
        heights = [abs(factor[:, : self.lines]) + 1e-100 for factor in columns]
        weights = [height / height.sum(axis=-1, keepdims=True) for height in heights]
        points = 1 / math.prod(np.vecdot(weight, weight) for weight in weights)
        variance, steps = self.problems[0].box.variance, residual.shape[1]
        chance = variance * (1.1 + 3 * np.sqrt(2 / np.maximum(points * variance, 1) / steps))
        by_step = projected(weights, residual**2) - chance[..., None]
        excess = by_step.mean(axis=-1).clip(0)
        squares = math.prod(
            np.vecdot(weight, height**2) for weight, height in zip(weights, heights, strict=True)
        )
        squares *= np.mean(linear[:, : self.lines] ** 2, axis=-1)
        return np.stack([excess, points, squares], axis=1), by_step.clip(0) * (excess > 0)[..., None]

    def solutions(self, effort: Effort) -> list[Solution]:
        point, bounds, converged, gains = self.minimise(effort)
        columns = self.columns(point.variables, np.arange(len(converged)))
        residual = self.data - combined(columns, point.linear)
        variables, areas = self.covariances(point, bounds, columns)
        shapes, (misfits, excesses) = (
            self.shapes(point.variables),
            self.misfits(columns, point.linear, residual),
        )
        errors = np.sqrt(np.vecdot(self.ties.shapes @ variables, self.ties.shapes).clip(0)).reshape(
            shapes.shape
        )
        low, high = (self.shapes(each.clip(-1e12, 1e12)) for each in bounds)
        confined = (shapes >= high)[..., :GAUSS] & (low < high)[..., :GAUSS]
        confined[..., POSITION] |= ((shapes <= low) & (low < high))[..., POSITION]
        solutions = []
        for row, problem in enumerate(self.problems):
            count = len(problem.ties.areas)
            own = slice(count)
            used = [*range(count), *range(self.lines, self.count + len(problem.ties.shapes))]
            solutions.append(
                Solution(
                    problem,
                    shapes[row, own],
                    point.linear[row, own] * problem.box.noise,
                    errors[row, own],
                    areas[row, :, own, own] * problem.box.noise**2,
                    residual[row],
                    float(np.vdot(residual[row], residual[row])),
                    tuple(factor[row] if count == self.lines else factor[row, used] for factor in columns),
                    misfits[row, :, own],
                    excesses[row, own],
                    bool(converged[row]),
                    math.sqrt(max(gains[row], 0)),
                    effort != THOROUGH or bool(confined[row].any()),
                )
            )
        return solutions


def _values(problem: Problem) -> int:
    return len(problem.ties.shapes) * sum(map(len, problem.box.spans)) * len(problem.box.data)


def _cost(problem: Problem) -> int:
    return _values(problem) * (len(problem.ties.shapes) + len(problem.box.spans[0]) // 4)


def _batches(problems: Sequence[Problem]) -> Iterator[list[int]]:
    """The indices of like problems, the largest last. Smaller ones join larger ones where that is cheaper."""
    alike = defaultdict(list)
    for index in sorted(range(len(problems)), key=lambda index: -len(problems[index].start)):
        alike[problems[index].box.spans, problems[index].degree].append(index)
    for members in alike.values():
        joined: list[list[int]] = []
        for _, (*equals,) in groupby(members, lambda index: len(problems[index].start)):
            if (
                joined
                and len(equals) * (_cost(problems[joined[-1][0]]) - _cost(problems[equals[0]])) < _OVERHEAD
            ):
                joined[-1] += equals
            else:
                joined.append(equals)
        for batch in joined:
            yield from (
                batch[part][::-1]
                for part in slices(len(batch), _VALUES_A_BATCH // _values(problems[batch[0]]))
            )


def solve(problems: Sequence[Problem], run: Map = map, effort: Effort = THOROUGH) -> list[Solution]:
    """The solution of each problem. The ties of one with fewer lines must be the start of those with more.

    Like problems are solved together, and `run` maps a function over those batches if they are large.
    """
    batches = list(_batches(problems))
    mapping = run if sum(map(_values, problems)) > _WORTH_THREADS else map
    results = mapping(lambda batch: _Batch([problems[index] for index in batch]).solutions(effort), batches)
    found: dict[int, Solution] = {}
    for batch, solutions in zip(batches, results, strict=True):
        found.update(zip(batch, solutions, strict=True))
    return [found[index] for index in range(len(problems))]
