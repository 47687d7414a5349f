"""Telling a series from a frequency axis, in UCSF files, which give every axis a ppm scale."""

import re

import numpy as np

from nmrlab.dsp.checks import Array

_LABELS = re.compile(
    r"series|id|tau|t[12]|time|delay|relax|cpmg|ncyc|cest|plane|pseudo|array|v[cd]", re.IGNORECASE
)
_MOST_PLANES = 64
_SAMPLED_POINTS = 64


def names_series(label: str, frequency: float, width: float) -> bool:
    """Whether an axis has the label of a series, or the stand-ins for MHz and Hz that converters give one."""
    return bool(_LABELS.fullmatch(label)) or frequency in (0, 1) or width in (0, 1)


def repeats_planes(ser: Array, dim: int) -> bool:
    """Whether most planes of a 3D along this dimension hold the same peaks, as no frequency axis makes them."""
    planes = np.moveaxis(ser, -dim, 0)
    if ser.ndim < 3 or len(planes) > _MOST_PLANES or len(planes) >= min(planes.shape[1:]):
        return False
    sizes = np.abs(planes[[0, len(planes) // 2, -1]]).max(axis=0)
    rows, columns = np.unravel_index(np.argsort(sizes, axis=None)[-_SAMPLED_POINTS:], sizes.shape)
    peaks = planes[:, rows, columns].astype(float)
    norms = np.linalg.norm(peaks, axis=1)
    alike = np.abs(peaks @ peaks[norms.argmax()]) > 0.8 * norms * norms.max()
    return bool(np.mean(alike & (norms > 0.1 * norms.max())) >= 0.5)
