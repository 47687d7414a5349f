"""What uicont's window measures: integrals, distances, fitted lines and multiplets."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nmrlab.analysis.regionlist import largest, row_at
from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError
from nmrlab.ui.toolkit.navigation import holds

if TYPE_CHECKING:
    from nmrlab.ui.windows.viewer import Viewer


def _argument(values: Array) -> Any:
    """One item a dimension, as a user would type it."""
    return (values[0] if len(values) == 1 else values).round(6).tolist()


class Measuring:
    """Turns places in the viewer's plot into commands."""

    def __init__(self, viewer: "Viewer") -> None:
        self.viewer, self.view, self.data, self.commands = viewer, viewer.view, viewer.data, viewer.commands
        self.start: Array | None = None  # the first end of a distance

    def _region(self, x: Array | None, y: Array | None) -> Any:
        """A side that is not given is that of the view."""
        sides = (
            ends if given is None else given for given, ends in zip((x, y), self.view.limits, strict=True)
        )
        return _argument(-np.sort(-self.view.shifts(*sides)))

    def add_integral(self, x: Array | None, y: Array | None) -> None:
        if x is not None and (y is not None or self.view.kind != "contour"):
            self.commands.addintegral(self._region(x, y), data=self.data)
            self._show("SHOWINTEGRALS", True)

    def delete_integral(self, event: Any) -> None:
        self.commands.delintegral(_argument(self.view.shifts(event.xdata, event.ydata)), data=self.data)

    def ask_value(self, event: Any) -> None:
        if (table := self.data.tables.get("INTEGRALS")) is None:
            return
        ppm = self.view.shifts(event.xdata, event.ydata)

        def accept(text: str) -> None:
            try:
                value = float(text)
            except ValueError:
                raise ParameterError(
                    f"Give a number, such as the protons of this signal; not {text!r}."
                ) from None
            self.commands.normintegral(_argument(ppm), value, data=self.data)

        present = largest(table.columns.get("protons", table.relative))[row_at(table, ppm)]
        self.viewer.ask("The value of this integral", f"{present:.3g}", accept)

    def find_integrals(self) -> None:
        table = self.commands.integrate(data=self.data)
        self._show("SHOWINTEGRALS", True)
        self.viewer.say(" ".join([f"{len(table)} integrals.", *table.notes]))

    def find_peaks(self) -> None:
        """In a contour plot, those that are drawn."""
        disp, is_plane = self.data.DISP, self.view.kind == "contour"
        table = self.commands.peaks(sign=disp.posneg if is_plane else "both", data=self.data)
        levels = self.view.plane.levels(disp) if is_plane else ()
        if hidden := table.number[abs(table.height) < min(levels, default=0)].tolist():
            table = self.commands.delpeak(hidden, data=self.data)
        self._show("SHOWPEAKS", True)
        self.viewer.say(
            f"{len(table)} peaks{f', without {len(hidden)} below the lowest level' * bool(hidden)}."
        )

    def mark_end(self, event: Any) -> None:
        x, y = (
            (event.xdata, event.ydata)
            if holds(event, "shift")
            else self.view.top_between(event.xdata, event.ydata)
        )
        ppm, start = self.view.shifts(x, y), self.start
        self.start = ppm if start is None else None
        if start is None:
            return self.viewer.say(
                f"From {', '.join(f'{each:.4f}' for each in ppm)} ppm. Click the other end."
            )
        table = self.commands.distance(_argument(start), _argument(ppm), data=self.data)
        self.viewer.say(f"{', '.join(f'{each:.2f}' for each in table.hertz[-1])} Hz")

    def clear_distances(self, event: Any) -> None:
        self.start = None
        if "DISTANCES" in self.data.tables:
            self.commands.distance("off", data=self.data)

    def fit_view(self) -> None:
        table = self.commands.fitlines(self._region(None, None), data=self.data)
        if self.data.DISP.SHOWFIT == "off":
            self._show("SHOWFIT", "sum")
        poor = f", {table.poor.sum()} of them poorly fitted" * bool(table.poor.any())
        print(table)
        self.viewer.say(
            f"{len(table)} lines{poor}. They are listed at the prompt, and kept as tables['LINES']."
        )

    def find_multiplets(self) -> None:
        table = self.commands.multiplets(data=self.data)
        self.viewer.say(self.commands.summary(self.data) or " ".join(table.notes))

    def _show(self, field: str, value: object) -> None:
        if getattr(self.data.DISP, field) != value:
            self.commands.edd(data=self.data, **{field: value})
