"""The 1H spectra of 20 urine samples from two groups, with one bad shim."""

from pathlib import Path

import numpy as np

from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.mixtures import mixtures
from nmrlab.simulation.spectrometer import Channel, received

SAMPLES, BADLY_SHIMMED = 20, 7  # the other truths are those of mixtures(SAMPLES)
_PROTON, _PHASE = Channel("1H", 600.0, 4.7, 12.0, 8192), 67.0


def write(folder: Path) -> None:
    study, generator = mixtures(SAMPLES, _PROTON.points), np.random.default_rng(5)
    acquisition = _PROTON.detection("noesygppr1d", 32) | {"SOLVENT": "<Urine>"}
    processing = _PROTON.processing(32768) | {"WDW": 1, "LB": 0.3, "PHC0": _PHASE}
    for number, (member, group) in enumerate(zip(study.members, study.groups, strict=True), 1):
        shim = np.exp(-np.pi * 1.5 * (number == BADLY_SHIMMED) * _PROTON.times)
        ser = 1e4 * received(member.SER * shim, _PHASE, 0.03, generator)
        write_experiment(folder / str(number), ser, [acquisition], [processing], group)
