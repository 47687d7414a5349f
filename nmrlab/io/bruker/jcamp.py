"""Bruker's parameter files (acqus, procs and their kin), a dialect of JCAMP-DX."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from nmrlab.errors import FileError
from nmrlab.io.files import LARGEST_VALUE, MAX_PARAMETER_MB, plain_number, read_text

T = TypeVar("T")

# Some exports lose the line break between a comment and the next parameter.
_RECORD = re.compile(r"(?:^[ \t]*##\$?|##\$)([^=\n#]{1,80})=", re.MULTILINE)
_TOKEN = re.compile(r"<([^<>]*)>|\$\$[^\n]*|([^\s<]+)")
_ARRAY = re.compile(r"\s*\(\s*\d+\s*\.\.\s*\d+\s*\)")


def _scalar(word: str) -> int | float | str:
    for convert in (int, float):
        try:
            return convert(plain_number(word))
        except ValueError:
            continue
    return word


def _value(text: str) -> Any:
    array = _ARRAY.match(text)
    tokens = _TOKEN.finditer(text, array.end() if array else 0)
    items = [_scalar(token[2]) if token[2] else token[1] for token in tokens if token.lastindex]
    if array:
        return items
    return items[0] if len(items) == 1 else " ".join(map(str, items))


class ParameterFile:
    """The values in one file. Names match in any case; a bad or missing value is an error naming both."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path = path
        self.name = path.name
        self.source = read_text(path, MAX_PARAMETER_MB)
        parts = _RECORD.split(self.source.replace("\N{NO-BREAK SPACE}", " "))
        self.values = {key.strip(): _value(text) for key, text in zip(parts[1::2], parts[2::2], strict=True)}
        if not self.values:
            raise FileError(f"{path} is not a Bruker parameter file: it has no ##$NAME= lines. Restore it.")
        self._cut = ""
        if "END" not in map(str.upper, self.values):
            last = parts[-2].strip()
            if not self.source.endswith("\n"):
                del self.values[last]
            self._cut = f" The file is cut off at {last}."
            notes.append(f"{self.name} is cut off at {last}: any later parameter has its default.")
        self._by_upper_case = {key.upper(): value for key, value in self.values.items()}

    def __contains__(self, key: str) -> bool:
        return self._by_upper_case.get(key.upper(), "") != ""

    def refuse(self, key: str, expected: str) -> FileError:
        found = f"is {self._by_upper_case[key.upper()]!r:.40}" if key in self else "is missing"
        return FileError(
            f"{key} in {self.path} {found}; it must be {expected}.{self._cut} Correct or restore the file."
        )

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is not None:
            return default
        value = self._by_upper_case.get(key.upper())
        if not isinstance(value, int | float) or not abs(value) < LARGEST_VALUE:
            raise self.refuse(key, "a number")
        return float(value)

    def element(self, key: str, index: int) -> Any:
        """One value of an array such as GPNAM; None if there is none."""
        values = self._by_upper_case.get(key.upper())
        return values[index] if isinstance(values, list) and index < len(values) else None

    def item(self, key: str, index: int) -> float:
        """One number of an array such as D or P; 0 if there is none."""
        value = self.element(key, index)
        return float(value) if isinstance(value, int | float) and 0 < value < LARGEST_VALUE else 0.0

    def override(self, key: str, value: int) -> None:
        self._by_upper_case[key.upper()] = value

    def positive(self, key: str) -> float:
        if (value := self.number(key)) < 1 / LARGEST_VALUE:
            raise self.refuse(key, "above 0")
        return value

    def integer(self, key: str, default: int | None = None, low: int = -(2**31), high: int = 2**31) -> int:
        value = self.number(key, default)
        if not low <= value <= high or value != int(value):
            raise self.refuse(key, f"a whole number from {low} to {high}")
        return int(value)

    def code(self, key: str, meanings: Mapping[int, T], default: int | None = None) -> T:
        """The meaning of a numbered option."""
        number = self.number(key, default)
        if number not in meanings:
            raise self.refuse(key, f"one of {', '.join(map(str, meanings))}")
        return meanings[int(number)]

    def text(self, key: str) -> str:
        return str(self._by_upper_case.get(key.upper(), "")).strip()

    def flag(self, key: str, default: bool = False) -> bool:
        word = self.text(key).lower()
        if word not in ("", "yes", "no", "true", "false", "1", "0"):
            raise self.refuse(key, "yes or no")
        return word in ("yes", "true", "1") if word else default
