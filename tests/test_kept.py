"""Kept stages save work and change nothing else."""

import gc
import random
import signal
import threading
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import experiment, thin_out

import nmrlab as nl
from nmrlab.commands.current import KEPT, workers
from nmrlab.dsp.hankel import prediction
from nmrlab.dsp.transform import nus
from nmrlab.errors import collecting_warnings, warn
from nmrlab.model.storage import on_disk
from nmrlab.pipeline.keys import digest
from nmrlab.steps import autophase, denoise


def plane(mode="states", delay=0.0, name="plane"):
    data = nl.re(experiment(name, [mode], td=(256, 32), delay=delay)[0])
    data.SER = data.SER + 3e3 * np.random.default_rng(0).normal(size=data.SER.shape)
    return data


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)

    def counting(*args, **kwargs):
        calls.append(1)
        return function(*args, **kwargs)

    counting.__module__, counting.__qualname__ = module.__name__, name  # so that its key is its name
    monkeypatch.setattr(module, name, counting)
    return calls


def random_line(choose, dims):
    dim = choose(dims)
    return choose(
        [
            "xfb()",
            "undo()",
            "undo(2)",
            "redo()",
            f"phasend({choose([3, -3, 90])}, {choose([0, 20])}, dim={dim})",
            f"lpsvd2(poles={choose([2, 3])}, dim={dim})",
            f"lpsvd2(mirror={choose(['zero', 'none'])!r}, dim={dim})",
            f"lpsvd2('off', dim={dim})",
            f"cadzow2({choose([1, 2, 0])}, dim={dim})",
            f"lpb({choose([0, 1, 2])}, dim={dim})",
            f"wavewat(M={choose([3, 4])}, centre={choose(['carrier', 5.0])!r})",
            f"rmwater({choose(['4.5, 4.9, 4', '6, 7.5, 4', repr('off')])})",
            f"wdwf2({choose(['em', 'qsine', 'none'])!r}, LB={choose([1, 30])}, dim={dim})",
            f"edp({dim}, {choose(['ZF=64', 'ZF=0', 'TDeff=24', 'TDeff=0', 'REVERT=1', 'REVERT=0', 'FCOR=1'])})",
            f"edp({dim}, {choose(['SCALE=2', 'SCALE=1', 'PHASE=1', 'PHASE=0', 'PHASE=' + repr('magnitude')])})",
            f"strip({choose(['5, 60', '9, 64', '0, 0'])}, dim={dim})",
            f"baseline2({choose(['polynomial', 'offset', 'off'])!r}, dim={dim})",
            f"denoise({choose(['thr=3', 'thr=4', repr('off')])})",
            f"reference({choose([7.2, 7.5])}, at=7.2, width=0)",
            f"bend({choose(['0.5', '2', repr('off')])}, dim={dim})",
            f"floor({choose(['1e4', '1e5', repr('off')])}, dim={dim})",
            f"d.ACQUS({dim}).SW_h *= 1.01",
            "d.SER = d.SER * 1.5",
            "xyztranspose()",
            f"NMRPAR.PRECISION = {choose(['single', 'double'])!r}",
            f"NMRPAR.USE_RAM = {choose([0.3, 1000])}",
        ]
    )


@pytest.mark.parametrize(
    ("seed", "mode", "delay"),
    [
        (0, "states", 0),
        (1, "echo-antiecho", 12.3),
        (2, "tppi", 0),
        (3, "qf", 0),
        (4, "nus", 0),
        (5, "1d", 12.3),
    ],
)
def test_random_sittings_do_not_depend_on_what_was_kept(seed, mode, delay):
    @nl.step("fid")
    def bend(x, t, rate: float = 1.0):
        return x * np.exp(-rate * t)

    @nl.step("spectrum")
    def floor(x, level: float = 0.0):
        return np.where(abs(x) > level, x, 0)

    def sitting(forget):
        nl.clear()
        nl.NMRPAR.update({"PRECISION": "single", "USE_RAM": 1000})
        data = nl.re("data")
        data.SER = data.SER + 3e3 * np.random.default_rng(0).normal(size=data.SER.shape)
        names, choose = vars(nl) | {"d": data, "bend": bend, "floor": floor}, random.Random(seed).choice
        for _ in range(60):
            line = random_line(choose, range(1, data.ndim + 1))
            if forget:
                KEPT.clear()
            with collecting_warnings() as said:
                try:
                    exec(line, names)
                except nl.NMRLabError as error:
                    said.append(str(error))
            yield line, said, data.MAT is not None and (data.MAT.tobytes(), data.spectrum.axes)

    made = experiment("data", {"nus": ["states"], "1d": []}.get(mode, [mode]), td=(256, 32), delay=delay)
    if mode == "nus":
        thin_out(*made, [[0], [1], [3], [4], [9], [14]])
    with_kept, without = list(sitting(False)), list(sitting(True))
    assert len({result for _, _, result in with_kept}) > 15
    for one, other in zip(with_kept, without, strict=True):
        assert one[:2] == other[:2]
        assert one[2] == other[2], one[0]


def test_only_what_follows_a_change_runs_again(monkeypatch):
    predictions, shrinkings = (
        counted(monkeypatch, prediction, "lpsvd2"),
        counted(monkeypatch, denoise, "shrink"),
    )
    data = plane()
    nl.lpsvd2(dim=2)
    once = len(predictions)
    nl.phasend(3, 5, dim=2)
    nl.wdwf2("em", LB=5, dim=2)
    nl.xfb(nl.edp(2, ZF=256))
    nl.strip(20, 200, dim=2)
    nl.absc()
    denoised = nl.denoise().MAT
    nl.reference(7.3, at=7.2)
    nl.xyztranspose()
    nl.xfb()
    assert (len(predictions), len(shrinkings)) == (once, 1)
    assert nl.undo(3).MAT is denoised
    nl.denoise(thr=4)
    assert (len(predictions), len(shrinkings)) == (once, 2)
    nl.phasend(3, dim=1)
    assert len(predictions) == 2 * once
    assert data.status == "processed"


def test_nus_and_the_search_for_phases_are_not_repeated(monkeypatch):
    fills, searches = (
        counted(monkeypatch, nus, "fill_complex"),
        counted(monkeypatch, autophase, "find_phases"),
    )
    nl.re(thin_out(*experiment("nus", ["states"]), [[0], [1], [3], [4], [9], [14], [20], [27]]))
    with collecting_warnings():
        nl.xfb(nl.edp(1, AUTOPHASE=True))
        before = len(fills), len(searches)
        nl.wdwf2("em", LB=5, dim=2)
        nl.denoise()
    assert min(before) > 0
    assert (len(fills), len(searches)) == before


def test_a_kept_stage_gives_its_warning_again():
    @nl.step("fid")
    def doubt(x):
        warn("careful")
        return x

    plane()
    for command in (doubt, nl.xfb, nl.absc):
        with collecting_warnings() as said:
            command()
        assert said.count("careful") == 1


@pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")
def test_what_is_kept_stays_within_the_budget_and_costly_results_move_to_disk(monkeypatch):
    predictions = counted(monkeypatch, prediction, "lpsvd2")
    data = plane()
    first = weakref.ref(nl.lpsvd2(dim=2).MAT)
    expected, once = data.MAT.copy(), len(predictions)
    nl.NMRPAR.USE_RAM = 10 * data.MAT.nbytes / 2**20
    made = [weakref.ref(nl.phasend(1, dim=2).MAT) for _ in range(8)]
    assert first() is None
    assert sum(array() is not None and not on_disk(array()) for array in made) <= 2
    assert_array_equal(nl.undo(8).MAT, expected)
    assert on_disk(data.MAT)
    assert len(predictions) == once


@pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")
def test_without_room_nothing_is_kept_and_the_result_is_the_same(monkeypatch):
    data = nl.re(thin_out(*experiment("nus", ["states"]), [[0], [1], [3], [4], [9], [14], [20], [27]]))
    nl.edp(1, LPB=1, STRIP=(100, 163), ABS="polynomial", DENOISE="on")
    expected = nl.lpsvd2(dim=2).MAT
    KEPT.clear()
    monkeypatch.setattr(KEPT, "_allowed", lambda disk: 0)
    assert_allclose(nl.xfb().MAT, expected, rtol=0, atol=1e-6 * expected.max())
    assert nl.xfb().MAT is not nl.undo().MAT
    assert data.status == "processed"


def test_kept_results_give_way_to_new_arrays(cube):
    nl.NMRPAR.USE_RAM = 4 * 32 + 20  # a quarter holds one spectrum, and the half that arrays may fill two
    nl.tf()
    for _ in range(3):
        assert not on_disk(nl.phasend(5).MAT)


def test_kept_results_go_with_their_data_set():
    data = plane()
    earlier = weakref.ref(nl.xfb().MAT)
    nl.phasend(5)
    assert earlier() is not None
    nl.NMRDAT.remove(data)
    del data
    gc.collect()
    assert earlier() is None


def test_keys_follow_values_and_not_objects():
    def scaling(factors):
        return lambda x: x * factors

    assert digest(scaling(np.ones(3))) == digest(scaling(np.ones(3)))
    assert digest(scaling(np.ones(3))) != digest(scaling(np.ones(3, np.float32)))
    assert digest(lambda x: x + 1) != digest(lambda x: x + 2)
    lock = threading.Lock()
    assert digest(scaling(lock)) != digest(scaling(lock))


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs a signal to one thread")
def test_ctrl_c_does_not_wait_for_a_running_block():
    ended, release = threading.Event(), threading.Event()

    def work(block):
        if block == 0:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            release.wait(30)
            ended.set()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores the signal
    try:
        with pytest.raises(KeyboardInterrupt), workers() as pool:
            pool.run(work, range(4), "")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not ended.is_set()
    release.set()
