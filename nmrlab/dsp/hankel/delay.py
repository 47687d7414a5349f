"""From what a spectrometer records to a FID of pure exponentials: no digital filter, and complex points.

A filtered FID rises to its start and rings. The phase ramp that removes its delay is that of `dft`, so phases
are those of the spectrum.
"""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.prediction import lpsvd2
from nmrlab.dsp.transform.fourier import fast_length, ift, rft

_FADE = 64
_FADE_FITTED = 256


def _fading(fids: Array) -> Array:
    """Points that continue the FIDs and fade out. An abrupt end would ring when it is interpolated."""
    fitted = min(_FADE_FITTED, fids.shape[-1] // 2)
    if fitted < 4:
        return np.zeros((*fids.shape[:-1], _FADE))
    poles = min(8, fitted // 2)
    following = lpsvd2(fids[..., -fitted:], poles=poles, signals=poles, size=fitted + _FADE)[..., fitted:]
    return following * np.cos(np.linspace(0, np.pi / 2, _FADE)) ** 2


def from_tppi(series: Array) -> Array:
    """Complex FIDs of half as many points, by Hilbert transform."""
    padded = np.concatenate([_fading(series[..., ::-1])[..., ::-1], series, _fading(series)], -1)
    padded = padded[..., : padded.shape[-1] // 2 * 2]
    return ift(rft(padded))[..., _FADE // 2 : -_FADE // 2]


def _shifted(fids: Array, delay: float, size: int) -> Array:
    length = fast_length(2 * max(fids.shape[-1], size) + _FADE)
    whole = np.concatenate([fids, _fading(fids)], -1) if delay % 1 else fids
    ramp = np.exp(2j * np.pi * delay * (0.5 - np.fft.fftfreq(length)))
    return np.fft.ifft(np.fft.fft(whole.astype(complex), length) * ramp)[..., :size]


def without_delay(fids: Array, delay: float, points: int) -> Array:
    """The first `points` from time zero, which the filter has halved, as it does any step."""
    result = _shifted(fids, -delay, points)
    result[..., 0] *= 2
    return result.astype(fids.dtype)


def with_delay(fids: Array, delay: float, points: int) -> Array:
    """The inverse of without_delay."""
    halved = fids.copy()
    halved[..., 0] /= 2
    return _shifted(halved, delay, points).astype(fids.dtype)
