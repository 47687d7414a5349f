"""Finding the singlets of NAA, creatine and choline in a 1H FID of any phase."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.exponentials import shapes
from nmrlab.dsp.parabola import vertex
from nmrlab.dsp.shifts.scales import Scale

SINGLETS = {"NAA": 2.01, "Cr": 3.03, "Cho": 3.21}  # ppm
METABOLITE_RANGE = (1.5, 4.1)  # ppm: clear of lipids, of the lactate doublet and of water
_PATTERN = np.array([*SINGLETS.values(), 3.92])  # creatine's CH2 tells it from choline
_MAX_SHIFT = 0.22  # ppm; phantoms at room temperature lie up to 0.18 low
_TOLERANCE = 0.035  # ppm
_FLANK = 0.2  # ppm within which a peak must fall on both sides
_FLANK_STEPS = np.linspace(0, _FLANK, 16)
_MEDIAN_MAGNITUDE = 1.1774  # of complex noise whose parts have unit variance
_MIN_SNR = 4.5
_MIN_PART = 0.04  # of the tallest peak in the range


class Peaks(NamedTuple):
    """Positions and heights, tallest first."""

    ppm: Array
    height: Array

    def between(self, low: float, high: float) -> "Peaks":
        inside = (self.ppm >= low) & (self.ppm <= high)
        return Peaks(self.ppm[inside], self.height[inside])


@lru_cache(maxsize=8)
def sharpening(points: int, scale: Scale) -> Array:
    """A window that damps noise and broad lines, and leaves magnitude peaks without their long tails."""
    decay = -np.pi * scale.mhz * np.arange(points) / scale.sw
    return (np.exp(0.01 * decay) - np.exp(0.1 * decay)) * (1 - np.linspace(0, 1, points) ** 4) ** 2


def waves(hertz: Array, points: int, scale: Scale, start: float = 0) -> Array:
    """Undamped lines (line, time), whose first point lies `start` dwell times after time zero."""
    rates = 2j * np.pi * hertz / scale.sw
    return shapes(rates, points) * np.exp(start * rates)[..., None]


def find_peaks(fid: Array, scale: Scale) -> Peaks:
    """The narrow peaks that stand out of the noise and of the tails of others."""
    size = 4 * len(fid)
    heights = np.abs(np.fft.fft(fid * sharpening(len(fid), scale), size))
    least = _MIN_SNR * np.partition(heights[::4], len(fid) // 2)[len(fid) // 2] / _MEDIAN_MAGNITUDE
    (found,) = np.nonzero(heights > least)
    found = found[(heights[found] > heights[found - 1]) & (heights[found] >= heights[found + 1 - size])]
    flank = np.ceil(_FLANK_STEPS * scale.mhz * size / scale.sw).astype(int)
    saddle = heights.take(found[:, None, None] + flank * [[-1], [1]], mode="wrap").min(2).max(1)
    found = found[heights[found] - saddle > least / 2 + saddle / 5]
    found = found[np.argsort(-heights[found])]
    left, top, right = (heights.take(found + step, mode="wrap") for step in (-1, 0, 1))
    offset, _ = vertex(left, top, right)
    return Peaks(scale.ppm((((found + size // 2) % size - size // 2 + offset) / size) * scale.sw), top)


def tallest_metabolite(fid: Array, scale: Scale) -> float:
    """The magnitude of the plain spectrum at the top of the tallest peak in the metabolite range; 0 if none."""
    shifts = find_peaks(fid, scale).between(*METABOLITE_RANGE).ppm
    if not len(shifts):
        return 0.0
    hertz = scale.hertz(shifts[0]) + scale.mhz * np.linspace(-_TOLERANCE, _TOLERANCE, 29)
    return float(np.abs(waves(-hertz, len(fid), scale) @ fid - fid[0] / 2).max())


def assign(peaks: Peaks) -> dict[str, float]:
    """The ppm of the singlets that are present.

    They are matched as a pattern under one common shift, since a phantom's choline lies where creatine does
    in the brain.
    """
    ppm, height = peaks.between(*METABOLITE_RANGE)
    strong = height >= _MIN_PART * height.max(initial=0)
    ppm, height = ppm[strong], height[strong]
    offsets = ppm[:, None] - _PATTERN
    shifts = offsets[:, : len(SINGLETS)][np.abs(offsets[:, : len(SINGLETS)]) <= _MAX_SHIFT]
    if not len(shifts):
        return {}
    misses = np.abs(offsets - shifts[:, None, None]) / _TOLERANCE
    matches = (
        np.sqrt(height)[:, None] * (misses <= 1) * (1 - misses**2 / 4)
    )  # shift, peak, line of the pattern
    best = matches[np.argmax(matches.max(1).sum(1) * (1 - np.abs(shifts) / 2))]
    return {
        name: float(ppm[line.argmax()]) for name, line in zip(SINGLETS, best.T, strict=False) if line.any()
    }


def singlet_offset(found: dict[str, float]) -> float:
    """How far the first of the assigned singlets lies from its place, in ppm."""
    return next((ppm - SINGLETS[name] for name, ppm in found.items()), 0.0)


def shift_factors(fids: Array, limit: float, scale: Scale, delay: float = 0) -> Array:
    """What brings the first singlet of each FID into place, unless that takes over `limit` ppm."""
    rows = fids.reshape(-1, fids.shape[-1])[:, int(delay) :].astype(complex)
    offsets = np.array([singlet_offset(assign(find_peaks(fid, scale))) for fid in rows])
    offsets[np.abs(offsets) > limit] = 0
    return waves(-offsets * scale.mhz, fids.shape[-1], scale, -delay).reshape(fids.shape)


def reference_peak(peaks: Peaks, wanted: str | float, is_proton: bool = True) -> tuple[str, float] | None:
    """The name and ppm of the wanted singlet, or of the tallest peak within 0.1 ppm of a wanted shift.

    Failing that it is the "tallest" peak: of the metabolite range if that has any, otherwise of all.
    """
    if not isinstance(wanted, str):
        if len(near := peaks.between(wanted - 0.1, wanted + 0.1).ppm):
            return "chosen", float(near[0])
    elif is_proton:
        for name, ppm in assign(peaks).items():
            if name.lower() == wanted:
                return name, ppm
    candidates = [*(peaks.between(*METABOLITE_RANGE).ppm[:1] if is_proton else ()), *peaks.ppm[:1]]
    return ("tallest", float(candidates[0])) if candidates else None
