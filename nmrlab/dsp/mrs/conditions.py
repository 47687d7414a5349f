"""Transients of more than one kind: edit conditions, and the halves of an add-subtract scheme such as SPECIAL."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, axis_last
from nmrlab.dsp.mrs.singlets import sharpening
from nmrlab.dsp.mrs.transients import best_match, registered, tail_noise
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError, warn

# In ppm, wide enough for a phantom's lines, which lie up to 0.18 low.
_LIPIDS, _NAA, _UNEDITED, _SINGLETS = (0.5, 1.7), (1.78, 2.15), (2.78, 4.05), (1.78, 3.35)
_UPFIELD, _EVERYTHING = (0.5, 4.05), (-np.inf, np.inf)
_MAX_OFFSET, _SMOOTHING = 0.12, 0.06  # ppm
_ONSET = 0.1  # ppm: a second rise of the window, since the tails of edited lines would bias a match
_ROUNDS = 8
_CLEAR = 4.0  # times the energy that noise or scatter would give
# Fractions of the energy.
_MOST_UNSHARED, _EDITED_NAA = 0.1, 0.3
_LEAST_GROUPED, _LEAST_HARMFUL, _LEAST_IN_ONE_CYCLE = 1e-4, 0.01, 0.1


class _View(NamedTuple):
    """A band of the spectra of FIDs, seen through a window that takes away the tails of lines outside it."""

    window: Array
    band: Array

    @classmethod
    def of(cls, points: int, scale: Scale, limits: tuple[float, float]) -> "_View":
        ppm = scale.ppm(np.fft.fftfreq(points, 1 / scale.sw))
        return cls(sharpening(points, scale), (ppm > limits[0]) & (ppm < limits[1]))

    def spectra(self, fids: Array) -> Array:
        return np.fft.fft(fids * self.window)[..., self.band]

    def noise(self, fids: Array) -> float:
        """The variance of one point of such a spectrum."""
        return float(np.mean(np.abs(tail_noise(fids)) ** 2) * (self.window @ self.window))


def _energy(values: Array) -> Array:
    return (np.abs(values) ** 2).sum(-1)


def _energies(fids: Array, scale: Scale, limits: tuple[float, float]) -> Array:
    """The energy of each FID within a band, less that of the noise."""
    view = _View.of(fids.shape[-1], scale, limits)
    return np.maximum(_energy(view.spectra(fids)) - view.noise(fids) * view.band.sum(), 0)


def unedited(means: Array, scale: Scale) -> int:
    """The first of these conditions in which NAA is whole."""
    naa = _energies(means, scale, _NAA)
    return int(np.argmax(naa >= 0.7 * naa.max()))


def _match(pair: Array, scale: Scale, limits: tuple[float, float]) -> Array | None:
    """The factors that give the second FID the frequency and phase of the first; None if a band is not shared.

    Points at which the two still differ lose their weight, so that what was edited does not pull the match.
    """
    points = pair.shape[-1]
    view, times = _View.of(points, scale, limits), np.arange(points)
    view = view._replace(window=view.window * -np.expm1(-np.pi * _ONSET * scale.mhz * times / scale.sw))
    target, noise = view.spectra(pair[0]), view.noise(pair)
    if len(target) < 4 or _energy(target) <= 2 * noise * len(target):
        return None
    one, two = np.fft.ifft(np.fft.fft(pair * view.window) * view.band)
    turn, overlap = best_match((one * two.conj())[None], 2 * np.pi * _MAX_OFFSET * scale.mhz / scale.sw)
    angles = turn * times + np.angle(overlap)
    kernel = np.hanning(min(round(2 * _SMOOTHING * scale.mhz * points / scale.sw) + 3, len(target)))
    floor = 2 * _CLEAR * noise + 1e-4 * np.abs(target).max() ** 2
    for _ in range(_ROUNDS):
        slopes = view.spectra(pair[1] * np.exp(1j * angles) * times ** np.c_[:2])
        left = target - slopes[0]
        weights = 1 / (np.convolve(np.abs(left) ** 2, kernel / kernel.sum(), "same") + floor)
        step = np.linalg.lstsq((1j * slopes * weights).copy().view(float).T, (left * weights).view(float))[0]
        angles += step[0] + step[1] * times
    is_shared = _energy(left) - 2 * noise * len(left) < _MOST_UNSHARED * _energy(target)
    return np.exp(1j * angles) if is_shared else None


def _factors(pair: Array, scale: Scale, is_proton: bool, are_conditions: bool) -> Array | float:
    """What aligns the second mean to the first. Only an edit condition may change its sign."""
    factors = _match(pair, scale, _UNEDITED if is_proton else _EVERYTHING)
    if is_proton:
        naa, lipids, rest = (_energies(pair, scale, limits) for limits in (_NAA, _LIPIDS, _UNEDITED))
        is_edited = naa.min() < _EDITED_NAA * naa.max()
        if factors is not None and is_edited and are_conditions:
            if factors[0].real < 0:
                warn("One edit condition was stored upside down. It is turned, so that Cr and Cho cancel.")
            return factors
        if not is_edited and lipids.min() > rest.max():  # what an add-subtract scheme has to cancel
            factors = _match(pair, scale, _LIPIDS)
    return 1.0 if factors is None else factors * np.copysign(1, factors[0].real)


def matched(groups: list[Array], scale: Scale, is_proton: bool, are_conditions: bool) -> list[Array]:
    """Groups of aligned transients (transient, time), aligned to each other on what they share."""
    if len(groups) == 1:
        return groups
    means = np.array([group.mean(0) for group in groups])
    lead = unedited(means, scale) if is_proton else 0
    return [
        group * (1 if index == lead else _factors(means[[lead, index]], scale, is_proton, are_conditions))
        for index, group in enumerate(groups)
    ]


def _in_second(count: int, run: int) -> Array:
    return np.arange(count) // run % 2 == 1


def _run_length(fids: Array, scale: Scale, is_proton: bool) -> int:
    """How many transients in a row are of one kind, if two kinds take turns; otherwise 0."""
    count, view = len(fids), _View.of(fids.shape[-1], scale, _UPFIELD if is_proton else _EVERYTHING)
    spectra, scores = view.spectra(fids), {0: 1.0}
    noise, energy = view.noise(fids) * view.band.sum(), _energy(spectra).mean()
    for run in (run for run in range(1, count // 2 + 1) if run == 1 or count % (2 * run) == 0):
        second = _in_second(count, run)
        groups = spectra[~second], spectra[second]
        scatter = max(sum(_energy(each - each.mean(0)).sum() for each in groups) / max(count - 2, 1), noise)
        apart = _energy(groups[0].mean(0) - groups[1].mean(0))
        if apart > (_LEAST_GROUPED if count >= 6 else _LEAST_IN_ONE_CYCLE) * energy:
            # Noise is spread over many points, so its energy varies less than that of other changes.
            chance = _CLEAR * (scatter - noise / 2) + 1e-12 * energy
            scores[run] = apart / chance / sum(1 / len(each) for each in groups)
    return max(scores, key=scores.__getitem__)


def _aligned(fids: Array, scale: Scale, is_proton: bool) -> tuple[Array, int]:
    together = registered(fids, scale, is_proton)
    if len(fids) < 2 or not (run := _run_length(together, scale, is_proton)):
        return together, 0
    second, result = _in_second(len(fids), run), np.empty_like(fids)
    groups = [registered(fids[chosen], scale, is_proton) for chosen in (~second, second)]
    result[~second], result[second] = matched(groups, scale, is_proton, False)
    return result, run


def aligned(fids: Array, scale: Scale, is_proton: bool) -> Array:
    """Transients (transient, time) with one frequency and phase. Two kinds that take turns keep their signs."""
    return _aligned(fids, scale, is_proton)[0]


class Alternation(NamedTuple):
    """Two kinds of transients take turns, `run` of each. `cancels` says that their mean is free of lipids."""

    run: int
    cancels: bool


def alternation(fids: Array, scale: Scale, is_proton: bool) -> Alternation | None:
    """How these transients alternate, if they do so enough to matter."""
    fids, run = _aligned(fids, scale, is_proton)
    if not run:
        return None
    second = _in_second(len(fids), run)
    parts = np.array([[1, 1], [1, -1]]) @ [fids[~second].mean(0), fids[second].mean(0)]
    added, subtracted = _energies(parts, scale, _SINGLETS if is_proton else _EVERYTHING)
    lipids = _energies(parts, scale, _LIPIDS)
    if is_proton and lipids[1] > max(_CLEAR * lipids[0], 0.1 * subtracted, _LEAST_HARMFUL * added):
        return Alternation(run, True)
    least = _LEAST_HARMFUL if len(fids) >= 4 * run else _LEAST_IN_ONE_CYCLE
    return Alternation(run, False) if subtracted > least * added else None


def fidalign(x: ArrayLike, *, sw: float, frequency: float, axis: int = -1) -> Array:
    """Align the transients of a matrix on the whole spectrum. `sw` is in Hz, and `frequency` in MHz.

    Example: steady = fidalign(fid * [[1], [1j], [-1]], sw=1000, frequency=128)
    """
    fids = axis_last(x, axis)
    if fids.ndim != 2:
        raise ParameterError(f"fidalign needs a matrix of transients, not an array of shape {fids.shape}.")
    return aligned(fids.astype(complex), Scale.checked(sw, frequency, 0), False).swapaxes(axis, -1)
