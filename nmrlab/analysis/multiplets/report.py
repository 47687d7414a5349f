"""The table of a spectrum's multiplets, and the line that reports them in a paper."""

from typing import Any

import numpy as np

from nmrlab.analysis.integrals import box
from nmrlab.analysis.multiplets.assignment import Multiplet, analysed, solute, without_solvent
from nmrlab.analysis.multiplets.couplings import MOST_COUPLINGS
from nmrlab.analysis.multiplets.pattern import MOST_HERTZ, Window
from nmrlab.analysis.multiplets.protons import is_whole, proton_area
from nmrlab.analysis.multiplets.signals import Signals, flattened
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.dsp.shifts.solvents import Solvent
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.table import Table

_MOST_NEGATIVE = 0.3  # of the tallest line
_WORTH_NAMING = 0.1  # protons of an impurity
_BROAD_HZ, _BROAD_RATIO = (
    5.0,
    3.0,
)  # a broad singlet is wider than this, and than the usual line by this factor


def is_upright(values: Array, noise: float) -> bool:
    return bool(-values.min() < _MOST_NEGATIVE * values.max() + 5 * noise)


def found_multiplets(signals: Signals, solvent: Solvent | None) -> tuple[list[Multiplet], list[str]]:
    """The solute's multiplets, the highest shift first, and notes on what is left out."""
    groups, left_out = without_solvent(signals, solvent)
    if not any(signals.area(group) > 0 for group in groups):
        but = f" but {', '.join(left_out)}" if left_out else ""
        raise NMRLabError(f"No signal stands out of the noise{but}. Give the regions to look at.")
    multiplets, small = solute(signals, groups)
    least = _WORTH_NAMING * proton_area(np.array([signals.area(each.group) for each in multiplets]))
    if shifts := [
        f"{_centroid(signals, Multiplet(group)):.2f}" for group in small if signals.area(group) > least
    ]:
        left_out.append(f"less than half a proton at {', '.join(shifts)} ppm")
    return multiplets, [f"Left out: {'; '.join(left_out)}."] * bool(left_out)


def _centroid(signals: Signals, multiplet: Multiplet) -> float:
    points = multiplet.group.points
    weights = signals.values[points].clip(0) + 1e-300
    return float(np.average(signals.axis.ppm_at(np.arange(points.start, points.stop)), weights=weights))


def proton_counts(areas: Array, total: float | None, chosen: bool) -> Array:
    """Protons in each area, before rounding. Areas that the user has `chosen` are no impurities."""
    if areas.max() <= 0:
        raise NMRLabError("The regions hold no signal. Give them in ppm, as in [(7.4, 7.1), (2.7, 2.5)].")
    return areas / (areas.sum() / total if total else proton_area(areas, impurities=not chosen))


def _unmatched(ppm: Array, couplings: Array, widths: Array) -> list[str]:
    """A note on the couplings that no other multiplet has."""
    lonely = [
        f"{hertz:.1f} Hz at {ppm[row]:z.2f} ppm"
        for row, own in enumerate(couplings)
        for hertz in own[own > 2 * widths.max()]
        if not (abs(np.delete(couplings, row, axis=0) - hertz) < widths.max()).any()
    ]
    causes = "It is to another nucleus, or the lines are separate signals or strongly coupled"
    return [f"No other multiplet shares the coupling of {', '.join(lonely)}. {causes}."] * bool(lonely)


def multiplet_table(
    surface: Surface, window: Window, regions: Array | None, solvent: Solvent | None, total: float | None
) -> Table:
    """A row for each region, or for each of the solute's multiplets."""
    signals = Signals(flattened(surface), window)
    if regions is None:
        multiplets, notes = found_multiplets(signals, solvent)
    else:
        groups = [signals.between(box(surface, region)[0]) for region in regions]
        multiplets, notes = [analysed(signals, group, MOST_HERTZ) for group in groups], []
    groups = [each.group for each in multiplets]
    if not is_upright(
        signals.values
        if regions is None
        else np.concatenate([signals.values[group.points] for group in groups]),
        signals.noise,
    ):
        warn(
            "The spectrum has negative parts, so kinds and areas may be wrong. Phase it, with apk or uiphase."
        )
    counts = proton_counts(np.array([signals.area(group) for group in groups]), total, regions is not None)
    limits = signals.limits(groups)
    outer = np.array(
        [
            signals.ppm[[group.first, group.stop - 1]] if group.first < group.stop else ends
            for group, ends in zip(groups, limits, strict=True)
        ]
    )
    couplings = np.full((len(groups), MOST_COUPLINGS), np.nan)
    for row, each in zip(couplings, multiplets, strict=True):
        hertz = [coupling.hertz for coupling in each.pattern.couplings] if each.pattern else []
        row[: len(hertz)] = hertz
    ppm = np.array([each.ppm if each.pattern else _centroid(signals, each) for each in multiplets])
    if len(broken := np.flatnonzero(~is_whole(counts))):
        listed = ", ".join(f"{counts[n]:.2f} at {ppm[n]:.2f} ppm" for n in broken[:5])
        warn(
            f"Not all areas are whole numbers of protons: {listed}. Check phase, baseline and purity, or give "
            "their sum as protons=."
        )
    if regions is None and all(each.pattern for each in multiplets):
        notes += _unmatched(ppm, couplings, np.array([each.width for each in multiplets]))
    columns: dict[str, Any] = {
        "ppm": ppm,
        "kind": [each.pattern.kind if each.pattern else "m" for each in multiplets],
        "J": couplings[:, : max(1, np.isfinite(couplings).sum(axis=1).max())],
        "protons": np.rint(counts).astype(int),
        "area": counts,
        "width": [each.width for each in multiplets],
        "first_ppm": outer[:, 0],
        "last_ppm": outer[:, 1],
        "high": limits[:, 0],
        "low": limits[:, 1],
    }
    units = {"J": "Hz", "width": "Hz", "area": "protons", "high": "ppm", "low": "ppm"}
    return Table("Multiplets", columns, units=units, notes=notes)


def paper_line(table: Table, mhz: float, solvent: str) -> str:
    """As in "1H NMR (400 MHz, CDCl3) δ 7.31-7.15 (m, 5H), 2.65 (q, J = 7.6 Hz, 2H)."."""
    widths = table.width[np.isfinite(table.width)]
    broad = max(_BROAD_HZ, _BROAD_RATIO * widths.min(initial=np.inf))
    entries = []
    for row in np.argsort(-table.ppm):
        kind, ends = table.kind[row], (f"{table.first_ppm[row]:z.2f}", f"{table.last_ppm[row]:z.2f}")
        shift = "\N{EN DASH}".join(ends) if kind == "m" and len(set(ends)) == 2 else f"{table.ppm[row]:z.2f}"
        hertz = ", ".join(f"{each:.1f}" for each in table.J[row] if np.isfinite(each))
        count = table.protons[row] if is_whole(table.area[row]) else f"{table.area[row]:.1f}"
        kind = "br s" if kind == "s" and table.width[row] > broad else kind
        entries.append(f"{shift} ({kind}, {f'J = {hertz} Hz, ' * bool(hertz)}{count}H)")
    return f"1H NMR ({mhz:.0f} MHz{f', {solvent}' * bool(solvent)}) δ {', '.join(entries)}."
