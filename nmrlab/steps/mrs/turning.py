"""Steps that shift or turn each FID by what they find in it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.conditions import unedited
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import chain, upright
from nmrlab.pipeline.declaration import LineFunction, Voxel
from nmrlab.pipeline.joining import SharedStep


def _each(fids: Array, factors: LineFunction) -> Array:
    return (fids * factors(fids)).astype(fids.dtype)


def _alike(voxel: Voxel, earlier: LineFunction, factors: LineFunction, scale: Scale, reverted: bool) -> Voxel:
    means = earlier(voxel.by_condition.mean((1, 2)))
    turn = np.broadcast_to(
        factors(means[unedited(means.conj() if reverted else means, scale)]), means.shape[1]
    )
    return voxel._replace(fids=voxel.fids * np.pad(turn, (0, voxel.fids.shape[-1] - len(turn)), "edge"))


class Turning(SharedStep):
    """Edit conditions all get the factors of the one in which NAA is whole, so that they can be subtracted."""

    costly = direct_only = only_1d = True

    def factors(self, proc: Proc) -> LineFunction:
        """From FIDs to what they are multiplied by."""
        raise NotImplementedError

    def on_lines(self, proc: Proc) -> LineFunction:
        return partial(_each, factors=upright(self.factors(proc), proc))

    def on_conditions(self, proc: Proc) -> Callable[[Voxel], Voxel]:
        return partial(
            _alike,
            earlier=chain(proc, Place.RECORDED, self.place),
            factors=upright(self.factors(proc), proc),
            scale=proc.fid_scale,
            reverted=proc.REVERT,
        )
