"""Faults that other NMR programs have had. COVERED names the tests elsewhere; the rest are here."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jcamp_files as j
import numpy as np
import pytest
import samples
import scanner
import vendors as v
from cases.phases import spectrum_1d
from cases.signals import lines, noise, random_lines
from jeol_files import jeol
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import BASIC, WIDTH, assert_line_at, change, experiment, write_rows

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning
from nmrlab.ui.spectrum.artists import Contours

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

COVERED = {
    "number type and byte order": "bruker.number_types_padding_and_scale",
    "row padding": "bruker.number_types_padding_and_scale",
    "run stopped early": "bruker.aborted_run_keeps_complete_increments bruker.aborted_3d_keeps_whole",
    "encodings of parameter files": "bruker.parameter_files_in_any_encoding",
    "line ends, long and empty values": "bruker.parameter_files_in_any_encoding bruker.a_file_cut_off",
    "missing pdata": "bruker.defaults_are_stated",
    "status and set-up files disagree": "bruker.status_files_win",
    "nuslist in use": "nus.2d_gives_the_fully_sampled_spectrum bruker.refusals",
    "either AQSEQ": "processing.3d",
    "short Varian fid": "varian.varian_stopped_early",
    "JCAMP-DX units and pages": "formats.contract_axes_signs jcamp.jcamp_pages_have_their_own_factors",
    "export, then import": "formats.export_has_the_same_values legacy.export_and_load_change_nothing",
    "fractional group delay": "processing.digital_filter_leaves_no_trace",
    "group delay from the table": "bruker.group_delay_sources bruker.refusals",
    "odd and even delays": "processing.digital_filter_leaves_no_trace",
    "models and filters after a digital filter": "prediction.steps_cope_with_a_digital_filter "
    "invivo.steps_allow_for_a_digital_filter wavelets.data_set_skips_the_digital_filter",
    "AQ_mod": "processing.every_quadrature",
    "referenced data": "bruker.referencing_follows_sf",
    "spacing of points": "arrays.points_are_width_over_size_apart real_data.xfb_gives_topspins_spectrum",
    "peaks keep their ppm": "processing.the_line_keeps_its_ppm processing.xyztranspose_keeps_every_ppm "
    "processing.revert_mirrors_one_dimension",
    "quadrature": "processing.every_quadrature bruker.mc2_decides_only",
    "phasing without an imaginary part": "processing.phasend_without_a_fid",
    "peaks of both signs": "autophase.1d",
    "a second automatic phasing": "autophase.the_start_does_not_matter",
    "phasing fails": "autophase.without_lines_it_is_unsure autophase.lines_of_random_phase",
    "impossible orders": "prediction.refusals hankel.refusals",
    "growing roots": "prediction.growing_roots_are_reflected prediction.noise_zeros_and_growth",
    "no endless retries": "hankel.empty_and_extreme_fids_give_finite_fits",
    "long FIDs": "hankel.long_fid_needs_little_memory",
    "odd lengths and solvent off the carrier": "wavelets.denoise_takes_any_shape wavelets.notch_follows_its",
    "large contour plots": "windows.no_peak_vanishes_when_zoomed_out",
    "no display": "windows.without_a_display_there_is_advice",
    "a window that nobody keeps": "windows.a_window_lives_as_long_as_its_figure",
    "interrupted saves, old files and code in files": "nothing_lost.200_kills_during_save "
    "saving.every_format_version_opens_whole limits.a_session_file_cannot",
}


def test_the_named_tests_exist():
    for name in " ".join(COVERED.values()).split():
        module, start = name.split(".")
        assert f"def test_{start}" in Path(__file__).with_name(f"test_{module}.py").read_text("utf-8"), name


# Reading


def test_parameter_files_give_the_same_values_in_an_ascii_locale():
    for encoding in ("utf-8", "cp1252"):
        path = experiment(encoding)[0] / "acqus"
        path.write_bytes(path.read_text().replace("##END", "##$SOLVENT= <Lösung µ>\n##END").encode(encoding))
    code = "import nmrlab; print(ascii([nmrlab.re(p).ACQUS(1).SOLVENT for p in ('utf-8', 'cp1252')]))"
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, env=os.environ | locale)
    assert result.stdout.decode().strip() == ascii(["Lösung µ"] * 2)


def test_a_parameter_file_cut_anywhere_is_named():
    folder, _ = experiment(delay=20.25)
    text = (folder / "acqus").read_text()
    for size in range(0, text.index("##END=") + 5, 2):
        (folder / "acqus").write_text(text[:size])
        try:
            said = " ".join(nl.re(folder).history.current.notes)
        except NMRLabError as error:
            said = str(error)
        assert re.search("acqus.* (cut off|not a Bruker)", said), text[:size]


@pytest.mark.parametrize("finished", [False, True])
def test_heights_compare_across_different_powers_of_two(finished):
    for number, exponent in ((1, 0), (2, -3), (3, 2)):
        folder, fid = experiment(f"series/{number}", acqus={"NC": exponent})
        write_rows(folder / "fid", fid / 2.0**exponent)
        if finished:
            (folder / "fid").unlink()
            axis = {"SI": 256, "SW_p": WIDTH[0], "OFFSET": 9.7, "BYTORDP": 0, "NC_proc": exponent}
            change(folder / "pdata/1/procs", **axis)
            (100 * v.spectrum(1) / 2.0**exponent).astype("<i4").tofile(folder / "pdata/1/1r")
    nl.relist("series")
    heights = [data.MAT.real.max() for data in nl.xfall()]
    assert_allclose(heights, [heights[0]] * 3, rtol=1e-4)


def test_two_peaks_of_a_processed_jeol_file_keep_their_distance():
    values = v.line(0) + 0.8 * np.roll(v.line(0), 150)
    data = nl.re(jeol(values, False, X_ACQ_TIME=1.0))
    first, second = data.ppm(1)[[data.MAT.real.argmax(), 128 + data.MAT.real[128:].argmax()]]
    assert first - second == pytest.approx(150 / 256 * WIDTH[0] / BASIC[0], abs=1e-6)


@pytest.mark.parametrize("suffix", ["fid", "jdf", "dx", "zip", "nii.gz", "7", "sdat", "rda", "mat", "h5"])
def test_a_file_of_another_format_is_named(suffix):
    data, path = samples.processed(), Path(f"picture.{suffix}")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + np.random.default_rng(0).bytes(3000))
    for command in (nl.re, nl.load, nl.readacqus, lambda path: nl.readpeaks(path, data=data)):
        with pytest.raises(NMRLabError, match="picture"):
            command(path)


def test_a_format_is_known_under_another_name():
    for name in ("pipe fid", "ucsf", "jeol fid", "jcamp ppm", "zip", "ge", "siemens", "jmrui", "lcmodel"):
        path = samples.SPECTRA[name]()
        assert_array_equal(nl.re(shutil.copy(path, "download.dat")).SER, nl.re(path).SER)


# Phases and the first point


def dephased(phases, size=256, delay=0.0):
    """An experiment whose line needs these values of PHC0 and PHC1, which are stored."""
    folder, fid = experiment(td=[size], delay=delay, procs={"PHC0": phases[0], "PHC1": phases[1]})
    place = 0.5 - v.OFFSET[0] / WIDTH[0]
    fid = fid * np.exp(1j * np.deg2rad(phases[0] + phases[1] * place))
    write_rows(folder / "fid", fid)
    return folder, fid


def test_stored_phases_mean_the_same_in_any_container():
    folder, fid = dephased((70, -40), delay=20.25)
    texts = [(folder / name).read_text() for name in ("acqus", "pdata/1/procs")]
    records = "".join(re.findall(r"##\$.*\n", "".join(texts)))
    expected = nl.xfb(nl.re(folder)).MAT
    assert abs(np.angle(expected[abs(expected).argmax()], deg=True)) < 1
    for path in (
        shutil.make_archive("packed", "zip", folder),
        j.jcamp_pages("FID", fid, "SECONDS", 0, 1, records),
        nl.export("old.mat"),
    ):
        assert_allclose(nl.xfb(nl.re(path)).MAT, expected, atol=1e-4 * abs(expected).max())


def test_phases_that_were_never_adjusted_can_be_replaced_and_the_history_says_so():
    folder, _ = dephased((70, 0), 2048)
    change(folder / "pdata/1/procs", PHC0=0)
    data = nl.xfb(nl.re(folder))
    assert (data.PROC(1).PH0, data.PROC(1).AUTOPHASE) == (0, False)
    assert_line_at(nl.apk())
    assert data.history.current.command == "apk"
    change(folder / "pdata/1/procs", FT_mod=0)
    with pytest.warns(NMRLabWarning, match="AUTOPHASE will find"):
        assert nl.re(folder).PROC(1).AUTOPHASE
    assert_line_at(nl.xfb())


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("start", [0, 0.5])
def test_the_first_point_is_halved_only_at_time_zero(start, stored):
    """A wrong weight lifts the baseline of each column by a quarter of its first point, or more."""
    folder, _ = experiment(modes=["states"], td=(256, 128))
    turns = np.array([-0.27, 0.08, 0.31])
    t1 = np.exp(np.outer(2j * np.pi * turns - 0.04, np.arange(64) + start))
    t2 = lines([0.25, 0.1, -0.2], [0.04] * 3, 128)
    write_rows(folder / "ser", 1e6 * t1.view(float).T @ t2)
    change(folder / "pdata/1/proc2s", PHC0=180 * start, PHC1=-360 * start, FCOR=0.5 + start)
    if not stored:
        shutil.rmtree(folder / "pdata")
    column = nl.xfb(nl.re(folder)).MAT[:, 128 if stored else 64]
    assert abs(np.median(column)) < 0.003 * column.max()


def test_the_offset_of_qsim_data_leaves_no_spike():
    folder, fid = experiment(td=[2048], acqus={"AQ_mod": 1})
    write_rows(folder / "fid", fid + 3e5 + 2e5j)
    shutil.rmtree(folder / "pdata")
    spectrum = abs(nl.xfb(nl.re(folder)).MAT)
    assert spectrum[len(spectrum) // 2] < 0.02 * spectrum.max()


# Automatic phasing and baselines


@pytest.mark.parametrize("kind", ["one line", "sparse", "rolling", "water", "both signs"])
def test_a_phased_spectrum_stays_and_the_first_order_is_bounded(kind):
    data, truth, _ = spectrum_1d(kind, 100)
    before = nl.phase(*truth[0], data=data).MAT.real
    after = nl.apk(data=data).MAT.real
    assert abs(data.PROC(1).PH1) < 360
    assert abs(after - before).max() < 0.1 * abs(before).max()


def test_broad_and_negative_peaks_keep_their_integrals():
    at = np.arange(8192)
    places, widths, heights = np.array([[1500, 4000, 6500], [4, 120, 6], [100, 20, -60]])[..., None]
    truth = (heights * np.exp(-(((at - places) / widths) ** 2))).sum(0) + 0.1 * noise(8192).real
    flat = nl.absc(truth + 8 + 5 * np.sin(at / 2500))
    for near in abs(at - places) < 3 * widths:
        assert flat[near].sum() == pytest.approx(truth[near].sum(), rel=0.02)


# Prediction, HSVD and wavelets

FILTERS = {
    "lpsvd2": nl.lpsvd2,
    "lpx2": nl.lpx2,
    "cadzow2": nl.cadzow2,
    "wavewat": nl.wavewat,
    "sol": lambda *x, **options: nl.sol(*x, half_width=4, span=4, **options),
    "smo": nl.smo,
}


@pytest.mark.parametrize("points", [8, 2**15])
@pytest.mark.parametrize("name", ["lpsvd2", "lpx2", "cadzow2", "wavewat"])
def test_defaults_suit_very_short_and_very_long_fids(name, points):
    fid = random_lines(points, 1) + 0.01 * noise(points)
    assert abs(FILTERS[name](fid)).max() < 2 * abs(fid).max()


@pytest.mark.parametrize("name", [*FILTERS, "rmwater"])
def test_each_row_of_a_data_set_is_filtered_alone_even_beside_zeros_and_noise(name):
    fids = [random_lines(200, count, count) + 0.02 * noise(200, count) for count in (1, 4)]
    fids = np.array([fids[0], np.zeros(200), 0.02 * noise(200), fids[1]])
    nl.NMRPAR.PRECISION = "double"

    def filtered(values):
        data = nl.DataSet.from_fid(values, 2000, 128, carrier=4.7, nucleus="1H", inc="series")
        return FILTERS.get(name, nl.rmwater)(data=data).MAT.real

    rows = filtered(fids)
    assert_allclose(rows, [filtered(fid) for fid in fids], atol=1e-6, equal_nan=False)
    assert rows[3].any() and not rows[1].any()


def test_too_high_a_rank_gives_the_true_lines_and_flags_what_grows():
    fid = lines([0.1, -0.2], [0.01, 0.02], 256).sum(0) + 0.01 * noise(256)
    fit = nl.hsvd(fid, 40)
    assert_allclose(fit.fid(), fid, atol=0.05)
    assert_allclose(sorted(fit.frequency[fit.amplitude > 0.5]), [-0.2, 0.1], atol=1e-3)
    assert fit.growing.any() and "growing" in repr(fit)
    assert_allclose(nl.cadzow2(fid, 40), fid, atol=0.05)


def test_water_goes_from_a_fid_whose_end_rises():
    fid = scanner.voxel() + 300 * scanner.lines([4.65], 8)[0] + scanner.noise(scanner.POINTS, 0.01)
    fid[-4:] += 0.05 * 5.0 ** np.arange(4)
    data = nl.xfb(nl.re(scanner.rda("a.rda", fid)))
    water = abs(data.ppm() - 4.65) < 0.2
    before = abs(data.MAT[water]).max()
    assert abs(nl.rmwater().MAT[water]).max() < 0.002 * before


def test_the_same_input_gives_the_same_result():
    fid = random_lines(4096, 12) + 0.3 * noise(4096)
    plane = np.outer(fid[:24], fid[:32]) + 0.3 * noise((24, 32))
    for call in (
        lambda: nl.hsvd(fid, 20).fid(),
        lambda: nl.hsvd2(plane, (3, 3)).fid((24, 32)),
        lambda: nl.cadzow2(fid, 12),
        lambda: nl.lpsvd2(fid),
        lambda: nl.apk(nl.fft(fid)),
    ):
        assert_array_equal(call(), call())


# Display


@pytest.mark.parametrize("magnitude", [False, True])
def test_the_first_contour_follows_the_noise_and_not_a_ridge(magnitude):
    values = noise((128, 512))
    values = abs(values) if magnitude else values.real
    values[:, 250:262] *= 300
    values[40:43, 100:103] = 25
    data = nl.NMRDAT.add(nl.DataSet.from_fid(np.ones((2, 2)), 1000, 100))
    data.PROC(2).ZF, data.PROC(1).ZF = values.shape
    data.MAT = values
    contours = nl.uicont().figure.findobj(Contours)[0]
    assert 3.5 < contours.levels[0] < 12
