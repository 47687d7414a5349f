"""The figure of the in vivo chain: a panel for each step, before and after."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nmrlab.dsp.checks import Array
from nmrlab.dsp.mrs.components import phased
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.dsp.transform.fourier import fft
from nmrlab.ui.toolkit.display import new_figure, plain

_PROTON_RANGE = (5.6, 0.2)  # ppm
_METABOLITES = (4.1, 0.5)  # ppm; they set the height, so that water cannot flatten them
_MOST_LINES = 16
_IN_MAGNITUDE = ("coil combination", "alignment", "averaging")
_AS_THEY_ARE = ("phasing", "rest of the recipe")


def _lines(name: str, fids: Array) -> Array:
    rows = fids.mean(0) if name == "coil combination" else fids.reshape(-1, fids.shape[-1])
    return rows[:: math.ceil(len(rows) / _MOST_LINES)].astype(complex)


def _upright(fids: Array, scale: Scale, is_proton: bool) -> complex:
    """The factor that phases the mean of these FIDs."""
    mean = fids.mean(0)
    return np.exp(1j * np.angle(np.vdot(mean, phased(mean, "tallest", scale, is_proton))))


def _draw_step(plot: Axes, name: str, pair: Sequence[Array], scale: Scale, is_proton: bool) -> None:
    before, after = (_lines(name, fids) for fids in pair)
    points, magnitude = before.shape[-1], name in _IN_MAGNITUDE
    if magnitude:  # single transients are noisy
        taper = np.exp(-np.pi * 0.01 * scale.mhz * np.arange(points) / scale.sw)
        before, after = before * taper, after * taper
    elif name not in _AS_THEY_ARE:
        turn = _upright(after, scale, is_proton)
        before *= _upright(before, scale, is_proton) if name.startswith("eddy") else turn
        after *= turn
    ppm = scale.ppm(scale.sw * (0.5 - np.arange(2 * points) / (2 * points)))
    scaling = (ppm < _METABOLITES[0]) & (ppm > _METABOLITES[1])
    zoomed = is_proton and scaling.any()
    heights = []
    for label, fids, colour in (("before", before, "0.65"), ("after", after, "tab:blue")):
        spectra = fft(fids, 2 * points) - fids[:, :1] / 2
        values = np.abs(spectra) if magnitude else spectra.real
        plot.plot(ppm, values.T, color=colour, linewidth=0.7 if len(values) == 1 else 0.4)[0].set_label(label)
        heights.append(values[:, scaling] if zoomed else values)
    low, high = min(0, heights[1].min()), heights[1].max()
    if name in _AS_THEY_ARE or magnitude:
        low, high = min(low, heights[0].min()), max(high, heights[0].max())
    if high > low:
        plot.set_ylim(low - (0.02 if magnitude else 0.3) * (high - low), high + 0.3 * (high - low))
    plot.set_xlim(*(_PROTON_RANGE if zoomed else ppm[[0, -1]]))
    plot.set(title=name + (" (magnitude)" if magnitude else ""), xlabel="ppm", yticks=[])


def _draw_map(plot: Axes, title: str, values: Array) -> None:
    """The scale of an area starts at 0."""
    (across, up), lowest = values.shape, None if title.startswith("pH") or "_ppm" in title else 0
    image = plot.imshow(values.T, origin="lower", vmin=lowest, extent=(0.5, across + 0.5, 0.5, up + 0.5))
    plot.set(title=title, xlabel="x", ylabel="y", facecolor="0.85")
    for axis in (plot.xaxis, plot.yaxis):
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    plot.figure.colorbar(image)


def _panels(title: str, count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(3, count)
    rows = math.ceil(count / columns)
    figure = new_figure(title, figsize=(4.4 * columns, 3 * rows + 0.4), layout="constrained")
    figure.suptitle(plain(title))
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def maps_figure(title: str, maps: Mapping[str, Array]) -> Figure:
    """A panel for each map (x, y)."""
    figure, plots = _panels(title, len(maps))
    for plot, (name, values) in zip(plots, maps.items(), strict=True):
        _draw_map(plot, name, values)
    return figure


def chain_figure(
    title: str,
    stages: Sequence[tuple[str, Array, Array]],
    scale: Scale,
    is_proton: bool,
    maps: Mapping[str, Array],
    voxel: Sequence[int],
) -> Figure:
    """Each step's FIDs (transient, coil, time) as spectra; then maps (x, y) with the voxel marked."""
    figure, plots = _panels(title, len(stages) + len(maps))
    for plot, (name, *pair) in zip(plots, stages, strict=False):
        _draw_step(plot, name, pair, scale, is_proton)
    for plot, (name, values) in zip(plots[len(stages) :], maps.items(), strict=True):
        _draw_map(plot, f"area of {name}", values)
        plot.plot(*voxel[:2], "r+")
    plots[0].legend(loc="upper right", frameon=False)
    return figure
