"""Keeping a part of the spectrum."""

from collections.abc import Callable
from operator import itemgetter

from nmrlab.dsp.checks import as_number, is_on
from nmrlab.dsp.transform import rearrange
from nmrlab.errors import ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.state import Recipe, dimensions_of
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep


def keep_strip_regions(data: DataSet) -> None:
    """STRIP counts points, so a new size alone would show another part of the spectrum.

    The size follows ZF or, where that is automatic, the length of the FID after TDeff and prediction.
    """
    if not any(any(proc.STRIP) for proc in data.PROC):
        return
    steps = list(data.history)
    recipes = (step.after.origin for step in reversed(steps) if isinstance(step.after.origin, Recipe))
    last = next(recipes, steps[0].after)
    for proc, (_, old) in zip(data.PROC, dimensions_of(last.settings, data.ndim), strict=True):
        if proc.STRIP == old.STRIP != (0, 0) and not {proc.mode, old.mode} & {"series", "spectrum"}:
            factor = proc.full_size() / old.full_size()
            first, final = (
                round((edge - start) * factor) for edge, start in zip(proc.STRIP, (1, 0), strict=True)
            )
            proc.STRIP = (first + 1, max(first + 1, final))
            if factor != 1 and proc.ZF != old.ZF:
                warn(f"PROC({proc.dim}).STRIP is now {proc.STRIP}, the same region at the new ZF.")


class Strip(LineStep):
    """Keeps a range of points, or of the rows of a series."""

    title, place, example = "strip", Place.SPECTRUM + 10, {"STRIP": (9, 40)}
    on_series = moves_points = True

    STRIP = Proc.STRIP

    def on_lines(self, proc: Proc) -> LineFunction:
        return itemgetter((..., proc.kept()))

    def settle(self, data: DataSet, recipe: Callable[[], Recipe], workers: Workers) -> None:
        keep_strip_regions(data)

    def for_phasing(self, proc: Proc) -> None:
        if proc.mode != "series":
            self.switch_off(proc)


@command(Strip, rearrange.strip)
def strip(change: Change, first: float = 0, last: float = 0, *, ppm: bool = False) -> None:
    """Keep only part of the spectrum (STRIP); with no limits, all of it again.

    The limits are points of the whole spectrum, counted from 1, or with ppm=True two shifts.

    Example: strip(10.5, 6, ppm=True)
    """
    if is_on(ppm, "ppm"):
        change.set(STRIP=change.proc.points_between(first, last))
    elif as_number(first, "first") > as_number(last, "last") or first % 1 or last % 1:
        raise ParameterError(f"{first:g} to {last:g} is no range of points. For shifts, add ppm=True.")
    else:
        change.set(STRIP=(first, last))
