"""Fitting and plotting relaxation series."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis import peaklist, relaxation
from nmrlab.analysis.picking import pick
from nmrlab.analysis.surface import Surface, strongest
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets, target
from nmrlab.commands.results.peaklists import current_planes
from nmrlab.commands.sets.members import amounts, members_of, peaks_of, surfaces_of
from nmrlab.dsp.checks import Array, as_word
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["fitseries", "plotseries"]


def _steps(data: DataSets, delays: ArrayLike | None) -> tuple[DataSet, list[Surface], Array, str, int | None]:
    """Who keeps the result, the spectra, their delays and unit, and the number of members if there are several."""
    one = target(data) if isinstance(data, DataSet | None) else None
    if one is not None and (data is not None or one.kind.startswith("pseudo")):
        surfaces = current_planes(one)
        listed = [axis for axis in one.spectrum.axes if axis.unit != "ppm" and axis.size > 1]
        if len(listed) != 1:
            raise NMRLabError(
                f"{one.NAME} is no series along one dimension. For separate experiments, omit data=."
            )
        if delays is not None:
            return one, surfaces, amounts(delays, "delays", len(surfaces), "rows"), "s", None
        if listed[0].unit == "row":
            raise NMRLabError(f"{one.NAME} has no delay list. Give delays=[...], in seconds.")
        return one, surfaces, listed[0].values, listed[0].unit, None
    members = members_of(data)
    found = surfaces_of(members, "fitseries")
    if delays is None:
        raise ParameterError("Separate experiments have no delay list. Give delays=[...], in seconds.")
    times = amounts(delays, "delays", len(members), "experiments")[list(found)]
    return members[min(found)], list(found.values()), times, "s", len(members)


@recorded
def fitseries(model: str = "auto", *, delays: ArrayLike | None = None, data: DataSets = None) -> Table:
    """Fit peak heights against delays: of a pseudo-2D or -3D data set, or else of the current set.

    A "decay" is amplitude * exp(-delay / time). A "recovery", from inversion or saturation, adds an offset.
    "auto" takes a recovery if the signal changes sign or grows. `delays` (s) default to the data set's list.
    The peaks are PEAK, or are picked in the strongest spectrum. `time` is T1 or T2, with its standard error in
    `time_error`; `residual` is the rms misfit over the noise. The table is kept as tables["SERIES"].

    Example: relist(["data/1"] * 2); xfall(); NMRDAT().MAT = 2 * NMRDAT().MAT; fits = fitseries(delays=[0, 1])
    """
    chosen = as_word(model, "model", relaxation.MODELS)
    owner, surfaces, times, unit, count = _steps(data, delays)
    best = strongest(surfaces)
    listed = peaks_of(owner, best, pick(best, limit=None if owner.PEAK is None else 0))
    values = np.column_stack([surface.at(listed.ppm) for surface in surfaces])
    noise = np.array([surface.noise for surface in surfaces])
    # Rows of one experiment have the same noise; the tails of strong lines only add to an estimate of it.
    noise = (noise if count else np.full(len(noise), np.median(noise))).clip(1e-9 * abs(values).max())
    chosen = relaxation.choose_model(times, values, noise) if chosen == "auto" else chosen
    table = relaxation.fit_series(listed, values, noise, times, chosen, unit)
    with owner.step("fitseries", model=model, delays=delays, series=count):
        series = members_of(data) if count else ()
        owner.set_table("SERIES", table, series)
        owner.set_table(
            "HEIGHTS",
            Table("Heights", {"number": table.number, "label": table.label, "height": values}),
            series,
        )
    return table


def plotseries(which: peaklist.Which | None = None, *, data: DataSets = None) -> "Figure":
    """Plot the result of fitseries: curves, residuals, and the time constant of each peak.

    `which` names the peaks whose curves are drawn; the default is the strongest.

    Example: relist(["data/1"] * 2); xfall(); NMRDAT().MAT = 2 * NMRDAT().MAT; fitseries(delays=[0, 1]); plotseries()
    """
    from nmrlab.ui.plots.relaxation import relaxation_figure
    from nmrlab.ui.toolkit.display import show

    holders = [*([target(None)] if data is None else []), *members_of(data)]
    tables = next((holder.tables for holder in holders if "SERIES" in holder.tables), None)
    if tables is None:
        raise NMRLabError("There is no result of fitseries yet. Run fitseries first.")
    tables["SERIES"].warn_if_stale()
    rows = None if which is None else peaklist.rows_of(tables["SERIES"], which)
    return show(relaxation_figure(tables["SERIES"], tables["HEIGHTS"].height, rows))
