"""What is particular to Varian and Agilent files."""

import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from spectrometer import WIDTH, assert_line_at, top
from test_formats import maxima, processed
from varian_files import varian, varian_2d, varian_3d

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
