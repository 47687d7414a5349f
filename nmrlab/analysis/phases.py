"""Which members of a series are phased unlike the others.

Peaks move and fade along a series, so members are not compared point by point. Each one's own phase error is
read from the shapes of its strongest lines, and those errors are compared.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.picking import pick
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.dsp.transform.phasing import wrapped

_LINES = 40
_LEAST_ERROR = 8.0  # degrees; smaller differences are within what overlap alone causes
_NEAR_ABSORPTION = 15.0  # degrees
_FADED, _RECOVERING = 0.3, 0.9  # of the strongest member
_AGREEMENT = 0.5  # the length of the mean of the lines' unit vectors


class PhaseError(NamedTuple):
    """The zero-order phase that would make the lines absorptive, modulo 180, and its uncertainty; degrees."""

    angle: float
    uncertainty: float


class Reading(NamedTuple):
    """One member: its phase error in each dimension, and the signed size of its strongest lines."""

    errors: list[PhaseError]
    size: float
    polarity: float  # from -1, all lines down, to 1


def _line_vector(line: Array, centre: int, width: float) -> complex:
    """A number with the phase of the line near a point. Dispersion is odd about the centre, so it cancels."""
    reach = max(2, round(width))
    start = max(0, centre - reach)
    centre = start + int(abs(line[start : centre + reach + 1]).argmax())
    near = line[max(0, centre - 2 * reach) : centre + 2 * reach + 1].astype(complex)
    return complex(np.sum(near * abs(near) ** 2))


def read_phases(surface: Surface) -> Reading:
    """The phase errors of a spectrum, with infinite uncertainty if its lines disagree or it has none."""
    peaks = pick(surface, limit=2 * _LINES)
    if len(surface.axes) == 1 and surface.axes[0].nucleus == "1H" and (abs(peaks.ppm - 4.75) > 0.3).any():
        peaks = peaks[abs(peaks.ppm[:, 0] - 4.75) > 0.3]  # what suppression leaves of water has any phase
    peaks = peaks[:_LINES]
    if not len(peaks):
        return Reading([PhaseError(0, math.inf)] * len(surface.axes), 0, 0)
    weights, errors = np.minimum(abs(peaks.height), np.quantile(abs(peaks.height), 0.75)), []
    whole = analytic_spectrum(surface.values) if len(surface.axes) == 1 else None
    for index, step in enumerate(surface.steps):
        vectors = []
        for point, width in zip(surface.nearest(peaks.ppm), peaks.width[:, index] / -step, strict=True):
            line = surface.values[(*point[:index], slice(None), *point[index + 1 :])]
            vectors.append(
                _line_vector(analytic_spectrum(line) if whole is None else whole, point[index], width)
            )
        angles = np.angle(vectors, deg=True)
        mean = np.average(np.exp(2j * np.deg2rad(angles)), weights=weights)
        middle = np.angle(mean, deg=True) / 2
        middle += np.median(wrapped(angles - middle, 180))
        scatter = max(1.5 * np.median(abs(wrapped(angles - middle, 180))), 60 / np.median(peaks.snr))
        uncertainty = 1.25 * scatter / math.sqrt(len(angles)) if abs(mean) >= _AGREEMENT else math.inf
        errors.append(PhaseError(float(wrapped(middle, 180)), float(uncertainty)))
    polarity = np.average(np.sign(peaks.height), weights=weights**2)
    return Reading(errors, float(abs(peaks.height[:5]).mean()), float(polarity))


def usual_angle(errors: Sequence[PhaseError], leader: PhaseError | None) -> float:
    """The phase error that a series should share: that of its members near absorption, if there are any."""
    angles = np.array([error.angle for error in errors if error.uncertainty < math.inf] or [0.0])
    if (abs(angles) <= _NEAR_ABSORPTION).any():
        angles = angles[abs(angles) <= _NEAR_ABSORPTION]
    elif leader and leader.uncertainty < math.inf:
        return leader.angle
    distances = abs(wrapped(angles[:, None] - angles, 180)).sum(axis=1)
    return float(angles[np.argmin(distances + 1e-3 * abs(angles))])


def correction(error: PhaseError, usual: float, *, refining: bool) -> float:
    """The phase to add to a member, within 90 degrees; 0 if it cannot be told from the others."""
    difference = float(wrapped(error.angle - usual, 180))
    least = max(1.0, error.uncertainty) if refining else max(_LEAST_ERROR, 3 * error.uncertainty)
    return difference if abs(difference) > least else 0.0


def sign_of(reading: Reading) -> int:
    """Which way the lines point; 0 if both."""
    return int(np.sign(reading.polarity)) if abs(reading.polarity) > _AGREEMENT else 0


def is_fading(reading: Reading, all_readings: Sequence[Reading]) -> bool:
    """Whether a member lies near the zero of a series that changes sign, where lines have any shape."""
    signs = {sign_of(each) for each in all_readings}
    return {1, -1} <= signs and reading.size < _FADED * max(each.size for each in all_readings)


def is_recovery(readings: Sequence[Reading]) -> bool:
    """Whether signs differ together with sizes, as when the signal passes through zero, and not by a mishap."""
    sizes = [reading.size for reading in readings]
    downs = [reading.size for reading in readings if sign_of(reading) < 0]
    return bool(downs) and len(readings) > 2 and min(sizes) < _RECOVERING * max(sizes)
