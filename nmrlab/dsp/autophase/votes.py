"""The phase of each line of a spectrum, measured where that line is.

The spectrum is filtered with the second derivative of a Gaussian, at widths an octave apart. That removes the
baseline and most of the neighbours' tails. Where the filtered magnitude has a maximum, the phase is that of
the line, provided that the line is symmetric; so its asymmetry and the noise give the error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import value_at
from nmrlab.dsp.transform.phasing import wrapped

_SAMPLES = 4  # of the filtered spectrum, in one filter width
_FINEST = 0.75  # filter width, in points
_FEWEST_WIDTHS = 48  # in the spectrum; a wider filter would see the baseline
_OFFSETS = _SAMPLES * np.array([0.75, 1.5, 2.25, 3.0])  # where the two flanks are compared
_LEAST_SNR = 5.5
_DYNAMIC_RANGE = 1e5
_HIGHEST_FLANK = 0.6  # of the maximum
_LEAST_ERROR = np.deg2rad(1.5)
_NOISE_GAIN = 2.0  # noise also moves the maximum, along which the phase turns
_SHARP_FLANK = np.array([0.881, 0.603, 0.327, 0.146])  # of a line much narrower than the filter
_BREADTH_GAIN = 0.7  # a line that the filter resolves shows its shim
_QUARTILE_OF_UNIT_NOISE = 0.7585  # of the magnitude
_MOST_VOTES, _MOST_PAIRED = 300, 120
_PRECISE = np.deg2rad(15)
_SIGNIFICANT = 1.5  # standard errors
_FILTER_EDGE = 0.08  # of the spectrum, where a receiver's filter may weaken the noise


class Votes(NamedTuple):
    """One entry a line. Places and widths are fractions of the spectrum; phases and errors are radians."""

    trace: Array
    place: Array
    width: Array
    phase: Array
    error: Array
    height: Array

    def take(self, chosen: Array) -> "Votes":
        return Votes(*(column[chosen] for column in self))


def weighted_quantile(values: Array, share: ArrayLike, weights: Array) -> Array:
    """As numpy's "inverted_cdf", which takes ten times as long on short arrays."""
    order = np.argsort(values)
    sums = np.cumsum(weights[order])
    return values[order[np.searchsorted(sums, np.asarray(share) * sums[-1])]]


def _interpolate(values: Array, rows: Array, places: Array) -> Array:
    """Periodic rows at fractional indices, by a parabola through the three nearest points."""
    nearest = np.rint(places).astype(int)
    left, middle, right = (values[rows, (nearest + step) % values.shape[1]] for step in (-1, 0, 1))
    return value_at(left, middle, right, places - nearest)


def _votes_at(fids: Array, size: int, edge: float) -> Votes:
    """The votes at the filter width that `size` samples resolve. The noise within `edge` of the ends is not used."""
    angles = 2 * np.pi * _SAMPLES / size * np.arange(min(size // 4, fids.shape[1]))
    filtered = np.fft.ifft(fids[:, : len(angles)] * angles**2 * np.exp(-(angles**2) / 2), size) * size
    magnitude = np.abs(filtered)
    margin = int(edge * size)
    sample = magnitude[:, margin : size - margin : _SAMPLES * (1 + size // 2**14)]
    noise = np.quantile(sample, 0.25, axis=1) / _QUARTILE_OF_UNIT_NOISE
    least = np.maximum(_LEAST_SNR * noise, magnitude.max(axis=1) / _DYNAMIC_RANGE)
    inner = magnitude[:, 1:-1]
    rows, points = (
        (inner > least[:, None]) & (inner > magnitude[:, :-2]) & (inner >= magnitude[:, 2:])
    ).nonzero()
    left, height, right = (magnitude[rows, points + step] for step in range(3))
    places = points + 1 + (right - left) / (2 * (2 * height - left - right))
    phase = np.angle(_interpolate(filtered, rows, places))
    after, before = (
        _interpolate(filtered, rows[:, None], places[:, None] + side * _OFFSETS)
        * (np.exp(-1j * phase) / height)[:, None]
        for side in (1, -1)
    )
    asymmetry = np.mean(np.abs(after - before.conj()) ** 2, axis=1)
    breadth = np.mean((np.abs(after) + np.abs(before)) / 2 - _SHARP_FLANK, axis=1)
    variance = _LEAST_ERROR**2 + asymmetry + (_BREADTH_GAIN * breadth) ** 2
    variance += (_NOISE_GAIN * noise[rows] / height) ** 2
    falls = np.abs(after[:, -1]) + np.abs(before[:, -1]) < 2 * _HIGHEST_FLANK
    clear_of_edges = np.minimum(places, size - places) > _OFFSETS[1]
    widths = np.full(len(rows), _SAMPLES / size)
    return Votes(rows, places / size, widths, phase, np.sqrt(variance), height).take(falls & clear_of_edges)


def _all_votes(traces: Array, edge: float = 0.0) -> Votes:
    """The votes at every filter width, the most precise first. Real traces get their imaginary part."""
    points = traces.shape[1]
    fids = np.fft.fft(traces.astype(np.complex128), norm="forward")
    if not np.iscomplexobj(traces):
        fids = fids[:, : (points + 1) // 2]
    finest = int(np.log2(points * _SAMPLES / _FINEST))
    coarsest = min(finest - 2, int(np.ceil(np.log2(_SAMPLES * _FEWEST_WIDTHS))))
    found = [_votes_at(fids, 2**power, edge) for power in range(max(coarsest, 2), finest + 1)]
    votes = Votes(*map(np.concatenate, zip(*found, strict=True)))
    return votes.take(np.argsort(votes.error, kind="stable"))


def _shim_bias(fine: Votes, coarse: Votes) -> float:
    """By how much the votes of one filter width differ from those that wider filters give the same lines."""
    under = np.abs(fine.place - coarse.place[:, None]) < coarse.width[:, None] / 2
    under &= fine.height > (under * fine.height).max(axis=1, keepdims=True, initial=0) / 2
    if not (paired := under.any(axis=0)).any():
        return 0.0
    partners = under[:, paired].argmax(axis=0)
    fine, coarse = fine.take(paired), coarse.take(partners)
    differences = wrapped(fine.phase - coarse.phase, 2 * np.pi)
    weights = 1 / (fine.error**2 + np.bincount(partners)[partners] * coarse.error**2)
    bias = weighted_quantile(differences, 0.5, weights)
    scatter = 1.5 * weighted_quantile(np.abs(differences - bias), 0.5, weights)
    variance = 1 / weights.sum() + scatter**2 * (weights @ weights) / weights.sum() ** 2
    return float(bias * max(0, 1 - (_SIGNIFICANT**2 * variance / max(bias**2, 1e-12)) ** 2))


def _unskewed(votes: Votes) -> Votes:
    """A poor shim skews all lines alike. That turns the votes of the filters that resolve it, and not the others."""
    votes = votes._replace(phase=votes.phase.copy(), error=votes.error.copy())
    for width in np.unique(votes.width)[::-1]:
        these = votes.width == width
        wider = np.flatnonzero((votes.width > 3 * width) & (votes.error < _PRECISE))
        wider = wider[np.argsort(votes.error[wider], kind="stable")[:_MOST_PAIRED]]
        bias = _shim_bias(votes.take(np.flatnonzero(these)[:_MOST_PAIRED]), votes.take(wider))
        votes.phase[these] -= bias
        votes.error[these] = np.hypot(votes.error[these], bias / 3)
    return votes.take(np.argsort(votes.error, kind="stable"))


def line_votes(spectrum: Array, region: slice = slice(None)) -> Votes:
    """One vote for each line in a region of a 1D spectrum, from the filter width that measures it best.

    Its height is the greatest at any width, so that the heights of different lines compare.
    """
    votes = _all_votes(spectrum[None], _FILTER_EDGE)
    first, stop, _ = region.indices(len(spectrum))
    votes = votes.take((votes.place * len(spectrum) >= first) & (votes.place * len(spectrum) < stop))
    votes = _unskewed(votes)
    free, chosen = np.ones(len(votes.place), bool), list[int]()
    while free.any() and len(chosen) < _MOST_VOTES:
        chosen.append(best := int(free.argmax()))
        free &= np.abs(votes.place - votes.place[best]) > votes.width + votes.width[best]
    lines = votes.take(np.array(chosen, int))
    votes = votes.take(np.argsort(votes.place))
    firsts, stops = (np.searchsorted(votes.place, lines.place + side * lines.width) for side in (-1, 1))
    heights = [votes.height[first:stop].max() for first, stop in zip(firsts, stops, strict=True)]
    return lines._replace(height=np.array(heights))


def peak_votes(traces: Array, places: Array, reach: float) -> Votes:
    """At most one vote a trace: that of the line within `reach` of its place."""
    votes = _all_votes(traces)
    votes = votes.take(np.abs(votes.place - places[votes.trace]) < votes.width + reach)
    return votes.take(np.unique(votes.trace, return_index=True)[1])
