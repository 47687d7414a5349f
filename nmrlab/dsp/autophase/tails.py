"""Fine adjustment from the tails of the lines.

A badly shimmed line has a skewed top, which biases its vote. Its tails do not depend on the shim: a phase error
raises the baseline on one side and lowers it on the other. So the phases are adjusted until the real part
between the lines is a smooth curve.
"""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum

_MOST_BINS = 2048
_MOST_BINS_EACH = 1024  # if there are several traces
_MOST_VALUES = 2**13  # bins of all traces
_DEGREE = 20  # of the baseline of a whole spectrum
_BINS_A_DEGREE = 24
_EDGE = 0.03  # of the spectrum, where the digital filter bends the baseline
_CORE = 0.002  # half-width of a line whose tails are left free
_FEWEST_ROUNDS, _MOST_ROUNDS = 5, 20
_SETTLED = np.deg2rad(0.05)
_BLOCKS = 24
_OUTLIER = 1.5  # times the median residual, where a point's weight is halved
_DAMPING = 1e-9


def _binned(traces: Array, region: slice) -> tuple[Array, Array]:
    """Places, from the centre, and the complex means of the traces around them."""
    size = traces.shape[1]
    first, stop, _ = region.indices(size)
    first, stop = max(first, int(_EDGE * size)), min(stop, size - int(_EDGE * size))
    width = -(-size // (_MOST_BINS if len(traces) == 1 else _MOST_BINS_EACH))
    count = max(stop - first, 0) // width
    traces = traces[: _MOST_VALUES // max(count, 1)]
    whole = traces if np.iscomplexobj(traces) else analytic_spectrum(traces.astype(float))
    means = (
        whole[:, first : first + count * width].reshape(len(whole), count, width).mean(axis=2, dtype=complex)
    )
    return (first + width * np.arange(count) + (width - 1) / 2) / size - 0.5, means


def _baselines(places: Array, strays: Array, slope: float) -> Array:
    """Orthonormal columns: a polynomial, and the tails of the lines that have a phase of their own."""
    span = np.ptp(places)
    degree = min(
        2 + round(max(_DEGREE, _DEGREE / 2 + 0.7 * abs(slope)) * span), len(places) // _BINS_A_DEGREE
    )
    smooth = np.polynomial.chebyshev.chebvander(2 * (places - places[0]) / span - 1, degree)
    tails = _CORE / (places[:, None] - strays + 1j * _CORE)
    return np.linalg.qr(np.column_stack([smooth, tails.real, tails.imag]))[0]


def level_tails(
    traces: Array, region: slice, line: Array, doubt: Array, strays: Array
) -> tuple[Array, Array] | None:
    """An improved (phase at the centre, slope) in radians, and its covariance; None if the tails tell nothing.

    `doubt` is the covariance of `line`. `strays` are the places, from the centre, of lines to disregard.
    """
    places, values = _binned(traces, region)
    if len(places) < 2 * _BINS_A_DEGREE:
        return None
    basis, turns = _baselines(places, strays, line[1]), np.column_stack([np.ones(len(places)), places])
    trust, found = np.linalg.inv(doubt), line
    scale = np.abs(values).max(axis=1, keepdims=True)
    values = values / np.where(scale, scale, 1)
    residual = np.abs(np.gradient(values, axis=1))
    for done in range(_MOST_ROUNDS):
        spread = np.maximum(_OUTLIER * np.median(np.abs(residual), axis=1, keepdims=True), 1e-7)
        weights = 1 / (1 + (residual / spread) ** 2)
        phased = values * np.exp(-1j * (turns @ found))
        columns = np.concatenate([phased.real[..., None], phased.imag[..., None] * turns], axis=2)
        weighted = basis.T * weights[:, None]
        gram = weighted @ basis + _DAMPING * np.eye(basis.shape[1])
        columns -= basis @ np.linalg.solve(gram, weighted @ columns)
        real, slopes = columns[..., 0], columns[..., 1:]
        pulls = slopes * (weights / spread**2)[..., None]
        information = np.tensordot(pulls, slopes, ([0, 1], [0, 1]))
        step = -np.linalg.solve(information + trust, np.tensordot(real, pulls, 2) + trust @ (found - line))
        found, residual = found + step, real + slopes @ step
        if len(values) == 1 and done >= _FEWEST_ROUNDS and np.abs(step).max() < _SETTLED:
            break
    # Neighbouring residuals are not independent, so the error comes from how whole blocks disagree.
    blocks = np.array(
        [part.sum(axis=(0, 1)) for part in np.array_split(pulls * residual[..., None], _BLOCKS, 1)]
    )
    curvature = information
    if len(values) == 1:
        # In a crowded 1D, turning one line down turns another up: the cost curves much less than the steps assume.
        curvature = np.tensordot(pulls * (2 * weights - 1)[..., None], slopes, ([0, 1], [0, 1]))
        curvature -= turns.T * (weights / spread**2 * residual * phased.real)[0] @ turns
        sizes, directions = np.linalg.eigh(curvature)
        curvature = directions * np.maximum(sizes, 0) @ directions.T
    inverse = np.linalg.inv(curvature + trust)
    covariance = inverse @ (4 * (blocks.T @ blocks + information) + trust) @ inverse
    return found, covariance
