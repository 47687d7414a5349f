"""The zero- and first-order phase that best explain the votes, some of which are wrong."""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.autophase.tails import level_tails
from nmrlab.dsp.autophase.votes import Votes, weighted_quantile
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.phasing import wrapped

_SLOPES = np.deg2rad(np.arange(-720, 721, 7.5))
_PHASE_BINS = 144
_SEARCH_ERROR = np.deg2rad(4)  # added to each vote, so that the grid cannot miss a maximum
_SLOPE_SPREAD = np.deg2rad(120)  # standard deviation of PH1 about a usual value
_USUAL_SLOPE = np.deg2rad(50)  # the prior of PH1 falls by 1/e over this
_WRONG, _WRONG_AT_CARRIER = 0.1, 0.9  # the chance that a vote says nothing of the phase
_VAGUE = np.deg2rad(35)  # a vote with this error is most likely no line at all
_CARRIER_WIDTH = 0.015
_INVERTED = 0.02  # the chance of a negative line in a spectrum of one sign
_BOTH_SIGNS = 0.2  # the chance that a spectrum has both
_MOST_SIGNS, _SURE_OF_SIGN = 4, np.deg2rad(8)  # how many count as independent, and the error of such a line
_DELAYS = np.deg2rad([0, -180, -360])  # PH1 of a first point at 0, 1/2 and 1 dwell time
_DELAY_ODDS = np.array([3.0, 3.0, 1.0])  # their log odds against other values
_SHAPE_BIAS = np.diag(np.deg2rad([6, 12]) ** 2)  # covariance of what skewed lines do to all votes alike
_LARGEST_ADJUSTMENT, _LARGEST_FOR_ONE = np.deg2rad([30, 45])  # from the tails of several traces, or of a 1D
_BROAD = 0.012  # lines of this width bias the tails as much, since they merge with the baseline
_MOST_STRAYS = 2
_SIGNIFICANT = 2.5  # standard errors
_SAME_SLOPE = np.deg2rad(4)
_LEAST_AGREEMENT = 0.8
_CLEAR_LEAD = 2.0  # in log probability
_TIE = 0.15  # the lead of one sign over the other, as a fraction of all lines
_TOLERATED = np.deg2rad(5)


class Phases(NamedTuple):
    """PH0 and PH1 in degrees, the reason to doubt them, if there is one, and what to add for a rival reading."""

    ph0: float
    ph1: float
    doubt: str = ""
    rival: tuple[float, float] | None = None


NO_LINES = Phases(0.0, 0.0, "no line stands out from the noise")
DISSENT, RIVALRY = "the lines disagree", "other phases fit the lines about as well"


def in_degrees(line: Array) -> tuple[float, float]:
    """PH0 and PH1 of a line, which is (phase at the centre, slope) in radians."""
    ph0, ph1 = np.rad2deg([wrapped(line[0] - line[1] / 2, 2 * np.pi), line[1]]).tolist()
    return ph0, ph1


def chance_wrong(votes: Votes, if_precise: Array) -> Array:
    """The chance that each vote says nothing of the phase."""
    return np.minimum(if_precise + (votes.error / _VAGUE) ** 2, _WRONG_AT_CARRIER)


def _density(residual: Array, error: Array) -> Array:
    """Student's t with 3 degrees of freedom, relative to a phase that is evenly spread."""
    return 2.31 / error / (1 + (residual / error) ** 2 / 3) ** 2


def log_likelihoods(
    votes: Votes, wrong: Array, slopes: Array, signed: bool, say: Array | float = 1.0
) -> Array:
    """The log likelihood of each slope (rows) and each phase at the centre (columns).

    `say` is how much each vote counts.
    """
    step = 2 * np.pi / _PHASE_BINS
    angles = wrapped(step * np.arange(_PHASE_BINS), 2 * np.pi)
    upright = _density(angles, np.hypot(votes.error, _SEARCH_ERROR)[:, None])
    inverted = np.roll(upright, _PHASE_BINS // 2, axis=1)
    centres = np.rint((votes.phase - slopes[:, None] * (votes.place - 0.5)) / step).astype(int)

    def total(negative: float) -> Array:
        each = np.log(
            wrong[:, None] + (1 - wrong[:, None]) * ((1 - negative) * upright + negative * inverted)
        )
        each *= np.reshape(say, (-1, 1))
        turned = np.lib.stride_tricks.sliding_window_view(np.tile(each.astype(np.float32), 2), _PHASE_BINS, 1)
        return np.array(
            [turned[np.arange(len(each)), -row % _PHASE_BINS].sum(axis=0) for row in centres], float
        )

    if not signed:
        return total(0.5)
    # Signs may follow a pattern, which a steep slope can mimic. So no pattern counts as very unlikely.
    signs = np.sum(say * (1 - wrong) * (votes.error < _SURE_OF_SIGN))
    both = np.log(_BOTH_SIGNS) + np.log(2) * max(0, signs - _MOST_SIGNS)
    return np.logaddexp(total(_INVERTED) + np.log(1 - _BOTH_SIGNS), total(0.5) + both)


def lines_at(rows: Array, columns: Array, slopes: Array) -> Array:
    """The (phase at the centre, slope) of cells of `log_likelihoods`, along the last axis."""
    return np.stack([2 * np.pi * columns / _PHASE_BINS, slopes[rows]], axis=-1)


def best_line(scores: Array, slopes: Array) -> Array:
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    return lines_at(np.array(row), np.array(column), slopes)


def refine(
    votes: Votes, wrong: Array, line: Array, usual: float, spread: float = _SLOPE_SPREAD
) -> tuple[Array, Array, Array]:
    """Reweighted least squares from (phase at the centre, slope): the line, its covariance, each vote's trust."""
    design = np.column_stack([np.ones(len(wrong)), votes.place - 0.5])
    prior = np.diag([1e-4, spread**-2])
    for widening in np.append(np.linspace(_SEARCH_ERROR, 0, 5), np.zeros(25)):
        residual = wrapped(votes.phase - line[0] - line[1] * (votes.place - 0.5), np.pi)
        error = np.hypot(votes.error, widening)
        right = (1 - wrong) * _density(residual, error) / 2
        trust = right / (right + wrong)
        weights = trust * 4 / (3 * error**2 + residual**2)
        covariance = np.linalg.inv(design.T * weights @ design + prior)
        line = line + covariance @ (design.T @ (weights * residual) - prior[1] * (line[1] - usual))
    return line, covariance, trust


def orientation(values: Array, weights: Array) -> tuple[bool, str]:
    """Whether most of the lines with these heights are positive. The tallest decide a near tie, with a doubt."""
    lead = np.sign(values) @ weights
    if abs(lead) >= _TIE * weights.sum():
        return bool(lead >= 0), ""
    return bool(
        values @ np.abs(values) >= 0
    ), "about as many peaks point down as up, so it may be upside down"


def phased_heights(votes: Votes, line: Array) -> Array:
    return votes.height * np.cos(votes.phase - line[0] - line[1] * (votes.place - 0.5))


def turned_upright(votes: Votes, weights: Array, line: Array) -> tuple[Array, str]:
    """The line, or its opposite, so that most lines point up; and a doubt if that is a near tie."""
    upright, tie = orientation(phased_heights(votes, line), weights * votes.height**0.25)
    return line + np.array([0 if upright else np.pi, 0]), tie


def at_carrier(votes: Votes) -> Array:
    return np.abs(votes.place - 0.5) < _CARRIER_WIDTH


def _ends(votes: Votes, trust: Array) -> Array:
    """Two rows that turn (phase at the centre, slope) into the phases at the outermost lines that count."""
    places = weighted_quantile(votes.place, [0.05, 0.95], trust / votes.error)
    return np.column_stack([np.ones(2), places - 0.5])


def held(line: Array, covariance: Array, slope: float) -> tuple[Array, Array]:
    """The line and its covariance, given that the slope has a certain value."""
    pivot = covariance[1] / covariance[1, 1] if covariance[1, 1] > 1e-12 else np.array([0.0, 1.0])
    return line - (line[1] - slope) * pivot, covariance - np.outer(pivot, covariance[1])


def strays(votes: Votes, trust: Array) -> Array:
    """The places, from the centre, of the largest lines with a phase of their own, and of a solvent."""
    areas = votes.height * votes.width * (trust < 0.5)
    places = votes.place[np.argsort(-areas)[: min(_MOST_STRAYS, np.count_nonzero(areas))]] - 0.5
    return places if at_carrier(votes).all() else np.append(places, 0)


def with_tails(
    votes: Votes,
    trust: Array,
    tails: tuple[Array, slice],
    line: Array,
    covariance: Array,
    shape_bias: Array = _SHAPE_BIAS,
) -> tuple[Array, Array]:
    """Move towards the phases that level the tails, as far as they differ beyond their own error."""
    levelled = level_tails(*tails, line, covariance + shape_bias, strays(votes, trust))
    largest = _LARGEST_FOR_ONE if len(tails[0]) == 1 else _LARGEST_ADJUSTMENT
    if levelled is None or np.abs(_ends(votes, trust) @ (levelled[0] - line)).max() > largest:
        return line, covariance
    breadth = np.exp(np.average(np.log(votes.width), weights=trust / votes.error))
    change, error = levelled[0] - line, levelled[1] + _SHAPE_BIAS * (breadth / _BROAD) ** 2
    excess = float(change @ np.linalg.solve(covariance + error, change))
    bias = shape_bias * max(0, 1 - _SIGNIFICANT**2 / max(excess, 1e-9))
    gain = (covariance + bias) @ np.linalg.inv(covariance + bias + error)
    return line + gain @ change, gain @ error


def _as_programmed(line: Array, covariance: Array, slope: float) -> tuple[Array, Array]:
    """Take the slope, and then the multiple of 90 degrees, that a pulse program sets, where the lines agree."""
    if (line[1] - slope) ** 2 < _SIGNIFICANT**2 * covariance[1, 1] + _SAME_SLOPE**2:
        line, covariance = held(line, covariance, slope)
        off = wrapped(line[0], np.pi / 2)
        if off**2 < _SIGNIFICANT**2 * covariance[0, 0]:
            line[0] -= off
    return line, covariance


def fit_phases(votes: Votes, *, signed: bool, tails: tuple[Array, slice] | None) -> Phases:
    """The phases that the votes support.

    `signed` votes tell a positive line from a negative one; otherwise PH0 is known only up to 180 degrees.
    The direct dimension is adjusted on its `tails`: traces, and the region of them to use. Without them the
    dimension is an indirect one, in which the values that a pulse program sets are preferred.
    """
    indirect = tails is None
    if not len(votes.place):
        return NO_LINES
    solvent = at_carrier(votes) & (not indirect)
    wrong = chance_wrong(votes, np.where(solvent & ~solvent.all(), _WRONG_AT_CARRIER, _WRONG))
    usual, odds = (_DELAYS, _DELAY_ODDS) if indirect else (np.zeros(1), np.zeros(1))
    distances = np.abs(_SLOPES[:, None] - usual)
    prior = (
        np.where(distances < 1e-6, odds, 0) - distances / _USUAL_SLOPE - 0.3 * np.arange(len(usual))
    ).max(axis=1)
    scores = log_likelihoods(votes, wrong, _SLOPES, signed) + prior[:, None]
    start = best_line(scores, _SLOPES)

    slope = usual[np.abs(usual - start[1]).argmin()]
    line, covariance, trust = refine(votes, wrong, start, slope)
    ends = _ends(votes, trust)
    doubt = _dissent(votes, trust, wrong) or _rivalry(scores, line, ends)
    has_slope = covariance[1, 1] < (_SLOPE_SPREAD / 2) ** 2
    if not has_slope:
        line, covariance = held(line, covariance, slope)
    if tails is None:
        line, covariance = _as_programmed(line, covariance, slope)
    else:
        line, covariance = with_tails(votes, trust, tails, line, covariance)
    if not has_slope:
        line = np.array([line[0] + (line[1] - slope) * ends[:, 1].mean(), slope])
    if signed:
        line, tie = turned_upright(votes, trust * (1 - wrong), line)
    else:
        line[0], tie = wrapped(line[0] - np.pi / 4, np.pi) + np.pi / 4, ""
    return Phases(*in_degrees(line), doubt or vagueness(covariance, ends) or tie)


def _dissent(votes: Votes, trust: Array, wrong: Array) -> str:
    """A doubt if the votes are trusted much less after the fit than before."""
    weights = (1 - wrong) / votes.error
    return DISSENT if trust @ weights < _LEAST_AGREEMENT * (1 - wrong) @ weights else ""


def _rivalry(scores: Array, line: Array, ends: Array) -> str:
    """A doubt if quite different phases score nearly as high."""
    rows, columns = (scores > scores.max() - _CLEAR_LEAD).nonzero()
    offsets = (lines_at(rows, columns, _SLOPES) - line) @ ends.T
    differ = (
        np.abs(wrapped(offsets[:, 0], np.pi)).max() > np.pi / 4 or np.ptp(offsets, axis=1).max() > np.pi / 2
    )
    return RIVALRY if differ else ""


def vagueness(covariance: Array, ends: Array, tolerated: float = _TOLERATED) -> str:
    """A doubt if the standard error at the outermost lines is large."""
    error = np.sqrt(np.diag(ends @ covariance @ ends.T).max())
    weak = f"weak or overlapped lines leave an error of about {np.rad2deg(error):.0f} degrees"
    return weak if error > tolerated else ""
