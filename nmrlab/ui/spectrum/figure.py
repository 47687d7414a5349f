"""Still pictures of spectra."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nmrlab.model.dataset import DataSet
from nmrlab.ui.spectrum.view import ALONE, Context, SpectrumView
from nmrlab.ui.toolkit.display import new_figure


def draw(plot: Axes, data: DataSet, context: Context = ALONE) -> SpectrumView:
    """A line, stacked lines or contours, with the spectra of a context that fit."""
    view = SpectrumView(plot)
    view.show(data, context.series, before=context.before)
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
    datasets: Sequence[DataSet], context_of: Callable[[DataSet], Context] = lambda data: ALONE
) -> Figure:
    """A figure with one panel for each data set."""
    figure, plots = still_figure(len(datasets))
    for plot, data in zip(plots, datasets, strict=True):
        draw(plot, data, context_of(data))
    return figure
