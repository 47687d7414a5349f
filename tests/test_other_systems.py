"""What differs on Windows and macOS. On Linux, Windows' rules are imitated."""

import math
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import samples
import windows_rules
from mouse import press
from numpy.testing import assert_array_equal
from spectrometer import change, experiment

import nmrlab as nl
from nmrlab import FileError
from nmrlab.console.cli import main
from nmrlab.console.recovery import Recovery
from nmrlab.io import files
from nmrlab.io.samples import write_batman
from nmrlab.io.session import recovery
from nmrlab.model.memory import machine_memory
from nmrlab.ui.toolkit.controls import Entry

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

APPLE_DOUBLE = b"\0\5\x16\7\0\2\0\0Mac OS X        ".ljust(4096, b"\0")


def open_any(name, path):
    return nl.load(path)[0] if name in samples.SESSIONS else nl.re(path)


@pytest.fixture
def lazily(monkeypatch):
    """Every session counts as large, so its file stays open."""
    monkeypatch.setattr("nmrlab.io.session.file.LAZY_MB", 0)


def test_an_open_or_mapped_file_cannot_be_replaced(windows):
    Path("a").write_text("a\n")
    assert Path("a").read_bytes() == b"a\r\n"
    Path("b").touch()
    with open("a"), pytest.raises(PermissionError):
        os.replace("b", "a")
    mapped = np.memmap("a", mode="r")
    with pytest.raises(PermissionError):
        os.remove("a")
    del mapped
    os.replace("b", "a")


@pytest.mark.parametrize("name", samples.SPECTRA | samples.SESSIONS)
def test_what_was_read_can_be_deleted(name, windows):
    (folder := Path("data").absolute()).mkdir()
    os.chdir(folder)
    path = (samples.SPECTRA | samples.SESSIONS)[name]().absolute()
    os.chdir("..")
    data = open_any(name, path)
    shutil.rmtree(folder)
    assert np.isfinite(data.SER).all()


@pytest.mark.parametrize("name", ["a.ft2", "a.ucsf", "a.jdx", "a.bruker"])
def test_export_over_the_file_that_was_read(name, windows):
    again = nl.re(nl.export(name, samples.processed()))
    assert nl.re(nl.export(name, again)).MAT.shape == again.MAT.shape


def test_save_over_the_file_that_unread_arrays_lie_in(windows, lazily):
    first, second = (nl.xfb(nl.re(experiment(name, delay=delay)[0])) for name, delay in (("a", 0), ("b", 9)))
    one, two = nl.load(nl.save("work.h5"), replace=True)
    nl.save("work.h5", one)
    assert_array_equal(two.MAT, second.MAT)
    assert_array_equal(nl.load("work.h5")[0].MAT, first.MAT)


def test_resumed_work_can_be_saved_and_its_copy_removed(windows, lazily):
    expected = samples.processed().MAT
    nl.NMRDAT.add(nl.DataSet.from_fid(np.ones(8), 1000, 100))
    Recovery().close()
    nl.clear()
    (resumed := Recovery()).start(resume=True)
    nl.NMRDAT.remove(dropped := nl.NMRDAT(1, 1))
    nl.save("work.h5")
    assert resumed.close() == ""
    assert not list(recovery.recovery_root().iterdir())
    assert_array_equal(dropped.MAT, expected)


def test_a_file_that_another_program_has_open(windows, monkeypatch):
    data = samples.processed()
    before = nl.export("a.csv", data).read_bytes(), sorted(os.listdir())
    with open("a.csv") as excel:
        with pytest.raises(FileError, match="unchanged; close it in any other program"):
            nl.export("a.csv", nl.phasend(40))
        assert (Path("a.csv").read_bytes(), sorted(os.listdir())) == before
        monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda _: excel.close()))
        assert nl.export("a.csv", data).read_bytes() != before[0]  # it was open only for a moment


def test_a_refused_experiment_is_not_held_by_its_error(windows):
    folder = samples.bruker(["states"])
    (folder / "ser").write_bytes(bytes((folder / "ser").stat().st_size))
    errors = []  # as the console keeps the last one
    for path in (folder, shutil.make_archive("packed", "zip", folder)):
        with pytest.raises(FileError, match="only zeros") as error:
            nl.re(path)
        errors.append(error)
    shutil.rmtree(folder)


def test_scratch_files_go_with_their_arrays(windows):
    Path("scratch").mkdir()
    nl.NMRPAR.SCRATCH = "scratch"
    data = nl.re(samples.bruker())
    expected = data.SER.copy()
    data.to_disk()
    assert data.on_disk and (expected == data.SER).all()
    data.to_memory()
    assert not os.listdir("scratch")


def test_the_memory_is_known(windows):
    assert (
        machine_memory() == windows_rules.MEMORY_MB
        if sys.platform == "linux"
        else machine_memory() < math.inf
    )
    change(samples.bruker(["states"]) / "pdata/1/proc2s", SI=2**26)
    with pytest.raises(nl.NMRLabError, match="the machine has"):
        nl.xfb(nl.re("exp"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on open files")
def test_more_scratch_files_than_macos_allows_at_first():
    job = """
import resource
from nmrlab.model import storage
resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
storage._SHARED_BYTES = 8  # so that small arrays have files of their own too
arrays = [storage.scratch((8,), float, ".") for _ in range(300)]
"""
    subprocess.run([sys.executable, "-c", job], check=True)


def test_text_is_written_alike_on_every_system(windows):
    data = samples.processed()
    data.COMMENT = "5 µM δ ✓"
    nl.addpeak((7.2, 109), "Hδ")
    written = [nl.export(f"a.{end}", data) for end in ("csv", "jdx", "list", "tab")]
    nl.history("run.py", data=data)
    written += [Path("run.py"), nl.export("a.RAW", nl.re(samples.SPECTRA["lcmodel"]()))]
    write_batman(Path("b.csv").absolute(), SimpleNamespace(ppm=np.arange(3), values=np.ones((2, 3))))
    assert [path.name for path in (*written, Path("b.csv")) if b"\r" in path.read_bytes()] == []
    assert "Hδ" in nl.readpeaks("a.list", data=data).label
    exec(Path("run.py").read_bytes(), namespace := {})
    assert namespace["d"].COMMENT == data.COMMENT


def test_output_in_cp1252_loses_no_command():
    experiment("exp")
    job = "from nmrlab import *; xfb(re('exp')); print(addpeak(7.2, 'H\\u03b4')); help('hsvd')"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    output = subprocess.run([sys.executable, "-c", job], env=environment, stdout=subprocess.PIPE, check=True)
    assert b"H\\u03b4" in output.stdout


@pytest.mark.parametrize(
    "name", ["12:30.h5", "what?.h5", "nul.h5", "COM1.old.h5", "aux.bruker", "a|b.bruker"]
)
def test_names_that_windows_does_not_allow(name, windows):
    data, before = samples.processed(), os.listdir()
    with pytest.raises(FileError, match="Windows does not allow this name"):
        (nl.save if name.endswith(".h5") else nl.export)(name, data)
    assert os.listdir() == before
    nl.save("console, COM10.h5")


def test_a_backslash_that_python_took_for_an_escape(windows):
    with pytest.raises(nl.ParameterError, match="put r before the quotes"):
        nl.re("data\10")


def test_a_zip_with_names_from_another_system(windows):
    folder = samples.bruker()
    with zipfile.ZipFile("a.zip", "w") as archive:
        for file in folder.rglob("*"):
            archive.write(file, f"run 12:30?/3/{file.relative_to(folder).as_posix()}")
        archive.writestr("run 12:30?/3/aux", "")
        archive.writestr("__MACOSX/run 12:30?/3/._acqus", APPLE_DOUBLE)
    data = nl.re("a.zip")
    assert data.NAME == "run 12_30_/3"
    assert_array_equal(data.SER, nl.re(folder).SER)


@pytest.mark.parametrize("name", samples.SPECTRA)
def test_what_finder_and_explorer_leave_in_folders(name):
    Path("data").mkdir()
    os.chdir("data")
    path = samples.SPECTRA[name]()
    paths = [path, "."] if name.startswith("dicom") else [path]
    expected = [nl.re(each).SER for each in paths]
    for entry in list(Path().rglob("*")):
        for litter in (f"._{entry.name}", ".DS_Store", "Thumbs.db", "desktop.ini"):
            entry.with_name(litter).write_bytes(APPLE_DOUBLE)
    for each, ser in zip(paths, expected, strict=True):
        assert_array_equal(nl.re(each).SER, ser)


def test_a_magritek_file_of_any_name_beside_its_apple_double():
    folder = samples.SPECTRA["magritek 1d"]()
    expected = nl.re(folder).SER
    (folder / "data.1d").rename(folder / "mine.1d")
    (folder / "._mine.1d").write_bytes(APPLE_DOUBLE)
    assert_array_equal(nl.re(folder).SER, expected)


@pytest.mark.parametrize("source", [r"C:\Users\new\x1\10", r"\\server\nmr\10", "/Volumes/nmr/10"])
def test_a_session_from_another_system_gives_its_script(source):
    data = samples.processed()
    data.history.steps[0].arguments["path"] = source
    nl.save("a.h5")
    (saved,) = nl.load("a.h5", replace=True)
    assert saved.history.steps[0].arguments["path"] == source
    with h5py.File("a.h5") as file:
        assert "SCRATCH" not in file["NMRPAR"].attrs
    nl.history("run.py")
    exec(Path("run.py").read_bytes(), namespace := {})
    assert_array_equal(namespace["d"].MAT, data.MAT)


def test_a_backslash_typed_with_altgr():
    entry = Entry(SimpleNamespace(set=lambda **_: None), "", 40, print)
    for key in ("a", "ctrl+alt+\\", "b", "alt+ctrl+~", "ctrl+z", "ctrl+alt+x"):
        entry.type(key)
    assert entry.text == "a\\b~"


def test_process_expands_a_pattern_that_the_shell_has_left():
    experiment("data/1"), experiment("data/2")
    assert main(["process", "data/*", "-o", "out.h5"]) == 0
    assert len(nl.load("out.h5", replace=True)) == 2
    assert main(["process", "absent/*", "-o", "out.h5"]) == 1


def test_the_command_key_of_a_mac_undoes():
    data = nl.xfb(nl.re(experiment("one")[0]))
    press(nl.uicont(), "+", "+", "cmd+z")
    assert data.DISP.SCALE == 1
