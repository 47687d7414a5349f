"""What these steps share."""

from collections.abc import Sequence

from nmrlab.model.axis import Axis
from nmrlab.model.fields import listing, number, record
from nmrlab.model.parameters import Proc
from nmrlab.pipeline.declaration import SpectrumFunction, SpectrumStep

REGIONS = listing(record(high=number(), low=number()))


class SampleStep(SpectrumStep):
    """Works along dimension 1, on the points that the set shares."""

    direct_only = only_1d = of_sample = moves_points = True

    def function(self, proc: Proc, axis: Axis) -> SpectrumFunction:
        raise NotImplementedError

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        return [self.function(procs[0], axes[0])]
