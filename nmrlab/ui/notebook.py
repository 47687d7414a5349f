"""Notebook views. Every text is escaped, since names and titles come from files."""

from collections.abc import Iterable, Sequence
from html import escape

from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Session
from nmrlab.model.table import Table
from nmrlab.model.text import as_html


def html_table(caption: str, rows: Sequence[Sequence[str]], remarks: Iterable[str] = ()) -> str:
    """Rows of plain text, the first being the headings, with paragraphs below."""
    body = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) + "</tr>"
        for index, row in enumerate(rows)
        for tag in ["td" if index else "th"]
    )
    below = "".join(f'<p style="white-space: pre-wrap">{escape(text)}</p>' for text in remarks)
    # The classes stop MathJax from reading $ as the start of a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<table><caption>{escape(caption)}</caption>{body}</table>{below}</div>"
    )


@as_html.register
def _table(table: Table) -> str:
    return html_table(table.title, table.cells(), table.remarks())


@as_html.register
def _session(session: Session) -> str | None:
    return html_table("NMRDAT", session.rows()) if len(session) else None


@as_html.register
def _dataset(data: DataSet) -> str:
    """The dimensions, comment, tables and steps of a data set. No array is read."""
    rows: list[tuple[str, ...]] = [
        ("dim", "nucleus", "mode", "TD", "width (Hz)", "window", "PH0", "PH1", "points", "axis")
    ]
    ser, *mat = data.arrays()
    for acqus, proc in data.dimensions:
        recipe = (f"{acqus.SW_h:.6g}", proc.WDWF, f"{proc.PH0:.2f}", f"{proc.PH1:.2f}")
        axis = data.axis(proc.dim) if mat and proc.dim <= mat[0].ndim else None
        rows.append(
            (
                str(proc.dim),
                "" if proc.mode == "series" else acqus.NUC1,
                proc.mode,
                str(ser.shape[-proc.dim] if proc.mode == "series" else acqus.TD),
                *(("",) * len(recipe) if proc.mode == "series" else recipe),
                *((str(axis.size), str(axis)) if axis else ("-", "-")),
            )
        )
    tables = [f"{name}: {len(table)} rows" + ", stale" * table.stale for name, table in data.tables.items()]
    steps = "Steps: " + ", ".join(step.command for step in data.history)
    return html_table(
        f"{data.NAME}: {data.kind}, {data.status}", rows, filter(None, [data.COMMENT, *tables, steps])
    )
