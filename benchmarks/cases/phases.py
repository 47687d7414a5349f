"""Random experiments with known phases, built from the physics."""

import nmrglue as ng
import numpy as np

import nmrlab as nl
from cases.signals import correlation
from nmrlab.errors import collecting_warnings

KINDS_1D = (
    "multiplets",
    "sparse",
    "both signs",
    "rolling",
    "water",
    "skewed",
    "crowded",
    "broad",
    "one line",
)


def lines(places, widths, points, ph0, ph1):
    """A FID for each line. Places and widths are fractions of the spectrum, from its left edge."""
    phases = np.deg2rad(ph0 + ph1 * places)
    return np.exp(
        1j * phases[:, None] + np.outer(2j * np.pi * (0.5 - places) - np.pi * widths, np.arange(points))
    )


def spectrum_1d(kind, seed):
    """A data set, its true (PH0, PH1), and the places of its lines."""
    random = np.random.default_rng([seed, KINDS_1D.index(kind)])
    points, truth = 4096, (random.uniform(-180, 180), random.uniform(-120, 120))
    count = {"sparse": random.integers(3, 7), "crowded": 300, "one line": 1}.get(kind, 15)
    places, heights = random.uniform(0.1, 0.9, count), random.uniform(0.2, 1, count)
    widths = random.uniform(2, 5, count) / points * {"broad": 8, "crowded": 2}.get(kind, 1)
    if kind == "both signs":
        heights *= np.where(np.arange(count) % 3, 1, -1)
    if kind == "multiplets":
        for _ in range(2):
            split = np.resize(random.uniform(0, 6, count), len(places)) / points
            places, heights, widths = (
                np.r_[places - split, places + split],
                np.tile(heights, 2),
                np.tile(widths, 2),
            )
    fid = (heights * widths) @ lines(places, widths, points, *truth)
    if kind == "skewed":  # a spread of fields, all to one side
        fid /= (1 + 8j * random.choice([-1, 1]) * np.arange(points) / points * np.pi) ** 0.7
    if kind == "water":
        fid += 0.3 * lines(np.array([0.501]), np.array([0.002]), points, truth[0] + 90, truth[1])[0]
    if kind == "rolling":
        fid[:4] += 0.1 * (random.normal(size=4) + 1j * random.normal(size=4))
    noise = random.choice([3e-4, 2e-3, 1e-2]) / np.pi / np.sqrt(points)
    fid += noise * (random.normal(size=points) + 1j * random.normal(size=points))
    return nl.DataSet.from_fid(fid, 8000, 600), [truth], [places]


def spectrum_nd(sizes, seed, *, count=30, both_signs=False, water=0.0, noise=0.003, indirect=None):
    """The same for 2D or 3D States data; `sizes` are complex points, dimension 1 first."""
    random = np.random.default_rng(seed)
    usual = [(0, 0), (90, -180), (90, 0), (-90, -180)]
    truth = [(random.uniform(-180, 180), random.uniform(-120, 120))]
    truth += [indirect or usual[random.integers(4)] for _ in sizes[1:]]
    places = [random.uniform(0.1, 0.9 if dim else 0.45, count) for dim in range(len(sizes))]
    heights = random.uniform(0.3, 1, count) * np.where(np.arange(count) % 3 | (not both_signs), 1, -1)
    factors = [
        lines(where, random.uniform(0.3, 1.5, count) * (1 if dim else 2) / size, size, *phases)
        for dim, (where, size, phases) in enumerate(zip(places, sizes, truth, strict=True))
    ]
    slow = heights
    for factor in factors[:0:-1]:
        slow = np.einsum("l...,ln->l...n", slow, factor.view(float))
    fid = np.tensordot(slow, factors[0], (0, 0))
    rows = (*fid.shape[:-1], 1)
    solvent = lines(np.array([0.5]), np.array([4 / sizes[0]]), sizes[0], 0, 0)[0]
    fid += water * (1 + 0.3 * random.normal(size=rows) + 0.3j * random.normal(size=rows)) * solvent
    noise *= np.sqrt(fid.size) / 10 / 3 ** (fid.ndim - 2)
    fid += noise * (random.normal(size=fid.shape) + 1j * random.normal(size=fid.shape))
    return nl.DataSet.from_fid(fid, 4000, 600), truth, places


def phase_error(data, truth, places, either_sign=False):
    """The largest error at any line in any dimension, in degrees; 180 if any line points the wrong way."""
    errors = [
        np.deg2rad(proc.PH0 - ph0 + (proc.PH1 - ph1) * where)
        for proc, (ph0, ph1), where in zip(data.PROC, truth, places, strict=True)
    ]
    down = np.prod(np.cos(errors), axis=0) < 0
    if down.any() and not (either_sign and down.all()):
        return 180.0
    return np.rad2deg(np.arcsin(np.abs(np.sin(errors)).max()))


def scrambled_and_phased(folder, seed):
    """The correlation with TopSpin's spectrum."""
    random = np.random.default_rng(seed)
    with collecting_warnings():
        data = nl.re(folder)
        for proc in data.PROC:
            proc.update({"PH0": random.uniform(-180, 180), "PH1": proc.PH1 + random.uniform(-60, 60)})
        return correlation(nl.apk().MAT, ng.bruker.read_pdata(str(folder / "pdata/1"))[1])
