"""uicont's window."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nmrlab.dsp.parabola import top_index
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.ui.spectrum.artists import MARGIN_INCHES
from nmrlab.ui.spectrum.figure import draw, still_figure
from nmrlab.ui.spectrum.plane import shown_dimensions
from nmrlab.ui.spectrum.view import Context, Layer, SpectrumView
from nmrlab.ui.toolkit.controls import fitted, width_of
from nmrlab.ui.toolkit.navigation import WHEEL_FACTOR, holds, notches, start_box, start_pan, zoom_about
from nmrlab.ui.toolkit.window import ROW_INCHES, STATUS_INCHES, Commands, Window, file_stem
from nmrlab.ui.windows.measuring import Measuring

_ORIENTATIONS = {2: ("12", "21"), 3: ("12", "13", "23", "21", "31", "32")}
_SIGNS = ("both", "positive", "negative")
_FIT_VIEWS = ("sum", "residual", "off")
_TOOLS = {
    "Pick": "Click a peak to add it to PEAK; right click a marker to delete it. Escape ends picking.",
    "Reference": "Click the peak whose shift you know.",
    "Integrate": "Drag over a signal to integrate it. Click an integral to give it a value; right click to delete it. "
    "Ctrl+drag: zoom. Escape ends integrating.",
    "Distance": "Click two peaks, or with Shift any two places. Right click: clear all. Escape ends measuring.",
}


def _following(choices: Sequence[str], present: str) -> str:
    return choices[(choices.index(present) + 1) % len(choices)]


class Viewer(Window):
    """A spectrum as DISP says. `series` gives the data sets to draw with it."""

    def __init__(self, data: DataSet, series: Callable[[], Sequence[DataSet]], commands: Commands) -> None:
        super().__init__(f"uicont: {data.NAME}", (9.6, 7.0), commands)
        self.data, self._series = data, series
        self.plot = self.figure.add_axes((0, 0, 1, 1))
        self.view = SpectrumView(self.plot)
        self.plot.format_coord = self.view.readout  # type: ignore[method-assign]
        self._tool = ""  # the button that says what a click does
        self._earlier: tuple[object, Layer | None] = (None, None)
        self._measuring = measuring = Measuring(self)
        ndim = len(data.spectrum.axes)
        self.hint = "Wheel: levels or height. Drag: zoom. Ctrl+wheel: zoom. Right drag: pan."
        self.hint += " Click: row and column." * (ndim > 1) + " Shift+wheel or up, down: planes." * (ndim > 2)
        self.hint += " y: fill the height." * (ndim == 1)
        self._usual_hint = self.hint

        first = {"Home": self._home, "Keep zoom": self._keep_zoom}
        first |= {"Undo": partial(commands.undo, data=data), "Redo": partial(commands.redo, data=data)}
        self.add_buttons(
            0,
            {
                **first,
                "Overlay": self._switch("OVERLAY"),
                "Peaks": self._switch("SHOWPEAKS"),
                "Labels": self._switch("SHOWLABELS"),
                "Fit": lambda: self._set(SHOWFIT=_following(_FIT_VIEWS, data.DISP.SHOWFIT)),
                **self._tools("Pick", "Reference"),
                "Save": partial(self.ask_picture, data),
                "Figure": lambda: self._ask_file("Figure of this view", ".pdf", self._write_figure),
                "Report": lambda: self._ask_file(
                    "Report", "_report.pdf", partial(commands.report, data=data)
                ),
            },
        )
        measures = {
            "Recipe": partial(commands.open_recipe, data),
            "Phase": partial(commands.uiphase, data=data),
            "Compare": self._switch("COMPARE"),
            "Find peaks": measuring.find_peaks,
            "Write peaks": lambda: self._ask_file(
                "Peak list (.list, .tab, .csv)", ".list", self._write_peaks
            ),
            **self._tools("Distance"),
        }
        if len(data.spectrum.frequencies) < 3:
            measures |= {**self._tools("Integrate"), "Find integrals": measuring.find_integrals}
            measures["Fit view"] = measuring.fit_view
        else:
            measures["Strips"] = partial(commands.strips, data=data)
        if ndim == 1 and data.axis(1).nucleus in ("1H", ""):
            measures["Multiplets"] = measuring.find_multiplets
        self.add_buttons(1, measures)
        planar = {
            "Signs": lambda: self._set(posneg=_following(_SIGNS, data.DISP.posneg)),
            "Traces": (self._switch_traces, lambda: data.DISP.TRACE),
            "Projections": self._switch("PROJECTIONS"),
            "Stack": (self._switch_stack, lambda: self.view.kind == "stack"),
            "Turn": self._turn,
        }
        cubic = {
            "< Plane": partial(self._step, -1),
            "Plane >": partial(self._step, 1),
            "All planes": (self._switch_planes, lambda: not data.DISP.PLANE),
        }
        self.add_buttons(2, {**(planar if ndim > 1 else {}), **(cubic if ndim > 2 else {})})
        self._top = 0.45 + ROW_INCHES * (1 + (ndim > 1))
        captions = {
            "h": "Home",
            "k": "Keep zoom",
            "ctrl+z": "Undo",
            "ctrl+y": "Redo",
            "o": "Overlay",
            "m": "Peaks",
        }
        captions |= {
            "l": "Labels",
            "f": "Fit",
            "r": "Reference",
            "i": "Pick",
            "s": "Save",
            "n": "Signs",
            "t": "Traces",
            "p": "Projections",
        }
        captions |= {"x": "Turn", "down": "< Plane", "up": "Plane >", "a": "All planes"}
        captions |= {"c": "Compare", "d": "Distance", "g": "Integrate", "v": "Fit view", "e": "Recipe"}
        self.keys = {key: self.buttons[name].action for key, name in captions.items() if name in self.buttons}
        self.keys |= {
            "+": partial(self.magnify, data, 1),
            "-": partial(self.magnify, data, -1),
            "q": self.close,
        }
        self.keys |= {"escape": partial(self._take, ""), "u": self._switch_unit, "y": self._fill_height}

    def datasets(self) -> list[DataSet]:
        return [self.data, *self._series()]

    def update(self) -> None:
        self.view.show(self.data, self._series(), before=self._before())

    def _before(self) -> Layer | None:
        """The spectrum to compare with. It is made once for each MAT."""
        if not self.data.DISP.COMPARE:
            self._earlier = (None, None)
        elif self._earlier[0] is not self.data.origin:
            self._earlier = (self.data.origin, self.commands.spectrum_before(self.data))
        return self._earlier[1]

    def blank(self) -> None:
        self.view.clear()
        self._earlier = (None, None)

    def layout(self) -> None:
        margin = MARGIN_INCHES * self.view.has_margins
        right = 0.35 + margin + self.view.legend_inches
        self.place(self.plot, 1.05, STATUS_INCHES + 0.55, right, self._top + 0.35 + margin)
        stale = "" if self.data.status in ("processed", "assigned by hand") else f" [{self.data.status}]"
        room = self.size[0] - 1.05 - right - width_of(stale, 12)
        self.plot.title.set_text(fitted(self.view.title, room, 12, keep_end=True) + stale)

    def still(self) -> Figure:
        """The present view without the controls."""
        figure, (plot,) = still_figure()
        draw(plot, self.data, Context(self._series(), self._before())).zoom(self.view.limits)
        return figure

    def _ask_file(self, prompt: str, ending: str, write: Callable[[str], object]) -> None:
        self.ask_path(prompt, file_stem(self.data) + ending, write, ending[ending.index(".") :])

    def _write_figure(self, path: str) -> object:
        x, y = self.view.limits
        return self.commands.plotspec(
            path, data=self.data, xlim=x, ylim=() if self.view.kind == "line" else y
        )

    def _write_peaks(self, path: str) -> str:
        self.commands.writepeaks(path, data=self.data)
        return path

    def _tools(self, *names: str) -> dict[str, Any]:
        return {name: (partial(self._take, name), lambda name=name: self._tool == name) for name in names}

    def _set(self, **fields: Any) -> None:
        self.commands.edd(data=self.data, **fields)

    def _switch(self, field: str) -> tuple[Callable[[], None], Callable[[], bool]]:
        is_on = partial(getattr, self.data.DISP, field)
        return lambda: self._set(**{field: not is_on()}), is_on

    def _home(self) -> None:
        """Back to the limits in DISP, and from there to the whole spectrum."""
        if self.view.limits == self.view.home and (self.data.DISP.xlim or self.data.DISP.ylim):
            self._set(xlim=(), ylim=())
        self.view.zoom(self.view.home)
        self.redraw()

    def _keep_zoom(self) -> None:
        x, y = np.array(self.view.limits)
        y = y * self.data.DISP.SCALE if self.view.kind == "line" else y
        self._set(xlim=[float(f"{end:.7g}") for end in x], ylim=[float(f"{end:.7g}") for end in y])

    def _fill_height(self) -> None:
        """Magnify a line until the tallest peak in view reaches the top."""
        if self.view.kind == "line" and (top := self.view.heights_in_view()[1]) > 0 < self.view.limits[1][1]:
            self.magnify(self.data, np.log(self.view.limits[1][1] / top / 1.1) / np.log(WHEEL_FACTOR))

    def _switch_traces(self) -> None:
        self._set(TRACE=() if self.data.DISP.TRACE else np.mean(self.view.limits, axis=1).round(4))

    def _switch_unit(self) -> None:
        self._set(UNIT=() if self.data.DISP.in_hertz(1) else "Hz")

    def _switch_stack(self) -> None:
        self._set(PLOTTYPE="contour" if self.view.kind == "stack" else "stack", ylim=())

    def _dims(self) -> tuple[int, ...]:
        return shown_dimensions(self.data.spectrum, self.data.DISP.AXES)

    def _turn(self) -> None:
        """Show the next pair of dimensions. In 3D the new plane passes through the traced point."""
        dims, disp = self._dims(), self.data.DISP
        if len(dims) == 1:
            raise NMRLabError("The spectrum is 1D now, so it cannot be turned.")
        turned = _following(_ORIENTATIONS[len(dims)], f"{dims[0]}{dims[1]}")
        fields: dict[str, Any] = {"AXES": turned, "xlim": (), "ylim": (), "TRACE": ()}
        if hasattr(self.view, "plane"):
            x, y = disp.TRACE or np.mean(self.view.limits, axis=1)
            point = dict(zip(dims, self.view.point_at(x, y), strict=True))
            rulers = dict(zip(dims, self.view.plane.rulers, strict=True))
            new = shown_dimensions(self.data.spectrum, turned)
            if disp.TRACE:
                fields["TRACE"] = [round(rulers[dim].position(point[dim]), 5) for dim in new[:2]]
            if disp.PLANE:
                fields["PLANE"] = point[new[-1]] + 1
        self._set(**fields)

    def _step(self, planes: int) -> None:
        if self.data.DISP.PLANE:
            last = self.data.axis(self._dims()[-1]).size
            self.adjust(self.data, PLANE=min(max(self.data.DISP.PLANE + planes, 1), last))
        else:
            self._switch_planes()

    def _switch_planes(self) -> None:
        """From a plane to the projection, or back to the plane of the traced or else the tallest point."""
        if self.data.DISP.PLANE or not hasattr(self.view, "plane"):
            return self._set(PLANE=0)
        x, y = self.data.DISP.TRACE or np.mean(self.view.limits, axis=1)
        self._set(
            PLANE=1 + self.view.top_near(x, y, 0 if self.data.DISP.TRACE else self.plot.bbox.width / 2)[-1]
        )

    def scrolled(self, event: Any) -> None:
        if holds(event, "ctrl") and event.inaxes:
            zoom_about(
                self.plot,
                WHEEL_FACTOR ** notches(event),
                event.xdata,
                event.ydata if self._is_plane else None,
            )
            self.redraw()
        elif holds(event, "shift") and "Plane >" in self.buttons:
            self._step(int(np.sign(event.step)))
        else:
            self.magnify(self.data, notches(event))

    @property
    def _is_plane(self) -> bool:
        return self.view.kind == "contour"

    def pressed(self, event: Any) -> None:
        if not (event.inaxes and hasattr(self.view, "plane")):
            return
        measuring = self._measuring
        deleting = {"Pick": self._delete_peak, "Integrate": measuring.delete_integral}
        deleting["Distance"] = measuring.clear_distances
        if event.button == 1:
            boxed = measuring.add_integral if self._tool == "Integrate" and not holds(event, "ctrl") else None
            start_box(self, self.plot, event, self._clicked, self._is_plane, boxed)
        else:
            start_pan(self, self.plot, event, clicked=deleting.get(self._tool) if event.button == 3 else None)

    def _clicked(self, event: Any) -> None:
        if self._tool == "Pick":
            self._add_peak(self.view.top_near(event.xdata, event.ydata))
        elif self._tool == "Reference":
            self._ask_shift(self.view.top_near(event.xdata, event.ydata))
        elif self._tool == "Integrate":
            self._measuring.ask_value(event)
        elif self._tool == "Distance":
            self._measuring.mark_end(event)
        elif self._is_plane:
            point = self.view.point_at(event.xdata, event.ydata)
            self.adjust(
                self.data,
                TRACE=[
                    round(ruler.position(at), 5) for ruler, at in zip(self.view.rulers, point, strict=False)
                ],
            )
            self.say(self.view.readout(event.xdata, event.ydata))
        else:
            self.say(self.view.readout(event.xdata, event.ydata))

    def _take(self, tool: str) -> None:
        self._tool = "" if tool == self._tool else tool
        self.hint, self._measuring.start = _TOOLS.get(self._tool, self._usual_hint), None
        self.say(_TOOLS.get(self._tool, ""))
        self.outdate()

    def _add_peak(self, point: list[int]) -> None:
        places = sorted(zip(self.view.plane.dims, self.view.plane.axes, point, strict=True))
        ppm = [round(float(axis.values[at]), 5) for _, axis, at in places if axis.unit == "ppm"]
        self.commands.addpeak(ppm, data=self.data)

    def _delete_peak(self, event: Any) -> None:
        row, peaks = self.view.peak_at(event), self.data.PEAK
        if row is not None and peaks is not None:
            self.commands.delpeak(int(peaks.number[row]), data=self.data)

    def _ask_shift(self, point: list[int]) -> None:
        plane = self.view.plane
        self._take("")
        if self.data.status not in ("processed", "assigned by hand"):
            raise NMRLabError(
                "The recipe has changed since this spectrum was made. Run xfb, then click again."
            )
        found = {}
        for along, (dim, axis) in enumerate(zip(plane.dims[:2], plane.axes, strict=False)):
            if axis.unit == "ppm":
                line = (
                    plane.values
                    if len(point) == 1
                    else plane.values[:, point[0]]
                    if along
                    else plane.values[point[1]]
                )
                found[dim] = round(plane.rulers[along].position(top_index(np.abs(line), point[along])), 6)
        if not found:
            raise NMRLabError("Neither axis has a ppm scale. Turn the view, or run xfb.")

        def accept(text: str) -> None:
            words = text.replace(",", " ").split()
            if not 1 <= len(words) <= len(found):
                raise ParameterError(
                    f"Give a shift for x{', and perhaps one for y' * (len(found) > 1)}; not {text!r}."
                )
            shifts = [_number_or_word(word) for word in words]
            dims = list(found)[: len(shifts)]
            given = (
                (shifts, list(found.values()), dims)
                if len(dims) > 1
                else (shifts[0], found[dims[0]], dims[0])
            )
            self.commands.reference(given[0], given[1], width=0, dim=given[2], data=self.data)

        present = " ".join(f"{ppm:.4f}" for ppm in found.values())
        self.ask("Its true ppm, or dss, tmsp, tms or water", present, accept)


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
