"""Fitting one prior to many FIDs, each with lines of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.clusters import box_of
from nmrlab.dsp.linefit.fid import as_measured
from nmrlab.dsp.linefit.noise import Noise
from nmrlab.dsp.linefit.prior import SHAPE_FIELDS, as_prior, multiplets
from nmrlab.dsp.linefit.problem import Problem
from nmrlab.dsp.linefit.result import columns_of, fitted
from nmrlab.dsp.linefit.solver import solve
from nmrlab.dsp.linefit.tied import Layout, place_of
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.scales import Scale

_FEWEST_POINTS = 12  # in a region


def fit_rows(
    fids: Array,
    scale: Scale,
    prior: Any,
    regions: Array,
    starts: Mapping[tuple[str, str], Array],
    *,
    delay: float = 0.0,
    degree: int = 1,
    partner: str = "",
) -> dict[str, dict[str, Array]]:
    """By label, the columns of fitlines' table with a value for each FID (FID, time).

    The arguments are as for fit_fid, and the prior must start every width. `starts` has each FID's own starting
    value of some free fields, by label and field. A line's `covariance` is that of its area with the `partner`'s.
    """
    measured, grid = as_measured(fids, scale, delay)
    layout, response = Layout(as_prior(prior, 1), measured, [grid], "voigt"), measured.responses[0]
    limits = np.sort((np.reshape(regions, (-1, 2)) - grid.first) / grid.step)
    limits += np.maximum(_FEWEST_POINTS - np.diff(limits), 0) * [-0.5, 0.5]
    place = place_of(response, limits + np.array([0, 1]), joined=False)
    variables = np.tile(layout.start, (len(fids), 1))
    for (label, field), values in starts.items():
        key = (0, SHAPE_FIELDS.index(field))
        variables[:, layout.places[key]][:, layout.fields[key].lines.index(layout.labels.index(label))] = (
            values
        )
    area_bounds, problems = np.hstack([layout.areas.bounds, np.ones((2, 1))]), []
    for values, start in zip(measured.values, variables, strict=True):
        noise = Noise(np.array([noise_level(np.diff(values)) / np.sqrt(2)]), (np.ones(1),))
        box = box_of(values[None], noise, [place])
        problems.append(Problem(box, degree, layout.ties, start, layout.bounds, area_bounds, layout.reserve))
    solutions = solve(problems)
    lines = fitted(solutions, [multiplets(layout.labels)] * len(fids), np.ones(1))
    columns = {name: column.reshape(len(fids), -1) for name, column in columns_of(lines, [grid]).items()}
    if partner in layout.labels:
        columns["covariance"] = np.array(
            [each.covariance[0, layout.labels.index(partner)] for each in solutions]
        )
    return {
        label: {name: column[:, line] for name, column in columns.items()}
        for line, label in enumerate(layout.labels)
    }
