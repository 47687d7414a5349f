"""The HSVD preprocessing chain of Staniszewski and Polański (2014), on a simulated brain voxel at 3 T."""

import numpy as np
from matplotlib.figure import Figure

import nmrlab.commands as nl
from nmrlab.commands.mrs.chain import steps_figure
from nmrlab.console.demo import run_script
from nmrlab.model.dataset import DataSet

_SW, _MHZ, _POINTS = 2000.0, 127.7, 1024
_TRANSIENTS, _COILS = 16, np.array([1, 0.7j, -0.5, 0.3 - 0.2j])
# ppm, area and width in Hz: NAA, creatine twice, choline, and a broad background.
_LINES = np.array([(2.01, 1.5, 4), (3.03, 1, 4), (3.92, 0.67, 5), (3.21, 0.75, 4), (1.4, 6, 120)])


def _simulated() -> DataSet:
    """Four coils and 16 drifting transients, with residual water, eddy currents and a water reference."""
    generator, times = np.random.default_rng(1), np.arange(_POINTS) / _SW
    ppm, area, width = _LINES.T
    metabolites = area @ np.exp(np.outer(2j * np.pi * (ppm - 4.65) * _MHZ - np.pi * width, times))
    water = np.exp(-np.pi * 3 * times)
    field = np.exp(
        -((9 * times) ** 2) + 1.5j * np.cos(60 * times) * np.exp(-times / 0.08)
    )  # the shim and the eddy currents
    offset, phase = generator.normal(0, [[3.0], [0.3]], (2, _TRANSIENTS))
    drift = np.exp(1j * (2 * np.pi * np.outer(offset - offset.mean(), times) + phase[:, None] + 0.7))
    fids = ((metabolites + 30j * water) * drift)[:, None] * np.outer(_COILS, field)
    noise = generator.normal(0, 0.3, (*fids.shape, 2)) @ [1, 1j]
    reference = 1e4 * np.outer(_COILS, field * water)
    return nl.mrsdata(fids + noise, _SW, _MHZ, ("transient", "coil"), ref=reference, name="simulated voxel")


def main(path: str | None = None) -> Figure:
    """`path` is a file of in vivo data. A water reference in another file is not used."""
    data = _simulated() if path is None else nl.re(path)
    nl.mrsproc(data=data)
    if path is None:
        naa, creatine, _, choline, _ = _LINES[:, 1]
        print(f"The true ratios to Cr are {naa / creatine:.3f} for NAA and {choline / creatine:.3f} for Cho.")
    nl.rmbaseline(data=data)
    nl.hsvdfilter(12 if path is None else 32, data=data)
    return steps_figure(data)


if __name__ == "__main__":
    run_script(main)
