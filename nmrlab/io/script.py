"""A data set's history as a Python script."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError, warn
from nmrlab.io.files import replacing
from nmrlab.io.mrs.scan import Given
from nmrlab.model.dataset import DataSet
from nmrlab.model.history import ASSIGN_MAT, ASSIGN_SER, EDIT, Step
from nmrlab.model.session import Session
from nmrlab.model.state import Recipe, Spectrum, differences, dimensions_of

Declarations = Callable[[DataSet], Mapping[str, str]]

_HEADER = '''"""Reproduces a data set from its history. Written by nmrlab."""

from pathlib import Path

import numpy as np

from nmrlab import *

HERE = Path(__file__).resolve().parent if "__file__" in globals() else Path({folder!r})
'''


def _beside(script: Path, d: str, suffix: str) -> Path:
    return script.with_name(f"{script.stem}_{suffix}" if d == "d" else f"{script.stem}_{d}_{suffix}")


def _call(step: Step, index: int, known: bool = True, /, **extra: str) -> str:
    """A history can come from a file, so only known commands and plain names become code."""
    if not known or not all(name.isidentifier() for name in step.arguments):
        raise FileError(
            f"Step {index + 1} of the history, {step.command!r:.40}, is no command of this nmrlab. Upgrade it."
        )
    return step.call(**extra)


def _opening(data: DataSet, d: str, script: Path) -> list[str]:
    """Lines that give the data set as it was first; a copy goes beside the script if its source is gone."""
    first = data.history.steps[0]
    source, ref = first.arguments.get("path"), first.arguments.get("ref")
    if (
        first.command in ("re", "resplit")
        and isinstance(source, str)
        and all(os.path.exists(str(p)) for p in (source, ref or source))
    ):
        keys = [key for key in ("ref", *Given._fields) if key in first.arguments]
        reading = f"read({source!r}{''.join(f', {key}={first.arguments[key]!r}' for key in keys)})"
        lines = [
            f"{d} = {reading if first.command == 're' else f'{_call(first, 0)}[0]'}",
            "",
            "# The recipe as it was read, in case the stored one has changed since.",
        ]
        for dim in range(1, data.ndim + 1):
            fields = first.after.settings[f"PROC({dim})"]
            lines += [f"{d}.PROC({dim}).update({{", *(f"    {k!r}: {v!r}," for k, v in fields.items()), "})"]
        finished = [f"xfb(data={d})"] if first.after.origin else []
        return [*lines, *finished, ""]
    from nmrlab.io.session.file import write_session

    start = Session()
    start.add(
        DataSet.from_measurement(
            first.after.ser, first.after.settings, vendor_files=data.vendor_files, water=data.water
        )
    )
    write_session(copy := _beside(script, d, "start.h5"), start)
    return [f"{d} = load(HERE / {copy.name!r})[0]", *([f"xfb(data={d})"] if first.after.origin else [])]


def _assignment(d: str, name: str, array: Array, script: Path, number: int) -> str:
    path = _beside(script, d, f"{name}{number}.npy")
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.save(file, array)
    return f"{d}.{name} = np.load(HERE / {path.name!r})"


def _strips_again(data: DataSet, d: str, index: int) -> list[str]:
    """xfall can change the size and leave STRIP's numbers, which a run of one data set would then rescale."""
    old, new = (step.after for step in data.history.steps[index - 1 : index + 1])
    last = old.origin.settings if isinstance(old.origin, Recipe) else data.history.steps[0].after.settings
    pairs = zip(dimensions_of(last, data.ndim), dimensions_of(new.settings, data.ndim), strict=True)
    lines = [
        f"{d}.PROC({now.dim}).STRIP = {now.STRIP!r}"
        for (_, was), (_, now) in pairs
        if now.STRIP == was.STRIP != (0, 0) and now.full_size() != was.full_size()
    ]
    return [*lines, f"xfb(data={d})"] if lines else []


class _Script:
    def __init__(
        self, path: Path, commands: Collection[str], users: Declarations, session: Sequence[DataSet]
    ) -> None:
        self.path, self.commands, self.users, self.session = path, set(commands), users, session
        self.lines = [_HEADER.format(folder=str(path.parent))]
        self.precision = ""
        # Each variable's data set, and how many steps it has had.
        self.reached: dict[str, tuple[DataSet, int]] = {}
        self.deriving: list[DataSet] = []  # so that a damaged file cannot make a data set its own source

    def _members(self, data: DataSet, index: int) -> list[tuple[DataSet, int]] | None:
        """Each member of a step's series, and how many steps it had taken; None if one is gone."""
        step = data.history.steps[index]
        if not step.members:  # from a file that does not name them, so those of its set must do
            others = [each for each in self.session if each is not data]
            if len(others) + 1 != step.arguments["series"] or len(others) == len(self.session):
                return None
            return [(each, index if each is data else len(each.history)) for each in self.session]
        places = {
            one.id: (each, count)
            for each in (*self.session, data)
            for count, one in enumerate(each.history.steps, 1)
        }
        return [places[member] for member in step.members] if set(step.members) <= set(places) else None

    def _on_series(self, data: DataSet, index: int) -> None:
        step = data.history.steps[index]
        alone = replace(
            step, arguments={name: value for name, value in step.arguments.items() if name != "series"}
        )
        if (members := self._members(data, index)) is None:
            warn(
                f"Step {index + 1}, {step.command}, needs data sets that are no longer in the session as they were, "
                "so the script has it as a comment. Load them, or run that command again."
            )
            self.lines.append(f"# Needs the other data sets of its series: {alone.call()}")
            return
        names: list[str] = []
        for number, (member, count) in enumerate(members, 1):
            names.append("d" if member is data and "d" not in names else f"d{number}")
            if names[-1] != "d":
                self.replay(member, names[-1], count)
        self.lines.append(alone.call(data=f"[{', '.join(names)}]"))

    def _found_on_set(self, data: DataSet, d: str, index: int) -> None:
        """What a command on a set found for this member, which then needs no other."""
        step = data.history.steps[index]
        self.lines.append(f"# On the whole set: {step.call()}")
        self.lines += [
            f"{d}.{name} = {value!r}" for name, value in differences(step.before, step.after.settings)
        ]
        if isinstance(origin := step.after.origin, Spectrum):
            self.lines.append(_assignment(d, "MAT", origin.values, self.path, index + 1))
        else:
            self.lines.append(f"xfb(data={d})")

    def _action(self, data: DataSet, d: str, index: int) -> None:
        step, number = data.history.steps[index], index + 1
        if step.command == ASSIGN_SER:
            self.lines.append(_assignment(d, "SER", step.after.ser, self.path, number))
        elif step.command == ASSIGN_MAT and isinstance(step.after.origin, Spectrum):
            self.lines.append(_assignment(d, "MAT", step.after.origin.values, self.path, number))
        elif step.command == EDIT:
            pass
        else:
            call = _call(step, index, step.command in self.commands, data=d)
            if step.batch:
                self._found_on_set(data, d, index)
            elif "series" not in step.arguments:
                self.lines.append(call)
            elif d == "d":  # such a step only stores a result, which no other member needs
                self._on_series(data, index)

    def _derivation(self, data: DataSet, d: str) -> list[str]:
        """Add the sources of a data set that was made of others, and give the line that makes it.

        There is none if a source is gone.
        """
        first = data.history.steps[0]
        if not first.members or data in self.deriving or (sources := self._members(data, 0)) is None:
            return []
        self.deriving.append(data)
        names = {keyword: f"{d}_{keyword}" for keyword in (("a", "b") if len(sources) > 1 else ("data",))}
        for (source, count), name in zip(sources, names.values(), strict=False):
            self.replay(source, name, count)
        self.deriving.pop()
        return [f"{d} = {_call(first, 0, first.command in self.commands, **names)}"]

    def replay(self, data: DataSet, d: str, count: int) -> None:
        """Add what brings the variable `d` to where a data set was after so many steps."""
        held, done = self.reached.get(d, (None, 0))
        done = done if held is data and done <= count else 0
        for name, source in self.users(data).items() if not done else ():
            self.lines += [f"{source}\n"] * (name not in self.commands)
            self.commands.add(name)
        for index, step in enumerate(data.history.steps[done:count], done):
            derivation = [] if index else self._derivation(data, d)
            if isinstance(origin := step.after.origin, Recipe) and origin.precision != self.precision:
                self.precision = origin.precision
                self.lines.append(f"NMRPAR.PRECISION = {self.precision!r}")
            self.lines += [f"{d}.{name} = {value!r}" for name, value in data.history.assignments(index)]
            if index:
                self._action(data, d, index)
            else:
                self.lines += derivation or _opening(data, d, self.path)
            self.lines += _strips_again(data, d, index) if step.command == "xfall" else []
        self.reached[d] = (data, count)


def write_script(
    path: Path, data: DataSet, commands: Collection[str], users: Declarations, session: Session
) -> None:
    """Write the steps in force as a script, with those of its sources and its series that they need.

    Arrays assigned by hand go into files beside it. `users` gives the source that declares further commands.
    """
    if path.suffix.lower() != ".py":
        raise FileError(f"history writes a Python script, so the name must end in .py, unlike {path.name}.")
    named = all(step.members for step in data.history if "series" in step.arguments)
    script = _Script(path, commands, users, list(session) if named else session.set_of(data))
    script.replay(data, "d", len(data.history))
    lines = [*script.lines, *(f"d.{name} = {value!r}" for name, value in data.pending()), ""]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines), encoding="utf-8", newline="")
