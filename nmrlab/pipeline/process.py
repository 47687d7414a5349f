"""Running a recipe."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Proc
from nmrlab.model.state import Recipe, Spectrum, td_of
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import STEPS, SpectrumFunction, SpectrumStep, Step, declared, used_by
from nmrlab.pipeline.joining import joining
from nmrlab.pipeline.limits import check_memory, check_scales, finite
from nmrlab.pipeline.passes import Passes
from nmrlab.pipeline.stages import Stage, run_stages

T = TypeVar("T")


def _check_dimensions(step: Step, procs: Sequence[Proc], using: Sequence[Proc]) -> None:
    for proc in using:
        remedy = f"Set PROC({proc.dim}).{step.switch} back to {step.fields[step.switch].default!r}."
        if step.direct_only and proc.dim > 1:
            raise ParameterError(f"{step.switch} belongs in PROC(1). {remedy}")
        if isinstance(step, SpectrumStep) and proc.mode == "series" and not step.on_series:
            raise ParameterError(f"Dimension {proc.dim} is a series, not a spectrum. {remedy}")
    for proc in procs[1:]:
        if step.only_1d and proc.mode != "series":
            raise ParameterError(
                f"{step.switch} is for 1D FIDs and series of them, and dimension {proc.dim} is transformed. "
                f"Switch it off, or set PROC({proc.dim}).INC = 'series'."
            )


def check(recipe: Recipe) -> None:
    """Refuse a recipe that does not describe its measurement, or has a step where it cannot run."""
    if not recipe.ser.size:
        raise NMRLabError(
            "SER is empty: this data set holds parameters only. Assign SER, or read data with re."
        )
    procs = recipe.procs()
    for proc in procs:
        if (td := td_of(recipe.ser, proc.dim, proc.acqus.DOMAIN)) != proc.acqus.TD:
            raise ParameterError(
                f"ACQUS({proc.dim}).TD is {proc.acqus.TD}, but SER holds {td}. Set it back; to use fewer points, "
                f"set PROC({proc.dim}).TDeff."
            )
    for step, using in used_by(STEPS, procs):
        _check_dimensions(step, procs, using)
        step.check(recipe)


class _Plan(NamedTuple):
    stages: list[Stage]
    axes: tuple[Axis, ...]
    order: tuple[int, ...]


def _finishing(stage: Stage, workers: Workers) -> Stage:
    """The stage, with a result that can be MAT. No value changes, so a longer recipe can go on from it."""

    def run(value: Array) -> Array:
        values = stage.run(value)
        return finite(workers.compact(values) if values.flags.c_contiguous else workers.storage.copy(values))

    return stage._replace(run=run)


def _whole(function: SpectrumFunction, workers: Workers, costly: bool) -> Stage:
    stage = Stage(lambda values: function(values, workers), function, costly)
    return _finishing(stage, workers) if costly else stage


def real_type_of(recipe: Recipe) -> type[np.floating]:
    return np.float64 if recipe.ser.ndim == 1 or recipe.precision == "double" else np.float32


def _plan(recipe: Recipe, workers: Workers) -> _Plan:
    check(recipe)
    stages, left = joining(recipe, workers)
    procs = left.procs()
    real_type = real_type_of(left)
    axes, order = [proc.axis() for proc in procs], tuple(proc.dim for proc in procs)
    check_scales(axes)
    check_memory(procs, np.dtype(real_type).itemsize, workers.storage.budget)
    stages += Passes({proc.dim: proc for proc in procs}, real_type, workers).stages()
    for step, using in used_by(declared(SpectrumStep), procs):
        stages += [_whole(function, workers, step.costly) for function in step.on_spectrum(using, axes)]
        for proc in using:
            axes[proc.dim - 1] = step.axis_after(proc, axes[proc.dim - 1])
            order = step.order_after(proc, order)
    if not stages[-1].costly:
        stages[-1] = _finishing(stages[-1], workers)
    return _Plan(stages, tuple(axes), order)


def _run(recipe: Recipe, stages: list[Stage], workers: Workers) -> Any:
    result = run_stages(recipe.ser, stages, workers)
    for step in STEPS:
        step.after_run()
    return result


def process(recipe: Recipe, workers: Workers) -> Spectrum:
    """The spectrum that a recipe makes."""
    stages, axes, order = _plan(recipe, workers)
    return Spectrum(_run(recipe, stages, workers), axes, order)


def as_read(recipe: Recipe) -> Spectrum | None:
    """What `process` would make of a finished spectrum with finite values, if that is SER itself."""
    ser, procs = recipe.ser, recipe.procs()
    untouched = all(proc == Proc(proc.acqus, proc.dim, INC=proc.INC) for proc in procs)
    fits = (
        ser.ndim > 1 and ser.dtype == np.float32 and recipe.precision == "single" and ser.flags.c_contiguous
    )
    if not (untouched and fits and recipe.water is None):
        return None
    check(recipe)
    check_scales(axes := [proc.axis() for proc in procs])
    values = ser.view()  # files and snapshots tell MAT from SER by identity
    return Spectrum(values, tuple(axes), tuple(proc.dim for proc in procs))


def measured(recipe: Recipe, workers: Workers, function: Callable[[Spectrum], T]) -> T:
    """What a function finds in the spectrum of a recipe. That is kept, and the spectrum is not."""
    stages, axes, order = _plan(recipe, workers)
    stage = Stage(lambda values: function(Spectrum(values, axes, order)), (function, axes, order))
    return _run(recipe, [*stages, stage], workers)


def _attempt(recipe: Recipe, workers: Workers) -> Spectrum | NMRLabError:
    try:
        return process(recipe, workers)
    except NMRLabError as error:
        return error


def process_each(recipes: Sequence[Recipe], workers: Workers) -> list[Spectrum | NMRLabError]:
    """The spectrum of each recipe, or the error that it met; one recipe a worker."""
    if workers.cluster is not None and not all(recipe.repeatable for recipe in recipes):
        # A cluster does not know the steps that were declared here, so it gets their functions, block by block.
        return [_attempt(recipe, workers) for recipe in recipes]
    one = Workers(1, storage=workers.storage, kept=workers.kept) if workers.cluster is None else Workers(1)
    results = workers.map(partial(_attempt, workers=one), recipes, "experiments")
    # Making a Spectrum anew restores the read-only flag, which the transfer from a cluster drops.
    return [replace(result) if isinstance(result, Spectrum) else result for result in results]
