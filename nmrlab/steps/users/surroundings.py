"""What a user's function takes from outside itself: to notice a change there, and to write it into a script."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LONGEST_ARRAY = 4096  # values that are written into a script


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names(function: FunctionType) -> list[str]:
    return sorted({name for code in _codes(function.__code__) for name in code.co_names})


def variables(function: FunctionType) -> dict[str, Any]:
    """The global and enclosing variables that a function names. Of another user's step it takes the function."""
    found = {name: function.__globals__[name] for name in _names(function) if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            found[name] = cell.cell_contents
    return {
        name: vars(value).get("user_function", value) if isinstance(value, FunctionType) else value
        for name, value in found.items()
    }


def _is_helper(value: object, function: FunctionType) -> bool:
    return isinstance(value, FunctionType) and value.__globals__ is function.__globals__


def state(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> list[Any]:
    """The code of a function and of its helpers, with the values that they name."""
    codes = _codes(function.__code__)
    result: list[Any] = [(code.co_code, repr(code.co_consts), code.co_names) for code in codes]
    for name, value in variables(function).items():
        if isinstance(value, ModuleType):
            value = {key: vars(value)[key] for key in _names(function) if key in vars(value)}
        elif _is_helper(value, function):
            value = None if value in (function, *callers) else state(value, (function, *callers))
        result.append((name, value))
    return [*result, function.__defaults__]


def _definition(function: FunctionType) -> str:
    """A function's source, without decorators and annotations, which would need further names."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    if not isinstance(node, ast.FunctionDef) or function.__code__.co_name != node.name:
        raise ValueError(f"the source of {function.__name__}")
    node.decorator_list, node.returns = [], None
    parameters = inspect.signature(function).parameters
    for argument in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs):
        argument.annotation = None
    node.args.defaults = [_literal(value) for value in function.__defaults__ or ()]
    defaults = (parameters[argument.arg].default for argument in node.args.kwonlyargs)
    node.args.kw_defaults = [
        None if value is inspect.Parameter.empty else _literal(value) for value in defaults
    ]
    if any(isinstance(part, ast.Nonlocal) for part in ast.walk(node)):
        raise ValueError(f"the variables around {function.__name__}")
    return ast.unparse(node)


def _literal(value: object) -> ast.expr:
    plain = (
        value.tolist()
        if isinstance(value, np.ndarray | np.generic) and value.size <= _LONGEST_ARRAY
        else value
    )
    try:
        ast.literal_eval(text := repr(plain))
    except (SyntaxError, ValueError):
        raise ValueError(f"a value of the type {type(value).__name__}") from None
    if isinstance(value, np.ndarray):
        text = f"np.array({text}, {value.dtype.name!r})"
    return ast.parse(text, mode="eval").body


def source(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> list[str]:
    """Statements that define a function and what it names. A ValueError names what cannot be written."""
    statements = []
    for name, value in variables(function).items():
        if isinstance(value, ModuleType):
            statements.append(f"import {value.__name__}" + f" as {name}" * (name != value.__name__))
        elif _is_helper(value, function):
            if value not in (function, *callers):
                statements += source(value, (function, *callers))
                statements += [f"{name} = {value.__name__}"] * (name != value.__name__)
        elif callable(value) and (home := _home(value)):
            statements.append(
                f"from {home} import {value.__name__}" + f" as {name}" * (name != value.__name__)
            )
        else:
            statements.append(f"{name} = {ast.unparse(_literal(value))}")
    try:
        return [*statements, _definition(function)]
    except (OSError, SyntaxError):
        raise ValueError(f"the source of {function.__name__}") from None


def _home(value: Any) -> str:
    """The module that a function or class can be imported from, if any."""
    homes = (str(getattr(value, "__module__", "")), "numpy", "nmrlab", "scipy.special")
    name = getattr(value, "__name__", "")
    return next(
        (
            home
            for home in homes
            if home != "__main__" and getattr(sys.modules.get(home), name, None) is value
        ),
        "",
    )
