"""Baseline correction, on spectra whose baseline is known and against TopSpin."""

import nmrglue as ng
import numpy as np
import pybaselines
import pytest
from cases.baselines import INDEX, LINES, NOISE, ROLLS, SHAPES, U, left_and_changes, spectrum
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.dsp.baseline.methods import METHODS, WHITTAKER
from nmrlab.errors import ParameterError


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("roll", ROLLS)
def test_absc_flattens_and_keeps_integrals(roll, shape):
    left, changes = left_and_changes(ROLLS[roll], LINES, SHAPES[shape], range(10))
    assert left.max() < 0.5
    assert changes.max() < 0.02


def test_rows_are_corrected_alone():
    rows = np.array(
        [spectrum() + ROLLS["sine"], 0 * U, 1e9 * (spectrum(1) + ROLLS["cubic"]), spectrum(2, [])]
    )
    before = rows.copy()
    for together, row in zip(nl.absc(rows.T, axis=0).T, rows, strict=True):
        assert_allclose(together, nl.absc(row), atol=1e-6 * abs(row).max())
    assert_array_equal(rows, before)


@pytest.mark.parametrize("points", [5, 6, 13, 33, 100, 1001])
def test_any_length_and_no_noise(points):
    assert_allclose(nl.absc(np.full(points, 3 + 2j)), 2j, atol=1e-9)
    assert abs(nl.absc(np.random.default_rng(0).normal(100, 1, points))).max() < 5


def test_chi2_is_the_misfit_of_a_straight_line():
    x, chi2 = spectrum(), nl.chi2_flatt(spectrum(), 7)
    for at in (7, 795, 2100, 4088):
        misfit = np.polyfit(np.arange(15), x[at - 7 : at + 8], 1, full=True)[1][0]
        assert chi2[at] == pytest.approx(misfit / 15, rel=1e-5)


def test_flatten2_fits_marked_points():
    peak = 2.0 ** -(((INDEX - 2000) / 100) ** 2)
    assert_allclose(nl.flatten2(peak + ROLLS["first points"], mask=peak < 1e-12), peak, atol=1e-9)


@pytest.mark.parametrize(
    ("baseline", "options"),
    [
        (0.3 + 0 * U, {"method": "offset"}),
        (ROLLS["cubic"], {"method": "Polynomial", "order": 3}),
        (ROLLS["sine"], {"method": "flatt", "order": 3}),
        (ROLLS["cubic"], {"method": "spline", "points": np.r_[20, 200:4000:250, 4080], "average": 41}),
    ],
)
def test_baseline2_methods(baseline, options):
    truth = spectrum(lines=[(830, 3, 1), (3330, 3, -1)])
    assert np.sqrt(np.mean((nl.baseline2(truth + baseline, **options) - truth) ** 2)) < 0.4 * NOISE


@pytest.mark.parametrize("method", WHITTAKER)
def test_whittaker_methods_are_pybaselines(method):
    x = spectrum(lines=LINES[:2]) + ROLLS["cubic"]
    expected = x - getattr(pybaselines.Baseline(), method)(x, lam=1e7)[0]
    assert_allclose(nl.baseline2([x, 0 * x], method, lam=1e7), [expected, 0 * x], atol=1e-9)


def test_whittaker_on_a_long_spectrum():
    baseline = np.sin(np.linspace(0, 4, 2**17))
    x = baseline + np.random.default_rng(0).normal(0, 0.1, len(baseline))
    assert np.std(x - nl.baseline2(x, "arpls") - baseline) < 0.01


@pytest.mark.parametrize("modes", [[], ["states"], ["states", "states"]], ids=["1D", "2D", "3D"])
def test_absc_mends_wrong_first_points(modes):
    data = nl.re(experiment(modes=modes, td=(32, 24, 24) if modes[1:] else (256, 64))[0])
    good = nl.xfb().MAT.real
    for proc in data.PROC:
        proc.FCOR = 2
    bad = nl.xfb().MAT
    mended = nl.absc().MAT
    assert np.linalg.norm(mended.real - good) < 0.3 * np.linalg.norm(bad.real - good)
    assert_line_at(data)
    assert_array_equal(nl.undo().MAT, bad)


@pytest.mark.parametrize("method", METHODS[:5])
def test_data_set_and_array_agree(method):
    data = nl.re(experiment(modes=["states"], td=(64, 128))[0])
    data.SER = data.SER + np.random.default_rng(0).normal(0, 1e4, data.SER.shape)
    nl.xyztranspose()
    before, options = data.MAT, {"points": [5, 60, 250]} if method == "spline" else {}
    nl.baseline2(method, dim=2, **options)
    assert_allclose(nl.xfb().MAT, nl.baseline2(before, method, **options), atol=1e-5 * before.max())
    assert_array_equal(nl.baseline2("none", dim=2).MAT, before)
    assert_allclose(nl.chi2_flatt(4, dim=2), nl.chi2_flatt(before, 4))


def test_region_and_knots_stay_put_when_the_size_changes():
    data = nl.re(experiment(procs={"FCOR": 2})[0])
    nl.baseline2("spline", points=[5, 3, 1], region=(6, 0), ppm=True)
    nl.edp(ZF=2048)
    corrected, inside = nl.xfb().MAT.real, abs(data.ppm() - 3) < 3
    plain = nl.baseline2("none").MAT.real
    assert abs(corrected[inside]).max() < 0.05 * plain[inside].min()
    assert_array_equal(corrected[data.ppm() > 6.01], plain[data.ppm() > 6.01])


def test_topspins_baseline_is_mapped_only_if_it_was_applied():
    proc = nl.re(experiment(procs={"ABSG": 2, "ABSF1": 9, "ABSF2": 5.5})[0]).PROC(1)
    assert (proc.ABS, proc.ABS_order, proc.ABS_range) == ("polynomial", 2, (9, 5.5))
    assert nl.re(experiment(procs={"ABSG": 5, "ABSF1": 1000, "ABSF2": -1000})[0]).PROC(1).ABS_range == "all"
    with pytest.warns(nl.NMRLabWarning, match="never used"):
        assert nl.re(experiment(procs={"ABSG": 5, "FT_mod": 0})[0]).PROC(1).ABS == "none"
    with pytest.warns(nl.NMRLabWarning, match="Not applied from procs: ABSG"):
        assert nl.re(experiment(procs={"ABSG": 5, "ABSF1": 50, "ABSF2": 40})[0]).PROC(1).ABS == "none"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name",
    ["1d-1h-urine-dsp12", "1d-1h-strychnine-odd-td", "1d-13c-grpdly", "1d-1h-float64", "pseudo2d-t1-vdlist"],
)
def test_mapped_baseline_comes_closer_to_topspin(real_data, name):
    theirs = ng.bruker.read_pdata(str(real_data / name / "pdata/1"), scale_data=True)[1]
    spectra = nl.xfb(nl.re(real_data / name)).MAT.real, nl.baseline2("none").MAT.real
    mapped, plain = (np.linalg.norm(ours - theirs[: len(ours)]) for ours in spectra)
    print(f"{name}: {mapped / plain:.3f} of the distance is left")
    assert mapped < 0.3 * plain


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nl.absc(np.ones(4)), "at least 5"),
        (lambda: nl.absc(n=1000), "n, for 512 points"),
        (lambda: nl.absc(tau=0), "tau"),
        (lambda: nl.flatten2(np.ones(64), mask=np.arange(64) < 3), "Mark more"),
        (lambda: nl.flatten2(np.ones(64), mask=[3, 9]), "True or False"),
        (lambda: nl.baseline2("rubber"), "arpls"),
        (lambda: nl.baseline2("spline"), "two or more"),
        (lambda: nl.baseline2("spline", points=[9.5, 1]), "ppm=True"),
        (lambda: nl.baseline2("spline", points=[95, 1], ppm=True), "within"),
        (lambda: nl.baseline2("offset", lam=1e5), "takes no lam"),
        (lambda: nl.baseline2(region=(50, 40), ppm=True), "outside"),
    ],
)
def test_bad_options_are_refused_and_change_nothing(call, words):
    data = nl.xfb(nl.re(experiment()[0]))
    before = data.settings()
    with pytest.raises(ParameterError, match=words):
        call()
    assert data.settings() == before
