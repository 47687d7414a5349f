"""The commands that open windows, and what the windows may call."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from nmrlab.commands.current import NMRDAT, DataSets, recipe_of, run, target, targets, workers
from nmrlab.commands.recipe import phaseable
from nmrlab.commands.results.multiplets import summary
from nmrlab.dsp.checks import as_array, as_integer, as_positive
from nmrlab.errors import NMRLabError, ParameterError, collecting_warnings
from nmrlab.io.files import as_path
from nmrlab.io.picture import write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.history import EDIT
from nmrlab.model.indexing import as_dimension
from nmrlab.model.parameters import Disp
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.model.storage import on_disk
from nmrlab.pipeline.declaration import SpectrumStep, in_use
from nmrlab.steps.phase import rephase
from nmrlab.ui.toolkit.prompt import at_prompt

if TYPE_CHECKING:
    from nmrlab.ui.spectrum.view import Context, Layer
    from nmrlab.ui.windows.browser import Browser
    from nmrlab.ui.windows.phaser import Phaser
    from nmrlab.ui.windows.strips import Strips
    from nmrlab.ui.windows.viewer import Viewer

__all__ = ["browse", "strips", "uicont", "uiphase"]


def spectrum_before(data: DataSet) -> "Layer | None":
    """The last step that changed MAT, and the spectrum that it found; None if there was none."""
    from nmrlab.ui.spectrum.view import Layer

    for step, earlier in pairwise(reversed(list(data.history))):
        new, old = step.after.origin, earlier.after.origin
        if old is None:
            break
        if new is not old and not (isinstance(new, Recipe) and isinstance(old, Recipe) and new.same_as(old)):
            with collecting_warnings():  # processing has given them already
                return Layer(step.command, run(old) if isinstance(old, Recipe) else old)
    return None


def context_of(data: DataSet, disp: Disp | None = None) -> "Context":
    """What DISP wants drawn with a data set."""
    from nmrlab.ui.spectrum.view import Context

    disp = disp or data.DISP
    return Context(
        NMRDAT.set_of(data) if disp.OVERLAY else (), spectrum_before(data) if disp.COMPARE else None
    )


def warn_of_stale(data: DataSet, disp: Disp) -> None:
    """Warn of each stale table that is drawn."""
    for name, drawn in {"PEAK": disp.SHOWPEAKS, "INTEGRALS": disp.SHOWINTEGRALS, "DISTANCES": True}.items():
        if drawn and name in data.tables:
            data.tables[name].warn_if_stale()


class WindowCommands:
    """Every command by name, and the few actions that have none."""

    write_figure = staticmethod(write_figure)
    spectrum_before = staticmethod(spectrum_before)
    summary = staticmethod(summary)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return getattr(sys.modules["nmrlab.commands"], name)

    @staticmethod
    def open_recipe(data: DataSet) -> None:
        _open_form(data, 1)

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
    warn_of_stale(main, main.DISP)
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


def strips(
    positions: ArrayLike | None = None,
    *,
    along: int | None = None,
    width: float | None = None,
    page: int = 1,
    data: DataSets = None,
) -> "Strips":
    """Show strips of a 3D spectrum side by side in a window, one through each peak or position.

    The strips run `along` a dimension: at first the 13C one, or else the indirect one that is widest in Hz.
    A position is the shifts of the other two, the lower dimension first, as in (8.21, 119.4). Peaks that share
    them share a strip. `width` is in ppm, and at first 12 points or 0.2 ppm, whichever is more.
    With data=[a, b], each position has a strip of every spectrum. strips().savefig(path) writes the page.

    Example: tf(NMRDAT.add(DataSet.from_fid([[fid] * 8] * 8, 1000, 600))); strips([(0.2, 0.0)])
    """
    from nmrlab.ui.spectrum.view import can_overlay
    from nmrlab.ui.windows.strips import Root, Strips

    members = targets(data)
    if not members or len(members[0].spectrum.frequencies) != 3:
        raise NMRLabError("strips needs a spectrum with three ppm axes. Show others with uicont.")
    main, axes = members[0], members[0].spectrum.axes
    for other in members:
        if other.spectrum and not can_overlay(main, other):
            raise ParameterError(
                f"{other.NAME} and {main.NAME} differ in nuclei or dimensions. Show them one by one."
            )
    usual = max((2, 3), key=lambda dim: (axes[dim - 1].nucleus == "13C", axes[dim - 1].width))
    long = usual if along is None else as_dimension(along, 3)
    across, depth = (dim for dim in (1, 2, 3) if dim != long)
    if positions is None:
        roots = None
    else:
        places = as_array(positions, "positions")
        if places.shape[-1] != 2 or places.ndim > 2 or places.dtype.kind == "c":
            raise ParameterError(
                f"A position is the ppm of dimensions {across} and {depth}, as in (8.21, 119.4)."
            )
        roots = [Root(*place) for place in places.reshape(-1, 2).tolist()]
        for root in roots:
            for axis, ppm in ((axes[across - 1], root.x), (axes[depth - 1], root.depth)):
                if not -1 <= axis.index_of(ppm) <= axis.size:
                    raise ParameterError(
                        f"{ppm:g} ppm is outside {axis}. Give dimension {across}, then {depth}."
                    )
    ppm = max(12 * abs(axes[across - 1].step), 0.2) if width is None else as_positive(width, "width")
    window = Strips(members, (across, long, depth), roots, ppm, WindowCommands())
    window.page = as_integer(page, "page", 1) - 1
    warn_of_stale(main, main.DISP)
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


def _open_form(data: DataSet, dim: int | None) -> None:
    from nmrlab.ui.toolkit.window import open_windows
    from nmrlab.ui.windows.form import Form
    from nmrlab.ui.windows.recipe import RecipeForm

    form = Form(data, None, WindowCommands()) if dim is None else RecipeForm(data, dim, WindowCommands())
    for window in open_windows():
        if isinstance(window, Form | RecipeForm) and window.data is data and repr(window) == repr(form):
            window.close()
    form.open()


def open_form(data: DataSet, dim: int | None) -> None:
    """Open the form of the recipe at a dimension, or that of DISP, if someone is at a prompt with a display."""
    if not at_prompt():
        return
    from nmrlab.ui.toolkit import display, jupyter

    if (where := display.screen()) == "inline":
        print(f"\nTo have this as a form to fill in, {jupyter.advice()}.")
    elif where == "none":
        print("\nOn a desktop or in Jupyter, this is also a form to fill in.")
    else:
        _open_form(data, dim)
