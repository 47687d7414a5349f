"""The baseline under a crowded spectrum, where even the best bins hold the tails of lines.

What the signal adds to the bins is treated as correlated noise, with a covariance that follows from the signal
itself, and the baseline as a Gaussian process. Models are averaged by their evidence, so the curve across
a gap is the stiffest that the rest of the spectrum allows, and its error there is known.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.baseline.bins import MOST_BINS, Bins, edges, legendre_means, median
from nmrlab.dsp.baseline.fitting import waves
from nmrlab.dsp.checks import Array

# Standard deviations of what is not known about the signal. Widths are in 1 / MOST_BINS of the spectrum.
_COMMON_WIDTH = 0.5  # half-width of the lines in general
_OWN_WIDTH = 0.25  # how that of the lines in one bin differs
_PHASE = 0.03  # radians
_BROAD_LINES = 0.3  # error of the lines of the first fit, over their height
_ROUGHNESS = 5.0  # signal in a bin, over the scatter of its points
_ABOVE, _BELOW = 0.8, 0.5  # the same over its distance from the curve, on the signal's side and on the other
_EDGE, _EDGE_WIDTH = 0.4, 1.2  # the bend that a digital filter leaves, over the mean signal

_TRUST_IN_PURE = 0.5  # the part of a pure bin's height that is not taken to have tails
_USED = 0.7  # the smoothest bins, as a fraction of all, that are fitted besides the pure ones
_SIZES = 4.0 ** np.arange(-3, 23)  # variances of a model that are tried, over that of the noise
_ODDS = 2.0  # log of the prior odds of a model against the next
_ROUNDS = 2

_CLEAR, _CROWDED = 5.0, 0.35  # height of signal over the noise, and the fraction of bins that it must fill
_LITTLE = 0.6  # fraction of pure bins below which even their noise may be signal
_LOUD = 0.02  # noise, over the range of the bins, that matters if it is signal
_LOPSIDED = 0.3  # rank correlation of height and roughness
_STRETCH, _SILENT = 4, 8.0  # bins, and how much quieter than the noise they are
_AGREE, _AGREE_IF_BROAD = 1.5, 3.5  # distance of two fits over the expected error
_BROAD = 10.0  # height of a line in pure bins, over the noise, that the first fit models better
_STRONG = 0.1  # an integral that matters, over the largest
_TOLERANCE = 0.022  # expected error of such an integral that is worth a warning
_BROAD_SHARE, _BROAD_TOLERANCE = 0.12, 0.018  # where strong integrals fill so much, the error worth a warning
_AVERAGED = 4.0  # the root of the bins that a broad signal covers
_HIDDEN, _HIDDEN_PERIODS = 0.1, 1  # a roll, over such an integral, that must not be able to go unseen


@lru_cache(4)
def _kernels(count: int) -> tuple[Array, Array]:
    """What a line of unit area adds to the other bins: in absorption for unit half-width, and in dispersion."""
    distance = np.subtract.outer(np.arange(count), np.arange(count))
    apart = np.where(distance == 0, np.inf, distance)
    return count / MOST_BINS / np.pi / (apart**2 - 0.25), 1 / np.pi / apart


def is_crowded(bins: Bins, signal: Array, scatter: Array) -> Array:
    """For each row, whether a large part of it is signal, far beyond the scatter of its pure bins."""
    return (~bins.pure & (np.abs(signal) > _CLEAR * scatter)).mean(-1) > _CROWDED


def has_little_baseline(bins: Bins) -> Array:
    return bins.starved | (bins.pure.mean(-1) < _LITTLE)


def has_tails(bins: Bins, signal: Array) -> Array:
    """For each row, whether most of its pure bins may hold tails of lines that are above the noise."""
    tails = np.abs(np.where(bins.pure, 0, signal) @ _kernels(bins.size)[0])
    return (_COMMON_WIDTH * median(tails, bins.pure) > bins.noise)[:, 0]


def _variances(rows: Array, bins: Bins) -> tuple[Array, Array]:
    """The variance of each bin's points about their mean, and about the slope that its neighbours give."""
    bounds = edges(bins.points, bins.size)
    sizes = np.diff(bounds)
    deviations = (rows - bins.offset) / bins.scale - np.repeat(bins.means, sizes, -1)
    variance = np.add.reduceat(deviations**2, bounds[:-1], -1) / sizes
    return variance, np.maximum(variance - np.gradient(bins.means, axis=-1) ** 2 / 12, 0)


def without_false_noise(rows: Array, bins: Bins) -> Bins:
    """The same bins, except in rows that are signal throughout. Those are starved, with their valleys as pure.

    FLATT takes a quarter of any row for noise. It is signal if it is rougher where it is higher, or if it is
    smooth and yet falls silent somewhere.
    """
    pure, noise, starved = bins.pure.copy(), bins.noise.copy(), bins.starved.copy()
    trend = legendre_means(bins.points, bins.size, bins.size // 16)
    for at in np.flatnonzero(bins.noise > _LOUD).tolist():
        means, seen = bins.means[at], bins.pure[at]
        spread, about_slope = np.sqrt(_variances(rows[at], bins.take(at)))
        heights = means[seen] - trend[seen] @ np.linalg.lstsq(trend[seen], means[seen])[0]
        ranks = np.argsort(np.argsort([heights, spread[seen]]))
        quietest = np.convolve(spread, np.full(_STRETCH, 1 / _STRETCH), "valid").min()
        smooth, silent = (
            noise[at, 0] > np.median(about_slope[seen]),
            np.median(spread[seen]) > _SILENT * quietest,
        )
        if abs(np.asarray(np.corrcoef(ranks))[0, 1]) > _LOPSIDED or (smooth and silent):
            limit = np.sort(spread)[bins.size // 8]
            pure[at], starved[at] = spread <= limit, True
            noise[at] = np.clip(quietest, noise[at] / 100, noise[at])
    return bins._replace(pure=pure, noise=noise, starved=starved)


def _contamination(
    signal: Array, lines: Array, pure: Array, noise: float, roughness: Array, used: Array
) -> tuple[Array, Array]:
    """How the used bins lie about the baseline: the covariance from tails, and each bin's own variance."""
    absorption, dispersion = (kernel[used] for kernel in _kernels(len(signal)))
    height = np.sqrt(np.maximum(signal**2 - (2 * noise) ** 2, 0))
    tails = absorption @ (signal * (1 - _TRUST_IN_PURE * pure))
    causes = np.column_stack(
        [
            _BROAD_LINES * lines[used],
            _COMMON_WIDTH * tails,
            _OWN_WIDTH * absorption[:, ~pure] * height[~pure],
            _PHASE * (dispersion @ (signal * ~pure)),
        ]
    )
    from_edge = np.minimum(used, len(signal) - 1 - used) * MOST_BINS / len(signal)
    own = (
        noise**2
        + _ROUGHNESS**2 * roughness[used]
        + (np.where(signal[used] * tails > 0, _ABOVE, _BELOW) * height[used]) ** 2
        + (_EDGE * np.abs(signal).mean() * np.exp(-from_edge / _EDGE_WIDTH)) ** 2
    )
    return causes @ causes.T, own


def _averaged(normal: Array, basis: Array, models: Sequence[Array], noise: float) -> tuple[Array, Array]:
    """The series averaged over a constant and the models, and the variance of each bin's baseline.

    `normal` holds the weighted products of the columns of `basis` and, last, of the data.
    """
    # The constant has no prior, so it is projected out.
    weight, levels = normal[0, 0], normal[0, 1:] / normal[0, 0]
    normal, centred = normal[1:, 1:] - weight * np.outer(levels, levels), basis[:, 1:] - levels[:-1]
    sizes = noise**2 * _SIZES[:, None]
    evidence, series, variances = [_ODDS], [np.zeros(len(levels) - 1)], [np.zeros(len(basis))]
    for rank, model in enumerate(models):
        varying, terms = model[1:, 1:], slice(len(model) - 1)
        strengths, turn = np.linalg.eigh(varying.T @ normal[terms, terms] @ varying)
        strengths, components = np.maximum(strengths, 0), varying @ turn
        seen, posterior = normal[-1, terms] @ components, 1 / (strengths + 1 / sizes)
        by_size = (posterior @ seen**2 - np.log1p(sizes * strengths).sum(1)) / 2
        posterior = posterior[by_size.argmax()]
        evidence.append(by_size.max() - _ODDS * rank)
        series.append(np.zeros_like(series[0]))
        series[-1][terms] = components @ (posterior * seen)
        variances.append((centred[:, terms] @ components) ** 2 @ posterior)
    shares = np.exp(np.array(evidence) - max(evidence))
    shares /= shares.sum()
    mean = shares @ series
    variance = 1 / weight + shares @ (variances + ((series - mean) @ centred.T) ** 2)
    return np.concatenate([[levels[-1] - levels[:-1] @ mean], mean]), variance


def _hidden(normal: Array, basis: Array, size: float) -> Array:
    """The variance of each bin's baseline under a slow roll of this size, even if none is seen."""
    model = waves(_HIDDEN_PERIODS)
    terms, prior = slice(len(model)), np.diag((np.arange(model.shape[1]) > 0) / size**2)
    curves = basis[:, terms] @ model
    return (curves * np.linalg.solve(model.T @ normal[terms, terms] @ model + prior, curves.T).T).sum(1)


class Refined(NamedTuple):
    series: Array
    differs: bool  # whether it contradicts the first fit
    doubtful: bool  # whether strong integrals may be wrong by more than the tolerance


def terms_for(models: Sequence[Array]) -> int:
    """The length of the series that `refine` needs."""
    return max(map(len, [*models, waves(_HIDDEN_PERIODS)]))


def refine(row: Array, bins: Bins, first: Array, left: Array, models: Sequence[Array]) -> Refined:
    """A better Legendre series for one row and its bins, from a first one and what its fit left of the bins."""
    means, pure, noise = bins.means, bins.pure, bins.noise[0]
    series, basis = first, legendre_means(bins.points, bins.size, len(first))
    lines = means - basis @ first - left
    scatter = _variances(row, bins)[1]
    ordered = np.sort(scatter)
    roughness = np.maximum(scatter - 2 * ordered[bins.size // (32 if bins.starved else 4)], 0)
    used = np.flatnonzero(pure | (scatter <= ordered[int(_USED * bins.size)]))
    columns = np.column_stack([basis, means])[used]
    for _ in range(_ROUNDS):
        shared, own = _contamination(means - basis @ series, lines, pure, noise, roughness, used)
        weighted = np.linalg.solve(shared + np.diag(own), columns)
        series, variance = _averaged(normal := columns.T @ weighted, basis, models, noise)

    height = np.abs(means - basis @ series)
    weakest = max(_STRONG * height.max(), noise)
    # Pure bins that stay off the curve count in full if tails do not explain them, and by half if they do.
    unexplained = np.abs(own * (weighted @ np.append(-series, 1)))[pure[used]]
    misfit = max(np.median(unexplained), np.median(height[pure]) / 2)
    variance = np.maximum(variance, _hidden(normal, basis, _HIDDEN * weakest))
    error = np.sqrt(variance + max(misfit**2 - noise**2, 0) + noise**2 * has_little_baseline(bins))
    # An error below an integral's own noise is not the baseline's fault. Over broad signals, noise averages out.
    is_broad = (strong := height >= weakest).mean() > _BROAD_SHARE and weakest > _CLEAR * noise
    doubts = strong & (error > np.maximum(_TOLERANCE * height, noise))
    broad_doubts = (
        is_broad and (strong & (error > np.maximum(_BROAD_TOLERANCE * height, noise / _AVERAGED))).any()
    )
    reach = _AGREE_IF_BROAD if np.abs(lines[pure]).max() > _BROAD * noise else _AGREE
    differs = (np.abs(basis @ (series - first)) > reach * error).any()
    return Refined(series, bool(differs or broad_doubts), bool(doubts.any() or broad_doubts or bins.starved))
