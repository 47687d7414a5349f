"""Where large arrays live: in memory, mapped on a scratch file, or not read yet."""

import errno
import math
import mmap
import os
import shutil
import sys
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError

_PIECE_BYTES = 2**22

_COUNTED_BYTES = 2**17  # a 1D spectrum is small, but a set of a thousand is not
_OWN_FILES = 64  # each takes a file descriptor, so beyond these, small arrays share files
_SHARED_BYTES = 2**26
_OPEN_FILES = 10240  # the most that macOS grants; it starts a process with 256


class _Tally:
    """The bytes of the large arrays that a Storage has made in memory."""

    def __init__(self) -> None:
        self._lock, self._bytes = threading.Lock(), 0
        self._freed = deque[int]()  # an array can go at any moment, even while the lock is held

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike, size: int, room: float) -> Array | None:
        with self._lock:
            while self._freed:
                self._bytes -= self._freed.pop()
            if self._bytes + size > room:
                return None
            array = np.empty(shape, dtype)
            self._bytes += size
            weakref.finalize(array, self._freed.append, size).atexit = False
            return array


_tally = _Tally()
_files = weakref.WeakKeyDictionary[mmap.mmap, tuple[str, int]]()  # the folder and the bytes in use of each
_files_lock = threading.Lock()


def pieces(shape: tuple[int, ...], itemsize: int) -> Iterator[tuple[Any, ...]]:
    """Indices that cover an array in C order, a few MB at a time."""
    row = math.prod(shape[1:]) * itemsize
    if row > _PIECE_BYTES:
        for index in range(shape[0]):
            yield from ((index, *rest) for rest in pieces(shape[1:], itemsize))
    else:
        yield from ((part,) for part in slices(shape[0], _PIECE_BYTES // max(row, 1)))


def on_disk(array: Any) -> bool:
    """Whether an array is mapped on a file, or is still unread in one."""
    array = array.peek() if isinstance(array, Deferred) else array
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, mmap.mmap | Deferred)


def scratch_folder(folder: str) -> str:
    return os.path.expanduser(folder) or tempfile.gettempdir()


def _allow_more_files() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            with suppress(ValueError, OSError):
                wanted = hard if 0 <= hard < _OPEN_FILES else _OPEN_FILES
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _mapped_file(size: int, folder: str) -> mmap.mmap:
    try:
        if size > shutil.disk_usage(folder).free:  # reserving it would fill the disk before it fails
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        with tempfile.TemporaryFile(prefix="nmrlab-", dir=folder) as file:
            # Reserve the space now: a mapped write to a full disk would kill the process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                for at in range(0, size, _PIECE_BYTES):
                    file.write(bytes(min(_PIECE_BYTES, size - at)))
                file.flush()
            return mmap.mmap(file.fileno(), size)
    except OSError as error:
        raise FileError(
            f"Cannot make a scratch file of {size / 2**20:.0f} MB in {folder}: {error.strerror}. "
            "Free some space, or set NMRPAR.SCRATCH to another folder."
        ) from error


def scratch(shape: tuple[int, ...], dtype: DTypeLike, folder: str = "") -> Array:
    """A zeroed array on a temporary file, which goes with its arrays, even if the process is killed."""
    folder, size = scratch_folder(folder), math.prod(shape) * np.dtype(dtype).itemsize
    with _files_lock:
        roomy = (
            file for file, (place, used) in _files.items() if place == folder and used + size <= len(file)
        )
        if (file := next(roomy, None)) is None:
            if many := len(_files) >= _OWN_FILES:
                _allow_more_files()
            shares = many and size <= _SHARED_BYTES // 8
            file = _mapped_file(_SHARED_BYTES if shares else size, folder)
        start = _files.get(file, (folder, 0))[1]
        _files[file] = folder, start + size + -size % mmap.PAGESIZE
        return np.ndarray(shape, dtype, file, start)


@dataclass(frozen=True)
class Storage:
    """A memory budget in MB, and the folder for what exceeds it ("" = the system's temporary one)."""

    budget: float = math.inf
    folder: str = ""
    # Gives up an array that is only kept for speed, from disk (True) or from memory, and tells if there was one.
    release: Callable[[bool], bool] = lambda from_disk: False

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """A new array: in memory while the large ones there fill at most half the budget, else on disk.

        The other half is for the blocks that are being worked on.
        """
        size, room = math.prod(shape) * np.dtype(dtype).itemsize, self.budget * 2**19
        if size < min(_COUNTED_BYTES, room / 4):
            return np.empty(shape, dtype)
        while size <= room:
            if (array := _tally.empty(shape, dtype, size, room)) is not None:
                return array
            if not self.release(False):
                break
        while True:
            try:
                return scratch(shape, dtype, self.folder)
            except FileError:
                if not self.release(True):
                    raise

    def copy(self, array: Array, dtype: DTypeLike | None = None) -> Array:
        """A C-ordered copy."""
        result = self.empty(array.shape, dtype or array.dtype)
        result[...] = array
        return result


_for_readers = ContextVar("storage for readers", default=Storage())  # noqa: B039 (it is immutable)


@contextmanager
def reading_into(storage: Storage) -> Iterator[None]:
    """Give the readers that run inside a storage, through `reader_storage`."""
    token = _for_readers.set(storage)
    try:
        yield
    finally:
        _for_readers.reset(token)


def reader_storage() -> Storage:
    """Where a reader puts SER."""
    return _for_readers.get()


class Deferred:
    """An array that is read when it is first used."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[], Array]) -> None:
        self.shape, self.ndim, self.nbytes = shape, len(shape), math.prod(shape) * dtype.itemsize
        self._source: Array | Callable[[], Array] = read
        self._lock = threading.Lock()

    def peek(self) -> "Array | Deferred":
        """The array, if it has been read."""
        return self._source if isinstance(self._source, np.ndarray) else self

    def get(self) -> Array:
        with self._lock:
            if not isinstance(self._source, np.ndarray):
                self._source = self._source()
            return self._source


def loaded(array: Array | Deferred) -> Array:
    return array.get() if isinstance(array, Deferred) else array
