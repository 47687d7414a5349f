"""Baseline correction, on spectra whose baseline is known and against TopSpin."""

import nmrglue as ng
import numpy as np
import pybaselines
import pytest
from cases.baselines import (
    INDEX,
    LINES,
    NOISE,
    REAL_ROLLS,
    ROLLS,
    SHAPES,
    U,
    corrected,
    left_and_changes,
    spectrum,
    worst_change,
)
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.dsp.baseline.flatt import pure_baseline
from nmrlab.dsp.baseline.methods import METHODS, WHITTAKER
from nmrlab.errors import ParameterError, collecting_warnings


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("roll", ROLLS)
def test_absc_flattens_and_keeps_integrals(roll, shape):
    left, changes, warned = left_and_changes(ROLLS[roll], LINES, SHAPES[shape], range(10))
    assert left.max() < 0.5
    assert changes.max() < 0.02
    assert not warned.any()


def crowd(count, seed, first=100, last=3996):
    return np.random.default_rng(seed).uniform((first, 2, 0.2), (last, 10, 1), (count, 3))


@pytest.mark.parametrize("count", [10, 30, 60])
@pytest.mark.parametrize("seed", range(3))
def test_tails_of_crowded_lines_are_not_taken_for_baseline(count, seed):
    _, changes, _ = left_and_changes(ROLLS["flat"], crowd(count, seed), SHAPES["lorentz"], [seed])
    assert np.median(changes) < 0.01
    assert changes.max() < 0.03


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_a_roll_is_carried_across_a_long_gap(sign, seed):
    truth = sign * spectrum(seed, crowd(80, seed, 1900, 2900))
    assert worst_change(corrected(truth + 0.3 * (np.sin(4 * U + seed) + U))[0], truth) < 0.03


def test_a_roll_below_the_noise_of_a_point_is_removed():
    noise = np.random.default_rng(0).normal(size=2**15)
    roll = 0.08 * np.sin(np.linspace(0, 9, len(noise)))
    assert np.std(nl.absc(noise + roll) - noise) < 0.3 * roll.std()


def test_crowded_lines_without_noise():
    truth = sum(height * SHAPES["lorentz"]((INDEX - at) / width) for at, width, height in crowd(20, 0))
    assert worst_change(corrected(truth + ROLLS["cubic"])[0], truth) < 0.03


@pytest.mark.parametrize(
    ("count", "first", "last"), [(100, 0, 4096), (300, 0, 4096), (300, 400, 3700), (2000, 200, 3900)]
)
@pytest.mark.parametrize("order", [None, 2])
def test_too_little_baseline_is_said(count, first, last, order):
    with pytest.warns(nl.NMRLabWarning, match="Too little pure baseline"):
        nl.absc(spectrum(0, crowd(count, 0, first, last)) + ROLLS["sine"], order=order)


def test_lines_from_edge_to_edge_are_not_taken_for_noise():
    truth = spectrum(0, crowd(200, 1, 0, 4096))
    for sign in (1, -1):
        assert abs(corrected(sign * truth + 1)[0] - sign * truth).mean() < 0.1 * truth.mean()


@pytest.mark.parametrize("smoothing", [3, 9, 21])
def test_smooth_noise_is_not_taken_for_lines(smoothing):
    noise = np.convolve(np.random.default_rng(0).normal(size=len(U)), np.hanning(smoothing + 2), "same")
    truth = noise / noise.std() + 20 * SHAPES["gauss"]((INDEX - 1000) / 10)
    fixed, warned = corrected(truth + 5)
    assert abs(fixed - truth).max() < 0.3
    assert not warned


def test_the_recipe_says_it_too():
    shifts = np.random.default_rng(0).uniform(-1900, 1900, 150)
    nl.NMRDAT.add(nl.DataSet.from_fid(nl.makespc(list(shifts), 4000, 2048, 0.03, 0.01, seed=0)[0], 4000, 400))
    with pytest.warns(nl.NMRLabWarning, match="Too little pure baseline") as caught:
        nl.absc()
    assert len(caught) == 1


def test_a_few_crowded_rows_and_noise_do_not_warn():
    rows = [spectrum(seed, crowd(150, seed, 0, 4096) if seed < 2 else []) for seed in range(8)]
    assert corrected(rows[0])[1]
    assert not corrected(rows)[1]
    assert not corrected(rows[-1] + ROLLS["sine"])[1]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["2d-15n-hsqc-ubiquitin", "2d-15n-hsqc-echo-antiecho"])
def test_real_2d_spectra_do_not_warn(real_data, name):
    nl.xfb(nl.re(real_data / name))
    with collecting_warnings() as messages:
        nl.absc()
    assert not [message for message in messages if "baseline" in message]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name", ["h2o-presat", "strong-water", "urine-dsp12", "strychnine-odd-td", "aspirin-dsp10-qsim"]
)
def test_real_integrals_survive_a_roll(real_data, name):
    """These spectra are flat as measured, but for an offset of up to 2 % of a strong integral."""
    truth = nl.xfb(nl.re(real_data / f"1d-1h-{name}")).MAT.real
    position = np.linspace(0, 1, len(truth))
    for size in (0, 0.5, 1, 2.5, -1):
        fixed, warned = corrected(truth + size * truth.max() * REAL_ROLLS["slow"](position))
        assert worst_change(fixed, truth) < 0.03
        assert not warned


@pytest.mark.parametrize("points", [40, 256, 656, 2048])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_short_rows_of_every_kind_are_corrected_alone(points, precision):
    generator, position = np.random.default_rng(0), np.linspace(-1, 1, points)
    peak = 50 * SHAPES["gauss"]((np.arange(points) - points // 3) / 2)
    truths = generator.normal(size=(24, points)) + peak * generator.integers(0, 2, (24, 1))
    slopes = np.resize([0, 0, 1.5, 30], (24, 1))
    rows = (truths + 1000 * generator.normal(size=(24, 1)) + slopes * position).astype(precision)
    together = nl.absc(rows)
    assert together.dtype == precision
    assert_allclose(together, [nl.absc(row) for row in rows], atol=1e-3)
    assert_allclose(together, nl.absc(rows.T.copy(), axis=0).T, atol=1e-3)
    assert np.sqrt(np.mean((together - truths) ** 2)) < (0.6 if points == 40 else 0.2)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_unit_does_not_matter(scale):
    rows = np.float32([spectrum(), spectrum(1, []), spectrum(2, crowd(30, 0)) + ROLLS["cubic"]])
    assert_allclose(corrected(rows * np.float32(scale))[0] / scale, corrected(rows)[0], atol=0.1 * NOISE)


@pytest.mark.parametrize("n", [1, 2, 6, 7, 16])
def test_single_precision_finds_the_same_pure_baseline(n):
    rows = np.array([spectrum(), spectrum(1, crowd(30, 1))])
    single = pure_baseline(np.asfortranarray(rows, np.float32), n, 4, single=True)
    assert np.mean(single != pure_baseline(rows, n, 4)) < 0.002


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
