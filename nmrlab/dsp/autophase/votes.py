"""The phase of each line of a spectrum, measured where that line is.

The spectrum is filtered with the second derivative of a Gaussian, at widths an octave apart. That removes the
baseline and most of the neighbours' tails. Where the filtered magnitude has a maximum, the phase is that of
the line, provided that the line is symmetric; so its asymmetry and the noise give the error.
"""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import value_at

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
_MOST_VOTES = 300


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


def _interpolate(values: Array, rows: Array, places: Array) -> Array:
    """Periodic rows at fractional indices, by a parabola through the three nearest points."""
    nearest = np.rint(places).astype(int)
    left, middle, right = (values[rows, (nearest + step) % values.shape[1]] for step in (-1, 0, 1))
    return value_at(left, middle, right, places - nearest)


def _votes_at(fids: Array, size: int) -> Votes:
    """The votes at the filter width that `size` samples resolve."""
    angles = 2 * np.pi * _SAMPLES / size * np.arange(min(size // 4, fids.shape[1]))
    filtered = np.fft.ifft(fids[:, : len(angles)] * angles**2 * np.exp(-(angles**2) / 2), size) * size
    magnitude = np.abs(filtered)
    noise = np.quantile(magnitude[:, :: _SAMPLES * (1 + size // 2**14)], 0.25, axis=1)
    noise /= _QUARTILE_OF_UNIT_NOISE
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


def _all_votes(traces: Array) -> Votes:
    """The votes at every filter width, the most precise first. Real traces get their imaginary part."""
    points = traces.shape[1]
    fids = np.fft.fft(traces.astype(np.complex128), norm="forward")
    if not np.iscomplexobj(traces):
        fids = fids[:, : (points + 1) // 2]
    finest = int(np.log2(points * _SAMPLES / _FINEST))
    coarsest = min(finest - 2, int(np.ceil(np.log2(_SAMPLES * _FEWEST_WIDTHS))))
    found = [_votes_at(fids, 2**power) for power in range(max(coarsest, 2), finest + 1)]
    votes = Votes(*map(np.concatenate, zip(*found, strict=True)))
    return votes.take(np.argsort(votes.error, kind="stable"))


def line_votes(spectrum: Array, region: slice = slice(None)) -> Votes:
    """One vote for each line in a region of a 1D spectrum, from the filter width that measures it best."""
    votes = _all_votes(spectrum[None])
    first, stop, _ = region.indices(len(spectrum))
    votes = votes.take((votes.place * len(spectrum) >= first) & (votes.place * len(spectrum) < stop))
    free, chosen = np.ones(len(votes.place), bool), list[int]()
    while free.any() and len(chosen) < _MOST_VOTES:
        chosen.append(best := int(free.argmax()))
        free &= np.abs(votes.place - votes.place[best]) > votes.width + votes.width[best]
    return votes.take(np.array(chosen, int))


def peak_votes(traces: Array, places: Array, reach: float) -> Votes:
    """At most one vote a trace: that of the line within `reach` of its place."""
    votes = _all_votes(traces)
    votes = votes.take(np.abs(votes.place - places[votes.trace]) < votes.width + reach)
    return votes.take(np.unique(votes.trace, return_index=True)[1])
