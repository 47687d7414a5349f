"""Fitting free lines to a whole spectrum.

Each cluster is fitted to the spectrum less all other lines, independently of the other clusters, and this is
repeated until nothing moves. The boxes are tight while the lines are sought. At the end they widen where the
surroundings are plain noise, since a baseline that is known well makes the areas more precise.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.algebra import combined
from nmrlab.dsp.linefit.clusters import (
    Lines,
    Measured,
    box_of,
    clustered,
    places_about,
    problems_of,
    profiles_in,
)
from nmrlab.dsp.linefit.noise import Noise, step_levels
from nmrlab.dsp.linefit.problem import ROUGH, THOROUGH, Box, Effort, Solution, baseline_terms
from nmrlab.dsp.linefit.profile import profiled
from nmrlab.dsp.linefit.response import POSITION, WIDTH, spectrum_of
from nmrlab.dsp.linefit.result import Fitted, fitted, inflation
from nmrlab.dsp.linefit.search import Cluster, grown, heads_of, pruned, stray_lines, untangled, wanted_degree
from nmrlab.dsp.linefit.solver import Map, solve
from nmrlab.dsp.linefit.start import starting_lines

Wanted = Callable[[Array, Array], Array]

REACHES: tuple[tuple[float, ...], ...] = (
    (5.0, 30.0, 12.0),
    (3.5,),
)  # widths beyond the lines in 1D and in 2D: tight, then those to try
_MOST_SWEEPS, _SEARCHES = 6, 3
_FIRST = Effort(tolerance=10.0, rounds=3)
_MOST_POINTS = 768  # of a widened box
_SETTLED = 0.5  # errors


def is_noise(chi2: float, expected: float) -> bool:
    """Whether noise, whose level is only roughly known, explains a chi-square."""
    return chi2 < 1.15 * expected + 3 * math.sqrt(2 * expected)


def _is_quiet(fit: Solution) -> bool:
    """Whether the residual of a fit is noise all over its box."""
    return is_noise(fit.chi2, fit.residual.size * fit.problem.box.variance) and not fit.misfit[0].any()


def _is_settled(cluster: Cluster, pushes: Array) -> bool:
    """Whether another fit would change little: the box still suits the lines, and their neighbours lie still."""
    fit = cluster.fit
    return not fit.provisional and bool((pushes < _SETTLED * inflation(fit)).all())


class FreeFit(NamedTuple):
    """The lines, and for each the starting line that it is, and that of which it is a part; -1 for none."""

    lines: Fitted
    seeds: Array
    parts: Array


def _lines_of(clusters: Sequence[Cluster]) -> Lines:
    return Lines.joined([cluster.lines for cluster in clusters])


class _Job:
    def __init__(self, measured: Measured, shape: str, degree: int | None, wanted: Wanted, run: Map) -> None:
        self.values, self.responses, self.white = measured
        self.shape, self.degree, self.wanted, self.run = shape, degree, wanted, run
        self.reach, *self.wider = REACHES[len(self.responses) - 1]
        self.noise = Noise.roughly(self.values)
        self._last: tuple[Lines, Array] | None = None

    def residual(self, lines: Lines) -> Array:
        if self._last is None or self._last[0] is not lines:
            self._last = lines, self.values - spectrum_of(self.responses, lines.shapes, lines.areas)
        return self._last[1]

    def fit_all(self, trials: Sequence[tuple[Lines, Box]], effort: Effort = ROUGH) -> list[Cluster]:
        fits = solve(problems_of(trials, self.shape, self.degree), self.run, effort)
        return [Cluster(lines.as_in(fit), fit) for (lines, _), fit in zip(trials, fits, strict=True)]

    def sweep(
        self, groups: Sequence[Lines], residual: Array, reach: float, effort: Effort = THOROUGH
    ) -> list[Cluster]:
        """The fit of each group to the residual with its own lines put back."""
        places = [places_about(lines.shapes, self.responses, reach) for lines in groups]
        trials = [
            (
                lines,
                box_of(
                    residual, self.noise, place, combined(profiles, lines.areas), lines.shapes[:, 0, POSITION]
                ),
            )
            for lines, place, profiles in zip(groups, places, profiles_in(groups, places), strict=True)
        ]
        return self.fit_all(trials, effort)

    def roughly(self, lines: Lines) -> Lines:
        """The lines after a first, short fit, whose residual tells the noise."""
        groups = [lines[rows] for rows in clustered(lines, self.responses)[0]]
        lines = _lines_of(self.sweep(groups, self.residual(lines), self.reach, _FIRST))
        self.noise = Noise.of(self.residual(lines), self.white)
        return lines

    def with_strays(self, lines: Lines) -> Lines:
        """These lines, followed by any that stand alone in a 1D residual."""
        if len(self.responses) > 1:
            return lines
        residual = self.residual(lines)
        strays = stray_lines(residual, lines, self.responses[0], self.values - residual, self.noise)
        strays = strays[self.wanted(strays.shapes[..., POSITION], strays.shapes[..., WIDTH])]
        return Lines.joined([lines, strays]) if len(strays) else lines

    def with_baselines(self, clusters: list[Cluster]) -> list[Cluster]:
        """The clusters with a curved baseline where the evidence is for one."""
        if self.degree is not None or len(self.responses) > 1:
            return clusters
        trials = {
            index: (lines.all_with(degree=degree), fit.problem.box)
            for index, (lines, fit) in enumerate(clusters)
            if (degree := wanted_degree(fit)) > fit.problem.degree
        }
        better = dict(zip(trials, self.fit_all(list(trials.values())), strict=True))
        return [better.get(index, cluster) for index, cluster in enumerate(clusters)]

    def settled(self, lines: Lines, *, find: bool) -> list[Cluster]:
        """The clusters after sweeps over those that are still changing."""
        known: dict[tuple[int, ...], Cluster] = {}  # by the rows of its lines
        for sweep in range(_MOST_SWEEPS):
            searching, (members, pushes) = find and sweep < _SEARCHES, clustered(lines, self.responses)
            still, groups = [], []
            for rows in members:
                cluster = known.get(tuple(rows))
                if (
                    cluster
                    and _is_settled(cluster, pushes[rows])
                    and (not searching or cluster.lines.searched.all())
                ):
                    still.append(Cluster(cluster.lines.all_with(moved=0.0), cluster.fit))
                else:
                    groups.append(lines[rows].all_with(moved=0.0))
            if not groups:
                return still
            clusters = self.sweep(groups, self.residual(lines), self.reach)
            if sweep < _SEARCHES:
                clusters = untangled(clusters, self.fit_all)
            if searching:
                clusters = grown([*still, *clusters], self.fit_all)[len(still) :]
            if sweep < _MOST_SWEEPS - 2:
                # A lone line is judged only once its neighbours have had a thorough fit.
                clusters = pruned(clusters, self.fit_all, lone=sweep > 0) if find else clusters
                clusters = self.with_baselines(clusters)
            if not (clusters := still + clusters):
                break
            lines, ends = _lines_of(clusters), accumulate(len(cluster.lines) for cluster in clusters)
            known = {
                tuple(range(end - len(each.lines), end)): each
                for each, end in zip(clusters, ends, strict=True)
            }
            if find and not sweep:
                lines = self.with_strays(lines)
        return clusters

    def widened(self, clusters: list[Cluster]) -> list[Cluster]:
        """The clusters, each fitted in the widest box that holds nothing else."""
        clusters, lines = list(clusters), _lines_of(clusters)
        waiting = [index for index, (_, fit) in enumerate(clusters) if _is_quiet(fit)]
        for reach in self.wider:
            groups = {index: clusters[index].lines.all_with(degree=1) for index in waiting}
            groups = {
                index: group
                for index, group in groups.items()
                if self._is_clear(group, self.residual(lines), reach)
            }
            wide = self.sweep(list(groups.values()), self.residual(lines), reach) if groups else []
            for index, cluster in zip(groups, wide, strict=True):
                if _is_quiet(cluster.fit) and wanted_degree(cluster.fit) == cluster.fit.problem.degree:
                    clusters[index] = cluster
                    waiting.remove(index)
        return clusters

    def _is_clear(self, lines: Lines, residual: Array, reach: float) -> bool:
        """Whether the residual about lines is near enough to noise for a fit there to be worth trying."""
        box = box_of(residual, self.noise, places_about(lines.shapes, self.responses, reach))
        if len(box.spans[0]) > _MOST_POINTS:
            return False
        (terms,) = baseline_terms(box.spans, 1)
        left = box.data.T - terms.T @ np.linalg.lstsq(terms.T, box.data.T)[0]
        return bool(np.mean(left**2) < 2 * box.variance)


def fit_free(
    measured: Measured,
    positions: Array,
    widths: Array,
    kept: Array,
    *,
    shape: str = "voigt",
    degree: int | None = None,
    find: bool = True,
    wanted: Wanted,
    run: Map = map,
) -> FreeFit | None:
    """Fit lines that start at positions and widths (line, dimension), in points; None if none is left.

    With `find`, lines are added and those that are not `kept` may be dropped. Given positions and widths,
    `wanted` says which of them are worth a line that stands alone. `degree` is that of the baselines,
    or None to choose it.
    """
    levels = step_levels(measured.values)
    measured = measured._replace(values=measured.values / levels.reshape(-1, *[1] * len(measured.responses)))
    job = _Job(measured, shape, degree, wanted, run)
    lines = job.roughly(starting_lines(measured, positions, widths, kept, shape))
    if find and (more := job.with_strays(lines)) is not lines:
        lines = job.roughly(more)
    if not (clusters := job.settled(lines, find=find)):
        return None
    for _ in range(min(2, len(clusters)) if len(measured.responses) == 1 else 0):
        clusters = job.widened(clusters)
    heads = [heads_of(cluster) for cluster in clusters]
    seeds = [(lines.seed, lines.seed[own]) for (lines, _), own in zip(clusters, heads, strict=True)]
    return FreeFit(
        fitted(profiled([fit for _, fit in clusters]), heads, levels), *np.concatenate(seeds, axis=1)
    )
