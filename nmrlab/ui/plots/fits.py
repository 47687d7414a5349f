"""Hankel fits as the user meets them: with shifts in ppm, a table and plots."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nmrlab.dsp.checks import Array, as_number
from nmrlab.dsp.hankel.dampings import refined_dampings
from nmrlab.dsp.hankel.fit import Fit
from nmrlab.dsp.hankel.fit2 import Fit2
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError
from nmrlab.model.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = {"frequency": "Hz", "damping": "1/s", "width": "Hz", "phase": "deg"}
_GROWING = "Lines marked as growing describe noise or an artefact. Fit fewer lines."
_MOST_REFINED_PEAKS = 200


def _units(columns: dict[str, Any]) -> dict[str, str]:
    return {name: unit for name in columns for word, unit in _UNITS.items() if name.rstrip("12") == word}


def _rounded(errors: Array) -> Array:
    return np.array([float(f"{error:.2g}") for error in errors])


def _ppm(frequency: Array, scale: Scale | None) -> Array:
    if scale is None:
        raise ParameterError("A fit of an array has no ppm scale. Use frequencies in Hz, or fit a data set.")
    return scale.ppm(frequency)


class _Shown:
    """Prints as its table."""

    table: Any

    @classmethod
    def of(cls, fit: Any, **more: Any) -> Self:
        return cls(**{field.name: getattr(fit, field.name) for field in fields(fit)}, **more)

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str | None:
        return self.table._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class LineFit(_Shown, Fit):
    """The result of hsvd: arrays with a value for each line, from the highest frequency to the lowest."""

    scale: Scale | None = None
    name: str = "FID"

    @property
    def ppm(self) -> Array:
        return _ppm(self.frequency, self.scale)

    def band(self, low: float, high: float, *, ppm: bool = False) -> Self:
        """The lines between two frequencies in Hz, or with ppm=True two shifts."""
        return self.between(self.ppm if ppm else self.frequency, low, high)

    def subtract(self, low: float, high: float, *, ppm: bool = False) -> Array:
        """The FID less the lines of a band."""
        return self.band(low, high, ppm=ppm).residual

    @property
    def table(self) -> Table:
        columns: dict[str, Any] = {} if self.scale is None else {"ppm": self.ppm}
        for name, errors in self.errors._asdict().items():
            columns |= {name: getattr(self, name), f"{name[0]}_error": _rounded(errors)}
            if name == "damping":
                columns["width"] = self.width
        growing = self.growing.any()
        return Table(
            f"{len(self)} lines of {self.name} ({self.method})",
            columns | ({"note": np.where(self.growing, "growing", "")} if growing else {}),
            units=_units(columns),
            facts={"noise": self.noise},
            notes=[_GROWING] if growing else [],
        )

    def plot(self) -> "Figure":
        """Show the spectra of the data, the fit, its components and the residual."""
        from nmrlab.ui.plots.hankel import fit_figure
        from nmrlab.ui.toolkit.display import show

        return show(fit_figure(self, self.scale, self.name))


@dataclass(frozen=True, eq=False, repr=False)
class PlaneFit(_Shown, Fit2):
    """The result of hsvd2. Pairs are in array-axis order: dimension 2, then dimension 1."""

    scales: tuple[Scale | None, ...] = (None, None)
    name: str = "FID"
    backwards: bool = False  # QF data turn the other way in t1

    @property
    def frequency(self) -> tuple[Array, ...]:
        """Hz from the carrier."""
        first, second = super().frequency
        return -first if self.backwards else first, second

    @property
    def ppm(self) -> tuple[Array, ...]:
        return tuple(map(_ppm, self.frequency, self.scales))

    def peaks(self, threshold: float = 5.0, *, own_dampings: bool = False) -> Table:
        """The amplitudes above `threshold` times their error, largest first. Column names end in the dimension.

        With `own_dampings`, the widths of the 200 largest are refined peak by peak, with the frequencies held.
        """
        amplitude, errors = self.amplitude, self.errors
        chosen = amplitude > as_number(threshold, "threshold", 0) * errors.amplitude
        if own_dampings and chosen.sum() > _MOST_REFINED_PEAKS:
            chosen &= amplitude >= np.sort(amplitude[chosen])[-_MOST_REFINED_PEAKS]
        index, amplitude = chosen.nonzero(), amplitude[chosen]
        dampings = np.array([values[at] for values, at in zip(self.damping, index, strict=True)])
        deviations = np.array([values[at] for values, at in zip(errors.damping, index, strict=True)])
        if own_dampings and chosen.any():
            dampings, deviations, amplitude = refined_dampings(self, chosen)
        columns: dict[str, Any] = {}
        for dim, axis in ((1, 1), (2, 0)):
            if self.scales[axis]:
                columns[f"ppm{dim}"] = self.ppm[axis][index[axis]]
            columns |= {
                f"frequency{dim}": self.frequency[axis][index[axis]],
                f"f{dim}_error": _rounded(errors.frequency[axis][index[axis]]),
                f"width{dim}": dampings[axis] / np.pi,
                f"w{dim}_error": _rounded(deviations[axis] / np.pi),
            }
        columns |= {"amplitude": amplitude, "a_error": _rounded(errors.amplitude[chosen])}
        columns["phase"] = self.phase[chosen]
        growing = sum(int(flags.sum()) for flags in self.growing)
        return Table(
            f"{len(amplitude)} peaks of {self.name}, from {self.k[0]} x {self.k[1]} lines",
            columns,
            units=_units(columns),
            facts={"noise": self.noise},
            notes=[f"{growing} lines grow (negative width): they describe noise or an artefact."]
            * bool(growing),
        )[np.argsort(-amplitude)]

    @property
    def table(self) -> Table:
        return self.peaks()

    def svplot(self) -> "Figure":
        """Show the singular values of both dimensions, and where they were cut."""
        from nmrlab.ui.plots.hankel import Panel, singular_figure
        from nmrlab.ui.toolkit.display import show

        panels = [
            Panel(f"{self.name}, dimension {2 - axis}", self.singular_values[axis], {"fitted": self.k[axis]})
            for axis in (1, 0)
        ]
        return show(singular_figure(panels))
