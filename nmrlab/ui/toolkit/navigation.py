"""Zooming and panning a plot with the mouse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from nmrlab.ui.toolkit.window import WHEEL_FACTOR as WHEEL_FACTOR
from nmrlab.ui.toolkit.window import Window

_CLICK_PIXELS = 5  # a shorter drag is a click


def holds(event: Any, modifier: str) -> bool:
    """Whether "ctrl" or "shift" is down. Backends tell this in different ways."""
    return modifier in event.modifiers or modifier in (event.key or "").replace("control", "ctrl")


def notches(event: Any) -> float:
    """Wheel steps, limited since a touchpad or a browser may report pixels."""
    return float(np.clip(event.step, -3, 3))


def zoom_about(plot: Axes, factor: float, x: float | None, y: float | None = None) -> None:
    """Magnify about a point; along one axis alone if it has only that coordinate."""
    for centre, get, put in ((x, plot.get_xlim, plot.set_xlim), (y, plot.get_ylim, plot.set_ylim)):
        if centre is not None and (factor < 1 or np.ptp(get()) > 1e-7 * (1 + abs(centre))):
            put(*(centre + (end - centre) / factor for end in get()))


def _stayed(press: Any, release: Any) -> bool:
    return bool(np.hypot(release.x - press.x, release.y - press.y) < _CLICK_PIXELS)


def start_pan(
    window: Window,
    plot: Axes,
    press: Any,
    vertical: bool = True,
    clicked: Callable[[Any], None] | None = None,
) -> None:
    """Move the view with the mouse, or call `clicked` if the mouse stays."""
    to_data, limits = (
        Affine2D(plot.transData.get_matrix().copy()).inverted(),
        np.array([plot.get_xlim(), plot.get_ylim()]),
    )

    def moved(event: Any) -> None:
        shift = to_data.transform((press.x, press.y)) - to_data.transform((event.x, event.y))
        plot.set(xlim=limits[0] + shift[0], ylim=limits[1] + shift[1] * vertical)
        window.redraw()

    def dropped(event: Any) -> None:
        if clicked and _stayed(press, event):
            clicked(press)

    window.start_drag(moved, dropped)


def start_box(
    window: Window,
    plot: Axes,
    press: Any,
    clicked: Callable[[Any], None],
    vertical: bool = True,
    boxed: Callable[[Any, Any], None] | None = None,
) -> None:
    """Zoom to the box that is dragged, or call `clicked` if the mouse stays.

    In place of a zoom, `boxed` can take the ends along x and y; None for a side that is too short.
    """
    toolbar = window.figure.canvas.toolbar

    def corners(event: Any) -> Any:
        points = np.clip([(press.x, press.y), (event.x, event.y)], plot.bbox.min, plot.bbox.max)
        if not vertical:
            points[:, 1] = plot.bbox.intervaly
        return np.sort(points, axis=0)

    def moved(event: Any) -> None:
        if toolbar:
            toolbar.draw_rubberband(event, *corners(event).ravel())

    def dropped(event: Any) -> None:
        if toolbar:
            toolbar.remove_rubberband()
        if _stayed(press, event):
            return clicked(press)
        box = corners(event)
        x, y = (
            ends if np.ptp(box[:, along]) >= _CLICK_PIXELS and (vertical or not along) else None
            for along, ends in enumerate(plot.transData.inverted().transform(box).T)
        )
        if boxed:
            boxed(x, y)
        else:
            plot.set(**{name: ends for name, ends in (("xlim", x), ("ylim", y)) if ends is not None})
        window.redraw()

    window.start_drag(moved, dropped)
