"""WAVEWAT (Günther 2001): solvent is the wavelet approximation of the FID.

The original pads, mirrors and transforms each FID. That is a projection on a few scaling functions, so here
padding and mirror image are folded into those functions once, and all FIDs are multiplied by them.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, as_number, axis_last
from nmrlab.dsp.filters.solvent import SlowComponent, subtract
from nmrlab.dsp.wavelets.filters import as_wavelet, low_pass, scaling_function
from nmrlab.dsp.wavelets.transform import scales
from nmrlab.errors import ParameterError, warn

_MAX_ZF = 64
_FEWEST_IN_STRETCH = 64
_REACH = 64  # notch widths, beyond which the response of a scaling function is negligible
_LEVELS = 18  # after which its product has converged within that reach


class Wavewat(NamedTuple):
    """The original's arguments."""

    ZF: int = 2
    M: int = 7
    QMF_type: str = "daubechies"
    QMF_par: int = 10
    MI: bool = True

    def period(self, points: int) -> int:
        """The length of a FID after padding, zero filling and mirroring."""
        return 2 ** scales(points) * max(self.ZF, 1) * (1 + self.MI)


def as_wavewat(ZF: object, M: object, QMF_type: object, QMF_par: object, MI: object) -> Wavewat:
    factor = as_integer(ZF, "wavewat's ZF", 0, _MAX_ZF)
    if factor & (factor - 1):
        raise ParameterError(f"wavewat's ZF is a factor and must be 0 or a power of two, not {factor}.")
    mirror = MI if isinstance(MI, bool | np.bool_) else as_integer(MI, "MI", 0, 1)
    wavelet = as_wavelet(QMF_type, QMF_par, ("QMF_type", "QMF_par"))
    return Wavewat(factor, as_integer(M, "M", 0, 40), *wavelet, bool(mirror))


def _spacing(points: int, settings: Wavewat) -> int:
    """Points from one scaling function to the next. The notch is the sweep width divided by this."""
    highest, level = scales(settings.period(points)) - 1, settings.M
    if level == Wavewat().M > highest:
        level = max(highest - 3, 0)
        warn(f"M = {settings.M} would remove all of a FID of {points} points, so wavewat uses M = {level}.")
    return settings.period(points) >> as_integer(level, f"M, for a FID of {points} points,", 0, highest)


class _Stretch(NamedTuple):
    """Some points of the FID, the scaling functions that reach them, and their values there."""

    points: slice
    functions: Array
    analysis: Array  # with the mirror image added
    synthesis: Array  # with a last row of ones, for the offset


@lru_cache(maxsize=2)
def _stretches(points: int, settings: Wavewat, spacing: int, dtype: np.dtype[Any]) -> list[_Stretch]:
    shape = scaling_function(low_pass(settings.QMF_type, settings.QMF_par), scales(spacing))
    count, origin = settings.period(points) // spacing, settings.period(points) // 2 * settings.MI
    periodic = np.bincount(np.arange(len(shape)) % (count * spacing), shape, count * spacing)

    def reaching(positions: Array) -> set[int]:
        first, last = (int(positions.min()) - len(shape)) // spacing + 1, int(positions.max()) // spacing
        return {function % count for function in range(first, last + 1)}

    def values(positions: Array, functions: Array) -> Array:
        return periodic.take(positions - spacing * functions[:, None], mode="wrap")

    needed = reaching(origin + np.arange(points))
    stretches, length = [], max(4 * spacing, _FEWEST_IN_STRETCH)
    for start in range(0, points, length):
        offsets = np.arange(start, min(start + length, points))
        images = [origin + offsets, origin - 1 - offsets][: 1 + settings.MI]
        functions = np.array(sorted(needed & set().union(*map(reaching, images))))
        seen = [values(image, functions).astype(dtype) for image in images]
        synthesis = np.vstack([seen[0], np.ones(len(offsets), dtype)])
        stretches.append(_Stretch(slice(start, start + length), functions, np.sum(seen, 0), synthesis))
    return stretches


def approximation(points: int, settings: Wavewat) -> SlowComponent:
    """What the original removes."""
    spacing = _spacing(points, settings)
    # It subtracts the last point of the padded FID, which is zero if there was any padding.
    has_offset = settings.ZF > 0 and points == 2 ** scales(points)

    def project(x: Array) -> Array:
        stretches = _stretches(points, settings, spacing, x.dtype)
        rows = x.reshape(-1, points)
        # A row for each scaling function, and a last one for the offset.
        weights = np.zeros((settings.period(points) // spacing + 1, len(rows)), x.dtype)
        if has_offset:
            weights[-1] = rows[:, -1]
        for part in stretches:
            found = part.analysis @ rows[:, part.points].T
            weights[part.functions] += found - np.outer(part.analysis.sum(1), weights[-1])
        slow = np.empty(rows.shape, x.dtype)
        for part in stretches:
            np.matmul(weights[np.append(part.functions, -1)].T, part.synthesis, out=slow[:, part.points])
        return slow.reshape(x.shape)

    return project


def invariant_approximation(points: int, settings: Wavewat, width: float) -> SlowComponent:
    """The mean of that over all shifts of a complex FID, for a notch of `width` sweep widths instead of M.

    It is a convolution, so any width will do, and a line on the edge of the notch gets no images.
    """
    period, taps = settings.period(points), low_pass(settings.QMF_type, settings.QMF_par)
    distance = np.fft.fftfreq(period) / width
    near = np.abs(distance) < _REACH
    response = near.astype(float)
    for level in range(1, _LEVELS + 1):  # the power spectrum of the scaling function, as a product
        response[near] *= (
            np.abs(np.polyval(taps / taps.sum(), np.exp(2j * np.pi * distance[near] / 2**level))) ** 2
        )

    def convolve(x: Array) -> Array:
        offset = x[..., -1:] * (settings.ZF > 0)
        extended = np.zeros((*x.shape[:-1], period), x.dtype)
        extended[..., :points] = x - offset
        if settings.MI:
            extended[..., -points:] = extended[..., points - 1 :: -1]
        np.fft.fft(extended, out=extended)
        extended *= response.astype(x.real.dtype)
        return np.fft.ifft(extended, out=extended)[..., :points] + offset

    return convolve


def wavewat(
    x: ArrayLike,
    ZF: int = 2,
    M: int = 7,
    QMF_type: str = "Daubechies",
    QMF_par: int = 10,
    MI: int = 1,
    nndp: float = 0,
    *,
    axis: int = -1,
) -> Array:
    """Subtract from a FID its wavelet approximation at level M, leaving the first `nndp` points alone.

    The FID is padded to a power of two, zero filled ZF-fold and, with MI, mirrored. If that makes T points,
    the notch is 2**M / T of the sweep width wide.

    Example: dry = wavewat(fid, 2, 5, "Symmlet", 8)
    """
    fid, settings = axis_last(x, axis), as_wavewat(ZF, M, QMF_type, QMF_par, MI)
    start = as_integer(int(abs(as_number(nndp, "nndp")) + 0.5), "nndp", 0, fid.shape[-1] - 1)
    slow = approximation(fid.shape[-1] - start, settings)
    if start:
        return subtract(fid, slow, start).swapaxes(axis, -1)
    solvent = slow(fid)  # a second array of this size would cost as much time as the filter
    return np.subtract(fid, solvent, out=solvent).swapaxes(axis, -1)
