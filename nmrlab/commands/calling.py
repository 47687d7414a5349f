"""How commands are called and how they answer."""

import inspect
import io
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from nmrlab.errors import ParameterError

F = TypeVar("F", bound=Callable[..., Any])

RECORDED: set[str] = set()  # the commands that can be steps of a history


def recorded(command: F) -> F:
    RECORDED.add(command.__name__)
    return command


def usage(name: str, function: Callable[..., Any]) -> str:
    """The call, without type annotations."""
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return name + str(signature.replace(parameters=bare, return_annotation=signature.empty))


def wrong_call(name: str, function: Callable[..., Any], reason: object) -> ParameterError:
    """The error for arguments that do not fit a command."""
    return ParameterError(f"{name}: {reason}. The call is {usage(name, function)}.")


def also_on_arrays(on_array: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a data set's command call a pure function instead when its first argument is an array."""

    def decorate(on_data: Callable[..., Any]) -> Callable[..., Any]:
        name = on_data.__name__

        def command(*args: Any, **kwargs: Any) -> Any:
            first = args[0] if args else None
            has_array = "x" in kwargs or isinstance(first, np.ndarray | list)
            form = on_array if has_array else on_data
            try:
                inspect.signature(form).bind(*args, **kwargs)
            except TypeError as error:
                raise wrong_call(name, form, error) from None
            return form(*args, **kwargs)

        command.__name__ = command.__qualname__ = name
        array_form = f"With an array first: {usage(name, on_array)}\n\n{inspect.getdoc(on_array)}"
        command.__doc__ = f"{inspect.getdoc(on_data)}\n\n{array_form}"
        vars(command)["__wrapped__"] = on_data
        return command

    return decorate


class Report(str):
    """Text that was printed already, so the console does not show it a second time."""

    __slots__ = ()

    def _ipython_display_(self) -> None:
        """For an IPython that has not loaded our extension."""


def escape_unprintable() -> None:
    """Have print write \\u03b4 instead of failing where the output has no δ, as a pipe or a file on Windows."""
    out = sys.stdout
    fails = isinstance(out, io.TextIOWrapper) and out.errors in ("strict", "surrogateescape")
    if fails and not out.closed and not out.encoding.lower().startswith("utf"):
        out.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def report(text: str) -> Report:
    print(text)
    return Report(text)
