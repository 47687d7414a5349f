"""Noise estimates."""

from statistics import NormalDist

import numpy as np

from nmrlab.dsp.checks import Array

MAD_OF_UNIT_NOISE = 0.6745
_SAMPLE_POINTS = 200_000
_STRETCHES = 128
_ALIKE = 2.0  # the ratio of variances that noise alone gives
_TAIL = 5e-4  # of the values


def noise_level(spectrum: Array) -> float:
    """The standard deviation of the noise, from the median deviation so that peaks hardly count."""
    values = spectrum.real.ravel()
    sample = values[:: values.size // _SAMPLE_POINTS | 1]  # an odd step visits every column
    return float(np.median(np.abs(sample - np.median(sample)))) / MAD_OF_UNIT_NOISE


def quiet_level(line: Array) -> float:
    """The standard deviation of the noise in a real 1D spectrum, from its quieter stretches, each without its slope.

    It is quick, and holds while a third of the spectrum is empty. Stretches that were set to zero do not count.
    """
    size = min(max(len(line) // 64, 16), 512, len(line))
    rows = line[: len(line) // size * size].reshape(-1, size)
    rows = rows[:: 1 + len(rows) // _STRETCHES]
    if size < 3 or not len(rows := rows[rows.all(axis=1)]):
        return 0.0
    ramp = np.arange(size) - (size - 1) / 2
    rows = rows - rows.mean(axis=1, keepdims=True)
    variances = np.sort(np.einsum("ij,ij->i", rows, rows) - (rows @ ramp) ** 2 / (ramp @ ramp)).clip(0)
    # The lowest of many estimates are too low, so they only say which stretches count.
    quiet = variances[variances <= _ALIKE * variances[len(variances) // 5]]
    return float(np.sqrt(quiet[len(quiet) // 2] / (size - 2)))


def spike_level(values: Array) -> float:
    """The standard deviation of normal noise that reaches as far as these values do, on their quieter side.

    A nonlinear filter leaves most of the noise near zero and the rest as spikes, which a median overlooks.
    """
    share = min(max(_TAIL, 2 / values.size), 0.1)
    low, middle, high = np.quantile(values, [share, 0.5, 1 - share])
    reach = high - middle if low >= 0 else min(high - middle, middle - low)  # a magnitude has one side
    return float(reach) / NormalDist().inv_cdf(1 - share)
