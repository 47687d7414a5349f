"""Killed saves and crashed consoles."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.console.recovery import Recovery
from nmrlab.io.session import recovery

# Forks a child for each kill, which saves two sessions in turn until it dies.
KILLS = """
import os, random, signal, time
import numpy as np
import nmrlab as nl

sets = [nl.DataSet.from_fid(np.full((64, 1024), value), 1000, 100, name=str(value)) for value in (1, 2)]
nl.save("work.h5", sets[0])
start = time.perf_counter()
nl.save("work.h5", sets[0])
longest = 3 * (time.perf_counter() - start)
random.seed(0)
for _ in range(200):
    ready, says_ready = os.pipe()
    if not (child := os.fork()):
        os.write(says_ready, b"1")
        while True:
            for data in reversed(sets):
                nl.save("work.h5", data)
    os.read(ready, 1)
    time.sleep(random.uniform(0, longest))
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    os.close(ready), os.close(says_ready)
    (data,) = nl.load("work.h5", replace=True)
    assert data.SER.shape == (64, 1024) and (data.SER == int(data.NAME)).all()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_200_kills_during_save_lose_nothing():
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", KILLS], check=True, timeout=300)
    assert len(list(Path().glob(".work.h5.*.tmp"))) > 20  # so many kills came in the middle of a save


def console(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-m", "nmrlab", *arguments], text=True, **pipes)


def type_in(process, *lines):
    """Returns once the console has run the lines."""
    process.stdin.write("\n".join([*lines, "print('all', 'done', flush=True)\n"]))
    process.stdin.flush()
    assert any("all done" in line for line in process.stdout)


def test_two_consoles_keep_their_own_work_through_a_crash_and_an_exit():
    experiment("one"), experiment("two", ["states"])
    with console() as crashing, console() as leaving:
        type_in(crashing, "re one", "xfb", "NMRDAT().COMMENT = 'mine'")
        while not list(recovery.recovery_root().glob("*/*.h5")):
            time.sleep(0.05)
        type_in(crashing)
        type_in(leaving, "re two", "xfb")
        assert not recovery.abandoned()  # both are alive
        crashing.send_signal(signal.SIGKILL)
        assert "nmrlab --resume" in leaving.communicate("exit\n")[0]
    with console("--resume") as resumed:
        output = resumed.communicate("save two.h5\nexit\n")[0]
    assert "Unsaved work from" in output
    assert "Unsaved work is kept" not in output
    assert_line_at(nl.load("two.h5")[0])

    nl.clear()
    last = Recovery()
    assert last.start(resume=True) == ""
    assert (nl.NMRDAT().NAME, nl.NMRDAT().COMMENT, len(nl.NMRDAT)) == ("one", "mine", 1)
    assert nl.undo(2).MAT is None
    nl.save("one.h5")
    assert last.close() == ""
    with pytest.raises(nl.NMRLabError, match="no unsaved work"):
        Recovery().start(resume=True)
    assert not list(recovery.recovery_root().iterdir())


def leave_unsaved(*names):
    nl.clear()
    for name in names:
        nl.NMRDAT.add(nl.DataSet.from_fid(np.ones(8), 1000, 100, name=name))
    return Recovery().close()


def test_a_damaged_recovery_file_is_set_aside_and_the_rest_comes_back():
    leave_unsaved("a", "b")
    nl.clear()
    next(recovery.recovery_root().glob("*/set1_exp1.h5")).write_bytes(b"damaged")
    with pytest.warns(nl.NMRLabWarning, match="It is now .*set1_exp1.h5"):
        Recovery().start(resume=True)
    assert [(slot, data.NAME) for slot, data in nl.NMRDAT.items()] == [((1, 2), "b")]


def test_only_work_that_is_both_old_and_far_back_is_deleted(monkeypatch):
    monkeypatch.setattr(recovery, "KEPT_FOLDERS", 1)
    for name in "abc":
        leave_unsaved(name)
    oldest = min(recovery.recovery_root().glob("*/*.h5"), key=os.path.getmtime)
    os.utime(oldest, (0, 0))
    assert len(recovery.abandoned()) == 2
    assert not oldest.exists()


def test_a_copy_that_cannot_be_written_is_said():
    Path("state").write_text("not a folder")
    assert "could not be kept" in leave_unsaved("a")
