"""Forward linear prediction."""

import numpy as np

from nmrlab.dsp.checks import as_integer
from nmrlab.dsp.hankel import prediction, rational
from nmrlab.dsp.hankel.prediction import MAX_POLES, MIRROR_CODES, MIRRORS
from nmrlab.dsp.hankel.rational import MODEL_SPELLINGS, MODELS
from nmrlab.errors import ParameterError
from nmrlab.model.fields import SIZE, Field, choice, integer, record
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import naming
from nmrlab.pipeline.command import Change, command, overridden, set_given
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.hankel.common import TOPIC, Rank, as_length, filter_points, make_room, rank_from


def _mirrored(predict: LineFunction, proc: Proc) -> LineFunction:
    """A mirror image needs phased lines. Real data are even in time, or odd if PH0 is nearer to 90 degrees."""
    if proc.samples_per_dwell == 1:
        factor = proc.carrier_phase
        return lambda lines: predict(lines / factor) * factor
    if np.cos(2 * np.deg2rad(proc.PH0)) < 0:
        return lambda lines: predict(lines * 1j).imag
    return predict


def _prediction(proc: Proc, start: int) -> LineFunction:
    """What extends the points from `start` on, and passes the others."""
    size = proc.predicted_points() - start
    if proc.LP == "lpsvd":
        first, last, poles, signals = (value or None for value in proc.LPSVD)
        ringing = min(start, (last or proc.modelled_points() - start) // 4)  # of a digital filter
        first = first or 1 + ringing
        predict = naming(
            "LPSVD", proc, prediction.lpsvd2, first, last, poles, signals, size=size, mirror=proc.LP_mirror
        )
    else:
        zeros, poles, count = proc.LPX
        orders = [zeros if poles or zeros else None, poles or None, count or None]
        orders = {"prony": orders[:2], "lpc": orders[2:]}.get(proc.LP, orders)
        predict = naming("LPX", proc, rational.lpx2, proc.LP, *orders, size=size)
    if not start:
        return predict
    return lambda lines: np.concatenate([lines[..., :start], predict(lines[..., start:])], -1)


class Prediction(LineStep):
    """Continues the FID by linear prediction. The window then spans the longer FID."""

    title, place, example = "forward prediction", Place.EXTENSION, {"LP": "lpsvd"}
    usual = {"LP": "lpsvd"}
    costly = True
    size_field = "LP_size"

    LP = Field(
        choice("none", "lpsvd", *MODELS, aliases={0: "none", "off": "none", **MODEL_SPELLINGS}),
        "none",
        "Forward linear prediction",
    )
    LP_size = Field(
        SIZE,
        0,
        "Length after prediction, at most ZF; 0 = double",
        "points",
        when=lambda proc: proc.LP != "none",
    )
    LPSVD = Field(
        record(start=SIZE, stop=SIZE, poles=integer(0, MAX_POLES), signals=rank_from(0)),
        (0, 0, 0, 0),
        "Points fitted (from 1), order and rank of lpsvd; 0 = automatic",
        when=lambda proc: proc.LP == "lpsvd",
    )
    LP_mirror = Field(
        choice(*MIRRORS, aliases=MIRROR_CODES),
        "none",
        "Mirror image for lpsvd: the first point's time in dwells",
        when=lambda proc: proc.LP == "lpsvd",
    )
    LPX = Field(
        record(NB=SIZE, NA=SIZE, N=SIZE),
        (0, 0, 0),
        "Orders of prony, stmcb and lpc; 0 = automatic",
        when=lambda proc: proc.LP in MODELS,
    )

    def length(self, proc: Proc, points: int) -> int:
        return 0 if proc.LP == "none" else proc.LP_size or 2 * points

    def functions(self, proc: Proc) -> list[LineFunction]:
        if proc.predicted_points() == proc.modelled_points():
            return []
        predict = _prediction(proc, filter_points(proc))
        if proc.LP != "lpsvd" or proc.LP_mirror == "none":
            return [predict]
        if filter_points(proc):
            raise ParameterError(
                f"A mirror image needs a FID without a digital filter. Set PROC({proc.dim}).LP_mirror = 'none'."
            )
        return [_mirrored(predict, proc)]


def _predict(proc: Proc, method: str, size: int | None) -> None:
    set_given(proc, LP=method, LP_size=as_length(proc, size))
    make_room(proc, proc.LP_size or 2 * proc.modelled_points(), bool(size))


@command(Prediction, prediction.lpsvd2, topic=TOPIC)
def lpsvd2(
    change: Change,
    start: int | None = None,
    stop: int | None = None,
    poles: int | None = None,
    signals: Rank = None,
    *,
    size: int | None = None,
    mirror: str | bool | None = None,
) -> None:
    """Extend the FID to `size` points by forward-backward linear prediction (LP = "lpsvd", LPSVD).

    `poles` coefficients are fitted to the points start..stop, keeping `signals` singular values. By default
    the length is doubled, with 30 % as many poles as points (at most 32) and the signals counted in each FID.
    `mirror` adds the FID's mirror image, for a phased dimension that hardly decays: "zero" if the first
    point is at time zero, "half" if at half a dwell time.

    Example: lpsvd2(dim=2)
    """
    kept = change.proc.LPSVD if poles is None else (*change.proc.LPSVD[:3], 0)
    change.set(LPSVD=overridden(kept, start, stop, poles, signals), LP_mirror=mirror)
    _predict(change.proc, "lpsvd", size)


@command(Prediction, rational.lpx2, topic=TOPIC)
def lpx2(
    change: Change,
    method: str = "prony",
    NB: int | None = None,
    NA: int | None = None,
    N: int | None = None,
    *,
    size: int | None = None,
) -> None:
    """Extend the FID to `size` points by a rational model (LP, LPX).

    The calls are lpx2("prony", NB, NA), lpx2("stmcb", NB, NA, N) for N rounds of Steiglitz and McBride's
    iteration, and lpx2("lpc", N). NB is the order of the numerator; NA, or lpc's N, that of the denominator.
    A sum of K lines has NB = K - 1 and NA = K.

    Example: lpx2("prony", 3, 4, dim=2)
    """
    method, given = rational.as_model(method), {"NB": NB, "NA": NA, "N": N}
    orders = (None if order is None else as_integer(order, name, 0) for name, order in given.items())
    zeros, poles, count = rational.named_orders(method, *orders)
    if zeros is None and poles:
        zeros = poles - 1
    change.set(LPX=[order or 0 for order in (zeros, poles, count)])
    _predict(change.proc, method, size)
