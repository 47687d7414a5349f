"""Fitting the lines of prior knowledge, all in one problem (as AMARES does: Vanhamme et al. 1997)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.clusters import GAUSS_SHARES, NARROWEST, Measured, box_of
from nmrlab.dsp.linefit.free import REACHES, is_noise
from nmrlab.dsp.linefit.noise import Noise, step_levels
from nmrlab.dsp.linefit.prior import SHAPE_FIELDS, Known, Prior, field_name, multiplets, variables_of
from nmrlab.dsp.linefit.problem import ROUGH, THOROUGH, Box, Problem, Solution, Ties
from nmrlab.dsp.linefit.response import GAUSS, PARAMETERS, PHASE, POSITION, WIDTH, Response, Span, spectrum_of
from nmrlab.dsp.linefit.result import Fitted, Grid, columns_of, fitted
from nmrlab.dsp.linefit.search import wanted_degree
from nmrlab.dsp.linefit.solver import solve
from nmrlab.dsp.linefit.start import matched_width
from nmrlab.errors import ParameterError

_LEEWAY = 4.0  # widths that a line without bounds may move
_GROWTH = 10.0  # of a width without bounds
_CONTRADICTION = 3.0  # errors
_FEWEST_POINTS = 8


class TiedFit(NamedTuple):
    """The lines in the prior's order, and what ended on a bound.

    `narrowed` has the labels of the lines whose lower bound on the width gave way.
    """

    labels: list[str]
    lines: Fitted
    bounded: list[str]
    narrowed: list[str]


class Layout:
    """The variables of all fields side by side, in the prior's units. The last is the constant 1."""

    def __init__(self, prior: Prior, measured: Measured, grids: Sequence[Grid], shape: str) -> None:
        self.labels, self.ndim = list(prior), len(grids)
        prior = {label: dict(line) for label, line in prior.items()}
        self.common = [self._share_phase(prior, field_name("phase", dim)) for dim in range(self.ndim)]
        if shape != "voigt":
            for line in prior.values():
                line |= {
                    field_name("gauss", dim): Known(None, *GAUSS_SHARES[shape]) for dim in range(self.ndim)
                }
        self.fields = {
            (dim, index): variables_of(prior, field_name(field, dim), grid.frequency)
            for dim, grid in enumerate(grids)
            for index, field in enumerate(SHAPE_FIELDS)
        }
        self.areas = variables_of(prior, "area", 1.0)
        positions = self._positions(measured, grids)
        for dim, grid in enumerate(grids):
            self._complete(dim, grid, measured, positions)
        edges = np.cumsum([0, *(len(field.lines) for field in self.fields.values())])
        self.places = dict(zip(self.fields, map(slice, edges, edges[1:]), strict=True))
        matrix = np.zeros((len(prior), self.ndim, PARAMETERS, edges[-1] + 1))
        for (dim, index), field in self.fields.items():
            unit = grids[dim].units[index]
            matrix[:, dim, index, self.places[dim, index]] = field.matrix / unit
            matrix[:, dim, index, -1] = (field.offset - grids[dim].first * (index == POSITION)) / unit
        self.ties = Ties(
            matrix.reshape(-1, edges[-1] + 1), np.column_stack([self.areas.matrix, self.areas.offset])
        )
        self.start = np.concatenate([*(field.start for field in self.fields.values()), [1]])
        self.bounds = np.hstack([*(field.bounds for field in self.fields.values()), np.ones((2, 1))])
        self.reserve = np.zeros(len(self.start), bool)
        for dim, first in enumerate(self.common):
            self.reserve[self.places[dim, PHASE]] = np.equal(self.fields[dim, PHASE].lines, first)

    def _share_phase(self, prior: Prior, field: str) -> int:
        """Tie the phases of which nothing is said to the first of them, and return that line or -1."""
        silent = [label for label, line in prior.items() if line[field] == Known()]
        for label in silent[1:]:
            prior[label][field] = Known(silent[0])
        return self.labels.index(silent[0]) if silent else -1

    def _positions(self, measured: Measured, grids: Sequence[Grid]) -> Array:
        columns = []
        for dim, (grid, response) in enumerate(zip(grids, measured.responses, strict=True)):
            field = self.fields[dim, POSITION]
            ppm = field.matrix @ field.start + field.offset
            columns.append((ppm - grid.first) / grid.step)
            if (outside := (columns[-1] < 0) | (columns[-1] > response.length - 1)).any():
                raise ParameterError(
                    f"{self.labels[outside.argmax()]} in the prior lies at {ppm[outside][0]:g} ppm, outside "
                    f"the spectrum ({grid.first:.2f} to {grid.first + grid.step * response.length:.2f} ppm). "
                    "Check the reference."
                )
        return np.column_stack(columns)

    def _complete(self, dim: int, grid: Grid, measured: Measured, positions: Array) -> None:
        """Fill in the starts and bounds that were not given."""
        ppm, width, gauss, phase = (self.fields[dim, index] for index in range(PARAMETERS))
        if np.isnan(width.start).any():
            matched = [matched_width(measured, position, dim) for position in positions]
            width.start[np.isnan(width.start)] = (
                np.quantile(matched, 0.25) * grid.hertz
            )  # neighbours add to it
        gauss.start[np.isnan(gauss.start)], phase.start[np.isnan(phase.start)] = 0.2, 0
        np.clip(gauss.bounds, 0, 1, out=gauss.bounds)
        np.maximum(width.bounds, NARROWEST * grid.hertz, out=width.bounds)
        np.maximum(width.floors, NARROWEST * grid.hertz, out=width.floors)
        np.clip(width.start, *width.bounds, out=width.start)
        if ((widths := width.matrix @ width.start + width.offset) <= 0).any():
            raise ParameterError(f"The width of {self.labels[widths.argmin()]} in the prior must be above 0.")
        seen = np.maximum(widths, 2 * measured.responses[dim].resolution * grid.hertz)
        width.bounds[1] = np.where(np.isinf(width.bounds[1]), _GROWTH * seen[width.lines], width.bounds[1])
        leeway = _LEEWAY * seen[ppm.lines] / grid.frequency * np.c_[[-1, 1]]
        ppm.bounds[...] = np.where(np.isinf(ppm.bounds), ppm.start + leeway, ppm.bounds)
        phase.bounds[:, np.diff(phase.bounds, axis=0)[0] >= 360] = [[-np.inf], [np.inf]]

    def shapes(self, variables: Array) -> Array:
        return (self.ties.shapes @ variables).reshape(len(self.labels), self.ndim, PARAMETERS)

    def variables(self, fit: Solution) -> Array:
        return np.linalg.lstsq(self.ties.shapes[:, :-1], fit.shapes.ravel() - self.ties.shapes[:, -1])[0]

    def problem(self, box: Box, degree: int, earlier: Solution | None) -> Problem:
        start, reserve = self.start.copy(), self.reserve
        if earlier is not None:
            start[:-1] = self.variables(earlier)
            reserve = reserve & (abs(start) < 1e-9)
        elif self.ndim == 1 and abs(turn := self._turn(box)) > 20:
            start[self.places[0, PHASE]] += turn
            reserve = np.zeros_like(reserve)
        return Problem(
            box,
            degree,
            self.ties,
            start,
            self.bounds,
            np.hstack([self.areas.bounds, np.ones((2, 1))]),
            reserve,
        )

    def _turn(self, box: Box) -> float:
        """The degrees by which the strong lines of a 1D spectrum are out of their starting phase."""
        shapes = self.shapes(self.start)[:, 0]
        shapes[:, POSITION] -= box.corner[0]
        slopes = box.spans[0].slopes(shapes)
        lines = slopes[:, 0] + 1j * slopes[:, 1 + PHASE]
        products = (
            (lines - lines.mean(axis=1, keepdims=True)) @ box.data.T / np.linalg.norm(lines, axis=1)[:, None]
        )
        if (self.areas.bounds[0] >= 0).all():
            return float(np.angle(np.sum(products * abs(products)), deg=True))
        return float(np.angle(np.sum(products**2), deg=True)) / 2

    def narrowed(self, fit: Solution) -> list[str]:
        """Lower to their floors the bounds on the widths of a fit that the data contradict, and name those lines."""
        field, place, bounds = self.fields[0, WIDTH], self.places[0, WIDTH], self.bounds.copy()
        pressed = (self.variables(fit)[place] < field.bounds[0] + 1e-7) & (field.floors < field.bounds[0])
        if not pressed.any():
            return []
        bounds[0, place][pressed] = field.floors[pressed]
        (freer,) = solve(
            [self.problem(fit.problem.box, fit.problem.degree, fit)._replace(bounds=bounds)], effort=ROUGH
        )
        widths, errors = (each[field.lines, 0, WIDTH] for each in (freer.shapes, freer.shape_errors))
        wrong = pressed & (fit.shapes[field.lines, 0, WIDTH] - widths > _CONTRADICTION * errors)
        self.bounds[0, place][wrong] = field.bounds[0, wrong] = field.floors[wrong]
        return [self.labels[line] for line in np.array(field.lines)[wrong]]

    def bounded(self, fit: Solution) -> list[str]:
        """The names of the variables that ended on a bound, other than the limits of the Voigt shape."""
        values, names = self.variables(fit), []
        for (dim, index), field in self.fields.items():
            on_bound = (
                np.isclose(values[self.places[dim, index]], field.bounds, rtol=0, atol=1e-7).sum(axis=0) == 1
            )
            if index != GAUSS:
                name = field_name(SHAPE_FIELDS[index], dim)
                names += [f"{name} of {self.labels[line]}" for line in np.array(field.lines, int)[on_bound]]
        return names


def within(positions: Array, low: Array, high: Array) -> Array:
    """Which positions (line, dimension) lie in one of the regions that have these limits (..., region, dimension)."""
    inside: Any = (positions[:, None] >= low) & (positions[:, None] <= high)
    return inside.all(axis=2).any(axis=1)


def place_of(response: Response, intervals: Array, *, joined: bool) -> tuple[int, Span]:
    """The first point and the span that cover intervals (interval, 2); without gaps if `joined`."""
    stretches: list[list[int]] = []
    for first, end in sorted(np.rint(intervals).clip(0, response.length).astype(int).tolist()):
        if stretches and (joined or first <= stretches[-1][1]):
            stretches[-1][1] = max(stretches[-1][1], end)
        else:
            stretches.append([first, end])
    if min(end - first for first, end in stretches) < _FEWEST_POINTS:
        raise ParameterError(f"A region holds fewer than {_FEWEST_POINTS} points of the spectrum. Widen it.")
    corner = stretches[0][0]
    return corner, response.span(tuple((first - corner, end - corner) for first, end in stretches))


def fit_tied(
    measured: Measured,
    grids: Sequence[Grid],
    prior: Prior,
    *,
    shape: str = "voigt",
    degree: int | None = None,
    regions: Array | None = None,
) -> TiedFit:
    """Fit the lines of a prior to `regions` (region, dimension, first and last point), or to their surroundings.

    `degree` is that of the baseline, or None to choose it.
    """
    levels = step_levels(measured.values)
    if any(math.isfinite(limit) and limit for line in prior.values() for limit in line["area"][1:3]):
        levels = np.ones_like(levels)  # the bounds hold for every step as they are
    values = measured.values / levels.reshape(-1, *[1] * len(grids))
    layout, responses = Layout(prior, measured, grids, shape), measured.responses
    shapes = layout.shapes(layout.start)
    if regions is not None:
        positions = shapes[..., POSITION]
        covered = within(positions, regions[..., 0], regions[..., 1])
        if not covered.all():
            raise ParameterError(
                f"{layout.labels[covered.argmin()]} in the prior lies in none of the regions. Widen them."
            )

    def fit_within(reach: float, noise: Noise, degree: int, earlier: Solution | None) -> Solution:
        places = []
        for dim, response in enumerate(responses):
            own = (shapes if earlier is None else earlier.shapes)[:, dim]
            margins = reach * np.maximum(own[:, WIDTH, None], 2.5 * response.resolution) * [-1, 1]
            intervals = own[:, POSITION, None] + margins if regions is None else regions[:, dim] + [0, 1]
            places.append(place_of(response, intervals, joined=len(responses) > 1))
        return solve(
            [layout.problem(box_of(values, noise, places), degree, earlier)],
            effort=THOROUGH if earlier else ROUGH,
        )[0]

    tight, *wider = REACHES[len(responses) - 1]
    lowest = 1 if degree is None else degree
    fit = fit_within(tight, Noise.roughly(values), lowest, None)
    noise = Noise.of(values - spectrum_of(responses, fit.shapes, fit.areas), measured.white)
    fit = fit_within(tight, noise, lowest, fit)
    for reach in wider if regions is None else ():
        wide = fit_within(reach, noise, lowest, fit)
        added = (wide.residual.size - fit.residual.size) * wide.problem.box.variance
        if added > 0 and is_noise(wide.chi2 - fit.chi2, added) and wanted_degree(wide) == lowest:
            fit = wide
            break
    else:
        if degree is None and (wanted := wanted_degree(fit)) > lowest:
            fit = fit_within(tight, noise, wanted, fit)
    if narrowed := layout.narrowed(fit):
        (fit,) = solve([layout.problem(fit.problem.box, fit.problem.degree, fit)])
    return TiedFit(
        layout.labels, fitted([fit], [multiplets(layout.labels)], levels), layout.bounded(fit), narrowed
    )


def tied_columns(fit: TiedFit, grids: Sequence[Grid]) -> dict[str, Array]:
    """The columns of the lines, with their labels."""
    return {"label": np.array(fit.labels), **columns_of(fit.lines, grids)}
