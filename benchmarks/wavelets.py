"""WAVEWAT and denoising, beside PyWavelets.

With the argument "accuracy": the figures of docs/methods/wavelets.md.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pywt
from cases.baselines import INDEX, SHAPES
from cases.real import DATA
from timing import compare

import nmrlab as nl
from nmrlab.demos import denoising, wavewat

HSQCS = DATA / "bruker/2d-15n-hsqc-ubiquitin", DATA / "bruker/2d-15n-hsqc-echo-antiecho"


def wavewat_by_rows(fids):
    """The original's steps for Symmlet 8, ZF = 2 and M = 7, on 1024 points."""
    filtered, shift = np.empty_like(fids), 7 * 31
    for fid, result in zip(fids, filtered, strict=True):
        filled = np.concatenate([fid - fid[-1], np.zeros(1024)])
        bands = pywt.wavedec(
            np.roll(np.concatenate([filled[::-1], filled]), -shift), "sym8", "periodization", 5
        )
        bands[0][:] = 0
        result[:] = pywt.waverec(bands, "sym8", "periodization")[2048 - shift : 3072 - shift]
    return filtered


def denoise_with_pywavelets(x, depth):
    smooth, *levels = pywt.swtn(x, "db2", depth, trim_approx=True)
    limit = 3 * np.median(abs(levels[-1]["d" * x.ndim])) / 0.6745
    kept = [{name: band * (abs(band) > limit) for name, band in level.items()} for level in levels]
    return pywt.iswtn([smooth, *kept], "db2")


def wavewat_table():
    wavewat.main()
    for folder in filter(Path.is_dir, HSQCS):
        print(folder.name)
        wavewat.main(folder)


def weak_peaks_table(trials=200):
    print(f"A line of half-width 5 in {trials} spectra: height over the noise, height kept, integral kept")
    line, near = SHAPES["lorentz"]((INDEX - 2000) / 5), abs(INDEX - 2000) <= 25
    noise = np.random.default_rng(0).normal(size=(trials, len(line)))
    for rule in ("hard", "soft"):
        for height in (2, 3, 5, 10, 30):
            kept = nl.denoise(height * line + noise, thr_type=rule, axis=1).mean(0) / height
            print(f"{rule} {height:2} {kept[2000]:4.0%} {kept[near].sum() / line[near].sum():4.0%}")


def options_table():
    print("Gain on 20 spectra of 20 Lorentzians, in dB: mean, lowest")
    spectra = [denoising.lorentzians(seed) for seed in range(20)]
    wavelets = [{"qmf_type": "Coiflet", "par": 2}, {"qmf_type": "Haar"}, {"qmf_type": "Symmlet"}]
    rules = [{"thr_type": rule} for rule in ("Hybrid", "MinMax", "SURE", "soft", "MAD")]
    for options in ({}, *wavelets, {"WT_type": "periodized"}, *rules):
        gains = [denoising.gain(clean, noisy, nl.denoise(noisy, **options)) for clean, noisy in spectra]
        print(f"{np.mean(gains):5.1f} {min(gains):5.1f}", options)
    if not HSQCS[0].is_dir():
        print(f"No {HSQCS[0]}; set NMRLAB_TEST_DATA.")
        return
    clean, noisy = denoising.with_added_noise(nl.re(HSQCS[0]))
    for options in ({}, {"qmf_type": "Symmlet"}, {"thr": "universal"}):
        print(HSQCS[0].name, denoising.peak_counts(clean, noisy, nl.denoise(noisy, **options)), options)


def accuracy():
    warnings.simplefilter("ignore")
    wavewat_table()
    weak_peaks_table()
    options_table()


def main():
    generator = np.random.default_rng(0)
    fids = generator.normal(size=(256, 1024, 2)) @ (1, 1j)
    np.testing.assert_allclose(nl.wavewat(fids, 2, 7, "Symmlet", 8), wavewat_by_rows(fids), atol=1e-9)
    compare(
        "wavewat, 256 x 1024, against row by row",
        lambda: nl.wavewat(fids, 2, 7, "Symmlet", 8),
        lambda: wavewat_by_rows(fids),
        15,
        "PyWavelets",
    )
    for shape, depth in (((65536,), 8), ((512, 1024), 3), ((32, 64, 128), 3)):
        x = generator.normal(size=shape).astype(np.float32 if len(shape) > 1 else float)
        compare(
            f"denoise, {' x '.join(map(str, shape))}",
            lambda x=x: nl.denoise(x),
            lambda x=x, depth=depth: denoise_with_pywavelets(x, depth),
            3,
            "PyWavelets",
        )


if __name__ == "__main__":
    accuracy() if sys.argv[1:] == ["accuracy"] else main()
