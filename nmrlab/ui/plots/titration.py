"""The figure of a titration or a screen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from nmrlab.analysis.binding import Concentrations
from nmrlab.analysis.fitting import fit_line
from nmrlab.analysis.peaklist import names
from nmrlab.analysis.surface import Surface
from nmrlab.analysis.titration import Titration
from nmrlab.dsp.checks import Array
from nmrlab.ui.spectrum.plane import axis_label
from nmrlab.ui.toolkit.display import new_figure
from nmrlab.ui.toolkit.labels import label_bars, short

_CURVES = 8
_MOST_OVERLAID = 16
_BESIDE: dict[str, Any] = {"fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1)}
_MARGIN = np.array([0.15, 1.2])  # ppm around the tracks, along x and y


def _draw_spectrum(plot: Axes, surface: Surface, limits: Array, level: float, colour: Array) -> None:
    corners = np.sort([surface.nearest(np.resize(ends, len(surface.axes))) for ends in limits.T], axis=0)
    box = tuple(slice(first, last + 1) for first, last in corners.T[:2])
    values, scales = (
        surface.values[box],
        [axis.values[part] for axis, part in zip(surface.axes, box, strict=False)],
    )
    if values.ndim == 1:
        plot.plot(scales[0], values, color=colour, linewidth=0.6)
        return
    values = np.maximum(values.max(axis=2), -values.min(axis=2)) if values.ndim == 3 else abs(values)
    if min(values.shape) > 1 and values.max() > level:
        plot.contour(*scales, values.T, [level], colors=[colour], linewidths=0.6)


def _draw_overlay(
    plot: Axes, result: Titration, surfaces: Sequence[Surface], rows: list[int], zoom: bool
) -> None:
    tracks, axes = result.tracks, surfaces[0].axes
    places = tracks.ppm[rows if zoom else slice(None), :, :2].reshape(-1, min(2, len(axes)))
    margin = _MARGIN[: places.shape[1]]
    limits = np.column_stack([np.nanmax(places, axis=0) + margin, np.nanmin(places, axis=0) - margin])
    shown = np.arange(len(surfaces))
    if "score" in result.columns:  # the reference and the best hits
        shown = np.array([0, *(tracks.exp.index(exp) for exp in result.exp[:3])])
    shown = shown[np.unique(np.linspace(0, len(shown) - 1, _MOST_OVERLAID).round().astype(int))]
    colours = colormaps["viridis"].resampled(len(shown))
    heights = np.nan_to_num(abs(tracks.height[rows if zoom else slice(None)]))
    for number, index in enumerate(shown):
        level = max(4 * surfaces[index].noise, 0.35 * float(np.median(heights[:, index])))
        _draw_spectrum(plot, surfaces[index], limits, level, np.array(colours(number)))
    x, y = tracks.ppm[..., 0], tracks.ppm[..., 1] if len(axes) > 1 else tracks.height
    doubtful = result.doubt != "" if "doubt" in result.columns else np.zeros(len(tracks), bool)
    for row in range(len(tracks)):
        seen = shown[np.isfinite(x[row, shown])]
        if "score" in result.columns:  # each hit is compared with the reference alone
            seen = np.column_stack([np.zeros_like(seen), seen]).ravel()
        colour = "tab:red" if doubtful[row] else "black"
        plot.plot(
            x[row, seen], y[row, seen], ".-", color=colour, linewidth=0.7, markersize=3 if zoom else 1.5
        )
    for row in rows:
        side = -1 if (x[row] - x[row, 0])[np.isfinite(x[row])].sum() < 0 else 1  # away from the track
        plot.annotate(
            short(names(tracks)[row]),
            (x[row, 0], y[row, 0]),
            (5 * side, 4),
            textcoords="offset points",
            fontsize="small",
            ha="left" if side > 0 else "right",
        )
    plot.set(
        xlim=limits[0],
        xlabel=axis_label(axes[0]),
        title="Tracks; doubtful ones in red" if doubtful.any() else "Tracks",
    )
    plot.set(
        **({"ylim": limits[1], "ylabel": axis_label(axes[1])} if len(axes) > 1 else {"ylabel": "intensity"})
    )
    scale = ScalarMappable(BoundaryNorm(np.arange(len(shown) + 1) - 0.5, len(shown)), colours)
    bar = plot.figure.colorbar(scale, ax=plot, label="experiment", aspect=40, pad=0.01)
    bar.set_ticks(list(range(len(shown))), labels=[str(tracks.exp[index]) for index in shown])
    bar.minorticks_off()


def _draw_bars(plot: Axes, result: Titration, csp: Array, groups: dict[str, tuple[Array, str]]) -> None:
    for text, (chosen, colour) in groups.items():
        if chosen.any():
            plot.bar(np.flatnonzero(chosen), np.nan_to_num(csp[chosen]), 0.9, color=colour, label=text)
    if (lost := np.flatnonzero(np.isnan(csp))).size:
        plot.plot(lost, np.zeros(len(lost)), "x", color="tab:red", clip_on=False, label="lost")
    label_bars(plot, texts := names(result.tracks).tolist())
    if max(map(len, texts), default=0) <= 2:  # these stand upright, and need more room
        plot.locator_params(axis="x", nbins="auto")
    plot.set(xlabel="peak", ylabel="weighted shift (ppm)", xlim=(-1, len(csp)), ylim=(0, None))
    plot.legend(**_BESIDE)


def _draw_curves(plot: Axes, result: Titration, rows: list[int]) -> None:
    tracks, order = result.tracks, np.array(result.tracks.exp) - 1
    measured = Concentrations(np.array(tracks.ligand)[order], np.array(tracks.protein)[order])
    ligand = np.linspace(measured.ligand.min(), measured.ligand.max(), 200)
    by_ligand = np.argsort(measured.ligand)
    dense = Concentrations(ligand, np.interp(ligand, measured.ligand[by_ligand], measured.protein[by_ligand]))
    for row in rows:
        counted, csp = tracks.counted[row], tracks.csp[row]
        (points,) = plot.plot(
            measured.ligand[counted], csp[counted], "o", markersize=4, label=short(names(tracks)[row])
        )
        colour = points.get_color()
        plot.plot(measured.ligand[~counted], csp[~counted], "o", markersize=4, color=colour, fillstyle="none")
        if np.isfinite(result.kd) and counted.sum() > 1:
            line = fit_line(measured.bound(result.kd), np.nan_to_num(csp), 1.0 * counted)
            plot.plot(ligand, line.intercept + line.slope * dense.bound(result.kd), color=colour, linewidth=1)
    low, high = result.kd_interval
    title = f"Kd = {result.kd:.3g} (95 %: {low:.3g} to {high:.3g})" if np.isfinite(result.kd) else "No Kd"
    plot.set(xlabel="total ligand", ylabel="weighted shift (ppm)", title=title)
    plot.legend(**_BESIDE)


def titration_figure(result: Titration, surfaces: Sequence[Surface], rows: list[int] | None = None) -> Figure:
    """The overlay with tracks, the perturbations, and the binding curves of these rows or a screen's ranking.

    `surfaces` are in the order of the tracks.
    """
    figure = new_figure("sartitr", figsize=(13, 7), layout="constrained")
    plots = figure.subplot_mosaic("ab\nac", width_ratios=(6, 5))
    if "score" in result.columns:
        csp = result.tracks.csp[:, result.tracks.exp.index(result.exp[0])]
        _draw_bars(plots["b"], result, csp, {short(result.name[0]): (np.isfinite(csp), "tab:blue")})
        largest = np.argsort(-np.nan_to_num(csp))[:_CURVES].tolist()
        plots["c"].bar(range(len(result)), result.score)
        plots["c"].set(xlabel="experiment", ylabel="rms weighted shift (ppm)", title="Ranking")
        label_bars(plots["c"], result.exp.astype(str).tolist())
    else:
        doubtful = (result.doubt != "") & ~result.used
        groups = {
            "in the fit": (result.used, "tab:blue"),
            "not in the fit": (~result.used & ~doubtful, "0.6"),
            "doubtful": (doubtful, "tab:red"),
        }
        _draw_bars(plots["b"], result, result.csp, groups)
        largest = np.lexsort((-np.nan_to_num(result.csp), ~result.used))[
            : min(_CURVES, result.used.sum() or _CURVES)
        ].tolist()
        _draw_curves(plots["c"], result, rows or largest)
    plots["b"].set_title("Perturbations")
    _draw_overlay(plots["a"], result, surfaces, rows or largest, zoom=bool(rows))
    return figure
