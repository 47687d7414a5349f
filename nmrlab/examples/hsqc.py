"""The 15N HSQC of a small protein."""

from pathlib import Path

from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.protein import simulate_hsqc


def write(folder: Path) -> None:
    hsqc = simulate_hsqc()
    write_experiment(folder, hsqc.ser, hsqc.acquisition, hsqc.processing, "Simulated 15N HSQC")
