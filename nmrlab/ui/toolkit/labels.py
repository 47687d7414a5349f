"""Names from files as labels in a plot."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nmrlab.ui.toolkit.controls import fitted
from nmrlab.ui.toolkit.display import plain

_LABEL_INCHES = 1.2


def label_bars(plot: Axes, texts: Sequence[str]) -> None:
    """Name the positions 0, 1, ... along x, as many as fit."""
    plot.xaxis.set_major_locator(MaxNLocator(28, integer=True, min_n_ticks=1))
    plot.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: short(texts[round(x)]) if 0 <= round(x) < len(texts) else "")
    )
    plot.tick_params(axis="x", labelrotation=90 * any(len(text) > 2 for text in texts), labelsize="small")


def short(label: str, inches: float = _LABEL_INCHES) -> str:
    """On one line of at most this width, and drawn as it is."""
    return plain(fitted(label, inches, keep_end=True))
