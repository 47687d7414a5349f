"""Sums over buckets, and what is done with a matrix of them: a row a sample."""

from typing import NamedTuple

import numpy as np

from nmrlab.analysis.samples.regions import runs
from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError
from nmrlab.model.axis import Axis

SCALINGS = ("none", "auto", "pareto", "glog")
_QUOTIENT_IN_NOISE = 5
_FAINT = 0.1  # the share of the area, in the lowest buckets, that gives no quotients


class Buckets(NamedTuple):
    """Their edges, in points from the left edge of point 0."""

    starts: Array
    stops: Array

    @classmethod
    def _between(cls, edges: list[Array]) -> "Buckets":
        return cls(
            np.concatenate([each[:-1] for each in edges]), np.concatenate([each[1:] for each in edges])
        )

    @classmethod
    def of_width(cls, axis: Axis, used: Array, width: float) -> "Buckets":
        """With edges at multiples of `width` ppm. Less than half a bucket at a gap or an end joins its neighbour."""
        edges = []
        for run in runs(used):
            high, low = (axis.ppm_at(end - 0.5) / width for end in (run.start, run.stop))
            inner = np.arange(np.floor(high - 0.5), np.ceil(low + 0.5) - 1, -1) * width
            edges.append(np.r_[run.start, axis.index_of(inner) + 0.5, run.stop])
        return cls._between(edges)

    @classmethod
    def of_points(cls, used: Array, points: int) -> "Buckets":
        """Of so many points each, and likewise at a gap or an end."""
        edges = []
        for run in runs(used):
            count = max(1, round((run.stop - run.start) / points))
            edges.append(np.r_[run.start + points * np.arange(count, dtype=float), run.stop])
        return cls._between(edges)

    @property
    def sizes(self) -> Array:
        return self.stops - self.starts

    def sums(self, line: Array) -> Array:
        """A point that an edge divides is shared, so that no bucket has a point more than its neighbours."""
        totals = np.zeros(len(line) + 1)
        np.cumsum(line, out=totals[1:])

        def up_to(edges: Array) -> Array:
            whole = np.minimum(edges.astype(int), len(line) - 1)
            return totals[whole] + (edges - whole) * line[whole]

        return up_to(self.stops) - up_to(self.starts)

    def tops(self, line: Array) -> Array:
        """The highest point of each."""
        ends = np.column_stack([np.floor(self.starts), np.ceil(self.stops)]).astype(int)
        return np.maximum.reduceat(np.append(line, 0), ends.ravel())[::2]


def quotients(means: Array, noise: Array) -> Array:
    """The most probable dilution of each row against the median row (Dieterle et al. 2006).

    `means` holds the mean point of each bucket, and `noise` that of one point in each row. The quotients of
    buckets that hold only noise, baseline or the far tails of tall lines mean nothing, so those are left out.
    """
    typical = np.median(means, axis=0)
    heights = (typical - max(np.quantile(typical, 0.1), 0)).clip(0)
    ranked = np.sort(heights)
    lowest = ranked[np.searchsorted(ranked.cumsum(), _FAINT * ranked.sum())]
    signal = (heights >= lowest) & (heights > _QUOTIENT_IN_NOISE * np.median(noise))
    if not signal.any():
        raise NMRLabError("The median spectrum has no signal above its noise. Check the phases and exclude.")
    return np.median(means[:, signal] / typical[signal], axis=1)


def centred(values: Array, power: float) -> Array:
    """Each column without its mean, over this power of its standard deviation: 1 is auto and 0.5 Pareto scaling."""
    spread = values.std(axis=0, ddof=1)
    varies = spread > 1e-12 * abs(values).max(axis=0)  # otherwise rounding errors would be blown up
    return varies * (values - values.mean(axis=0)) / np.where(varies, spread, 1) ** power


def glog(values: Array, lam: float, y0: float) -> Array:
    """ln(y - y0 + sqrt((y - y0)^2 + lam)), in a form that stays exact for negative values."""
    return np.arcsinh((values - y0) / np.sqrt(lam)) + np.log(lam) / 2
