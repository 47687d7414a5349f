"""The phases of a 1D spectrum: from the votes of its lines, then their tails, then its baseline.

A doubt is about the lines that one sees. Spikes, side lobes and traces of impurities vote, but raise none.
"""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.autophase import fit
from nmrlab.dsp.autophase.delay import signal_start, slopes_to_try
from nmrlab.dsp.autophase.fit import Phases
from nmrlab.dsp.autophase.level import level_baseline
from nmrlab.dsp.autophase.votes import Votes, line_votes, weighted_quantile
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.dsp.transform.phasing import phase_factors, wrapped

_CLEAR = np.deg2rad(12)  # the largest error of a line that is not mostly noise or overlap
_FAINT, _TALL = 0.01, 0.3  # of the tallest line
_SOLVENT_HEIGHT = 30  # a line on the carrier is taken for so many times the tallest, at most
_WRONG, _WRONG_IF_FAINT, _WRONG_AT_CARRIER = 0.04, 0.4, 0.8
_MULTIPLET = 0.006  # votes this near to each other share their errors
_ONE_GROUP, _LEAST_SPAN = 0.02, 0.05  # of the spectrum
_SLOPE_SPREAD, _VAGUE_SLOPE = np.deg2rad([200, 60])
_MOST_SEARCHED, _MOST_COMPARED = 64, 24  # votes
_UNLIKELY = 7.0  # in log probability
_DIFFERENT = np.deg2rad(40)
_SHARED_ERROR, _LARGEST_SHARED = 0.4, np.deg2rad(8)  # of the error of one vote, which averaging leaves
_SHIM_ERROR = np.deg2rad(6)
_LEAST_LEVER = 0.25  # the span over which a shared error can tilt the phases
_STEEPEST_LEVEL = np.deg2rad(720)  # across the window; a later start makes the baseline roll too fast
_NARROW = 0.15
_FEW_NEGATIVE = 0.12
_NO_DIPS = 0.02
_LEAST_AGREEMENT, _GOOD_AGREEMENT = 0.8, 0.9
_RIVAL_ODDS, _RIVAL_ODDS_IF_PLAIN = 0.1, 0.5
_TOLERATED = np.deg2rad(6.5)


class _Standing(NamedTuple):
    """Of each vote: the chance that it is wrong, its say in the search, and its weight to the eye."""

    wrong: Array
    say: Array
    weight: Array
    seen: Array


def _standing(votes: Votes, suppressed: bool) -> _Standing:
    solvent, clear = fit.at_carrier(votes), votes.error < _CLEAR
    if not suppressed:  # then only the spike of a receiver's offset is suspect
        solvent &= np.abs(votes.place - 0.5) < votes.width
    if not (clear & ~solvent).any():
        solvent[:] = False
    tallest = max(votes.height[~solvent].max(), votes.height.max() / _SOLVENT_HEIGHT)
    heights = np.minimum(votes.height / tallest, 1)
    wrong = np.where(solvent, _WRONG_AT_CARRIER, _WRONG + _WRONG_IF_FAINT / (1 + heights / _FAINT))
    wrong = fit.chance_wrong(votes, wrong)
    worth = (1 - wrong) / votes.error
    share = worth / ((np.abs(votes.place - votes.place[:, None]) < _MULTIPLET) @ worth)
    weight = (1 - wrong) * np.sqrt(heights) * share
    seen = (heights >= _FAINT) & (clear | (heights > _TALL)) & ~solvent
    return _Standing(wrong, np.sqrt(share), weight, seen if seen.any() else weight == weight.max())


def _search(votes: Votes, standing: _Standing, usual: Array) -> tuple[Array, Array]:
    """The probable lines (phase at the centre, slope), the best first, and their probabilities."""
    worth = (1 - standing.wrong) / votes.error
    span = float(np.ptp(weighted_quantile(votes.place, [0.02, 0.98], worth)))
    slopes, prior = slopes_to_try(max(span, _LEAST_SPAN), usual)
    best = np.argsort(-worth * standing.say)[:_MOST_SEARCHED]
    scores = fit.log_likelihoods(votes.take(best), standing.wrong[best], slopes, True, standing.say[best])
    scores += prior[:, None]
    rows, columns = (scores > scores.max() - _UNLIKELY).nonzero()
    odds = np.exp(scores[rows, columns] - scores.max())
    order = np.argsort(-odds, kind="stable")
    return fit.lines_at(rows, columns, slopes)[order], odds[order] / odds.sum()


def _rival(votes: Votes, standing: _Standing, lines: Array, chances: Array) -> tuple[float, Array]:
    """The chance of phases that make a visibly other spectrum than the first of `lines`, and the best of them."""
    places = votes.place[standing.seen][np.argsort(-standing.weight[standing.seen])[:_MOST_COMPARED]]
    offsets = (lines - lines[0]) @ np.array([np.ones(len(places)), places - 0.5])
    same, opposite = (np.abs(wrapped(offsets + turn, 2 * np.pi)).max(axis=1) for turn in (0, np.pi))
    differs = np.minimum(same, opposite) > _DIFFERENT
    return float(chances @ differs), lines[differs.argmax()]


def _alike(places: Array, error: float, lever: float) -> Array:
    """The covariance of an error that the lines at these places share, and of a tilt as large over `lever`."""
    tilt = np.array([0.5 - places.mean(), 1]) / lever
    return error**2 * (np.diag([1.0, 0.0]) + np.outer(tilt, tilt))


def _around(places: Array, region: slice, size: int) -> slice:
    """The part of a region that holds these lines and their near tails."""
    first, stop, _ = region.indices(size)
    margin = max(np.ptp(places) / 2, _LEAST_SPAN)
    return slice(
        max(first, int((places.min() - margin) * size)), min(stop, int((places.max() + margin) * size))
    )


def fit_spectrum(spectrum: Array, region: slice, suppressed: bool) -> Phases:
    """The phases to add to a spectrum, judged by the lines in a region.

    If a solvent may have been `suppressed`, lines near the carrier are distrusted.
    """
    spectrum = spectrum if np.iscomplexobj(spectrum) else analytic_spectrum(spectrum.astype(float))
    size, start = len(spectrum), signal_start(spectrum)
    if start:
        spectrum = spectrum * phase_factors(size, 0, 360 * start)
    votes = line_votes(spectrum, region)
    if not len(votes.place):
        return fit.NO_LINES
    standing, usuals = _standing(votes, suppressed), np.array([0, -2 * np.pi * start])
    lines, chances = _search(votes, standing, usuals)
    usual = usuals[np.abs(usuals - lines[0, 1]).argmin()]
    line, covariance, trust = fit.refine(
        votes, standing.wrong, lines[0], usual, max(_SLOPE_SPREAD, abs(lines[0, 1] - usual))
    )
    agreeing = standing.seen & (trust > 0.5)
    places = votes.place[agreeing if agreeing.any() else standing.seen]
    ends, span = np.array([[1, places.min() - 0.5], [1, places.max() - 0.5]]), float(np.ptp(places))
    if not (has_slope := span > _ONE_GROUP or abs(line[1] - usual) > 2 * _SLOPE_SPREAD):
        line, covariance = fit.held(line, covariance, usual)
    agreement = trust @ standing.weight / ((1 - standing.wrong) @ standing.weight)
    usual_error = min(np.average(votes.error, weights=trust / votes.error**2), _LARGEST_SHARED)
    shared = _SHARED_ERROR * usual_error / np.clip(agreement, 0.6, 1.1) ** 3
    covariance = covariance + _alike(places, shared, max(span, _LEAST_LEVER))
    shim = _alike(places, _SHIM_ERROR, max(span, _LEAST_SPAN) if has_slope else 0.5)
    tails = spectrum[None], _around(places, region, size)
    line, covariance = fit.with_tails(votes, trust, tails, line, covariance, shim)
    line, tie = fit.turned_upright(votes, trust * (1 - standing.wrong), line)

    clean = False
    window = _around(places, slice(None), size) if has_slope and span < _NARROW else slice(0, size)
    if abs(line[1]) * (window.stop - window.start) / size < _STEEPEST_LEVEL:
        upright = (
            np.average(fit.phased_heights(votes, line) < 0, weights=trust * standing.weight) < _FEW_NEGATIVE
        )
        phased = spectrum * phase_factors(size, *fit.in_degrees(line))
        if level := level_baseline(
            phased, window, region, covariance, fit.strays(votes, trust), bool(upright)
        ):
            line, covariance, clean = line + level.change, level.covariance, level.dips < _NO_DIPS
    if not has_slope or covariance[1, 1] > max(_VAGUE_SLOPE, abs(line[1] - usual) / 2) ** 2:
        line = np.array([line[0] + (line[1] - usual) * ends[:, 1].mean(), usual])

    ph0, ph1 = fit.in_degrees(line)
    found = Phases(ph0, ph1 + 360 * start)
    if agreement < _LEAST_AGREEMENT and not clean:
        return found._replace(doubt=fit.DISSENT)
    chance, rival = _rival(votes, standing, lines, chances)
    plain = clean and agreement >= _GOOD_AGREEMENT and abs(found.ph1) < 360
    if chance > (_RIVAL_ODDS_IF_PLAIN if plain else _RIVAL_ODDS):
        rival, _ = fit.turned_upright(votes, 1 - standing.wrong, rival)
        return found._replace(
            doubt=", and ".join(filter(None, (fit.RIVALRY, tie))), rival=fit.in_degrees(rival - line)
        )
    return found._replace(doubt=fit.vagueness(covariance, ends, _TOLERATED) or tie)
