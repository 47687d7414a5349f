"""A spectrum for print: small type, a set size and region, and no more ink than it needs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator
from matplotlib.transforms import Bbox, TransformedBbox

from nmrlab.dsp.checks import Array
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp
from nmrlab.ui.spectrum.results import INTEGRAL_POINTS, SHIFT_POINTS, Shifts
from nmrlab.ui.spectrum.view import Context, SpectrumView
from nmrlab.ui.toolkit.display import new_figure

_FONT_POINTS = 8
_MARGIN = 0.06  # of the range of the results, to each side


def _about_results(data: DataSet) -> Array | None:
    """The region that holds the results. Along a line, peaks count only if there are no others, as many are tiny."""
    ndim = len(data.spectrum.frequencies)
    regions = [key for key in ("INTEGRALS", "MULTIPLETS") if key in data.tables]
    found = [
        np.reshape(table[name], (-1, ndim))
        for key in (regions if regions and ndim == 1 else [*regions, "PEAK"])
        if (table := data.tables.get(key)) is not None
        for name in ("high", "low", "ppm")
        if name in table.columns and table[name].size == len(table) * ndim
    ]
    if not sum(map(len, found)):
        return None
    ppm, axes = np.concatenate(found), [axis for axis in data.spectrum.axes if axis.unit == "ppm"]
    margin = np.maximum(_MARGIN * np.ptp(ppm, axis=0), [0.01 * axis.width / axis.frequency for axis in axes])
    high = np.minimum(ppm.max(axis=0) + margin, [axis.first for axis in axes])
    return np.column_stack([high, np.maximum(ppm.min(axis=0) - margin, [axis.last for axis in axes])])


def _fit_height(view: SpectrumView, scale: float, below: float, above: float) -> None:
    """Fill the plot with what is in view, but for some points below and above. `scale` may cut tall lines."""
    (low, high), whole = view.heights_in_view(), view.plane.top / scale
    if scale > 1:
        low, high = max(low, -whole), min(high, whole)
    elif scale < 1:
        low, high = low / scale, high / scale
    points = view.plot.bbox.height * 72 / view.plot.figure.dpi
    per_point = (high - low or 1) / max(points - below - above, 10)
    view.plot.set_ylim(low - below * per_point, low + (points - below) * per_point)
    free = TransformedBbox(Bbox([(0, 0), (1, 1 - (above - 1) / points)]), view.plot.transAxes)
    for line in (*view.plot.lines, *view.plot.collections):
        line.set_clip_box(free)


def draw_for_print(
    plot: Axes, data: DataSet, context: Context, disp: Disp, region: Array | None
) -> SpectrumView:
    """Draw as `disp` says, in a plot of a figure with a layout engine. `region` is (dimension, 2) in ppm."""
    view, is_line, shown = SpectrumView(plot), len(data.spectrum.axes) == 1, disp.copy()
    if is_line:
        shown.update({"SHOWPEAKS": False} | ({} if disp.changed("Color") else {"Color": ("k", "k")}))
    view.show(data, context.series, shown, context.before)
    if region is None and not (disp.xlim or disp.ylim):
        region = _about_results(data)
    if region is not None:
        x, y, _ = view.on_screen(region.T)
        view.zoom(
            (view.limits[0] if x is None else x, view.limits[1] if y is None or view.kind == "stack" else y)
        )
    stale_peaks = is_line and disp.SHOWPEAKS and data.PEAK is not None and data.PEAK.stale
    remarks = view.title.removeprefix(disp.ttext or data.NAME) + " [stale: peaks]" * stale_peaks
    plot.set_title(
        (disp.ttext + remarks).strip(), fontsize=_FONT_POINTS, parse_math=False, pad=view.title_pad
    )
    plot.tick_params(which="both", labelsize=_FONT_POINTS - 1, width=0.6)
    for side, ruler in zip((plot.xaxis, plot.yaxis), view.rulers, strict=False):
        side.label.set_fontsize(_FONT_POINTS)
        if ruler.step < 0:
            side.set_minor_locator(AutoMinorLocator())
    plot.spines[:].set_linewidth(0.6)
    if is_line:
        plot.spines[["left", "right", "top"]].set_visible(False)
        plot.yaxis.set_visible(False)
        above = 3 + 10 * min(len(data.tables.get("DISTANCES", ())), 2)
        if disp.SHOWPEAKS and (peaks := data.PEAK) is not None and len(peaks):
            ppm = np.reshape(peaks.ppm, -1)
            shifts = ppm * data.axis(1).frequency if disp.in_hertz(1) else ppm
            digits = 3 if data.axis(1).nucleus == "1H" and not disp.in_hertz(1) else 1
            names = peaks.label if disp.SHOWLABELS else [""] * len(ppm)
            texts = [str(name) or f"{shift:z.{digits}f}" for name, shift in zip(names, shifts, strict=True)]
            Shifts(plot, ppm, peaks.height, texts, peaks.stale)
            above += SHIFT_POINTS
        if not disp.ylim or region is not None:
            plot.figure.get_layout_engine().execute(plot.figure)  # type: ignore[union-attr, arg-type]
            _fit_height(view, disp.SCALE, 3 + INTEGRAL_POINTS * view.has_integrals, above)
    return view


def publication_figure(
    data: DataSet, context: Context, disp: Disp, region: Array | None, inches: tuple[float, float]
) -> Figure:
    figure = new_figure(data.NAME, figsize=inches, dpi=150, layout="constrained")
    draw_for_print(figure.add_subplot(), data, context, disp, region)
    return figure
