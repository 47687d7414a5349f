"""The noise in bands of wavelet coefficients, and the thresholds that WaveLab's rules put on them.

Every function takes magnitudes with one row for each spectrum, and returns one value a row.
"""

import math

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import MAD_OF_UNIT_NOISE

# Donoho and Johnstone (1994), for 2**6 to 2**16 coefficients.
_MINIMAX = (1.27, 1.47, 1.67, 1.86, 2.05, 2.23, 2.41, 2.60, 2.77, 2.95, 3.13)
_MINIMAX_SLOPE = 0.175  # continues the table
_MEDIAN_STEP = 61  # a prime visits every column
_FEWEST_SAMPLED = 2**13
_WHITE = 1.3  # bands whose noise differs by less than this factor have the same
_LEVELLING_OFF = 2.0  # growth of the noise from one level to the next


def _median(values: Array) -> Array:
    """The exact median, sought only among the values that lie near the median of a sample."""
    sample = np.sort(values[::_MEDIAN_STEP])
    middle, margin = len(sample) // 2, 2 * math.isqrt(len(sample))  # four standard deviations of its rank
    below = values < sample[middle - margin]
    near = values[np.flatnonzero((values <= sample[middle + margin]) ^ below)]
    ranks = np.array([len(values) - 1, len(values)]) // 2 - np.count_nonzero(below)
    if ranks[0] < 0 or ranks[1] >= len(near):
        return np.median(values)
    return np.partition(near, ranks)[ranks].mean()


def median_noise(magnitudes: Array) -> Array:
    if magnitudes.shape[-1] < _FEWEST_SAMPLED:
        return np.median(magnitudes, axis=-1) / MAD_OF_UNIT_NOISE
    return np.array([_median(row) for row in magnitudes]) / MAD_OF_UNIT_NOISE


def universal(count: float) -> float:
    return math.sqrt(2 * math.log(max(count, 1)))


def minimax(count: int) -> float:
    entry = (count - 1).bit_length() - 6
    beyond = max(entry + 1 - len(_MINIMAX), 0)
    return 0.0 if entry < 0 else _MINIMAX[entry - beyond] + _MINIMAX_SLOPE * beyond


def sure(magnitudes: Array, noise: Array) -> Array:
    """The magnitude that minimises Stein's unbiased estimate of the risk."""
    ordered = np.sort(magnitudes, axis=-1)
    squares, above = np.square(ordered, dtype=float), np.arange(ordered.shape[-1])[::-1]
    risk = 2 * above * np.square(noise, dtype=float)[:, None] + squares.cumsum(-1) + above * squares
    return np.take_along_axis(ordered, risk.argmin(-1)[:, None], -1)[:, 0]


def hybrid(magnitudes: Array, noise: Array, count: float) -> Array:
    """The universal threshold for a sparse band of `count` coefficients, otherwise SURE's if that is lower."""
    excess = math.log2(max(count, 1)) ** 1.5 / math.sqrt(count)
    sparse = np.square(magnitudes, dtype=float).mean(-1) < (1 + excess) * np.square(noise, dtype=float)
    ceiling = universal(count) * noise
    return np.where(sparse, ceiling, np.minimum(sure(magnitudes, noise), ceiling))


class BandNoise:
    """The noise of each band, asked for from the finest to the coarsest.

    Zero filling and windows leave little noise in the finest details, so each band is measured. But coarse
    bands are full of peaks. A window's noise levels off, at least halving its logarithmic growth at each
    level; faster growth than that is taken for signal.
    """

    def __init__(self) -> None:
        self._finest: Array | None = None
        self._finer: dict[tuple[int, ...], tuple[Array, Array]] = {}  # noise, and the growth allowed next

    def finest(self, magnitudes: Array) -> Array:
        """WaveLab's estimate: that of the first band, whichever is given."""
        if self._finest is None:
            self._finest = median_noise(magnitudes).astype(float)
        return self._finest

    def measured(self, magnitudes: Array, orientation: tuple[int, ...]) -> Array:
        """`orientation` names the axes along which the band holds details."""
        finest, noise = self.finest(magnitudes), median_noise(magnitudes).astype(float)
        growth = np.full(len(noise), np.inf)
        noise = np.where((noise < _WHITE * finest) & (finest < _WHITE * noise), finest, noise)
        if orientation in self._finer:
            finer, allowed = self._finer[orientation]
            np.divide(noise, finer, out=growth, where=finer > 0)
            noise = np.where(growth > allowed, finer * np.minimum(allowed, _LEVELLING_OFF), noise)
            noise = np.where((allowed == 1) & (finer == finest), finest, noise)
            growth = np.clip(growth, 1, allowed)
        self._finer[orientation] = noise, np.where(growth < _LEVELLING_OFF, np.sqrt(growth), np.inf)
        return noise
