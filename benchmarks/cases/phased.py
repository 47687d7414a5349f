"""The real 1D sets with their right phases, and the verdict on automatic ones.

The criterion: apk is right if its phase is within 10 degrees of the reference at every line that is at least 2 % of
the tallest and 10 times the noise. Lines within 1.5 % of the width from the carrier count only if there is no other.
"""

from collections import Counter

import numpy as np
from scipy.ndimage import gaussian_filter1d

import nmrlab as nl
from nmrlab.errors import collecting_warnings

RIGHT = 10  # degrees
VERDICTS = ("right", "wrong, warned", "wrong, silent", "right, doubted")
_SETS = (
    "bruker/1d-*",
    "varian/1d-*",
    "legacy/mtbls1/raw/*/10",
    "wild/jeol/*",
    "wild/jcamp/*",
    "wild/spinsolve/*",
    "wild/soy/*",
    "wild/t1-series/*",
)
# PH0 and PH1 for files that store none. Model-labelled: in pictures of the first, the tallest and the last line, the
# feet are more level with these than 10 degrees to either side. PH1 is without that of the file's dead time.
_LABELLED = {
    "13c-large-first-order.jdf": (-76, -24),
    "1h-fid.jdf": (109, -45),
    "31p.jdf": (-95, 0),
    "iupac-fid.dx": (-37, -10),
    "oxford-fid.jdx": (161, -66),
}


def real_sets(folder):
    """The 1D sets that have an absorption spectrum."""
    for path in (path for pattern in _SETS for path in sorted(folder.glob(pattern))):
        with collecting_warnings():
            data = nl.re(path)
        if data.SER.ndim == 1 and data.PROC(1).PHASE == "phase":
            yield data, path


def reference(data, path):
    """The spectrum with the operator's or the writing program's phases, or else with labelled ones."""
    if data.PROC(1).AUTOPHASE:
        data.PROC(1).PH0, data.PROC(1).PH1 = _LABELLED[path.name]
        data.PROC(1).PH1 -= 360 * data.ACQUS(1).DEAD_TIME * data.ACQUS(1).SW_h
    with collecting_warnings():
        return nl.xfb(data).MAT


def visible_points(spectrum):
    real = spectrum.real
    heights = np.abs(real - gaussian_filter1d(real, len(real) / 500, mode="nearest"))
    away = np.abs(np.arange(len(real)) / len(real) - 0.5)
    noise = 1.5 * np.median(heights)
    for counts in ((away > 0.015) & (away < 0.47), away < 0.47):
        if (seen := counts & (heights > max(0.02 * heights[counts].max(), 10 * noise))).any():
            break
    return np.flatnonzero(seen)


def _error(result, right):
    """In degrees. A reference whose lines all point down is turned up: a random start hides that sign."""
    points = visible_points(right)
    sign = np.sign((right.real - np.median(right.real))[points].sum())
    return np.abs(np.angle(sign * result[points] / right[points], deg=True)).max()


def from_random_phases(data, right, random):
    """The errors of apk() and apk(x), and whether each was unsure."""
    ph0, ph1 = random.uniform(-180, 180, 2)
    with collecting_warnings():
        if np.iscomplexobj(data.SER):
            data.SER = data.SER * np.exp(2j * np.pi * random.random())
        data.PROC(1).update({"PH0": ph0, "PH1": ph1})
    results = []
    for run in (lambda: nl.apk(data=data).MAT, lambda: nl.apk(nl.phase(right, ph0, ph1))):
        with collecting_warnings() as said:
            results.append((_error(run(), right), any("unsure" in message for message in said)))
    return results


def verdict(error, warned):
    return VERDICTS[(3 if warned else 0) if error <= RIGHT else (1 if warned else 2)]


def shares(verdicts):
    """Right results include the doubted ones."""
    counts = Counter(verdicts)
    counts["right"] += counts["right, doubted"]
    return {name: counts[name] / len(verdicts) for name in VERDICTS}
