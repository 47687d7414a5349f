"""Coil combination."""

from collections.abc import Callable

from nmrlab.dsp.mrs import transients
from nmrlab.model.fields import FLAG, Field
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Voxel, VoxelStep
from nmrlab.steps.mrs.common import TOPIC, in_vivo, needs_rows


def combined(voxel: Voxel) -> Voxel:
    fids, water = voxel.fids, voxel.water
    if fids.shape[1] == 1:
        return voxel
    weights = transients.coil_weights(fids, fids if water is None else water)[None]
    return voxel._replace(fids=weights @ fids, water=None if water is None else weights @ water)


class Combination(VoxelStep):
    """Adds the coils with the weights that give the best signal-to-noise."""

    title, place, example = "coil combination", Place.ROWS + 10, {"COMBINE": True}
    sums = "coil"

    COMBINE = Field(FLAG, False, "Combine the coils (dimension 1)", when=in_vivo)

    def on_voxel(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return combined


@command(Combination, transients.coilcombine, topic=TOPIC, dim="none", on=True, positional="on")
def coilcombine(change: Change) -> None:
    """Combine the coils for the best signal-to-noise (COMBINE), by the water reference if there is one.

    Example: mrsdata(fid * [[1], [0.5j]], 1000, 128, "coil"); coilcombine()
    """
    needs_rows(change.data, "coil")
    change.set(COMBINE=True)
