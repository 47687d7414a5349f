"""A window around a list of rows that scrolls and has one row selected."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.patches import Rectangle
from matplotlib.text import Text

from nmrlab.ui.toolkit.controls import CHOSEN, HEIGHT, LETTER, box, fitted, label, set_visible
from nmrlab.ui.toolkit.window import Commands, Window

_TOP = -0.62  # of the headings, in inches
_LEFT = 0.2


class Listing(Window):
    """`columns` gives each heading its width in letters; the one with 0 takes what is left."""

    bottom: float  # inches below the list
    keep_ends = False  # whether a long text loses its middle

    def __init__(
        self, title: str, size: tuple[float, float], columns: dict[str, int], commands: Commands
    ) -> None:
        super().__init__(title, size, commands)
        self.columns = columns
        self.rows: Sequence[Sequence[str]] = []
        self.selected = 0
        self.lines: list[tuple[Rectangle, list[Text]]] = []  # the artists of the rows in view
        self._first = 0
        self._headings = [label(self.figure, 0, _TOP, heading, weight="bold") for heading in columns]
        self._extent = label(self.figure, 0, -0.22, ha="right", color="0.4")
        for key, rows in {"up": -1, "down": 1, "pageup": -10, "pagedown": 10}.items():
            self.keys[key] = partial(self._move, rows)

    def select(self, row: int) -> None:
        self.selected = row
        self.reveal()
        self.outdate()

    def chose(self, row: int, event: Any) -> None:
        """A row was clicked."""
        raise NotImplementedError

    @property
    def width(self) -> float:
        """The inches that the list takes."""
        return self.size[0]

    @property
    def _room(self) -> int:
        return max(int((self.size[1] + _TOP - self.bottom) / HEIGHT - 0.5), 1)

    def reveal(self) -> None:
        self._first = min(max(self._first, self.selected - self._room + 1), self.selected)

    def line_of(self, row: int) -> tuple[Rectangle, list[Text]]:
        return self.lines[row - self._first]

    def in_view(self, row: int) -> bool:
        return 0 <= row - self._first < self._room

    def layout(self) -> None:
        spare = int((self.width - 2 * _LEFT) / LETTER) - sum(self.columns.values())
        widths = [width or max(spare, 8) for width in self.columns.values()]
        starts = [_LEFT + LETTER * sum(widths[:column]) for column in range(len(widths))]
        self._first = max(min(self._first, len(self.rows) - self._room), 0)
        shown = self.rows[self._first : self._first + self._room]
        while len(self.lines) < len(shown):
            y = _TOP - HEIGHT * (len(self.lines) + 1)
            self.lines.append(
                (box(self.figure, 0.15, y, 1, linewidth=0), [label(self.figure, 0, y) for _ in widths])
            )
        for heading, x in zip(self._headings, starts, strict=True):
            heading.set_x(x)
        for at, (band, cells) in enumerate(self.lines):
            set_visible([band, *cells], at < len(shown))
            row = self._first + at
            band.set(
                width=self.width - 0.3, facecolor=CHOSEN if row == self.selected else ("0.96", "w")[row % 2]
            )
            for cell, text, x, width in zip(
                cells, shown[at] if at < len(shown) else (), starts, widths, strict=False
            ):
                if self.entry is None or self.entry.artist is not cell:
                    cell.set(x=x, text=fitted(text, LETTER * (width - 1), keep_end=self.keep_ends), color="k")
        extent = f"{self._first + 1} to {self._first + len(shown)} of {len(self.rows)}"
        self._extent.set(x=self.width - 0.15, text=extent if len(shown) < len(self.rows) else "")

    def _move(self, rows: int) -> None:
        if self.rows:
            self.select(min(max(self.selected + rows, 0), len(self.rows) - 1))

    def scrolled(self, event: Any) -> None:
        self._first += -3 if event.step > 0 else 3
        self.outdate()

    def pressed(self, event: Any) -> None:
        for at, (band, _) in enumerate(self.lines):
            if band.get_visible() and band.contains(event)[0]:
                return self.chose(self._first + at, event)
