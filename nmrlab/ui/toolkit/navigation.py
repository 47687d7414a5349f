"""Zooming and panning a plot with the mouse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from nmrlab.ui.toolkit.window import Window

WHEEL_FACTOR = 1.25
_CLICK_PIXELS = 5  # a shorter drag is a click


def holds(event: Any, modifier: str) -> bool:
    """Whether "ctrl" or "shift" is down. Backends tell this in different ways."""
    return modifier in event.modifiers or modifier in (event.key or "").replace("control", "ctrl")


def notches(event: Any) -> float:
    """Wheel steps, limited since a touchpad or a browser may report pixels."""
    return float(np.clip(event.step, -3, 3))


def zoom_about(plot: Axes, factor: float, x: float, y: float | None = None) -> None:
    """Magnify about a point; along x alone if it has no y."""
    for centre, get, put in ((x, plot.get_xlim, plot.set_xlim), (y, plot.get_ylim, plot.set_ylim)):
        if centre is not None and (factor < 1 or np.ptp(get()) > 1e-7 * (1 + abs(centre))):
            put(*(centre + (end - centre) / factor for end in get()))


def start_pan(window: Window, plot: Axes, press: Any, vertical: bool = True) -> None:
    to_data, limits = (
        Affine2D(plot.transData.get_matrix().copy()).inverted(),
        np.array([plot.get_xlim(), plot.get_ylim()]),
    )

    def moved(event: Any) -> None:
        shift = to_data.transform((press.x, press.y)) - to_data.transform((event.x, event.y))
        plot.set(xlim=limits[0] + shift[0], ylim=limits[1] + shift[1] * vertical)
        window.redraw()

    window.start_drag(moved)


def start_box(
    window: Window, plot: Axes, press: Any, clicked: Callable[[Any], None], vertical: bool = True
) -> None:
    """Zoom to the box that is dragged, or call `clicked` if the mouse stays."""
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
        if np.hypot(event.x - press.x, event.y - press.y) < _CLICK_PIXELS:
            return clicked(press)
        box = corners(event)
        for along, ends in enumerate(plot.transData.inverted().transform(box).T[: 1 + vertical]):
            if np.ptp(box[:, along]) >= _CLICK_PIXELS:
                (plot.set_xlim, plot.set_ylim)[along](*ends)
        window.redraw()

    window.start_drag(moved, dropped)
