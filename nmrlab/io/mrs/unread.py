"""Raw formats that are recognised only to say how to convert them."""

import struct
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.files import start_of

_MOST_MEASUREMENTS = 64


def _is_twix(path: Path) -> bool:
    """Software VB starts with its Config buffer; later ones with a zero, and a table of measurements."""
    if path.suffix.lower() != ".dat" or len(start := start_of(path, 24)) < 24:
        return False
    zero, measurements = struct.unpack_from("<2I", start)
    return start[8:14] == b"Config" or (zero == 0 and 1 <= measurements <= _MOST_MEASUREMENTS)


def _is_paravision_scan(folder: Path) -> bool:
    """With an acqus it is also a TopSpin experiment, and is read as one."""
    return any((folder / name).is_file() for name in ("acqp", "method")) and not (folder / "acqus").exists()


def _is_paravision(path: Path) -> bool:
    if path.is_dir():
        scans = path.glob("*/") if (path / "subject").is_file() else [path]
        return (path / "2dseq").is_file() or any(map(_is_paravision_scan, scans))
    own = path.name in ("fid", "ser", "acqp", "method") or path.name.startswith(("rawdata.job", "fid_proc"))
    return path.name == "2dseq" or (own and _is_paravision_scan(path.parent))


def refuse_unread(path: Path) -> None:
    for recognises, name, word in (
        (_is_twix, "Siemens Twix", "twix"),
        (_is_paravision, "Bruker ParaVision", "bruker"),
    ):
        if recognises(path):
            raise FileError(
                f"{path} is {name} data, which are not read. Convert them to NIfTI-MRS with spec2nii "
                f"(spec2nii {word}), and read that."
            )
