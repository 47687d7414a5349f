"""Integrals over regions that are found in the spectrum."""

import numpy as np

from nmrlab.analysis.integrals import integrals
from nmrlab.analysis.multiplets.pattern import Window
from nmrlab.analysis.multiplets.report import found_multiplets, is_upright, proton_counts
from nmrlab.analysis.multiplets.signals import Signals, flattened
from nmrlab.analysis.picking import pick
from nmrlab.analysis.surface import Surface, strongest
from nmrlab.dsp.checks import Array
from nmrlab.dsp.shifts.solvents import Solvent
from nmrlab.errors import NMRLabError
from nmrlab.model.table import Table

ABOVE_BASELINE = "The sums are above a fitted baseline."
_BOX_WIDTHS = 2.5  # from a peak to each side of its box


def _boxes(surface: Surface) -> Array:
    """Limits about each peak, the highest first. Boxes that would overlap are cut halfway between their peaks."""
    peaks = pick(surface)
    reach = np.fmax(_BOX_WIDTHS * peaks.width, 2 * abs(surface.steps))
    highs, lows = peaks.ppm + reach, peaks.ppm - reach
    for ppm, own, high, low in zip(peaks.ppm, reach, highs, lows, strict=True):
        apart = (peaks.ppm - ppm) / (reach + own)
        for other in np.flatnonzero((abs(apart).max(axis=1) < 1) & apart.any(axis=1)):
            dim = abs(apart[other]).argmax()
            cut = ppm[dim] + np.sign(apart[other, dim]) * max(
                abs(peaks.ppm[other, dim] - ppm[dim]) / 2, abs(surface.steps[dim]) / 2
            )
            high[dim], low[dim] = (
                (min(high[dim], cut), low[dim]) if cut > ppm[dim] else (high[dim], max(low[dim], cut))
            )
    return np.stack([highs, lows], axis=-1)


def _runs(surface: Surface, window: Window) -> Array:
    """Limits about each run of lines of either sign."""
    signals = Signals(surface, window, either_sign=True)
    groups = signals.clusters() if surface.axes[0].nucleus in ("1H", "") else signals.clusters(0)
    return signals.limits(groups)[:, None]


def found_integrals(surfaces: list[Surface], window: Window, solvent: Solvent | None) -> Table:
    """The sums over each signal. In 1D they are above the baseline, and a proton spectrum's are its multiplets."""
    notes, is_1d = [], len(surfaces[0].axes) == 1
    if is_1d:
        surfaces = [flattened(each) for each in surfaces]
        notes.append(ABOVE_BASELINE)
    surface = strongest(surfaces)
    protons = is_1d and surface.axes[0].nucleus == "1H" and is_upright(surface.values, surface.noise)
    if protons:
        signals = Signals(surface, window)
        multiplets, left_out = found_multiplets(signals, solvent)
        regions, notes = signals.limits(each.group for each in multiplets)[:, None], notes + left_out
    else:
        regions = _runs(surface, window) if is_1d else _boxes(surface)
    if not len(regions):
        raise NMRLabError("No signal stands out of the noise. Give the regions to sum.")
    table = integrals(surfaces, regions, notes)
    if protons and len(surfaces) == 1:
        return table.replace(protons=proton_counts(table.integral, None, chosen=False))
    return table
