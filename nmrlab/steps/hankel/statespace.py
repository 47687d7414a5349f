"""The state-space model of all FIDs along a dimension. Its command, hsvd2, is also a fit."""

from nmrlab.dsp.hankel.rank import MAX_RANK
from nmrlab.dsp.hankel.shared import shared_model
from nmrlab.model.fields import SIZE, Field, integer
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import Joint, naming
from nmrlab.pipeline.command import set_given
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.hankel.common import as_length, filter_points, make_room


class SharedModel(LineStep):
    """Replaces all FIDs of a dimension by lines that they share, and can lengthen them."""

    title, place, example = "state-space model", Place.MODEL + 20, {"HSVD2": 2}
    costly = from_time_zero = spiky = True
    size_field = "HSVD2_size"

    HSVD2 = Field(integer(0, MAX_RANK), 0, "Replace all FIDs by this many lines that they share; 0 = off")
    HSVD2_size = Field(
        SIZE, 0, "Length of those lines; 0 = as measured", "points", when=lambda proc: proc.HSVD2
    )

    def length(self, proc: Proc, points: int) -> int:
        return proc.HSVD2_size if proc.HSVD2 else 0

    def on_lines(self, proc: Proc) -> LineFunction:
        poles = proc.HSVD2 * proc.samples_per_dwell  # a real line has two
        return Joint(naming("HSVD2", proc, shared_model, poles, proc.modelled_points() - filter_points(proc)))


def set_model(proc: Proc, rank: int, size: int | None) -> None:
    set_given(proc, HSVD2=rank, HSVD2_size=as_length(proc, size))
    make_room(proc, proc.HSVD2_size if proc.HSVD2 else 0, size is not None)
