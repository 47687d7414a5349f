"""Fitting smooth baselines to the points that look like pure baseline, in many rows at once.

A broad line looks like baseline too, and so do the tails of every line. So the fit, which works on the means
of short bins, gives little weight to what stands clear of it, and models the strongest such features as
lines, which are fitted but not subtracted.

A model is a matrix whose columns are Legendre series, each scaled by how large it is expected to be.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from nmrlab.dsp.baseline.bins import Bins, legendre_means, median, robust_weights
from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import MAD_OF_UNIT_NOISE

_BINS_A_LINE = 16
_ROUNDS = 4
_ROUNDS_WITH_LINES = 16
LINE = 3.5  # standard deviations from the fit at which a bin starts a new line
_BROADEST = 0.06  # half-width of a line as a fraction of the spectrum; what is broader is baseline
_NARROWEST = 0.3  # the same in bins
_MISFIT = 5.0
_AT_NOISE = 1.05  # scatter about the fit, over the noise, at which no further model is tried
_NEAR_NOISE = 1.5  # the same after a model that was no improvement
_CUBIC_TERMS = 4
_SETTLED = 0.3  # change of the fit in one round, over the scatter
_LN2 = math.log(2)


@cache
def polynomials(degree: int) -> Array:
    return np.diag(np.sqrt(2 * np.arange(degree + 1) + 1))


@cache
def waves(periods: float) -> Array:
    """The principal components of all waves of up to this many periods, whole or not."""
    degree = math.ceil(math.pi * periods) + 16
    nodes, weights = legendre.leggauss(2 * degree)
    frequencies = np.linspace(0, periods + 0.25, round(8 * periods) + 8)
    samples = np.exp(1j * np.pi * np.outer(nodes, frequencies)).view(float) / math.sqrt(len(frequencies))
    orthonormal = legendre.legvander(nodes, degree) @ polynomials(degree)
    vectors, sizes, _ = np.linalg.svd(orthonormal.T * weights / 2 @ samples, full_matrices=False)
    components = polynomials(degree) @ (vectors * sizes)[:, sizes > 1e-5]
    return np.hstack([np.eye(degree + 1, 1), components])


def _run(inside: Array, at: Array) -> tuple[Array, Array]:
    """In each row, the bins just before and after the run of True about the bin `at`."""
    index = np.arange(inside.shape[-1])
    before = np.where(~inside & (index < at), index, -1).max(-1, keepdims=True)
    return before, np.where(~inside & (index > at), index, len(index)).min(-1, keepdims=True)


def _next_line(residual: Array, pure: Array, floor: Array) -> Array:
    """Centre, half-width, and Lorentzian and Gaussian height of the line behind the worst pure bin."""
    index = np.arange(residual.shape[-1])
    worst = np.abs(residual * pure).argmax(-1)[:, None]
    seen = np.take_along_axis(residual, worst, -1)
    upright = residual * np.sign(seen)
    before, after = _run(upright >= np.abs(seen) / 2, worst)
    top = np.where((index > before) & (index < after), upright, 0).argmax(-1)[:, None]
    height = np.take_along_axis(residual, top, -1)
    before, after = _run(upright >= np.abs(height) / 2, top)
    width = (after - before - 1) / 2
    height *= (np.abs(seen) > floor) & (width <= max(_BROADEST * len(index), 1))
    return np.hstack([(before + after) / 2, width, height, 0 * height])


def _line_shapes(lines: Array, bins: int) -> tuple[Array, Array]:
    """The sum of the lines, and its derivatives by centre and width (in widths) and heights (in heights)."""
    centre, width, lorentz, gauss = np.moveaxis(lines[..., None], 2, 0).astype(np.float32)
    distance = (np.arange(bins, dtype=np.float32) - centre) / width
    square = distance**2
    tailed, bell = 1 / (1 + square), np.exp(-_LN2 * np.minimum(square, 40))
    slope = distance * (2 * lorentz * tailed**2 + 2 * _LN2 * gauss * bell)
    height = np.abs(lorentz + gauss)
    derivatives = np.stack([slope, slope * distance, height * tailed, height * bell], 2, dtype=float)
    return (lorentz * tailed + gauss * bell).sum(1), derivatives.reshape(len(lines), -1, bins)


def _moved(lines: Array, steps: Array, bins: int) -> Array:
    """Lines after a Gauss-Newton step, which is limited so that they stay lines."""
    centre, width, lorentz, gauss = np.moveaxis(lines, 2, 0)
    shift, growth, more_lorentz, more_gauss = np.moveaxis(steps.reshape(lines.shape), 2, 0)
    sign, height = np.sign(lorentz + gauss), np.abs(lorentz + gauss)
    lorentz, gauss = sign * (lorentz + height * more_lorentz), sign * (gauss + height * more_gauss)
    total = np.maximum(lorentz + gauss, height / 4)
    lorentz = np.clip(lorentz, 0, total)
    width = np.clip(width * np.exp(growth.clip(-0.5, 0.5)), _NARROWEST, max(_BROADEST * bins, 1))
    return np.stack([centre + width * shift.clip(-1, 1), width, sign * lorentz, sign * (total - lorentz)], 2)


def _doubt(scatter: Array, noise: Array) -> Array:
    """The variance that a bin is given. Misfit counts for more than noise, as it does not average out."""
    return noise**2 + _MISFIT * (scatter**2 - noise**2)


def _fit(
    means: Array, pure: Array, noise: Array, basis: Array, most_lines: int
) -> tuple[Array, Array, Array, Array]:
    """Coefficients, what is left of the bins, their scatter, and the expected error of the whole baseline."""
    bins, terms = basis.shape
    products = (basis[:, :, None] * basis[:, None, :]).reshape(bins, -1)
    coefficients, errors = np.zeros((len(means), terms)), np.zeros(len(means))
    scatter, residual, weights = noise.copy(), means.copy(), pure.astype(float)
    rows, counts = np.arange(len(means)), np.zeros(len(means), int)  # rows still moving; lines in use
    all_lines = np.tile([0.0, 1.0, 0.0, 0.0], (len(means), most_lines, 1))
    # Across gaps, the baseline should vary no more than the spectrum does where it is seen.
    variance = means.var(-1, where=pure, keepdims=True) + noise**2
    signal, derivatives = _line_shapes(all_lines[:, :0], bins)
    for turn in range(_ROUNDS_WITH_LINES if most_lines else _ROUNDS):
        weight, lines, level = weights[rows], all_lines[rows, : counts.max()], scatter[rows]
        doubt = _doubt(level, noise[rows])
        weighted, target = derivatives * weight[:, None], means[rows] - signal
        normal = np.empty((len(rows), size := terms + derivatives.shape[1], size))
        normal[:, :terms, :terms] = (weight @ products).reshape(-1, terms, terms)
        normal[:, terms:, :terms] = weighted @ basis
        normal[:, :terms, terms:] = normal[:, terms:, :terms].swapaxes(1, 2)
        normal[:, terms:, terms:] = weighted @ derivatives.swapaxes(1, 2)
        diagonal = np.arange(size)
        normal[:, diagonal, diagonal] += doubt * np.where(
            diagonal < terms, (diagonal > 0) / variance[rows], 1
        )
        right = np.concatenate([((weight * target) @ basis)[:, :, None], weighted @ target[:, :, None]], 1)
        inverse = np.linalg.inv(normal)
        solution = (inverse @ right)[:, :, 0]
        coefficients[rows] = solution[:, :terms]
        if lines.size:
            all_lines[rows, : counts.max()] = lines = _moved(lines, solution[:, terms:], bins)
            signal, derivatives = _line_shapes(lines, bins)
        rest = means[rows] - signal - solution[:, :terms] @ basis.T
        level = np.maximum(median(np.abs(rest), pure[rows]) / MAD_OF_UNIT_NOISE, noise[rows])
        spread = np.abs((inverse[:, :terms, :terms] * (basis.T @ basis)).sum((1, 2)))
        errors[rows] = _doubt(level, noise[rows])[:, 0] * spread
        moving = (np.abs(rest - residual[rows]) * weight).max(-1) > _SETTLED * level[:, 0]
        if turn and most_lines:
            new = _next_line(rest, pure[rows], LINE * level)
            grown = (new[:, 2] != 0) & (counts[rows] < most_lines)
            if grown.any():
                all_lines[rows[grown], counts[rows[grown]]] = new[grown]
                counts[rows[grown]] += 1
                rest += signal
                signal, derivatives = _line_shapes(all_lines[rows, : counts.max()], bins)
                rest -= signal
                moving |= grown
        scatter[rows], residual[rows] = level, rest
        weights[rows] = robust_weights(rest, pure[rows], level)
        moving |= turn == 0
        if not moving.any():
            break
        rows, signal, derivatives = rows[moving], signal[moving], derivatives[moving]
    return coefficients, residual, scatter[:, 0], errors


def best_fit(bins: Bins, models: Sequence[Array], most_lines: int) -> tuple[Array, Array]:
    """For each row, the series with the least expected error, and what it and the lines leave of the bins.

    Simple models come first.
    """
    means, pure, noise = bins.means, bins.pure, bins.noise
    binned = legendre_means(bins.points, bins.size, max(map(len, models)))
    best, errors = np.zeros((len(means), binned.shape[1])), np.full(len(means), np.inf)
    active, lines, left = np.arange(len(means)), min(most_lines, bins.size // _BINS_A_LINE), means.copy()
    for model in models:
        basis = binned[:, : len(model)] @ model
        found, rest, scatter, error = _fit(means[active], pure[active], noise[active], basis, lines)
        better = error < errors[active]
        best[active[better], : len(model)], errors[active[better]] = found[better] @ model.T, error[better]
        left[active[better]] = rest[better]
        # Lines can hide the misfit of waves that are a little too slow, so the next faster ones are tried.
        enough = (
            np.where(better, _AT_NOISE * (model.shape[1] <= _CUBIC_TERMS), _NEAR_NOISE) * noise[active, 0]
        )
        if not len(active := active[scatter > enough]):
            break
    return best, left
