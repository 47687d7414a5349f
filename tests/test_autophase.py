"""Automatic phasing, against the phases that experiments were built with and against TopSpin's spectra."""

import re
import runpy
import shutil
import tracemalloc

import numpy as np
import pytest
from cases.phased import RIGHT, from_random_phases, reference
from cases.phases import KINDS_1D, lines, phase_error, scrambled_and_phased, spectrum_1d, spectrum_nd
from cases.samples import SAMPLES, sample
from cases.signals import correlation
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.dsp.autophase.search import strongest
from nmrlab.errors import NMRLabWarning, collecting_warnings


def phases(data):
    return [(proc.PH0, proc.PH1) for proc in data.PROC]


def automatic():
    data, *truth = spectrum_1d("sparse", 0)
    data.PROC(1).AUTOPHASE = True
    return data, truth


@pytest.mark.parametrize("kind", KINDS_1D)
def test_1d(kind):
    for seed in (100, 101):
        data, *truth = spectrum_1d(kind, seed)
        with collecting_warnings() as said:
            assert phase_error(nl.apk(data=data), *truth) < (10 if kind in ("crowded", "broad") else 5)
        assert not said or kind == "crowded"  # which has no baseline between its lines to check them by


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ((256, 48), {}),
        ((256, 48), {"both_signs": True}),
        ((256, 48), {"water": 100}),
        ((256, 48), {"indirect": (25, -50)}),
        ((128, 20, 16), {}),
    ],
)
def test_2d_and_3d(sizes, options):
    data, *truth = spectrum_nd(sizes, 100, **options)
    assert phase_error(nl.apk(data=data), *truth) < 7


def test_half_dwell_delays_are_found_exactly():
    data, *_ = spectrum_nd((128, 20, 16), 101, indirect=(90, -180))
    assert phases(nl.apk(data=data))[1:] == [(90, -180)] * 2
    assert [proc.GIBBS for proc in data.PROC] == [True, False, False]


def test_a_large_3d_is_searched_in_part(monkeypatch):
    monkeypatch.setattr("nmrlab.steps.autophase._MOST_FID_POINTS", 2**15)
    data, *truth = spectrum_nd((256, 24, 20), 102)
    assert phase_error(nl.apk(data=data), *truth) < 7


def test_the_start_does_not_matter_and_a_second_call_changes_nothing():
    data, *_ = spectrum_nd((256, 48), 103)
    found, spectrum = phases(nl.apk(data=data)), data.MAT
    for dim in (None, 1, 2):
        assert phases(nl.apk(dim, data=data)) == found
    nl.phase(77, -200, data=data)
    nl.phase(-130, 45, dim=2, data=data)
    assert_array_equal(nl.apk(data=data).MAT, spectrum)


def test_one_dimension_leaves_the_other_alone():
    data, truth, places = spectrum_nd((256, 48), 104, indirect=(-90, -180))
    nl.phase(*truth[0], data=data)
    assert phases(nl.apk(dim=2, data=data))[0] == truth[0]
    assert phase_error(data, truth, places) < 3


def test_only_the_strip_counts():
    places = np.array([0.1, 0.15, 0.2, 0.3, 0.6, 0.7, 0.8, 0.85, 0.9])
    each = lines(places, np.full(9, 1e-3), 4096, 40, 0)
    data = nl.DataSet.from_fid(np.where(places < 0.5, 1, 1j) @ each, 8000, 600)
    nl.strip(1, 3500, data=data)
    assert phase_error(nl.apk(data=data), [(40, 0)], [places[:4]]) < 3


def test_inversion_recovery_ends_upright():
    data, *truth = spectrum_1d("sparse", 1)
    series = nl.DataSet.from_fid(np.outer([-1, -0.4, 0.5, 0.9], data.SER), 8000, 600, inc="series")
    series.ACQUS(2).VDLIST = (0.01, 0.3, 1, 3)
    nl.apk(data=series)
    assert correlation(series.MAT[-1], nl.phase(*truth[0][0], data=data).MAT) > 0.999


@pytest.mark.parametrize("kind", ["multiplets", "both signs", "water"])
def test_arrays(kind):
    data, truth, _ = spectrum_1d(kind, 102)
    right = nl.phase(*truth[0], data=data).MAT
    wrong = nl.phase(right, 140, -60)
    phased = nl.apk(wrong)
    assert correlation(phased, right) > 0.999
    assert_array_equal(nl.apk(phased), phased)
    real = nl.apk(wrong.real)
    assert not np.iscomplexobj(real)
    assert correlation(real, right) > 0.99
    columns = nl.apk(np.outer(wrong, [0.5, 1]), axis=0)
    assert_allclose(columns, np.outer(phased, [0.5, 1]))


def test_a_spectrum_assigned_by_hand_is_phased_as_it_is():
    data, truth, _ = spectrum_nd((256, 48), 105, indirect=(0, 0))
    right = nl.phase(*truth[0], data=data).MAT
    data.MAT = 2 * nl.phasend(50, 0, data=data).MAT
    assert correlation(nl.apk(data=data).MAT, right) > 0.99
    assert data.MAT.max() == pytest.approx(2 * right.max(), rel=0.05)


@pytest.mark.parametrize("shape", [(1,), (3,), (16,), (2048,), (2, 64), (32, 256), (8, 8, 32)])
@pytest.mark.parametrize("level", [0, 1])
def test_without_lines_it_is_unsure(shape, level):
    noise = level * np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    with pytest.warns(NMRLabWarning, match="unsure"):
        assert np.isfinite(nl.apk(data=nl.DataSet.from_fid(noise, 1000, 600)).MAT).all()
    with pytest.warns(NMRLabWarning, match="unsure"):
        assert_array_equal(nl.apk(noise), noise)


def test_lines_of_random_phase_make_it_unsure():
    random = np.random.default_rng(0)
    each = lines(np.linspace(0.1, 0.9, 30), np.full(30, 1e-3), 4096, 0, 0)
    with pytest.warns(NMRLabWarning, match="the lines disagree"):
        nl.apk(nl.fft(np.exp(2j * np.pi * random.random(30)) @ each))


def test_nothing_to_phase():
    data = nl.re(experiment(modes=["qf"])[0])
    with pytest.raises(nl.NMRLabError, match="nothing to phase"):
        nl.apk()
    with pytest.raises(nl.NMRLabError, match="no effect"):
        nl.apk(1)
    assert len(data.history) == 1


def test_autophase_is_part_of_the_recipe():
    data, truth = automatic()
    first = nl.xfb(data).MAT
    assert phase_error(data, *truth) < 3
    assert data.PROC(1).AUTOPHASE
    assert data.status == "processed"
    assert_array_equal(nl.xfb(data).MAT, first)
    data.SER = 1j * data.SER
    assert correlation(nl.xfb(data).MAT, first) > 0.9999
    assert_array_equal(nl.undo(2, data=data).MAT, first)
    nl.save("saved.h5", data)
    assert nl.load("saved.h5")[0].PROC(1) == data.PROC(1)


@pytest.mark.parametrize(
    "by_user",
    [
        lambda data: nl.phase(12, data=data),
        lambda data: nl.phasend(12 - data.PROC(1).PH0, data=data),
        lambda data: nl.edp(ph0=12, data=data),
        lambda data: setattr(data.PROC(1), "PH0", 12),
    ],
)
def test_the_users_phases_win(by_user):
    data, _ = automatic()
    found = phases(nl.xfb(data))
    by_user(data)
    assert phases(nl.xfb(data))[0] == pytest.approx((12, found[0][1]))
    nl.undo(len(data.history) - 2, data=data)
    assert data.PROC(1).AUTOPHASE
    assert phases(data) == found


def test_phasend_adds_to_phases_that_are_yet_to_be_found():
    found = nl.xfb(automatic()[0]).PROC(1).PH0
    assert found + 5 == nl.phasend(5, data=automatic()[0]).PROC(1).PH0


def test_history_script():
    data, _ = automatic()
    nl.xfb(data)
    data.PROC(1).update({"AUTOPHASE": True, "PH0": 3})
    nl.xfb(data)
    nl.history("run.py", data=data)
    assert_array_equal(runpy.run_path("run.py")["d"].MAT, data.MAT)


@pytest.mark.parametrize("modes", [[], ["tppi"], ["echo-antiecho", "states-tppi"]])
def test_autophase_is_the_default_without_stored_phases(modes):
    folder, _ = experiment(modes=modes)
    assert not nl.re(folder).PROC(1).AUTOPHASE
    shutil.rmtree(folder / "pdata")
    with pytest.warns(NMRLabWarning, match="automatic phasing"):
        data = nl.re(folder)
    data.SER = data.SER * np.exp(2j)
    assert_line_at(nl.xfall()[-1])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_1d(real_data):
    folders = [folder for folder in sorted(real_data.glob("1d-*")) if "water-only" not in folder.name]
    reached = {folder.name: scrambled_and_phased(folder, seed) for seed, folder in enumerate(folders)}
    assert len(reached) == 11
    assert sum(value >= 0.99 for value in reached.values()) >= 10, reached


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["2d-15n-hsqc-states-tppi", "2d-15n-hsqc-echo-antiecho"])
def test_real_hsqc(real_data, name):
    assert scrambled_and_phased(real_data / name, 0) >= 0.98


@pytest.mark.parametrize("name", ["2d-15n-hsqc-ubiquitin-nus", "2d-13c-hsqc-nus"])
def test_real_nus_gets_the_operators_phases(real_data, name):
    with collecting_warnings():
        data = nl.re(real_data / name)
        data.PROC(2).NUS = (0, 0)
        stored = nl.xfb().MAT
        solute = np.abs(data.ppm(1) - 4.7) > 0.5
        assert abs(correlation(nl.apk().MAT[:, solute], stored[:, solute])) > 0.98


def test_titration_point_with_a_wrong_stored_phase(real_data):
    with collecting_warnings():
        data = nl.re(real_data / "titration-15n-sofast/2")
        data.PROC(2).LP = "none"
        amides = nl.apk().MAT[:, (data.ppm(1) > 6.5) & (data.ppm(1) < 10.5)]
    assert amides.min() > -0.2 * amides.max()


def test_phasend_turns_over_a_spectrum_whose_other_dimension_stays_automatic():
    data, *_ = spectrum_nd((256, 48), 106)
    for proc in data.PROC:
        proc.AUTOPHASE = True
    upright = nl.xfb(data).MAT
    assert correlation(nl.phasend(180, data=data).MAT, upright) < -0.999
    assert correlation(nl.xfb(data).MAT, upright) < -0.999


def test_aliased_diagonal_peaks_do_not_decide_the_sign():
    """With a delay of half a dwell time they are negative, though they are the tallest."""
    places, heights = np.array([0.12, 0.2, 0.45, 0.56, 0.84]), np.array([1, 0.8, 0.3, 0.3, 0.9])
    direct = lines(places, np.full(5, 0.004), 256, 30, 0)
    indirect = lines(0.5 + 2 * (places - 0.5), np.full(5, 0.02), 48, 90, -180)
    data = nl.DataSet.from_fid(indirect.view(float).T * heights @ direct, (4000, 2000), 600, nucleus="1H")
    with collecting_warnings():
        columns = nl.apk(data=data).MAT[:, np.rint(512 * places).astype(int)]
    assert list(columns.max(axis=0) > -columns.min(axis=0)) == [False, False, True, True, False]


def test_real_exsy_has_an_upright_diagonal(real_data):
    with collecting_warnings():
        data = nl.apk(data=nl.re(real_data / "2d-19f-exsy-states-tppi"))
    diagonal = data.MAT[np.arange(64), np.abs(data.ppm(1) - data.ppm(2)[:, None]).argmin(axis=1)][5:-5]
    assert diagonal.min() > -0.3 * diagonal.max()


def test_a_tie_of_signs_is_told():
    places = np.linspace(0.1, 0.4, 8)
    each = [
        lines(where, np.full(8, 1 / size), size, 0, 0) for where, size in ((places, 256), (2 * places, 48))
    ]
    data = nl.DataSet.from_fid(each[1].view(float).T * np.resize([1, -0.9], 8) @ each[0], 4000, 600)
    with pytest.warns(NMRLabWarning, match="upside down"):
        nl.apk(data=data)
    with pytest.warns(NMRLabWarning, match="upside down"):
        nl.apk(nl.fft(np.resize([1, -0.9], 8) @ each[0]))


def test_the_strongest_plane_is_found_without_a_copy():
    cube = np.zeros((2, 2**10, 2**11), np.float32)
    cube[1, 5, 7] = 1
    tracemalloc.start()
    found, (_, peak) = strongest(cube, [0]), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found == (1,)
    assert peak < cube[0].nbytes


@pytest.mark.parametrize("kind", SAMPLES)
def test_samples_are_right_or_doubted(kind):
    outcomes = []
    for seed in range(200, 203):
        data, *truth = sample(kind, seed)
        with collecting_warnings() as said:
            right = phase_error(nl.apk(data=data), *truth, either_sign="DEPT" in kind) <= RIGHT
        outcomes.append((right, any("unsure" in message for message in said)))
    assert (False, False) not in outcomes
    assert (True, False) in outcomes


@pytest.mark.parametrize(
    "name",
    [
        "bruker/1d-1h-h2o-sculpting-qsine",
        "wild/jeol/13c-large-first-order.jdf",
        "wild/jeol/31p.jdf",
        "wild/soy/Sb15-11-7.fid",
        "wild/t1-series/1H_t1_5s.dx",
    ],
)
def test_real_sets_are_right_and_not_doubted(shared_data, name):
    with collecting_warnings():
        data = nl.re(shared_data / name)
    for error, unsure in from_random_phases(
        data, reference(data, shared_data / name), np.random.default_rng(0)
    ):
        assert error <= RIGHT
        assert not unsure


def test_three_turns_that_no_file_tells_of(shared_data):
    with collecting_warnings():
        data = nl.re(shared_data / "wild/jeol/13c-large-first-order.jdf")
        right = nl.xfb().MAT
    data.ACQUS(1).GRPDLY += 3
    assert correlation(nl.xfb().MAT, right) > 0.99


@pytest.mark.parametrize("ph1", [-2000, -1080, 700, 25000])
def test_steep_phases_of_an_array(ph1):
    data, truth, _ = spectrum_1d("multiplets", 103)
    right = nl.phase(*truth[0], data=data).MAT
    assert correlation(nl.apk(nl.phase(right, 50, ph1)), right) > 0.999


@pytest.mark.parametrize("count", [2, 4, 6, 12])
def test_alternating_signs_or_a_steep_slope_is_told_with_the_other_reading(count):
    places = np.linspace(0.2, 0.8, count)
    fid = np.resize([1, -0.9], count) @ lines(places, np.full(count, 1e-3), 4096, 30, 0)
    data, points = nl.DataSet.from_fid(fid, 8000, 600), np.rint(8192 * places).astype(int)
    with pytest.warns(NMRLabWarning, match="gives the next") as caught:
        first = nl.apk(data=data).MAT[points]
    other = re.search(r"phasend\((.*), (.*)\)", str(caught[0].message)).groups()
    second = nl.phasend(*map(float, other), data=data).MAT[points]
    assert (np.abs(np.real([first, second])) > 0.9 * np.abs(first)).all()
    assert sorted(abs(np.sign(each.real).sum()) for each in (first, second)) == [0, count]


def test_turning_a_phased_spectrum_over_is_told():
    data, truth, _ = spectrum_1d("sparse", 2)
    down = nl.phase(truth[0][0] + 180, truth[0][1], data=data).MAT
    for run in (lambda: nl.apk(down), lambda: nl.apk(data=data).MAT):
        with pytest.warns(NMRLabWarning, match="turned it over"):
            assert correlation(run(), down) < -0.999


def hilbert_case(fault, seed):
    """A complex spectrum, and the part of it that is kept."""
    random = np.random.default_rng(seed)
    places, ph1 = (
        np.r_[0.005 if fault == "edge" else 0.3, random.uniform(0.4, 0.8, 4)],
        -180 * (fault == "edge"),
    )
    width = 0.6 if fault == "zero filling" else random.uniform(3, 6)
    fid = lines(places, np.full(5, width / 1024), 1024, 0, ph1).sum(axis=0)
    fid += 0.003 * random.normal(size=(1024, 2)) @ [1, 1j]
    fid[0] /= 2
    spectrum = nl.phase(nl.fft(fid, 1024 if fault in ("zero filling", "decayed") else 2048), 0, ph1)
    return spectrum[606:1200] if fault == "cut line" else spectrum


@pytest.mark.parametrize("fault", ["none", "decayed", "zero filling", "edge", "cut line"])
@pytest.mark.parametrize("ph0", [0.3, 60, 180])
def test_phasend_of_a_real_spectrum_warns_when_it_errs(fault, ph0):
    for seed in range(4):
        spectrum = hilbert_case(fault, seed)
        with collecting_warnings() as said:
            difference = nl.phasend(spectrum.real, ph0) - nl.phase(spectrum, ph0).real
        error = np.abs(difference - np.median(difference)).max() / np.abs(spectrum).max()
        assert error > 0.01 if said else error < 0.02


@pytest.mark.parametrize("imported", [False, True])
def test_phasend_of_a_strip_without_a_fid_warns(imported):
    def without_fid(*strip):
        data, *_ = spectrum_nd((256, 48), 107, count=5, indirect=(0, 0))
        nl.edp(wdwf="qsine", ssb=90, data=data)
        nl.strip(*strip, data=nl.apk(data=data))
        if imported:
            nl.export(name := f"plane{len(strip)}.ft2", data=data)
            return nl.re(name)
        data.MAT = data.MAT.copy()
        return data

    nl.phasend(40, data=without_fid())
    top = int(without_fid().MAT.max(axis=0).argmax())
    with pytest.warns(NMRLabWarning, match="approximate"):
        nl.phasend(40, data=without_fid(top - 2, top + 60))
