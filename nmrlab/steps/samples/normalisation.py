"""The factor that makes up for a sample's dilution."""

from functools import partial

from nmrlab.model.axis import Axis
from nmrlab.model.fields import POSITIVE, Field
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.declaration import SpectrumFunction
from nmrlab.steps.samples.common import SampleStep
from nmrlab.steps.scale import scaled


class Normalisation(SampleStep):
    """Multiplies the finished spectrum. `normalize` sets it."""

    title, place, example = "normalisation", Place.WHOLE + 76, {"NORM": 0.5}
    distorts = moves_points = False

    NORM = Field(POSITIVE, 1.0, "Factor on MAT that makes up for dilution", when=lambda proc: False)

    def function(self, proc: Proc, axis: Axis) -> SpectrumFunction:
        return partial(scaled, factor=proc.NORM)
