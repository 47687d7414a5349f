"""What every format needs: paths, text in any usual encoding, and writing that cannot destroy a file."""

import codecs
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from nmrlab.errors import FileError, ParameterError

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


def as_path(path: PathLike) -> Path:
    """An absolute path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise ParameterError(f'Give a path as text, such as "data/10"; not {path!r:.60}.')
    absolute = Path(os.path.abspath(os.path.expanduser(path)))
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path` that takes its place only once it is whole and on disk."""
    path = Path(os.path.realpath(path))
    if not path.parent.is_dir():
        raise FileError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if path.is_dir():
        raise FileError(f"Cannot write {path}: it is a folder. Give a file name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise FileError(f"Cannot write {path}: it is read-only. Choose another name.")
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise FileError(
            f"Cannot write {path}: {reason}. A file already there is unchanged; free some space or write elsewhere."
        ) from error


def make_folder(folder: Path) -> None:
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
