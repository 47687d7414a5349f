"""Linear prediction by singular value decomposition, forwards and backwards."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import MAX_POINTS, Array, as_integer, as_word, axis_last
from nmrlab.dsp.hankel.engine import adjoint, gram_batches, grams, normalised
from nmrlab.dsp.hankel.rank import GRAM_FLOOR, as_rank, rank_of
from nmrlab.dsp.hankel.roots import run_filters, stabilised

MIRRORS = ("none", "zero", "half")
MIRROR_CODES = {False: "none", True: "zero", "0": "zero", "180": "half", 180: "half"}
MAX_POLES = 512
_USUAL_POLES = 32
_REPAIR_POINTS = 1024  # later ones know nothing of the broad lines that shape the first
_GROUP_ELEMENTS = 2**20


def as_order(value: int | None, name: str, points: int) -> int:
    """A number of poles that this many points determine; by default 30 % of them, up to 32."""
    most = min(points // 2, MAX_POLES)
    if value is None and most:
        return int(np.clip(3 * points // 10, 1, _USUAL_POLES))
    return int(as_rank(None if value is None else as_integer(value, name), name, most, points))


def as_size(size: int | None, points: int) -> int:
    return 2 * points if size is None else as_integer(size, "size", points, MAX_POINTS)


def in_groups(fids: Array, elements: int, size: int, work: Callable[[Array], Array]) -> Array:
    """Lines of `size` points that `work` makes of normalised FIDs, in the type of the FIDs.

    `elements` is the room that the work on one FID takes.
    """
    lines = fids.reshape(-1, fids.shape[-1])
    result = np.empty((len(lines), size), fids.dtype)
    for group in slices(len(lines), _GROUP_ELEMENTS // (size + elements)):
        scaled, scale = normalised(lines[group])
        made = work(scaled) * scale
        result[group] = made if np.iscomplexobj(fids) else made.real
    return result.reshape(*fids.shape[:-1], size)


def svd_filters(fids: Array, poles: int, signals: int | str) -> tuple[Array, Array]:
    """The forward and the backward prediction filter of each FID, from one decomposition.

    The least-squares filters are the last and first column of the inverse of H H*. Beyond `signals`, the
    singular values give way to their root mean square, which leaves the filters no noise to follow.
    """
    gram, rows = grams(fids, poles + 1), poles + 1
    if signals == poles:
        ridge = np.trace(gram, 0, 1, 2).real * GRAM_FLOOR**2 + 1e-100
        np.einsum("fii->fi", gram)[...] += ridge[:, None]
        ends = np.linalg.solve(gram, np.eye(rows)[:, [0, -1]])
    else:
        powers, vectors = np.linalg.eigh(gram)
        powers = np.maximum(powers, powers[:, -1:] * GRAM_FLOOR**2 + 1e-100)
        ranks = np.full(len(fids), signals)
        if isinstance(signals, str):
            ranks = rank_of(np.sqrt(powers[:, ::-1]), fids.shape[-1] - poles, signals, GRAM_FLOOR)
        noise = np.arange(rows) < rows - np.minimum(ranks, poles)[:, None]
        powers = np.where(noise, powers.mean(-1, keepdims=True, where=noise), powers)
        ends = vectors @ (adjoint(vectors[:, [0, -1]]) / powers[..., None])
    backward, forward = ends[..., 0].conj(), ends[:, ::-1, 1].conj()
    return forward / forward[:, :1], backward / backward[:, :1]


def continued(fids: Array, filters: Array, size: int) -> Array:
    """The FIDs, with points up to `size` predicted from their last ones."""
    series = np.zeros((len(fids), size), np.result_type(fids, filters))
    series[:, : fids.shape[-1]] = fids
    run_filters(filters, series, fids.shape[-1])
    return series


def with_measured(fids: Array, result: Array, axis: int) -> Array:
    """The result with the measured points put back exactly, and its axis in place."""
    result[..., : fids.shape[-1]] = fids
    return result.swapaxes(axis, -1)


def lpsvd2(
    x: ArrayLike,
    start: int | None = None,
    stop: int | None = None,
    poles: int | None = None,
    signals: int | str | None = None,
    *,
    size: int | None = None,
    mirror: str | bool = "none",
    axis: int = -1,
) -> Array:
    """Extend FIDs to `size` points (default: double), fitted on points start..stop, counted from 1.

    Measured points are kept. A mirror image needs lines of phase 0 or 180 degrees at time zero.

    Example: longer = lpsvd2(fid, poles=8, size=1024)
    """
    fids = axis_last(x, axis)
    points = fids.shape[-1]
    size = as_size(size, points)
    word = MIRROR_CODES.get(mirror, mirror) if np.isscalar(mirror) else "none" if mirror is None else mirror
    mirror = as_word(word, "mirror", MIRRORS)
    first = 0 if start is None else as_integer(start, "start", 1, points if mirror == "none" else 1) - 1
    last = points if stop is None else as_integer(stop, "stop", first + 1, points)
    reflected = {"none": 0, "zero": last - 1, "half": last}[mirror]
    fitted = reflected + last - first
    order = as_order(poles, "poles", fitted)
    rank = as_rank(signals, f"signals (for {order} poles)", order, fitted)

    def predict(lines: Array) -> Array:
        lines = lines if np.iscomplexobj(fids) else lines.real
        lines = np.hstack([lines[:, last - reflected : last][:, ::-1].conj(), lines])
        groups = gram_batches(len(lines), order)
        forward, backward = np.hstack(
            [svd_filters(lines[group, first : reflected + last], order, rank) for group in groups]
        )
        # Reflection turns the backward filter's signal roots into the forward ones (Zhu and Bax 1992).
        both = stabilised(np.vstack([forward, backward.conj()]))
        filters = stabilised((both[: len(lines)] + both[len(lines) :]) / 2)
        return continued(lines, filters, reflected + size)[:, reflected:]

    return with_measured(fids, in_groups(fids, 32 * order, size, predict), axis)


def lpb(x: ArrayLike, points: int = 1, poles: int | None = None, *, axis: int = -1) -> Array:
    """Replace the first `points` of FIDs by backward prediction from the points that follow.

    Example: repaired = lpb(fid, 3)
    """
    fids = axis_last(x, axis)
    count = as_integer(points, "points", 0, fids.shape[-1] // 2)
    fitted = min(fids.shape[-1] - count, _REPAIR_POINTS)
    order = as_order(poles, "poles", fitted)

    def predict(lines: Array) -> Array:
        backward = svd_filters(lines, order, order)[1]
        return continued(lines[:, order - 1 :: -1], backward, order + count)[:, ::-1]

    result = fids.copy()
    result[..., :count] = in_groups(
        fids[..., count : count + fitted], fitted + order**2, order + count, predict
    )[..., :count]
    return result.swapaxes(axis, -1)
