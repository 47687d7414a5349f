"""The 400 MHz 1H spectrum of ethyl crotonate in CDCl3, with TMS and a little ethanol."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation import SpinSystem, simulated_data
from nmrlab.simulation.spectrometer import Channel, received


class Compound(NamedTuple):
    """The ppm and number of each group of protons, and the Hz between groups, which count from 0."""

    groups: list[tuple[float, int]]
    couplings: dict[tuple[int, int], float]


CROTONYL = Compound([(6.97, 1), (5.84, 1), (1.88, 3)], {(0, 1): 15.5, (0, 2): 6.9, (1, 2): -1.7})
ETHYL = Compound([(4.18, 2), (1.28, 3)], {(0, 1): 7.1})
ETHANOL = Compound([(3.72, 2), (1.25, 3)], {(0, 1): 7.0})
ETHANOL_AMOUNT = 0.03  # moles for each of the ester
SINGLETS = [(7.26, 0.08, 0.5), (1.56, 0.15, 3.0), (0.0, 0.2, 0.6)]  # CHCl3, water, TMS: ppm, protons, Hz
LINE_WIDTH = 0.7  # Hz
PHASE = 71.0  # the PH0 that is right; PH1 is 0
STORED_PHASES = (28.0, 20.0)
REFERENCE_ERROR = 0.024  # ppm by which the stored scale is too high

_PROTON = Channel("1H", 400.13, 5.0, 14.0, 16384)


def _fid(compound: Compound) -> Array:
    shifts = [(ppm - _PROTON.carrier) * _PROTON.basic for ppm, count in compound.groups for _ in range(count)]
    groups = [group for group, (_, count) in enumerate(compound.groups) for _ in range(count)]
    couplings = {
        (i, j): compound.couplings[first, second]
        for (i, first), (j, second) in product(enumerate(groups, 1), repeat=2)
        if (first, second) in compound.couplings
    }
    system = SpinSystem(shifts, couplings, t2=1 / (np.pi * LINE_WIDTH))
    return simulated_data(system, td=_PROTON.points, sw=_PROTON.width_hz).SER


def write(folder: Path) -> None:
    ppm, protons, widths = np.transpose(SINGLETS)
    fid = _fid(CROTONYL) + _fid(ETHYL) + ETHANOL_AMOUNT * _fid(ETHANOL) + protons @ _PROTON.lines(ppm, widths)
    ser = received(fid, PHASE, 0.004, np.random.default_rng(1))
    stored = {"PHC0": STORED_PHASES[0], "PHC1": STORED_PHASES[1], "WDW": 1, "LB": 0.3}
    stored["SF"] = _PROTON.basic * (1 - REFERENCE_ERROR * 1e-6)
    acquisition = _PROTON.detection("zg30", 16) | {"SOLVENT": "<CDCl3>"}
    write_experiment(
        folder, ser * 1e6, [acquisition], [_PROTON.processing(65536) | stored], "Ethyl crotonate, simulated"
    )
