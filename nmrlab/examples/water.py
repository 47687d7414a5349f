"""Glucose and lactate in H2O, with the water that presaturation has left."""

from pathlib import Path

import numpy as np

from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.spectrometer import Channel, received

ALPHA, BETA = 0.36, 0.64  # the shares of glucose's anomers
ALPHA_H1, BETA_H1 = 5.23, 4.64  # ppm
# Shift (ppm), protons and couplings (Hz). The multiplets are of first order.
SIGNALS = (
    (ALPHA_H1, ALPHA, (3.8,)),
    (3.53, ALPHA, (3.8, 9.8)),
    (3.71, ALPHA, (9.8, 9.2)),
    (3.41, ALPHA, (9.2, 9.9)),
    (3.83, ALPHA, (9.9, 2.3, 5.4)),
    (3.84, ALPHA, (2.3, 12.3)),
    (3.76, ALPHA, (5.4, 12.3)),
    (BETA_H1, BETA, (8.0,)),
    (3.24, BETA, (8.0, 9.4)),
    (3.49, BETA, (9.4, 9.1)),
    (3.40, BETA, (9.1, 9.8)),
    (3.46, BETA, (9.8, 2.2, 5.9)),
    (3.89, BETA, (2.2, 12.3)),
    (3.72, BETA, (5.9, 12.3)),
    (4.11, 0.4, (6.9, 6.9, 6.9)),  # lactate
    (1.32, 1.2, (6.9,)),
    (0.0, 0.5, ()),  # DSS
)
# Shift (ppm), Gaussian width (Hz), protons and phase (degrees): the line, and humps from the sample's ends.
WATER = ((4.772, 5.0, 30.0, 30.0), (4.764, 12.0, 25.0, -20.0), (4.78, 28.0, 15.0, 60.0))

_PROTON = Channel("1H", 600.13, 4.77, 12.0, 16384)
_LINE_WIDTH = 1.3  # Hz
_RECEIVER_PHASE = 24.0  # degrees


def write(folder: Path) -> None:
    ppm, widths, protons, phases = np.transpose(WATER)
    spread = np.exp(-((np.pi * np.outer(widths, _PROTON.times)) ** 2) / np.log(16))
    fid = protons * np.exp(1j * np.deg2rad(phases)) @ (_PROTON.lines(ppm, [_LINE_WIDTH] * len(ppm)) * spread)
    fid += sum(
        count * _PROTON.multiplet(shift, _LINE_WIDTH, couplings) for shift, count, couplings in SIGNALS
    )
    ser = received(fid, _RECEIVER_PHASE, 0.02, np.random.default_rng(0))
    acquisition = _PROTON.detection("zgpr") | {"SOLVENT": "<H2O+D2O>"}
    processing = _PROTON.processing(32768) | {"WDW": 1, "LB": 0.3, "PHC0": _RECEIVER_PHASE}
    write_experiment(folder, ser * 1e5, [acquisition], [processing], "Simulated glucose and lactate in H2O")
