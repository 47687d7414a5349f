"""A JEOL Delta file as a data set."""

import math
import re
from pathlib import Path

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.defaults import use_defaults
from nmrlab.io.files import start_of
from nmrlab.io.importing import (
    check_ndim,
    check_size,
    data_set,
    gain_factor,
    isotope,
    match_imaginary_sign,
    parsing,
    scaled,
    series,
    spectrum_between,
)
from nmrlab.io.jeol.header import (
    COMPLEX,
    HEADER_BYTES,
    HERTZ,
    PPM,
    REAL_COMPLEX,
    SECOND,
    TESLA,
    TPPI,
    Header,
    Ruler,
)
from nmrlab.io.jeol.raw import read_values
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.model.state import set_sizes

_MARKS = (b"JEOL.NMR", b"RMN.LOEJ")  # the second is a file that Delta did not close
_MODES = {COMPLEX: "states", TPPI: "tppi", REAL_COMPLEX: "qf"}
_LISTS = {SECOND: "VDLIST", TESLA: "DIFFLIST", HERTZ: "FQLIST"}  # by a series' unit
_GAUSS_END = 1.14  # a Gaussian window has fallen to 1 % at this time, over its line width
_PREFIXES = {"": 1, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}


def is_jeol(path: Path) -> bool:
    return start_of(path, 8) in _MARKS


def _dead_time(header: Header) -> float:
    """Seconds from where the lines are in phase to the first sample."""
    numbers = header.numbers
    if re.search(r"-\s*acq_delay\b", header.program):  # the pulse program makes up for it
        return 0.0
    angle = math.radians(numbers.get("x_angle", 0))  # only single-pulse experiments have one
    share = math.tan(angle / 2) / angle if 0 < angle <= math.pi / 2 else 0
    return numbers.get("acq_delay", 0) + share * numbers.get("x_pulse", 0)


def _group_delay(header: Header) -> float:
    """In points. Each stage of the filter delays by half its length, at the rate of its input."""
    if not header.text("digital_filter").lower().startswith("t"):
        return 0.0
    orders, factors = ([int(word) for word in header.text(key).split()] for key in ("orders", "factors"))
    return sum((taps - 1) / 2 / math.prod(factors[stage:]) for stage, taps in enumerate(orders[1:]))


def _series(header: Header, ruler: Ruler, dim: int, notes: list[str]) -> tuple[Acqus, Proc]:
    """The values are listed in the header or in the pulse program, or else evenly spaced."""
    typed = re.search(rf"\b{ruler.letter}_acq\s*\{{([^}}]*)\}}", header.program)
    items = re.findall(r"([-+\d.e]+)\[([kmun]?)(?:s|T/m|Hz)\]", typed[1]) if typed else []
    values = ruler.listed or tuple(float(number) * _PREFIXES[prefix] for number, prefix in items)[ruler.valid]
    if len(values) != ruler.size:
        values = () if typed else tuple(np.linspace(ruler.start, ruler.stop, ruler.size))
    if ruler.unit == TESLA:
        notes.append(
            f"ACQUS({dim}).DIFFLIST holds the gradients' peak values. For a diffusion fit, scale it to their "
            "means if they are shaped, and set DIFF_time and DIFF_length."
        )
    return series(dim, **({_LISTS[ruler.unit]: values} if ruler.unit in _LISTS else {}))


def _set_schedule(path: Path, header: Header, ruler: Ruler, acqus: Acqus) -> None:
    """NUSLIST and NusTD, from the sampled times or else from the list of increments."""
    grid = int(header.numbers.get(f"{ruler.letter}_orig_points", 0))
    if ruler.listed:
        steps = (np.array(ruler.listed) - min(ruler.listed)) * acqus.SW_h
    elif header.text("sampling").upper().startswith("NUS") and grid != ruler.size:
        first = header.numbers.get("nuslist_idx_base", 1)
        steps = np.array(header.integers(f"{ruler.letter}_nuslist"))[ruler.valid] - first
    else:
        return
    on_grid = len(steps) == ruler.size and np.allclose(steps, steps.round(), 0, 0.05) and steps.min() >= 0
    if on_grid and np.array_equal(steps.round(), np.arange(ruler.size)):
        return
    if not on_grid or len(header.rulers) > 2 or ruler.kind != COMPLEX:
        raise FileError(
            f"{path} was recorded with non-uniform sampling, which is read only for a phase-sensitive 2D whose "
            "file lists its increments. Reconstruct it in Delta first."
        )
    acqus.update({"NUSLIST": steps.round().astype(int), "NusTD": 2 * max(grid, round(steps.max()) + 1)})


def _indirect(header: Header, ruler: Ruler, acqus: Acqus, dim: int, notes: list[str]) -> Proc:
    """Delta stores echo/antiecho pairs like those of States, and combines them by a step in its processing."""
    combined = "pn_to_shr" in header.processing
    named = header.text("pn_type").lower()
    is_echo = named == ruler.letter or (combined and len(header.rulers) == 2)
    mode = acqus.FnMODE = "echo-antiecho" if ruler.kind == COMPLEX and is_echo else _MODES[ruler.kind]
    if mode == "tppi":
        notes.append(f"Dimension {dim} is read as TPPI. If it is mirrored, set PROC({dim}).REVERT.")
    elif mode == "states" and (combined or not header.processing):
        notes.append(
            f"The file does not say how dimension {dim} was recorded, so it is read as States. If each peak has "
            f"a mirror image, set PROC({dim}).INC = 'echo-antiecho' and PROC({dim}).REVERT = True."
        )
    # The P-type row of a pair comes first; a single row is N-type, like ours, if the axis is reversed.
    return Proc(
        acqus, dim, INC=mode, REVERT=mode == "echo-antiecho" or (mode == "qf" and not ruler.is_reversed)
    )


def _describe(path: Path, header: Header, dim: int, notes: list[str]) -> tuple[Acqus, Proc]:
    ruler = header.rulers[dim - 1]
    nucleus = header.text(f"{ruler.letter}_domain") or ruler.title
    frequency = ruler.frequency or header.numbers.get(f"{ruler.letter}_freq", 0) / 1e6
    if ruler.is_spectrum:
        hertz = frequency if ruler.unit == PPM else 1
        acqus = spectrum_between(ruler.start * hertz, ruler.stop * hertz, ruler.size, frequency, nucleus)
        return acqus, Proc(acqus, dim)
    if dim > 1 and (ruler.arrayed or ruler.kind not in _MODES or not isotope(nucleus) or ruler.size == 1):
        return _series(header, ruler, dim, notes)
    width = header.hertz(f"{ruler.letter}_sweep", frequency, HERTZ) or (ruler.size - 1) / (
        ruler.stop - ruler.start
    )
    offset = header.hertz(f"{ruler.letter}_offset", frequency, PPM)
    acqus = scaled(width, frequency, ruler.zero_point * width if offset is None else offset, nucleus)
    if dim > 1:
        _set_schedule(path, header, ruler, acqus)
        return acqus, _indirect(header, ruler, acqus, dim, notes)
    acqus.GRPDLY = _group_delay(header)
    acqus.DEAD_TIME = max(_dead_time(header), 0) if acqus.GRPDLY else 0
    late = acqus.DEAD_TIME * width
    # The phase of a delay is zero at the carrier.
    return acqus, Proc(acqus, dim, PH0=-180 * (acqus.GRPDLY - late) % 360, PH1=-360 * late + 0.0)


def _shorten(header: Header, acqus: Acqus, proc: Proc) -> None:
    """End the FID of a magnitude spectrum where Delta's Gaussian does, lest the sine bell favour noise."""
    if found := re.match(r"\s*gauss\W+(\d+\.?\d*)\[Hz\]", header.processing):
        points = _GAUSS_END * acqus.SW_h / max(float(found[1]), 1e-9) + acqus.GRPDLY
        proc.TDeff = 2 * math.ceil(points) if 2 * points < acqus.TD else 0


def _conditions(header: Header) -> dict[str, object]:
    numbers = header.numbers
    fields: dict[str, object] = {"PULPROG": header.text("experiment"), "SOLVENT": header.text("solvent")}
    fields["TE"] = max(0, numbers.get("temp_get", 0))
    # total_scans is right for a run that was stopped, but counts all the rows of a 2D.
    scans = fields["NS"] = max(
        0, int(min(filter(None, map(numbers.get, ("scans", "total_scans"))), default=0))
    )
    if "recvr_gain" in numbers:
        fields["RG"] = gain_factor(numbers["recvr_gain"]) / (scans or 1)  # Delta stores the mean of the scans
    return fields


def read_jeol(path: Path) -> DataSet:
    """FIDs or a spectrum, 1D to 3D."""
    with parsing(path, "JEOL"):
        check_size(path, HEADER_BYTES)
        raw = np.memmap(path, np.uint8, "r").data
        check_ndim(path, raw[12])
        header = Header(raw)
        notes = ["Delta shows these axes in another order; they are read as they are stored."]
        notes = notes if header.transposed else []
        dimensions = [_describe(path, header, dim, notes) for dim in range(1, raw[12] + 1)]
        direct = dimensions[0][0]
        direct.update(_conditions(header))
        ser = read_values(path, raw, header)
        if ser.ndim == 1 and direct.DOMAIN == "frequency":
            ser = match_imaginary_sign(ser)
        set_sizes(ser, dimensions)
        if any(proc.mode == "qf" for _, proc in dimensions) and direct.DOMAIN == "time":
            _shorten(header, *dimensions[0])
        use_defaults(dimensions, notes)
        texts = {"pulseprogram": header.program, "process": header.processing}
        texts = {name: text for name, text in texts.items() if text}
        return data_set(path, ser, dimensions, notes, comment=header.comment, texts=texts)
