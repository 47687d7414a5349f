"""Cutting an array into blocks and running a function on each."""

import itertools
import math
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from nmrlab.dsp.batches import slices
from nmrlab.dsp.checks import Array
from nmrlab.dsp.threads import one_blas_thread
from nmrlab.errors import collecting_warnings, warn
from nmrlab.model.storage import Storage
from nmrlab.pipeline.cluster import remote_results
from nmrlab.pipeline.kept import Kept

T = TypeVar("T")
R = TypeVar("R")
Block: TypeAlias = tuple[slice, ...]

# Small enough for a block and its temporaries to stay in a core's cache. The cut does not depend on the
# machine or the number of threads, so neither does the result.
BLOCK_POINTS = 2**17
MIN_COLUMNS = 16  # fewer would waste most of each cache line and of the FFT's vector registers
BLOCKS_A_TASK = 8  # on a cluster, where a task costs milliseconds
_UFUNC_BUFFER = 64  # with its default, numpy copies the short rows of a block before it multiplies them


def cut(shape: tuple[int, ...], axis: int, line_points: int, groups: Mapping[int, int]) -> list[Block]:
    """Blocks that cover an array, each holding whole lines along `axis`.

    A line takes `line_points` points while it is worked on. Along an axis in `groups`, a block holds a
    multiple of that many lines.
    """
    room = max(1, BLOCK_POINTS // line_points // math.prod(groups.values()))
    pieces = [[slice(None)] for _ in shape]
    for other in reversed(range(len(shape))):
        if other != axis:
            group = groups.get(other, 1)
            count = min(room, math.ceil(shape[other] / group))
            room //= count
            pieces[other] = slices(shape[other], count * group)
    return list(itertools.product(*pieces))


@dataclass(frozen=True)
class Workers:
    """Threads (0 = one a core), progress(label, blocks done, blocks in all), and room for large arrays."""

    threads: int = 0
    progress: Callable[[str, int, int], None] = lambda label, done, total: None
    storage: Storage = field(default_factory=Storage)
    cluster: Any = None  # a Dask Client or a scheduler's address
    kept: Kept | None = None

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """A new array, on a scratch file if it is too large for the memory budget."""
        return self.storage.empty(shape, dtype)

    def writable(self, array: Array) -> Array:
        """An array to work on in place: this one, or a copy if it is kept or has gaps."""
        return array if array.flags.writeable and array.flags.c_contiguous else self.storage.copy(array)

    def compact(self, array: Array) -> Array:
        """The array, or a copy if it is a part of a larger one, which it would keep alive."""
        whole = array.base if isinstance(array.base, np.ndarray) else array
        return array if array.nbytes >= whole.nbytes else self.storage.copy(array)

    @one_blas_thread()
    def run(self, work: Callable[[T], object], blocks: Sequence[T], label: str) -> None:
        """Call `work` on every block, in this process. After an error no further one is started.

        Ctrl-C does not wait for the running ones either, so `work` may write only to arrays that are then dropped.
        """
        if len(blocks) <= 1:
            for block in blocks:
                work(block)
            return

        def warnings_of(block: T) -> list[str]:
            with collecting_warnings() as messages:
                work(block)
            return messages

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        pool = ThreadPoolExecutor(self.threads or cores, initializer=np.setbufsize, initargs=(_UFUNC_BUFFER,))
        said: dict[str, None] = {}
        try:
            for done, messages in enumerate(pool.map(warnings_of, blocks), 1):
                said |= dict.fromkeys(messages)
                self.progress(label, done, len(blocks))
        finally:
            pool.shutdown(wait=not isinstance(sys.exception(), KeyboardInterrupt), cancel_futures=True)
        for message in said:
            warn(message)

    def along(
        self, function: Callable[[Array], Array], source: Array, axis: int, size: int, label: str
    ) -> Array:
        """A new array of the lines of `size` points that a function makes of the lines along an axis."""
        result = self.empty((*source.shape[:axis], size, *source.shape[axis + 1 :]), source.dtype)
        self.stream(
            function,
            cut(source.shape, axis, max(source.shape[axis], size), {}),
            lambda block: source[block].swapaxes(axis, -1),
            lambda block, lines: np.copyto(result[block].swapaxes(axis, -1), lines),
            label,
            BLOCKS_A_TASK,
        )
        return result

    @property
    def local(self) -> "Workers":
        """For work that takes less time than sending its data."""
        return replace(self, cluster=None)

    def stream(
        self,
        function: Callable[[Any], R],
        blocks: Sequence[T],
        take: Callable[[T], Any],
        put: Callable[[T, R], None],
        label: str,
        batch: int = 1,
    ) -> None:
        """put(block, function(take(block))) for every block.

        The function may run on a cluster, `batch` blocks a task, so it must change nothing outside itself.
        """
        if self.cluster is None:
            self.run(lambda block: put(block, function(take(block))), blocks, label)
            return
        batches = ([take(block) for block in blocks[part]] for part in slices(len(blocks), batch))
        with closing(remote_results(self.cluster, function, batches)) as results:
            for index, result in enumerate(results):
                put(blocks[index], result)
                self.progress(label, index + 1, len(blocks))

    def map(self, function: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
        """The result for each item, as `stream` makes it."""
        results: dict[int, R] = {}
        self.stream(function, range(len(items)), items.__getitem__, results.__setitem__, label)
        return [results[index] for index in range(len(items))]
