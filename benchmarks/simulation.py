"""Spin simulation beside nmrsim, and the time of the largest computations.

With the argument "accuracy": the extended COSY of docs/methods/simulation.md.
"""

import sys
import time
import warnings

import numpy as np
from nmrsim.qm import qm_spinsystem
from timing import compare

from nmrlab.demos.state_space_cosy import CASES, maxima, outcome
from nmrlab.simulation import MAX_SPINS, SpinSystem, lines, mixing_algebra, simulated_data, state_subspace


def coupled(count):
    """A system in which every pair is coupled, and its matrix of couplings."""
    random = np.random.default_rng(count)
    j = np.triu(random.uniform(1, 14, (count, count)), 1)
    couplings = {(a + 1, b + 1): j[a, b] for a, b in np.argwhere(j)}
    return SpinSystem(random.uniform(100, 900, count), couplings, t2=0.5), j + j.T


def accuracy(seeds=20):
    warnings.simplefilter("ignore")
    print("A two-spin COSY extended by hsvd2; errors and maxima are the largest over the seeds")
    for points, noise in (*CASES, (32, 0.2)):
        found = [outcome(points, noise, seed) for seed in range(seeds if noise else 1)]
        fid, frequency, coupling, heights = np.max(
            [
                (f.fid_error, f.frequency_error, f.coupling_error, abs(f.extended - f.truth).max())
                for f in found
            ],
            0,
        )
        print(
            f"{points} x {points}, noise {noise:g}: {sum(maxima(f.extended) == 4 for f in found)} of {len(found)} "
            f"resolved; FID {fid:.0e}, frequencies {frequency:.3%}, couplings {coupling:.2%}, cross peak "
            f"{heights:.0%} of its height; {max(maxima(f.zero_filled) for f in found)} maxima by zero filling",
            flush=True,
        )


def main():
    for count in (4, 8):
        system, j = coupled(count)
        compare(
            f"Lines of {count} coupled spins",
            lambda system=system: lines(system),
            lambda system=system, j=j: qm_spinsystem(system.shifts, j, cache=False, sparse=False),
            5,
            "nmrsim",
        )
    for label, count, compute in (
        ("1D, 16384 points", 8, lambda system: simulated_data(system, td=16384, sw=2000)),
        (
            "1D, 16384 points",
            MAX_SPINS["1D experiments"],
            lambda system: simulated_data(system, td=16384, sw=2000),
        ),
        ("COSY, 1024 x 128", 6, lambda system: simulated_data(system, "cosy", td=(1024, 128), sw=2000)),
        (
            "DQF-COSY, 1024 x 128",
            MAX_SPINS["2D experiments"],
            lambda system: simulated_data(system, "dqf-cosy", td=(1024, 128), sw=2000),
        ),
        ("Subspace E", MAX_SPINS["the subspace E"], state_subspace),
        ("Algebra T", MAX_SPINS["the algebra T"], mixing_algebra),
    ):
        start = time.process_time()
        compute(coupled(count)[0])
        print(f"{label}, {count} spins: {time.process_time() - start:.2f} s of CPU", flush=True)


if __name__ == "__main__":
    accuracy() if sys.argv[1:] == ["accuracy"] else main()
