"""Which spectra the tables of a session were read from, so that they stay stale, or fresh, after load."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from nmrlab.model.dataset import DataSet
from nmrlab.model.history import Step
from nmrlab.model.state import Recipe, Spectrum, State, differences, held
from nmrlab.model.table import Present, Source, Table

_EDITS = (
    "addpeak",
    "delpeak",
    "labelpeak",
    "reference",
)  # commands that change a table without making it anew


def _record(source: Source) -> dict[str, Any]:
    return {"edition": source.edition, "frequencies": source.frequencies, "changed": source.changed}


def described(table: Table) -> dict[str, Any]:
    return {
        "stale": table.stale,
        "sources": [_record(each) for each in (table.source, *table.others) if each],
    }


def _source(record: Mapping[str, Any]) -> Source:
    """A source that stays as it was when it was saved."""
    edition, stored = str(record["edition"]), record["frequencies"]
    frequencies = None if stored is None else tuple(map(float, stored))
    return Source(Present("" if record["changed"] else edition, frequencies or ()), edition, frequencies)


def restore(table: Table, description: Mapping[str, Any], present: Present) -> None:
    """Tie a table to the data set that keeps it. Its series follows in link_series."""
    if records := description.get("sources"):
        own, *others = map(_source, records)
        table.source, table.others = own._replace(present=present), tuple(others)
        present.cited = True


def link_series(session: Iterable[DataSet]) -> None:
    """Tie tables to those other members of their series that are in the same file."""
    presents = {step.after.edition: data.present for data in session for step in data.history.steps}
    presents |= {data.present.edition: data.present for data in session}
    presents.pop("", None)
    for data in session:
        for table in {
            *data.tables.values(),
            *(each for step in data.history.steps for each in step.after.tables.values()),
        }:
            table.others = tuple(
                each._replace(present=presents.get(each.edition, each.present)) for each in table.others
            )
            for each in table.others:
                each.present.cited = True


def _is_same_spectrum(old: State, step: Step) -> bool:
    one, other = old.origin, step.after.origin
    if one is other or (
        one is not None and step.command in ("reference", "xyztranspose") and type(one) is type(other)
    ):
        return True
    if not (isinstance(one, Recipe) and isinstance(other, Recipe)) or held(one) is not held(other):
        return False
    changed = (
        name for name, _ in differences(one.settings, other.settings) if name.startswith(("ACQUS", "PROC"))
    )
    return all(name.endswith((".SF", ".MAT_order")) for name in changed)


def _frequencies(origin: Recipe | Spectrum | None) -> tuple[float, ...]:
    if isinstance(origin, Recipe):
        return tuple(proc.fid_scale.mhz for proc in origin.procs() if proc.mode != "series")
    return () if origin is None else origin.frequencies


def with_editions(steps: Sequence[Step], present: Present) -> list[Step]:
    """The steps of a file before format version 3, with the editions and sources that its history implies."""
    result: list[Step] = []
    for step in steps:
        old = result[-1].after if result else None
        edition = old.edition if old and _is_same_spectrum(old, step) else os.urandom(8).hex()
        for name, table in step.after.tables.items():
            if table.source is None:
                edited = old.tables.get(name) if old and step.command in _EDITS else None
                read_from = edited.source.edition if edited is not None and edited.source else edition
                table.source, present.cited = (
                    Source(present, read_from, _frequencies(step.after.origin)),
                    True,
                )
        after = copy.copy(step.after)  # replace would read SER
        vars(after)["edition"] = edition
        result.append(replace(step, after=after))
    return result
