"""FLATT's search for pure baseline: where a short straight line fits the spectrum."""

import numpy as np

from nmrlab.dsp.checks import Array


def chi_squared(rows: Array, n: int) -> Array:
    """The mean squared deviation from the best straight line through the 2n + 1 points about each point."""
    values = rows - rows.mean(-1, keepdims=True, dtype=float)
    width, index = 2 * n + 1, np.arange(rows.shape[-1], dtype=float)

    def sums(terms: Array) -> Array:
        running = terms.cumsum(-1)
        running[..., width:] -= running[..., :-width].copy()
        return running[..., width - 1 :]

    total = sums(values)
    moment = sums(values * index) - index[n:-n] * total
    deviation = sums(values**2) - total**2 / width - 3 * moment**2 / (n * (n + 1) * width)
    return np.pad(np.maximum(deviation, 0) / width, [(0, 0)] * (rows.ndim - 1) + [(n, n)], "edge")


def _single_chi_squared(rows: Array, n: int) -> Array:
    """The same in single precision, in which running sums would drown the noise. Windows double instead."""
    width, size = 2 * n + 1, rows.shape[-1]
    squares = rows * rows
    total, moment, power, length = rows, np.zeros_like(rows), squares, 1
    for digit in bin(width)[3:]:
        moment = moment[:, :-length] + moment[:, length:]
        moment += length * total[:, length:]
        total, power = total[:, :-length] + total[:, length:], power[:, :-length] + power[:, length:]
        length *= 2
        if digit == "1":
            total, power = total[:, :-1] + rows[:, length:], power[:, :-1] + squares[:, length:]
            moment = moment[:, :-1] + length * rows[:, length:]
            length += 1
    moment -= n * total
    power -= total * total / width
    power -= moment * moment * (3 / (n * (n + 1) * width))
    chi2 = np.empty_like(rows)
    np.abs(power / width, out=chi2[:, n : size - n])
    chi2[:, :n], chi2[:, size - n :] = chi2[:, n, None], chi2[:, size - n - 1, None]
    return chi2


def pure_baseline(rows: Array, n: int, tau: float, single: bool = False) -> Array:
    """Where chi squared, at its lowest within n / 3 points, is at most tau times its lower quartile.

    `single` is quicker for a short window, and good for rows of single precision that lie about zero.
    """
    chi2 = _single_chi_squared(rows, n) if single else chi_squared(rows, n)
    sample = chi2[:, :: max(n // 2, 1)].copy()
    sample.sort()
    fits = chi2 <= tau * np.ascontiguousarray(sample[:, sample.shape[-1] // 4, None])
    pure = fits.copy("K")
    for shift in {n // 6, n // 3} - {0}:
        pure[:, shift:] |= fits[:, :-shift]
        pure[:, :-shift] |= fits[:, shift:]
    return pure


def harmonics(points: int, order: int) -> Array:
    """Columns: a constant, a slope, and cosine and sine of 1 to `order` periods, as wrong first points add."""
    position = np.arange(points)[:, None] / points
    return np.hstack(
        [position ** np.arange(2), np.exp(2j * np.pi * position * np.arange(1, order + 1)).view(float)]
    )
