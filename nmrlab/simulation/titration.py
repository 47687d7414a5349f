"""The 15N HSQCs of an imaginary protein that binds a ligand at one site, in fast exchange."""

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.synthetic import sum_of_products
from nmrlab.simulation.spectrometer import Channel, states

KD = 40.0  # uM, as are the concentrations
LIGAND = (0, 25, 50, 90, 150, 250, 450)
PROTEIN = (100, 99, 98, 97, 95, 92, 86)  # each addition dilutes it
SCANS = (8, 8, 8, 8, 16, 16, 16)
PEAKS, NEAR_THE_SITE = 45, 14
PROTON = Channel("1H", 600.13, 4.7, 13.0, 512)
NITROGEN = Channel("15N", 60.8106, 119.0, 30.0, 64)
NOISE = 2.0  # of one scan


def _bound(ligand: float, protein: float) -> float:
    total = protein + ligand + KD
    return (total - np.sqrt(total**2 - 4 * protein * ligand)) / (2 * protein)


def titration_fids() -> list[Array]:
    """For each addition the sum of its scans, with States quadrature and no noise."""
    generator = np.random.default_rng(4)
    free = generator.uniform((7.0, 108), (9.8, 130), (PEAKS, 2))
    shifts = generator.normal(0, (0.11, 0.9), free.shape)
    shifts[NEAR_THE_SITE:] /= 25
    heights = generator.uniform(0.6, 1.3, PEAKS)
    series = []
    for ligand, protein, scans in zip(LIGAND, PROTEIN, SCANS, strict=True):
        ppm = free + _bound(ligand, protein) * shifts
        protons, nitrogens = PROTON.lines(ppm[:, 0], [16.0] * PEAKS), NITROGEN.lines(ppm[:, 1], [8.0] * PEAKS)
        pairs = states(nitrogens).reshape(PEAKS, -1)
        series.append(sum_of_products(scans * protein / PROTEIN[0] * heights, [protons, pairs]))
    return series
