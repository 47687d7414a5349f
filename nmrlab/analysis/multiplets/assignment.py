"""Dividing a proton spectrum into the solute's multiplets, and what is not the solute's."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.multiplets.pattern import Pattern
from nmrlab.analysis.multiplets.protons import LEAST_PROTONS, is_whole, proton_area
from nmrlab.analysis.multiplets.signals import Group, Signals
from nmrlab.analysis.residual import SILICON_HZ, Trace, find_signal
from nmrlab.dsp.shifts.lines import LARGEST_COUPLING
from nmrlab.dsp.shifts.solvents import Solvent
from nmrlab.errors import warn

_SOLVENT_PPM = 0.06  # how far from its place a solvent's signal is sought
_WATER_PPM = (-0.1, 0.2)  # the same for water, which hydrogen bonds move to higher shifts
_PROTIC_WATER_PPM = 4.5  # above this, water is the solvent's own OH
_EXACT_PPM = 0.02  # a singlet so near the solvent's shift or TMS's is no solute's
_GREASE_PPM = 0.1
_USUAL_COUPLING = 10.0  # Hz; a line so near a taller one may be the outer line of a distorted multiplet
_SINGLET_COUNTS = (1, 2, 3, 6, 9)
_MOST_CUTS, _DEEP = 14, 0.15  # valleys that are tried, and their most height over that of the tallest line
_CLEAREST_CUTS, _UNEQUAL = 2, (1.3, 4)  # those that may part two multiplets whose areas have such a ratio
_JOINED_PPM = 0.08  # signals without a pattern that are nearer than this are reported as one
_FEW_PROTONS = 3
_OUTRIDER = 0.02  # of the tallest line; spinning side bands are lower
_PLAIN_ROOF, _STEEP_ROOF, _ROOF_SLACK = 0.12, 0.25, 3.0


class Multiplet(NamedTuple):
    """A signal; without a pattern it is an "m". `width` is the Hz of each line."""

    group: Group
    pattern: Pattern | None = None
    ppm: float = np.nan
    width: float = np.nan


def _carve(signals: Signals, groups: list[Group], ppm: float, hertz: float) -> Group | None:
    """Take the lines within so many Hz of a shift out of the groups, unless they lie amid others as tall."""
    lines = np.flatnonzero(abs(signals.ppm - ppm) * signals.axis.frequency <= hertz)
    for place, group in enumerate(groups):
        if len(lines) and group.first <= lines[0] and lines[-1] < group.stop:
            first, stop = int(lines[0]), int(lines[-1]) + 1
            sides = [(a, b) for a, b in ((group.first, first), (stop, group.stop)) if a < b]
            beside = [signals.heights[line] for line in (first - 1, stop) if group.first <= line < group.stop]
            if len(beside) == 2 and min(beside) > 0.3 * signals.heights[lines].max():
                return None
            groups[place : place + 1] = [signals.part(group, *side) for side in sides]
            return signals.part(group, first, stop)
    return None


def _singlets(signals: Signals, low: float, high: float) -> list[int]:
    """The lines between two shifts that belong to no multiplet, the tallest first."""
    inside = np.flatnonzero((signals.ppm >= low) & (signals.ppm <= high))
    near = abs(signals.centres - signals.centres[inside, None]) * signals.spacing < _USUAL_COUPLING
    inside = inside[signals.heights[inside] >= (near * signals.heights).max(axis=1, initial=0)]
    return [
        n
        for n in inside[np.argsort(-signals.heights[inside])]
        if not signals.found.is_split(signals.ranks[n])
    ]


def _unit(signals: Signals, groups: list[Group]) -> float:
    return proton_area(np.array([signals.area(group) for group in groups]))


def _may_be_solute(signals: Signals, groups: list[Group], singlet: Group) -> bool:
    """Whether a singlet is a usual number of the protons that the other signals are made of."""
    if not groups:
        return True
    unit = _unit(signals, groups)
    others = np.array([signals.area(group) for group in groups]) / unit
    counts = np.array(_SINGLET_COUNTS, float)
    if others.max() < 2.5:  # they may all be pairs of protons, and this a methyl group
        counts = np.append(counts, 3 / 2)
    if others.sum() < _FEW_PROTONS + 0.5:  # or the other way round
        counts = np.append(counts, [1 / 3, 1 / 2, 2 / 3])
    return bool((abs(signals.area(singlet) / unit / counts - 1) < 0.07).any())


def without_solvent(signals: Signals, solvent: Solvent | None) -> tuple[list[Group], list[str]]:
    """The groups of lines but for those of the solvent, water and TMS, and a remark on each that is left out."""
    groups, left_out, doubtful = signals.clusters(), [], []

    def take(name: str, ppm: float, hertz: float, certain: bool) -> None:
        if (group := _carve(signals, groups, ppm, hertz)) is None:
            return
        if certain:
            left_out.append(f"{name} at {ppm:z.2f} ppm")
        else:
            doubtful.append((name, ppm, group))

    for signal in solvent.protons if solvent and not solvent.aqueous else ():
        assert solvent
        trace = Trace(signals.values, signals.axis, signals.noise)
        if (found := find_signal(trace, solvent, signal, None, _SOLVENT_PPM)) and found.well_shaped:
            certain = signal.deuterons > 0 or abs(found.ppm - signal.ppm) < _EXACT_PPM
            take(solvent.name, found.ppm, signal.reach + signal.coupling / 2 + signals.spacing, certain)
    for line in _singlets(signals, -_GREASE_PPM, _GREASE_PPM)[:2]:
        take("TMS or grease", signals.ppm[line], SILICON_HZ, abs(signals.ppm[line]) < _EXACT_PPM)
    if solvent:
        for line in _singlets(signals, *np.add(solvent.water, _WATER_PPM))[:1]:
            take("water", signals.ppm[line], signals.spacing, solvent.water > _PROTIC_WATER_PPM)
    others = list(groups)
    for name, ppm, group in doubtful:
        if _may_be_solute(signals, others, group):
            groups.append(group)
            warn(
                f"The singlet at {ppm:z.2f} ppm is listed, but may be {name}. If it is, give regions without it."
            )
        else:
            left_out.append(f"{name} at {ppm:z.2f} ppm")
    return sorted(groups, key=lambda group: group.first), left_out


def _has_partners(signals: Signals, multiplet: Multiplet) -> bool:
    """Whether there is a signal that each steep roof points to. Two unequal singlets have none."""
    assert multiplet.pattern
    group = multiplet.group
    tall = signals.heights > 0.05 * signals.heights[group.lines].max()
    tall[group.lines] = False
    distances = (multiplet.ppm - signals.ppm[tall]) * signals.axis.frequency
    # A roof is about J over the distance to the partner.
    return all(
        abs(roof) < _PLAIN_ROOF or ((distances * roof > 0) & (distances * roof < _ROOF_SLACK * hertz)).any()
        for hertz, _, roof in multiplet.pattern.couplings
    )


def _has_outriders(signals: Signals, multiplet: Multiplet) -> bool:
    """Whether a mirrored pair of small lines lies beyond the pattern, as those of strongly coupled spins do."""
    assert multiplet.pattern
    found, centre = signals.found, signals.axis.index_of(multiplet.ppm)
    hertz = (found.centres - centre) * signals.spacing
    beyond = abs(hertz) - sum(each.hertz * each.spins for each in multiplet.pattern.couplings) / 2
    share = np.minimum(found.rises, found.heights) / signals.heights[multiplet.group.lines].max()
    near = (beyond > 1.5 * multiplet.width) & (beyond < LARGEST_COUPLING) & ~signals.wiggles
    return any(
        abs(hertz[one] + hertz[other]) < multiplet.width / 2 and 0.5 < share[one] / share[other] < 2
        for one, other in combinations(np.flatnonzero(near & (share > _OUTRIDER) & (share < 0.6)), 2)
    )


def analysed(signals: Signals, group: Group, largest: float = LARGEST_COUPLING) -> Multiplet:
    """A group as one multiplet, with couplings up to so many Hz."""
    if (found := signals.pattern(group, largest)) is None:
        return Multiplet(group)
    multiplet = Multiplet(group, *found)
    return (
        multiplet
        if _has_partners(signals, multiplet) and not _has_outriders(signals, multiplet)
        else Multiplet(group)
    )


def _has_twin(signals: Signals, group: Group, line: int) -> bool:
    """Whether a line has a neighbour of much its height, with which it is more likely a pair than a singlet."""
    neighbours = [n for n in (line - 1, line + 1) if group.first <= n < group.stop]
    return bool((abs(np.log(signals.heights[neighbours] / signals.heights[line])) < 0.3).any())


def _cuts(signals: Signals, group: Group) -> list[int]:
    """The lines before which a group can be cut, those after the widest and deepest valleys first."""
    inner = np.arange(group.first + 1, group.stop)
    valleys = np.array([signals.values[signals.valley(line)] for line in inner.tolist()]).clip(signals.noise)
    order = np.argsort(-signals.gaps[inner - 1] / np.sqrt(valleys))
    deep = valleys[order] < _DEEP * signals.heights[group.lines].max()
    return inner[order[deep]][:_MOST_CUTS].tolist()


def _divided(signals: Signals, group: Group, unit: float) -> list[Multiplet]:
    """A group as one multiplet, as two, or as the largest of whole protons that can be cut from it and the rest."""

    @cache
    def part(first: int, stop: int) -> Multiplet:
        lines = signals.part(group, first, stop)
        return (
            Multiplet(lines)
            if stop - first == 1 and _has_twin(signals, group, first)
            else analysed(signals, lines)
        )

    def protons(first: int, stop: int) -> float:
        return signals.area(signals.part(group, first, stop)) / unit if first < stop else 0

    def can_stand(first: int, stop: int) -> bool:
        return not LEAST_PROTONS <= protons(first, stop) <= 1 - LEAST_PROTONS / 2

    if (whole := part(group.first, group.stop)).pattern:
        return [whole]
    cuts = _cuts(signals, group)
    for cut in cuts[:_CLEAREST_CUTS]:
        halves = (group.first, cut), (cut, group.stop)
        less, more = sorted(protons(*half) for half in halves)
        # The unit may be wrong as yet, but equal halves may be those of one multiplet.
        unequal = _UNEQUAL[0] * less < more < _UNEQUAL[1] * less
        if (unequal or is_whole(np.array([less, more])).all()) and all(
            part(*half).pattern for half in halves
        ):
            return [part(*half) for half in halves]
    found: list[Multiplet] = []
    for first, stop in sorted(
        combinations(sorted([*cuts, *group[:2]]), 2), key=lambda ends: ends[0] - ends[1]
    ):
        before = max([group.first, *(each.group.stop for each in found if each.group.first < stop)])
        after = min([group.stop, *(each.group.first for each in found if each.group.first >= stop)])
        free = before <= first and can_stand(before, first) and can_stand(stop, after)
        if free and is_whole(protons(first, stop)) and (pattern := part(first, stop).pattern):
            # Two lines of a triplet are as steep a doublet.
            found += [part(first, stop)] * (
                pattern.kind != "d" or abs(pattern.couplings[0].roof) < _STEEP_ROOF
            )
    ends = sorted([*group[:2], *(end for each in found for end in each.group[:2])])
    rest = [Multiplet(signals.part(group, a, b)) for a, b in zip(ends[::2], ends[1::2], strict=True) if a < b]
    return sorted(found + rest, key=lambda each: each.group.first)


def solute(signals: Signals, groups: list[Group]) -> tuple[list[Multiplet], list[Group]]:
    """The multiplets among some groups, and the groups that are too small to hold a proton."""
    unit = _unit(signals, groups)
    small = [group for group in groups if signals.area(group) < LEAST_PROTONS * unit]
    if sum(signals.area(group) for group in groups) < (_FEW_PROTONS + 0.5) * unit:
        unit /= 2  # so few groups may all be pairs of multiplets
    multiplets: list[Multiplet] = []
    for each in (part for group in groups if group not in small for part in _divided(signals, group, unit)):
        last = multiplets[-1] if multiplets else None
        if signals.area(each.group) < LEAST_PROTONS * unit:
            small.append(each.group)
        elif (
            last
            and not (last.pattern or each.pattern)
            and last.group.stop == each.group.first
            and signals.ppm[each.group.first - 1] - signals.ppm[each.group.first] < _JOINED_PPM
        ):
            points = slice(last.group.points.start, each.group.points.stop)
            multiplets[-1] = Multiplet(Group(last.group.first, each.group.stop, points))
        else:
            multiplets.append(each)
    return multiplets, small
