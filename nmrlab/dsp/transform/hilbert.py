"""How well the Hilbert transform rebuilds the imaginary part of a real spectrum.

It is exact, but for a constant, if the spectrum is periodic and its FID ends within the first half of the points.
Each way in which that can fail leaves a trace in the real part, from which the error is estimated.
"""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.errors import warn

_TOLERATED = 0.015  # of the tallest peak
_TRACES = 16  # with the tallest peaks, and as many with the most signal at an edge
_FEWEST_POINTS = 16
_PARTS = 8  # of the first half of the FID
_NOISE_PEAK = 4.0  # times the median of the noise's size, which is about twice its lower quartile
_MOST_PADDING = 4  # times the size of a strip; more changes little


def _telling_traces(real: Array) -> Array:
    """The lines that decide the error, found without a copy of the spectrum, and freed of their offsets."""
    real = np.atleast_2d(real)
    scores = (np.ptp(real, axis=-1), np.abs(real[..., [0, -1]]).max(axis=-1))
    chosen = np.unique([np.argsort(score, axis=None)[-_TRACES:] for score in scores])
    traces = real[np.unravel_index(chosen, real.shape[:-1])].astype(float)
    return traces - np.median(traces, axis=1, keepdims=True)


def _late_signal(traces: Array) -> float:
    """The height of what the second half of the FID adds to a line, from how the first half ends."""
    size = traces.shape[1]
    fids, length = np.fft.rfft(traces, norm="forward"), size // 2 // _PARTS
    parts = (fids[:, -1 - back * length :][:, :length] for back in (2, 1))
    taper = np.hanning(length + 2)[1:-1]
    before, last = (2 * np.abs(np.fft.fft(part * taper / taper.mean(), 2 * length)) for part in parts)
    noise = (
        2 * _NOISE_PEAK * np.quantile(last, 0.25, axis=1, keepdims=True) if length >= _FEWEST_POINTS else 0
    )
    height = float(np.sqrt(np.maximum(last**2 - noise**2, 0).max()))
    decay = min(last.max() / (before.max() or 1), 1)
    return height * float(np.sum(decay ** np.arange(1, _PARTS + 1)))


def _edge_signal(traces: Array, sizes: Array) -> float:
    """The step between the two ends, or by how much the magnitudes `sizes` rise towards them.

    A first-order phase leaves signal there with no smooth join.
    """
    part = sizes.shape[1] // _FEWEST_POINTS
    inward = np.maximum(*(np.median(side[:, part : 3 * part], axis=1) for side in (sizes, sizes[:, ::-1])))
    rise = sizes[:, [0, -1]].max(axis=1) - inward
    step = np.abs(traces[:, -2:] @ [1, -3] + traces[:, :2] @ [3, -1]) / 2
    noise = np.median(np.abs(np.diff(traces, 2)), axis=1)
    return float(max(0, (2 * (np.maximum(rise, step) - _NOISE_PEAK * noise)).max()))


def _wrapped_tails(traces: Array, whole: int) -> float:
    """The height of the tails that leave a strip at one end and wrongly come back at the other."""
    size = traces.shape[1]
    ends = np.median(np.roll(traces, size // _FEWEST_POINTS, 1)[:, : size // _FEWEST_POINTS * 2], axis=1)
    traces = traces - ends[:, None]
    padded = np.pad(traces, [(0, 0), (0, min(whole, _MOST_PADDING * size) - size)])
    difference = (analytic_spectrum(padded)[:, :size] - analytic_spectrum(traces)).imag
    return float(np.ptp(difference, axis=1).max())


def hilbert_error(real: Array, whole: int = 0, zero_filled: bool = False) -> tuple[float, str]:
    """The error of the imaginary part along the last axis, as a fraction of the tallest peak, and its main cause.

    `whole` is the size of the spectrum of which this is a strip. `zero_filled` says that the FID is known to have
    had at most half as many points.
    """
    if real.shape[-1] < _FEWEST_POINTS:
        return 1.0, "the spectrum has very few points"
    traces = _telling_traces(real)
    sizes = np.abs(analytic_spectrum(traces))
    errors = {"there is signal at the edge of the spectrum": _edge_signal(traces, sizes)}
    if whole > real.shape[-1]:
        errors["the spectrum is a strip"] = _wrapped_tails(traces, whole)
    if not zero_filled:
        errors["the spectrum seems to have too little zero filling"] = _late_signal(traces)
    cause = max(errors, key=errors.__getitem__)
    return errors[cause] / (sizes.max() or 1), cause


def warn_if_approximate(real: Array, factors: Array, whole: int = 0, zero_filled: bool = False) -> None:
    """Warn if these phase factors, one a point of the last axis, bring in a visibly wrong imaginary part."""
    if (share := float(np.abs(factors.imag).max())) <= _TOLERATED:
        return
    error, cause = hilbert_error(real, whole, zero_filled)
    if error * share > _TOLERATED:
        warn(
            f"The new phases are approximate, to about {error * share:.0%} of the tallest peak: without a FID the "
            f"imaginary part comes from a Hilbert transform, and {cause}. For an exact result, phase the raw data."
        )
