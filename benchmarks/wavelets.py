"""WAVEWAT, denoising and baselines, beside PyWavelets and pybaselines.

With the argument "accuracy": the figures of docs/wavelets.md and docs/baseline.md.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pybaselines
import pywt
from cases.baselines import INDEX, LINES, ROLLS, SHAPES, left_and_changes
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


def baseline_table():
    def report(label, roll, cases):
        found = [left_and_changes(ROLLS[roll], *case) for case in cases]
        left, changes = (np.concatenate(part) for part in zip(*found, strict=True))
        each = changes.max(0) if changes.shape[1] <= len(LINES) else [changes.max()]
        print(
            f"{label:32}{len(left)} spectra: {left.max():.2f} of the noise left; integrals change by",
            f"{np.median(changes):.1%} (median), at worst",
            *(f"{change:.1%}" for change in each),
        )

    for roll in ROLLS:
        report(roll, roll, [(LINES, shape, range(10)) for shape in SHAPES.values()])
    generator = np.random.default_rng(0)
    for name, shape in SHAPES.items():
        places = generator.uniform(600, 3500, 40)
        cases = [([(at, 0.02 * len(INDEX), 0.4)], shape, [seed]) for seed, at in enumerate(places)]
        report(f"broad {name}, first points", "first points", cases)
    for count in (10, 30, 60):
        crowds = generator.uniform((100, 2, 0.2), (3996, 10, 1), (20, count, 3))
        cases = [(lines, SHAPES["lorentz"], [seed]) for seed, lines in enumerate(crowds)]
        for roll in ("first points", "flat"):
            report(f"{count} Lorentzians, {roll}", roll, cases)


def accuracy():
    warnings.simplefilter("ignore")
    wavewat_table()
    weak_peaks_table()
    options_table()
    baseline_table()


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
    shifts = generator.uniform(-450, 450, (80, 2))
    plane = nl.makespc(shifts, 1000, (1024, 256), (0.3, 0.08), 0.3, seed=0)[1]
    plane += generator.normal(0, 300, (256, 1)) * np.cos(np.linspace(0, 2 * np.pi, 1024))
    fitter = pybaselines.Baseline(np.arange(1024))
    compare(
        "absc, 256 x 1024, against arpls row by row",
        lambda: nl.absc(plane),
        lambda: [row - fitter.arpls(row, lam=1e6)[0] for row in plane],
        3,
        "pybaselines",
    )


if __name__ == "__main__":
    accuracy() if sys.argv[1:] == ["accuracy"] else main()
