"""Keeping the strongest components of an HSVD."""

from functools import partial

from nmrlab.dsp.mrs import components
from nmrlab.model.fields import Field, integer
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import upright
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.mrs.common import TOPIC, in_vivo, sampling


class HsvdFilter(LineStep):
    """Replaces the FID by its strongest HSVD components."""

    title, place, example = "HSVD filter", Place.COMPONENTS + 30, {"HSVDFILTER": 4}
    costly = spiky = True

    HSVDFILTER = Field(integer(0, 500), 0, "Keep only this many HSVD components; 0 = off", when=in_vivo)

    def on_lines(self, proc: Proc) -> LineFunction:
        return upright(partial(components.modelled, k=proc.HSVDFILTER, delay=sampling(proc)[1]), proc)


@command(HsvdFilter, components.hsvdfilter, topic=TOPIC, on=True)
def hsvdfilter(change: Change, k: int | None = None) -> None:
    """Keep only the k strongest HSVD components of every FID, and drop the rest as noise (HSVDFILTER; at first 32).

    Example: hsvdfilter(8)
    """
    change.set(HSVDFILTER=(change.proc.HSVDFILTER or 32) if k is None else k)
