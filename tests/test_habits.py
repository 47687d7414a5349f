"""Lines typed from MATLAB or TopSpin habit work, or get one line with the spelling that does."""

import builtins
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from matplotlib import pyplot
from traitlets.config import Config

import nmrlab as nl
from nmrlab.console.extension import install
from nmrlab.console.syntax import console_names, translate

FID, _ = nl.makespc([100, -200], 1000, 128, 0.05, 0.01, seed=0)
SER = FID[:32, None] * FID
LINES = "[line.get_ydata().tolist() for line in pyplot.gca().lines]"

# The line, and what is true afterwards. x is 10, 20, 30, 40 and M is [[1, 2, 3], [4, 5, 6]]. The current data
# set d is 1D, and NMRDAT(1, 1) is 2D. `out` is what was printed.
WORKS = [
    ("% just a comment", "not out"),
    ("%% a section", "not out"),
    ("%----- is it?", "not out"),
    ("y = 3; % don't (ever", "y == 3"),
    ("y = 3 % the number of scans", "y == 3"),
    ("y = 7 % 4 % the remainder", "y == 3"),
    ("y = '5 % 2' % is it text?", "y == '5 % 2'"),
    ("% first\nfor k in (1, 2): % each one\n    y = k; % keep it\n% last", "y == 2"),
    ("xfb % process", "d.MAT is not None"),
    ("xfb; % process it", "d.MAT is not None"),
    ("NMRDAT(1,2).PROC(1).LB = 2; xfb", "d.PROC(1).LB == 2 and d.status == 'processed'"),
    ("y = size(M)", "y == (2, 3)"),
    ("y = size(M, 2), size(NMRDAT, 2)", "y == (3, 2)"),
    ("y = length(M), numel(M), length([])", "y == (3, 6, 0)"),
    ("y = real(1j * x) + imag(1j * x)", "(y == x).all()"),
    ("y = zeros(2, 3) + ones(size(M)) * pi", "y.shape == (2, 3) and y[0, 0] == np.pi"),
    ("y = zeros(3)", "y.shape == (3, 3)"),
    ("disp('hello')", "out == 'hello\\n'"),
    ("whos", "'ndarray' in out and 'zeros' not in out"),
    ("clc", "'[2J' in out"),
    ("figure", "len(pyplot.get_fignums()) == 1"),
    ("plot(x); plot(real(2 * x))", f"{LINES} == [[20, 40, 60, 80]]"),
    ("plot(x); hold on; plot(x, 2 * x, 'r', 'LineWidth', 2)", f"len({LINES}) == 2"),
    ("hold on\nplot(x)\nhold off\nplot(zeros(1, 2))", f"{LINES} == [[0, 0]]"),
    ("subplot(2, 1, 2); plot(x); xlim([3, 0]); title('a'); grid on", "pyplot.xlim() == (3, 0)"),
    ("figure; figure(5); close all", "not pyplot.get_fignums()"),
    ("run job.m", "d.PROC(1).LB == 6"),
    ("run('job.m');", "d.PROC(1).LB == 6"),
    ("%run job.m", "d.PROC(1).LB == 6"),
    ("run job.py", "y == 'python'"),
    ("efp", "d.PROC(1).WDWF == 'em' and d.status == 'processed'"),
    ("ft", "d.status == 'processed' and 'ft: xfb()' in out"),
    ("qsin; ft", "d.PROC(1).WDWF == 'qsine'"),
    ("mc", "(d.MAT.real >= 0).all()"),
    ("mc\nefp", "d.PROC(1).PHASE == 'phase'"),
    ("lb 0.5", "d.PROC(1).LB == 0.5"),
    ("lb -2 % for gm", "d.PROC(1).LB == -2"),
    ("lb = 1\nLB 3", "d.PROC(1).LB == 3"),
    ("lb 4; lb", "'PROC(1).LB = 4 Hz' in out"),
    ("si 64k", "d.PROC(1).ZF == 65536"),
    ("phc0 12.5", "d.PROC(1).PH0 == 12.5"),
    ("ssb 3", "d.PROC(1).SSB == 60"),
    ("wdw no", "d.PROC(1).WDWF == 'none'"),
    ("sr 12; sr", "abs(d.PROC(1).SF - d.ACQUS(1).BF1 - 12e-6) < 1e-9 and '12.00 Hz' in out"),
    ("help efp", "'xfb()' in out"),
    ("help si", "'ZF' in out"),
    ("help lb", "'PROC.LB' in out"),
    ("td", "'ACQUS(1).TD = 256' in out"),
    ("NMRPAR.CURSET = (1, 1)\n1 si 1k", "NMRDAT(1, 1).PROC(2).ZF == 1024"),
    ("NMRPAR.CURSET = (1, 1); xfb; abs1", "[p.ABS for p in NMRDAT(1, 1).PROC] == ['none', 'flatt']"),
    ("efp; pp", "len(d.PEAK) >= 2"),
]
# The line, and what is true once the spelling in its hint has been typed instead.
RESPELT = [
    ("PROC(1).LB = 2", "d.PROC(1).LB == 2"),
    ("y = ACQUS(1).SW_h + SER.size", "y == 1128"),
    ("y = NMRDAT(1,1).MAT(20,:)", "(y == NMRDAT(1, 1).MAT[19]).all()"),
    ("y = NMRDAT(1,1).SER(:,2);", "(y == NMRDAT(1, 1).SER[1]).all()"),
    ("NMRDAT(1,1).MAT(:,1:2) = 0;", "(~NMRDAT(1, 1).MAT.any(axis=0)).sum() == 2"),
    ("y = NMRPAR.CURSET(2)", "y == 2"),
    ("NMRPAR.CURSET = [1 1];", "NMRPAR.CURSET == (1, 1)"),
    ("NMRDAT(1,2).PROC(1).SOL = [16 8 0]", "d.PROC(1).SOL == (16, 8, 'gauss')"),
    ("y = NMRDAT(1,1).ACQUS.TD", "y == 256"),
    ("y = x(0)", "y == 10"),
    ("y = NMRDAT.ACQUS(1).TD", "y == 256"),
    ("y = real(x)(2)", "y == 20"),
    ("y = x(2)", "y == 20"),
    ("y = x(end)", "y == 40"),
    ("y = x(2:end-1)", "list(y) == [20, 30]"),
    ("y = x(1:2:end)", "list(y) == [10, 30]"),
    ("y = x(end:-1:1)", "list(y) == [40, 30, 20, 10]"),
    ("y = x(3:-1:2)", "list(y) == [30, 20]"),
    ("y = x(x > 25)", "list(y) == [30, 40]"),
    ("y = x([1 3])", "list(y) == [10, 30]"),
    ("y = M(2,1)", "y == 4"),
    ("y = M(:)", "list(y) == [1, 4, 2, 5, 3, 6]"),
    ("x(1) = 5", "x[0] == 5"),
    ("plot(real(x(1:2)))", f"{LINES} == [[10, 20]]"),
    ("y = 1:4", "list(y) == [1, 2, 3, 4]"),
    ("y = 0:0.25:1", "list(y) == [0, 0.25, 0.5, 0.75, 1]"),
    ("y = [1 2 3]", "list(2 * y) == [2, 4, 6]"),
    ("y = [1 -2; 3 4]", "y.tolist() == [[1, -2], [3, 4]]"),
    ("y = [x 50]", "list(y) == [10, 20, 30, 40, 50]"),
    ("y = ['data/' num2str(10)]", "y == 'data/10'"),
    ("y = M'", "y.shape == (3, 2)"),
    ("y = x.^2 .* x ./ 10", "y[0] == 100"),
    ("y = x^2", "y[1] == 400"),
    ("y = 2i", "y == 2j"),
    ("y = x(1) ~= 3 && true", "y is True"),
    ("y = true", "y is True"),
    ("y = sqrt(16)", "y == 4"),
    ("y = mean(M)", "list(y) == [2.5, 3.5, 4.5]"),
    ("y = linspace(0, 1, 3)", "list(y) == [0, 0.5, 1]"),
    ("y = sprintf('%d scans', 8)", "y == '8 scans'"),
    ("[y, n] = size(M(:,1:2))", "(y, n) == (2, 2)"),
    ("for k = 1:3, y = k; end", "y == 3"),
    ("if x(1) == 10, y = 1; end", "y == 1"),
    ("plot(x), hold on, plot(x)", f"len({LINES}) == 2"),
    ("close all, figure", "len(pyplot.get_fignums()) == 1"),
]
# The line, and a part of the one line that it gets.
HINTED = [
    ("re examples/t1", "`nmrlab examples` writes"),
    ("for k = 1:3", "for k in range(1, 4):"),
    ("for k=10:-2:1", "for k in range(10, 0, -2):"),
    ("y = 1\nfor k = 1:3\n  xfb\nend", "line 2: Indent"),
    ("while k ~= 3", "while k != 3:"),
    ("function y = f(x)", "def f(x):"),
    ("end", "indentation"),
    ("y = 3 % scans", "start it with #"),
    ("%comment", "% and a space"),
    ("clear all", "clear alone"),
    ("global NMRDAT NMRPAR", "defined already"),
    ("format long", "%precision"),
    ("doc xfb", "help NAME"),
    ("tic", "%time"),
    ("contour(M)", "uicont"),
    ("set(gca, 'xdir', 'reverse')", "xlim(10, 0)"),
    ("print -dpng a.png", "export x.png"),
    ("title my spectrum", "title(...)"),
    ("max(max(M))", "np.max(x)"),
    ("plot(d)", "uicont"),
    ("plot(x, M)", "same first dimension"),
    ("size(d.MAT)", "after xfb"),
    ("y = 2^10", "2**10"),
    ("y = [1 -2]", "comma"),
    ("xbf", "Did you mean xfb?"),
    ("XFB", "Did you mean xfb?"),
    ("wavwat(2)", "Did you mean wavewat?"),
    ("raed data/1", "Did you mean read?"),
    ("nmrdat(1,1)", "Did you mean NMRDAT?"),
    ("NMRDAT(1,2).PROC.LB = 7", "PROC(1).LB"),
    ("[y, k] = max(x)", "np.argmax(x)"),
    ("round(x)", "np.round(x)"),
    ("y.a = 1", "use a dict"),
    ("job", "run job.m"),
    ("re 2", "whole path"),
    ("frobnicate it", "help lists"),
    ("apk0", "apk finds"),
    ("rpar PROTON all", "xfall(recipe="),
    ("abs", "absc"),
    ("abs n", "absc"),
    (".ph", "uiphase"),
    ("xf2", 'INC="series"'),
    ("rser 1", "extract"),
    ("zg", "re reads"),
    ("ns 16", "fixed by the measurement"),
    ("lb 0,5", "takes a number"),
    ("2 si 1k", "no axis F2"),
    ("efp 1 2", "no such arguments"),
    (r"re \\server\share\1", r"\\server\share\1"),
    ("re C:\\data\\1\\", str(Path("C:\\data\\1\\"))),
]


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    config = Config({"HistoryManager": {"enabled": False}, "InteractiveShell": {"colors": "nocolor"}})
    main, names = sys.modules["__main__"], dict(vars(builtins))
    shell = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path_factory.mktemp("ipython")))
    shell.enable_gui = lambda gui=None: None
    with warnings.catch_warnings():
        install(shell)
    yield shell
    pyplot.uninstall_repl_displayhook()
    InteractiveShell.clear_instance()
    sys.modules["__main__"] = main
    for name in vars(builtins).keys() - names.keys():
        delattr(builtins, name)


@pytest.fixture
def typed(shell, capsys):
    """Runs a cell and returns what it printed."""
    plane = nl.NMRDAT.add(nl.DataSet.from_fid(SER, (1000, 1000), (100, 100)))
    plane.MAT = np.arange(1.0, 1 + 32 * 256).reshape(32, 256)
    data = nl.NMRDAT.add(nl.DataSet.from_fid(FID, 1000, 100))
    for name in ("y", "k", "lb"):
        shell.user_ns.pop(name, None)
    shell.push({"x": np.array([10.0, 20, 30, 40]), "M": np.arange(1, 7).reshape(2, 3), "d": data})
    Path("job.m").write_text("NMRDAT(1,2).PROC(1).LB = 3;")
    Path("job.py").write_text("y = 'python'")

    def run(cell):
        shell.run_cell(cell)
        return "".join(capsys.readouterr())

    yield run
    pyplot.close("all")


def holds(shell, condition, out):
    return not re.search("Error|Traceback", out) and eval(
        condition, shell.user_ns | {"out": out, "pyplot": pyplot}
    )


@pytest.mark.parametrize(("line", "condition"), WORKS)
def test_habit_works(shell, typed, line, condition):
    out = typed(line)
    assert holds(shell, condition, out), out


@pytest.mark.parametrize(("line", "condition"), RESPELT)
def test_hint_gives_a_spelling_that_works(shell, typed, line, condition):
    message = typed(line)
    assert (python := re.fullmatch(r"Error: .*?[Ww]rite: (.*)\n", message)), message
    assert holds(shell, condition, typed(python[1])), message


@pytest.mark.parametrize(("line", "remedy"), HINTED)
def test_habit_gets_one_line(typed, line, remedy):
    (message,) = [row for row in typed(line).splitlines() if not row.startswith("Out[")]
    assert message.startswith(("Error: ", "Note: "))
    assert remedy in message


@pytest.mark.parametrize(
    "cell",
    [
        "undefined_thing",
        "print(1 2)",
        "for k in range(3)\n    pass",
        "y = [1, 2",
        "def f():\n    return x(1)\nf()",
        "int('a')",
        "eval('1:3')",
    ],
)
def test_other_errors_are_pythons(typed, cell):
    assert re.search(r"^(Name|Syntax|_IncompleteInput|Type|Value)Error", typed(cell), re.MULTILINE)


@pytest.mark.parametrize(
    "source",
    [
        "y = n % 2",
        "y = n % m;  z = 1",
        "y = '%d; xfb' % n",
        "y = text % (')',\n    2)",
        "y = (n\n    % m)",
        "y = n \\\n    % m",
        "y = text % '''a\n% b\nefp\n'''",
        "if n % 2:\n    pass\nelif n % 3: y = n % 4",
        "match -n % 2:\n    case 0: pass",
        "y = 1  # a; xfb % b c",
        "ft = 2\nft",
        "lb = 2\nlb -1",
        "si %= 2",
        "from mine import *\nft",
        "try:\n    ft\nexcept NameError:\n    pass",
        "close = 1\nclose",
        "re .\\\ncompile",
        "re \\\n('a')",
        "size",
    ],
)
def test_valid_python_keeps_its_meaning(shell, source):
    assert shell.transform_cell(source) == source + "\n"


def test_magics_and_the_users_names_are_kept(shell, typed):
    assert "Wall time" in typed("%time y = 7 % 4")
    typed("%%writefile kept.m\n% text\nrun job.m")
    assert Path("kept.m").read_text() == "% text\nrun job.m\n"
    assert translate(["ft\n", "figure\n"], console_names() | {"ft": 1, "figure": 2}) == ["ft\n", "figure\n"]
    assert not {"plot", "size", "close", "pi"} & set(nl.__all__)


def test_enter_runs_a_path_that_ends_in_a_backslash(shell):
    assert shell.check_complete("re C:\\data\\1\\")[0] == "complete"
    assert shell.check_complete("y = 1 + \\")[0] == "incomplete"


def test_plot_leaves_the_spectrum_window_alone(typed):
    window = nl.uicont(nl.xfb()).figure
    pyplot.figure(FigureClass=lambda **_: window)
    typed("plot(x)")
    assert pyplot.gcf() is not window
