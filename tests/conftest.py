import os
import sys

import pytest
import windows_rules
from cases.real import DATA
from spectrometer import experiment

import nmrlab
from nmrlab.commands.processing.users import USER_COMMANDS
from nmrlab.model import storage
from nmrlab.model.parameters import NmrPar
from nmrlab.steps.users.places import forget

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for parallel test workers, which start after this
os.environ["MPLBACKEND"] = "agg"  # no window opens on a developer's desktop


@pytest.fixture(autouse=True)
def fresh_session(tmp_path, monkeypatch):
    nmrlab.clear()
    while USER_COMMANDS:
        forget(USER_COMMANDS.popitem()[0])
    nmrlab.NMRPAR.update({name: field.default for name, field in NmrPar.fields.items()})
    monkeypatch.setattr(storage, "_tally", storage._Tally())  # earlier tests' arrays are not in this budget
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def windows(monkeypatch):
    """Windows itself, or its rules."""
    if sys.platform == "linux":
        windows_rules.imitate(monkeypatch)
    elif sys.platform != "win32":
        pytest.skip("needs Windows, or Linux to imitate it")


@pytest.fixture
def shared_data():
    """The folder of real data."""
    if not (DATA / "bruker").is_dir():
        reason = f"no real data in {DATA}; set NMRLAB_TEST_DATA"
        if os.environ.get("NMRLAB_REQUIRE_TEST_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return DATA


@pytest.fixture
def real_data(shared_data):
    """The folder of real Bruker data."""
    return shared_data / "bruker"


@pytest.fixture
def cube():
    """A 3D experiment whose spectrum takes 32 MB."""
    data = nmrlab.re(experiment("cube", ["states-tppi", "echo-antiecho"])[0])
    for dim, size in ((1, 512), (2, 128), (3, 128)):
        data.PROC(dim).ZF = size
    return data
