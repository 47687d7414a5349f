"""Chemical shift standards, and finding the line that a scale is set by."""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import top_index

# The frequency of 0 ppm over that of the standard's protons: IUPAC's ratios for DSS in water (Markley et al.
# 1998) and for TMS (Harris et al. 2001). 15N is relative to liquid ammonia in both; 31P to trimethyl
# phosphate with DSS, and to 85 % phosphoric acid with TMS.
RATIOS = {
    "dss": {"1H": 1.0, "2H": 0.153506088, "13C": 0.251449530, "15N": 0.101329118, "31P": 0.404808636},
    "tms": {
        "1H": 1.0,
        "2H": 0.15350609,
        "13C": 0.25145020,
        "15N": 0.10132912,
        "19F": 0.94094011,
        "31P": 0.40480742,
    },
}

_WATER_FIDS = 8
_WATER_DOMINANCE = 3


def water_shift(kelvin: float) -> float:
    """The ppm of water from DSS (Gottlieb, Kotlyar and Nudelman 1997)."""
    celsius = kelvin - 273.15
    return 5.060 - 0.0122 * celsius + 2.11e-5 * celsius**2


def zero_frequency(frequency: float, present: float, wanted: float) -> float:
    """The frequency of 0 ppm that moves a line from one ppm to another."""
    return frequency * (1e6 + present) / (1e6 + wanted)


def tallest_peak(values: Array, region: tuple[slice, ...], floor: float) -> list[float] | None:
    """The index along each axis of the tallest local maximum of either sign in a region, if above `floor`.

    A complex line that is far from absorption is located by its magnitude.
    """
    wider = tuple(slice(max(part.start - 1, 0), part.stop + 1) for part in region)
    patch = values[wider]
    top = patch.flat[np.abs(patch).argmax()]
    heights = np.abs(patch.real if abs(top.imag) <= 0.2 * abs(top.real) else patch)
    is_peak = np.zeros(heights.shape, bool)
    is_peak[
        tuple(
            slice(part.start - outer.start, part.stop - outer.start)
            for part, outer in zip(region, wider, strict=True)
        )
    ] = True
    for axis in range(heights.ndim):
        rises = np.diff(heights, axis=axis)
        is_peak.swapaxes(axis, 0)[1:] &= rises.swapaxes(axis, 0) >= 0
        is_peak.swapaxes(axis, 0)[:-1] &= rises.swapaxes(axis, 0) <= 0
    index = tuple(map(int, np.unravel_index((heights * is_peak).argmax(), heights.shape)))
    # Noise on the flank of a neighbour makes local maxima too; a peak rises above the ground on both its sides.
    lines = [heights[(*index[:axis], slice(None), *index[axis + 1 :])] for axis in range(heights.ndim)]
    grounds = [max(line[: at + 1].min(), line[at:].min()) for line, at in zip(lines, index, strict=True)]
    if not is_peak[index] or heights[index] <= floor or heights[index] - min(grounds) <= floor / 2:
        return None
    return [outer.start + top_index(line, at) for outer, line, at in zip(wider, lines, index, strict=True)]


def dominant_offset(fids: Array, sw: float, low: float, high: float) -> float | None:
    """The Hz from the carrier of a line between low and high that dwarfs all outside them, as water does."""
    rows = fids[(0,) * (fids.ndim - 2)][:_WATER_FIDS] if fids.ndim > 1 else fids[None]
    size = 4 * rows.shape[-1]
    heights = np.fft.fftshift(np.linalg.norm(np.fft.fft(rows, size), axis=0))
    hertz = (np.arange(size) - size // 2) * sw / size
    inside = (hertz >= low) & (hertz <= high)
    ground = max(heights[~inside].max(initial=0), 2 * np.median(heights))
    if heights[inside].max(initial=0) <= _WATER_DOMINANCE * ground:
        return None
    return (top_index(heights, int(heights.argmax())) - size // 2) * sw / size
