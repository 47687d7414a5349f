"""The filters for solvent on the carrier: polynomial, convolution and wavelets, and for an offset."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from nmrlab.dsp.checks import (
    Array,
    as_number,
)
from nmrlab.dsp.filters import solvent
from nmrlab.dsp.filters.solvent import KERNEL_SHAPES, MAX_POLYNOMIAL_ORDER, SlowComponent
from nmrlab.dsp.transform import quadrature
from nmrlab.dsp.wavelets import wavewat as water
from nmrlab.dsp.wavelets.filters import as_family, low_pass
from nmrlab.dsp.wavelets.wavewat import Wavewat
from nmrlab.errors import ParameterError
from nmrlab.model.fields import (
    SIZE,
    Field,
    choice,
    integer,
    number,
    options,
    or_word,
    record,
)
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import Built
from nmrlab.pipeline.command import Change, command, overridden
from nmrlab.pipeline.declaration import (
    LineFunction,
    LineStep,
)

_TOPIC = "Solvent, baseline and noise"


def _filter(start: int, is_real: bool, make: Callable[..., SlowComponent], *args: Any) -> LineFunction:
    subtract = partial(solvent.subtract, slow=make(*args), start=start)

    def at_carrier(series: Array) -> Array:
        """TPPI data have their carrier at a quarter of the sampling rate: filter one channel at a time."""
        signs = quadrature.sequential_signs(series.shape[-1])
        sequential = series * signs
        paired = sequential[..., : series.shape[-1] // 2 * 2]
        paired[...] = quadrature.complex_to_pairs(subtract(quadrature.pairs_to_complex(paired)))
        return sequential * signs

    return at_carrier if is_real else subtract


def _subtracting(proc: Proc, make: Callable[..., SlowComponent], *args: Any) -> LineFunction:
    """What subtracts make(points, ...) from the points that follow the digital filter's."""
    start = proc.acqus.filter_points
    return Built(_filter, start, proc.samples_per_dwell == 2, make, proc.complex_points() - start, *args)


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


def _notch(
    points: int, settings: Wavewat, width: float, sw: float, centre: float, is_real: bool
) -> SlowComponent:
    """WAVEWAT's solvent. `width` and `sw` are in Hz, and `centre` is in sweep widths."""
    if width:
        name = f"The width of wavewat's notch in Hz, for {points} points and ZF = {settings.ZF},"
        width = as_number(width, name, sw / settings.period(points), sw / 2)
        on_carrier = water.invariant_approximation(points, settings, width / sw)
    else:
        on_carrier = water.approximation(points, settings)
    if not centre:
        return on_carrier
    rotation = np.exp(2j * np.pi * centre * np.arange(points))
    # The channels of TPPI and QSEQ are sampled in turn, which gives a line an image across the carrier.
    image = 1j * math.tan(math.pi * centre / 2) * is_real

    def off_carrier(x: Array) -> Array:
        line = on_carrier(x * rotation.conj().astype(x.dtype)) * rotation.astype(x.dtype)
        return line + image * line.conj() if image else line

    return off_carrier


class Solvent(LineStep):
    """Subtracts a polynomial (Callaghan et al. 1984), a moving average (Marion, Ikura and Bax 1989) or wavelets."""

    title, place, example = "solvent filter", Place.REPAIR + 20, {"SMO": "smo"}
    usual = {"SMO": "sol"}

    SMO = Field(
        choice(
            "none",
            "smo",
            "sol",
            "wavewat",
            aliases={0: "none", 1: "smo", 2: "sol", 3: "wavewat", "qpol": "smo", "qfil": "sol"},
        ),
        "none",
        "Solvent filter: polynomial, convolution or wavelets",
    )
    SMO_order = Field(
        integer(0, MAX_POLYNOMIAL_ORDER), 7, "Degree of smo's polynomial", when=lambda proc: proc.SMO == "smo"
    )
    SOL = Field(
        record(
            half_width=integer(1),
            span=integer(1),
            shape=choice(*KERNEL_SHAPES, aliases={0: "gauss", 1: "sine"}),
        ),
        (32, 32, "gauss"),
        "Kernel of sol (gauss or sine) and span of its end slopes",
        "points",
        when=lambda proc: proc.SMO == "sol",
    )
    WW = Field(
        options(Wavewat._fields, water.as_wavewat),
        tuple(Wavewat()),
        "Zero filling factor, level, wavelet and mirror image of wavewat",
        when=lambda proc: proc.SMO == "wavewat",
    )
    WW_width = Field(
        number(0),
        0.0,
        "Full width of wavewat's notch; 0 = from M in WW",
        "Hz",
        when=lambda proc: proc.SMO == "wavewat",
    )
    WW_centre = Field(
        or_word("carrier", number()),
        "carrier",
        "Centre of wavewat's notch",
        "ppm",
        shifts=True,
        when=lambda proc: proc.SMO == "wavewat",
    )

    def on_lines(self, proc: Proc) -> LineFunction:
        if proc.SMO == "smo":
            return _subtracting(proc, solvent.polynomial_fit, proc.SMO_order)
        if proc.SMO == "sol":
            return _subtracting(proc, solvent.moving_average, *proc.SOL)
        notch = (proc.WW_width, proc.acqus.SW_h, _centre(proc), proc.samples_per_dwell == 2)
        return _subtracting(proc, _notch, Wavewat(*proc.WW), *notch)

    def memory(self, procs: Sequence[Proc], itemsize: int) -> Iterator[tuple[int, str]]:
        for proc in procs:
            if proc.SMO == "wavewat" and not proc.WW_width:
                settings = Wavewat(*proc.WW)
                spacing = settings.period(max(proc.complex_points(), 1)) >> settings.M
                taps = len(low_pass(settings.QMF_type, settings.QMF_par))
                yield 3 * 8 * taps * spacing, f"ZF in PROC({proc.dim}).WW, or raise its M"


class Offset(LineStep):
    """Subtracts the mean of the last points."""

    title, place, example = "offset", Place.REPAIR + 30, {"BC": 4}

    BC = Field(SIZE, 0, "Subtract the mean of this many last points; 0 = off", "points")

    def on_lines(self, proc: Proc) -> LineFunction:
        return _subtracting(proc, solvent.tail_mean, proc.BC)


def _end(method: str, proc: Proc) -> None:
    if method == proc.SMO:
        proc.SMO = "none"


@command(Solvent, solvent.smo, topic=_TOPIC, off=partial(_end, "smo"))
def smo(change: Change, order: int | None = None) -> None:
    """Remove solvent on the carrier with a polynomial filter (SMO = "smo", SMO_order).

    Example: smo(5)
    """
    change.set(SMO="smo", SMO_order=order)


@command(Solvent, solvent.sol, topic=_TOPIC, off=partial(_end, "sol"))
def sol(
    change: Change, half_width: int | None = None, span: int | None = None, shape: str | None = None
) -> None:
    """Remove solvent on the carrier with a convolution filter (SMO = "sol", SOL).

    Example: sol(16)
    """
    change.set(
        SMO="sol", SOL=overridden(change.proc.SOL, half_width, half_width if span is None else span, shape)
    )


@command(Solvent, water.wavewat, topic=_TOPIC, off=partial(_end, "wavewat"))
def wavewat(
    change: Change,
    ZF: int | None = None,
    M: int | None = None,
    QMF_type: str | None = None,
    QMF_par: int | None = None,
    MI: int | None = None,
    *,
    width: float | None = None,
    centre: float | str | None = None,
) -> None:
    """Remove solvent with the WAVEWAT filter (SMO = "wavewat", WW, WW_width, WW_centre).

    Each step up in M doubles the notch. Instead of M, `width` gives its full width in Hz, and also spares a
    strong line on the edge of the notch its images. `centre` moves the notch from the "carrier" to a shift in
    ppm. The digital filter's points are skipped.

    Example: wavewat(width=150, centre=4.75)
    """
    if M is not None and width is not None:
        raise ParameterError("M and width both set the width of the notch. Give one of them.")
    old: Any = Wavewat(*change.proc.WW)
    if QMF_type is not None and as_family(QMF_type, "QMF_type") != old.QMF_type:
        old = old._replace(QMF_par=None)
    settings = overridden(old, ZF, M, QMF_type, QMF_par, MI)
    change.set(SMO="wavewat", WW=settings, WW_width=width if M is None else 0, WW_centre=centre)
