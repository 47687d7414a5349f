"""The table of samples by buckets."""

from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError
from nmrlab.model.table import Table

_SHOWN_BUCKETS, _SHOWN_SAMPLES = 5, 30


class SampleTable(Table):
    """A row a sample: its `name`, its `group` and its `values`, of which there is one for each bucket.

    `ppm` is the centre of each bucket, and `high` and `low` are its edges. np.asarray gives `values`.
    """

    @property
    def high(self) -> Array:
        return np.array(self.facts["high"])

    @property
    def low(self) -> Array:
        return np.array(self.facts["low"])

    @property
    def ppm(self) -> Array:
        return (self.high + self.low) / 2

    @property
    def shape(self) -> tuple[int, ...]:
        """Samples and buckets."""
        return self.columns["values"].shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.columns["values"], dtype, copy=copy)

    def to_pandas(self) -> Any:
        """A DataFrame with the names as its index and the ppm as its columns."""
        try:
            import pandas
        except ImportError:
            raise NMRLabError("to_pandas needs pandas. Install it with: pip install pandas") from None
        self.warn_if_stale()
        names, shifts = pandas.Index(self.name, name="sample"), pandas.Index(self.ppm, name="ppm")
        return pandas.DataFrame(np.array(self.values), names, shifts)

    def headings(self) -> list[str]:
        """The ppm of each bucket as text, with enough decimals to tell them apart."""
        decimals = max(4, 2 - int(np.log10((self.high - self.low).min())))
        return [f"{ppm:.{decimals}f}" for ppm in self.ppm]

    def cells(self) -> list[tuple[str, ...]]:
        shown = np.unique(np.linspace(0, self.shape[1] - 1, _SHOWN_BUCKETS).astype(int))
        rows = [
            (
                str(self.name[row]),
                str(self.group[row]),
                *(f"{value:.4g}" for value in self.values[row, shown]),
            )
            for row in range(min(len(self), _SHOWN_SAMPLES))
        ]
        return [("name", "group", *(f"{ppm:.4f} ppm" for ppm in self.ppm[shown])), *rows]

    def remarks(self) -> list[str]:
        size = f"{len(self)} samples by {self.shape[1]} buckets; all are in values, and their shifts in ppm."
        return [size, *self.notes, *self.staleness()]
