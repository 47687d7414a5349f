"""Plots of singular values and of fitted lines."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nmrlab.dsp.checks import Array
from nmrlab.dsp.hankel.fit import Fit
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform.fourier import fft
from nmrlab.ui.toolkit.display import new_figure, plain

_FEWEST_SHOWN = 60
_FEWEST_POINTS = 2048


class Panel(NamedTuple):
    """Singular values, and the rank that each named rule gives."""

    title: str
    values: Array
    cuts: Mapping[str, int]


def draw_singular_values(upper: Axes, lower: Axes, panel: Panel) -> None:
    """The values above, and the steps between them below. The first cut's signals are circled."""
    values, number = panel.values, np.arange(1, len(panel.values) + 1)
    rank = next(iter(panel.cuts.values()))
    upper.plot(number, values, ".", color="black", markersize=4)
    upper.plot(number[:rank], values[:rank], "o", color="C0", fillstyle="none")
    lower.plot(number[:-1] + 0.5, -np.diff(values), ".-", color="black", markersize=3, linewidth=0.5)
    for index, (name, cut) in enumerate(panel.cuts.items()):
        for plot in (upper, lower):
            plot.axvline(cut + 0.5, color=f"C{index}", linestyle="-:"[index], label=f"{name}: {cut}")
    shown = min(len(values), max(_FEWEST_SHOWN, 2 * max(panel.cuts.values())))
    for plot, heights in ((upper, values[:shown]), (lower, -np.diff(values[:shown]))):
        if (heights > 0).any():
            plot.set(yscale="log", ylim=(heights[heights > 0].min() / 2, heights.max() * 2))
        plot.set_xlim(0, shown + 1)
    upper.set(title=plain(panel.title), ylabel="singular value")
    lower.set(xlabel=f"number, of {len(values)}", ylabel="difference")
    upper.legend(title="signals", loc="upper right")


def singular_figure(panels: Sequence[Panel]) -> Figure:
    figure = new_figure("svplot", figsize=(2 + 4.5 * len(panels), 5.5), layout="constrained")
    plots = figure.subplots(2, len(panels), sharex="col", squeeze=False, height_ratios=(2, 1))
    for (upper, lower), panel in zip(plots.T, panels, strict=True):
        draw_singular_values(upper, lower, panel)
    return figure


def absorption(fids: Array, sw: float, start: float = 0.0) -> tuple[Array, Array]:
    """Frequencies in Hz, and the real spectra of FIDs whose first point lies `start` dwell times late."""
    size = max(_FEWEST_POINTS, 2 * fids.shape[-1])
    turns = 0.5 - np.arange(size) / size
    weighted = np.concatenate([fids[..., :1] * np.clip(0.5 + start, 0, 1), fids[..., 1:]], -1)
    return turns * sw, (fft(weighted, size) * np.exp(-2j * np.pi * turns * start)).real


def fit_figure(fit: Fit, scale: Scale | None, name: str) -> Figure:
    """Data and fit, the components and the residual, one above the other."""
    hz, (data, model) = absorption(np.stack([fit.data, fit.fid()]), fit.sw, fit.start)
    x = hz if scale is None else scale.ppm(hz)
    figure = new_figure("hsvd", figsize=(9, 6.5), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(3, 3, 1.5))
    top.plot(x, data, color="0.55", linewidth=0.8, label="data")
    top.plot(x, model, color="tab:red", linewidth=0.7, label="fit")
    for line, growing in zip(fit.components(), fit.growing, strict=True):
        middle.plot(x, absorption(line, fit.sw, fit.start)[1], ":" if growing else "-", linewidth=0.7)
    bottom.plot(x, data - model, color="black", linewidth=0.5)
    top.set_title(plain(f"{len(fit)} lines of {name} ({fit.method})"))
    top.legend(loc="upper right")
    middle.set_ylabel("components")
    bottom.set(xlabel="Hz" if scale is None else "ppm", ylabel="residual", xlim=(x[0], x[-1]))
    return figure
