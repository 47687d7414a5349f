"""Spinsolve and Prospa folders."""

from pathlib import Path

import magritek_files as m
import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from scipy.optimize import curve_fit
from spectrometer import CARRIER, LINE, WIDTH, assert_line_at, top
from test_formats import processed
from test_jcamp import notes_of

import nmrlab as nl
from nmrlab.errors import FileError

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")


def test_real_proton_is_nmrglues_with_its_conditions(shared_data):
    folder = shared_data / "wild/spinsolve/proton"
    assert not notes_of(folder)
    data, (dic, fid) = nl.xfb(), ng.spinsolve.read(str(folder))
    np.testing.assert_array_equal(data.SER, fid.conj())
    theirs = ng.spinsolve.make_uc(dic, fid).ppm_scale()[np.abs(ng.proc_base.fft(fid)).argmax()]
    assert data.ppm(1)[np.abs(data.MAT).argmax()] == pytest.approx(theirs, abs=0.01)
    assert data.MAT.real.min() > -0.01 * data.MAT.real.max()
    acqus = data.ACQUS(1)
    assert (acqus.NS, acqus.PULPROG, acqus.NUC1, round(acqus.RG, 2)) == (1, "Proton", "1H", 12.59)


def test_real_inversion_recovery(shared_data):
    data = nl.xfb(nl.re(shared_data / "wild/spinsolve/t1"))
    assert top(data)[0] == pytest.approx(4.74, abs=0.1)
    areas = data.MAT[:, np.abs(data.ppm(1) - 4.74) < 2].sum(axis=1) / 1e6
    (_, _, t1), _ = curve_fit(lambda t, a, b, t1: a - b * np.exp(-t / t1), data.ppm(2), areas, (5, 10, 2))
    print(f"Spinsolve T1: {t1:.2f} s")
    assert areas[0] < 0 < areas[-1] and t1 == pytest.approx(2.5, abs=0.25)
    far = np.abs(data.ppm(1) - 4.74) > 30  # the missing first point would shift this by 200
    assert np.abs(data.MAT[:, far].mean(axis=1)).max() < 20


@pytest.mark.parametrize("name", ["", "acqu.par", "data.1d"])
def test_any_path_into_the_folder(name):
    data = nl.re(m.spinsolve(rxGain=40, nrScans=8, Solvent="Chloroform", Sample="ester") / name)
    assert (data.NAME, data.COMMENT, data.ACQUS(1).SOLVENT) == ("sample", "ester", "Chloroform")
    assert (data.ACQUS(1).RG, data.ACQUS(1).NS) == (100, 8)


def test_old_prospa_has_no_nucleus_and_no_reference():
    folder = m.spinsolve(rxChannel=None, lowestFrequency=None)
    text = (folder / "acqu.par").read_text()
    (folder / "acqu.par").write_text(text.replace("600.0", "6.0e+002d"))
    m.write_array(folder / "data.1d", v.fids().conj(), version=b"0.1V")
    notes = notes_of(folder)
    assert "taken as 1H" in notes and "carrier is put at 0 ppm" in notes
    data = processed(folder)
    assert data.ACQUS(1).NUC1 == "1H"
    assert_line_at(data, [LINE[0] - CARRIER[0]])
    assert_line_at(processed(m.spinsolve(lowestFrequency=None, centerFreqPPM=CARRIER[0])))


def test_a_dwell_time_that_contradicts_the_bandwidth():
    assert "bandwidth" not in notes_of(m.spinsolve(bandwidth=WIDTH[0]))
    assert "bandwidth 6000 Hz, which is used" in notes_of(m.spinsolve(dwellTime=1e3 / WIDTH[0]))
    assert_line_at(nl.xfb())


def test_stored_phase_and_window():
    turned = v.fids() * np.exp(0.7j)
    folder = m.spinsolve(turned, {"p0Phase": np.rad2deg(0.7), "p1Phase": 0}, filter="yes", filterType="exp:2")
    data = nl.xfb(nl.re(folder))
    assert (data.PROC(1).AUTOPHASE, data.PROC(1).LB) == (False, 2)
    assert_line_at(data)
    m.write_parameters(folder / "proc.par", {"p0Phase": 10, "p1Phase": 30})
    assert nl.re(folder).PROC(1).AUTOPHASE
    (folder / "proc.par").unlink()
    # The script's angle is that of the stored FID: 156.16 for a real T1 series whose last FID begins at 157.7.
    (folder / "processing.script").write_text(f"Phase({-np.rad2deg(0.7)},0);\nZoom(-2,14);\n")
    data = nl.xfb(nl.re(folder))
    assert not data.PROC(1).AUTOPHASE
    assert_line_at(data)


DIFFUSION = {"littleDelta": 4, "bigDelta": 50, "gradRamp": 0.1}
TOOLBOX = "#Tau (null)\n#Gradient Amplitude [4] (double data 1 ; T m^-1)\t\n0.1\n0.2\n0.3\n0.4\n## end\n"


@pytest.mark.parametrize(
    ("parameters", "files", "unit", "values"),
    [
        ({"minDelay": 100, "maxDelay": 400, "delaySpacing": "lin"}, {}, "s", [0.1, 0.2, 0.3, 0.4]),
        ({"minDelay": 1, "maxDelay": 1000, "delaySpacing": "log"}, {}, "s", [0.001, 0.01, 0.1, 1]),
        ({"techo": 500, "echoesperstep": 100}, {}, "s", [0, 0.05, 0.1, 0.15]),
        ({"bandwidth2": 1}, {"delayTimes.txt": "0,5\n1\n2,5E+00\n4\n"}, "s", [0.5, 1, 2.5, 4]),
        ({"maxDelay": 4000}, {"delayTimes.txt": "500\n1000\n2500\n4000\n"}, "s", [0.5, 1, 2.5, 4]),
        (DIFFUSION, {"gradients.par": "0.1\n0.2\n0.3\n0.4\n"}, "T/m", [0.1, 0.2, 0.3, 0.4]),
        (DIFFUSION, {"data.2d.txt": TOOLBOX, "delayTimes.txt": "1E7\n" * 4}, "T/m", [0.1, 0.2, 0.3, 0.4]),
        (DIFFUSION, {"delayTimes.txt": "1E7\n" * 4}, "row", [1, 2, 3, 4]),
        ({}, {}, "row", [1, 2, 3, 4]),
    ],
)
def test_what_a_series_runs_over(parameters, files, unit, values):
    folder = m.series(**parameters)
    m.write_array(folder / "data.1d", v.fids())
    for name, text in files.items():
        (folder / name).write_text(text)
    assert ("are numbered" in notes_of(folder)) == (unit == "row")
    data = nl.xfb()
    assert data.axis(2).unit == unit
    np.testing.assert_allclose(data.ppm(2), values)
    if parameters is DIFFUSION:
        assert (data.ACQUS(2).DIFF_time, data.ACQUS(2).DIFF_length) == pytest.approx((0.05, 0.0041))


def test_a_series_that_was_stopped_keeps_its_delays():
    folder = m.spinsolve(np.outer([1, 2, 0, 0], v.fids()), minDelay=100, maxDelay=400, delaySpacing="lin")
    assert "2 of 4 rows" in notes_of(folder)
    np.testing.assert_allclose(nl.xfb().ppm(2), [0.1, 0.2])


def test_scans_that_were_kept_apart_are_a_third_dimension():
    folder = m.spinsolve(
        np.multiply.outer(np.ones((2, 3)), v.fids()), minDelay=1, maxDelay=3, delaySpacing="lin"
    )
    data = nl.xfb(nl.re(folder))
    assert data.MAT.shape[:2] == (2, 3) and data.axis(2).unit == "s"


def test_the_other_pathway_of_a_magnitude_spectrum():
    assert_line_at(processed(m.cosy("no")))


def test_a_finished_spectrum_has_its_own_scale():
    path = m.spinsolve() / "spectrum_processed.1d"
    m.write_array(path, v.line(0)[::-1].conj(), v.scale(0, 256)[::-1])
    data = nl.re(path)
    np.testing.assert_allclose(data.MAT, v.line(0), atol=1e-6)
    np.testing.assert_allclose(data.ppm(1), v.scale(0, 256), atol=1e-5)


def test_what_is_no_fid_is_refused():
    folder = m.spinsolve(nrEchoes=50)
    m.write_array(folder / "data.1d", np.ones(50, complex), 3.5 * np.arange(1, 51))
    m.write_array(folder / "decays.2d", np.ones((3, 50), complex))
    for name in ("data.1d", "decays.2d"):
        with pytest.raises(FileError, match="echo train"):
            nl.re(folder / name)
    (folder / "data.1d").rename(folder / "other.1d")
    with pytest.raises(FileError, match=r"decays.2d, other.1d. Name one"):
        nl.re(folder)
    Path(folder / "acqu.par").unlink()
    with pytest.raises(FileError, match=r"without the acqu\.par"):
        nl.re(folder / "other.1d")


def test_a_folder_of_experiments_is_a_set():
    Path("day").mkdir()
    for name in ("b", "a"):
        m.spinsolve().rename(f"day/{name}")
    assert [data.NAME for data in nl.relist("day")] == ["a", "b"]
