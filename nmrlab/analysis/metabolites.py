"""The quality of in vivo spectra, and the areas of their three main singlets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.engine import normalised
from nmrlab.dsp.hankel.exponentials import minimise, regular_inverse
from nmrlab.dsp.mrs.singlets import SINGLETS, assign, find_peaks, reference_peak
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import collecting_warnings
from nmrlab.model.rows import WATER_PPM

_REACH = 0.15  # ppm fitted on each side of a peak
_WATER_REACH = 0.25  # ppm
_GAUSSIAN = math.pi**2 / (4 * math.log(2))  # exp(-this (width t)^2) has that width at half height
RATIOS = ("NAA", "Cho")


class Singlet(NamedTuple):
    ppm: float
    width: float  # Hz, at half height
    area: float  # the amplitude at time zero
    error: float
    phase: float  # radians


_ABSENT = Singlet(*[math.nan] * 5)


def _baselines(bins: Array) -> Array:
    """Orthonormal rows that span a straight line over each unbroken run of bins."""
    runs = np.cumsum(np.diff(bins, prepend=bins[0]) > 1)
    masks = runs == np.arange(runs[-1] + 1)[:, None]
    return np.linalg.qr(np.vstack([masks, masks * bins]).T.astype(float))[0].T


def fit_singlets(fid: Array, shifts: Sequence[float], scale: Scale) -> tuple[list[Singlet], Array]:
    """Voigt lines with one Gaussian width, fitted to the spectrum near their shifts over straight baselines.

    Also returns the covariance of their areas, for noise of the size of the misfit.
    """
    points, k = len(fid), len(shifts)
    times, step = np.arange(points) / scale.sw, scale.sw / points
    hertz = np.array([scale.hertz(ppm) for ppm in shifts])
    half = max(4, round(_REACH * scale.mhz / step))
    bins = np.unique(np.rint(hertz / step).astype(int)[:, None] + np.arange(-half, half + 1))
    baselines, powers = _baselines(bins), np.vander(times, 3, increasing=True).T[:, None]

    def seen(fids: Array) -> Array:
        spectra = np.fft.fft(fids).take(bins, -1, mode="wrap")
        return spectra - spectra @ baselines.T @ baselines

    def shapes(offset: Array, lorentz: Array, gauss_squared: Array) -> Array:
        rates = np.pi * (2j * (hertz + offset) - lorentz)
        return np.exp(np.outer(rates, times) - _GAUSSIAN * gauss_squared * times**2)

    def objective(parameters: Array) -> tuple[float, Array, Array]:
        area, phase, offset, lorentz = parameters[:-1].reshape(4, k)
        lines, first, second = (
            seen(powers * shapes(offset, lorentz, parameters[-1])) * np.exp(1j * phase)[:, None]
        )
        slopes = np.pi * area[:, None] * first
        columns = [lines, 1j * area[:, None] * lines, 2j * slopes, -slopes, -_GAUSSIAN * area @ second]
        derivatives, residual = np.vstack(columns).view(float), (measured - area @ lines).view(float)
        return residual @ residual, derivatives @ derivatives.T, derivatives @ residual

    scaled, size = normalised(fid)
    measured, width = seen(scaled), np.full(k, 0.03 * scale.mhz)
    guess = np.linalg.lstsq(seen(shapes(np.zeros(k), width, width[0] ** 2 / 4)).T, measured)[0]
    start = np.r_[np.abs(guess), np.angle(guess), np.zeros(k), width, width[0] ** 2 / 4]
    with collecting_warnings():  # a slow fit is a poor one, which its errors show
        best = minimise(objective, start, np.r_[np.repeat([0, -np.inf, -np.inf, 0], k), 0])
    cost, information, _ = objective(best)
    freedom = max(1, 2 * (len(bins) - len(baselines)) - len(best))
    covariance = regular_inverse(information)[:k, :k] * cost / freedom * size**2
    area, phase, offset, lorentz = best[:-1].reshape(4, k)
    widths = 0.5346 * lorentz + np.sqrt(0.2166 * lorentz**2 + best[-1])  # Olivero and Longbothum 1977
    values = scale.ppm(hertz + offset), widths, area * size, np.sqrt(np.abs(np.diag(covariance))), phase
    return [Singlet(*row) for row in zip(*values, strict=True)], covariance


def _quality(fid: Array, main: Singlet, scale: Scale, is_proton: bool) -> dict[str, float]:
    """The main peak's height over the noise, and the water's over that height, in the real spectrum."""
    size = 4 * len(fid)
    spectrum = np.fft.fft(fid, size) - fid[0] / 2
    ppm = scale.ppm(np.fft.fftfreq(size, 1 / scale.sw))
    absorption = (spectrum * np.exp(-1j * main.phase)).real
    height = absorption[np.argsort(np.abs(ppm - main.ppm))[:5]].max()
    noise = noise_level(np.diff(spectrum[::4])) / math.sqrt(2)
    water = np.abs(absorption[np.abs(ppm - WATER_PPM) <= _WATER_REACH])
    return {
        "snr": height / noise if noise else math.inf,
        "water": water.max() / height if is_proton and len(water) and height > 0 else math.nan,
    }


def measure(fid: Array, scale: Scale, wanted: str | float, is_proton: bool) -> dict[str, float | str]:
    """One row of the report. What is not found is NaN."""
    peaks = find_peaks(fid, scale)
    shifts = assign(peaks) if is_proton else {}
    name, ppm = reference_peak(peaks, wanted, is_proton) or ("none", math.nan)
    known = next((other for other, shift in shifts.items() if shift == ppm), name)
    if name != "none":
        shifts[known] = ppm
    lines, covariance = fit_singlets(fid, list(shifts.values()), scale) if shifts else ([], np.empty((0, 0)))
    # A line that left its peak, or vanished, has fitted something else.
    found = {
        key: line
        for (key, shift), line in zip(shifts.items(), lines, strict=True)
        if abs(line.ppm - shift) < _REACH / 2 and line.area > 0
    }
    main = found.get(known, _ABSENT)
    row: dict[str, float | str] = {"peak": name, "peak_ppm": ppm, "width": main.width}
    row |= _quality(fid, main, scale, is_proton) if known in found else {"snr": math.nan, "water": math.nan}
    for key in SINGLETS:
        line = found.get(key, _ABSENT)
        row |= {key: line.area, f"{key}_error": line.error, f"{key}_ppm": line.ppm}
    for key in RATIOS:
        ratio = error = math.nan
        if key in found and "Cr" in found:
            ratio, pair = found[key].area / found["Cr"].area, [list(shifts).index(n) for n in (key, "Cr")]
            gradient = np.array([1, -ratio]) / found["Cr"].area
            error = math.sqrt(abs(gradient @ covariance[np.ix_(pair, pair)] @ gradient))
        row |= {f"{key}_Cr": ratio, f"{key}_Cr_error": error}
    return row
