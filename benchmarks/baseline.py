"""absc beside pybaselines. With the argument "accuracy" or "real": the tables of docs/methods/baseline.md."""

import sys
import warnings

import numpy as np
import pybaselines
from cases.baselines import INDEX, LINES, REAL_ROLLS, ROLLS, SHAPES, corrected, left_and_changes, worst_change
from cases.real import DATA
from timing import compare

import nmrlab as nl

# The second group is read without phases.
PHASED = (
    "bruker/1d-*",
    "varian/1d-*",
    "wild/jeol/*processed.jdf",
    "wild/t1-series/*_10s.dx",
    "wild/jcamp/ethylb*",
)
UNPHASED = "wild/jeol/1h-fid.jdf", "wild/jeol/31p.jdf", "wild/jcamp/*-fid.*", "wild/soy/Sb15-1?-1.fid"


def simulated_table():
    def report(label, roll, cases):
        found = [left_and_changes(ROLLS[roll], *case) for case in cases]
        left, changes, warned = (np.concatenate(part) for part in zip(*found, strict=True))
        each = changes.max(0) if changes.shape[1] <= len(LINES) else [changes.max()]
        print(
            f"{label:32}{len(left)} spectra: {left.max():.2f} of the noise left; integrals change by",
            f"{np.median(changes):.1%} (median), at worst",
            *(f"{change:.1%}" for change in each),
            f"; {warned.sum()} warn, the others at worst {changes[~warned].max(initial=0):.1%}",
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


def real_spectra():
    for pattern in PHASED + UNPHASED:
        for path in sorted(DATA.glob(pattern)):
            data = nl.xfb(nl.re(path))
            yield path.name, (nl.apk() if pattern in UNPHASED else data).MAT.real


def real_table():
    """Real spectra have baselines of their own, so each is corrected once, and that is taken as the truth."""
    print("The worst change of a strong integral; ! marks a warning. Columns: as measured,", *REAL_ROLLS)
    results = []
    for name, measured in real_spectra():
        flat, position = nl.absc(measured), np.linspace(0, 1, len(measured))
        tries = [corrected(flat + abs(flat).max() * roll(position)) for roll in REAL_ROLLS.values()]
        results.append([(worst_change(fixed, flat), warned) for fixed, warned in tries])
        cells = (f"{change:6.1%}{'!' if warned else ' '}" for change, warned in results[-1])
        print(f"{name:28}{worst_change(measured, flat):7.1%} ", *cells, flush=True)
    if not results:
        print(f"No 1D sets in {DATA}; set NMRLAB_TEST_DATA.")
    for roll, column in zip(REAL_ROLLS, zip(*results, strict=True), strict=False):
        limit = 0.01 if roll == "flat" else 0.03
        silent = np.array([change for change, warned in column if not warned])
        print(
            f"{roll}: {len(column) - len(silent)} of {len(column)} warn; of the others,",
            f"{(silent >= limit).sum()} change by {limit:.0%} or more, at worst {silent.max():.1%}",
        )


def main():
    generator = np.random.default_rng(0)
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
    for shape in ((256, 656), (64, 256, 40)):
        noise = generator.normal(size=shape).astype(np.float32)
        compare(
            f"absc, all axes of {' x '.join(map(str, shape))} without a roll, against an FFT",
            lambda noise=noise: nl.absc(noise, axis=range(noise.ndim)),
            lambda noise=noise: np.fft.fftn(noise),
            5,
            "numpy",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"accuracy": simulated_table, "real": real_table}.get("".join(sys.argv[1:]), main)()
