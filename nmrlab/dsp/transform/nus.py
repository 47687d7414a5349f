"""Filling in non-uniformly sampled FIDs by iterative soft thresholding (Stern, Donoho and Hoch 2007)."""

import numpy as np

from nmrlab.dsp.checks import Array

ROUNDS = 60
STOP = 1.0
_RANGE = 1e-4  # the last threshold over the first, if the noise does not stop the column sooner
_MOMENTUM = 0.8
# By the number of dimensions: how far above the median of the zero-filled spectrum a point counts as a peak.
# Planes are sparser than columns, so less noise is mistaken for one.
_STRONG = {1: 8, 2: 2}
_CHECK_EVERY = 4
_NOISE_SAMPLE = 509


def working_shape(grid: tuple[int, ...]) -> tuple[int, ...]:
    """Twice the grid: a FID that is free to go on beyond its end has no wiggles to explain."""
    from scipy.fft import next_fast_len

    return tuple(next_fast_len(2 * size, real=True) for size in grid)


def soft_thresholding(
    measured: Array, places: Array, shape: tuple[int, ...], rounds: int = ROUNDS, stop: float = STOP
) -> Array:
    """Whole FIDs with a sparse spectrum that pass through the measured points.

    `measured` is complex, (columns, parts, samples); `places` is (parts, samples) and indexes the flattened
    `shape`. The parts of a column share their peaks, so their joint magnitude is thresholded, and the phases
    do not matter. The threshold falls from the highest point in `rounds` equal ratios; a column stops when it
    reaches `stop` times the median of its spectrum, which by then is noise. Peaks shrink less the higher
    they are, as in reweighted l1, so that they keep their height.
    """
    from scipy import fft

    columns, parts, _ = measured.shape
    axes, part = tuple(range(2, 2 + len(shape))), np.arange(parts)[:, None]
    scale = np.abs(measured).max((1, 2), keepdims=True).clip(1e-30)  # squares must fit single precision
    measured = measured / scale
    result = np.zeros((columns, parts, int(np.prod(shape))), measured.dtype)
    result[:, part, places] = measured
    active, fids, ahead = np.arange(columns), result.copy(), result.copy()
    sample = np.random.default_rng(0).permutation(result.shape[-1])[:_NOISE_SAMPLE]
    for done in range(rounds):
        spectra = fft.fftn(ahead.reshape(-1, parts, *shape), axes=axes, overwrite_x=True)
        spectra = spectra.reshape(fids.shape)
        height = np.sqrt((spectra.real**2 + spectra.imag**2).sum(1, keepdims=True)).clip(1e-20)
        if not done:
            threshold = height.max(-1, keepdims=True)
            strong = _STRONG[len(shape)] * np.median(height[..., sample], -1, keepdims=True)
        threshold *= _RANGE ** (1 / rounds)
        weight = np.minimum(strong / height, 1)
        spectra *= np.maximum(1 - threshold * weight / height, 0)
        filled = fft.ifftn(spectra.reshape(-1, parts, *shape), axes=axes, overwrite_x=True).reshape(
            fids.shape
        )
        filled[:, part, places] = measured
        ahead, fids = filled + _MOMENTUM * (filled - fids), filled
        if done % _CHECK_EVERY == 0:
            going = threshold[:, 0, 0] > stop * np.median(height[:, 0, sample], -1)
            result[active[~going]] = fids[~going]
            active, fids, ahead, measured, threshold, strong = (
                x[going] for x in (active, fids, ahead, measured, threshold, strong)
            )
            if not len(active):
                break
    result[active] = fids
    return (result * scale).reshape(columns, parts, *shape)


def fill_complex(samples: Array, schedule: Array, size: int, rounds: int, stop: float) -> Array:
    """(columns, samples) at the increments in `schedule`, to (columns, size)."""
    return soft_thresholding(samples[:, None], schedule[None], working_shape((size,)), rounds, stop)[
        :, 0, :size
    ]


def fill_hypercomplex(
    samples: Array, schedule: Array, grid: tuple[int, ...], rounds: int, stop: float
) -> Array:
    """The same for two dimensions: (columns, 2, samples) to (columns, 2, *grid).

    `schedule` is (2, samples), in the order of `grid`. The values are complex in the second dimension, and the
    axis of length 2 holds the cosine and the sine of the first.
    """
    shape = working_shape(grid)
    cosine, sine = samples[:, 0], samples[:, 1]
    # The antiecho runs backwards in the first time, which puts its peaks where the echo's are.
    places = np.array(
        [np.ravel_multi_index((sign * schedule[0], schedule[1]), shape, "wrap") for sign in (1, -1)]
    )
    both = soft_thresholding(
        np.stack([cosine + 1j * sine, cosine - 1j * sine], 1), places, shape, rounds, stop
    )
    echo, antiecho = both[:, 0, : grid[0], : grid[1]], both[:, 1, -np.arange(grid[0]), : grid[1]]
    return np.stack([(echo + antiecho) / 2, (echo - antiecho) / 2j], 1)
