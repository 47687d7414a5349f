"""Running a recipe: one pass over the data for each dimension.

All passes work in one buffer, which becomes MAT. Between passes it is real, and each dimension not yet
transformed keeps its rows as recorded. A dimension whose imaginary part is still needed, for a magnitude or
by a QF dimension, stays twice as long, with real and imaginary values alternating.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nmrlab.dsp.checks import Array, complex_type
from nmrlab.dsp.transform.quadrature import echo_antiecho_to_states
from nmrlab.dsp.transform.rearrange import dimension_order, reorder
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.parameters import Acqus, Dimensions, Proc
from nmrlab.model.state import Recipe, Spectrum, td_of
from nmrlab.model.storage import Storage, pieces
from nmrlab.pipeline.blocks import MIN_COLUMNS, Block, Workers, cut
from nmrlab.pipeline.chain import Step, apply, learned
from nmrlab.pipeline.cleaning import clean
from nmrlab.pipeline.joining import joined
from nmrlab.pipeline.limits import check_memory, checked, in_precision
from nmrlab.pipeline.nus import check_sampling, reconstruct
from nmrlab.pipeline.regrid import regrid
from nmrlab.pipeline.steps import dimension_steps

_BLOCKS_A_TASK = 8  # on a cluster, where a task costs milliseconds


def takes_phases(proc: Proc, procs: Iterable[Proc]) -> bool:
    """Whether PH0 and PH1 have an effect. The absolute value of a QF dimension covers dimension 1 too."""
    absolute_qf = any(other.mode == "qf" and other.is_absolute for other in procs)
    return proc.PHASE == "phase" and not (absolute_qf and proc.dim == 1)


def _used_rows(proc: Proc) -> slice:
    if proc.mode == "series":
        return proc.kept()
    if proc.mode == "spectrum":
        return slice(None)
    return slice(proc.time_points() * proc.rows_a_sample)


def _corner(buffer: Array, shape: tuple[int, ...]) -> Array:
    return buffer[tuple(map(slice, shape))]


def _store(target: Array, lines: Array) -> None:
    """Complex lines go into a real target with real and imaginary values alternating."""
    if np.iscomplexobj(lines) and not np.iscomplexobj(target):
        target[..., 0::2], target[..., 1::2] = lines.real, lines.imag
    else:
        target[...] = lines


def _as_complex(lines: Array) -> Array:
    return lines.astype(complex_type(lines), copy=False)


@dataclass(frozen=True)
class _Job:
    acqus: dict[int, Acqus]
    proc: dict[int, Proc]
    real_type: type[np.floating]
    workers: Workers

    def dims(self, *modes: str) -> list[int]:
        return [dim for dim, proc in self.proc.items() if dim > 1 and proc.mode in modes]

    def indirect(self) -> Dimensions:
        return [(self.acqus[dim], proc) for dim, proc in self.proc.items() if dim > 1]

    def keeps_imaginary(self, dim: int) -> bool:
        if dim == 1 and (len(self.proc) == 1 or self.dims("qf")):
            return True
        return self.proc[dim].is_absolute and self.proc[dim].mode != "qf"

    def length(self, dim: int) -> int:
        """Values along a dimension after its pass."""
        kept = self.proc[dim].kept()
        return (kept.stop - kept.start) * (2 if self.keeps_imaginary(dim) else 1)

    def indirect_order(self) -> list[int]:
        """QF dimensions come last, as they mix the real and imaginary part of dimension 1."""
        others = [dim for dim in self.proc if dim > 1 and dim not in self.dims("qf", "series")]
        return others + self.dims("qf")

    def buffer_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Room for the data before and after every pass, given the shape of the rows used."""
        indirect = [max(shape[-dim], self.length(dim)) for dim in range(len(shape), 1, -1)]
        return (*indirect, self.length(1))

    def sweep(
        self, steps: list[Step], source: Array, target: Array, dim: int, groups: dict[int, int]
    ) -> None:
        """Run steps on every line along a dimension."""
        axis = source.ndim - dim
        blocks = cut(source.shape, axis, self.proc[dim].full_size(), groups)

        def lines_of(block: Block) -> Array:
            return source[block].swapaxes(axis, -1)

        self.workers.stream(
            partial(apply, learned(steps, lambda: map(lines_of, blocks))),
            blocks,
            lines_of,
            lambda block, lines: _store(target[block].swapaxes(axis, -1), lines),
            f"dimension {dim}",
            _BLOCKS_A_TASK,
        )

    def direct_pass(self, ser: Array, buffer: Array) -> Array:
        imaginary, proc = self.keeps_imaginary(1), self.proc[1]
        echo_axes = [ser.ndim - dim for dim in self.dims("echo-antiecho")]
        steps = dimension_steps(self.acqus[1], proc, self.real_type, imaginary or bool(echo_axes))
        result = _corner(buffer, ser.shape[:-1])
        working_type = complex_type(result) if np.iscomplexobj(ser) else result.dtype

        def to_states(lines: Array) -> Array:
            for axis in echo_axes:
                echo_antiecho_to_states(lines, axis)
                if proc.REVERT:  # the conjugate swapped echo and antiecho, which would mirror that dimension
                    lines.swapaxes(axis, 0)[0::2] *= -1
            return lines

        steps = [
            partial(in_precision, dtype=working_type),
            *steps,
            to_states,
            _as_complex if imaginary else np.real,
        ]
        self.sweep(steps, ser, result, 1, dict.fromkeys(echo_axes, 2))
        return result

    def reconstructed(self, ser: Array, indirect: Dimensions) -> tuple[Array, Array]:
        """The direct pass for NUS: the rows of the even grid, and the buffer that they lie in."""
        rows = tuple(_used_rows(proc).stop for _, proc in reversed(indirect))
        samples = self.direct_pass(ser, self.workers.empty((*ser.shape[:-1], self.length(1)), self.real_type))
        buffer = self.workers.empty(self.buffer_shape((*rows, 0)), self.real_type)
        reconstruct(samples, _corner(buffer, rows), indirect, self.workers)
        return _corner(buffer, rows), buffer

    def first_pass(self, ser: Array) -> tuple[Array, Array]:
        """The evenly sampled rows with dimension 1 done, and the buffer that they lie in."""
        indirect = self.indirect()
        if any(proc.is_nus for _, proc in indirect):
            return self.reconstructed(ser, indirect)
        used = ser[tuple(_used_rows(proc) for _, proc in reversed(indirect))]
        buffer = self.workers.empty(self.buffer_shape(used.shape), self.real_type)
        return self.direct_pass(used, buffer), buffer

    def indirect_pass(self, source: Array, buffer: Array, dim: int) -> Array:
        imaginary, proc, axis = self.keeps_imaginary(dim), self.proc[dim], source.ndim - dim
        steps = dimension_steps(self.acqus[dim], proc, self.real_type, imaginary)
        result = _corner(buffer, (*source.shape[:axis], self.length(dim), *source.shape[axis + 1 :]))
        target = result
        if proc.mode == "qf":
            source, target = source.view(complex_type(source)), result.view(complex_type(result))
            if not self.proc[1].REVERT:  # QF data evolve with the opposite sign in t1
                steps = [np.conj, *steps, np.conj]
        else:
            steps.append(_as_complex if imaginary else np.real)
        self.sweep(steps, source, target, dim, {source.ndim - 1: MIN_COLUMNS})
        return result

    def final_values(self, array: Array) -> Array:
        """Drop the imaginary parts that are left, or sum them into a magnitude."""
        absolute = [dim for dim, proc in self.proc.items() if proc.is_absolute]
        if not absolute and array.ndim == 1:
            return array.view(np.complex128)
        summed = {1 if dim in self.dims("qf") else dim for dim in absolute}
        if self.keeps_imaginary(1) and 1 not in summed:
            array = array[..., 0::2]
        if not summed:
            return array
        parts = [array]
        for dim in summed:
            parts = [part.swapaxes(-dim, 0)[at::2].swapaxes(0, -dim) for part in parts for at in (0, 1)]
        power = any(self.proc[dim].PHASE == "power" for dim in absolute)
        result = self.workers.empty(parts[0].shape, np.complex128 if array.ndim == 1 else array.dtype)
        for piece in pieces(result.shape, result.itemsize):
            sums = [part[piece] for part in parts]
            for _ in summed:
                half = len(sums) // 2
                sums = list(map(np.hypot, sums[:half], sums[half:]))
            result[piece] = np.square(sums[0]) if power else sums[0]
        return result


def _check_description(recipe: Recipe, job: _Job) -> None:
    if not recipe.ser.size:
        raise NMRLabError(
            "SER is empty: this data set holds parameters only. Assign SER, or read data with re."
        )
    for dim, acqus in job.acqus.items():
        if (td := td_of(recipe.ser, dim, acqus.DOMAIN)) != acqus.TD:
            raise ParameterError(
                f"ACQUS({dim}).TD is {acqus.TD}, but SER holds {td}. Set it back; to use fewer points, set "
                f"PROC({dim}).TDeff."
            )
        if dim > 1 and job.proc[dim].MAT_order:
            raise ParameterError(f"MAT_order belongs in PROC(1). Set PROC({dim}).MAT_order back to 0.")
    if any(proc.is_nus for proc in job.proc.values()):
        check_sampling(job.indirect())


def process(recipe: Recipe, workers: Workers) -> Spectrum:
    """The spectrum that a recipe makes."""
    recipe = joined(recipe, workers)
    ndim = recipe.ser.ndim
    dimensions = recipe.dimensions()
    job = _Job(
        {proc.dim: acqus for acqus, proc in dimensions},
        {proc.dim: proc for _, proc in dimensions},
        np.float64 if ndim == 1 or recipe.precision == "double" else np.float32,
        workers,
    )
    _check_description(recipe, job)
    axes = tuple(proc.axis() for proc in job.proc.values())
    order = dimension_order(job.proc[1].MAT_order or "123"[:ndim], ndim)
    check_memory(list(job.proc.values()), np.dtype(job.real_type).itemsize, workers.storage.budget)

    array, buffer = job.first_pass(recipe.ser)
    for dim in job.indirect_order():
        array = job.indirect_pass(array, buffer, dim)
    values = reorder(job.final_values(array), order)
    in_larger_buffer = values.nbytes < buffer.nbytes and np.may_share_memory(values, buffer)
    if in_larger_buffer or not values.flags.c_contiguous:  # a view would keep the whole buffer alive
        values = workers.storage.copy(values)
    if (scale := math.prod(proc.SCALE for proc in job.proc.values())) != 1:
        values *= scale
    clean(reorder(values, tuple(sorted(order)), order), list(job.proc.values()), workers)
    spectrum = checked(Spectrum(values, axes, order))
    return regrid(spectrum, [proc.GRID for proc in job.proc.values()], workers)


def _attempt(recipe: Recipe, storage: Storage) -> Spectrum | NMRLabError:
    try:
        return process(recipe, Workers(1, storage=storage))
    except NMRLabError as error:
        return error


def process_each(recipes: Sequence[Recipe], workers: Workers) -> list[Spectrum | NMRLabError]:
    """The spectrum of each recipe, or the error that it met; one recipe a worker."""
    local = workers.cluster is None
    results = workers.map(
        partial(_attempt, storage=workers.storage if local else Storage()), recipes, "experiments"
    )
    # Making a Spectrum anew restores the read-only flag, which the transfer from a cluster drops.
    return [replace(result) if isinstance(result, Spectrum) else result for result in results]
