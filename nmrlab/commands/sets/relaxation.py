"""Fitting and plotting relaxation and diffusion series."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis import peaklist, relaxation
from nmrlab.analysis.integrals import as_regions, integrals
from nmrlab.analysis.picking import pick
from nmrlab.analysis.series import intensity_factors, warn_if_unlike
from nmrlab.analysis.surface import Surface, planes, strongest
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets, target
from nmrlab.commands.results.peaklists import current_planes
from nmrlab.commands.sets.members import amounts, members_of, peaks_of, surfaces_of
from nmrlab.dsp.checks import Array, as_flag, as_positive, as_word
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table
from nmrlab.pipeline.declaration import window_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["fitseries", "plotseries"]


class _Series(NamedTuple):
    """Who keeps the result; the spectra; and their experiments if they are separate, or else their dimension."""

    owner: DataSet
    surfaces: dict[int, Surface]
    members: Sequence[DataSet] = ()
    dim: int = 1

    @property
    def unit(self) -> str:
        return "row" if self.members else self.owner.axis(self.dim).unit

    def varied(self, given: ArrayLike | None, name: str, units: tuple[str, ...], remedy: str) -> Array:
        """A value for each spectrum: as given, or else from the series' own list if it has one of these units."""
        if given is not None:
            count, what = (len(self.members), "experiments") if self.members else (len(self.surfaces), "rows")
            return amounts(given, f"{name}s", count, what)[list(self.surfaces)]
        if self.members:
            raise ParameterError(
                f"Separate experiments have no {name} list. Give {name}s=[...], in {remedy}."
            )
        if self.unit not in units:
            runs = f": its rows run over {self.unit}" * (self.unit != "row")
            raise NMRLabError(f"{self.owner.NAME} has no {name} list{runs}. Give {name}s=[...], in {remedy}.")
        return self.owner.axis(self.dim).values


def _series(data: DataSets) -> _Series:
    one = target(data) if isinstance(data, DataSet | None) else None
    if one is None or (data is None and not one.kind.startswith("pseudo")):
        members = members_of(data)
        found = surfaces_of(members, "fitseries")
        return _Series(members[min(found)], found, members)
    surfaces = current_planes(one)
    dims = [dim for dim, axis in enumerate(one.spectrum.axes, 1) if axis.unit != "ppm" and axis.size > 1]
    if len(dims) != 1:
        raise NMRLabError(
            f"{one.NAME} is no series along one dimension. For separate experiments, omit data=."
        )
    return _Series(one, dict(enumerate(surfaces)), (), dims[0])


def _intensities(series: _Series, regions: ArrayLike | None) -> tuple[Table, Array, Array]:
    """The peaks or regions, their intensity in each spectrum, and the noise of each spectrum's intensities."""
    surfaces = list(series.surfaces.values())
    best, noise = strongest(surfaces), np.array([surface.noise for surface in surfaces])
    # Rows of one experiment have the same noise; the tails of strong lines only add to an estimate of it.
    noise = noise if series.members else np.full(len(noise), np.median(noise))
    if regions is None:
        listed = peaks_of(series.owner, best, pick(best, limit=None if series.owner.PEAK is None else 0))
        values = np.column_stack([surface.at(listed.ppm) for surface in surfaces])
        is_absolute = any(proc.is_absolute for proc in series.owner.PROC)
        relaxation.warn_if_heights_mislead(surfaces, listed.ppm, values, is_absolute)
        return listed, values, noise
    limits = as_regions(regions, best)
    sums = [integrals([surface], limits) for surface in surfaces]
    places = {"number": 1 + np.arange(len(limits)), "label": [""] * len(limits), "ppm": limits.mean(-1)}
    # Means over each region, on a scale at which they have the noise of one point.
    values = (
        np.column_stack([each.integral / each.points for each in sums]) * np.sqrt(sums[0].points)[:, None]
    )
    return Table("Regions", places), values, noise * np.sqrt(_points_alike(series.owner))


def _line_areas(series: _Series) -> tuple[Table, Array, Array]:
    """Like _intensities, of the lines that fitlines fitted to the whole series. Each area has its own noise."""
    lines = series.owner.tables.get("LINES")
    if lines is None or lines.area.shape[1:] != (len(series.surfaces),):
        call = "fitlines(series=True)" if series.members else "fitlines"
        raise NMRLabError(
            f"{series.owner.NAME} has no lines that were fitted to this series. Run {call} first."
        )
    if lines.stale:
        raise NMRLabError(
            f"The lines of {series.owner.NAME} are stale: a spectrum has changed. Run fitlines again."
        )
    return lines, lines.area, np.nan_to_num(lines.area_error)


def _points_alike(data: DataSet) -> float:
    """By how much windows and zero filling raise the variance of a sum of points, over that of independent ones."""
    factor = 1.0
    for proc in data.PROC:
        if proc.is_fid:
            weights = window_of(proc)
            factor *= proc.full_size() * proc.samples_per_dwell / 2 * weights.max() ** 2 / (weights**2).sum()
    return factor


def _b_values(
    series: _Series, gradients: ArrayLike | None, big: float | None, little: float | None
) -> tuple[Array, str]:
    acqus = series.owner.ACQUS(series.dim).copy()
    for name, label, value in (("DIFF_time", "big_delta", big), ("DIFF_length", "little_delta", little)):
        if value is not None:
            setattr(acqus, name, as_positive(value, label))
    strengths = series.varied(gradients, "gradient", ("T/m",), "T/m")
    b = relaxation.b_values(strengths, acqus, nucleus := series.owner.ACQUS(1).NUC1)
    return b, (
        f"{nucleus}, {acqus.DIFF_shape} {'bipolar ' * bool(acqus.DIFF_gap)}gradients of {1e3 * acqus.DIFF_length:g} ms "
        f"up to {strengths.max():.3g} T/m, diffusion time {1e3 * acqus.DIFF_time:g} ms. D is as good as the "
        "calibration of the gradients."
    )


@recorded
def fitseries(
    model: str = "auto",
    *,
    delays: ArrayLike | None = None,
    gradients: ArrayLike | None = None,
    big_delta: float | None = None,
    little_delta: float | None = None,
    regions: ArrayLike | None = None,
    lines: bool = False,
    scale: bool = True,
    data: DataSets = None,
) -> Table:
    """Fit intensities against delays or gradients: of a pseudo-2D or -3D data set, or else of the current set.

    A "decay" is amplitude * exp(-delay / time). A "recovery", from inversion or saturation, adds an offset.
    "diffusion" is Stejskal and Tanner's decay. "auto" takes diffusion for a series of gradients, and a recovery if
    the signal changes sign or grows. `delays` (s), `gradients` (T/m), the diffusion time `big_delta` and the
    gradient's length `little_delta` (s) default to those of the data set. Separate experiments are corrected for
    their scans and receiver gain, unless scale=False.

    The intensities are the heights at PEAK, or at the peaks of the strongest spectrum, or the sums over `regions`,
    or with lines=True the areas that fitlines found, which separates overlapped lines.
    `time` is T1 or T2 and `D` is in m2/s, each with a standard `_error`. `residual` is the rms misfit over the
    noise, and `failed` marks numbers that mean nothing. The table is kept as tables["SERIES"].

    Example: relist(["data/1"] * 2); xfall(); NMRDAT().MAT = 2 * NMRDAT().MAT; fits = fitseries(delays=[0, 1])
    """
    chosen, series, notes = as_word(model, "model", relaxation.MODELS), _series(data), list[str]()
    pulses = {"gradients": gradients, "big_delta": big_delta, "little_delta": little_delta}
    given = [name for name, value in pulses.items() if value is not None]
    if chosen == "auto" and delays is None and (given or series.unit == "T/m"):
        chosen = "diffusion"
    if idle := ["delays"] * (delays is not None) if chosen == "diffusion" else given:
        raise ParameterError(
            f"{idle[0]} has no part in the model {chosen}. Leave it out, or choose another model."
        )
    if chosen == "diffusion":
        (steps, note), unit = _b_values(series, gradients, big_delta, little_delta), "s/m2"
        notes.append(note)
    else:
        steps = series.varied(delays, "delay", ("s", "count"), "seconds")
        unit = series.unit if delays is None else "s"
    if (by_lines := as_flag(lines, "lines")) and regions is not None:
        raise ParameterError("lines=True takes all fitted lines. Give the regions to fitlines instead.")
    listed, values, noise = _line_areas(series) if by_lines else _intensities(series, regions)
    if used := [series.members[index] for index in series.surfaces if series.members]:
        if not by_lines:  # areas do not depend on the window
            warn_if_unlike(used)
        factors, remarks = intensity_factors(used) if as_flag(scale, "scale") else (np.ones(1), [])
        values, noise, notes = values * factors, noise * factors, notes + remarks
    noise = noise.clip(1e-9 * abs(values).max())
    chosen = relaxation.choose_model(steps, values, noise) if chosen == "auto" else chosen
    table = relaxation.fit_series(listed, values, noise, steps, chosen, unit)
    table.notes += tuple(notes)
    heights = Table("Heights", {"number": table.number, "label": table.label, "height": values})
    options = {"delays": delays, **pulses, "regions": regions, "scale": None if scale is True else scale}
    options["lines"] = by_lines or None
    with series.owner.step(
        "fitseries", series.members, model=model, **options, series=len(series.members) or None
    ):
        series.owner.set_table("SERIES", table, series.members)
        series.owner.set_table("HEIGHTS", heights, series.members)
    return table


def plotseries(which: peaklist.Which | None = None, *, data: DataSets = None) -> "Figure":
    """Plot the result of fitseries: curves, residuals, and the time constant of each peak, or a DOSY plot.

    `which` names the peaks whose curves are drawn; the default is the strongest.

    Example: relist(["data/1"] * 2); xfall(); NMRDAT().MAT = 2 * NMRDAT().MAT; fitseries(delays=[0, 1]); plotseries()
    """
    from nmrlab.ui.plots.relaxation import relaxation_figure
    from nmrlab.ui.toolkit.display import show

    holders = [*([target(None)] if data is None else []), *members_of(data)]
    holder = next((holder for holder in holders if "SERIES" in holder.tables), None)
    if holder is None:
        raise NMRLabError("There is no result of fitseries yet. Run fitseries first.")
    fits = holder.tables["SERIES"]
    fits.warn_if_stale()
    rows = None if which is None else peaklist.rows_of(fits, which)
    with_spectrum = fits.model == "diffusion" or (holder.MAT is not None and not fits.stale)
    spectrum = strongest(planes(holder.spectrum)) if with_spectrum else None
    return show(relaxation_figure(fits, holder.tables["HEIGHTS"].height, rows, spectrum))
