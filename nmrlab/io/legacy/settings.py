"""From NMRLab's ACQUS, PROC and DISP to ours."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nmrlab.dsp.checks import MAX_POINTS, as_integer, as_number, as_word
from nmrlab.errors import ParameterError
from nmrlab.io.bruker.acquisition import tabulated_delay
from nmrlab.io.importing import isotope
from nmrlab.io.legacy import template
from nmrlab.io.legacy.conventions import LB_FACTOR, SAME_IN_DISP, SAME_IN_PROC, WINDOWS, Ref, our_phases
from nmrlab.io.legacy.methods import METHODS
from nmrlab.io.legacy.values import Record, elements, plain, texts
from nmrlab.model.fields import Parameters
from nmrlab.model.parameters import Acqus, Disp, Proc
from nmrlab.model.text import show

_LARGEST_FACTOR = 8  # a ZF up to this is no size
# What these do, or how their values are laid out, is not known. Zero means off.
UNKNOWN_STEPS = {
    "SI": "set TDeff",
    "WDWSIZ": "set TDeff",
    "LP": "run lpsvd2 or lpx2",
    "LPB": "run lpb",
    "CADZOW": "run cadzow2",
    "DENOISE": "run denoise",
    "AUTOBSL": "run absc",
    **dict.fromkeys(("PH0_l", "PH1_l", "PH0_r", "PH1_r"), "check the phases"),
    "TILT": "run tilt",
    **dict.fromkeys(("FOLDJ", "shiftTMSP", "offset"), ""),
}


def is_on(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(value.any())
    if isinstance(value, list | dict):
        return any(map(is_on, value.values() if isinstance(value, dict) else value))
    if isinstance(value, str):
        return value.strip().lower() not in ("", "0", "off", "no", "none")
    return bool(value)


class Section:
    """One old struct, such as PROC(2). A value that cannot be used leaves a note."""

    def __init__(self, record: Record, name: str, dim: int, notes: list[str]) -> None:
        self.label, self.notes = f"{name}({dim})" if dim else name, notes
        self.fields = next(iter(elements(record.get(name))[max(dim - 1, 0) :]), {})

    def __getitem__(self, name: str) -> Any:
        """None for a field that is missing or empty."""
        return plain(self.fields.get(name))

    def note(self, name: str, remark: str) -> None:
        value = self[name]
        shown = tuple(value.ravel()[:12].tolist()) if isinstance(value, np.ndarray) else value
        self.notes.append(f"{self.label}.{name}{'' if value is None else f' = {show(shown, 50)}'} {remark}.")

    def get(self, name: str, convert: Callable[[Any, str], Any], default: Any = None) -> Any:
        if (value := self[name]) is not None:
            try:
                return convert(value, name)
            except (ParameterError, TypeError, ValueError) as error:
                reason = f": {str(error).rstrip('.')}" if isinstance(error, ParameterError) else ""
                self.note(name, f"cannot be interpreted and is not applied{reason}")
        return default

    def count(self, name: str) -> int:
        """A whole number; 0 if there is none."""
        return self.get(name, lambda value, _: as_integer(value, name, 0, MAX_POINTS), 0)

    def copy(self, target: Parameters, *names: str, convert: Callable[[Any], Any] = lambda x: x) -> None:
        def assign(value: Any, name: str) -> None:
            if not isinstance(value := convert(value), float | str) or value != getattr(target, name):
                setattr(target, name, value)

        for name in names:
            self.get(name, assign)

    def ref(self) -> Ref | None:
        return Ref.parse(self["REF"])


def _from_bruker_text(acqus: Acqus, record: Record, dim: int) -> None:
    """What only the words of the acqus files tell."""
    if not (words := " ".join(texts(record.get(template.ACQUISITION_TEXTS[dim - 1])))):
        return
    for name in ("NUC1", "BF1", *(("NS", "RG", "PULPROG", "SOLVENT") if dim == 1 else ())):
        if found := re.search(rf"##\${name}=\s*(?:<([^<>]*)>|(\d{{1,9}}(?:\.\d+)?)(?!\S))", words):
            value = float(found[2]) if found[2] else isotope(found[1]) if name == "NUC1" else found[1]
            try:
                setattr(acqus, name, value)
            except ParameterError:
                continue


def _group_delay(old: Section, acqus: Acqus) -> float:
    if (stated := old.get("GRPDLY", as_number, 0)) > 0 or acqus.DSPFVS < 10 or acqus.DECIM <= 1:
        return max(stated, 0)
    if delay := tabulated_delay(acqus.DSPFVS, acqus.DECIM):
        return delay
    old.note("DSPFVS", f"with DECIM = {acqus.DECIM:g} has no known group delay: set ACQUS(1).GRPDLY")
    return 0.0


def to_acqus(record: Record, dim: int, notes: list[str]) -> Acqus:
    """ACQUS with TD as stated. Until a REF says otherwise, 0 ppm is at BF1 or else on the carrier."""
    old, ref = Section(record, "ACQUS", dim, notes), Section(record, "PROC", dim, notes).ref()
    acqus = Acqus(SW_h=ref.width, SFO1=ref.frequency) if ref else Acqus()
    old.copy(acqus, "SW_h", "SFO1", "NUC1")
    acqus.TD = old.count("TD") or acqus.TD
    for name in ("SW_h", "SFO1"):
        if old[name] is None and not ref:
            old.note(name, "is missing: set it, or the ppm scale means nothing")
    acqus.BF1 = acqus.SFO1
    _from_bruker_text(acqus, record, dim)
    if dim == 1:
        old.copy(acqus, "DSPFVS", "DECIM", "TE")
        acqus.GRPDLY = _group_delay(old, acqus)
    return acqus


def strip_of(old: Section) -> range:
    """The points of the whole spectrum, from 0, that STRIP keeps; none if it keeps all."""
    if not is_on(old["STRIP"]):
        return range(0)
    first, last = old.get("STRIP", Proc.fields["STRIP"].kind.convert, (0, 0))
    return range(max(first - 1, 0), last)


def set_size(old: Section, proc: Proc, stored: int) -> None:
    """`stored` is the size of MAT along this dimension, or 0."""
    size, strip, ref = old.count("ZF"), strip_of(old), old.ref()
    if size <= _LARGEST_FACTOR:
        known = 0 if strip else stored or (round(ref.size) if ref and not size else 0)
        if size > 1 and not known:
            old.note("ZF", "is taken as a factor")
        size = known or max(size, 1 if proc.LP == "none" else 2) * proc.complex_points()
    proc.ZF = min(size, MAX_POINTS)
    if strip.stop > proc.full_size():
        old.note("STRIP", f"does not fit the {proc.full_size()} points and is not applied")
    elif strip:
        proc.STRIP = (strip.start + 1, strip.stop)


def _set_window(old: Section, acqus: Acqus, proc: Proc) -> None:
    def window(value: Any) -> str:
        return as_word(value, "WDWF", WINDOWS) if is_on(value) else "none"

    proc.LB = LB_FACTOR * template.PROC["LB"]
    old.copy(proc, "LB", convert=lambda value: LB_FACTOR * as_number(value, "LB"))
    old.copy(proc, "WDWF", convert=window)
    if proc.WDWF == "gm" and proc.LB <= 0 < proc.GB:
        old.note("WDWF", "has no known formula, so TopSpin's gm is used: check LB and GB")
    elif proc.WDWF == "gm":
        old.note("WDWF", "has no known formula and is not applied: set WDWF, LB and GB with edp")
        proc.WDWF = "none"
    start = old.get("WDW_NNDP", as_number, -1)
    if proc.WDWF != "none" and start != -1 and abs(start - acqus.GRPDLY) > 1.5:
        old.note("WDW_NNDP", "is not applied: the window starts at time zero")


def _set_phases(old: Section, acqus: Acqus, proc: Proc, stored: int) -> None:
    ph0, ph1 = (old.get(name, partial(as_number, low=-1e9, high=1e9), 0) for name in ("PH0", "PH1"))
    proc.PH0, proc.PH1 = our_phases(ph0, ph1, proc.full_size(), acqus.GRPDLY)
    # Once the old method has run, its result is in PH0 and PH1, and ours would give another spectrum.
    proc.AUTOPHASE = is_on(old["AUTOPHASE"]) and proc.PHASE == "phase" and not (ph0 or ph1 or stored)


def set_reference(old: Section, acqus: Acqus, proc: Proc) -> None:
    """The reference point keeps its ppm; from there the points are SW_h / N apart."""
    if (ref := old.ref()) is None:
        place = "on the carrier" if acqus.BF1 == acqus.SFO1 else "at BF1"
        old.note("REF", f"is {'missing' if old['REF'] is None else 'no scale'}, so 0 ppm is {place}: set REF")
        return
    size, kept = proc.full_size(), proc.kept()
    if ref.size == kept.stop - kept.start and ref.width < acqus.SW_h * (ref.size + 1) / size:
        fraction, covered = (kept.start + ref.point - 1) / size, ref.size / size
    else:
        fraction, covered = (ref.point - 1) / ref.size, 1.0
    if abs(ref.width / (covered * acqus.SW_h) - 1) > 1e-3 + 1 / ref.size:
        old.note("REF", f"contradicts SW_h = {acqus.SW_h:g} Hz, which xfb uses: check the referencing")
    if (frequency := (acqus.SFO1 * 1e6 + acqus.SW_h * (0.5 - fraction)) / (1e6 + ref.ppm)) <= 0:
        old.note("REF", "lies far outside the spectrum and is not applied")
        return
    proc.SF = frequency
    if acqus.BF1 == acqus.SFO1:
        acqus.BF1 = frequency


def _set_knots(old: Section, proc: Proc) -> None:
    old.copy(proc, "BSL_POINTS", convert=lambda points: proc.axis().ppm_at(np.ravel(points) - 1))
    old.copy(proc, "BSL_AVERAGE_POINTS")


def set_magnitude_of_qf(old: Section, proc: Proc) -> None:
    if proc.mode == "qf":
        proc.PHASE = "magnitude"
        old.note("INC", "is taken as QF, and gives a magnitude spectrum")


def set_method(old: Section, proc: Proc, name: str) -> bool:
    """Apply LP, CADZOW or DENOISE if it is on and can be read, and say how it was read."""
    try:
        fields = METHODS[name](old[name], proc) if is_on(old[name]) else {}
        proc.update(fields)
    except (ParameterError, TypeError, ValueError):
        return False
    if fields:
        reading = ", ".join(f"{field} = {show(getattr(proc, field), 100)}" for field in fields)
        old.note(name, f"is read as {reading}: check it")
    return bool(fields)


def _note_unknown_steps(old: Section, proc: Proc, applied: list[str]) -> None:
    if proc.LP != "none" and proc.predicted_points() == proc.modelled_points():
        old.note("ZF", "leaves no room for LP, which has no effect: raise it")
    for name, remedy in UNKNOWN_STEPS.items():
        if is_on(old[name]) and name not in applied:
            old.note(name, f"cannot be interpreted and is not applied{remedy and ': '}{remedy}")
    if is_on(baseline := old["ABS"]) and not np.array_equal(baseline, template.PROC["ABS"]):
        old.note("ABS", "cannot be interpreted and is not applied: run absc or baseline2")
    if proc.REVERT:
        old.note("REVERT", "is taken to come before the phases: check them")


def to_proc(record: Record, acqus: Acqus, dim: int, stored: int, notes: list[str]) -> Proc:
    """The recipe that gives the old spectrum. `stored` is the size of MAT along this dimension, or 0."""
    old, proc = Section(record, "PROC", dim, notes), Proc(acqus, dim)
    if dim > 1:
        old.copy(proc, "INC")
        if acqus.TD == 1:
            proc.INC = "series"
        elif old["INC"] is None:
            old.note("INC", f"is missing, so {proc.INC} is assumed")
    if proc.mode == "series":
        return proc
    old.copy(proc, *SAME_IN_PROC, "SMO", "SOL", "WW", "PHASE")
    set_magnitude_of_qf(old, proc)
    applied = [name for name in METHODS if set_method(old, proc, name)]
    set_size(old, proc, stored)
    _set_window(old, acqus, proc)
    _set_phases(old, acqus, proc, stored)
    set_reference(old, acqus, proc)
    _set_knots(old, proc)
    _note_unknown_steps(old, proc, applied)
    return proc


def colours(value: Sequence[Any]) -> list[str]:
    levels = [[round(255 * as_number(part, "Color", 0, 1)) for part in colour] for colour in value]
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in levels]


def to_disp(record: Record, notes: list[str]) -> Disp:
    old, disp = Section(record, "DISP", 0, notes), Disp()
    old.copy(disp, *SAME_IN_DISP, "minlev")
    old.copy(disp, "LEVEL", convert=lambda levels: np.unique(np.abs(levels)))
    old.copy(disp, "Color", convert=colours)
    for name in ("xtext", "ytext"):
        if not isinstance(old[name], str) or old[name] != template.DISP[name]:  # ours name the nucleus
            old.copy(disp, name)
    return disp
