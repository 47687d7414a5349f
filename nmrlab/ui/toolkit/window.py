"""What all windows share: following their data, input, the status line and quick redrawing."""

import re
import textwrap
import weakref
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from nmrlab.errors import NMRLabError, collecting_warnings
from nmrlab.model.dataset import DataSet
from nmrlab.model.history import Step
from nmrlab.ui.toolkit import display, jupyter
from nmrlab.ui.toolkit.controls import ERROR, HEIGHT, LETTER, Button, Entry, label, set_visible, width_of
from nmrlab.ui.toolkit.prompt import shell

STATUS_INCHES = 0.5  # at the bottom of every window
ROW_INCHES = HEIGHT + 0.06
WHEEL_FACTOR = 1.25

_open: "weakref.WeakSet[Window]" = weakref.WeakSet()


class Commands(Protocol):
    """The console's commands, by name. A window changes nothing except through them."""

    def __getattr__(self, name: str) -> Callable[..., Any]: ...


def open_windows() -> list["Window"]:
    return list(_open)


def refresh_windows(result: object = None) -> None:
    """Catch up with what no step announces: assigned fields, and data sets that came or went."""
    for window in open_windows():
        window.refresh()


def state_of(data: DataSet) -> object:
    """Something that compares equal for as long as a data set looks the same."""
    state = data.state()
    return data, state.origin, state.settings, dict(state.tables), data.on_disk, data.history.current


def file_stem(data: DataSet) -> str:
    return re.sub(r"[^\w-]+", "_", data.NAME).strip("_") or "spectrum"


class Window:
    """A figure that takes input. `figure` is matplotlib's, and `buttons` are by caption."""

    hint = ""  # what the status line says when there is no news

    def __init__(self, title: str, size: tuple[float, float], commands: Commands) -> None:
        self.commands = commands
        self.figure = display.new_figure(title, figsize=size, dpi=100, layout="none")
        vars(self.figure)["window"] = self  # matplotlib holds callbacks weakly, and users keep no reference
        self.buttons: dict[str, Button] = {}
        self.keys: dict[str, Callable[[], object]] = {}
        self.status = label(self.figure, 0.15, STATUS_INCHES / 2, fontsize=8, va="center")
        self.entry: Entry | None = None
        self.menu: dict[str, Button] = {}  # open until the next action
        self.closed = False
        self.mouse: Any = None  # the last key event, which tells where the mouse was
        self._message, self._failed = "", False
        self._shown: object = None
        self._watched: dict[DataSet, Callable[[], None]] = {}
        self._drag: Callable[[Any], None] | None = None
        self._drop: Callable[[Any], None] | None = None
        self._backdrop: tuple[list[Artist], Any] | None = None
        self._busy = False
        self._last_edit: Step | None = None
        for name in ("button_press", "button_release", "motion_notify", "scroll", "key_press", "resize"):
            self.figure.canvas.mpl_connect(f"{name}_event", self._dispatch)  # type: ignore[call-overload]
        self.figure.canvas.mpl_connect("draw_event", self._drawn)
        self.figure.canvas.mpl_connect("close_event", self._release)

    # What each window provides.

    def datasets(self) -> Iterable[DataSet]:
        """The data sets that it follows."""
        raise NotImplementedError

    def update(self) -> None:
        """Make the artists show the present state."""
        raise NotImplementedError

    def signature(self) -> object:
        return [state_of(data) for data in self.datasets()]

    def layout(self) -> None:
        """Fit the artists to the size of the figure."""

    def blank(self) -> None:
        """Remove what can no longer be shown."""

    def pressed(self, event: Any) -> None:
        """A mouse button went down, not on a Button."""

    def scrolled(self, event: Any) -> None:
        """The wheel turned."""

    def still(self) -> Figure:
        """The picture for a file or a notebook that takes no input."""
        return self.figure

    # For users.

    def open(self) -> None:
        """Show the window, or a still figure where there can be none."""
        where = display.screen()
        if where == "widget":
            jupyter.narrow(self.figure)
        self._follow()
        self.update()
        self._finish()
        _open.add(self)
        display.show(self.still() if where == "inline" else self.figure)
        if where == "inline":
            print(f"This is a still figure. For an interactive one, {jupyter.advice()}.")
        canvas: Any = self.figure.canvas
        if canvas.manager:  # matplotlib's own keys would act as well as ours
            canvas.mpl_disconnect(canvas.manager.key_press_handler_id)
        if where == "widget":  # ipympl's toolbar would cover our buttons, which do its work
            canvas.capture_scroll, canvas.toolbar_visible = True, False
        if shell() is not None and refresh_windows not in shell().events.callbacks["post_run_cell"]:
            shell().events.register("post_run_cell", refresh_windows)

    def savefig(self, path: Any) -> None:
        """Write a picture: .png, .pdf or .svg."""
        self.commands.write_figure(self.still(), path)

    def wait(self) -> None:
        """Hold a script until the window on the desktop is closed."""
        while not self.closed and self.figure.canvas.required_interactive_framework:
            self.figure.canvas.start_event_loop(0.1)

    def close(self) -> None:
        if self.figure.canvas.manager:
            display.close(self.figure)
        self._release()

    def __repr__(self) -> str:
        return f"<{self.figure.get_label()}{', closed' * self.closed}>"

    # Following the data.

    def _follow(self) -> None:
        wanted = [] if self.closed else list(self.datasets())
        for data in self._watched.keys() - wanted:
            self._watched.pop(data)()
        for data in wanted - self._watched.keys():
            self._watched[data] = data.watch(partial(_refresh, weakref.ref(self)))
        self._shown = None if self.closed else self.signature()

    def refresh(self, force: bool = False) -> None:
        """Redraw if anything shown has changed. What cannot be drawn is said, and never fails a command."""
        if self.closed or self._busy or not (force or self.signature() != self._shown):
            return
        self._follow()
        if not force and self.entry is None:
            self._message, self._failed = "", False
        try:
            self.update()
        except NMRLabError as error:
            self.blank()
            self._message, self._failed = str(error), True
        self._finish()

    def outdate(self) -> None:
        """Have `update` run once the present event is handled."""
        self._shown = None

    def _finish(self) -> None:
        for button in self.buttons.values():
            button.update()
        self.layout()
        self._show_status()
        self.redraw()

    def _release(self, event: object = None) -> None:
        self.closed = True
        _open.discard(self)
        self._follow()
        self.blank()

    # Drawing.

    @property
    def size(self) -> tuple[float, float]:
        width, height = self.figure.get_size_inches()
        return width, height

    def place(self, plot: Axes, left: float, bottom: float, right: float, top: float) -> None:
        """Put a plot these many inches from the edges."""
        width, height = self.size
        inside = max(width - left - right, 0.2) / width, max(height - bottom - top, 0.2) / height
        plot.set_position((left / width, bottom / height, *inside))

    def redraw(self) -> None:
        self._backdrop = None
        if self.figure.canvas.manager and not self.closed:  # otherwise nobody is looking
            self.figure.canvas.draw_idle()

    def redraw_only(self, artists: list[Artist]) -> None:
        """Paint these artists over a kept picture of the rest."""
        canvas = self.figure.canvas
        if not (canvas.supports_blit and isinstance(canvas, FigureCanvasAgg)):
            return self.redraw()
        if self._backdrop is None or self._backdrop[0] != artists:
            visible = [artist for artist in artists if artist.get_visible()]
            set_visible(visible, False)
            FigureCanvasAgg.draw(canvas)
            set_visible(visible, True)
            self._backdrop = (artists, canvas.copy_from_bbox(self.figure.bbox))
        canvas.restore_region(self._backdrop[1])
        for artist in artists:
            self.figure.draw_artist(artist)
        canvas.blit(self.figure.bbox)
        self.figure.stale = False

    def _drawn(self, event: object) -> None:
        self._backdrop = None

    # The status line.

    def say(self, message: str = "", failed: bool = False) -> None:
        self._message, self._failed = message, failed
        self._show_status()
        self.redraw()

    def _show_status(self) -> None:
        if self.entry is None or self.entry.artist is not self.status:
            room = max(int((self.size[0] - 0.3) / (0.85 * LETTER)), 20)
            lines = textwrap.wrap(self._message or self.hint, room, max_lines=3)
            self.status.set(
                text="\n".join(lines), color=ERROR if self._failed else "k" if self._message else "0.4"
            )

    def ask(self, prompt: str, text: str, accept: Callable[[str], object]) -> None:
        """Take a line of text in the status line; Enter accepts it and Escape drops it."""
        self.entry = Entry(self.status, text, int((self.size[0] - 0.3) / LETTER), accept, f"{prompt}: ")
        self.redraw()

    def ask_path(self, prompt: str, path: str, write: Callable[[str], object], suffix: str = "") -> None:
        """Ask where to write, and again before a file is replaced. A name with no extension gets `suffix`."""

        def confirmed(path: str, answer: str = "y") -> None:
            self.say(
                f"Wrote {write(path)}" if answer.strip().lower() in ("y", "yes") else "Nothing was written."
            )

        def accept(text: str) -> None:
            path = text.strip() + (
                "" if re.search(r"\.[^./\\]+$", text.strip()) or not text.strip() else suffix
            )
            if self.commands.exists(path):
                self.ask(f"Replace {path[-50:]}? (y or n)", "", partial(confirmed, path))
            else:
                confirmed(path)

        self.ask(prompt, path, accept)

    def ask_picture(self, data: DataSet, ending: str = "") -> None:
        """Ask where to write the present view."""

        def write(path: str) -> object:
            return self.commands.write_figure(self.still(), path)

        self.ask_path("Save as (.png, .pdf, .svg)", f"{file_stem(data)}{ending}.pdf", write, ".png")

    # Changing how a data set is drawn.

    def adjust(self, data: DataSet, **fields: Any) -> None:
        """Set fields of DISP; a run of such changes, as from the wheel, is one step to undo."""
        history, alone = data.history, not data.pending()
        if alone and history.current is self._last_edit and history.current.arguments.keys() == fields.keys():
            self.commands.undo(data=data)
        self.commands.edd(data=data, **fields)
        self._last_edit = data.history.current if alone else None

    def magnify(self, data: DataSet, steps: float) -> None:
        scale = min(max(data.DISP.SCALE * WHEEL_FACTOR**steps, 1e-9), 1e9)
        self.adjust(data, SCALE=float(f"{scale:.6g}"))

    # Input.

    def add_buttons(self, row: int, actions: dict[str, Any]) -> None:
        """A row at the top. Each caption has an action, or an action and a function that lights the button."""
        x = 0.15
        for caption, given in actions.items():
            action, is_on = given if isinstance(given, tuple) else (given, bool)
            self.buttons[caption] = Button(self.figure, x, -0.22 - row * ROW_INCHES, caption, action, is_on)
            x += self.buttons[caption].width + 0.06

    def open_menu(self, x: float, y: float, actions: dict[str, Callable[[], object]]) -> None:
        """Offer captions in a column below a place, in inches from the top left; higher where they do not fit."""
        y = min(max(y - HEIGHT, STATUS_INCHES + HEIGHT * (len(actions) - 0.5) - self.size[1]), -HEIGHT)
        width = 0.3 + max(map(width_of, actions))
        for row, (caption, action) in enumerate(actions.items()):
            self.menu[caption] = button = Button(
                self.figure, x, y - row * HEIGHT, caption, action, bool, width
            )
            button.box.set(zorder=5, edgecolor="0.4")
            button.caption.set_zorder(6)
        self.redraw()

    def start_drag(self, moved: Callable[[Any], None], dropped: Callable[[Any], None] | None = None) -> None:
        self._drag, self._drop = moved, dropped

    def _dispatch(self, event: Any) -> None:
        """Handle an event, then redraw once. Our errors and warnings go to the status line."""
        if self.closed or self._busy or (event.name == "motion_notify_event" and self._drag is None):
            return
        self._busy = True
        try:
            with collecting_warnings() as warnings:
                self._handle(event)
            if warnings:
                self.say(" ".join(warnings), failed=True)
        except NMRLabError as error:
            self.say(str(error), failed=True)
        finally:
            self._busy = False
        if event.name != "motion_notify_event" and not self.closed and self.signature() != self._shown:
            self.refresh(force=True)
        if event.name != "motion_notify_event":
            refresh_windows()

    def _handle(self, event: Any) -> None:
        if event.name == "resize_event":
            self._finish()
        elif event.name == "motion_notify_event" and self._drag:
            self._drag(event)
        elif event.name == "button_release_event":
            drop, self._drag, self._drop = self._drop, None, None
            if drop:
                drop(event)
        elif event.name == "key_press_event" and self.entry:
            self._type(self.entry, event.key or "")
        elif event.name == "key_press_event":
            self.mouse = event
            if (key := (event.key or "").replace("cmd+", "ctrl+")) in self.keys:  # as a Mac has it
                self._begin()
                self.keys[key]()
        elif event.name == "scroll_event":
            self._begin()
            self.scrolled(event)
        else:
            offered = list(self.menu.values())
            self._begin()
            hit = [button for button in offered or self.buttons.values() if button.box.contains(event)[0]]
            if hit:
                hit[0].action()
                for button in self.buttons.values():
                    button.update()
                self.redraw()
            elif not (offered or (event.inaxes and self.figure.canvas.widgetlock.locked())):  # by the toolbar
                self.pressed(event)

    def _begin(self) -> None:
        """A new action ends typing, a menu, and old news."""
        while self.menu:
            self.menu.popitem()[1].remove()
            self.redraw()
        if self.entry:
            self.end_entry()
        elif self._message:
            self.say()

    def end_entry(self) -> None:
        self.entry = None
        self.say()

    def _type(self, entry: Entry, key: str) -> None:
        if key == "escape":
            self.end_entry()
        elif key in ("enter", "return"):
            self.end_entry()
            entry.accept(entry.text)
        else:
            entry.type(key)
            self.redraw_only([entry.artist])


def _refresh(reference: "weakref.ref[Window]") -> None:
    if window := reference():
        window.refresh()
