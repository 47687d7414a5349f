"""Savitzky-Golay smoothing."""

from functools import partial

from nmrlab.dsp.filters import smoothing
from nmrlab.model.fields import SIZE, Field, integer, record
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.command import Change, command, overridden
from nmrlab.pipeline.declaration import LineFunction, LineStep


class Smoothing(LineStep):
    """Smooths the spectrum with Savitzky-Golay polynomials."""

    title, place, example = "smoothing", Place.SPECTRUM + 50, {"SAVGOL": (7, 2)}
    usual = {"SAVGOL": (9, 2)}

    SAVGOL = Field(
        record(points=SIZE, order=integer(0, 10)), (0, 2), "Savitzky-Golay smoothing; 0 points = off"
    )

    def is_on(self, proc: Proc) -> bool:
        return proc.SAVGOL[0] > 0

    def switch_off(self, proc: Proc) -> None:
        proc.SAVGOL = (0, proc.SAVGOL[1])

    def for_phasing(self, proc: Proc) -> None:
        self.switch_off(proc)

    def on_lines(self, proc: Proc) -> LineFunction:
        return partial(smoothing.savgol, points=proc.SAVGOL[0], order=proc.SAVGOL[1])


@command(Smoothing, smoothing.savgol, topic="Solvent, baseline and noise", on=True)
def savgol(change: Change, points: int | None = None, order: int | None = None) -> None:
    """Smooth the spectrum with Savitzky-Golay polynomials (SAVGOL; at first of order 2 over 9 points).

    Example: savgol(7)
    """
    size, degree = change.proc.SAVGOL
    change.set(SAVGOL=overridden((size or 9, degree), points, order))
