"""Fitting prior knowledge to a FID that is a plain array."""

from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.clusters import Measured
from nmrlab.dsp.linefit.prior import as_prior
from nmrlab.dsp.linefit.response import Response
from nmrlab.dsp.linefit.result import Grid
from nmrlab.dsp.linefit.tied import fit_tied, tied_columns
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.threads import one_blas_thread
from nmrlab.dsp.transform.fourier import alternating_signs


def as_measured(fids: Array, scale: Scale, delay: float) -> tuple[Measured, Grid]:
    """The real spectra of FIDs (FID, time) that begin `delay` seconds late, and their points."""
    response = Response.plain(fids.shape[1], delay * scale.sw)
    signs = alternating_signs(fids.shape[1]) * np.exp(-1j * np.pi * response.start)  # to the left edge
    measured = Measured(response.transform(fids * signs).real, (response,), white=True)
    grid = Grid(scale.carrier + scale.sw / 2 / scale.mhz, -scale.sw / response.size / scale.mhz, scale.mhz)
    return measured, grid


@one_blas_thread()
def fit_fid(
    fid: Array,
    scale: Scale,
    prior: Any,
    *,
    delay: float = 0.0,
    shape: str = "voigt",
    degree: int | None = None,
    regions: Array | None = None,
) -> dict[str, Array]:
    """The columns of fitlines' table for a complex FID, or for rows of FIDs that share their lines.

    The FID has no window and no digital filter, and its first point lies `delay` seconds after time zero. `prior`
    is {label: {field: value}}, `regions` (region, 2) in ppm, and `degree` that of the baseline (-1 for none).
    """
    measured, grid = as_measured(np.atleast_2d(fid), scale, delay)
    limits = None if regions is None else np.sort((np.reshape(regions, (-1, 1, 2)) - grid.first) / grid.step)
    known = as_prior(prior, 1)
    return tied_columns(fit_tied(measured, [grid], known, shape=shape, degree=degree, regions=limits), [grid])
