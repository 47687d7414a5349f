"""Work beyond the memory budget gives the same result, from scratch files."""

import errno
import os
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
from spectrometer import experiment

import nmrlab as nl
from nmrlab import FileError, ParameterError
from nmrlab.io.session import hdf5
from nmrlab.pipeline import passes


def peak_megabytes(action):
    """The most that Python and numpy allocate; mapped files do not count."""
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


COMMANDS = {
    "tf": lambda: nl.tf(),
    "magnitude": lambda: (nl.edp(1, PHASE="magnitude"), nl.edp(3, PHASE="power"), nl.tf()),
    "phasend": lambda: nl.phasend(20, 10, dim=2),
    "xyztranspose": lambda: nl.xyztranspose(321),
    "save and load": lambda: nl.load(nl.save("cube.h5"), replace=True)[0].MAT,
}


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_within_the_budget_with_the_same_result(cube, command):
    twin = nl.tf().copy()
    command()
    expected = nl.NMRDAT().MAT
    nl.NMRDAT.add(twin)
    nl.NMRPAR.update({"USE_RAM": 24, "WORKERS": 2})
    assert peak_megabytes(command) < 24
    assert np.array_equal(nl.NMRDAT().MAT, expected)


def test_raw_data_beyond_the_budget_are_read_to_disk(cube):
    nl.NMRPAR.USE_RAM = cube.SER.nbytes / 2**20
    again = nl.re("cube")
    assert again.on_disk
    assert not cube.on_disk
    assert np.array_equal(again.SER, cube.SER)


def test_scratch_files_go_to_their_folder_and_leave_nothing(cube, tmp_path):
    (folder := tmp_path / "scratch").mkdir()
    nl.NMRPAR.update({"USE_RAM": 24, "SCRATCH": folder})
    nl.tf()
    assert bool(list(folder.iterdir())) == (sys.platform == "win32")  # where they have names while in use
    (folder := tmp_path / "scratch2").mkdir()
    nl.NMRPAR.SCRATCH = folder
    folder.rmdir()
    with pytest.raises(FileError, match=r"scratch file of 32 MB in .*scratch.*NMRPAR\.SCRATCH"):
        nl.tf()
    with pytest.raises(ParameterError, match="folder that exists"):
        nl.NMRPAR.SCRATCH = folder


def test_a_full_disk_leaves_the_data_set_as_it_was(cube, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = nl.tf().MAT
    nl.NMRPAR.USE_RAM = 24
    monkeypatch.setattr(os, "posix_fallocate", full, raising=False)
    with pytest.raises(FileError, match="No space left"):
        nl.phasend(10)
    assert cube.MAT is before
    assert cube.status == "processed"


def test_ctrl_c_leaves_the_data_set_as_it_was(cube, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    nl.NMRPAR.USE_RAM = 24
    before = nl.tf().MAT.copy()
    monkeypatch.setattr(passes, "_store", interrupt)
    with pytest.raises(KeyboardInterrupt):
        nl.phasend(10)
    assert np.array_equal(cube.MAT, before)
    assert cube.status == "processed"


def test_a_large_session_is_read_when_used_and_can_replace_its_file(cube, monkeypatch):
    expected = nl.tf().MAT
    nl.NMRPAR.USE_RAM = 24
    nl.save("cube.h5")
    read, read_values = [], hdf5.read_values
    monkeypatch.setattr(hdf5, "read_values", lambda d, s: (read.append(d.name[-3:]), read_values(d, s))[1])
    (first,), (second,) = nl.load("cube.h5", replace=True), nl.load("cube.h5")
    assert "128 x 128 x 512" in repr(nl.NMRDAT) + repr(first)
    assert first.status == "processed"
    assert not {"SER", "MAT"} & set(read)
    nl.save("cube.h5", first)
    assert np.array_equal(second.MAT[5], expected[5])  # from the file that was replaced
    assert np.array_equal(nl.load("cube.h5")[0].MAT, expected)


def test_damage_in_a_large_session_is_found_on_use(cube):
    nl.tf()
    nl.NMRPAR.USE_RAM = 24
    nl.save("cube.h5")
    with h5py.File("cube.h5", "r+") as file:
        file["NMRDAT/set1_exp1/MAT"][3, 3, 3] = 1
    (data,) = nl.load("cube.h5", replace=True)
    with pytest.raises(FileError, match=r"damaged in NMRDAT\(1, 1\) 'cube'.*MAT fails"):
        data.MAT[0]
    assert np.array_equal(nl.tf().MAT, cube.MAT)


def test_moving_to_disk_and_back_keeps_values_status_and_history():
    data = nl.xfb(nl.re(experiment("plane", ["states"])[0]))
    first = data.MAT
    second = nl.phasend(30).MAT
    for move, on_disk in ((data.to_disk, True), (data.to_memory, False)):
        move()
        assert (data.on_disk, data.status) == (on_disk, "processed")
        assert np.array_equal(data.MAT, second)
    assert np.array_equal(nl.undo().MAT, first)
