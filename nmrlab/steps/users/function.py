"""A user's function as a step: its declaration, its field in PROC, and calling it."""

import inspect
import linecache
import os
import traceback
from collections import namedtuple
from collections.abc import Mapping
from types import FunctionType
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array, as_flag
from nmrlab.errors import NMRLabError, ParameterError, did_you_mean
from nmrlab.model.fields import Field, Kind
from nmrlab.model.parameters import Proc
from nmrlab.pipeline.keys import Keyed, digest
from nmrlab.steps.users.settings import kind_of
from nmrlab.steps.users.surroundings import state

SCALES = {"fid": "t", "spectrum": "ppm"}  # by place, the parameter that receives the scale
FIELDS = {"fid": "USER_FID", "spectrum": "USER_SPECTRUM"}
_RESERVED = ("dim", "data", "axis", *SCALES.values())


class UserFunction(Keyed):
    """function(x, ...), whose other parameters are its settings and perhaps its scale."""

    def __init__(self, function: FunctionType, place: str) -> None:
        self.function, self.name, self.place = function, function.__name__, place
        parameters = list(inspect.signature(function).parameters.values())
        others = parameters[1:]
        if not parameters or any(
            each.kind not in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY) for each in others
        ):
            raise ParameterError(
                f"A step takes its lines and then named settings, as in {self.name}(x, rate=5.0)."
            )
        self.takes_scale = any(each.name == SCALES[place] for each in others)
        self.parameters = {each.name: each for each in others if each.name != SCALES[place]}
        for name in self.parameters:
            if name in _RESERVED or name.startswith("_"):
                raise ParameterError(
                    f"{self.name} cannot have a setting named {name}. Rename it; the scale of a {place!r} step is "
                    f"named {SCALES[place]}."
                )
        self.kinds = {name: kind_of(each, function) for name, each in self.parameters.items()}
        for name, each in self.parameters.items():
            if each.default is not each.empty:
                self.kinds[name].convert(each.default, f"The default of {self.name}'s {name}")
        self._lines = linecache.getlines(function.__code__.co_filename)  # a cluster lacks the console's cells
        self._states: set[bytes] = set()

    def settings(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All settings, checked, with the defaults of those that are not given."""
        for name in given:
            if name not in self.kinds:
                hint = did_you_mean(name, self.kinds) if self.kinds else "It has none."
                raise ParameterError(f"The step {self.name} has no setting {name}. {hint}")
        values = {name: given.get(name, each.default) for name, each in self.parameters.items()}
        for name, value in values.items():
            if value is inspect.Parameter.empty:
                raise ParameterError(f"The step {self.name} needs {name}=, which has no default.")
        return {
            name: self.kinds[name].convert(value, f"{self.name}'s {name}") for name, value in values.items()
        }

    def refresh(self) -> None:
        """Before a run: if a variable that it names has changed, nothing that it made earlier is used again."""
        if (now := digest(state(self.function))) not in self._states:
            self.key, self._states = os.urandom(16), {now}

    def accept_state(self) -> None:
        """After a run: what it has changed itself, such as a log, is no reason to run it again."""
        self._states.add(digest(state(self.function)))

    def _failure(self, error: Exception, dim: int) -> NMRLabError:
        own = []
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.filename == self.function.__code__.co_filename and frame.lineno:
                text = frame.line or "".join(self._lines[frame.lineno - 1 : frame.lineno]).strip()
                own.append(
                    f'  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n    {text}'.rstrip()
                )
        headline = f"The step {self.name} failed in dimension {dim}, so nothing was changed."
        return NMRLabError("\n".join([headline, *own, f"{type(error).__name__}: {error}"]))

    def __call__(self, lines: Array, dim: int, scale: Array, settings: Mapping[str, Any]) -> Array:
        """The function gets copies, so it may work in place."""
        scales = {SCALES[self.place]: scale.copy()} if self.takes_scale else {}
        try:
            result = np.asarray(self.function(np.array(lines, order="C"), **scales, **settings))
        except Exception as error:
            raise self._failure(error, dim) from error
        if result.dtype.kind not in "biufc":
            problem = "no array. End it with `return x`, or with the new lines"
        elif result.shape != lines.shape:
            problem = f"the shape {result.shape} for lines of the shape {lines.shape}. Keep the shape"
        elif np.iscomplexobj(result) and not np.iscomplexobj(lines):
            problem = "complex values for real lines. Return the real part"
        elif not np.isfinite(result).all():
            problem = "NaN or infinite values. Check its settings"
        else:
            return result.astype(lines.dtype, copy=False)
        raise NMRLabError(f"In dimension {dim}, the step {self.name} returned {problem}.")


class UserField(Field[Any]):
    """PROC's view of one user's step: "off", or its settings. They are stored in USER_FID or USER_SPECTRUM."""

    def __init__(self, user: UserFunction) -> None:
        summary = (inspect.getdoc(user.function) or "Your own step").split("\n")[0].rstrip(".")
        kind = Kind(f"off, on, or ({', '.join(user.kinds)})", self._convert)
        super().__init__(kind, "off", summary, stored=False)
        self.user, self.name = user, user.name

    def _convert(self, value: Any, name: str) -> dict[str, Any] | None:
        if value is False or value is True or (isinstance(value, str) and value.lower() in ("off", "on")):
            return self.user.settings({}) if as_flag(value, name) else None
        values = value if isinstance(value, Mapping | tuple | list) else (value,)
        if not isinstance(values, Mapping) and len(values) > len(self.user.kinds):
            raise ParameterError(f"{name} must be {self.kind.allowed}; not {value!r:.60}.")
        return self.user.settings(
            values if isinstance(values, Mapping) else dict(zip(self.user.kinds, values, strict=False))
        )

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        settings = dict((*instance.USER_FID, *instance.USER_SPECTRUM)).get(self.name)
        if settings is None:
            return "off"
        return namedtuple("Settings", dict(settings), rename=True)(*dict(settings).values()) or "on"

    def __set__(self, instance: Proc, value: Any) -> None:
        settings = self._convert(value, self.name)
        for place, field in FIELDS.items():
            steps = dict(getattr(instance, field))
            if settings is not None and place == self.user.place:
                steps[self.name] = tuple(settings.items())
            else:
                steps.pop(self.name, None)
            setattr(instance, field, tuple(steps.items()))
