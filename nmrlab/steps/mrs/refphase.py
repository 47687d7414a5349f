"""Phasing every FID on one of its peaks."""

from collections.abc import Sequence
from functools import partial

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import components
from nmrlab.dsp.mrs.conditions import unedited
from nmrlab.dsp.mrs.singlets import find_peaks, reference_peak
from nmrlab.errors import warn
from nmrlab.model.fields import Field, choice, number
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.rows import RowAxis, condition_rows
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction
from nmrlab.pipeline.fids import cleaned_fids
from nmrlab.steps.mrs.common import TOPIC, in_vivo, is_proton, needs_complex_fid
from nmrlab.steps.mrs.turning import Turning
from nmrlab.steps.phase import check_phaseable


def wanted_peak(proc: Proc) -> str | float:
    return proc.REFPHASE_ppm if proc.REFPHASE == "ppm" else proc.REFPHASE


class PeakPhasing(Turning):
    """Turns each FID so that the HSVD phase of one peak is zero."""

    title, place, example = "phasing", Place.COMPONENTS + 50, {"REFPHASE": "tallest"}

    REFPHASE = Field(
        choice("none", "naa", "cr", "cho", "tallest", "ppm"),
        "none",
        "Peak whose HSVD phase is made zero",
        when=in_vivo,
    )
    REFPHASE_ppm = Field(
        number(),
        0.0,
        "Where that peak is, if REFPHASE is ppm",
        "ppm",
        shifts=True,
        when=lambda proc: proc.REFPHASE == "ppm",
    )

    def factors(self, proc: Proc) -> LineFunction:
        needs_complex_fid(proc, "REFPHASE")
        return partial(
            components.phase_factors,
            wanted=wanted_peak(proc),
            scale=proc.fid_scale,
            is_proton=is_proton(proc.acqus),
            delay=proc.acqus.GRPDLY,
        )


def set_reference_peak(proc: Proc, peak: str | float | None) -> None:
    """Phase on this peak, on the one chosen earlier, or on NAA, and on nothing else."""
    if peak is None:
        peak = "naa" if proc.REFPHASE == "none" else wanted_peak(proc)
    wanted = components.as_peak(peak)
    proc.update(
        {"REFPHASE": wanted} if isinstance(wanted, str) else {"REFPHASE": "ppm", "REFPHASE_ppm": wanted}
    )
    proc.PH0 = proc.PH1 = 0


def leading_rows(axes: Sequence[RowAxis], fids: Array, proc: Proc) -> list[int]:
    """The rows that give the phase: of each set of edit conditions, the one in which NAA is whole."""
    sets = condition_rows(axes)
    return [rows[unedited(fids[rows], proc.fid_scale) if len(rows) > 1 else 0] for rows in sets]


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


@command(PeakPhasing, components.refphase, topic=TOPIC, dim="none", on=True)
def refphase(change: Change, peak: str | float | None = None) -> None:
    """Phase every FID on the HSVD phase of one peak (REFPHASE), and set PH0 and PH1 to 0.

    `peak` is "NAA" (at first), "Cr", "Cho", "tallest" or a ppm value. Where it is missing, the tallest peak
    from 1.5 to 4.1 ppm is used, or failing that the tallest of all.

    Example: mrsdata(fid, 1000, 128); refphase("tallest")
    """
    proc = check_phaseable(change.proc, change.data)
    set_reference_peak(proc, peak)
    change.run()
    change.finished = True
    axes, fids = cleaned_fids(change.recipe(), change.workers)
    peaks = (find_peaks(fids[row], proc.fid_scale) for row in leading_rows(axes, fids, proc))
    found = [
        reference_peak(each, wanted_peak(proc), is_proton(proc.acqus)) or ("none", 0.0) for each in peaks
    ]
    for note in fallback_note(proc, [name for name, _ in found], [ppm for _, ppm in found]):
        warn(note)
