"""The procpar file."""

import math
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.files import MAX_PARAMETER_MB, plain_number, read_text

_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"|(\S+)', re.DOTALL)
_FIRST_HEAD = re.compile(r"^[ \t]*\S+(?:[ \t]+[-+\d]\S*){10}[ \t]*$", re.MULTILINE)  # below any title
_HEAD = 11  # name, subtype, basic type, three limits, two groups, protection, active, and one unused


@dataclass(frozen=True)
class Parameter:
    subtype: int
    active: bool
    values: list[str]


class Procpar:
    """The parameters of an experiment. One that is switched off ('n') counts as missing."""

    def __init__(self, path: Path) -> None:
        self.path, self.source = path, read_text(path, MAX_PARAMETER_MB)
        self.parameters: dict[str, Parameter] = {}
        first = _FIRST_HEAD.search(self.source)
        found = _TOKEN.finditer(self.source, first.start() if first else 0)
        tokens = (plain_number(match[2]) if match[2] else match[1] for match in found)

        def counted() -> list[str]:
            count = int(next(tokens))
            if len(values := list(islice(tokens, count))) < count:
                raise StopIteration
            return values

        while head := list(islice(tokens, _HEAD)):
            try:
                self.parameters[head[0]] = Parameter(int(head[1]), head[9] != "0", counted())
                counted()  # the values allowed
            except (ValueError, IndexError, StopIteration) as error:
                last = next(reversed(self.parameters), "its start")
                raise FileError(f"{path} is damaged or cut off after {last:.40}. Copy it again.") from error

    def values(self, name: str) -> list[str]:
        parameter = self.parameters.get(name)
        return parameter.values if parameter and parameter.active else []

    def __contains__(self, name: str) -> bool:
        return bool(self.text(name))

    def text(self, name: str) -> str:
        return next(iter(self.values(name)), "").strip()

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self and default is not None:
            return default
        try:
            if math.isfinite(value := float(self.text(name))):
                return value
        except ValueError:
            pass
        found = f"is {self.text(name)!r:.40}" if name in self else "is missing"
        raise FileError(f"{name} in {self.path} {found}; it must be a number. Correct or restore the file.")

    def arrays(self) -> dict[str, list[str]]:
        """The groups of arrayed parameters that step together, the slowest first, by their first or their phase."""
        written = re.findall(r"\([^)]*\)|[^,\s]+", self.text("array"))
        groups = [
            [name for name in re.findall(r"\w+", group) if len(self.values(name)) > 1] for group in written
        ]
        return {min(group, key=lambda name: not name.startswith("phase")): group for group in groups if group}
