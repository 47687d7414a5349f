"""Command syntax, the IPython console and the shell command."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.console.completion import complete
from nmrlab.console.syntax import console_names, translate
from nmrlab.simulation.protein import simulate_hsqc
from nmrlab.ui.toolkit import progress

STARTUP = Path(__file__).parents[1] / "startup.py"


def translated(source, **names):
    return "".join(translate((source + "\n").splitlines(keepends=True), console_names() | names)).rstrip("\n")


def run(*arguments, typed=""):
    return subprocess.run(
        [sys.executable, "-m", *map(str, arguments)], input=typed, text=True, capture_output=True, timeout=120
    )


@pytest.mark.parametrize(
    ("typed", "python"),
    [
        ("xfb", "xfb()"),
        ("xfb;", "xfb();"),
        ("xfb  # now", "xfb()# now"),
        ("re data/10", "re('data/10')"),
        ("re 010", "re('010')"),
        ("re /data/nmr", "re('/data/nmr')"),
        ("re ../a-b/1 2 3", "re('../a-b/1', 2, 3)"),
        ("re .", "re('.')"),
        ("re ./data", "re('./data')"),
        ("re ~/x", "re('~/x')"),
        ("re pH=7/1", "re('pH=7/1')"),
        ("re run#2/1", "re('run#2/1')"),
        ("re 'my data/1' # quoted", "re('my data/1')# quoted"),
        (r"re C:\data\new\1", r"re('C:\\data\\new\\1')"),
        ("re data/1; xfb", "re('data/1'); xfb()"),
        ("load a.h5 replace=True", "load('a.h5', replace=True)"),
        ("save a.h5 data=NMRDAT(1,2)", "save('a.h5', data=NMRDAT(1,2))"),
        ("edp 2 WDWF=em LB=-1.5 STRIP=(1, 9)", "edp(2, WDWF='em', LB=-1.5, STRIP=(1, 9))"),
        ("phasend -10 -5", "phasend(-10, -5)"),
        ("help xfb", "help('xfb')"),
        ("help np.sum", "help(np.sum)"),
        ("for i in (1, 2):\n    undo\n    re a/b\nsnd", "for i in (1, 2):\n    undo()\n    re('a/b')\nsnd()"),
    ],
)
def test_command_syntax(typed, python):
    assert translated(typed) == python


@pytest.mark.parametrize(
    "source",
    [
        "import re",
        "import re\nre",
        "re = 3",
        "re =3",
        "re , x = 1, 2",
        "re : int = 3",
        "re .compile('a')",
        "xfb ()",
        "save (\n'a.h5')",
        "xfb is tf",
        "xfb if (a\n) else tf",
        "xfb == tf",
        "phase = 3\nphase -1",
        "def f(phase):\n    phase\n    phase /2",
        "x = [\nxfb\n]",
        "text = '''\nre data/10\nxfb\n'''",
        "y = 1 + \\\n  phase",
    ],
)
def test_python_is_left_alone(source):
    assert translated(source) == source


def test_a_name_that_the_user_took_is_left_alone():
    for source in ("phase", "phase -1", "phase /2", "re"):
        assert translated(source, phase=3.0, re=re) == source


def test_star_import_keeps_regular_expressions_working():
    names = {}
    exec("import re\nfrom nmrlab import *\nfound = re.findall('A', 'banana', re.I)", names)
    assert names["found"] == ["a"] * 3


def test_completion():
    experiment("data/10")
    assert complete("re da") == ("da", ["data/"])
    assert complete("re data/1") == ("data/1", ["data/10/"])
    assert complete("NMRDAT(1,1).PROC(2).SS") == ("SS", ["SSB"])
    assert complete("NMRDAT(1,1).AC") == ("AC", ["ACQUS"])
    assert complete("edp(2, LB=1, wd") == ("wd", ["WDWF="])
    assert complete("x = np.su") == ("", [])


@pytest.mark.parametrize(
    ("start", "first_line"),
    [(["nmrlab"], ""), (["IPython", "-i", STARTUP], ""), (["IPython"], "%load_ext nmrlab\n")],
    ids=["nmrlab", "startup.py", "load_ext"],
)
def test_a_sitting(start, first_line):
    experiment("data/10", ["states"], procs={"ME_mod": 2})
    lines = [
        "re missing", "re data/10", "xfb", "import re", "print(re.sub('a', 'o', 'banana'))", "re data/10",
        "re('data/10')", "xfb", "help xfb", "help('LB')", "NMRDAT(1,1).PROC(1).SBB = 1", "snd", "history",
        "print([c.text for c in get_ipython().Completer._complete(cursor_line=0, cursor_pos=5, full_text='re da')"
        "['nmrlab']['completions']])", "save work.h5",
    ]  # fmt: skip
    result = run(*start, typed=first_line + "\n".join(lines) + "\n")
    assert "Traceback" not in result.stdout + result.stderr
    for expected in ("bonono", "xfb(data=None)", "PROC.LB (Hz)", "re(path=", "['data/']"):
        assert expected in result.stdout
    assert result.stdout.count("nuclei") == 1
    assert result.stderr.count("Warning: data/10: Not applied") == 3
    assert "Error: There is no" in result.stderr
    assert "Did you mean SSB?" in result.stderr
    assert (
        "RESULT (128, 512)"
        in run("nmrlab", "work.h5", typed="print('RESULT', NMRDAT(1,3).MAT.shape)\n").stdout
    )


def test_process_goes_on_after_a_bad_experiment():
    experiment("one")
    experiment("two", ["states"])
    result = run("nmrlab", "process", "one", "missing", "two", "-o", "out.h5", "--plot", "out.png")
    assert result.returncode == 1
    assert result.stderr.startswith("Error: There is no")
    one, two = nl.load("out.h5")
    assert_line_at(one)
    assert_line_at(two)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_run():
    experiment()
    Path("job.py").write_text("import re, sys\nre exp\nxfb\nsave(sys.argv[1])\nundo 9\n")
    result = run("nmrlab", "run", "job.py", "out.h5")
    assert result.returncode == 1
    assert result.stderr.startswith("Error: job.py, line 5: Nothing to undo")
    assert_line_at(nl.load("out.h5")[0])


def test_demo_shows_its_true_peaks():
    assert run("nmrlab", "demo").returncode == 0
    assert Path("nmrlab-demo/hsqc.png").stat().st_size > 20_000
    data = nl.load("nmrlab-demo/hsqc.h5")[0]
    shifts = simulate_hsqc().shifts
    columns, rows = (np.abs(data.ppm(dim)[:, None] - shifts[:, dim - 1]).argmin(axis=0) for dim in (1, 2))
    assert data.MAT[rows, columns].min() > 0.1 * data.MAT.max()
    assert data.MAT.min() > -0.05 * data.MAT.max()


def test_demo_does_not_overwrite_real_data():
    experiment("nmrlab-demo/hsqc/1")
    assert "not the demo's" in run("nmrlab", "demo").stderr


def test_start_up_imports_nothing_heavy():
    code = "import sys, nmrlab.console.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], text=True, capture_output=True).stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "matplotlib", "IPython", "h5py", "tqdm"} & set(loaded)


def test_progress_bar_on_long_work(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    nl.re(experiment(modes=["states"], td=(4096, 64))[0])
    nl.xfb()
    assert "dimension 2" in capsys.readouterr().err
    nl.NMRPAR.WB_ON = False
    nl.xfb()
    assert not capsys.readouterr().err


@pytest.mark.parametrize("word", ["false", "no", "off"])
def test_an_option_given_as_a_word_means_what_it_says(word):
    fid, _ = nl.makespc([100, -200], 1000, 256, 0.05, 0.05, seed=0)
    data = nl.NMRDAT.add(nl.DataSet.from_fid(fid, 1000, 10))
    namespace = console_names()
    exec("".join(translate([f"strip 6 9 ppm={word}\n"], namespace)), namespace)
    assert data.PROC(1).STRIP == (6, 9)
    assert np.array_equal(nl.cadzow2(fid, 2, average=word), nl.cadzow2(fid, 2, average=False))
    assert np.array_equal(nl.hsvd(fid, 2, refine=word).damping, nl.hsvd(fid, 2).damping)
    with pytest.raises(nl.ParameterError, match="ppm must be True or False"):
        nl.strip(6, 9, ppm="perhaps")


def test_a_wrong_call_or_an_interrupted_command_gives_a_message_and_other_faults_a_traceback():
    experiment("exp")
    typed = [
        "edp 1 wdwf em",
        "re my data/1",
        "re exp",
        "strip 10 6",
        "help xbf",
        "def stop(*args, **options): raise KeyboardInterrupt\n",
        "np.fft.ifft = stop",
        "xfb",
    ]
    result = run("nmrlab", "--no-recovery", typed="\n".join(typed) + "\n")
    assert "Traceback" not in result.stdout + result.stderr
    for message in ("The call is edp(dim=1", "spaces in quotes", "add ppm=True", "Interrupted."):
        assert message in result.stderr
    assert "Did you mean xfb?" in result.stdout
    result = run("nmrlab", "--no-recovery", typed="def edp(): pass\n\nedp(1)\nlen(1)\n")
    assert result.stdout.count("Traceback") == 2


def test_a_wrong_call_in_a_script_names_its_line():
    Path("script.py").write_text("snd\nclear all\n")
    result = run("nmrlab", "run", "script.py")
    assert result.returncode == 1
    assert result.stderr.startswith("Error: script.py, line 2: clear: takes 0 positional arguments")
