"""The part of a spectrum that DISP asks for, and its reduction to the size of the screen."""

import math
import re
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import noise_level
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Disp
from nmrlab.model.state import Spectrum
from nmrlab.model.storage import on_disk, pieces

_FIRST_LEVEL_IN_NOISE = 6
_FIRST_LEVEL_OF_TOP = 2e-3  # keeps t1 ridges and truncation wiggles from filling the picture
SIGNS = {"both": (1, -1), "positive": (1,), "negative": (-1,)}
_SAMPLE_POINTS = 30_000
_SERIES_LABELS = {"T/m": "gradient (T/m)", "Hz": "frequency (Hz)", "s": "delay (s)", "count": "loop count"}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def nucleus_text(axis: Axis) -> str:
    return re.sub(r"^\d+", lambda mass: mass[0].translate(_SUPERSCRIPTS), axis.nucleus)


def axis_label(axis: Axis, in_hertz: bool = False) -> str:
    if axis.unit != "ppm":
        return _SERIES_LABELS.get(axis.unit, axis.unit)
    unit = "Hz" if in_hertz else "ppm"
    return f"{nucleus_text(axis)} ({unit})" if axis.nucleus else unit


def value_text(axis: Axis, value: float, in_hertz: bool = False) -> str:
    """A position as it is read out, such as "¹H 8.214 ppm"."""
    if axis.unit == "ppm":
        position = f"{value * axis.frequency:z.2f} Hz" if in_hertz else f"{value:.3f} ppm"
        return f"{nucleus_text(axis)} {position}".strip()
    return (
        f"{axis.unit} {value:.6g}" if axis.unit in ("count", "row", "point") else f"{value:.4g} {axis.unit}"
    )


def nearest(axis: Axis, value: float) -> int:
    """The index of the point nearest to a value in the axis's unit."""
    return int(np.abs(axis.values - value).argmin())


def extreme(high: Array, low: Array) -> Array:
    """The value of larger magnitude, sign kept."""
    return np.where(high >= -low, high, low)


class Ruler(NamedTuple):
    """Where points are drawn: at their ppm, or else at 1, 2, 3."""

    size: int
    first: float = 1.0
    step: float = 1.0

    @classmethod
    def of(cls, axis: Axis) -> "Ruler":
        return cls(axis.size, axis.first, axis.step) if axis.unit == "ppm" else cls(axis.size)

    @property
    def ends(self) -> tuple[float, float]:
        margin = 0.5 if self.size == 1 else 0
        return self.position(-margin), self.position(self.size - 1 + margin)

    def position(self, index: Any) -> Any:
        return self.first + self.step * index

    def nearest(self, position: float) -> int:
        return min(max(round((position - self.first) / self.step), 0), self.size - 1)

    def cells(self, limits: tuple[float, float], pixels: float) -> range:
        """The first point of each group, for at most about one group a pixel between the limits."""
        low, high = sorted(map(self.nearest, limits))
        factor = math.ceil((high - low + 1) / max(pixels, 2))
        return range(max(low // factor - 1, 0) * factor, min(high + factor + 1, self.size), factor)

    def centres(self, cells: range) -> Array:
        starts = np.arange(cells.start, cells.stop, cells.step)
        return self.position((starts + np.minimum(starts + cells.step, cells.stop) - 1) / 2)


def _pooled(values: Array, factor: int, keep: np.ufunc) -> Array:
    """The maximum or minimum of each `factor` rows."""
    if factor == 1:
        return values
    result = np.array(values[::factor])
    for offset in range(1, factor):
        rows = values[offset::factor]
        keep(result[: len(rows)], rows, out=result[: len(rows)])
    return result


def _projection(cube: Array, axis: int) -> Array:
    """The value of largest magnitude along an axis, read a block at a time."""
    shape = [1 if at == axis else size for at, size in enumerate(cube.shape)]
    high, low = np.full(shape, -np.inf, cube.dtype), np.full(shape, np.inf, cube.dtype)
    for piece in pieces(cube.shape, cube.itemsize):
        source = [part if isinstance(part, slice) else slice(part, part + 1) for part in piece]
        block = cube[tuple(source)]
        target = tuple(slice(None) if at == axis else part for at, part in enumerate(source))
        np.maximum(high[target], block.max(axis, keepdims=True), out=high[target])
        np.minimum(low[target], block.min(axis, keepdims=True), out=low[target])
    return extreme(high, low).squeeze(axis)


def shown_dimensions(spectrum: Spectrum, choice: str = "auto") -> tuple[int, ...]:
    """The dimensions along x, along y and out of the screen, as far as they exist."""
    dims = list(spectrum.order)
    if choice != "auto":
        chosen = [int(digit) for digit in choice]
        if max(chosen) > len(dims):
            raise ParameterError(f"DISP.AXES = {choice} does not fit {len(dims)}D data. Set it to 'auto'.")
        return (*chosen, *(dim for dim in dims if dim not in chosen))
    axes = dict(enumerate(spectrum.axes, 1))
    hidden = []
    if len(dims) == 3:
        hidden = [min(reversed(dims), key=lambda dim: (axes[dim].size > 1, axes[dim].unit == "ppm"))]
        dims.remove(hidden[0])
    return (*sorted(dims, key=lambda dim: axes[dim].unit != "ppm"), *hidden)


class Plane:
    """A line or a plane of a spectrum as values[y, x]. `number` is a plane of 3D data from 1; 0 projects them."""

    def __init__(self, spectrum: Spectrum, dims: tuple[int, ...], number: int = 0) -> None:
        self.source, self.dims, self.number = spectrum.values, dims, number
        self.axes = [spectrum.axes[dim - 1] for dim in dims]
        order = [spectrum.array_axis(dim) for dim in reversed(dims)]
        self.whole = self.source.real.transpose(order)
        if len(dims) < 3:
            self.values = self.whole
        elif number > self.axes[2].size:
            raise ParameterError(
                f"DISP.PLANE = {number}, but dimension {dims[2]} has {self.axes[2].size} planes. "
                "Choose one of them, or 0 for the projection."
            )
        elif number:
            self.values = np.array(self.whole[number - 1])
        else:
            flat = _projection(self.source.real, order[0])
            self.values = flat if order[1] < order[2] else flat.T
        self.rulers = [Ruler.of(axis) for axis in self.axes]
        self._cells: tuple[range, range] | None = None
        self._reduced: tuple[Array, Array]
        self.paths: dict[tuple[int, bytes], Any] = {}  # contours of the present reduction, by sign and levels

    @property
    def _basis(self) -> Array:
        """What the levels come from: all planes alike, unless that would read a whole file for one of them."""
        return self.values if self.number and on_disk(self.source) else self.source.real

    @cached_property
    def top(self) -> float:
        values = self._basis if self.number else self.values
        return float(max(values.max(), -values.min()))

    @cached_property
    def floor(self) -> float:
        """The level that noise does not reach, even on the offset of a magnitude spectrum."""
        basis = self._basis
        places = np.random.default_rng(0).integers(basis.size, size=_SAMPLE_POINTS)
        sample = (
            basis if basis.size <= _SAMPLE_POINTS else basis[np.unravel_index(np.sort(places), basis.shape)]
        )
        return _FIRST_LEVEL_IN_NOISE * noise_level(sample) + abs(float(np.median(sample)))

    def levels(self, disp: Disp) -> Array:
        """Positive levels in geometric steps; none for a spectrum of zeros."""
        if disp.LEVEL:
            return np.unique(disp.LEVEL) / disp.SCALE
        if self.top == 0:
            return np.empty(0)
        lowest = disp.minlev * self.top or max(self.floor, _FIRST_LEVEL_OF_TOP * self.top)
        if (
            not disp.minlev and not self.number
        ):  # one plane of many may well be empty; a whole spectrum is not
            lowest = min(lowest, self.top / 2)
        return np.unique(np.geomspace(lowest, max(lowest, disp.maxlev * self.top), disp.nlev)) / disp.SCALE

    def reduced(self, columns: range, rows: range) -> tuple[Array, Array]:
        """The maximum and the minimum of each cell, so that no peak of either sign is lost."""
        if self._cells != (columns, rows):
            part = self.values[rows.start : rows.stop, columns.start : columns.stop]
            turned = abs(part.strides[0]) < abs(part.strides[1])  # the slow axis first is quicker
            part, first, second = (part.T, columns, rows) if turned else (part, rows, columns)
            high, low = (
                _pooled(_pooled(part, first.step, keep).T, second.step, keep)
                for keep in (np.maximum, np.minimum)
            )
            self._reduced = (high, low) if turned else (high.T, low.T)
            self._cells, self.paths = (columns, rows), {}
        return self._reduced

    def depth_at(self, column: int, row: int) -> int:
        """The index of the plane shown; in a projection, of the plane that gave this point."""
        return self.number - 1 if self.number else int(np.abs(self.whole[:, row, column]).argmax())

    def caption(self, in_hertz: bool) -> str:
        """Which plane this is, as an ending for a title."""
        if len(self.dims) < 3 or self.axes[2].size == 1:
            return ""
        if not self.number:
            return " (projection)"
        depth = self.axes[2]
        return f" (plane {self.number} of {depth.size}: {value_text(depth, depth.values[self.number - 1], in_hertz)})"
