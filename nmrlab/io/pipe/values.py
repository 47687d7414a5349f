"""The values in NMRPipe files. X is stored as a real block and an imaginary one; the other axes alternate the two."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.importing import check_size, check_values
from nmrlab.io.pipe.header import HEADER_BYTES, SIZES, Header, by_dimension
from nmrlab.model.storage import reader_storage

_BLOCK_VALUES = 2**17  # few enough to be checked while they are still in the processor's cache
_THREAD_VALUES = 2**20  # fewer are not worth a thread
_MAX_THREADS = 4


def _stored_shape(header: Header, numbers: list[int]) -> list[int]:
    """Floats along each axis of the file, the slowest first."""
    sizes = [int(header[name]) for name in SIZES[: len(numbers)]]
    if not header["QUADFLAG", numbers[0]]:
        sizes[0] *= 2
    elif len(numbers) > 1 and not header["QUADFLAG"]:  # SPECNUM then counts pairs of rows
        sizes[1] *= 2
    if min(sizes) < 1:
        raise ValueError(f"its sizes are {sizes}")
    return sizes[::-1]


def _check_files(files: list[Path], header: Header, values: int) -> None:
    for file in files:
        check_size(file, expected := HEADER_BYTES + 4 * values)
        if file.stat().st_size > expected:
            raise FileError(
                f"{file} is longer than the {expected} bytes that its header calls for. Convert it again."
            )
        own = Header.of(file)
        if (
            not own
            or own.words.dtype != header.words.dtype
            or any(own[name] != header[name] for name in SIZES)
        ):
            raise FileError(f"{file} is not a plane of the same series as {files[0].name}. Convert it again.")


def _read_rows(path: Path, header: Header, first: int, target: Array, split: bool) -> None:
    """Fill a matrix with a file's rows from `first` on. `split` rows have a real and an imaginary block."""
    size = target.shape[1]
    count, dtype = max(1, _BLOCK_VALUES // size), header.words.dtype
    direct = target.flags.c_contiguous and dtype.isnative and not split
    buffer = target if direct else np.empty((count, size), dtype)
    with path.open("rb") as file:
        file.seek(HEADER_BYTES + 4 * first * size)
        for start in range(0, len(target), count):
            rows = target[start : start + count]
            block = rows if direct else buffer[: len(rows)]
            if file.readinto(block.view(np.uint8).data) != block.nbytes:
                raise ValueError("it became shorter while it was read")
            check_values(block)
            if split:
                rows[:, 0::2], rows[:, 1::2] = block[:, : size // 2], block[:, size // 2 :]
            elif not direct:
                rows[...] = block


def _fill(as_stored: Array, files: list[Path], header: Header, split: bool) -> None:
    """Read into an array with the file's axes, on several threads if it is large."""
    threads = max(1, min(as_stored.size // _THREAD_VALUES, os.cpu_count() or 1, _MAX_THREADS))
    if len(files) > 1:
        parts = [(file, 0, plane) for file, plane in zip(files, as_stored, strict=True)]
    elif as_stored.ndim == 3 and not as_stored.flags.c_contiguous:
        parts = [(files[0], at * len(plane), plane) for at, plane in enumerate(as_stored)]
    else:
        rows = as_stored.reshape(-1, as_stored.shape[-1])
        share = -(-len(rows) // threads)
        parts = [(files[0], at, rows[at : at + share]) for at in range(0, len(rows), share)]

    def read(thread: int) -> None:
        for file, first, target in parts[thread::threads]:
            _read_rows(file, header, first, target, split)

    with ThreadPoolExecutor(threads) as pool:
        others = pool.map(read, range(1, threads))
        read(0)
        list(others)


def read_values(files: list[Path], header: Header, numbers: list[int], notes: list[str]) -> Array:
    """SER, checked for values that are no numbers. `numbers` are the dimensions along X, Y and Z."""
    shape = _stored_shape(header, numbers)
    _check_files(files, header, math.prod(shape) // len(files))
    ordered = by_dimension(numbers)
    paired = [not header["QUADFLAG", number] for number in ordered]
    sizes = [shape[-1 - numbers.index(number)] for number in ordered]
    is_complex = paired[0] or not header["FTFLAG", ordered[0]]
    if any(size % 2 for size, pair in zip(sizes, [is_complex, *paired[1:]], strict=True) if pair):
        raise ValueError("a complex dimension has an odd number of values")
    floats = reader_storage().empty(tuple(sizes[::-1]), np.float32)
    as_stored = floats.transpose([len(numbers) - 1 - ordered.index(number) for number in reversed(numbers)])
    _fill(as_stored, files, header, not header["QUADFLAG", numbers[0]])

    ser = floats.view(np.complex64) if is_complex else floats
    for dim, number in enumerate(ordered[1:], 2):
        if paired[dim - 1] and header["FTFLAG", number]:
            ser = reader_storage().copy(ser.swapaxes(-dim, 0)[0::2].swapaxes(0, -dim))
            notes.append(f"The imaginary part of dimension {dim} is left out; phasing rebuilds it.")
    return ser
