"""The baseline methods. Each is built once for a length, and then gives the baselines of any number of rows."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.baseline import automatic, fitting, flatt
from nmrlab.dsp.baseline.bins import Bins
from nmrlab.dsp.checks import Array, as_array, as_integer, as_number, as_positive, as_word
from nmrlab.errors import ParameterError

Estimator: TypeAlias = Callable[[Array], Array]

WHITTAKER = ("arpls", "airpls", "asls", "aspls", "derpsalsa", "drpls", "iarpls", "iasls", "psalsa")
METHODS = ("flatt", "offset", "polynomial", "spline", *WHITTAKER)
DEFAULT_DEGREE = 5
MAX_ORDER = 20
_POINTS_A_PERIOD = 8
_FEWEST_POINTS = 5
_STIFFEST = 1e11  # beyond it, rounding spoils Whittaker's equations


class Flatt(NamedTuple):
    n: int | str = "auto"
    tau: float = 4.0
    order: int | str = "auto"


def is_auto(value: object, name: str) -> bool:
    """Whether a setting that takes a number is left to the program."""
    return value is None or (
        isinstance(value, str) and bool(as_word(value, f"{name}, if no number,", ["auto"]))
    )


def as_flatt(n: object, tau: object, order: object) -> Flatt:
    return Flatt(
        "auto" if is_auto(n, "n") else as_integer(n, "n", 1),
        as_number(tau, "tau", 1),
        "auto" if is_auto(order, "order") else as_integer(order, "order", 0, MAX_ORDER),
    )


def half_window(size: int, n: object) -> int:
    """FLATT's n for a spectrum of this size."""
    if size < _FEWEST_POINTS:
        raise ParameterError(
            f"A baseline needs at least {_FEWEST_POINTS} points, not {size}. Use another axis."
        )
    most = (size - 1) // 2
    return (
        min(max(size // 256, 6), most)
        if is_auto(n, "n")
        else as_integer(n, f"n, for {size} points,", 1, most)
    )


def trigonometric(size: int, settings: Flatt) -> Estimator:
    """Waves through the points that FLATT finds."""
    most, n = min(size // _POINTS_A_PERIOD, MAX_ORDER), half_window(size, settings.n)
    periods = None
    if not isinstance(settings.order, str):
        periods = as_integer(settings.order, f"order, for {size} points,", 0, most)
    return lambda rows: automatic.baselines(rows, n, settings.tau, periods)


def polynomial(size: int, settings: Flatt, degree: int) -> Estimator:
    """A polynomial through the points that FLATT finds."""
    degree = as_integer(degree, f"order, for {size} points,", 0, min(size // 2, MAX_ORDER))
    n = half_window(size, settings.n)

    def through_pure_baseline(rows: Array) -> Array:
        bins = Bins.of(rows, flatt.pure_baseline(rows, n, settings.tau), degree + 1)
        return bins.curves(fitting.best_fit(bins, [fitting.polynomials(degree)], 0)[0])

    return through_pure_baseline


def through_mask(mask: Array, order: int) -> Estimator:
    """The least-squares fit of harmonics to the points that a mask marks."""
    basis = flatt.harmonics(len(mask), order)
    if mask.sum() < basis.shape[1]:
        raise ParameterError(
            f"Order {order} needs {basis.shape[1]} points, and mask marks {mask.sum()}. Mark more."
        )
    return lambda rows: (basis @ np.linalg.lstsq(basis[mask], rows[:, mask].T)[0]).T


def spline(size: int, knots: ArrayLike, average: object) -> Estimator:
    """A natural cubic spline through the means of `average` points about each knot, which counts from 0."""
    from scipy.interpolate import CubicSpline

    if np.size(knots) < 2 or len(centres := np.unique(np.rint(as_array(knots, "points").real))) < 2:
        raise ParameterError(
            "A spline needs two or more different points of pure baseline. Give them as points."
        )
    if centres[0] < 0 or centres[-1] >= size:
        raise ParameterError(f"The spline's points must lie within the {size} points that are corrected.")
    reach = size // 400 if is_auto(average, "average") else as_integer(average, "average", 1) // 2
    reaches = np.minimum(reach, np.minimum(centres, size - 1 - centres))
    spans = [slice(int(at - side), int(at + side) + 1) for at, side in zip(centres, reaches, strict=True)]
    inside = np.clip(index := np.arange(size), centres[0], centres[-1])

    def through_means(rows: Array) -> Array:
        curve = CubicSpline(centres, [rows[:, span].mean(-1) for span in spans], bc_type="natural")
        return curve(inside).T + curve(inside, 1).T * (index - inside)

    return through_means


def whittaker(size: int, method: str, lam: object) -> Estimator:
    """A reweighted Whittaker smoother of pybaselines. A very stiff one works on the means of bins."""
    from pybaselines import Baseline

    half_window(size, None)
    stiffness = (size / 30) ** 4 if is_auto(lam, "lam") else as_positive(lam, "lam")
    width = min(math.ceil((stiffness / _STIFFEST) ** 0.25), size // _FEWEST_POINTS)
    index, starts = np.arange(size), np.arange(0, size, width)
    counts = np.diff(starts, append=size)

    def smooth(rows: Array) -> Array:
        fit = getattr(Baseline(), method)
        means = np.add.reduceat(rows, starts, -1, float) / counts
        curves = (
            fit(row, lam=min(stiffness / width**4, _STIFFEST))[0] if np.ptp(row) else row for row in means
        )
        return np.array([np.interp(index, starts + (counts - 1) / 2, curve) for curve in curves])

    return smooth


def estimator(
    size: int, method: str, settings: Flatt, degree: int, knots: ArrayLike, average: object, lam: object
) -> Estimator:
    """The method of this name; it takes the settings that concern it."""
    if method == "flatt":
        return trigonometric(size, settings)
    if method in ("offset", "polynomial"):
        return polynomial(size, settings, degree if method == "polynomial" else 0)
    return spline(size, knots, average) if method == "spline" else whittaker(size, method, lam)


def check_options(method: str, **options: object) -> None:
    """Refuse an option of baseline2 that the method would ignore."""
    users = {
        "order": ("polynomial", "flatt"),
        "points": ("spline",),
        "average": ("spline",),
        "lam": WHITTAKER,
    }
    for name, value in options.items():
        if value is not None and method not in users[name]:
            raise ParameterError(f"{method} takes no {name}; that is for {', '.join(users[name])}.")


def remove(lines: Array, baseline: Estimator) -> None:
    """Subtract the baseline from real lines along the last axis, in place."""
    lines -= baseline(lines.reshape(-1, lines.shape[-1])).reshape(lines.shape)
