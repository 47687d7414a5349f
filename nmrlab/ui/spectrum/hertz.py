"""Ticks in Hz on an axis whose coordinates stay in ppm."""

from typing import Any

import numpy as np
from matplotlib.axis import Axis as Side
from matplotlib.ticker import AutoLocator, FuncFormatter, Locator


class _RoundHertz(Locator):
    def __init__(self, frequency: float) -> None:
        self.frequency, self.in_hertz = frequency, AutoLocator()

    def set_axis(self, axis: Any) -> None:
        super().set_axis(axis)
        self.in_hertz.set_axis(axis)

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = self.axis.get_view_interval()
        ticks = self.in_hertz.tick_values(low * self.frequency, high * self.frequency)
        return np.asarray(ticks) / self.frequency


def tick_in_hertz(side: Side, frequency: float) -> None:
    """`frequency` is that of 0 ppm, in MHz."""
    side.set_major_locator(_RoundHertz(frequency))
    side.set_major_formatter(
        FuncFormatter(lambda ppm, _: FuncFormatter.fix_minus(f"{round(ppm * frequency, 6) + 0.0:.10g}"))
    )
