"""Which members of a series are phased unlike the others.

Peaks move and fade along a series, so members are not compared point by point. Each one's own phase error is
read from the shapes of its strongest lines, and those errors are compared.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.linephases import line_phases
from nmrlab.analysis.picking import pick
from nmrlab.analysis.surface import planes, strongest
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.model.axis import Axis
from nmrlab.model.state import Spectrum

_LINES = 40
_VOTES = 256  # members, at most, that decide the usual phase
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


def _error(vectors: ArrayLike, weights: Array, snr: Array) -> PhaseError:
    """With infinite uncertainty if the lines disagree."""
    angles = np.angle(np.asarray(vectors), deg=True)
    mean = np.average(np.exp(2j * np.deg2rad(angles)), weights=weights)
    middle = np.angle(mean, deg=True) / 2
    middle += np.median(wrapped(angles - middle, 180))
    scatter = max(1.5 * np.median(abs(wrapped(angles - middle, 180))), 60 / np.median(snr))
    uncertainty = 1.25 * scatter / math.sqrt(len(angles)) if abs(mean) >= _AGREEMENT else math.inf
    return PhaseError(float(wrapped(middle, 180)), float(uncertainty))


def _reading(vectors: Sequence[ArrayLike], heights: Array, snr: Array) -> Reading:
    """Of the lines' vectors in each dimension, and their signed heights."""
    if not len(heights):
        return Reading([PhaseError(0, math.inf)] * len(vectors), 0, 0)
    sizes = np.sort(abs(heights))
    weights = np.minimum(abs(heights), sizes[3 * len(sizes) // 4])
    polarity = np.average(np.sign(heights), weights=weights**2)
    return Reading(
        [_error(each, weights, snr) for each in vectors], float(sizes[-5:].mean()), float(polarity)
    )


def _read_line(values: Array, axis: Axis) -> Reading:
    wide, narrow = (
        _reading([lines.vectors], np.copysign(lines.heights, lines.vectors.real), lines.snr)
        for lines in line_phases(values, axis, _LINES)
    )
    (angle, uncertainty), other = wide.errors[0], narrow.errors[0]
    lopsided = abs(float(wrapped(angle - other.angle, 180))) if other.uncertainty < math.inf else 0
    return wide._replace(errors=[PhaseError(angle, max(uncertainty, lopsided))])


def read_phases(spectrum: Spectrum) -> Reading:
    """The phase errors of a spectrum, or of the strongest of a pseudo-nD series."""
    surface = strongest(planes(spectrum))
    if len(surface.axes) == 1:
        return _read_line(spectrum.values if spectrum.values.ndim == 1 else surface.values, surface.axes[0])
    peaks = pick(surface, limit=_LINES)
    vectors = [
        [
            _line_vector(
                analytic_spectrum(surface.values[(*point[:index], slice(None), *point[index + 1 :])]),
                point[index],
                width,
            )
            for point, width in zip(surface.nearest(peaks.ppm), peaks.width[:, index] / -step, strict=True)
        ]
        for index, step in enumerate(surface.steps)
    ]
    return _reading(vectors, peaks.height, peaks.snr)


def usual_angle(errors: Sequence[PhaseError], leader: PhaseError | None) -> float:
    """The phase error that a series should share: that of its members near absorption, if there are any."""
    angles = np.array([error.angle for error in errors if error.uncertainty < math.inf] or [0.0])
    if (abs(angles) <= _NEAR_ABSORPTION).any():
        angles = angles[abs(angles) <= _NEAR_ABSORPTION]
    elif leader and leader.uncertainty < math.inf:
        return leader.angle
    angles = angles[:: 1 + len(angles) // _VOTES]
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


def fading_size(readings: Sequence[Reading]) -> float:
    """Smaller members lie near the zero of a series that changes sign, where lines have any shape."""
    changes_sign = {1, -1} <= {sign_of(each) for each in readings}
    return changes_sign * _FADED * max(each.size for each in readings)


def is_recovery(readings: Sequence[Reading]) -> bool:
    """Whether signs differ together with sizes, as when the signal passes through zero, and not by a mishap."""
    sizes = [reading.size for reading in readings]
    downs = [reading.size for reading in readings if sign_of(reading) < 0]
    return bool(downs) and len(readings) > 2 and min(sizes) < _RECOVERING * max(sizes)
