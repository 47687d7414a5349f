"""Moving a spectrum, or segments of it, along its axis."""

from functools import partial

from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import Field, listing, number
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import SpectrumFunction
from nmrlab.steps.samples.common import REGIONS, SampleStep


def _moved(values: Array, workers: Workers, moves: list[tuple[slice, int]]) -> Array:
    """Each part moves to higher indices by its number of points. Its end value fills the gap."""
    values = workers.writable(values)
    for points, lag in moves:
        part = values[..., points] if lag > 0 else values[..., points][..., ::-1]
        if count := min(abs(lag), part.shape[-1]):
            part[..., count:] = part[..., :-count]
            part[..., :count] = part[..., :1]
    return values


class Shift(SampleStep):
    """Moves the spectrum along its axis by whole points, so that no value changes. `align` sets it."""

    title, place, example = "shift", Place.WHOLE + 70, {"SHIFT": 0.3}

    SHIFT = Field(number(-1e5, 1e5), 0.0, "Added to the shift of every line", "ppm", when=lambda proc: False)

    def function(self, proc: Proc, axis: Axis) -> SpectrumFunction:
        return partial(_moved, moves=[(slice(None), round(proc.SHIFT / axis.step))])


class SegmentShifts(SampleStep):
    """Moves the points within each segment likewise. `align("segments")` sets it."""

    title, place = "segment shifts", Place.WHOLE + 72
    example = {"SEGMENTS": [(5.5, 4.0)], "SEGMENTS_shift": [-0.2]}

    SEGMENTS = Field(REGIONS, (), "Regions that are moved", "ppm", shifts=True, when=lambda proc: False)
    SEGMENTS_shift = Field(
        listing(number(-1e5, 1e5)), (), "The shift of each of SEGMENTS", "ppm", when=lambda proc: False
    )

    def function(self, proc: Proc, axis: Axis) -> SpectrumFunction:
        if len(proc.SEGMENTS) != len(proc.SEGMENTS_shift):
            raise ParameterError('SEGMENTS_shift needs a value for each of SEGMENTS. Run align("segments").')
        parts = [axis.between(*region) for region in proc.SEGMENTS]
        lags = [round(shift / axis.step) for shift in proc.SEGMENTS_shift]
        return partial(_moved, moves=[(part, lag) for part, lag in zip(parts, lags, strict=True) if part])
