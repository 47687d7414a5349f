"""Non-uniform sampling: from the samples to the whole grid."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import (
    Array,
    complex_type,
)
from nmrlab.dsp.transform import nus
from nmrlab.dsp.transform.quadrature import PAIRED_MODES, complex_to_pairs, pairs_to_complex
from nmrlab.errors import ParameterError
from nmrlab.model.fields import (
    Field,
    integer,
    number,
    record,
)
from nmrlab.model.parameters import Dimensions, Place, Proc
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import BLOCK_POINTS, Workers
from nmrlab.pipeline.declaration import (
    SamplingStep,
)
from nmrlab.pipeline.limits import COPIES


def _check_sampling(indirect: Dimensions) -> None:
    """Refuse a schedule that does not describe SER."""
    modes = [proc.mode for _, proc in indirect]
    if modes != ["qf"] and not (set(modes) <= set(PAIRED_MODES) and all(a.NUSLIST for a, _ in indirect)):
        raise ParameterError(
            f"NUS needs a NUSLIST and one of {', '.join(PAIRED_MODES)} in every indirect dimension, or qf in 2D; "
            f"INC is {' and '.join(modes)}. Correct INC."
        )
    samples = math.prod(acqus.TD // proc.rows_a_sample for acqus, proc in indirect)
    for acqus, proc in indirect:
        if len(acqus.NUSLIST) != samples or acqus.TD % proc.rows_a_sample:
            raise ParameterError(
                f"ACQUS({proc.dim}).NUSLIST has {len(acqus.NUSLIST)} increments, but SER holds {samples} samples. "
                "Give one increment for each."
            )
        if (needed := (max(acqus.NUSLIST) + 1) * proc.rows_a_sample) > acqus.NusTD:
            raise ParameterError(
                f"ACQUS({proc.dim}).NUSLIST needs a NusTD of at least {needed}, not {acqus.NusTD}."
            )
    if len(indirect) == 2 and indirect[0][0].TD != 2:
        raise ParameterError("In a 3D with NUS, SER has the shape (2 x samples, 2, points). Reshape it.")


def _merge_repeats(samples: Array, schedule: Array) -> tuple[Array, Array]:
    """Average the samples, along the last axis, that were taken at the same increments."""
    distinct, which, counts = np.unique(schedule, axis=1, return_inverse=True, return_counts=True)
    if distinct.shape == schedule.shape:
        return samples, schedule
    sums = np.zeros((*samples.shape[:-1], len(counts)), samples.dtype)
    np.add.at(sums.T, which.ravel(), samples.T)
    return sums / counts.astype(sums.dtype), distinct


def _fill(rows: Array, schedule: Array, grid: tuple[int, ...], rounds: int, stop: float) -> Array:
    """Some columns, as recorded, to the rows that even sampling would have given."""
    if len(grid) == 1:
        samples = rows.T if np.iscomplexobj(rows) else pairs_to_complex(rows.T)
        samples, schedule = _merge_repeats(samples, schedule)
        filled = nus.fill_complex(samples, schedule[0], grid[0], rounds, stop)
        return (filled if np.iscomplexobj(rows) else complex_to_pairs(filled)).T
    samples = pairs_to_complex(rows.reshape(-1, 2, 2, rows.shape[-1]).transpose(3, 1, 0, 2))[..., 0]
    filled = complex_to_pairs(nus.fill_hypercomplex(*_merge_repeats(samples, schedule), grid, rounds, stop))
    return filled.transpose(2, 1, 3, 0).reshape(2 * grid[0], 2 * grid[1], -1)


class Reconstruction(SamplingStep):
    """Fills in the increments that were not sampled, once dimension 1 is a spectrum."""

    title, place, example = "NUS reconstruction", Place.RECORDED + 10, {"NUS": (20, 1)}
    always = costly = spiky = True

    NUS = Field(
        record(rounds=integer(0, 10000), stop=number(0)),
        (nus.ROUNDS, nus.STOP),
        "Most rounds of NUS reconstruction, and its last threshold over the noise (dimension 2)",
        when=lambda proc: proc.is_nus and proc.dim == 2,
    )

    def is_on(self, proc: Proc) -> bool:
        return proc.is_nus

    def check(self, recipe: Recipe) -> None:
        _check_sampling(recipe.dimensions()[1:])

    def for_phasing(self, proc: Proc) -> None:
        proc.NUS = (0, proc.NUS[1])  # gaps left empty add noise, but a reconstruction would bend the lines

    def memory(self, procs: Sequence[Proc], itemsize: int) -> Iterator[tuple[int, str]]:
        grid = math.prod(proc.grid_values for proc in procs)
        yield 8 * COPIES * itemsize * grid, " or ".join(f"ACQUS({proc.dim}).NusTD" for proc in procs)

    def on_samples(self, indirect: Sequence[Proc]) -> Callable[[Array, Array, Workers], None]:
        grid = tuple(proc.acqus.NusTD // proc.rows_a_sample for proc in reversed(indirect))
        schedule = np.array([proc.acqus.NUSLIST for proc in reversed(indirect)])
        is_qf, (rounds, stop) = indirect[0].mode == "qf", indirect[0].NUS
        fill = partial(_fill, schedule=schedule, grid=grid, rounds=rounds, stop=stop)

        def reconstruct(source: Array, target: Array, workers: Workers) -> None:
            if is_qf:
                source, target = source.view(complex_type(source)), target.view(complex_type(target))
            width = BLOCK_POINTS // 4 // (len(grid) * math.prod(nus.working_shape(grid)))

            def put(columns: slice, rows: Array) -> None:
                target[..., columns] = rows[tuple(map(slice, target.shape[:-1]))]

            workers.stream(
                fill, slices(source.shape[-1], width), lambda part: source[..., part], put, "NUS", 4
            )

        return reconstruct
