"""A recipe as edp shows it: the steps that apply to the data, with the dimensions side by side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import Field
from nmrlab.model.parameters import Proc
from nmrlab.model.text import show, table
from nmrlab.pipeline.declaration import STEPS, Step


class Cell(NamedTuple):
    """A setting of a step in one dimension. Where the step is off, that is its switch."""

    field: Field[Any]
    value: Any
    on: bool

    @property
    def text(self) -> str:
        return show(self.value, 60) if self.on else "off"


class Row(NamedTuple):
    """A setting in each dimension where it matters. A step's `first` row carries its title and switches."""

    step: Step
    field: Field[Any]
    cells: dict[int, Cell]
    first: bool

    @property
    def in_use(self) -> bool:
        return any(cell.on for cell in self.cells.values())

    def texts(self, ndim: int) -> list[str]:
        """The step, the field, its value in each dimension and the unit."""
        values = [self.cells[dim].text if dim in self.cells else "" for dim in range(1, ndim + 1)]
        return [self.step.title * self.first, self.field.name, *values, self.field.unit * self.in_use]


def _rows(step: Step, procs: Sequence[Proc]) -> list[Row]:
    switch = step.fields[step.switch]
    on: dict[int, list[tuple[Field[Any], Any]]] = {}
    off: dict[int, Cell] = {}
    for proc in procs:
        if step.applies(proc, procs) and not (step.always or step.is_on(proc)):
            off[proc.dim] = Cell(switch, step.value(proc), False)
        elif step.applies(proc, procs) or (step.is_on(proc) and step.value(proc) != switch.default):
            on[proc.dim] = step.settings(proc)
    rows = {switch.name: Row(step, switch, off, True)} if off and not on else {}
    for dim, settings in on.items():
        for field, value in settings:
            row = rows.setdefault(field.name, Row(step, field, {} if rows else off, not rows))
            row.cells[dim] = Cell(field, value, True)
    return list(rows.values())


def outline(procs: Sequence[Proc]) -> list[Row]:
    """The settings of the steps in use, in the order in which they run; then a row for each step that is off."""
    rows = [row for step in STEPS for part in step.parts(procs) for row in _rows(part, procs)]
    return sorted(rows, key=lambda row: not row.in_use)


def headings(procs: Sequence[Proc]) -> list[str]:
    """Those of Row.texts."""
    kinds = ["series" if proc.mode == "series" else proc.acqus.NUC1 for proc in procs]
    dims = [f"dim {dim}{f' ({kind})' * bool(kind)}" for dim, kind in enumerate(kinds, 1)]
    return ["step", "field", *dims, "unit"]


def outline_text(data: DataSet) -> str:
    rows = outline(procs := list(data.PROC))
    used = [
        [*(show(text, 32) for text in row.texts(data.ndim)), row.field.help] for row in rows if row.in_use
    ]
    unused = [[row.step.title, ", ".join(row.step.fields)] for row in rows if not row.in_use]
    off = table([["not in use", "fields"], *unused])
    return f"{table([[*headings(procs), 'meaning'], *used])}\n\n{off}"


def last_on(step: Step, data: DataSet, dim: int) -> Proc | None:
    """The latest recipe of this dimension in the history that had the step on."""
    for done in reversed(list(data.history)):
        for settings in (done.after.settings, done.before):
            if step.is_on(proc := Proc(data.ACQUS(dim), dim).restore(settings[f"PROC({dim})"])):
                return proc
    return None
