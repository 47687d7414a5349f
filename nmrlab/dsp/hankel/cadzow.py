"""Cadzow's (1988) filter: the nearest matrix of low rank, made Hankel again."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, axis_last, is_on
from nmrlab.dsp.hankel.engine import TIGHT, Hankel, batches, leading, multiplicity
from nmrlab.dsp.hankel.prediction import in_groups
from nmrlab.dsp.hankel.rank import as_rank, hankel_columns, signal_space
from nmrlab.dsp.threads import one_blas_thread
from nmrlab.errors import ParameterError

MAX_ITERATIONS = 1000
_TOLERANCE = 1e-6


def _rebuilt(fids: Array, short: Array, average: bool, transposed: bool) -> Array:
    """FIDs from their matrices projected on the singular vectors `short` (FID, k, rows)."""
    points, rows = fids.shape[-1], short.shape[-1]
    matrix = Hankel.of(fids[:, None], rows)
    long = matrix.adjoint_times(short).conj()
    if average:  # the sums along the antidiagonals of an outer product are a convolution
        length = matrix.eigenvalues.shape[-1]
        sums = np.fft.ifft((np.fft.fft(short, length) * np.fft.fft(long, length)).sum(1))
        return sums[:, :points] / multiplicity(points, rows)
    down, across = (long, short) if transposed else (short, long)
    return np.hstack([(down * across[..., :1]).sum(1), (down[..., -1:] * across[..., 1:]).sum(1)])


def _by_rank(ranks: Array, points: int) -> Iterator[tuple[int, Array]]:
    """Batches of the FIDs that have the same rank, other than 0."""
    for rank in set(ranks.tolist()) - {0}:
        same = np.flatnonzero(ranks == rank)
        yield from ((rank, same[batch]) for batch in batches(len(same), points))


def _low_rank(fids: Array, rank: int | str, columns: int, iterations: int, average: bool) -> Array:
    rows = min(columns, fids.shape[-1] + 1 - columns)
    tolerance = _TOLERANCE if average else TIGHT
    ranks, result = np.empty(len(fids), int), np.zeros_like(fids)
    for batch in batches(*fids.shape):
        ranks[batch], vectors = signal_space(fids[batch], rows, rank, tolerance)
        for count, same in _by_rank(ranks[batch], fids.shape[-1]):
            result[batch][same] = _rebuilt(fids[batch][same], vectors[same, :count], average, rows == columns)
    for count, same in _by_rank(ranks, fids.shape[-1]):
        for _ in range(iterations - 1):
            lines = result[same]
            result[same] = _rebuilt(
                lines, leading(lines, rows, count, tolerance)[1], average, rows == columns
            )
    return result


@one_blas_thread()
def cadzow2(
    x: ArrayLike,
    signals: int | str | None = None,
    F: float = 1 / 3,
    *,
    iterations: int = 3,
    average: bool = True,
    axis: int = -1,
) -> Array:
    """Keep the largest `signals` of every FID, or remove them if the number is negative.

    Example: clean = cadzow2(fid, 2)
    """
    fids = axis_last(x, axis)
    points = fids.shape[-1]
    columns = hankel_columns(points, F)
    most = min(columns, points + 1 - columns)
    rank = as_rank(signals, "signals", most, points, least=-most)
    if rank == 0:
        raise ParameterError(f"signals must be from 1 to {most} to keep, or -1 to -{most} to remove; not 0.")
    iterations, average = as_integer(iterations, "iterations", 1, MAX_ITERATIONS), is_on(average, "average")
    removing = isinstance(rank, int) and rank < 0

    def filtered(lines: Array) -> Array:
        kept = _low_rank(lines, abs(rank) if isinstance(rank, int) else rank, columns, iterations, average)
        return lines - kept if removing else kept

    return in_groups(fids, 4 * points, points, filtered).swapaxes(axis, -1)
