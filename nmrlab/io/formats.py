"""The formats that `re` reads and `export` writes."""

from pathlib import Path

from nmrlab.errors import FileError, ParameterError
from nmrlab.io import legacy, mrs
from nmrlab.io.archive import is_zip, read_zip
from nmrlab.io.bruker.folder import SPECTRUM_FILES, Experiment
from nmrlab.io.bruker.reader import read_bruker
from nmrlab.io.bruker.writer import FOLDER_SUFFIX, write_processed
from nmrlab.io.csv import write_csv
from nmrlab.io.files import reading, unmapping
from nmrlab.io.format import Format
from nmrlab.io.jcampdx.reader import is_jcamp, read_jcamp
from nmrlab.io.jcampdx.writer import write_jcamp
from nmrlab.io.jeol.reader import is_jeol, read_jeol
from nmrlab.io.magritek.reader import is_magritek, read_magritek
from nmrlab.io.mrs import columns, jmrui, lcmodel
from nmrlab.io.mrs.scan import NOT_GIVEN, Given
from nmrlab.io.mrs.unread import refuse_unread
from nmrlab.io.peaklists import write_peaks
from nmrlab.io.pipe.fid import write_fid
from nmrlab.io.pipe.reader import is_pipe, read_pipe
from nmrlab.io.pipe.writer import write_pipe
from nmrlab.io.text import is_text, read_text_spectrum
from nmrlab.io.ucsf import is_ucsf, read_ucsf, write_ucsf
from nmrlab.io.varian.reader import is_varian, read_varian
from nmrlab.model.dataset import DataSet
from nmrlab.model.rows import with_reference


def _is_bruker(path: Path) -> bool:
    """Also true of a missing path and of a folder of experiments, for which the reader has advice."""
    try:
        Experiment.at(path)
    except FileError:
        return not path.exists() or any(entry.name.isdecimal() for entry in path.glob("*/"))
    return True


BRUKER = Format("Bruker", _is_bruker, read_bruker, (FOLDER_SUFFIX, *SPECTRUM_FILES), write_processed)
_TEXT = Format("columns of text", is_text, read_text_spectrum, (".csv",), write_csv)
_READERS_OF_GIVEN = {mrs.LCMODEL: lcmodel.read, mrs.JMRUI: jmrui.read, _TEXT: columns.read}
FORMATS: tuple[Format, ...] = (
    legacy.FORMAT,
    *mrs.FORMATS,
    Format("Varian/Agilent", is_varian, read_varian),
    Format("NMRPipe", is_pipe, read_pipe, (".ft", ".ft1", ".ft2", ".ft3", ".pipe"), write_pipe),
    Format("NMRPipe FID", suffixes=(".fid",), write=write_fid),
    Format("UCSF/Sparky", is_ucsf, read_ucsf, (".ucsf",), write_ucsf),
    Format("JEOL Delta", is_jeol, read_jeol),
    Format("Magritek", is_magritek, read_magritek),
    Format("JCAMP-DX", is_jcamp, read_jcamp, (".jdx", ".dx"), write_jcamp),
    Format("zipped Bruker", is_zip, read_zip),
    _TEXT,
    BRUKER,
    Format("peak list", suffixes=(".list", ".tab"), write=write_peaks),
)


def format_of(path: Path) -> Format:
    """The first format that recognises a path."""
    with reading(path):
        refuse_unread(path)
        found = next((form for form in FORMATS if form.recognises and form.recognises(path)), None)
    if found:
        return found
    names = ", ".join(sorted((form.name for form in FORMATS if form.read), key=str.lower))
    advice = "Name one data set in the folder." if path.is_dir() else "Open a saved session with load."
    raise FileError(f"{path} is in no format that re reads: {names}. {advice}")


def _read_text_fid(path: Path, ref: Path | None, given: Given) -> DataSet:
    if (form := format_of(path)) not in _READERS_OF_GIVEN:
        if not path.exists():
            raise FileError(f"There is no file {path}. Check the name.")
        raise ParameterError(
            f"dwell, frequency and nucleus are for in vivo FIDs in text files, and {form.name} data state their "
            "own. Omit them, and correct ACQUS(1) if need be."
        )
    data = _READERS_OF_GIVEN[form](path, given)
    if ref is None:
        return data
    reader = _READERS_OF_GIVEN.get(format_of(ref))
    return with_reference(data, reader(ref, given) if reader else read_data(ref))


@unmapping()
def read_data(path: Path, ref: Path | None = None, given: Given = NOT_GIVEN) -> DataSet:
    """The data set at a path, with the water reference from `ref`."""
    if any(given):
        return _read_text_fid(path, ref, given)
    form = format_of(path)
    assert form.read
    if ref is None:
        return form.read(path)
    if form.add_reference is None:
        raise ParameterError(
            f"ref is a water reference for in vivo data, and {form.name} data take none. Omit it."
        )
    return form.add_reference(form.read(path), read_data(ref))


def write_data(path: Path, data: DataSet, others: tuple[str, ...]) -> None:
    """Write a data set in the format that the name ends in; `others` are endings handled elsewhere."""
    for form in FORMATS:
        if form.write and path.name.lower().endswith(form.suffixes):
            return form.write(path, data)
    known = [*others, *(suffix for form in FORMATS if form.write for suffix in form.suffixes)]
    raise FileError(f"export writes {', '.join(known)}, not {path.name}. To keep your work use save.")
