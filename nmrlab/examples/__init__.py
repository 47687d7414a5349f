"""The simulated experiments of the manual. Each module's write(folder) fills the folder that has its name."""

import importlib
import pkgutil
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from nmrlab.errors import FileError, ParameterError, did_you_mean


def example_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def write_examples(parent: Path, names: Sequence[str] = ()) -> Iterator[str]:
    """Write those named, or all, and yield a line about each. A folder that exists is left alone."""
    for name in names:
        if name not in example_names():
            raise ParameterError(f"There is no example {name}. {did_you_mean(name, example_names())}")
    for name in names or example_names():
        module, folder = importlib.import_module(f"{__name__}.{name}"), parent / name
        if folder.exists():
            yield f"{folder} exists and is left as it is."
            continue
        try:
            folder.mkdir(parents=True)
            try:
                module.write(folder)
            except BaseException:  # half an example would pass for a whole one next time
                shutil.rmtree(folder, ignore_errors=True)
                raise
        except OSError as error:
            raise FileError(
                f"Cannot write {folder}: {error.strerror}. Choose another folder with -o."
            ) from error
        yield f"{folder}: {(module.__doc__ or '').splitlines()[0]}"
