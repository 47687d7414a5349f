"""The experiments that a list, a pattern or a parent folder names."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from nmrlab.errors import FileError, ParameterError
from nmrlab.io.bruker.folder import Experiment
from nmrlab.io.files import PathLike, as_path, reading, visible_in
from nmrlab.io.formats import BRUKER, format_of
from nmrlab.io.mrs.dicom.series import series_paths


def natural_key(path: Path) -> list[str | float]:
    """A key that sorts 2 before 10, and 0.25 before 0.5."""
    parts = re.split(r"(\d+(?:\.\d+)?)", str(path).casefold())
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]


def _is_experiment(path: Path) -> bool:
    try:
        return format_of(path) is not BRUKER or bool(Experiment.at(path))
    except FileError:
        return False


def _experiments_among(entries: Iterable[Path]) -> list[Path]:
    """A numbered folder counts even when its files are gone, so that its loss is reported."""
    found = (
        entry for entry in entries if (entry.is_dir() and entry.name.isdecimal()) or _is_experiment(entry)
    )
    return sorted(found, key=natural_key)


def _expanded(given: PathLike) -> list[Path]:
    path = as_path(given)
    if not path.exists() and re.search(r"[*?[]", os.fspath(given)):
        matches = [as_path(match) for match in glob.glob(os.path.expanduser(given), recursive=True)]
        if not matches:
            raise FileError(f"Nothing matches {given}. Check the pattern and the working folder.")
        # Files that a pattern names by their ending are meant, even if damaged.
        return sorted(matches, key=natural_key) if path.suffix else _experiments_among(matches) or matches
    if not path.is_dir() or _is_experiment(path):
        return series_paths(path) or [path]
    entries = visible_in(path)
    found = _experiments_among(entries)
    endings = {entry.suffix for entry in found if entry.is_file()} - {""}
    return sorted({*found, *(entry for entry in entries if entry.suffix in endings)}, key=natural_key) or [
        path
    ]


def experiment_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The paths in the order given; each pattern and parent folder is opened up in natural order."""
    items = paths if isinstance(paths, Iterable) and not isinstance(paths, str | bytes) else [paths]
    found = []
    for item in items:
        with reading(as_path(item)):
            found += _expanded(item)
    if not found:
        raise ParameterError("The list of paths is empty. Name at least one experiment.")
    return found
