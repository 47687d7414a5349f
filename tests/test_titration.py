"""sartitr, edtrack and plottitr."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from cases.titrations import LIGAND, LINE, PROTEIN, add, bound, right_tracks, scattered, titration
from scipy.optimize import minimize_scalar

import nmrlab as nl
from nmrlab.analysis.binding import Concentrations, Shifts, global_kd, kd_of_each
from nmrlab.errors import NMRLabError, NMRLabWarning, ParameterError

REAL_PROTEIN = np.array([41.0, 40.7, 40.3, 40.0, 39.7, 39.1, 38.5, 37.9, 36.5, 35.2, 32.8])
REAL_LIGAND = np.array([0, 8.1, 16.1, 24.0, 31.8, 46.9, 61.6, 75.8, 109.5, 140.9, 200.1])


def fit(**options):
    return nl.sartitr(ligand=LIGAND, protein=PROTEIN, **options)


def row_at(result, ppm):
    return int(np.linalg.norm((result.ppm - ppm) / LINE, axis=1).argmin())


def straight(kd=30, count=12, movers=6):
    """Peaks far apart, of which the first move by three line widths; their paths and a generator."""
    generator = np.random.default_rng(5)
    free = scattered(count, generator, 8)
    shift = (
        3 * LINE * (0.6, 0.8) * generator.choice((-1, 1), (count, 2)) * (np.arange(count) < movers)[:, None]
    )
    return free[:, None] + bound(kd)[:, None] * shift[:, None], generator


@pytest.mark.parametrize("kd", [2, 300])
def test_crossing_tracks_and_kd(kd):
    paths = titration(kd, seed=kd)
    result = fit()
    assert right_tracks(result, paths).mean() >= 0.95
    assert abs(result.kd - kd) < 3 * result.kd_error < 0.15 * kd
    rows = [row_at(result, path[0]) for path in paths]
    truth = np.linalg.norm((paths[:, -1] - paths[:, 0]) * (1, 0.14), axis=1)
    assert np.median(abs(result.csp[rows] - truth)) < 0.004
    assert np.nanmedian(result.peak_kd) == pytest.approx(kd, rel=0.15)


@pytest.mark.parametrize(("kd", "pipetting"), [(3, 0), (300, 0), (30, 0.03)])
def test_intervals_cover_the_truth(kd, pipetting):
    generator, stated, covered, each = np.random.default_rng(1), Concentrations(LIGAND, PROTEIN), [], []
    for _ in range(40):
        actual = bound(kd, LIGAND * generator.normal(1, pipetting, len(LIGAND)))
        ppm = generator.normal(0, 0.1, (6, 2, 1)) * actual + generator.normal(0, 0.002, (6, 2, len(LIGAND)))
        shifts = Shifts(ppm, np.full(ppm.shape, 0.002**-2))
        constant = global_kd(shifts, stated).constant
        covered.append(constant.low[0] < kd < constant.high[0])
        own = kd_of_each(shifts, stated)[0]
        each += list((own.low < kd) & (kd < own.high))
    assert np.mean(covered) >= 0.88
    assert pipetting or 0.92 <= np.mean(each) <= 0.985


def test_vanishing_hidden_and_independent_peaks():
    paths, generator = straight()
    heights = np.ones(paths.shape[:2])
    heights[0, 3:] = 0
    paths[1] += paths[7, 0] - paths[1, 0]  # starts under a peak that stays
    paths[2] = paths[2, 0] + np.outer(bound(1000) / bound(1000)[-1], 3 * LINE)
    add(paths, heights, 0.3, generator)
    result = fit()
    vanished = row_at(result, paths[0, 0])
    assert result.doubt[vanished] == "vanishes"
    assert np.isnan(result.tracks.ppm[vanished, 3:]).all()
    assert right_tracks(result, paths)[1:].all()
    other = row_at(result, paths[2, 0])
    assert (result.doubt[other], result.used[other]) == ("own kd", False)
    assert result.peak_kd[other] == pytest.approx(1000, rel=0.3)
    assert result.kd == pytest.approx(30, rel=0.05)


def test_labels_corrections_plots_and_saving():
    paths, generator = straight()
    paths[0] = paths[0, 0] + np.outer(bound(30), (0.3, 0))
    add(paths, np.ones(paths.shape[:2]), 0.3, generator)
    first = nl.NMRDAT(1, 1)
    nl.addpeak(paths[0, 0], "far $1$", data=first)
    for path in paths[1:4]:
        nl.addpeak(path[0], data=first)
    assert fit(max_shift=0.22).doubt.tolist() != [""] * 4
    result = nl.edtrack("far $1$", 9, paths[0, -1])
    assert right_tracks(result, paths[:4]).all()
    assert result.used.tolist() == [True] * 4
    nl.edtrack(2, use=False)
    result = nl.edtrack(3, 4)
    assert result.used.tolist() == [True, False, True, True]
    assert np.isnan(result.tracks.ppm[:, :, 0]).nonzero() == ([2], [3])

    nl.history("run.py", data=first)
    nl.save("titration.h5")
    nl.load("titration.h5", replace=True)
    assert nl.edtrack().kd == nl.NMRDAT(1, 1).tables["TITRATION"].kd == result.kd
    figure = nl.plottitr("far $1$")
    figure.savefig("titration.png")
    points = figure.axes[2].lines[0]
    assert points.get_ydata() == pytest.approx(0.3 * bound(30), abs=0.005)
    nl.writetable("tracks.csv", result.tracks)
    assert "ppm9_2" in Path("tracks.csv").read_text()
    assert np.array_equal(runpy.run_path("run.py")["d"].MAT, first.MAT)


def test_order_units_and_a_missing_member():
    paths, generator = straight()
    add(paths[:, ::-1], np.ones(paths.shape[:2]), 0.3, generator)
    nl.undo(data=nl.NMRDAT(1, 4))
    with pytest.warns(NMRLabWarning, match="point 4 has no spectrum"):
        result = nl.sartitr(ligand=LIGAND[::-1] * 1e-6, protein=PROTEIN[::-1] * 1e-6)
    assert result.kd == pytest.approx(30e-6, rel=0.05)


@pytest.mark.parametrize(
    ("kd", "movers", "message"),
    [(5000, 6, "determine Kd"), (0.01, 6, "determine Kd"), (30, 0, "no peak moves")],
)
def test_warns_when_kd_is_not_determined(kd, movers, message):
    paths, generator = straight(kd, movers=movers)
    add(paths, np.ones(paths.shape[:2]), 0.3, generator)
    with pytest.warns(NMRLabWarning, match=message):
        fit()


def test_warns_of_slow_exchange():
    paths, generator = straight()
    ends = np.concatenate([paths[:, :1], paths[:, -1:]]).repeat(len(LIGAND), axis=1)
    add(ends, np.repeat([1 - bound(10), bound(10)], len(paths), axis=0), 0.3, generator)
    with pytest.warns(NMRLabWarning) as said:
        fit()
    assert "fast exchange" in str(said[0].message)


def test_names_a_misreferenced_spectrum_and_a_wrong_concentration():
    paths, generator = straight()
    paths[:, 2] += 2 * LINE * (1, -1)
    add(paths, np.ones(paths.shape[:2]), 0.3, generator)
    with pytest.warns(NMRLabWarning) as said:
        nl.sartitr(ligand=np.where(LIGAND == 110, 40, LIGAND), protein=PROTEIN)
    assert "peaks were found in experiment 3" in str(said[0].message)
    assert "most in experiment 6" in str(said[1].message)


def test_a_screen_is_ranked():
    paths, generator = straight()
    heights = np.ones((len(paths), 5))
    heights[:5, 4] = 0  # a ligand in intermediate exchange
    add(paths[:, [0, 2, 0, 8, 0]], heights, 0.3, generator)
    result = nl.sartitr()
    assert result.exp.tolist() == [5, 4, 2, 3]
    assert (result.lost.tolist(), result.moved.tolist()) == ([5, 0, 0, 0], [0, 6, 6, 0])
    assert [bar.get_height() for bar in nl.plottitr().axes[2].patches] == pytest.approx(result.score)


def test_bad_arguments_change_nothing():
    paths, generator = straight()
    add(paths[:, :3], np.ones((len(paths), 3)), 0.3, generator)
    for options, message in (
        ({"ligand": [0, 1], "protein": 5}, "each of the 3"),
        ({"ligand": [0, -1, 2], "protein": 5}, "negative"),
        ({"ligand": [0, 1, np.nan], "protein": 5}, "NaN"),
        ({"ligand": [0, 0, 0], "protein": 5}, "all the same"),
        ({"ligand": [5, 5, 5], "protein": [0, 1, 2]}, "swapped"),
        ({"protein": 5}, "ligand="),
        ({"weights": [1]}, "each of the 2"),
    ):
        with pytest.raises(ParameterError, match=message):
            nl.sartitr(**options)
    with pytest.raises(NMRLabError, match="Run sartitr"):
        nl.plottitr()


@pytest.mark.filterwarnings("ignore::nmrlab.NMRLabWarning")
@pytest.mark.parametrize("source", ["bruker", "nmrpipe"])
def test_real_titration(shared_data, source):
    series = nl.relist(shared_data / source / "titration-15n-sofast")
    nl.xfall()
    result = nl.sartitr(protein=REAL_PROTEIN, ligand=REAL_LIGAND)
    print(
        f"{source}: {len(result)} tracks, {(result.doubt == '').sum()} not doubtful, {result.used.sum()} in the fit; "
        f"Kd {result.kd:.1f} +- {result.kd_error:.1f} uM, interval {np.round(result.kd_interval)}",
    )
    csp = result.tracks.csp[result.used & np.isfinite(result.tracks.csp).all(axis=1)]

    def squares(kd):
        return np.linalg.lstsq(bound(kd, REAL_LIGAND, REAL_PROTEIN)[:, None], csp.T)[1].sum()

    plain = minimize_scalar(squares, bounds=(1, 300)).x
    print(f"an unweighted fit of csp through zero gives {plain:.1f} uM")
    assert result.kd_interval[0] < plain < result.kd_interval[1]
    assert len({data.spectrum.axes for data in series}) == 1
    assert ((result.doubt == "") & np.isfinite(result.tracks.ppm).all(axis=(1, 2))).sum() >= 100
    assert 22 < result.kd < 27  # shift tracking in NMRPipe's spectra gives 24 to 25
    noise = np.array([data.MAT[:, data.ppm(1) > 11.5].std() for data in series])
    assert source == "nmrpipe" or noise == pytest.approx(noise.mean(), rel=0.15)  # the gain varies 2.8-fold
