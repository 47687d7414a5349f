"""browse's window."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp
from nmrlab.model.session import Session, Slot
from nmrlab.model.storage import Deferred, on_disk
from nmrlab.ui.spectrum.artists import Trace
from nmrlab.ui.spectrum.plane import Ruler
from nmrlab.ui.spectrum.view import SpectrumView
from nmrlab.ui.toolkit.controls import fitted, label
from nmrlab.ui.toolkit.listing import Listing
from nmrlab.ui.toolkit.window import STATUS_INCHES, Commands, file_stem

_COLUMNS = {
    "set": 5,
    "exp": 5,
    "name": 0,
    "kind": 11,
    "nuclei": 13,
    "SER": 18,
    "MAT": 18,
    "MB": 9,
    "state": 20,
    "kept in": 9,
}
_PREVIEW_INCHES = 3.1
_PREVIEW_BYTES = 2**26  # of an array on disk


class Browser(Listing):
    """The data sets of a session. The selected one is the current one."""

    bottom = STATUS_INCHES + _PREVIEW_INCHES
    keep_ends = True
    hint = "Click or up, down: make a data set current. Double click or Enter: open it in uicont."

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__("browse", (11.0, 7.4), _COLUMNS, commands)
        self.session = session
        self._deleted: tuple[Slot, DataSet] | None = None
        self.preview = SpectrumView(self.figure.add_axes((0, 0, 1, 1)))
        self.preview.plot.format_coord = self.preview.readout  # type: ignore[method-assign]
        self.fid_plot = self.figure.add_axes((0, 0, 1, 1), xlabel="point of the first FID", yticks=[])
        self.details = label(self.figure, 0, self.bottom - 0.2, va="top")
        actions: dict[str, Callable[[], object]] = {
            "View": lambda: commands.uicont(session()),
            "Rename": lambda: self.ask("New name", session().NAME, partial(self._rename, session())),
            "Copy": self._copy,
            "Delete": self._delete,
            "Undelete": self._undelete,
            "Save": lambda: self._write("Save this data set as", commands.save, ".h5"),
            "Save all": lambda: self.ask_path("Save the session as", "session.h5", commands.save, ".h5"),
            "Load": lambda: self.ask("Saved file to load", "", lambda path: commands.load(path.strip())),
            "Read": lambda: self.ask(
                "Spectrometer data to read", "", lambda path: commands.read(path.strip())
            ),
            "Export": lambda: self._write(
                "Export as (the extension gives the format)", commands.export, ".png"
            ),
            "To disk": lambda: session().to_disk(session.NMRPAR.SCRATCH),
            "To memory": lambda: session().to_memory(),
        }
        self.add_buttons(0, actions)
        self.keys |= {"enter": actions["View"], "f2": actions["Rename"], "q": self.close}

    def datasets(self) -> list[DataSet]:
        return list(self.session)

    def signature(self) -> object:
        return super().signature(), self.session.rows()

    def update(self) -> None:
        listed = zip(self.session.rows()[1:], self.session, strict=True)
        self.rows = [(*row[1:], _place(data)) for row, data in listed]
        slots = [slot for slot, _ in self.session.items()]
        current = slots.index(self.session.NMRPAR.CURSET) if self.session.NMRPAR.CURSET in slots else -1
        if current != self.selected:
            self.selected = current
            self.reveal()
        self.blank()
        try:
            self._show_preview(self.session())
        except NMRLabError as error:  # the list and the buttons are of use without it
            self.details.set_text(textwrap.fill(str(error), 52))

    def _show_preview(self, data: DataSet) -> None:
        steps = ", ".join(step.command for step in data.history)
        lines = [data.NAME, data.ACQUS(1).PULPROG, *data.COMMENT.splitlines()[:5], f"Steps: {steps}"]
        array = data.arrays()[-1]
        unread = isinstance(array, Deferred) and isinstance(array.peek(), Deferred)
        if unread or (on_disk(array) and array.nbytes > _PREVIEW_BYTES and data.origin is not None):
            lines.append("No preview, which would read it from disk. Use View.")
        elif data.origin is not None:
            self.preview.show(data, disp=_preview_settings(data))
            self.preview.plot.set(title="", visible=True)
        else:
            self._show_fid(data.SER[(0,) * (data.ndim - 1)].real)
        self.details.set_text("\n".join(fitted(line, 4.0, keep_end=True) for line in lines if line.strip()))

    def _show_fid(self, fid: Array) -> None:
        ruler, top = Ruler(len(fid)), 1.05 * float(np.abs(fid).max()) or 1.0
        Trace(self.fid_plot, ruler, np.array(fid), linewidth=0.6)
        self.fid_plot.set(xlim=ruler.ends, ylim=(-top, top), visible=True)

    def blank(self) -> None:
        self.preview.clear()
        for line in list(self.fid_plot.lines):
            line.remove()
        self.preview.plot.set_visible(False)
        self.fid_plot.set_visible(False)
        self.details.set_text("")

    def layout(self) -> None:
        super().layout()
        width, height = self.size
        for plot in (self.preview.plot, self.fid_plot):
            self.place(plot, 1.05, STATUS_INCHES + 0.5, 4.5, height - self.bottom + 0.2)
        self.details.set_x(width - 4.15)

    def select(self, row: int) -> None:
        self.session.NMRPAR.CURSET = self.session.items()[row][0]

    def chose(self, row: int, event: Any) -> None:
        self.select(row)
        if event.dblclick:
            self.commands.uicont(self.session())

    def _rename(self, data: DataSet, name: str) -> None:
        if not name.strip():
            raise ParameterError("A name cannot be empty.")
        self.commands.rename(data, name.strip())

    def _copy(self) -> None:
        twin = self.session().copy()
        name, number = f"{twin.NAME} copy", 1
        while name in self.session:
            name, number = f"{twin.NAME} copy {number + 1}", number + 1
        self.commands.rename(twin, name)
        self.session.add(twin)

    def _delete(self) -> None:
        data = self.session()
        self._deleted = (self.session.NMRPAR.CURSET, data)
        self.session.remove(data)
        self.say(
            f"Deleted {data.NAME}. Undelete brings it back, until the next is deleted or this window closes."
        )

    def _undelete(self) -> None:
        if self._deleted is None:
            raise NMRLabError("Nothing has been deleted in this window.")
        (slot, data), self._deleted = self._deleted, None
        self.session.add(data, slot[0], None if slot in dict(self.session.items()) else slot[1])

    def _release(self, event: object = None) -> None:
        self._deleted = None
        super()._release()

    def _write(self, prompt: str, command: Callable[..., object], suffix: str) -> None:
        data = self.session()
        self.ask_path(prompt, file_stem(data) + suffix, lambda path: command(path, data), suffix)


def _place(data: DataSet) -> str:
    return "disk" if data.on_disk else "both" if any(map(on_disk, data.arrays())) else "memory"


def _preview_settings(data: DataSet) -> Disp:
    disp = data.DISP.copy()
    disp.update({"TRACE": (), "PROJECTIONS": False, "SHOWPEAKS": False})
    return disp
