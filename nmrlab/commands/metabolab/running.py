"""Checking a whole script, and then running it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from nmrlab.commands.metabolab.spectra import Spectra
from nmrlab.commands.metabolab.table import TableMaking
from nmrlab.commands.storage.exporting import export
from nmrlab.dsp.checks import as_flag
from nmrlab.errors import NMRLabError, ParameterError, collecting_warnings
from nmrlab.io.files import PathLike, as_path, make_folder
from nmrlab.io.metabolab.paths import Places, folders_in
from nmrlab.io.metabolab.script import Block, Script
from nmrlab.model.dataset import DataSet

__all__ = ["runml"]


@dataclass
class _Set:
    """A set as the check foresees it: how many spectra it has, and the rows of those that are processed."""

    spectra: Spectra = field(default_factory=Spectra)
    count: int = 0
    processed: set[int] = field(default_factory=set)

    def rows(self, which: list[int] | str) -> list[int]:
        words = {"all": range(self.count), "odd": range(0, self.count, 2), "even": range(1, self.count, 2)}
        rows = list(words[which] if isinstance(which, str) else dict.fromkeys(number - 1 for number in which))
        if not rows or not 0 <= min(rows) <= max(rows) < self.count:
            raise ParameterError(
                f"The {self.count} spectra that were read count from 1 here; not {which!s:.60}."
            )
        return rows


class _Plan:
    """What a script will do, as (line, action). Nothing is read or written while it is made."""

    def __init__(
        self, script: Script, paths: PathLike | Mapping[str, PathLike] | None, output: PathLike | None
    ):
        self.script, self.sets = script, dict[int, _Set]()
        self.actions: list[tuple[int, Callable[[], None]]] = []
        self.current, self.values = _Set(), Block("metabolabParameters", 0)
        self.sources: dict[int, list[str]] = {}
        for block in (block for block in script.blocks if block.name == "read1d"):
            with script.checking(block.line_of("dataPath")):
                self.sources[block.line] = folders_in(block["dataPath"])
        script.refuse_faults()
        self.places = Places(paths, output, [source for each in self.sources.values() for source in each])
        for block in script.blocks:
            with script.checking(block.line):
                if action := self._action(block):
                    self.actions.append((block.line, action))
            if block.name == "read1d":  # without its spectra, every later block would seem wrong
                script.refuse_faults()
        script.refuse_faults()

    def _action(self, block: Block) -> Callable[[], None] | None:
        if block.name == "read1d":
            return self._read(block)
        if block.name == "metabolabParameters":
            self.values = Block(
                block.name, block.line, self.values.values | block.values, self.values.lines | block.lines
            )
        if block.name in ("metabolabParameters", "isatab"):
            return None
        if not (current := self.current).count:
            raise ParameterError(f"{block.name} needs a read1d before it.")
        if block.name == "procpars1d":
            return partial(current.spectra.set, current.rows(block["dataSetsP"]), block)
        if block.name == "proc1d":
            rows = current.rows(block["dataSets"]) if block["ft"] else []
            current.processed.update(rows)
            return partial(current.spectra.process, rows, block) if rows else None
        if block.name == "save":
            name = block["dataFile"].removesuffix(".mat") + ".mat"
            return partial(self._save, self.places.target(block["dataPath"], name))
        if not (rows := sorted(current.processed)):
            raise ParameterError(f"{block.name} needs a proc1d before it.")
        making = TableMaking(self.script, block, self.values, len(rows), self.places)
        return lambda: making.run([current.spectra.members[row] for row in rows])

    def _read(self, block: Block) -> Callable[[], None]:
        self.current, paths = self.sets.setdefault(block["spcSet"], _Set()), list[Path]()
        for source in self.sources[block.line]:
            with self.script.checking(block.line_of("dataPath")):
                paths += self.places.experiments(source, block["dataSets"])
        self.current.count += len(paths)
        return partial(self.current.spectra.read, paths)

    def members(self) -> list[DataSet]:
        return [member for _, each in sorted(self.sets.items()) for member in each.spectra.members]

    def _save(self, file: Path) -> None:
        make_folder(file.parent)
        with collecting_warnings() as messages:
            export(file, members := self.members())
        names = re.compile("|".join(f"^{re.escape(member.NAME)}: " for member in members))
        for message in dict.fromkeys(names.sub("", message) for message in messages):
            print(f"{file.name}: {message}")
        print(f"Wrote {file}")


def runml(
    path: PathLike,
    paths: PathLike | Mapping[str, PathLike] | None = None,
    output: PathLike | None = None,
    *,
    check: bool = False,
) -> list[DataSet]:
    """Run a MetaboLab script (.ml), and return the data sets that it read into new sets.

    The whole script is checked first, and every fault is named with its line; check=True stops there. `paths` is
    the folder that now holds the script's data folders, or maps old to new ones, as {"/mydata": "data"}. With
    `output`, all files are written to that folder.

    Example: runml("script.ml", paths="data", output="results")
    """
    script = Script(as_path(path))
    plan = _Plan(script, paths, output)
    for line, note in sorted(set(script.notes)):
        print(f"{script.name}, line {line}: {note}")
    if as_flag(check, "check"):
        print(f"{script.name} can run, on {sum(each.count for each in plan.sets.values())} spectra.")
        return []
    for line, action in plan.actions:
        try:
            action()
        except NMRLabError as error:
            raise NMRLabError(f"{script.name}, line {line}: {error}") from error
    return plan.members()
