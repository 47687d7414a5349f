"""TopSpin's FIDs and series. The file holds a whole experiment folder, which the Bruker reader is given."""

import re
import tempfile
from pathlib import Path

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.bruker.folder import parameter_name
from nmrlab.io.bruker.raw import ROW_BYTES
from nmrlab.io.bruker.reader import read_bruker
from nmrlab.io.exporting import rows_of
from nmrlab.io.jcampdx.blocks import Block
from nmrlab.io.jcampdx.channels import MAGRITEK
from nmrlab.io.jcampdx.grid import Grid
from nmrlab.model.dataset import DataSet
from nmrlab.model.storage import reader_storage

_ATTACHED = re.compile(r"[a-z0-9]{1,20}list|pulseprogram")
_DOUBLES = 2


def is_experiment(block: Block, grid: Grid) -> bool:
    """A plain spectrum is not, since other programs rework it and keep Bruker's parameters as they were."""
    whole = all(block.text(label) for label in ("$SW_h", "$SFO1", "$BF1", "$AQ_mod"))
    if not whole or not block.text("$TD", len(grid.scales)) or block.written_by(*MAGRITEK):
        return False
    return block.kind.endswith("FID") or (len(grid.scales) == 2 and block.number("$FT_mod", 1, 2) == 0)


def _write_parameters(path: Path, block: Block, dim: int, values: dict[str, int]) -> None:
    """The last of two records with one name holds: that of dimension 2, unless the order is reversed."""
    records = block.private[:: -1 if dim == 1 else 1]
    lines = [*(record.rstrip() for record in records), *(f"##${key}= {values[key]}" for key in values)]
    path.write_text("\n".join([*lines, "##END=\n"]), encoding="utf-8")


def _write_folder(folder: Path, block: Block, grid: Grid) -> None:
    (pdata := folder / "pdata" / "1").mkdir(parents=True)
    is_fid, ndim = block.kind.endswith("FID"), grid.values.ndim
    for dim, size in enumerate(reversed(grid.values.shape), 1):
        acquired = {"PARMODE": ndim - 1, "DTYPA": _DOUBLES, "BYTORDA": 0, "NC": 0}
        if is_fid:
            acquired["TD"] = 2 * size if dim == 1 else size
        processed = {"SI": size, "XDIM": size, "DTYPP": _DOUBLES, "BYTORDP": 0, "NC_proc": 0}
        _write_parameters(folder / f"{parameter_name('acqu', dim)}s", block, dim, acquired)
        if block.text("$SI", dim):
            _write_parameters(
                pdata / f"{parameter_name('proc', dim)}s", block, dim, {} if is_fid else processed
            )
    for name, text in block.attachments.items():
        if _ATTACHED.fullmatch(name):
            (folder / name).write_text(text, encoding="utf-8")
    with ((folder / ("fid", "ser")[ndim - 1]) if is_fid else pdata / "2rr").open("wb") as file:
        for rows in rows_of(grid.values if is_fid else grid.values.real):
            padding = -rows.shape[1] % (ROW_BYTES // 16) if is_fid else 0
            np.pad(rows, ((0, 0), (0, padding))).astype("<c16" if is_fid else "<f8").tofile(file)


def read_experiment(path: Path, block: Block, grid: Grid) -> DataSet:
    with tempfile.TemporaryDirectory(prefix="nmrlab-", dir=reader_storage().folder or None) as scratch:
        _write_folder(Path(scratch), block, grid)
        try:
            return read_bruker(Path(scratch))
        except FileError as error:
            raise FileError(
                re.sub(re.escape(scratch) + r"[\\/\w]*", lambda _: str(path), str(error))
            ) from error
