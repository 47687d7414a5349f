"""A figure for publication, and a report on one page."""

from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from nmrlab.analysis.integrals import as_regions, box
from nmrlab.commands.current import target
from nmrlab.commands.results.multiplets import summary
from nmrlab.commands.results.peaklists import current_planes
from nmrlab.commands.windows import context_of, warn_of_stale
from nmrlab.dsp.checks import Array, as_flag
from nmrlab.errors import ParameterError
from nmrlab.io.files import PathLike
from nmrlab.io.picture import write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import number, record

__all__ = ["plotspec", "report"]

_CM_AN_INCH = 2.54
_SIZE = record(width=number(4, 150), height=number(4, 150))


def _as_region(region: ArrayLike | None, data: DataSet) -> Array | None:
    if region is None and not data.outdated:
        return None
    surface = current_planes(data)[0]
    if region is None:
        return None
    first, *others = as_regions(region, surface, "region")
    if others or (first[:, 0] == first[:, 1]).any():
        raise ParameterError(f"A picture shows one region, between two different shifts; not {region!r:.60}.")
    box(surface, first)
    return first


def plotspec(
    path: PathLike,
    region: ArrayLike | None = None,
    *,
    size: ArrayLike | None = None,
    peaks: bool | None = None,
    integrals: bool | None = None,
    data: DataSet | None = None,
    **fields: Any,
) -> Path:
    """Write a figure for publication: .pdf or .svg as vectors, or .png at 300 dpi.

    `region` is two ppm values for each dimension. Without it, DISP's xlim and ylim hold, or else the figure
    spans the integrals or peaks. `size` is (width, height) in cm: at first 17 by 8 for a line, and 12 by 11
    for a plane. The type is 7 and 8 pt at any size. `peaks` and `integrals` say whether to draw those, and
    other fields of DISP can be given for this figure alone. There is a title only if ttext has one.

    Example: peaks(); plotspec("figure.pdf", ((9, 6), (125, 105)), size=(8.5, 8), nlev=8)
    """
    from nmrlab.ui.spectrum.publication import publication_figure

    data = target(data)
    limits, disp = _as_region(region, data), data.DISP.copy()
    for name, field, value in (("peaks", "SHOWPEAKS", peaks), ("integrals", "SHOWINTEGRALS", integrals)):
        fields |= {} if value is None else {field: as_flag(value, name)}
    disp.update(fields)
    usual = (17, 8) if len(data.spectrum.axes) == 1 else (12, 11)
    width, height = (cm / _CM_AN_INCH for cm in _SIZE.convert(usual if size is None else size, "size"))
    warn_of_stale(data, disp)
    return write_figure(publication_figure(data, context_of(data, disp), disp, limits, (width, height)), path)


def report(path: PathLike, region: ArrayLike | None = None, *, data: DataSet | None = None) -> Path:
    """Write one A4 page with the spectrum, its parameters and its tables: .pdf, .svg or .png.

    The spectrum and `region` are as for plotspec. The parameters are those that made MAT. A table that does not
    fit is cut, and its heading says so.

    Example: peaks(); report("report.pdf")
    """
    from nmrlab.ui.plots.report import report_figure

    data = target(data)
    limits = _as_region(region, data)
    for table in data.tables.values():
        table.warn_if_stale()
    return write_figure(report_figure(data, context_of(data), limits, summary(data)), path)
