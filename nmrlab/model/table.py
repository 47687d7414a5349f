"""A table of results, such as a peak list."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError, UnknownFieldError, did_you_mean, warn
from nmrlab.model.axis import moved
from nmrlab.model.fields import as_plain
from nmrlab.model.text import Shown, table

_SHOWN_ROWS = 200
_SHIFTS = ("ppm", "high", "low")  # with names that end in _ppm, the columns that move with the reference
_STALE = "is stale: its spectrum has changed since. Make it again, or undo the change."


@dataclass(eq=False)
class Present:
    """Which spectrum a data set has now: its edition, and the frequency (MHz) of 0 ppm on each ppm axis."""

    edition: str = ""
    frequencies: tuple[float, ...] = ()
    cited: bool = False  # whether a table was ever read from it

    def source(self, with_scale: bool = True) -> "Source":
        self.cited = True
        return Source(self, self.edition, self.frequencies if with_scale else None)


class Source(NamedTuple):
    """A spectrum that a table was read from. Without `frequencies`, its reference does not matter."""

    present: Present
    edition: str
    frequencies: tuple[float, ...] | None

    @property
    def changed(self) -> bool:
        return self.edition != self.present.edition or self.frequencies not in (
            None,
            self.present.frequencies,
        )


def _as_column(name: str, values: ArrayLike) -> Array:
    column = np.array(values)
    if not name.isidentifier() or column.ndim == 0 or column.dtype.kind not in "biufcU":
        raise ParameterError(f"Column {name!r} needs a plain name, and numbers or text for each row.")
    column.flags.writeable = False
    return column


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_cell, value))
    return f"{value:.6g}" if isinstance(value, float | complex) else str(value)


class Table(Shown):
    """Read-only columns of equal length, and single facts; both are read by name, as in `table.height`.

    `units` is by column or fact. `notes` are printed below the rows.
    """

    source: Source | None = None  # the spectrum of the data set that keeps it
    others: tuple[Source, ...] = ()  # those of the other members of its series

    def __init__(
        self,
        title: str,
        columns: Mapping[str, ArrayLike],
        *,
        units: Mapping[str, str] | None = None,
        facts: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self.title = title
        self.columns = MappingProxyType({name: _as_column(name, values) for name, values in columns.items()})
        self.units = dict(units or {})
        self.facts = {name: as_plain(value) for name, value in (facts or {}).items()}
        self.notes = tuple(notes)
        if len({len(column) for column in self.columns.values()}) > 1:
            raise ParameterError(f"The columns of {title!r} differ in length.")

    def __getattr__(self, name: str) -> Any:
        known = {**vars(self).get("facts", {}), **vars(self).get("columns", {})}
        if name not in known:
            raise UnknownFieldError(f"The table has no column {name}. {did_you_mean(name, known)}")
        return known[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns, *self.facts]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __getitem__(self, key: Any) -> Any:
        """A column by name, or the table of the rows that an index, slice or mask selects."""
        if isinstance(key, str):
            return getattr(self, key)
        rows = np.atleast_1d(np.arange(len(self))[key])
        return self.replace(**{name: column[rows] for name, column in self.columns.items()})

    def replace(self, **columns: ArrayLike) -> "Table":
        """A copy in which these columns are changed or added."""
        changed = {**self.columns, **columns}
        copy = type(self)(self.title, changed, units=self.units, facts=self.facts, notes=self.notes)
        return copy.read_like(self)

    def read_like(self, other: "Table") -> "Table":
        """This table, which from now on is stale whenever the other one is."""
        self.source, self.others = other.source, other.others
        return self

    @property
    def stale(self) -> bool:
        """Whether a spectrum that it was read from has changed since."""
        return any(source.changed for source in (self.source, *self.others) if source)

    def warn_if_stale(self) -> None:
        if self.stale:
            warn(f"The table {self.title!r} {_STALE}")

    def following(self, present: Present) -> "Table":
        """The table as a data set keeps it: tied to that one's spectrum, with its shifts on that one's scale."""
        if self.source is None:
            self.source = present.source()
            return self
        old, new = self.source.frequencies or (), present.frequencies
        compares_shifts = any(other.frequencies is not None for other in self.others)
        moves = old != new and len(old) == len(new) and not compares_shifts
        if self.source.present is present and not moves:
            return self
        names = [name for name in self.columns if moves and (name in _SHIFTS or name.endswith("_ppm"))]
        table = self.replace(**{name: moved(self.columns[name], np.divide(old, new)) for name in names})
        table.source = Source(present, self.source.edition, new if moves else old)
        present.cited = True
        return table

    def __deepcopy__(self, memo: object) -> "Table":
        return self

    def _heading(self, name: str) -> str:
        return f"{name} ({unit})" if (unit := self.units.get(name, name)) not in (name, "") else name

    def cells(self) -> list[tuple[str, ...]]:
        texts = [map(_cell, column[:_SHOWN_ROWS].tolist()) for column in self.columns.values()]
        return [tuple(map(self._heading, self.columns)), *zip(*texts, strict=True)]

    def remarks(self) -> list[str]:
        more = [f"... and {len(self) - _SHOWN_ROWS} more rows"] if len(self) > _SHOWN_ROWS else []
        facts = [f"{name} = {_cell(value)} {self.units.get(name, '')}" for name, value in self.facts.items()]
        return [*more, *map(str.rstrip, facts), *self.notes, *self.staleness()]

    def staleness(self) -> list[str]:
        """The remark that it is stale, if it is."""
        return [f"This table {_STALE}"] * self.stale

    def __repr__(self) -> str:
        return "\n".join([self.title, table(self.cells()), *self.remarks()])
