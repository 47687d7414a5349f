"""Single fields of PROC with the meaning that their numbers had in NMRLab, for its scripts."""

from typing import Any

import numpy as np

from nmrlab.dsp.checks import as_number
from nmrlab.errors import ParameterError, warn
from nmrlab.io.legacy import settings, template
from nmrlab.io.legacy.conventions import LB_FACTOR, WINDOWS, our_phases
from nmrlab.io.legacy.methods import METHODS
from nmrlab.io.legacy.settings import UNKNOWN_STEPS, Section, is_on
from nmrlab.io.legacy.values import Struct, to_record
from nmrlab.io.legacy.writer import old_proc
from nmrlab.model.parameters import Acqus, Proc

DEPEND_ON_DATA = ("ZF", "REF", "BSL_POINTS", "LP")
_ONLY_STORED = ("PIV_l", "PIV_r", "bas_noise")


def _section(proc: Proc, name: str, value: Any) -> Section:
    """An old PROC with one field; text in a tuple makes it a cell."""
    is_cell = isinstance(value, tuple) and not all(isinstance(item, int | float) for item in value)
    fields = to_record({name: list(value) if is_cell else value})
    return Section({"PROC": Struct.of([fields] * proc.dim)}, "PROC", proc.dim, [])


class OldFields:
    """Reads and sets fields. A PH1 that it has set keeps its old meaning when the size changes afterwards."""

    def __init__(self) -> None:
        self._sloped: list[Acqus] = []  # the dimensions whose PH1 is an old one

    def get(self, proc: Proc, name: str) -> Any:
        whole = proc.copy()
        if name not in ("REF", "STRIP", "BSL_POINTS"):
            whole.STRIP = (0, 0)  # it may not fit a new ZF yet
        old = old_proc(proc.acqus, whole, 2) if proc.mode != "series" else {}
        is_lost = (name == "WDWF" and proc.WDWF not in WINDOWS) or (name not in old and name in Proc.fields)
        return getattr(proc, name) if is_lost else (template.PROC | old)[name]

    def our_phases(self, proc: Proc, ph0: Any, ph1: Any, *, added: bool = False) -> tuple[float, float]:
        """Phases that are `added` join a ramp that has the digital filter's part already."""
        if not added:
            self._sloped.append(proc.acqus)
        delay = 0 if added else proc.acqus.GRPDLY
        return our_phases(as_number(ph0, "PH0"), as_number(ph1, "PH1"), proc.full_size(), delay)

    def _set_size(self, old: Section, proc: Proc) -> None:
        proc.copy().ZF = old["ZF"]  # checks it
        is_sloped = any(acqus is proc.acqus for acqus in self._sloped) and not proc.AUTOPHASE
        slope = self.get(proc, "PH1") if is_sloped else 0
        settings.set_size(old, proc, 0)
        if is_sloped:
            self.set(proc, "PH1", slope)

    def set(self, proc: Proc, name: str, value: Any) -> None:
        """Raises a ParameterError where the old meaning is not known."""
        old = _section(proc, name, value)
        if name == "LB":
            proc.LB = LB_FACTOR * as_number(value, name)
        elif name == "PH0":
            proc.PH0 = self.our_phases(proc, value, 0, added=True)[0]
        elif name == "PH1":
            proc.PH1 = self.our_phases(proc, 0, value)[1]
        elif name == "WDWF":
            proc.WDWF = value if is_on(value) else "none"
            if proc.WDWF == "gm":
                old.note(name, "has no known formula, so TopSpin's gm is used: check LB and GB")
        elif name == "INC":
            proc.INC = value
            settings.set_magnitude_of_qf(old, proc)
        elif name == "AUTOPHASE":
            proc.AUTOPHASE = is_on(value)
        elif name == "ZF":
            self._set_size(old, proc)
        elif name == "REF":
            if old.ref() is None:
                raise ParameterError("REF must be five numbers: ppm, point, size, SW_h and SFO1.")
            settings.set_reference(old, proc.acqus.copy(), proc)
        elif name == "BSL_POINTS":
            proc.BSL_POINTS = proc.axis().ppm_at(np.ravel(value) - 1)
        elif name in (*UNKNOWN_STEPS, "ABS", "WDW_NNDP"):
            self._set_step(old, proc, name)
        elif name not in _ONLY_STORED:
            setattr(proc, name, value)
        for note in old.notes:
            warn(note)

    def _set_step(self, old: Section, proc: Proc, name: str) -> None:
        value = old[name]
        if name == "WDW_NNDP" and value in (-1, 0, 1):
            return
        if not is_on(value):
            proc.update(Proc.defaults(name) if name in Proc.fields else {})
        elif not (name in METHODS and settings.set_method(old, proc, name)):
            remedy = (
                UNKNOWN_STEPS.get(name, "run absc or baseline2" if name == "ABS" else "") or "leave it out"
            )
            raise ParameterError(f"What this {name} meant in NMRLab is not known: {remedy}.")
