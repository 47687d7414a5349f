"""Leading singular values and vectors of Hankel matrices, for a batch of FIDs at once.

The matrix of a FID x with `rows` rows has H[i, j] = x[i + j]. Vectors lie along the last axis. A FID's result
does not depend on the others in its batch, and is the same on every call. Nothing here checks its arguments.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import fast_length

LOOSE = 0.05  # far below what the noise itself does to a singular vector
TIGHT = 1e-9
TINY = 1e-300
_DENSE_ROWS = 16
_BATCH_POINTS = 2**14  # keeps the Lanczos vectors of a batch in the cache
_GRAM_ELEMENTS = 2**17
_EARLY_TOLERANCE = 1e-3
_ROUNDING = 1e-14
_GRAM_RANGE = 1e-5  # H H* gives singular values down to this part of the largest within 1e-6


class Operator(Protocol):
    """A batch of matrices, known by their products with one vector each."""

    @property
    def shape(self) -> tuple[int, int, int]: ...
    def times(self, vectors: Array) -> Array: ...
    def adjoint_times(self, vectors: Array) -> Array: ...
    def select(self, which: Array) -> Self: ...


@dataclass(frozen=True)
class Hankel:
    """Hankel matrices as parts of circulant ones, whose products are two FFTs (de Beer et al. 1992)."""

    eigenvalues: Array
    rows: int
    columns: int

    @classmethod
    def of(cls, fids: Array, rows: int) -> Self:
        points = fids.shape[-1]
        return cls(np.fft.fft(fids, fast_length(points), norm="forward"), rows, points + 1 - rows)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.eigenvalues), self.rows, self.columns

    def _padded(self, vectors: Array) -> Array:
        padded = np.zeros((*vectors.shape[:-1], self.eigenvalues.shape[-1]), complex)
        padded[..., : vectors.shape[-1]] = vectors
        return padded

    def times(self, vectors: Array) -> Array:
        work = self._padded(vectors)
        np.fft.ifft(work, norm="forward", out=work)
        work *= self.eigenvalues
        return np.fft.ifft(work, norm="forward", out=work)[..., : self.rows]

    def adjoint_times(self, vectors: Array) -> Array:
        work = self._padded(vectors)
        np.fft.fft(work, out=work)
        work *= self.eigenvalues.conj()
        return np.fft.fft(work, out=work)[..., : self.columns]

    def select(self, which: Array) -> Self:
        return type(self)(self.eigenvalues[which], self.rows, self.columns)


@dataclass(frozen=True)
class Dense:
    """Matrices that have no structure to use."""

    matrices: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.matrices.shape

    def times(self, vectors: Array) -> Array:
        return (self.matrices @ vectors[..., None])[..., 0]

    def adjoint_times(self, vectors: Array) -> Array:
        return (vectors.conj()[..., None, :] @ self.matrices)[..., 0, :].conj()

    def select(self, which: Array) -> Self:
        return type(self)(self.matrices[which])


def hankel_matrix(fids: Array, rows: int) -> Array:
    """The matrices as a view of the FIDs."""
    return sliding_window_view(fids, fids.shape[-1] + 1 - rows, axis=-1)


def multiplicity(points: int, rows: int) -> Array:
    """How often each point of a FID occurs in its matrix."""
    index = np.arange(points)
    return np.minimum(np.minimum(index + 1, points - index), min(rows, points + 1 - rows))


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def normalised(fids: Array) -> tuple[Array, Array]:
    """Complex doubles of at most unit size, whose squares cannot overflow, and each FID's scale."""
    values = np.ascontiguousarray(fids, complex)
    scale = np.abs(values.view(float)).max(-1, keepdims=True)
    scale[scale < TINY] = 1
    return (values.view(float) / scale).view(complex), scale


def batches(count: int, points: int) -> list[slice]:
    """Groups of FIDs that are worked on together."""
    return slices(count, _BATCH_POINTS // points)


def gram_batches(count: int, rows: int) -> list[slice]:
    """Groups of FIDs whose H H* stay in the cache, and keep LAPACK from delaying Ctrl-C."""
    return slices(count, _GRAM_ELEMENTS // rows**2)


@lru_cache(maxsize=16)
def _random_vector(size: int, seed: int) -> Array:
    return np.random.default_rng(seed).standard_normal(2 * size).view(complex) / np.sqrt(2 * size)


def _norms(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors).real)


def _project_out(vectors: Array, basis: Array) -> None:
    overlaps = basis @ vectors.conj()[..., None]
    vectors -= (adjoint(overlaps) @ basis)[:, 0]


def _extend_basis(basis: Array, count: int, vectors: Array) -> Array:
    """Store the vectors, made orthonormal to the first `count` of the basis, and return their new lengths."""
    before = _norms(vectors)
    _project_out(vectors, basis[:, :count])
    lengths = divisors = _norms(vectors)
    cancelled = lengths <= 0.1 * before + 1e-100
    if cancelled.any():
        divisors = lengths.copy()
        for index in np.flatnonzero(cancelled):
            vector, known = vectors[index : index + 1], basis[index : index + 1, :count]
            if lengths[index] <= _ROUNDING * before[index] + 1e-100:  # the range is used up: begin anew
                vector[:] = _random_vector(vector.shape[-1], count)
                _project_out(vector, known)
            _project_out(vector, known)
            divisors[index] = _norms(vector)[0]
    np.multiply(vectors, (1 / divisors)[:, None], out=basis[:, count])
    return lengths


def lanczos(matrix: Operator, k: int, tolerance: float) -> tuple[Array, Array]:
    """The k largest singular values, and their left vectors, by Golub-Kahan bidiagonalisation.

    Only the left vectors are kept and reorthogonalised, which suffices when they are the shorter ones. A
    matrix is finished when every residual is below `tolerance` times the largest value that is left out.
    A tolerance above LOOSE is for callers that ask for spare values on purpose, and holds from the start.
    """
    count, rows, columns = matrix.shape
    values, vectors = np.empty((count, k)), np.empty((count, k, rows), complex)
    active = np.arange(count)
    basis = np.empty((count, min(rows, 2 * k + 24) + 1, rows), complex)
    diagonal, below = np.zeros((2, count, rows + 1))
    right = np.broadcast_to(_random_vector(columns, 0), (count, columns))
    _extend_basis(basis, 0, matrix.times(right))
    done, goal = 0, min(rows, k + max(3, k // 5))
    while True:
        if goal >= basis.shape[1]:
            basis = np.concatenate([basis, np.empty_like(basis[:, : goal // 2 + 8])], axis=1)
        for step in range(done, goal):
            left = basis[:, step]
            right = matrix.adjoint_times(left) - below[:, step, None] * right
            diagonal[:, step] = length = _norms(right)
            right *= (1 / (length + 1e-100))[:, None]
            if step + 1 < rows:
                following = matrix.times(right) - length[:, None] * left
                below[:, step + 1] = _extend_basis(basis, step + 1, following)
        done, index = goal, np.arange(goal)
        small = np.zeros((len(active), done, done))
        small[:, index, index], small[:, index[1:], index[:-1]] = diagonal[:, :done], below[:, 1:done]
        mixing, found, right_mixing = np.linalg.svd(small)
        residual = below[:, done] * np.abs(right_mixing[:, :k, -1]).max(-1)
        # Only values within the noise converge so slowly that a loose tolerance saves much.
        allowed = tolerance if done >= 2 * k or tolerance > LOOSE else min(tolerance, _EARLY_TOLERANCE)
        finished = residual <= allowed * found[:, min(k, done - 1)] + _ROUNDING * found[:, 0]
        for at in np.flatnonzero(finished):
            values[active[at]] = found[at, :k]
            np.matmul(mixing[at, :, :k].T, basis[at, :done].view(float), out=vectors[active[at]].view(float))
        if finished.all():
            return values, vectors
        if finished.any():
            rest = ~finished
            matrix = matrix.select(rest)
            active, basis, right, diagonal, below = (a[rest] for a in (active, basis, right, diagonal, below))
        goal = min(rows, done + max(3, done // (8 if done < 1.3 * k else 3)))


def is_small(rows: int, k: int) -> bool:
    """Whether LAPACK's full decomposition is faster than Lanczos."""
    return rows <= max(_DENSE_ROWS, 3 * k)


def _dense(fids: Array, rows: int, k: int) -> tuple[Array, Array]:
    """From H H*, which takes a third of the time, unless the values span too wide a range for that."""
    powers, vectors = (part[..., ::-1][..., :k] for part in np.linalg.eigh(grams(fids, rows)))
    values = np.sqrt(np.abs(powers))
    for index in np.flatnonzero(powers[:, -1] <= _GRAM_RANGE**2 * powers[:, 0]):
        exact = np.linalg.svd(hankel_matrix(fids[index], rows), full_matrices=False)
        values[index], vectors[index] = exact.S[:k], exact.U[:, :k]
    return values, vectors.swapaxes(1, 2)


def leading(fids: Array, rows: int, k: int, tolerance: float = LOOSE) -> tuple[Array, Array]:
    """The k largest singular values (FID, k) and left vectors (FID, k, rows) of normalised FIDs."""
    if not is_small(rows, k):
        return lanczos(Hankel.of(fids, rows), k, tolerance)
    values, vectors = np.empty((len(fids), k)), np.empty((len(fids), k, rows), complex)
    for batch in gram_batches(len(fids), rows):
        values[batch], vectors[batch] = _dense(fids[batch], rows, k)
    return values, vectors


def _completed(first_row: Array, head: Array, tail: Array) -> Array:
    """H H* from its first row: each step down a diagonal drops a product of `head` and adds one of `tail`."""
    rows = first_row.shape[-1]
    ends = np.concatenate([tail, head], -2)
    gram = np.empty((*first_row.shape, rows), first_row.dtype)
    np.matmul(ends.swapaxes(-1, -2), np.concatenate([tail, -head], -2).conj(), out=gram[..., 1:, 1:])
    gram[..., 0, :], gram[..., :, 0] = first_row, first_row.conj()
    for row in range(1, rows):
        gram[..., row, 1:] += gram[..., row - 1, :-1]
    return gram


def grams(fids: Array, rows: int) -> Array:
    """H H* of each FID, for few rows."""
    matrices = hankel_matrix(fids, rows)
    first_row = np.vecdot(matrices, matrices[:, :1])
    return _completed(first_row, fids[:, None, : rows - 1], fids[:, None, matrices.shape[-1] :])


def block_gram(fids: Array, rows: int) -> Array:
    """The sum of H H* over the FIDs."""
    columns = fids.shape[-1] + 1 - rows
    first_row = np.zeros(rows, complex)
    for batch in batches(*fids.shape):
        first_row += Hankel.of(fids[batch], rows).times(fids[batch, :columns].conj()).sum(0).conj()
    return _completed(first_row, fids[:, : rows - 1], fids[:, columns:])
