"""The values that an array runs over."""

from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.varian.procpar import Procpar

_LISTS = {3: ("VDLIST", 1.0), 6: ("VDLIST", 1e-6), 5: ("FQLIST", 1.0)}  # delays, pulses and frequencies
_GRADIENT = "gzlvl1"  # in all of VnmrJ's diffusion sequences


def _numbers(procpar: Procpar, name: str) -> Array:
    return np.array(procpar.values(name) or ["0"], float)


def _kinetic_times(procpar: Procpar) -> Array:
    """When the first scan of each FID begins (s). pad is the wait before each."""
    waits, dummies = _numbers(procpar, "pad"), procpar.number("ss", 0)
    scan = sum(_numbers(procpar, name) for name in ("d1", "d2", "at")) + np.zeros_like(waits)
    # Steady-state scans come before the first FID or, if negative, before each.
    waits += abs(dummies) * scan * ((np.arange(len(waits)) == 0) | (dummies < 0))
    acquisitions = scan * _numbers(procpar, "nt")
    return np.cumsum(waits + acquisitions) - acquisitions


def _diffusion(procpar: Procpar, gauss_a_step: float) -> dict[str, Any]:
    """dosytimecubed is gt1 squared times the sequence's own effective diffusion time."""
    length, cubed = procpar.number("gt1", 0), procpar.number("dosytimecubed", 0)
    time = cubed / length**2 + length / 3 if cubed and length else procpar.number("del", 0)
    gradients = _numbers(procpar, _GRADIENT) * gauss_a_step / 100
    return {"DIFFLIST": gradients, "DIFF_length": length, "DIFF_time": time}


def series_fields(procpar: Procpar, names: list[str], alone: bool, notes: list[str]) -> dict[str, Any]:
    """ACQUS of the parameters that step together; `alone` if no other loop takes time between the steps."""
    if _GRADIENT in names and (calibration := procpar.number("DAC_to_G", procpar.number("gcal_", 0))):
        return _diffusion(procpar, calibration)
    for name in names:
        if name != "pad" and (found := procpar.parameter(name)) and (kind := _LISTS.get(found.subtype)):
            return {kind[0]: _numbers(procpar, name) * kind[1]}
    if "pad" not in names or not alone or procpar.text("il").startswith("y"):
        return {}
    notes.append(
        "The times of the series add up pad and nt x (d1 + d2 + at). If a scan has other long delays, correct "
        "ACQUS(2).VDLIST."
    )
    return {"VDLIST": _kinetic_times(procpar)}
