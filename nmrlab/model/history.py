"""What was done to a data set, and the place in that list for undo and redo."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from nmrlab.model.state import Settings, State, differences

# Steps that are not commands.
CREATE = "create"
EDIT = "edit"
ASSIGN_SER = "assign SER"
ASSIGN_MAT = "assign MAT"


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True, eq=False)
class Step:
    """One command, together with the fields that were assigned since the step before it."""

    command: str
    arguments: Mapping[str, Any]  # only what JSON can hold
    before: Settings  # as the command found them
    after: State
    notes: tuple[str, ...] = ()
    time: str = field(default_factory=_now)
    members: tuple[str, ...] = ()  # the id of the last step before it in each member of its series, or source
    id: str = field(default_factory=lambda: os.urandom(8).hex())
    batch: str = ""  # shared by the steps that one command on a set made in its members

    def call(self, **extra: str) -> str:
        """The command as Python; `extra` arguments are source text."""
        written = {name: repr(value) for name, value in self.arguments.items()} | extra
        return f"{self.command}({', '.join(f'{name}={text}' for name, text in written.items())})"


class History:
    """The steps of one data set. Iterating gives those in force; later ones can be redone."""

    def __init__(self, steps: list[Step], done: int) -> None:
        self.steps = steps
        self.done = done

    @property
    def current(self) -> Step:
        return self.steps[self.done - 1]

    def add(self, step: Step) -> None:
        self.steps, self.done = [*self.steps[: self.done], step], self.done + 1

    def assignments(self, index: int) -> list[tuple[str, Any]]:
        """The fields assigned by hand just before the step with this index."""
        return differences(self.steps[index - 1].after.settings, self.steps[index].before) if index else []

    def __len__(self) -> int:
        return self.done

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps[: self.done])

    def __repr__(self) -> str:
        by_hand = {
            CREATE: "made from an array",
            ASSIGN_SER: "SER assigned by hand",
            ASSIGN_MAT: "MAT assigned by hand",
        }
        lines = []
        for index, step in enumerate(self.steps):
            actions = [f"{name} = {value!r}" for name, value in self.assignments(index)]
            if step.command != EDIT:
                actions.append(by_hand.get(step.command) or step.call())
            undone = "  (undone)" if index >= self.done else ""
            lines.append(f"{index + 1:3}  {step.time[:19].replace('T', ' ')}  {'; '.join(actions)}{undone}")
            lines += [f"     note: {note}" for note in step.notes]
        return "\n".join(lines)
