"""Phasing a spectrum that no recipe describes."""

from dataclasses import replace

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.model.state import Spectrum
from nmrlab.pipeline.blocks import Workers


def rephase(spectrum: Spectrum, dim: int, ph0: float, ph1: float, workers: Workers) -> Spectrum:
    """Add phases (degrees); to a real spectrum by Hilbert transform."""
    scale = spectrum.axes[dim - 1]
    factors = scale.phase_factors(ph0, ph1)

    def phased(lines: Array) -> Array:
        return lines * factors if np.iscomplexobj(lines) else (analytic_spectrum(lines) * factors).real

    values = workers.along(phased, spectrum.values, spectrum.array_axis(dim), scale.size, f"dimension {dim}")
    return replace(spectrum, values=values)
