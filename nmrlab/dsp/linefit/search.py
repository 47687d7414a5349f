"""Deciding how many lines a cluster has: trials with a line more or fewer, judged by the fall of chi-square."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.hsvd import hsvd
from nmrlab.dsp.linefit.algebra import gram_of, projected
from nmrlab.dsp.linefit.clusters import Lines, overlap, phase_evidence, seen_widths
from nmrlab.dsp.linefit.noise import Noise
from nmrlab.dsp.linefit.problem import EVIDENCE, Box, Solution, baseline_terms
from nmrlab.dsp.linefit.response import GAUSS, PARAMETERS, PHASE, POSITION, WIDTH, Response
from nmrlab.dsp.linefit.result import inflation
from nmrlab.errors import collecting_warnings

_LINE_EVIDENCE = (20.0, 28.0)  # in 1D and 2D: noise alone gains this beside about one line in a thousand
_CLOSEST = 0.35  # widths: two lines nearer than this are one line of another shape
_DISTINCT = 0.9  # widths
_DISTINCT_HEIGHT, _LEAST_HEIGHT = 0.03, 0.003  # of the cluster's tallest line
_EXPLAINED = 10.0  # what a line removes of the misfit, over what it leaves
_NESTED = 4.0  # a line may lie right on top of one that is this much wider
_DOUBTFUL = 4.0  # errors: a line with a larger area than this needs no trial
_PART = 1.2  # widths: a new line this near to a starting line is a part of its peak
_STRAY_EVIDENCE = 6.0  # times the noise
_FEW = 4  # lines, up to which a split is tried to both sides
_LIKE_WIDTHS = 6.0  # chi-square that lines side by side may lose to a narrow line on a wide one
_SMALL_PHASE = 0.3  # radians
_ROUNDS = 3
_MOST_FOR_HSVD = 8  # lines
_HIGHEST_DEGREE = 3


class Cluster(NamedTuple):
    lines: Lines
    fit: Solution


Fitter = Callable[[Sequence[tuple[Lines, Box]]], list[Cluster]]


def _threshold(base: float, fit: Solution) -> float:
    """In a series every further step brings one more area."""
    more = fit.areas.shape[1] - 1
    return base + more + 4 * math.sqrt(2 * more)


def _cost(fit: Solution) -> float:
    return fit.chi2 + min(phase_evidence(fit), EVIDENCE)


def _fitted_space(fit: Solution) -> tuple[list[Array], Array]:
    """The columns that were free in a fit, and the matrix that makes them orthonormal."""
    free = fit.shape_errors.ravel() > 0
    used = np.concatenate([np.ones(len(fit.columns[0]) - len(free), bool), free])
    columns = [factor[used] for factor in fit.columns]
    gram = gram_of(columns)
    scale = np.diag(gram).clip(1e-300) ** -0.5
    values, vectors = np.linalg.eigh(gram * scale * scale[:, None])
    return columns, (vectors * scale[:, None])[:, values > 1e-9] / np.sqrt(values[values > 1e-9])


def _scores(fit: Solution, space: tuple[list[Array], Array], extra: Sequence[Array]) -> tuple[Array, Array]:
    """For every product of one extra row a dimension: the gain in chi-square if it were added, and its weights."""
    columns, whitener = space
    first, *second = (rows @ factor.T for rows, factor in zip(extra, columns, strict=True))
    shares = (first[:, None] * second[0] if second else first) @ whitener
    products = extra[0] @ fit.residual @ extra[1].T if second else fit.residual @ extra[0].T
    products = np.moveaxis(products, 0, -1) - shares @ (whitener.T @ projected(columns, fit.residual))
    norms = [np.vecdot(rows, rows) for rows in extra]
    apart = (np.outer(*norms) if second else norms[0]) * (1 + 1e-4) - np.vecdot(shares, shares)
    return np.vecdot(products, products) / apart, products / apart[..., None]


def wanted_degree(fit: Solution) -> int:
    """The degree of a 1D baseline for which there is evidence."""
    degree, spans = fit.problem.degree, fit.problem.box.spans
    if len(spans) > 1 or degree >= _HIGHEST_DEGREE:
        return degree
    rows = baseline_terms(spans, _HIGHEST_DEGREE)[0]
    rows = rows.reshape(len(spans[0].stretches), -1, rows.shape[-1])[:, degree - _HIGHEST_DEGREE :]
    gains = _scores(fit, _fitted_space(fit), [rows.reshape(-1, rows.shape[-1])])[0].reshape(len(rows), -1)
    (wanted,) = np.nonzero(gains.max(axis=0) > _threshold(EVIDENCE, fit) * fit.scatter)
    return degree + 1 + int(wanted[0]) if len(wanted) else degree


def _heights(fit: Solution) -> Array:
    tops = math.prod(abs(factor[: len(fit.areas)]).max(axis=1) for factor in fit.columns)
    return abs(fit.areas).max(axis=1) * tops


def _separations(fit: Solution) -> Array:
    """The distance between every two lines, in their mean width."""
    positions = fit.shapes[..., POSITION]
    widths = seen_widths(fit.shapes, [span.response for span in fit.problem.box.spans])
    distances = np.linalg.norm(2 * (positions[:, None] - positions) / (widths[:, None] + widths), axis=-1)
    nested = (widths[:, None] > _NESTED * widths).all(axis=-1)
    distances = np.where(nested | nested.T, distances.clip(_CLOSEST), distances)
    np.fill_diagonal(distances, np.inf)
    return distances


def _appended(lines: Lines, shapes: Array, areas: Array) -> Lines:
    return Lines.joined(
        [lines, replace(lines[:1], shapes=shapes[None], areas=areas[None]).all_with(seed=-1, kept=False)]
    )


def _from_residual(cluster: Cluster, others: Array) -> Iterator[Lines]:
    """Trials with a line where the residual speaks most for one, and with the nearest line split in two.

    A place that overlaps more with one of the `others`, the shapes of all lines, is left to that one's cluster.
    """
    lines, fit = cluster
    box, space = fit.problem.box, _fitted_space(fit)
    responses = [span.response for span in box.spans]
    typical = fit.shapes[_heights(fit).argmax()].copy()
    typical[:, POSITION] = [span.points[len(span) // 2] for span in box.spans]
    best = _threshold(EVIDENCE, fit) * fit.scatter
    found = None
    for factor in (0.35, 0.8) if len(box.spans) == 1 else (0.8,):
        shapes = typical.copy()
        shapes[:, WIDTH] = np.maximum(
            factor * typical[:, WIDTH], [2.0 * (span.group - 1) for span in box.spans]
        )
        shifted = []
        for span, shape in zip(box.spans, shapes, strict=True):
            padded = np.zeros(2 * len(span) - 1)
            padded[len(span) - 1 - len(span) // 2 :][: len(span)] = span.profiles(shape)
            shifted.append(sliding_window_view(padded, len(span))[::-1].copy())
        gains, weights = _scores(fit, space, shifted)
        places = np.argwhere(gains > best)
        trials = np.repeat(shapes[None], len(places), axis=0)
        for dim, span in enumerate(box.spans):
            trials[:, dim, POSITION] = box.corner[dim] + span.points[places[:, dim]]
        own = overlap(trials[:, None], fit.shapes, responses)
        owner, areas = own.argmax(axis=1), weights[tuple(places.T)] * box.noise
        near = others[
            abs(others[:, 0, POSITION] - box.corner[0] - box.spans[0].extent / 2) < box.spans[0].extent
        ]
        rivals = overlap(trials[:, None], near, responses).max(axis=1, initial=0)
        own = own.max(axis=1)
        allowed = (own > rivals) & ((np.vecdot(areas, fit.areas[owner]) > 0) | (own < 0.1))
        if allowed.any():
            choice = np.where(allowed, gains[tuple(places.T)], 0).argmax()
            best, found = (
                gains[tuple(places[choice])],
                (trials[choice], areas[choice], owner[choice], own[choice]),
            )
    if found is None:
        return
    shapes, areas, parent, closeness = found
    yield _appended(lines, shapes, areas)
    if closeness > 0.2:
        yield from _splits(
            _appended(lines, fit.shapes[parent], fit.areas[parent]),
            parent,
            -1,
            shapes[:, POSITION],
            responses,
        )


def _splits(
    lines: Lines, parent: int, other: int, towards: Array, responses: Sequence[Response]
) -> Iterator[Lines]:
    """Trials in which the `other` line is a shoulder of its parent: towards a position, and among few also away."""
    widths = seen_widths(lines.shapes[parent], responses)
    direction = (towards - lines.shapes[parent, :, POSITION]) / widths + 1e-6
    direction /= np.linalg.norm(direction)
    if abs(lines.shapes[0, :, PHASE]).max() < _SMALL_PHASE:  # a shoulder passes for that
        lines = lines.all_with(turned=False)
    for side in (direction, -direction) if len(lines) <= _FEW else (direction,):
        pair, shapes = [parent, other], lines.shapes.copy()
        shapes[other] = shapes[parent]
        shapes[pair, :, POSITION] += np.outer([-0.1, 0.55], side * widths)
        shapes[pair, :, WIDTH] *= 1 - 0.3 * abs(side)
        shapes[pair, :, GAUSS] = 0.1
        yield replace(lines, shapes=shapes)


def untangled(clusters: list[Cluster], fit_all: Fitter) -> list[Cluster]:
    """The clusters after trying side by side a narrow line that sits on a wide one: a common false minimum."""
    clusters, owners, trials = list(clusters), [], []
    for index, (lines, fit) in enumerate(clusters):
        if not 1 < len(lines) <= _FEW or lines.searched.all():
            continue
        responses, separations = [span.response for span in fit.problem.box.spans], _separations(fit)
        sizes = seen_widths(fit.shapes, responses).prod(axis=1)
        narrow, wide = sorted(divmod(int(separations.argmin()), len(lines)), key=sizes.__getitem__)
        if separations.min() < _DISTINCT and sizes[wide] > 1.8 * sizes[narrow]:
            shapes = (
                lines.shapes.copy()
            )  # the narrow one marks the top, and the wide one leans to the shoulder
            shapes[narrow, :, WIDTH] = 1.3 * np.sqrt(shapes[narrow, :, WIDTH] * shapes[wide, :, WIDTH])
            for trial in _splits(
                replace(lines, shapes=shapes), narrow, wide, shapes[wide, :, POSITION], responses
            ):
                owners.append(index)
                trials.append((trial, fit.problem.box))
    costs = {index: _cost(clusters[index].fit) + _LIKE_WIDTHS for index in owners}
    for index, result in zip(owners, fit_all(trials), strict=True):
        if (cost := _cost(result.fit)) < costs[index]:
            clusters[index], costs[index] = result, cost
    return clusters


def _from_hsvd(cluster: Cluster) -> Iterator[Lines]:
    """A trial with the lines that HSVD finds in a 1D box: several may be missing, and none help alone."""
    lines, fit = cluster
    box, count = fit.problem.box, len(lines) + 3
    span, step = box.spans[0], abs(fit.areas).sum(axis=0).argmax()
    data = box.data[step] - np.linspace(box.data[step, 0], box.data[step, -1], len(span))
    fid = np.fft.fft(data)[1 : min(len(span) // 2, 256)]
    if len(box.spans) > 1 or count > min(_MOST_FOR_HSVD, len(fid) // 3) or lines.kept.sum() > 1:
        return
    with collecting_warnings():
        poles = hsvd(fid, count, sw=span.extent)
    shapes = np.repeat(fit.shapes[:1], len(poles.damping), axis=0)
    shapes[:, 0, POSITION] = box.corner[0] + span.points[0] + (-poles.frequency) % span.extent
    shapes[:, 0, WIDTH] = poles.damping / np.pi
    closeness = overlap(shapes[:, None], fit.shapes, [span.response])
    good = (
        (poles.damping > 0) & (closeness.max(axis=1) > 0.1) & (poles.amplitude > 0.02 * poles.amplitude.max())
    )
    if good.sum() > len(lines):
        trial = replace(lines[closeness[good].argmax(axis=1)], shapes=shapes[good]).all_with(
            seed=-1, kept=False
        )
        heirs = (closeness[good] * poles.amplitude[good, None]).argmax(axis=0)
        trial.seed[heirs], trial.kept[heirs] = lines.seed, lines.kept
        if trial.kept.sum() == lines.kept.sum():
            yield trial


def _worth(trial: Cluster, parent: Cluster, *, whole: bool) -> float:
    """By how much the evidence for a trial's new lines exceeds what they need; for the last, unless `whole`.

    Real lines are never quite Voigt lines, so at a high signal-to-noise ratio another line always lowers
    chi-square. It has to remove nearly all of the misfit about it, or else to stand apart.
    """
    fit, new = trial.fit, slice(None) if whole else slice(-1, None)
    needed = _threshold(_LINE_EVIDENCE[len(fit.columns) - 1], fit) * (len(trial.lines) - len(parent.lines))
    gain, heights, separations = _cost(parent.fit) - _cost(fit), _heights(fit), _separations(fit)
    height, separation = heights[new].min() / (heights.max() or 1), separations[new].min()
    if gain < needed or height < _LEAST_HEIGHT or separation < _CLOSEST:
        return 0.0
    excess, points, _ = fit.misfit[:, new]
    explained = gain > _EXPLAINED * (excess * points).max() * fit.areas.shape[1]
    distinct = separation > _DISTINCT and height > _DISTINCT_HEIGHT and gain > needed * (1 + 2 * excess.max())
    return gain - needed if explained or (distinct and not whole) else 0.0


def _weakest(cluster: Cluster) -> tuple[int, bool] | None:
    """The line that may not be needed, and whether it has to go in any case."""
    lines, fit = cluster
    variances = np.diagonal(fit.covariance, axis1=1, axis2=2).T.clip(1e-300)
    strength = np.where(lines.kept, np.inf, (fit.areas**2 / variances).sum(axis=1) / inflation(fit) ** 2)
    heights = _heights(fit)
    lower = (heights[:, None] <= heights) | lines.kept
    void = ~lines.kept & ((heights == 0) | ((_separations(fit) < 0.7 * _CLOSEST) & lower).any(axis=1))
    line = int(np.where(void, -1, strength).argmin())
    return (line, bool(void[line])) if void[line] or strength[line] < _threshold(_DOUBTFUL**2, fit) else None


def _without(lines: Lines, line: int) -> Lines:
    """The other lines. The nearest inherits the seed, if it has none and lies within a width."""
    rest = lines[np.arange(len(lines)) != line]
    if len(rest):
        offsets = (rest.shapes[..., POSITION] - lines.shapes[line, :, POSITION]) / rest.shapes[..., WIDTH]
        heir = (distances := np.linalg.norm(offsets, axis=1)).argmin()
        if rest.seed[heir] < 0 and distances[heir] < 1:
            rest.seed[heir] = lines.seed[line]
    return rest


def pruned(clusters: list[Cluster], fit_all: Fitter, *, lone: bool) -> list[Cluster]:
    """The clusters without the lines for which there is no evidence. Unless `lone`, a last one gets a reprieve."""
    done = []
    while clusters:
        doubts, trials = [], []
        for cluster in clusters:
            if (weakest := _weakest(cluster)) is None:
                done.append(cluster)
            elif len(cluster.lines) > 1:
                doubts.append((cluster, weakest[1]))
                trials.append(
                    (
                        _without(cluster.lines, weakest[0]).all_with(searched=not weakest[1]),
                        cluster.fit.problem.box,
                    )
                )
            elif not weakest[1] and _stands_alone(cluster.fit):
                done.append(cluster)
            elif not lone:
                done.append(cluster._replace(fit=cluster.fit._replace(provisional=True)))
        clusters = []
        for (cluster, void), trial in zip(doubts, fit_all(trials), strict=True):
            loss = _cost(trial.fit) - _cost(cluster.fit)
            if void or loss < _threshold(EVIDENCE + 4, trial.fit) * cluster.fit.scatter:
                clusters.append(trial)
            else:
                done.append(cluster)
    return done


def _stands_alone(fit: Solution) -> bool:
    """Whether a single line is clearly better than the baseline without it."""
    terms = [factor[len(fit.areas) : -fit.shapes[..., 0].size * PARAMETERS] for factor in fit.columns]
    products = projected(terms, fit.problem.box.data)
    explained = np.vdot(products, np.linalg.lstsq(gram_of(terms), products)[0])
    gain = np.square(fit.problem.box.data).sum() - explained - fit.chi2
    return bool(gain > _threshold(EVIDENCE + 8, fit) * inflation(fit)[0] ** 2)


def heads_of(cluster: Cluster) -> Array:
    """For each line the starting line of which it is a part, or else itself."""
    seeded, own = cluster.lines.seed >= 0, np.arange(len(cluster.lines))
    if seeded.all():
        return own
    separations = np.where(seeded, _separations(cluster.fit), np.inf)
    return np.where(~seeded & (separations.min(axis=1) < _PART), separations.argmin(axis=1), own)


def stray_lines(residual: Array, lines: Lines, response: Response, model: Array, noise: Noise) -> Lines:
    """Lines for the maxima of a 1D residual that stand apart from the `model` of the lines so far.

    They are sought in the curvature, which takes no notice of a broad background.
    """
    strength = np.square(lines.areas).sum(axis=0)
    step, width = strength.argmax(), float(np.median(seen_widths(lines.shapes, [response])))
    sign, sigma = np.sign(np.median(lines.areas[:, step])), max(0.55 * width, 1.5)
    offsets = np.arange(-round(4 * sigma), round(4 * sigma) + 1)
    hat = (1 - (offsets / sigma) ** 2) * np.exp(-((offsets / sigma) ** 2) / 2)
    hat = (hat - hat.mean()) / (hat @ (1 / (1 + (2 * offsets / width) ** 2)))  # gives a typical line's height
    if len(hat) >= response.length:
        return lines[:0]
    heights = np.pad(sign * np.convolve(residual[step], hat, "valid"), offsets[-1])
    (tops,) = np.nonzero((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1)))
    tops = tops[heights[tops] > _STRAY_EVIDENCE * noise.filtered(hat)[tops]]
    # Beside a strong line a maximum may be a flaw of its shape, unless it is tall or the only one there.
    under, own, reach = abs(model[step]), heights[tops], offsets[-1]
    around = tops[:, None] + np.arange(-6 * reach, 6 * reach + 1)
    distances = abs(around - tops[:, None])
    near, far, whole = (
        (under.take(around, mode="clip") * (distances <= times * reach)).max(axis=1) for times in (1, 3, 6)
    )
    rivals = (abs(heights).take(around, mode="clip") * (distances > reach)).max(axis=1)
    tall = (own > 0.5 * under[tops]) & (own > 0.1 * near) & (own > 0.01 * far)
    tops = tops[tall | (own > 3 * rivals) & (near < 0.2 * whole) & (own > 0.001 * whole)]
    shapes = np.zeros((len(tops), 1, PARAMETERS))
    shapes[..., POSITION], shapes[..., WIDTH] = tops[:, None], np.median(lines.shapes[..., WIDTH])
    shapes[..., GAUSS] = np.median(lines.shapes[..., GAUSS])
    areas = np.outer(sign * heights[tops], np.ones(len(residual))) * np.pi * width / response.size
    return Lines.starting(
        shapes, areas * (np.arange(len(residual)) == step), np.zeros(len(tops), bool)
    ).all_with(seed=-1)


def grown(clusters: list[Cluster], fit_all: Fitter) -> list[Cluster]:
    """The clusters with the lines added that the evidence supports. Those that have gained one are not `searched`."""
    clusters, changed = list(clusters), set[int]()

    def attempt(
        indices: Sequence[int], propose: Callable[[int], Iterator[Lines]], *, whole: bool
    ) -> list[int]:
        trials = [(index, lines) for index in indices for lines in propose(index)]
        results = fit_all([(lines, clusters[index].fit.problem.box) for index, lines in trials])
        rated = [
            (_worth(result, clusters[index], whole=whole), index, result)
            for (index, _), result in zip(trials, results, strict=True)
        ]
        winners = {
            index: result for worth, index, result in sorted(rated, key=lambda item: item[0]) if worth > 0
        }
        for index, result in winners.items():
            clusters[index] = result if whole else _seed_to_larger(result)
        changed.update(winners)
        return list(winners)

    def from_residual(index: int) -> Iterator[Lines]:
        return _from_residual(clusters[index], shapes[owners != index])

    if not clusters:
        return clusters
    shapes = np.concatenate([cluster.lines.shapes for cluster in clusters])
    owners = np.repeat(np.arange(len(clusters)), [len(cluster.lines) for cluster in clusters])
    waiting = fresh = [index for index, cluster in enumerate(clusters) if not cluster.lines.searched.all()]
    for _ in range(_ROUNDS):
        waiting = attempt(waiting, from_residual, whole=False)
    poor = [
        index
        for index in fresh
        if len(clusters[index].fit.columns) == 1 and clusters[index].fit.misfit[0].any()
    ]
    attempt(poor, lambda index: _from_hsvd(clusters[index]), whole=True)
    return [
        Cluster(lines.all_with(searched=index not in changed), fit)
        for index, (lines, fit) in enumerate(clusters)
    ]


def _seed_to_larger(cluster: Cluster) -> Cluster:
    """If the last line is the larger part of a line that was split, it takes over as that line."""
    lines, fit = cluster
    separations, heights = _separations(fit)[-1], _heights(fit)
    nearest = separations.argmin()
    if separations[nearest] < _PART and heights[-1] > heights[nearest]:
        for column in (lines.seed, lines.kept):
            column[[nearest, -1]] = column[[-1, nearest]]
    return cluster
