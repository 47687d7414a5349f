"""Looking at all samples at once."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.samples.buckets import Buckets
from nmrlab.analysis.samples.quality import WATER, figures, quality_table
from nmrlab.analysis.samples.regions import as_pairs, covered, points_of
from nmrlab.analysis.samples.standard import Standard
from nmrlab.commands.current import DataSets
from nmrlab.commands.samples.study import Study
from nmrlab.dsp.checks import Array, as_number
from nmrlab.errors import NMRLabError
from nmrlab.model.table import Table
from nmrlab.steps.samples.exclusion import Exclusion
from nmrlab.steps.samples.shifting import SegmentShifts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plotquality", "plotset", "quality"]

_PROFILE_BUCKET = 0.04  # ppm
_LOOKED_AT = 9  # spectra, to choose the line whose width is measured


def _usual_line(study: Study, used: Array) -> Standard:
    """The standard if most spectra have one, or else the tallest line that they share."""
    lines = study.each(np.array, Exclusion, among=study.members[:: 1 + len(study.members) // _LOOKED_AT])
    standard = Standard.of("tsp", "line")
    if np.mean([np.isfinite(standard.index_in(line, study.axis)) for line in lines]) >= 0.5:
        return standard
    shared = np.median([line / (abs(line).max() or 1) for line in lines], axis=0)
    sharp = np.where(used, -np.gradient(np.gradient(shared)), -np.inf)
    return Standard.of(round(study.axis.ppm_at(int(sharp.argmax())), 3), "line", 0.02)


def _quality(study: Study, line: str | float | None) -> Table:
    axis = study.axis
    used = study.used() & ~covered(axis, [WATER] * (axis.nucleus in ("1H", "")))
    if not used.any():
        raise NMRLabError("Only the water is left of these spectra. Exclude less, or widen the STRIP.")
    standard = _usual_line(study, used) if line is None else Standard.of(line, "line")
    buckets = Buckets.of_width(axis, used, max(_PROFILE_BUCKET, -axis.step))
    found = study.each(
        lambda values: figures(values, axis, standard, used, buckets), SegmentShifts, Exclusion
    )
    if line is not None and all(np.isnan(each.width) for each in found):
        raise NMRLabError(f"No spectrum has a {standard}. Give the ppm of another line.")
    return quality_table(study.names, found, standard)


def quality(line: str | float | None = None, *, data: DataSets = None) -> Table:
    """Judge the 1D spectra of the current set, and name the outliers.

    `width` is that of a `line` at half height: of "tsp", or near a ppm value; by default of the standard, or else
    of the sharpest tall line. `water` is the absolute area from 5 to 4.5 ppm over that of the rest, `snr` the
    tallest line over the standard deviation of the noise, and `pc1` and `pc2` are principal component scores.
    `outlier` says why a sample stands out.

    Example: report = quality()
    """
    return _quality(Study("quality", data, least=2), line)


def plotquality(
    line: str | float | None = None, *, groups: ArrayLike | None = None, data: DataSets = None
) -> "Figure":
    """Plot what quality finds, with the outliers named and a colour for each of the `groups`.

    Example: plotquality()
    """
    from nmrlab.ui.plots.samples import quality_figure
    from nmrlab.ui.toolkit.display import show

    study = Study("plotquality", data, least=2)
    labels, table = study.groups(groups), _quality(study, line)
    print(*table.notes)
    return show(quality_figure(table, labels))


def plotset(
    region: ArrayLike | None = None,
    offset: float = 0.0,
    *,
    groups: ArrayLike | None = None,
    data: DataSets = None,
) -> "Figure":
    """Plot the 1D spectra of the current set on top of each other, or stacked. A click names a spectrum.

    `region` is (high, low) in ppm. Each spectrum is raised by `offset` times the tallest line in it. The colours
    follow the `groups`, or else the order of the set.

    Example: plotset((3.2, 2.4), 0.1)
    """
    from nmrlab.ui.plots.samples import stack_figure
    from nmrlab.ui.toolkit.display import show

    study = Study("plotset", data, any_axes=True)
    limits = None if region is None else as_pairs(region, "region")[0]
    if limits:
        points_of(study.axis, limits)
    spectra = [member.spectrum for member in study.members]
    return show(
        stack_figure(spectra, study.names, study.groups(groups), limits, as_number(offset, "offset", 0))
    )
