"""Leaving regions out."""

from functools import partial

from nmrlab.dsp.checks import Array
from nmrlab.model.axis import Axis
from nmrlab.model.fields import Field
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import SpectrumFunction
from nmrlab.steps.samples.common import REGIONS, SampleStep


def _zeroed(values: Array, workers: Workers, parts: list[slice]) -> Array:
    values = workers.writable(values)
    for part in parts:
        values[..., part] = 0
    return values


class Exclusion(SampleStep):
    """Sets regions to zero; `normalize` and `bucket` leave them out. `exclude` sets it."""

    title, place, example = "exclusion", Place.WHOLE + 74, {"EXCLUDE": [(5.0, 4.5)]}
    of_sample = False

    EXCLUDE = Field(REGIONS, (), "Regions that are set to zero", "ppm", shifts=True, when=lambda proc: False)

    def function(self, proc: Proc, axis: Axis) -> SpectrumFunction:
        return partial(_zeroed, parts=[part for region in proc.EXCLUDE if (part := axis.between(*region))])
