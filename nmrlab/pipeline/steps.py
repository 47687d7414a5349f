"""What the recipe of one dimension does to a block of lines.

A method that works on the FID, such as linear prediction, adds its field to PROC and its step to `fid_steps`.
One that works on the whole spectrum, such as a baseline correction, goes into `process.process`.
"""

from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.filters import solvent
from nmrlab.dsp.filters.smoothing import savgol
from nmrlab.dsp.transform import quadrature
from nmrlab.dsp.transform.fourier import alternating_signs, analytic_spectrum, weighted_transform
from nmrlab.dsp.transform.rearrange import mirror
from nmrlab.dsp.transform.windows import window
from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.pipeline.chain import Step, apply
from nmrlab.pipeline.hankel import modelling_steps, repair_steps
from nmrlab.pipeline.invivo import BY_HSVD, hsvd_steps
from nmrlab.pipeline.wavewat import solvent_of


def _recorded_to_series(proc: Proc) -> Step:
    """From the values in SER to a FID with positive frequencies at higher ppm."""
    mode, points = proc.mode, proc.time_points()
    signs = {"states-tppi": alternating_signs, "qseq": quadrature.sequential_signs}.get(mode)
    factors = None if signs is None else signs(points)

    def convert(lines: Array) -> Array:
        if mode in quadrature.PAIRED_MODES:
            lines = quadrature.pairs_to_complex(lines)
        elif mode in quadrature.REAL_MODES and proc.dim == 1:
            lines = quadrature.complex_to_pairs(lines)
        lines = lines[..., :points]
        return lines if factors is None else lines * factors

    return convert


def fid_steps(acqus: Acqus, proc: Proc) -> list[Step]:
    """The steps between the recorded FID and the window."""
    start = acqus.filter_points
    points = proc.complex_points() - start
    slow_components = []
    if proc.SMO == "smo":
        slow_components.append(solvent.polynomial_fit(points, proc.SMO_order))
    if proc.SMO == "sol":
        slow_components.append(solvent.moving_average(points, *proc.SOL))
    if proc.SMO == "wavewat":
        slow_components.append(solvent_of(acqus, proc, points))
    if proc.BC:
        slow_components.append(solvent.tail_mean(points, proc.BC))
    steps: list[Step] = [partial(solvent.subtract, slow=slow, start=start) for slow in slow_components]
    if proc.mode in quadrature.REAL_MODES and steps:
        return [partial(_filter_at_carrier, steps=steps)]
    return steps


def _filter_at_carrier(series: Array, steps: list[Step]) -> Array:
    """Filter TPPI data, whose carrier lies at a quarter of the sampling rate: one channel at a time."""
    signs = quadrature.sequential_signs(series.shape[-1])
    sequential = series * signs
    paired = sequential[..., : series.shape[-1] // 2 * 2]
    paired[...] = quadrature.complex_to_pairs(apply(steps, quadrature.pairs_to_complex(paired)))
    return sequential * signs


def _phases(proc: Proc, group_delay: float = 0.0) -> Array:
    """The phase factors of the points that the strip keeps."""
    ph0, ph1 = proc.phases
    return proc.axis().phase_factors(ph0, ph1 + 360 * group_delay)


def _transform(acqus: Acqus, proc: Proc, real_type: type[np.floating]) -> Step:
    """Window, first point, reversal, zero filling, transform, strip, digital filter and phase, fused."""
    points, size, kept = proc.predicted_points(), proc.full_size(), proc.kept()
    per_dwell = proc.samples_per_dwell
    weights = window(
        proc.WDWF,
        points,
        acqus.SW_h * per_dwell,
        lb=proc.LB,
        gb=proc.GB,
        ssb=proc.SSB,
        gw=proc.GW,
        beta=proc.BETA,
        sidelobe=proc.SIDELOBE,
        start=acqus.filter_points * per_dwell,
    )
    if proc.GIBBS and not acqus.GRPDLY:
        weights[0] *= proc.FCOR
    # Alternating signs put the carrier of a complex FID in the middle, and mirror a real one.
    if per_dwell == 1 or proc.REVERT:
        weights *= alternating_signs(points)
    conjugate = proc.REVERT and per_dwell == 1
    phases = _phases(proc, acqus.GRPDLY).astype(np.result_type(real_type, np.complex64))
    phased = bool((phases != 1).any())

    def transform(fid: Array) -> Array:
        spectrum = weighted_transform(fid.conj() if conjugate else fid, weights, size * per_dwell)[..., kept]
        if phased:
            spectrum *= phases
        return spectrum

    return transform


def _finished_steps(proc: Proc, imaginary: bool) -> list[Step]:
    """For a dimension that was imported as a spectrum."""
    if names := proc.changed("TDeff", "SMO", "BC", "WDWF", "ZF", *BY_HSVD, "LPB", "CADZOW", "HSVD2", "LP"):
        raise ParameterError(
            f"PROC({proc.dim}).{names[0]} needs a FID, but this data set was read as a finished spectrum. "
            f"Set it back to {Proc.fields[names[0]].default!r}, or read the raw data."
        )
    kept, phases = proc.kept(), _phases(proc)
    phased = bool((phases != 1).any())
    steps: list[Step] = []
    if phased or imaginary:
        steps.append(lambda lines: lines if np.iscomplexobj(lines) else analytic_spectrum(lines))
    if proc.REVERT:
        steps.append(mirror)
    steps.append(lambda lines: lines[..., kept] * phases if phased else lines[..., kept])
    return steps


def measured_steps(acqus: Acqus, proc: Proc) -> list[Step]:
    """From the values in SER to a FID that is repaired and free of solvent, but not yet modelled."""
    return [
        _recorded_to_series(proc),
        *hsvd_steps(acqus, proc).values(),
        *repair_steps(acqus, proc, acqus.filter_points),
        *fid_steps(acqus, proc),
    ]


def dimension_steps(acqus: Acqus, proc: Proc, real_type: type[np.floating], imaginary: bool) -> list[Step]:
    """All steps of one dimension. The result is complex, unless `imaginary` is false and it is a spectrum."""
    smoothing: list[Step] = [lambda lines: savgol(lines, *proc.SAVGOL)] if proc.SAVGOL[0] else []
    if proc.mode == "spectrum":
        return [*_finished_steps(proc, imaginary), *smoothing]
    if acqus.filter_points * proc.samples_per_dwell >= proc.time_points():
        raise ParameterError(
            f"Dimension {proc.dim} uses {proc.time_points()} points, and the digital filter alone takes "
            f"{acqus.filter_points}. Raise ZF or TDeff."
        )
    return [
        *measured_steps(acqus, proc),
        *modelling_steps(acqus, proc, acqus.filter_points),
        _transform(acqus, proc, real_type),
        *smoothing,
    ]
