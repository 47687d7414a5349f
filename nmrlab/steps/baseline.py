"""Baseline correction."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.baseline import correct, methods
from nmrlab.dsp.baseline.methods import DEFAULT_DEGREE, MAX_ORDER, METHODS, Flatt
from nmrlab.dsp.checks import Array, as_integer, as_numbers, as_word, is_on
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import POSITIVE, Field, choice, integer, listing, number, options, or_word, record
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.blocks import Workers, cut
from nmrlab.pipeline.command import Change, command, overridden, set_given
from nmrlab.pipeline.declaration import SpectrumFunction, SpectrumStep, final_axis

_TOPIC = "Solvent, baseline and noise"


def _corrected_points(proc: Proc) -> slice:
    axis = proc.axis()
    if isinstance(proc.ABS_range, str):
        return slice(0, axis.size)
    first, last = sorted(round(axis.index_of(ppm)) for ppm in proc.ABS_range)
    if last < 0 or first >= axis.size:
        raise ParameterError(
            f"PROC({proc.dim}).ABS_range = {proc.ABS_range} lies outside the spectrum, {axis}. Change it, or "
            "set it to 'all'."
        )
    return slice(max(first, 0), min(last + 1, axis.size))


def _removal(proc: Proc) -> SpectrumFunction:
    dim, region = proc.dim, _corrected_points(proc)
    knots = np.rint(proc.axis().index_of(np.array(proc.BSL_POINTS))) - region.start
    size = region.stop - region.start
    settings = (proc.ABS, Flatt(*proc.FLATT), proc.ABS_order, knots, proc.BSL_AVERAGE_POINTS, proc.ABS_lam)

    def remove(values: Array, workers: Workers) -> Array:
        baseline, values, axis = (
            methods.estimator(size, *settings),
            workers.writable(values),
            values.ndim - dim,
        )
        lines = values.real.swapaxes(axis, -1)[..., region].swapaxes(axis, -1)
        workers.run(
            lambda block: methods.remove(lines[block].swapaxes(axis, -1), baseline),
            cut(lines.shape, axis, size, {}),
            f"baseline {dim}",
        )
        return values

    return remove


class Baseline(SpectrumStep):
    """Subtracts a baseline from the real part, dimension by dimension."""

    title, place, example = "baseline", Place.WHOLE + 30, {"ABS": "polynomial"}
    usual = {"ABS": "flatt"}
    costly = True

    ABS = Field(choice("none", *METHODS, aliases={0: "none", "off": "none"}), "none", "Baseline correction")
    ABS_range = Field(
        or_word("all", record(first=number(), last=number())),
        "all",
        "Where the baseline is corrected",
        "ppm",
        shifts=True,
        when=lambda proc: proc.ABS != "none",
    )
    ABS_order = Field(
        integer(0, MAX_ORDER),
        DEFAULT_DEGREE,
        "Degree of a polynomial baseline",
        when=lambda proc: proc.ABS == "polynomial",
    )
    ABS_lam = Field(
        or_word("auto", POSITIVE),
        "auto",
        "Stiffness of a Whittaker baseline",
        when=lambda proc: proc.ABS in methods.WHITTAKER,
    )
    FLATT = Field(
        options(Flatt._fields, methods.as_flatt),
        tuple(Flatt()),
        "Half window and tolerance for pure baseline; periods of flatt",
        when=lambda proc: proc.ABS in ("flatt", "offset", "polynomial"),
    )
    BSL_POINTS = Field(
        listing(number()),
        (),
        "Knots of a spline baseline",
        "ppm",
        shifts=True,
        when=lambda proc: proc.ABS == "spline",
    )
    BSL_AVERAGE_POINTS = Field(
        or_word("auto", integer(1)),
        "auto",
        "Averaged about each knot",
        "points",
        when=lambda proc: proc.ABS == "spline",
    )

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        return [_removal(proc) for proc in procs]


@command(Baseline, correct.absc, topic=_TOPIC, dim="all")
def absc(
    change: Change, n: int | str | None = None, tau: float | None = None, order: int | str | None = None
) -> None:
    """Remove the baseline by FLATT (ABS = "flatt", FLATT), in all dimensions or in `dim`.

    Pure baseline is where a straight line through 2n + 1 points fits within `tau` times the usual chi
    squared. It is fitted with a cubic and waves of up to `order` periods. n and order default to "auto".

    Example: absc()
    """
    for proc in change.procs:
        set_given(proc, ABS="flatt", FLATT=overridden(proc.FLATT, n, tau, order), ABS_range="all")


@command(Baseline, correct.flatten2, topic=_TOPIC, dim="several")
def flatten2(
    change: Change, n: int | str | None = None, tau: float | None = None, order: int | str | None = None
) -> None:
    """Remove the baseline of one dimension by FLATT. The arguments are absc's.

    Example: flatten2(order=2, dim=2)
    """
    absc(change, n, tau, order)


def _shifts(axis: Axis, places: ArrayLike | None, name: str, ppm: bool) -> list[float] | None:
    if places is None:
        return None
    values = as_numbers(places, name).ravel().tolist()
    if ppm:
        return values
    name = f"Each of {name}, unless ppm=True,"
    return [axis.ppm_at(as_integer(value, name, 1, axis.size) - 1) for value in values]


@command(Baseline, correct.baseline2, topic=_TOPIC, dim="several")
def baseline2(
    change: Change,
    method: str = "polynomial",
    order: int | None = None,
    *,
    points: Sequence[float] | None = None,
    average: int | None = None,
    lam: float | None = None,
    region: Sequence[float] | None = None,
    ppm: bool = False,
) -> None:
    """Choose the baseline correction (ABS) of one or several dimensions; "none" removes it.

    offset, polynomial (of degree `order`) and flatt are fitted to the pure baseline that FLATT finds.
    spline goes through the means of `average` points about each of `points`.
    arpls, airpls, asls, aspls, derpsalsa, drpls, iarpls, iasls and psalsa are Whittaker smoothers for
    positive peaks; a larger `lam` is stiffer.
    Only the `region` (first, last) is corrected. Places are points from 1, or with ppm=True shifts.

    Example: baseline2("spline", points=[9.5, 8.5, 5, 1], ppm=True)
    """
    method, ppm = as_word(method, "method", ("none", *METHODS)), is_on(ppm, "ppm")
    methods.check_options(method, order=order, points=points, average=average, lam=lam)
    for proc in change.procs:
        axis = final_axis(proc)
        set_given(
            proc,
            ABS=method,
            ABS_range=_shifts(axis, region, "region", ppm) or "all",
            ABS_order=order if method == "polynomial" else None,
            FLATT=overridden(proc.FLATT, None, None, order if method == "flatt" else None),
            ABS_lam=lam,
            BSL_POINTS=_shifts(axis, points, "points", ppm),
            BSL_AVERAGE_POINTS=average,
        )
