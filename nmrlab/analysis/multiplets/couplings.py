"""Which first-order pattern a multiplet has, if any."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np

from nmrlab.analysis.multiplets.pattern import MOST_SPINS, Coupling, Pattern, Stretch
from nmrlab.dsp.checks import Array
from nmrlab.dsp.parabola import top_index
from nmrlab.dsp.shifts.lines import LARGEST_COUPLING

MOST_COUPLINGS = 4
_MOST_LINES = 36
_CANDIDATES, _STARTS, _ROUNDS = 10, 4, 4
_LEAST_SYMMETRY, _LEAST_SHARE = 0.78, 0.55
_HOPELESS = 0.3  # a misfit that no change of one coupling will mend

# Fits are compared by chi-square. Real lines are not quite Voigt lines, so what the best fit leaves counts as noise.
_COUPLING_COST = 16.0
_DECISIVE = 4.0  # the least lead over another kind
_SHAPE_ERRORS, _LEAST_MISFIT = 25, 0.01  # into how many independent errors that is split, and its least size

_MOST_MISFIT = (0.12, 0.12, 0.10, 0.08, 0.06)  # by the number of couplings, since more of them can mimic more
_MOST_HIDDEN = 0.16  # the misfit once what the line width hides is left out
_SECOND_ORDER_HZ = 0.5  # inner lines may be split so much by that alone
_ENVELOPE_HZ = 3.0  # a wider Gaussian line is the envelope of a multiplet
_MOST_PHASE = 0.6  # radians
_MOST_OUTSIDE = 0.04
_COUNTABLE = 1.25  # line widths between four or more lines, below which a pair more or fewer looks the same
_RESOLVED, _DISTINCT = 0.75, 0.55  # in line widths: the least coupling, and the least difference of two


def _mirror(values: Array) -> tuple[float, float]:
    """The point about which values are most symmetric, and how much, up to 1."""
    roots = np.sqrt((values - 0.03 * values.max()).clip(0))  # roots are hardly changed by a roof
    folded = np.convolve(roots, roots)
    return top_index(folded, int(folded.argmax())) / 2, float(folded.max() / (roots @ roots or 1))


@cache
def _choices(count: int) -> tuple[Array, Array]:
    """Every way to take some of `count` couplings: which ones, and with how many spins; a row each."""
    rows = [
        (which + (0,) * (MOST_COUPLINGS - size), spins + (0,) * (MOST_COUPLINGS - size))
        for size in range(1, MOST_COUPLINGS + 1)
        for spins in product(range(1, MOST_SPINS + 1), repeat=size)
        if sum(spins) <= (MOST_SPINS, 7, 6, 5)[size - 1]
        for which in combinations(range(count), size)
    ]
    return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])


def _likely_couplings(times: Array, fid: Array, lines: Array, width: float, largest: float) -> Array:
    """Distances from the outer lines, and the J for which a centred FID vanishes at odd multiples of 1/2J."""
    grid = np.arange(0.6 * width, LARGEST_COUPLING + 1, 0.02)
    moments = (np.arange(8)[:, None] + np.array([0.5, 0.25, 0.75]))[..., None] / grid
    at_zeros, *between = (np.interp(moments, times, fid, right=0) ** 2).sum(axis=0)
    depth = at_zeros / (sum(between) + 1e-30)
    dips = 1 + np.flatnonzero((depth[1:-1] < depth[:-2]) & (depth[1:-1] <= depth[2:]) & (depth[1:-1] < 0.3))
    zeros = grid[dips[np.argsort(depth[dips] / grid[dips])]]
    distances = np.column_stack([lines[1:] - lines[0], lines[-1] - lines[-2::-1]]).ravel()
    found: list[float] = []
    across = lines[np.diff(lines).argmax() + 1] - lines[0]  # between the halves that a large coupling makes
    for hertz in (across, *zeros[:4], *distances[:6], *zeros[4:], *distances[6:]):
        if hertz <= largest + 1 and all(abs(hertz - other) > 0.08 for other in found):
            found.append(hertz)
    return np.array(found[:_CANDIDATES])


def _starts(
    stretch: Stretch, lines: Array, width: float, largest: float, centre: float
) -> list[tuple[float, Pattern]]:
    """The combinations of likely couplings that best match the multiplet's FID, with their share of its power."""
    fine = np.arange(4 * len(stretch.times)) / (4 * stretch.size * stretch.spacing)
    fid = np.fft.ifft(stretch.values, 4 * stretch.size)[: len(fine)] * np.exp(-2j * np.pi * centre * fine)
    fid[fine > 0.5 / stretch.spacing] = 0  # the real part of a spectrum holds the FID's mirror image there
    if not len(hertz := _likely_couplings(fine, fid.real, lines, width, largest)):
        return []
    which, spins = _choices(len(hertz))
    spans, span = (hertz[which] * spins).sum(axis=1), np.ptp(lines)
    fitting = (spans > 0.85 * span - width) & (
        spans < span * np.where(spins.max(axis=1) > 1, 3.2, 1.1) + 4 * width
    )
    which, spins = which[fitting], spins[fitting]
    used = slice(1, max(8, int(np.searchsorted(stretch.times, 1.2 / width))))
    powers = np.cos(np.pi * hertz[:, None] * stretch.times[used]) ** np.arange(MOST_SPINS + 1)[:, None, None]
    models = powers.astype(np.float32)[spins, which].prod(axis=1)
    widths = width * np.array([0.1, 0.4, 0.8, 1.3])
    decays = np.array([stretch.decay(each, 0)[used] for each in widths])
    shares = (models @ (decays * fid.real[::4][used]).T).clip(0) ** 2 / (models**2 @ decays.T**2 + 1e-30)
    noise = np.size(decays[0]) * len(stretch.values) * (stretch.slow_noise / (4 * stretch.size)) ** 2
    power = (abs(fid[::4][used]) ** 2).sum()
    shares /= max(power - noise, power / 4)
    scores = shares.max(axis=1) - 0.01 * (spins > 0).sum(axis=1)
    starts = []
    for row in np.argsort(-scores)[: 5 * _STARTS] if scores.max(initial=0) > _LEAST_SHARE else ():
        couplings = [
            Coupling(hertz[n], int(count)) for n, count in zip(which[row], spins[row], strict=True) if count
        ]
        starts.append((scores[row], Pattern(centre, widths[shares[row].argmax()]).coupled(*couplings)))
    return starts


def _merged(pattern: Pattern, first: int) -> Pattern:
    """With this coupling and the next made one."""
    (one, other), rest = pattern.couplings[first : first + 2], pattern.couplings[first + 2 :]
    spins = one.spins + other.spins
    hertz, _, roof = (one.spins * np.array(one) + other.spins * np.array(other)) / spins
    return pattern.coupled(*pattern.couplings[:first], Coupling(hertz, spins, roof), *rest)


def _without_smallest(pattern: Pattern) -> Pattern:
    *rest, (hertz, spins, _) = pattern.couplings
    return replace(pattern.coupled(*rest), gauss=pattern.gauss + spins * (np.pi * hertz) ** 2 / 2)


def _simpler(pattern: Pattern, width: float) -> Iterator[Pattern]:
    hertz = [each.hertz for each in pattern.couplings]
    if hertz and hertz[-1] < 1.5 * width:
        yield _without_smallest(pattern)
    yield from (_merged(pattern, n) for n in np.flatnonzero(-np.diff(hertz) < width).tolist())


def _others(pattern: Pattern) -> Iterator[Pattern]:
    """With a pair of outer lines more or fewer, which noise may hide."""
    for n, (hertz, spins, roof) in enumerate(pattern.couplings):
        for count in {spins - 2, spins + 2} & set(range(2, MOST_SPINS + 1)):
            yield pattern.coupled(
                *pattern.couplings[:n], Coupling(hertz, count, roof), *pattern.couplings[n + 1 :]
            )


def _richer(pattern: Pattern, width: float) -> Iterator[Pattern]:
    """With a small coupling more, or with one of several spins coupled a little differently."""
    couplings, sharper = (
        pattern.couplings,
        replace(pattern, lorentz=pattern.lorentz / 2, gauss=pattern.gauss / 4),
    )
    if len(couplings) < MOST_COUPLINGS:
        for spins in (1, 2, 3):
            yield sharper.coupled(*couplings, Coupling(0.6 * width / spins**0.7, spins))
        for n, (hertz, spins, roof) in enumerate(couplings):
            for part in range(1, spins):
                if min(part, spins - part) <= 2:
                    upper = Coupling(hertz + 0.6 * width * (1 - part / spins), part, roof)
                    lower = Coupling(hertz - 0.6 * width * part / spins, spins - part, roof)
                    yield pattern.coupled(*couplings[:n], upper, lower, *couplings[n + 1 :])


class _Search:
    """The fits that have been tried on a stretch."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.fits: list[Pattern] = []

    def attempt(self, start: Pattern) -> None:
        if sum(each.spins for each in start.couplings) <= MOST_SPINS and not any(
            _alike(start, fit, 0.1) for fit in self.fits
        ):
            fit = self.stretch.fit(start)
            if fit.share_outside(0, len(self.stretch.values) * self.stretch.spacing) < _MOST_OUTSIDE:
                self.fits.append(fit)

    def ranked(self) -> list[tuple[float, Pattern]]:
        """The fits with their costs, the best first."""
        stretch = self.stretch
        left = stretch.excess(min(fit.squares for fit in self.fits)) + _LEAST_MISFIT**2 * stretch.power
        variance = stretch.slow_noise**2 + left / _SHAPE_ERRORS
        costs = [(fit.squares / variance + _COUPLING_COST * len(fit.couplings), fit) for fit in self.fits]
        return sorted(costs, key=lambda pair: pair[0])

    def improve(self) -> None:
        """Change one coupling at a time, for as long as that helps."""
        for _ in range(_ROUNDS if self.fits else 0):
            best = self.ranked()[0][1]
            width, misfit = self.stretch.width(best), self.stretch.misfit(best)
            if misfit > _HOPELESS:
                return
            richer = _richer(best, width) if best.squares > self._noise_squares else ()
            for start in (*_simpler(best, width), *_others(best), *richer):
                self.attempt(start)
            if self.ranked()[0][1] is best:
                return

    @property
    def _noise_squares(self) -> float:
        return 0.8 * len(self.stretch.values) * self.stretch.noise**2 + _LEAST_MISFIT**2 * self.stretch.power


def _alike(one: Pattern, other: Pattern, hertz: float) -> bool:
    pairs = zip(one.couplings, other.couplings, strict=False)
    same = one.kind == other.kind and abs(one.centre - other.centre) < 2 * hertz
    return same and all(abs(a.hertz - b.hertz) < hertz for a, b in pairs)


def _visible(stretch: Stretch, pattern: Pattern) -> Pattern:
    """The pattern without what the line width hides, since poor shimming looks the same."""
    while pattern.couplings:
        width, hertz = stretch.width(pattern), np.array([each.hertz for each in pattern.couplings])
        if len(hertz) > 1 and (steps := -np.diff(hertz)).min() < max(_DISTINCT * width, _SECOND_ORDER_HZ):
            merged = stretch.fit(_merged(pattern, int(steps.argmin())))
            if steps.min() < _DISTINCT * width or stretch.misfit(merged) < _MOST_HIDDEN:
                pattern = merged
                continue
        if hertz[-1] < _RESOLVED * width:
            pattern = stretch.fit(_without_smallest(pattern))
        else:
            break
    return pattern


def _is_credible(stretch: Stretch, best: Pattern, shown: Pattern) -> bool:
    """Whether a fit, and the part of it that is to be reported, are close and are more than a hump's envelope."""
    width, couplings = stretch.width(shown), shown.couplings
    most = _MOST_MISFIT[len(couplings)]
    if not couplings:
        blurred = shown.gauss_width > max(_ENVELOPE_HZ, shown.lorentz)
    else:
        blurred = any(spins > 2 and hertz < _COUNTABLE * width for hertz, spins, _ in couplings)
        most /= 2 if couplings[0].hertz < 2 * width else 1
    close = stretch.misfit(best) < most and stretch.misfit(shown) < _MOST_HIDDEN
    return close and not blurred and abs(shown.phase) < _MOST_PHASE


def first_order(stretch: Stretch, lines: Array, width: float, largest: float) -> Pattern | None:
    """The pattern of a multiplet with lines at these rising Hz and of about this width, if it has just one."""
    search = _Search(stretch)
    if len(lines) == 1:
        search.attempt(Pattern(lines[0], width / 2))
    else:
        point, symmetry = _mirror(stretch.values)
        if symmetry < _LEAST_SYMMETRY or len(lines) > _MOST_LINES:
            return None
        centres = [point * stretch.spacing, (lines[0] + lines[-1]) / 2]
        centres = centres[:1] if abs(centres[0] - centres[1]) < width / 5 else centres
        starts = [start for centre in centres for start in _starts(stretch, lines, width, largest, centre)]
        tried: list[Pattern] = []
        for _, start in sorted(starts, key=lambda pair: -pair[0]):
            if len(tried) < _STARTS and not any(_alike(start, other, width / 3) for other in tried):
                tried.append(start)
                search.attempt(start)
        if np.ptp(lines) < 2 * width:  # noise may have made the lines
            search.attempt(Pattern(centres[0], width))
        search.improve()
    if not search.fits:
        return None
    (cost, best), *others = search.ranked()
    pattern = _visible(stretch, best)
    rivals = [
        fit for other, fit in others if other < cost + _DECISIVE and len(fit.couplings) <= len(best.couplings)
    ]
    if not _is_credible(stretch, best, pattern):
        return None
    return pattern if all(_alike(_visible(stretch, rival), pattern, width / 2) for rival in rivals) else None
