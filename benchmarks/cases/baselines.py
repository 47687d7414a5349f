"""Spectra whose baseline is known."""

import numpy as np

import nmrlab as nl
from nmrlab.errors import collecting_warnings

INDEX = np.arange(4096)
U = INDEX / len(INDEX)
NOISE = 0.005
LINES = [(800, 3, 1.0), (2100, 40, 0.4), (3200, 5, -0.7)]  # narrow, broad and negative
ROLLS = {
    "first points": 0.1 + sum(0.2 / m * np.cos(2 * np.pi * m * U + m) for m in (1, 2, 3)),
    "sine": 0.3 * np.sin(2 * np.pi * 2.4 * U + 1) + 0.2 * U,
    "taller than the lines": 3 * np.sin(2 * np.pi * 1.5 * U),
    "cubic": np.polyval([0.3, -0.2, -0.3, 0.1], 2 * U - 1),
    "flat": 0 * U,
}
REAL_ROLLS = {  # over the tallest point, along a spectrum from 0 to 1
    "flat": lambda u: 0 * u,
    "slow": lambda u: 0.002 * (np.sin(5 * u) + u * u),
    "bow": lambda u: 0.005 * (np.cos(3 * u + 4) - u),
    "wave": lambda u: 0.002 * np.sin(9 * u + 2),
}
SHAPES = {"lorentz": lambda z: 1 / (1 + z**2), "gauss": lambda z: 2 ** -(z**2)}


def spectrum(seed=0, lines=LINES, shape=SHAPES["lorentz"]):
    peaks = sum(height * shape((INDEX - at) / width) for at, width, height in lines)
    return peaks + np.random.default_rng(seed).normal(0, NOISE, len(INDEX))


def corrected(x):
    """absc's result, and whether it warned."""
    with collecting_warnings() as messages:
        return nl.absc(x), bool(messages)


def worst_change(x, truth):
    """Of the integrals over 200 equal parts, those above a tenth of the largest: the largest relative change."""
    found, true = (each[: len(each) // 200 * 200].reshape(200, -1).sum(1) for each in (x, truth))
    strong = abs(true) > 0.1 * abs(true).max()
    return abs(found[strong] / true[strong] - 1).max()


def left_and_changes(baseline, lines, shape, seeds):
    """For each seed: what absc leaves of the baseline (rms over the noise), each integral's change, a warning."""
    truths = np.array([spectrum(seed, lines, shape) for seed in seeds])
    results, warned = map(np.array, zip(*map(corrected, truths + baseline), strict=True))
    left = results - truths
    windows = np.transpose([abs(INDEX - at) < 5 * width for at, width, _ in lines])
    return np.sqrt(np.mean(left**2, 1)) / NOISE, abs(left @ windows / (truths @ windows)), warned
