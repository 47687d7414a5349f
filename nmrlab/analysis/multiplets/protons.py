"""The area of one proton."""

import numpy as np

from nmrlab.dsp.checks import Array

LEAST_PROTONS = 0.4  # a smaller signal is an impurity
_COUNTS = np.arange(1, 61)
_USUAL_COUNTS = {1: 0.36, 2: 0.24, 3: 0.19, 4: 0.05, 6: 0.05, 9: 0.03, 12: 0.01, 18: 0.01, 27: 0.005}
_LIKELIHOOD = np.array([_USUAL_COUNTS.get(count, 0.5 / count**2) for count in _COUNTS.tolist()])
# Relative errors of areas, with the share of signals that have each; slow relaxation and overlap cause the larger.
_AREA_ERRORS = {0.035: 0.7, 0.22: 0.3}
_IMPURITY = 0.2  # the density of impurities in log(area)
_USUAL_IMPURITY, _USUAL_SHARE = 0.12, 0.025  # the protons, and the share of all area, up to which that holds
_USUAL_TOTAL, _SIZE_COST = 12, 4.5
_STRAY = 0.002  # that of any other signal


def is_whole(protons: Array | float) -> Array:
    nearest = np.rint(protons)
    return (nearest >= 1) & (abs(protons - nearest) <= np.minimum(0.13 + 0.07 * nearest, 0.4))


def proton_area(areas: Array, *, impurities: bool = True) -> float:
    """The area that makes the most signals small whole numbers of protons. Large signals count most."""
    areas = areas[areas > 0] / (largest := areas.max())
    units = np.geomspace(1.2, 1 / _COUNTS[-1], 400)
    counts = areas / units[:, None]
    small = 1 + (counts / _USUAL_IMPURITY) ** 3 + (areas / areas.sum() / _USUAL_SHARE) ** 3
    density = _STRAY + impurities * _IMPURITY / small
    table = np.geomspace(0.3, 1.5 * _COUNTS[-1], 1000)
    for error, share in _AREA_ERRORS.items():
        normal = np.exp(-(np.log(table[:, None] / _COUNTS) ** 2) / (2 * error**2)) / (
            error * np.sqrt(2 * np.pi)
        )
        density += share * np.interp(counts, table, normal @ _LIKELIHOOD)
    size = np.log(
        np.maximum(counts.clip(max=3).sum(axis=1) / _USUAL_TOTAL, 1)
    )  # many counts above 1 would fit any areas
    counts = counts[np.argmax(np.log(density) @ areas ** (0.4 * impurities) - _SIZE_COST * size)]
    whole = is_whole(counts)
    return (
        float(largest * areas[whole].sum() / np.rint(counts[whole]).sum()) if whole.any() else float(largest)
    )
