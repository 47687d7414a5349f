"""First-order analysis of a proton spectrum."""

from numpy.typing import ArrayLike

from nmrlab.analysis.integrals import as_regions
from nmrlab.analysis.multiplets.report import multiplet_table, paper_line
from nmrlab.analysis.multiplets.window import window_of
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import target
from nmrlab.commands.results.peaklists import current_planes, keep_table
from nmrlab.dsp.checks import as_positive
from nmrlab.dsp.shifts.solvents import solvent_named
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

__all__ = ["multiplets"]


def summary(data: DataSet) -> str:
    """The line that reports the multiplets in a paper; empty if there are none that are current."""
    if (table := data.tables.get("MULTIPLETS")) is None or table.stale:
        return ""
    solvent = solvent_named(name := data.ACQUS(1).SOLVENT)
    return paper_line(
        table, data.axis(1).frequency, solvent.name if solvent and not solvent.aqueous else name
    )


@recorded
def multiplets(
    regions: ArrayLike | None = None, *, protons: float | None = None, data: DataSet | None = None
) -> Table:
    """List the multiplets of a 1D proton spectrum, and print the line that reports them in a paper.

    The columns are ppm, kind (s, d, t, q, dd and so on; m where no first-order pattern is sure), J (Hz, the
    largest first, padded with NaN), protons, and area, which is protons before rounding. The table is kept as
    tables["MULTIPLETS"]. Without `regions`, the solvent of ACQUS(1).SOLVENT, water, TMS and small impurities are
    left out. With them, two ppm values each, every region is one multiplet. The counts are the smallest whole
    numbers that fit, unless `protons` gives their sum.

    Example: NMRDAT.add(DataSet.from_fid(fid, 1000, 400, carrier=2, nucleus="1H")); xfb(); multiplets(protons=3)
    """
    data = target(data)
    surface, *others = current_planes(data)
    axis = surface.axes[0]
    if others or len(surface.axes) > 1 or axis.nucleus not in ("1H", ""):
        raise NMRLabError(
            f"multiplets needs a 1D proton spectrum, and {data.NAME} is "
            f"{' by '.join(map(str, data.spectrum.axes))}. Use peaks or integrate."
        )
    limits = None if regions is None else as_regions(regions, surface)
    total = None if protons is None else as_positive(protons, "protons")
    solvent = solvent_named(data.ACQUS(1).SOLVENT)
    table = multiplet_table(surface, window_of(data), limits, solvent, total)
    keep_table(data, "MULTIPLETS", table, "multiplets", regions=regions, protons=protons)
    print(summary(data))
    return table
