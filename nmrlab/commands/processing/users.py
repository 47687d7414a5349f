"""Users' own steps."""

import inspect
from collections.abc import Callable
from functools import wraps
from types import FunctionType
from typing import Any

import numpy as np

from nmrlab.commands.calling import RECORDED
from nmrlab.commands.processing.steps import make_command
from nmrlab.dsp.checks import Array, as_positive, as_word, axis_last
from nmrlab.errors import ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.pipeline.command import Change, Command
from nmrlab.steps.users import places
from nmrlab.steps.users.function import FIELDS, SCALES, UserFunction
from nmrlab.steps.users.surroundings import source

__all__ = ["step"]

USER_COMMANDS: dict[str, Callable[..., Any]] = {}
_SWITCH = inspect.Parameter("state", inspect.Parameter.POSITIONAL_OR_KEYWORD, default="on")


def _on_data(user: UserFunction) -> Callable[..., DataSet]:
    def body(change: Change, /, **settings: Any) -> None:
        if not user.parameters:
            as_word(
                settings.pop(_SWITCH.name, "on"),
                f"{user.name} has no settings, so its argument",
                ("on", "off"),
            )
        change.set(**{user.name: settings})

    first, *others = list(user.parameters.values()) or [_SWITCH]  # the first argument can be "off"
    leading = [
        inspect.Parameter("_change", first.POSITIONAL_ONLY),
        first.replace(kind=first.POSITIONAL_OR_KEYWORD),
    ]
    vars(body)["__signature__"] = inspect.Signature([*leading, *others])
    body.__name__, body.__doc__ = user.name, user.function.__doc__ or "Your own step."
    return make_command(Command(body, lambda proc: setattr(proc, user.name, "off"), dim="several"))


def _on_array(user: UserFunction, x: Array, /, *args: Any, axis: int = -1, **kwargs: Any) -> Array:
    lines, scale = axis_last(x, axis), SCALES[user.place]
    if user.takes_scale and scale == "t" and "sw" in kwargs and "sw" not in user.parameters:
        kwargs["t"] = np.arange(lines.shape[-1]) / as_positive(kwargs.pop("sw"), "sw")
    try:
        inspect.signature(user.function).bind(lines, *args, **kwargs)
    except TypeError as error:
        hint = f" On an array, give {'t= or sw=' if scale == 't' else 'ppm='} too." * user.takes_scale
        raise ParameterError(f"{user.name}: {error}.{hint}") from None
    return np.swapaxes(user.function(np.array(lines), *args, **kwargs), axis, -1)


def _declared(function: Any, place: str) -> Callable[..., Any]:
    from nmrlab import commands

    function = getattr(function, "user_function", function)
    if not isinstance(function, FunctionType) or not function.__name__.isidentifier():
        raise ParameterError(f"A step is a function with a name, made by def; not {function!r:.60}.")
    if function.__name__ in commands.NAMES:
        raise ParameterError(f"{function.__name__} is a command of nmrlab. Give your step another name.")
    places.declare(user := UserFunction(function, place))
    on_data = _on_data(user)
    RECORDED.discard(user.name)  # a script may call it only once it has declared it

    @wraps(on_data)
    def command(*args: Any, **kwargs: Any) -> Any:
        if args and isinstance(args[0], np.ndarray):
            return _on_array(user, *args, **kwargs)
        if places.DECLARED.get(user.name) is not user:  # whichever is called is the one that runs
            places.declare(user)
            USER_COMMANDS[user.name] = command
        return on_data(*args, **kwargs)

    vars(command)["user_function"] = function
    USER_COMMANDS[user.name] = command
    return command


def step(place: str, name: str | None = None) -> Callable[..., Any]:
    """Declare a function of your own as a step of the recipe, and as a command like any other.

    `place` is "fid", just before the window, or "spectrum", after phasing. The function takes lines along the
    last axis and returns them changed. A parameter named t (s) or ppm receives the scale; the others are its
    settings. With a `name`, step gives the command of the step that was declared under it.

        @step("fid")
        def fade(x, t, rate: float = 5.0):
            return x * np.exp(-rate * t)

    Example: fade(rate=20); fade("off")
    """
    if callable(place):
        raise ParameterError('Say where the step runs: @step("fid") or @step("spectrum").')
    place = as_word(place, "A step's place", SCALES)
    if name is None:
        return lambda function: _declared(function, place)
    if name not in places.DECLARED or places.DECLARED[name].place != place:
        raise places.unknown(name, place)
    return USER_COMMANDS[name]


def declarations(data: DataSet) -> dict[str, str]:
    """For a script: the source that declares each user's step in a data set's history, by name."""
    settings = [data.settings(), *(each for one in data.history for each in (one.before, one.after.settings))]
    used = {
        name: place
        for each in settings
        for dim in range(1, data.ndim + 1)
        for place, field in FIELDS.items()
        for name, _ in each[f"PROC({dim})"][field]
    }
    used |= {one.command: user.place for one in data.history if (user := places.DECLARED.get(one.command))}
    result = {}
    for name, place in used.items():
        try:
            if name not in places.DECLARED:
                raise ValueError("code that is not declared here")
            result[name] = "\n".join(
                [*source(places.DECLARED[name].function), f"{name} = step({place!r})({name})"]
            )
        except ValueError as missing:
            warn(
                f"The step {name} needs {missing}, which the script cannot hold. Declare {name} before you run it."
            )
            result[name] = f"{name} = step({place!r}, {name!r})  # declare it before this line"
    return result
