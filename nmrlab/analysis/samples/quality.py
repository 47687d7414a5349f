"""Figures of merit for each sample, and which samples stand out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.samples.buckets import Buckets, centred
from nmrlab.analysis.samples.standard import Standard
from nmrlab.dsp.checks import Array
from nmrlab.dsp.noise import MAD_OF_UNIT_NOISE, quiet_level
from nmrlab.dsp.parabola import vertex
from nmrlab.model.axis import Axis
from nmrlab.model.table import Table

WATER = (5.0, 4.5)  # ppm
_FOOT_HZ = 50.0  # the ground of a line is sought this far to either side
_FEWEST = 5  # samples, to tell what is usual
_DEVIATIONS = 3.5
_WIDER, _WETTER, _WEAKER, _FURTHER = 1.25, 2.0, 2.0, 3.0  # times the median, at least


class Figures(NamedTuple):
    width: float  # Hz
    water: float  # per cent
    snr: float
    profile: Array


def _width(line: Array, index: float, axis: Axis) -> float:
    """Hz at half height."""
    if np.isnan(index) or not 0 < (top := round(index)) < len(line) - 1:
        return np.nan
    hertz = axis.width / axis.size
    reach = max(4, round(_FOOT_HZ / hertz))
    sides = line[top::-1][:reach], line[top:][:reach]
    half = (vertex(*line[top - 1 : top + 2])[1] + np.mean([side.min() for side in sides])) / 2
    points = 0.0
    for side in sides:
        if not (below := int((side < half).argmax())):
            return np.nan
        points += below - (half - side[below]) / (side[below - 1] - side[below])
    return float(points * hertz)


def figures(line: Array, axis: Axis, standard: Standard, used: Array, buckets: Buckets) -> Figures:
    """Of a real spectrum. The `used` points are those of the buckets: neither water nor excluded."""
    rest, wet = line[used], axis.between(*WATER) if axis.nucleus in ("1H", "") else None
    area, noise = float(abs(rest).sum()) or np.nan, quiet_level(line) or np.nan
    return Figures(
        _width(line, standard.index_in(line, axis), axis),
        100 * float(abs(line[wet]).sum()) / area if wet else np.nan,
        float(rest.max()) / noise,
        np.nan_to_num(buckets.sums(line) / area),
    )


def _far_above(values: Array, factor: float) -> Array:
    """Which are unusually high, on a logarithmic scale, and at least `factor` times the median."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(values)
    if len(known := logs[np.isfinite(logs)]) < _FEWEST:
        return np.zeros(len(values), bool)
    middle = np.median(known)
    spread = np.median(abs(known - middle)) / MAD_OF_UNIT_NOISE
    return np.asarray(logs - middle > max(_DEVIATIONS * spread, np.log(factor)))


def _scores(profiles: Array) -> tuple[Array, Array, Array]:
    """Two principal components, their share of the variance, and how far each sample is from its second neighbour."""
    scaled = centred(profiles, 0.5)
    products = scaled @ scaled.T
    variances, vectors = (part[..., :-3:-1] for part in np.linalg.eigh(products))
    vectors = vectors * np.sign(vectors[abs(vectors).argmax(axis=0), [0, 1]])
    squares = products.diagonal()[:, None] + products.diagonal() - 2 * products
    lonely = np.sqrt(np.sort(squares.clip(0), axis=1)[:, min(2, len(squares) - 1)])
    return vectors * np.sqrt(variances.clip(0)), variances.clip(0) / (products.trace() or 1), lonely


def quality_table(names: Sequence[str], found: Sequence[Figures], standard: Standard) -> Table:
    width, water, snr, profiles = map(np.array, zip(*found, strict=True))
    scores, shares, lonely = _scores(profiles)
    faults = {
        "no line to measure": np.isnan(width) & np.isfinite(width).any(),
        "broad line": _far_above(width, _WIDER),
        "water": _far_above(water, _WETTER),
        "noisy": _far_above(1 / snr.clip(1e-9), _WEAKER),
        "unlike the others": _far_above(lonely, _FURTHER),
    }
    reasons = [", ".join(why for why, has in faults.items() if has[row]) for row in range(len(names))]
    named = "; ".join(f"{name} ({why})" for name, why in zip(names, reasons, strict=True) if why)
    calm = "No outliers." if len(names) >= _FEWEST else f"It takes {_FEWEST} samples to tell outliers."
    columns = {"width": width, "water": water, "snr": snr, "pc1": scores[:, 0], "pc2": scores[:, 1]}
    return Table(
        "Quality",
        {"name": list(names), **columns, "outlier": reasons},
        units={"width": "Hz", "water": "%", "line": "ppm", "explained": "%"},
        facts={"line": standard.ppm, "explained": 100 * shares},
        notes=[f"Outliers: {named}." if named else calm],
    )
