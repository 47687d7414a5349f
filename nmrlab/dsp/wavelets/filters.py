"""The orthonormal filters of WaveLab, under its names."""

import math
from functools import cache

import numpy as np

from nmrlab.dsp.checks import Array, as_integer, as_word
from nmrlab.errors import ParameterError

# The parameters that each family allows, and its usual one. The order is that of NMRLab's codes 1 to 6.
FAMILIES = {
    "haar": (range(0), 0),
    "beylkin": (range(0), 0),
    "coiflet": (range(1, 6), 3),
    "daubechies": (range(4, 21, 2), 10),
    "symmlet": (range(4, 11), 8),
    "vaidyanathan": (range(0), 0),
}
_ALIASES: dict[object, str] = dict(enumerate(FAMILIES, 1))
_ALIASES["symlet"] = "symmlet"

# Wickerhauser (1994). PyWavelets has neither.
_TABULATED = {
    "beylkin": """
        0.099305765374 0.424215360813 0.699825214057 0.449718251149 -0.110927598348 -0.264497231446
        0.026900308804 0.155538731877 -0.017520746267 -0.088543630623 0.019679866044 0.042916387274
        -0.017460408696 -0.014365807969 0.010040411845 0.001484234782 -0.002736031626 0.000640485329""",
    "vaidyanathan": """
        -0.000062906118 0.000343631905 -0.000453956620 -0.000944897136 0.002843834547 0.000708137504
        -0.008839103409 0.003153847056 0.019687215010 -0.014853448005 -0.035470398607 0.038742619293
        0.055892523691 -0.077709750902 -0.083928884366 0.131971661417 0.135084227129 -0.194450471766
        -0.263494802488 0.201612161775 0.635601059872 0.572797793211 0.250184129505 0.045799334111""",
}


def as_family(value: object, name: str) -> str:
    """A family's name, given as a word or as NMRLab's code."""
    key = value.strip().lower() if isinstance(value, str) else value
    return as_word(_ALIASES.get(key, value) if np.isscalar(key) else value, name, FAMILIES)


def as_wavelet(family: object, par: object, names: tuple[str, str]) -> tuple[str, int]:
    """A family and a parameter that it allows; None is its usual one. A family of one ignores the parameter."""
    word = as_family(family, names[0])
    allowed, usual = FAMILIES[word]
    if par is None or not allowed:
        return word, usual
    if (number := as_integer(par, names[1])) not in allowed:
        raise ParameterError(
            f"{names[1]} for {word.title()} must be one of {', '.join(map(str, allowed))}; not {number}."
        )
    return word, number


def _daubechies(moments: int) -> Array:
    """The factor of least phase (Daubechies 1988). These are the defaults, and PyWavelets is slow to import."""
    middle = 1 - 2 * np.roots([math.comb(moments - 1 + k, k) for k in reversed(range(moments))])
    roots = middle + np.sqrt(middle**2 - 1 + 0j)
    taps = np.poly([*[-1] * moments, *np.where(abs(roots) < 1, roots, 1 / roots)]).real
    return taps / np.linalg.norm(taps)


def _taps(family: str, par: int) -> Array:
    if family in _TABULATED:
        return np.array(_TABULATED[family].split(), float)
    if (family, par) == ("coiflet", 1):  # PyWavelets' coif1 is the other solution of the same equations
        r = math.sqrt(15)
        return math.sqrt(2) / 32 * np.array([r - 3, 1 - r, 6 - 2 * r, 6 + 2 * r, 13 + r, 9 - r])
    if family == "daubechies":
        return _daubechies(par // 2)
    import pywt

    names = {"haar": "haar", "coiflet": f"coif{par}", "symmlet": f"sym{par}"}
    wavelet = pywt.Wavelet(names[family])
    return np.array(wavelet.dec_lo if family == "symmlet" and par not in (8, 9) else wavelet.rec_lo)


@cache
def low_pass(family: str, par: int) -> Array:
    """The low-pass filter, of unit norm."""
    taps = _taps(family, par)
    taps.flags.writeable = False
    return taps


def scaling_function(taps: Array, depth: int) -> Array:
    """The basis vector of the approximation after `depth` levels, which starts at point 0."""
    function = np.ones(1)
    for _ in range(depth):
        spread = np.zeros(2 * len(function) - 1)
        spread[::2] = function
        function = np.convolve(spread, taps)
    return function
