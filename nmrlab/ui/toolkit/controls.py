"""Buttons, sliders and text entry, as plain artists.

Each of matplotlib's own widgets needs an Axes and redraws the whole figure at every change, which is too slow
beside a large spectrum. Places are in inches from a corner of the figure.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation, Transform

from nmrlab.dsp.checks import Array

HEIGHT = 0.26
LETTER = 0.072  # the width of an average letter, with some to spare
PLAIN, CHOSEN, REFUSED, ERROR = "0.93", "#bcd9f5", "#ffd5d5", "#b00020"


@functools.cache
def _letter_width(letter: str) -> float:
    """In font sizes, with some to spare for hinting."""
    font = get_font(findfont(FontProperties()))
    font.set_size(72, 72)
    return 1.05 * font.load_glyph(font.get_char_index(ord(letter))).linearHoriAdvance / 65536 / 72


def width_of(text: str, fontsize: float = 9) -> float:
    """The inches that a line of text takes."""
    return sum(map(_letter_width, text)) * fontsize / 72


def fitted(text: str, inches: float, fontsize: float = 9, keep_end: bool = False) -> str:
    """One line of at most this width. With `keep_end` the middle goes, as names of a series differ at the end."""
    text = result = " ".join(text.split())
    kept = min(len(text), 300)
    while kept and width_of(result, fontsize) > inches:
        kept -= 1
        end = kept // 2 if keep_end else 0
        result = f"{text[: kept - end]}…{text[len(text) - end :]}"
    return result


def inches_from(figure: Any, corner: tuple[int, int], frame: Any) -> Transform:
    """Inches from a corner of a figure's or a plot's frame, which is given by its transform."""
    return figure.dpi_scale_trans + ScaledTranslation(*corner, frame)


def from_corner(figure: Figure, top: bool) -> Transform:
    """Inches from the left corner at the top (y is then negative) or at the bottom."""
    return inches_from(figure, (0, int(top)), figure.transFigure)


@functools.lru_cache(1024)
def _stamp(dpi: float, font: FontProperties, **style: Any) -> tuple[Array, Array]:
    """The pixels of a text, and the offset of their corner from its anchor."""
    text = Text(fontproperties=font, parse_math=False, **style)
    text.set_figure(Figure(dpi=dpi))
    frame = text.get_window_extent(RendererAgg(1, 1, dpi)).padded(2)
    corner = np.floor(frame.min)
    renderer = RendererAgg(int(frame.width) + 2, int(frame.height) + 2, dpi)
    text.set_position(tuple(-corner))
    text.draw(renderer)
    return np.array(renderer.buffer_rgba())[::-1], corner


class Label(Text):
    """Text that is painted from kept pixels. Setting the letters of a whole form anew takes half a second."""

    def draw(self, renderer: Any) -> None:
        if not (isinstance(renderer, RendererAgg) and self.get_visible() and self.get_text()):
            return super().draw(renderer)
        pixels, corner = _stamp(
            renderer.dpi,
            self.get_fontproperties(),
            text=self.get_text(),
            color=self.get_color(),
            ha=self.get_horizontalalignment(),
            va=self.get_verticalalignment(),
        )
        x, y = np.round(self.get_transform().transform(self.get_position())) + corner
        renderer.draw_image(renderer.new_gc(), int(x), int(y), pixels)


def label(figure: Figure, x: float, y: float, text: str = "", kind: type[Text] = Label, **style: Any) -> Text:
    """Literal text, centred on the height y."""
    style = {"fontsize": 9, "va": "center_baseline", **style}
    artist = kind(x, y, text, transform=from_corner(figure, y < 0), parse_math=False, **style)
    figure.add_artist(artist)
    return artist


def box(figure: Figure, x: float, y: float, width: float, **style: Any) -> Rectangle:
    """A rectangle one line high, centred on the height y."""
    style = {"facecolor": PLAIN, "edgecolor": "0.7", "linewidth": 0.6, **style}
    patch = Rectangle((x, y - HEIGHT / 2), width, HEIGHT, transform=from_corner(figure, y < 0), **style)
    figure.add_artist(patch)
    return patch


class Button:
    """A caption in a box. `is_on` lights it."""

    def __init__(
        self,
        figure: Figure,
        x: float,
        y: float,
        caption: str,
        action: Callable[[], object],
        is_on: Callable[[], object],
        width: float = 0,
    ) -> None:
        self.action, self.is_on, self.width = action, is_on, width or 0.2 + width_of(caption)
        self.box = box(figure, x, y, self.width)
        self.caption = label(figure, x + self.width / 2, y, caption, ha="center")

    def update(self) -> None:
        self.box.set_facecolor(CHOSEN if self.is_on() else PLAIN)

    def remove(self) -> None:
        self.box.remove()
        self.caption.remove()


class Slider:
    """A handle on a track from -reach to reach degrees, and a number. Dragging it calls `moved` with the value."""

    def __init__(
        self, figure: Figure, y: float, caption: str, reach: float, moved: Callable[[float], None]
    ) -> None:
        self.reach, self.moved = reach, moved
        label(figure, 0.15, y, caption)
        self.number = label(figure, 1.25, y, kind=Text, ha="right")  # it seldom says the same twice
        self.track = box(figure, 1.45, y, 1)
        self._range = label(figure, 0, y, f"±{reach:g}°", color="0.4")
        self.handle = Line2D(
            [0], [y], marker="s", markersize=13, color="tab:blue", transform=from_corner(figure, False)
        )
        figure.add_artist(self.handle)
        self._value = 0.0

    def fit(self, figure_width: float) -> None:
        self.track.set_width(max(figure_width - self.track.get_x() - 0.8, 0.5))
        self._range.set_x(figure_width - 0.65)
        self.show(self._value)

    def show(self, value: float) -> None:
        self._value = value
        fraction = min(max((value / self.reach + 1) / 2, 0), 1)
        self.handle.set_xdata([self.track.get_x() + fraction * self.track.get_width()])

    def drag(self, event: Any) -> None:
        track = self.track.get_window_extent()
        self.moved(self.reach * min(max(2 * (event.x - track.x0) / track.width - 1, -1), 1))


class Entry:
    """One line being typed into a Text. It starts selected, so that typing replaces it and arrows keep it."""

    def __init__(
        self, artist: Text, text: str, room: int, accept: Callable[[str], object], prompt: str = ""
    ) -> None:
        self.artist, self.text, self.room, self.accept, self.prompt = artist, text, room, accept, prompt
        self._cursor, self._selected = len(text), bool(text)
        self._show()

    def type(self, key: str) -> None:
        text, at = self.text, self._cursor
        key = " " if key == "space" else key
        if key[:-1] in ("ctrl+alt+", "alt+ctrl+") and not key[-1].isalnum():  # AltGr, as Windows reports it
            key = key[-1]
        moves = {"left": max(at - 1, 0), "right": min(at + 1, len(text)), "home": 0, "end": len(text)}
        if key in moves:
            self._cursor = moves[key]
        elif key in ("backspace", "delete") or (len(key) == 1 and key.isprintable()):
            first, last = {"backspace": (moves["left"], at), "delete": (at, at + 1)}.get(key, (at, at))
            first, last = (0, len(text)) if self._selected else (first, last)
            typed = key if len(key) == 1 else ""
            self.text, self._cursor = text[:first] + typed + text[last:], first + len(typed)
        else:
            return
        self._selected = False
        self._show()

    def _show(self) -> None:
        room = max(self.room - len(self.prompt), 8)
        start = max(self._cursor - room + 1, 0)
        marked = f"{self.text[start : self._cursor]}│{self.text[self._cursor :]}"
        self.artist.set(text=self.prompt + marked[:room], color="tab:blue" if self._selected else "k")


def set_visible(artists: list[Artist], visible: bool) -> None:
    for artist in artists:
        artist.set_visible(visible)
