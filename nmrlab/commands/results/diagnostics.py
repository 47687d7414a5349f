"""What the baseline correction and the wavelet methods see in a data set."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.commands.calling import also_on_arrays
from nmrlab.commands.current import storage, target
from nmrlab.commands.recipe import processed
from nmrlab.dsp.baseline import correct
from nmrlab.dsp.checks import Array, as_array, as_integer, as_word
from nmrlab.dsp.wavelets.transform import multiresolution, scales
from nmrlab.model.dataset import DataSet
from nmrlab.pipeline.blocks import cut
from nmrlab.pipeline.command import spectral

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["chi2_flatt", "mraplot"]

_LEVELS_SHOWN = 7


@also_on_arrays(correct.chi2_flatt)
def chi2_flatt(n: int | None = None, *, dim: int = 1, data: DataSet | None = None) -> Array:
    """FLATT's measure of signal: how far MAT is from a straight line over the 2n + 1 points about each point.

    The result is the mean squared deviation, shaped like MAT. Nothing is changed.

    Example: chi2 = chi2_flatt()
    """
    data = processed(target(data))
    proc = spectral(data, dim)
    values, axis = data.spectrum.values.real, data.spectrum.array_axis(proc.dim)
    chi2 = storage().empty(values.shape, float)
    for block in cut(values.shape, axis, values.shape[axis], {}):
        chi2[block] = correct.chi2_flatt(values[block], proc.FLATT[0] if n is None else n, axis=axis)
    return chi2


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
