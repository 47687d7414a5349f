"""The procpar file."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from nmrlab.errors import FileError
from nmrlab.io.files import MAX_PARAMETER_MB, plain_number, read_text

_STRING = re.compile(r'"(?<![^\s"]")([^"\\]*+(?:\\.[^"\\]*+)*+)"', re.DOTALL)
_MARK = "\0"  # stands for a string; read_text leaves none in the text
_FIRST_HEAD = re.compile(r"^[ \t]*\S+(?:[ \t]+[-+\d]\S*){10}[ \t]*$", re.MULTILINE)  # below any title
_HEAD = 11  # name, subtype, basic type, three limits, two groups, protection, active, and one unused


class Parameter(NamedTuple):
    subtype: int
    active: bool
    values: list[str]


class Procpar:
    """The parameters of an experiment. One that is switched off ('n') counts as missing.

    There are hundreds and few are used, so the file is only indexed.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.source = path, read_text(path, MAX_PARAMETER_MB)
        first = _FIRST_HEAD.search(self.source)
        parts = _STRING.split(self.source[first.start() if first else 0 :])
        self._strings = parts[1::2]
        parts[1::2] = [f" {_MARK}{index} " for index in range(len(self._strings))]
        self._words = words = plain_number("".join(parts)).split()
        self._starts: dict[str, int] = {}
        at = 0
        try:
            while at < len(words):
                allowed = at + _HEAD + 1 + int(words[at + _HEAD])  # the list after that of the values
                end = allowed + 1 + int(words[allowed])
                if not (at + _HEAD < allowed < end <= len(words) and words[at + 1].isdecimal()):
                    raise ValueError
                self._starts[words[at]], at = at, end
        except (ValueError, IndexError) as error:
            last = next(reversed(self._starts), "its start")
            raise FileError(f"{path} is damaged or cut off after {last:.40}. Copy it again.") from error

    def parameter(self, name: str) -> Parameter | None:
        """Whether or not it is switched off."""
        if (at := self._starts.get(name)) is None:
            return None
        words = self._words[at + _HEAD + 1 : at + _HEAD + 1 + int(self._words[at + _HEAD])]
        values = [self._strings[int(word[1:])] if word[0] == _MARK else word for word in words]
        return Parameter(int(self._words[at + 1]), self._words[at + 9] != "0", values)

    def values(self, name: str) -> list[str]:
        parameter = self.parameter(name)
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
