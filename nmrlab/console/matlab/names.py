"""MATLAB's everyday names. They are defined at the console, and not by `from nmrlab import *`."""

from typing import Any

import numpy as np
from numpy import imag, pi, real

from nmrlab.dsp.checks import Array, as_flag, as_integer
from nmrlab.errors import ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Session

_held: set[int] = set()  # the numbers of the figures in which plot adds to what is there


def size(x: Any, dim: int | None = None) -> Any:
    """The shape of an array, or its length along one axis, counted from 1. NMRDAT has (sets, experiments)."""
    if isinstance(x, Session):
        shape = tuple(max((slot[at] for slot, _ in x.items()), default=0) for at in (0, 1))
    elif x is None or isinstance(x, DataSet):
        raise ParameterError("This is no array. A data set has the arrays SER and, after xfb, MAT.")
    else:
        shape = (len(x),) if isinstance(x, str) else np.shape(x)
    if dim is not None and len(shape) == 1 and dim != 1:
        raise ParameterError("A vector has one axis here, and is neither row nor column. Use length(x).")
    return shape if dim is None else (*shape, 1)[min(as_integer(dim, "dim", 1) - 1, len(shape))]


def length(x: Any) -> int:
    """The length of the longest axis."""
    return max(size(x), default=1) if numel(x) else 0


def numel(x: Any) -> int:
    """The number of elements."""
    return int(np.prod(size(x)))


def _shape(sizes: tuple[Any, ...]) -> list[int]:
    if len(sizes) == 1:
        sizes = sizes[0] if np.ndim(sizes[0]) else sizes * 2
    return [as_integer(each, "A size", 0) for each in sizes]


def zeros(*sizes: Any) -> Array:
    """zeros(2, 3) or zeros(size(x)). As in MATLAB, zeros(n) is n by n; np.zeros(n) is a vector."""
    return np.zeros(_shape(sizes))


def ones(*sizes: Any) -> Array:
    """ones(2, 3) or ones(size(x)). As in MATLAB, ones(n) is n by n; np.ones(n) is a vector."""
    return np.ones(_shape(sizes))


def disp(x: Any) -> None:
    """Print a value."""
    print(x)


def clc() -> None:
    """Clear the terminal."""
    print("\033[2J\033[H", end="")


def _pyplot() -> Any:
    from matplotlib import pyplot

    from nmrlab.ui.toolkit.display import screen

    screen()  # it finds a toolkit that starts
    return pyplot


def _figure() -> Any:
    """pyplot's current figure, unless that is a window of ours, such as uicont's."""
    pyplot = _pyplot()
    if pyplot.get_fignums() and type(pyplot.gcf()) is pyplot.Figure:
        return pyplot.gcf()
    _held.discard((new := pyplot.figure()).number)
    return new


def _shown(drawn: Any) -> Any:
    """The figure where there is no display, so that it can be saved. A notebook shows it by itself."""
    from nmrlab.ui.toolkit.display import screen, show

    if screen() == "desktop":
        show(drawn).canvas.draw_idle()
    return show(drawn) if screen() == "none" else None


def figure(number: int | None = None, **options: Any) -> Any:
    """Open a new figure, or go back to the one with this number."""
    pyplot = _pyplot()
    _held.intersection_update(pyplot.get_fignums())
    return _shown(pyplot.figure(number, **options))


def _drawable(item: Any) -> Any:
    if item is None or isinstance(item, DataSet):
        raise ParameterError("plot takes arrays, such as MAT after xfb. uicont shows a data set.")
    if isinstance(item, str):
        return item
    if np.iscomplexobj(item):
        warn("Only the real part is drawn. imag(x) and abs(x) give the others.")
    return np.squeeze(np.real(item))


def plot(*curves: Any, **options: Any) -> Any:
    """plot(y), plot(x, y) or plot(x, y, "r-"). It replaces the last plot, except after `hold on`."""
    words = [at for at, item in enumerate(curves) if isinstance(item, str) and item.lower() in _LINE_OPTIONS]
    if words:
        names, values = curves[words[0] :: 2], curves[words[0] + 1 :: 2]
        curves, options = curves[: words[0]], options | dict(zip(map(str.lower, names), values, strict=False))
    drawable = [_drawable(item) for item in curves]
    axes = _figure().gca()
    if axes.figure.number not in _held:
        axes.clear()
    try:
        axes.plot(*drawable, **options)
    except (ValueError, AttributeError) as error:
        raise ParameterError(f"plot: {error}.") from error
    return _shown(axes.figure)


_LINE_OPTIONS = ("color", "linewidth", "linestyle", "marker", "markersize")


def hold(state: str | bool | None = None) -> None:
    """After `hold on`, plot adds to the current figure; after `hold off`, it replaces."""
    number = _figure().number
    on = number not in _held if state is None else state == "all" or as_flag(state, "hold")
    (_held.add if on else _held.discard)(number)


def close(which: Any = None) -> None:
    """Close the current figure, the one with this number, or "all" windows."""
    from nmrlab.ui.toolkit import display

    display.close(which)


def clf() -> None:
    """Empty the current figure."""
    drawn = _figure()
    _held.discard(drawn.number)
    drawn.clear()
    drawn.canvas.draw_idle()


def subplot(*place: int) -> None:
    """subplot(rows, columns, number) chooses where plot draws."""
    _figure()
    _pyplot().subplot(*place)


def _on_axes(name: str) -> Any:
    def command(*args: Any, **options: Any) -> Any:
        drawn = _figure()
        if name == "grid" and args:
            args = (as_flag(args[0], name),)
        elif name == "legend" and args and isinstance(args[0], str):
            args = (args,)
        result = getattr(_pyplot(), name)(*args, **options)
        drawn.canvas.draw_idle()
        return result if name.endswith("lim") and not args else None

    command.__name__, command.__doc__ = name, f"matplotlib's {name}, for the figure that plot draws in."
    return command


_ON_AXES = {name: _on_axes(name) for name in ("title", "xlabel", "ylabel", "xlim", "ylim", "legend", "grid")}
# These may be written without brackets.
COMMANDS = {each.__name__: each for each in (clc, clf, close, figure, hold, _ON_AXES["grid"])}
NAMES = {
    **{each.__name__: each for each in (size, length, numel, zeros, ones, disp, real, imag, plot, subplot)},
    **_ON_AXES,
    **COMMANDS,
    "pi": pi,
}
