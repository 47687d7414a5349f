"""Making one FID of many: coil combination, alignment of transients, and eddy-current correction."""

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_array, as_integer, axis_last, complex_type
from nmrlab.dsp.mrs.singlets import METABOLITE_RANGE, sharpening
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError, warn

_SHRINKAGE = 0.01  # of the noise covariance, so that it can always be inverted
_MAX_DRIFT = 0.2  # ppm
_MAX_PHASE_ERROR = 0.1  # radians; aligning with larger errors would cost more than 1 % of the signal
_ROUNDS = 3
_NEWTON_STEPS = 3
_WATER_REACH = 0.8  # ppm
_MAX_OTHER_PEAKS = 0.05  # of the water's height


def tail_noise(fids: Array) -> Array:
    """Samples of the noise: steps between the last points, which cancel what is left near the carrier."""
    return np.diff(fids[..., -max(2, fids.shape[-1] // 4) :]) / np.sqrt(2)


def coil_weights(fids: Array, reference: Array) -> Array:
    """The weights of best signal-to-noise (Rodgers and Robson 2010), for FIDs (transient, coil, time).

    The sensitivities come from `reference`, which is laid out alike and may be the FIDs themselves.
    """
    coils, points = fids.shape[1:]
    noise = tail_noise(fids).swapaxes(0, 1).reshape(coils, -1)
    covariance = noise @ noise.conj().T
    covariance = covariance / (np.trace(covariance).real or 1) + _SHRINKAGE / coils * np.eye(coils)
    colour = np.linalg.cholesky(covariance)
    early = reference[..., : max(1, points // 8)].swapaxes(0, 1).reshape(coils, -1)
    white = np.linalg.solve(colour, early)
    sensitivity = colour @ np.linalg.eigh(white @ white.conj().T)[1][:, -1]
    sensitivity *= np.exp(-1j * np.angle(sensitivity[np.abs(sensitivity).argmax()])) / np.linalg.norm(
        sensitivity
    )
    weights = np.linalg.solve(covariance, sensitivity).conj()
    return weights / (weights @ sensitivity)


def best_match(products: Array, reach: float) -> tuple[Array, Array]:
    """For each row the frequency (radians a point) at which its transform peaks, and the value there."""
    points = products.shape[-1]
    times, grid = np.arange(points), 2 * np.pi * np.fft.fftfreq(2 * points)
    turn = grid[(np.abs(np.fft.fft(products, 2 * points)) * (np.abs(grid) <= reach)).argmax(-1)]
    powers = np.vander(times.astype(float), 3, increasing=True)
    for _ in range(_NEWTON_STEPS):
        value, first, second = ((products * np.exp(-1j * np.outer(turn, times))) @ powers).T
        slope, bend = (value.conj() * first).imag, (value.conj() * second).real - np.abs(first) ** 2
        turn = turn + np.clip(slope / np.where(bend > 0, bend, np.inf), -grid[1], grid[1])
    return turn, (products * np.exp(-1j * np.outer(turn, times))).sum(-1)


def _register(fids: Array, reach: float) -> Array:
    """The factors that best match each FID to the mean of the others. They keep the mean frequency and phase."""
    times = np.arange(fids.shape[-1])
    energy = np.linalg.norm(fids, axis=-1)
    templates = fids[np.argsort(energy)[len(fids) // 2]]
    matched = fids
    for _ in range(_ROUNDS):
        turn, overlap = best_match(fids * templates.conj(), reach)
        factors = np.exp(
            -1j * (np.outer(turn - turn.mean(), times) + np.angle(overlap * overlap.sum().conj())[:, None])
        )
        matched = fids * factors
        # A pair that matched each other would only swap places.
        templates = matched.sum(0) - matched if len(fids) > 2 else matched[0]
    return factors


def registered(fids: Array, scale: Scale, on_metabolites: bool) -> Array:
    """Transients (transient, time) with one frequency and phase, by spectral registration (Near et al. 2015).

    Residual water varies from shot to shot, so `on_metabolites` matches those alone if they are strong enough.
    """
    count, points = fids.shape
    if count < 2 or points < 8 or not fids.any():
        return fids
    taper = np.exp(-np.pi * 0.015 * scale.mhz * np.arange(points) / scale.sw)
    choices = [(taper, np.ones(points, bool))]
    if on_metabolites:
        ppm = scale.ppm(np.fft.fftfreq(points, 1 / scale.sw))
        choices.insert(
            0, (sharpening(points, scale), (ppm > METABOLITE_RANGE[0]) & (ppm < METABOLITE_RANGE[1]))
        )
    variance = np.mean(np.abs(tail_noise(fids)) ** 2)
    for weights, band in choices:
        views = np.fft.ifft(np.fft.fft(fids * weights) * band)
        signal = np.mean(np.abs(views) ** 2, axis=0) - variance * weights**2 * band.mean()
        # The variance of a phase that is fitted together with a frequency is about twice that of one alone.
        if signal.sum() > 0 and variance * signal @ weights**2 < (_MAX_PHASE_ERROR * signal.sum()) ** 2:
            return fids * _register(views, 2 * np.pi * _MAX_DRIFT * scale.mhz / scale.sw)
    warn("Single transients are too noisy to align, so they are left as they are.")
    return fids


def is_unsuppressed(water: Array, scale: Scale) -> bool:
    """Whether one line dwarfs all others in the strongest of these FIDs, as Klose's correction assumes."""
    rows = water.reshape(-1, water.shape[-1])
    strongest = rows[np.linalg.norm(rows, axis=-1).argmax()]
    heights = np.abs(np.fft.fft(strongest * sharpening(len(strongest), scale)))
    ppm = scale.ppm(np.fft.fftfreq(len(heights), 1 / scale.sw))
    others = heights[np.abs(ppm - ppm[heights.argmax()]) > _WATER_REACH]
    return bool(others.max(initial=0) < _MAX_OTHER_PEAKS * heights.max())


def ecc(x: ArrayLike, ref: ArrayLike, *, axis: int = -1) -> Array:
    """Subtract the phase of the unsuppressed water FID `ref` from a FID, point by point (Klose 1990).

    `ref` is one FID for all of x, or has the shape of x.

    Example: corrected = ecc(fid, abs(fid) + 0j)
    """
    fids, water = axis_last(x, axis), as_array(ref, "ref")
    if water.ndim == fids.ndim:
        water = water.swapaxes(axis, -1)
    if water.shape not in (fids.shape[-1:], fids.shape):
        raise ParameterError(
            f"ref must be one FID of {fids.shape[-1]} points, or have the shape of x; not {np.shape(ref)}."
        )
    return (fids * np.exp(-1j * np.angle(water)).astype(complex_type(fids))).swapaxes(axis, -1)


def coilcombine(x: ArrayLike, ref: ArrayLike | None = None, *, axis: int = -1) -> Array:
    """Combine FIDs (coil, time) or (transient, coil, time), with the sensitivities of `ref` or of x itself.

    `axis` is that of time; the coils are the last of the other axes.

    Example: combined = coilcombine(fid * [[1], [0.5j]])
    """
    arrays = [as_array(x), as_array(x if ref is None else ref, "ref")]
    if any(array.ndim not in (2, 3) for array in arrays):
        raise ParameterError("coilcombine needs arrays (coil, time) or (transient, coil, time).")
    fids, water = (np.moveaxis(a, as_integer(axis, "axis", -a.ndim, a.ndim - 1), -1) for a in arrays)
    if fids.shape[-2] != water.shape[-2]:
        raise ParameterError(f"x has {fids.shape[-2]} coils and ref has {water.shape[-2]}. They must agree.")
    combined = coil_weights(*(np.array(a, complex, ndmin=3) for a in (fids, water))) @ fids
    return np.moveaxis(combined, -1, 0) if axis % fids.ndim == 0 else combined
