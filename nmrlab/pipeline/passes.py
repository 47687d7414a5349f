"""The stages that transform the data: one pass for each dimension, cut after every costly step.

The passes work in one buffer, which becomes MAT. Between passes it is real, and each dimension not yet
transformed keeps its rows as recorded. A dimension whose imaginary part is still needed, for a magnitude or
by a QF dimension, stays twice as long, with real and imaginary values alternating.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import DTypeLike

from nmrlab.dsp.checks import Array, complex_type
from nmrlab.dsp.transform.fourier import as_analytic
from nmrlab.dsp.transform.quadrature import echo_antiecho_to_states
from nmrlab.errors import FileError
from nmrlab.model.parameters import Proc
from nmrlab.model.storage import pieces
from nmrlab.pipeline.blocks import BLOCKS_A_TASK, MIN_COLUMNS, Block, Workers, cut
from nmrlab.pipeline.chain import apply, learned, links
from nmrlab.pipeline.declaration import LineFunction, SamplingStep, in_use
from nmrlab.pipeline.limits import in_precision
from nmrlab.pipeline.stages import Stage, Unkept

_COSTLY_LINE = 4  # a costly step's block has this many times fewer points, so that there are enough to share


def _used_rows(proc: Proc) -> slice:
    if proc.mode == "series":
        return proc.kept()
    if proc.mode == "spectrum":
        return slice(0, proc.acqus.TD)
    return slice(0, proc.time_points() * proc.rows_a_sample)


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


def _to_states(lines: Array, axes: list[int], reverted: bool) -> Array:
    for axis in axes:
        echo_antiecho_to_states(lines, axis)
        if reverted:  # the conjugate swapped echo and antiecho, which would mirror that dimension
            lines.swapaxes(axis, 0)[0::2] *= -1
    return lines


def _view(array: Array, as_complex: bool) -> Array:
    return array.view(complex_type(array)) if as_complex else array


def _unpacked(value: Array | Unkept) -> Unkept:
    return value if isinstance(value, Unkept) else Unkept(value, [])


@dataclass(frozen=True)
class Passes:
    proc: dict[int, Proc]  # by dimension
    real_type: type[np.floating]
    workers: Workers

    def dims(self, *modes: str) -> list[int]:
        return [dim for dim, proc in self.proc.items() if dim > 1 and proc.mode in modes]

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

    @cached_property
    def rows(self) -> tuple[slice, ...]:
        """The evenly sampled rows that are used, for each array axis but the last."""
        indirect = reversed(list(self.proc.values())[1:])
        return tuple(_used_rows(proc) for proc in indirect)

    @cached_property
    def buffer(self) -> Array:
        """Room for the data before and after every pass."""
        sizes = [
            max(rows.stop - rows.start, self.length(len(self.proc) - at)) for at, rows in enumerate(self.rows)
        ]
        return self.workers.empty((*sizes, self.length(1)), self.real_type)

    def _room(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array | None:
        """An array for a result that is to be kept, if there is room."""
        kept = self.workers.kept
        with suppress(FileError):
            if kept is None or kept.has_room(math.prod(shape) * np.dtype(dtype).itemsize):
                return self.workers.empty(shape, dtype)
        return None

    def _sweep(
        self, source: Unkept, functions: list[LineFunction], target: Array, dim: int, blocks: list[Block]
    ) -> None:
        """Run functions on every line along a dimension."""
        axis = target.ndim - dim

        def lines_of(block: Block) -> Array:
            return source.array[block].swapaxes(axis, -1)

        self.workers.stream(
            partial(apply, learned([*source.functions, *functions], lambda: map(lines_of, blocks))),
            blocks,
            lines_of,
            lambda block, lines: _store(target[block].swapaxes(axis, -1), lines),
            f"dimension {dim}",
            BLOCKS_A_TASK,
        )

    def _groups(self, dim: int) -> dict[int, int]:
        """How many lines a block holds together, by array axis."""
        ndim = len(self.proc)
        return {ndim - 1: MIN_COLUMNS} if dim > 1 else {ndim - echo: 2 for echo in self.dims("echo-antiecho")}

    def _to_fids(
        self, dim: int, functions: list[LineFunction], points: int, value: Array | Unkept
    ) -> Array | Unkept:
        """The part of a pass that ends with a costly step, whose FIDs have so many points."""
        source = _unpacked(value)
        shape, axis = source.array.shape, source.array.ndim - dim
        is_real = self.proc[dim].samples_per_dwell == 2
        dtype = self.real_type if is_real else np.result_type(self.real_type, np.complex64)
        if (room := self._room((*shape[:axis], *shape[axis + 1 :], points), dtype)) is None:
            return Unkept(source.array, [*source.functions, *functions])
        target = np.moveaxis(room, -1, axis)
        self._sweep(
            source, functions, target, dim, cut(shape, axis, _COSTLY_LINE * points, self._groups(dim))
        )
        return target

    def _to_spectra(self, dim: int, functions: list[LineFunction], value: Array | Unkept) -> Array:
        """The last part of a pass."""
        source, proc = _unpacked(value), self.proc[dim]
        shape, axis = list(source.array.shape), source.array.ndim - dim
        blocks = cut(source.array.shape, axis, proc.full_size(), self._groups(dim))
        shape[axis] = self.length(dim)
        shape[-1] *= 2 if proc.mode == "qf" else 1
        if dim == 1 and self._sampling:
            result = self.workers.empty(tuple(shape), self.real_type)
        else:
            result = _corner(self.buffer, tuple(shape))
        self._sweep(source, functions, _view(result, proc.mode == "qf"), dim, blocks)
        return result

    def _ends(self, dim: int) -> tuple[list[LineFunction], list[LineFunction]]:
        """What comes before and after the steps of a dimension."""
        proc, imaginary = self.proc[dim], self.keeps_imaginary(dim)
        if proc.mode == "qf":  # QF data evolve with the opposite sign in t1
            return ([], []) if self.proc[1].REVERT else ([np.conj], [np.conj])
        before: list[LineFunction] = [partial(in_precision, real_type=self.real_type)] if dim == 1 else []
        after: list[LineFunction] = [_as_complex if imaginary else np.real]
        if echo_axes := list(self._groups(1)) if dim == 1 else []:
            after.insert(0, partial(_to_states, axes=echo_axes, reverted=proc.REVERT))
        if proc.mode == "spectrum" and (imaginary or echo_axes):
            before.append(as_analytic)
        return before, after

    def _pass(self, dim: int) -> Iterator[Stage]:
        functions, after = self._ends(dim)
        if self.proc[dim].mode == "qf":
            yield Stage(lambda value: _view(_unpacked(value).array, True), "complex")
        for link in links(self.proc[dim]):
            functions = [*functions, *link.functions]
            if link.kept_points:
                run = partial(self._to_fids, dim, functions, link.kept_points)
                yield Stage(run, (dim, functions, self._groups(dim)), costly=True)
                functions = []
        functions = [*functions, *after]
        yield Stage(partial(self._to_spectra, dim, functions), (dim, functions))

    @cached_property
    def _sampling(self) -> list[SamplingStep]:
        return [step for proc in self.proc.values() for step in in_use(SamplingStep, proc)][:1]

    def _filled(self, fill: Callable[[Array, Array, Workers], None], samples: Array) -> Array | Unkept:
        shape = (*(rows.stop for rows in self.rows), samples.shape[-1])
        room = self._room(shape, self.real_type)
        fill(samples, grid := _corner(self.buffer, shape) if room is None else room, self.workers)
        return Unkept(grid, []) if room is None else room

    def stages(self) -> Iterator[Stage]:
        """From SER to the spectrum, with dimension 1 along its last axis."""
        rows = () if self._sampling else self.rows
        yield Stage(lambda ser: ser[rows], rows)
        yield from self._pass(1)
        for step in self._sampling:
            fill = step.on_samples(list(self.proc.values())[1:])
            yield Stage(partial(self._filled, fill), (fill, self.rows), True)
        for dim in self.indirect_order():
            yield from self._pass(dim)
        endings = [(proc.mode, proc.is_absolute and proc.PHASE) for proc in self.proc.values()]
        yield Stage(self._final_values, endings)

    def _final_values(self, array: Array) -> Array:
        """Drop the imaginary parts that are left, or sum them into a magnitude."""
        vars(self).pop("buffer")  # from here on only `array` keeps it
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
