"""Time-domain filters for what lies on the carrier: solvent and receiver offset.

A filter is built once for a FID length and then called on any number of rows. It returns the slow
component, which the caller subtracts.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_integer, as_word, axis_last
from nmrlab.dsp.transform.fourier import fast_length, weighted_transform
from nmrlab.errors import ParameterError

SlowComponent: TypeAlias = Callable[[Array], Array]

KERNEL_SHAPES = ("gauss", "sine")
MAX_POLYNOMIAL_ORDER = 50
WATER_RANGE = (4.4, 5.1)  # ppm, from 50 to 0 degrees Celsius, with room for referencing


def tail_mean(points: int, tail: int) -> SlowComponent:
    """The mean of the last `tail` of `points` points."""
    as_integer(tail, f"BC, for a FID of {points} points,", 1, points)
    return lambda x: x[..., -tail:].mean(axis=-1, keepdims=True)


def polynomial_fit(points: int, order: int) -> SlowComponent:
    """The least-squares polynomial of this degree (Callaghan et al. 1984)."""
    highest = min(MAX_POLYNOMIAL_ORDER, points - 2)
    order = as_integer(order, f"The order of smo, for a FID of {points} points,", 0, highest)
    basis = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, points), order))[0]

    def fit(x: Array) -> Array:
        columns = basis.astype(x.dtype)
        return (x @ columns) @ columns.T

    return fit


def moving_average(points: int, half_width: int, span: int, shape: str) -> SlowComponent:
    """The FID smoothed over 2 half_width + 1 points (Marion, Ikura and Bax 1989).

    The ends, which the kernel cannot reach, continue the slope over the nearest `span` smoothed points.
    """
    if 2 * half_width + span >= points:
        raise ParameterError(
            f"sol with half-width {half_width} and span {span} needs more than {2 * half_width + span} "
            f"points, and the FID has {points}. Make both smaller (SOL)."
        )
    offsets = np.arange(-half_width, half_width + 1)
    if shape == "gauss":
        kernel = np.exp(-4 * (offsets / half_width) ** 2)
    else:
        kernel = np.cos(np.pi * offsets / (2 * half_width + 2))
    size = fast_length(points)  # wrapping round spoils only the ends, which are replaced
    centred = np.zeros(size)
    centred[offsets] = kernel / kernel.sum()
    response = np.fft.fft(centred).real
    first, last = half_width, points - 1 - half_width
    reach = np.arange(1, half_width + 1) / span

    def smooth(x: Array) -> Array:
        spectrum = weighted_transform(x, np.ones(1), size)
        spectrum *= response.astype(spectrum.dtype)
        slow = np.fft.fft(spectrum, norm="forward", out=spectrum)[..., :points]
        head, tail = slow[..., first, None], slow[..., last, None]
        slow[..., :first] = head + reach[::-1] * (head - slow[..., first + span, None])
        slow[..., last + 1 :] = tail + reach * (tail - slow[..., last - span, None])
        return slow if np.iscomplexobj(x) else slow.real

    return smooth


def subtract(x: Array, slow: SlowComponent, start: int) -> Array:
    """A copy of x without its slow component; the first `start` points, a digital filter's, stay."""
    filtered = x.copy(order="K")
    filtered[..., start:] -= slow(x[..., start:])
    return filtered


def smo(x: ArrayLike, order: int = 7, *, nndp: int = 0, axis: int = -1) -> Array:
    """Subtract from a FID the best polynomial of degree `order`, leaving the first `nndp` points alone.

    Example: dry = smo(fid, 5)
    """
    fid = axis_last(x, axis)
    start = as_integer(nndp, "nndp", 0, fid.shape[-1] - 1)
    return subtract(fid, polynomial_fit(fid.shape[-1] - start, order), start).swapaxes(axis, -1)


def sol(
    x: ArrayLike,
    half_width: int = 32,
    span: int | None = None,
    shape: str = "gauss",
    *,
    nndp: int = 0,
    axis: int = -1,
) -> Array:
    """Subtract from a FID its moving average, leaving the first `nndp` points alone.

    The kernel ("gauss" or "sine") covers 2 half_width + 1 points; a wider one makes a narrower notch.
    The ends are extrapolated with the slope over `span` points (default: half_width).

    Example: dry = sol(fid, 16)
    """
    fid = axis_last(x, axis)
    start = as_integer(nndp, "nndp", 0, fid.shape[-1] - 1)
    half_width = as_integer(half_width, "half_width", 1)
    span = half_width if span is None else as_integer(span, "span", 1)
    slow = moving_average(fid.shape[-1] - start, half_width, span, as_word(shape, "shape", KERNEL_SHAPES))
    return subtract(fid, slow, start).swapaxes(axis, -1)
