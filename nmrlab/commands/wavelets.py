"""The wavelet methods: WAVEWAT, denoising and the plot of levels."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.commands.calling import also_on_arrays, recorded
from nmrlab.commands.current import target
from nmrlab.commands.recipe import Dims, changing, chosen_dims, overridden, processed, set_given, spectral
from nmrlab.commands.switching import with_off
from nmrlab.dsp.checks import Array, as_array, as_integer, as_word
from nmrlab.dsp.wavelets import shrinkage
from nmrlab.dsp.wavelets import wavewat as water
from nmrlab.dsp.wavelets.filters import as_family
from nmrlab.dsp.wavelets.transform import multiresolution, scales
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["denoise", "mraplot", "wavewat"]


_LEVELS_SHOWN = 7


@recorded
@also_on_arrays(water.wavewat)
@with_off("SMO", only="wavewat")
def wavewat(
    ZF: int | None = None,
    M: int | None = None,
    QMF_type: str | None = None,
    QMF_par: int | None = None,
    MI: int | None = None,
    *,
    width: float | None = None,
    centre: float | str | None = None,
    dim: int = 1,
    data: DataSet | None = None,
) -> DataSet:
    """Remove solvent with the WAVEWAT filter (SMO = "wavewat", WW, WW_width, WW_centre).

    Each step up in M doubles the notch. Instead of M, `width` gives its full width in Hz, and also spares a
    strong line on the edge of the notch its images. `centre` moves the notch from the "carrier" to a shift in
    ppm. The digital filter's points are skipped.

    Example: wavewat(width=150, centre=4.75)
    """
    if M is not None and width is not None:
        raise ParameterError("M and width both set the width of the notch. Give one of them.")
    data = target(data)
    proc = spectral(data, dim)
    options = {"ZF": ZF, "M": M, "QMF_type": QMF_type, "QMF_par": QMF_par, "MI": MI}
    old: Any = water.Wavewat(*proc.WW)
    if QMF_type is not None and as_family(QMF_type, "QMF_type") != old.QMF_type:
        old = old._replace(QMF_par=None)
    with changing(data, proc, "wavewat", **options, width=width, centre=centre):
        set_given(
            proc,
            SMO="wavewat",
            WW=overridden(old, *options.values()),
            WW_width=width if M is None else 0,
            WW_centre=centre,
        )
    return data


@recorded
@also_on_arrays(shrinkage.denoise)
def denoise(
    qmf_type: str | None = None,
    par: int | None = None,
    thr_type: str | None = None,
    L: int | str | None = None,
    normalize: bool | str | None = None,
    WT_type: str | None = None,
    thr: float | str | None = None,
    *,
    dim: Dims = None,
    data: DataSet | None = None,
) -> DataSet:
    """Denoise by wavelet shrinkage (DENOISE), over all dimensions or only over `dim`; denoise("off") stops it.

    It lowers or erases weak peaks, and what is left of the noise no longer tells the errors.

    qmf_type, par: Haar, Beylkin, Coiflet 1-5, Daubechies 4-20 (default: 4), Symmlet 4-10 or Vaidyanathan.
    thr_type: hard (default), soft, SURE, Hybrid, MinMax or MAD.
    L: 2**L coefficients of each dimension are left alone; "auto" goes by the size.
    normalize: measure the noise on all "levels" (True, default), on the "finest" alone, or "none" (False).
    WT_type: translation-"invariant" (default) or "periodized".
    thr: for hard and soft, "auto", "universal" or a number, in standard deviations of the noise.

    Example: denoise(thr=4)
    """
    data = target(data)
    procs = chosen_dims(data, dim)
    options = (qmf_type, par, thr_type, L, normalize, WT_type, thr)
    given = dict(zip(shrinkage.Shrinkage._fields, options, strict=True))
    setting: object = "off"
    if str(qmf_type).lower() != "off":
        in_use = next((proc.DENOISE for proc in (*procs, *data.PROC) if proc.DENOISE != "off"), ())
        base = shrinkage.Shrinkage(*in_use)
        setting = shrinkage.as_shrinkage(base._replace(thr="auto") if thr_type is not None else base, **given)
    with changing(data, procs, "denoise", **given):
        for proc in procs if setting == "off" else data.PROC:
            proc.DENOISE = setting if any(proc is chosen for chosen in procs) else "off"
    return data


def _show_levels(line: Array, L: int | None, qmf_type: str, par: int | None, **labels: Any) -> "Figure":
    from nmrlab.ui.plots.multiresolution import levels_figure
    from nmrlab.ui.toolkit.display import show

    coarsest = max(scales(line.size) - _LEVELS_SHOWN, 0) if L is None else L
    return show(levels_figure(multiresolution(line.real, coarsest, qmf_type, par), **labels))


def _mraplot_array(
    x: ArrayLike, L: int | None = None, qmf_type: str = "Symmlet", par: int | None = None
) -> "Figure":
    """The same for one line of points.

    Example: mraplot(fid, 3, "Daubechies", 4)
    """
    return _show_levels(as_array(x), L, qmf_type, par)


@also_on_arrays(_mraplot_array)
def mraplot(
    of: str = "fid",
    L: int | None = None,
    qmf_type: str = "Symmlet",
    par: int | None = None,
    *,
    row: int | None = None,
    data: DataSet | None = None,
) -> "Figure":
    """Plot the multiresolution levels, from L up, of the real part of a "fid" or a "spectrum".

    `row` counts the lines along dimension 1, from 1. The default is the first FID, or the spectrum's row with
    the tallest peak. Returns the figure.

    Example: mraplot("spectrum", 4)
    """
    data = target(data)
    if as_word(of, "of", ("fid", "spectrum")) == "fid" and data.PROC(1).mode != "spectrum":
        acqus, lines, index = data.ACQUS(1), data.SER, 0
        lines = lines[..., acqus.filter_points :]
        scale, unit = np.arange(lines.shape[-1]) / acqus.SW_h, "time (s)"
    else:
        spectrum = processed(data).spectrum
        lines = np.moveaxis(spectrum.values.real, spectrum.array_axis(1), -1)
        index = int(np.maximum(lines.max(-1), -lines.min(-1)).argmax())
        scale, unit = spectrum.axes[0].values, spectrum.axes[0].unit
    count = lines.size // lines.shape[-1]
    index = index if row is None else as_integer(row, "row", 1, count) - 1
    title = data.NAME if count == 1 else f"{data.NAME}, row {index + 1}"
    line = lines[np.unravel_index(index, lines.shape[:-1])]
    return _show_levels(line, L, qmf_type, par, scale=scale, unit=unit, title=title)
