"""Finding the peaks of a spectrum.

Maxima above the noise are collected block by block. They are then judged from the highest down: a maximum is a
peak if it stands out from its surroundings, and from what the tails and wiggles of higher peaks explain.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nmrlab.analysis.lineshape import Trace, traces_through
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.dsp.filters.solvent import WATER_RANGE
from nmrlab.errors import warn
from nmrlab.model.storage import pieces

_MOST_MAXIMA = 100_000
_TIDY_EVERY = 100  # maxima
_DYNAMIC_RANGE = 1e5  # the noise of synthetic data counts as the highest peak over this, at least
_UNEXPLAINED = 0.8  # of the threshold: what must be left of a peak without its neighbours
_SURE_PROMINENCE, _LEAST_PROMINENCE = 7.0, 1.0  # in noise
_LOWER_QUARTILE = 0.3186  # of the absolute value of unit noise
_RIDGE = 1.5  # the noise of a ridge over that of the spectrum
_FEWEST_LINES = 16
_AXIAL = 0.02  # of an indirect dimension: unmodulated signal lies this near its middle or its edges
_WATER_WINGS = 0.7  # ppm from the middle of WATER_RANGE
_LOWEST_AMIDE = 5.9  # ppm, for nearly all


@dataclass(frozen=True)
class Peaks:
    """One row a peak, and one column a dimension. Widths are full widths at half height, in ppm."""

    ppm: Array
    height: Array
    width: Array
    volume: Array
    snr: Array

    def __len__(self) -> int:
        return len(self.height)

    def __getitem__(self, rows: Array | slice) -> "Peaks":
        return Peaks(**{name: column[rows] for name, column in vars(self).items()})

    def __add__(self, other: "Peaks") -> "Peaks":
        return Peaks(**{name: np.concatenate([mine, vars(other)[name]]) for name, mine in vars(self).items()})


def default_threshold(surface: Surface) -> float:
    """The multiple of the noise that noise alone seldom reaches anywhere in a spectrum of this size."""
    return max(5.0, math.sqrt(2 * math.log(surface.values.size)) + 0.3)


def _column_noise(surface: Surface) -> Array:
    """The noise at each point of dimension 1, which is higher on t1 ridges."""
    size, lines = surface.sample.shape
    if lines < _FEWEST_LINES:
        return np.full(size, surface.noise)
    rank = lines // 4
    levels = np.partition(abs(surface.sample - surface.baseline), rank, axis=1)[:, rank] / _LOWER_QUARTILE
    levels = np.convolve(np.pad(levels, 2, mode="edge"), np.full(5, 0.2), "valid")
    levels *= surface.noise / surface.bulk_noise if surface.bulk_noise else 1
    scatter = 4 / math.sqrt(lines)
    return np.where(levels > (_RIDGE + scatter) * surface.noise, levels, surface.noise)


def _water_columns(surface: Surface, column_noise: Array, maxima: Array) -> Array:
    """Which points of dimension 1 belong to the water line."""
    ppm, water = surface.axes[0].values, np.zeros(len(column_noise), bool)
    if surface.axes[0].nucleus not in ("1H", "") or len(surface.axes) == 1:
        return water
    near = (ppm > WATER_RANGE[0]) & (ppm < WATER_RANGE[1])
    ridge, offset = column_noise > surface.noise, abs(ppm - np.mean(WATER_RANGE))
    elsewhere = ppm[maxima[offset[maxima[:, 0]] > _WATER_WINGS, 0]][:50]
    amides = any(axis.nucleus == "15N" for axis in surface.axes) and len(elsewhere) > 0
    if amides and np.mean(elsewhere > _LOWEST_AMIDE) >= 0.9:
        wings = offset < _WATER_WINGS
        water = wings if column_noise[near].max(initial=0) > np.quantile(column_noise[~wings], 0.95) else near
    # The t1 ridge of a solute is weak beside its peaks. That of water has none, but for an axial one.
    runs = np.cumsum(~ridge)
    for run in np.unique(runs[ridge & near & (column_noise > 3 * surface.noise)]):
        columns = ridge & (runs == run) & (offset < _WATER_WINGS)
        top = maxima[columns[maxima[:, 0]]][:1, 1:] / surface.values.shape[1:]
        axial = (abs((top + 0.25) % 0.5 - 0.25) < _AXIAL).all()
        if axial or abs(surface.sample[columns]).max() < 30 * column_noise[columns].max():
            water |= columns
    return water


def _maxima(surface: Surface, level: float, signs: Sequence[int]) -> tuple[Array, Array]:
    """The points beyond a level that exceed all their neighbours, and their heights; the highest first."""
    values, shape = surface.values, np.array(surface.values.shape)
    stored_order = np.argsort([-abs(stride) for stride in values.strides], kind="stable")
    stored = values.transpose(stored_order)
    moves = sorted(itertools.product(*((-1, 0, 1) if n > 1 else (0,) for n in shape)), key=np.count_nonzero)
    bounded = [index for index, size in enumerate(shape) if size > 2 and not surface.wraps(index)]
    found, count = [(np.empty((0, values.ndim), int), np.empty(0))], 0
    for piece in pieces(stored.shape, 16):
        block = stored[piece]
        block = block.reshape((1,) * (stored.ndim - block.ndim) + block.shape)
        corner = [getattr(part, "start", part) for part in piece] + [0] * (stored.ndim - len(piece))
        for sign in signs:
            beyond = block > surface.baseline + level if sign > 0 else block < surface.baseline - level
            flat = np.flatnonzero(beyond)
            points = (np.column_stack(np.unravel_index(flat, block.shape)) + corner)[
                :, np.argsort(stored_order)
            ]
            points = points[((points > 0) & (points < shape - 1))[:, bounded].all(axis=1)]
            tops = sign * values[tuple(points.T)]
            for move in moves[1:]:
                others = sign * values[tuple(((points + move) % shape).T)]
                keep = tops > others if move < moves[0] else tops >= others  # one point of a flat top
                points, tops = points[keep], tops[keep]
            found.append((points, sign * tops.astype(float) - surface.baseline))
            count += len(tops)
        if count > 2 * _MOST_MAXIMA:
            found, count = [_highest(found)], _MOST_MAXIMA
    return _highest(found)


def _highest(found: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    points, heights = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(-abs(heights), kind="stable")[:_MOST_MAXIMA]
    return points[order], heights[order]


class _Waiting:
    """The maxima that are still to be judged: those with some height to `spare`. Each is given out once."""

    def __init__(self, surface: Surface, points: Array, spare: Array) -> None:
        self.surface, self.points, self.spare = surface, points, spare
        # They are found by their place in dimension 1, over three periods so that a search need not wrap.
        order = np.argsort(points[:, 0])
        self.rows = np.tile(order, 3)
        self.places = (points[order, 0] + len(surface.values) * np.arange(-1, 2)[:, None]).ravel()

    def __iter__(self) -> Iterator[int]:
        rows = (row for row in range(len(self.spare)) if self.spare[row] >= 0)
        for count, row in enumerate(rows):
            self.spare[row] = -1
            if count % _TIDY_EVERY == 0:
                left = self.spare[self.rows] >= 0
                self.rows, self.places = self.rows[left], self.places[left]
            yield row

    def explain(self, point: Array, height: float, envelopes: list[Array]) -> None:
        """Take from each maximum what the tails of a line at this point may add to it."""
        first, last = self.places.searchsorted(point[0] + len(envelopes[0]) * np.array([-1, 1]))
        rows = self.rows[first:last]
        explained = np.full(len(rows), height)
        for index, envelope in enumerate(envelopes):
            distance = abs(self.points[:, index][rows] - point[index])
            if self.surface.wraps(index):
                distance = np.minimum(distance, self.surface.axes[index].size - distance)
            explained *= envelope.take(distance, mode="clip")
        self.spare[rows] -= explained


def _stands_out(trace: Trace, noise: float, threshold: float) -> bool:
    """Whether a maximum is more than noise on a ridge, a hump or a tail."""
    prominence = trace.top - trace.saddle
    if len(trace.left) + len(trace.right) < 6 or prominence >= _SURE_PROMINENCE * noise:
        return True
    return (
        prominence >= _LEAST_PROMINENCE * noise
        and trace.top - trace.surroundings() >= _UNEXPLAINED * threshold * noise
    )


def _measured(
    surface: Surface, points: Sequence[Array], noise: Sequence[float], traces: list[list[float]]
) -> Peaks:
    ndim = surface.values.ndim
    offsets, gains, widths, areas = np.reshape(traces, (-1, ndim, 4)).transpose(2, 0, 1)
    at = np.reshape(points, (-1, ndim)).astype(int)
    heights = surface.values[tuple(at.T)] * gains.prod(axis=1)
    return Peaks(
        surface.ppm(at + offsets),
        heights,
        -widths * surface.steps,
        heights * areas.prod(axis=1),
        abs(heights) / noise,
    )


def _figures(traces: list[Trace]) -> list[list[float]]:
    return [
        [trace.offset, trace.vertex[1] / trace.top, trace.width, trace.area]
        if trace.top > 0
        else [0, 1, np.nan, np.nan]
        for trace in traces
    ]


def pick(
    surface: Surface,
    threshold: float | None = None,
    *,
    signs: Sequence[int] = (1, -1),
    water: bool = False,
    limit: int | None = None,
) -> Peaks:
    """The peaks above `threshold` times the noise, from the highest down; at most `limit` of them."""
    threshold = threshold or default_threshold(surface)
    points, heights = _maxima(surface, threshold * surface.noise, (1, -1))
    truncated, heights, sign = len(points) == _MOST_MAXIMA, abs(heights), np.sign(heights)
    column_noise = _column_noise(surface)
    noise = np.maximum(column_noise[points[:, 0]], heights.max(initial=0) / _DYNAMIC_RANGE)
    wanted = np.isin(sign, signs)
    if not water:
        wanted &= ~_water_columns(surface, column_noise, points[heights > threshold * noise])[points[:, 0]]
    # What is left to explain of each maximum before it drops out.
    spare = np.where(heights >= threshold * noise, heights - _UNEXPLAINED * threshold * noise, -1)
    waiting = _Waiting(surface, points, spare)
    rows, figures = list[int](), list[list[float]]()
    for row in waiting:
        if len(rows) == limit:
            break
        traces = traces_through(surface, points[row], surface.baseline)
        if not all(_stands_out(trace, noise[row], threshold) for trace in traces):
            continue
        if wanted[row]:
            rows.append(row)
            figures += _figures(traces)
        waiting.explain(points[row], heights[row], [trace.envelope() for trace in traces])
    if truncated and rows and rows[-1] > 0.9 * _MOST_MAXIMA:
        warn(f"Only the {_MOST_MAXIMA} highest maxima were examined. Raise the threshold.")
    return _measured(surface, list(points[rows]), list(noise[rows]), figures)


def measure(surface: Surface, ppm: Array, *, snap: bool) -> Peaks:
    """Peaks at given positions. With `snap`, each moves to the top of the peak on whose upper half it lies."""
    points, figures, moved = [], [], []
    for start in surface.nearest(ppm):
        top = _summit(surface, start)
        on_peak = abs(surface.values[tuple(start)]) >= max(
            abs(surface.values[tuple(top)]) / 2, 3 * surface.noise
        )
        moved.append(snap and on_peak)
        points.append(top if moved[-1] or (on_peak and abs(top - start).max() <= 1) else start)
        figures += _figures(traces_through(surface, points[-1]))
    peaks = _measured(surface, points, [surface.noise or np.nan] * len(points), figures)
    return Peaks(**vars(peaks) | {"ppm": np.where(np.array(moved, bool)[:, None], peaks.ppm, ppm)})


def _summit(surface: Surface, point: Array) -> Array:
    """The extremum that a point leads up to."""
    sign = np.sign(surface.values[tuple(point)])
    while True:
        corner = np.maximum(point - 1, 0)
        box = sign * surface.values[tuple(map(slice, corner, point + 2))]
        if not box.max() > box[tuple(point - corner)]:
            return point
        point = corner + np.unravel_index(box.argmax(), box.shape)
