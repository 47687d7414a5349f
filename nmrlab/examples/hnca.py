"""An HNCA of the same protein as hsqc, non-uniformly sampled, with its assigned peaks."""

from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.protein import GLYCINES, OTHER_AMIDES, simulate_hsqc
from nmrlab.simulation.spectrometer import Channel, received, states

SEQUENCE = "MKTEAGVLSDIRKAFEGLTNDEVKSWLQGYEIKLADGRTVEFNSLKDAIEQGHVRLTYNGEKVAIDQLRSE"
SAMPLES = 320  # of a grid of 40 x 40 increments
SEQUENTIAL = 0.4  # the height of the peak of the preceding residue, over that of the residue's own

_PROTON = Channel("1H", 600.13, 4.7, 12.0, 384)
_NITROGEN = Channel("15N", 60.8106, 118.0, 32.0, 40)
_CARBON = Channel("13C", 150.9028, 55.0, 28.0, 40)
_RECEIVER_PHASE = -31.0  # degrees
_ALPHA_CARBONS = {"G": 45.3, "A": 53.1, "D": 54.5, "N": 53.4, "S": 58.6, "T": 62.1, "V": 62.4, "I": 61.5}
_OTHER_ALPHA_CARBON = 56.8  # ppm


def _alpha_carbons() -> list[float]:
    """Shifts typical of each kind of residue, and resolved from that of the residue before."""
    generator, shifts = np.random.default_rng(1), [0.0]
    for letter in SEQUENCE:
        shift, spread = shifts[-1], 0.8 if letter == "G" else 1.9
        while abs(shift - shifts[-1]) < 1.8:
            shift = generator.normal(_ALPHA_CARBONS.get(letter, _OTHER_ALPHA_CARBON), spread)
        shifts.append(shift)
    return shifts[1:]


def true_peaks() -> dict[str, tuple[float, float, float]]:
    """The 1H, 15N and 13C shifts by Sparky's label. Each amide has its own CA, and then the preceding one."""
    amides, carbons = simulate_hsqc().shifts[: OTHER_AMIDES + GLYCINES], _alpha_carbons()
    room = np.sort(np.linalg.norm((amides[:, None] - amides) / (1, 8), axis=-1))[:, 1]
    order = np.argsort(-room)  # the chain begins with the amides that overlap least
    others, glycines = iter(amides[order[order < OTHER_AMIDES]]), iter(amides[order[order >= OTHER_AMIDES]])
    names = [f"{letter}{number}" for number, letter in enumerate(SEQUENCE, 1)]
    peaks = {}
    for at in range(1, len(SEQUENCE)):
        proton, nitrogen = next(glycines if SEQUENCE[at] == "G" else others)
        peaks[f"{names[at]}CA-N-H"] = proton, nitrogen, carbons[at]
        peaks[f"{names[at - 1]}CA-{names[at]}N-H"] = proton, nitrogen, carbons[at - 1]
    return peaks


def _schedule(generator: np.random.Generator) -> Array:
    """A row of (15N, 13C) increments a sample: the first of the grid, and then more of the early ones."""
    grid = np.argwhere(np.ones((_NITROGEN.points, _CARBON.points)))
    chances = np.exp(-(grid[1:] / (_NITROGEN.points, _CARBON.points)).sum(axis=1))
    later = generator.choice(grid[1:], SAMPLES - 1, replace=False, p=chances / chances.sum())
    return np.vstack([grid[:1], later])


def write(folder: Path) -> None:
    generator, peaks = np.random.default_rng(2), true_peaks()
    shifts, schedule = np.array(list(peaks.values())), _schedule(generator)
    amides = len(shifts) // 2
    heights = np.outer(generator.uniform(0.7, 1.2, amides), (1, SEQUENTIAL)).ravel()
    protons = _PROTON.lines(shifts[:, 0], generator.uniform(16, 26, amides).repeat(2))
    nitrogens = _NITROGEN.lines(shifts[:, 1], [0] * len(shifts))[:, schedule[:, 0]]  # constant time
    carbons = _CARBON.lines(shifts[:, 2], [35] * len(shifts))[:, schedule[:, 1]]
    indirect = np.einsum("l,lsc,lsn->scnl", heights, states(carbons), states(nitrogens))
    fids = indirect.reshape(2 * SAMPLES, 2, -1) @ protons
    ser = received(fids, _RECEIVER_PHASE, 1.8, generator)

    acquisition = [_PROTON.detection("hncagpwg3d") | {"FnTYPE": 2, "AQSEQ": 0}]
    acquisition += [
        one.acquisition() | {"FnMODE": 4, "NusTD": 2 * one.points} for one in (_NITROGEN, _CARBON)
    ]
    window = {"WDW": 4, "SSB": 2}
    processing = [_PROTON.processing(512) | window | {"SI": 176, "STSR": 16, "STSI": 176}]
    processing[0]["PHC0"] = _RECEIVER_PHASE
    processing += [one.processing(128) | window | {"MC2": 3} for one in (_NITROGEN, _CARBON)]
    write_experiment(folder, ser * 1e4, acquisition, processing, "Simulated HNCA, 20 % NUS")
    np.savetxt(folder / "nuslist", schedule, fmt="%d")
    rows = [f"{label:>17} {c:9.3f} {n:9.3f} {h:9.3f}\n" for label, (h, n, c) in peaks.items()]
    heading = f"{'Assignment':>17} {'w1':>9} {'w2':>9} {'w3':>9}\n\n"
    (folder / "assigned.list").write_text(heading + "".join(rows), encoding="utf-8")
