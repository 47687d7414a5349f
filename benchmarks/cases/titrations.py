"""Series of HSQC spectra with known peaks, built from the physics."""

import numpy as np

import nmrlab as nl
from nmrlab.model.dataset import DataSet

FREQUENCY, CARRIER, WIDTH, POINTS = (
    np.array([600.0, 60.0]),
    np.array([8.5, 118.0]),
    (3000.0, 1800.0),
    (192, 64),
)
DECAY = (60.0, 30.0)  # 1/s
LINE = np.array([0.055, 0.6])  # ppm, the width that these give under a cosine window
LIGAND = np.array([0, 15, 30, 50, 75, 110, 160, 240, 400.0])
PROTEIN = 100 - 0.04 * LIGAND


def bound(kd, ligand=LIGAND, protein=PROTEIN):
    total = protein + ligand + kd
    return (total - np.sqrt(total**2 - 4 * protein * ligand)) / (2 * protein)


def hsqc(ppm, heights, noise, generator, *, phase=0.0, carrier=CARRIER, width=WIDTH, name="hsqc"):
    """An unprocessed data set. A line of height 1 has a signal-to-noise of about 18 / noise."""
    direct, indirect = (
        np.exp(np.outer(2j * np.pi * (ppm[:, dim] - carrier[dim]) * FREQUENCY[dim] - DECAY[dim], times))
        for dim, times in enumerate(np.arange(points) / sw for points, sw in zip(POINTS, width, strict=True))
    )
    states = np.stack([indirect.real, indirect.imag], axis=-1).reshape(len(ppm), -1)
    fid = (states.T * heights) @ direct * np.exp(1j * np.deg2rad(phase))
    fid += generator.normal(0, noise, (*fid.shape, 2)) @ (1, 1j)
    data = DataSet.from_fid(fid, width, FREQUENCY, carrier=carrier, nucleus=("1H", "15N"), name=name)
    for proc, size in zip(data.PROC, (512, 256), strict=True):
        proc.update({"WDWF": "sine", "ZF": size})
    return data


def scattered(count, generator, apart=1.5):
    """Amide shifts, at least so many line widths from each other."""
    ppm = np.empty((0, 2))
    while len(ppm) < count:
        new = generator.uniform((7, 107), (10, 129))
        if (np.linalg.norm((ppm - new) / LINE, axis=1) > apart).all():
            ppm = np.vstack([ppm, new])
    return ppm


def titration(kd, seed, count=40, noise=0.6, ligand=LIGAND, protein=PROTEIN, apart=1.5):
    """Put a titration into the session, and return the true positions as (peaks, spectra, 2).

    Half of the peaks move. The first six are pairs whose paths cross halfway.
    """
    generator = np.random.default_rng(seed)
    free = scattered(count, generator, apart)
    shift = generator.normal(0, (0.12, 0.9), (count, 2)) * (np.arange(count) < count // 2)[:, None]
    for first in (0, 2, 4):
        while True:
            angle = generator.uniform(0, 2 * np.pi) + np.array([0, generator.uniform(0.8, 2.3)])
            shift[first : first + 2] = 5 * LINE * np.column_stack([np.cos(angle), np.sin(angle)])
            free[first + 1] = free[first] + (shift[first] - shift[first + 1]) / 2
            if np.sort(np.linalg.norm((free - free[first + 1]) / LINE, axis=1))[1] > apart:
                break
            free[first] = scattered(1, generator)[0]
    paths = free[:, None] + bound(kd, ligand, protein)[:, None] * shift[:, None]
    heights = generator.uniform(0.6, 1.4, count)
    add(paths, np.outer(heights, protein / protein[0]), noise, generator)
    return paths


def add(paths, heights, noise, generator):
    for index in range(paths.shape[1]):
        nl.xfb(
            nl.NMRDAT.add(
                hsqc(paths[:, index], heights[:, index], noise, generator, name=f"point {index + 1}")
            )
        )


def right_tracks(result, paths):
    """For each true peak, whether a track ends where it does and never strays from it by a line width."""
    distance = np.linalg.norm((result.tracks.ppm[None] - paths[:, None]) / LINE, axis=3)
    return ((distance[..., 0] < 1) & (distance[..., -1] < 1) & ~(distance > 1).any(axis=2)).any(axis=1)
