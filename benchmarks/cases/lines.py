"""Spectra of known lines, and how well fitlines recovers them. The truth and its bounds share no code with nmrlab."""

from typing import NamedTuple

import numpy as np

import nmrlab as nl
from cases.signals import noise

SW, MHZ = (2000.0, 800.0), (500.0, 50.0)
POINTS = {1: (8192,), 2: (256, 64)}
WIDTHS = {1: (2.0,), 2: (20.0, 12.0)}  # Hz; in 2D the indirect dimension is truncated
# The distance of a second line in widths, and its area.
KINDS = {"resolved": None, "one width apart": (1.0, 1.0), "shoulder": (0.8, 0.3)}
# The amplitudes and standard deviations that pyAMARES publishes for its 31P example.
PUBLISHED = {"PCr": (4.43, 0.03), "GATP": (2.94, 0.06), "AATP": (2.83, 0.05), "BATP": (2.59, 0.07)}
PUBLISHED |= {
    "PE": (2.24, 0.04),
    "GPC": (1.34, 0.04),
    "GPE": (0.84, 0.04),
    "Pin": (0.82, 0.05),
    "NAD": (0.49, 0.06),
}


def decay(times, hertz, width, gauss=0.0):
    """The FID of a line of unit area whose Lorentzian and Gaussian widths are `width` and `gauss`."""
    return np.exp(
        (2j * np.pi * hertz - np.pi * width) * times - (np.pi * gauss * times) ** 2 / (4 * np.log(2))
    )


def states(indirect, direct):
    """Cosine and sine rows in turn."""
    return np.outer(np.column_stack([indirect.real, indirect.imag]).ravel(), direct)


def fid_of(lines, points):
    """Lines are rows of an area and then a frequency and a width for each dimension."""
    total = 0
    for area, *rest in lines:
        factors = [
            decay(np.arange(size) / sw, *pair)
            for size, sw, pair in zip(points, SW, np.reshape(rest, (-1, 2)), strict=False)
        ]
        total = total + area * (factors[0] if len(factors) == 1 else states(*factors[::-1]))
    return total


def dataset(fid, **fields):
    """A processed data set, with these fields in every PROC."""
    data = nl.DataSet.from_fid(fid, SW[: fid.ndim], MHZ[: fid.ndim])
    for proc in data.PROC:
        proc.update(fields)
    return nl.xfb(data=data)


def noise_for(snr, points, widths):
    """The noise in the FID at which a line of unit area has this height over the noise, without a window."""
    heights = [
        decay(np.arange(size) / sw, 0, width).real.sum() - 0.5
        for size, sw, width in zip(points, SW, widths, strict=False)
    ]
    return np.prod(heights) / np.sqrt(np.prod(points)) / snr


def area_bounds(lines, points, sigma):
    """The Cramer-Rao bound on the area of each of these Lorentz lines."""
    columns = []
    for line in lines:
        for change in 1e-5 * np.eye(len(line)):
            columns.append(
                ((fid_of([line + change], points) - fid_of([line - change], points)) / 2e-5).ravel()
            )
    information = np.real(np.conj(columns) @ np.transpose(columns))
    return sigma * np.sqrt(np.diag(np.linalg.inv(information)))[:: lines.shape[1]]


class Recovery(NamedTuple):
    """Of the areas: `bias` is in stated errors, `scatter` over the stated error, and `bound` scatter over that."""

    found: float
    bias: float
    percent: float
    scatter: float
    bound: float


def recovery(ndim, kind, snr, *, runs, marked=False, window=None, **options):
    """Fit groups of lines in `runs` spectra. With `marked`, PEAK has the true positions, and no line is sought."""
    points, widths, generator = POINTS[ndim], WIDTHS[ndim], np.random.default_rng(snr)
    places = (
        np.linspace(-800, 800, 9)[:, None]
        if ndim == 1
        else np.c_[np.linspace(-800, 800, 7), [-250, 200, -100, 300, 0, -300, 100]]
    )
    group = [np.array([1.0, *np.c_[np.zeros(ndim), widths].ravel()])]
    if KINDS[kind]:
        distance, area = KINDS[kind]
        group.append(np.array([area, distance * widths[0], *group[0][2:]]))
    sigma, pairs, whole = noise_for(snr, points, widths), [], 0
    for run in range(runs):
        lines = np.array([group] * len(places))
        lines[..., 1::2] += (places + generator.uniform(-9, 9, places.shape))[:, None]
        fid = fid_of(np.concatenate(lines), points)
        data = dataset(fid + sigma * noise(fid.shape, 1000 * snr + run), **(window or {}))
        for line in np.concatenate(lines) if marked else ():
            nl.addpeak(line[1::2] / MHZ[:ndim], snap=False, data=data)
        table = nl.fitlines(data=data, find=not marked, **options)
        for true in lines:
            near = table[(abs(table.ppm * MHZ[:ndim] - true[0, 1::2]) < 4 * np.array(widths)).all(axis=1)]
            if len(near) == len(true):
                whole += 1
                pairs.append([near.area[::-1] - true[:, 0], near.area_error[::-1]])
    if whole < 5:
        return Recovery(whole / runs / len(places), *[np.nan] * 4)
    misses, errors = np.moveaxis(pairs, 1, 0)
    errors, bias = np.sqrt(np.mean(errors**2, axis=0)), misses.mean(axis=0)
    worst = abs(bias / errors).argmax()
    scatter = misses.std(axis=0, ddof=1)
    bound = np.mean(scatter / area_bounds(np.array(group), points, sigma))
    return Recovery(
        whole / runs / len(places),
        (bias / errors)[worst],
        100 * bias[worst] / group[worst][0],
        np.mean(scatter / errors),
        bound,
    )
