"""An inversion recovery of caffeine in D2O, with 12 delays."""

from pathlib import Path

import numpy as np

from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.spectrometer import Channel, received

SHIFTS = (7.89, 4.79, 3.95, 3.52, 3.35)  # H8, HDO and the three methyl groups
T1 = (4.2, 9.0, 1.6, 2.0, 2.5)  # s
_PROTONS = (1, 2, 3, 3, 3)
_WIDTHS = (1.5, 1.8, 1.3, 1.1, 1.1)  # Hz
_DELAYS = (0.05, 0.2, 0.5, 1, 1.5, 2.5, 4, 6, 9, 14, 20, 30)  # s
_INVERSION = 0.94  # the 180 degree pulse is not perfect
_PROTON, _PHASE = Channel("1H", 400.13, 4.7, 10.0, 8192), 31.0


def write(folder: Path) -> None:
    recovered = 1 - (1 + _INVERSION) * np.exp(-np.divide.outer(_DELAYS, T1))
    fids = recovered * _PROTONS @ _PROTON.lines(SHIFTS, _WIDTHS)
    ser = 1e4 * received(fids, _PHASE, 0.15, np.random.default_rng(1))
    acquisition = [_PROTON.detection("t1ir") | {"SOLVENT": "<D2O>"}, _PROTON.acquisition() | {"FnMODE": 1}]
    direct = _PROTON.processing(16384) | {"WDW": 1, "LB": 1, "PHC0": _PHASE}
    processing = [direct, _PROTON.processing(16) | {"FT_mod": 0}]
    write_experiment(folder, ser, acquisition, processing, "Simulated inversion recovery of caffeine")
    (folder / "vdlist").write_text("".join(f"{delay}\n" for delay in _DELAYS), encoding="utf-8")
