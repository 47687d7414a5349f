"""relist, xfall and fitseries."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from cases.titrations import LINE, add, hsqc, scattered
from spectrometer import assert_line_at, experiment

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabError, NMRLabWarning, ParameterError
from nmrlab.model.dataset import DataSet


def folders(*names, **options):
    return [experiment(f"series/{name}", ["states"], **options)[0] for name in names]


def names(series):
    return [data.NAME.removeprefix("series/") for data in series]


def members(*options, heights=None):
    """The same twenty peaks, slightly moved, in experiments with these options of hsqc."""
    generator = np.random.default_rng(0)
    ppm = scattered(20, generator, 2)
    for index, given in enumerate(options):
        moved = ppm + generator.normal(0, 0.3, ppm.shape) * LINE * (heights is None)
        nl.NMRDAT.add(
            hsqc(
                moved,
                np.full(20, heights[index] if heights else 1),
                0.3,
                generator,
                name=f"m{index}",
                **given,
            )
        )
    return list(nl.NMRDAT)


def assert_xfb_gives_the_same(series):
    for data in series:
        assert data.status == "processed"
        assert np.array_equal(data.MAT, nl.xfb(data.copy()).MAT)


@pytest.mark.parametrize(
    "paths", ["series", "series/*", Path("series"), ["series/1", "series/2", "series/10"]]
)
def test_relist_makes_a_new_set_in_natural_order(paths):
    nl.re(folders(10, 2, 1)[0])
    Path("series/notes.txt").write_text("not an experiment")
    series = nl.relist(paths)
    assert names(series) == ["1", "2", "10"]
    assert [nl.NMRDAT(2, exp) for exp in (1, 2, 3)] == series
    assert nl.NMRPAR.CURSET == (2, 1)


def test_relist_says_when_it_reorders_a_list():
    paths = folders(10, 2)
    with pytest.warns(NMRLabWarning, match="sort=False"):
        assert names(nl.relist(paths)) == ["2", "10"]
    assert names(nl.relist(paths, sort=False)) == ["10", "2"]


def test_relist_reports_a_bad_experiment():
    (folders(1, 2, 3)[1] / "acqus").write_text("rubbish")
    Path("series/4").mkdir()
    with pytest.warns(NMRLabWarning, match="is left out") as said:
        assert names(nl.relist("series")) == ["1", "3"]
    assert len(said) == 2
    for nothing in ("series/4", "other/*", "missing"):
        with pytest.raises(FileError):
            nl.relist(nothing)
    with pytest.raises(ParameterError):
        nl.relist([])
    assert len(nl.NMRDAT) == 2


def test_xfall_scales_by_scans_and_gain_and_can_be_undone_and_scripted():
    folders(1, acqus={"NS": 8, "RG": 100})
    folders(2, acqus={"NS": 16, "RG": 400}, procs={"SI": 256})
    first, second = nl.relist("series")
    assert nl.xfall() == [first, second]
    assert np.allclose(second.MAT * 8, first.MAT)  # the files are the same
    assert_line_at(second)
    assert_xfb_gives_the_same([first, second])
    nl.history("run.py", data=second)
    assert np.array_equal(runpy.run_path("run.py")["d"].MAT, second.MAT)
    nl.undo(data=second)
    assert (second.MAT, second.PROC(1).SCALE) == (None, 1)


def test_xfall_interpolates_different_windows_onto_one_axis():
    series = members({}, {"carrier": (8.62, 118.7)}, {"width": (3300, 2000)}, heights=[1, 1, 1])
    nl.xfall()
    reference = nl.peaks(data=series[0]).ppm
    for data in series[1:]:
        assert all(np.array_equal(data.ppm(dim), series[0].ppm(dim)) for dim in (1, 2))
        assert (
            np.linalg.norm((nl.peaks(data=data).ppm[:, None] - reference) / LINE, axis=2).min(axis=1).max()
            < 0.1
        )
    assert_xfb_gives_the_same(series)
    before = [data.MAT for data in series]
    assert all(np.array_equal(data.MAT, old) for data, old in zip(nl.xfall(), before, strict=True))


@pytest.mark.parametrize(("error", "place"), [(25, 2), (90, 0), (-115, 3)])
def test_xfall_corrects_the_phase_of_one_member(error, place):
    series = members(*({"phase": error * (index == place)} for index in range(4)))
    with pytest.warns(NMRLabWarning, match=f"m{place}: the zero-order phase of dimension 1") as said:
        nl.xfall()
    assert len(said) == 1
    found = np.array([[proc.PH0 for proc in data.PROC] for data in series])
    found[place, 0] -= error
    assert abs((found + 180) % 360 - 180).max() < 4
    assert_xfb_gives_the_same(series)
    nl.xfall()


def test_xfall_by_one_recipe_follows_that_member():
    series = members({"phase": 60}, {}, {})
    nl.edp(1, data=series[0], PH0=60, WDWF="qsine", STRIP=(50, 450))
    with pytest.warns(NMRLabWarning, match="zero-order"):
        nl.xfall(series[0])
    assert [data.PROC(1).PH0 for data in series] == pytest.approx([60, 0, 0], abs=4)
    assert {(data.PROC(1).WDWF, data.MAT.shape) for data in series} == {("qsine", (256, 401))}
    nl.xfall(series[0], phase=False)
    assert series[1].PROC(1).PH0 == 60


def test_one_bad_recipe_does_not_stop_the_others():
    series = members({}, {}, {})
    series[1].PROC(1).update({"WDWF": "gm", "LB": 5})
    with pytest.warns(NMRLabWarning, match="m1 was not processed.*negative LB"):
        assert nl.xfall() == [series[0], series[2]]
    assert (series[1].MAT, len(series[1].history)) == (None, 1)
    with pytest.raises(NMRLabError, match="negative LB"):
        nl.xfall(data=series[1])


def test_unrelated_experiments_are_only_processed():
    one, other = nl.re(experiment("a")[0]), nl.re(experiment("b", ["states"], acqus={"NS": 4})[0])
    before = [one.settings(), other.settings()]
    assert [data.settings() for data in nl.xfall()] == before


def pseudo_2d(delays, curves, noise):
    generator = np.random.default_rng(0)
    hertz = np.linspace(-1800, 1800, curves.shape[1])
    fid = curves @ np.exp(np.outer(2j * np.pi * hertz - 12, np.arange(2048) / 4000))
    fid += generator.normal(0, noise, (*fid.shape, 2)) @ (1, 1j)
    data = DataSet.from_fid(fid, 4000, 500, carrier=5, nucleus="13C", inc="series")
    data.ACQUS(2).VDLIST = delays
    return nl.xfb(nl.NMRDAT.add(data))


@pytest.mark.parametrize("model", ["decay", "recovery"])
def test_fitseries_errors_are_honest(model):
    delays, times = np.array([3, 0.01, 0.1, 0.25, 0.5, 0.8, 1.2, 2]), np.linspace(0.3, 0.9, 40)
    decays = np.exp(-delays[:, None] / times)
    data = pseudo_2d(delays, decays if model == "decay" else 1 - 1.9 * decays, 0.1)
    fits = nl.fitseries()
    assert (fits.model, len(fits)) == (model, 40)
    order = fits.ppm[:, 0].argsort()
    assert 0.6 < np.sqrt(np.mean(((fits.time[order] - times) / fits.time_error[order]) ** 2)) < 1.3
    assert np.median(fits.residual) == pytest.approx(1, abs=0.25)
    assert data.tables["SERIES"] is fits
    drawn = nl.plotseries(1).axes[0].lines[1]
    assert drawn.get_xdata() == pytest.approx(delays)


def test_fitseries_explains_a_misfit_and_refuses_what_it_cannot_fit():
    delays = np.linspace(0, 2, 8)
    data = pseudo_2d(delays, np.outer(np.exp(-delays) * np.resize([1, 1.1], 8), np.ones(6)), 0.01)
    assert "one pattern" in nl.fitseries("decay").notes[1]
    with pytest.raises(ParameterError, match="each of the 8 rows"):
        nl.fitseries(delays=[1, 2])
    with pytest.raises(ParameterError, match="3 different delays"):
        nl.fitseries("recovery", delays=[1, 2] * 4)
    data.ACQUS(2).VDLIST = ()
    with pytest.raises(NMRLabError, match="no delay list"):
        nl.fitseries(data=nl.xfb())


def test_an_inversion_recovery_of_separate_experiments_keeps_its_signs():
    delays = np.array([0.01, 0.15, 0.4, 1, 3])
    members(*[{}] * 5, heights=list(1 - 2 * np.exp(-delays / 0.5)))
    nl.xfall()
    fits = nl.fitseries(delays=delays)
    assert fits.model == "recovery"
    assert fits.time == pytest.approx(0.5, rel=0.1)


def test_fitseries_needs_delays_for_separate_experiments():
    generator = np.random.default_rng(0)
    add(np.full((1, 2, 2), (8, 120)), np.ones((1, 2)), 0.1, generator)
    with pytest.raises(ParameterError, match="delays="):
        nl.fitseries()


@pytest.mark.filterwarnings("ignore::nmrlab.NMRLabWarning")
def test_real_inversion_recovery(real_data):
    from scipy.optimize import curve_fit

    data = nl.xfb(nl.re(real_data / "pseudo2d-t1-vdlist"))
    fits = nl.fitseries()
    print(
        f"{len(fits)} peaks, median error of T1 {np.median(fits.time_error / fits.time):.1%}",
        *fits.notes,
        sep="\n",
    )
    assert fits.model == "recovery"
    assert "above 3 times the noise" in fits.notes[0]
    for row in range(1, 30):
        heights = data.MAT[:, abs(data.ppm(1) - fits.ppm[row]).argmin()].astype(float)
        best, covariance = curve_fit(
            lambda t, a, b, t1: a - b * np.exp(-t / t1), data.ppm(2), heights, (heights[0], 2 * heights[0], 1)
        )
        assert fits.time[row] == pytest.approx(best[2], rel=1e-3)
        assert fits.time_error[row] == pytest.approx(covariance[2, 2] ** 0.5, rel=0.1)
