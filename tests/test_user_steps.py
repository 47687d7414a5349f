"""Steps that users declare with @step."""

import subprocess
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import experiment

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning, ParameterError
from nmrlab.commands.processing.users import USER_COMMANDS
from nmrlab.console.syntax import translate
from nmrlab.steps.users.places import forget

GAIN = {"factor": 2.0}
OFFSETS = np.array([1.0, 2.0])


@pytest.fixture
def fade():
    @nl.step("fid")
    def fade(x, t, rate: float = 5.0):
        """Multiply by a decaying exponential."""
        return x * np.exp(-rate * t)

    return fade


def opened(modes=(), name="exp", **options):
    return nl.xfb(nl.re(experiment(name, modes, td=(256, 32, 16), procs={"WDW": 0}, **options)[0]))


def assert_close(result, expected):
    assert_allclose(result, expected, rtol=0, atol=1e-5 * abs(expected).max())


@pytest.mark.parametrize(
    ("modes", "dim", "options"),
    [
        ((), 1, {"delay": 12.3}),
        ((), 1, {"acqus": {"AQ_mod": 2}}),
        (["echo-antiecho"], 1, {}),
        (["tppi"], 2, {}),
        (["qf"], 2, {}),
        (["states", "states-tppi"], 3, {}),
        (["series"], 1, {}),
    ],
)
def test_a_decay_is_the_exponential_window(fade, modes, dim, options):
    data = opened(modes, **options)
    plain = nl.wdwf2("none", dim=dim).MAT
    expected = nl.wdwf2("em", LB=40, dim=dim).MAT
    nl.undo()
    fade(3, dim=dim)
    assert fade(rate=40 * np.pi, dim=dim) is data
    assert_close(data.MAT, expected)
    assert_array_equal(fade("off").MAT, plain)


@pytest.mark.parametrize("revert", [False, True])
def test_a_positive_frequency_moves_lines_to_higher_ppm(revert):
    @nl.step("fid")
    def move(x, t, hertz: float):
        return x * np.exp(2j * np.pi * hertz * t)

    data = nl.xfb(nl.edp(REVERT=revert, data=opened()))
    before = data.ppm()[abs(data.MAT).argmax()]
    assert data.ppm()[abs(move(600).MAT).argmax()] == pytest.approx(before + 1, abs=0.03)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_spectrum_step_sees_the_finished_spectrum_and_its_shifts(dim):
    @nl.step("spectrum")
    def blank(x, ppm, above: float):
        x[..., ppm > above] = 0
        return np.maximum(x, 0)

    data = opened(["states"])
    nl.strip(5, 50, dim=dim)
    expected, limit = np.maximum(nl.xyztranspose().MAT, 0), data.ppm(dim)[10]
    expected.swapaxes(dim - 1, 0)[:10] = 0
    assert_array_equal(blank(limit, dim=dim).MAT, expected)


def test_steps_run_in_the_order_in_which_they_were_switched_on():
    @nl.step("spectrum")
    def plus(x, amount=1):
        return x + amount

    @nl.step("spectrum")
    def double(x):
        return 2 * x

    plain = opened().MAT
    double()
    plus(3)
    assert_close(double().MAT, 2 * plain + 3)
    double("off")
    assert_close(double().MAT, 2 * (plain + 3))
    assert_close(plus(0.5).MAT, 2 * (plain + 0.5))


def test_settings_are_checked():
    @nl.step("fid")
    def tune(
        x, need: "int", shape: Literal["a", "b"] = "a", *, flag=False, band: tuple[float, float] | None = None
    ):
        return x

    data = opened()
    assert tune(2.0, "B", flag="yes", band=[1, 2]).PROC(1).tune == (2, "b", True, (1.0, 2.0))
    steps = len(data.history)
    for wrong, message in [
        ({}, "need"),
        ({"need": 1.5}, "tune's need"),
        ({"need": 1, "shape": "c"}, "one of a, b"),
        ({"need": 1, "flag": 3}, "True or False"),
        ({"need": 1, "band": [np.nan]}, "band"),
        ({"need": 1, "shap": "a"}, "shap"),
        ({"need": 1, "dim": 2}, "dimension"),
    ]:
        with pytest.raises(ParameterError, match=message):
            tune(**wrong)
    assert len(data.history) == steps
    assert tune("off").PROC(1).tune == "off"


def test_declarations_that_cannot_work_are_refused():
    def xfb(x): ...
    def axis(x): ...
    def wrong_scale(x, ppm): ...
    def loose(x, **settings): ...
    def unsaveable(x, kernel=print): ...

    for function, message in [
        (xfb, "command of nmrlab"),
        (axis, "PROC has its own"),
        (wrong_scale, "named t"),
        (loose, "named settings"),
        (unsaveable, "saved with the recipe"),
        (lambda x: x, "made by def"),
    ]:
        with pytest.raises(ParameterError, match=message):
            nl.step("fid")(function)
    for place in ("window", xfb):
        with pytest.raises(ParameterError, match="spectrum"):
            nl.step(place)


def test_an_exception_shows_the_users_line_and_changes_nothing():
    @nl.step("fid")
    def broken(x, by: int = 0):
        x *= 0
        return x * (1 / by)

    data = opened(["states"])
    before, steps = data.MAT, len(data.history)
    with pytest.raises(
        NMRLabError, match=r"(?s)broken.*test_user_steps.py.*return x \* \(1 / by\).*ZeroDivision"
    ):
        broken(dim=2)
    assert data.MAT is before
    assert (len(data.history), data.status, data.PROC(2).broken) == (steps, "processed", "off")


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda x: None, "no array"),
        (lambda x: x[..., 1:], "shape"),
        (lambda x: x * 1j, "complex"),
        (lambda x: x * np.nan, "NaN"),
    ],
)
def test_a_result_that_is_no_spectrum_is_refused(result, message):
    @nl.step("spectrum")
    def odd(x):
        return result(x)

    opened(["states"])
    with pytest.raises(NMRLabError, match=f"odd returned.*{message}"):
        odd()


def test_it_runs_again_only_when_it_or_a_variable_that_it_names_has_changed(monkeypatch):
    calls = []

    def declare(extra):
        @nl.step("fid")
        def amplify(x):
            calls.append(1)
            return x * GAIN["factor"] * extra

        return amplify

    plain = opened().MAT
    assert_close(declare(1)().MAT, 2 * plain)
    nl.phasend(0.5)
    nl.undo()
    assert len(calls) == 1
    monkeypatch.setitem(GAIN, "factor", 3.0)
    assert_close(nl.xfb().MAT, 3 * plain)
    declare(5)
    assert_close(nl.xfb().MAT, 15 * plain)


def test_edp_help_and_the_console_know_it(fade, capsys):
    data = opened()
    expected = fade(20).MAT
    assert (
        "fade" in (row := next(row for row in nl.edp().splitlines() if row.startswith("fade")))
        and "20" in row
    )
    nl.help("fade")
    assert "fade(rate=5.0, *, dim=1, data=None)" in capsys.readouterr().out
    assert translate(["fade rate=3\n", "fade off\n"], {"fade": fade}) == ["fade(rate=3)\n", "fade('off')\n"]
    data.PROC(1).fade = "off"
    assert data.outdated
    assert_array_equal(nl.xfb(nl.edp(fade={"rate": 20})).MAT, expected)
    assert data.PROC(1).fade.rate == 20


def test_on_an_array_it_is_the_function(fade):
    fids = np.ones((4, 2))
    assert_allclose(fade(fids, rate=2, sw=10, axis=0), np.exp(-0.2 * np.arange(4))[:, None] * fids)
    assert_allclose(fade(fids, np.array([0, 1]), 3), fids * [1, np.exp(-3)])
    with pytest.raises(ParameterError, match="t= or sw="):
        fade(fids)


def test_xfall_shares_it(fade):
    first, second = opened(name="1"), opened(name="2")
    fade(30, data=first)
    nl.xfall(first)
    assert_array_equal(second.MAT, first.MAT)


def test_a_file_holds_its_name_and_settings_and_opens_whole_without_it(fade):
    data = opened(["states"])
    plain, faded = data.MAT, fade(20, dim=2).MAT
    nl.save("work.h5")
    assert b"np.exp" not in Path("work.h5").read_bytes()
    forget("fade")
    del USER_COMMANDS["fade"]
    (loaded,) = nl.load("work.h5", replace=True)
    assert_array_equal(loaded.MAT, faded)
    assert "fade(rate=20" in repr(loaded.history) and "fade" in nl.edp(2)
    for command in (nl.xfb, nl.absc):
        with pytest.raises(NMRLabError, match="step fade, which is not declared"):
            command()
    with pytest.warns(NMRLabWarning, match="Declare fade"):
        nl.history("run.py")
    with pytest.raises(NMRLabError, match="fade"):
        exec(Path("run.py").read_text("utf-8"), {})
    nl.load(nl.save("again.h5", loaded), replace=True)
    assert_array_equal(nl.undo().MAT, plain)
    nl.step("fid")(fade)
    assert_array_equal(nl.redo().MAT, faded)


def test_a_script_holds_the_function_and_what_it_names(fade):
    def amount(ppm):
        return GAIN["factor"] * OFFSETS.sum() * np.sign(ppm)

    @nl.step("spectrum")
    def lift(x, ppm):
        return x + 1e5 * amount(ppm)

    @nl.step("spectrum")
    def unused(x):
        return x

    data = opened(["states"])
    fade(20, dim=2)
    unused()
    lift()
    unused("off")
    nl.history("run.py")
    Path("run.py").write_text(Path("run.py").read_text() + "np.save('made.npy', d.MAT)\n")
    subprocess.run([sys.executable, "run.py"], check=True)
    assert_array_equal(np.load("made.npy"), data.MAT)
