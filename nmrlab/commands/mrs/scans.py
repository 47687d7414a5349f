"""The steps of in vivo spectroscopy, one command each. `on=False` takes a step out of the recipe again."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.commands.calling import also_on_arrays, recorded
from nmrlab.commands.current import NMRDAT, recipe_of, target, workers
from nmrlab.commands.recipe import changing, phaseable, set_given, spectral
from nmrlab.commands.switching import setting
from nmrlab.dsp.checks import as_array, as_flag, as_number, as_positive, complex_type
from nmrlab.dsp.filters import smoothing
from nmrlab.dsp.filters.solvent import WATER_RANGE
from nmrlab.dsp.mrs import components, transients
from nmrlab.dsp.mrs.singlets import find_peaks, reference_peak
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import as_text
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.model.rows import WATER_PPM, count, row_axes, scan_data, with_reference
from nmrlab.pipeline.fids import cleaned_fids, without
from nmrlab.pipeline.invivo import is_proton, wanted_peak

__all__ = [
    "coilcombine",
    "ecc",
    "fidalign",
    "fidaverage",
    "hsvdfilter",
    "mrsdata",
    "refphase",
    "refshift",
    "rmbaseline",
    "rmwater",
    "savgol",
]


_WATER_HERTZ = 65
SUPPRESSED_REFERENCE = (
    "The reference has other peaks beside the water, so it seems to be water-suppressed itself."
)
_BASELINE_PPM = 0.4
SCANNER_OFFSET = 0.08  # ppm; a larger one is the real effect of a phantom's temperature


def mrsdata(
    fids: ArrayLike,
    sw: float,
    frequency: float,
    rows: str | Sequence[str] = (),
    *,
    ref: ArrayLike | None = None,
    nucleus: str = "1H",
    carrier: float | None = None,
    name: str = "mrs",
) -> DataSet:
    """Make an in vivo data set of an array of FIDs, and make it current.

    `rows` names the axes before the last: transient, coil, x, y, z, edit or other. `sw` is in Hz, `frequency`
    in MHz, and `carrier` in ppm (4.65 for 1H). `ref` is the water reference, with the same axes, or those
    other than transient, edit and other.

    Example: mrsdata(fid * [[1], [0.5j]], 1000, 128, "coil")
    """
    roles = Acqus(ROWS=rows).ROWS
    sw, frequency = as_positive(sw, "sw"), as_positive(frequency, "frequency")
    name, nucleus = as_text(name, "name"), as_text(nucleus, "nucleus")
    centre = None if carrier is None else as_number(carrier, "carrier", -1e5, 1e5)

    def made(values: ArrayLike, label: str, *choices: Sequence[str]) -> DataSet:
        array = as_array(values, label)
        for names in choices:
            if len(names) == array.ndim - 1:
                own = array.astype(complex_type(array))
                return scan_data(own, names, sw, frequency, name=name, nucleus=nucleus, carrier=centre)
        raise ParameterError(
            f"{label} has {array.ndim - 1} axes before time, and rows names {len(roles)}. Name each one, as in "
            "rows=('transient', 'coil')."
        )

    data = made(fids, "fids", roles)
    if ref is not None:
        shared = [role for role in roles if role not in ("transient", "edit", "other")]
        data = with_reference(data, made(ref, "ref", roles, shared))
    return NMRDAT.add(data)


def _switch(data: DataSet | None, command: str, field: str, on: bool, role: str) -> DataSet:
    data, on = target(data), as_flag(on, "on")
    if on and role and count(row_axes(data.ACQUS), role) == 1:
        raise NMRLabError(
            f"{data.NAME} has no {role}s to work on. If a series dimension holds them, say so: "
            f"ACQUS(2).ROWS = '{role}'."
        )
    with changing(data, [], command, on=on):
        data.PROC(1).update({field: on})
    return data


@recorded
@also_on_arrays(transients.coilcombine)
def coilcombine(on: bool = True, *, data: DataSet | None = None) -> DataSet:
    """Combine the coils for the best signal-to-noise (COMBINE), by the water reference if there is one.

    Example: mrsdata(fid * [[1], [0.5j]], 1000, 128, "coil"); coilcombine()
    """
    return _switch(data, "coilcombine", "COMBINE", on, "coil")


@recorded
@also_on_arrays(transients.fidalign)
def fidalign(on: bool = True, *, data: DataSet | None = None) -> DataSet:
    """Align the transients in frequency and phase before they are averaged (ALIGN).

    Example: mrsdata(fid * [[1], [1j]], 1000, 128, "transient"); fidalign()
    """
    return _switch(data, "fidalign", "ALIGN", on, "transient")


@recorded
def fidaverage(on: bool = True, *, data: DataSet | None = None) -> DataSet:
    """Average the transients (AVERAGE); fidaverage(False) shows them one by one.

    Example: mrsdata(fid * [[1], [0.9]], 1000, 128, "transient"); fidaverage()
    """
    return _switch(data, "fidaverage", "AVERAGE", on, "transient")


def has_clean_reference(data: DataSet) -> bool:
    return data.water is not None and transients.is_unsuppressed(data.water, data.PROC(1).fid_scale)


@recorded
@also_on_arrays(transients.ecc)
def ecc(on: bool = True, *, data: DataSet | None = None) -> DataSet:
    """Correct eddy currents by subtracting the phase of the water reference (ECC; Klose 1990).

    Example: mrsdata(fid, 1000, 128, ref=abs(fid)); ecc()
    """
    data = _switch(data, "ecc", "ECC", on, "")
    if data.PROC(1).ECC and not has_clean_reference(data):
        warn(f"{SUPPRESSED_REFERENCE} Its phase then distorts the spectrum; undo takes the correction back.")
    return data


def water_band(acqus: Acqus) -> tuple[float, float]:
    """In ppm. It narrows at high field, which spares the macromolecules at 4.3 ppm."""
    reach = min(max(_WATER_HERTZ / acqus.BF1, 0.25), 0.5)
    return round(WATER_PPM - reach, 2), round(WATER_PPM + reach, 2)


def _solvent_band(data: DataSet, proc: Proc) -> tuple[float, float]:
    """Around the carrier, unless the first FID's tallest line is water that lies off it."""
    acqus = data.ACQUS(proc.dim)
    if acqus.INVIVO and is_proton(acqus):
        return water_band(acqus)
    scale = proc.fid_scale
    centre, reach = scale.carrier, min(components.SOLVENT_HERTZ, scale.sw / 8) / scale.mhz
    if is_proton(acqus) and proc.mode == "complex":
        fid = data.SER[(0,) * (data.ndim - 1)]
        hertz = np.fft.fftfreq(len(fid), 1 / scale.sw)[np.abs(np.fft.fft(fid)).argmax()]
        tallest = float(scale.ppm(-hertz if proc.REVERT else hertz))
        if WATER_RANGE[0] <= tallest <= WATER_RANGE[1] and abs(tallest - centre) > reach / 2:
            centre = tallest
    return round(centre - reach, 4), round(centre + reach, 4)


@recorded
@also_on_arrays(components.rmwater)
def rmwater(
    first: float | None = None,
    last: float | None = None,
    k: int | None = None,
    *,
    add: bool = False,
    on: bool = True,
    dim: int = 1,
    data: DataSet | None = None,
) -> DataSet:
    """Remove the water, or any band between two ppm values, from every FID by HSVD (RMWATER, RMWATER_k).

    For in vivo data the band starts as 4.15 to 5.15 ppm up to 3 T, and 4.4 to 4.9 ppm at 7 T; for others, as
    50 Hz on each side of the carrier, or of the tallest line if that is water. add=True keeps the earlier bands
    as well. At most k components are fitted (at first 30); crowded spectra need more.

    Example: rmwater()
    """
    data = target(data)
    proc, add = spectral(data, dim), as_flag(add, "add")
    first, on = setting(first, on)
    if (first is None) != (last is None):
        raise ParameterError(
            "rmwater needs both edges of the band in ppm, as in rmwater(4.2, 5.1), or neither."
        )
    with changing(data, proc, "rmwater", first=first, last=last, k=k, add=add or None, on=on and None):
        bands = list(proc.RMWATER) if add or first is None else []
        if add or not bands:
            bands.append(_solvent_band(data, proc) if first is None else (first, last))
        set_given(proc, RMWATER=bands if on else (), RMWATER_k=k)
        proc.RMWATER = list(dict.fromkeys(tuple(sorted(band)) for band in proc.RMWATER))
    return data


@recorded
@also_on_arrays(components.rmbaseline)
def rmbaseline(
    width: float | None = None, *, on: bool = True, dim: int = 1, data: DataSet | None = None
) -> DataSet:
    """Remove the baseline as the HSVD components that are wider than `width` Hz (RMBASE; at first 0.4 ppm).

    Example: rmbaseline(200)
    """
    data = target(data)
    proc = spectral(data, dim)
    width, on = setting(width, on)
    with changing(data, proc, "rmbaseline", width=width, on=on and None):
        usual = proc.RMBASE or round(_BASELINE_PPM * data.ACQUS(dim).BF1, 1)
        proc.RMBASE = 0 if not on else usual if width is None else width
    return data


@recorded
@also_on_arrays(components.hsvdfilter)
def hsvdfilter(
    k: int | None = None, *, on: bool = True, dim: int = 1, data: DataSet | None = None
) -> DataSet:
    """Keep only the k strongest HSVD components of every FID, and drop the rest as noise (HSVDFILTER; at first 32).

    Example: hsvdfilter(8)
    """
    data = target(data)
    proc = spectral(data, dim)
    k, on = setting(k, on)
    with changing(data, proc, "hsvdfilter", k=k, on=on and None):
        proc.HSVDFILTER = 0 if not on else (proc.HSVDFILTER or 32) if k is None else k
    return data


@recorded
def refshift(limit: float | None = None, *, on: bool = True, data: DataSet | None = None) -> DataSet:
    """Shift every FID so that NAA lies at 2.01 ppm, or else Cr at 3.03 or Cho at 3.21 (REFSHIFT).

    A FID that would move by more than `limit` ppm stays. That is 0.08 at first, which leaves phantoms at room
    temperature alone; refshift(0.22) moves them too.

    Example: mrsdata(fid, 1000, 128); refshift()
    """
    data = target(data)
    proc = data.PROC(1)
    limit, on = setting(limit, on)
    with changing(data, [], "refshift", limit=limit, on=on and None):
        proc.REFSHIFT = 0 if not on else (proc.REFSHIFT or SCANNER_OFFSET) if limit is None else limit
    return data


def set_reference_peak(proc: Proc, peak: str | float | None) -> None:
    """Phase on this peak, on the one chosen earlier, or on NAA, and on nothing else."""
    if peak is None:
        peak = "naa" if proc.REFPHASE == "none" else wanted_peak(proc)
    wanted = components.as_peak(peak)
    proc.update(
        {"REFPHASE": wanted} if isinstance(wanted, str) else {"REFPHASE": "ppm", "REFPHASE_ppm": wanted}
    )
    proc.PH0 = proc.PH1 = 0


def fallback_note(proc: Proc, peaks: Sequence[str], shifts: Sequence[float]) -> list[str]:
    """What to tell the user if some FIDs lack the reference peak, given the peak that each one has."""
    if proc.REFPHASE in ("none", "tallest"):
        return []
    wanted = {"naa": "NAA", "ppm": f"peak near {proc.REFPHASE_ppm:g} ppm"}.get(
        proc.REFPHASE, proc.REFPHASE.title()
    )
    notes = []
    for name, outcome in (
        ("tallest", "the phase is that of the tallest peak"),
        ("none", "the phase is unchanged"),
    ):
        if missing := list(peaks).count(name):
            where = f" in {missing} of {len(peaks)} spectra" if len(peaks) > 1 else ""
            at = f", at {shifts[0]:.2f} ppm" if len(peaks) == 1 and name == "tallest" else ""
            notes.append(f"No {wanted if name == 'tallest' else 'peak'} was found{where}, so {outcome}{at}.")
    return notes


@recorded
@also_on_arrays(components.refphase)
def refphase(peak: str | float | None = None, *, on: bool = True, data: DataSet | None = None) -> DataSet:
    """Phase every FID on the HSVD phase of one peak (REFPHASE), and set PH0 and PH1 to 0.

    `peak` is "NAA" (at first), "Cr", "Cho", "tallest" or a ppm value. Where it is missing, the tallest peak
    from 1.5 to 4.1 ppm is used, or failing that the tallest of all.

    Example: mrsdata(fid, 1000, 128); refphase("tallest")
    """
    data = target(data)
    acqus, proc = data.ACQUS(1), phaseable(data, 1)
    peak, on = setting(peak, on)
    found = []
    with changing(data, [], "refphase", peak=peak, on=on and None):
        if not on:
            proc.REFPHASE = "none"
        else:
            set_reference_peak(proc, peak)
            with workers() as pool:
                fids = cleaned_fids(without(recipe_of(data), "REFPHASE"), pool)[1]
            peaks = (find_peaks(fid, proc.fid_scale) for fid in fids)
            found = [
                reference_peak(each, wanted_peak(proc), is_proton(acqus)) or ("none", 0.0) for each in peaks
            ]
    for note in fallback_note(proc, [name for name, _ in found], [ppm for _, ppm in found]):
        warn(note)
    return data


@recorded
@also_on_arrays(smoothing.savgol)
def savgol(
    points: int | None = None,
    order: int | None = None,
    *,
    on: bool = True,
    dim: int = 1,
    data: DataSet | None = None,
) -> DataSet:
    """Smooth the spectrum with Savitzky-Golay polynomials (SAVGOL; at first of order 2 over 9 points).

    Example: savgol(7)
    """
    data = target(data)
    proc = spectral(data, dim)
    points, on = setting(points, on)
    with changing(data, proc, "savgol", points=points, order=order, on=on and None):
        size = (proc.SAVGOL[0] or 9) if points is None else points
        proc.SAVGOL = (size if on else 0, proc.SAVGOL[1] if order is None else order)
    return data
