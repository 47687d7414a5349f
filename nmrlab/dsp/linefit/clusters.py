"""Lines, the clusters in which they overlap, and the least-squares problem of each cluster."""

import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.noise import Noise
from nmrlab.dsp.linefit.problem import EVIDENCE, Box, Problem, Solution, Ties
from nmrlab.dsp.linefit.response import GAUSS, PARAMETERS, PHASE, POSITION, WIDTH, Response, Span

GAUSS_SHARES = {"lorentz": (0.0, 0.0), "gauss": (1.0, 1.0), "voigt": (0.0, 1.0)}
NARROWEST = 1e-3  # points
UNLIKE = 8.0  # lines whose widths differ by this factor hardly disturb each other
MOST_LINES = 12  # in a cluster

_OVERLAP = (0.03, 0.15)  # that joins lines in 1D, where they also compete for the baseline, and in 2D
_NEIGHBOURS = 48  # along dimension 1, that are tested for overlap
_POINTS_A_WIDTH = 5.5  # left at least where neighbouring points are averaged
_ACCURACY = (
    2e-5  # of the model, and of single precision: the noise counts as this much of a box's top at least
)


class Measured(NamedTuple):
    """A real spectrum as (step, dimension 1[, dimension 2]). `white` says that it was made without a window."""

    values: Array
    responses: tuple[Response, ...]
    white: bool


@dataclass(frozen=True)
class Lines:
    """One row a line. `shapes` is (line, dimension, 4) as in `response`, and `areas` is (line, step)."""

    shapes: Array
    areas: Array
    seed: Array  # the starting line that it stems from, or -1
    kept: Array  # whether it stays even without evidence
    degree: Array  # of the baseline under it
    turned: Array  # whether there is evidence for its phase
    searched: Array  # whether the last search of its cluster changed nothing
    moved: Array  # how much the last fit changed its cluster, in noise

    @classmethod
    def starting(cls, shapes: Array, areas: Array, kept: Array) -> Self:
        no = np.zeros(len(kept), bool)
        return cls(
            shapes, areas, np.arange(len(kept)), kept, np.ones(len(kept), int), no, no, np.zeros(len(kept))
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            *(
                np.concatenate(columns)
                for columns in zip(*(vars(part).values() for part in parts), strict=True)
            )
        )

    def __len__(self) -> int:
        return len(self.seed)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def all_with(self, **values: Any) -> Self:
        """A copy in which every line has these values."""
        return replace(self, **{name: np.full(len(self), value) for name, value in values.items()})

    def as_in(self, solution: Solution) -> Self:
        """These lines with the parameters of their fit."""
        turned = np.full(len(self), phase_evidence(solution) >= EVIDENCE / 2)
        return replace(
            self,
            shapes=solution.shapes,
            areas=solution.areas,
            turned=turned,
            moved=self.moved + solution.moved,
        )


def phase_evidence(solution: Solution) -> float:
    """The rise of chi-square if a cluster's phases were zero."""
    pairs = zip(
        solution.shapes[0, :, PHASE].tolist(), solution.shape_errors[0, :, PHASE].tolist(), strict=True
    )
    return sum((phase / error) ** 2 for phase, error in pairs if error) / solution.scatter


def seen_widths(shapes: Array, responses: Sequence[Response]) -> Array:
    """Widths (line, dimension) with what truncation adds."""
    return np.hypot(shapes[..., WIDTH], [response.resolution for response in responses])


def overlap(one: Array, other: Array, responses: Sequence[Response]) -> Array:
    """About the correlation of the spectra of lines, from their shapes; wiggles count by their envelope."""
    durations = np.array([response.duration for response in responses])
    widths = seen_widths(one, responses), seen_widths(other, responses)
    distance = abs(one[..., POSITION] - other[..., POSITION])
    tails = 1 / (1 + distance**2 / (widths[0] * widths[1]))
    decay = np.pi * (one[..., WIDTH] + other[..., WIDTH]) * durations
    wiggles = np.exp(-decay) * (1 + decay) / (1 + 2 * np.pi * distance * durations)
    alike = (widths[0] < UNLIKE * widths[1]) & (widths[1] < UNLIKE * widths[0])
    return (np.maximum(tails, wiggles) * alike).prod(axis=-1)


def _neighbours(lines: Lines, responses: Sequence[Response]) -> tuple[Array, Array]:
    """Pairs of lines (pair, 2) that are near along dimension 1, and their overlap."""
    order = np.argsort(lines.shapes[:, 0, POSITION])
    ranks, ahead = np.nonzero(np.add.outer(np.arange(len(order)), np.arange(1, _NEIGHBOURS)) < len(order))
    pairs = np.stack([order[ranks], order[ranks + ahead + 1]], axis=1)
    return pairs, overlap(lines.shapes[pairs[:, 0]], lines.shapes[pairs[:, 1]], responses)


def clustered(lines: Lines, responses: Sequence[Response]) -> tuple[list[list[int]], Array]:
    """The groups of lines that overlap, of which one that would be too large is cut at its weakest links.

    The second result says how far the last moves of lines in other groups push each line, in noise.
    """
    pairs, strengths = _neighbours(lines, responses)
    linked = np.flatnonzero(strengths > _OVERLAP[len(responses) - 1])
    groups, widths = (
        [[line] for line in range(len(lines))],
        seen_widths(lines.shapes, responses)[:, 0].tolist(),
    )
    for one, other in pairs[linked[np.argsort(-strengths[linked])]].tolist():
        if groups[one] is groups[other] or len(both := sorted(groups[one] + groups[other])) > MOST_LINES:
            continue
        if max(own := [widths[line] for line in both]) < 1.5 * UNLIKE * min(own):
            for line in both:
                groups[line] = both
    leaders, pushes = np.array([group[0] for group in groups]), np.zeros(len(lines))
    strengths *= leaders[pairs[:, 0]] != leaders[pairs[:, 1]]
    np.maximum.at(pushes, pairs, strengths[:, None] * lines.moved[pairs[:, ::-1]])
    return [group for line, group in enumerate(groups) if line == group[0]], pushes


def _rounded_up(points: float, coarse: bool) -> int:
    """The next of 32, 48, 64, 96, ..., or of 32, 64, ...: few sizes make for large batches."""
    power = 1 << max(5, math.ceil(math.log2(max(points, 1))))
    return power * 3 // 4 if not coarse and power > 32 and points <= power * 3 // 4 else power


def places_about(shapes: Array, responses: Sequence[Response], reach: float) -> list[tuple[int, Span]]:
    """For each dimension, the first point and the span that go `reach` widths beyond lines."""
    places = []
    for response, (positions, widths, *_) in zip(responses, shapes.transpose(1, 2, 0).tolist(), strict=True):
        widths = [max(width, 2 * response.resolution) for width in widths]
        margins = [reach * math.sqrt(width * min(widths)) + (width - min(widths)) / 2 for width in widths]
        first = max(0, min(map(operator.sub, positions, margins)))
        last = min(response.length, max(map(operator.add, positions, margins)))
        group = 1 << int(math.log2(max(1, min(min(widths) / _POINTS_A_WIDTH, response.length / 32))))
        size = min(_rounded_up((last - first) / group, len(responses) > 1), response.length // group) * group
        corner = min(max(round((first + last - size) / 2), 0), response.length - size) // group * group
        places.append((corner, response.span(((0, size),), group)))
    return places


def profiles_in(groups: Sequence[Lines], places: Sequence[Sequence[tuple[int, Span]]]) -> list[list[Array]]:
    """The profiles of each group's lines in each dimension of its place. Those of one span are made together."""
    members = defaultdict(list)
    for index, place in enumerate(places):
        for dim, (_, span) in enumerate(place):
            members[dim, span].append(index)
    profiles: list[list[Array]] = [[] for _ in groups]
    for (dim, span), indices in sorted(members.items(), key=lambda item: item[0][0]):
        shapes = np.concatenate([groups[index].shapes[:, dim] for index in indices])
        counts = [len(groups[index]) for index in indices]
        shapes[:, POSITION] -= np.repeat([places[index][dim][0] for index in indices], counts)
        made = span.profiles(shapes)
        for index, count, end in zip(indices, counts, accumulate(counts), strict=True):
            profiles[index].append(made[end - count : end])
    return profiles


def box_of(
    values: Array,
    noise: Noise,
    place: Sequence[tuple[int, Span]],
    added: Array | float = 0.0,
    at: Array | None = None,
) -> Box:
    """The box of `values` that has a first point and a span in each dimension, with something added.

    Its noise is that `at` some points of dimension 1, or else that of the whole box.
    """
    corner, spans = zip(*place, strict=True)
    data = values[(slice(None), *(slice(first, first + span.extent) for first, span in place))]
    for axis, span in enumerate(spans, 1):
        if len(span) < span.extent:
            taken = data.take(span.indices, axis)
            data = taken.reshape(*data.shape[:axis], -1, span.group, *data.shape[axis + 1 :]).mean(axis + 1)
    data = data + added
    factors, correlations = zip(*(noise.along(dim, span) for dim, span in enumerate(spans)), strict=True)
    levels = noise.levels.take(
        corner[0] + spans[0].indices if at is None else at.round().astype(int), mode="clip"
    )
    level = max(float(levels.sum()) / len(levels), _ACCURACY * float(abs(data).max())) or 1.0
    level *= math.sqrt(math.prod(factors))
    return Box(spans, np.array(corner), data / level, level, correlations)


@lru_cache(maxsize=64)
def _one_phase(count: int, ndim: int) -> tuple[Ties, Array, Array]:
    """The ties that give all lines one phase a dimension, the parameters that are variables, and which are phases."""
    source = np.arange(count * ndim * PARAMETERS).reshape(count, ndim, PARAMETERS)
    source[..., PHASE] = source[0, :, PHASE]
    variables = np.unique(source)
    return (
        Ties((source.reshape(-1, 1) == variables).astype(float), np.eye(count)),
        variables,
        variables % PARAMETERS == PHASE,
    )


def problems_of(trials: Sequence[tuple[Lines, Box]], shape: str, degree: int | None) -> list[Problem]:
    """The fits of free lines. Each may move by a width, and in a single spectrum it keeps its sign."""
    if not trials:
        return []
    lines, counts = Lines.joined([group for group, _ in trials]), [len(group) for group, _ in trials]
    start, ndim = lines.shapes, lines.shapes.shape[1]
    start[~lines.turned, :, PHASE] = 0
    sizes = [
        [box.corner, *zip(*((span.extent, span.group) for span in box.spans), strict=True)]
        for _, box in trials
    ]
    corners, extents, groups = np.repeat(np.array(sizes), counts, axis=0).swapaxes(0, 1)
    leeway = np.maximum(start[..., WIDTH], 2.5)
    low, high = bounds = np.empty((2, *start.shape))
    low[..., POSITION] = np.maximum(start[..., POSITION] - leeway, corners - 0.5)
    high[..., POSITION] = np.minimum(start[..., POSITION] + leeway, corners + extents - 0.5)
    low[..., WIDTH], high[..., WIDTH] = (
        np.where(groups > 1, 2 * groups, NARROWEST),
        np.minimum(4 * leeway, extents / 2),
    )
    low[..., GAUSS], high[..., GAUSS] = GAUSS_SHARES[shape]
    low[..., PHASE], high[..., PHASE] = -np.inf, np.inf
    area_bounds = np.full((2, len(lines)), [[-np.inf], [np.inf]])
    if lines.areas.shape[1] == 1:
        area_bounds[np.signbit(lines.areas[:, 0]).astype(int), np.arange(len(lines))] = 0
    weights, problems = (abs(lines.areas).max(axis=1) * lines.turned).tolist(), []
    for (group, box), count, end in zip(trials, counts, accumulate(counts), strict=True):
        rows, (ties, variables, phases) = slice(end - count, end), _one_phase(count, ndim)
        strongest = max(range(end - count, end), key=weights.__getitem__)
        start[rows, :, PHASE] = start[strongest, :, PHASE]
        if count > 2:  # lest a line among many grow into their baseline
            typical = np.sort(leeway[rows], axis=0)[count // 2]
            high[rows, :, WIDTH] = np.minimum(
                high[rows, :, WIDTH], np.maximum(4 * typical, 1.001 * leeway[rows])
            )
        problems.append(
            Problem(
                box,
                max(group.degree.tolist()) if degree is None else degree,
                ties,
                start[rows].take(variables),
                bounds[:, rows].reshape(2, -1).take(variables, axis=1),
                area_bounds[:, rows],
                phases & (not weights[strongest]),
            )
        )
    return problems
