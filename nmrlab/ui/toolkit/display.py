"""Putting a figure before the user: in a desktop window, in a notebook, or nowhere without a display."""

import atexit
import contextlib
import functools
import io
import subprocess
import sys
from typing import Any, Literal

import matplotlib
from matplotlib.backends import backend_registry  # type: ignore[attr-defined]
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from nmrlab.ui.toolkit import jupyter
from nmrlab.ui.toolkit.prompt import at_prompt, in_notebook, shell

Screen = Literal["desktop", "widget", "inline", "none"]

_NO_DISPLAY = (
    "There is no display, so this is a still figure: _.savefig('name.png') writes it. For an interactive one, start "
    "nmrlab on a desktop or through ssh -X, with Tk or nmrlab[qt] installed; or use Jupyter with nmrlab[notebook]."
)


@functools.cache
def _qt_starts() -> bool:
    """Qt aborts the whole process, unsaved work included, when a system library is missing. So a child tries."""
    from matplotlib.backends import qt_compat

    widgets = qt_compat.QtWidgets  # type: ignore[attr-defined]
    if sys.platform != "linux" or widgets.QApplication.instance():
        return True
    trial = f"from {widgets.__name__} import QApplication; QApplication([])"
    try:
        subprocess.run([sys.executable, "-I", "-c", trial], capture_output=True, timeout=30, check=True)
    except subprocess.TimeoutExpired:
        return False
    except subprocess.CalledProcessError as error:
        return error.returncode > 0  # an abort is a signal; other failures say nothing about this process
    return True


def _toolkit() -> str | None:
    toolkit = backend_registry.resolve_backend(matplotlib.get_backend())[1]
    if toolkit and toolkit.startswith("qt") and not _qt_starts():
        from matplotlib import pyplot

        print("Qt cannot start here; on Linux it needs libxcb-cursor0 and its kin. Trying Tk.")
        try:
            pyplot.switch_backend("tkagg")
        except ImportError:
            pyplot.switch_backend("agg")
        toolkit = _toolkit()
        if getattr(
            shell(), "active_eventloop", None
        ):  # pyplot has set IPython to start Qt at the next prompt
            with contextlib.redirect_stdout(io.StringIO()):
                shell().enable_gui(None)
                shell().enable_gui("tk" if toolkit == "tk" else None)
    return toolkit


def _pyplot_is_live() -> bool:
    backend = matplotlib.get_backend().lower()
    return backend == "widget" or "ipympl" in backend


def screen() -> Screen:
    """Where our figures go: by matplotlib's backend, but live in a notebook that has chosen none."""
    if in_notebook() and (_pyplot_is_live() or jupyter.goes_live_unasked()):
        return "widget"
    if _toolkit() not in (None, "headless", "webagg", "nbagg"):
        return "desktop"
    return "inline" if in_notebook() else "none"


class _ShownOnce(Figure):
    """A figure that a notebook does not repeat as the result of the cell that showed it."""

    shown_in: int | None = None

    def __repr__(self) -> str:
        return f"<figure: {self.get_label()}>"

    def _ipython_display_(self) -> None:
        if not in_notebook():
            print(repr(self))
        elif self.shown_in != shell().execution_count:
            show(self)


def new_figure(title: str, **figure_options: Any) -> Figure:
    """A figure that is not on show yet. `title` names its window; the options are matplotlib's."""
    figure = _ShownOnce(**figure_options)
    figure.set_label(title)
    FigureCanvasAgg(figure)
    return figure


def _manager(figure: Figure) -> Any:
    """Hand the figure to pyplot, which gives it a live canvas and ties that to IPython's event loop."""
    from matplotlib import pyplot

    if figure.canvas.manager is None or not pyplot.fignum_exists(figure.canvas.manager.num):
        label = figure.get_label()
        with (
            pyplot.ioff(),
            contextlib.redirect_stdout(io.StringIO()),
            matplotlib.rc_context({"figure.max_open_warning": 0}),
        ):
            pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]
        figure.set_label(label)
    manager: Any = figure.canvas.manager
    manager.set_window_title(figure.get_label() or "nmrlab")
    return manager


@functools.cache
def _stay_after_script() -> None:
    from matplotlib import pyplot

    atexit.register(pyplot.show, block=True)


def show(figure: Figure) -> Figure:
    """Show a figure without blocking. A script started from a terminal waits at its end for open windows."""
    where = screen()
    if where == "none":
        print(_NO_DISPLAY)
    elif where == "desktop":
        _manager(figure).show()
        if not at_prompt() and sys.stdin is not None and sys.stdin.isatty():
            _stay_after_script()
    elif where == "widget":
        if _pyplot_is_live():
            _manager(figure)
        else:
            jupyter.attach_canvas(figure)
        # ipympl brings a display hook that would override the figure's own.
        shell().display_formatter.ipython_display_formatter.for_type(_ShownOnce, _ShownOnce._ipython_display_)
        jupyter.show_live(figure)
    else:
        from IPython.display import Image, display

        picture = io.BytesIO()
        figure.savefig(picture, format="png")
        display(Image(picture.getvalue()))
    if isinstance(figure, _ShownOnce) and shell() is not None:
        figure.shown_in = shell().execution_count
    return figure


def close(which: Any) -> None:
    """As pyplot's close, but also for live figures that pyplot does not hold."""
    from matplotlib import pyplot

    if isinstance(which, Figure):
        jupyter.close(which)
    elif which == "all":
        jupyter.close_all()
    pyplot.close(which)


def plain(text: str) -> str:
    """Text that matplotlib draws as it is, instead of reading $...$ as a formula."""
    return text.replace("$", r"\$")
