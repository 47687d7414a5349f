"""The Hankel engine and the fits, against theory, dense LAPACK and hlsvdpropy."""

import tracemalloc

import hlsvdpropy
import numpy as np
import pytest
from cases.signals import eight_lines, lines, noise, random_lines
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import hankel, svdvals
from spectrometer import LINE, WIDTH, experiment

import nmrlab as nl
from nmrlab.dsp.hankel import engine

METHODS = ("hsvd", "ober", "phased")
TURNS, DECAYS = np.array([0.3, 0.1, -0.2]), np.array([0.02, 0.03, 0.015])
THREE = lines(TURNS, DECAYS, 256)
FIRST, SECOND = (
    lines(TURNS, [0.05, 0.08, 0.06], 32),
    lines([0.35, 0.12, -0.05, -0.3], [0.04, 0.06, 0.05, 0.07], 48),
)
AMPLITUDES = np.array([[1, 0.05, 0.8, 0.5], [0.08, 1.2, 0.6, 0.04], [0.7, 0.5, 0.06, 1]])


def as_pairs(first):
    """Cosine and sine rows in turn."""
    return np.ascontiguousarray(first).view(float)


def numerical_bounds(model, parameters, sigma):
    """Cramér-Rao bounds from finite differences."""
    steps = 1e-6 * np.eye(len(parameters))
    slopes = np.array(
        [(model(parameters + step) - model(parameters - step)).ravel() / 2e-6 for step in steps]
    )
    return sigma * np.sqrt(np.diag(np.linalg.inv((slopes.conj() @ slopes.T).real)))


@pytest.mark.parametrize(("points", "rows", "k"), [(301, 151, 12), (400, 90, 5), (20, 10, 3)])
def test_leading_values_and_vectors_are_lapacks(points, rows, k):
    fids = np.array([random_lines(points, 4, seed) + 0.1 * noise(points, seed) for seed in range(3)])
    values, vectors = engine.leading(fids, rows, k, engine.TIGHT)
    for fid, found, basis, gram in zip(fids, values, vectors, engine.grams(fids, rows), strict=True):
        matrix = hankel(fid[:rows], fid[rows - 1 :])
        left, expected, _ = np.linalg.svd(matrix)
        assert_allclose(found, expected[:k], rtol=1e-10)
        assert_allclose(np.abs(basis.conj() @ left[:, :k]), np.eye(k), atol=1e-6)
        assert_allclose(gram, matrix @ matrix.conj().T, atol=1e-9)
    assert_allclose(engine.block_gram(fids, rows), engine.grams(fids, rows).sum(0), atol=1e-9)


def test_small_matrices_keep_values_of_any_range():
    fids = random_lines(48, 2) + np.array([[0.1], [1e-4], [1e-9]]) * noise((3, 48))
    expected = np.linalg.svd(engine.hankel_matrix(fids, 16), compute_uv=False)
    assert_allclose(engine.leading(fids, 16, 16)[0], expected, rtol=1e-5)


def test_cadzow_filters_fids_of_mixed_ranks_as_if_alone():
    fids = np.array([random_lines(64, 1 + seed % 4, seed) * (seed % 5 > 0) for seed in range(300)])
    fids += 0.05 * noise(fids.shape)
    assert_allclose(nl.cadzow2(fids)[::23], [nl.cadzow2(fid) for fid in fids[::23]], atol=1e-12)


def test_equal_singular_values_are_all_found():
    fid = lines(np.array([10, 30, 50, 70]) / 128, [0] * 4, 255).sum(0)
    assert_allclose(nl.hsvd(fid, 4).frequency, np.array([70 - 128, 50, 30, 10])[[1, 2, 3, 0]] / 128)


@pytest.mark.parametrize("method", METHODS)
def test_exact_lines_are_recovered(method):
    amplitudes, phases = (
        np.array([1, 2, 0.5]),
        np.array([40, 40, 40] if method == "phased" else [0, 40, -100]),
    )
    weights = amplitudes * np.exp(1j * np.deg2rad(phases))
    fit = nl.hsvd(weights @ THREE, sw=1000, method=method)
    assert_allclose(fit.frequency, 1000 * TURNS)
    assert_allclose(fit.damping, 1000 * DECAYS)
    assert_allclose(fit.width, 1000 * DECAYS / np.pi)
    assert_allclose(fit.amplitude, amplitudes)
    assert_allclose(fit.phase, phases, atol=1e-6)
    assert_allclose(fit.fid(700), weights @ lines(TURNS, DECAYS, 700), atol=1e-8)
    assert_allclose(fit.subtract(150, 50), weights[[0, 2]] @ THREE[[0, 2]], atol=1e-8)
    assert_allclose(fit[fit.amplitude > 1.5].fid(), weights[1] * THREE[1], atol=1e-8)


def test_agrees_with_hlsvdpropy_in_vivo():
    fid = hlsvdpropy.get_testdata()
    _, _, turns, growth, amplitudes, phases, *_ = hlsvdpropy.hlsvdpro(fid, 20)
    theirs = amplitudes * np.exp(1j * phases) @ lines(turns, -growth, len(fid))
    fit, order = nl.hsvd(fid, 20), np.argsort(-turns)
    assert_allclose(fit.frequency, turns[order], atol=1e-8)
    assert_allclose(fit.amplitude, amplitudes[order], rtol=1e-5)
    assert np.linalg.norm(fit.fid() - theirs) < 1e-7 * np.linalg.norm(fid)
    assert_allclose(fit.singular_values[:30], svdvals(hankel(fid[:512], fid[511:]))[:30], rtol=1e-6)
    assert_array_equal(nl.hsvd(fid, 20).frequency, fit.frequency)


def test_long_fid_needs_little_memory():
    fid = random_lines(32768, 50) + 0.05 * noise(32768)
    tracemalloc.start()
    fit = nl.hsvd(fid, 50)
    assert np.isfinite(fit.errors).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert fit.noise == pytest.approx(0.05, rel=0.02)


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"method": "phased"}], ids=str)
def test_scatter_is_near_the_bound_and_the_stated_errors(options):
    common = options.get("method") == "phased"

    def model(p):
        return p[6:9] * np.exp(1j * np.deg2rad(p[9:])) @ lines(p[:3], p[3:6], 256)

    truth = np.concatenate([TURNS, DECAYS, [1, 2, 0.7], [30] * (1 if common else 3)])
    bounds = numerical_bounds(model, truth, 0.1)
    fits = [nl.hsvd(model(truth) + 0.1 * noise(256, seed), 3, **options) for seed in range(100)]
    scatter = np.std([[f.frequency, f.damping, f.amplitude, f.phase] for f in fits], 0).ravel()[: len(truth)]
    stated = np.mean([fit.errors for fit in fits], 0).ravel()[: len(truth)]
    assert_allclose(stated, bounds, rtol=0.03)
    assert_allclose(stated, scatter, rtol=0.3)


def test_late_start_refers_to_time_zero():
    def model(p):
        return p[2] * np.exp(1j * np.deg2rad(p[3])) * lines(p[:1], p[1:2], 210)[0, 10:]

    truth = np.array([0.13, 0.04, 2, 50])
    fit = nl.hsvd(model(truth) + 1e-4 * noise(200), 1, start=10)
    assert_allclose(np.ravel([fit.frequency, fit.damping, fit.amplitude, fit.phase]), truth, rtol=1e-3)
    assert_allclose(np.ravel(fit.errors), numerical_bounds(model, truth, fit.noise), rtol=1e-3)


@pytest.mark.parametrize(("points", "count"), [(128, 3), (1024, 6), (4096, 30)])
def test_rank_is_found(points, count):
    fid = random_lines(points, count) + 0.1 * noise(points)
    assert len(nl.hsvd(fid)) == count
    if points == 128:
        assert count <= len(nl.hsvd(fid, "slope")) < 20


def test_gaussian_line_becomes_a_few_exponentials():
    time = np.arange(512)
    fid = np.exp(2j * np.pi * 0.1 * time - (time / 60) ** 2)
    fit = nl.hsvd(fid + 1e-3 * noise(512))
    assert 3 <= len(fit) <= 8
    assert np.abs(fit.fid() - fid).max() < 5e-3
    assert np.abs(nl.hsvd(fid).residual).max() < 1e-6


def test_rising_end_is_flagged_and_does_not_swamp_the_fit():
    fid = THREE.sum(0) + 0.01 * noise(256)
    fid[-4:] += 0.02 * 4.0 ** np.arange(4)
    fit = nl.hsvd(fid, 4)
    assert fit.growing.sum() == 1
    assert "growing" in repr(fit)
    assert_allclose(fit[~fit.growing].amplitude, 1, atol=0.02)
    assert fit.noise < 0.012
    with pytest.warns(nl.NMRLabWarning, match="growing"):
        assert np.isfinite(fit.fid(4096)).all()


def test_phased_lines_cannot_go_negative():
    for seed in range(8):
        fit = nl.hsvd(THREE.sum(0) * np.exp(2j) + 0.6 * noise(256, seed), 6, method="phased")
        assert np.ptp(fit.phase) < 1e-9
        poles = np.exp(
            2j * np.pi * (fit.frequency[:, None] - np.linspace(-0.5, 0.5, 4000)) - fit.damping[:, None]
        )
        assert (fit.amplitude @ (1 / (1 - poles) - 0.5)).real.min() >= 0


def test_ober_is_the_papers_weighted_matrix():
    fid = THREE.sum(0)[:128] + 0.2 * noise(128)
    fid[0] = 3
    row = np.concatenate([[6], fid[1:64]])
    weight = np.array([[row[j - i] if j >= i else row[i - j].conj() for j in range(64)] for i in range(64)])
    spectrum = np.linalg.eigvalsh(weight)
    weight += (0.05 * np.ptp(spectrum) - spectrum[0]) * np.eye(64)
    lower = np.linalg.cholesky(weight[::-1, ::-1])[::-1, ::-1].conj().T  # weight = L* L
    inverse = np.linalg.inv(lower)
    observed = lower.T @ np.linalg.svd(inverse.T @ hankel(fid[1:65], fid[64:]) @ inverse)[0][:, :3]
    poles = np.linalg.eigvals(np.linalg.lstsq(observed[:-1], observed[1:])[0])
    fit = nl.hsvd(fid, 3, method="ober", loading=0.05)
    assert_allclose(fit.frequency, np.sort(np.angle(poles))[::-1] / (2 * np.pi), atol=1e-4)


def test_ober_keeps_a_noise_free_spectrum_positive_with_too_few_lines():
    for seed in range(10):
        model = nl.hsvd(eight_lines(0, seed)[0], 2, method="ober", loading=0).fid(512)
        assert (np.fft.fft(model).real - model[0].real / 2).min() > 0


@pytest.mark.parametrize("method", METHODS)
def test_empty_and_extreme_fids_give_finite_fits(method):
    for fid in (np.zeros(100), noise(100), np.eye(100)[0], np.eye(100)[-1], 1e200 * THREE[0], [1, 2, 3, 4]):
        fit = nl.hsvd(fid, min(4, len(fid) // 3), method=method)
        assert len(fit) >= 1
        assert np.isfinite([fit.frequency, fit.damping, fit.amplitude, fit.phase, *fit.errors]).all()
        assert np.isfinite(fit.fid()).all()
    with pytest.warns(nl.NMRLabWarning, match="No signal"):
        nl.hsvd(noise(500), method=method)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.hsvd(THREE[0], 128), "from 1 to 127"),
        (lambda: nl.hsvd(THREE[0], "best"), "mdl, slope"),
        (lambda: nl.hsvd(THREE), "one FID"),
        (lambda: nl.hsvd(np.ones(2)), "too few"),
        (lambda: nl.hsvd(THREE[0] * np.nan), "NaN"),
        (lambda: nl.hsvd(THREE[0], loading=1), "ober"),
        (lambda: nl.hsvd(THREE[0]).ppm, "no ppm scale"),
        (lambda: nl.hsvd2(THREE[0]), "2D"),
        (lambda: nl.hsvd2(THREE, (3, 3)), "from 1 to 2"),
        (lambda: nl.hsvd2(THREE, hypercomplex=True), "pairs"),
        (lambda: nl.hsvd2(THREE * np.nan), "NaN"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(nl.NMRLabError, match=message):
        call()


def test_each_row_of_a_batch_is_its_own_problem():
    fids = np.array([random_lines(256, 2 * seed + 1, seed) + 0.05 * noise(256, seed) for seed in range(5)])
    for fid, values in zip(fids, engine.leading(fids, 128, 8)[0], strict=True):
        assert_allclose(values, engine.leading(fid[None], 128, 8)[0][0], rtol=1e-12)


@pytest.mark.parametrize("hypercomplex", [False, True])
@pytest.mark.parametrize("rank_one", [False, True])
def test_16_by_16_extends_to_1024_by_1024(hypercomplex, rank_one):
    first, second = (
        lines([0.21, 0.2, -0.2], [0.003] * 3, 1024),
        lines([0.3, 0.29, -0.1, -0.11], [0.002] * 4, 1024),
    )
    amplitudes = np.outer(noise(3), noise(4, 1)) if rank_one else noise((3, 4))
    whole = (as_pairs(first) if hypercomplex else first).T @ amplitudes @ second
    fit = nl.hsvd2(whole[: 32 if hypercomplex else 16, :16], hypercomplex=hypercomplex)
    assert fit.k == (3, 4)
    assert np.abs(fit.fid(whole.shape) - whole).max() < 1e-8


@pytest.mark.parametrize(("hypercomplex", "refine"), [(False, False), (True, False), (False, True)])
def test_de_beers_2d_trials(hypercomplex, refine):
    def model(p):
        first, second = lines(p[:3], p[7:10], 32), lines(p[3:7], p[10:14], 48)
        amplitudes = (p[14:26] * np.exp(1j * np.deg2rad(p[26:38]))).reshape(3, 4)
        if not hypercomplex:
            return first.T @ amplitudes @ second
        out_of_phase = p[38:].view(complex).reshape(3, 4)
        return (as_pairs(first).T @ amplitudes + as_pairs(1j * first).T @ out_of_phase) @ second

    def flat(of):
        return np.concatenate([*of.frequency, *of.damping, of.amplitude.ravel(), of.phase.ravel()])

    truth = np.concatenate([TURNS, [0.35, 0.12, -0.05, -0.3], [0.05, 0.08, 0.06, 0.04, 0.06, 0.05, 0.07]])
    truth = np.concatenate([truth, AMPLITUDES.ravel(), np.full(12, 20), np.zeros(24 * hypercomplex)])
    clean, sigma = model(truth), 0.1
    fits = [
        nl.hsvd2(clean + sigma * noise(clean.shape, seed), (3, 4), hypercomplex=hypercomplex, refine=refine)
        for seed in range(50)
    ]
    bounds, stated = (
        numerical_bounds(model, truth, sigma)[:38],
        np.median([flat(fit.errors) for fit in fits], 0),
    )
    scatter = np.sqrt(np.mean([(flat(fit) - truth[:38]) ** 2 for fit in fits], 0))
    assert (scatter < 2 * bounds).all()
    assert_allclose(stated, bounds, rtol=0.2)  # the phase error of a weak peak follows its noisy amplitude
    linear = stated < 10  # the phase of a peak of three errors' height scatters more than any linear bound
    assert linear.sum() >= 35
    assert_allclose(scatter[linear], stated[linear], rtol=0.3)


def test_crowded_dimension_is_named():
    crowded = lines(np.linspace(-0.45, 0.45, 12) ** 3 * 4, [0.01] * 12, 16).T @ lines(
        np.arange(12) / 13, [0.01] * 12, 64
    )
    with pytest.warns(nl.NMRLabWarning, match="no noise floor"):
        nl.hsvd2(crowded)


def test_hypercomplex_phases_are_told_apart():
    fit = nl.hsvd2(as_pairs(FIRST * np.exp(0.4j)).T @ AMPLITUDES @ SECOND * np.exp(-2j), hypercomplex=True)
    assert_allclose(fit.amplitude, AMPLITUDES)
    assert_allclose(np.deg2rad(fit.indirect_phase), 0.4)
    assert_allclose(np.deg2rad(fit.phase), -2)


@pytest.mark.parametrize("hypercomplex", [False, True])
def test_peaks_of_one_frequency_get_their_own_dampings(hypercomplex):
    first, second = lines([0.1, 0.1], [0.04, 0.08], 40), lines([0.3, -0.2], [0.03, 0.05], 48)
    clean = (as_pairs(first) if hypercomplex else first).T @ np.diag([2, 1]) @ second
    fit = nl.hsvd2(clean + 0.01 * noise(clean.shape), (1, 2), sw=(100, 200), hypercomplex=hypercomplex)
    assert np.ptp(fit.peaks().width2) == 0
    peaks = fit.peaks(own_dampings=True)
    assert_allclose(peaks.width2 * np.pi, [4, 8], rtol=0.01)
    assert_allclose(peaks.width1 * np.pi, [6, 10], rtol=0.01)
    assert_allclose(peaks.amplitude, [2, 1], rtol=0.01)
    assert (np.abs(peaks.width2 - np.array([4, 8]) / np.pi) < 4 * peaks.w2_error).all()


@pytest.mark.parametrize(("delay", "acqus"), [(0, {}), (67.98, {}), (20.4, {}), (0, {"AQ_mod": 2})])
def test_fit_of_a_data_set_has_the_spectrums_shift_and_phase(delay, acqus):
    data = nl.re(experiment(td=[1024], delay=delay, acqus=acqus)[0])
    data.PROC(1).PH0 = 25
    fit = nl.hsvd(1)
    assert fit.ppm[0] == pytest.approx(LINE[0], abs=1e-4)
    assert fit.damping[0] == pytest.approx(6 / 512 * WIDTH[0], rel=3e-3)
    assert fit.amplitude[0] == pytest.approx(1e6, rel=3e-3)
    assert fit.phase[0] == pytest.approx(-25, abs=0.2)
    assert np.abs(fit.subtract(7, 7.4, ppm=True)).max() < 0.02 * 1e6
    assert "ppm" in repr(fit)
    assert len(list(data.history)) == 1


def test_fit_follows_first_order_phase_and_reversal():
    data = nl.re(experiment(td=[1024], delay=30.3)[0])
    for revert in (False, True):
        data.PROC(1).update({"PH0": 10, "PH1": 50, "REVERT": revert, "ZF": 2**16, "WDWF": "none"})
        top, fit = np.abs(nl.xfb().MAT).argmax(), nl.hsvd(1)
        assert fit.ppm[0] == pytest.approx(data.ppm(1)[top], abs=2e-4)
        assert fit.phase[0] == pytest.approx(np.angle(data.MAT[top], deg=True), abs=0.5)


@pytest.mark.parametrize("mode", ["states", "states-tppi", "echo-antiecho", "tppi", "qseq", "qf"])
@pytest.mark.parametrize("revert", [0, 1, 2])
def test_2d_fit_of_a_data_set_finds_the_peak_of_mat(mode, revert):
    data = nl.re(experiment(modes=[mode], delay=12)[0])
    if revert:
        data.PROC(revert).REVERT = True
    row, column = np.unravel_index(np.abs(nl.xfb().MAT).argmax(), data.MAT.shape)
    peaks = nl.hsvd2((1, 1)).peaks()
    assert peaks.ppm1[0] == pytest.approx(data.ppm(1)[column], abs=-data.axis(1).step)
    assert peaks.ppm2[0] == pytest.approx(data.ppm(2)[row], abs=-data.axis(2).step)
    assert peaks.amplitude[0] == pytest.approx(1e6, rel=0.03)
    if mode != "qf":
        assert np.cos(np.deg2rad(peaks.phase[0])) * np.sign(data.MAT[row, column]) > 0.99


def test_plots_show_the_values_and_the_cut():
    fid = THREE.sum(0) + 0.05 * noise(256)
    upper, lower = nl.svplot(fid).axes
    expected = svdvals(hankel(fid[:128], fid[127:]))
    assert_allclose(upper.lines[0].get_ydata(), expected)
    assert_allclose(lower.lines[0].get_ydata(), -np.diff(expected), atol=1e-10)
    assert upper.get_legend().get_texts()[0].get_text() == "mdl: 3"
    titles = [plot.get_legend() for plot in nl.svplot(FIRST.T @ AMPLITUDES @ SECOND).axes[:2]]
    assert [legend.get_texts()[0].get_text() for legend in titles] == ["fitted: 4", "fitted: 3"]
    top, middle, _ = nl.hsvd(fid, sw=1000).plot().axes
    assert len(middle.lines) == 3
    hz, heights = top.lines[1].get_data()
    assert (hz[heights.argmax()], heights.max()) == pytest.approx((-200, 1 / 0.015), rel=0.03)
    assert nl.svplot(np.zeros(50)).axes


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_2d_with_70_by_10_lines(real_data):
    data = nl.re(real_data / "2d-15n-hsqc-echo-antiecho")
    fit = nl.hsvd2((10, 70))
    assert fit.amplitude.shape == (10, 70)
    assert np.isfinite(fit.errors.amplitude).all()
    assert np.linalg.norm(fit.residual) < 0.9 * np.linalg.norm(fit.data)
    assert data.status != "processed"
