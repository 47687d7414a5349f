"""The temporary files of writers, and removing those that a killed writer has left.

While it writes into a folder, a writer holds an empty claim file there, whose mark is in the names of its temporary
files. The system lets go of the claim however the writer ends. FileLock cannot test a claim, since it creates,
truncates and follows what it finds.
"""

import os
import re
import socket
import stat
import sys
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

IDLE_SECONDS = 86400  # after which a writer counts as dead, where its lock cannot tell

_CLAIM = re.compile(r"\.nmrlab-([0-9a-f]{16})\.lock")
_marks = ContextVar[Mapping[Path, str]]("the marks of claimed folders")


def _machine() -> str:
    return f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"


def _lock(descriptor: int, *, trial: bool) -> bool:
    """Whether the file system has locks. A trial raises BlockingIOError if the file is held."""
    if sys.platform != "win32":  # where it is enough to keep the file open
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB if trial else fcntl.LOCK_EX)
        except BlockingIOError:
            raise
        except OSError:
            return False
    return True


def _remove_if_dead(claim: Path, mark: str, names: list[str]) -> None:
    """Raises OSError if the writer still holds its claim."""
    status = claim.lstat()
    if not stat.S_ISREG(status.st_mode) or status.st_size:
        return
    if sys.platform == "win32":
        os.replace(claim, claim)  # refused while it is open
    with claim.open("rb") as file:
        # A shared drive may not pass locks on between machines.
        certain = _lock(file.fileno(), trial=True) and mark.startswith(_machine())
    files = [claim.with_name(name) for name in names if re.fullmatch(rf"(?s)\..*\.{mark}-\w{{8}}\.tmp", name)]
    if certain or all(time.time() - path.lstat().st_mtime > IDLE_SECONDS for path in (*files, claim)):
        for path in (*files, claim):
            path.unlink(missing_ok=True)


def remove_leftovers(folder: Path) -> None:
    """Remove what dead writers have left, as far as that is allowed."""
    with suppress(OSError):
        # Listed before any trial: a writer that had not locked its claim by then has no file in the list.
        names = os.listdir(folder)
        for claim in filter(None, map(_CLAIM.fullmatch, names)):
            with suppress(OSError):
                _remove_if_dead(folder / claim[0], claim[1], names)


@contextmanager
def _claimed(folder: Path) -> Iterator[str]:
    """The mark of a claim. Nested writers share one, so that a thousand planes need no thousand descriptors."""
    if folder in (marks := _marks.get({})):
        yield marks[folder]
        return
    remove_leftovers(folder)
    mark = _machine() + os.urandom(4).hex()
    claim, token = folder / f".nmrlab-{mark}.lock", _marks.set({**marks, folder: mark})
    try:
        with claim.open("xb") as file:
            _lock(file.fileno(), trial=False)
            yield mark
    finally:
        _marks.reset(token)
        with suppress(OSError):  # it stays with a file that could not be removed, for a later writer
            if not any(folder.glob(f".*.{mark}-*")):
                claim.unlink()


@contextmanager
def temporary_beside(path: Path) -> Iterator[Path]:
    """The name for a new file. Afterwards the file is removed; after a kill, by the next writer in the folder."""
    with _claimed(path.parent) as mark:
        temporary = path.with_name(f".{path.name[:40]}.{mark}-{os.urandom(4).hex()}.tmp")
        try:
            yield temporary
        finally:
            with suppress(OSError):
                temporary.unlink()
