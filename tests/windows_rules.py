"""Windows' rules, imitated on Linux within this process."""

import builtins
import ctypes
import errno
import io
import os
import struct
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

MEMORY_MB = 6000
processes = []  # the numbers of further processes whose open files count


class _Sys:
    platform = "win32"

    def __getattr__(self, name):
        return getattr(sys, name)

    def __setattr__(self, name, value):
        setattr(sys, name, value)


def _in_use():
    """The files that are open or mapped."""
    for process in ("self", *processes):
        with suppress(OSError):
            for descriptor in Path(f"/proc/{process}/fd").iterdir():
                with suppress(OSError):
                    yield os.readlink(descriptor)
            for line in Path(f"/proc/{process}/maps").read_bytes().splitlines():
                yield os.fsdecode(line.split(None, 5)[-1])


def _refusing(function):
    def change(*paths, **options):
        folder = "" if options.get("dir_fd") is None else f"/proc/self/fd/{options['dir_fd']}"
        for path in (Path(os.path.realpath(os.path.join(folder, os.fsdecode(path)))) for path in paths):
            if any(Path(file).is_relative_to(path) and os.path.isfile(file) for file in _in_use()):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
        return function(*paths, **options)

    return change


def _open(file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *rest, **options):
    if "b" not in mode:
        encoding = "cp1252" if encoding in (None, "locale") else encoding
        newline = "\r\n" if newline is None and "r" not in mode else newline
    return _usual_open(file, mode, buffering, encoding, errors, newline, *rest, **options)


_usual_open = open


def _global_memory_status(status):
    """MEMORYSTATUSEX has 64 bytes: dwLength, dwMemoryLoad, ullTotalPhys, ullAvailPhys and five more."""
    if ctypes.sizeof(status) != 64 or struct.unpack_from("<I", status) != (64,):
        return 0
    struct.pack_into("<I2Q", status, 4, 50, MEMORY_MB * 2**20, MEMORY_MB * 2**19)
    return 1


def imitate(monkeypatch):
    for name, module in list(sys.modules.items()):
        if name.startswith("nmrlab.") and getattr(module, "sys", None) is sys:
            monkeypatch.setattr(module, "sys", _Sys())
    for name in ("fcntl", "resource"):
        monkeypatch.setitem(sys.modules, name, None)
    for name in ("fork", "posix_fallocate", "sched_getaffinity", "sysconf"):
        monkeypatch.delattr(os, name)
    for name in ("remove", "rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, _refusing(getattr(os, name)))
    for module in (builtins, io):
        monkeypatch.setattr(module, "open", _open)
    monkeypatch.setitem(
        sys.modules["numpy.lib._datasource"]._file_openers._file_openers, None, _open
    )  # for savetxt
    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=_global_memory_status)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
