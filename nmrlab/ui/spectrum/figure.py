"""Still pictures of spectra."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nmrlab.model.dataset import DataSet
from nmrlab.ui.spectrum.view import SpectrumView
from nmrlab.ui.toolkit.display import new_figure


def draw(plot: Axes, data: DataSet, series: Sequence[DataSet] = ()) -> SpectrumView:
    """A line, stacked lines or contours, with those of `series` that fit drawn over them."""
    view = SpectrumView(plot)
    view.show(data, series)
    return view


def still_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """An empty figure of the size for print."""
    columns = math.ceil(math.sqrt(panels))
    rows = math.ceil(panels / columns)
    scale = 1 if columns == 1 else 0.7
    figure = new_figure(
        "nmrlab", figsize=(7 * scale * columns, 5 * scale * rows), dpi=150 * scale, layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, number) for number in range(1, panels + 1)]


def spectrum_figure(
    datasets: Sequence[DataSet], set_of: Callable[[DataSet], Sequence[DataSet]] = lambda data: ()
) -> Figure:
    """A figure with one panel for each data set. `set_of` gives the experiments for DISP.OVERLAY."""
    figure, plots = still_figure(len(datasets))
    for plot, data in zip(plots, datasets, strict=True):
        draw(plot, data, set_of(data) if data.DISP.OVERLAY else ())
    return figure
