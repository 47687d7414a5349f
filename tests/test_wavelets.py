"""Wavelet transforms, WAVEWAT and denoising, against WaveLab's numbers and PyWavelets."""

import itertools
import runpy
import tracemalloc

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import LINE, experiment

import nmrlab as nl
from nmrlab.demos import denoising, wavewat
from nmrlab.demos.denoising import gain
from nmrlab.dsp.wavelets.filters import FAMILIES, low_pass
from nmrlab.dsp.wavelets.thresholds import median_noise
from nmrlab.dsp.wavelets.transform import FilterBank, decompose, reconstruct
from nmrlab.errors import ParameterError

WAVELETS = [(family, par) for family, (allowed, usual) in FAMILIES.items() for par in allowed or [usual]]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def complex_noise(*shape):
    return noise(*shape) + 1j * noise(*shape, seed=1)


@pytest.fixture
def raph(shared_data):
    return np.loadtxt(shared_data / "mrs/wavelab_nmr/RaphNMR.asc").ravel()


@pytest.mark.parametrize("wavelet", WAVELETS, ids=str)
def test_every_filter_reconstructs_at_any_length(wavelet):
    for invariant, points in itertools.product((False, True), (256, 101, 3)):
        bank, x = FilterBank(low_pass(*wavelet), invariant), noise(2, points)
        assert_allclose(reconstruct(decompose(x, bank, 4), bank, points), x, atol=1e-9)


@pytest.mark.parametrize("invariant", [False, True])
@pytest.mark.parametrize("wavelet", [("haar", 0), ("symmlet", 8)], ids=str)
def test_lines_of_a_cube_are_filtered_as_if_alone(wavelet, invariant):
    bank, cubes = FilterBank(low_pass(*wavelet), invariant), noise(2, 3, 21, 16)
    for axis, level in itertools.product((1, 2, 3), (0, 3, 4)):
        bands = bank.split(cubes, axis, level)
        alone = bank.split(cubes.swapaxes(axis, -1).reshape(-1, cubes.shape[axis]), 1, level)
        for band, lines in zip(bands, alone, strict=True):
            assert_allclose(band.swapaxes(axis, -1).reshape(lines.shape), lines, atol=1e-12)
        assert_allclose(bank.merge(*bands, axis, level, cubes.shape[axis]), cubes, atol=1e-9)


@pytest.mark.parametrize("size", [20_000, 20_001])
def test_the_median_of_a_large_band_is_exact(size):
    rows = abs(noise(4, size))
    rows[1] = rows[1].round()
    rows[2, ::61] += 10  # a sample that misleads
    rows[3, : size // 2 + 5] = 0
    assert_array_equal(median_noise(rows), np.median(rows, axis=1) / 0.6745)


def test_daubechies_filters_are_pywavelets():
    for length in FAMILIES["daubechies"][0]:
        assert_allclose(
            low_pass("daubechies", length), pywt.Wavelet(f"db{length // 2}").rec_lo, atol=1e-13, rtol=0
        )


def test_wavelabs_coefficients(raph):
    coefficients = np.concatenate(decompose(raph, FilterBank(low_pass("symmlet", 8), False), 8))
    expected = [-153.573739, -92.809001, 20.835883, -1.263755, -0.125768]
    assert_allclose(coefficients[[0, 1, 4, 512, 1023]], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("normalize", [True, "finest"])
@pytest.mark.parametrize(
    ("rule", "transform", "expected"),
    [
        ("Visu", "periodized", (2.24933, 49.80282, -8.91400)),
        ("SURE", "periodized orthogonal", (1.05891, 58.34977, -11.87716)),
        ("Hybrid", "PO", (1.66166, 54.03534, -9.85459)),
        ("MinMax", "periodized", (1.47202, 58.53159, -11.22890)),
        ("MAD", "periodized", (2.67572, 47.32043, -8.88531)),
        ("hard", "translation-invariant", (1.82757, 55.56777, -9.33532)),
    ],
)
def test_wavelabs_shrinkage(raph, rule, transform, expected, normalize):
    y = nl.denoise(raph, "Symmlet", 8, rule, 4, normalize, transform)
    assert_allclose([np.sqrt(np.mean((raph - y) ** 2)), y[486], y[0]], expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("shape", [(64,), (32, 32), (16, 16, 16)])
@pytest.mark.parametrize("rule", ["hard", "soft"])
def test_shrinkage_is_pywavelets(shape, rule):
    x, axes, coarsest = noise(*shape), tuple(range(len(shape))), shape[0].bit_length() - 3

    def shrunk(bands):
        return [bands[0], *({k: pywt.threshold(v, 1.2, rule) for k, v in band.items()} for band in bands[1:])]

    invariant = pywt.iswtn(shrunk(pywt.swtn(x, "db2", 2, trim_approx=True)), "db2")
    assert_allclose(nl.denoise(x, "Daubechies", 4, rule, coarsest, False, "TI", 1.2), invariant, atol=1e-10)
    bands = pywt.wavedecn(np.roll(x, -3, axes), "db2", "periodization", 2)
    periodized = np.roll(pywt.waverecn(shrunk(bands), "db2", "periodization"), 3, axes)
    assert_allclose(nl.denoise(x, "Daubechies", 4, rule, coarsest, False, "PO", 1.2), periodized, atol=1e-10)


def test_default_gain_on_lorentzians():
    gains = [gain(clean, noisy, nl.denoise(noisy)) for clean, noisy in map(denoising.lorentzians, range(20))]
    assert min(gains) > 10.5
    assert np.mean(gains) > 11.5


def test_noise_of_a_zero_filled_spectrum_is_found():
    clean = nl.fft(nl.makespc([-300, 100], 1000, 2048, 0.02, amplitudes=1)[0], 8192).real
    noisy = clean + nl.fft(0.03 * complex_noise(2048) * np.linspace(1, 0, 2048), 8192).real
    assert gain(clean, noisy, nl.denoise(noisy)) > 5
    assert gain(clean, noisy, nl.denoise(noisy, normalize="finest")) < 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_hsqc_keeps_true_peaks_and_loses_false_ones(real_data):
    clean, noisy = denoising.with_added_noise(nl.re(real_data / "2d-15n-hsqc-ubiquitin"))
    counts = denoising.peak_counts(clean, noisy, nl.denoise(noisy))
    assert counts.true_after >= 0.93 * counts.true_before
    assert counts.false_before > 30
    assert counts.false_after <= 0.1 * counts.false_before


@pytest.mark.parametrize("rule", ["hard", "soft", "sure", "hybrid", "minmax", "mad"])
@pytest.mark.parametrize("transform", ["invariant", "periodized"])
def test_rows_are_denoised_alone(rule, transform):
    rows = (noise(3, 150) + 9 * np.sinc(np.arange(-70, 80) / 5)) * [[1], [0], [1e3]]
    together = nl.denoise(rows.T, thr_type=rule, WT_type=transform, axis=0).T
    assert_allclose(together, [nl.denoise(row, thr_type=rule, WT_type=transform) for row in rows], atol=1e-9)
    assert not together[1].any()
    assert_allclose(nl.denoise(1e-6 * rows[0], thr_type=rule, WT_type=transform), 1e-6 * together[0])


@pytest.mark.parametrize("shape", [(3, 40, 50), (2, 520, 530)])
def test_planes_are_denoised_alone(shape):
    planes = (noise(*shape) * np.arange(1, shape[0] + 1)[:, None, None]).astype(np.float32)
    assert_array_equal(nl.denoise(planes, axis=(1, 2)), [nl.denoise(plane) for plane in planes])
    assert_allclose(nl.denoise(planes[0], thr=0), planes[0], atol=1e-5)


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (1, 33), (5, 3, 19)])
def test_denoise_takes_any_shape_and_keeps_the_sum(shape):
    x = complex_noise(*shape).astype(np.complex64)
    before, y = x.copy(), nl.denoise(x)
    assert_array_equal(x, before)
    assert (y.shape, y.dtype) == (x.shape, x.dtype)
    assert_allclose(y.sum(), x.sum(), rtol=1e-4)
    assert_allclose(nl.denoise(x, WT_type="periodized", thr=0), x, atol=1e-5)


def original_wavewat(fid, ZF, M, name, MI, nndp):
    """The steps of NMRLab's routine, on PyWavelets."""
    x = fid[nndp:]
    x = np.pad(x, (0, 2 ** (len(x) - 1).bit_length() - len(x)))
    if ZF:
        x = np.pad(x - x[-1], (0, (ZF - 1) * len(x)))
    start = len(x) * MI
    x = np.concatenate([x[::-1], x]) if MI else x
    depth = len(x).bit_length() - 1 - M
    shift = (pywt.Wavelet(name).dec_len // 2 - 1) * (2**depth - 1)
    bands = pywt.wavedec(np.roll(x, -shift), name, "periodization", depth)
    x = np.roll(pywt.waverec([0 * bands[0], *bands[1:]], name, "periodization"), shift)
    return np.concatenate([fid[:nndp], x[start : start + len(fid) - nndp]])


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(
    ("family", "par", "name"), [("Daubechies", 10, "db5"), ("Symmlet", 8, "sym8"), ("Haar", 0, "haar")]
)
def test_wavewat_is_the_original(family, par, name):
    for points, ZF, M, MI, nndp in itertools.product((256, 300), (0, 1, 2), (0, 2, 5, 7), (0, 1), (0, 44)):
        fids = complex_noise(2, points)
        expected = [original_wavewat(fid, ZF, M, name, MI, nndp) for fid in fids]
        assert_allclose(nl.wavewat(fids.T, ZF, M, family, par, MI, nndp, axis=0).T, expected, atol=1e-9)


def test_wavewat_cuts_water_and_keeps_its_neighbour():
    cut, kept = wavewat.cut_and_kept(wavewat.FILTERS["WAVEWAT"])
    assert cut > 500
    assert kept > 0.97 > wavewat.cut_and_kept(nl.sol)[1]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_wavewat_disturbs_a_narrower_band_of_a_real_hsqc(real_data):
    ratios = wavewat.noise_ratios(nl.re(real_data / "2d-15n-hsqc-ubiquitin"))
    assert 0 < wavewat.disturbed(ratios["WAVEWAT"]) < wavewat.disturbed(ratios["convolution"])


def test_default_level_gives_way_on_a_short_fid():
    with pytest.warns(nl.NMRLabWarning, match="M = 3"):
        assert abs(nl.wavewat(np.ones(32) + 0j)).max() < 1e-9


def test_data_set_skips_the_digital_filter():
    data = nl.re(experiment(modes=["states"], td=(1024, 16), delay=67.98)[0])
    expected = data.copy()
    expected.SER = nl.wavewat(data.SER, 2, 6, "Symmlet", 8, nndp=68)
    nl.wavewat(M=6, QMF_type="Symmlet")
    assert_allclose(nl.wavewat().MAT, nl.xfb(expected).MAT, atol=1e-5 * data.MAT.max())


@pytest.mark.parametrize(
    ("dim", "modes", "acqus", "revert"),
    [(1, [], {}, False), (1, [], {}, True), (1, [], {"AQ_mod": 2}, False), (1, ["qf"], {}, False)]
    + [(2, [mode], {}, False) for mode in ("states-tppi", "echo-antiecho", "tppi", "qseq", "qf")],
)
def test_notch_follows_its_centre(dim, modes, acqus, revert):
    data = nl.re(experiment(modes=modes, td=(1024, 512), acqus=acqus)[0])
    data.PROC(dim).REVERT = revert
    height, (high, low) = abs(nl.xfb().MAT).max(), data.ppm(dim)[[0, -1]]
    line, image = LINE[dim - 1], high + low - LINE[dim - 1]
    line, image = (image, line) if revert else (line, image)
    assert abs(nl.wavewat(width=270, centre=line, dim=dim).MAT).max() < 0.01 * height
    assert abs(nl.wavewat(centre=image, dim=dim).MAT).max() > 0.9 * height


def test_notch_of_a_given_width_makes_no_images():
    data = nl.re(experiment(td=[4096])[0])
    data.SER = np.exp((2j * np.pi * 100 / 6000 - 0.002) * np.arange(2048))
    height, beyond = abs(nl.xfb().MAT).max(), data.ppm() < 4.7
    assert abs(nl.wavewat(M=8).MAT[beyond]).max() > 0.3 * height
    assert abs(nl.wavewat(width=187.5).MAT[beyond]).max() < 0.05 * height


def test_centre_with_a_level():
    data = nl.xfb(nl.re(experiment(td=[2048])[0]))
    height = abs(data.MAT).max()
    assert abs(nl.wavewat(centre=LINE[0]).MAT).max() < 0.01 * height


@pytest.mark.parametrize("width", [130, 200, 470])
def test_notch_has_the_width_asked_for(width):
    hz = width * np.array([0, 0.25, 0.5, 0.9])
    fids = np.exp((2j * np.pi * hz[:, None] / 6000 - 0.002) * np.arange(3000))
    kept = []
    for fid in fids:
        data = nl.re(experiment(td=[6000])[0])
        data.SER = fid
        height = nl.xfb().MAT.real.max()
        kept.append(abs(nl.wavewat(width=width).MAT.real).max() / height)
    assert_allclose(kept, [0, 0, 0.5, 1], atol=0.08)


@pytest.mark.parametrize(
    ("modes", "dim", "axis"),
    [([], None, None), (["states"], None, None), (["states"], 2, 0), (["states", "states"], None, None),
     (["states", "states"], (1, 3), (0, 2))],
)  # fmt: skip
def test_denoise_is_part_of_the_recipe(modes, dim, axis):
    data = nl.re(experiment(modes=modes, td=(128, 32, 16))[0])
    data.SER = data.SER + 1e5 * complex_noise(*data.SER.shape)
    noisy = nl.xfb().MAT
    nl.denoise(thr_type="soft", thr=2, dim=dim)
    denoised = nl.denoise(dim=dim).MAT
    expected = nl.denoise(noisy, thr_type="soft", thr=2, axis=axis)
    assert_allclose(denoised, expected, atol=1e-5 * abs(noisy).max())
    assert abs(denoised - noisy).max() > 1e5
    nl.save("denoised.h5")
    nl.history("run.py")
    assert_array_equal(nl.denoise("off").MAT, noisy)
    assert_array_equal(nl.xfb(nl.load("denoised.h5")[0]).MAT, denoised)
    replayed = runpy.run_path("run.py")
    assert_array_equal(replayed["d"].MAT, denoised)


def test_daubechies_keeps_its_default_length_after_another_family():
    nl.re(experiment()[0])
    nl.denoise("Symmlet")
    assert nl.denoise("Daubechies").PROC(1).DENOISE[:2] == ("daubechies", 4)


def test_cleaning_needs_little_memory_and_does_not_depend_on_it():
    data = nl.re(experiment(modes=["states"], td=(1024, 1024), procs={"SI": 2048})[0])
    data.SER = data.SER + 1e5 * complex_noise(*data.SER.shape)
    for dim in (1, 2):
        nl.edp(dim, DENOISE=("haar", 0, "hard", 10, "levels", "invariant", "auto"))
    nl.edp(ABS="offset")
    in_memory = nl.xfb().MAT
    nl.NMRPAR.update({"USE_RAM": 8, "WORKERS": 1})
    tracemalloc.start()
    on_disk = nl.xfb().MAT
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(on_disk, in_memory)
    assert peak < 0.6 * in_memory.nbytes


def test_mraplot_levels_add_up():
    data = nl.re(experiment(modes=["states"], td=(600, 16), delay=20)[0])
    whole, *levels = (plot.lines[0].get_ydata() for plot in nl.mraplot("fid", 4, row=3).axes)
    assert len(levels) == 6
    assert_allclose([whole, sum(levels)], [data.SER[2, 20:].real] * 2, atol=1e-3)
    top = nl.mraplot("spectrum").axes[0].lines[0]
    assert data.MAT is None
    assert top.get_xdata()[top.get_ydata().argmax()] == pytest.approx(LINE[0], abs=0.01)
    slow = nl.mraplot(np.sin(np.arange(512) * np.pi / 256), 4).axes
    assert_allclose(slow[1].lines[0].get_ydata(), slow[0].lines[0].get_ydata(), atol=1e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nl.wavewat(noise(64), M=8), "from 0 to 7"),
        (lambda: nl.wavewat(noise(64), ZF=3), "power of two"),
        (lambda: nl.wavewat(noise(64), QMF_par=5), "4, 6, 8"),
        (lambda: nl.wavewat(M=5, width=100), "one of them"),
        (lambda: nl.wavewat(width=1e5), "to 3000"),
        (lambda: nl.wavewat(centre=40), "outside"),
        (lambda: nl.denoise("Meyer"), "symmlet"),
        (lambda: nl.denoise(L=20), "L, for"),
        (lambda: nl.denoise(thr_type="sure", thr=3), "own threshold"),
        (lambda: nl.denoise(dim=[]), "at least one"),
        (lambda: nl.denoise(noise(8, 8), axis=(0, -2)), "different"),
        (lambda: nl.edp(DENOISE=(1, 2)), "qmf_type"),
        (lambda: nl.mraplot(noise(8, 8)), "Pick a row"),
    ],
)
def test_bad_options_are_refused_and_change_nothing(call, words):
    data = nl.xfb(nl.re(experiment()[0]))
    before = data.settings()
    with pytest.raises(ParameterError, match=words):
        call()
    assert data.settings() == before
