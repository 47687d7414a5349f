"""Prior knowledge: what is known of each line, and the variables that it leaves free."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array, as_number
from nmrlab.dsp.linefit.ties import CONSTANT, parse_tie
from nmrlab.errors import ParameterError, did_you_mean

SHAPE_FIELDS = ("ppm", "width", "gauss", "phase")  # in the order of a line's parameters
AMARES_NAMES = {
    "amplitude": "area",
    "chemicalshift": "ppm",
    "linewidth": "width",
    "phase": "phase",
    "g": "gauss",
}


class Known(NamedTuple):
    """A starting value or a tie, and bounds. A width's `low` gives way to `floor` if the data contradict it."""

    value: float | str | None = None
    low: float = -math.inf
    high: float = math.inf
    floor: float = math.inf


Prior = dict[str, dict[str, Known]]  # by label and field


def field_name(field: str, dim: int) -> str:
    """Such as ppm in dimension 1, which has the index 0, and ppm2."""
    return f"{field}{dim + 1}" if dim else field


def _as_known(given: Any, where: str) -> Known:
    if isinstance(given, Known):
        return _as_known(given[:3], where)._replace(floor=given.floor)
    items = list(given) if isinstance(given, tuple | list | np.ndarray) else [given, None, None]
    if len(items) not in (2, 3):
        raise ParameterError(
            f"{where} must be a starting value, a tie, (low, high) or (start, low, high); not {given!r:.60}."
        )
    value, *limits = [None, *items][-3:]
    low, high = (
        default
        if limit is None or (isinstance(limit, numbers.Real) and limit == default)
        else as_number(limit, f"A bound of {where}")
        for limit, default in zip(limits, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        low, high = high, low
    return Known(value if value is None or isinstance(value, str) else as_number(value, where), low, high)


def as_prior(given: Any, ndim: int) -> Prior:
    """Checked prior knowledge, from {label: {field: value}}."""
    if not (
        isinstance(given, Mapping) and given and all(isinstance(line, Mapping) for line in given.values())
    ):
        raise ParameterError(
            'prior must be a CSV file, or {label: {field: value}} as in {"PCr": {"ppm": 0, "width": (5, 30)}}; '
            f"not {given!r:.60}."
        )
    fields = ["area", *(field_name(field, dim) for dim in range(ndim) for field in SHAPE_FIELDS)]
    prior: Prior = {}
    for label, line in given.items():
        if not isinstance(label, str) or not re.search(r"[^\W\d]", label) or label != label.strip():
            raise ParameterError(
                f"A label in the prior needs a letter, and no space at its ends; not {label!r:.40}."
            )
        prior[label] = dict.fromkeys(fields, Known())
        for name, value in line.items():
            if (field := AMARES_NAMES.get(str(name).lower(), str(name).lower())) not in fields:
                raise ParameterError(
                    f"{label} in the prior has no field {name}. {did_you_mean(str(name), fields)}"
                )
            prior[label][field] = _as_known(value, f"The {field} of {label}")
        for field in (field_name("ppm", dim) for dim in range(ndim)):
            value, low, high, _ = prior[label][field]
            if value is None and not math.isfinite(high - low):
                raise ParameterError(f"{label} in the prior needs a {field}: a start, both bounds or a tie.")
    return prior


class Variables(NamedTuple):
    """One field of all lines as matrix @ variables + offset.

    `lines` has the line whose value each variable is. A `start` that is not known is NaN.
    """

    matrix: Array
    offset: Array
    lines: list[int]
    start: Array
    bounds: Array
    floors: Array


def variables_of(prior: Prior, field: str, frequency: float) -> Variables:
    """The variables that the ties of a field leave. `frequency` (MHz) converts between Hz and ppm."""
    labels, kind = list(prior), field.rstrip("2")
    known = [line[field] for line in prior.values()]
    units = {
        "ppm": {"ppm": 1, "hz": 1 / frequency},
        "width": {"ppm": frequency, "hz": 1},
        "phase": {"deg": 1.0},
    }
    forms = {
        line: parse_tie(
            value, labels, units.get(kind, {}), f"The {field} of {labels[line]}", needs_unit=kind == "ppm"
        )
        for line, (value, *_) in enumerate(known)
        if isinstance(value, str)
    }
    free = [line for line in range(len(labels)) if line not in forms]
    rows = dict(zip(free, np.eye(len(free), len(free) + 1), strict=True))
    while forms:
        ready = [
            line for line, form in forms.items() if all(labels.index(key) in rows for key in form if key)
        ]
        if not ready:
            circle = ", ".join(labels[line] for line in forms)
            raise ParameterError(f"The {field} of {circle} are tied in a circle. Give one of them a number.")
        for line in ready:
            form = forms.pop(line)
            rows[line] = np.append(np.zeros(len(free)), form.pop(CONSTANT))
            rows[line] += sum(factor * rows[labels.index(key)] for key, factor in form.items())
    whole = np.array([rows[line] for line in range(len(labels))])
    matrix, offset = whole[:, :-1], whole[:, -1]
    names = [f"{field} of {label}" for label in labels]
    bounds = _bounds(matrix, offset, known, names)
    floors = _bounds(matrix, offset, [each._replace(low=min(each.low, each.floor)) for each in known], names)[
        0
    ]
    middle = [(low + high) / 2 if math.isfinite(high - low) else math.nan for low, high in bounds.T.tolist()]
    start = [
        middle[index] if known[line].value is None else known[line].value for index, line in enumerate(free)
    ]
    return Variables(matrix, offset, free, np.array(start, float).clip(*bounds), bounds, floors)


def _bounds(matrix: Array, offset: Array, known: Sequence[Known], names: Sequence[str]) -> Array:
    """The bounds of the variables. Those of a tied line pass to the variable that it follows."""
    bounds = np.full((2, matrix.shape[1]), [[-np.inf], [np.inf]])
    for row, shift, (_, low, high, _), name in zip(matrix, offset, known, names, strict=True):
        (followed,) = row.nonzero()
        if len(followed) > 1 and (low, high) not in ((-math.inf, math.inf), (0, math.inf)):
            raise ParameterError(f"The {name} is tied to several lines, so it can have no bounds of its own.")
        if len(followed) == 1:
            limits, own = np.sort((np.array([low, high]) - shift) / row[followed]), bounds[:, followed[0]]
            own[:] = max(own[0], limits[0]), min(own[1], limits[1])
            if own[0] > own[1] + 1e-9:
                raise ParameterError(
                    f"The bounds of the {name} contradict its tie or a line tied to it. Widen them."
                )
            own[1] = own.max()
    return bounds


def multiplets(labels: Sequence[str]) -> Array:
    """The first line of each line's multiplet: as in pyAMARES, ATP2 and ATP3 are further lines of ATP."""
    stems = [label.rstrip("0123456789") for label in labels]
    return np.array([labels.index(stem) if stem in labels else line for line, stem in enumerate(stems)])
