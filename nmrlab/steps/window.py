"""The window function, and the weight of the first point."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform import windows
from nmrlab.dsp.transform.windows import WINDOW_ALIASES, WINDOWS
from nmrlab.model.fields import FLAG, Field, choice, number
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import Weighting


class Window(Weighting):
    """Multiplies the FID by a window, whose time zero follows the digital filter's points."""

    title, place, example = "window", Place.WINDOW + 10, {"WDWF": "qsine"}

    WDWF = Field(choice(*WINDOWS, aliases={0: "none", "no": "none", **WINDOW_ALIASES}), "none", "Window")
    LB = Field(
        number(),
        0.3,
        "Line width that em adds; negative for gm and lorentz-gauss",
        "Hz",
        when=lambda proc: proc.WDWF in ("em", "gm", "lorentz-gauss"),
    )
    GB = Field(
        number(0, 1), 0.1, "Maximum of gm, as a fraction of the FID", when=lambda proc: proc.WDWF == "gm"
    )
    SSB = Field(
        number(0, 179),
        90.0,
        "Start of a sine bell; 90 = cosine",
        "degrees",
        when=lambda proc: "sine" in proc.WDWF,
    )
    GW = Field(
        number(0),
        3.0,
        "Gaussian line width that lorentz-gauss adds",
        "Hz",
        when=lambda proc: proc.WDWF == "lorentz-gauss",
    )
    BETA = Field(
        number(0, 100),
        6.0,
        "Shape of the kaiser window; larger is narrower",
        when=lambda proc: proc.WDWF == "kaiser",
    )
    SIDELOBE = Field(
        number(45, 300),
        60.0,
        "Side lobe suppression of the chebyshev window",
        "dB",
        when=lambda proc: proc.WDWF == "chebyshev",
    )

    def weights(self, proc: Proc) -> Callable[[], Array]:
        shape = {name.lower(): getattr(proc, name) for name in self.fields if name != "WDWF"}
        rate, start = (
            value * proc.samples_per_dwell for value in (proc.acqus.SW_h, proc.acqus.filter_points)
        )
        return partial(windows.window, proc.WDWF, proc.predicted_points(), rate, start=int(start), **shape)

    def for_phasing(self, proc: Proc) -> None:
        if proc.is_fid:
            proc.update(Proc.defaults(*self.fields) | {"WDWF": "qsine"})


def _first_scaled(points: int, factor: float) -> Array:
    weights = np.ones(points)
    weights[0] = factor
    return weights


class FirstPoint(Weighting):
    """Scales the first point, unless the FID is digitally filtered. Turn it off for a start at half a dwell time."""

    title, place, example = "first point", Place.WINDOW + 20, {"GIBBS": False}
    corrects = True

    GIBBS = Field(
        FLAG,
        True,
        "Scale the first point by FCOR, unless digitally filtered",
        when=lambda proc: not proc.acqus.GRPDLY,
    )
    FCOR = Field(number(0, 2), 0.5, "Factor for the first point")

    def is_on(self, proc: Proc) -> bool:
        return proc.GIBBS and proc.is_fid and not proc.acqus.GRPDLY

    def weights(self, proc: Proc) -> Callable[[], Array]:
        return partial(_first_scaled, proc.predicted_points(), proc.FCOR)

    def for_phasing(self, proc: Proc) -> None:
        proc.update(Proc.defaults(*self.fields))


@command(Window, windows.wdwf2)
def wdwf2(
    change: Change,
    WDWF: str | None = None,
    LB: float | None = None,
    GB: float | None = None,
    SSB: float | None = None,
    *,
    GW: float | None = None,
    BETA: float | None = None,
    SIDELOBE: float | None = None,
) -> None:
    """Choose the window function (WDWF, LB, GB, SSB, GW, BETA, SIDELOBE).

    Example: wdwf2("em", LB=2)
    """
    change.set(WDWF=WDWF, LB=LB, GB=GB, SSB=SSB, GW=GW, BETA=BETA, SIDELOBE=SIDELOBE)
