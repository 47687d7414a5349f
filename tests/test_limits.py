"""Files that are damaged, claim too much or try to do more than hold data; and recipes that cannot fit."""

import ast
import json
import shutil
import struct
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest
import samples
import vendors as v
from spectrometer import change

import nmrlab as nl
from nmrlab import NMRLabError
from nmrlab.io.session import hdf5
from nmrlab.pipeline import limits

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

GROUP = "NMRDAT/set1_exp1"
HUGE = 2**26


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory")
def test_a_thousand_damaged_files_give_a_result_or_a_message():
    command = [sys.executable, Path(__file__).with_name("mutations.py"), "1", "1200"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    *faults, summary = result.stdout.splitlines()
    totals = json.loads(summary)
    assert not faults
    assert totals["result"] + totals["refused"] == 1200 and min(totals.values()) > 300


@contextmanager
def refused_at_once(message):
    tracemalloc.start()
    try:
        with pytest.raises(NMRLabError, match=message):
            yield
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def overwrite(path, offset, code, *values):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(struct.pack(code, *values))


def substitute(path, old, new):
    Path(path).write_bytes(Path(path).read_bytes().replace(old.encode(), new.encode(), 1))


CLAIMS = {
    "bruker 1d": lambda: change("exp/acqus", TD=2**30),
    "bruker 3d": lambda: change("exp/acqu2s", TD=2**30),
    "bruker spectrum": lambda: change("done/proc2s", SI=HUGE),
    "varian 1d": lambda: overwrite("a.fid/fid", 4, ">5i", 2**20, 256, 2, 512, 2**29 + 28),
    "pipe 2d": lambda: overwrite("a.fid", 4 * 219, "<f", HUGE),
    "ucsf": lambda: overwrite("a.ucsf", 188, ">I", HUGE),
    "jeol fid": lambda: overwrite("a.jdf", 176, ">I", 2**30),
    "jcamp ppm": lambda: substitute("a.dx", "NPOINTS= 256", "NPOINTS= 4000000"),
    "jcamp hertz": lambda: substitute("a.dx", "DIM= 256, 256, 256", f"DIM= {HUGE}, {HUGE}, {HUGE}"),
    "jcamp 2d": lambda: substitute("a.dx", "DIM= 4, 40", f"DIM= {HUGE}, 40"),
    "magritek series": lambda: overwrite("sample/data.2d", 20, "<i", HUGE),
    "nifti 2": lambda: overwrite("a.nii", 24, "<q", HUGE),
    "ge": lambda: overwrite("P1.7", 74, "<h4xH", 30000, 60000),
    "philips": lambda: substitute("a.SPAR", "rows : 1", f"rows : {HUGE}"),
    "siemens": lambda: substitute("a.rda", "[0]: 1", f"[0]: {HUGE}"),
    "jmrui": lambda: substitute("a.txt", "InFile: 1", f"InFile: {HUGE}"),
    "lcmodel": lambda: substitute("a.RAW", "Points= 64", f"Points= {HUGE}"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_header_that_claims_more_than_its_file_holds(name):
    path = samples.SPECTRA[name]()
    nl.re(path)
    CLAIMS[name]()
    with refused_at_once(r"\d{7}"):
        nl.re(path)


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    ("section", "fields", "message"),
    [
        ("PROC(1)", {"ZF": HUGE}, r"PROC\(1\).ZF"),
        ("PROC(2)", {"ZF": HUGE}, r"PROC\(2\).ZF"),
        ("PROC(2)", {"ZF": 0, "LP": "lpsvd", "LP_size": HUGE}, "LP_size"),
        ("PROC(2)", {"ZF": 0, "HSVD2": 1, "HSVD2_size": HUGE}, "HSVD2_size"),
        ("ACQUS(2)", {"NusTD": HUGE}, "NusTD"),
        ("PROC(1)", {"GRID": (9, 1, HUGE)}, "GRID"),
    ],
)
def test_a_recipe_that_cannot_fit(section, fields, message, saved, monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1024)
    data = nl.xfb(nl.re(samples.bruker_nus("states")))
    getattr(data, section[:-3])(int(section[-2])).update(fields)
    if saved:
        (data,) = nl.load(nl.save("a.h5"), replace=True)
    before = data.MAT
    for command in (nl.xfb, nl.apk):
        with refused_at_once(message):
            command()
    assert data.MAT is before


def test_wavewat_that_cannot_fit(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1024)
    data = nl.DataSet.from_fid(np.ones(2**16), 1000, 100)
    with refused_at_once("WW"):
        nl.wavewat(ZF=64, M=0, data=data)


def test_a_spectrum_larger_than_the_disk_does_not_fill_it(monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage._replace(free=2**20))
    nl.NMRPAR.USE_RAM = 16
    data = nl.re(samples.bruker(["states"]))
    data.PROC(1).ZF = data.PROC(2).ZF = 2**12
    with refused_at_once("scratch file of 64 MB"):
        nl.xfb()


def test_absurd_stored_sizes_cost_nothing_to_read(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 1024)
    folder = samples.bruker()
    change(folder / "pdata/1/procs", SI=HUGE, ABSG=3)
    with refused_at_once("ZF"):
        nl.xfb(nl.re(folder))


def test_numbers_that_would_overflow_are_refused():
    data = nl.re(samples.bruker(["states"]))
    for fields in ({"LB": 1e300}, {"PH1": 10**400}, {"SCALE": 1e-300}):
        with pytest.raises(NMRLabError, match=next(iter(fields))):
            nl.edp(1, **fields)
    data.PROC(1).SF = 1e-305
    with pytest.raises(NMRLabError, match="no usable ppm scale"):
        nl.xfb()


def test_a_sample_beyond_single_precision_is_refused_and_the_remedy_works():
    fid = np.zeros((16, 64), complex)
    fid[2, 5] = 1e100
    data = nl.DataSet.from_fid(fid, (1000, 1000), (600, 60))
    with pytest.raises(NMRLabError, match="beyond single precision"):
        nl.xfb(data)
    nl.NMRPAR.PRECISION = "double"
    assert 1e98 < nl.xfb(data).MAT.max() < 1e102


# Files hold data and nothing else


@contextmanager
def edited_session():
    nl.save("other.h5", samples.processed())
    with h5py.File(shutil.copy("other.h5", "a.h5"), "r+") as file:
        yield file


def virtual(group, like):
    layout = h5py.VirtualLayout(like.shape, like.dtype)
    layout[...] = h5py.VirtualSource("other.h5", f"{GROUP}/SER", like.shape)
    group.create_virtual_dataset("SER", layout)


def raw_file(group, like):
    like.tofile("secret")
    group.create_dataset("SER", like.shape, like.dtype, external=[("secret", 0, like.nbytes)])


def soft_link(group, like):
    group.file["outside"] = h5py.ExternalLink("other.h5", GROUP)
    group["SER"] = h5py.SoftLink("/outside/SER")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (virtual, "stored in this file"),
        (raw_file, "stored in this file"),
        (soft_link, "link"),
        (lambda group, like: group.create_dataset("SER", data=like, compression="lzf"), "plug-in"),
        (lambda group, like: group.create_dataset("SER", (HUGE, 99), like.dtype, chunks=True), "claims more"),
        (
            lambda group, like: group.create_dataset("SER", (1,), "f8", chunks=(HUGE,), maxshape=(None,)),
            "claims more",
        ),
    ],
)
def test_a_session_file_cannot_reach_beyond_itself(make, message):
    with edited_session() as file:
        like, checksum = file[GROUP]["SER"][...], file[GROUP]["SER"].attrs["crc32"]
        del file[GROUP]["SER"]
        make(file[GROUP], like)
        if make is not soft_link:
            file[GROUP]["SER"].attrs["crc32"] = checksum
    with refused_at_once(message):
        nl.load("a.h5")


def test_a_session_file_cannot_choose_where_work_runs():
    with edited_session() as file:
        hdf5.write_attributes(file["NMRPAR"], {"EXECUTOR": "inproc://nowhere", "SCRATCH": "exp"})
    nl.load("a.h5", replace=True)
    assert (nl.NMRPAR.EXECUTOR, nl.NMRPAR.SCRATCH) == ("threads", "")


def test_a_link_in_a_zip_stays_a_name():
    secret = samples.text_file("secret", "private").absolute()
    link = zipfile.ZipInfo("sample/3/pdata/1/title")
    link.create_system, link.external_attr = 3, 0o120777 << 16
    with zipfile.ZipFile(path := v.zipped(), "a") as file:
        file.writestr(link, str(secret))
    assert str(secret) == nl.re(path).COMMENT


CODE = "'\"'''\"\"\")\\\r\nopen('ran','w')\x0c\u2028{0}#"


def assert_script_is_inert(data):
    nl.history("run.py", data=data)
    source = Path("run.py").read_text("utf-8")
    assert "open" not in {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
    exec(source, namespace := {})
    assert not Path("ran").exists()
    return namespace["d"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs such a file name")
def test_names_stay_text_in_a_script():
    data = nl.xfb(nl.re(samples.bruker(["states"]).rename(CODE)))
    data.NAME = data.COMMENT = data.ACQUS(1).NUC1 = data.DISP.ttext = CODE
    nl.addpeak((7.2, 109), "');open('ran','w')#")
    (saved,) = nl.load(nl.save("a.h5"))
    for each in (data, saved):
        again = assert_script_is_inert(each)
        assert (again.NAME, again.PEAK.label[0]) == (CODE, data.PEAK.label[0])


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (lambda record: record["steps"][-1].update(command="open('ran','w');xfb"), "no command"),
        (lambda record: record["steps"][-1].update(command="exec"), "no command"),
        (lambda record: record["steps"][-1].update(arguments={"a=open('ran','w'),b": 1}), "no command"),
        (lambda record: record["steps"][-1].update(arguments={"series": CODE}, notes=[CODE]), None),
        (lambda record: record["steps"][0]["arguments"].update(path=CODE * 20, ref=CODE), None),
        (lambda record: record["settings"][-1]["PROC(1)"].update({CODE: 1}), "has no field"),
        (lambda record: record["origins"][0].update(precision=CODE), "precision"),
    ],
)
def test_a_forged_history_does_not_become_code(forge, message):
    with edited_session() as file:
        record = json.loads(hdf5.read_text(file[GROUP], "history"))
        forge(record)
        del file[GROUP]["history"]
        hdf5.write_text(file[GROUP], "history", json.dumps(record))
    if message is None:
        assert_script_is_inert(nl.load("a.h5")[0])
    else:
        with pytest.raises(NMRLabError, match=message):
            nl.history("run.py", data=nl.load("a.h5")[0])
