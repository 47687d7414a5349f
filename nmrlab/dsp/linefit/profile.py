"""Errors of areas where the model is far from linear, from the profile of chi-square.

Weak lines that overlap can trade their areas much further than the curvature at the best fit says.
"""

from collections.abc import Sequence

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.problem import ROUGH, Solution
from nmrlab.dsp.linefit.solver import solve

_DOUBTFUL = 0.08  # of an area: a larger error is checked
_MOST_LINES = 4  # in a cluster
_STEPS = (-2.0, 2.0)  # errors


def profiled(fits: Sequence[Solution]) -> list[Solution]:
    """The fits of free lines, with the doubtful errors of their areas raised to what refits at other areas show."""
    trials, problems = [], []
    for index, fit in enumerate(fits):
        if not 1 < len(fit.areas) <= _MOST_LINES or fit.areas.shape[1] > 1 or fit.misfit[0].any():
            continue
        areas, errors = fit.areas[:, 0], np.sqrt(np.diag(fit.covariance[0]).clip(0))
        start = np.linalg.lstsq(fit.problem.ties.shapes, fit.shapes.ravel())[0]
        for line in np.flatnonzero(errors > _DOUBTFUL * abs(areas)):
            for step in _STEPS:
                bounds = fit.problem.area_bounds.copy()
                bounds[:, line] = value = np.clip(areas[line] + step * errors[line], *bounds[:, line])
                trials.append((index, line, value - areas[line]))
                problems.append(fit.problem._replace(start=start, area_bounds=bounds))
    growth = [np.zeros(len(fit.areas)) for fit in fits]
    for (index, line, shift), trial in zip(trials, solve(problems, effort=ROUGH), strict=True):
        variance = shift**2 / max(trial.chi2 - fits[index].chi2, 0.7)
        growth[index][line] += max(variance - fits[index].covariance[0, line, line], 0) / len(_STEPS)
    return [_with_growth(fit, more) for fit, more in zip(fits, growth, strict=True)]


def _with_growth(fit: Solution, growth: Array) -> Solution:
    """What one area gains in variance, the others gain as far as they follow it."""
    if not growth.any():
        return fit
    line = growth.argmax()
    follow = fit.covariance[0, line] / fit.covariance[0, line, line]
    added = growth[line] * np.outer(follow, follow)
    return fit._replace(covariance=fit.covariance + added + np.diag((growth - np.diag(added)).clip(0)))
