"""Reading a script into blocks of checked values."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nmrlab.errors import FileError, NMRLabError, ParameterError, did_you_mean
from nmrlab.io.files import MAX_PARAMETER_MB, read_text
from nmrlab.io.metabolab.keys import BLOCKS, REQUIRED

_START, _END = "start mlscript", "end mlscript"
_NAMES = {name.lower(): name for name in BLOCKS}
_MOST_FAULTS = 20


@dataclass
class Block:
    """The values that were given, and their lines. Indexing also gives the defaults."""

    name: str
    line: int
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.values.get(key, BLOCKS[self.name][key].default)

    def line_of(self, key: str) -> int:
        return self.lines.get(key, self.line)


class Script:
    """The blocks in their order, with the faults and the notes of each line."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise FileError(f"There is no script {path}. Check the name.")
        self.name, self.blocks = path.name, list[Block]()
        self.faults: list[tuple[int, str]] = []
        self.notes: list[tuple[int, str]] = []
        lines = [line.partition("%")[0].strip() for line in read_text(path, MAX_PARAMETER_MB).split("\n")]
        marks = [" ".join(line.lower().split()) for line in lines]
        if _START not in marks or _END not in marks[(start := marks.index(_START) + 1) :]:
            raise FileError(f"{self.name} needs a line START MLScript, and later one END MLScript.")
        self._read([(at + 1, lines[at]) for at in range(start, marks.index(_END, start)) if lines[at]])
        self.refuse_faults()

    @contextmanager
    def checking(self, line: int) -> Iterator[None]:
        """An error inside becomes a fault of this line, so that the check can go on."""
        try:
            yield
        except NMRLabError as error:
            self.faults.append((line, str(error)))

    def refuse_faults(self) -> None:
        if faults := [f"line {line}: {text}" for line, text in sorted(self.faults)]:
            more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
            raise FileError("\n  ".join([f"{self.name} was not run.", *faults[:_MOST_FAULTS], *more]))

    def _read(self, lines: list[tuple[int, str]]) -> None:
        block: Block | None = None
        for number, line in lines:
            key, colon, text = (part.strip() for part in line.partition(":"))
            with self.checking(number):
                if colon and block is None:
                    raise ParameterError(f"{key:.40} stands outside any block.")
                if colon and block:
                    self._assign(block, key, text, number)
                elif block and line.lower() == f"end{block.name.lower()}":
                    self._close(block)
                    block = None
                elif block and line.lower() not in _NAMES:
                    if block.name in BLOCKS:
                        raise ParameterError(f"{line!r:.40} is neither key: value nor {_end_of(block)}.")
                else:
                    self._unclosed(block)
                    block = Block(_NAMES.get(line.lower(), line), number)
                    if block.name not in BLOCKS:
                        raise ParameterError(f"There is no block {line:.40}. {did_you_mean(line, BLOCKS)}")
        self._unclosed(block)

    def _unclosed(self, block: Block | None) -> None:
        if block and block.name in BLOCKS:
            self.faults.append((block.line, f"{block.name} has no {_end_of(block)}."))

    def _assign(self, block: Block, word: str, text: str, number: int) -> None:
        """As in MetaboLab, the start of a key will do."""
        if not (keys := BLOCKS.get(block.name)):
            return
        exact = [key for key in keys if key.lower() == word.lower()]
        if not (found := exact or [key for key in keys if key.lower().startswith(word.lower())]):
            raise ParameterError(f"{block.name} has no key {word:.40}. {did_you_mean(word, keys)}")
        if len(found) > 1:
            raise ParameterError(f"{word} could be {' or '.join(found)}. Write it in full.")
        (key,) = found
        if key in block.lines:
            raise ParameterError(f"{key} is given already in line {block.lines[key]}. Keep one.")
        block.lines[key] = number
        if not text:
            raise ParameterError(f"{key} has no value.")
        block.values[key] = keys[key].convert(text, key)
        if keys[key].unused and block[key] != keys[key].default:
            self.notes.append((number, f"{key} is not applied: {keys[key].unused}."))

    def _close(self, block: Block) -> None:
        self.blocks.append(block)
        for name, key in BLOCKS.get(block.name, {}).items():
            if key.default is REQUIRED and name not in block.lines:
                self.faults.append((block.line, f"{block.name} needs {name}."))


def _end_of(block: Block) -> str:
    return f"end{block.name[0].upper()}{block.name[1:]}"
