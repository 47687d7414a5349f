"""The in vivo steps that work on one FID at a time, in any dimension."""

from functools import partial
from typing import Any

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs import components
from nmrlab.dsp.mrs.singlets import referenced
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.pipeline.chain import Step

ON_PEAKS = ("REFSHIFT", "REFPHASE")
BY_HSVD = ("RMWATER", "RMBASE", "HSVDFILTER", *ON_PEAKS)


def is_proton(acqus: Acqus) -> bool:
    return acqus.NUC1 in ("1H", "")


def wanted_peak(proc: Proc) -> str | float:
    return proc.REFPHASE_ppm if proc.REFPHASE == "ppm" else proc.REFPHASE


def _bands(proc: Proc, scale: Scale) -> list[list[float]]:
    """RMWATER in Hz of the recorded series. A real one has each line on both sides of zero."""
    bands, edge = [], scale.sw / 2
    for first, last in proc.RMWATER:
        low, high = sorted((scale.hertz(first), scale.hertz(last)))
        low, high = max(low, -edge), min(high, edge)
        if not 0 < high - low < scale.sw:
            raise ParameterError(
                f"The band from {first:g} to {last:g} ppm must be a part of dimension {proc.dim}, which covers "
                f"{scale.carrier + edge / scale.mhz:.2f} to {scale.carrier - edge / scale.mhz:.2f} ppm."
            )
        if proc.samples_per_dwell == 1:
            bands.append([low, high])
        else:
            low, high = (-high, -low) if proc.REVERT else (low, high)
            bands += [[edge - high, edge - low], [low - edge, high - edge]]
    return bands


def _mirrored(lines: Array, step: Step) -> Array:
    return step(lines.conj()).conj()


def hsvd_steps(acqus: Acqus, proc: Proc) -> dict[str, Step]:
    """The steps on single FIDs, by name."""
    scale, steps = proc.fid_scale, {}
    rate, delay = scale.sw * proc.samples_per_dwell, acqus.GRPDLY * proc.samples_per_dwell
    common: dict[str, Any] = {"k": proc.RMWATER_k, "sw": rate, "delay": delay}
    if proc.RMWATER:
        steps["water removal"] = partial(components.without_bands, bands=_bands(proc, scale), **common)
    if proc.RMBASE:
        steps["baseline removal"] = partial(components.without_broad, width=proc.RMBASE, **common)
    if proc.HSVDFILTER:
        steps["HSVD filter"] = partial(components.modelled, k=proc.HSVDFILTER, delay=delay)
    if (names := proc.changed(*ON_PEAKS)) and proc.mode != "complex":
        raise ParameterError(f"{names[0]} needs a complex FID. Switch it off, and use REF and apk.")
    if proc.REFSHIFT:
        if not is_proton(acqus):
            raise ParameterError(
                f"REFSHIFT knows the singlets of 1H, not of {acqus.NUC1}. Set it to 0, and use REF."
            )
        steps["referencing"] = partial(referenced, limit=proc.REFSHIFT, scale=scale, delay=delay)
    if proc.REFPHASE != "none":
        steps["phasing"] = partial(
            components.phased, wanted=wanted_peak(proc), scale=scale, is_proton=is_proton(acqus), delay=delay
        )
    return {name: partial(_mirrored, step=step) if proc.REVERT else step for name, step in steps.items()}
