"""Narrow strips of 3D spectra, side by side."""

import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.ui.spectrum.artists import Contours
from nmrlab.ui.spectrum.plane import SIGNS, Plane, Ruler, axis_label, nearest, nucleus_text
from nmrlab.ui.spectrum.results import STALE_COLOUR
from nmrlab.ui.spectrum.view import check_colours, marker_style
from nmrlab.ui.toolkit.controls import fitted, label
from nmrlab.ui.toolkit.display import new_figure
from nmrlab.ui.toolkit.navigation import WHEEL_FACTOR, holds, notches, start_box, zoom_about
from nmrlab.ui.toolkit.window import STATUS_INCHES, Commands, Window

_A_PAGE = 12
_SAME_ROOT = 1.5  # points
_SECOND_RESIDUE = re.compile(r"-[A-Za-z]+\d+[A-Z]")  # as in M1CA-K2N-H, which lies in the strip of K2


class Root(NamedTuple):
    """Where a strip lies: its shifts along x and in depth."""

    x: float
    depth: float
    name: str = ""


def roots_of_peaks(data: DataSet, dims: Sequence[int]) -> list[Root]:
    """One for the peaks that differ only along the strip. Labelled ones come first, by the number in their label."""
    if (peaks := data.PEAK) is None or not len(peaks):
        raise NMRLabError(f"{data.NAME} has no peaks to put strips on. Run peaks, or give the positions.")
    places = peaks.ppm[:, [dims[0] - 1, dims[2] - 1]]
    reach = _SAME_ROOT * np.abs([data.axis(dims[0]).step, data.axis(dims[2]).step])

    def rank(row: int) -> float:
        number = re.search(r"\d+", peaks.label[row])
        return int(number[0]) if number else 1e9 if peaks.label[row] else math.inf

    def claim(row: int) -> tuple[bool, bool, float]:
        return not peaks.label[row], bool(_SECOND_RESIDUE.search(peaks.label[row])), rank(row)

    kept: list[int] = []
    for row in sorted(range(len(peaks)), key=claim):
        if not (abs(places[kept] - places[row]) <= reach).all(axis=1).any():
            kept.append(row)
    kept.sort(key=rank)
    return [Root(places[row, 0], places[row, 1], str(peaks.label[row] or peaks.number[row])) for row in kept]


def _readout(root: Root, x: float, y: float) -> str:
    return f"{x:.3f}, {y:.2f} ppm in the plane at {root.depth:.2f} ppm"


class Strips(Window):
    """A page of strips, `width` ppm wide, with `dims` along x, y and the depth. Without `roots` they follow PEAK."""

    hint = (
        "Wheel: levels. Drag or Ctrl+wheel: zoom. Left, right: pages. "
        "Click: go to that plane and place in uicont."
    )

    def __init__(
        self,
        members: Sequence[DataSet],
        dims: tuple[int, ...],
        roots: Sequence[Root] | None,
        width: float,
        commands: Commands,
    ) -> None:
        super().__init__(f"strips: {members[0].NAME}", (11.0, 7.0), commands)
        self.members, self.data, self.dims, self.width = members, members[0], dims, width
        self._given, self.page = roots, 0
        self._a_page = max(_A_PAGE // len(members), 1)
        self.plots = self._plots(self.figure)
        self.shown: list[tuple[Root, DataSet]] = []
        self._levels: dict[DataSet, tuple[object, Array]] = {}
        self._caption = label(self.figure, 0, -0.22, ha="right", color="0.4")
        actions: dict[str, Any] = {
            "< Page": partial(self.turn_to, by=-1),
            "Page >": partial(self.turn_to, by=1),
            "Home": self._home,
            "Undo": partial(commands.undo, data=self.data),
            "Save": partial(self.ask_picture, self.data, "_strips"),
            "Close": self.close,
        }
        self.add_buttons(0, actions)
        keys = {"left": "< Page", "right": "Page >", "h": "Home", "ctrl+z": "Undo", "s": "Save", "q": "Close"}
        self.keys = {key: actions[caption] for key, caption in keys.items()}
        self.keys |= {"+": partial(self.magnify, self.data, 1), "-": partial(self.magnify, self.data, -1)}
        self._home()

    def _plots(self, figure: Figure) -> list[Axes]:
        first = figure.add_axes((0, 0, 1, 1))
        count = self._a_page * len(self.members)
        return [first, *(figure.add_axes((0, 0, 1, 1), sharey=first) for _ in range(count - 1))]

    def _home(self) -> None:
        self.plots[0].set_ylim(Ruler.of(self.data.axis(self.dims[1])).ends)
        self.outdate()

    def turn_to(self, page: int | None = None, by: int = 0) -> None:
        """Show a page, counted from 1, or move by some."""
        self.page = self.page + by if page is None else page - 1
        self.outdate()
        self.refresh()

    def datasets(self) -> Sequence[DataSet]:
        return self.members

    def update(self) -> None:
        roots = self._given or roots_of_peaks(self.data, self.dims)
        self.page = min(max(self.page, 0), (len(roots) - 1) // self._a_page)
        first = self.page * self._a_page
        page = roots[first : first + self._a_page]
        self.shown = [(root, member) for root in page for member in self.members]
        stale = self.data.PEAK is not None and self.data.PEAK.stale
        self._caption.set_text(
            f"{first + 1} to {first + len(page)} of {len(roots)}, {self.width:.2g} ppm wide{' [stale: peaks]' * stale}"
        )
        self._draw(self.plots)

    def blank(self) -> None:
        self.shown, self._levels = [], {}
        self._draw(self.plots)

    def _levels_of(self, data: DataSet, plane: Plane) -> Array:
        """The same for all strips of a spectrum, and magnified as the first spectrum's."""
        disp = data.DISP.copy()
        disp.SCALE = 1
        key = (data.spectrum, disp.LEVEL, disp.minlev, disp.maxlev, disp.nlev)
        if self._levels.get(data, (None,))[0] != key:
            self._levels[data] = key, plane.levels(disp)
        return self._levels[data][1] / self.data.DISP.SCALE

    def _draw(self, plots: Sequence[Axes]) -> None:
        for at, plot in enumerate(plots):
            for artist in (*plot.collections, *plot.lines):
                artist.remove()
            plot.set_visible(at < len(self.shown))
        for at, (plot, (root, data)) in enumerate(zip(plots, self.shown, strict=False)):
            disp, (across, along, depth) = data.DISP, map(data.axis, self.dims)
            check_colours(disp.Color)
            if abs(depth.values - root.depth).min() <= abs(depth.step):
                plane = Plane(data.spectrum, self.dims, 1 + nearest(depth, root.depth))
                for sign in SIGNS[disp.posneg]:
                    Contours(plot, plane, sign, self._levels_of(data, plane), disp.Color[sign < 0], disp.LW)
            plot.axvline(root.x, color=STALE_COLOUR, linewidth=0.4, zorder=0)
            if disp.SHOWPEAKS and (peaks := data.PEAK) is not None and len(peaks):
                x, y, z = peaks.ppm[:, np.subtract(self.dims, 1)].T
                near = abs(z - root.depth) <= _SAME_ROOT * abs(depth.step)
                plot.plot(x[near], y[near], scalex=False, scaley=False, **marker_style(peaks))
            plot.format_coord = partial(_readout, root)  # type: ignore[method-assign]
            plot.set_xlim(root.x + self.width / 2, root.x - self.width / 2)
            plot.set_xticks([root.x], [f"{root.x:.2f}"])
            names = [
                root.name,
                *[data.NAME] * (len(self.members) > 1),
                f"{nucleus_text(depth)} {root.depth:.1f}",
            ]
            title = "\n".join(fitted(name, 0.78, 8, keep_end=True) for name in names)
            plot.set_title(title, fontsize=8, parse_math=False, y=1)
            plot.tick_params(labelsize=8, labelleft=not at, left=not at)
            plot.set_xlabel(axis_label(across) * (not at), fontsize=9, parse_math=False)
            plot.set_ylabel(axis_label(along) * (not at), fontsize=9, parse_math=False)

    def _arrange(self, plots: Sequence[Axes], bottom: float, top: float) -> None:
        width, height = np.divide(plots[0].figure.bbox.size, plots[0].figure.dpi)
        pitch = (width - 0.95) / len(plots)
        for at, plot in enumerate(plots):
            gap = 0.05 * (at % len(self.members) == len(self.members) - 1)
            tall = max(height - bottom - top, 0.2)
            plot.set_position(
                ((0.8 + at * pitch) / width, bottom / height, (pitch - gap) / width, tall / height)
            )

    def layout(self) -> None:
        self._arrange(self.plots, STATUS_INCHES + 0.5, 0.95)
        self._caption.set_x(self.size[0] - 0.15)

    def still(self) -> Figure:
        """The present page without the controls."""
        figure = new_figure("strips", figsize=(11.0, 6.0), dpi=100)
        plots = self._plots(figure)
        self._draw(plots)
        plots[0].set_ylim(self.plots[0].get_ylim())
        self._arrange(plots, 0.55, 0.6)
        return figure

    def scrolled(self, event: Any) -> None:
        if holds(event, "ctrl") and event.inaxes:
            zoom_about(event.inaxes, WHEEL_FACTOR ** notches(event), None, event.ydata)
            self.redraw()
        else:
            self.magnify(self.data, notches(event))

    def pressed(self, event: Any) -> None:
        if event.inaxes and event.button == 1:
            plot = event.inaxes
            start_box(self, plot, event, self._clicked, boxed=lambda x, y: self._zoom(plot, y))

    def _zoom(self, plot: Axes, limits: Array | None) -> None:
        if limits is not None:
            plot.set_ylim(*limits)

    def _clicked(self, event: Any) -> None:
        root, data = self.shown[self.plots.index(event.inaxes)]
        self.commands.edd(
            data=data,
            AXES=f"{self.dims[0]}{self.dims[1]}",
            PLANE=1 + nearest(data.axis(self.dims[2]), root.depth),
            TRACE=[round(event.xdata, 4), round(event.ydata, 4)],
            xlim=(),
            ylim=(),
        )
        self.say(_readout(root, event.xdata, event.ydata))
