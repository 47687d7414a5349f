"""Tilting a J-resolved spectrum."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array, as_flag
from nmrlab.dsp.transform import shear
from nmrlab.dsp.transform.rearrange import reorder
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.axis import Axis
from nmrlab.model.fields import FLAG, Field, choice
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import SpectrumFunction, SpectrumStep, declared
from nmrlab.pipeline.process import measured

_SIGNS = {"rising": 1, "falling": -1, "upright": 0}
_WIDEST_J_AXIS = 1000  # Hz


def _centre(axis: Axis) -> float:
    """The index of the carrier."""
    return axis.whole / 2 - axis.start


def _shifts(direct: Axis, couplings: Axis) -> Array:
    """For each row, how many points from its chemical shift a line of a rising multiplet lies."""
    rows = np.arange(couplings.size) - _centre(couplings)
    return rows * (couplings.width / couplings.size) / (direct.width / direct.size)


def _tilted(values: Array, workers: Workers, *, shifts: Array, periodic: bool, centre: float | None) -> Array:
    values = workers.writable(values)
    for plane in [values] if values.ndim == 2 else values:
        if shifts.any():
            is_magnitude = plane.min() >= 0
            shear.shear(plane, shifts, periodic)
            if is_magnitude:  # interpolation overshoots at the cusps
                np.maximum(plane, 0, out=plane)
        if centre is not None:
            shear.symmetrize(plane, centre)
    return values


class Tilt(SpectrumStep):
    """Shears a J-resolved spectrum so that each multiplet stands at its shift, and centres its J axis on 0."""

    title, place, example = "tilt", Place.WHOLE + 5, {"TILT": "rising", "SYMJ": True}

    TILT = Field(
        choice("none", *_SIGNS),
        "none",
        "How the multiplets of a J-resolved spectrum lie before they are tilted (dimension 2)",
        when=lambda proc: proc.dim == 2,
    )
    SYMJ = Field(FLAG, False, "After TILT, symmetrise about J = 0", when=lambda proc: proc.TILT != "none")

    def check(self, recipe: Recipe) -> None:
        for proc in recipe.procs():
            if self.is_on(proc) and proc.dim != 2:
                raise ParameterError(f"TILT belongs in PROC(2). Set PROC({proc.dim}).TILT back to 'none'.")
            if self.is_on(proc) and proc.mode == "qf" and not proc.is_absolute:
                raise ParameterError(
                    "The lines of a QF spectrum are twisted, and cancel in its projection. To tilt it, set "
                    "PROC(2).PHASE = 'magnitude'."
                )

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        direct, couplings = axes[:2]
        shifts = _SIGNS[procs[0].TILT] * _shifts(direct, couplings)
        centre = _centre(couplings) if procs[0].SYMJ else None
        return [partial(_tilted, shifts=shifts, periodic=direct.size == direct.whole, centre=centre)]

    def axis_after(self, proc: Proc, axis: Axis) -> Axis:
        return axis.referenced(axis.frequency * (1 + axis.ppm_at(_centre(axis)) * 1e-6))


def _sign_in(spectrum: Spectrum) -> int:
    values, (direct, couplings) = (
        reorder(spectrum.values, tuple(sorted(spectrum.order)), spectrum.order),
        spectrum.axes[:2],
    )
    plane = values if values.ndim == 2 else np.abs(values).sum(0)
    return shear.slope_sign(
        plane, _shifts(direct, couplings), _centre(couplings), direct.size == direct.whole
    )


def _slope(change: Change) -> str:
    """The slope that the spectrum shows, or else that of a spin echo."""
    recipe = change.recipe()
    direct, indirect, *_ = procs = recipe.procs()
    if indirect.mode == "spectrum":  # shearing it back would sharpen its singlets, and pass for a tilt
        raise NMRLabError(
            "A finished spectrum may have been stored tilted. Look at its multiplets with uicont, and say "
            "tilt('upright'), tilt('rising') for those that lie like /, or tilt('falling')."
        )
    if (width := indirect.whole_axis().width) > min(_WIDEST_J_AXIS, 0.9 * direct.whole_axis().width):
        raise NMRLabError(
            f"Dimension 2 covers {width:.0f} Hz, too much for couplings alone, so this seems to be no J-resolved "
            "spectrum. If it is one, correct ACQUS(2).SW_h, or say tilt('rising') or tilt('falling')."
        )
    for step in declared(SpectrumStep):
        for proc in procs:
            step.switch_off(proc)
    if sign := measured(recipe.with_procs(procs), change.workers, _sign_in):
        found, other = ("rising", "falling")[::sign]
        print(f"The multiplets were {found}. tilt('{other}') shears the other way.")
        return found
    is_mirrored = (indirect.mode == "qf") ^ direct.REVERT ^ indirect.REVERT
    found, other = ("rising", "falling")[:: -1 if is_mirrored else 1]
    warn(
        f"No slanted multiplet shows which way to tilt, so they are taken to be {found}, as in a spin echo. "
        f"tilt('{other}') shears the other way."
    )
    return found


@command(Tilt, dim="all")
def tilt(change: Change, slope: str | None = None, symmetrize: bool | None = None) -> None:
    """Tilt a J-resolved spectrum (TILT), so that project(2) gives a decoupled one, and show its J axis in Hz.

    Multiplets are "rising" if their lines of higher shift lie at higher frequency in dimension 2, and otherwise
    "falling". Without `slope` that is found from the spectrum; "upright" is for one that was stored tilted.
    symmetrize=True (SYMJ) keeps the smaller of each two points that mirror each other about J = 0. A QF
    dimension 2 becomes a magnitude spectrum.

    Example: NMRDAT.add(DataSet.from_fid(fid * fid[:32, None], (1000, 50), 400, inc="qf")); tilt("falling")
    """
    data, proc = change.data, next((proc for proc in change.procs if proc.dim == 2), None)
    if proc is None:
        raise NMRLabError(
            "tilt needs a J-resolved spectrum, with the couplings in a transformed dimension 2."
        )
    if proc.mode == "qf" and not proc.is_absolute:
        proc.PHASE = "magnitude"
    if symmetrize is not None:
        proc.SYMJ = as_flag(symmetrize, "symmetrize")
    proc.TILT = slope if slope is not None else _slope(change) if proc.TILT == "none" else proc.TILT
    data.DISP.UNIT = data.DISP.UNIT or ("ppm", "Hz")
