"""The levels of a multiresolution analysis, one above the other."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.dsp.checks import Array
from nmrlab.dsp.wavelets.transform import scales
from nmrlab.ui.toolkit.display import new_figure, plain


def levels_figure(levels: Array, scale: Array | None = None, unit: str = "point", title: str = "") -> Figure:
    """`levels` holds the approximation, then the details from coarse to fine. Each panel has its own scale."""
    finest = scales(levels.shape[1])
    coarsest = finest + 1 - len(levels)
    names = ["data", f"below {coarsest}", *(f"level {level}" for level in range(coarsest, finest))]
    scale = np.arange(1, levels.shape[1] + 1) if scale is None else scale
    figure = new_figure("mraplot", figsize=(8, 1.2 + 0.7 * len(names)), layout="constrained")
    plots = figure.subplots(len(names), sharex=True)
    for index, (plot, name, line) in enumerate(zip(plots, names, [levels.sum(0), *levels], strict=True)):
        plot.plot(scale, line, linewidth=0.6, color=("black", "tab:red", "tab:blue")[min(index, 2)])
        plot.set_ylabel(name, rotation=0, horizontalalignment="right", verticalalignment="center")
        plot.yaxis.set_major_formatter("{x:.4g}")
        plot.tick_params(
            axis="y", labelsize="x-small", left=False, labelleft=False, right=True, labelright=True
        )
    plots[0].set_title(plain(title))
    plots[-1].set(xlabel=unit, xlim=(scale[0], scale[-1]))
    return figure
