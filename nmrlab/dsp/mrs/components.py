"""Cleaning FIDs by their HSVD components (Staniszewski and Polański 2014): water, baseline, noise and phase."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, as_number, as_positive, as_word, axis_last
from nmrlab.dsp.hankel.engine import adjoint, batches, leading, normalised
from nmrlab.dsp.hankel.exponentials import shapes, shift_rates
from nmrlab.dsp.hankel.fit import square_rows
from nmrlab.dsp.mrs.singlets import SINGLETS, find_peaks, reference_peak
from nmrlab.dsp.mrs.transients import tail_noise
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError

# From the rates of lines to the cost of keeping each one; 0 marks those that are taken out.
Costs: TypeAlias = Callable[[Array], Array]

COMPONENTS = 30
SOLVENT_HERTZ = 50.0
BROAD_PPM = 0.4
PEAK_WORDS = (*(name.lower() for name in SINGLETS), "tallest")
_MIN_POINTS = 8
_FEWEST_HALVED = 20  # components
_ENDED = 1.3  # times the power of the noise
_ROUGH = 0.3  # spare components need not converge, which would double the time
_NOISE_POWER = 2  # few squared singular values of noise exceed this many times its energy
_LEAST_COST, _NEIGHBOUR_COST, _MOST_COST = 1e-13, 1e-3, 1e3
_FINE = 128  # zero filling that finds the top of a peak to a degree of its phase
_HOLE_ROUNDS, _HOLE_NOISE, _HOLE_DEPTH = 12, 1.0, 0.01
_ZOOM, _PEAK_REACH, _WIDEST_PEAK = 0.6, 0.08, 0.25  # ppm


def _rates(fids: Array, k: int, quick: bool) -> Iterator[tuple[Array, Array]]:
    """Indices of normalised FIDs, and HSVD's rates for them.

    A rough decomposition suffices if its last values are noise. If `quick`, half as many
    are tried first, and on half of a FID whose second half is noise.
    """
    points, left = fids.shape[-1], np.ones(len(fids), bool)
    variance = np.mean(np.abs(tail_noise(fids)) ** 2, axis=-1)
    trials = [(left, points, k, 1)]
    if quick and k >= _FEWEST_HALVED:
        ended = np.mean(np.abs(fids[:, points // 2 :]) ** 2, axis=-1) < _ENDED * variance
        trials = [(ended, points // 2, k // 2, 2), (~ended, points, k // 2, 2), *trials]
    for chosen, length, size, spare in trials:
        if len(rows := np.flatnonzero(chosen & left)):
            values, vectors = leading(fids[rows, :length], square_rows(length), size, _ROUGH)
            if (done := values[:, -spare] ** 2 <= _NOISE_POWER * length * variance[rows]).any():
                left[rows[done]] = False
                yield rows[done], shift_rates(vectors[done])
    if left.any():
        yield np.flatnonzero(left), shift_rates(leading(fids[left], square_rows(points), k)[1])


def _free_part(fids: Array, rates: Array, costs: Costs) -> Array:
    """For each FID, the sum of the lines that cost nothing.

    HSVD draws a non-Lorentzian line with large components that nearly cancel. Taking out only some of them
    would leave more than there was, so the amplitudes are fitted with a cost on the energy of those that stay.
    """
    cost, lines = costs(rates)[:, None], shapes(rates, fids.shape[-1])
    conjugate = adjoint(lines)
    gram = lines @ conjugate
    ridge = np.clip(cost, _LEAST_COST, _MOST_COST) * np.diagonal(gram, 0, 1, 2)[:, None]
    inverse = np.linalg.inv(gram + ridge * np.eye(rates.shape[-1]))
    weights = fids[:, None] @ conjugate @ inverse
    weights += ((fids[:, None] - weights @ lines) @ conjugate - weights * ridge) @ inverse
    return ((weights * (cost == 0)) @ lines)[:, 0]


def _taken_out(fids: Array, k: int, costs: Costs, quick: bool = False) -> Array:
    """For each FID (FID, time), the free part of k HSVD lines, or if `quick` of at most k."""
    models = np.empty(fids.shape, complex)
    for batch in batches(*fids.shape):
        scaled, scale = normalised(fids[batch])
        for rows, rates in _rates(scaled, k, quick):
            models[batch][rows] = _free_part(scaled[rows], rates, costs) * scale[rows]
    return models


def _fitted_points(fids: Array, delay: float) -> Array:
    """The points after the onset, which a digital filter smears, as (FID, time)."""
    start = int(delay + 1.5) if delay else 0
    if fids.shape[-1] - start < _MIN_POINTS:
        raise ParameterError(
            f"HSVD needs at least {_MIN_POINTS} points of the FID, not {fids.shape[-1] - start}."
        )
    return fids[..., start:].reshape(-1, fids.shape[-1] - start)


def _like(fids: Array, values: Array) -> Array:
    return (values if np.iscomplexobj(fids) else values.real).astype(fids.dtype)


def _without(fids: Array, k: int, delay: float, costs: Costs, quick: bool = False) -> Array:
    fitted = _fitted_points(fids, delay)
    points = fitted.shape[-1]
    if not delay:
        return _like(fids, fids - _taken_out(fitted, min(k, points // 4), costs, quick).reshape(fids.shape))
    # A digital filter turns the start of each line into a step that rings.
    start, index = fids.shape[-1] - points, np.arange(fids.shape[-1])
    pulse = np.sinc(index - delay)
    ringing = np.cumsum(pulse) - pulse / 2 + np.sinc(delay + 1) / 2 - (index >= start)
    steady = fitted - fitted[:, :4].mean(-1, keepdims=True) * ringing[start:]
    models = _taken_out(steady, min(k, points // 4), costs, quick)
    onset = models[:, :1] + (start - delay) * (models[:, :1] - models[:, 1:2])
    return _like(fids, fids - (np.pad(models, ((0, 0), (start, 0))) + onset * ringing).reshape(fids.shape))


def without_bands(
    fids: Array, bands: Sequence[Sequence[float]], k: int, sw: float, delay: float = 0, quick: bool = False
) -> Array:
    """FIDs less their lines within bands of Hz. `delay` is a digital filter's, in points."""
    edges = np.array(bands) * 2 * np.pi / sw
    centres, reaches = edges.mean(1), np.ptp(edges, axis=1) / 2

    def costs(rates: Array) -> Array:
        offsets = np.abs(np.angle(np.exp(1j * (rates.imag[..., None] - centres))))
        distance = (offsets - reaches).min(-1)
        return np.where(distance <= 0, 0, (rates.real / np.maximum(distance, 1e-9)) ** 2 + _LEAST_COST)

    return _without(fids, k, delay, costs, quick)


def _holes(fids: Array, rest: Array, width: float, scale: Scale, is_proton: bool) -> Array:
    """The broad lines that lift the spectra of `rest` where taking out a baseline has pushed them below zero.

    In a crowded spectrum HSVD draws groups of narrow lines as one broad line, which rises above the gaps between them.
    """
    points, turns = fids.shape[-1], phase_factors(rest, "tallest", scale, is_proton)
    widths = width * np.arange(points) / scale.sw
    narrow, broad = (
        np.exp(-((factor * widths) ** 2)) * np.r_[0.5, np.ones(points - 1)] for factor in (0.2, 0.7)
    )
    before, after = np.fft.fft(np.array([fids, rest]) * turns * narrow, 2 * points).real
    noise = np.array([noise_level(row) for row in tail_noise(fids)])[:, None] * np.linalg.norm(narrow)
    slack = np.maximum(_HOLE_NOISE * noise, _HOLE_DEPTH * after.max(-1, keepdims=True))
    depth, lift = np.minimum(before, 0) - after - slack, np.zeros(rest.shape, complex)
    for _ in range(_HOLE_ROUNDS):
        missing = np.maximum(depth - np.fft.fft(lift * narrow, 2 * points).real, 0)
        lift += 2 * np.fft.ifft(missing)[:, :points] * broad / narrow.clip(1e-9)
    return lift / turns


def without_broad(
    fids: Array, width: float, k: int, scale: Scale, is_proton: bool = False, delay: float = 0
) -> Array:
    """FIDs less their lines that are wider than `width` Hz, as far as that leaves no holes."""

    def costs(rates: Array) -> Array:
        ratio = -rates.real * scale.sw / (np.pi * width)
        return np.where(ratio > 1, 0, ratio**4 + _LEAST_COST)

    rest = _without(fids, k, delay, costs)
    if delay or not np.iscomplexobj(fids):
        return rest
    before, after = (each.reshape(-1, fids.shape[-1]).astype(complex) for each in (fids, rest))
    return _like(fids, rest + _holes(before, after, width, scale, is_proton).reshape(fids.shape))


def modelled(fids: Array, k: int, delay: float = 0) -> Array:
    """FIDs replaced by their k strongest components; a digital filter's points stay."""
    fitted = _fitted_points(fids, delay)
    points, result = fitted.shape[-1], fids.astype(complex)
    k = as_integer(k, f"With {points} points, the number of components", 1, square_rows(points) - 1)
    lines = _taken_out(fitted, k, lambda rates: 0 * rates.real)
    result[..., -points:] = lines.reshape(*fids.shape[:-1], -1)
    return _like(fids, result)


def _peak_phases(fids: Array, hertz: Array, scale: Scale) -> Array:
    """The phase, in radians, of the peak that each FID has at a frequency.

    HSVD runs on the part of the spectrum around it. A line that is not Lorentzian takes several components, so
    their sum is read at its top; for one component that is its own phase.
    """
    points = fids.shape[-1]
    half = min(points // 2, int(np.clip(_ZOOM * scale.mhz * points / scale.sw, 16, 128)))
    places = hertz[:, None] * points / scale.sw
    nearest = np.rint(places).astype(int)
    zoomed = np.fft.ifft(
        np.take_along_axis(np.fft.fft(fids), (nearest + np.r_[0:half, -half:0]) % points, -1)
    )
    offsets = np.pi * (places - nearest) / half  # radians a point, like the rates
    one_ppm = np.pi * scale.mhz * points / (scale.sw * half)

    def costs(rates: Array, offset: Array) -> Array:
        near = np.abs(rates.imag - offset) < _PEAK_REACH * one_ppm
        return np.where(near & (np.abs(rates.real) < _WIDEST_PEAK * one_ppm / 2), 0, _NEIGHBOUR_COST)

    scaled, peaks = normalised(zoomed)[0], np.empty_like(zoomed)
    for rows, rates in _rates(scaled, min(8, half // 2), False):
        peaks[rows] = _free_part(scaled[rows], rates, partial(costs, offset=offsets[rows]))
    peaks = np.where(peaks.any(-1, keepdims=True), peaks, zoomed)
    peaks[:, 0] /= 2
    step, times = np.pi / (_FINE * half), np.arange(2 * half)
    peaks *= np.exp(-1j * step * np.rint(offsets / step) * times)
    steps = round(_PEAK_REACH / 4 * one_ppm / step)
    around = peaks @ np.exp(-1j * step * np.outer(times, np.arange(-steps, steps + 1)))
    return np.angle(around[np.arange(len(fids)), np.abs(around).argmax(-1)])


def phase_factors(
    fids: Array, wanted: str | float, scale: Scale, is_proton: bool = True, delay: float = 0
) -> Array:
    """What turns each FID so that its reference peak is absorptive; 1 for a FID without any peak."""
    fitted = _fitted_points(fids, delay).astype(complex)
    late = fids.shape[-1] - fitted.shape[-1] - delay
    found = [reference_peak(find_peaks(fid, scale), wanted, is_proton) for fid in fitted]
    phases, rows = np.zeros(len(fitted)), [row for row, peak in enumerate(found) if peak]
    if rows:
        hertz = np.array([scale.hertz(peak[1]) for peak in found if peak])
        # The ramp that later removes the digital filter is zero at the left edge, not at the carrier.
        ramp = 2 * np.pi * late * hertz / scale.sw + np.pi * delay
        phases[rows] = _peak_phases(fitted[rows], hertz, scale) - ramp
    return np.exp(-1j * phases).reshape(*fids.shape[:-1], 1)


def phased(fids: Array, wanted: str | float, scale: Scale, is_proton: bool = True, delay: float = 0) -> Array:
    """FIDs, each turned so that its reference peak is absorptive."""
    return _like(fids, fids * phase_factors(fids, wanted, scale, is_proton, delay))


def as_peak(peak: object) -> str | float:
    """A reference peak as users name it: a word or a shift."""
    return (
        as_word(peak, "peak, if not a ppm value,", PEAK_WORDS)
        if isinstance(peak, str)
        else as_number(peak, "peak")
    )


def _along(x: ArrayLike, axis: int, nndp: float, clean: Callable[..., Array]) -> Array:
    fids = axis_last(x, axis)
    if not np.iscomplexobj(fids):
        raise ParameterError("x must be a complex FID. For a complex spectrum use ift first.")
    return clean(fids, delay=as_number(nndp, "nndp", 0, fids.shape[-1] - 1)).swapaxes(axis, -1)


def rmwater(
    x: ArrayLike,
    first: float = -SOLVENT_HERTZ,
    last: float = SOLVENT_HERTZ,
    k: int = COMPONENTS,
    *,
    sw: float,
    nndp: float = 0,
    axis: int = -1,
) -> Array:
    """Subtract from each FID its HSVD lines between two offsets from the carrier, in Hz like `sw`.

    At most k components are fitted. `nndp` is the delay of a digital filter, in points.

    Example: dry = rmwater(fid, -30, 30, sw=1000)
    """
    sw, band = as_positive(sw, "sw"), sorted((as_number(first, "first"), as_number(last, "last")))
    if not max(band[0], -sw / 2) < min(band[1], sw / 2) or band[1] - band[0] >= sw:
        raise ParameterError(
            f"The band from {first:g} to {last:g} Hz must be a part of the {sw:g} Hz around 0."
        )
    return _along(x, axis, nndp, partial(without_bands, bands=[band], k=as_integer(k, "k", 1, 500), sw=sw))


def rmbaseline(
    x: ArrayLike, width: float, k: int = COMPONENTS, *, sw: float, nndp: float = 0, axis: int = -1
) -> Array:
    """Subtract from each FID its HSVD lines that are wider than `width`, in Hz like `sw`.

    Example: flat = rmbaseline(fid, 50, sw=1000)
    """
    width, k, sw = as_positive(width, "width"), as_integer(k, "k", 1, 500), as_positive(sw, "sw")
    scale = Scale(sw, width / BROAD_PPM, 0)
    return _along(x, axis, nndp, partial(without_broad, width=width, k=k, scale=scale))


def hsvdfilter(x: ArrayLike, k: int = 32, *, nndp: float = 0, axis: int = -1) -> Array:
    """Replace each FID by its k strongest HSVD components.

    Example: quiet = hsvdfilter(fid, 8)
    """
    return _along(x, axis, nndp, partial(modelled, k=k))


def refphase(
    x: ArrayLike,
    peak: str | float = "NAA",
    *,
    sw: float,
    frequency: float,
    carrier: float = 4.65,
    nndp: float = 0,
    axis: int = -1,
) -> Array:
    """Turn each 1H FID so that a peak is absorptive. `sw` is in Hz, `frequency` in MHz and `carrier` in ppm.

    Example: upright = refphase(fid, "tallest", sw=1000, frequency=128)
    """
    return _along(
        x, axis, nndp, partial(phased, wanted=as_peak(peak), scale=Scale.checked(sw, frequency, carrier))
    )
