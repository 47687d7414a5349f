"""Where the real data are, and what is taken from them."""

import os
from pathlib import Path

import nmrlab as nl

DATA = Path(os.environ.get("NMRLAB_TEST_DATA", Path(__file__).parents[3] / "shared" / "data")).resolve()


def t1_columns(folder):
    """The FIDs along t1 behind every third point of the left part of the spectrum; their length is even."""
    data = nl.re(folder)
    data.PROC(2).TDeff = 0
    fid = nl.hsvd2((1, 1)).data
    rows = nl.fft(nl.wdwf2(fid)).real[: len(fid) // 4 * 4, : fid.shape[1] // 3 : 3].T
    return rows[:, 0::2] + 1j * rows[:, 1::2]
