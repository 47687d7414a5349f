"""The 15N HSQC of an imaginary small protein in water, as a Bruker spectrometer would record it."""

from dataclasses import dataclass

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.synthetic import sum_of_products

_INCREMENTS, _POINTS, _GROUP_DELAY = 128, 1024, 67.986
_BASIC_MHZ, _CARRIER_PPM, _WIDTH_PPM = (600.13, 60.8106), (4.7, 118.0), (16.0, 36.0)
_RECEIVER_PHASE = 52.0  # degrees


@dataclass(frozen=True)
class SimulatedHsqc:
    """Raw data, Bruker's parameters for each dimension, and the true (1H, 15N) ppm of each peak."""

    ser: Array
    acquisition: list[dict[str, object]]
    processing: list[dict[str, object]]
    shifts: Array


def _shifts(generator: np.random.Generator) -> Array:
    backbone = generator.normal((8.3, 120.5), (0.65, 4.5), (64, 2))
    glycines = generator.normal((8.3, 109.0), (0.5, 2.2), (6, 2))
    side_chains = generator.normal((7.5, 112.3), (0.15, 1.3), (6, 2))
    return np.vstack([backbone, glycines, side_chains, side_chains - (0.7, 0)])


def _carrier_mhz(index: int) -> float:
    return _BASIC_MHZ[index] * (1 + _CARRIER_PPM[index] * 1e-6)


def _evolution(ppm: Array, widths: Array, points: int, index: int) -> Array:
    """One decaying line a row; `widths` are in Hz."""
    offsets = (ppm - _CARRIER_PPM[index]) * _BASIC_MHZ[index]
    times = np.arange(points) / (_WIDTH_PPM[index] * _carrier_mhz(index))
    return np.exp(np.outer(2j * np.pi * offsets - np.pi * widths, times))


def _digitally_filtered(fids: Array) -> Array:
    """FIDs delayed by a fractional number of points, with the phase that TopSpin's ramp takes out."""
    padded = np.pad(fids, ((0, 0), (0, _POINTS)))
    padded[:, 0] /= 2
    ramp = np.exp(2j * np.pi * _GROUP_DELAY * (0.5 - np.fft.fftfreq(2 * _POINTS)))
    return np.fft.ifft(np.fft.fft(padded) * ramp)[:, :_POINTS]


def simulate_hsqc(seed: int = 7) -> SimulatedHsqc:
    """An echo-antiecho HSQC with a digital filter, residual water and noise."""
    generator = np.random.default_rng(seed)
    shifts = _shifts(generator)
    count = len(shifts)
    protons = _evolution(shifts[:, 0], generator.uniform(16, 26, count), _POINTS, 0)
    nitrogens = _evolution(shifts[:, 1], generator.uniform(7, 12, count), _INCREMENTS, 1)
    echoes = np.stack([nitrogens.conj(), nitrogens], axis=-1).reshape(count, -1) / 2j
    fids = sum_of_products(generator.uniform(0.5, 1.2, count), [protons, echoes])
    water = _evolution(np.array([_CARRIER_PPM[0]]), np.array([6.0]), _POINTS, 0)
    fids += 20 * generator.normal(1, 0.2, (len(fids), 1)) * water
    ser = _digitally_filtered(fids) * np.exp(1j * np.deg2rad(_RECEIVER_PHASE))
    ser += generator.normal(0, 0.35, (*ser.shape, 2)) @ (1, 1j)

    acquisition: list[dict[str, object]] = [
        {
            "BF1": basic,
            "SFO1": _carrier_mhz(index),
            "O1": basic * _CARRIER_PPM[index],
            "SW": _WIDTH_PPM[index],
            "SW_h": _WIDTH_PPM[index] * _carrier_mhz(index),
        }
        for index, basic in enumerate(_BASIC_MHZ)
    ]
    acquisition[0] |= {"NUC1": "<1H>", "PULPROG": "<hsqcetf3gpsi>", "AQ_mod": 3, "NS": 8, "TE": 298}
    acquisition[0] |= {"DIGMOD": 1, "DSPFVS": 20, "DECIM": 2080, "GRPDLY": _GROUP_DELAY}
    acquisition[1] |= {"NUC1": "<15N>", "FnMODE": 6}
    common = {"WDW": 4, "SSB": 2, "FCOR": 0.5, "FT_mod": 6, "PH_mod": 1, "PHC1": 0}
    direct = {
        "SF": _BASIC_MHZ[0],
        "FTSIZE": 2048,
        "SI": 640,
        "STSR": 240,
        "STSI": 640,
        "BC_mod": 6,
        "BCFW": 0.4,
    }
    indirect = {"SF": _BASIC_MHZ[1], "FTSIZE": 512, "SI": 512, "MC2": 5, "PHC0": 0}
    processing: list[dict[str, object]] = [
        {**common, **direct, "PHC0": _RECEIVER_PHASE},
        {**common, **indirect},
    ]
    return SimulatedHsqc(ser * 1e4, acquisition, processing, shifts)
