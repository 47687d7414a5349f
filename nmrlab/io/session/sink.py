"""The file that HDF5 writes to.

HDF5 cannot close a file after a failed write: it stays open, and some versions crash at exit. So HDF5 never sees a
failure. What it writes after one is kept in memory, until `raise_failure` ends the save from outside the library.
"""

import io
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any


class Sink(io.FileIO):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self.failure: BaseException | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def attempt(self, action: Callable[..., Any], *arguments: object) -> Any:
        try:
            return None if self.failure else action(*arguments)
        except BaseException as error:
            self.failure = error.with_traceback(None)  # whose frames see a buffer that HDF5 will free

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest and not self.failure:
            rest = rest[self.attempt(super().write, rest) :]
        if rest:
            self._unwritten.append((self.tell(), bytes(rest)))
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        start, target = self.tell(), memoryview(buffer).cast("B")
        found = super().readinto(target) or 0
        target[found:] = bytes(len(target) - found)
        for at, data in self._unwritten:
            if (first := max(at, start)) < (last := min(at + len(data), start + len(target))):
                target[first - start : last - start] = data[first - at : last - at]
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        return self.attempt(super().truncate, size) or 0


_sink = ContextVar[Sink]("the file being written")


def raise_failure() -> None:
    """End the save if a write has failed. To be called between calls of HDF5."""
    if (sink := _sink.get(None)) and sink.failure:
        raise sink.failure


@contextmanager
def sink_at(path: Path) -> Iterator[Sink]:
    """A new file. Ctrl-C counts as a failure too, since it would otherwise strike while HDF5 calls `write`."""
    with Sink(path) as sink, ExitStack() as ending:
        ending.callback(_sink.reset, _sink.set(sink))
        ending.callback(raise_failure)
        usual = signal.getsignal(signal.SIGINT)
        if callable(usual) and threading.current_thread() is threading.main_thread():
            ending.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, partial(sink.attempt, usual))
        yield sink
