"""Live figures in a notebook, through ipympl."""

import functools
import importlib
import importlib.util
import sys
import threading
import time
from typing import Any

import matplotlib
from matplotlib.backend_bases import CloseEvent
from matplotlib.figure import Figure

from nmrlab.ui.toolkit.prompt import shell

CELL_PIXELS = 840  # JupyterLab's output area in a window 1300 wide, beside the file browser and a scroll bar
_WINDOW_INCHES = 9.6  # the narrowest that every window's buttons fit
_DOUBLE_CLICK_SECONDS = 0.5
_KERNELS_DEFAULT = "module://matplotlib_inline.backend_inline"  # %matplotlib inline gives "inline"
_NO_MARKUP = str.maketrans("<>&$", "\u2039\u203a\uff06\uff04")  # look-alikes

_Message = dict[str, Any]
_live: dict[Figure, "_Live"] = {}


def is_installed() -> bool:
    return importlib.util.find_spec("ipympl") is not None


def goes_live_unasked() -> bool:
    """Whether the user has chosen no back end. Colab shows no widget of another party until it is told to."""
    return (
        matplotlib.get_backend() == _KERNELS_DEFAULT and "google.colab" not in sys.modules and is_installed()
    )


def advice() -> str:
    """How to get live figures where they are still."""
    if is_installed():
        return "run %matplotlib widget first"
    return "install ipympl (%pip install ipympl) and start Jupyter again"


@functools.cache
def _backend() -> Any:
    from unittest import mock

    print("nmrlab's figures are live here. If none appears below, %matplotlib inline gives still ones.")
    with mock.patch.object(matplotlib, "use"):  # importing ipympl would switch the user's own plots too
        return importlib.import_module("ipympl.backend_nbagg")


def attach_canvas(figure: Figure) -> None:
    """Give a figure a live canvas of its own, which pyplot knows nothing of."""
    if figure not in _live:
        _backend().FigureManager(_backend().Canvas(figure), 0)


def narrow(figure: Figure) -> None:
    """Take a window's spare width away, so that its letters shrink less in a cell."""
    width = figure.get_figwidth()
    figure.set_figwidth(min(width, max(_WINDOW_INCHES, 0.9 * width)))


class _Live:
    """A figure on show. Its input is made to arrive as it does on a desktop."""

    acting: "_Live | None" = None  # the one whose input is being handled

    def __init__(self, figure: Figure) -> None:
        canvas: Any = figure.canvas
        self.canvas = canvas
        self.cell: tuple[str | None, int] = (None, 0)  # its id, and which run of it
        self.below: Any = None  # the output for figures that a click in this one opens
        self.by_click = False
        self._thread, self._loop = threading.current_thread(), _running_loop()
        self._pass_on, canvas.manager.handle_json = canvas.manager.handle_json, self._receive
        self._held: _Message | None = None
        self._last_click: tuple[object, float] = (None, 0.0)
        canvas.header_visible = False
        canvas.mpl_connect("close_event", lambda _: _live.pop(figure, None))
        if (dpi := CELL_PIXELS / figure.get_figwidth()) < figure.dpi:
            figure.dpi = vars(figure)["_original_dpi"] = dpi  # which a sharper screen multiplies

    def _receive(self, message: _Message) -> None:
        """JupyterLab can deliver input on another thread, where a click could meet a running command."""
        for each in self._as_on_a_desktop(message):
            if self._loop is None or threading.current_thread() is self._thread:
                self._handle(each)
            else:
                self._loop.call_soon_threadsafe(self._handle, each)

    def _as_on_a_desktop(self, message: _Message) -> list[_Message]:
        """A browser adds a third press to a double click, and misses a release outside the figure."""
        kind = message["type"]
        if kind == "dblclick":
            return []
        if kind == "button_press":
            click, (last, then) = [message[key] for key in ("x", "y", "button")], self._last_click
            double = click == last and time.monotonic() - then < _DOUBLE_CLICK_SECONDS
            self._held, self._last_click = message, (None if double else click, time.monotonic())
            return [{**message, "type": "dblclick"} if double else message]
        if kind == "button_release":
            self._held = None
        elif kind == "motion_notify" and self._held and message.get("buttons", 1):
            self._held = {**message, "button": self._held["button"]}
        elif kind == "figure_enter" and self._held and not message.get("buttons", 1):
            release, self._held = {**self._held, "type": "button_release"}, None
            return [release, message]
        return [message]

    def _handle(self, message: _Message) -> None:
        _Live.acting = self
        try:
            self._pass_on(message)
        finally:
            _Live.acting = None


def _running_loop() -> Any:
    import asyncio

    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def show_live(figure: Figure) -> None:
    """Show a figure that has its canvas. Those of the cell's earlier runs, now out of sight, are closed."""
    from IPython.display import display
    from ipywidgets import VBox

    if figure not in _live:
        _live[figure] = _Live(figure)
    live = _live[figure]
    live.canvas.manager.set_window_title(str(figure.get_label()).translate(_NO_MARKUP))  # it becomes HTML
    if opener := _Live.acting:  # no cell is running that could take the output
        live.cell, live.below, live.by_click = opener.cell, opener.below, True
        opened = [each.canvas for each in _live.values() if each.below is live.below and each.by_click]
        live.below.update(VBox(opened))
        return
    cell, run = live.cell = shell().parent_header.get("metadata", {}).get("cellId"), shell().execution_count
    for other, shown in list(_live.items()):
        if cell and shown.cell[0] == cell and shown.cell[1] != run:
            close(other)
    display(figure.canvas)
    live.below = display({"text/plain": ""}, raw=True, display_id=True)


def close(figure: Figure) -> None:
    """Close a figure if it is live. ipympl itself sends no close event."""
    if figure in _live:
        canvas: Any = figure.canvas
        canvas.callbacks.process("close_event", CloseEvent("close_event", canvas))
        canvas.close()


def close_all() -> None:
    for figure in list(_live):
        close(figure)
