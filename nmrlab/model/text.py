"""Values and rows as plain text."""

from collections.abc import Sequence
from functools import singledispatch

from nmrlab.dsp.checks import Array
from nmrlab.model.storage import Deferred


def some_of(names: Sequence[str], most: int = 8) -> str:
    """Names for a message."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def show(value: object, width: int = 28) -> str:
    """A value as it appears in a table."""
    if isinstance(value, tuple):
        text = f"({', '.join(map(show, value))})"
    else:
        text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def table(rows: Sequence[Sequence[str]]) -> str:
    """Rows of text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def size_text(array: Array | Deferred) -> str:
    return " x ".join(map(str, array.shape))


@singledispatch
def as_html(item: object) -> str | None:
    """What a notebook shows instead of plain text. The package ui registers the views."""
    return None


class Shown:
    def _repr_html_(self) -> str | None:
        return as_html(self)
