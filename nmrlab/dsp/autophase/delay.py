"""What is known of PH1 before any line is looked at.

A first point that is late by one dwell time needs -360 degrees. One that is early, as behind a digital filter
that the file does not declare, needs +360, and shows in the FID: the signal starts later.
"""

import numpy as np

from nmrlab.dsp.checks import Array

_REACH = 256  # points on each side of time zero
_QUIET = 24  # points before the start
_LEAST_DELAY = 6  # points; the search finds a shorter one
_STEP = 10  # how many times the signal must grow at its start
_STEP_ACROSS = np.deg2rad(13)  # of the grid, from the first line to the last
_MOST_STEPS = 140  # on each side
_STEEPEST = 20 * 2 * np.pi
_USUAL, _UNUSUAL = np.deg2rad([50, 500])  # the spread of slopes after a short dead time, and after a long one
_LONG_DEAD_TIME = 0.3  # its chance
_AT_START = 0.03  # small, or evenly spaced lines of alternating sign would pass for a delay
_LATE = 0.8  # the share of the unusual slopes that are negative


def signal_start(spectrum: Array) -> int:
    """The point of the FID at which its signal sets in, if it does so clearly and not at about 0."""
    reach = min(_REACH, len(spectrum) // 8)
    if reach < _QUIET:
        return 0
    sizes = np.abs(np.fft.fft(spectrum)[np.arange(-reach, reach)])
    first = int((sizes >= sizes.max() / 3).argmax())
    start = first - reach
    if first < _QUIET or abs(start) < _LEAST_DELAY:
        return 0
    # Lines of both signs can cancel for a while, but not as well as a filter's first points do.
    lead_in = sizes[reach : reach + start // 2] if start > 0 else sizes[first - _QUIET : first - _QUIET // 2]
    return start if sizes[first : first + _LEAST_DELAY].max() > _STEP * lead_in.mean() else 0


def _chance_below(slopes: Array, usual: Array) -> Array:
    """The distribution function of the slope, less a constant."""
    apart = slopes - usual[:, None]
    near = [_AT_START, 1 - _AT_START] @ (np.sign(apart) * -np.expm1(-np.abs(apart) / _USUAL)) / 2
    far = np.arctan(slopes / _UNUSUAL) / np.pi * 2 * np.where(slopes < 0, _LATE, 1 - _LATE)
    return (1 - _LONG_DEAD_TIME) * near + _LONG_DEAD_TIME * far


def slopes_to_try(span: float, usual: Array) -> tuple[Array, Array]:
    """A grid of slopes (radians) for lines that span this fraction of the spectrum, and their log probabilities.

    Most lie near one of the two `usual` values: that of the signal's start, and that of the phases as they are.
    """
    step = _STEP_ACROSS / span
    count = min(_MOST_STEPS, int(_STEEPEST / step))
    about_given = np.rint(usual[1] / step) + np.arange(-count // 8, count // 8)
    slopes = step * np.union1d(np.arange(-count, count + 1), about_given)
    return slopes, np.log(_chance_below(slopes + step / 2, usual) - _chance_below(slopes - step / 2, usual))
