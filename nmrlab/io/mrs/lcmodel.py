"""LCModel's RAW and H2O files: Fortran namelists, then the FID as text."""

import math
import re
from pathlib import Path

import numpy as np

from nmrlab.errors import FileError, warn
from nmrlab.io.files import read_text, replacing
from nmrlab.io.mrs.scan import (
    GIVE_DWELL,
    GIVE_FREQUENCY,
    NOT_GIVEN,
    REMEDY,
    Given,
    Header,
    cut_off_notes,
    from_file,
    mentions,
    plain_fids,
    to_number,
)
from nmrlab.model.dataset import DataSet
from nmrlab.model.rows import WATER_PPM

SUFFIXES = (".raw", ".h2o")
_ID = "ANONYMOUS {}"  # with the nucleus, for which LCModel has no key
_NAMELIST = re.compile(r"[$&]\w+((?:'[^'\n]*'|[^'$&/])*+)(?:[$&]end|[$/])", re.IGNORECASE)
_ENTRY = re.compile(r"\b(\w+)\s*=\s*('[^']*'|\d+,\d\S*|[^\s,]+)")
# Fields of fixed width leave no space before a sign.
_BETWEEN_NUMBERS = re.compile(r",?[\s;]+|(?<=\d)(?=[-+]\d*[.,]\d)|,(?=[-+]?\d*\.)")


def recognises(path: Path) -> bool:
    return mentions(path, b"$nmid") or mentions(path, b"&nmid")


def _first_of(header: Header, keys: tuple[str, ...], remedy: str) -> float:
    for key in keys:
        if header.text(key):
            return header.positive(key, remedy=remedy)
    raise FileError(f"{header.path} lacks {keys[0]}, which LCModel takes from its control file. {remedy}")


def read(path: Path, given: Given = NOT_GIVEN) -> DataSet:
    text = read_text(path)
    if not (namelists := list(_NAMELIST.finditer(text))):
        raise FileError(f"{path} lacks the $END of its header. {REMEDY}")
    header = Header(path, (pair for namelist in namelists for pair in _ENTRY.findall(namelist[1])))
    cells = [cell for cell in _BETWEEN_NUMBERS.split(text[namelists[-1].end() :]) if cell]
    values = np.array([to_number(cell) for cell in cells])
    if np.isnan(values).any():
        raise FileError(f"{path} has {cells[np.isnan(values).argmax()]!r:.40} among its numbers. {REMEDY}")
    points = header.count("NumberOfPoints", header.count("nunfil", len(values) // 2))
    if not points or len(values) != 2 * points:
        raise FileError(f"{path} holds {len(values)} numbers, not the pairs of {points} points. {REMEDY}")
    conjugated, sequential = (header.text(key).lower().lstrip(".")[:1] == "t" for key in ("bruker", "seqacq"))
    if sequential:
        raise FileError(f"{path} was sampled sequentially (SEQACQ). Read the scanner's own file instead.")
    dwell = given.dwell or _first_of(header, ("dwellTime", "deltat", "badelt"), GIVE_DWELL)
    frequency = given.frequency or _first_of(header, ("hzpppm",), GIVE_FREQUENCY)
    named = re.fullmatch(_ID.format(r"(\d+[A-Z]{1,2})"), " ".join(header.text("id").upper().split()))
    notes = cut_off_notes(text)
    if (
        not given.dwell
        and dwell == float(f"{dwell:.1e}")
        and abs(math.remainder(min(1 / dwell, 1e15), 10)) > 1e-6
    ):
        notes.append(
            f"The dwell time, {dwell:g} s, looks rounded, which would stretch the ppm scale. If you know it "
            "better, give it to re as dwell."
        )
    fid = values.view(complex)
    fields = {"ECHO_TIME": header.positive("echot", 0) / 1e3}
    return from_file(
        path,
        fid if conjugated else fid.conj(),
        [],
        1 / dwell,
        frequency,
        named[1] if named else "",
        given=given,
        fields=fields,
        notes=notes,
    )


def write(path: Path, data: DataSet) -> None:
    fid, acqus = plain_fids(path, data), data.ACQUS(1)
    if fid.size > fid.shape[-1]:
        raise FileError(
            f"{path.name} can hold one FID, not {fid.size // fid.shape[-1]}. Run mrsproc to combine coils and "
            "transients, or export to .nii.gz."
        )
    if abs((carrier := data.PROC(1).fid_scale.carrier) - WATER_PPM) > 0.01:
        warn(f"{path.name} cannot say that the carrier is at {carrier:.2f} ppm. Readers assume {WATER_PPM}.")
    lines = [
        " $SEQPAR",
        *([f" echot= {acqus.ECHO_TIME * 1e3:.2f}"] if acqus.ECHO_TIME else []),
        f" hzpppm= {acqus.SFO1:.8f}",
        f" NumberOfPoints= {fid.size}",
        f" dwellTime= {1 / acqus.SW_h:.10e}",
        " $END",
        " $NMID",
        f" id='{_ID.format(acqus.NUC1).strip()}', fmtdat='(2E17.8)'",
        " volume=1.0",
        " tramp=1.0",
        " $END",
        *(f"{value.real:17.8E}{-value.imag:17.8E}" for value in fid.ravel().tolist()),
    ]
    with replacing(path) as temporary:
        temporary.write_text("\n".join([*lines, ""]), encoding="ascii", newline="")
