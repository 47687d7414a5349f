"""What is particular to Varian and Agilent files."""

import shutil
from functools import partial
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from spectrometer import WIDTH, assert_line_at, top
from test_formats import maxima, processed
from varian_files import ECHO, varian, varian_2d, varian_3d

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabWarning

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")


@pytest.mark.parametrize(
    "f2coef", ["1 0 1 0 0 -1 0 1", "1 0 -1 0 0 -1 0 -1", "0 0 1 0 1 0 0 0", "2 0 1 0 0 0 1 0"]
)
def test_varian_coefficients(f2coef):
    assert_line_at(processed(varian_3d("phase,phase2", f2coef)))


def test_varian_3d_order_is_nmrglues():
    for array in ("phase,phase2", "phase2,phase"):
        folder = varian_3d(array)
        np.testing.assert_array_equal(
            np.abs(nl.re(folder).SER.real), np.abs(ng.varian.read(str(folder))[1].real)
        )


def test_varian_magnitude():
    for rows, f1coef in ((v.fids("qf"), "1 0 0 1"), (v.fids("qf")[:, :1].conj() * v.fids(), "1 0 0 -1")):
        assert_line_at(processed(varian(rows, ni=len(rows), f1coef=f1coef)))


def test_varian_window_and_phases_follow_vnmrj():
    points, size = v.POINTS[0], 512
    gf, gfs, lb, rp, lp = 0.01, 0.004, 20, 33, -71
    data = processed(varian(v.fids(), sb=0, gf=gf, gfs=gfs, lb=lb, rp=rp, lp=lp, fn=2 * size, fpmult=1))
    time = np.arange(points) / WIDTH[0]
    recorded = v.fids().conj() * np.exp(-np.pi * lb * time - ((time - gfs) / gf) ** 2)
    angle = np.deg2rad(rp + lp * (1 - np.arange(size) / size))
    expected = (np.fft.fftshift(np.fft.fft(recorded, size)) * np.exp(-1j * angle)).real
    np.testing.assert_allclose(data.MAT.real / data.MAT.real.max(), expected / expected.max(), atol=1e-5)


def test_varian_array_is_a_series():
    delays = (0.1, 0.2, 0.4)
    rows = np.multiply.outer(delays, v.fids("states")).reshape(3, -1, 2, v.POINTS[0]).swapaxes(0, 1)
    data = processed(varian_2d(rows, array="d2,phase", d2=delays, f1coef="1 0 0 0 0 0 1 0"))
    assert data.kind == "pseudo-3D" and tuple(data.ppm(3)) == delays
    assert_line_at(data)
    np.testing.assert_allclose(data.MAT.max(axis=(1, 2)) / data.MAT.max(), [0.25, 0.5, 1], rtol=1e-5)


def test_varian_stopped_early_and_damaged_parameters():
    folder = varian_2d(v.fids("states"), f1coef="1 0 0 0 0 0 1 0")
    (folder / "fid").write_bytes((folder / "fid").read_bytes()[: 32 + 31 * (28 + 8 * v.POINTS[0]) + 99])
    with pytest.warns(NMRLabWarning, match="found 31 of 40 FIDs, and kept 30"):
        assert_line_at(processed(folder / "fid"), absorptive=False)
    (folder / "procpar").write_text((folder / "procpar").read_text()[:-12])
    with pytest.raises(FileError, match="cut off after f1coef"):
        nl.re(folder)
    (folder / "procpar").unlink()
    with pytest.raises(FileError, match="no procpar"):
        nl.re(folder)


def tallest(data, low, high):
    ppm = data.ppm(1)
    return ppm[np.where((ppm > low) & (ppm < high), data.MAT.real, 0).argmax()]


def test_real_varian_1d(shared_data):
    indanone, broth = (processed(shared_data / f"varian/{name}.fid") for name in ("1d-1h", "1d-1h-presat"))
    assert tallest(indanone, 7.2, 7.3) == pytest.approx(7.26, abs=0.02)  # chloroform
    assert top(indanone)[0] == pytest.approx(1.0, abs=0.03)  # the methyl triplet
    assert tallest(broth, -0.5, 0.5) == pytest.approx(0, abs=0.005)  # TSP
    assert tallest(broth, 4.7, 5) == pytest.approx(4.78, abs=0.03)  # water
    for data in (indanone, broth):
        assert data.MAT.real.min() > -0.001 * data.MAT.real.max()


def test_real_varian_2d(shared_data):
    tocsy = processed(shared_data / "varian/2d-tocsy.fid")
    peaks = maxima(tocsy, tocsy.MAT, 0.2)
    distances = np.abs(peaks[:, 0] - peaks[:, 1])
    print(f"TOCSY: {len(peaks)} peaks, within {distances.max():.3f} ppm of the diagonal")
    assert distances.max() < 0.01
    assert np.abs(maxima(tocsy, tocsy.MAT, 0.01) - 7.26).max(axis=1).min() < 0.02  # chloroform
    hsqc = processed(shared_data / "varian/2d-13c-hsqc.fid")
    assert hsqc.PROC(2).predicted_points() == 128  # ni and lpext1 are 64
    peaks = maxima(hsqc, hsqc.MAT, 0.02)
    for shifts in ((3.34, 49.5), (4.43, 102.9), (5.15, 94.6)):  # azithromycin's methoxy and anomeric groups
        assert (np.abs(peaks - shifts) < [0.05, 0.5]).all(axis=1).any()
    assert (
        np.abs(hsqc.MAT[hsqc.ppm(2) > 108]).max() < 0.02 * hsqc.MAT.max()
    )  # where methyls would be mirrored


STATES = {"f1coef": "1 0 0 0 0 0 1 0"}
STEPS = [0, 7, 1, 2, 3, 5, 8, 11, 14, 17]


def scheduled(folder, lines):
    (folder / "sampling.sch").write_text("# a comment\n" + "".join(f"{line:<4} \n" for line in lines))
    return folder


def sampled_rows():
    return v.fids("states").reshape(-1, 2, v.POINTS[0])[STEPS]


@pytest.mark.parametrize(
    "marks",
    [
        {"sampling": "s"},
        {"sampling": "standard"},
        {"sampling": "sparse"},
        {"SPARSE": "y", "nimax": v.POINTS[1]},
    ],
)
def test_even_sampling_is_not_taken_for_nus(marks):
    folder = varian_2d(v.fids("states"), **STATES, **marks)
    for path in (folder, scheduled(shutil.copytree(folder, Path("b.fid")), STEPS)):
        data = processed(path)
        assert not data.ACQUS(2).NUSLIST
        assert_line_at(data)


@pytest.mark.parametrize(
    "marks",
    [{"sampling": "sparse", "CSdensity": 50}, {"SPARSE": "y", "ni": len(STEPS), "nimax": v.POINTS[1]}],
)
def test_nus_follows_its_schedule(marks):
    folder = varian_2d(sampled_rows(), **STATES, **marks)
    with pytest.raises(FileError, match=r"no sampling\.sch"):
        nl.re(folder)
    for wrong in (STEPS[:-1], [*STEPS[:-1], v.POINTS[1]]):
        with pytest.raises(FileError, match="Restore the schedule"):
            nl.re(scheduled(folder, wrong))
    data = processed(scheduled(folder, STEPS))
    assert (list(data.ACQUS(2).NUSLIST), data.ACQUS(2).NusTD) == (STEPS, 2 * v.POINTS[1])
    assert_line_at(data)
    with pytest.warns(NMRLabWarning, match="stopped early"):
        assert list(nl.re(scheduled(folder, [*STEPS, 19])).ACQUS(2).NUSLIST) == STEPS


@pytest.mark.parametrize("array", ["phase,phase2", "phase2,phase"])
def test_nus_in_3d(array):
    schedule = [
        divmod(int(at), 12) for at in (0, *np.random.default_rng(0).permutation(np.arange(1, 240))[:80])
    ]
    folder = varian_3d(array, ECHO, schedule, sampling="sparse")
    assert_line_at(processed(scheduled(folder, [f"{fast} {slow}" for fast, slow in schedule])))


def test_blocks_are_scaled_to_the_same_scans():
    scans = (4, 16, 64, 30)  # the last was stopped
    with pytest.warns(NMRLabWarning, match="4 to 64 scans"):
        data = nl.re(varian(np.outer(scans, v.fids()), scans=scans, array="nt", nt=(4, 16, 64, 256), ct=30))
    assert data.ACQUS(1).NS == 64
    np.testing.assert_allclose(data.SER[:, 0], 64e4)


@pytest.mark.parametrize("decibels", [0, 20, 46])
def test_gain_is_in_decibels(decibels):
    folder = varian(v.fids(), gain=decibels)
    assert 20 * np.log10(nl.re(folder).ACQUS(1).RG) == pytest.approx(decibels)
    text = (folder / "procpar").read_text()
    (folder / "procpar").write_text(
        text.replace("gain 1 1 1e9 -1e9 0 2 1 0 1", "gain 1 1 1e9 -1e9 0 2 1 0 0")
    )
    assert 20 * np.log10(nl.re(folder).ACQUS(1).RG) == pytest.approx(decibels)


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"array": "pad", "pad": (0, 60, 60)}, ("s", 0, 84, 168)),
        ({"array": "pad", "pad": (5, 60, 120), "ss": 2}, ("s", 11, 95, 239)),
        ({"array": "pad", "pad": (0, 60, 60), "ss": -2}, ("s", 6, 96, 186)),
        ({"array": "(nt,pad)", "pad": (0, 60, 60), "nt": (8, 16, 32)}, ("s", 0, 84, 192)),
        ({"array": "pad", "pad": (0, 60, 60), "il": "y"}, ("row", 1, 2, 3)),
        ({"array": "(nt,d2)", "d2": (1, 2, 4), "nt": (8, 16, 32)}, ("s", 1, 2, 4)),
        ({"array": "pw", "pw": (5, 10, 15)}, ("s", 5e-6, 10e-6, 15e-6)),
        ({"array": "satfrq", "satfrq": (-50, 0, 50)}, ("Hz", -50, 0, 50)),
        ({"array": "gzlvl1", "gzlvl1": (1e3, 1e4, 2e4), "DAC_to_G": 0.002}, ("T/m", 0.02, 0.2, 0.4)),
        ({}, ("row", 1, 2, 3)),
    ],
)
def test_the_values_of_a_series(parameters, expected):
    data = processed(varian(np.outer([1, 2, 3], v.fids()), **{"nt": 8, "d1": 1, "at": 2} | parameters))
    assert (data.axis(2).unit, *data.ppm(2)) == pytest.approx(expected)
    assert_line_at(data)


def test_the_diffusion_time_is_the_sequences_own():
    timing = {"gt1": 0.002, "del": 0.1, "dosytimecubed": 0.002**2 * 0.0987, "DAC_to_G": 0.002}
    acqus = nl.re(varian(np.outer([2, 1], v.fids()), array="gzlvl1", gzlvl1=(1, 2), **timing)).ACQUS(2)
    assert (acqus.DIFF_length, acqus.effective_diffusion_time) == pytest.approx((0.002, 0.0987))


def test_receivers_are_the_last_dimension():
    assert nl.re(varian(v.fids(), rcvrs="yy")).ndim == 1
    assert nl.re(varian(np.outer([1, 2], v.fids()), rcvrs="ynyn")).kind == "pseudo-2D"
    for rows, make in (
        (np.outer([1, 2, 3], v.fids()), partial(varian, array="d2", d2=(1, 2, 3))),
        (v.fids("states"), partial(varian_2d, **STATES)),
    ):
        with pytest.warns(NMRLabWarning, match="2 receivers"):
            data = processed(make(np.stack([rows, 3 * rows], 1), rcvrs="yy"))
        assert data.axis(2).unit != "row"
        assert_line_at(data)
        np.testing.assert_allclose(data.SER, [rows, 3 * rows], rtol=1e-5)


def test_a_real_hsqc_thinned_to_a_schedule_keeps_its_peaks(shared_data):
    source, folder = shared_data / "varian/2d-13c-hsqc.fid", Path("nus.fid")
    steps = [0, *np.random.default_rng(0).permutation(np.arange(1, 64))[:39]]
    folder.mkdir()
    raw = (source / "fid").read_bytes()
    increments = np.frombuffer(raw, np.uint8, offset=32).reshape(64, -1)
    (folder / "fid").write_bytes(raw[:32] + increments[steps].tobytes())
    sparse = 'sampling 2 2 8 0 0 2 1 0 1 64\n1 "sparse"\n0\n'
    (folder / "procpar").write_text((source / "procpar").read_text() + sparse)
    spectra = []
    for path in (source, scheduled(folder, steps)):
        nl.re(path).PROC(2).update({"LP": "none", "ZF": 128})
        spectra.append(nl.xfb().MAT.ravel())
    assert np.corrcoef(spectra)[0, 1] > 0.95


def test_gains_that_an_earlier_release_saved_in_decibels_become_factors():
    """Varian at 20 dB, processed; JEOL at 40 dB with 4 scans; Varian at 20 dB, with RG corrected by its user."""
    old = nl.load(Path(__file__).with_name("formats") / "version2_gains.h5")
    assert not old[0].outdated
    for members in (old, nl.load(nl.save("again.h5"))):
        assert [data.ACQUS(1).RG for data in members] == pytest.approx([10, 25, 10])
