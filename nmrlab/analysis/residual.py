"""Finding a solvent's residual signal among those of the solute."""

from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.shifts.lines import LARGEST_COUPLING, Lines, upright
from nmrlab.dsp.shifts.solvents import Signal, Solvent
from nmrlab.model.axis import Axis

_SEARCH_PPM, _HETERO_SEARCH_PPM = 0.3, 3.5  # searched around the true shift; 13C scales differ by 2.7 ppm
_MARGIN_HZ = 30.0
SILICON_HZ = 5.0  # TMS's satellites from 29Si lie within this
_GROUND_HZ = 40.0  # what is wider is a hump that lines stand on

# A candidate's evidence is a cost, roughly minus the logarithm of a likelihood.
_SPLIT_COST, _MISFIT_COST, _WIDTH_COST, _WEAKNESS_COST, _GREASE_COST = 4.0, 2.0, 1.5, 0.7, 1.0
_RIVAL_COST = 1.5  # a candidate that costs less than this much more is a rival
_USUAL_MISFIT, _MOST_MISFIT = 0.03, 0.12
_WEAK = 0.2  # of the tallest line
_USUAL_ERROR = 0.1  # of a scale, as a share of the search
_USUAL_TMS_PPM = 0.012  # how far from zero TMS usually lies once the solvent is right
_POINTED_HZ = 1.0  # the same for a position that the user gave


def search_ppm(axis: Axis) -> float:
    """How far from its true shift a peak is sought."""
    return _SEARCH_PPM if axis.nucleus in ("1H", "2H", "") else _HETERO_SEARCH_PPM


class Trace(NamedTuple):
    """A 1D spectrum, or the skyline of one with more dimensions, in which no fine structure is expected."""

    values: Array
    axis: Axis
    noise: float
    is_skyline: bool = False

    @classmethod
    def of(cls, values: Array, axis: Axis) -> "Trace":
        return cls(values, axis, noise_level(values))

    def near(self, centre: float, reach: float, margin: float = 0.0) -> tuple[Lines, Array] | None:
        """The lines within `reach` ppm and `margin` Hz more, and their shifts."""
        from scipy.ndimage import grey_opening

        axis = self.axis
        spacing = abs(axis.step) * axis.frequency
        reach += max(margin + _MARGIN_HZ, 4 * spacing) / axis.frequency
        if (inside := axis.between(centre - reach, centre + reach)) is None:
            return None
        values = upright(self.values[inside]).astype(float)
        ground = grey_opening(values, max(round((2 * margin + _GROUND_HZ) / spacing), 25))
        lines = Lines(values - np.maximum(ground, np.quantile(values, 0.2)), spacing, self.noise)
        return (lines, axis.ppm_at(inside.start + lines.centres)) if len(lines.tops) else None

    def near_zero(self) -> Array:
        """The shifts of the singlets that may be TMS."""
        reach = search_ppm(self.axis) + 0.05
        if self.is_skyline or (found := self.near(0, reach)) is None:
            return np.empty(0)
        lines, ppm = found
        # A line's own satellites, from 29Si and 13C, reach 2.5 % and 0.6 % of its height.
        beside = abs(ppm - ppm[:, None]) * self.axis.frequency < SILICON_HZ
        dwarfed = (lines.heights * np.where(beside, 0.2, 0.015) > lines.heights[:, None]).any(axis=1)
        return ppm[[n for n in np.flatnonzero(~dwarfed & (abs(ppm) < reach)) if not lines.is_split(int(n))]]


class Found(NamedTuple):
    """Where a signal is, whether it has its proper shape there, and where else it may be; in ppm."""

    ppm: float
    well_shaped: bool
    rivals: list[float]


def _spread(distance: Array, usual: float) -> Array:
    return np.log1p((distance / usual) ** 2)


def _shape_costs(trace: Trace, lines: Lines, signal: Signal, among: Array) -> tuple[Array, Array]:
    """The cost of each line's shape, and whether that is the signal's."""
    resolved = not trace.is_skyline and signal.coupling > 1.5 * lines.spacing
    protons = trace.axis.nucleus != "13C"
    beyond = signal.reach + signal.coupling / 2
    split = np.array([protons and beyond < LARGEST_COUPLING and lines.is_split(n, beyond) for n in among])
    if resolved:
        misfits = np.array([lines.misfit(n, signal) for n in among])
        other = split | (misfits > _MOST_MISFIT)
        return _SPLIT_COST * other + _MISFIT_COST * np.log1p(misfits / _USUAL_MISFIT), ~other
    # A small molecule relaxes slowly, so its line is among the narrowest.
    widths = lines.widths[among]
    broadening = 0 if signal.deuterons or trace.is_skyline else np.log(widths / widths.min())
    return _SPLIT_COST * split + _WIDTH_COST * broadening, ~split


def find_signal(
    trace: Trace, solvent: Solvent, signal: Signal, at: float | None = None, reach: float | None = None
) -> Found | None:
    """The centre of a solvent's signal within `reach` ppm of `at`, or of its true shift.

    The evidence is each line's shape and height, and whether TMS lies at the right distance from it. Nearness
    decides between equals, but clears no rival, since the scale is what is in doubt.
    """
    axis, centre = trace.axis, signal.ppm if at is None else at
    reach = max(reach or search_ppm(axis), 1.5 * abs(axis.step))
    if (found := trace.near(centre, reach, signal.reach)) is None:
        return None
    lines, shifts = found
    if not len(among := np.flatnonzero(abs(shifts - centre) <= reach)):
        return None
    ppm = shifts[among] - np.array([lines.middle(n, signal) for n in among.tolist()]) / axis.frequency
    heights = lines.heights[among]
    costs, well_shaped = _shape_costs(trace, lines, signal, among)
    costs += _WEAKNESS_COST * np.log(_WEAK * heights.max() / heights).clip(0)
    if at is not None:
        pointed = max(_POINTED_HZ + signal.reach, 2 * lines.spacing) / axis.frequency
        best = np.argmin(costs * bool(signal.deuterons) + 2 * _spread(ppm - at, pointed))
        return Found(float(ppm[best]), bool(well_shaped[best] or not signal.deuterons), [])
    distances = _spread(ppm - centre, _USUAL_ERROR * search_ppm(axis))
    if axis.nucleus == "1H" and len(zeros := trace.near_zero()):
        places = zeros - (ppm - centre)[:, None]
        as_grease = _spread(places - solvent.grease, _USUAL_TMS_PPM) + _GREASE_COST
        costs += np.fmin(_spread(places, _USUAL_TMS_PPM), as_grease).min(axis=1).clip(max=_SPLIT_COST)
        distances /= 4
    order = np.argsort(costs + distances)
    best = order[0]
    apart = abs(ppm - ppm[best]) * axis.frequency > min(signal.reach, LARGEST_COUPLING / 3) + lines.spacing
    plausible = (heights > _WEAK * heights[best]) | (
        costs + distances < (costs + distances)[best] + _RIVAL_COST
    )
    rivals = apart & plausible & (costs < costs[best] + _RIVAL_COST)
    return Found(float(ppm[best]), bool(well_shaped[best]), ppm[order[rivals[order]]].tolist())
