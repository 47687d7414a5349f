"""The phases of 1D data. Programs differ in what their labels mean, so the lines have to bear them out."""

from typing import TypeAlias

import numpy as np

from nmrlab.dsp.autophase.search import find_phases
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import as_analytic
from nmrlab.dsp.transform.phasing import phase_factors
from nmrlab.io.jcampdx.blocks import Block
from nmrlab.model.parameters import Proc

_Phases: TypeAlias = tuple[float, float]  # PH0 and PH1

_NONE = (0.0, 0.0)
# Dips, as fractions of the tallest line: the deepest of a phased spectrum, and the least of an unphased one.
_PHASED_DIP, _UNPHASED_DIP = 0.03, 0.1
_MOST_DISPERSION_LEFT = 0.7


def _stored(block: Block) -> list[_Phases]:
    """.PHASE 0 and .PHASE 1, in either sense. ACD counts the first order from the right edge."""
    zero, first = block.number(".PHASE 0", 0), block.number(".PHASE 1", 0)
    return [(sign * (zero + first), -sign * first) for sign in (1, -1)] if zero or first else []


def _phased(spectrum: Array, phases: _Phases) -> Array:
    real = (spectrum * phase_factors(len(spectrum), *phases)).real
    return real - np.median(real)


def _dips(real: Array, depth: float) -> bool:
    return bool(real.min() < -depth * real.max())


def _dispersion(real: Array) -> float:
    """Least when the lines are in absorption, whose tails are short; of two such phases, when they point up."""
    return float(np.abs(real).sum() - 0.1 * real.sum())


def _evident(spectrum: Array) -> _Phases | None:
    """The phases of a spectrum that was stored unphased. Lines that are meant to point down give none."""
    if not _dips(stored := _phased(spectrum, _NONE), _UNPHASED_DIP) or stored.max() < -stored.min():
        return None
    spectrum = as_analytic(spectrum)
    (found,) = find_phases(spectrum).values()
    phased = _phased(spectrum, (found.ph0, found.ph1))
    if _dips(phased, _PHASED_DIP) or np.abs(phased).sum() > _MOST_DISPERSION_LEFT * np.abs(stored).sum():
        return None
    return found.ph0, found.ph1


def phase_spectrum(block: Block, spectrum: Array, proc: Proc, notes: list[str]) -> None:
    """Set PH0 and PH1 if the table is not phased."""
    candidates = [_NONE, *_stored(block)] if np.iscomplexobj(spectrum) else [_NONE]
    phases = min(candidates, key=lambda phases: _dispersion(_phased(spectrum, phases)))
    source = ".PHASE 0 and .PHASE 1"
    if phases == _NONE and not block.written_by("nmrlab"):
        phases, source = _evident(spectrum) or _NONE, "automatic phases"
    if phases != _NONE:
        proc.update({"PH0": phases[0], "PH1": phases[1]})
        notes.append(
            f"The spectrum was stored unphased, so {source} are applied. To see it as stored, set PROC(1).PH0 "
            "and PH1 to 0."
        )


def fid_phases(block: Block, fid: Array, mirrored: bool) -> _Phases | None:
    """The operator's phases, if the file has them."""
    if not mirrored and any(phases := (block.number("$PHC0", 0), block.number("$PHC1", 0))):
        return phases
    spectrum = np.roll(np.fft.fft(fid, 2 * len(fid))[::-1], len(fid) + 1) - fid[0] / 2
    return next(
        (phases for phases in _stored(block) if not _dips(_phased(spectrum, phases), _PHASED_DIP)), None
    )
