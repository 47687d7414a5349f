"""Killed saves and crashed consoles."""

import errno
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import windows_rules
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.console.recovery import Recovery
from nmrlab.io import temporaries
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
left = set()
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
    left |= {name for name in os.listdir() if name.endswith(".tmp")}
assert len(left) > 20  # so many kills came in the middle of a save
nl.save("work.h5")
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_200_kills_during_save_lose_nothing():
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", KILLS], check=True, timeout=300)
    assert os.listdir() == ["work.h5"]


# Stops in the middle of its argument until it is told to go on or to die.
PAUSED = """
import os, sys
import numpy as np
import nmrlab as nl
from nmrlab.console.recovery import Recovery

def pause(descriptor):
    os.fsync = lambda descriptor: None
    print(flush=True)
    if input() == "die":
        os._exit(9)

nl.tf(nl.NMRDAT.add(nl.DataSet.from_fid(np.ones((4, 4, 8), complex), 1000, 100)))
os.fsync = pause
exec(sys.argv[1])
"""


@contextmanager
def paused(line):
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", PAUSED, line], **pipes) as process:
        assert process.stdout.readline()
        windows_rules.processes[:] = [process.pid]
        yield process
    windows_rules.processes.clear()


def save_other():
    """Returns what else is in the folder."""
    nl.save("other.h5", nl.DataSet.from_fid(np.ones(8), 1000, 100))
    return set(os.listdir()) - {"other.h5"}


def make_old():
    for name in os.listdir():
        os.utime(name, (time.time() - 2 * temporaries.IDLE_SECONDS,) * 2)


@pytest.mark.parametrize("rules", [None, "windows"])
@pytest.mark.parametrize(
    ("line", "fate", "result"),
    [("nl.save('a.h5')", b"go on", {"a.h5"}), ("nl.export('a%02d.ft3')", b"die", set())],
)
def test_temporary_files_last_as_long_as_their_writer(line, fate, result, rules, request):
    if rules:
        request.getfixturevalue(rules)
    mine = {".a.h5.0123abcd.tmp", "a.h5.tmp", f".a.h5.{'0' * 16}-0123abcd.tmp", f".nmrlab-{'1' * 16}.lock"}
    for name in mine:
        Path(name).write_text("a user's")
    with paused(line) as writer:
        make_old()
        assert (in_use := set(os.listdir())) > mine
        assert save_other() == in_use
        writer.communicate(fate)
    assert save_other() == mine | result


@pytest.mark.parametrize("doubt", ["another machine", "no locks"])
def test_where_a_lock_cannot_tell_the_files_get_a_day(doubt, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    if doubt == "no locks":
        monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    else:
        monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
    with paused("nl.save('a.h5')") as writer:
        writer.communicate(b"die")
    assert len(save_other()) == 2
    make_old()
    assert not save_other()


def test_a_console_killed_during_its_first_copy_leaves_nothing():
    with paused("Recovery().close()") as writer:
        assert not recovery.abandoned() and list(recovery.recovery_root().glob("*/*.tmp"))
        writer.communicate(b"die")
    assert not recovery.abandoned() and not list(recovery.recovery_root().iterdir())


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
        crashing.kill()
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
