"""What costly stages made, kept for the next run: in memory, else on scratch files, else not at all."""

import shutil
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.model.storage import Storage, on_disk, scratch_folder

_MOST_ENTRIES = 16  # for one measurement
_SHARE = 0.25  # of the memory budget, and of the scratch disk's free space


@dataclass
class Entry:
    value: Any
    warnings: tuple[str, ...]  # of all stages up to this one
    costly: bool  # worth a copy on disk

    @property
    def size(self) -> int:
        return self.value.nbytes if isinstance(self.value, np.ndarray) else 0


class Kept:
    """Results by measurement and key. Those used longest ago go first, and all go with their measurement.

    `limits` gives the memory budget and the scratch folder of the moment.
    """

    def __init__(self, limits: Callable[[], Storage]) -> None:
        self._limits = limits
        self._lock = threading.RLock()
        self._shelves: dict[int, OrderedDict[bytes, Entry]] = {}
        # In memory (False) and on disk (True): the arrays by last use, and their bytes.
        self._arrays = {place: OrderedDict[tuple[int, bytes], int]() for place in (False, True)}
        self._bytes = {False: 0, True: 0}

    def _allowed(self, disk: bool) -> float:
        limits = self._limits()
        if not disk:
            return _SHARE * limits.budget * 2**20
        try:
            return _SHARE * (shutil.disk_usage(scratch_folder(limits.folder)).free + self._bytes[True])
        except OSError:
            return 0

    def has_room(self, size: int) -> bool:
        """Whether an array of so many bytes can be kept."""
        return size <= self._allowed(False) or size <= self._allowed(True)

    def _add(self, shelf: int, key: bytes, entry: Entry) -> None:
        self._shelves[shelf][key] = entry
        if entry.size:
            self._arrays[on_disk(entry.value)][shelf, key] = entry.size
            self._bytes[on_disk(entry.value)] += entry.size

    def _drop(self, shelf: int, key: bytes) -> Entry | None:
        for place, arrays in self._arrays.items():
            self._bytes[place] -= arrays.pop((shelf, key), 0)
        return self._shelves.get(shelf, OrderedDict()).pop(key, None)

    def _forget(self, shelf: int) -> None:
        with self._lock:
            for key in list(self._shelves.get(shelf, ())):
                self._drop(shelf, key)
            self._shelves.pop(shelf, None)

    def clear(self) -> None:
        with self._lock:
            for shelf in list(self._shelves):
                self._forget(shelf)

    def release(self, disk: bool) -> bool:
        """Give up the oldest array on disk or in memory, if there is one. A costly one moves from memory to disk."""
        with self._lock:
            if not self._arrays[disk]:
                return False
            shelf, key = next(iter(self._arrays[disk]))
            entry = self._drop(shelf, key)
            if entry and entry.costly and not disk and entry.size <= self._allowed(True):
                with suppress(FileError, KeyError):  # no disk, or the measurement has gone meanwhile
                    entry.value = Storage(0, self._limits().folder).copy(entry.value)
                    entry.value.flags.writeable = False
                    self._add(shelf, key, entry)
            return True

    def _trim(self) -> None:
        for disk in (False, True):
            while self._bytes[disk] and self._bytes[disk] > self._allowed(disk) and self.release(disk):
                pass

    def put(self, ser: Array, key: bytes, entry: Entry) -> None:
        with self._lock:
            if (shelf := id(ser)) not in self._shelves:
                self._shelves[shelf] = OrderedDict()
                weakref.finalize(ser, self._forget, shelf).atexit = False
            self._drop(shelf, key)
            self._add(shelf, key, entry)
            if len(self._shelves[shelf]) > _MOST_ENTRIES:
                self._drop(shelf, next(iter(self._shelves[shelf])))
            self._trim()

    def latest(self, ser: Array, keys: Sequence[bytes]) -> tuple[int, Entry | None]:
        """The last of a run's keys that has an entry, counted from 1, and that entry. All count as used."""
        with self._lock:
            self._trim()
            found: tuple[int, Entry | None] = (0, None)
            for count, key in enumerate(keys, 1):
                if entry := self._drop(id(ser), key):
                    self._add(id(ser), key, entry)
                    found = (count, entry)
            return found
