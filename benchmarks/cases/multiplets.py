"""Proton spectra of first-order multiplets, made line by line without nmrlab, and how well they are read."""

import contextlib
import io
import warnings
from typing import NamedTuple

import numpy as np

import nmrlab as nl

SPINS = {"d": 1, "t": 2, "q": 3, "quint": 4, "sext": 5, "sept": 6}
KINDS = (
    "",
    "d",
    "t",
    "q",
    "quint",
    "sext",
    "sept",
    "d d",
    "d t",
    "t d",
    "d q",
    "q d",
    "t t",
    "d d d",
    "d d t",
)
WINDOWS = {
    "none": {"WDWF": "none"},
    "em": {"WDWF": "em", "LB": 0.3},
    "gm": {"WDWF": "gm", "LB": -0.3, "GB": 0.15},
    "qsine": {"WDWF": "qsine", "SSB": 90},
}
MHZ, SW, CARRIER = 400.0, 3200.0, 3.8


class Signal(NamedTuple):
    """`couplings` are (letter, Hz), the largest first. `partner` is the Hz to the spins of the first."""

    ppm: float
    protons: float
    couplings: tuple = ()
    partner: float = np.inf

    @property
    def kind(self):
        return "".join(letter for letter, _ in self.couplings) or "s"

    def lines(self):
        hertz, heights = np.array([(self.ppm - CARRIER) * MHZ]), np.array([float(self.protons)])
        for n, (letter, coupling) in enumerate(self.couplings):
            roof = 0 if n else coupling / self.partner
            for _ in range(SPINS[letter]):
                hertz = np.concatenate([hertz - coupling / 2, hertz + coupling / 2])
                heights = np.concatenate([heights * (1 - roof), heights * (1 + roof)]) / 2
        hertz, same = np.unique(hertz.round(6), return_inverse=True)
        return hertz, np.bincount(same, heights)


def spectrum(signals, width=0.8, snr=300, window="em", roll=0.0, solvent="", seed=0, points=8192):
    """The current data set. `snr` is that of the lowest multiplet's tallest line before any window, as is `roll`."""
    times = np.arange(points) / SW
    decay = np.exp(-np.pi * width * times)
    fids = [
        np.exp(2j * np.pi * np.outer(times, hertz)) @ heights * decay
        for hertz, heights in map(Signal.lines, signals)
    ]
    lowest = min(np.fft.fft(fid, 4 * points).real.max() for fid in fids)
    fid = (
        sum(fids)
        + np.random.default_rng(seed).normal(size=(points, 2)) @ (1, 1j) * lowest / snr / points**0.5
    )
    fid[1:4] += roll * lowest * np.array([1, 0.6j, -0.4])  # wrong first points make a baseline roll
    data = nl.NMRDAT.add(nl.DataSet.from_fid(fid, SW, MHZ, carrier=CARRIER, nucleus="1H"))
    data.ACQUS(1).SOLVENT = solvent
    nl.edp(AUTOPHASE=False, ZF=4 * points, **WINDOWS[window])
    return nl.xfb()


def random_signals(generator, width, roof, kinds=KINDS, count=5):
    """Multiplets whose couplings, and their differences, are at least 1.5 line widths and 1.2 Hz.

    With `roof`, each leans towards a neighbour 0.35 ppm away.
    """
    least, signals = max(1.5 * width, 1.2), []
    for n, kind in enumerate(generator.choice(kinds, count)):
        letters = kind.split()
        hertz = np.zeros(len(letters) + 1)
        while (-np.diff(hertz) < least).any():
            hertz[:-1] = -np.sort(-generator.uniform(1, 17 if letters[0] == "d" else 10, len(letters)))
        ppm = 7.5 - (0.35 * n if roof else 1.3 * n + generator.uniform(0, 0.5))
        partner = (0.35 * MHZ if n else -0.35 * MHZ) if roof else np.inf
        signals.append(
            Signal(
                ppm, generator.integers(1, 4) if n else 1, tuple(zip(letters, hertz, strict=False)), partner
            )
        )
    return signals


def graded(signals):
    """For each signal: the kind that multiplets gives it, its largest error of J in Hz, and its protons."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        table = nl.multiplets()
    for signal in signals:
        row = abs(table.ppm - signal.ppm).argmin()
        kind = str(table.kind[row]) if abs(table.ppm[row] - signal.ppm) < 0.05 else "missed"
        pairs = zip(table.J[row], signal.couplings, strict=False)
        error = max((abs(found - true) for found, (_, true) in pairs), default=0)
        yield kind, error if kind == signal.kind else np.nan, table.protons[row]
