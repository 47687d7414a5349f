"""Fitting lines to FIDs, and their singular values."""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.commands.calling import also_on_arrays, recorded
from nmrlab.commands.current import recipe_of, target, workers
from nmrlab.commands.recipe import changing
from nmrlab.dsp.checks import as_array, is_on, one_each
from nmrlab.dsp.hankel import hsvd as lines
from nmrlab.dsp.hankel import hsvd2 as planes
from nmrlab.dsp.hankel.rank import ranks_by_rule
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.pipeline.estimation import Prepared, is_plane, one_fid, plane_fid
from nmrlab.steps.hankel.common import Rank
from nmrlab.steps.hankel.statespace import set_model
from nmrlab.ui.plots.fits import LineFit, PlaneFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["hsvd", "hsvd2", "svplot"]


def _shown_as(kind: Any, function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with its fit given a table and plots."""
    return wraps(function)(lambda *args, **kwargs: kind.of(function(*args, **kwargs)))


def _row(data: DataSet, row: int) -> Prepared:
    with workers() as pool:
        return one_fid(recipe_of(data), row, pool)


@also_on_arrays(_shown_as(LineFit, lines.hsvd))
def hsvd(
    k: Rank = None,
    *,
    method: str = "hsvd",
    refine: bool = False,
    loading: float | None = None,
    row: int = 1,
    data: DataSet | None = None,
) -> LineFit:
    """Fit k Lorentzian lines to the FID, or to one `row` of several. The data set stays as it is.

    k=None finds the number by minimum description length, and "slope" by Günther's rule. `method` is hsvd;
    ober, Ober and Ward's weighted matrix with its diagonal `loading`; or phased, with non-negative amplitudes
    under one phase. `refine` adds nonlinear least squares, which phased always has.

    The fit has frequency (Hz), ppm, damping (1/s), width (Hz), amplitude, phase (degrees, as in MAT), growing,
    errors, singular_values, fid(n), residual, band(low, high), subtract(low, high), table and plot().

    Example: fit = hsvd(1)
    """
    data = target(data)
    fid, (scale,), (start,), *_ = _row(data, row)
    fit = lines.hsvd(fid, k, sw=scale.sw, method=method, refine=refine, loading=loading, start=start)
    return LineFit.of(fit, scale=scale, name=data.NAME)


@recorded
@also_on_arrays(_shown_as(PlaneFit, planes.hsvd2))
def hsvd2(
    k: Any = None,
    *,
    refine: bool = False,
    apply: bool = False,
    size: Any = None,
    data: DataSet | None = None,
) -> PlaneFit | DataSet:
    """Fit the whole 2D FID with k = (K, K') lines and K x K' amplitudes. Pairs give dimension 2 first.

    The fit has frequency, ppm, damping, width and singular_values (pairs of arrays), amplitude and phase
    (matrices), errors, fid(shape), peaks() and svplot(). `refine` adds nonlinear least squares.

    With apply=True the model replaces the FID in the recipe (HSVD2), which removes noise and extends it to
    `size` complex points, and the data set is returned. That works on series and 3D data too. k=0 ends it.

    Example: fit = hsvd2((1, 1))
    Example: hsvd2((1, 1), apply=True, size=(64, 256))
    """
    data = target(data)
    if not is_on(apply, "apply"):
        if size is not None:
            raise ParameterError("size belongs to apply=True. To extend a fit, use its fid(shape).")
        fid, scales, start, hypercomplex, backwards = plane_fid(recipe_of(data))
        sw = [scale.sw for scale in scales]
        fit = planes.hsvd2(fid, k, sw=sw, hypercomplex=hypercomplex, refine=refine, start=start)
        return PlaneFit.of(fit, scales=tuple(scales), name=data.NAME, backwards=backwards)
    if is_on(refine, "refine"):
        raise ParameterError("The recipe's model is not refined. Leave out refine or apply.")
    procs = [proc for proc in data.PROC if proc.mode != "series"][::-1]
    ranks, sizes = (
        one_each(*item, len(procs), "dimensions, the last for 1") for item in ((k, "k"), (size, "size"))
    )
    if any(rank is None or isinstance(rank, str) for rank in ranks):
        if not is_plane(recipe_of(data)):
            raise ParameterError("The number of lines is found only for a 2D FID without NUS. Give k.")
        ranks = hsvd2(k=ranks, data=data).k
    with changing(data, [], "hsvd2", k=k, apply=True, size=size):
        for proc, rank, points in zip(procs, ranks, sizes, strict=True):
            set_model(proc, rank, points)
    return data


def _svplot_array(x: ArrayLike, F: float = 0.5, *, name: str = "FID") -> "Figure":
    """Of one FID, or of both axes of a complex 2D FID.

    Example: svplot(fid)
    """
    from nmrlab.ui.plots.hankel import Panel, singular_figure
    from nmrlab.ui.toolkit.display import show

    array = np.squeeze(as_array(x))
    if array.ndim == 2:
        return PlaneFit.of(planes.hsvd2(array), name=name).svplot()
    return show(singular_figure([Panel(name, *ranks_by_rule(lines.single_fid(x, "svplot"), F))]))


@also_on_arrays(_svplot_array)
def svplot(F: float = 0.5, *, row: int | None = None, data: DataSet | None = None) -> "Figure":
    """Show the singular values of the FID's Hankel matrix, their differences, and how many are signals.

    The matrix has F times as many columns as the FID has points. Of a 2D FID both dimensions are shown, unless
    a `row` is chosen.

    Example: svplot()
    """
    data = target(data)
    if row is None and is_plane(recipe_of(data)):
        return hsvd2(data=data).svplot()
    return _svplot_array(_row(data, 1 if row is None else row).fid, F, name=data.NAME)
