"""The 15N HSQC of an imaginary small protein in water, as a Bruker spectrometer would record it."""

from dataclasses import dataclass

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.synthetic import sum_of_products
from nmrlab.simulation.spectrometer import Channel, received

_PROTON = Channel("1H", 600.13, 4.7, 16.0, 1024)
_NITROGEN = Channel("15N", 60.8106, 118.0, 36.0, 128)
_RECEIVER_PHASE = 52.0  # degrees
OTHER_AMIDES, GLYCINES = 64, 6  # the first peaks, in this order; those of the side chains follow


@dataclass(frozen=True)
class SimulatedHsqc:
    """Raw data, Bruker's parameters for each dimension, and the true (1H, 15N) ppm of each peak."""

    ser: Array
    acquisition: list[dict[str, object]]
    processing: list[dict[str, object]]
    shifts: Array


def _shifts(generator: np.random.Generator) -> Array:
    backbone = generator.normal((8.3, 120.5), (0.65, 4.5), (OTHER_AMIDES, 2))
    glycines = generator.normal((8.3, 109.0), (0.5, 2.2), (GLYCINES, 2))
    side_chains = generator.normal((7.5, 112.3), (0.15, 1.3), (6, 2))
    return np.vstack([backbone, glycines, side_chains, side_chains - (0.7, 0)])


def simulate_hsqc(seed: int = 7) -> SimulatedHsqc:
    """An echo-antiecho HSQC with a digital filter, residual water and noise."""
    generator = np.random.default_rng(seed)
    shifts = _shifts(generator)
    count = len(shifts)
    protons = _PROTON.lines(shifts[:, 0], generator.uniform(16, 26, count))
    nitrogens = _NITROGEN.lines(shifts[:, 1], generator.uniform(7, 12, count))
    echoes = np.stack([nitrogens.conj(), nitrogens], axis=-1).reshape(count, -1) / 2j
    fids = sum_of_products(generator.uniform(0.5, 1.2, count), [protons, echoes])
    fids += 20 * generator.normal(1, 0.2, (len(fids), 1)) * _PROTON.lines([_PROTON.carrier], [6.0])
    ser = received(fids, _RECEIVER_PHASE, 0.35, generator)

    acquisition = [_PROTON.detection("hsqcetf3gpsi"), _NITROGEN.acquisition() | {"FnMODE": 6}]
    window = {"WDW": 4, "SSB": 2}
    direct = {"SI": 640, "STSR": 240, "STSI": 640, "BC_mod": 6, "BCFW": 0.4, "PHC0": _RECEIVER_PHASE}
    processing = [_PROTON.processing(2048) | window | direct, _NITROGEN.processing(512) | window | {"MC2": 5}]
    return SimulatedHsqc(ser * 1e4, acquisition, processing, shifts)
