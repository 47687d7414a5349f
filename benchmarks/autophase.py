"""Automatic phasing beside nmrglue's ACME. With the argument "accuracy": the tables of docs/methods/phasing.md.

Usage: python benchmarks/autophase.py [folder of Bruker data]
       python benchmarks/autophase.py accuracy [real] [topspin] [simulated]
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import nmrglue as ng
import numpy as np
from cases.phased import VERDICTS, from_random_phases, real_sets, reference, shares, verdict
from cases.phases import KINDS_1D, phase_error, scrambled_and_phased, spectrum_1d, spectrum_nd
from cases.real import DATA
from cases.samples import SAMPLES, sample
from cases.signals import correlation
from timing import compare

import nmrlab as nl
from nmrlab.errors import collecting_warnings

GOOD = 0.99  # correlation with TopSpin's 1r
SEEDS = range(5000, 5020)
SIMULATED = {kind: partial(sample, kind) for kind in SAMPLES}
SIMULATED |= {f"1D, {kind}": partial(spectrum_1d, kind) for kind in KINDS_1D} | {
    "2D, 30 peaks": partial(spectrum_nd, (256, 48)),
    "2D, both signs": partial(spectrum_nd, (256, 48), both_signs=True),
    "2D, water": partial(spectrum_nd, (256, 48), water=100),
    "2D, 200 peaks": partial(spectrum_nd, (256, 48), count=200),
    "3D, 30 peaks": partial(spectrum_nd, (128, 20, 16)),
}


def acme(spectrum):
    return ng.proc_autophase.autops(spectrum, "acme", disp=False)


def scrambled(folder):
    """The real 1D sets that TopSpin phased, with wrong phases, and the folders of TopSpin's spectra."""
    random, sets = np.random.default_rng(0), []
    for file in sorted(Path(folder).glob("1d-*/pdata/1/1r")):
        if nl.re(file.parents[2]).PROC(1).PHASE == "phase":
            sets.append((nl.phasend(random.uniform(-180, 180), random.uniform(-60, 60)), file.parent))
    if not sets:
        print(f"No 1D sets in {folder}; set NMRLAB_TEST_DATA.")
    return sets


def _row(name, results):
    errors, found = [error for error, _ in results], shares([verdict(*result) for result in results])
    silent = max((error for error, warned in results if not warned), default=0)
    print(
        f"{name:32} {len(results):4}",
        *(f"{share:{len(key)}.0%}" for key, share in found.items()),
        f"{np.median(errors):6.1f} {silent:16.1f}",
        sep="  ",
        flush=True,
    )


def _heading(title):
    print(f"{title:32} runs", *VERDICTS, "median    worst unwarned", sep="  ")


def simulated_table():
    _heading("Simulated")
    for name, make in SIMULATED.items():
        results, both_signs = [], "DEPT" in name or "both" in name
        for seed in SEEDS:
            data, *truth = make(seed)
            with collecting_warnings() as said:
                error = phase_error(nl.apk(data=data), *truth, either_sign=both_signs)
            doubts = [
                text for text in said if "unsure" in text and not (both_signs and ": about as many" in text)
            ]
            results.append((error, bool(doubts)))
        _row(name, results)


def real_table():
    random, runs = np.random.default_rng(0), []
    for data, path in real_sets(DATA):
        runs.append(results := from_random_phases(data, reference(data, path), random))
        if any(verdict(*result) != "right" for result in results):
            print(
                path.relative_to(DATA), *(f"{verdict(*each)} ({each[0]:.0f})" for each in results), sep="  "
            )
    if runs:
        _heading("Real 1D sets")
        for name, results in zip(("apk()", "apk(x)"), zip(*runs, strict=True), strict=True):
            _row(name, results)


def topspin_table(folder=DATA / "bruker"):
    reached = []
    for data, pdata in scrambled(folder):
        theirs, wrong = ng.bruker.read_pdata(str(pdata))[1], data.MAT
        results = nl.apk(data=data).MAT, nl.apk(wrong), acme(wrong)
        reached.append([correlation(result, theirs) for result in results])
        print(f"{pdata.parents[1].name:32}", "apk() {:.4f}  apk(x) {:.4f}  ACME {:.4f}".format(*reached[-1]))
    if reached:
        counts = (np.array(reached) >= GOOD).sum(axis=0)
        print(f"{GOOD} or more, of {len(reached)}:", "apk() {}  apk(x) {}  ACME {}".format(*counts))
    for file in sorted(Path(folder).glob("2d-15n-hsqc-*/pdata/1/2rr")):
        print(f"{file.parents[2].name:32} apk() {scrambled_and_phased(file.parents[2], 0):.4f}")


def main(folder=DATA / "bruker"):
    if spectra := [data.MAT for data, _ in scrambled(folder)]:
        label = f"Automatic phasing of {len(spectra)} 1D spectra"
        compare(label, lambda: list(map(nl.apk, spectra)), lambda: list(map(acme, spectra)), 3)


TABLES = {"real": real_table, "topspin": topspin_table, "simulated": simulated_table}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["accuracy"]:
        for name in sys.argv[2:] or TABLES:
            TABLES[name]()
    else:
        main(*sys.argv[1:])
