"""What the writers of other programs' formats share."""

from collections.abc import Iterator

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.storage import pieces

SERIES_LABEL = "series"  # in place of a nucleus


def spectrum_of(data: DataSet) -> tuple[Array, list[Axis]]:
    """MAT, and its axes from the last array axis to the first."""
    spectrum = data.spectrum
    for dim in spectrum.order:
        data.ppm(dim)  # refuses an axis with no scale
    if data.outdated:
        warn(
            f"The recipe of {data.NAME} has changed since MAT was made, and MAT is exported as it is. Run xfb."
        )
    return spectrum.values, [spectrum.axes[dim - 1] for dim in spectrum.order]


def rows_of(values: Array) -> Iterator[Array]:
    """The lines along the last axis in C order, as matrices of a few MB."""
    if values.ndim == 1:
        yield values[None]
        return
    for piece in pieces(values.shape[:-1], values.shape[-1] * values.itemsize):
        yield values[piece].reshape(-1, values.shape[-1])


def value_range(values: Array) -> tuple[float, float]:
    """The lowest and the highest real value."""
    ends = np.array([(rows.real.min(), rows.real.max()) for rows in rows_of(values)])
    return float(ends.min()), float(ends.max())


def as_float32(values: Array, order: str) -> memoryview:
    """Real values as four-byte floats in a byte order, "<" or ">"."""
    with np.errstate(over="ignore"):
        converted = np.ascontiguousarray(values, order + "f4")
    if not np.isfinite(converted).all():
        raise NMRLabError(
            "The data have values beyond single precision, which this format uses. Scale them down."
        )
    return converted.data
