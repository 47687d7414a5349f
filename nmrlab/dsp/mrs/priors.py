"""The prior knowledge that is shipped, in the form that fitlines takes. Each function takes the frequency in MHz."""

from collections.abc import Callable
from typing import Any, TypeAlias

from nmrlab.dsp.mrs.singlets import SINGLETS

Lines: TypeAlias = dict[str, dict[str, Any]]

# Human brain (Ren et al. 2015): ppm from PCr, how far it may lie off, and the width in ppm at 7 T.
PHOSPHORUS = {
    "PCr": (0.0, 0.3, 0.13),
    "Pi": (4.85, 1.1, 0.18),
    "gATP": (-2.5, 0.3, 0.3),
    "aATP": (-7.55, 0.3, 0.25),
    "bATP": (-16.2, 0.7, 0.45),
    "PE": (6.76, 0.2, 0.19),
    "PC": (6.24, 0.15, 0.17),
    "GPE": (3.5, 0.12, 0.16),
    "GPC": (2.95, 0.15, 0.17),
    "NAD": (-8.25, 0.15, 0.33),
}
ATP_COUPLING = 16.0  # Hz
_GABA_COUPLING = 7.3  # Hz (Govindaraju et al. 2000)
_POSITIVE = (0, None)


def line(ppm: float, reach: float, width: float, mhz: float, widest: float = 5.0) -> dict[str, Any]:
    """A positive line within `reach` of a shift, whose width starts at `width` ppm and can grow `widest`-fold."""
    hertz = width * mhz
    return {
        "ppm": (ppm, ppm - reach, ppm + reach),
        "width": (hertz, hertz / 40, widest * hertz),
        "area": _POSITIVE,
    }


def _beside(other: str, offset: str, area: Any) -> dict[str, Any]:
    """A line with the shape of another."""
    return {"ppm": f"{other} {offset}", "width": other, "gauss": other, "phase": other, "area": area}


def brain_1h(mhz: float) -> Lines:
    """The three singlets with one Voigt shape, and the macromolecules under NAA.

    Those are one Gaussian line that stands for the two of LCModel's MM20 at 1.95 and 2.08 ppm (Provencher 2001).
    Its area may be negative, so that noise cannot lower NAA where there are none.
    """
    lines = {
        name: line(ppm, 0.05, 0.04, mhz) | {"gauss": "NAA", "phase": 0} for name, ppm in SINGLETS.items()
    }
    lines["NAA"]["gauss"] = 0.3
    broad = {"ppm": "NAA + 0.04 ppm", "width": (0.17 * mhz,) * 2, "gauss": (1, 1), "phase": "NAA"}
    return lines | {"MM": broad}


def edited_gaba(mhz: float) -> Lines:
    """A MEGA-PRESS difference: the outer lines of GABA's triplet, and between them a line for the macromolecules.

    NAA is negative and gives the phase. Cho is what the subtraction has left of it.
    """
    middle = line(3.01, 0.05, 0.06, mhz, 2.7) | {"gauss": 0.5, "phase": "NAA"}
    return {
        "NAA": line(SINGLETS["NAA"], 0.05, 0.04, mhz) | {"area": (None, 0), "gauss": 0.3, "phase": 0},
        "GABA": middle,
        "GABA2": middle | {"ppm": f"GABA + {_GABA_COUPLING} Hz", "gauss": 0.2},
        "GABA3": _beside("GABA2", f"- {2 * _GABA_COUPLING} Hz", "GABA2"),
        "Cho": _beside("NAA", "+ 1.2 ppm", (None, None)),
    }


def brain_31p(mhz: float) -> Lines:
    """Lines of one phase and shape, with ATP as two doublets and a triplet. Pex is extracellular phosphate."""
    lines = {name: line(*known, mhz) | {"gauss": "PCr", "phase": "PCr"} for name, known in PHOSPHORUS.items()}
    lines["PCr"] |= {"gauss": 0.1, "phase": 0}
    for weak, strong in (("PC", "PE"), ("GPE", "GPC")):
        lines[weak]["width"] = strong
    lines["NAD"]["width"], lines["Pex"] = "1.25 * aATP", _beside("Pi", "+ 0.42 ppm", _POSITIVE)
    for name in ("gATP", "aATP"):
        lines[name]["ppm"] = tuple(ppm + ATP_COUPLING / 2 / mhz for ppm in lines[name]["ppm"])
        lines[f"{name}2"] = _beside(name, f"- {ATP_COUPLING} Hz", name)
    for number, sign in ((2, "-"), (3, "+")):
        lines[f"bATP{number}"] = _beside("bATP", f"{sign} {ATP_COUPLING} Hz", "bATP / 2")
    return lines


SHIPPED: dict[str, Callable[[float], Lines]] = {"1h": brain_1h, "31p": brain_31p, "gaba": edited_gaba}
