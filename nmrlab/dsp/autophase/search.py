"""Finding the phases of a spectrum."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.autophase.fit import Phases, fit_phases, orientation
from nmrlab.dsp.autophase.spectrum import fit_spectrum
from nmrlab.dsp.autophase.traces import Peaks
from nmrlab.dsp.autophase.votes import line_votes, peak_votes
from nmrlab.dsp.checks import Array, axis_last, complex_type
from nmrlab.dsp.transform.fourier import as_analytic
from nmrlab.dsp.transform.hilbert import warn_if_approximate
from nmrlab.dsp.transform.phasing import phase_factors, wrapped
from nmrlab.errors import warn

_MOST_ROUNDS = 8
_NEGLIGIBLE = 0.25  # degrees
_IN_ABSORPTION = 10  # degrees
_PIECE = 2**18  # values


def find_phases(
    spectrum: Array,
    regions: Sequence[slice] | None = None,
    known: Mapping[int, tuple[float, float]] | None = None,
    direct: bool = True,
    diagonals: Mapping[int, Array] | None = None,
    nucleus: str = "",
) -> dict[int, Phases]:
    """The phases to add along each axis of a 1D spectrum, or of a real 2D or 3D one.

    Only peaks in `regions`, one an axis, count. Axes with `known` (PH0, PH1) are left out. The last axis is
    the direct dimension, unless `direct` is false. An axis of the same nucleus as the last has in `diagonals`
    the fractional point that has the shift of each point of the last axis. The `nucleus` of a 1D spectrum
    tells whether a line near the carrier may be a suppressed solvent.
    """
    regions, known = regions or [slice(None)] * spectrum.ndim, known or {}
    last = spectrum.ndim - 1
    if not last and direct:
        return {0: fit_spectrum(spectrum, regions[0], nucleus in ("1H", ""))}
    if not last:
        return {0: fit_phases(line_votes(spectrum, regions[0]), signed=True, tails=None)}
    peaks, found = Peaks(spectrum, regions), {}
    for axis, size in enumerate(spectrum.shape):
        if axis not in known:
            votes = peak_votes(peaks.traces(axis), peaks.points[axis] / size, (1.5 + peaks.blur[axis]) / size)
            tails = (peaks.bands(regions[axis]), regions[axis]) if direct and axis == last else None
            found[axis] = fit_phases(votes, signed=False, tails=tails)
    phases = [known[axis] if axis in known else found[axis][:2] for axis in range(last + 1)]
    heights = peaks.heights(phases, diagonals or {})
    (upright, tie), (ph0, ph1, doubt, _) = orientation(heights, np.abs(heights) ** 0.25), found[max(found)]
    return found | {max(found): Phases(ph0 if upright else ph0 % 360 - 180, ph1, doubt or tie)}


def _variance(array: Array) -> float:
    """A few rows at a time, since a copy of a 3D spectrum may not fit in memory."""
    if array.ndim < 2 or array.size <= _PIECE:
        return float(np.var(array, dtype=np.complex128).real)
    pieces = array if array[0].size > _PIECE / 2 else np.array_split(array, -(-array.size // _PIECE))
    return float(np.mean([_variance(piece) for piece in pieces]))


def strongest(array: Array, axes: Sequence[int]) -> tuple[int, ...]:
    """The index, along each of these axes, of the part of an array that has the most power."""
    parts = np.moveaxis(array, axes, range(len(axes)))
    shape = parts.shape[: len(axes)]
    indices = list(np.ndindex(shape))
    return indices[0] if len(indices) == 1 else max(indices, key=lambda index: _variance(parts[index]))


def is_negligible(phases: Phases) -> bool:
    """Whether adding these phases would turn no point visibly."""
    return max(abs(phases.ph0), abs(phases.ph0 + phases.ph1)) < _NEGLIGIBLE


def warn_if_unsure(found: Phases, dim: int | None = None) -> None:
    if not found.doubt:
        return
    subject = "the phases" if dim is None else f"dimension {dim}"
    remedy = "Check the spectrum, and correct it with uiphase or phasend."
    if found.rival:
        arguments = ("x, " if dim is None else "") + "{:.0f}, {:.0f}".format(*found.rival)
        remedy = f"It took the most probable; phasend({arguments}) gives the next."
    warn(f"Automatic phasing is unsure of {subject}: {found.doubt}. {remedy}")


def warn_if_turned_over(changes: Sequence[tuple[float, float]]) -> None:
    """Say so if these additions to (PH0, PH1), one a dimension, do little but change the sign."""
    ends = np.array([(ph0, ph0 + ph1) for ph0, ph1 in changes])
    if (np.abs(wrapped(ends, 180)) < _IN_ABSORPTION).all() and (
        np.cos(np.deg2rad(ends)).prod(axis=0) < 0
    ).all():
        warn(
            "The spectrum was in absorption with its lines down, and apk has turned it over. If they are truly "
            "negative, as early in an inversion recovery, add 180 degrees with phasend."
        )


def apk(x: ArrayLike, *, axis: int = -1) -> Array:
    """Phase a spectrum automatically. A real one comes back real, as from phasend.

    All lines along the axis get the same phases, those of the strongest.

    Example: phased = apk(spectrum)
    """
    lines = axis_last(x, axis)
    whole = as_analytic(lines)
    trace = whole[strongest(whole, range(whole.ndim - 1))]
    size, added, told = len(trace), np.zeros(2), Phases(0, 0)
    for _ in range(_MOST_ROUNDS):  # the filters depend a little on PH1, so go on until nothing is left
        found = find_phases(trace * phase_factors(size, *added))[0]
        # Once a reading is applied, it is the usual one, and its rival no longer shows.
        told = told if told.rival else found
        if is_negligible(found):
            break
        added += found[:2]
    factors = phase_factors(size, *added)
    warn_if_unsure(told)
    warn_if_turned_over([(added[0], added[1])])
    if not np.iscomplexobj(lines):
        warn_if_approximate(lines, factors)
    phased = whole * factors.astype(complex_type(whole))
    return (phased if np.iscomplexobj(lines) else phased.real.copy()).swapaxes(axis, -1)
