"""The commands that the steps declare."""

import inspect
from collections.abc import Callable
from typing import Any

from nmrlab.commands.calling import also_on_arrays, recorded, wrong_call
from nmrlab.commands.current import target
from nmrlab.commands.recipe import changing
from nmrlab.dsp.checks import as_flag, listed
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.pipeline.command import COMMANDS, Command, spectral

_Parameter = inspect.Parameter


def _signature(declared: Command) -> inspect.Signature:
    _, *parameters = inspect.signature(declared.body).parameters.values()
    added: dict[str, Any] = {"on": True} if declared.on else {}
    added |= {} if declared.dim == "none" else {"dim": None if declared.dim == "all" else 1}
    for name, default in (added | {"data": None}).items():
        kind = _Parameter.POSITIONAL_OR_KEYWORD if name == declared.positional else _Parameter.KEYWORD_ONLY
        parameters.append(_Parameter(name, kind, default=default))
    return inspect.Signature(parameters, return_annotation=DataSet)


def _chosen(declared: Command, data: DataSet, given: dict[str, Any], off: bool) -> list[Proc]:
    """The recipes of the dimensions that a command is called on. "off" means all, unless there is on=."""
    if declared.dim == "none":
        return [data.PROC(1)]
    everywhere = off and not declared.on
    dim: Any = given.get("dim", None if everywhere or declared.dim == "all" else 1)
    if declared.dim == "one" and not everywhere:
        dims = [dim]
    elif dim is None:
        dims = [proc.dim for proc in data.PROC if everywhere or proc.mode != "series"]
    elif not (dims := listed(dim)):
        raise ParameterError("dim must name at least one dimension.")
    return [data.PROC(each) if everywhere or declared.on_series else spectral(data, each) for each in dims]


def make_command(declared: Command) -> Callable[..., DataSet]:
    """What users call, without the form for arrays."""
    name, signature, switch_off = declared.body.__name__, _signature(declared), declared.switch_off
    first = next(iter(signature.parameters))

    def says_off(given: dict[str, Any]) -> bool:
        value = given.get(first)
        if isinstance(value, str) and value.lower() == "off":
            return switch_off is not None
        return declared.on and (value is False or not as_flag(given.get("on", True), "on"))

    def command(*args: Any, **kwargs: Any) -> DataSet:
        try:
            given = signature.bind_partial(*args, **kwargs).arguments
            if not (off := says_off(given)):
                signature.bind(*args, **kwargs)
        except TypeError as error:
            raise wrong_call(name, command, error) from None
        data = target(given.get("data"))
        procs = _chosen(declared, data, given, off)
        added = ("data", *["on"] * declared.on, *["dim"] * (declared.dim != "none"))
        own = {key: value for key, value in given.items() if key not in added}
        dims = (
            {}
            if declared.dim == "none"
            else {"dim": [proc.dim for proc in procs] if procs[1:] else procs[0].dim}
        )
        if not (off and switch_off):
            with changing(data, procs, name, **own, **dims) as change:
                declared.body(change, **own)
            return data
        if not declared.on and (others := [key for key in own if key != first]):
            raise ParameterError(f'{name}("off") takes no {", ".join(others)}. Leave that out.')
        with changing(data, procs, name, **({"on": False} if declared.on else {first: "off"}), **dims):
            for proc in procs:
                switch_off(proc)
        return data

    where = ", in every dimension or in `dim`" * (not declared.on)
    note = f'{name}("off") takes it out of the recipe{where}.\n\n' * (switch_off is not None)
    text, example, rest = (inspect.getdoc(declared.body) or "").partition("Example:")
    command.__doc__ = f"{text.rstrip()}\n\n{note}{example}{rest}".strip()
    command.__name__ = command.__qualname__ = name
    vars(command)["__signature__"] = signature
    return recorded(command)


def _with_arrays(declared: Command) -> Callable[..., Any]:
    command = make_command(declared)
    return also_on_arrays(declared.on_array)(command) if declared.on_array else command


STEP_COMMANDS = {name: _with_arrays(declared) for name, declared in COMMANDS.items()}
