"""What a .m script may compute: numbers, text, vectors and cells, for loops, fields and paths."""

import ast
import math
import operator
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from nmrlab.console.matlab import names
from nmrlab.dsp.checks import MAX_POINTS, as_integer
from nmrlab.errors import ParameterError
from nmrlab.io.legacy.conventions import Ref


def as_argument(value: Any) -> Any:
    """For a command or a field: whole numbers as int, and vectors as tuples."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(as_argument, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def numbers(value: Any) -> Any:
    if isinstance(value, str):
        raise ParameterError(f"{value!r} is text, not a number. Join texts as in ['data/' num2str(k)].")
    return np.asarray(value, float)


def steps(first: float, *others: float) -> Any:
    """first:last or first:step:last."""
    step, last = others if others[1:] else (1, *others)
    count = max(math.floor((last - first) / step + 1e-10) + 1, 0) if step else 0
    return first + step * np.arange(as_integer(count, "The length of a range", 0, MAX_POINTS))


def joined(items: list[Any]) -> Any:
    """[a b c]."""
    if items and all(isinstance(item, str) for item in items):
        return "".join(items)
    return np.hstack([numbers(item) for item in items]) if items else np.zeros(0)


def places(vector: Any, index: Any) -> Any:
    """An index that counts from 1 as one that counts from 0."""
    if np.ndim(index):
        return [places(vector, each) for each in index]
    return as_integer(as_argument(index), "An index", 1, len(vector)) - 1


def element(vector: Any, index: Any) -> Any:
    vector = vector if isinstance(vector, str | tuple) else np.ravel(vector, "F")
    at = places(vector, index)
    return joined([vector[each] for each in at]) if isinstance(at, list) else vector[at]


def _sprintf(template: str, *values: Any) -> str:
    template = re.sub(r"\\([nt\\])", lambda match: {"n": "\n", "t": "\t"}.get(match[1], "\\"), template)
    left = [each for value in values for each in (value if isinstance(value, tuple) else [value])]

    def filled(match: re.Match[str]) -> str:
        if match[0] == "%%":
            return "%"
        value = left.pop(0)
        return (
            match[0][:-1] + "g" if match[0][-1] in "di" and isinstance(value, float) else match[0]
        ) % value

    text = re.sub(r"%%|%[-+ 0-9.]*[a-z]", filled, template)
    return text + _sprintf(template, *left) if left and text != template else text


def _num2str(number: Any, template: str = "") -> str:
    if template or isinstance(number, int | str):
        return _sprintf(template or "%s", number)
    return f"{number:.{max(math.floor(math.log10(abs(number))) + 5, 5)}g}"


def _rounded(number: Any) -> Any:
    return np.sign(number) * np.floor(np.abs(number) + 0.5)


def _ref(given: tuple[Any, ...]) -> Ref:
    if (ref := Ref.parse(np.hstack(given))) is None:
        raise ParameterError("REF must be five numbers: ppm, point, size, SW_h and SFO1.")
    return ref


def _ppm2points(ppm: Any, *given: Any) -> Any:
    ref = _ref(given)
    return _rounded(ref.point + (numbers(ppm) - ref.ppm) / ref.step)


OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    **{ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos},
}
CONSTANTS = {"true": True, "false": False, "pi": math.pi, "filesep": os.sep}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: names.NAMES[name] for name in ("length", "numel", "disp")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "abs", "sqrt", "mod")},
    "round": _rounded,
    "num2str": _num2str,
    "int2str": lambda number: str(int(_rounded(number))),
    "sprintf": _sprintf,
    "fprintf": lambda *given: print(_sprintf(*given[given[0] in (1, 2) :]), end=""),
    "strcat": lambda *texts: "".join(text.rstrip() for text in texts),
    "fullfile": lambda *parts: os.path.normpath(os.sep.join(filter(None, parts))),
    "pwd": os.getcwd,
    "points2ppm": lambda point, *given: _ref(given).at(numbers(point)),
    "ppm2points": _ppm2points,
}
