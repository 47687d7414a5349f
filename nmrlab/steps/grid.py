"""Putting a spectrum on given ppm points, so that the members of a series can be compared."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import SIZE, Field, number, record
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.declaration import SpectrumFunction, SpectrumStep
from nmrlab.pipeline.resampling import resampled

_ROUNDING = 1e-4  # points
_POINT_BYTES = 640  # five arrays of 16 taps


def _grid_axis(axis: Axis, dim: int, first: float, last: float, size: int) -> Axis:
    """The part of a grid that an axis covers."""
    if axis.unit == "ppm" and size > 1 and first > last:
        points = np.linspace(first, last, size)
        (inside,) = (abs(axis.index_of(points) * 2 - axis.size + 1) < axis.size - 1 + _ROUNDING).nonzero()
        if len(inside):
            step, left = (last - first) / (size - 1), float(points[inside[0]])
            start = max(0, round((left - axis.first + axis.start * axis.step) / step))
            full_size = max(start + len(inside), round(axis.whole * axis.step / step))
            return replace(axis, size=len(inside), first=left, step=step, start=start, full_size=full_size)
    raise ParameterError(
        f"PROC({dim}).GRID must run from a higher to a lower ppm, in 2 or more points, within {axis}. "
        "Change it, or set (0, 0, 0) for none."
    )


class Regridding(SpectrumStep):
    """Interpolates the spectrum onto the points that a series shares, with a Lanczos kernel."""

    title, place, example = "grid", Place.WHOLE + 60, {"GRID": (5.5, 4.0, 30)}
    moves_points = True

    GRID = Field(
        record(first=number(), last=number(), size=SIZE),
        (0.0, 0.0, 0),
        "Points that MAT is interpolated onto, for a series; (0, 0, 0) = off",
        "ppm",
        when=lambda proc: False,
    )

    def axis_after(self, proc: Proc, axis: Axis) -> Axis:
        return _grid_axis(axis, proc.dim, *proc.GRID)

    def memory(self, procs: Sequence[Proc], itemsize: int) -> Iterator[tuple[int, str]]:
        return ((_POINT_BYTES * proc.GRID[2], f"the size in PROC({proc.dim}).GRID") for proc in procs)

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        pairs = ((proc, axes[proc.dim - 1]) for proc in procs)
        return [
            partial(resampled, dim=proc.dim, old=old, new=self.axis_after(proc, old)) for proc, old in pairs
        ]
