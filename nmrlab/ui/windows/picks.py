"""The peaks whose lines uiphase shows at first."""

import numpy as np

from nmrlab.dsp.filters.solvent import WATER_RANGE
from nmrlab.ui.spectrum.plane import Plane

_MOST_PEAKS = 3
_CELLS = 256  # along each axis


def tall_peaks(plane: Plane) -> list[tuple[float, float]]:
    """The x and y of tall peaks that lie well apart in both directions, away from water if there are any."""
    along_x, along_y = plane.rulers[:2]
    columns, rows = along_x.cells(along_x.ends, _CELLS), along_y.cells(along_y.ends, _CELLS)
    high, low = plane.reduced(columns, rows)
    heights = np.maximum(high, -low)
    if plane.axes[0].nucleus == "1H":
        x = along_x.centres(columns)
        dry = heights * ((x < WATER_RANGE[0]) | (x > WATER_RANGE[1]))
        heights = dry if dry.max() > plane.floor else heights
    tall = min(max(plane.floor, heights.max() / 10), heights.max())
    apart_x, apart_y = (1 + np.ptp(np.flatnonzero(heights.max(axis) >= tall)) // 6 for axis in (0, 1))
    places: list[tuple[float, float]] = []
    while not places or (len(places) < _MOST_PEAKS and heights.max() > max(plane.floor, plane.top / 1000)):
        row, column = map(int, np.unravel_index(heights.argmax(), heights.shape))
        top, left = rows[row], columns[column]
        patch = np.abs(plane.values[top : top + rows.step, left : left + columns.step])
        down, across = np.unravel_index(patch.argmax(), patch.shape)
        places.append((along_x.position(left + across), along_y.position(top + down)))
        heights[max(row - apart_y, 0) : row + apart_y + 1] = 0
        if plane.axes[1].unit == "ppm":
            heights[:, max(column - apart_x, 0) : column + apart_x + 1] = 0
    return places
