"""Adjustment from the baseline far from the lines.

Where lines overlap, their votes are biased, and their tails are too long to be told from a flexible baseline.
But most spectrometers give a baseline that is nearly straight, and only the right phases leave it so. Baselines
of several stiffnesses are fitted with the phases, and each counts by how probable it makes the spectrum.
"""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array

_BINS = 256
_FEWEST_BINS = 48
_EDGE = 8  # bins, where a digital filter bends the baseline
_WIDEST_EDGE = 36
_PASSED = 0.8  # of the noise, inside the filter's band
_WAVES = np.arange(13)  # half periods over the window
# The models: how far the baseline rolls and what such a curve leaves unexplained, as fractions of the mean
# magnitude; and by what factor the error of the present phases is understated.
_ROLLS, _RIPPLES, _LEEWAYS = (each.ravel() for each in np.meshgrid([0.02, 0.1, 0.6], [0.005, 0.025], [1, 4]))
_UNDERSTATED = 0.02  # the odds that it is
_INDEPENDENT = 0.25  # the share of the bins that are
_EMPTY = 0.4  # the chance that a bin holds no signal
_BELOW = 0.01  # that signal lies below the baseline of an upright spectrum
_SIGNAL = 0.3  # the usual height of signal, as a fraction of the mean magnitude
_CORE = 0.004  # half-width of a line whose tails are left free
_SOLVENT = 0.03  # on each side of the carrier, where dips do not count
_WIDENINGS = np.geomspace(0.3, 0.002, 10)  # of the ripple, round by round, against local minima


class Levelled(NamedTuple):
    """What to add to (phase at the centre, slope), its covariance, and the share of signal that points down."""

    change: Array
    covariance: Array
    dips: float


def _passband(bins: Array) -> slice:
    """The bins that the receiver's filter has not weakened, judged by their noise."""
    noise = np.abs(np.diff(bins, axis=1) if bins.shape[1] > 8 else np.ones((len(bins), 1))).mean(axis=1)
    passed = noise >= _PASSED * np.quantile(noise[_WIDEST_EDGE:-_WIDEST_EDGE], 0.1)
    first, last = (max(_EDGE, int(side[:_WIDEST_EDGE].argmax())) for side in (passed, passed[::-1]))
    return slice(first, len(bins) - last)


def _curves(places: Array, across: Array, values: Array, strays: Array) -> Array:
    """For each roll, the curves that make up a baseline, each as large as it is expected to be.

    `across` runs from 0 to 1 over the window.
    """
    waves = np.cos(np.pi * np.outer(across, _WAVES)) / (1 + (_WAVES / 2.5) ** 3)
    distances = places[:, None] - strays
    peaks = np.abs(np.gradient(values))[:, None] * (np.abs(distances) < 2 * _CORE)
    tails = 2 * peaks.max(axis=0) * _CORE / (distances + 1j * _CORE)
    free = np.column_stack([np.full(len(places), 10.0), tails.real, tails.imag])
    return np.array([np.column_stack([roll * waves, free]) for roll in _ROLLS])


def level_baseline(
    phased: Array, window: slice, region: slice, covariance: Array, strays: Array, upright: bool
) -> Levelled | None:
    """The phases that level the baseline of a spectrum whose present ones have this `covariance`.

    The baseline is smooth across the `window`, and is fitted where that lies in `region`.
    `strays` are the places, from the centre, of lines to disregard. An `upright` spectrum has no negative
    lines. The result is None if there are too few points.
    """
    size, part = len(phased), phased[window]
    if not (width := len(part) // _BINS):
        return None
    bins = part[: len(part) // width * width].reshape(-1, width)
    points = window.start + ((np.arange(len(bins)) + 0.5) * width)[band := _passband(bins)]
    first, stop, _ = region.indices(size)
    inside = (points > first) & (points < stop)
    if inside.sum() < _FEWEST_BINS:
        return None
    places, values = points[inside] / size - 0.5, bins[band][inside].mean(axis=1, dtype=complex)
    values /= np.abs(values - np.median(values.real)).mean() or 1
    noise = np.quantile(np.abs(np.diff(values, 2)), 0.25) / 1.86
    spread = np.hypot(noise, _RIPPLES)[:, None]
    roots = _LEEWAYS[:, None, None] * np.linalg.cholesky(covariance)
    turns = np.column_stack([np.ones(len(places)), places]) @ roots
    curves = _curves(places, (points[inside] - window.start) / len(part), values, strays)
    found = np.zeros(
        (len(curves), 2 + curves.shape[2])
    )  # in standard deviations: the phases, then the curves
    found[:, 2 + len(_WAVES)] = np.quantile(values.real, 0.25 if upright else 0.5) / 10
    below = _BELOW if upright else 0.5
    for widening in _WIDENINGS:
        turned = values * np.exp(-1j * (turns @ found[:, :2, None])[..., 0])
        residual = turned.real - (curves @ found[:, 2:, None])[..., 0]
        variance = spread**2 + widening**2
        empty = _EMPTY * 0.375 / np.sqrt(variance) / (1 + residual**2 / variance / 4) ** 2.5
        signal = np.where(residual > 0, 1 - below, below) * _SIGNAL / (_SIGNAL + np.abs(residual)) ** 2
        density = empty + (1 - _EMPTY) * signal
        weights = _INDEPENDENT * empty / density * 5 / (4 * variance + residual**2)
        slopes = np.concatenate([-turned.imag[..., None] * turns, curves], axis=2)
        pulls = (slopes * weights[..., None]).swapaxes(1, 2)
        information = pulls @ slopes + np.eye(found.shape[1])
        found += np.linalg.solve(information, pulls @ residual[..., None] - found[..., None])[..., 0]
    evidence = _INDEPENDENT * np.log(density).sum(axis=1)
    evidence -= ((found**2).sum(axis=1) + np.linalg.slogdet(information)[1]) / 2
    evidence += np.where(_LEEWAYS > 1, np.log(_UNDERSTATED), 0)
    shares = np.exp(evidence - evidence.max())
    shares /= shares.sum()
    changes = (roots @ found[:, :2, None])[..., 0]
    apart = changes - shares @ changes
    within = roots @ np.linalg.inv(information)[:, :2, :2] @ roots.swapaxes(1, 2)
    scatter = np.tensordot(shares, within, 1) + apart.T * shares @ apart
    beyond = np.maximum(np.abs(residual) - 3 * spread, 0) * (np.abs(places) > _SOLVENT)
    dips = shares @ (beyond * (residual < 0)).sum(axis=1) / (shares @ beyond.sum(axis=1) or 1)
    return Levelled(shares @ changes, scatter, float(dips))
