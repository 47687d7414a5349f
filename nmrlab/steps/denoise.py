"""Wavelet shrinkage."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nmrlab.dsp.checks import (
    Array,
    as_flag,
)
from nmrlab.dsp.wavelets import shrinkage
from nmrlab.dsp.wavelets.shrinkage import Shrinkage, as_shrinkage, shrink, sweeps
from nmrlab.model.axis import Axis
from nmrlab.model.fields import (
    Field,
    Kind,
    options,
)
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.blocks import BLOCK_POINTS, MIN_COLUMNS, Block, Workers, cut
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import (
    SpectrumFunction,
    SpectrumStep,
)

_UNSHARED_POINTS = 2 * BLOCK_POINTS  # up to this, sharing one spectrum among threads costs more than it saves
_SHRINKAGE = options(Shrinkage._fields, partial(as_shrinkage, Shrinkage()))


def _as_denoising(value: Any, name: str) -> tuple[Any, ...] | str:
    if hasattr(value, "__len__") and not isinstance(value, str):
        return _SHRINKAGE.convert(value, name)
    return tuple(Shrinkage()) if as_flag(value, f"{name}, unless it is {_SHRINKAGE.allowed},") else "off"


def _denoise(spectrum: Array, dims: list[int], settings: Shrinkage, workers: Workers) -> None:
    """Denoise over some dimensions together. Along the others, the spectra are independent."""
    spectra = np.moveaxis(spectrum, [-dim for dim in sorted(dims, reverse=True)], range(-len(dims), 0))
    outer, shape = spectra.shape[: -len(dims)], spectra.shape[-len(dims) :]

    def small_spectra(block: Block) -> None:
        part = spectra[block[:-1]]
        stack = np.array(part, order="C").reshape(-1, *shape)
        shrink(stack, settings)
        part[...] = stack.reshape(part.shape)

    if math.prod(shape) <= _UNSHARED_POINTS or len(dims) == 1:
        workers.run(small_spectra, cut((*outer, 1), len(outer), math.prod(shape), {}), "denoising")
        return
    quiet, passes = replace(workers, progress=lambda label, done, total: None), 0

    def sweep(work: Callable[[Block], None], band: tuple[int, ...], axis: int) -> None:
        nonlocal passes
        groups = {} if axis == len(band) - 1 else {len(band) - 1: MIN_COLUMNS}
        quiet.run(work, cut(band, axis, band[axis], groups), "denoising")
        passes += 1
        workers.progress("denoising", passes, math.prod(outer) * sweeps(shape, settings))

    for index in np.ndindex(outer):
        shrink(spectra[index][None], settings, sweep, workers.empty)


def _denoised(values: Array, workers: Workers, dims: list[int], settings: Shrinkage) -> Array:
    values = workers.writable(values)
    for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
        _denoise(part, dims, settings, workers)
    return values


class Denoising(SpectrumStep):
    """Shrinks wavelet coefficients, over all dimensions that have the same settings together."""

    title, place, example = "denoising", Place.WHOLE + 40, {"DENOISE": "on"}
    usual = {"DENOISE": "on"}
    costly = spiky = True

    DENOISE = Field(
        Kind(f"off, on, or {_SHRINKAGE.allowed}", _as_denoising),
        "off",
        "Wavelet shrinkage; dimensions with equal settings are done together",
    )

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        together: dict[Shrinkage, list[int]] = {}
        for proc in procs:
            together.setdefault(Shrinkage._make(proc.DENOISE), []).append(proc.dim)
        return [partial(_denoised, dims=dims, settings=settings) for settings, dims in together.items()]


@command(Denoising, shrinkage.denoise, topic="Solvent, baseline and noise", dim="all")
def denoise(
    change: Change,
    qmf_type: str | None = None,
    par: int | None = None,
    thr_type: str | None = None,
    L: int | str | None = None,
    normalize: bool | str | None = None,
    WT_type: str | None = None,
    thr: float | str | None = None,
) -> None:
    """Denoise by wavelet shrinkage (DENOISE), over all dimensions or only over `dim`.

    It lowers or erases weak peaks, and what is left of the noise no longer tells the errors.

    qmf_type, par: Haar, Beylkin, Coiflet 1-5, Daubechies 4-20 (default: 4), Symmlet 4-10 or Vaidyanathan.
    thr_type: hard (default), soft, SURE, Hybrid, MinMax or MAD.
    L: 2**L coefficients of each dimension are left alone; "auto" goes by the size.
    normalize: measure the noise on all "levels" (True, default), on the "finest" alone, or "none" (False).
    WT_type: translation-"invariant" (default) or "periodized".
    thr: for hard and soft, "auto", "universal" or a number, in standard deviations of the noise.

    Example: denoise(thr=4)
    """
    given = dict(zip(Shrinkage._fields, (qmf_type, par, thr_type, L, normalize, WT_type, thr), strict=True))
    base = Shrinkage(
        *next((proc.DENOISE for proc in (*change.procs, *change.data.PROC) if proc.DENOISE != "off"), ())
    )
    settings = as_shrinkage(base._replace(thr="auto") if thr_type is not None else base, **given)
    for proc in change.data.PROC:
        proc.DENOISE = "off"
    change.set(DENOISE=settings)
