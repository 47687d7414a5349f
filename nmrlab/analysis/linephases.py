"""The phases of the lines of a 1D spectrum, without picking peaks.

A second difference over about a half width leaves the lines, and takes off the humps and the tails beneath them,
which would bend their phases. Summed as d |d|^2 over a line or a multiplet, dispersion cancels.
"""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.model.axis import Axis

_BLOCKS, _TRIED = 512, 24  # the highest points of some blocks choose the spacing
_IN_NOISE = 5.0
_MEDIAN_MODULUS = 1.177  # of complex noise with unit parts
_FAINTEST = 0.01  # of the tall lines
_GAP = 2  # spacings; lines that are closer count as one multiplet
_WATER = (5.05, 4.45)  # ppm; what suppression leaves of it has any phase


class Lines(NamedTuple):
    """For each line, the strongest first: a number with its phase, its height, and that over the noise."""

    vectors: Array
    heights: Array
    snr: Array


def _noise(differences: Array) -> Array:
    """Along the last axis, which has zeros where a region was excluded."""
    moduli = np.sort(abs(differences), axis=-1)
    middle = (moduli.shape[-1] + (moduli == 0).sum(axis=-1, keepdims=True) - 1) // 2
    return np.take_along_axis(moduli, middle, -1)[..., 0] / _MEDIAN_MODULUS


def _spacing(spectrum: Array) -> tuple[int, float]:
    """The points over which a second difference shows the sharp lines best, and the noise of one twice as wide."""
    size = len(spectrum)
    length = max(1, size // _BLOCKS)
    blocks = abs(spectrum.real[: size // length * length]).reshape(-1, length)
    tops = blocks.argmax(axis=1) + length * np.arange(len(blocks))
    heights = blocks.ravel()[tops]
    heights *= (heights >= np.roll(heights, 1)) & (heights >= np.roll(heights, -1))  # not the tail of a line
    tops = tops[np.argsort(heights)[-_TRIED:]]
    spacings = 2 ** np.arange(max(1, min(7, size.bit_length() - 5)))[:, None]
    points = np.r_[tops, length * np.arange(len(blocks))]
    differences = 2 * spectrum[points] - spectrum[points - spacings] - spectrum[(points + spacings) % size]
    noise = _noise(differences[:, len(tops) :])
    clear = (abs(differences[:, : len(tops)]) - _IN_NOISE * noise[:, None]).clip(0)
    best = int((np.sqrt(clear).sum(axis=1) / np.sqrt(spacings[:, 0])).argmax())
    return int(spacings[best, 0]), float(noise[best : best + 2].max())


def _lines(spectrum: Array, measured: Array, wet: slice | None, lag: int, noise: float, count: int) -> Lines:
    left, middle, right = spectrum[: -2 * lag], spectrum[lag:-lag], spectrum[2 * lag :]
    differences = 2 * middle - left - right
    power = differences.real**2 + differences.imag**2
    if not measured.all():
        power *= measured[: -2 * lag] & measured[2 * lag :]
    floor = (_IN_NOISE * noise) ** 2
    if wet:
        dry = power.copy()
        dry[max(0, wet.start - lag) : max(0, wet.stop - lag)] = 0
        power = dry if dry.max(initial=0) > floor else power
    (points,) = (power > max(floor, _FAINTEST**2 * power.max(initial=0))).nonzero()
    if not len(points):
        return Lines(*np.zeros((3, 0)))
    starts = np.flatnonzero(np.diff(points, prepend=-np.inf) > _GAP * lag)
    vectors = np.add.reduceat(differences[points] * power[points], starts)
    sharpness = np.sqrt(np.maximum.reduceat(power[points], starts))
    heights = np.maximum.reduceat(abs(middle[points]), starts)
    order = np.argsort(-sharpness)[:count]
    return Lines(vectors[order], heights[order], sharpness[order] / max(noise, 1e-9 * sharpness.max()))


def line_phases(values: Array, axis: Axis, count: int) -> tuple[Lines, Lines]:
    """At most `count` lines, seen over about their full width and over half of that.

    An error of phase is the same in both, while a lopsided line, as from poor shims, turns the second further.
    A spectrum that has no imaginary part gets one.
    """
    has_imaginary = np.iscomplexobj(values) and values.imag[:: 1 + len(values) // 1024].any()
    spectrum = values if has_imaginary else analytic_spectrum(values.real)
    spacing, noise = _spacing(spectrum)
    stride = max(1, spacing // 2)
    wet = axis.between(*_WATER) if axis.nucleus == "1H" else None
    wet = wet and slice(wet.start // stride, wet.stop // stride)
    spectrum, measured, lag = (
        spectrum[::stride].astype(complex),
        values.real[::stride] != 0,
        spacing // stride,
    )
    return _lines(spectrum, measured, wet, 2 * lag, noise, count), _lines(
        spectrum, measured, wet, lag, noise, count
    )
