"""Finding PCr and the dead time in a 31P FID, and the pH that phosphate tells."""

import math

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.priors import PHOSPHORUS
from nmrlab.dsp.shifts.scales import Scale

RANGE = (-19.0, 9.0)  # ppm from PCr that are fitted
MIDDLE = sum(RANGE) / 2
_STRONG = ("PCr", "Pi", "gATP", "aATP", "bATP", "PE")
_FILTER = 0.25  # ppm
_MAX_SHIFT = 10.0  # ppm
_LONGEST = 3e-3  # s
_PK, _ACID, _BASE = 6.75, 3.27, 5.63  # and ppm from PCr (Petroff et al. 1985)


def fits_in(scale: Scale) -> bool:
    """Whether the sweep is wide enough for all lines."""
    return scale.sw > (RANGE[1] - RANGE[0]) * scale.mhz


def _filtered(fid: Array, scale: Scale) -> tuple[Array, Array]:
    """Rising ppm, and the spectrum through a window that suits these lines and damps broad ones."""
    decay = -np.pi * scale.mhz * np.arange(len(fid)) / scale.sw
    spectrum = np.fft.fft(fid * (np.exp(_FILTER * decay) - np.exp(8 * _FILTER * decay)), 4 * len(fid))
    return scale.ppm(np.fft.fftshift(np.fft.fftfreq(len(spectrum), 1 / scale.sw))), np.fft.fftshift(spectrum)


def pcr_shift(fid: Array, scale: Scale) -> float:
    """Where PCr lies. It is found as part of a pattern with ATP, since a liver has none."""
    ppm, spectrum = _filtered(fid, scale)
    heights, shifts = np.sqrt(np.abs(spectrum)), np.arange(-_MAX_SHIFT, _MAX_SHIFT, 0.02)
    scores = sum(np.interp(shifts + PHOSPHORUS[name][0], ppm, heights) for name in _STRONG)
    return float(shifts[np.argmax(scores * (1 - np.abs(shifts) / (20 * _MAX_SHIFT)))])


def tops(fid: Array, scale: Scale) -> dict[str, tuple[float, complex]]:
    """The ppm and the value at the top of each strong line, in a FID that has PCr at 0."""
    (ppm, spectrum), found = _filtered(fid, scale), {}
    heights = np.abs(spectrum)
    heights *= (heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1))
    for name in _STRONG:
        shift, reach, _ = PHOSPHORUS[name]
        inside = heights * (np.abs(ppm - shift) <= reach)
        top = inside.argmax() if inside.any() else np.abs(ppm - shift).argmin()
        found[name] = float(ppm[top]), complex(spectrum[top])
    return found


def coherence(lines: dict[str, tuple[float, complex]], scale: Scale, delay: float) -> complex:
    """The sum of those values, taken back over a dead time in seconds. Weak lines count too."""
    return sum(
        value / (math.sqrt(abs(value)) or 1) * np.exp(-2j * np.pi * scale.hertz(ppm) * delay)
        for ppm, value in lines.values()
    )


def rough_delay(lines: dict[str, tuple[float, complex]], scale: Scale) -> float:
    """The dead time in seconds that brings those lines into one phase.

    They lie near multiples of 2.5 ppm, so that the phases repeat beyond the times that are tried.
    """
    delays = np.arange(0, min(_LONGEST, 0.3 / scale.mhz), 5e-4 / scale.mhz)
    return float(max(delays, key=lambda delay: abs(coherence(lines, scale, delay))))


def acidity(shift: float, error: float) -> tuple[float, float]:
    """The pH and its error, from the ppm between phosphate and PCr."""
    if not _ACID < shift < _BASE:
        return math.nan, math.nan
    slope = (1 / (shift - _ACID) + 1 / (_BASE - shift)) / math.log(10)
    return _PK + math.log10((shift - _ACID) / (_BASE - shift)), slope * error
