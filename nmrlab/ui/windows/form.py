"""Every field of DISP or PROC in a form, and reading what is typed there."""

import ast
import re
import string
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import TEXT, Field, Parameters
from nmrlab.model.text import show
from nmrlab.ui.spectrum.view import check_colours
from nmrlab.ui.toolkit.controls import ERROR, REFUSED, Entry, fitted
from nmrlab.ui.toolkit.listing import Listing
from nmrlab.ui.toolkit.window import STATUS_INCHES, Commands

_COLUMNS = {"field": 21, "value": 27, "unit": 9, "allowed": 34, "meaning": 0}
_VALUE, _MEANING = 1, 4
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[^\s,()\[\]]+|[()\[\]]""")


def _readings(text: str) -> Iterator[Any]:
    """What typed text may mean: a number, a word or a tuple, in which quotes and commas are optional."""
    source = ""
    for token in _TOKEN.findall(text):
        if token in "([":
            source += "("
        elif token in ")]":
            source += "),"
        elif re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", token):
            source += f"{int(token) if token.lstrip('+-').isdigit() else token},"
        elif token in ("True", "False"):
            source += f"{token},"
        else:
            quoted = len(token) > 1 and token[0] == token[-1] and token[0] in "'\""
            source += f"{token[1:-1] if quoted else token!r},"
    with suppress(SyntaxError, ValueError, MemoryError, RecursionError):
        items = ast.literal_eval(f"({source})")
        yield from (items[0], items) if len(items) == 1 else (items,)
    yield text.strip()


def parse(field: Field[Any], text: str) -> Any:
    """The first reading that the field takes; else the complaint about the most likely one."""
    if field.kind is TEXT:
        return text
    errors = []
    for value in _readings(text):
        try:
            field.kind.convert(value, field.name)
        except ParameterError as error:
            errors.append(error)
        else:
            return value
    if not field.stored and isinstance(value := next(_readings(text)), tuple):
        return value  # REF also takes a short form, which only assigning it can check
    raise errors[0]


def editable(value: Any) -> str:
    return repr(tuple(value)) if isinstance(value, tuple) else str(value)


def choices(field: Field[Any]) -> list[str]:
    """The words that a field takes, if it takes nothing else."""
    words = field.kind.allowed.split(", ")
    return words if len(words) > 1 and all(re.fullmatch(r"[\w.+-]+", word) for word in words) else []


class Form(Listing):
    """PROC of one dimension, or with no dimension DISP. Each accepted value is one call of edp or edd."""

    bottom = STATUS_INCHES + 0.05

    def __init__(self, data: DataSet, dim: int | None, commands: Commands) -> None:
        self.data, self.dim = data, dim
        height = min(1.45 + 0.26 * len(self.parameters.fields), 8.0)
        super().__init__(f"{'edp' if dim else 'edd'}: {data.NAME}", (12.0, height), _COLUMNS, commands)
        self._refusal = ""
        actions: dict[str, Any] = {"Undo": partial(commands.undo, data=data), "Close": self.close}
        if dim:
            actions = {
                "xfb": (partial(commands.xfb, data=data), lambda: data.status != "processed"),
                **actions,
            }
            for other in range(1, data.ndim + 1) if data.ndim > 1 else ():
                actions[f"Dim {other}"] = (
                    partial(self._show_dimension, other),
                    lambda other=other: self.dim == other,
                )
        self.add_buttons(0, actions)
        self.keys |= {"enter": self._edit, "left": partial(self._cycle, -1), "right": partial(self._cycle, 1)}
        self.keys |= {letter: partial(self._jump, letter) for letter in string.ascii_lowercase}
        self.keys["ctrl+z"] = actions["Undo"]

    @property
    def parameters(self) -> Parameters:
        return self.data.PROC(self.dim) if self.dim else self.data.DISP

    @property
    def field(self) -> Field[Any]:
        return list(self.parameters.fields.values())[self.selected]

    def datasets(self) -> list[DataSet]:
        return [self.data]

    def update(self) -> None:
        parameters, field = self.parameters, self.field
        self.rows = [
            (name, show(getattr(parameters, name), 60), each.unit, each.kind.allowed, each.help)
            for name, each in parameters.fields.items()
        ]
        self.hint = (
            f"{field.name}: {field.help}. Allowed: {field.kind.allowed}. Default: {show(field.default) or 'empty'}. "
            "Click or Enter: type a value. Left, right: next choice. A letter: find a field."
        )

    def layout(self) -> None:
        super().layout()
        if self.entry and self._refusal and self.in_view(self.selected):
            band, cells = self.line_of(self.selected)
            band.set_facecolor(REFUSED)
            cells[_MEANING].set(
                text=fitted(self._refusal, self.size[0] - cells[_MEANING].get_position()[0] - 0.2),
                color=ERROR,
            )

    def _show_dimension(self, dim: int) -> None:
        self.dim = dim
        self.outdate()

    def _jump(self, letter: str) -> None:
        """Select the next field that starts with a letter."""
        if rows := [
            row for row, name in enumerate(self.parameters.fields) if name.lower().startswith(letter)
        ]:
            self.select(next((row for row in rows if row > self.selected), rows[0]))

    def chose(self, row: int, event: Any) -> None:
        self.select(row)
        self._edit()

    def _edit(self, text: str | None = None) -> None:
        self.reveal()
        self.layout()
        text = editable(getattr(self.parameters, self.field.name)) if text is None else text
        self.entry = Entry(self.line_of(self.selected)[1][_VALUE], text, _COLUMNS["value"] - 2, self._accept)
        self.outdate()

    def end_entry(self) -> None:
        self._refusal = ""
        super().end_entry()
        self.outdate()

    def _accept(self, text: str) -> None:
        if text == editable(getattr(self.parameters, self.field.name)):
            return
        try:
            self._set(parse(self.field, text))
        except NMRLabError as error:
            self._edit(text)
            self._refusal = str(error)
            raise

    def _set(self, value: Any) -> None:
        name = self.field.name
        if self.dim:
            self.commands.edp(self.dim, data=self.data, **{name: value})
            return
        if name == "Color":
            check_colours(self.field.kind.convert(value, name))
        self.commands.edd(data=self.data, **{name: value})

    def _cycle(self, step: int) -> None:
        words, present = choices(self.field), str(getattr(self.parameters, self.field.name))
        if present in words:
            self._set(
                self.field.kind.convert(words[(words.index(present) + step) % len(words)], self.field.name)
            )
