"""Random 1D experiments with known phases, and with the faults of real samples and spectrometers.

Places and widths are fractions of the spectrum, from its left edge.
"""

import re

import numpy as np

import nmrlab as nl

POINTS = 2**13
_SIDE = 2**7
TRIPLET, SEPTET = (1, 1, 1), (1, 3, 6, 7, 6, 3, 1)  # a carbon with one and with three deuterons


def _singlets(random, count, first, last, width=1.5):
    """Rows of place, area and width."""
    widths = width * random.lognormal(0, 0.35, count) / POINTS
    return np.column_stack([random.uniform(first, last, count), random.uniform(0.15, 1, count), widths])


def _split(random, rows, coupling, most):
    """Each line with up to `most` couplings of about `coupling` points, and a roof."""
    parts = []
    for row in rows:
        part = row[None]
        for _ in range(random.integers(most + 1)):
            half, roof = random.choice([0.3, 1, 1, 1.8]) * coupling / 2 / POINTS, random.normal(0, 0.08)
            part = np.vstack([part * [1, 0.5 + s * roof, 1] + [s * half, 0, 0] for s in (-1, 1)])
        parts.append(part)
    return np.vstack(parts)


def _carbon(random, count):
    solute = _singlets(random, count, random.uniform(0.12, 0.45), random.uniform(0.7, 0.9), 1.0)
    pattern = np.array((TRIPLET, SEPTET)[random.integers(2)])
    places = random.uniform(0.58, 0.75) + np.arange(len(pattern)) * 8 / POINTS
    areas = pattern / pattern.max() * 10 ** random.uniform(-0.5, 1.3)
    return np.vstack([solute, np.column_stack([places, areas, np.full(len(places), 1 / POINTS)])])


def _dept(random):
    rows = _singlets(random, random.integers(4, 20), 0.3, 0.9, 1.0)
    rows[::3, 1] *= -1
    return rows


def _compound(random, first=0.25, last=0.8, coupling=9):
    rows = _split(random, _singlets(random, random.integers(3, 14), first, last), coupling, 4)
    solvents = _singlets(random, 3, first, last) * [1, 10 ** random.uniform(-1.5, 0.3), 1]
    return np.vstack([rows, solvents, _singlets(random, 1, first, last, 25)])


def _mixture(random):
    rows = np.vstack([_singlets(random, 40, 0.25, 0.85, 2), _singlets(random, 80, 0.55, 0.7, 2.5)])
    rows[:, 1] *= random.lognormal(0, 1, len(rows))
    humps = _singlets(random, 5, 0.3, 0.8, 200) * [1, 10 ** random.uniform(0, 1.5), 1]
    return np.vstack([_split(random, rows, 9, 2), humps])


def _protein(random):
    width = random.uniform(10, 30)
    ranges = ((150, 0.2, 0.38), (120, 0.52, 0.65), (300, 0.64, 0.8), (6, 0.1, 0.88))
    return np.vstack([_singlets(random, *each, width) for each in ranges])


# name: the lines, the range of the dead time in dwell times, that of log10(tallest line / noise)
SAMPLES = {
    "13C": (lambda random: _carbon(random, random.integers(4, 25)), (-0.2, 0.4), (1.7, 3)),
    "13C, late start": (lambda random: _carbon(random, random.integers(6, 25)), (1, 4), (1.9, 3)),
    "13C, 2 to 5 lines, late": (lambda random: _carbon(random, random.integers(2, 6)), (1, 4), (1.9, 3)),
    "DEPT": (_dept, (-0.2, 0.4), (1.5, 2.7)),
    "DEPT, late start": (_dept, (1, 4), (1.5, 2.7)),
    "31P, 1 to 4 signals": (
        lambda random: _split(random, _singlets(random, random.integers(1, 5), 0.35, 0.65, 3), 15, 2),
        (-0.2, 0.6),
        (1.5, 3),
    ),
    "1H compound": (_compound, (-0.2, 0.4), (2.5, 4.5)),
    "1H in a tenth of the width": (lambda random: _compound(random, 0.45, 0.55, 6), (0, 10), (3, 4.5)),
    "1H, unknown filter": (_compound, (-80, -3), (2.5, 4.5)),
    "1H mixture": (_mixture, (-0.1, 0.2), (3, 4.5)),
    "1H protein": (_protein, (-0.1, 0.2), (2, 3.5)),
}


def _fid(rows, start):
    """The sum of the lines, from `start` dwell times after the pulse."""
    places, areas, widths = rows.T
    rates = 2j * np.pi * (0.5 - places) - np.pi * widths
    slow = np.exp(np.outer(start + np.arange(0, POINTS, _SIDE), rates))
    return ((slow * areas) @ np.exp(np.outer(rates, np.arange(_SIDE)))).ravel()


def _shim(random, times):
    """The decay in a field with random errors of first to fourth order along the tube."""
    errors = random.normal(size=4) * random.choice([0.3, 1.5, 4]) / POINTS
    field = np.polyval([*errors, 0], np.linspace(-1, 1, 41))
    coarse = np.linspace(times[0], times[-1], 257)
    return np.interp(times, coarse, np.exp(2j * np.pi * np.outer(coarse, field)).mean(axis=1))


def sample(kind, seed):
    """A data set, its true (PH0, PH1), and the places of the lines that one sees."""
    random = np.random.default_rng([seed, list(SAMPLES).index(kind)])
    make, dead_times, ratios = SAMPLES[kind]
    rows, dead, turn = make(random), random.uniform(*dead_times), random.uniform(-180, 180)
    times = dead + np.arange(POINTS)
    fid = _fid(rows, dead) * _shim(random, times) * (times > -1) * np.exp(1j * np.deg2rad(turn))
    heights = np.abs(rows[:, 1]) / (rows[:, 2] + 1 / POINTS)
    tallest, ratio = np.abs(np.fft.fft(fid)).max(), 10 ** random.uniform(*ratios)
    if kind in ("1H mixture", "1H protein"):  # what suppression leaves of water
        water = _fid(np.array([[0.5, 1, 15 / POINTS]]), dead) * np.exp(2j * np.pi * random.random())
        fid += water * tallest * 10 ** random.uniform(-1, 0.5) / np.abs(water).sum()
    if random.random() < 0.5:  # the receiver recovers slowly
        errors = random.normal(size=(4, 2)) @ [1, 1j] * 0.5 ** np.arange(4)
        fid[:4] += errors * np.abs(fid).max() * 10 ** random.uniform(-2, -0.5)
    for _ in range(random.integers(3)):  # interference
        spike = _fid(np.array([[random.random(), 1, 0]]), 0) * np.exp(2j * np.pi * random.random())
        fid += spike * tallest / ratio * random.uniform(3, 12) / POINTS
    fid += random.normal(size=(POINTS, 2)) @ [1, 1j] * tallest / ratio / np.sqrt(POINTS)
    truth = (turn + 180 * dead, -360 * dead)
    seen = heights > heights.max() * max(0.02, 10 / ratio)
    nucleus = re.match(r"\w+", kind)[0].replace("DEPT", "13C")
    return nl.DataSet.from_fid(fid, 8000, 600, nucleus=nucleus), [truth], [rows[seen, 0]]
