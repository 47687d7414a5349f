"""Cadzow's filter."""

from nmrlab.dsp.hankel import cadzow as filtering
from nmrlab.dsp.hankel.rank import MAX_RANK, RULES
from nmrlab.model.fields import FLAG, Field, integer, number
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import naming
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.hankel.common import TOPIC, Rank, rank_from


class Cadzow(LineStep):
    """Keeps, or removes, the largest singular values of each FID's Hankel matrix."""

    title, place, example = "Cadzow filter", Place.MODEL + 10, {"CADZOW": 2}
    costly = from_time_zero = spiky = True

    CADZOW = Field(
        rank_from(-MAX_RANK), 0, "Signals that Cadzow's filter keeps, or if negative removes; 0 = off"
    )
    CADZOW_F = Field(
        number(0, 1),
        1 / 3,
        "Columns of its Hankel matrix, as a fraction of the points",
        when=lambda proc: proc.CADZOW,
    )
    CADZOW_iterations = Field(
        integer(1, filtering.MAX_ITERATIONS), 3, "Its rounds", when=lambda proc: proc.CADZOW
    )
    CADZOW_average = Field(FLAG, True, "Whether it averages the antidiagonals", when=lambda proc: proc.CADZOW)

    def on_lines(self, proc: Proc) -> LineFunction:
        rounds = {"iterations": proc.CADZOW_iterations, "average": proc.CADZOW_average}
        return naming("CADZOW", proc, filtering.cadzow2, proc.CADZOW, proc.CADZOW_F, **rounds)


@command(Cadzow, filtering.cadzow2, topic=TOPIC)
def cadzow2(
    change: Change,
    signals: Rank = None,
    F: float | None = None,
    *,
    iterations: int | None = None,
    average: bool | None = None,
) -> None:
    """Remove noise by keeping the largest `signals` of every FID along a dimension (CADZOW).

    A negative number removes the largest instead, such as water or a diagonal; None counts the signals of each
    FID; 0 ends the filter. The Hankel matrix has F times as many columns as the FID has points.
    iterations=1, average=False is NMRLab's original.

    Example: cadzow2(1, dim=2)
    """
    rank = RULES[0] if signals is None else signals
    change.set(CADZOW=rank, CADZOW_F=F, CADZOW_iterations=iterations, CADZOW_average=average)


@command(Cadzow, filtering.cadzow2, topic=TOPIC)
def cadzow(
    change: Change,
    signals: Rank = None,
    F: float | None = None,
    *,
    iterations: int | None = None,
    average: bool | None = None,
) -> None:
    """The same as cadzow2, under NMRLab's name for a single FID.

    Example: cadzow(1, 1 / 3)
    """
    cadzow2(change, signals, F, iterations=iterations, average=average)
