"""Commands that change the recipe and bring MAT up to date."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.commands.calling import also_on_arrays, recorded
from nmrlab.commands.current import storage, target, workers
from nmrlab.commands.recipe import changing, overridden, phaseable, set_given, spectral, update
from nmrlab.dsp.checks import Array, as_array, as_number, is_on
from nmrlab.dsp.filters import solvent
from nmrlab.dsp.transform import phasing, rearrange, windows
from nmrlab.dsp.transform.fourier import hft
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.pipeline.rephase import rephase

__all__ = ["phase", "phasend", "smo", "sol", "strip", "tf", "wdwf2", "xfb", "xyztranspose"]


@recorded
def xfb(data: DataSet | None = None) -> DataSet:
    """Process 1D, 2D and pseudo-nD data: run the recipe in PROC on SER, giving MAT.

    Example: xfb()
    """
    data = target(data)
    with data.step("xfb"):
        update(data)
    return data


@recorded
def tf(data: DataSet | None = None) -> DataSet:
    """Process 3D data: run the recipe in PROC on SER, giving MAT.

    Example: tf()
    """
    data = target(data)
    with data.step("tf"):
        update(data)
    return data


@recorded
@also_on_arrays(solvent.smo)
def smo(order: int | None = None, *, dim: int = 1, data: DataSet | None = None) -> DataSet:
    """Remove solvent on the carrier with a polynomial filter (SMO = "smo", SMO_order).

    Example: smo(5)
    """
    data = target(data)
    proc = spectral(data, dim)
    with changing(data, proc, "smo", order=order):
        set_given(proc, SMO="smo", SMO_order=order)
    return data


@recorded
@also_on_arrays(solvent.sol)
def sol(
    half_width: int | None = None,
    span: int | None = None,
    shape: str | None = None,
    *,
    dim: int = 1,
    data: DataSet | None = None,
) -> DataSet:
    """Remove solvent on the carrier with a convolution filter (SMO = "sol", SOL).

    Example: sol(16)
    """
    data = target(data)
    proc = spectral(data, dim)
    given = (half_width, half_width if span is None else span, shape)
    with changing(data, proc, "sol", half_width=half_width, span=span, shape=shape):
        set_given(
            proc,
            SMO="sol",
            SOL=overridden(proc.SOL, *given),
        )
    return data


@recorded
@also_on_arrays(windows.wdwf2)
def wdwf2(
    WDWF: str | None = None,
    LB: float | None = None,
    GB: float | None = None,
    SSB: float | None = None,
    *,
    GW: float | None = None,
    BETA: float | None = None,
    SIDELOBE: float | None = None,
    dim: int = 1,
    data: DataSet | None = None,
) -> DataSet:
    """Choose the window function (WDWF, LB, GB, SSB, GW, BETA, SIDELOBE).

    Example: wdwf2("em", LB=2)
    """
    data = target(data)
    proc = spectral(data, dim)
    fields = {"WDWF": WDWF, "LB": LB, "GB": GB, "SSB": SSB, "GW": GW, "BETA": BETA, "SIDELOBE": SIDELOBE}
    with changing(data, proc, "wdwf2", **fields):
        set_given(proc, **fields)
    return data


@recorded
@also_on_arrays(phasing.phase)
def phase(ph0: float, ph1: float | None = None, *, dim: int = 1, data: DataSet | None = None) -> DataSet:
    """Set the phases PH0 and PH1, in degrees. To add to them, use phasend.

    Example: phase(30, -10)
    """
    data = target(data)
    proc = phaseable(data, dim)
    with changing(data, proc, "phase", ph0=ph0, ph1=ph1):
        set_given(proc, PH0=ph0, PH1=ph1)
    return data


def _phasend_array(x: ArrayLike, ph0: float = 0.0, ph1: float = 0.0, *, axis: int = -1) -> Array:
    """Phase a spectrum. A real one gets its imaginary part by Hilbert transform, and comes back real.

    Example: phased = phasend(spectrum.real, 10, 0)
    """
    spectrum = as_array(x)
    if np.iscomplexobj(spectrum):
        return phasing.phase(spectrum, ph0, ph1, axis=axis)
    return phasing.phase(hft(spectrum, axis=axis), ph0, ph1, axis=axis).real.copy()


@recorded
@also_on_arrays(_phasend_array)
def phasend(ph0: float, ph1: float = 0.0, dim: int = 1, *, data: DataSet | None = None) -> DataSet:
    """Add phases, in degrees, to PH0 and PH1 of a processed spectrum.

    As in TopSpin, ph1 runs from the left edge of the whole spectrum, before any strip. With a FID the result
    is exact. Without one, or on a MAT assigned by hand, a Hilbert transform rebuilds the imaginary part.

    Example: phasend(5, 0)
    """
    data = target(data)
    proc = phaseable(data, dim)
    with data.step("phasend", ph0=ph0, ph1=ph1, dim=proc.dim):
        if proc.AUTOPHASE and data.status != "processed" and not data.by_hand:
            update(data)
        proc.PH0 += as_number(ph0, "ph0")
        proc.PH1 += as_number(ph1, "ph1")
        if data.by_hand:
            with workers() as pool:
                data.set_spectrum(rephase(data.spectrum, proc.dim, ph0, ph1, pool))
        else:
            update(data)
    return data


@recorded
@also_on_arrays(rearrange.strip)
def strip(
    first: float = 0, last: float = 0, *, ppm: bool = False, dim: int = 1, data: DataSet | None = None
) -> DataSet:
    """Keep only part of the spectrum (STRIP); with no limits, all of it again.

    The limits are points of the whole spectrum, counted from 1, or with ppm=True two shifts.

    Example: strip(10.5, 6, ppm=True)
    """
    data = target(data)
    proc, ppm = data.PROC(dim), is_on(ppm, "ppm")
    with changing(data, proc, "strip", first=first, last=last, ppm=ppm or None):
        if not ppm and (as_number(first, "first") > as_number(last, "last") or first % 1 or last % 1):
            raise ParameterError(f"{first:g} to {last:g} is no range of points. For shifts, add ppm=True.")
        proc.STRIP = proc.points_between(first, last) if ppm else (first, last)
    return data


def _order(order: object, ndim: int) -> tuple[int, ...]:
    if not 2 <= ndim <= 3:
        raise ParameterError(f"xyztranspose needs 2D or 3D data, not {ndim}D.")
    return rearrange.dimension_order({2: 21, 3: 132}[ndim] if order is None else order, ndim)


def _transposed_array(x: ArrayLike, order: object = None) -> Array:
    """Transpose a 2D or 3D array in the same way.

    Example: planes = xyztranspose(cube, "xzy")
    """
    array = as_array(x)
    return rearrange.reorder(array, _order(order, array.ndim)).copy()


@recorded
@also_on_arrays(_transposed_array)
def xyztranspose(order: object = None, *, data: DataSet | None = None) -> DataSet:
    """Choose the order of MAT's axes (MAT_order).

    `order` names the dimensions from the last array axis to the first: 132 or "xzy" keeps dimension 1 last
    and puts dimension 2 first; 123 is the usual order. The default is 132, or 21 in 2D. Dimensions keep their
    numbers, so ppm(1) and PROC(1) remain the direct dimension's.

    Example: xyztranspose()
    """
    data = target(data)
    dims = _order(order, data.ndim if data.MAT is None else data.MAT.ndim)
    digits = int("".join(map(str, dims)))
    origin, up_to_date = data.origin, data.status == "processed"
    with data.step("xyztranspose", order=digits):
        data.PROC(1).MAT_order = 0 if list(dims) == sorted(dims) else digits
        if not (up_to_date or isinstance(origin, Spectrum)):
            update(data)
            return data
        values = storage().copy(rearrange.reorder(data.spectrum.values, dims, data.spectrum.order))
        recipe = replace(origin, settings=data.settings()) if isinstance(origin, Recipe) else None
        data.set_spectrum(replace(data.spectrum, values=values, order=dims), recipe)
    return data
