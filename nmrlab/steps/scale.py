"""A factor on the whole spectrum."""

import math
from collections.abc import Sequence
from functools import partial

from nmrlab.dsp.checks import (
    Array,
)
from nmrlab.model.axis import Axis
from nmrlab.model.fields import (
    POSITIVE,
    Field,
)
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import (
    SpectrumFunction,
    SpectrumStep,
)


def scaled(values: Array, workers: Workers, factor: float) -> Array:
    values = workers.writable(values)
    values *= factor
    return values


class Scaling(SpectrumStep):
    """Multiplies the spectrum."""

    title, place, example = "scale", Place.WHOLE + 10, {"SCALE": 2}
    on_series = of_sample = True
    distorts = False

    SCALE = Field(
        POSITIVE, 1.0, "Factor on MAT; xfall sets it from scans and receiver gain", when=lambda proc: False
    )

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        return [partial(scaled, factor=math.prod(proc.SCALE for proc in procs))]
