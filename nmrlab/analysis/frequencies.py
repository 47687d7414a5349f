"""The frequency of 0 ppm in each dimension, from a peak, a solvent, water or from another dimension."""

from typing import Any

import numpy as np

from nmrlab.analysis.residual import Found, Trace, find_signal, search_ppm
from nmrlab.analysis.surface import planes, spectral_axes, strongest
from nmrlab.dsp.checks import as_number, one_each
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.solvents import ISOTOPE_PPM, SOLVENTS, Signal, Solvent, solvent_named
from nmrlab.dsp.shifts.standards import RATIOS, dominant_offset, tallest_peak, zero_frequency
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.dataset import DataSet

_NEAR_HZ = 30.0  # searched around a position that the user gave
_WATER_PPM = 0.5
_PEAK_IN_NOISE = 8
_RIVAL, _NEARER_RIVAL = 0.5, 0.1  # of the height of the peak that was taken
_TMS_PPM = {"1H": (0.02, 0.3), "13C": (0.25, 0.8)}  # a line between these distances from zero is TMS astray
_MAX_FROM_BASIC = 1e-3  # a larger relative distance of SF from BF1 means a wrong nucleus or spectrometer


def as_shifts(value: Any, name: str, count: int) -> list[float]:
    """A ppm value for each of `count` dimensions."""
    return [
        as_number(item, name, -1e5, 1e5) for item in one_each(value, name, count, "dimensions", or_one=False)
    ]


def _find_peak(data: DataSet, centres: dict[int, float], widths: dict[int, float]) -> dict[int, float]:
    """The present ppm of the tallest peak within `widths` of `centres`."""
    spectrum = data.spectrum
    region = [slice(0, size) for size in spectrum.values.shape]
    places = ", ".join(f"{centre:g} ± {widths[dim]:.3g}" for dim, centre in centres.items())
    for dim, centre in centres.items():
        reach = max(widths[dim], 1.5 * abs(data.axis(dim).step))
        if (inside := data.axis(dim).between(centre - reach, centre + reach)) is None:
            raise NMRLabError(
                f"{places} ppm is outside dimension {dim}, which is {data.axis(dim)}. Say where the peak is with "
                "at=, or widen the STRIP."
            )
        region[spectrum.array_axis(dim)] = inside
    found = tallest_peak(spectrum.values, tuple(region), _PEAK_IN_NOISE * noise_level(spectrum.values))
    if found is None:
        raise NMRLabError(
            f"No peak stands out at {places} ppm. Say where it is with at=, search further with width=, "
            "or take the position as it is with width=0."
        )
    return {dim: data.axis(dim).ppm_at(found[spectrum.array_axis(dim)]) for dim in centres}


def _find_water(data: DataSet, dim: int, shift: float) -> float:
    """The present ppm of water: of its line if that dwarfs the rest of the FID, or else of the carrier."""
    acqus, proc, frequency = data.ACQUS(dim), data.PROC(dim), data.axis(dim).frequency
    if acqus.DOMAIN == "frequency":
        raise NMRLabError(
            "A finished spectrum does not tell where the carrier was. Say where water is with at=."
        )
    carrier = (acqus.SFO1 / frequency - 1) * 1e6  # on MAT's scale, which may be older than SF
    offset = None
    if proc.mode == "complex":
        sign = -1 if proc.REVERT else 1
        # Water is near the carrier or, if the scale is roughly right, near its own shift.
        for centre in (0, sign * (shift - carrier) * frequency):
            reach = _WATER_PPM * frequency
            found = dominant_offset(data.SER, acqus.SW_h, centre - reach, centre + reach)
            offset = sign * found if offset is None and found is not None else offset
    if offset is None and abs(carrier - shift) > _WATER_PPM:
        warn(f"Water was taken to be on the carrier, at {carrier:.2f} ppm. If it is not, undo and give at=.")
    return carrier + (offset or 0) / frequency


def followers(
    data: DataSet, known: dict[int, float], scale: str | None, proton: float | None
) -> dict[int, float]:
    """SF of the other dimensions: the same for the same nucleus, and with a `scale` by its ratios."""
    ratios = RATIOS[scale] if scale else {}
    by_nucleus = {data.ACQUS(dim).NUC1: value for dim, value in reversed(known.items())}
    protons = [value / ratios[nucleus] for nucleus, value in by_nucleus.items() if nucleus in ratios]
    proton = proton or by_nucleus.get("1H") or next(iter(protons), None)
    found = {}
    for dim, (acqus, proc) in enumerate(data.dimensions, 1):
        if dim in known or proc.mode == "series":
            continue
        value = by_nucleus.get(acqus.NUC1) if acqus.NUC1 else None
        if value is None and proton and acqus.NUC1 in ratios:
            value = proton * ratios[acqus.NUC1]
        if value is not None and abs(value / acqus.BF1 - 1) <= _MAX_FROM_BASIC:
            found[dim] = value
        elif value is not None:
            warn(
                f"Dimension {dim} keeps its scale: {acqus.NUC1} would have 0 ppm at {value:.4f} MHz, far from "
                f"BF1 = {acqus.BF1:.4f}. Check ACQUS({dim}).NUC1."
            )
        elif scale:
            warn(
                f"Dimension {dim} keeps its scale: no {scale.upper()} ratio leads to {acqus.NUC1 or 'its nucleus'}."
            )
    return found


def _listed(shifts: list[float]) -> str:
    return ", ".join(f"{shift:.3f}" for shift in shifts[:3])


def _warn_of_rivals(what: str, shift: float, found: float, rivals: list[float]) -> None:
    """Rivals are named on the new scale, so that the remedy needs no undo."""
    if moved := [rival + shift - found for rival in rivals]:
        warn(
            f"The peak that was at {found:.3f} ppm was taken for {what}, but it has a rival, now at "
            f"{_listed(moved)} ppm. If that is the one, repeat the command with at={moved[0]:.3f}."
        )


def _rivals(trace: Trace, expected: float, found: float, reach: float) -> list[float]:
    """The other lines that are nearly as tall as the one found, or fairly tall and nearer to where it belongs."""
    if (near := trace.near(expected, reach)) is None:
        return []
    lines, ppm = near
    taken, distances = abs(ppm - found).argmin(), abs(ppm - expected)
    least = np.where(distances < distances[taken], _NEARER_RIVAL, _RIVAL) * lines.heights[taken]
    rivals = (lines.heights > least) & (distances <= reach) & (ppm != ppm[taken])
    return sorted(ppm[rivals].tolist(), key=lambda rival: abs(rival - expected))


def from_peak(
    data: DataSet, dims: list[int], shifts: list[float], at: Any, width: float | None, standard: str | None
) -> dict[int, float]:
    """SF of each dimension, such that the tallest peak gets its shifts."""
    axes = {dim: data.axis(dim) for dim in dims}
    present = dict(zip(dims, shifts if at is None else as_shifts(at, "at", len(dims)), strict=True))
    if standard == "water" and at is None:
        present = {dims[0]: _find_water(data, dims[0], shifts[0])}
    elif width != 0:
        widths = {
            dim: width or (search_ppm(axis) if at is None else _NEAR_HZ / axis.frequency)
            for dim, axis in axes.items()
        }
        present = _find_peak(data, present, widths)
        if at is None and data.spectrum.values.ndim == 1:
            rivals = _rivals(_trace(data, 1, {}), shifts[0], present[1], widths[1])
            _warn_of_rivals(f"{shifts[0]:g} ppm", shifts[0], present[1], rivals)
    return {
        dim: zero_frequency(axes[dim].frequency, present[dim], shift)
        for dim, shift in zip(dims, shifts, strict=True)
    }


def stored_solvent(data: DataSet) -> Solvent:
    """The solvent that ACQUS names."""
    name = data.ACQUS(1).SOLVENT
    if (solvent := solvent_named(name)) is None:
        fault = f"is {name!r}, whose signals are not known" if name else "is empty"
        raise ParameterError(
            f"ACQUS(1).SOLVENT {fault}. Give a shift, or one of {', '.join(each.name for each in SOLVENTS)}."
        )
    return solvent


def _trace(data: DataSet, dim: int, others: dict[int, float]) -> Trace:
    """MAT along a dimension; of more dimensions, the skyline of what lies near these shifts in the others."""
    spectrum = data.spectrum
    if spectrum.values.ndim == 1:
        return Trace.of(spectrum.values, data.axis(dim))
    if len(spectral_axes(spectrum)) == 1:
        return Trace.of(strongest(planes(spectrum)).values, data.axis(dim))
    region = [slice(None)] * spectrum.values.ndim
    for other, shift in others.items():
        reach = search_ppm(axis := data.axis(other))
        if (inside := axis.between(shift - reach, shift + reach)) is None:
            raise NMRLabError(
                f"The solvent's {shift:g} ppm is outside dimension {other}, which is {axis}. Reference by a "
                "peak of known shift, or give sf= from a proton spectrum of the sample."
            )
        region[spectrum.array_axis(other)] = inside
    band = np.moveaxis(spectrum.values.real[tuple(region)], spectrum.array_axis(dim), 0)
    across = tuple(range(1, band.ndim))
    skyline = np.maximum(band.max(axis=across), -band.min(axis=across))
    return Trace(skyline, data.axis(dim), noise_level(spectrum.values), is_skyline=True)


def _partners(data: DataSet, dim: int, solvent: Solvent, signal: Signal) -> dict[int, float]:
    """Where the solvent's peak lies in each other dimension that it is seen in."""
    nucleus, found = data.axis(dim).nucleus, {}
    for other, axis in enumerate(data.spectrum.axes, 1):
        if other != dim and axis.unit == "ppm" and (signals := solvent.signals(axis.nucleus)):
            if axis.nucleus == nucleus:
                found[other] = signal.ppm
            elif signal == solvent.signals(nucleus)[0]:
                found[other] = signals[0].ppm + ISOTOPE_PPM * (axis.nucleus == "13C")
    return found


def _search(trace: Trace, solvent: Solvent, signal: Signal, at: Any, width: Any) -> Found | None:
    if at is None:
        return find_signal(trace, solvent, signal, None, width)
    reach = width or (_NEAR_HZ + signal.reach) / trace.axis.frequency
    return find_signal(trace, solvent, signal, as_shifts(at, "at", 1)[0], reach)


def solvent_meant(data: DataSet, dim: int, shift: float, at: Any, width: float | None) -> Solvent | None:
    """The solvent whose signal a bare shift stands for: the stored one, or one that the spectrum shows."""
    nucleus, stored = data.axis(dim).nucleus, solvent_named(data.ACQUS(1).SOLVENT)
    if stored and stored.signal_at(shift, nucleus):
        return None if stored.aqueous else stored
    if len(spectral_axes(data.spectrum)) > 1 or (stored and nucleus == "1H"):
        return None
    for solvent in SOLVENTS:
        signal = None if solvent.aqueous else solvent.signal_at(shift, nucleus)
        if signal and (signal.deuterons or signal == solvent.protons[0]):
            trace = _trace(data, dim, _partners(data, dim, solvent, signal))
            found = _search(trace, solvent, signal, at, width)
            if found and (found.well_shaped or not signal.deuterons):
                return solvent
    return None


def _warn_of_tms(trace: Trace, solvent: Solvent, moved: float, slack: float) -> None:
    """Say so if TMS is there and will not lie at zero once the scale has moved by so many ppm."""
    least, most = _TMS_PPM[trace.axis.nucleus]
    places = trace.near_zero() + moved
    known = [solvent.grease, solvent.water] if trace.axis.nucleus == "1H" else []
    astray = [
        place for place in places if abs(place) < most and not (abs(place - np.array(known)) < least).any()
    ]
    for signal in solvent.signals(trace.axis.nucleus):
        astray = [
            each for each in astray if abs(each - signal.ppm) > least + signal.reach / trace.axis.frequency
        ]
    standard = "dss" if solvent.aqueous else "tms"
    if astray and abs(places).min() > least + slack:
        warn(
            f"A singlet now lies at {min(astray, key=abs):.3f} ppm and none at 0. If it is {standard.upper()}, the "
            f"solvent's signal has moved or another peak was taken for it, and reference({standard!r}) is better."
        )


def from_solvent(
    data: DataSet, dim: int, solvent: Solvent, shift: float | None, at: Any, width: float | None, both: bool
) -> dict[int, float]:
    """SF of a dimension, such that the centre of a solvent's signal gets this shift, or else its tabulated one.

    With `both`, the other nucleus of a 1H-13C correlation is set by the same peak.
    """
    axis = data.axis(dim)
    if not (signals := solvent.signals(axis.nucleus)):
        raise ParameterError(
            f"{solvent.name} has no signal in dimension {dim}, whose nucleus is {axis.nucleus or 'not stored'}. "
            f"Check ACQUS({dim}).NUC1, choose another dim, or give sf= from a proton spectrum of the sample."
        )
    signal = (None if shift is None else solvent.signal_at(shift, axis.nucleus)) or signals[0]
    partners = _partners(data, dim, solvent, signal)
    others = {other: ppm for other, ppm in partners.items() if data.axis(other).nucleus != axis.nucleus}
    if shift is None:
        shift = signal.ppm + ISOTOPE_PPM * bool(others and axis.nucleus == "13C")
    if width == 0:
        return from_peak(data, [dim], [shift], at, 0, None)
    trace = _trace(data, dim, partners)
    found = _search(trace, solvent, signal, at, width)
    if found is None or (signal.reach > _NEAR_HZ / 2 and not found.well_shaped):
        raise NMRLabError(
            f"No signal of {solvent.name} stands out near {signal.ppm if at is None else at} ppm. Check the "
            "solvent, say where it is with at=, search further with width=, or take at= as it is with width=0."
        )
    if found.well_shaped:
        _warn_of_rivals(solvent.name, shift, found.ppm, found.rivals)
    else:
        warn(
            f"The peak that was at {found.ppm:.3f} ppm was taken for {solvent.name}, but it has not that "
            "solvent's shape, which the solute may hide. Check it, and give at= if it is wrong."
        )
    _warn_of_tms(trace, solvent, shift - found.ppm, abs(shift - signal.ppm))
    frequencies = {dim: zero_frequency(axis.frequency, found.ppm, shift)}
    if both and others:
        widths = {dim: 0.0} | {other: search_ppm(data.axis(other)) for other in others}
        present = _find_peak(data, {dim: found.ppm} | others, widths)
        for other, ppm in others.items():
            frequencies[other] = zero_frequency(data.axis(other).frequency, present[other], ppm)
    return frequencies
