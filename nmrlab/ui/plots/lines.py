"""The figure of fitted lines: data, lines, their sum and the residual."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.analysis.peaklist import names
from nmrlab.dsp.checks import Array
from nmrlab.model.dataset import DataSet
from nmrlab.ui.spectrum.artists import Labels, Trace
from nmrlab.ui.spectrum.fit import POOR_COLOUR, RESIDUAL_COLOUR, SUM_COLOUR, DrawnFit, SingleLines
from nmrlab.ui.spectrum.plane import Ruler, axis_label
from nmrlab.ui.spectrum.view import SpectrumView
from nmrlab.ui.toolkit.display import new_figure


def _ends(values: Array) -> tuple[float, float]:
    low, high = min(np.nanmin(values, initial=0), 0), np.nanmax(values, initial=0)
    margin = 0.08 * (high - low) or 1
    return low - margin, high + margin


def _traces(figure: Figure, fit: DrawnFit, region: Array, step: int) -> None:
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    axis, table = fit.axes[0], fit.table
    ruler, points = Ruler.of(axis), axis.between(*region[0]) or slice(None)
    handles = [
        Trace(top, ruler, fit.data[step], color="k", linewidth=0.5, label="data", zorder=3),
        SingleLines(top, fit, step, 0.7),
        Trace(top, ruler, fit.total[step], color=SUM_COLOUR, linewidth=1.4, label="sum"),
    ]
    if table.poor.any():
        handles += top.plot([], [], color=POOR_COLOUR, linewidth=0.7, label="poor fit")
    top.legend(handles=handles, fontsize="small")
    tops = np.column_stack([table.ppm[:, 0], fit.data[step, [ruler.nearest(ppm) for ppm in table.ppm[:, 0]]]])
    Labels(top, tops, names(table).tolist(), top.transData)
    bottom.axhline(0, color="0.8", linewidth=0.6)
    Trace(bottom, ruler, fit.residual[step], color=RESIDUAL_COLOUR, linewidth=0.7, label="residual")
    top.set(xlim=tuple(region[0]), ylim=_ends(fit.data[step, points]), ylabel="intensity")
    bottom.set(xlabel=axis_label(axis), ylim=_ends(fit.residual[step, points]), ylabel="residual")
    figure.align_ylabels()


def _contours(figure: Figure, data: DataSet, region: Array, step: int) -> None:
    """Two planes on the same levels."""
    plots = figure.subplots(1, 2, sharex=True, sharey=True)
    dims = "".join(str(dim) for dim, axis in enumerate(data.spectrum.axes, 1) if axis.unit == "ppm")
    for plot, shown, title in zip(plots, ("sum", "residual"), ("data and sum", "residual"), strict=True):
        disp = data.DISP.copy()
        disp.update(
            {"AXES": dims, "PLANE": step + 1, "PLOTTYPE": "contour", "SHOWFIT": shown, "SHOWPEAKS": False}
        )
        disp.update({"xlim": tuple(region[0]), "ylim": tuple(region[1]), "TRACE": (), "PROJECTIONS": False})
        SpectrumView(plot).show(data, disp=disp)
        plot.set_title(title)


def lines_figure(data: DataSet, fit: DrawnFit, region: Array | None, step: int) -> Figure:
    """Of one step of a series, within a region (dimension, high and low ppm) or else about all lines."""
    figure = new_figure("fitlines", figsize=(11, 6.5), layout="constrained")
    if region is None:
        margins = 6 * np.median(fit.table.width, axis=0) / [axis.frequency for axis in fit.axes]
        margins = np.maximum(margins, [-10 * axis.step for axis in fit.axes])
        margins += 0.02 * np.ptp(fit.table.ppm, axis=0)
        high = np.minimum(fit.table.ppm.max(axis=0) + margins, [axis.first for axis in fit.axes])
        region = np.column_stack(
            [high, np.maximum(fit.table.ppm.min(axis=0) - margins, [axis.last for axis in fit.axes])]
        )
    if len(fit.axes) == 1:
        _traces(figure, fit, region, step)
    else:
        _contours(figure, data, region, step)
    row = f", step {step + 1} of {len(fit.data)}" * (len(fit.data) > 1)
    figure.suptitle(data.NAME + row + " [the fit is stale]" * fit.table.stale, parse_math=False)
    return figure
