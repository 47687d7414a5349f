"""A console's copy of its session, from which unsaved work comes back after exit or a crash.

Each console locks a folder of its own, and keeps one session file there for each data set, so that a change
rewrites only that one.
"""

import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from nmrlab.errors import FileError, warn
from nmrlab.io.files import reading, when_free
from nmrlab.io.temporaries import remove_leftovers
from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Session, Slot
from nmrlab.model.storage import Storage

KEPT_DAYS = 30
KEPT_FOLDERS = 10
KEPT_OF_A_NOTEBOOK = 5  # each restart of its kernel can leave one

_WRITTEN = ("set*_exp*.h5", ".set*_exp*.tmp")  # the second by a console that was killed while it wrote


def recovery_root() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "nmrlab" / "recovery"


class RecoveryFolder:
    """Locked until `release`, or until the process ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path / "lock", timeout=0, thread_local=False)
        self._lock.acquire()

    @classmethod
    def new(cls, notebook: str = "") -> "RecoveryFolder":
        recovery_root().mkdir(parents=True, exist_ok=True)
        folder = cls(Path(tempfile.mkdtemp(prefix=f"{datetime.now():%Y-%m-%d_%H%M%S}_", dir=recovery_root())))
        folder.notebook = notebook
        return folder

    @property
    def notebook(self) -> str:
        """The path of the notebook whose work this is; empty for a console."""
        file = self.path / "notebook"
        return file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""

    @notebook.setter
    def notebook(self, path: str) -> None:
        (self.path / "notebook").write_text(path, encoding="utf-8", errors="replace")

    def files(self) -> list[Path]:
        """The oldest first."""
        return sorted(self.path.glob("set*_exp*.h5"), key=lambda file: file.stat().st_mtime_ns)

    def time(self) -> float:
        return max(path.stat().st_mtime for path in self.files() or [self.path])

    def _file(self, slot: Slot) -> Path:
        return self.path / "set{}_exp{}.h5".format(*slot)

    def write(self, slot: Slot, data: DataSet, settings: Mapping[str, object]) -> None:
        from nmrlab.io.session.file import write_session

        single = Session()
        single.add(data, *slot)
        single.NMRPAR.update(settings)
        write_session(self._file(slot), single)

    def keep_only(self, slots: list[Slot]) -> None:
        for file in set(self.files()) - set(map(self._file, slots)):
            when_free(file, file.unlink)

    def read(self, storage: Callable[[], Storage]) -> Session:
        """The session, with the settings of its last change. A damaged file is set aside."""
        from nmrlab.io.session.file import read_session

        session = Session()
        for file in self.files():
            try:
                single = read_session(file, storage)
            except FileError as error:
                aside = file.rename(self.path.with_name(f"{self.path.name}_{file.name}"))
                warn(f"{error} It is now {aside}.")
                continue
            for slot, data in single.items():
                session.add(data, *slot)
            session.take_settings(single.NMRPAR.as_dict())
        return session

    def release(self, *, delete: bool = False) -> None:
        if delete:
            self.keep_only([])
        self._lock.release()
        if delete:
            shutil.rmtree(self.path, ignore_errors=True)


def abandoned() -> list[RecoveryFolder]:
    """The folders with work of consoles that have ended, newest first; the caller releases them.

    A folder is deleted once it is both older than KEPT_DAYS and not among the newest KEPT_FOLDERS, or once its
    notebook has KEPT_OF_A_NOTEBOOK newer ones.
    """
    folders = []
    with reading(recovery_root()):
        for path in {file.parent for name in _WRITTEN for file in recovery_root().glob(f"*/{name}")}:
            try:
                folder = RecoveryFolder(path)
            except Timeout:
                continue
            remove_leftovers(path)
            if folder.files():
                folders.append(folder)
            else:
                folder.release(delete=True)
        folders.sort(key=RecoveryFolder.time, reverse=True)
        seen: Counter[str] = Counter()
        for folder in folders.copy():
            seen[folder.notebook] += 1
            if folder.notebook and seen[folder.notebook] > KEPT_OF_A_NOTEBOOK:
                folders.remove(folder)
                folder.release(delete=True)
        while len(folders) > KEPT_FOLDERS and time.time() - folders[-1].time() > KEPT_DAYS * 86400:
            folders.pop().release(delete=True)
    return folders
