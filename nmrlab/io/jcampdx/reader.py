"""A FID or spectrum in JCAMP-DX as a data set."""

import re
from pathlib import Path

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.files import read_text, start_of
from nmrlab.io.importing import data_set, parsing
from nmrlab.io.jcampdx import topspin
from nmrlab.io.jcampdx.blocks import Block, UnclearError, blocks_of
from nmrlab.io.jcampdx.channels import add_conditions
from nmrlab.io.jcampdx.fid import describe_fid
from nmrlab.io.jcampdx.grid import grid_of
from nmrlab.io.jcampdx.spectrum import describe_spectrum
from nmrlab.io.jcampdx.table import read_table
from nmrlab.model.dataset import DataSet

_KIND = re.compile(r"(?:[N12]D)?NMR(?:FID|SPECTRUM|PEAKTABLE)")
_FEWEST_LISTED_POINTS = 64  # of a spectrum that calls itself a peak table


def is_jcamp(path: Path) -> bool:
    start = start_of(path, 4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").upper()
    is_parameter_file = re.search(rb"##DATA ?TYPE=\s*PARAMETER", start) or path.name.lower().startswith(
        ("acqu", "proc")
    )
    is_data = re.search(rb"##DATA[ _]?TYPE\s*=\s*(N|LINK)", start) or path.suffix.lower() in (
        ".dx",
        ".jdx",
        ".jcamp",
    )
    if is_data:  # even below the heading of a mail or a report
        return bool(re.search(rb"(?:^|[\r\n])[ \t]*##", start)) and not start.startswith(b"PK\3\4")
    return bool(re.match(rb"(\s*\$\$.*\n)*\s*##", start) and not is_parameter_file)


def _holds_data(block: Block) -> bool:
    """Some programs write a whole spectrum as a peak table, which its even spacing betrays."""
    if not block.pages or not (_KIND.fullmatch(block.kind) if block.kind else block.text(".OBSERVE NUCLEUS")):
        return False
    if "PEAKTABLE" not in block.records and not block.kind.endswith("PEAKTABLE"):
        return True
    try:
        return len(read_table(block.pages[0].table, block.number("NPOINTS")).y) >= _FEWEST_LISTED_POINTS
    except ValueError:
        return False


def _chosen_block(path: Path, blocks: list[Block], notes: list[str]) -> Block:
    if (ndim := max(block.number("NUM DIM", 1) for block in blocks)) > 2:
        raise FileError(
            f"{path} has {ndim:g} dimensions; nmrlab reads 1D and 2D JCAMP-DX. Read the original data."
        )
    if not (usable := [block for block in blocks if _holds_data(block)]):
        kinds = (
            "a list of peaks, or of points that are not evenly spaced"
            if "PEAKTABLE" in block.records
            else block.text("DATA TYPE") or "no data type"
            for block in blocks
        )
        raise FileError(
            f"{path} holds no table of an NMR FID or NMR SPECTRUM, but: {', '.join(dict.fromkeys(kinds)):.200}. "
            "Choose another file."
        )
    chosen = min(usable, key=lambda block: (block.kind.endswith("FID"), -block.number("NUM DIM", 1)))
    if len(usable) > 1:
        notes.append(
            f"The file holds {len(usable)} data blocks; the first {chosen.text('DATA TYPE')} is read."
        )
    return chosen


def _read(path: Path) -> DataSet:
    notes: list[str] = []
    block = _chosen_block(path, blocks_of(read_text(path)), notes)
    grid, is_fid = grid_of(block, notes), block.kind.endswith("FID")
    if is_fid and not np.iscomplexobj(grid.values):
        raise FileError(f"{path} holds a FID with no imaginary page. Export it again with both.")
    if topspin.is_experiment(block, grid):
        data = topspin.read_experiment(path, block, grid)
        ser, dimensions = data.SER, list(zip(data.ACQUS, data.PROC, strict=True))
        notes += data.history.current.notes
    else:
        ser, dimensions = (
            describe_fid(path, block, grid, notes) if is_fid else describe_spectrum(block, grid, notes)
        )
        add_conditions(block, dimensions[0][0])
    return data_set(path, ser, dimensions, notes, comment=block.text("TITLE"))


def read_jcamp(path: Path) -> DataSet:
    """The spectrum in a file, or else its FID."""
    with parsing(path, "JCAMP-DX"):
        try:
            return _read(path)
        except UnclearError as error:
            raise FileError(f"{path} cannot be read as it is: {error}.") from error
