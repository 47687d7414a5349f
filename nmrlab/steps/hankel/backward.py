"""Repairing the first points by backward prediction."""

from nmrlab.dsp.hankel import prediction
from nmrlab.model.fields import SIZE, Field, integer
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import naming
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.hankel.common import TOPIC


class Repair(LineStep):
    """Replaces the first points by backward prediction."""

    title, place, example = "backward prediction", Place.REPAIR + 10, {"LPB": 2}
    costly = from_time_zero = True

    LPB = Field(SIZE, 0, "First points that backward prediction replaces; 0 = off", "points")
    LPB_poles = Field(
        integer(0, prediction.MAX_POLES),
        0,
        "Order of LPB; 0 = 30 % of the points, up to 32",
        when=lambda proc: proc.LPB,
    )

    def on_lines(self, proc: Proc) -> LineFunction:
        return naming("LPB", proc, prediction.lpb, proc.LPB, proc.LPB_poles or None)


@command(Repair, prediction.lpb, topic=TOPIC)
def lpb(change: Change, points: int = 1, poles: int | None = None) -> None:
    """Repair the first `points` of the FID by backward prediction (LPB), which straightens the baseline.

    Points count from time zero, after a digital filter; 0 ends the repair.

    Example: lpb(2)
    """
    change.set(LPB=points, LPB_poles=poles)
