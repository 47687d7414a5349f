"""The quality of in vivo spectra, and the areas of their lines, as far as the data support them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.engine import normalised
from nmrlab.dsp.linefit.rows import fit_rows
from nmrlab.dsp.mrs import phosphorus, priors
from nmrlab.dsp.mrs.singlets import (
    SINGLETS,
    Peaks,
    assign,
    find_peaks,
    reference_peak,
    sharpening,
    singlet_offset,
    waves,
)
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.model.rows import WATER_PPM

Row: TypeAlias = dict[str, Any]  # of the report
Line: TypeAlias = dict[str, float]  # a row of fitlines' table

RATIOS = ("NAA", "Cho")
PROTONS = {"NAA": 3, "Cr": 3, "Cho": 9}
_SINGLET_REGIONS, _GABA_REGIONS = (
    np.array([[1.83, 2.19], [2.85, 3.39]]),
    np.array([[1.83, 2.19], [2.7, 3.55]]),
)
_REGION_OF = {"NAA": 0, "MM": 0, "Cr": 1, "Cho": 1}
_MIDDLE = 2.6  # ppm: the carrier of those fits
_REACH = 0.15  # ppm fitted on each side of any other peak
_WATER_REACH = 0.25  # ppm
_MOST_ERROR, _MOST_MISFIT = 0.25, 0.3  # of a line's area, and of its height
_WIDEST, _MOST_MOVED = 0.16, 0.045  # ppm; Cr and Cho are 0.18 apart
_UNSUPPRESSED = 200  # times the area of the largest singlet; scans had up to 70, and references 400 or more
_DOWNFIELD, _MOST_SIDE_BANDS = (5.15, 8.0), 0.3  # ppm, and of that singlet's height
_WATER_POINTS = slice(2, 10)  # the first ones are bent by the receiver's filter
_LEAST_TURN = 10  # degrees from PCr to bATP
_SIDE_BANDS = "the water is not suppressed, and its side bands rival the metabolites"


class Method(NamedTuple):
    """How FIDs are measured. `wanted` is the reference peak, and `delay` the dead time in seconds."""

    scale: Scale
    nucleus: str
    wanted: str | float
    delay: float = 0.0


def water_amplitude(fids: Array) -> Array:
    """The magnitude of FIDs at time zero, from a straight line through their early points."""
    early = np.abs(fids[:, _WATER_POINTS])
    if early.shape[1] < 2:
        return np.abs(fids[:, 0])
    return np.polyfit(np.arange(early.shape[1]) + _WATER_POINTS.start, early.T, 1)[1]


def _phases(fids: Array, scale: Scale, ppm: Array | float) -> Array:
    """The rough phase of each FID's line at a shift, in degrees."""
    points, hertz = fids.shape[-1], (np.atleast_1d(ppm) - scale.carrier) * scale.mhz
    return np.angle(np.vecdot(waves(hertz, points, scale), fids * sharpening(points, scale)), deg=True)


def _moved(fids: Array, scale: Scale, offsets: Array, carrier: float) -> tuple[Array, Scale]:
    """FIDs whose lines lie lower by some ppm, on a scale with another carrier."""
    hertz = (scale.carrier - carrier - offsets) * scale.mhz
    return fids * waves(hertz, fids.shape[-1], scale), scale._replace(carrier=carrier)


def _fitted(fids: Array, offsets: Array, *problem: Any, **options: Any) -> list[dict[str, Line]]:
    """The lines that fit_rows finds in each of the FIDs that were moved by these offsets."""
    scaled, sizes = normalised(fids)
    lines = fit_rows(scaled, *problem, **options)
    for line in lines.values():
        line |= {"ppm": line["ppm"] + offsets} | {
            key: line[key] * sizes[:, 0] for key in ("total", "total_error")
        }
        line["covariance"] = line.get("covariance", 0) * sizes[:, 0] ** 2
    return [
        {label: {key: float(column[row]) for key, column in line.items()} for label, line in lines.items()}
        for row in range(len(fids))
    ]


def _objection(line: Line, widest: float = math.inf) -> str:
    """Why the data do not support a line that may be so many Hz wide, if they do not."""
    if line["total"] > 0 and line["misfit"] > _MOST_MISFIT:
        return f"the fit leaves over {_MOST_MISFIT:.0%} of its height"
    if not line["total_error"] < (_MOST_ERROR + line["misfit"]) * line["total"]:  # it grows with the misfit
        return f"its error is over {_MOST_ERROR:.0%}"
    return "it is too wide to be told from its neighbours" if line["width"] > widest else ""


def _has_side_bands(fid: Array, peaks: Peaks, shifts: Sequence[float], scale: Scale) -> bool:
    """Side bands lie on both sides of the water, and downfield a brain has little else."""
    spectrum = np.fft.fft(fid * sharpening(len(fid), scale))
    ppm = scale.ppm(np.fft.fftfreq(len(fid), 1 / scale.sw))
    downfield = np.abs(spectrum[(ppm > _DOWNFIELD[0]) & (ppm < _DOWNFIELD[1])]).max(initial=0)
    tallest = peaks.height[np.isin(peaks.ppm, shifts)].max()
    return bool(downfield - 4 * noise_level(spectrum) > _MOST_SIDE_BANDS * tallest)


def _columns(lines: Mapping[str, Line], objections: Mapping[str, str], names: Sequence[str]) -> Row:
    row: Row = {}
    for name in names:
        line = lines[name] if name in lines and not objections.get(name) else {}
        for suffix, key in (("", "total"), ("_error", "total_error"), ("_ppm", "ppm")):
            row[name + suffix] = line.get(key, math.nan)
    return row


def reasons(objections: Mapping[str, str]) -> str:
    """The cell that says why numbers are missing."""
    return "; ".join(f"{name}: {text}" for name, text in objections.items() if text)


def ratio(row: Row, name: str, other: Row, below: str, covariance: float = 0.0) -> Row:
    """The columns for one area over another."""
    value = row[name] / other[below]
    errors = row[f"{name}_error"] / row[name], other[f"{below}_error"] / other[below]
    variance = errors[0] ** 2 + errors[1] ** 2 - 2 * covariance / row[name] / other[below]
    return {f"{name}_{below}": value, f"{name}_{below}_error": value * math.sqrt(abs(variance))}


def _singlet_columns(lines: Mapping[str, Line], objections: Mapping[str, str]) -> Row:
    row = _columns(lines, objections, list(SINGLETS))
    for name in RATIOS:
        row |= ratio(row, name, row, "Cr", lines.get(name, {}).get("covariance", 0))
    return row


def _fit_regions(
    fids: Array, shifts: Mapping[int, dict[str, float]], scale: Scale, regions: list[int]
) -> dict[int, dict[str, Line]]:
    """By row, the assigned singlets that lie in some of the two regions."""
    offsets = np.array([singlet_offset(found) for found in shifts.values()])
    moved, scale = _moved(fids[list(shifts)], scale, offsets, _MIDDLE)
    prior = {name: line for name, line in priors.brain_1h(scale.mhz).items() if _REGION_OF[name] in regions}
    names, starts = [name for name in SINGLETS if name in prior], {}
    for name in names:
        prior[name]["gauss"] = 0.3 if name == names[0] else names[0]
        peaks = np.array([found.get(name, math.nan) for found in shifts.values()])
        starts[name, "ppm"] = np.nan_to_num(peaks - offsets, nan=SINGLETS[name])
        starts[name, "phase"] = _phases(moved, scale, starts[name, "ppm"])
    fits = _fitted(moved, offsets, scale, prior, _SINGLET_REGIONS[regions], starts, partner="Cr")
    return {
        row: {name: fit[name] for name in names if name in shifts[row]}
        for row, fit in zip(shifts, fits, strict=True)
    }


def _singlets(fids: Array, shifts: Sequence[dict[str, float]], scale: Scale) -> dict[int, dict[str, Line]]:
    """The lines of the assigned singlets, by row. They share a shape, so one that misfits must not bend the rest."""
    lines: dict[int, dict[str, Line]] = {row: {} for row, found in enumerate(shifts) if found}
    if scale.sw < 1.2 * np.ptp(_SINGLET_REGIONS) * scale.mhz:
        return {}

    def sound_regions(row: int) -> list[int]:
        poor = {_REGION_OF[name] for name, line in lines[row].items() if line["misfit"] > _MOST_MISFIT}
        return sorted({_REGION_OF[name] for name in shifts[row]} - poor)

    for regions in ([0, 1], [0], [1]):
        if chosen := {row: shifts[row] for row in lines if sound_regions(row) == regions}:
            for row, fit in _fit_regions(fids, chosen, scale, regions).items():
                lines[row] |= fit
    return lines


def _lone_lines(fids: Array, shifts: Mapping[int, float], scale: Scale) -> dict[int, Line]:
    """One line at a shift in each of some rows."""
    if not shifts:
        return {}
    offsets = np.array(list(shifts.values()))
    moved, scale = _moved(fids[list(shifts)], scale, offsets, 0)
    reach = min(_REACH, scale.sw / scale.mhz / 4)
    prior = {"peak": priors.line(0, reach / 2, reach / 4, scale.mhz, 20) | {"phase": 0}}
    starts = {("peak", "phase"): _phases(moved, scale, 0)}
    fits = _fitted(moved, offsets, scale, prior, np.array([-reach, reach]), starts)
    return {row: fit["peak"] for row, fit in zip(shifts, fits, strict=True)}


def _phosphates(fids: Array, method: Method) -> list[dict[str, Line]]:
    scale, delay = method.scale, method.delay
    offsets = np.array([phosphorus.pcr_shift(fid, scale) for fid in fids])
    # A shift of late FIDs turns all their lines alike, which the fit's one phase takes up.
    moved, scale = _moved(fids, scale, offsets, phosphorus.MIDDLE)
    tops = [phosphorus.tops(fid, scale) for fid in moved]
    starts = {(name, "ppm"): np.array([top[name][0] for top in tops]) for name in ("Pi", "bATP")}
    starts["PCr", "phase"] = np.angle([phosphorus.coherence(top, scale, delay) for top in tops], deg=True)
    prior = priors.brain_31p(scale.mhz)
    return _fitted(moved, offsets, scale, prior, np.array(phosphorus.RANGE), starts, delay=delay, degree=3)


def _phosphate_columns(lines: Mapping[str, Line], mhz: float) -> tuple[Row, dict[str, str]]:
    objections = {
        name: _objection(lines[name], 4.9 * known[2] * mhz) for name, known in priors.PHOSPHORUS.items()
    }
    if sum(not objections[name] for name in ("PCr", "gATP", "aATP", "bATP")) < 2:
        objections = dict.fromkeys(objections, "too few of PCr and the ATPs were found to tell the lines by")
    row = _columns(lines, objections, list(priors.PHOSPHORUS))
    for name in ("gATP", "aATP"):  # from the doublet's first line to its middle
        row[f"{name}_ppm"] -= priors.ATP_COUPLING / 2 / mhz
    error = math.hypot(lines["Pi"]["ppm_error"], lines["PCr"]["ppm_error"])
    row["pH"], row["pH_error"] = phosphorus.acidity(row["Pi_ppm"] - row["PCr_ppm"], error)
    return row, objections


def _quality(fid: Array, main: Line, method: Method) -> Row:
    """The main peak's width, its height over the noise, and the water's over that height, in the real spectrum."""
    if not main.get("total", 0) > 0:
        return dict.fromkeys(("width", "snr", "water"), math.nan)
    size, scale = 4 * len(fid), method.scale
    spectrum = np.fft.fft(fid, size) - fid[0] / 2
    top = spectrum.take(round(scale.hertz(main["ppm"]) * size / scale.sw) + np.arange(-2, 3), mode="wrap")
    turn = np.exp(-1j * (np.angle(top.sum()) if method.delay else np.deg2rad(main["phase"])))
    height, noise = (top * turn).real.max(), noise_level(np.diff(spectrum[::4])) / math.sqrt(2)
    low, high = (scale.hertz(WATER_PPM + side * _WATER_REACH) * size / scale.sw for side in (-1, 1))
    near = np.arange(max(math.ceil(low), -size // 2), min(math.floor(high) + 1, size // 2))
    water = np.abs((spectrum[near] * turn).real)
    return {
        "width": main["width"],
        "snr": height / noise if noise else math.inf,
        "water": water.max() / height if method.nucleus == "1H" and len(water) and height > 0 else math.nan,
    }


def measure(block: tuple[Array, Array], method: Method) -> list[Row]:
    """The report's rows for FIDs, given the water that each had at first. What is not supported is NaN."""
    (fids, waters), scale, is_proton = block, method.scale, method.nucleus == "1H"
    peaks = [find_peaks(fid, scale) for fid in fids]
    shifts = [assign(each) if is_proton else {} for each in peaks]
    mains = [reference_peak(each, method.wanted, is_proton) or ("none", math.nan) for each in peaks]
    singlets = _singlets(fids, shifts, scale)
    phosphates = _phosphates(fids, method) if method.nucleus == "31P" and phosphorus.fits_in(scale) else []
    main_lines = {}
    for row, (_, ppm) in enumerate(mains):
        known = [line for name, line in singlets.get(row, {}).items() if shifts[row][name] == ppm]
        if phosphates and abs(phosphates[row]["PCr"]["ppm"] - ppm) < _REACH:
            known = [phosphates[row]["PCr"]]
        if known:
            main_lines[row] = known[0]
    others = {row: ppm for row, (name, ppm) in enumerate(mains) if row not in main_lines and name != "none"}
    main_lines |= _lone_lines(fids, others, scale)
    rows = []
    for row, (fid, (peak, ppm)) in enumerate(zip(fids, mains, strict=True)):
        lines = singlets.get(row, {})
        objections = {name: "no peak was found" for name in SINGLETS if is_proton}
        for name, line in lines.items():
            has_left = abs(line["ppm"] - shifts[row][name]) > _MOST_MOVED
            objections[name] = "the fit left its peak" if has_left else _objection(line, _WIDEST * scale.mhz)
        is_wet = lines and waters[row] > _UNSUPPRESSED * max(line["total"] for line in lines.values())
        if is_wet and _has_side_bands(fid, peaks[row], list(shifts[row].values()), scale):
            objections = dict.fromkeys(SINGLETS, _SIDE_BANDS)
        columns = _singlet_columns(lines, objections)
        if phosphates:
            more, objections = _phosphate_columns(phosphates[row], scale.mhz)
            columns |= more
        quality = _quality(fid, main_lines.get(row, {}), method)
        rows.append({"peak": peak, "peak_ppm": ppm, **quality, **columns, "reason": reasons(objections)})
    return rows


def withheld(row: Row, why: str) -> Row:
    """A row without its areas, shifts and ratios."""
    kept = ("peak", "peak_ppm", "width", "snr", "water")
    names = [name for name in row if f"{name}_ppm" in row and name != "peak"]
    blank = {key: value if key in kept else math.nan for key, value in row.items()}
    return blank | {"reason": reasons(dict.fromkeys(names, why))}


def is_edited(difference: Array, scale: Scale) -> bool:
    """Whether a difference has NAA and little choline, as editing at 1.9 ppm leaves it."""
    peaks = find_peaks(difference, scale)
    heights = {name: peaks.height[peaks.ppm == ppm][0] for name, ppm in assign(peaks).items()}
    return "NAA" in heights and heights.get("Cho", 0) < 0.15 * heights["NAA"]


def gaba(difference: Array, scale: Scale) -> Row:
    """The columns of GABA+ in the difference of two edit conditions, whatever its phase."""
    lines, objection = {}, "the difference has no NAA without choline, as editing at 1.9 ppm leaves it"
    if is_edited(difference, scale) and scale.sw > 1.2 * np.ptp(_GABA_REGIONS) * scale.mhz:
        offsets = np.array([singlet_offset(assign(find_peaks(difference, scale)))])
        moved, scale = _moved(difference[None], scale, offsets, _MIDDLE)
        starts = {("NAA", "phase"): _phases(-moved, scale, SINGLETS["NAA"])}
        (lines,) = _fitted(moved, offsets, scale, priors.edited_gaba(scale.mhz), _GABA_REGIONS, starts)
        misfit = min(lines[name]["misfit"] for name in ("GABA", "GABA2"))  # one of them may be empty
        objection = _objection(lines["GABA"] | {"misfit": misfit})
    objections = {"GABA": objection}
    return _columns(lines, objections, ["GABA"]) | {"reason": reasons(objections)}


def dead_time(fid: Array, scale: Scale) -> float:
    """The seconds by which a 31P FID begins late, from the phases of its lines; 0 unless they show it clearly."""
    moved, scale = _moved(
        normalised(fid[None])[0], scale, np.array([phosphorus.pcr_shift(fid, scale)]), phosphorus.MIDDLE
    )
    tops = phosphorus.tops(moved[0], scale)
    delay, prior = phosphorus.rough_delay(tops, scale), priors.brain_31p(scale.mhz)
    far = priors.PHOSPHORUS["bATP"][0]
    for name, (ppm, *_) in priors.PHOSPHORUS.items():  # the phase is a straight line from PCr to bATP
        if name != "PCr":
            prior[name]["phase"] = (
                0 if name == "bATP" else f"{1 - ppm / far:.4f} * PCr + {ppm / far:.4f} * bATP"
            )
    phase = np.angle([phosphorus.coherence(tops, scale, delay)], deg=True)
    starts = {(name, "phase"): phase for name in ("PCr", "bATP")}
    starts |= {(name, "ppm"): np.array([tops[name][0]]) for name in ("Pi", "bATP")}
    (lines,) = _fitted(
        moved, np.zeros(1), scale, prior, np.array(phosphorus.RANGE), starts, delay=delay, degree=3
    )
    turn = wrapped(lines["bATP"]["phase"] - lines["PCr"]["phase"], 360)
    delay += float(turn) / 360 / (far * scale.mhz)
    is_clear = sum(not _objection(lines[name]) for name in ("PCr", "gATP", "aATP", "bATP")) >= 3
    return delay if is_clear and 360 * delay * -far * scale.mhz > _LEAST_TURN else 0.0
