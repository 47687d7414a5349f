"""Peak picking beside nmrglue. With the argument "accuracy": sartitr on simulated titrations."""

import sys
import warnings
from functools import partial

import numpy as np
from cases.titrations import LIGAND, PROTEIN, hsqc, right_tracks, scattered, titration
from timing import compare

import nmrlab as nl
from nmrlab.dsp.noise import noise_level

SEEDS = 40


def accuracy():
    print(
        f"{SEEDS} titrations for each Kd; 100 uM protein, 9 points to 400 uM ligand, 40 peaks of which 20 move"
    )
    titration(30, 0, noise=1.0)
    snr = np.concatenate([nl.peaks(data=data).snr for data in nl.NMRDAT])
    print(
        "90 % of the peaks have a signal-to-noise of {:.0f} to {:.0f}".format(*np.quantile(snr, [0.05, 0.95]))
    )
    for kd in (0.5, 5, 30, 150, 1000):
        rows = []
        for seed in range(SEEDS):
            nl.clear()
            paths = titration(kd, [seed, int(10 * kd)], noise=1.0)
            with warnings.catch_warnings(action="ignore"):
                result = nl.sartitr(ligand=LIGAND, protein=PROTEIN)
            right, (low, high) = right_tracks(result, paths), result.kd_interval
            rows.append(
                (right.mean(), right[:6].mean(), low < kd < high, result.kd / kd, result.kd_error / kd)
            )
        right, crossing, covered, ratio, error = np.mean(rows, axis=0)
        print(
            f"Kd {kd:6g}: tracks right {right:.1%}, crossing ones {crossing:.1%}, interval covers {covered:.1%}, "
            f"mean Kd / truth {ratio:.3f}, scatter {np.std(rows, axis=0)[3]:.1%}, stated error {error:.1%}",
            flush=True,
        )


def crowded(points, generator):
    """A 1D spectrum with a line for every 200 points of its FID."""
    sticks = np.zeros(points)
    sticks[generator.integers(points, size=points // 200)] = 1
    noise = generator.normal(0, np.sqrt(points) / 300, (points, 2)) @ [1, 1j]
    fid = np.fft.fft(sticks) * np.exp(-5 * np.arange(points) / points) + noise
    return nl.xfb(nl.DataSet.from_fid(fid, 10000, 600))


def main():
    import nmrglue

    generator = np.random.default_rng(0)
    data = hsqc(scattered(150, generator), np.ones(150), 0.6, generator)
    data.PROC(1).ZF = data.PROC(2).ZF = 1024
    level = 5.6 * noise_level(nl.xfb(data).MAT)
    compare(
        "peaks: 150 peaks in 1024 x 1024",
        lambda: nl.peaks(data=data),
        lambda: nmrglue.peakpick.pick(data.MAT, level, -level),
        5,
    )
    for points in (4000, 40000):
        small, large = (partial(nl.peaks, data=crowded(n, generator)) for n in (points, 10 * points))
        compare(
            f"peaks: {points // 200} lines in 1D, and ten times the points and lines",
            small,
            large,
            3,
            "tenfold",
        )


if __name__ == "__main__":
    accuracy() if sys.argv[1:] == ["accuracy"] else main()
