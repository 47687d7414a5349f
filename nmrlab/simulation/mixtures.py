"""A made-up metabolomics study with a known truth, for the demo, the manual and the tests."""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.model.dataset import DataSet

_MHZ, _SW, _CARRIER = 600.0, 7200.0, 4.7
# Each compound's signals: ppm, protons, neighbours and coupling (Hz). They resemble those of urine.
_COMPOUNDS: dict[str, list[tuple[float, int, int, float]]] = {
    "lactate": [(1.33, 3, 1, 6.9), (4.11, 1, 3, 6.9)],
    "alanine": [(1.48, 3, 1, 7.2), (3.78, 1, 3, 7.2)],
    "acetate": [(1.92, 3, 0, 0)],
    "citrate": [(2.54, 2, 1, 15.2), (2.68, 2, 1, 15.2)],
    "creatinine": [(3.05, 3, 0, 0), (4.06, 2, 0, 0)],
    "taurine": [(3.26, 2, 2, 6.6), (3.43, 2, 2, 6.6)],
    "glycine": [(3.57, 2, 0, 0)],
    "hippurate": [(3.97, 2, 1, 5.8), (7.55, 2, 2, 7.6), (7.64, 1, 2, 7.5), (7.84, 2, 1, 7.6)],
    "formate": [(8.46, 1, 0, 0)],
}


class Mixtures(NamedTuple):
    """Unprocessed data sets; each one's concentration, its error of reference (ppm), and its group."""

    members: list[DataSet]
    concentration: Array
    error: Array
    groups: list[str]


def mixtures(count: int, points: int = 8192) -> Mixtures:
    """Samples with TSP and water, and citrate that moves with pH. Every second one has four times the lactate."""
    random, t = np.random.default_rng(1), np.arange(points) / _SW
    concentration, error = np.exp(random.uniform(-0.7, 0.7, count)), random.uniform(-0.02, 0.02, count)
    groups, members = [("control", "treated")[row % 2] for row in range(count)], []

    def signal(ppm: float, protons: float, neighbours: int, coupling: float) -> Array:
        return (
            protons
            * np.exp(2j * np.pi * (ppm - _CARRIER) * _MHZ * t)
            * np.cos(np.pi * coupling * t) ** neighbours
        )

    for row, group in enumerate(groups):
        fid = signal(0, 4, 0, 0) + signal(4.75, random.uniform(20, 30), 0, 0) * np.exp(-30 * t)
        for name, signals in _COMPOUNDS.items():
            amount = (
                concentration[row]
                * random.normal(1, 0.03)
                * (4 if (name, group) == ("lactate", "treated") else 1)
            )
            moved = random.uniform(-0.006, 0.006) * (name == "citrate")
            for ppm, protons, neighbours, coupling in signals:
                fid += signal(ppm + moved, amount * protons, neighbours, coupling)
        fid *= np.exp((2j * error[row] * _MHZ - random.uniform(1.4, 1.6)) * np.pi * t)
        fid += random.normal(0, 0.03, 2 * points).view(complex)
        members.append(
            DataSet.from_fid(fid, _SW, _MHZ, carrier=_CARRIER, nucleus="1H", name=f"sample{row + 1}")
        )
    return Mixtures(members, concentration, error, groups)
