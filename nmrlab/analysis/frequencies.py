"""The frequency of 0 ppm in each dimension, from a peak, from water or from another dimension."""

from typing import Any

from nmrlab.dsp.checks import as_number, one_each
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.standards import RATIOS, dominant_offset, tallest_peak, zero_frequency
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.dataset import DataSet

_NEAR_HZ = 30.0  # searched around a position that the user gave
_SEARCH_PPM, _HETERO_SEARCH_PPM = 0.3, 3.5  # searched around the true shift; 13C scales differ by 2.7 ppm
_WATER_PPM = 0.5
_PEAK_IN_NOISE = 8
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


def from_peak(
    data: DataSet, dims: list[int], shifts: list[float], at: Any, width: float | None, standard: str | None
) -> dict[int, float]:
    """SF of each dimension, such that the peak gets its shifts."""
    axes = {dim: data.axis(dim) for dim in dims}
    for dim in dims:
        data.ppm(dim)  # refuses an axis without a scale
    if standard == "water" and at is None:
        present = {dims[0]: _find_water(data, dims[0], shifts[0])}
    else:
        present = dict(zip(dims, shifts if at is None else as_shifts(at, "at", len(dims)), strict=True))
        if width is None and at is None:
            wide = {dim: axis.nucleus not in ("1H", "2H", "") for dim, axis in axes.items()}
            present = _find_peak(
                data, present, {dim: _HETERO_SEARCH_PPM if wide[dim] else _SEARCH_PPM for dim in dims}
            )
        elif width is None:
            present = _find_peak(
                data, present, {dim: _NEAR_HZ / axis.frequency for dim, axis in axes.items()}
            )
        elif as_number(width, "width", 0):
            present = _find_peak(data, present, dict.fromkeys(dims, width))
    return {
        dim: zero_frequency(axes[dim].frequency, present[dim], shift)
        for dim, shift in zip(dims, shifts, strict=True)
    }
