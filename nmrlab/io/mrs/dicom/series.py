"""The DICOM files that a path names: a file, a folder, or a series in a folder, as FOLDER/9."""

from collections import defaultdict
from itertools import islice
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.files import is_hidden, reading, start_of, visible_in
from nmrlab.io.mrs.dicom.instance import Identity, Instance, NoFidError, read_instance
from nmrlab.io.mrs.scan import REMEDY

MAX_MB = 1024  # of the spectroscopy files in a folder together
_START_BYTES = 2048  # enough for the identifiers of class and encoding
_FILES_TO_JUDGE_BY = 20
_ANY_UID = b"1.2.840.10008."
_STANDARD = b"1.2.840.10008.5.1.4.1.1.4.2"
_SIEMENS = b"1.3.12.2.1107.5.9.1"
_PHILIPS = b"1.3.46.670589.11.0.0.12.1"
_DEFLATED = b"1.2.840.10008.1.2.1.99"


def _is_dicom(file: Path) -> bool:
    """Archives also hand out files without the preamble, which start with group 2 or 8."""
    start = start_of(file, _START_BYTES)
    bare = start[:2] in (b"\2\0", b"\x08\0") and (_ANY_UID in start or _SIEMENS in start)
    return start[128:132] == b"DICM" or bare or (file.suffix.lower() in (".dcm", ".ima") and file.is_file())


def _files_in(folder: Path) -> list[Path]:
    """With a DICOMDIR, as on a hospital's disc, also those in the folders below."""
    entries = folder.rglob("*") if (folder / "DICOMDIR").is_file() else folder.iterdir()
    return sorted(entry for entry in entries if not is_hidden(entry) and entry.is_file())


def _is_folder(path: Path) -> bool:
    if not path.is_dir() or (path / "acqus").exists():
        return False
    files = filter(Path.is_file, visible_in(path))
    found = [_is_dicom(file) for file in islice(files, _FILES_TO_JUDGE_BY)]
    return (path / "DICOMDIR").is_file() or (any(found) and 2 * sum(found) >= len(found))


def recognises(path: Path) -> bool:
    if path.exists():
        return _is_dicom(path) or _is_folder(path)
    return path.name.isdecimal() and _is_folder(path.parent)


def _is_private(file: Path) -> bool:
    """Whether a file of spectroscopy has Siemens' class and not the standard's, judged without parsing it."""
    start = start_of(file, _START_BYTES)
    if _ANY_UID not in start and _SIEMENS not in start:
        raise FileError(f"{file} does not start as DICOM does. {REMEDY}")
    classes = [(start.find(uid), uid) for uid in (_STANDARD, _SIEMENS, _PHILIPS) if uid in start]
    if not classes or 0 <= start.find(b"1.2.840.10008.5.1.4.1.1.") < min(classes)[0]:
        raise NoFidError(
            f"{file} is DICOM, but an image or a report, not spectroscopy. Choose another series."
        )
    if min(classes)[1] == _PHILIPS:
        raise NoFidError(
            f"{file} is Philips' classic private DICOM, which is not read. Export it as enhanced DICOM or as "
            "SDAT, or convert it with spec2nii."
        )
    if _DEFLATED in start:
        raise FileError(f"{file} is deflated DICOM, whose size cannot be checked. Export it uncompressed.")
    return min(classes)[1] == _SIEMENS


def _all_series(path: Path) -> dict[int, list[tuple[Identity, Instance]]]:
    """The files with FIDs, by the number of their series."""
    series, size, refusals = defaultdict(list), 0, list[NoFidError]()
    with reading(path):
        for file in filter(_is_dicom, _files_in(path)) if path.is_dir() else [path]:
            try:
                is_private = _is_private(file)
                if (size := size + file.stat().st_size) > MAX_MB * 2**20:
                    raise FileError(
                        f"{path} has more than the {MAX_MB} MB of DICOM spectroscopy that are read at once. Put the "
                        "series into a folder of its own, or convert it with spec2nii."
                    )
                identity, instance = read_instance(file, is_private)
                series[identity.series].append((identity, instance))
            except NoFidError as refusal:
                refusals.append(refusal)
    if series:
        return dict(sorted(series.items()))
    reason = min(refusals, key=lambda refusal: "an image" in str(refusal), default="")
    raise FileError(f"{path} has no DICOM file with FIDs. {reason}" if path.is_dir() else str(reason))


def series_paths(path: Path) -> list[Path]:
    """A path for each series in a folder of DICOM files that has several; otherwise none."""
    try:
        numbers = list(_all_series(path)) if _is_folder(path) else []
    except FileError:
        return []
    return [path / str(number) for number in numbers] if len(numbers) > 1 else []


def read_series(path: Path) -> tuple[int, list[Instance], list[str]]:
    """The number of the series, its files in recorded order, and notes."""
    folder = path if path.exists() else path.parent
    series = _all_series(folder)
    number = next(iter(series)) if path.exists() else int(path.name)
    if number not in series or (path.exists() and len(series) > 1):
        listed = ", ".join(
            f"{key} ({len(files)} file{'s' * (len(files) > 1)})" for key, files in series.items()
        )
        raise FileError(
            f"{folder} holds the spectroscopy series {listed}. Name one, as in {folder / str(min(series))}, or "
            "read all with relist."
        )
    if len({identity.owner for identity, _ in series[number]}) > 1:
        raise FileError(
            f"{folder} holds several measurements that are numbered {number}. Put each into a folder of its own."
        )
    # Anonymised files can share their identifiers, so a copy also has the same samples.
    unique = {
        (identity, instance.frames[0].fids.tobytes()): instance for identity, instance in series[number]
    }
    ordered = sorted(unique, key=lambda key: key[0].order)
    notes, places = [], {key[0].order[0] for key in ordered}
    if copies := len(series[number]) - len(unique):
        notes.append(f"{copies} of the files are copies of others, and are left out.")
    if missing := max(places) - min(places) + 1 - len(places):
        notes.append(
            f"The files are numbered from {min(places)} to {max(places)}, and {missing} are missing. Transients "
            "that alternate, as in editing, may be out of step."
        )
    return number, [unique[key] for key in ordered], notes
