"""The fid file: a header, then blocks of FIDs that each have headers of their own."""

import math
import struct
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.files import start_of
from nmrlab.io.importing import check_size, rows_with_data
from nmrlab.model.storage import pieces, reader_storage

_FILE_HEADER = struct.Struct(">6i2hi")
_BLOCK_HEADER_BYTES = 28
_IS_FLOAT = 0x8


class FidFile:
    """The whole blocks in a file, up to the last that holds data, each scaled to the same number of scans."""

    def __init__(self, path: Path) -> None:
        self.path = path
        check_size(path, _FILE_HEADER.size)
        header = _FILE_HEADER.unpack(start_of(path, _FILE_HEADER.size))
        blocks, self.traces, self.values, itemsize, _, stride, _, status, headers = header
        lead = (headers & 0xF) * _BLOCK_HEADER_BYTES
        sound = min(self.traces, self.values) > 0 and self.values % 2 == 0 and blocks >= 0
        if not sound or itemsize not in (2, 4) or stride != lead + self.traces * self.values * itemsize:
            raise ValueError("the sizes in the header of fid contradict each other")
        check_size(path, _FILE_HEADER.size + stride)
        raw = np.memmap(path, np.uint8, "r", _FILE_HEADER.size)
        table = raw[: min(blocks, len(raw) // stride) * stride].reshape(-1, stride)
        if not (count := rows_with_data(table[:, lead:])):
            raise FileError(f"{path} holds only zeros: the experiment was not run, or the copy failed.")
        self._rows = table[:count, lead:].view(f">{'f' if status & _IS_FLOAT else 'i'}{itemsize}")
        self._factors = 2.0 ** table[:count, :2].view(">i2") if lead else np.ones((count, 1))
        self.fids = count * self.traces
        counts = table[:count, 8:12].view(">i4") if lead else np.zeros((count, 1))
        self.scans = max(int(counts.max()), 0)  # of the block that has most; 0 if the headers do not say
        counts = np.where(counts > 0, counts, self.scans)
        self.fewest_scans = int(counts.min())
        if self.fewest_scans < self.scans:
            self._factors = self._factors * self.scans / counts

    def read(self, loops: list[int], order: list[int]) -> Array:
        """The FIDs with our sign, and an axis for each loop; axis k of the result is loop order[k]."""
        count = math.prod(loops) // self.traces
        values = reader_storage().empty((count, self._rows.shape[1]), np.float64)
        for piece in pieces((count,), values[0].nbytes):
            values[piece] = self._rows[:count][piece] * self._factors[:count][piece]
        values[:, 1::2] *= -1
        fids = values.view(np.complex128).reshape(*loops, -1).transpose(*order, len(loops))
        return fids if fids.flags.c_contiguous else reader_storage().copy(fids)
