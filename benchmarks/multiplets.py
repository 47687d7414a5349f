"""The figures of docs/methods/multiplets.md: simulated first-order multiplets, read by `multiplets`."""

import itertools
import sys
import time
from collections import defaultdict

import numpy as np
from cases.multiplets import WINDOWS, graded, random_signals, spectrum

import nmrlab as nl

CONDITIONS = {
    "width": (0.5, 1.0, 2.0),
    "snr": (30, 100, 1000),
    "window": tuple(WINDOWS),
    "roof": (False, True),
}


def main(seed=0):
    generator, tallies, start = np.random.default_rng(seed), defaultdict(list), time.process_time()
    cases = list(itertools.product(*CONDITIONS.values()))
    for case in cases:
        width, snr, window, roof = case
        signals = random_signals(generator, width, roof)
        nl.clear()
        spectrum(signals, width, snr, window, roll=0.05, seed=generator.integers(2**32))
        for signal, (kind, error, protons) in zip(signals, graded(signals), strict=True):
            right = kind == signal.kind
            marks = right, kind == "m", not right and kind != "m", error < 0.1, protons == signal.protons
            for label in ("all", *(f"{name} {value}" for name, value in zip(CONDITIONS, case, strict=True))):
                tallies[label].append(marks)
            if not (marks[3] and marks[4]):
                print(
                    case,
                    signal.kind,
                    np.round([j for _, j in signal.couplings], 1),
                    f"{signal.protons}H: {kind}, {error:.2f} Hz off, {protons}H",
                )
    print(f"{'':14}count  right      m  wrong  and J protons")
    for label, marks in sorted(tallies.items()):
        print(f"{label:14}{len(marks):5}", *(f"{share:6.1%}" for share in np.mean(marks, axis=0)))
    print(f"{(time.process_time() - start) / len(cases):.2f} s of CPU a spectrum, with making it")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
