"""A FID as bare columns of text, whose scale the user gives."""

from pathlib import Path

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.mrs.scan import Given, from_file
from nmrlab.io.text import read_columns
from nmrlab.model.dataset import DataSet


def read(path: Path, given: Given) -> DataSet:
    *times, real, imaginary = columns = read_columns(path, fewest=2)
    if len(times) > 1 or (times and not (np.diff(times[0]) > 0).all()):
        raise FileError(
            f"{path} has {len(columns)} columns. A FID has a real and an imaginary one, and may have its times "
            "before them. Remove the others."
        )
    if (np.diff(real) > 0).all() or (np.diff(real) < 0).all():
        raise FileError(
            f"{path} starts with a column of shifts or times, and has no imaginary part. Read a spectrum "
            "without dwell, frequency and nucleus."
        )
    if not (given.dwell and given.frequency):
        raise FileError(f"{path} has no header. Give both dwell (s) and frequency (MHz).")
    note = (
        "The columns are taken as real and imaginary part. If the spectrum is mirrored, set PROC(1).REVERT."
    )
    return from_file(
        path, real + 1j * imaginary, [], 1 / given.dwell, given.frequency, given=given, notes=[note]
    )
