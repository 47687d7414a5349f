"""Linear prediction and Cadzow's filter, on arrays and in the recipe."""

import math
import runpy

import nmrglue as ng
import numpy as np
import pytest
from cases.real import t1_columns
from cases.signals import correlation, distance, lines, noise, random_lines
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import hankel, solve_toeplitz
from spectrometer import assert_line_at, change, experiment

import nmrlab as nl
from nmrlab.dsp.hankel.roots import is_stable, stabilised

CLEAN = np.array([random_lines(128, 1 + seed % 4, seed, (0.5, 3)) for seed in range(40)])
NOISY = CLEAN + 0.1 * noise(CLEAN.shape)
PREDICTORS = {
    "lpsvd2": nl.lpsvd2,
    "plain": lambda x, **options: nl.lpsvd2(x, poles=8, signals=8, **options),
    "prony": lambda x, **options: nl.lpx2(x, "prony", 7, 8, **options),
    "stmcb": lambda x, **options: nl.lpx2(x, "stmcb", 5, 6, 3, **options),
}


@pytest.mark.parametrize("count", [1, 60])
def test_growing_roots_are_reflected(count):
    roots = 0.7 * noise((count, 9))
    filters = np.array([np.poly(row) for row in roots])
    reflected = np.where(np.abs(roots) > 1, 1 / roots.conj(), roots)
    assert_array_equal(is_stable(filters), np.abs(roots).max(1) < 1)
    assert_allclose(stabilised(filters), [np.poly(row) for row in reflected], atol=1e-9)


@pytest.mark.parametrize("real", [False, True])
def test_long_filters_lose_their_growth_and_keep_their_response(real):
    filters = 0.1 * (noise((20, 101)).real if real else noise((20, 101)))
    filters[:, 0] = 1
    stable = stabilised(filters)
    assert stable.dtype == filters.dtype
    for before, after in zip(filters, stable, strict=True):
        gain = np.abs(np.roots(before)).clip(1).prod()
        assert gain > 1
        assert_allclose(gain * abs(np.fft.fft(after, 512)), abs(np.fft.fft(before, 512)), atol=1e-9)
    assert_allclose(stabilised(filters[3:4]), stable[3:4], atol=1e-13)


@pytest.mark.parametrize(
    "roots", [[1.1, 1.1, 0.5j], [1.2, 1.2001, -1.01], [1e6, 0.9j, -3], [1 + 1e-6, -1 - 1e-6, 1j], [2, 0, 0]]
)
def test_double_far_and_barely_growing_roots_are_reflected(roots):
    reflected = [1 / np.conj(root) if abs(root) > 1 else root for root in roots]
    assert_allclose(stabilised(np.poly(roots)[None])[0], np.poly(reflected), atol=1e-8)


@pytest.mark.parametrize("name", PREDICTORS)
def test_prediction_continues_lines_and_keeps_what_was_measured(name):
    predict = PREDICTORS[name]
    assert_allclose(predict(CLEAN[:, :64]), CLEAN, atol=1e-6)
    longer = predict(NOISY[:, :64])
    assert_array_equal(longer[:, :64], NOISY[:, :64])
    assert distance(longer[:, 64:], CLEAN[:, 64:]) < 0.45
    assert_allclose(predict(NOISY[7, :64]), longer[7], atol=1e-6)
    assert_allclose(predict(NOISY[:, :64].T, axis=0, size=70).T, longer[:, :70], atol=1e-6)
    real = predict(CLEAN[1, :64].real.astype(np.float32))
    assert real.dtype == np.float32
    assert_allclose(real, CLEAN[1].real, atol=1e-3)


@pytest.mark.parametrize(
    "function",
    [*PREDICTORS.values(), lambda x, size: nl.lpx2(x, "lpc", 8, size=size)],
    ids=[*PREDICTORS, "lpc"],
)
def test_noise_zeros_and_growth_give_bounded_predictions(function):
    fids = np.vstack(
        [noise((60, 64)), np.zeros(64), np.ones(64), lines([0.1], [-0.02], 64), np.eye(64)[[0, -1]]]
    )
    longer = function(fids, size=1024)
    assert (np.abs(longer).max(1) <= 3 * np.abs(fids).max(1)).all()


def test_only_the_chosen_points_are_fitted():
    spoilt = CLEAN[3, :64].copy()
    spoilt[:5], spoilt[40] = 9, 9
    assert_allclose(nl.lpsvd2(spoilt, 6, 40, 6, 4)[64:], CLEAN[3, 64:], atol=1e-7)


@pytest.mark.parametrize(("mirror", "start"), [("zero", 0), ("half", 0.5)])
def test_mirror_image_lets_few_points_carry_more_lines(mirror, start):
    turns = np.array([-0.4, -0.3, -0.1, 0.05, 0.2, 0.33])
    fid = np.array([1, -2, 1, 3, 1, 1]) * np.exp(2j * np.pi * turns * start) @ lines(turns, [0] * 6, 24)
    assert_allclose(nl.lpsvd2(fid[:8], poles=6, size=24, mirror=mirror), fid, atol=1e-6)


def test_lpc_is_the_autocorrelation_method():
    fid = NOISY[2, :64]
    lags = np.correlate(fid, fid, "full")[63:]
    coefficients = solve_toeplitz(lags[:5], lags[1:6])
    assert nl.lpx2(fid, "lpc", 5)[64] == pytest.approx(coefficients @ fid[:-6:-1])


def test_steiglitz_mcbride_beats_prony_in_noise():
    clean, noisy = CLEAN[3::4], NOISY[3::4, :64]
    errors = [distance(nl.lpx2(noisy, method, 3, 4)[:, 64:], clean[:, 64:]) for method in ("stmbc", "prony")]
    assert errors[0] < errors[1] / 2


def test_backward_prediction_repairs_first_points():
    spoilt = CLEAN.copy()
    spoilt[:, :3] = 7
    assert_allclose(nl.lpb(spoilt, 3), CLEAN, atol=1e-7)


@pytest.mark.parametrize(("signals", "F"), [(3, 1 / 3), (-1, 1 / 3), (7, 0.5), (2, 0.8)])
def test_single_pass_is_the_original_cadzow(signals, F):
    fid = NOISY[2]
    rows = 129 - math.ceil(F * 128)
    left, values, right = np.linalg.svd(hankel(fid[:rows], fid[rows - 1 :]), full_matrices=False)
    values[slice(signals, None) if signals > 0 else slice(-signals)] = 0
    matrix = left * values @ right
    expected = np.concatenate([matrix[:, 0], matrix[-1, 1:]])
    assert_allclose(nl.cadzow(fid, signals, F, iterations=1, average=False), expected, atol=1e-8)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_cadzow_is_nmrglues_row_by_row():
    expected = [ng.proc_lp.cadzow(fid, 64, 4, 3) for fid in NOISY[:4]]
    assert_allclose(nl.cadzow2(NOISY[:4].T, 4, 0.5, axis=0).T, expected, atol=1e-5)


def test_cadzow_denoises_and_removes():
    assert distance(nl.cadzow2(NOISY), CLEAN) < 0.3 * distance(NOISY, CLEAN)
    water = 1000 * lines([0.001], [0.03], 128)[0]
    assert distance(nl.cadzow2(CLEAN[1] + water, -1), CLEAN[1]) < 0.1
    odd = np.array([np.zeros(64), noise(64), np.ones(64)])
    assert_allclose(nl.cadzow2(odd), odd * [[0], [0], [1]], atol=1e-9)
    assert np.isfinite(nl.cadzow2(odd, 5)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: nl.lpsvd2(x, poles=65), "from 1 to 64"),
        (lambda x: nl.lpsvd2(x, poles=4, signals=5), "from 1 to 4"),
        (lambda x: nl.lpsvd2(x, 20, 10), "stop must be from 20 to 128"),
        (lambda x: nl.lpsvd2(x, size=100), "size must be from 128"),
        (lambda x: nl.lpsvd2(x[:1]), "too few"),
        (lambda x: nl.lpsvd2(x * np.nan), "NaN"),
        (lambda x: nl.lpx2(x, "burg"), "prony, stmcb, lpc"),
        (lambda x: nl.lpx2(x, "lpc", 3, 4), "only N"),
        (lambda x: nl.lpb(x, 100), "from 0 to 64"),
        (lambda x: nl.cadzow2(x, 44), "from -43 to 43"),
        (lambda x: nl.cadzow2(x, 0), "from 1 to 43"),
        (lambda x: nl.cadzow2(x, 1, 1), "F must be"),
        (lambda x: nl.cadzow2(x * np.nan), "NaN"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(nl.NMRLabError, match=message):
        call(NOISY[0])


def halved(modes, dim, **options):
    """The spectrum of all points, and the data set told to use half of them along a dimension."""
    data = nl.re(experiment(modes=modes, dtype="<f8", **options)[0])
    whole = nl.xfb().MAT
    data.PROC(dim).TDeff = data.ACQUS(dim).TD // 2
    assert distance(nl.xfb().MAT, whole) > 0.05
    return whole, data


@pytest.mark.parametrize("mode", ["states", "states-tppi", "echo-antiecho", "tppi", "qseq", "qf"])
@pytest.mark.parametrize("dim", [1, 2])
def test_predicted_half_gives_the_spectrum_of_all_points(mode, dim):
    whole, data = halved([mode], dim)
    assert distance(nl.lpsvd2(dim=dim).MAT, whole) < 1e-3
    assert_array_equal(nl.lpsvd2(dim=dim).MAT, nl.xfb().MAT)
    assert distance(nl.lpx2("stmcb", 1, 2, dim=dim).MAT, whole) < 1e-3
    data.PROC(dim).LP = 0
    real = mode in ("tppi", "qseq")
    nl.hsvd2((1, 1), apply=True, size=(64 if real or mode == "qf" else 32, 128))
    assert distance(data.MAT, whole) < 1e-3


@pytest.mark.parametrize("dim", [2, 3])
def test_prediction_in_3d(dim):
    whole, _ = halved(["echo-antiecho", "states-tppi"], dim, td=(32, 24, 24))
    assert distance(nl.lpsvd2(dim=dim).MAT, whole) < 1e-3


def test_steps_cope_with_a_digital_filter():
    whole, data = halved([], 1, td=[512], delay=20.4)
    assert distance(nl.lpsvd2().MAT, whole) < 2e-3
    data.PROC(1).update({"LP": "none", "TDeff": 0})
    assert distance(nl.cadzow2(1).MAT, whole) < 2e-3
    assert np.abs(nl.cadzow2(-1).MAT).max() < 5e-3 * np.abs(whole).max()
    data.PROC(1).CADZOW = 0
    assert distance(nl.lpb(3).MAT, whole) < 5e-3


def test_lpb_straightens_the_baseline():
    data = nl.re(experiment(td=[512], dtype="<f8")[0])
    whole = nl.xfb().MAT
    data.SER = data.SER * (np.arange(256) > 1)
    assert distance(nl.xfb().MAT, whole) > 0.1
    assert distance(nl.lpb(2).MAT, whole) < 1e-6


@pytest.mark.parametrize(("mirror", "delay"), [("zero", 0), ("half", 0.5)])
@pytest.mark.parametrize("revert", [False, True])
def test_mirror_image_in_the_recipe_uses_the_phases(mirror, delay, revert):
    data = nl.re(experiment(td=[64])[0])
    fid = np.exp(2j * np.pi * np.outer([0.3, 0.1, -0.05, -0.25], np.arange(32) + delay) + 0.7j).sum(0)
    data.SER = fid.conj() if revert else fid
    data.PROC(1).update({"PH0": np.rad2deg(0.7) + 180 * delay, "PH1": -360 * delay, "REVERT": revert})
    whole = nl.xfb().MAT
    data.PROC(1).TDeff = 12
    assert distance(nl.lpsvd2(poles=4, size=32, mirror=mirror).MAT, whole) < 1e-6


def test_sizes_follow_the_prediction():
    data = nl.re(experiment(modes=["states"])[0])
    data.PROC(2).ZF = 0
    assert len(nl.xfb().MAT) == 64
    assert len(nl.lpsvd2(dim=2).MAT) == 128
    data.PROC(2).ZF = 32
    with pytest.warns(nl.NMRLabWarning, match="ZF is now 64"):
        assert len(nl.lpsvd2(dim=2).MAT) == 64
    before = data.PROC(2).as_dict()
    with pytest.raises(nl.NMRLabError, match=r"PROC\(2\).LPSVD.*from 1 to 16"):
        nl.lpsvd2(poles=20, dim=2)
    assert data.PROC(2).as_dict() == before


def test_noise_is_removed_and_the_steps_replay():
    data = nl.re(experiment(modes=["states"])[0])
    clean = nl.xfb().MAT
    noisy = nl.re(experiment(modes=["states"])[0])
    noisy.SER = noisy.SER + 2e5 * noise(noisy.SER.shape)
    plain = distance(nl.xfb().MAT, clean)
    assert distance(nl.cadzow2(1).MAT, clean) < 0.7 * plain
    nl.undo()
    assert distance(nl.hsvd2(apply=True).MAT, clean) < 0.1 * plain
    nl.cadzow(1, 0.4, dim=2, data=data)
    nl.lpb(1, data=data)
    nl.hsvd2((1, 1), apply=True, size=(40, 0), data=data)
    nl.lpx2("lpc", 3, dim=1, data=data)
    assert_line_at(nl.lpsvd2(poles=4, signals="mdl", dim=2, data=data))
    nl.history("run.py", data=data)
    nl.save("kept.h5", data)
    runpy.run_path("run.py")
    assert_array_equal(nl.NMRDAT().MAT, data.MAT)
    assert nl.load("kept.h5")[0].PROC(2).as_dict() == data.PROC(2).as_dict()


@pytest.mark.parametrize(
    ("mode", "stored", "fields"),
    [
        ("states", {"ME_mod": 2, "TDeff": 96}, {"LP": "lpsvd", "LP_size": 48, "LPSVD": (0, 0, 4, 4)}),
        ("states", {"ME_mod": 2, "TDeff": 64}, {"LP": "none"}),
        ("states", {"ME_mod": 2, "NCOEF": 200}, {"LP_size": 0, "LPSVD": (0, 0, 15, 15)}),
        ("tppi", {"ME_mod": 1, "LPBIN": 100}, {"LP_size": 100, "LPSVD": (0, 0, 8, 8)}),
        ("states", {"ME_mod": 4, "TDoff": 4}, {"LP": "none", "LPB": 2, "LPB_poles": 4}),
        ("states", {"ME_mod": 6, "PHC0": 90, "PHC1": -180}, {"LP": "lpsvd", "LP_mirror": "half"}),
    ],
)
def test_topspins_settings(mode, stored, fields):
    folder, _ = experiment(modes=[mode])
    change(folder / "pdata/1/proc2s", **{"NCOEF": 8, **stored})
    data = nl.xfb(nl.re(folder))
    assert {name: getattr(data.PROC(2), name) for name in fields} == fields


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("2d-15n-sofast-ubiquitin", 0.991912),  # its LPBIN asks for no more points than were measured
        ("2d-15n-trosy-echo-antiecho-lp", 0.993796),
        ("2d-cosy-qf", 0.998409),
        ("titration-15n-sofast/1", 0.971857),
    ],
)
def test_prediction_gives_topspins_spectrum(real_data, name, listed):
    theirs = ng.bruker.read_pdata(str(real_data / name / "pdata/1"))[1]
    data = nl.re(real_data / name)
    predicted = correlation(nl.xfb().MAT, theirs)
    for proc in data.PROC:
        proc.LP = "none"
    plain = correlation(nl.xfb().MAT, theirs)
    print(f"{name}: {predicted:.4f}; without prediction {plain:.4f}")
    assert predicted > listed - 0.001
    assert predicted >= plain


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "name", ["2d-15n-hsqc-states-tppi", "2d-15n-hsqc-ubiquitin", "2d-15n-sofast-ubiquitin"]
)
def test_second_half_of_t1_is_predicted_as_well_as_by_nmrglue(real_data, name):
    columns = t1_columns(real_data / name)
    half = columns.shape[1] // 2
    theirs = ng.proc_lp.lp(columns[:, :half], half, order=8, mode="fb")
    assert distance(nl.lpsvd2(columns[:, :half]), columns) <= distance(theirs, columns)
