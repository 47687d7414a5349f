"""The commands that open windows, and what the windows may call."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from nmrlab.commands.current import NMRDAT, DataSets, recipe_of, run, target, targets, workers
from nmrlab.commands.recipe import phaseable
from nmrlab.errors import NMRLabError, ParameterError, collecting_warnings
from nmrlab.io.files import as_path
from nmrlab.io.picture import write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.history import EDIT
from nmrlab.model.state import Spectrum
from nmrlab.model.storage import on_disk
from nmrlab.pipeline.declaration import SpectrumStep, in_use
from nmrlab.steps.phase import rephase
from nmrlab.ui.toolkit.prompt import at_prompt

if TYPE_CHECKING:
    from nmrlab.ui.windows.browser import Browser
    from nmrlab.ui.windows.phaser import Phaser
    from nmrlab.ui.windows.viewer import Viewer

__all__ = ["browse", "uicont", "uiphase"]


class WindowCommands:
    """Every command by name, and the few actions that have none."""

    write_figure = staticmethod(write_figure)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return getattr(sys.modules["nmrlab.commands"], name)

    @staticmethod
    def exists(path: str) -> bool:
        return os.path.exists(as_path(path))

    @staticmethod
    def rename(data: DataSet, name: str) -> None:
        data.NAME = name
        with data.step(EDIT):
            pass

    @staticmethod
    def quadrature(
        data: DataSet, dim: int, added: Mapping[int, tuple[float, float]]
    ) -> tuple[Spectrum, Spectrum | None]:
        """The spectrum with phases `added` in other dimensions, and its imaginary part along `dim`.

        That part is what the recipe makes with 90 degrees more, so a preview is exact. It is None where the
        spectrum is complex, and where a Hilbert transform of single lines has to do.
        """
        phaseable(data, dim)
        if absolute := [proc.dim for proc in data.PROC if proc.is_absolute]:
            raise NMRLabError(
                f"Dimension {absolute[0]} is an absolute value, which hides the phases of the others. "
                f"Set PROC({absolute[0]}).PHASE = 'phase' while you phase."
            )
        spectrum = data.spectrum
        if data.by_hand or (on_disk(spectrum.values) and data.status == "processed" and data.ndim > 1):
            with workers() as pool:
                for other, phases in added.items():
                    spectrum = rephase(spectrum, other, *phases, pool)
            return spectrum, None
        trial = data.copy()
        for proc in trial.PROC:
            for step in in_use(SpectrumStep, proc):
                if step.distorts:
                    step.switch_off(proc)
            ph0, ph1 = added.get(proc.dim, (0, 0))
            proc.update({"PH0": proc.PH0 + ph0, "PH1": proc.PH1 + ph1})
        with collecting_warnings():  # processing has given them already
            if trial.status != "processed":
                spectrum = run(recipe_of(trial))
            if spectrum.values.dtype.kind == "c":
                return spectrum, None
            trial.PROC(dim).PH0 += 90
            return spectrum, run(recipe_of(trial))


def uiphase(dim: int | None = None, *, data: DataSet | None = None) -> "Phaser":
    """Phase by hand in a window: a 1D spectrum, or rows and columns picked from the contour plot.

    Apply adds the phases with phasend; until then nothing changes. The status line lists the controls.

    Example: uiphase()
    """
    from nmrlab.ui.windows.phaser import Phaser

    if isinstance(dim, DataSet):
        dim, data = None, dim
    data = target(data)
    dims = []
    for each in range(1, len(data.spectrum.axes) + 1):
        with suppress(NMRLabError):
            dims.append(phaseable(data, each).dim)
    first = phaseable(data, next(iter(dims), 1) if dim is None else dim).dim
    window = Phaser(data, first, dims, WindowCommands())
    window.open()
    return window


def uicont(data: DataSets = None, **fields: Any) -> "Viewer":
    """Show a spectrum in a window, as DISP says: contours, a line or a stack. Several data sets are overlaid.

    Fields are set first, as by edd. The status line lists the controls.

    Example: uicont(PROJECTIONS=True)
    """
    from nmrlab.ui.spectrum.view import can_overlay
    from nmrlab.ui.windows.viewer import Viewer

    given = targets(data)
    if not given:
        raise NMRLabError("There is nothing to show: no data set was given.")
    main = given[0]
    for other in given:
        if other.spectrum and not can_overlay(main, other):
            raise ParameterError(
                f"{other.NAME} and {main.NAME} differ in nuclei or dimensions. Show them one by one."
            )
    if main.PEAK is not None and main.DISP.SHOWPEAKS:
        main.PEAK.warn_if_stale()
    commands = WindowCommands()
    if fields:
        from nmrlab.ui.spectrum.figure import draw, still_figure

        trial = commands.edd(data=main.copy(), **fields)
        draw(still_figure()[1][0], trial)  # so that fields which cannot be drawn change nothing
        commands.edd(data=main, **fields)
    window = Viewer(
        main, lambda: given if len(given) > 1 else NMRDAT.set_of(main) if main.DISP.OVERLAY else (), commands
    )
    window.open()
    return window


def browse() -> "Browser":
    """List the data sets in a window, to select, rename, copy, delete, save, load, export or move to disk.

    Example: browse()
    """
    from nmrlab.ui.windows.browser import Browser

    window = Browser(NMRDAT, WindowCommands())
    window.open()
    return window


def open_form(data: DataSet, dim: int | None) -> None:
    """Open the form of the recipe at a dimension, or that of DISP, if someone is at a prompt with a display."""
    if not at_prompt():
        return
    from nmrlab.ui.toolkit.display import screen
    from nmrlab.ui.toolkit.window import open_windows
    from nmrlab.ui.windows.form import Form
    from nmrlab.ui.windows.recipe import RecipeForm

    if screen() not in ("desktop", "widget"):
        print("\nOn a desktop, or in Jupyter after %matplotlib widget, this is also a form to fill in.")
        return
    form = Form(data, None, WindowCommands()) if dim is None else RecipeForm(data, dim, WindowCommands())
    for window in open_windows():
        if isinstance(window, Form | RecipeForm) and window.data is data and repr(window) == repr(form):
            window.close()
    form.open()
