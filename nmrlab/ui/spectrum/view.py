"""A spectrum drawn into one plot as DISP says, for windows and for still pictures. It needs no display."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, ScalarFormatter

from nmrlab.analysis.regionlist import largest
from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import top_index
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp
from nmrlab.model.state import Spectrum
from nmrlab.model.table import Table
from nmrlab.ui.spectrum.artists import (
    MARGIN_INCHES,
    Contours,
    Labels,
    MarginTrace,
    Trace,
    cells_in_view,
    envelope,
    reduced_view,
)
from nmrlab.ui.spectrum.fit import RESIDUAL_COLOUR, SUM_COLOUR, DrawnFit, SingleLines
from nmrlab.ui.spectrum.hertz import tick_in_hertz
from nmrlab.ui.spectrum.plane import (
    SIGNS,
    Plane,
    Ruler,
    axis_label,
    extreme,
    nearest,
    shown_dimensions,
    value_text,
)
from nmrlab.ui.spectrum.results import STALE_COLOUR, Boxes, Distances, Integrals
from nmrlab.ui.toolkit.controls import LETTER, inches_from, width_of
from nmrlab.ui.toolkit.labels import short

_MAX_STACKED = 256
_MAX_LEGEND = 16
_TRACE_COLOUR, _BEFORE_COLOUR = "tab:green", "0.6"
_INTEGRAL_ROOM = 0.07  # of the height of a line
Limits = tuple[tuple[float, float], tuple[float, float]]


def check_colours(colours: Sequence[str]) -> None:
    for colour in colours:
        if not is_color_like(colour):
            raise ParameterError(f"DISP.Color has {colour!r}, which is no colour. Use a name or '#rrggbb'.")


def can_overlay(data: DataSet, other: DataSet) -> bool:
    """Whether both are processed and have the same nuclei."""
    if data.origin is None or other.origin is None:
        return False
    ours, theirs = ([(axis.nucleus, axis.unit) for axis in item.spectrum.axes] for item in (data, other))
    return ours == theirs


class Layer(NamedTuple):
    """One spectrum in a view."""

    name: str
    spectrum: Spectrum


class Context(NamedTuple):
    """What is drawn with a data set: other experiments, and its own spectrum before the step that is named."""

    series: Sequence[DataSet] = ()
    before: Layer | None = None


ALONE = Context()


def marker_style(peaks: Table) -> dict[str, Any]:
    """Crosses, or grey rings for a stale list."""
    marker, colour = ("o", STALE_COLOUR) if peaks.stale else ("x", "k")
    return {"ls": "", "marker": marker, "ms": 4, "mew": 0.7, "mfc": "none", "color": colour, "label": "peaks"}


def _overlay_colours(count: int) -> list[Any]:
    """From blue to red, with the greens and yellows darkened until a thin line shows on white."""
    colours = colormaps["turbo"](np.linspace(0.05, 0.95, count))
    colours[:, :3] *= np.minimum(1, 0.58 / (colours[:, :3] @ (0.3, 0.59, 0.11)))[:, None]
    return list(colours)


class SpectrumView:
    """Draws into one plot, again and again. Planes and the zoom are kept while they remain valid."""

    plane: Plane
    kind: str  # line, stack or contour
    home: Limits

    def __init__(self, plot: Axes) -> None:
        self.plot = plot
        self.has_margins, self.legend_inches, self.title = False, 0.0, ""
        self.has_integrals = False
        self._planes: list[Plane] = []
        self._artists: list[Artist] = []
        self._geometry: object = None
        self._fit: DrawnFit | None = None
        self._marked: tuple[Line2D, Array] | None = None  # the markers, and their rows in the peak list

    @property
    def limits(self) -> Limits:
        return self.plot.get_xlim(), self.plot.get_ylim()

    @property
    def title_pad(self) -> float:
        return 6 + 72 * MARGIN_INCHES * self.has_margins

    def zoom(self, limits: Limits) -> None:
        self.plot.set(xlim=limits[0], ylim=limits[1])

    def clear(self) -> None:
        """Remove what was drawn, and let go of the arrays."""
        for artist in self._artists:
            artist.remove()
        self._artists, self._planes, self._marked = [], [], None
        vars(self).pop("plane", None)

    def show(
        self,
        data: DataSet,
        series: Sequence[DataSet] = (),
        disp: Disp | None = None,
        before: Layer | None = None,
    ) -> None:
        """Draw a data set with its results, among those of `series` that fit it."""
        members = [item for item in series if can_overlay(data, item)]
        members = members if any(item is data for item in members) else [data, *members]
        layers = [Layer(item.NAME, item.spectrum) for item in members]
        disp = disp or data.DISP
        sums = data.tables.get("INTEGRALS") if disp.SHOWINTEGRALS else None
        self.has_integrals = sums is not None
        self.draw(layers, members.index(data), disp, data.PEAK)
        measured = [artist for artist in self._artists if isinstance(artist, Trace | Contours)]
        if disp.SHOWFIT != "off" and len(layers) == 1:
            self._show_fit(data, measured, disp)
        if disp.COMPARE and len(layers) == 1:
            self._show_before(before, measured, disp)
        if sums is not None:
            self._show_integrals(sums)
        if (distances := data.tables.get("DISTANCES")) is not None:
            self._show_distances(distances)
        shown = {"peaks": data.PEAK if disp.SHOWPEAKS else None, "integrals": sums, "distances": distances}
        if stale := [name for name, table in shown.items() if table is not None and table.stale]:
            self.title += f" [stale: {', '.join(stale)}]"
        self.plot.title.set_text(self.title)

    def _show_before(self, before: Layer | None, drawn: Sequence[Trace | Contours], disp: Disp) -> None:
        """Draw an earlier spectrum below the present one, at its height and with its levels."""
        ours = [
            (axis.nucleus, axis.unit)
            for _, axis in sorted(zip(self.plane.dims, self.plane.axes, strict=True))
        ]
        if before is None or [(axis.nucleus, axis.unit) for axis in before.spectrum.axes] != ours:
            self.title += " (nothing to compare with)"
            return
        plane = self._like(self.plane, before.spectrum)
        self._planes.append(plane)
        for artist in drawn:
            earlier: Artist
            if isinstance(artist, Contours):
                earlier = Contours(self.plot, plane, artist.sign, artist.levels, _BEFORE_COLOUR, disp.LW)
            else:
                row = (
                    ()
                    if self.kind == "line"
                    else nearest(plane.axes[1], self.plane.axes[1].values[int(artist.offset) - 1])
                )
                style = {"color": _BEFORE_COLOUR, "linewidth": disp.LW}
                earlier = Trace(
                    self.plot, plane.rulers[0], plane.values[row], artist.offset, artist.gain, **style
                )
            earlier.set(zorder=0.5, label="before")
            self._artists.append(earlier)
        self.title += f" (grey: before {before.name})"

    def _show_integrals(self, table: Table) -> None:
        x, y, depth = self.on_screen(np.stack([table.high, table.low], axis=1))
        values = largest(table.columns.get("protons", table.relative))
        if x is not None and y is None and depth is None:
            line = (
                (self.rulers[0], self.plane.values, table.integral)
                if self.kind == "line" and not table.stale
                else None
            )
            self._artists.append(Integrals(self.plot, x, values, table.stale, line))
        elif x is not None and y is not None and self.kind == "contour":
            rows = np.arange(len(x))
            if depth is not None and self.plane.number:
                here = self.plane.rulers[2].position(self.plane.number - 1)
                rows = rows[(depth[:, 1] <= here) & (here <= depth[:, 0])]
            self._artists.append(Boxes(self.plot, np.stack([x, y], axis=-1)[rows], values[rows], table.stale))

    def _show_distances(self, table: Table) -> None:
        x, y, _ = self.on_screen(np.stack([table.first_ppm, table.second_ppm], axis=1))
        if x is not None and self.kind == "line":
            y = self.plane.values[np.vectorize(self.rulers[0].nearest)(x)]
        elif x is not None and y is None:
            y = np.full(x.shape, self.rulers[1].ends[1])
        elif x is None or self.kind == "stack":
            return
        self._artists.append(Distances(self.plot, np.stack([x, y], axis=-1), table.hertz, table.stale))

    def _spectral(self) -> list[int]:
        """The dimensions that have a ppm scale."""
        return sorted(
            dim for dim, axis in zip(self.plane.dims, self.plane.axes, strict=True) if axis.unit == "ppm"
        )

    def on_screen(self, ppm: Array) -> list[Any]:
        """Of shifts whose last axis is the dimensions, those along x, y and the depth; None where there are none."""
        dims, spectral = self.plane.dims, self._spectral()
        named = spectral if ppm.shape[-1] < len(dims) else sorted(dims)
        shifts = dict(zip(named, np.moveaxis(ppm, -1, 0), strict=False))
        return [*(shifts.get(dim) if dim in spectral else None for dim in dims), None, None][:3]

    def shifts(self, x: Any, y: Any) -> Array:
        """Coordinates in the plot as shifts, with dimension 1 first. In a plane of 3D data, the depth is its own."""
        known = dict(zip(self.plane.dims, (x, y) if self.kind == "contour" else (x,), strict=False))
        if len(self.plane.dims) == 3 and self.plane.number and not np.ndim(x):
            known[self.plane.dims[2]] = self.plane.rulers[2].position(self.plane.number - 1)
        if not (spectral := self._spectral()) or not set(spectral) <= set(known):
            raise NMRLabError(
                "This view does not show every ppm axis. Turn it, or type the command with its shifts."
            )
        return np.array([known[dim] for dim in spectral], float)

    def heights_in_view(self) -> tuple[float, float]:
        """The lowest and the highest value of the lines, and of zero, between the ends of the x axis."""
        ends = [0.0]
        for trace in (
            artist for artist in self._artists if isinstance(artist, Trace) and artist.get_visible()
        ):
            first, last = sorted(map(trace.ruler.nearest, self.limits[0]))
            part = trace.offset + trace.gain * trace.part(slice(first, last + 1))
            ends += [np.fmin.reduce(part), np.fmax.reduce(part)]
        return float(np.nanmin(ends)), float(np.nanmax(ends))

    def _show_fit(self, data: DataSet, drawn: Sequence[Trace | Contours], disp: Disp) -> None:
        """Draw the sum of the fitted lines over the spectrum, or the residual in its place."""
        fit = self._fit
        if fit is None or fit.table is not data.tables.get("LINES") or fit.spectrum is not data.spectrum:
            fit = self._fit = DrawnFit.of(data)
        if fit is None:
            return
        alone, plot = disp.SHOWFIT == "residual", self.plot
        plane = fit.plane(self.plane, residual=alone)
        style: dict[str, Any] = {
            "color": RESIDUAL_COLOUR if alone else SUM_COLOUR,
            "linewidth": disp.LW,
            "label": disp.SHOWFIT,
        }
        for artist in drawn:
            artist.set_visible(not alone)
            if isinstance(artist, Contours):
                colour = disp.Color[artist.sign < 0] if alone else SUM_COLOUR
                self._artists.append(Contours(plot, plane, artist.sign, artist.levels, colour, disp.LW))
            else:
                values = plane.values if self.kind == "line" else plane.values[int(artist.offset) - 1]
                self._artists.append(Trace(plot, artist.ruler, values, artist.offset, artist.gain, **style))
        if self.kind == "line" and not alone:
            style |= {"color": RESIDUAL_COLOUR, "label": "residual"}
            below = Trace(
                plot,
                self.rulers[0],
                fit.residual[0],
                self.whole[1][0] / (2 + 3 * self.has_integrals),
                **style,
            )
            self._artists += [SingleLines(plot, fit, 0, disp.LW), below]
        self.title += " (residual)" * alone + " [the fit is stale]" * fit.table.stale

    def draw(self, layers: Sequence[Layer], main: int, disp: Disp, peaks: Table | None = None) -> None:
        check_colours(disp.Color)
        dims = shown_dimensions(layers[main].spectrum, disp.AXES)
        plane = self._plane(layers[main].spectrum, dims, disp.PLANE if len(dims) == 3 else 0)
        stacked = len(dims) > 1 and plane.axes[1].unit not in ("ppm", "point")
        if len(dims) == 1:
            kind = "line"
        elif min(plane.values.shape) < 2 or disp.PLOTTYPE == "stack" or (disp.PLOTTYPE == "auto" and stacked):
            kind, layers, main = "stack", [layers[main]], 0
        else:
            kind = "contour"
        planes = [
            plane if at == main else self._like(plane, layer.spectrum) for at, layer in enumerate(layers)
        ]
        self.clear()
        self.plane, self._planes, self.kind = plane, planes, kind
        self.rulers = [plane.rulers[0], Ruler(plane.axes[1].size)] if kind == "stack" else plane.rulers[:2]
        self.has_margins = kind == "contour" and bool(disp.PROJECTIONS or disp.TRACE)
        self._in_hertz = [disp.in_hertz(dim) for dim in dims]
        self.title = (disp.ttext or layers[main].name) + plane.caption(self._in_hertz[-1])
        colours = [disp.Color[0]] if len(layers) == 1 else _overlay_colours(len(layers))
        heights = {"line": self._lines, "stack": self._stack, "contour": self._contours}[kind](disp, colours)
        if peaks is not None and len(peaks) and disp.SHOWPEAKS:
            self._mark(peaks, disp)
        self.legend_inches = 0
        if len(layers) > 1:
            self._legend([layer.name for layer in layers], colours)
        self._frame(disp, heights)

    def _plane(self, spectrum: Spectrum, dims: tuple[int, ...], number: int) -> Plane:
        wanted = (dims, number, [spectrum.axes[dim - 1] for dim in dims])
        for plane in self._planes:
            if plane.source is spectrum.values and (plane.dims, plane.number, plane.axes) == wanted:
                return plane
        return Plane(spectrum, dims, number)

    def _like(self, plane: Plane, spectrum: Spectrum) -> Plane:
        """The plane of another spectrum that lies nearest."""
        depth = spectrum.axes[plane.dims[-1] - 1]
        number = plane.number and 1 + nearest(depth, plane.axes[2].values[plane.number - 1])
        return self._plane(spectrum, plane.dims, number)

    # Each way of drawing returns the ends of its y axis.

    def _lines(self, disp: Disp, colours: list[Any]) -> tuple[float, float]:
        for plane, colour in zip(self._planes, colours, strict=True):
            self._artists.append(
                Trace(self.plot, plane.rulers[0], plane.values, color=colour, linewidth=disp.LW)
            )
        low = min(float(plane.values.min()) for plane in self._planes)
        high = max(float(plane.values.max()) for plane in self._planes)
        margin = 0.05 * (high - low) or abs(high) or 1
        low -= _INTEGRAL_ROOM * (high - low) * self.has_integrals
        return (low - margin) / disp.SCALE, (high + margin) / disp.SCALE

    def _stack(self, disp: Disp, colours: list[Any]) -> tuple[float, float]:
        rows = self.plane.values
        gain = max(3, len(rows) / 8) / (self.plane.top or 1)
        every = math.ceil(len(rows) / _MAX_STACKED)
        self.title += f" (1 row in {every})" if every > 1 else ""
        low, high = 1.0, float(len(rows))
        for number in range(1, len(rows) + 1, every):
            row = rows[number - 1]
            style = {"color": colours[0], "linewidth": disp.LW}
            self._artists.append(Trace(self.plot, self.rulers[0], row, number, gain * disp.SCALE, **style))
            low, high = min(low, number + gain * row.min()), max(high, number + gain * row.max())
        margin = 0.05 * (high - low) or 1
        return low - margin - _INTEGRAL_ROOM * (high - low) * self.has_integrals, high + margin

    def _contours(self, disp: Disp, colours: list[Any]) -> tuple[float, float]:
        signs = SIGNS[disp.posneg]
        for plane, colour in zip(self._planes, colours, strict=True):
            for sign in signs:
                alone = len(self._planes) == 1
                shade = disp.Color[sign < 0] if alone else colour
                contours = Contours(self.plot, plane, sign, plane.levels(disp), shade, disp.LW)
                contours.set_alpha(None if alone or sign == signs[0] else 0.3)
                self._artists.append(contours)
        for along in (0, 1):
            if disp.PROJECTIONS:
                points = partial(self._projection, along)
                self._artists.append(MarginTrace(self.plot, along, points, color="0.3", linewidth=disp.LW))
            if disp.TRACE:
                across = self.rulers[1 - along]
                index = across.nearest(disp.TRACE[1 - along])
                points = partial(self._section, along, index)
                rule = (self.plot.axhline, self.plot.axvline)[along]
                self._artists += [
                    MarginTrace(self.plot, along, points, color=_TRACE_COLOUR, linewidth=disp.LW),
                    rule(across.position(index), color=_TRACE_COLOUR, linewidth=0.5),
                ]
        if self.has_margins:  # a blank at the far corner makes a layout leave room
            self._artists.append(
                self.plot.annotate(" ", (1, 1), (72 * MARGIN_INCHES, 0), "axes fraction", "offset points")
            )
        return self.rulers[1].ends

    def _projection(self, along: int) -> tuple[Array, Array]:
        x, y, high, low = reduced_view(self.plot, self.plane)
        return (x, y)[along], extreme(high.max(axis=along), low.min(axis=along))

    def _section(self, along: int, index: int) -> tuple[Array, Array]:
        cells = cells_in_view(self.plot, self.rulers[along], along)
        line = self.plane.values[:, index] if along else self.plane.values[index]
        return envelope(self.rulers[along], cells, line[cells.start : cells.stop])

    def _mark(self, peaks: Table, disp: Disp) -> None:
        """Mark the peaks; in a plane of 3D data, those at most one plane away."""
        plane, (x, y, depth) = self.plane, self.on_screen(np.reshape(peaks.ppm, (len(peaks), -1)))
        if x is None:
            return
        transform: Any = self.plot.transData
        if self.kind == "line":
            y = plane.values[[self.rulers[0].nearest(shift) for shift in x]]
        elif self.kind == "stack" or y is None:
            y, transform = np.full(len(x), 0.95), self.plot.get_xaxis_transform()
        rows = np.arange(len(x))
        if depth is not None and plane.number:
            rows = rows[
                np.abs(depth - plane.rulers[2].position(plane.number - 1))
                <= 1.001 * abs(plane.rulers[2].step)
            ]
        marks = Line2D(x[rows], y[rows], transform=transform, **marker_style(peaks))
        self._artists.append(self.plot.add_artist(marks))
        self._marked = (marks, rows)
        if disp.SHOWLABELS:
            numbers = peaks.columns.get("number", np.arange(1, len(x) + 1))
            names = peaks.columns.get("label", np.full(len(x), ""))
            texts = [str(names[row] or numbers[row]) for row in rows]
            self._artists.append(Labels(self.plot, np.stack([x[rows], y[rows]], axis=1), texts, transform))

    def _legend(self, names: list[str], colours: list[Any]) -> None:
        listed = np.unique(np.linspace(0, len(names) - 1, _MAX_LEGEND).round().astype(int))
        handles = [Line2D([], [], color=colours[at]) for at in listed]
        # The space keeps matplotlib from dropping a name that starts with an underscore.
        labels = [" " + short(names[at], 28 * LETTER) for at in listed]
        legend = self.plot.legend(
            handles, labels, loc="upper left", fontsize=7, handletextpad=0.3, frameon=False
        )
        beside = inches_from(self.plot.figure, (1, 1), self.plot.transAxes)
        legend.set_bbox_to_anchor((MARGIN_INCHES * self.has_margins, 0), beside)
        self.legend_inches = 0.3 + max(width_of(text, 7) for text in labels)
        self._artists.append(legend)

    def _frame(self, disp: Disp, heights: tuple[float, float]) -> None:
        plot, axes = self.plot, self.plane.axes
        for along, side in enumerate((plot.xaxis, plot.yaxis)):
            if along < len(axes) and self.rulers[along].step > 0 and axes[along].unit != "point":
                every = math.ceil(axes[along].size / (16 if along else 8))
                factor = axes[along].frequency if self._in_hertz[along] and axes[along].unit == "ppm" else 1
                labels = [f"{value:z.4g}" for value in (factor * axes[along].values[::every])]
                side.set_ticks(range(1, axes[along].size + 1, every), labels)
            elif along < len(axes) and self._in_hertz[along] and axes[along].unit == "ppm":
                tick_in_hertz(side, axes[along].frequency)
            elif not isinstance(side.get_major_locator(), AutoLocator) or self._geometry is None:
                side.set_major_locator(AutoLocator())
                side.set_major_formatter(ScalarFormatter(useOffset=False))
        names = [*map(axis_label, axes, self._in_hertz), "intensity"]
        plot.set_xlabel(disp.xtext or names[0], parse_math=False)
        plot.set_ylabel(disp.ytext or names[1], parse_math=False)
        plot.set_title(self.title, parse_math=False, y=1, pad=self.title_pad)

        self.whole = (self.rulers[0].ends, heights)
        x, y = (_facing(given, ends) for given, ends in zip((disp.xlim, disp.ylim), self.whole, strict=True))
        if self.kind == "line" and disp.ylim:
            y = (y[0] / disp.SCALE, y[1] / disp.SCALE)
        geometry = (self.kind, self.plane.dims, disp.xlim, disp.ylim)
        limits = [x, y]
        if geometry == self._geometry:
            for along, (now, old, new) in enumerate(zip(self.limits, self.home, (x, y), strict=True)):
                if now != old and along == 1 and self.kind == "line":
                    factor = (new[1] - new[0]) / (old[1] - old[0])
                    limits[1] = (now[0] * factor, now[1] * factor)
                elif now != old and min(now) < max(new) and max(now) > min(new):
                    limits[along] = now
        self._geometry, self.home = geometry, (x, y)
        self.zoom((limits[0], limits[1]))

    def point_at(self, x: float, y: float) -> list[int]:
        """The indices along x, y and the depth of the point drawn nearest."""
        point = [ruler.nearest(position) for ruler, position in zip(self.rulers, (x, y), strict=False)]
        return [*point, self.plane.depth_at(*point)] if len(self.plane.dims) == 3 else point

    def top_near(self, x: float, y: float, pixels: float = 6) -> list[int]:
        """Like point_at, for the largest magnitude within some pixels."""
        spans = []
        for along, (ruler, position) in enumerate(zip(self.rulers, (x, y), strict=False)):
            low, high = self.limits[along]
            reach = pixels * self.plot.figure.dpi / 100 * abs(high - low) / self.plot.bbox.size[along]
            reach *= not (along and self.kind == "stack")
            first, last = sorted(ruler.nearest(position + side * reach) for side in (-1, 1))
            spans.append(slice(first, last + 1))
        patch = np.abs(self.plane.values[tuple(spans[::-1])]).T
        offsets = np.unravel_index(patch.argmax(), patch.shape)
        found = [
            ruler.position(span.start + at)
            for ruler, span, at in zip(self.rulers, spans, offsets, strict=True)
        ]
        return self.point_at(found[0], found[-1])

    def top_between(self, x: float, y: float) -> tuple[float, float]:
        """The place of the top near a position, between points; along an axis with no top, the position itself."""
        point, values = self.top_near(x, y), self.plane.values
        lines = [values] if values.ndim == 1 else [values[point[1]], values[:, point[0]]]
        place = [x, y]
        for along, (line, at) in enumerate(zip(map(np.abs, lines), point, strict=False)):
            if line[at] >= line[max(at - 1, 0) : at + 2].max():
                place[along] = self.rulers[along].position(top_index(line, at))
        return place[0], place[1]

    def peak_at(self, event: Any) -> int | None:
        """The row in the peak list of the marker under the mouse."""
        if self._marked is None or not len(self._marked[1]):
            return None
        marks, rows = self._marked
        distances = np.hypot(*(marks.get_transform().transform(marks.get_xydata()) - (event.x, event.y)).T)
        return int(rows[distances.argmin()]) if distances.min() < 0.1 * self.plot.figure.dpi else None

    def readout(self, x: float, y: float) -> str:
        """The position and the intensity under the cursor."""
        if not self._planes:
            return ""
        point = self.point_at(x, y)
        values = [axis.values[at] for axis, at in zip(self.plane.axes, point, strict=True)]
        places = map(value_text, self.plane.axes, values, self._in_hertz)
        return f"{', '.join(places)}: {self.plane.values[tuple(point[:2][::-1])]:.4g}"


def _facing(given: Sequence[float], ends: tuple[float, float]) -> tuple[float, float]:
    """The given limits in the direction of the axis, or else its ends."""
    if not given or given[0] == given[1]:
        return ends
    first, last = sorted(given, reverse=bool(ends[0] > ends[1]))
    return first, last
