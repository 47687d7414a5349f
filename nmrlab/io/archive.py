"""A Bruker experiment inside a zip file."""

import re
import shutil
import tempfile
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from nmrlab.errors import FileError
from nmrlab.io.bruker.folder import SPECTRUM_FILES
from nmrlab.io.bruker.reader import read_bruker
from nmrlab.io.files import allowed_name, printable, reading, start_of
from nmrlab.model.dataset import DataSet
from nmrlab.model.storage import reader_storage

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_UNPACKED_BYTES = 8 * 2**30
MAX_UNPACKED_FILES = 10_000
_PROCESSED = re.compile(r"1[ri]|2[ri]{2}|3[ri]{3}", re.IGNORECASE)


def _archive(path: Path) -> Path | None:
    """The zip file that a path points at or into."""
    file = next((part for part in (path, *path.parents) if part.exists()), path)
    return file if start_of(file, 4) in (b"PK\3\4", b"PK\5\6") else None


def is_zip(path: Path) -> bool:
    return _archive(path) is not None


def _members(file: Path, archive: "ZipFile") -> dict[PurePosixPath, "ZipInfo"]:
    members = {}
    for member in archive.infolist():
        name = PurePosixPath(member.filename.replace("\\", "/"))
        if name.is_absolute() or any(re.fullmatch(r"\.\.|[A-Za-z]:.*", part) for part in name.parts):
            raise FileError(
                f"{file} has the entry {member.filename!r:.80}, which points outside it. It is not unpacked."
            )
        if not member.filename.endswith(("/", "\\")) and "__MACOSX" not in name.parts:
            members[name] = member
    return members


def _experiment(path: Path, file: Path, names: list[PurePosixPath]) -> PurePosixPath:
    """The folder of the one experiment that the path names."""
    roots = {name.parent for name in names if name.name.lower() in ("acqus", "acqu")}
    spectra = {name.parent for name in names if name.name.lower() in SPECTRUM_FILES}
    roots |= {folder for folder in spectra if roots.isdisjoint((folder, *folder.parents))}
    inner = PurePosixPath(*path.relative_to(file).parts)
    found = sorted(root for root in roots if root.is_relative_to(inner) or inner.is_relative_to(root))
    if len(found) == 1:
        return found[0]
    if not roots:
        raise FileError(
            f"{file} holds no Bruker experiment (acqus, or 1r, 2rr or 3rrr). Unpack it to read other data."
        )
    choice = found or sorted(roots)
    raise FileError(
        f"{file} holds the experiments {', '.join(map(str, choice[:20]))}. Name one, as in {file / choice[0]}."
    )


def _unpack(path: Path, file: Path, archive: "ZipFile", folder: Path) -> Path:
    """Unpack one experiment into a folder, and return what to read there."""
    members = _members(file, archive)
    root = _experiment(path, file, list(members))
    wanted = max(root, PurePosixPath(*path.relative_to(file).parts), key=lambda name: len(name.parts))
    members = {name: member for name, member in members.items() if name.is_relative_to(root)}
    has_raw = any(name.parent == root and name.name.lower() in ("fid", "ser") for name in members)
    if has_raw and wanted.name.lower() not in SPECTRUM_FILES:
        members = {name: member for name, member in members.items() if not _PROCESSED.fullmatch(name.name)}
    size = sum(member.file_size for member in members.values())  # zipfile yields no more than is declared
    room = min(MAX_UNPACKED_BYTES, shutil.disk_usage(folder.parent).free)
    if size > room or len(members) > MAX_UNPACKED_FILES:
        raise FileError(
            f"{file} would unpack to {size / 2**20:.0f} MB in {len(members)} files, and the limit here is "
            f"{room / 2**20:.0f} MB in {MAX_UNPACKED_FILES}. If you trust it, unpack it yourself."
        )
    for name, member in members.items():
        if member.compress_type not in (0, 8) or member.flag_bits & 1:  # other methods inflate without bound
            raise FileError(
                f"{file} is encrypted, or packed by another method than deflate. Unpack it yourself."
            )
        (place := folder.joinpath(*map(allowed_name, name.parts))).parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as source, place.open("wb") as target:
            shutil.copyfileobj(source, target)
    return folder.joinpath(*map(allowed_name, wanted.parts))


def read_zip(path: Path) -> DataSet:
    """The experiment in a zip file; a path such as data.zip/10 chooses among several."""
    import zipfile
    import zlib

    file = _archive(path)
    assert file
    with (
        reading(file),
        tempfile.TemporaryDirectory(prefix="nmrlab-", dir=reader_storage().folder or None) as scratch,
    ):
        folder = Path(scratch, file.stem.strip(".") or "zip")
        try:
            with zipfile.ZipFile(file) as archive:
                unpacked = _unpack(path, file, archive, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
            raise FileError(f"{file} is a damaged zip file: {error}. Copy it again.") from error
        try:
            data = read_bruker(unpacked)
        except FileError as error:
            raise FileError(str(error).replace(str(folder), str(file))) from error
    return DataSet.from_measurement(
        data.SER,
        data.settings(),
        command="re",
        arguments={"path": printable(path)},
        notes=[note.replace(str(folder), str(file)) for note in data.history.current.notes],
        vendor_files=data.vendor_files,
    )
