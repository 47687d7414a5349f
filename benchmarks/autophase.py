"""Automatic phasing beside nmrglue's ACME. With the argument "accuracy": the tables of docs/phasing.md.

Usage: python benchmarks/autophase.py [accuracy] [folder of Bruker data]
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import nmrglue as ng
import numpy as np
from cases.phases import KINDS_1D, phase_error, scrambled_and_phased, spectrum_1d, spectrum_nd
from cases.real import DATA
from cases.signals import correlation
from timing import compare

import nmrlab as nl

GOOD = 0.99  # correlation with TopSpin's 1r
SEEDS = range(5000, 5040)
SIMULATED = {f"1D, {kind}": partial(spectrum_1d, kind) for kind in KINDS_1D} | {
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


def simulated_table():
    print(f"{len(SEEDS)} spectra of each kind; the largest error at any line, in degrees")
    for name, make in SIMULATED.items():
        errors, warned = np.zeros(len(SEEDS)), np.zeros(len(SEEDS), bool)
        for at, seed in enumerate(SEEDS):
            data, *truth = make(seed)
            with warnings.catch_warnings(record=True, action="always", category=nl.NMRLabWarning) as caught:
                errors[at] = phase_error(nl.apk(data=data), *truth)
            warned[at] = bool(caught)
        failed = errors == 180
        print(
            f"{name:16} median {np.median(errors):4.1f}, worst {errors[~failed].max():4.1f}; {failed.sum()} failures, "
            f"{(failed & warned).sum()} of them with a warning; {(~failed & warned).sum()} other warnings",
            flush=True,
        )


def accuracy(folder=DATA / "bruker"):
    simulated_table()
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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    accuracy(*sys.argv[2:]) if sys.argv[1:2] == ["accuracy"] else main(*sys.argv[1:])
