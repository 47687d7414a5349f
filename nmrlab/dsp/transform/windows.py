"""Window functions: TopSpin's, as it defines them, and those of in vivo spectroscopy."""

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, as_number, as_positive, as_word, axis_last
from nmrlab.errors import ParameterError

_SINE_POWERS = {"sine": 1, "qsine": 2, "csine": 3}
_IN_HERTZ = ("em", "gm", "lorentz-gauss")
_SYMMETRIC = ("hamming", "hann", "kaiser", "chebyshev")
WINDOWS = ("none", *_IN_HERTZ, *_SINE_POWERS, *_SYMMETRIC)
WINDOW_ALIASES = {"hanning": "hann", "dolph-chebyshev": "chebyshev", "lorentz-to-gauss": "lorentz-gauss"}
_MAX_EXPONENT = 40  # a gain of exp(40) leaves nothing but noise, and soon overflows single precision


def _symmetric(kind: str, size: int, beta: float, sidelobe: float) -> Array:
    if kind == "chebyshev":
        from scipy.signal.windows import chebwin

        return chebwin(size, sidelobe)
    if kind == "kaiser":
        return np.kaiser(size, beta)
    return np.hamming(size) if kind == "hamming" else np.hanning(size)


def window(
    kind: str,
    points: int,
    rate: float,
    *,
    lb: float,
    gb: float,
    ssb: float,
    start: int,
    gw: float = 3.0,
    beta: float = 6.0,
    sidelobe: float = 60.0,
) -> Array:
    """Weights for `points` samples taken at `rate` Hz, with time zero at index `start`."""
    index = np.arange(points) - start
    length = points - start
    if kind == "none":
        return np.ones(points)
    if kind in _SINE_POWERS:
        shift = np.deg2rad(ssb)
        return np.sin(shift + (np.pi - shift) * index / (length + 0.5)) ** _SINE_POWERS[kind]
    if kind in _SYMMETRIC:  # a FID takes the falling half
        half = _symmetric(kind, 2 * length - 1, beta, sidelobe)[length - 1 :]
        return half[np.minimum(np.abs(index), length - 1)] / half[0]
    exponent = -np.pi * lb * index / rate
    if kind == "lorentz-gauss":
        exponent -= (np.pi * gw * index / rate) ** 2 / (4 * np.log(2))
    if kind == "gm":
        if gb <= 0 or lb > 0:
            raise ParameterError(
                f"The gm window needs a negative LB and a GB above 0, not LB = {lb:g} and GB = {gb:g}. "
                "Try LB = -1 and GB = 0.3."
            )
        exponent *= 1 - index / (2 * gb * points)
    if exponent.max() > _MAX_EXPONENT:
        raise ParameterError(f"LB = {lb:g} Hz makes the window grow without bound. Bring LB nearer to 0.")
    return np.exp(exponent)


def wdwf2(
    x: ArrayLike,
    WDWF: str = "qsine",
    LB: float = 0.3,
    GB: float = 0.1,
    SSB: float = 90.0,
    *,
    GW: float = 3.0,
    BETA: float = 6.0,
    SIDELOBE: float = 60.0,
    sw: float | None = None,
    nndp: int = 0,
    axis: int = -1,
) -> Array:
    """Multiply a FID by a window: em, gm, sine, qsine (squared sine), csine (cubed sine) or one of those below.

    LB is the added line width in Hz; em and gm need the sweep width `sw` in Hz. gm takes a negative LB and
    peaks at the fraction GB of the FID. A sine bell starts at SSB degrees (90 is a cosine) and ends at 180.
    Time zero is after the `nndp` points of a digital filter.

    lorentz-gauss takes the width -LB from a Lorentzian line and adds the Gaussian width GW (Hz); it needs `sw`.
    hamming, hann, kaiser (shape BETA) and chebyshev (side lobes SIDELOBE dB down) fall from 1 at time zero.

    Example: broadened = wdwf2(fid, "em", LB=2, sw=5000)
    """
    fid = axis_last(x, axis)
    kind = as_word(WINDOW_ALIASES.get(str(WDWF).lower(), WDWF), "WDWF", WINDOWS)
    if sw is None and kind in _IN_HERTZ:
        raise ParameterError(f"The {kind} window takes LB in Hz, so it needs the sweep width: add sw=<Hz>.")
    weights = window(
        kind,
        fid.shape[-1],
        1.0 if sw is None else as_positive(sw, "sw"),
        lb=as_number(LB, "LB"),
        gb=as_number(GB, "GB", 0, 1),
        ssb=as_number(SSB, "SSB", 0, 179),
        start=as_integer(nndp, "nndp", 0, fid.shape[-1] - 1),
        gw=as_number(GW, "GW", 0),
        beta=as_number(BETA, "BETA", 0, 100),
        sidelobe=as_number(SIDELOBE, "SIDELOBE", 45, 300),
    )
    return (fid * weights.astype(fid.real.dtype)).swapaxes(axis, -1)
