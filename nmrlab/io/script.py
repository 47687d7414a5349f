"""A data set's history as a Python script."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.files import replacing
from nmrlab.model.dataset import DataSet
from nmrlab.model.history import ASSIGN_MAT, ASSIGN_SER, EDIT, Step
from nmrlab.model.session import Session
from nmrlab.model.state import Recipe, Spectrum, dimensions_of

_HEADER = '''"""Reproduces a data set from its history. Written by nmrlab."""

from pathlib import Path

import numpy as np

from nmrlab import *

HERE = Path(__file__).resolve().parent if "__file__" in globals() else Path({folder!r})
'''


def _beside(script: Path, suffix: str) -> Path:
    return script.with_name(f"{script.stem}_{suffix}")


def _opening(data: DataSet, script: Path) -> list[str]:
    """Lines that give the data set as it was first; a copy goes beside the script if its source is gone."""
    first = data.history.steps[0]
    source, ref = first.arguments.get("path"), first.arguments.get("ref")
    if (
        first.command == "re"
        and isinstance(source, str)
        and all(os.path.exists(str(p)) for p in (source, ref or source))
    ):
        lines = [
            f"d = read({source!r}{'' if ref is None else f', ref={str(ref)!r}'})",
            "",
            "# The recipe as it was read, in case the stored one has changed since.",
        ]
        for dim in range(1, data.ndim + 1):
            fields = first.after.settings[f"PROC({dim})"]
            lines += [f"d.PROC({dim}).update({{", *(f"    {k!r}: {v!r}," for k, v in fields.items()), "})"]
        finished = ["xfb(data=d)"] if first.after.origin else []
        return [*lines, *finished, ""]
    from nmrlab.io.session.file import write_session

    start = Session()
    start.add(
        DataSet.from_measurement(
            first.after.ser, first.after.settings, vendor_files=data.vendor_files, water=data.water
        )
    )
    write_session(copy := _beside(script, "start.h5"), start)
    return [f"d = load(HERE / {copy.name!r})[0]", *(["xfb(data=d)"] if first.after.origin else [])]


def _assignment(name: str, array: Array, script: Path, number: int) -> str:
    path = _beside(script, f"{name}{number}.npy")
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.save(file, array)
    return f"d.{name} = np.load(HERE / {path.name!r})"


def _action(step: Step, script: Path, number: int, commands: Collection[str]) -> list[str]:
    if step.command == EDIT:
        return []
    if step.command == ASSIGN_SER:
        return [_assignment("SER", step.after.ser, script, number)]
    if step.command == ASSIGN_MAT and isinstance(step.after.origin, Spectrum):
        return [_assignment("MAT", step.after.origin.values, script, number)]
    # A history can come from a file, so only known commands and plain names become code.
    if step.command not in commands or not all(name.isidentifier() for name in step.arguments):
        raise FileError(
            f"Step {number} of the history, {step.command!r:.40}, is no command of this nmrlab. Upgrade it."
        )
    if "series" in step.arguments:
        return [f"# Needs the other data sets of its series: {step.call()}"]
    return [step.call(data="d")]


def _strips_again(data: DataSet, index: int) -> list[str]:
    """xfall can change the size and leave STRIP's numbers, which a run of one data set would then rescale."""
    old, new = (step.after for step in data.history.steps[index - 1 : index + 1])
    last = old.origin.settings if isinstance(old.origin, Recipe) else data.history.steps[0].after.settings
    pairs = zip(dimensions_of(last, data.ndim), dimensions_of(new.settings, data.ndim), strict=True)
    lines = [
        f"d.PROC({now.dim}).STRIP = {now.STRIP!r}"
        for (_, was), (_, now) in pairs
        if now.STRIP == was.STRIP != (0, 0) and now.full_size() != was.full_size()
    ]
    return [*lines, "xfb(data=d)"] if lines else []


def write_script(path: Path, data: DataSet, commands: Collection[str], users: Mapping[str, str]) -> None:
    """Write the steps in force as a script. Arrays assigned by hand go into files beside it.

    `users` has the source that declares each further command.
    """
    if path.suffix.lower() != ".py":
        raise FileError(f"history writes a Python script, so the name must end in .py, unlike {path.name}.")
    lines = [_HEADER.format(folder=str(path.parent)), *(f"{source}\n" for source in users.values())]
    precision = None
    for index, step in enumerate(data.history):
        origin = step.after.origin
        if isinstance(origin, Recipe) and origin.precision != precision:
            precision = origin.precision
            lines.append(f"NMRPAR.PRECISION = {precision!r}")
        lines += [f"d.{name} = {value!r}" for name, value in data.history.assignments(index)]
        lines += _action(step, path, index + 1, {*commands, *users}) if index else _opening(data, path)
        lines += _strips_again(data, index) if step.command == "xfall" else []
    lines += [f"d.{name} = {value!r}" for name, value in data.pending()]
    with replacing(path) as temporary:
        temporary.write_text("\n".join([*lines, ""]), encoding="utf-8")
