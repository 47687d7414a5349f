"""From a set of 1D spectra to the table of samples: what was put in must come out."""

import csv
import runpy
import sys

import numpy as np
import pytest
import scipy.io
from matplotlib.backend_bases import MouseEvent
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import experiment

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning
from nmrlab.commands.current import KEPT
from nmrlab.dsp.noise import quiet_level
from nmrlab.model.storage import Storage, on_disk
from nmrlab.simulation.mixtures import mixtures

ENDS_AND_WATER = [(100, 9.5), (5.0, 4.5), (0.5, -100)]
LINES = {0.0: 2, 1.3: 3, 2.1: 1, 3.0: 2, 3.7: 1, 7.4: 1, 8.2: 1}


def sample(lines=LINES, shift=0.0, size=1.0, noise=0.002, t2=0.1):
    seed = len(nl.NMRDAT)
    hertz, amplitudes = (np.array(list(lines)) + shift - 5) * 400, size * np.array(list(lines.values()))
    fid, _ = nl.makespc(hertz, 4800, 4096, t2, noise, amplitudes=amplitudes, seed=seed)
    return nl.xfb(
        nl.NMRDAT.add(nl.DataSet.from_fid(fid, 4800, 400, carrier=5, nucleus="1H", name=f"s/{seed}"))
    )


def study(count=4):
    made = mixtures(count, 4096)
    nl.xfall(data=[nl.NMRDAT.add(member) for member in made.members], phase=False)
    return made


def top(data, ppm, reach=0.06):
    near = abs(data.ppm() - ppm) < reach
    return data.ppm()[near][data.MAT.real[near].argmax()]


def spectra():
    return [data.MAT for data in nl.NMRDAT]


def altered(data, points=0.0, dilution=1.0):
    """A copy with its lines so many points to higher ppm, and with noise of its own."""
    twin, ser = data.copy(), data.SER
    turns = points / data.axis().size * (np.arange(len(ser)) - data.ACQUS(1).GRPDLY)
    noise = np.random.default_rng(len(nl.NMRDAT)).normal(0, ser[-500:].real.std(), 2 * len(ser)).view(complex)
    twin.SER = dilution * ser * np.exp(2j * np.pi * turns) + noise
    return nl.xfb(nl.NMRDAT.add(twin, 2))


@pytest.mark.parametrize(
    ("path", "line"), [("legacy/mtbls1/raw/ADG10003u_116/10", "tsp"), ("wild/soy/Sb15-11-2.fid", 2.484)]
)
def test_known_shifts_and_dilutions_on_real_spectra(path, line, shared_data):
    data = nl.xfb(nl.re(shared_data / path))
    points, dilutions = np.array([0, 37.3, -81.6, 5, -12.4]), np.array([1, 0.5, 2.2, 0.23, 1.4])
    members = [altered(data, *pair) for pair in zip(points, dilutions, strict=True)]
    for to in ("spectra", line):
        nl.align("off")
        nl.align(to)
        applied = np.rint([each.PROC(1).SHIFT / data.axis().step for each in members])
        assert np.ptp(applied - points) <= 1
    nl.exclude(ENDS_AND_WATER)
    for method in ("total", "pqn", line):
        assert nl.normalize(method).concentration == pytest.approx(dilutions, rel=0.02)


def test_segments_of_real_spectra_keep_their_areas(shared_data):
    members = nl.relist(shared_data / "legacy/mtbls1/raw/*/10")
    nl.xfall(phase=False)
    nl.align("tsp")
    nl.exclude(ENDS_AND_WATER)
    before = np.real(spectra())
    assert nl.align("segments").moved.min() > 10
    for old, data in zip(before, members, strict=True):
        for region in data.PROC(1).SEGMENTS:
            part = data.axis().between(*region)
            assert data.MAT.real[part].sum() == pytest.approx(old[part].sum(), rel=0.01)
    assert 1 - np.corrcoef(np.real(spectra())).min() < 0.7 * (1 - np.corrcoef(before).min())


@pytest.mark.parametrize(("to", "options"), [("DSS", {}), (3.0, {}), ("spectra", {"regions": (4, 1)})])
def test_lines_end_on_their_shifts_and_a_second_call_changes_nothing(to, options):
    members = [sample(shift=shift) for shift in (0.03, 0, -0.045)]
    assert nl.align(to, **options).shift == pytest.approx([-0.03, 0, 0.045], abs=0.001)
    assert [top(data, 7.4) for data in members] == pytest.approx([7.4] * 3, abs=0.0015)
    once = spectra()
    nl.align(to, **options)
    assert_array_equal(spectra(), once)


def test_a_towering_water_line_does_not_decide():
    shifts = (0, 0.02, -0.03)
    members = [sample(LINES | {4.7 - 2 * shift: 300}, shift) for shift in shifts]
    assert nl.align(like=members[1]).shift == pytest.approx(0.02 - np.array(shifts), abs=0.001)


def test_what_cannot_be_matched_stays_and_is_named():
    members = [sample(), sample(shift=0.01), sample(), sample({5.5: 1, 6.1: 1}), sample(shift=0.25)]
    with pytest.warns(NMRLabWarning, match="s/3, s/4 stayed in place"):
        nl.align()
    assert members[3].PROC(1).SHIFT == members[4].PROC(1).SHIFT == 0
    with pytest.warns(NMRLabWarning, match="s/3 stayed in place: there is no standard"):
        nl.align("tsp")
    with pytest.raises(NMRLabError, match="no line at 9"):
        nl.align(9)


@pytest.mark.parametrize("regions", [None, 40, [(2.3, 1.9), (1.9, 1.7), (9.4, 9)]])
def test_segments_move_only_the_line_that_has_moved(regions):
    members = [sample({1.3: 3, 2.1 + moved: 1, 3.0: 2}) for moved in (0.012, 0, -0.009)]
    nl.align("segments", regions)
    for ppm in (1.3, 2.1, 3.0):
        assert [top(data, ppm) for data in members] == pytest.approx([ppm] * 3, abs=0.0015)
    assert all(low > 1.4 and high < 2.9 for data in members for high, low in data.PROC(1).SEGMENTS)
    with pytest.warns(NMRLabWarning, match="segments no longer fit"):
        nl.align(3.0)


def test_a_segment_whose_end_cuts_a_line_is_left():
    members = [sample({2.1 + moved: 1, 2.0: 0.7}) for moved in (0.012, 0, 0)]
    assert nl.align("segments", (2.2, 2.004)).left.tolist() == [1, 0, 0]
    assert members[0].PROC(1).SEGMENTS == ()


def test_pqn_sees_through_a_large_change_and_the_total_area_does_not():
    sizes = np.array([1, 0.5, 2, 1.5, 0.7])
    for row, size in enumerate(sizes):
        sample(LINES | {1.3: 30 if row == 3 else 3}, size=size)
    assert nl.normalize("pqn").concentration == pytest.approx(sizes, rel=0.02)
    assert nl.normalize("total").concentration[3] == pytest.approx(1.5 * 38 / 11, rel=0.02)
    assert np.real(spectra()).sum(axis=1) == pytest.approx(1)
    nl.normalize("off")
    nl.exclude((0.5, -0.5))
    for line in ("tsp", 7.4, (7.5, 7.3)):
        assert nl.normalize(line).concentration == pytest.approx(sizes, rel=0.02)
    with pytest.warns(NMRLabWarning, match="normalize again"):
        nl.exclude("off")


def test_buckets_hold_the_areas_of_theory():
    sample(t2=0.3), sample(t2=0.3, size=2)
    nl.exclude([(4.513, 5.1), (0.5, -100)])
    table = nl.bucket(0.4)
    assert table.values.sum(axis=1) == pytest.approx(np.real(spectra()).sum(axis=1))
    assert not ((table.low < 5.09) & (table.high > 4.52)).any() and table.low.min() > 0.499
    (row,) = np.flatnonzero(np.isclose(table.ppm, 7.4))
    assert (table.high[row], table.low[row]) == pytest.approx((7.6, 7.2))
    assert table.values[:, row] == pytest.approx(np.array([1, 2]) * 8192 / 2, rel=0.01)
    kept = nl.NMRDAT().MAT != 0
    full = nl.bucket(points=1)
    assert_allclose(full, np.real(spectra())[:, kept], atol=1e-8)
    assert_allclose(full.ppm, nl.NMRDAT().ppm()[kept])
    assert nl.bucket(points=8).values[:, 0] == pytest.approx(full.values[:, :8].sum(axis=1))


@pytest.mark.parametrize("region", [None, (10.8, 10)])
def test_the_noise_filter_keeps_a_weak_line_of_one_sample(region):
    sample({2.1: 0.02}), sample({2.1: 0.02}), sample({2.1: 0.02, 7.1: 0.02})
    assert nl.bucket(0.2, noise=6, noise_region=region).ppm == pytest.approx([7.1, 2.1])
    assert nl.bucket(0.2, noise=6, noise_region=region, least=2).ppm == pytest.approx([2.1])


def test_scalings_follow_their_formulas():
    study()
    plain = nl.bucket().values
    centred, spread = plain - plain.mean(axis=0), plain.std(axis=0, ddof=1)
    assert_allclose(nl.bucket(scaling="auto"), centred / spread)
    assert_allclose(nl.bucket(scaling="Pareto"), centred / spread**0.5)
    assert_allclose(nl.bucket(scaling="glog", lam=9, y0=2), np.log(plain - 2 + np.sqrt((plain - 2) ** 2 + 9)))
    assert np.isfinite(nl.bucket(scaling="glog").values).all()


def test_noise_is_not_taken_from_excluded_regions():
    data = sample()
    truth, snr = data.MAT.real[:600].std(), nl.peaks().snr[0]
    nl.exclude([(100, 8.6), (7, 4), (0.5, -100)])
    assert quiet_level(data.MAT.real) == pytest.approx(truth, rel=0.25)
    assert nl.peaks().snr[0] == pytest.approx(snr, rel=0.35)


def test_all_is_in_the_recipe_and_is_saved_replayed_undone_and_redone():
    members = study().members
    stages = [spectra()]
    for command in (lambda: nl.exclude(ENDS_AND_WATER), nl.align, lambda: nl.align("segments"), nl.normalize):
        command()
        stages.append(spectra())
    table = nl.bucket(0.05, scaling="pareto", groups=list("abab"))
    KEPT.clear()
    assert_array_equal([nl.xfb(data.copy()).MAT for data in members], stages[-1])
    nl.history("run.py", data=members[0])
    nl.load(nl.save("study.h5"), replace=True)
    loaded = nl.NMRDAT(1, 1).tables["BUCKETS"]
    assert not loaded.stale and repr(loaded) == repr(table)
    for stage in stages[-2::-1]:
        nl.undo()
        assert_array_equal(spectra(), stage)
    nl.redo(4)
    assert_array_equal(spectra(), stages[-1])
    nl.undo(data=nl.NMRDAT(1, 2))
    assert_array_equal(spectra(), [*stages[-1][:1], stages[-2][1], *stages[-1][2:]])
    assert loaded.stale
    with pytest.warns(NMRLabWarning, match="Only 3 of 4 spectra are normalised"):
        nl.bucket()
    nl.clear()
    assert_array_equal(runpy.run_path("run.py")["d"].tables["BUCKETS"].values, table.values)


def test_undo_on_a_set_spares_a_members_own_work_and_takes_a_list():
    members = study(3).members
    nl.normalize()
    nl.wdwf2("em", data=members[0])
    with pytest.raises(NMRLabError, match="sample1 has had changes of its own"):
        nl.undo()
    assert all(data.PROC(1).NORM != 1 for data in members)
    nl.undo(data=members[0])
    nl.undo(2, data=members)
    assert spectra() == [None] * 3


def test_a_shared_recipe_leaves_each_sample_its_shift_and_factor():
    members = study(3).members
    nl.align("tsp"), nl.normalize()
    before = spectra()
    nl.xfall(members[0])
    assert_array_equal(spectra(), before)


def test_a_mat_assigned_by_hand_is_used_as_it_is():
    members = [sample(), sample(), sample()]
    members[1].MAT = 3 * np.roll(members[1].MAT, 9)
    nl.exclude((5, 4.5)), nl.align()
    assert nl.normalize().concentration == pytest.approx([1, 3, 1], rel=0.01)
    assert members[1].by_hand and top(members[1], 3) == top(members[0], 3)
    nl.history("run.py", data=members[1])
    assert_array_equal(runpy.run_path("run.py")["d"].MAT, members[1].MAT)


def test_exports(monkeypatch):
    sample(), sample(size=2), sample()
    nl.NMRDAT().NAME = "s 0"
    table = nl.bucket(0.5, groups=["wild type", "ko", "ko"])
    nl.writetable("t.csv", table), nl.writetable("t.mat", table)
    with open("t.csv") as file:
        heading, *rows = csv.reader(file)
    assert [row[:2] for row in rows] == [["s_0_1", "wild_type"], ["s_1", "ko"], ["s_0_3", "ko"]]
    assert_allclose(np.array(heading[2:], float), table.ppm, atol=1e-4)
    assert_allclose(np.array(rows)[:, 2:].astype(float), table.values, rtol=1e-8)
    pca = scipy.io.loadmat("t.mat")["pcaData"]
    assert pca.classname == "dataset" and pca["class"][0, 0][0, 0].tolist() == [[1, 2, 2]]
    assert_array_equal(pca["data"][0, 0], table.values)
    assert_array_equal(pca["axisscale"][0, 0][1, 0], [table.ppm])
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(NMRLabError, match="needs pandas"):
        table.to_pandas()


def test_quality_measures_and_names_each_kind_of_outlier_but_no_group():
    for lines in [LINES] * 6 + [LINES | {1.3: 6}] * 3:
        sample(lines | {4.7: 1})
    assert nl.quality().notes == ("No outliers.",)
    sample(LINES | {4.7: 1}, t2=0.07), sample(LINES | {4.7: 9}), sample(LINES | {4.7: 1, 6.0: 3})
    sample(LINES | {4.7: 1}, noise=0.03)
    report = nl.quality()
    assert report.width[[0, 9]] == pytest.approx(1 / np.pi / np.array([0.1, 0.07]), rel=0.03)
    assert report.water[0] == pytest.approx(100 / 11, rel=0.05)
    assert not any(report.outlier[:9])
    for found, fault in zip(report.outlier[9:], ["broad line", "water", "unlike", "noisy"], strict=True):
        assert fault in found
    nl.plotquality(groups=[1] * 6 + [2] * 7).canvas.draw()


def test_a_click_names_a_spectrum_of_the_stack():
    sample(), sample(), sample()
    figure = nl.plotset((4, 1), 0.5)
    figure.canvas.draw()
    (plot,) = figure.axes
    place = plot.transData.transform((2.5, 0.5 * nl.NMRDAT().MAT.real.max()))
    figure.canvas.callbacks.process(
        "button_press_event", MouseEvent("button_press_event", figure.canvas, *place)
    )
    assert plot.get_title() == "s/1"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("align('tps')", "tsp"),
        ("align('tsp', (1, 2))", "go with"),
        ("align('segments', [(3, 2), (2.5, 1)])", "overlap"),
        ("align('segments', (30, 20))", "No point lies"),
        ("align(data=NMRDAT())", "2 or more"),
        ("exclude([1, 2, 3])", "two ppm values"),
        ("exclude((100, -100))", "whole spectrum"),
        ("exclude((3000, 2000))", "outside the spectrum"),
        ("normalize(6)", "no line at 6"),
        ("phasend(180); normalize()", "not positive in s/1"),
        ("bucket(1e-6)", "one point"),
        ("bucket(0.1, points=3)", "not both"),
        ("bucket(lam=1)", "no effect"),
        ("bucket(noise=1e9)", "No bucket"),
        ("bucket(groups=[1, 2, 3])", "groups"),
        ("NMRDAT().PROC(1).LB = 2; bucket()", "Run xfall"),
        ("reference(0.1, at=0); bucket()", "common axis"),
        ("xfb(re(experiment('hsqc', ['states'])[0])); bucket()", "needs 1D spectra"),
        ("writetable('t.txt', bucket())", ".csv or .mat"),
    ],
)
def test_refusals(call, message):
    first, _ = sample(), sample()
    before = first.MAT
    with pytest.raises(NMRLabError, match=message):
        exec(call, vars(nl) | {"experiment": experiment})
    assert first.MAT is before


def test_xfall_finds_the_one_wrong_phase_among_crowded_real_spectra(shared_data):
    members = nl.relist(sorted((shared_data / "wild/soy").glob("Sb15-1?-[234].fid")))
    stored = [data.PROC(1).PH0 for data in members]
    members[4].PROC(1).PH0 += 25
    with pytest.warns(NMRLabWarning, match="Sb15-11-3: the zero-order phase") as said:
        nl.xfall()
    assert len(said) == 1
    assert [data.PROC(1).PH0 for data in members] == pytest.approx(stored, abs=6)
    assert abs(nl.align().shift).max() < 0.005


def test_poor_shims_are_not_taken_for_a_phase():
    sample(), sample(), sample()
    offsets = np.arange(12) * 0.0025
    sample(
        {ppm + offset: size * np.exp(-offset / 0.008) for ppm, size in LINES.items() for offset in offsets}
    )
    assert {data.PROC(1).PH0 for data in nl.xfall()} == {0}


def test_many_small_spectra_keep_to_the_budget_and_share_files():
    held = [Storage(4).copy(np.full(2**15, float(number))) for number in range(150)]
    assert sum(array.nbytes for array in held if not on_disk(array)) <= 2 * 2**20
    assert len({id(array.base) for array in held if on_disk(array)}) <= 66
    assert all((array == number).all() for number, array in enumerate(held))
