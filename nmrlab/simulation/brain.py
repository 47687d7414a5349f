"""1H spectroscopy of an imaginary brain at 3 T, with first-order multiplets and no losses to relaxation."""

from collections.abc import Mapping

import numpy as np

from nmrlab.dsp.checks import Array

SW, MHZ = 2000.0, 127.7
HEALTHY = {"NAA": 12.0, "Cr": 8.0, "Cho": 2.0, "mI": 6.0, "Glu": 9.0}  # mM
TUMOUR = HEALTHY | {"NAA": 4.0, "Cr": 6.0, "Cho": 4.0}
GRID, TUMOUR_VOXEL = (10, 12), (7, 8)  # x and y, from 1
_WATER_MM, _WATER_PPM = 35880.0, 4.65
_POINTS, _TRANSIENTS, _COILS = 1024, 16, np.array([1, 0.7j, -0.5, 0.3 - 0.2j])
_TIMES = np.arange(_POINTS) / SW
# Each compound's signals: ppm, protons, neighbours and coupling (Hz).
_SIGNALS: dict[str, list[tuple[float, int, int, float]]] = {
    "NAA": [(2.01, 3, 0, 0), (2.49, 1, 2, 12), (2.67, 1, 1, 15)],
    "Cr": [(3.03, 3, 0, 0), (3.92, 2, 0, 0)],
    "Cho": [(3.21, 9, 0, 0)],
    "mI": [(3.52, 2, 1, 10), (3.61, 2, 2, 10), (4.05, 1, 2, 3)],
    "Glu": [(2.08, 2, 4, 8), (2.35, 2, 2, 7.5), (3.75, 1, 2, 6)],
}
_MACROMOLECULES = [(0.9, 25, 22), (1.25, 15, 25), (1.45, 20, 35), (2.05, 25, 22)]  # ppm, mM of protons, Hz


def _line(ppm: float, width: float) -> Array:
    return np.exp((2j * (ppm - _WATER_PPM) * MHZ - width) * np.pi * _TIMES)


def _tissue(millimolar: Mapping[str, float]) -> Array:
    """The FID without water, in mM of protons."""
    lines = [
        amount * protons * _line(ppm, 3) * np.cos(np.pi * coupling * _TIMES) ** neighbours
        for name, amount in millimolar.items()
        for ppm, protons, neighbours, coupling in _SIGNALS[name]
    ]
    for ppm, amount, width in _MACROMOLECULES:
        lines.append(amount * _line(ppm, 0) * np.exp(-((np.pi * width * _TIMES) ** 2) / np.log(16)))
    return np.sum(lines, axis=0)


def _noisy(fids: Array, noise: float, generator: np.random.Generator) -> Array:
    return fids + generator.normal(0, noise, (*fids.shape, 2)) @ (1, 1j)


def voxel() -> tuple[Array, Array]:
    """Drifting FIDs (transient, coil, time) with residual water and eddy currents, and their water reference."""
    generator, water = np.random.default_rng(1), _line(_WATER_PPM, 3)
    shim, eddies = -((9 * _TIMES) ** 2), 1.5j * np.cos(60 * _TIMES) * np.exp(-_TIMES / 0.08)
    field = np.outer(_COILS, np.exp(shim + eddies))
    offset, phase = generator.normal(0, [[3.0], [0.3]], (2, _TRANSIENTS))
    drift = np.exp(1j * (2 * np.pi * np.outer(offset - offset.mean(), _TIMES) + phase[:, None] + 0.7))
    fids = ((_tissue(HEALTHY) + 700j * water) * drift)[:, None] * field
    return _noisy(fids, 7, generator), _noisy(2 * _WATER_MM * water * field, 7, generator)


def grid() -> Array:
    """The FIDs (x, y, time) of a slice with a tumour. The field and the phase vary across it."""
    generator = np.random.default_rng(2)
    x, y = 1 + np.indices(GRID)[..., None]
    tumour = np.exp(-((x - TUMOUR_VOXEL[0]) ** 2 + (y - TUMOUR_VOXEL[1]) ** 2) / 5)
    fids = (1 - tumour) * _tissue(HEALTHY) + tumour * _tissue(TUMOUR) + 300 * _line(_WATER_PPM, 3)
    field = np.exp(-((9 * _TIMES) ** 2) + 2j * np.pi * 0.6 * (x - y) * _TIMES + 0.1j * y)
    return _noisy(fids * field, 2, generator)
