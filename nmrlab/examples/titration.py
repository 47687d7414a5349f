"""Seven 15N HSQCs of a protein, with 0 to 450 uM of a ligand."""

from pathlib import Path

import numpy as np

from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.spectrometer import received
from nmrlab.simulation.titration import LIGAND, NITROGEN, NOISE, PROTEIN, PROTON, SCANS, titration_fids

_PHASE = 24.0


def write(folder: Path) -> None:
    generator, window = np.random.default_rng(3), {"WDW": 4, "SSB": 2}
    amides = {"SI": 384, "STSR": 32, "STSI": 384, "PHC0": _PHASE}
    processing = [PROTON.processing(1024) | window | amides, NITROGEN.processing(256) | window | {"MC2": 3}]
    additions = zip(titration_fids(), LIGAND, PROTEIN, SCANS, strict=True)
    for number, (fids, ligand, protein, scans) in enumerate(additions, 1):
        ser = 1e3 * received(fids, _PHASE, NOISE * scans**0.5, generator)
        acquisition = [PROTON.detection("fhsqcf3gpph", scans), NITROGEN.acquisition() | {"FnMODE": 4}]
        title = f"Simulated titration: {protein} uM protein, {ligand} uM ligand"
        write_experiment(folder / str(number), ser, acquisition, processing, title)
