"""The Hankel methods beside hlsvdpropy and nmrglue.

With the argument "accuracy": the tables of docs/methods/hankel.md.
"""

import sys
import time
import tracemalloc
import warnings
from functools import partial

import hlsvdpropy
import numpy as np
import scipy.linalg  # noqa: F401  (loaded first, so that its BLAS threads are limited too)
from cases.real import DATA, t1_columns
from cases.signals import distance, eight_lines, lines, noise, random_lines
from nmrglue.process import proc_lp
from threadpoolctl import ThreadpoolController
from timing import compare

import nmrlab as nl
from nmrlab.demos import phase_distortion, state_space
from nmrlab.dsp.hankel.rank import ranks_by_rule

HSQCS = (
    "2d-15n-hsqc-states-tppi",
    "2d-15n-hsqc-echo-antiecho",
    "2d-15n-hsqc-ubiquitin",
    "2d-15n-sofast-ubiquitin",
    "2d-15n-trosy-echo-antiecho-lp",
    "2d-13c-hsqc-padded-rows",
)


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def at_its_best(function):
    """The function with one or two BLAS threads, whichever is faster."""
    pools = ThreadpoolController()

    def with_threads(threads):
        with pools.limit(limits=threads):
            function()

    return min((partial(with_threads, threads) for threads in (1, 2)), key=seconds)


def fits():
    for signals in (25, 10):
        fid = random_lines(2048, signals) + 0.05 * noise(2048)
        for sparse in (False, True):
            peer = partial(hlsvdpropy.hlsvdpro, fid, 25, sparse=sparse)
            label = f"hsvd, 2048 points, 25 poles, {signals} lines, sparse={sparse}"
            compare(label, partial(nl.hsvd, fid, 25), at_its_best(peer), 5, "hlsvdpropy")
        _, _, turns, growth, amplitudes, phases, *_ = peer()
        theirs = fid - amplitudes * np.exp(1j * phases) @ lines(turns, -growth, 2048)
        print(
            f"  residual over hlsvdpropy's: {np.linalg.norm(nl.hsvd(fid, 25).residual) / np.linalg.norm(theirs):.5f}"
        )
    for points in (4096, 8192, 16384, 32768):
        fit = partial(nl.hsvd, random_lines(points, 50) + 0.05 * noise(points), 50)
        best = min(seconds(fit) for _ in range(3))
        tracemalloc.start()
        fit()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = 1e9 * best / (points * np.log2(points))
        print(
            f"hsvd, {points:5} points, 50 poles: {1e3 * best:4.0f} ms, {each:.0f} ns N log2 N, {peak / 1e6:.0f} MB"
        )


def prediction():
    columns = np.array([random_lines(64, 4, seed, (0.5, 3)) for seed in range(1024)]) + 0.05 * noise(
        (1024, 64)
    )
    peer = at_its_best(partial(proc_lp.lp, columns[:256], 64, order=8, mode="fb"))
    compare(
        "lpsvd2, 1024 columns of 64 points, 8 poles",
        partial(nl.lpsvd2, columns, poles=8),
        peer,
        5,
        peer_scale=4,
    )
    real = (np.array([random_lines(256, 20, seed) for seed in range(256)]) + 0.05 * noise((256, 256))).real
    compare(
        "lpsvd2, 256 real columns of 256 points, 100 poles",
        partial(nl.lpsvd2, real, poles=100, signals=100),
        at_its_best(partial(proc_lp.lp, real[:8] + 0j, 256, order=100, mode="fb")),
        3,
        peer_scale=32,
    )


def cadzow():
    clean = random_lines(2048, 10)
    fid = clean + 0.3 * noise(2048)
    ours, peer = partial(nl.cadzow2, fid, 10, 0.5, iterations=5), partial(proc_lp.cadzow, fid, 1024, 10)
    compare(
        "cadzow2, 2048 points, rank 10, 5 iterations", ours, at_its_best(partial(peer, 1)), 5, peer_scale=5
    )
    gains = [
        20 * np.log10(np.linalg.norm(fid - clean) / np.linalg.norm(y - clean)) for y in (ours(), peer(5))
    ]
    print("  gain {:.3f} dB, nmrglue {:.3f} dB".format(*gains))


def rank_table(trials=100):
    print("points, lines, noise: share of exact ranks (mean error) by mdl and slope")
    for points, count, sigma in (
        (32, 2, 0.1),
        (128, 0, 1),
        (128, 3, 0.1),
        (128, 3, 0.5),
        (512, 10, 0.1),
        (512, 10, 1),
    ):
        fids = (random_lines(points, count, seed) + sigma * noise(points, seed) for seed in range(trials))
        errors = np.array([list(ranks_by_rule(fid, 0.5)[1].values()) for fid in fids]) - count
        print(points, count, sigma, *(f"{np.mean(e == 0):.0%} ({e.mean():+.1f})" for e in errors.T))


def scatter_table(trials=500):
    clean = [1, 2, 0.7] @ lines([0.3, 0.1, -0.2], [0.01, 0.03, 0.004], 256)
    for options in ({}, {"refine": True}, {"method": "phased"}):
        found = [nl.hsvd(clean + 0.1 * noise(256, seed), 3, **options) for seed in range(trials)]
        values = [[fit.frequency, fit.damping, fit.amplitude, fit.phase] for fit in found]
        ratios = np.std(values, 0) / np.mean([fit.errors for fit in found], 0)
        print(f"1D scatter over bound {options}: mean {ratios.mean():.2f}, worst {ratios.max():.2f}")
    state_space.trials(trials, np.random.default_rng(0))


def ober_table(trials=100):
    print("negative spectra (median error) by", ", ".join(phase_distortion.FITS))
    two = phase_distortion.two_lines
    cases = [
        (eight_lines, 0, 1),
        (eight_lines, 0, 2),
        (eight_lines, 0.01, 5),
        (two, 0.05, 2),
        (two, 0.15, 2),
        (two, 0.15, 5),
    ]
    for make, sigma, k in cases:
        results = phase_distortion.study([make(sigma, seed) for seed in range(trials)], k, 0.02 * bool(sigma))
        print(make.__name__, sigma, k, *(f"{share:.0%} ({error:.3f})" for share, error in results.values()))


def prediction_table():
    print("error of the predicted second half of t1, by lpsvd2 and by nmrglue forward and forward-backward")
    for name in HSQCS:
        if not (folder := DATA / "bruker" / name).is_dir():
            print(f"No {folder}; set NMRLAB_TEST_DATA.")
            continue
        columns = t1_columns(folder)
        first, second = np.split(columns, 2, axis=1)
        half = first.shape[1]
        longer = nl.lpsvd2(first), *(proc_lp.lp(first, half, order=8, mode=mode) for mode in ("f", "fb"))
        errors = (f"{distance(fids[:, half:], second):.3f}" for fids in longer)
        print(f"{name:32}{len(columns)} columns of {2 * half} points:", *errors, flush=True)


def accuracy():
    rank_table()
    scatter_table()
    ober_table()
    prediction_table()


def main():
    fits()
    prediction()
    cadzow()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    accuracy() if sys.argv[1:] == ["accuracy"] else main()
