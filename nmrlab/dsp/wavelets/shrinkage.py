"""Wavelet shrinkage (Donoho and Johnstone 1994, Coifman and Donoho 1995) in any number of dimensions."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array, as_array, as_axes, as_integer, as_number, as_word
from nmrlab.dsp.threads import one_blas_thread
from nmrlab.dsp.wavelets import thresholds
from nmrlab.dsp.wavelets.filters import as_wavelet, low_pass
from nmrlab.dsp.wavelets.transform import FilterBank, along, scales
from nmrlab.errors import ParameterError

# sweep(work, shape, axis) calls work(block) for blocks that cover an array with whole lines along the axis.
Sweep: TypeAlias = Callable[[Callable[[tuple[slice, ...]], None], tuple[int, ...], int], None]

_RULES = ("hard", "soft", "sure", "hybrid", "minmax", "mad")
_SOFT_RULES = ("soft", "hybrid", "mad")
_NORMALISATIONS = ("levels", "finest", "none")
_TRANSFORMS = ("invariant", "periodized")
_SPELLINGS = {
    "thr_type": {"visu": "soft", "minimax": "minmax"},
    "normalize": dict.fromkeys(("true", "1", "yes", "on"), "levels")
    | dict.fromkeys(("false", "0", "no", "off"), "none"),
    "WT_type": dict.fromkeys(("ti", "translation invariant", "fully translation invariant"), "invariant")
    | dict.fromkeys(("po", "orthogonal", "periodic", "periodised", "periodized orthogonal"), "periodized"),
}
_AUTOMATIC_DEPTH = 8  # in 1D
_AUTOMATIC_DEPTH_ND = 3
_AUTOMATIC_THRESHOLD_ND = 3.0  # hard and invariant; the universal one erases most peaks of 6 times the noise
_BLOCK_POINTS = 2**18
_SAMPLE_POINTS = 2**18  # larger bands are judged from a sample


class Shrinkage(NamedTuple):
    """NMRLab's denoising options."""

    qmf_type: str = "daubechies"
    par: int = 4
    thr_type: str = "hard"
    L: int | str = "auto"
    normalize: str = "levels"
    WT_type: str = "invariant"
    thr: float | str = "auto"


def _word(value: object, name: str, words: Sequence[str]) -> str:
    spelling = re.sub(r"[-_\s]+", " ", str(value).strip().lower())
    return as_word(_SPELLINGS[name].get(spelling, value), name, words)


def as_shrinkage(base: Shrinkage, **given: Any) -> Shrinkage:
    """The options of `base`, changed by those that are not None, and checked."""
    given = {name: value for name, value in given.items() if value is not None}
    new: Any = base._replace(**given)
    family = as_wavelet(new.qmf_type, None, ("qmf_type", "par"))[0]
    usual = Shrinkage().par if family == Shrinkage().qmf_type else None
    par = new.par if "par" in given or family == base.qmf_type else usual
    rule = _word(new.thr_type, "thr_type", _RULES)
    thr = (
        as_word(new.thr, "thr", ["auto", "universal"])
        if isinstance(new.thr, str)
        else as_number(new.thr, "thr", 0)
    )
    if not isinstance(thr, str) and rule not in ("hard", "soft"):
        raise ParameterError(f"The {rule} rule finds its own threshold. Leave thr out, or use hard or soft.")
    return Shrinkage(
        *as_wavelet(family, par, ("qmf_type", "par")),
        rule,
        as_word(new.L, "L", ["auto"]) if isinstance(new.L, str) else as_integer(new.L, "L", 0, 40),
        _word(new.normalize, "normalize", _NORMALISATIONS),
        _word(new.WT_type, "WT_type", _TRANSFORMS),
        thr,
    )


def _depths(shape: tuple[int, ...], coarsest: int | str) -> list[int]:
    """How many levels each axis is split into."""
    finest = [scales(points) for points in shape]
    if isinstance(coarsest, str):
        depth = _AUTOMATIC_DEPTH if np.count_nonzero(finest) == 1 else _AUTOMATIC_DEPTH_ND
        return [min(depth, max(scale - 2, 1), scale) for scale in finest]
    as_integer(coarsest, f"L, for {max(shape)} points,", 0, max(*finest, 1) - 1)
    return [max(scale - coarsest, 0) for scale in finest]


def sweeps(shape: tuple[int, ...], options: Shrinkage) -> int:
    """How many sweeps one spectrum takes: a split and a merge for each band of details."""
    depths = _depths(shape, options.L)
    return sum(2 * (2 ** sum(depth > level for depth in depths) - 1) for level in range(max(depths)))


def _magnitudes(band: Array) -> Array:
    """A row for each spectrum, with all its coefficients or an even sample."""
    size = band[0].size
    if size <= _SAMPLE_POINTS:
        return np.abs(band).reshape(len(band), -1)
    step = size // _SAMPLE_POINTS
    while math.gcd(step, size) > 1:  # or it would miss columns
        step += 1
    return np.abs([(each.ravel() if each.flags.c_contiguous else each.flat)[::step] for each in band])


def _in_turn(work: Callable[[tuple[slice, ...]], None], shape: tuple[int, ...], axis: int) -> None:
    """A sweep without threads, in blocks that stay in the cache."""
    points, across = math.prod(shape[1:]), 1 + (axis == 1)
    for spectra in slices(shape[0], _BLOCK_POINTS // points):
        if len(shape) == 2:
            work((spectra,))
            continue
        for part in slices(shape[across], _BLOCK_POINTS * shape[across] // points):
            work((spectra, *along(across - 1, part)))


class _Shrinker:
    """Walks the tree of bands depth first, so that only the bands on one path exist at a time."""

    def __init__(self, shape: tuple[int, ...], options: Shrinkage, sweep: Sweep, empty: Callable[..., Array]):
        self.options, self.sweep, self.empty = options, sweep, empty
        self.bank = FilterBank(low_pass(options.qmf_type, options.par), options.WT_type == "invariant")
        self.depths = _depths(shape, options.L)
        self.points = math.prod(shape)
        self.details = self.points - math.ceil(self.points / 2 ** sum(self.depths))
        self.noise = thresholds.BandNoise()
        self.spare = list[Array]()  # the first use of new memory costs as much as a split

    def level(self, smooth: Array, level: int) -> None:
        # Each axis is split twice as often as the one before, so the fastest, the last but one, comes last.
        if axes := [axis for axis, depth in enumerate(self.depths, 1) if depth > level]:
            self.branch(smooth, level, [axes[-1], *axes[:-1]], ())

    def branch(self, band: Array, level: int, axes: list[int], orientation: tuple[int, ...]) -> Array | None:
        """Split along the axes that are left, shrink the parts, and merge them back into `band`.

        A band of details that is split no further is shrunk as it is merged, so its thresholds are returned.
        """
        if not axes:
            if orientation:
                return self.threshold(band, level, orientation).astype(band.dtype)
            self.level(band, level + 1)
            return None
        axis, points = axes[0], band.shape[axes[0]]
        shape = (*band.shape[:axis], self.bank.band_points(points), *band.shape[axis + 1 :])
        smooth = band if self.bank.invariant else self.empty(shape, band.dtype)
        detail = self.spare.pop() if self.spare else self.empty(shape, band.dtype)

        def split(block: tuple[slice, ...]) -> None:
            smooth[block], detail[block] = self.bank.split(band[block], axis, level)

        def merge(block: tuple[slice, ...]) -> None:
            parts = self.shrunk(smooth, smooth_limits, block), self.shrunk(detail, detail_limits, block)
            band[block] = self.bank.merge(*parts, axis, level, points)

        self.sweep(split, band.shape, axis)
        detail_limits = self.branch(detail, level, axes[1:], (*orientation, axis))
        smooth_limits = self.branch(smooth, level, axes[1:], orientation)
        self.sweep(merge, band.shape, axis)
        if self.bank.invariant:  # all its bands have one shape
            self.spare.append(detail)
        return None

    def band_noise(self, band: Array, level: int, orientation: tuple[int, ...]) -> Array:
        if self.options.normalize == "none":
            return np.ones(len(band))
        if self.bank.invariant and level == 0:  # WaveLab measures the periodized transform
            band = band[(slice(None), *(slice(None, None, 2 if depth else 1) for depth in self.depths))]
        if self.options.normalize == "finest":
            return self.noise.finest(_magnitudes(band))
        return self.noise.measured(_magnitudes(band), orientation)

    def threshold(self, band: Array, level: int, orientation: tuple[int, ...]) -> Array:
        rule, manual = self.options.thr_type, self.options.thr
        count = self.points / 2 ** sum(min(depth, level + 1) for depth in self.depths)
        if rule == "mad":
            return thresholds.universal(count) * thresholds.median_noise(_magnitudes(band))
        noise = self.band_noise(band, level, orientation)
        if rule == "sure":
            return thresholds.sure(_magnitudes(band), noise)
        if rule == "hybrid":
            return thresholds.hybrid(_magnitudes(band), noise, count)
        if rule == "minmax":
            return noise * thresholds.minimax(self.details)
        if manual == "auto" and rule == "hard" and self.bank.invariant and np.count_nonzero(self.depths) > 1:
            return noise * _AUTOMATIC_THRESHOLD_ND
        if isinstance(manual, str):
            return noise * thresholds.universal(self.points if self.bank.invariant else self.details)
        return noise * manual

    def shrunk(self, band: Array, limits: Array | None, block: tuple[slice, ...]) -> Array:
        if limits is None:
            return band[block]
        values, limit = band[block], limits[block[0]].reshape(-1, *[1] * (band.ndim - 1))
        if self.options.thr_type in _SOFT_RULES:
            return values - np.clip(values, -limit, limit)
        kept = (np.abs(values) > limit).astype(values.dtype)
        return np.multiply(kept, values, out=kept)


@one_blas_thread()
def shrink(
    spectra: Array, options: Shrinkage, sweep: Sweep = _in_turn, empty: Callable[..., Array] = np.empty
) -> None:
    """Denoise real spectra in place. Axis 0 counts the spectra; empty(shape, dtype) gives room for bands."""
    _Shrinker(spectra.shape[1:], options, sweep, empty).level(spectra, 0)


def denoise(
    x: ArrayLike,
    qmf_type: str | None = None,
    par: int | None = None,
    thr_type: str | None = None,
    L: int | str | None = None,
    normalize: bool | str | None = None,
    WT_type: str | None = None,
    thr: float | str | None = None,
    *,
    axis: int | Sequence[int] | None = None,
) -> Array:
    """Denoise over all axes of x, or over `axis` (one or several). Real and imaginary parts are done apart.

    Example: smooth = denoise(spectrum, "Symmlet", 8, "soft", L=4, WT_type="periodized")
    """
    array = as_array(x)
    options = as_shrinkage(
        Shrinkage(),
        qmf_type=qmf_type,
        par=par,
        thr_type=thr_type,
        L=L,
        normalize=normalize,
        WT_type=WT_type,
        thr=thr,
    )
    axes = sorted(as_axes(range(array.ndim) if axis is None else axis, array.ndim))
    last = range(-len(axes), 0)
    moved = np.moveaxis(array, axes, last).copy()
    spectra = moved.reshape(-1, *moved.shape[-len(axes) :])
    for part in (spectra.real, spectra.imag) if np.iscomplexobj(spectra) else (spectra,):
        shrink(part, options)
    return np.moveaxis(moved, last, axes)
