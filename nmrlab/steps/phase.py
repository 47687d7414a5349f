"""Phase correction."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_array, as_number, axis_last
from nmrlab.dsp.transform import phasing
from nmrlab.dsp.transform.fourier import analytic_spectrum, hft
from nmrlab.dsp.transform.hilbert import warn_if_approximate
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.state import Spectrum
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.chain import Built
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep


def takes_phases(proc: Proc, procs: Iterable[Proc]) -> bool:
    """Whether PH0 and PH1 have an effect. The absolute value of a QF dimension covers dimension 1 too."""
    absolute_qf = any(other.mode == "qf" and other.is_absolute for other in procs)
    return proc.PHASE == "phase" and not (absolute_qf and proc.dim == 1)


def check_phaseable(proc: Proc, data: DataSet) -> Proc:
    """The recipe of a dimension, if phases have an effect in it."""
    if not takes_phases(proc, data.PROC):
        raise NMRLabError(
            f"Phases have no effect in dimension {proc.dim}: it is an absolute value, or PHASE is 'none'. "
            "For phase-sensitive data set PHASE = 'phase' with edp."
        )
    return proc


def _phasing(whole: int, part: slice, ph0: float, ph1: float, in_place: bool) -> LineFunction:
    factors = phasing.phase_factors(whole, ph0, ph1)[part] if ph1 else phasing.phase_factors(1, ph0, 0)
    single = factors.astype(np.complex64)
    return lambda lines: np.multiply(
        lines, single if lines.itemsize == 8 else factors, out=lines if in_place else None
    )


class Phase(LineStep):
    """Applies the phases over the whole spectrum, whatever the strip, and removes a digital filter's delay."""

    title, place, example = "phase", Place.SPECTRUM + 20, {"PH0": 30, "PH1": -10}
    always = True

    PHASE, PH0, PH1 = Proc.PHASE, Proc.PH0, Proc.PH1

    def is_on(self, proc: Proc) -> bool:
        return proc.mode != "series"

    def switch_off(self, proc: Proc) -> None:
        proc.update(Proc.defaults(*self.fields))

    def for_phasing(self, proc: Proc) -> None:
        self.switch_off(proc)

    def functions(self, proc: Proc) -> list[LineFunction]:
        (ph0, ph1), axis, transformed = proc.phases, proc.axis(), proc.mode != "spectrum"
        ph1 += 360 * proc.acqus.GRPDLY * transformed
        part = slice(axis.start, axis.start + axis.size)
        # The transform has just made the lines, so nothing else holds them.
        return [Built(_phasing, axis.whole, part, ph0, ph1, in_place=transformed)] if ph0 or ph1 else []


def check_hilbert(data: DataSet, proc: Proc, added: tuple[float, float]) -> None:
    """Warn if the phases need a Hilbert transform that is visibly approximate.

    A MAT assigned by hand gets the `added` ones. An imported spectrum gets all of PH0 and PH1 at each run.
    """
    if data.by_hand:
        spectrum = data.spectrum
        if not np.iscomplexobj(spectrum.values):
            axis, real = (
                spectrum.axes[proc.dim - 1],
                spectrum.values.swapaxes(spectrum.array_axis(proc.dim), -1),
            )
            zero_filled = proc.mode != "spectrum" and axis.whole >= 2 * proc.predicted_points()
            warn_if_approximate(real, axis.phase_factors(*added), axis.whole, zero_filled)
    elif proc.mode == "spectrum" and not (np.iscomplexobj(data.SER) and proc.dim == 1):
        axis, real = proc.axis(), data.SER.real.swapaxes(-proc.dim, -1)
        warn_if_approximate(real, axis.phase_factors(*proc.phases), axis.whole)


def rephase(spectrum: Spectrum, dim: int, ph0: float, ph1: float, workers: Workers) -> Spectrum:
    """Add phases (degrees) to a spectrum that no recipe describes; to a real one by Hilbert transform."""
    scale = spectrum.axes[dim - 1]
    factors = scale.phase_factors(ph0, ph1)

    def phased(lines: Array) -> Array:
        return lines * factors if np.iscomplexobj(lines) else (analytic_spectrum(lines) * factors).real

    values = workers.local.along(
        phased, spectrum.values, spectrum.array_axis(dim), scale.size, f"dimension {dim}"
    )
    return replace(spectrum, values=values)


@command(Phase, phasing.phase, off=False)
def phase(change: Change, ph0: float, ph1: float | None = None) -> None:
    """Set the phases PH0 and PH1, in degrees. To add to them, use phasend.

    Example: phase(30, -10)
    """
    check_phaseable(change.proc, change.data)
    change.set(PH0=ph0, PH1=ph1)
    check_hilbert(change.data, change.proc, (0, 0))


def _phasend_array(x: ArrayLike, ph0: float = 0.0, ph1: float = 0.0, *, axis: int = -1) -> Array:
    """Phase a spectrum. A real one gets its imaginary part by Hilbert transform, and comes back real.

    Example: phased = phasend(fft(wdwf2(fid), 512).real, 10, 0)
    """
    spectrum = as_array(x)
    if np.iscomplexobj(spectrum):
        return phasing.phase(spectrum, ph0, ph1, axis=axis)
    phased, real = phasing.phase(hft(spectrum, axis=axis), ph0, ph1, axis=axis), axis_last(spectrum, axis)
    warn_if_approximate(real, phasing.phase_factors(real.shape[-1], ph0, ph1))
    return phased.real.copy()


@command(Phase, _phasend_array, off=False, positional="dim")
def phasend(change: Change, ph0: float, ph1: float = 0.0) -> None:
    """Add phases, in degrees, to PH0 and PH1 of a processed spectrum.

    As in TopSpin, ph1 runs from the left edge of the whole spectrum, before any strip. With a FID the result
    is exact. Without one, or on a MAT assigned by hand, a Hilbert transform rebuilds the imaginary part, with
    a warning where that is visibly approximate.

    Example: phasend(5, 0)
    """
    data, proc = change.data, check_phaseable(change.proc, change.data)
    if proc.AUTOPHASE and data.status != "processed" and not data.by_hand:
        change.run()
    proc.PH0 += as_number(ph0, "ph0")
    proc.PH1 += as_number(ph1, "ph1")
    check_hilbert(data, proc, (ph0, ph1))
    if data.by_hand:
        change.finish_with(rephase(data.spectrum, proc.dim, ph0, ph1, change.workers))
