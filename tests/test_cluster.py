"""A real Dask cluster on the loopback interface gives the local result."""

import os
import signal
import socket

import numpy as np
import pytest
from distributed import Client, LocalCluster
from spectrometer import experiment, thin_out

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning, ParameterError
from nmrlab.commands import current
from nmrlab.console.cli import main
from nmrlab.errors import warn
from nmrlab.pipeline import cluster


@pytest.fixture(scope="module")
def running():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with LocalCluster(**options) as local, Client(local, set_as_default=False) as client:
        yield client


@pytest.fixture
def client(running):
    running.wait_for_workers(2)
    return running


def test_tf_gives_the_local_result(cube, client):
    expected = nl.tf(cube).MAT
    nl.NMRPAR.EXECUTOR = client
    assert np.array_equal(nl.tf().MAT, expected)
    nl.load(nl.save("cube.h5"), replace=True)
    assert nl.NMRPAR.EXECUTOR is client  # it is not saved, so no file can make nmrlab connect anywhere


def test_nus_and_a_series_give_the_local_result(client):
    def spectra():
        nl.clear()
        nl.relist(["even", "nus"])
        nl.xfall()
        return [nl.NMRDAT(1, 1).MAT, nl.NMRDAT(1, 2).MAT, nl.xfb(nl.NMRDAT(1, 2)).MAT]

    experiment("even", ["states"])
    thin_out(*experiment("nus", ["states"]), [[0], [1], [3], [4], [9], [14], [20], [27]])
    expected = spectra()
    nl.NMRPAR.EXECUTOR = client
    assert all(map(np.array_equal, spectra(), expected))


def test_users_steps_run_on_the_cluster_and_their_errors_come_back(client):
    here = os.getpid()

    @nl.step("fid")
    def elsewhere(x, by: int = 1):
        return x * (int(os.getpid() != here) // by)

    @nl.step("spectrum")
    def doubled_elsewhere(x):
        return x * (2 if os.getpid() != here else 0)

    plain = nl.xfb(nl.re(experiment("plane", ["states"])[0])).MAT
    nl.NMRPAR.EXECUTOR = client
    elsewhere(dim=2)
    assert np.array_equal(doubled_elsewhere().MAT, 2 * plain)
    assert np.array_equal(nl.xfall()[0].MAT, 2 * plain)
    with pytest.raises(NMRLabError, match=r"(?s)// by\).*ZeroDivisionError"):
        elsewhere(0)


def test_an_mrs_grid_gives_the_local_result(client):
    fid, _ = nl.makespc([0, -338, -207], 2000, 512, 0.08, amplitudes=[100, 1, 0.7])
    grid = fid + 0.01 * np.random.default_rng(0).normal(size=(3, 2, 512))
    expected = nl.mrsproc(data=nl.mrsdata(grid, 2000, 128, ("x", "y"))).MAT
    nl.NMRPAR.EXECUTOR = client
    assert np.allclose(nl.mrsproc(data=nl.mrsdata(grid, 2000, 128, ("x", "y"))).MAT, expected, atol=1e-6)


def test_work_runs_elsewhere_and_its_warnings_and_errors_come_back(client):
    def refuse(item):
        raise ParameterError(f"not {item}")

    nl.NMRPAR.EXECUTOR = client
    with current.workers() as pool:
        assert os.getpid() not in pool.map(lambda _: os.getpid(), range(4), "")
        with pytest.warns(NMRLabWarning, match="careful"):
            pool.map(warn, ["careful"], "")
        with pytest.raises(ParameterError, match="not 1"):
            pool.map(refuse, [1], "")


def test_the_shell_command_takes_a_scheduler(client):
    path = experiment("plane", ["states"])[0]
    assert main(["process", str(path), "-o", "out.h5", "--scheduler", client.scheduler.address]) == 0
    cluster._connect(client.scheduler.address).close()
    nl.NMRPAR.EXECUTOR = "threads"
    assert np.array_equal(nl.load("out.h5")[0].MAT, nl.xfb(nl.re(path)).MAT)


def test_a_killed_worker_changes_nothing(cube, client, monkeypatch):
    expected = nl.tf(cube).MAT
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(bar, label, done, total):
        if label == "dimension 3" and victims:
            assert done < total
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))  # as hard, on Windows

    monkeypatch.setattr(current.ProgressBar, "__call__", kill_one)
    nl.NMRPAR.EXECUTOR = client
    assert np.array_equal(nl.tf().MAT, expected)
    assert not victims


def test_a_missing_scheduler_is_named(cube, monkeypatch):
    with pytest.raises(ParameterError, match="Dask Client"):
        nl.NMRPAR.EXECUTOR = "dask"
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound but not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        nl.NMRPAR.EXECUTOR = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(NMRLabError, match="No Dask scheduler answers"):
            nl.xfb(cube)
