"""The folders that a script names, on this machine."""

import os
import posixpath
import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from nmrlab.errors import FileError, ParameterError
from nmrlab.io.files import PathLike, as_path, reading
from nmrlab.io.listing import experiment_paths
from nmrlab.io.metabolab.keys import whole_numbers

_ADVICE = "To point the old machine's paths at a new folder, give paths= (--paths in the shell)."


def _slashed(text: str) -> str:
    return text.replace("\\", "/").rstrip("/")


def folders_in(text: str) -> list[str]:
    """Those of a dataPath, where name_[116:118] stands for three. A blank separates two unless a name goes on."""
    folders = []
    for entry in _entries(text):
        if not (match := re.fullmatch(r"(.*)\[([^]]*)\](.*)", entry)):
            folders.append(entry)
            continue
        digits = len(first[0]) if (first := re.match(r"0\d+", match[2].strip())) else 0
        folders += [f"{match[1]}{n:0{digits}}{match[3]}" for n in whole_numbers(match[2], "dataPath")]
    return folders


def _entries(text: str) -> list[str]:
    words = re.findall(r"(?:\[[^]]*\]|\S)+", text)
    rooted = [bool(re.match(r"[/\\~]|[A-Za-z]:", word)) for word in words]
    entries: list[str] = []
    for word, starts in zip(words, rooted, strict=True):
        entries += [word if starts or not rooted[0] else f"{entries.pop()} {word}"]
    return [_slashed(entry) or "/" for entry in entries]


class Places:
    """`paths` maps old folders to new ones; a single new folder stands for the one that holds all `sources`.

    All that is written goes to `output`, if that is given.
    """

    def __init__(
        self, paths: PathLike | Mapping[str, PathLike] | None, output: PathLike | None, sources: Sequence[str]
    ) -> None:
        if paths is not None and not isinstance(paths, Mapping):
            parents = [posixpath.dirname(source).split("/") for source in sources]
            shared = takewhile(lambda names: len(set(names)) == 1, zip(*parents, strict=False))
            paths = {"/".join(names[0] for names in shared): paths}
        self._moves = {_slashed(str(old)): as_path(new) for old, new in (paths or {}).items()}
        self._output = None if output is None else as_path(output)

    def _moved(self, text: str) -> Path:
        path = _slashed(text) or "/"
        for old in sorted(self._moves, key=len, reverse=True):
            if not old or f"{path}/".startswith(f"{old}/"):
                return self._moves[old] / path[len(old) :].lstrip("/")
        return as_path(path)

    def experiments(self, source: str, which: list[int] | str) -> list[Path]:
        """Those of these numbers in a folder, or "all", "odd" or "even"."""
        if not (folder := self._moved(source)).is_dir():
            raise FileError(f"There is no folder {folder}. {_ADVICE}")
        with reading(folder):
            names = {entry: entry.name.removesuffix(".fid") for entry in folder.iterdir() if entry.is_dir()}
        numbered = dict(sorted((int(name), entry) for entry, name in names.items() if name.isdecimal()))
        if which == "all":
            return list(numbered.values()) or experiment_paths(folder)
        numbers = [n for n in numbered if n % 2 == (which == "odd")] if isinstance(which, str) else which
        if (missing := [str(n) for n in numbers if n not in numbered]) or not numbers:
            raise FileError(
                f"{folder} has no {f'experiment {missing[0]}' if missing else f'{which} experiment'}."
            )
        return [numbered[n] for n in numbers]

    def target(self, folder: str, name: str) -> Path:
        """A file to write. Its folder may be missing, but not the one above that."""
        place = self._output or self._moved(folder)
        if re.search(r"[/\\]", name) or not name.strip("."):
            raise ParameterError(f"{name} must be a plain file name.")
        is_foreign = place.parent == place.parent.parent or re.search(r"/[A-Za-z]:", place.as_posix())
        if not place.is_dir() and (is_foreign or place.exists() or not place.parent.is_dir()):
            raise FileError(f"There is no folder {place} to write to. Create it, or give output= (--output).")
        if not os.access(place if place.is_dir() else place.parent, os.W_OK):
            raise FileError(f"Cannot write to {place}. Give another folder with output= (--output).")
        return place / name
