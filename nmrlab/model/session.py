"""A session: data sets by (set, exp), and the settings they share."""

from collections.abc import Iterator, Mapping
from typing import Any

from nmrlab.dsp.checks import as_integer
from nmrlab.errors import NMRLabError, ParameterError, did_you_mean, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.memory import machine_memory
from nmrlab.model.parameters import NmrPar
from nmrlab.model.text import Shown, size_text, table

Slot = tuple[int, int]


class Session(Shown):
    """NMRDAT is the global one: NMRDAT(set, exp) counts from 1, and NMRDAT["name"] finds by name."""

    def __init__(self) -> None:
        self.NMRPAR = NmrPar()
        self._slots: dict[Slot, DataSet] = {}

    def __call__(self, set: int | None = None, exp: int = 1) -> DataSet:
        """The data set in a slot; with no arguments, the current one."""
        if not self._slots:
            raise NMRLabError("The session is empty. Read data with re(path), or load a saved session.")
        slot = self.NMRPAR.CURSET if set is None else (as_integer(set, "set", 1), as_integer(exp, "exp", 1))
        if slot not in self._slots:
            raise NMRLabError(
                f"NMRDAT{slot} is empty. snd lists the data sets; NMRPAR.CURSET is the current one."
            )
        return self._slots[slot]

    def __getitem__(self, name: str) -> DataSet:
        if not isinstance(name, str):
            raise ParameterError(
                'Square brackets take a name, as in NMRDAT["hsqc"]. For numbers use round brackets and count '
                "from 1: NMRDAT(1, 1)."
            )
        slots = [slot for slot, data in self.items() if name == data.NAME]
        if len(slots) > 1:
            raise NMRLabError(
                f"{name!r} names {', '.join(f'NMRDAT{slot}' for slot in slots)}. Use one of those."
            )
        if not slots:
            hint = (
                did_you_mean(name, [data.NAME for data in self]) if self._slots else "The session is empty."
            )
            raise NMRLabError(f"No data set is named {name!r}. {hint}")
        return self._slots[slots[0]]

    def __len__(self) -> int:
        return len(self._slots)

    def __iter__(self) -> Iterator[DataSet]:
        return (data for _, data in self.items())

    def __contains__(self, item: object) -> bool:
        return any(item is data or item == data.NAME for data in self)

    def items(self) -> list[tuple[Slot, DataSet]]:
        """The slots and their data sets, in order."""
        return sorted(self._slots.items())

    def set_of(self, data: DataSet) -> list[DataSet]:
        """The experiments of the set that holds a data set; none if it is in no set."""
        sets = [number for (number, _), other in self.items() if other is data]
        return [other for (number, _), other in self.items() if number in sets[:1]]

    def next_set(self) -> int:
        """The number after that of the last set."""
        return 1 + max((number for number, _ in self._slots), default=0)

    def _next_exp(self, set: int) -> int:
        return 1 + max((exp for number, exp in self._slots if number == set), default=0)

    def add(self, data: DataSet, set: int | None = None, exp: int | None = None) -> DataSet:
        """Put a data set in a slot, by default the next of the current set, and make it current.

        A data set already there is not lost: it moves to the end of its set.
        """
        if not isinstance(data, DataSet):
            raise ParameterError("A session holds data sets. Make one of an array with DataSet.from_fid.")
        set = self.NMRPAR.CURSET[0] if set is None else as_integer(set, "set", 1)
        exp = self._next_exp(set) if exp is None else as_integer(exp, "exp", 1)
        if (displaced := self._slots.get((set, exp))) is not None:
            moved_to = (set, self._next_exp(set))
            warn(f"NMRDAT{set, exp} held {displaced.NAME!r}, which is now NMRDAT{moved_to}.")
            self._slots[moved_to] = displaced
        self._slots[set, exp] = data
        self.NMRPAR.CURSET = (set, exp)
        return data

    def merge(self, other: "Session", *, replace: bool = False) -> None:
        """Take in another session: as it is, settings included, if this one is empty; else as new sets."""
        if replace or not self._slots:
            self._slots = dict(other._slots)
            self.NMRPAR.update(other.NMRPAR.as_dict())
            return
        last_set = max(self._slots)[0]
        renumbered = {old: new for new, old in enumerate(sorted({s for s, _ in other._slots}), last_set + 1)}
        self._slots |= {(renumbered[set], exp): data for (set, exp), data in other.items()}
        set, exp = other.NMRPAR.CURSET if other.NMRPAR.CURSET in other._slots else min(other._slots)
        self.NMRPAR.CURSET = (renumbered[set], exp)

    def take_settings(self, stored: Mapping[str, Any]) -> None:
        """Set NMRPAR from a file, within this machine's memory and with a data set that exists as the current one."""
        # Only what save writes: a file has no say in SCRATCH or EXECUTOR.
        self.NMRPAR.update({name: stored[name] for name in self.NMRPAR.as_dict() if name in stored})
        self.NMRPAR.USE_RAM = min(self.NMRPAR.USE_RAM, machine_memory())
        if self.NMRPAR.CURSET not in self._slots:
            self.NMRPAR.CURSET = min(self._slots, default=(1, 1))

    def remove(self, data: DataSet) -> None:
        """Drop one data set. The others keep their slots."""
        self._slots = {slot: other for slot, other in self._slots.items() if other is not data}
        if self.NMRPAR.CURSET not in self._slots:
            self.NMRPAR.CURSET = max(self._slots, default=(1, 1))

    def clear(self) -> None:
        """Drop all data sets; the settings stay."""
        self._slots = {}
        self.NMRPAR.CURSET = (1, 1)

    def rows(self) -> list[tuple[str, ...]]:
        """Headings, then a row of text for each data set. No array is read."""
        rows: list[tuple[str, ...]] = [
            ("", "set", "exp", "name", "kind", "nuclei", "SER", "MAT", "MB", "state")
        ]
        for slot, data in self.items():
            ser, *mat = data.arrays()
            rows.append(
                (
                    "*" if slot == self.NMRPAR.CURSET else "",
                    *map(str, slot),
                    data.NAME,
                    data.kind,
                    " ".join(acqus.NUC1 for acqus, proc in data.dimensions if proc.mode != "series"),
                    size_text(ser),
                    size_text(mat[0]) if mat else "-",
                    f"{sum(array.nbytes for array in data.arrays()) / 2**20:.1f}",
                    data.status,
                )
            )
        return rows

    def __repr__(self) -> str:
        return table(self.rows()) if self._slots else "The session is empty."
