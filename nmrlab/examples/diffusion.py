"""A diffusion series of caffeine, acetone and polyethylene glycol in D2O, with 16 gradients."""

from pathlib import Path

import numpy as np

from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.spectrometer import Channel, received

CAFFEINE, WATER, POLYMER, ACETONE = 5.6e-10, 1.9e-9, 1.4e-10, 1.05e-9  # m2/s
SHIFTS = (7.89, 4.79, 3.95, 3.70, 3.52, 3.35, 2.22)
D = (CAFFEINE, WATER, CAFFEINE, POLYMER, CAFFEINE, CAFFEINE, ACETONE)
_PROTONS = (1, 4, 3, 5, 3, 3, 3)
_WIDTHS = (1.5, 1.8, 1.3, 2.2, 1.1, 1.1, 1.0)  # Hz
_GRADIENTS = np.linspace(1, 46, 16).round(3)  # G/cm
_BIG_DELTA, _LITTLE_DELTA = 0.08, 0.0025  # s
_GAMMA = 26752.2  # rad/s/G
_PROTON, _PHASE = Channel("1H", 400.13, 4.7, 10.0, 8192), -48.0


def _array(index: int, value: float) -> str:
    """One of Bruker's arrays of delays or pulses, with a single entry set."""
    return "(0..63)\n" + " ".join(f"{value * (place == index):g}" for place in range(64))


def write(folder: Path) -> None:
    b = (_GAMMA * 100 * _GRADIENTS * _LITTLE_DELTA) ** 2 * (_BIG_DELTA - _LITTLE_DELTA / 3)
    fids = np.exp(-np.outer(b, D)) * _PROTONS @ _PROTON.lines(SHIFTS, _WIDTHS)
    ser = 1e4 * received(fids, _PHASE, 0.15, np.random.default_rng(2))
    timing = {"D": _array(20, _BIG_DELTA), "P": _array(30, 1e6 * _LITTLE_DELTA), "SOLVENT": "<D2O>"}
    acquisition = [_PROTON.detection("stegp1s") | timing, _PROTON.acquisition() | {"FnMODE": 1}]
    direct = _PROTON.processing(16384) | {"WDW": 1, "LB": 1, "PHC0": _PHASE}
    processing = [direct, _PROTON.processing(16) | {"FT_mod": 0}]
    write_experiment(folder, ser, acquisition, processing, "Simulated diffusion series of a mixture")
    (folder / "difflist").write_text("".join(f"{value}\n" for value in _GRADIENTS), encoding="utf-8")
