"""Removing a baseline as the broad components of an HSVD."""

from functools import partial

from nmrlab.dsp.mrs import components
from nmrlab.model.fields import Field, number
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import upright
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.mrs.common import TOPIC, in_vivo, is_proton, sampling


class BroadRemoval(LineStep):
    """Subtracts the HSVD components that are wider than a limit."""

    title, place, example = "baseline removal", Place.COMPONENTS + 20, {"RMBASE": 20, "RMWATER_k": 5}
    costly = True

    RMBASE = Field(number(0), 0.0, "Remove HSVD components wider than this; 0 = off", "Hz", when=in_vivo)

    def on_lines(self, proc: Proc) -> LineFunction:
        sw, delay = sampling(proc)
        removal = partial(
            components.without_broad,
            width=proc.RMBASE,
            k=proc.RMWATER_k,
            scale=proc.fid_scale._replace(sw=sw),
            is_proton=is_proton(proc.acqus),
            delay=delay,
        )
        return upright(removal, proc)


@command(BroadRemoval, components.rmbaseline, topic=TOPIC, on=True)
def rmbaseline(change: Change, width: float | None = None) -> None:
    """Remove the baseline as the HSVD components that are wider than `width` Hz (RMBASE; at first 0.4 ppm).

    Example: rmbaseline(200)
    """
    usual = change.proc.RMBASE or round(components.BROAD_PPM * change.proc.acqus.BF1, 1)
    change.set(RMBASE=usual if width is None else width)
