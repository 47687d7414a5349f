"""absc's baseline. Each row gets the first of three estimates that explains it, whatever the other rows hold.

A constant, or a slight bend, is all that most rows of a 2D or 3D spectrum need, and is quickly found. Then come
waves with a few lines, and last the fit for crowded spectra.
"""

import numpy as np

from nmrlab.dsp.baseline import crowded, fitting, flatt
from nmrlab.dsp.baseline.bins import Bins, legendre_means, robust_weights
from nmrlab.dsp.checks import Array
from nmrlab.errors import warn

_PERIODS = (1, 2, 3, 4)
_CROWDED_PERIODS = (0.5, 1, 1.5, 2, 3, 4, 6)  # in finer steps, since stiffness decides across a gap
_POINTS_A_PERIOD = 32
_LINES = 6  # whose shapes are fitted along with the baseline
_SHORT_WINDOW = 16  # the largest n for which single precision is quicker
_ROUNDS = 2
_FEWEST_CROWDED_BINS = 128
_LONG = 4096  # points
_MOST = 0.75  # of the long rows in a block

# A bend is chi squared of the lowest Legendre terms. Correlated noise gives each term more than 1.
_BINS_A_TERM = 8
_BENT, _BENT_A_TERM = 30.0, 2.0
_MAINLY = 0.2  # share of the misfit
_FLAT = 1.1  # scatter over noise below which a constant is the best fit
_SLIGHT = (32, 64, 192, 256), (4.0, 2.5, 2.0, 1.4)  # by bins: that ratio, up to which no lines are fitted

TOO_LITTLE_BASELINE = (
    "Too little pure baseline is left to tell the baseline from the signal, so the correction may have changed "
    "strong integrals by more than 3 %. Check the phases, and compare the spectrum with the uncorrected one. "
    'baseline2("offset") or baseline2("spline", points=...) leave less to guess.'
)


def _bends(bins: Bins, residual: Array, scatter: Array) -> tuple[Array, Array]:
    """For each row, whether what is left of its pure bins holds a smooth curve, and whether it is mainly that."""
    terms = np.arange(bins.size // _BINS_A_TERM + 1)
    basis = legendre_means(bins.points, bins.size, len(terms)) * np.sqrt(2 * terms + 1)
    tamed = robust_weights(residual, bins.pure, scatter) * residual / bins.noise
    chi2 = ((tamed @ basis) ** 2).cumsum(-1) / bins.pure.sum(-1, keepdims=True)
    seen = chi2 > _BENT + _BENT_A_TERM * terms
    shares = _MAINLY + _BENT_A_TERM * terms / bins.size
    return seen.any(-1), (seen & (chi2 > shares * np.einsum("ij,ij->i", tamed, tamed)[:, None])).any(-1)


def _needs_care(bins: Bins, signal: Array, scatter: Array, bent: Array) -> Array:
    """For each row, whether to fit it as crowded. Long rows are integrated, and are few, so less is enough."""
    if bins.points >= _LONG:
        return (
            bent
            | crowded.has_little_baseline(bins)
            | crowded.is_crowded(bins, signal, scatter)
            | crowded.has_tails(bins, signal)
        )
    return crowded.is_crowded(bins, signal, scatter) & (bins.size >= _FEWEST_CROWDED_BINS)


def _checked(rows: Array, bins: Bins) -> Bins:
    return crowded.without_false_noise(rows, bins) if bins.points >= _LONG else bins


def _single_bins(rows: Array, n: int, tau: float) -> Bins:
    """In single precision, which is quick and will do to tell whether a row is flat."""
    short = n <= _SHORT_WINDOW
    rows = np.asfortranarray(rows) if short else rows  # so that numpy's inner loops run across the rows
    centre = np.sort(rows[:, :: rows.shape[-1] // 5][:, :5])[:, 2:3].copy()
    span = np.ptp(rows, -1, keepdims=True)
    span[span == 0] = 1
    rows = ((rows - centre) / span).astype(np.float32, copy=False)
    bins = Bins.of(rows, flatt.pure_baseline(rows, n, tau, short), precision=np.float32)
    return bins._replace(offset=centre + span * bins.offset, scale=span * bins.scale)


def _level(bins: Bins) -> tuple[Array, Array]:
    """Columns: a robust mean of each row's pure bins, and their scatter."""

    def mean(values: Array, weights: Array) -> Array:
        return (np.einsum("ij,ij->i", weights, values) / np.einsum("ij->i", weights))[:, None]

    residual = bins.means - mean(bins.means, bins.pure.astype(np.float32))
    scatter = bins.scatter(residual)
    weights = robust_weights(residual, bins.pure, scatter)
    level = mean(bins.means, weights)
    # Where lines reach into the pure bins, they and their flanks are left out.
    peaked = np.flatnonzero((bins.pure & (np.abs(residual) > fitting.LINE * scatter)).any(-1))
    some = bins.take(peaked)
    for _ in range(_ROUNDS if len(peaked) else 0):
        residual = some.means - level[peaked]
        scatter[peaked] = some.scatter(residual)
        level[peaked] = mean(some.means, robust_weights(residual, some.pure, scatter[peaked]) ** 2)
    return level, scatter


def _simple(rows: Array, n: int, tau: float) -> tuple[Array, Array]:
    """Baselines of the rows that are flat, or bent by little more than the noise; and which are not."""
    bins = _checked(rows, _single_bins(rows, n, tau))
    level, scatter = _level(bins)
    residual, misfit = bins.means - level, (scatter / bins.noise)[:, 0]
    bent, mainly_bent = _bends(bins, residual, scatter)
    more = mainly_bent & (misfit > np.interp(bins.size, *_SLIGHT)) | _needs_care(
        bins, residual, scatter, bent
    )
    found = np.empty_like(rows)
    found[:] = bins.offset + bins.scale * level
    if (slight := mainly_bent & (misfit > _FLAT) & ~more).any():
        some = bins.take(slight)
        some = some._replace(means=some.means.astype(float), noise=some.noise.astype(float))
        found[slight] = some.curves(fitting.best_fit(some, _polynomials(bins.points), 0)[0])
    return found, more


def _polynomials(size: int) -> list[Array]:
    return [fitting.polynomials(degree) for degree in (0, 1, 3) if degree <= size // 8]


def _curves(rows: Array, n: int, tau: float, periods: int | None) -> tuple[Array, int]:
    """The fitted baselines, and the number of doubtful ones."""
    size = rows.shape[-1]
    if periods is None:
        models = _polynomials(size)
        models += [fitting.waves(each) for each in _PERIODS if each * _POINTS_A_PERIOD <= size]
    else:
        models = [fitting.waves(periods)]
    bins = _checked(rows, Bins.of(rows, flatt.pure_baseline(rows, n, tau), models[0].shape[1]))
    series, residual = fitting.best_fit(bins, models, _LINES)
    doubts = 0
    if bins.size >= _FEWEST_CROWDED_BINS:
        if periods is None:
            models = [fitting.polynomials(1), *(fitting.waves(each) for each in _CROWDED_PERIODS)]
        series = np.pad(series, [(0, 0), (0, max(crowded.terms_for(models) - series.shape[1], 0))])
        signal = bins.means - series @ legendre_means(size, bins.size, series.shape[1]).T
        scatter = bins.scatter(residual)
        needed = _needs_care(bins, signal, scatter, _bends(bins, residual, scatter)[0])
        for at in np.flatnonzero(needed | (size >= _LONG)).tolist():
            refined = crowded.refine(rows[at], bins.take(at), series[at], residual[at], models)
            if needed[at] or refined.differs:
                series[at] = refined.series
                doubts += refined.doubtful
    return bins.curves(series), doubts


def baselines(rows: Array, n: int, tau: float, periods: int | None) -> Array:
    """FLATT's baselines, with waves of up to so many periods, or as many as each row needs.

    Warns if all rows are doubtful, or most long ones: in a 2D spectrum, crowded rows and bands of water are usual.
    """
    found, more = (
        _simple(rows, n, tau) if periods is None else (np.empty_like(rows), np.ones(len(rows), bool))
    )
    if more.any():
        found[more], doubts = _curves(rows[more], n, tau, periods)
        if doubts == len(rows) or (rows.shape[-1] >= _LONG and doubts > _MOST * len(rows)):
            warn(TOO_LITTLE_BASELINE)
    return found
