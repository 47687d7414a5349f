"""GE P-files of header revision 9: single voxels, with their water reference."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.files import start_of
from nmrlab.io.mrs.scan import REMEDY, from_file, nucleus_in_field, samples
from nmrlab.model.dataset import DataSet

_REVISION = 9
_HEADER_BYTES = 61464
_CONVERT = "Convert it to NIfTI-MRS with spec2nii, and read that."


def recognises(path: Path) -> bool:
    return (path.suffix == ".7" and not path.is_dir()) or start_of(path, 44)[34:] == b"GE_MED_NMR"


def _check_revision(path: Path, header: bytes) -> None:
    little, big = (struct.unpack(order + "f", header[:4].ljust(4))[0] for order in "<>")
    if little == _REVISION:
        return
    for revision, kind in ((little, ""), (big, "big-endian ")):
        if 1 <= revision < 100:
            raise FileError(
                f"{path} is a {kind}P-file of revision {revision:g}, and only little-endian revision "
                f"{_REVISION} is read. {_CONVERT}"
            )
    raise FileError(f"{path} does not start with the revision of a GE P-file. {REMEDY}")


def read(path: Path) -> DataSet:
    header = start_of(path, _HEADER_BYTES)
    if not path.exists():
        raise FileError(f"There is no file {path}. Check the name.")
    _check_revision(path, header)
    if len(header) < _HEADER_BYTES:
        raise FileError(f"{path} ends within its header. {REMEDY}")

    def at(offset: int, layout: str) -> tuple[Any, ...]:
        return struct.unpack_from("<" + layout, header, offset)

    slices, echoes, excitations, frames = at(68, "4h")
    points, width = at(80, "Hh")
    first, last = at(200, "2h")
    (references,) = at(292, "f")
    if max(slices, echoes, *at(374, "3h")) > 1:
        raise FileError(f"{path} has several slices, echoes or voxels, and only one is read. {_CONVERT}")
    if width not in (2, 4) or points < 2 or last < first or not 0 <= references < frames:
        raise FileError(
            f"{path} has an impossible header: {frames} frames, {references:g} of them water, of {points} "
            f"points of {width} bytes, from receivers {first} to {last}. {REMEDY}"
        )
    pairs = samples(path, _HEADER_BYTES, f"<i{width}", (last - first + 1, frames + 1, points, 2))
    fids = (pairs[..., 0] - 1j * pairs[..., 1])[:, 1:].swapaxes(0, 1)  # each receiver starts with a baseline
    water, suppressed = np.split(fids, [int(references)])
    repetition, _, echo = at(60128, "3i")
    voxel = at(380, "3f")
    frequency = at(424, "I")[0] / 1e7
    nucleus = nucleus_in_field(frequency, at(57436, "i")[0] / 1e4) or ("1H" if len(water) else "")
    fields = {
        "NS": excitations * len(suppressed),
        "ECHO_TIME": echo / 1e6,
        "REP_TIME": repetition / 1e6,
        "VOXEL": voxel if min(voxel) > 0 else (),
    }
    return from_file(
        path,
        suppressed,
        ("transient", "coil"),
        at(368, "f")[0],
        frequency,
        nucleus,
        water=water.squeeze().copy() if len(water) else None,
        fields=fields,
    )
