"""What every format needs: paths, text in any usual encoding, and writing that cannot destroy a file."""

import codecs
import errno
import gc
import os
import re
import shutil
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from nmrlab.errors import FileError, ParameterError
from nmrlab.io.temporaries import temporary_beside
from nmrlab.model.storage import Deferred

PathLike: TypeAlias = str | os.PathLike[str]

MAX_TEXT_MB = 256  # of data written as text
MAX_PARAMETER_MB = 16
LARGEST_VALUE = 1e30  # of a sample or a parameter: more means damage, and would overflow single precision

_DISK_BLOCK = 512
# What a byte that is not UTF-8 stands for: cp1252's letter, or else Latin-1's.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte) for byte in range(128, 256)
}
MAX_COMPRESSION = 1100  # a little over what zlib can reach

_OF_EXPLORER = ("desktop.ini", "thumbs.db")
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"/\\|?*\0-\x1f]|[. ]\Z|\A(?=(?:con|prn|aux|nul|com[1-9]|lpt[1-9]) *(?:\.|\Z))', re.IGNORECASE
)
_WAITS = (0, 0.05, 0.15, 0.3, 0.5)  # seconds; a virus scanner or an indexer holds a new file for a moment

_unread = weakref.WeakKeyDictionary[Deferred, os.stat_result]()  # the file that each keeps open
_unread_lock = threading.Lock()


def as_path(path: PathLike) -> Path:
    """An absolute path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise ParameterError(f'Give a path as text, such as "data/10"; not {path!r:.60}.')
    if sys.platform == "win32" and min(os.fspath(path)) < " ":
        raise ParameterError(
            f"The path {path!r:.200} has a control character, which Python makes of a backslash in quotes. "
            'Write / for each backslash, or put r before the quotes, as in r"data\\10".'
        )
    absolute = Path(os.path.abspath(os.path.expanduser(path)))
    if absolute.drive.startswith("\\\\.") and not absolute.name:  # what Windows makes of nul.h5
        _check_name(Path(path))
    try:
        absolute.exists()
    except OSError as error:  # a name that is too long, or a folder that may not be entered
        raise FileError(
            f"Cannot reach {printable(absolute):.300}: {error.strerror}. Check the path."
        ) from error
    return absolute


def printable(path: object) -> str:
    """A path as text that can be saved, even if its bytes are not valid in this locale."""
    return str(path).encode(errors="replace").decode()


def allowed_name(name: str) -> str:
    """A file name with _ for what this system does not allow in one."""
    return _NOT_ON_WINDOWS.sub("_", name) if sys.platform == "win32" else name.replace("/", "_")


def _check_name(path: Path) -> None:
    """Windows would take such a name for a device, or for a hidden stream of another file."""
    if path.name != allowed_name(path.name):
        raise FileError(
            f"Cannot use {path}: Windows does not allow this name. Choose one such as {allowed_name(path.name)}."
        )


def is_hidden(path: Path) -> bool:
    """Also true of what Finder and Explorer put into folders: ._NAME, .DS_Store, Thumbs.db and desktop.ini."""
    return path.name.startswith(".") or path.name.lower() in _OF_EXPLORER


def visible_in(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if not is_hidden(entry)]


@contextmanager
def unmapping() -> Iterator[None]:
    """Keep the traceback of a reader's error from holding its files mapped, which locks them on Windows."""
    handled = sys.exception()
    try:
        yield
    except FileError as error:
        cause: BaseException | None = error
        while cause is not None and cause is not handled:
            traceback.clear_frames(cause.__traceback__)
            cause = cause.__context__
        raise


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors into ours."""
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error


def decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    for encoding, high_bytes in (("utf-16-le", raw[1:8:2]), ("utf-16-be", raw[0:8:2])):
        if high_bytes and not any(high_bytes):
            return raw.decode(encoding, errors="replace")
    try:
        return raw.decode()
    except UnicodeDecodeError:  # byte by byte, since a file edited on two systems can mix both
        return raw.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def read_text(path: Path, limit_mb: int = MAX_TEXT_MB) -> str:
    """The text of a UTF-8, UTF-16, cp1252 or Latin-1 file, with plain line ends, in any locale."""
    with reading(path):
        if (megabytes := path.stat().st_size / 2**20) > limit_mb:
            raise FileError(
                f"{path} has {megabytes:.0f} MB, and text of this kind is read up to {limit_mb} MB. Check that it "
                "is the right file, or export the data in parts or in a binary format."
            )
        text = decode(path.read_bytes()).replace("\ufeff", "")
    if "\0" * _DISK_BLOCK in text.rstrip("\0\x1a\r\n "):
        raise FileError(
            f"{path} has a block of zero bytes in its text, as after a failed copy. Copy it again."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").rstrip("\x1a")


def plain_number(word: str) -> str:
    """A number with a decimal point and an ASCII minus, for formats that have no thousands separator."""
    return word.replace(",", ".").replace("\N{MINUS SIGN}", "-")


def keeps_open(array: Deferred, path: Path) -> None:
    """Note that a file stays open until an array has been read."""
    with _unread_lock:
        _unread[array] = path.stat()


def _let_go(path: Path) -> None:
    """Read the arrays that keep a file open, which closes it."""
    if path.exists():
        status = path.stat()
        with _unread_lock:
            arrays = [array for array, file in _unread.items() if os.path.samestat(file, status)]
        for array in arrays:
            array.get()
        gc.collect()


def when_free(path: Path, change: Callable[[], object]) -> None:
    """Replace or remove a file, which Windows and its shared drives refuse while anyone has it open."""
    for seconds in _WAITS:
        try:
            change()
            return
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EBUSY):
                raise
        _let_go(path)
        time.sleep(seconds)
    change()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path` that takes its place only once it is whole and on disk."""
    _check_name(path)
    path = Path(os.path.realpath(path))
    if not path.parent.is_dir():
        raise FileError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.is_dir():
        raise FileError(f"Cannot write {path}: it is a folder. Give a file name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise FileError(f"Cannot write {path}: it is read-only. Choose another name.")
    remedy = "free some space or write elsewhere"
    try:
        with temporary_beside(path) as temporary:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            remedy = "close it in any other program or console that has it open, or write elsewhere"
            when_free(path, lambda: os.replace(temporary, path))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise FileError(
            f"Cannot write {path}: {reason}. A file already there is unchanged; {remedy}."
        ) from error


def make_folder(folder: Path) -> None:
    for new in takewhile(lambda place: not os.path.isdir(place), (folder, *folder.parents)):
        _check_name(new)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"Cannot make the folder {folder}: {error.strerror}. Write elsewhere.") from error


def find(folder: Path | None, name: str) -> Path | None:
    """The entry of this name, in any letter case."""
    if folder is None or not folder.is_dir():
        return None
    if (folder / name).exists():
        return folder / name
    return next((folder / entry for entry in sorted(os.listdir(folder)) if entry.lower() == name), None)


def start_of(path: Path, size: int) -> bytes:
    """The first bytes of a file; none for anything else."""
    if not path.is_file():
        return b""
    with reading(path), path.open("rb") as file:
        return file.read(size)
