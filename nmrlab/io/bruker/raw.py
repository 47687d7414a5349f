"""The fid and ser files."""

import math
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.bruker.folder import Experiment
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.files import LARGEST_VALUE
from nmrlab.io.importing import rows_with_data
from nmrlab.model.storage import reader_storage

ROW_BYTES = 1024  # each row of a ser file starts on a multiple of this


def stored_type(file: ParameterFile, suffix: str) -> np.dtype[np.generic]:
    """The number type of raw (suffix "A") or processed ("P") data."""
    order = file.code(f"BYTORD{suffix}", {0: "<", 1: ">"})
    return np.dtype(order + file.code(f"DTYP{suffix}", {0: "i4", 2: "f8"}, 0))


def stored_scale(file: ParameterFile, key: str) -> float:
    """The factor that NC or NC_proc stands for."""
    return 2.0 ** file.integer(key, 0, -100, 68)  # which keeps 32-bit integers below LARGEST_VALUE


def _map_rows(path: Path, acqus: ParameterFile, planned_rows: int, notes: list[str]) -> Array:
    """The whole rows in the file, mapped, without their padding."""
    dtype, td, size = stored_type(acqus, "A"), acqus.integer("TD"), path.stat().st_size
    used = td * dtype.itemsize
    if size < used:
        raise FileError(
            f"{path} has {size} bytes, but one FID of TD = {td} takes {used}. The file is empty or cut short: "
            "copy it again."
        )
    raw = np.memmap(path, np.uint8, "r")
    stride = math.ceil(used / ROW_BYTES) * ROW_BYTES
    fits_unpadded = planned_rows > 1 and stride != used and size == planned_rows * used
    # Some converters write no padding; but a padded file that was cut short can have this size by chance.
    if fits_unpadded and (size % stride or raw.reshape(-1, stride)[:, used:].any()):
        notes.append(f"The rows of {path.name} have no padding, unlike Bruker's own, and are read so.")
        stride = used
    rows = (size - used) // stride + 1
    if raw[planned_rows * stride :].any():
        notes.append(f"{path.name} holds more data than TD accounts for; the rest is not read.")
    return np.ndarray((min(rows, planned_rows), td // 2 * 2), dtype, raw, strides=(stride, dtype.itemsize))


def read_raw(experiment: Experiment, path: Path, acqus: ParameterFile, loops: list[int], group: int) -> Array:
    """The complex FIDs, scaled by 2^NC, with an axis for each loop of the experiment, the outermost first.

    Of a run that was stopped early, the complete increments are kept: `group` rows or planes each.
    """
    planned, notes, part = math.prod(loops), experiment.notes, experiment.part
    rows = _map_rows(path, acqus, planned * (part.count if part else 1), notes)
    if part:
        whole = rows[: len(rows) - len(rows) % (part.count * part.block)]
        turns = whole.reshape(-1, part.count, part.block, rows.shape[1])
        rows = reader_storage().copy(turns[:, part.number - 1]).reshape(-1, rows.shape[1])
    shape = list(loops)
    found = rows_with_data(rows)
    if not found:
        raise FileError(
            f"{path} holds only zeros: the experiment was set up but not run, or the copy failed."
        )
    if loops:
        outer = next((axis for axis, size in enumerate(loops) if size > 1), 0)
        inner = planned // loops[outer]
        shape[outer] = found // inner // group * group
        if not shape[outer]:
            raise FileError(
                f"{path} holds {found} of {planned} FIDs, and one complete increment takes {inner * group}. "
                "The run was stopped too early, or the file is cut short."
            )
        if shape != loops:
            reason = (
                "The run was stopped early" if found < planned else "The last increment lacks its second half"
            )
            notes.append(f"{reason}: found {found} of {planned} FIDs, and kept {math.prod(shape)}.")
    values = reader_storage().empty((math.prod(shape), rows.shape[1]), np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        np.multiply(rows[: len(values)], stored_scale(acqus, "NC"), out=values)
    if rows.dtype.kind == "f" and not -LARGEST_VALUE < values.min() <= values.max() < LARGEST_VALUE:
        raise FileError(f"{path} holds NaN or absurd values. It is damaged, or DTYPA or BYTORDA is wrong.")
    return values.view(np.complex128).reshape(*shape, -1)
