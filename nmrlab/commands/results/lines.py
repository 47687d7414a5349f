"""Fitting lines to spectra, and showing the fit."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.integrals import as_regions, box
from nmrlab.analysis.lines import Subject, free_lines, on_one_grid, tied_lines
from nmrlab.analysis.surface import Surface, planes, strongest
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets, target, workers
from nmrlab.commands.results.peaklists import current_planes
from nmrlab.commands.sets.members import members_of, surfaces_of
from nmrlab.dsp.checks import as_flag, as_integer, as_word
from nmrlab.dsp.linefit.clusters import GAUSS_SHARES
from nmrlab.dsp.linefit.prior import as_prior
from nmrlab.dsp.linefit.response import Response
from nmrlab.dsp.mrs.priors import SHIPPED
from nmrlab.dsp.threads import one_blas_thread
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.io.files import PathLike, as_path, printable
from nmrlab.io.prior import read_prior
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Place
from nmrlab.model.state import Recipe
from nmrlab.model.table import Table
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import Step
from nmrlab.pipeline.plain import check_absorptive, plain_spectrum, responses_of
from nmrlab.steps.autophase import Autophase
from nmrlab.steps.baseline import Baseline
from nmrlab.steps.fourier import Transform, ZeroFilling
from nmrlab.steps.grid import Regridding
from nmrlab.steps.phase import Phase
from nmrlab.steps.reference import Reference
from nmrlab.steps.sampling import Reconstruction
from nmrlab.steps.scale import Scaling
from nmrlab.steps.strip import Strip
from nmrlab.steps.tilt import Tilt
from nmrlab.steps.transpose import Transposition
from nmrlab.steps.window import FirstPoint, Window

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["fitlines", "plotlines"]

_HIGHEST_DEGREE = 6
_FOLLOWED = (Reconstruction, FirstPoint, ZeroFilling, Transform, Strip, Phase, Autophase, Scaling, Reference)
_REPLACED = (
    Window,
    Baseline,
    Regridding,
    Transposition,
)  # left out without a note, as nothing is lost by that


def _as_degree(baseline: object) -> int | None:
    if baseline is None or isinstance(baseline, str):
        return None if as_word(baseline or "none", "baseline", ("auto", "none")) == "auto" else -1
    return as_integer(baseline, "baseline", 0, _HIGHEST_DEGREE)


def _as_finished(surfaces: Sequence[Surface], left_out: Sequence[str] = ()) -> Subject:
    responses = tuple(Response.untruncated(axis.whole, axis.size) for axis in surfaces[0].axes)
    return Subject(surfaces, responses, from_fid=False, left_out=left_out)


def _stays(step: Step, degree: int | None) -> bool:
    """Whether a step leaves lines and noise as the model has them. Without a baseline of its own, a fit keeps ABS."""
    cleans_fid = step.place < Place.MODEL and not step.spiky
    return cleans_fid or isinstance(step, _FOLLOWED) or (isinstance(step, Baseline) and degree == -1)


def _subject(data: DataSet, degree: int | None, pool: Workers) -> Subject:
    """What is fitted of one data set."""
    if not isinstance(data.origin, Recipe):
        check_absorptive(data.PROC)
        return _as_finished(planes(data.spectrum))
    spectrum, responses, dropped = plain_spectrum(data.origin, pool, partial(_stays, degree=degree))
    procs, left_out = data.origin.procs(), [step.title for step in dropped if not isinstance(step, _REPLACED)]
    if any(isinstance(step, Tilt) for step in dropped):
        raise NMRLabError(
            "Lines cannot be fitted through a tilt. Fit a slice or the projection, or switch it off."
        )
    surfaces = planes(spectrum, any(proc.is_nus for proc in procs))
    if not any(proc.is_fid for proc in procs):
        return _as_finished(surfaces, left_out)
    broadening = [response.broadening * -axis.step for axis, response in responses_of(data.origin)]
    return Subject(surfaces, responses, from_fid=True, left_out=left_out, broadening=np.array(broadening))


def _joint_subject(
    members: Sequence[DataSet], shown: Sequence[Surface], degree: int | None, pool: Workers
) -> Subject:
    """What is fitted of a set: the members' FIDs if they were sampled alike, or else their spectra."""
    if (joint := on_one_grid([_subject(member, degree, pool) for member in members])) is not None:
        return joint
    if (
        any(surface.spiky for surface in shown)
        or (joint := on_one_grid([_as_finished([each]) for each in shown])) is None
    ):
        raise NMRLabError(
            "The members of the set have different points, so they cannot share their lines. Run xfall, which gives "
            "them one grid, with a recipe that neither denoises nor models the FID."
        )
    return joint


@recorded
def fitlines(
    regions: ArrayLike | None = None,
    *,
    shape: str = "voigt",
    prior: PathLike | Mapping[str, Mapping[str, Any]] | None = None,
    find: bool = True,
    baseline: int | str | None = "auto",
    series: bool = False,
    data: DataSets = None,
) -> Table:
    """Fit lorentz, gauss or voigt lines to a 1D or 2D spectrum, and keep the result as tables["LINES"].

    The columns are label, ppm, width (Hz) and area, each number with its standard `_error`. An area is the line's
    amplitude in the FID at time zero, so neither it nor the width depends on the window or the zero filling.
    `total` sums the parts of one peak or multiplet, and `poor` flags a fit that leaves a large residual.

    The lines start from PEAK and the maxima of MAT, and are added or dropped as the evidence says; find=False
    fits just PEAK. `regions` are as for integrate. `baseline` is "auto", "none" or the degree of a polynomial.
    `prior` names the lines instead, with their bounds and ties: a CSV file in pyAMARES's layout, or
    {label: {field: value}} with the fields ppm, width, area, phase and gauss (ppm2 and so on in dimension 2).
    A value is a start, (low, high), (start, low, high) or a tie such as "ATP/2" or "ATP - 16 Hz".
    "1H", "31P" and "GABA" are the priors that mrsproc uses.

    The steps of a pseudo-nD series share their lines, and have a column of `area` each. So do the experiments of
    the current set with series=True, or those of data=[...]; the first of them keeps the table.

    Example: lines = fitlines()
    Example: fitlines(prior={"G10": {"ppm": 7.2, "ppm2": 109, "width": (5, 80)}})
    """
    kind, degree, searching = (
        as_word(shape, "shape", GAUSS_SHARES),
        _as_degree(baseline),
        as_flag(find, "find"),
    )
    if as_flag(series, "series") or not isinstance(data, DataSet | None):
        members = members_of(data)
        found = surfaces_of(members, "fitlines")
        members, surfaces = [members[index] for index in found], list(found.values())
    else:
        members = [target(data)]
        surfaces = current_planes(members[0])
    owner, shown, several = members[0], strongest(surfaces), len(members) > 1
    if not 1 <= len(shown.axes) <= 2:
        raise NMRLabError(
            f"fitlines fits one or two ppm axes, and {owner.NAME} has {len(shown.axes)}. Take a plane with extract."
        )
    limits = None if regions is None else as_regions(regions, shown)
    for region in () if limits is None else limits:
        box(shown, region)  # refuses one without points
    shipped = SHIPPED.get(prior.lower()) if isinstance(prior, str) else None
    file = as_path(prior) if isinstance(prior, str | os.PathLike) and not shipped else None
    lines = shipped(owner.ACQUS(1).BF1) if shipped else read_prior(file) if file else prior
    known = None if lines is None else as_prior(lines, len(shown.axes))
    with workers() as pool, one_blas_thread():
        subject = (
            _joint_subject(members, surfaces, degree, pool) if several else _subject(owner, degree, pool)
        )
        if known is not None:
            table = tied_lines(subject, known, limits, shape=kind, degree=degree)
        else:
            run = partial(pool.local.map, label="lines")
            table = free_lines(
                subject, shown, owner.PEAK, limits, shape=kind, degree=degree, find=searching, run=run
            )
    given = {
        "regions": regions,
        "shape": None if kind == "voigt" else kind,
        "prior": printable(file) if file else prior,
        "find": None if searching else False,
        "baseline": "none" if degree == -1 else degree,
        "series": len(members) if several else None,
    }
    with owner.step("fitlines", members if several else (), **given):
        owner.set_table("LINES", table, members)
    return table


def plotlines(region: ArrayLike | None = None, *, row: int = 1, data: DataSet | None = None) -> "Figure":
    """Plot the result of fitlines: MAT, the lines, their sum and the residual, within one region.

    The lines are drawn with the window of MAT. `row` is the step of a pseudo-nD series.

    Example: fitlines(); plotlines()
    """
    from nmrlab.ui.plots.lines import lines_figure
    from nmrlab.ui.spectrum.fit import DrawnFit
    from nmrlab.ui.toolkit.display import show

    data = target(data)
    if (fit := DrawnFit.of(data)) is None:
        raise NMRLabError(f"{data.NAME} has no fit that suits its spectrum. Run fitlines first.")
    regions = [None] if region is None else as_regions(region, planes(data.spectrum)[0], "region")
    if len(regions) > 1:
        raise ParameterError(f"plotlines shows one region, not {len(regions)}. Call it for each.")
    fit.table.warn_if_stale()
    return show(lines_figure(data, fit, regions[0], as_integer(row, "row", 1, len(fit.data)) - 1))
