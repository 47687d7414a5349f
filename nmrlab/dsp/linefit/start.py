"""Starting values for lines of which little more than the position is known."""

import math

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.linefit.clusters import GAUSS_SHARES, Lines, Measured
from nmrlab.dsp.linefit.noise import Noise
from nmrlab.dsp.linefit.response import GAUSS, PARAMETERS, POSITION, WIDTH

_WIDTH_RATIO = 1.4  # from one trial width to the next
_NOISY = 15.0  # times the noise: the width of a lower peak may be that of a spike on it


def matched_width(measured: Measured, position: Array, dim: int, widest: float = math.inf) -> float:
    """The width in points of the filter that raises a line most above the noise, whatever its phase."""
    response, at = measured.responses[dim], np.rint(position).astype(int)
    widest = max(min(widest, response.length / 16), 2 * response.resolution)
    widths = response.resolution * _WIDTH_RATIO ** np.arange(
        math.log(widest / response.resolution, _WIDTH_RATIO)
    )
    points = np.arange(max(0, at[dim] - int(8 * widest)), min(response.length, at[dim] + int(8 * widest)))
    traces = measured.values[(slice(None), *at[:dim], slice(None), *at[dim + 1 :])][:, points]
    filters = 1 / (widths[:, None] / 2 + 1j * (points - at[dim]))
    filters -= filters.mean(axis=1, keepdims=True)
    return float(
        widths[(np.linalg.norm(filters @ traces.T, axis=1) / np.linalg.norm(filters, axis=1)).argmax()]
    )


def starting_lines(measured: Measured, positions: Array, widths: Array, kept: Array, shape: str) -> Lines:
    """Lines about as high as the spectrum is where they lie."""
    if len(measured.responses) == 1 and kept.any():
        widths, heights = (
            widths.copy(),
            abs(measured.values[:, np.rint(positions[:, 0]).astype(int)]).max(axis=0),
        )
        for line in np.flatnonzero(kept & (heights < _NOISY * Noise.roughly(measured.values).levels[0])):
            widths[line] = max(
                widths[line, 0], 0.6 * matched_width(measured, positions[line], 0, 30 * widths[line, 0] + 20)
            )
    shapes = np.zeros((*positions.shape, PARAMETERS))
    shapes[..., POSITION], shapes[..., WIDTH] = positions, widths
    shapes[..., GAUSS] = np.clip(0.3, *GAUSS_SHARES[shape])
    sizes, durations = np.array([[response.size, response.duration] for response in measured.responses]).T
    rates = np.pi * widths * (1 - 0.32 * shapes[..., GAUSS])
    tops = (sizes * -np.expm1(-rates * durations) / rates).prod(axis=1)
    points = positions[..., None] + widths[..., None] * np.linspace(-0.2, 0.2, 9)
    points = np.rint(points).astype(int).clip(0, np.c_[list(measured.values.shape[1:])] - 1)
    return Lines.starting(
        shapes, measured.values[:, *points.swapaxes(0, 1)].mean(axis=-1).T / tops[:, None], kept
    )
