"""The contract that every declared step keeps. A new step is tested by its `example`."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import experiment, thin_out

import nmrlab as nl
from nmrlab.commands.current import KEPT
from nmrlab.model.parameters import Proc
from nmrlab.pipeline import blocks
from nmrlab.pipeline.command import COMMANDS
from nmrlab.pipeline.declaration import STEPS, LineStep, SamplingStep

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

ROOT = Path(__file__).parents[1]


def data_for(step):
    """A processed data set that suits a step, with the step off, and the dimension to try it in."""
    if isinstance(step, SamplingStep):
        data = nl.re(thin_out(*experiment("nus", ["states"], td=(128, 32)), [[0], [1], [3], [4], [9], [14]]))
    elif step.only_1d:
        fid, _ = nl.makespc([0, -330, -199], 2000, 256, 0.08, amplitudes=[3, 1, 0.7])
        random = np.random.default_rng(0)
        rows = fid * np.exp(0.3j * random.normal(size=(3, 2, 2, 1))) + 0.01 * random.normal(
            size=(3, 2, 2, 256)
        )
        water = np.exp(0.002j * np.arange(256) - np.arange(256) / 100) * np.ones((2, 2, 1))
        data = nl.mrsdata(rows, 2000, 128, ("transient", "coil", "x"), ref=water)
        data.PROC(1).update({"COMBINE": False, "AVERAGE": False})
    else:
        lines = [(300, 100), (-20, -250), (-700, 20)]
        fid, _ = nl.makespc(lines, (2000, 800), (64, 24), 0.02, 0.02, seed=0)
        data = nl.NMRDAT.add(
            nl.DataSet.from_fid(1j**0.3 * fid, (2000, 800), (600, 60), carrier=4.7, nucleus="1H")
        )
    return nl.xfb(data), 2 if {"INC", "NUS", "TILT"} & set(step.fields) else 1


def example_of(step):
    if step.example:
        return step.example

    @nl.step(step.where)
    def slant(x, slope: float = 0.5):
        x *= np.linspace(1, slope, x.shape[-1])
        return x

    return {"slant": {"slope": 0.2}}


def afresh(data):
    KEPT.clear()
    return nl.xfb(data).MAT


@pytest.mark.parametrize("step", STEPS, ids=lambda step: step.title)
def test_contract(step, monkeypatch):
    (data, dim), example = data_for(step), example_of(step)
    ser, off, off_axes, fields = data.SER.copy(), data.MAT, data.spectrum.axes, data.PROC(dim).as_dict()
    before = off.copy()
    on = nl.xfb(nl.edp(dim, **example)).MAT
    assert data.spectrum.axes != off_axes or not np.array_equal(on, off), "the example does nothing"

    assert_array_equal(afresh(nl.edp(dim, **example)), on, "twice differs from once")
    assert_array_equal(data.SER, ser, "SER has changed")
    assert_array_equal(off, before, "an earlier MAT has changed")

    (loaded,) = nl.load(nl.save("step.h5", data))
    assert loaded.PROC(dim) == data.PROC(dim)
    assert_array_equal(loaded.MAT, on)
    assert_array_equal(nl.undo(4, data=loaded).MAT, off, "undo after load")
    assert_array_equal(nl.redo(4, data=loaded).MAT, on, "redo after load")

    nl.NMRPAR.USE_RAM = 1e-3
    assert_array_equal(afresh(data), on, "on disk")
    assert isinstance(data.MAT, np.ndarray) and nl.xfb(data).status == "processed"
    monkeypatch.setattr(blocks, "BLOCK_POINTS", 600)
    assert_allclose(afresh(data), on, rtol=0, atol=1e-5 * abs(on).max(), err_msg="in small blocks")
    monkeypatch.undo()

    step.switch_off(data.PROC(dim))
    # Steps that are always on have defaults instead, and AUTOPHASE leaves the phases that it found.
    data.PROC(dim).update({name: fields[name] for name in ("PH0", "PH1", "NUS")})
    assert_array_equal(afresh(data), off, "off")


@pytest.mark.parametrize(
    "step", [s for s in STEPS if isinstance(s, LineStep) and s.example], ids=lambda s: s.title
)
def test_functions_on_lines_leave_their_input_alone(step):
    data, dim = data_for(step)
    proc = nl.edp(dim, **step.example).PROC(dim)
    if (
        step.title == "phase"
    ):  # it works in place on what the transform has just made, but not on a stored spectrum
        proc.acqus.update({"DOMAIN": "frequency", "TD": 64})
    lines = data.SER.reshape(-1, data.SER.shape[-1])[:2] if dim == 1 else data.SER.real.T
    assert not lines.flags.writeable
    for function in step.functions(proc):
        assert len(function(lines)) == len(lines)


@pytest.mark.parametrize("name", [name for name, command in COMMANDS.items() if command.switch_off])
def test_off_takes_a_command_back(name):
    step = next(step for step in STEPS if step.__module__ == COMMANDS[name].body.__module__)
    data, _ = data_for(step)
    off, command = data.MAT, getattr(nl, name)
    command(*{"strip": (3, 40), "wdwf2": ("em",), "sol": (4,), "rmbaseline": (10,), "refshift": (0.2,)}.get(name, ()),
            **{"wavewat": {"M": 3}, "hsvdfilter": {"k": 3}, "rmwater": {"k": 5}}.get(name, {}))  # fmt: skip
    assert not np.array_equal(data.MAT, off)
    command("off")
    nl.history("run.py")
    exec(Path("run.py").read_text("utf-8"), {})
    assert_array_equal(afresh(data), off)
    assert_array_equal(nl.NMRDAT().MAT, off)


def test_proc_has_the_fields_of_the_steps_in_their_order():
    names = list(Proc.fields)
    assert names == [name for step in STEPS for name in step.fields]
    order = [
        "COMBINE",
        "INC",
        "RMWATER",
        "LPB",
        "SMO",
        "CADZOW",
        "LP",
        "WDWF",
        "ZF",
        "PH0",
        "ABS",
        "DENOISE",
        "GRID",
    ]
    assert sorted(order, key=names.index) == order


def test_the_pipeline_names_no_step():
    frame = {"INC", "TDeff", "ZF", "REVERT", "PHASE", "PH0", "PH1", "STRIP", "SF"}  # they fix the axes
    for path in (ROOT / "nmrlab/pipeline").glob("*.py"):
        named = set(re.findall(r'(?:proc\S*\.|")(\w+)', path.read_text(encoding="utf-8")))
        assert not named & (set(Proc.fields) - frame), path.name


def test_the_manual_shows_a_real_step_in_full():
    source = (ROOT / "nmrlab/steps/smoothing.py").read_text(encoding="utf-8")
    assert source in (ROOT / "docs/development.md").read_text(encoding="utf-8")
