"""Non-uniform sampling, against the fully sampled experiment."""

import shutil
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
from cases.signals import correlation
from scipy import ndimage
from spectrometer import TD, WIDTH, assert_line_at, change, direct_fid, experiment, modulation, thin_out

import nmrlab as nl
from nmrlab import FileError, NMRLabWarning, ParameterError

SCHEDULE = [[0], [17], [1], [3], [4], [9], [14], [20], [2], [27], [7], [31]]


def random_schedule(grid, share, decay=0):
    """Increments in a shuffled order that starts at zero; their chance falls by exp(-decay) along each axis."""
    points = np.indices(grid).reshape(len(grid), -1).T
    chance = np.exp(-decay * (points[1:] / grid).sum(1))
    count = round(share * len(points)) - 1
    return [points[0], *np.random.default_rng(0).choice(points[1:], count, False, chance / chance.sum())]


def poisson_gap(size, count, seed):
    """The gaps grow with the evolution time."""
    generator, mean = np.random.default_rng(seed), size / count
    while True:
        kept = [0]
        while (
            at := kept[-1] + 1 + generator.poisson(mean * np.sin(np.pi / 2 * (kept[-1] + 0.5) / size))
        ) < size:
            kept.append(at)
        if len(kept) == count:
            return [[at] for at in kept]
        mean *= 1.02 ** np.sign(len(kept) - count)


@pytest.mark.parametrize("mode", ["states", "states-tppi", "echo-antiecho", "qf"])
def test_2d_gives_the_fully_sampled_spectrum(mode):
    folder, fids = experiment(modes=[mode])
    full = nl.xfb(nl.re(folder)).MAT
    schedule = random_schedule([64], 0.4) if mode == "qf" else SCHEDULE
    data = nl.xfb(nl.re(thin_out(folder, fids, schedule, rows=1 if mode == "qf" else 2)))
    assert_line_at(data)
    assert correlation(data.MAT, full) > 0.99
    assert data.MAT.max() == pytest.approx(full.max(), rel=0.1)
    assert np.array_equal(nl.xfb(nl.load(nl.save("nus.h5", data))[0]).MAT, data.MAT)
    nl.edp(2, NUS=(0, 1), data=data)  # no rounds leave the gaps empty
    assert correlation(nl.xfb(data).MAT, full) < 0.9


@pytest.mark.parametrize("aqseq", [0, 1])
def test_3d_in_either_loop_order(aqseq):
    folder, fids = experiment(modes=["echo-antiecho", "states-tppi"], td=(32, 48, 30), acqus={"AQSEQ": aqseq})
    full = nl.tf(nl.re(folder)).MAT
    data = nl.tf(nl.re(thin_out(folder, fids, random_schedule((24, 15), 0.2), swapped=aqseq)))
    assert_line_at(data)
    assert correlation(data.MAT, full) > 0.99


def test_3d_at_15_percent_recovers_every_peak_above_ten_times_the_noise():
    generator, td, count = np.random.default_rng(1), (64, 64, 64), 40
    folder, _ = experiment(modes=["states-tppi", "echo-antiecho"], td=td, dtype="<f8")
    heights, offsets = np.geomspace(1, 20, count), generator.uniform(-0.45, 0.45, (count, 3))

    def line(height, hz):
        return (
            height
            * modulation("echo-antiecho", hz[2], WIDTH[2], td[2])[:, None, None]
            * modulation("states-tppi", hz[1], WIDTH[1], td[1])[:, None]
            * direct_fid(hz[0], WIDTH[0], td[0])
        )

    fids = sum(map(line, heights, offsets * WIDTH))

    def spectrum(values, share):
        thin_out(folder, values, random_schedule((32, 32), share, decay=2), dtype="<f8")
        data = nl.re(folder)
        for dim, size in enumerate(td, 1):
            nl.edp(dim, ZF=size, NUS=(0, 1) if share == 1 else data.PROC(2).NUS)
        return nl.tf().MAT

    def maxima(values, level):
        return np.argwhere((values == ndimage.maximum_filter(values, 3)) & (values > level))

    # The weakest peak is at ten times the noise of an even experiment that takes as long as the NUS one.
    clean, noise = spectrum(fids, 1), generator.normal(size=(*fids.shape, 2)) @ (1, 1j)
    weakest = spectrum(line(1, np.array(WIDTH) / 64), 1).max()
    noise *= weakest / 10 / spectrum(noise, 1).std() * np.sqrt(0.15)
    reconstructed = spectrum(fids + noise, 0.15)
    resolved, found = maxima(clean, 0.9 * weakest), maxima(reconstructed, 0.5 * weakest)
    lines = ((0.5 - offsets) * td)[:, None, ::-1]
    true = lines[np.abs(lines - resolved).max(-1).min(1) < 1]  # a line on another's flank is no peak
    distances = np.abs(true - found).max(-1)
    print(f"3D: {(distances.min(1) < 1.5).sum()} of {len(true)} resolved peaks are found")
    assert reconstructed[clean < 0.2 * weakest].max() < weakest
    assert len(true) >= 36
    assert (distances.min(1) < 1.5).all()


def test_an_aborted_run_uses_what_was_acquired():
    folder = thin_out(*experiment(modes=["states"]), SCHEDULE)
    (folder / "ser").write_bytes((folder / "ser").read_bytes()[: 21 * 1024].ljust(24 * 1024, b"\0"))
    for td, message in ((24, "stopped early: found 21 of 24"), (20, "nuslist has 12 lines and the data 10")):
        change(folder / "acqu2s", TD=td)
        with pytest.warns(NMRLabWarning) as caught:
            data = nl.xfb(nl.re(folder))
        assert any(message in str(warning.message) for warning in caught)
        assert tuple(at for (at,) in SCHEDULE[:10]) == data.ACQUS(2).NUSLIST
        assert_line_at(data, absorptive=False)


def test_repeated_samples_are_averaged():
    folder, fids = experiment(modes=["states"])
    once = nl.xfb(nl.re(thin_out(folder, fids, SCHEDULE))).MAT
    twice = nl.xfb(nl.re(thin_out(folder, fids, [*SCHEDULE, [0], [9]]))).MAT
    assert np.abs(twice - once).max() < 1e-3 * once.max()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("0\n1\n", "nuslist has 2 lines, but TD describes 12"),
        ("", "nuslist has 0 lines"),
        ("0\n" * 11 + "32\n", "nuslist reaches increment 32, but NusTD gives a grid of 32"),
        ("0 0\n" * 12, "Line 1 of .*nuslist"),
        ("0\n" * 11 + "-1\n", "Line 12 of .*nuslist"),
        ("0\n" * 11 + "1.5\n", "Line 12 of .*nuslist"),
    ],
)
def test_a_list_that_does_not_fit_is_refused_by_name(lines, message):
    thin_out(*experiment(modes=["states"]), SCHEDULE)
    Path("exp/nuslist").write_text(lines)
    with pytest.raises(FileError, match=message):
        nl.re("exp")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("NUSLIST", (0, 1), "2 increments, but SER holds 12"),
        ("NusTD", 20, "at least 64"),
        ("INC", "tppi", "INC"),
    ],
)
def test_fields_that_contradict_the_samples_are_refused(field, value, message):
    data = nl.re(thin_out(*experiment(modes=["states"]), SCHEDULE))
    setattr(data.PROC(2) if field == "INC" else data.ACQUS(2), field, value)
    with pytest.raises(ParameterError, match=message):
        nl.xfb()


def test_the_order_of_a_312_list_is_said_when_both_fit():
    folder, fids = experiment(modes=["states", "states"], td=(TD[0], 14, 14), acqus={"AQSEQ": 1})
    with pytest.warns(NMRLabWarning, match="first column is taken as dimension 3"):
        nl.re(thin_out(folder, fids, random_schedule((7, 7), 1), swapped=True))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["echo-antiecho", "states-tppi", "ubiquitin"])
def test_real_hsqcs_cut_to_half(real_data, name):
    folder = Path(shutil.copytree(real_data / f"2d-15n-hsqc-{name}", "half", copy_function=shutil.copyfile))
    folder.chmod(0o755)
    full = nl.xfb(nl.re(folder))
    parameters, fids = ng.bruker.read(str(folder), read_pulseprogram=False)
    increments, amides = len(full.SER) // 2, (full.ppm(1) > 6.5) & (full.ppm(1) < 10)
    dtype = "<>"[parameters["acqus"]["BYTORDA"]] + "i4"
    for label, schedule, least in (
        ("Poisson gap", poisson_gap(increments, increments // 2, 0), 0.995),
        ("even chances", random_schedule([increments], 0.5), 0.97),
    ):
        half = nl.xfb(nl.re(thin_out(folder, fids[: 2 * increments], schedule, dtype=dtype)))
        print(name, label, found := correlation(half.MAT[:, amides], full.MAT[:, amides]))
        assert found > least


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_nus_ubiquitin_shows_the_peaks_of_its_twin(real_data):
    lists = []
    for name in ("2d-15n-hsqc-ubiquitin", "2d-15n-hsqc-ubiquitin-nus"):
        nl.re(real_data / name)
        nl.apk()
        found = nl.peaks()
        lists.append(
            found[(found.ppm[:, 0] > 6) & (found.height > 0.15 * found.height[found.ppm[:, 0] > 6].max())].ppm
        )
    full, sparse = lists
    offset = np.median(
        [min(sparse - peak, key=lambda step: np.hypot(step[0], step[1] / 6)) for peak in full], 0
    )
    distances = np.linalg.norm((full[:, None] + offset - sparse) / (1, 6), axis=-1)
    print(
        f"Ubiquitin: {(distances.min(1) < 0.06).sum()} of {len(full)} peaks are among the {len(sparse)} by NUS"
    )
    assert len(full) > 65
    assert (distances.min(1) < 0.06).mean() > 0.9
    assert (distances.min(0) < 0.06).mean() > 0.9
