"""Fitted lines: areas, errors, prior knowledge, series and figures."""

from pathlib import Path

import numpy as np
import pytest
from cases.lines import MHZ, PUBLISHED, SW, dataset, decay, fid_of, noise_for, recovery
from cases.signals import noise
from spectrometer import BASIC, LINE, TD, WIDTH, experiment, thin_out

import nmrlab as nl
from nmrlab.dsp.linefit.response import Response
from nmrlab.ui.spectrum.figure import draw, still_figure

POINTS = (2048,)
TIMES = np.arange(POINTS[0]) / SW[0]
THREE = np.array([[2.0, 400, 6], [1.0, -100, 5], [0.4, -106, 5]])  # area, Hz, width
PLANE = np.array([[3.0, 300, 20, 100, 12], [1.0, -400, 25, -150, 10], [0.5, -422, 20, -152, 12]])


def noisy(lines=THREE, snr=300, points=POINTS, seed=0):
    fid = fid_of(lines, points)
    return fid + noise_for(snr, points, lines[0, 2::2]) * noise(fid.shape, seed)


def assert_recovered(table, lines, errors=4):
    ndim = lines.shape[1] // 2
    assert len(table) == len(lines)
    for name, truth in (
        ("area", lines[:, 0]),
        ("ppm", lines[:, 1::2] / MHZ[:ndim]),
        ("width", lines[:, 2::2]),
    ):
        assert (abs(table[name] - truth) < errors * table[f"{name}_error"]).all(), (name, table)
    assert (table.area_error < 0.1 * abs(lines[:, 0])).all()
    assert not table.poor.any()


@pytest.mark.parametrize("group", [1, 4])
@pytest.mark.parametrize("size", [64, 1024])  # by quadrature, and by FFT
def test_profiles_and_slopes_are_the_sum_over_the_fid(size, group):
    span = Response(1024, 1024, 512, start=0.3, first=0.8).span(((0, size),), group)
    shape = np.array([30.3, 28.0 if group > 1 else 1.5, 0.0, 0.4])
    times = (0.3 + np.arange(512)) / 1024

    def direct(position, width, _, phase):
        fid = np.exp(1j * phase) * decay(times, -position, width) * np.r_[0.8, np.ones(511)]
        return (
            (np.exp(2j * np.pi * np.outer(np.arange(size), times)) @ fid).real.reshape(-1, group).mean(axis=1)
        )

    slopes = span.slopes(shape)
    np.testing.assert_allclose(slopes[0], direct(*shape), atol=2e-5 * slopes[0].max())
    shape[2] = 0.4
    for slope, change in zip(span.slopes(shape)[1:], 0.01 * np.eye(4), strict=True):
        expected = (span.profiles(shape + change) - span.profiles(shape - change)) / 0.02
        np.testing.assert_allclose(slope, expected, atol=3e-3 * abs(slope).max())


@pytest.mark.parametrize(("lines", "points"), [(THREE, POINTS), (PLANE, (256, 64))])
def test_lines_are_found_whatever_the_window_and_zero_filling(lines, points):
    fid = noisy(lines, points=points)
    recipes = [{}, {"WDWF": "em", "LB": 6, "ZF": 4096 // len(points) ** 3}, {"WDWF": "qsine", "SSB": 70}]
    tables = [nl.fitlines(data=dataset(fid, **fields)) for fields in recipes]
    for table in tables:
        assert_recovered(table, lines)
        assert (abs(table.area - tables[0].area) < 0.3 * table.area_error).all()
    assert table.ppm.shape == (3, len(points))


@pytest.mark.parametrize(("ndim", "kind", "runs"), [(1, "resolved", 6), (2, "resolved", 8)])
def test_errors_match_the_scatter_and_the_cramer_rao_bound(ndim, kind, runs):
    result = recovery(ndim, kind, 100, runs=runs, window={"WDWF": "qsine"}, shape="lorentz")
    assert result.found > 0.95
    assert abs(result.bias) < 0.5
    assert 0.75 < result.scatter < 1.3  # three standard deviations of an estimate from so few
    assert result.bound < 1.35


def test_a_weak_shoulder_is_not_taken_for_a_narrow_line_on_a_wide_one():
    result = recovery(1, "shoulder", 30, runs=2)
    assert result.found > 0.9 and result.scatter < 1.3


@pytest.mark.parametrize(("lorentz", "gauss", "shape"), [(0, 8, "gauss"), (0, 8, "voigt"), (4, 5, "voigt")])
def test_the_width_is_that_at_half_height(lorentz, gauss, shape):
    fid = 3 * decay(TIMES, 250, lorentz, gauss)
    dense = np.fft.fft(fid * np.r_[0.5, np.ones(len(fid) - 1)], 2**19).real
    table = nl.fitlines(shape=shape, data=dataset(fid + 0.01 * noise(POINTS)))
    assert table.width[:, 0] == pytest.approx([(dense > dense.max() / 2).mean() * SW[0]], rel=3e-3)
    assert table.area == pytest.approx([3], rel=3e-3)


def test_a_wrong_shape_is_flagged_and_its_error_widened():
    data = dataset(decay(TIMES, 250, 0, 8) + 0.005 * noise(POINTS))
    right, wrong = (nl.fitlines(shape=shape, find=False, data=data) for shape in ("gauss", "lorentz"))
    assert wrong.poor.all() and "poor" in repr(wrong).splitlines()[-1]
    assert not right.poor.any() and not right.notes
    assert abs(wrong.area[0] - 1) < 4 * wrong.area_error[0]


def test_a_phase_error_and_a_baseline_are_no_lines():
    fid = noisy(THREE[:1], 1000) * np.exp(0.3j) + 30 * decay(TIMES, 330, 600)
    table = nl.fitlines((0.9, 0.7), data=dataset(fid))
    assert_recovered(table, THREE[:1])
    assert table.phase[0, 0] == pytest.approx(np.rad2deg(0.3), abs=0.5)


def test_negative_lines_and_data_without_noise():
    lines = THREE * [[-1, 1, 1], [1, 1, 1], [1, 1, 1]]
    table = nl.fitlines(data=dataset(fid_of(lines, POINTS)))
    assert table.area == pytest.approx(lines[:, 0], rel=1e-3)


def test_a_weak_line_is_found_among_the_wiggles_of_a_truncated_one():
    lines = np.array([[0.01, 320, 0.2], [1, 300, 0.2]])
    assert_recovered(nl.fitlines(data=dataset(noisy(lines, 5000, (1024,)))), lines)


def test_noise_has_no_lines():
    with pytest.raises(nl.NMRLabError, match="No line stands out"):
        nl.fitlines(data=dataset(noise(POINTS)))


@pytest.mark.parametrize(
    ("modes", "options"),
    [
        ((), {"delay": 20.4}),
        ((), {"acqus": {"AQ_mod": 2}}),
        (("states-tppi",), {"delay": 20.4}),
        (("tppi",), {}),
        (("echo-antiecho",), {}),
    ],
)
def test_every_way_of_sampling_gives_the_amplitude(modes, options, tmp_path):
    data, ndim = nl.xfb(data=nl.re(experiment(tmp_path, modes, **options)[0])), 1 + len(modes)
    table = nl.fitlines([(7.7, 6.7), (112, 106)][:ndim], shape="lorentz", data=data)
    widths = [6 * WIDTH[0] / (TD[0] / 2) / np.pi, 3 * WIDTH[1] / (TD[1] / 2) / np.pi]
    assert table.area == pytest.approx([1e6], rel=4e-3)
    assert table.width[0] == pytest.approx(widths[:ndim], rel=0.01)
    assert (abs(table.ppm[0] - LINE[:ndim]) * BASIC[:ndim] < 0.2).all()


@pytest.mark.parametrize("padded", [False, True])
def test_areas_go_back_over_a_dead_time(padded):
    fid = noisy(THREE * [1, 1, 6], 1000)
    late = dataset(np.r_[np.zeros(4), fid[4:], np.zeros(900)]) if padded else dataset(fid[4:], PH1=-4 * 360)
    assert_recovered(
        nl.fitlines(prior={f"L{hz}": {"ppm": hz / MHZ[0]} for hz in (400, -95, -110)}, data=late)[0],
        THREE[:1] * [1, 1, 6],
    )


def test_steps_that_bend_the_noise_are_left_out_and_named():
    plain = nl.fitlines(data=dataset(noisy()))
    table = nl.fitlines(data=dataset(noisy(), DENOISE="on", SAVGOL=(7, 2), STRIP=(1001, 3000)))
    assert table.area == pytest.approx(plain.area, rel=5e-3)
    assert table.area_error == pytest.approx(plain.area_error, rel=0.15)
    assert "without smoothing, denoising" in repr(table)


def test_a_finished_spectrum_has_errors_for_its_correlated_noise():
    lines = np.array([[1.0, hertz, 2] for hertz in np.linspace(-850, 850, 12)])
    pulls = []
    for seed in range(4):
        data = dataset(noisy(lines, 30, (4096,), seed), WDWF="em", LB=2, ZF=16384)
        data.MAT = data.MAT.real
        table = nl.fitlines(shape="lorentz", data=data)
        assert table.width.mean() == pytest.approx(4, rel=0.03)
        pulls += list((table.area - 1) / table.area_error)
    assert "finished spectrum" in repr(table)
    assert len(pulls) == 48 and 0.7 < np.std(pulls) < 1.3


@pytest.mark.parametrize("name", ["plane.ft2", "line.ft1"])
def test_spectra_from_files(name, tmp_path):
    lines, points = (PLANE[:1], (512, 256)) if name.endswith("2") else (THREE, POINTS)
    nl.export(tmp_path / name, data=dataset(noisy(lines, points=points), WDWF="em", LB=1))
    expected = lines.copy()
    expected[:, 2::2] += 1
    assert_recovered(nl.fitlines(data=nl.re(tmp_path / name)), expected)


def test_what_cannot_be_fitted_is_refused(tmp_path):
    with pytest.raises(nl.NMRLabError, match="magnitude spectrum"):
        nl.fitlines(data=dataset(noisy(), PHASE="magnitude"))
    with pytest.raises(nl.NMRLabError, match="without quadrature"):
        nl.fitlines(data=nl.xfb(data=nl.re(experiment(tmp_path, ["qf"])[0])))
    with pytest.raises(nl.NMRLabError, match="one or two ppm axes"):
        nl.fitlines(data=nl.tf(data=nl.DataSet.from_fid(noise((8, 8, 8)), 1000, 500)))
    with pytest.raises(nl.NMRLabError, match="No point lies between 9 and 8"):
        nl.fitlines((9, 8), data=dataset(noisy()))
    with pytest.raises(nl.NMRLabError, match="Run xfb"):
        nl.fitlines(data=nl.DataSet.from_fid(noisy(), 1000, 500))


def test_a_nus_spectrum_gets_areas_but_no_errors(tmp_path):
    folder, fids = experiment(tmp_path, ["states"])
    thin_out(folder, fids, [(at,) for at in (0, 1, 2, 3, 5, 6, 8, 9, 12, 13, 17, 19, 22, 26, 28, 31)])
    data = nl.xfb(data=nl.re(folder))
    nl.addpeak(LINE[:2], data=data)
    table = nl.fitlines(data=data)
    assert table.area == pytest.approx([1e6], rel=0.1)
    assert np.isnan(table.area_error).all() and "NUS" in repr(table)


def test_peaks_give_labels_and_regions_choose_rows():
    data = dataset(noisy(), WDWF="em", LB=8)
    nl.peaks(data=data)
    nl.labelpeak(2, "CH3", data=data)
    table = nl.fitlines((0, -0.4), data=data)
    assert_recovered(table, THREE[1:])
    assert list(table.label) == ["CH3", ""] and list(table.peak) == [2, 2]
    assert table.total == pytest.approx([1.4, 1.4], abs=4 * table.total_error[0])
    assert table.total_error[0] < table.area_error[0]
    assert len(nl.fitlines(find=False, data=data)) == 2


# Prior knowledge.

TRIPLET = np.array([[0.5, 107, 9], [1.0, 100, 9], [0.5, 93, 9], [0.7, -300, 6]])
PRIOR = {
    "T": {"ppm": (0.19, 0.21), "width": (12, 3, 30)},
    "T2": {"ppm": "T + 7 Hz", "width": "T", "area": "T/2"},
    "T3": {"ppm": "2*T - T2", "width": "T2", "area": "0.5 * (T)"},
    "S": {"ppm": -0.598},
}
CSV = """# a comment,,,,
Index,T,T2,T3,S
Initial Values,,,,
amplitude,1,T/2,T/2,1
chemicalshift,0.2,T+7Hz,T-0.014ppm,-0.598
linewidth,12,T,T,8
phase,0,T,T,T
g,0,0,0,0
Bounds,,,,
amplitude,"(0, ","(0, ","(0, ","(0, "
chemicalshift,"(0.19,0.21)",,,
linewidth,"(3,30)",,,",20)"
phase,"(-180,180)",,,
g,"(0,1)","(0,1)","(0,1)","(0,1)"
"""


def written(tmp_path, old="", new=""):
    assert old in CSV
    (tmp_path / "prior.csv").write_text(CSV.replace(old, new))
    return tmp_path / "prior.csv"


@pytest.mark.parametrize("turn", [0, 2.5])
def test_ties_hold_in_python_and_in_a_file(turn, tmp_path):
    data = dataset(noisy(TRIPLET, 30) * np.exp(1j * turn))
    for prior in (
        {**PRIOR, "S": {"ppm": -0.598, "area": (0, None)}, "T": {**PRIOR["T"], "area": (0, None)}},
        written(tmp_path),
    ):
        table = nl.fitlines(prior=prior, shape="lorentz", data=data)
        assert_recovered(table, TRIPLET[[1, 0, 2, 3]])
        assert list(table.label) == list(PRIOR)
        assert table.area[1] == table.area[2] == pytest.approx(table.area[0] / 2)
        assert np.diff(table.ppm[[2, 0, 1], 0]) * MHZ[0] == pytest.approx([7, 7])
        assert np.ptp(table.width[:3]) < 1e-9 and np.ptp(table.phase) < 1e-9
        assert table.phase[0, 0] == pytest.approx(np.rad2deg(turn), abs=3)
        assert ("out of phase" in repr(table)) == bool(turn)
        assert (table.total[0], table.total_error[0]) == pytest.approx(
            (2 * table.area[0], 2 * table.area_error[0])
        )


def test_bounds_hold_and_are_reported():
    prior = {**PRIOR, "S": {"ppm": (-0.6, -0.6), "width": (8, 20), "area": (0, 0.5)}}
    table = nl.fitlines(prior=prior, shape="lorentz", data=dataset(noisy(TRIPLET)))[3]
    assert (table.ppm[0, 0], table.ppm_error[0, 0], table.width[0, 0], table.area[0]) == pytest.approx(
        (-0.6, 0, 8, 0.5)
    )
    assert table.poor[0] and "bound of the prior: width of S" in repr(table)


def test_a_free_g_lets_a_contradicted_width_bound_give_way(tmp_path):
    data, text = dataset(noisy(TRIPLET)), CSV.replace('",20)"', '"(7,20)"')
    (tmp_path / "free.csv").write_text(text)
    (tmp_path / "fixed.csv").write_text(text.replace('"(0,1)"', "0"))
    free, fixed = (nl.fitlines(prior=tmp_path / name, data=data) for name in ("free.csv", "fixed.csv"))
    assert free.width[3, 0] == pytest.approx(6, rel=0.02) and "gave way" in repr(free)
    assert fixed.width[3, 0] == pytest.approx(7) and "gave way" not in repr(fixed)


def test_a_prior_in_two_dimensions():
    prior = {
        "A": {"ppm": -0.8, "ppm2": -3.0},
        "B": {"ppm": "A - 22 Hz", "ppm2": "A - 2Hz", "area": "A/2"},
    }
    assert_recovered(nl.fitlines(prior=prior, data=dataset(noisy(PLANE[1:], points=(256, 64)))), PLANE[1:])


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("area", "open('made', 'w')", "no line is labelled open"),
        ("area", "T.real", "out of place"),
        ("area", "T**2", "no line is labelled"),
        ("area", "T*T2", "plain number"),
        ("area", "T/0", "divides by zero"),
        ("area", "(T", "not closed"),
        ("area", "(" * 500, "too long"),
        ("area", "T*1e999", "too large"),
        ("area", "S", "circle"),
        ("area", "", "ends too soon"),
        ("ppm", "T - 400", "needs its unit"),
        ("ppm", ("T - 400 Hz", 5, 6), "contradict"),
        ("ppm", 40, "outside the spectrum"),
        ("ppm", None, "needs a ppm"),
        ("ppm", (1, 2, 3, 4), "low, high"),
        ("width", "-T", "above 0"),
        ("width", np.nan, "finite"),
        ("widht", 3, "Did you mean width"),
    ],
)
def test_a_bad_prior_is_refused_and_never_run(field, value, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = dataset(noisy(TRIPLET, points=(256,)))
    with pytest.raises(nl.NMRLabError, match=message):
        nl.fitlines(prior={**PRIOR, "S": {"ppm": -0.6, field: value}}, data=data)
    assert not Path("made").exists() and "LINES" not in data.tables


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"(3,30)"', '"(3,len([]))"', "Write bounds as"),
        ('"(3,30)"', "(3,30)", "Write bounds as"),
        ("T,T,8", "T,T,8,9", "under no label"),
        ("linewidth,12", "linewith,12", "Did you mean linewidth"),
        ("T3,S", "T2,S", "label of its own"),
        ("Initial Values,,,,\n", "", "layout"),
        (CSV, "", "label of its own"),
    ],
)
def test_a_bad_file_is_refused(old, new, message, tmp_path):
    with pytest.raises(nl.NMRLabError, match=message):
        nl.fitlines(prior=written(tmp_path, old, new), data=dataset(noisy(points=(256,))))


def test_phosphorus_in_the_brain_agrees_with_pyamares(shared_data):
    fid = np.loadtxt(shared_data / "wild/mrs/31p-brain-7t.txt") @ [1, 1j]
    data = nl.DataSet.from_fid(fid, 10000, 120.0)
    data.PROC(1).update({"PH0": 540, "PH1": -1080})  # the first point is three dwell times late
    table = nl.fitlines(prior=shared_data / "wild/mrs/31p-brain-7t-prior.csv", data=nl.xfb(data=data))
    totals = dict(zip(table.label, table.total, strict=True))
    for label, (amplitude, deviation) in PUBLISHED.items():
        assert totals[label] == pytest.approx(amplitude, abs=2 * deviation), label


# Series.

FACTORS = np.array([[1, 0.6, 0.3, 0.1], [-1, -0.3, 0.4, 0.9], [1, 1, 0, 1]])


def steps():
    sigma = noise_for(300, POINTS, [6])
    return [
        fid_of(THREE * np.c_[factors, np.ones((3, 2))], POINTS) + sigma * noise(POINTS, seed)
        for seed, factors in enumerate(FACTORS.T)
    ]


def assert_series(table):
    assert table.area.shape == table.area_error.shape == (3, 4) and table.ppm.shape == (3, 1)
    assert (abs(table.area - THREE[:, :1] * FACTORS) < 4 * table.area_error).all()
    assert table.area_error.max() < 0.03


def test_a_pseudo_2d_shares_its_lines():
    data = nl.xfb(data=nl.DataSet.from_fid(steps(), SW[0], MHZ[0], inc="series"))
    assert_series(nl.fitlines(data=data))
    assert "step 3 of 4" in nl.plotlines(row=3, data=data).get_suptitle()
    view = draw(still_figure()[1][0], data)
    assert sum(line.get_label() == "sum" for line in view.plot.lines) == 4


def test_members_share_their_lines_though_their_references_differ():
    offsets = [0, 1.3, -0.4, 3]  # Hz
    members = [
        dataset(fid * decay(TIMES, hz, 0), SF=MHZ[0] + 1e-6 * hz)
        for fid, hz in zip(steps(), offsets, strict=True)
    ]
    table = nl.fitlines(data=members)
    assert_series(table)
    assert table.model == "FID" and members[0].tables["LINES"] is table
    nl.wdwf2("em", data=members[2])
    assert table.stale
    with pytest.raises(nl.NMRLabError, match="different points"):
        nl.fitlines(data=[members[0], dataset(noisy(points=(1024,)))])


@pytest.mark.parametrize("separate", [False, True])
def test_fitseries_gives_overlapped_lines_their_own_time_constants(separate):
    delays, constants = np.array([0, 0.1, 0.2, 0.4, 0.8, 1.5]), np.array([0.5, 0.2, 0.9])
    fids = [fid_of(THREE * np.c_[np.exp(-delay / constants), np.ones((3, 2))], POINTS) for delay in delays]
    fids += 0.02 * noise(np.shape(fids))
    data = (
        list(map(dataset, fids))
        if separate
        else nl.xfb(data=nl.DataSet.from_fid(fids, SW[0], MHZ[0], inc="series"))
    )
    with pytest.raises(nl.NMRLabError, match="Run fitlines"):
        nl.fitseries(delays=delays, lines=True, data=data)
    nl.fitlines(data=data)
    fits = nl.fitseries(delays=delays, lines=True, data=data)
    assert (abs(fits.time - constants) < 4 * fits.time_error).all() and (
        fits.time_error < 0.03 * constants
    ).all()
    nl.wdwf2("em", data=data[1] if separate else data)
    with pytest.raises(nl.NMRLabError, match="stale"):
        nl.fitseries(delays=delays, lines=True, data=data)


# The table, and figures.


def test_the_table_is_kept_like_the_others(tmp_path):
    data = dataset(noisy(TRIPLET))
    table = nl.fitlines(prior={**PRIOR, "S": {"ppm": -0.6, "width": (1, np.inf)}}, data=data)
    nl.save(tmp_path / "fit.h5", data=data)
    (loaded,) = nl.load(tmp_path / "fit.h5")
    assert repr(loaded.tables["LINES"]) == repr(table)
    nl.writetable(tmp_path / "fit.csv", table)
    assert len((tmp_path / "fit.csv").read_text().splitlines()) >= 5
    data.PROC(1).SF = MHZ[0] * (1 - 1e-6)
    nl.xfb(data=data)
    assert (
        data.tables["LINES"].ppm == pytest.approx(table.ppm + 1, abs=1e-5) and not data.tables["LINES"].stale
    )
    nl.wdwf2("em", data=data)
    with pytest.warns(nl.NMRLabWarning, match="stale"):
        assert "stale" in nl.plotlines(data=data).get_suptitle()
    for _ in range(3):
        nl.undo(data=data)
    assert "LINES" not in data.tables


def test_the_drawn_sum_has_the_window_of_the_spectrum():
    data = dataset(noisy(), WDWF="qsine", SSB=50, ZF=8192)
    nl.fitlines(data=data)
    figure = nl.plotlines((0, -0.4), data=data)
    figure.canvas.draw()
    drawn = {line.get_label(): line.get_xydata()[:, 1] for plot in figure.axes for line in plot.lines}
    np.testing.assert_array_equal(drawn["data"], data.MAT.real)
    assert (
        np.nanmax(abs(drawn["data"] - drawn["sum"]))
        == np.nanmax(abs(drawn["residual"]))
        < 0.01 * drawn["data"].max()
    )
    assert len(figure.axes[0].collections[0].get_segments()) == 2


@pytest.mark.parametrize(("lines", "points"), [(THREE, POINTS), (PLANE, (256, 64))])
def test_uicont_draws_the_sum_then_the_residual_then_neither(lines, points):
    data = dataset(noisy(lines, points=points), WDWF="qsine")
    if len(points) == 2:
        nl.xyztranspose(data=data)
    window = nl.uicont(data=data)

    def visible():
        window.figure.canvas.draw()
        traces = [line.get_xydata()[:, 1] for line in window.plot.lines if line.get_visible()]
        planes = [
            each.plane.values
            for each in window.plot.collections
            if each.get_visible() and getattr(each, "sign", 0) == 1
        ]
        return [round(float(np.nanmax(values) / data.MAT.real.max()), 1) for values in traces + planes]

    nl.fitlines(data=data)
    assert visible()[:2] == [1, 1]
    window.keys["f"]()
    assert visible() == [0] and "residual" in window.plot.get_title()
    window.keys["f"]()
    assert visible() == [1]
    assert len(nl.plotlines(data=data).axes) == 2
