"""edp's window: the steps of the recipe beside the spectrum that they make."""

from functools import partial
from string import ascii_letters, digits
from typing import Any

from matplotlib.text import Text

from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp
from nmrlab.model.text import show
from nmrlab.pipeline.outline import Cell, Row, headings, last_on, outline
from nmrlab.ui.spectrum.view import Layer, SpectrumView
from nmrlab.ui.toolkit.controls import HEIGHT, LETTER, REFUSED, Entry, box, label
from nmrlab.ui.toolkit.listing import Listing
from nmrlab.ui.toolkit.navigation import WHEEL_FACTOR, notches, start_box, start_pan
from nmrlab.ui.toolkit.window import STATUS_INCHES, Commands
from nmrlab.ui.windows.form import Form, choices, editable, parse

_FOLLOWED_BYTES = 2**27  # larger data take too long to process after every change
_VALUE_LETTERS = {1: 28, 2: 22, 3: 18}
_SWITCHES = {True: "☑ ", False: "☐ "}
_SWITCH_INCHES = 0.19
_VALUES = 2  # the column of dimension 1


class RecipeForm(Listing):
    """Each change is one call of edp, which runs the recipe if the window `follows`."""

    bottom = STATUS_INCHES + 0.05

    def __init__(self, data: DataSet, dim: int, commands: Commands) -> None:
        self.data, self.dim = data, dim
        widths = [23, 17, *[_VALUE_LETTERS[data.ndim]] * data.ndim, 10]
        super().__init__(
            f"edp: {data.NAME}",
            (12.0, 7.0),
            dict(zip(headings(list(data.PROC)), widths, strict=True)),
            commands,
        )
        self.follows = not data.by_hand and data.arrays()[0].nbytes <= _FOLLOWED_BYTES
        self.outline: list[Row] = []
        self.plot = self.figure.add_axes((0, 0, 1, 1))
        self.view = SpectrumView(self.plot)
        self.plot.format_coord = self.view.readout  # type: ignore[method-assign]
        self._scale, self._refused = 1.0, False
        self._cursor = box(self.figure, 0, -1, 1, facecolor="none", edgecolor="tab:blue", zorder=2)
        self._rule = box(self.figure, 0.15, -1, self.width - 0.3, edgecolor="0.3", zorder=2)
        self._rule.set_height(0)
        self._state = label(self.figure, self.width + 0.3, -0.22, color="0.4")
        actions: dict[str, Any] = {
            "xfb": (partial(commands.xfb, data=data), lambda: data.status != "processed"),
            "Follow": (self._switch_following, lambda: self.follows),
            "Undo": partial(commands.undo, data=data),
            "Redo": partial(commands.redo, data=data),
            "uicont": partial(commands.uicont, data),
            "All fields": lambda: Form(data, self.dim, commands).open(),
            "Close": self.close,
        }
        self.add_buttons(0, actions)
        self.keys |= {"enter": self._type_value, " ": self._switch, "space": self._switch}
        self.keys |= {"left": partial(self._shift, -1), "right": partial(self._shift, 1)}
        self.keys |= {key: partial(self._start_typing, key) for key in ascii_letters + digits + ".(+-"}
        self.keys |= {"ctrl+z": actions["Undo"], "ctrl+y": actions["Redo"], "escape": self.outdate}

    @property
    def width(self) -> float:
        return 0.4 + LETTER * sum(self.columns.values())

    @property
    def row(self) -> Row:
        return self.outline[self.selected]

    @property
    def cell(self) -> Cell:
        if self.dim not in self.row.cells:
            raise NMRLabError(f"{self.row.field.name} has no effect in dimension {self.dim}.")
        return self.row.cells[self.dim]

    def datasets(self) -> list[DataSet]:
        return [self.data]

    def update(self) -> None:
        self._list()
        self._state.set_text(self.data.status * (self.data.status != "processed"))
        self.plot.set_visible(self.data.origin is not None)
        if self.data.origin is None:
            return self.view.clear()
        shown = {
            name: getattr(self.data.DISP, name)
            for name in ("xlim", "ylim", "AXES", "PLANE", "minlev", "UNIT")
        }
        disp = Disp(**shown, SCALE=self._scale * self.data.DISP.SCALE)
        self.view.draw([Layer("", self.data.spectrum)], 0, disp)

    def _list(self) -> None:
        """Make the rows. The selection stays with its step, which moves when it is switched."""
        old, self.outline = self.outline and self.row, outline(list(self.data.PROC))
        if old and (same := [at for at, row in enumerate(self.outline) if row.step.title == old.step.title]):
            at = next((at for at in same if self.outline[at].field.name == old.field.name), same[0])
            if at != self.selected:
                self.selected = at
                self.reveal()
        self.selected = min(self.selected, len(self.outline) - 1)
        self.rows = []
        for row in self.outline:
            texts = row.texts(self.data.ndim)
            for dim, cell in row.cells.items() if row.first and not row.step.always else ():
                texts[_VALUES + dim - 1] = _SWITCHES[cell.on] + cell.text
            self.rows.append(texts)
        field = self.row.cells.get(self.dim, self.row).field
        self.hint = (
            f"{field.name}: {field.help}. Allowed: {field.kind.allowed}. Default: {show(field.default) or 'empty'}. "
            "Click a box, or Space: switch a step. Click a value, or Enter: change it. "
            "In the spectrum, wheel: height; drag: zoom; double click: all."
        )

    def blank(self) -> None:
        self.view.clear()

    def _text(self) -> Text:
        return self.line_of(self.selected)[1][_VALUES + self.dim - 1]

    def layout(self) -> None:
        super().layout()
        self.place(self.plot, self.width + 0.75, STATUS_INCHES + 0.55, 0.25, 0.75)
        unused = [at for at, row in enumerate(self.outline) if not row.in_use]
        for at in filter(self.in_view, unused):
            for text in self.line_of(at)[1]:
                if self.entry is None or self.entry.artist is not text:
                    text.set_color("0.4")
        self._rule.set_visible(bool(unused) and self.in_view(unused[0]))
        if self._rule.get_visible():
            self._rule.set_y(self.line_of(unused[0])[0].get_y() + HEIGHT)
        self._cursor.set_visible(self.in_view(self.selected))
        if self.in_view(self.selected):
            x, y = self._text().get_position()
            self._cursor.set_bounds(x - 0.05, y - HEIGHT / 2, LETTER * _VALUE_LETTERS[self.data.ndim], HEIGHT)
            if self.entry and self._refused:
                self.line_of(self.selected)[0].set_facecolor(REFUSED)

    # Input.

    def scrolled(self, event: Any) -> None:
        if not event.inaxes:
            return super().scrolled(event)
        self._scale = min(max(self._scale * WHEEL_FACTOR ** notches(event), 1e-4), 1e4)
        self.outdate()

    def pressed(self, event: Any) -> None:
        if not (event.inaxes and hasattr(self.view, "plane")):
            super().pressed(event)
        elif event.dblclick:
            self.view.zoom(self.view.home)
            self.redraw()
        elif event.button == 1:
            start_box(self, self.plot, event, lambda click: None, self.view.kind == "contour")
        else:
            start_pan(self, self.plot, event)

    def chose(self, row: int, event: Any) -> None:
        self.select(row)
        starts = [text.get_position()[0] - 0.05 for text in self.line_of(row)[1][_VALUES:]]
        x = event.x / self.figure.dpi
        if not starts[0] <= x < starts[-1]:
            return
        self.dim = sum(x >= start for start in starts)
        if self.row.first and not self.row.step.always and x < starts[self.dim - 1] + _SWITCH_INCHES:
            self._switch()
        else:
            self._choose_value()

    def _shift(self, by: int) -> None:
        self.dim = min(max(self.dim + by, 1), self.data.ndim)
        self.outdate()

    def _switch_following(self) -> None:
        if not self.follows and self.data.status != "processed":
            self.commands.xfb(data=self.data)
        self.follows = not self.follows

    def _switch(self) -> None:
        """A step comes back as it last was. One that has no usual setting asks for its first."""
        step, proc = self.row.step, self.data.PROC(self.dim)
        if step.always:
            raise NMRLabError(f"The {step.title} has no switch, only settings.")
        if self.cell.on:
            self._change(step.turning_off(proc))
        elif fields := step.turning_on(last_on(step, self.data, self.dim)):
            self._change(fields)
        else:
            self._choose_value()

    def _choose_value(self) -> None:
        self.reveal()
        self.layout()
        if words := choices(self.cell.field):
            x, y = self._text().get_position()
            self.open_menu(x - 0.05, y, {word: partial(self._accept, word) for word in words})
        else:
            self._type_value()

    def _type_value(self, text: str | None = None) -> Entry:
        self.reveal()
        self.layout()
        text = editable(self.cell.value) if text is None else text
        self.entry = Entry(self._text(), text, _VALUE_LETTERS[self.data.ndim] - 2, self._typed)
        self.outdate()
        return self.entry

    def end_entry(self) -> None:
        self._refused = False
        super().end_entry()
        self.outdate()

    def _typed(self, text: str) -> None:
        try:
            self._accept(text)
        except NMRLabError:
            self._type_value(text)
            self._refused = True
            raise

    def _start_typing(self, key: str) -> None:
        """Among words, + and - step."""
        if key in "+-" and (present := str(self.cell.value)) in (words := choices(self.cell.field)):
            self._accept(words[(words.index(present) + int(f"{key}1")) % len(words)])
        else:
            self._type_value("").type(key)

    def _accept(self, text: str) -> None:
        field = self.cell.field
        if text != editable(self.cell.value):
            self._change(self.row.step.assigning(self.data.PROC(self.dim), field, parse(field, text)))

    def _change(self, fields: dict[str, Any]) -> None:
        self.data.PROC(self.dim).copy().update(fields)  # a refused value has nothing to do with Follow
        try:
            self.commands.edp(self.dim, data=self.data, xfb=self.follows, **fields)
        except NMRLabError as error:
            raise NMRLabError(
                f"Nothing was changed. {error} To change several fields before xfb, switch Follow off."
            ) from error
