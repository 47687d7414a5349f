"""The session file."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import experiment

import nmrlab as nl
from nmrlab import NMRDAT, NMRPAR, NMRLabError, NMRLabWarning
from nmrlab.io.session.file import FORMAT_VERSION
from nmrlab.io.session.sink import Sink

FORMATS = Path(__file__).parent / "formats"


@pytest.fixture
def session():
    nl.xfb(nl.re(experiment("1d", delay=67.98)[0])).COMMENT = "5 µM ✓\n" * 20000
    nl.xfb(nl.re(experiment("2d", ["echo-antiecho"])[0]))
    nl.phasend(10)
    nl.sol(8)
    nl.undo().PROC(2).LB = 3
    nl.tf(nl.re(experiment("3d", ["states", "tppi"], (64, 12, 10))[0], 4, 2))
    nl.xyztranspose()
    series, _ = experiment("series", ["series"], (64, 3))
    (series / "vdlist").write_text("1m\n2m\n4m\n")
    nl.xfb(nl.re(series)).MAT = np.ones((3, 128))
    nl.re("1d")
    NMRPAR.update({"CURSET": (1, 2), "PRECISION": "double"})
    return NMRDAT.items()


def test_round_trip_is_bit_for_bit(session):
    settings = NMRPAR.as_dict()
    nl.save("all")
    nl.clear()
    NMRPAR.PRECISION = "single"
    assert nl.load("all") == list(nl.NMRDAT)
    assert NMRPAR.as_dict() == settings
    for (slot, old), (new_slot, new) in zip(session, NMRDAT.items(), strict=True):
        assert slot == new_slot
        for ours, theirs in [(old.SER, new.SER), (old.MAT, new.MAT)]:
            assert ours is theirs is None or (ours.dtype, ours.shape, ours.tobytes()) == (
                theirs.dtype,
                theirs.shape,
                theirs.tobytes(),
            )
        assert [old.axis(d) for d in range(1, old.ndim + 1)] == [new.axis(d) for d in range(1, old.ndim + 1)]
        assert (old.settings(), old.vendor_files) == (new.settings(), new.vendor_files)
        assert (repr(old), repr(old.history)) == (repr(new), repr(new.history))


def test_undo_and_redo_after_load():
    data = nl.xfb(nl.re(experiment(modes=["states"])[0]))
    spectra = [data.MAT, nl.phasend(10).MAT, nl.sol(8).MAT]
    nl.undo()
    nl.save("work.h5")
    nl.load("work.h5", replace=True)
    NMRPAR.PRECISION = "double"
    assert_array_equal(nl.redo().MAT, spectra[2])
    assert_array_equal(nl.undo(2).MAT, spectra[0])


def test_loading_adds_new_sets(session):
    nl.save("one.h5", data=NMRDAT["3d"])
    nl.save("all.h5")
    assert nl.load("one.h5") == [NMRDAT(5, 1)]
    nl.load("all.h5")
    assert [slot for slot, _ in NMRDAT.items()][5:] == [(5, 1), (6, 1), (6, 2), (7, 2), (7, 3), (7, 4)]
    assert NMRPAR.CURSET == (6, 2)
    assert NMRDAT(1, 1) is session[0][1]


def test_h5py_alone_reads_the_documented_layout(session):
    nl.save("all.h5")
    data = NMRDAT(1, 2)
    with h5py.File("all.h5") as file:
        group = file["NMRDAT/set1_exp2"]
        assert (file.attrs["format_version"], group.attrs["NAME"]) == (3, b"2d")
        assert_array_equal(group["SER"], data.SER)
        assert_array_equal(group["MAT"], data.MAT)
        assert_array_equal(group["axes/2"], data.ppm(2))
        assert group["PROC/1"].attrs["PH0"] == 10
        assert group["MAT"].fletcher32


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "full")])
def test_a_failed_save_leaves_the_old_file(session, monkeypatch, failure):
    def fail(*args, **kwargs):
        raise failure

    nl.save("all.h5")
    before, files = Path("all.h5").read_bytes(), sorted(os.listdir())
    monkeypatch.setattr(h5py.Group, "create_dataset", fail)
    with pytest.raises(NMRLabError if isinstance(failure, OSError) else KeyboardInterrupt):
        nl.save("all.h5")
    assert (Path("all.h5").read_bytes(), sorted(os.listdir())) == (before, files)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("limit", [3000, 40_000, 300_000])
def test_a_real_write_error_is_a_message(session, limit):
    nl.save("all.h5")
    before = Path("all.h5").read_bytes()
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))"
    Path("job.py").write_text(f"load all.h5\n{limited}\nsave all.h5\n")
    result = subprocess.run([sys.executable, "-m", "nmrlab", "run", "job.py"], capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
    assert "File too large" in result.stderr
    assert Path("all.h5").read_bytes() == before
    assert not list(Path().glob(".*"))


def test_ctrl_c_inside_hdf5_ends_the_save_and_closes_the_file(session, monkeypatch):
    def interrupted(sink, data, write=Sink.write):
        signal.raise_signal(signal.SIGINT)
        return write(sink, data)

    before = sorted(os.listdir()), h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE)
    monkeypatch.setattr(Sink, "write", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores the signal
    try:
        with pytest.raises(KeyboardInterrupt) as interrupt:
            nl.save("all.h5")
    finally:
        assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert interrupt.value.__context__ is None
    assert sorted(os.listdir()) == before[0] and h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) <= before[1]


@pytest.mark.parametrize("zero_whole_chunk", [False, True])
def test_damage_is_named_and_the_rest_is_loaded(session, zero_whole_chunk):
    nl.save("all.h5")
    with h5py.File("all.h5") as file:
        chunk = file["NMRDAT/set1_exp2/MAT"].id.get_chunk_info(0)
    with open("all.h5", "r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(bytes(chunk.size) if zero_whole_chunk else b"damage")
    with pytest.warns(NMRLabWarning, match="'2d': MAT fails its checksum"):
        assert len(nl.load("all.h5", replace=True)) == 4
    assert NMRDAT().NAME == "1d"


def test_links_to_other_files_are_not_followed(session):
    nl.save("other.h5")
    nl.save("one.h5", NMRDAT(1, 1))
    with h5py.File("one.h5", "r+") as file:
        del file["NMRDAT/set1_exp1/SER"]
        file["NMRDAT/set1_exp1/SER"] = h5py.ExternalLink("other.h5", "NMRDAT/set1_exp1/SER")
    with pytest.raises(NMRLabError, match="link"):
        nl.load("one.h5")


def test_refusals_leave_the_session_alone(session):
    whole = nl.save("newer.h5").read_bytes()
    Path("cut.h5").write_bytes(whole[: len(whole) // 2])
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    h5py.File("foreign.h5", "w").close()
    for name, message in [
        ("newer.h5", "newer nmrlab"),
        ("cut.h5", "damaged"),
        ("foreign.h5", "not an nmrlab session"),
        ("1d/acqus", "not an HDF5 file"),
        ("1d", "with re"),
        ("absent.h5", "no file"),
    ]:
        with pytest.raises(NMRLabError, match=message):
            nl.load(name, replace=True)
    assert NMRDAT.items() == session
    for name, message in [("x.mat", "must end in .h5"), ("nowhere/x.h5", "no folder")]:
        with pytest.raises(NMRLabError, match=message):
            nl.save(name)
    nl.clear()
    with pytest.raises(NMRLabError, match="nothing to save"):
        nl.save("newer.h5")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_opens_whole(version):
    """Each file holds the session that formats/make.py describes."""
    line, plane, cube, *later = nl.load(FORMATS / f"version{version}.h5")
    assert (NMRPAR.CURSET, NMRDAT(2, 1)) == ((1, 2), cube)
    assert (line.NAME, line.COMMENT, line.DISP.nlev, line.ACQUS(1).NUC1) == ("line", "5 µM", 5, "1H")
    assert_allclose(line.SER, np.exp((2j * np.pi * 250 - 100) * np.arange(16) / 1000))
    fid = line.SER * np.exp(-np.pi * 5 * np.arange(16) / 1000) * np.r_[0.5, np.ones(15)]
    expected = np.fft.ifft(fid * (-1) ** np.arange(16), 32) * 32
    assert_allclose(line.MAT, expected, atol=1e-12)
    assert_allclose(line.ppm(1), 5 - np.arange(32) * 10 / 32)
    assert_allclose(nl.redo(data=line).MAT, expected * -1j, atol=1e-12)
    assert_array_equal(plane.MAT, np.ones((4, 16)))
    assert_array_equal(plane.ppm(2), [1, 2, 4, 8])
    assert plane.PROC(1).SOL == (2, 3, "sine")
    assert nl.undo(2, data=plane).status == "processed"
    stored = cube.MAT
    assert stored.shape == (8, 4, 16)
    assert_allclose(nl.tf(cube).MAT, stored, atol=1e-4)
    if version >= 2:
        voxel = later[0]
        assert (voxel.SER.shape, voxel.MAT.shape, voxel.PROC(1).RMWATER) == ((2, 32), (64,), ((4.5, 4.8),))
        assert_array_equal(voxel.water.ravel(), np.ones(32))
        assert dict(zip(voxel.PEAK.label, voxel.PEAK.ppm[:, 0], strict=True)) == {"Hδ": 7.15, "=1+1": 3}
        assert list(nl.undo(2, data=voxel).PEAK.label) == ["Hδ"]
        assert not voxel.PEAK.stale
    if version >= 3:
        own = later[1]
        assert own.PROC(1).USER_SPECTRUM == (("lift", (("by", 2.0),)),) and own.tables["INTEGRALS"].stale
        assert_allclose(own.MAT - 2, nl.undo(data=own).MAT, atol=1e-12)
        assert not own.tables["INTEGRALS"].stale
