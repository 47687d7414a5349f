"""Averaging of transients."""

from collections.abc import Callable

from nmrlab.model.fields import FLAG, Field
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Voxel, VoxelStep
from nmrlab.steps.mrs.common import TOPIC, in_vivo, needs_rows


def _averaged(voxel: Voxel) -> Voxel:
    return voxel._replace(fids=voxel.by_condition.mean(1)) if len(voxel.fids) > voxel.conditions else voxel


class Averaging(VoxelStep):
    """Takes the mean of the transients."""

    title, place, example = "averaging", Place.ROWS + 30, {"AVERAGE": True}
    sums = "transient"

    AVERAGE = Field(FLAG, False, "Average the transients (dimension 1)", when=in_vivo)

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return _averaged


@command(Averaging, topic=TOPIC, dim="none", on=True, positional="on")
def fidaverage(change: Change) -> None:
    """Average the transients (AVERAGE); fidaverage(False) shows them one by one.

    Example: mrsdata(fid * [[1], [0.9]], 1000, 128, "transient"); fidaverage()
    """
    needs_rows(change.data, "transient")
    change.set(AVERAGE=True)
