"""Fitting one prior to many FIDs, each with lines of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.clusters import Measured, box_of
from nmrlab.dsp.linefit.noise import Noise
from nmrlab.dsp.linefit.prior import SHAPE_FIELDS, as_prior, multiplets
from nmrlab.dsp.linefit.problem import Problem
from nmrlab.dsp.linefit.response import Response
from nmrlab.dsp.linefit.result import Grid, columns_of, fitted
from nmrlab.dsp.linefit.solver import solve
from nmrlab.dsp.linefit.tied import Layout, place_of
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform.fourier import alternating_signs

_FEWEST_POINTS = 12  # in a region


def _as_measured(fids: Array, scale: Scale, delay: float) -> tuple[Measured, Grid]:
    """The real spectra of FIDs (FID, time) that begin `delay` seconds late, and their points."""
    response = Response.plain(fids.shape[1], delay * scale.sw)
    signs = alternating_signs(fids.shape[1]) * np.exp(-1j * np.pi * response.start)  # to the left edge
    measured = Measured(response.transform(fids * signs).real, (response,), white=True)
    grid = Grid(scale.carrier + scale.sw / 2 / scale.mhz, -scale.sw / response.size / scale.mhz, scale.mhz)
    return measured, grid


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

    The FIDs have no window and no digital filter, and their first point lies `delay` seconds after time zero.
    `prior` is {label: {field: value}}, and must start every width. `regions` are (region, 2) in ppm, and `degree` is
    that of the baseline. `starts` has each FID's own starting
    value of some free fields, by label and field. A line's `covariance` is that of its area with the `partner`'s.
    """
    measured, grid = _as_measured(fids, scale, delay)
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
