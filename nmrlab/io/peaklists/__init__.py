"""Peak lists of other programs: Sparky lists, NMRPipe tables, CcpNmr's exports and CSV."""

from collections.abc import Sequence
from pathlib import Path

from nmrlab.errors import FileError, NMRLabError, warn
from nmrlab.io.files import read_text, replacing
from nmrlab.io.peaklists import pipe, sparky, spreadsheet
from nmrlab.io.peaklists.columns import Columns
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

_WRITERS = {".list": sparky.write, ".tab": pipe.write}


def read_peaks(path: Path) -> tuple[Columns, str]:
    """The columns of a list in any of the formats, and what the order of its shifts follows.

    That is "dimensions", the axes of "MAT" from the last, or those of the "source" file that MAT was read from.
    """
    text = read_text(path)
    foreign = next((letter for letter in text if not letter.isascii()), "")
    if not any(foreign.encode(code) in path.read_bytes() for code in ("utf-8", "utf-16-le", "utf-16-be")):
        warn(f"{path.name} is not UTF-8, and was read as Western European text. Check the labels.")
    lines = text.split("\n")
    try:
        if pipe.recognises(lines):
            return pipe.read(lines)
        if spreadsheet.recognises(lines):
            return spreadsheet.read(lines)
        return sparky.read(lines), "MAT"
    except FileError as error:
        raise FileError(f"Cannot read {path.name} as a peak list. {error}") from error


def write_table(path: Path, table: Table, axes: Sequence[Axis] = ()) -> None:
    """Write any table as CSV, or a peak list on these axes in the format that the name ends in."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        text = spreadsheet.write(table)
    elif axes and suffix in _WRITERS:
        text = _WRITERS[suffix](table, axes)
    else:
        allowed = ".list (Sparky), .tab (NMRPipe) or .csv" if axes else ".csv"
        raise FileError(f"The name of this table must end in {allowed}, unlike {path.name}.")
    table.warn_if_stale()
    with replacing(path) as temporary:
        marked = suffix == ".csv" and not text.isascii()  # Excel takes unmarked UTF-8 for the local code page
        temporary.write_bytes(text.encode("utf-8-sig" if marked else "utf-8"))


def write_peaks(path: Path, data: DataSet) -> None:
    """Write a data set's PEAK. Sparky and NMRPipe get the axes in the order in which MAT is exported."""
    if (peaks := data.PEAK) is None:
        raise NMRLabError(f"{path.name} would be a peak list, and {data.NAME} has none. Run peaks first.")
    dims = [dim for dim in data.spectrum.order if data.axis(dim).unit == "ppm"]
    if path.suffix.lower() in _WRITERS:
        if peaks.ppm.shape[1] != len(dims):
            raise NMRLabError(f"The peak list of {data.NAME} has other dimensions than MAT. Run peaks again.")
        columns = [sorted(dims).index(dim) for dim in dims]
        peaks = peaks.replace(ppm=peaks.ppm[:, columns], width=peaks.width[:, columns])
    write_table(path, peaks, [data.axis(dim) for dim in dims])
