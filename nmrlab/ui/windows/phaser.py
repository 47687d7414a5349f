"""uiphase's window."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.ticker import ScalarFormatter

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp
from nmrlab.model.state import Spectrum
from nmrlab.ui.spectrum.artists import PhasedTrace, ph1_fraction
from nmrlab.ui.spectrum.plane import Ruler, axis_label, nearest, shown_dimensions, value_text
from nmrlab.ui.spectrum.view import Layer, SpectrumView
from nmrlab.ui.toolkit.controls import Slider, fitted
from nmrlab.ui.toolkit.navigation import WHEEL_FACTOR, holds, notches, start_box, start_pan, zoom_about
from nmrlab.ui.toolkit.window import ROW_INCHES, STATUS_INCHES, Commands, Window
from nmrlab.ui.windows.picks import tall_peaks

_COARSE, _FINE = 5.0, 0.1  # degrees a key
_DEGREES_AN_INCH = 40.0
_COLOURS = ("tab:blue", "tab:orange", "tab:green", "tab:purple", "tab:brown", "tab:cyan")

Phases = Mapping[int, tuple[float, float]]  # PH0 and PH1 by dimension


class Phaser(Window):
    """Lines of a spectrum under trial phases. Nothing changes until they are applied."""

    def __init__(self, data: DataSet, dim: int, dims: list[int], commands: Commands) -> None:
        self._ndim = len(data.spectrum.axes)
        planar = self._ndim > 1
        super().__init__(f"uiphase: {data.NAME}", (11.0 if planar else 9.0, 6.5), commands)
        self.data, self.dim = data, dim
        self.added = dict.fromkeys(dims, (0.0, 0.0))  # the trial phases, on top of those in PROC
        self.picks: list[dict[int, float]] = []  # each a position by dimension
        self.traces: list[PhasedTrace] = []
        self._pivots: dict[int, float] = {}
        self._gain = self._map_gain = 1.0
        self._base: Phases = {}
        self._made_from: object = None
        self._parts: tuple[Spectrum, Spectrum | None] | None = None
        self._marks: list[Artist] = []
        self._home = (0.0, 0.0)

        self.plot = self.figure.add_axes((0, 0, 1, 1), yticks=[])
        self.plot.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
        self.plot.format_coord = lambda x, y: f"{x:.4f} ppm"  # type: ignore[method-assign]
        self.pivot_line = self.plot.axvline(0, color="tab:red", linewidth=0.8, linestyle="--")
        self.map = SpectrumView(self.figure.add_axes((0, 0, 1, 1))) if planar else None
        if self.map:
            self.map.plot.format_coord = self.map.readout  # type: ignore[method-assign]
        self.sliders = [
            Slider(self.figure, STATUS_INCHES + 0.5, "PH0", 180, partial(self._slide, 0)),
            Slider(self.figure, STATUS_INCHES + 0.18, "PH1", 360, partial(self._slide, 1)),
        ]
        self.hint = (
            "Drag or left, right: PH0. Right drag or up, down: PH1. Shift: fine. Double click or p: pivot. "
            "Wheel: height. Ctrl+drag, ctrl+wheel: zoom. Middle drag: pan."
        ) + " On the map, a click adds a line and a right click removes one." * planar

        actions: dict[str, Any] = {
            "Apply": (self.apply, self._is_waiting),
            "Cancel": self.close,
            "Reset": self._reset,
        }
        actions |= {
            "Auto": self._automatic,
            "+90°": partial(self.turn, 90, 0),
            "180°": partial(self.turn, 180, 0),
        }
        actions |= {"Home": self._zoom_out, "Undo": partial(commands.undo, data=data)}
        for other in dims if planar else ():
            actions[f"Dim {other}"] = (partial(self._choose, other), lambda other=other: self.dim == other)
            self.keys[str(other)] = partial(self._choose, other)
        self.add_buttons(0, actions)
        for key, (ph0, ph1) in {"right": (1, 0), "left": (-1, 0), "up": (0, 1), "down": (0, -1)}.items():
            self.keys[key] = partial(self.turn, ph0 * _COARSE, ph1 * _COARSE)
            self.keys[f"shift+{key}"] = partial(self.turn, ph0 * _FINE, ph1 * _FINE)
        self.keys |= {"enter": self.apply, "escape": self.close, "r": self._reset, "a": self._automatic}
        self.keys |= {
            "h": self._zoom_out,
            "ctrl+z": actions["Undo"],
            "p": lambda: self._move_pivot(self.mouse),
        }
        self.keys |= {"+": partial(self._magnify, 1), "-": partial(self._magnify, -1)}

    def datasets(self) -> list[DataSet]:
        return [self.data]

    # Drawing.

    def update(self) -> None:
        data = self.data
        if len(data.spectrum.axes) != self._ndim:
            raise NMRLabError(
                f"The spectrum is {len(data.spectrum.axes)}D now. Close this window and run uiphase again."
            )
        base = {dim: (data.PROC(dim).PH0, data.PROC(dim).PH1) for dim in self.added}
        for dim in base:  # phases set at the prompt replace the trial
            self.added[dim] = self.added[dim] if base[dim] == self._base.get(dim) else (0.0, 0.0)
        self._base = base
        others = {dim: phases for dim, phases in self.added.items() if dim != self.dim and any(phases)}
        recipe = {
            name: fields for name, fields in data.settings().items() if name.startswith(("ACQUS", "PROC"))
        }
        made_from = (data.spectrum, data.on_disk, recipe, self.dim, others)
        if self._parts is None or made_from != self._made_from:
            self._parts, self._made_from = self.commands.quadrature(data, self.dim, others), made_from
        spectrum = self._parts[0]
        self.axis = spectrum.axes[self.dim - 1]
        if self.map:
            self._draw_map(self.map, spectrum)
        self._draw_traces()
        ends = Ruler.of(self.axis).ends
        now = self.plot.get_xlim()
        if now == self._home or self._home == (0, 0) or min(now) > max(ends) or max(now) < min(ends):
            self.plot.set_xlim(ends)
        self._home = ends
        self.plot.set_xlabel(axis_label(self.axis), parse_math=False)

    def _draw_map(self, view: SpectrumView, spectrum: Spectrum) -> None:
        disp = Disp(PLOTTYPE="contour", SCALE=self._map_gain)
        if self.dim not in (dims := shown_dimensions(spectrum))[:2]:
            disp.AXES = f"{dims[0]}{self.dim}"
        view.draw([Layer("", spectrum)], 0, disp)
        view.plot.set_title("")
        if not self.picks:
            self.picks = [self._positions(view, view.point_at(*place)) for place in tall_peaks(view.plane)]

    @staticmethod
    def _positions(view: SpectrumView, point: list[int]) -> dict[int, float]:
        plane = view.plane
        return {
            dim: ruler.position(at) for dim, ruler, at in zip(plane.dims, plane.rulers, point, strict=True)
        }

    def _line(self, pick: Mapping[int, float]) -> Array:
        """The complex line through a position."""
        assert self._parts is not None
        spectrum, imaginary = self._parts
        index = tuple(
            slice(None) if dim == self.dim else Ruler.of(spectrum.axes[dim - 1]).nearest(pick[dim])
            for dim in reversed(spectrum.order)
        )
        line = np.array(spectrum.values[index])
        if np.iscomplexobj(line):
            return line
        return analytic_spectrum(line) if imaginary is None else line + 1j * imaginary.values[index]

    def _remove_traces(self) -> None:
        for artist in (*self.traces, *self._marks):
            artist.remove()
        self.traces, self._marks = [], []

    def _draw_traces(self) -> None:
        self._remove_traces()
        picks = self.picks if self.map else [{}]
        for number, pick in enumerate(picks):
            colour, offset = _COLOURS[number % len(_COLOURS)], len(picks) - 1 - number
            self.traces.append(PhasedTrace(self.plot, self.axis, self._line(pick), offset, colour))
            self._marks.append(self.plot.axhline(offset, color="0.8", linewidth=0.5, zorder=1))
            if self.map:
                plane, sheet = self.map.plane, self.map.plot
                x, y = (pick[dim] for dim in plane.dims[:2])
                rule = sheet.axhline(y) if self.dim == plane.dims[0] else sheet.axvline(x)
                rule.set(color=colour, linewidth=0.8)
                ring = sheet.add_artist(Line2D([x], [y], marker="o", mfc="none", ms=9, color=colour))
                places = [
                    value_text(axis, axis.values[ruler.nearest(pick[dim])])
                    for dim, axis, ruler in zip(plane.dims, plane.axes, plane.rulers, strict=True)
                    if dim != self.dim
                ]
                where = self.plot.get_yaxis_transform()
                note = self.plot.text(
                    0.01, offset + 0.6, ", ".join(places), transform=where, parse_math=False
                )
                note.set(color=colour, fontsize=8, clip_on=True)
                self._marks += [rule, ring, note]
        self.plot.set_ylim(-1 if len(picks) == 1 else -0.9, len(picks) + 0.05)
        if self.dim not in self._pivots:
            tallest = self.axis.values[self.traces[0].values.argmax()] if not self.map else picks[0][self.dim]
            self._pivots[self.dim] = float(tallest)
        self._show_phases()

    def _show_phases(self) -> None:
        ph0, ph1 = self.added[self.dim]
        for trace in self.traces:
            trace.phases, trace.gain = (ph0, ph1), self._gain
        self.pivot_line.set_xdata([self._pivots[self.dim]] * 2)
        at_pivot = ph0 + ph1 * self._pivot_fraction
        self.sliders[0].show(at_pivot if abs(at_pivot) < 180.01 else float(wrapped(at_pivot, 360)))
        self.sliders[1].show(ph1)
        for slider, base, added in zip(self.sliders, self._base[self.dim], (ph0, ph1), strict=True):
            slider.number.set_text(f"{base + added:.2f}°")

    def _is_waiting(self) -> bool:
        return any(map(any, self.added.values()))

    def blank(self) -> None:
        self._remove_traces()
        self._parts = self._made_from = None
        if self.map:
            self.map.clear()

    def layout(self) -> None:
        bottom, top, width = STATUS_INCHES + 1.25, ROW_INCHES + 0.5, self.size[0]
        left = 0.42 * width if self.map else 0.35
        self.place(self.plot, left, bottom, 0.3, top)
        if self.map:
            self.place(self.map.plot, 0.95, bottom, width - left + 0.35, top)
        name = fitted(self.data.NAME, width - left - 1.6, 12, keep_end=True)
        self.plot.set_title(name + f", dimension {self.dim}" * bool(self.map), parse_math=False, y=1)
        for slider in self.sliders:
            slider.fit(width)

    # Phases.

    @property
    def _pivot_fraction(self) -> float:
        return float(ph1_fraction(self.axis, Ruler.of(self.axis).nearest(self._pivots[self.dim])))

    def _try(self, ph0: float, ph1: float) -> None:
        """Show trial phases, in hundredths of a degree as they are shown."""
        was_waiting = self._is_waiting()
        self.added[self.dim] = (round(float(ph0), 2), round(float(ph1), 2))
        self._show_phases()
        if self._is_waiting() != was_waiting:
            self.buttons["Apply"].update()
            self.redraw()
        self.redraw_only(
            [*self.traces, *(part for each in self.sliders for part in (each.handle, each.number))]
        )

    def turn(self, ph0: float, ph1: float, start: tuple[float, float] | None = None) -> None:
        """Add to the trial phases (degrees); ph1 leaves the phase at the pivot as it is."""
        old0, old1 = start or self.added[self.dim]
        self._try(old0 + ph0 - ph1 * self._pivot_fraction, old1 + ph1)

    def _slide(self, order: int, value: float) -> None:
        ph1 = self.added[self.dim][1]
        if order:
            self.turn(0, value - ph1)
        else:
            self._try(value - ph1 * self._pivot_fraction, ph1)

    def _add_trial(self, data: DataSet) -> None:
        for dim, (ph0, ph1) in list(self.added.items()):
            if ph0 or ph1:
                self.commands.phasend(ph0, ph1, dim, data=data)

    def apply(self) -> None:
        """Add the trial phases to the recipe, with phasend."""
        self._add_trial(self.data)

    def _automatic(self) -> None:
        """apk works on a copy, so that its result is a trial like any other."""
        trial = self.data.copy()
        self._add_trial(trial)
        self.commands.apk(data=trial, dim=self.dim)
        (base0, base1), proc = self._base[self.dim], trial.PROC(self.dim)
        self._try(float(wrapped(proc.PH0 - base0, 360)), proc.PH1 - base1)

    def _reset(self) -> None:
        self.added = dict.fromkeys(self.added, (0.0, 0.0))
        self.outdate()

    def _choose(self, dim: int) -> None:
        self.dim, self._home = dim, (0, 0)
        self.outdate()

    # The view.

    def _zoom_out(self) -> None:
        self._gain = 1.0
        self.plot.set_xlim(self._home)
        if self.map:
            self.map.zoom(self.map.home)
        self.outdate()

    def _magnify(self, steps: float) -> None:
        self._gain = float(np.clip(self._gain * WHEEL_FACTOR**steps, 0.01, 1e7))
        self.turn(0, 0)

    def _move_pivot(self, event: Any) -> None:
        if event.inaxes is self.plot:
            self._pivots[self.dim] = float(self.axis.values[nearest(self.axis, event.xdata)])
            self._show_phases()
            self.redraw()

    def scrolled(self, event: Any) -> None:
        on_map = event.inaxes not in (None, self.plot)
        if holds(event, "ctrl") and event.inaxes:
            zoom_about(
                event.inaxes, WHEEL_FACTOR ** notches(event), event.xdata, event.ydata if on_map else None
            )
            self.redraw()
        elif on_map:
            self._map_gain = float(np.clip(self._map_gain * WHEEL_FACTOR ** notches(event), 1e-6, 1e6))
            self.outdate()
        else:
            self._magnify(notches(event))

    def pressed(self, event: Any) -> None:
        if not self.traces:
            return
        for slider in self.sliders:
            if slider.track.contains(event)[0] or slider.handle.contains(event)[0]:
                slider.drag(event)
                return self.start_drag(slider.drag)
        if event.inaxes is None:
            return
        if event.button == 2:
            start_pan(self, event.inaxes, event, event.inaxes is not self.plot)
        elif self.map and event.inaxes is self.map.plot:
            start_box(self, event.inaxes, event, partial(self._pick, self.map))
        elif event.dblclick:
            self._move_pivot(event)
        elif holds(event, "ctrl"):
            start_box(self, self.plot, event, self._move_pivot, vertical=False)
        else:
            self.start_drag(partial(self._dragged, event, self.added[self.dim]))

    def _dragged(self, press: Any, start: tuple[float, float], event: Any) -> None:
        inches = (event.x - press.x + event.y - press.y) / self.figure.dpi
        degrees = inches * _DEGREES_AN_INCH / (10 if holds(press, "shift") else 1)
        self.turn(degrees * (press.button == 1), degrees * (press.button != 1), start)

    def _pick(self, view: SpectrumView, event: Any) -> None:
        if event.button == 1:
            pick = self._positions(view, view.top_near(event.xdata, event.ydata))
            self.picks = [*(other for other in self.picks if other != pick), pick][-len(_COLOURS) :]
        elif len(self.picks) > 1:
            places = view.plot.transData.transform(
                [[pick[dim] for dim in view.plane.dims[:2]] for pick in self.picks]
            )
            del self.picks[int(np.hypot(*(places - (event.x, event.y)).T).argmin())]
        self.outdate()
