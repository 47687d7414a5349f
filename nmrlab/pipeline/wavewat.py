"""WAVEWAT as the recipe describes it."""

import math

import numpy as np

from nmrlab.dsp.checks import Array, as_number
from nmrlab.dsp.filters.solvent import SlowComponent
from nmrlab.dsp.wavelets.wavewat import Wavewat, approximation, invariant_approximation
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Acqus, Proc


def _centre(proc: Proc) -> float:
    """The notch's frequency in the FID, in sweep widths."""
    if isinstance(proc.WW_centre, str):
        return 0.0
    sw, mhz, carrier = proc.fid_scale
    width = sw / mhz
    if abs(proc.WW_centre - carrier) > width / 2:
        raise ParameterError(
            f"wavewat's centre, {proc.WW_centre:g} ppm, is outside dimension {proc.dim}. Choose one from "
            f"{carrier - width / 2:.2f} to {carrier + width / 2:.2f} ppm."
        )
    return (proc.WW_centre - carrier) / width * (-1 if proc.REVERT else 1)


def solvent_of(acqus: Acqus, proc: Proc, points: int) -> SlowComponent:
    """The solvent in the `points` that follow the digital filter's."""
    settings = Wavewat(*proc.WW)
    if proc.WW_width:
        name = f"The width of wavewat's notch in Hz, for {points} points and ZF = {settings.ZF},"
        width = as_number(proc.WW_width, name, acqus.SW_h / settings.period(points), acqus.SW_h / 2)
        on_carrier = invariant_approximation(points, settings, width / acqus.SW_h)
    else:
        on_carrier = approximation(points, settings)
    if not (centre := _centre(proc)):
        return on_carrier
    rotation = np.exp(2j * np.pi * centre * np.arange(points))
    # The channels of TPPI and QSEQ are sampled in turn, which gives a line an image across the carrier.
    image = 1j * math.tan(math.pi * centre / 2) * (proc.samples_per_dwell - 1)

    def off_carrier(x: Array) -> Array:
        line = on_carrier(x * rotation.conj().astype(x.dtype)) * rotation.astype(x.dtype)
        return line + image * line.conj() if image else line

    return off_carrier
