"""Running stages in turn, starting after the last one whose result was kept."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import collecting_warnings, warn
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import LineFunction
from nmrlab.pipeline.kept import Entry
from nmrlab.pipeline.keys import digest


class Stage(NamedTuple):
    """run(what the stage before it made); all else that its result depends on; and whether to keep that."""

    run: Callable[[Any], Any]
    inputs: object
    costly: bool = False


class Unkept(NamedTuple):
    """What a costly stage hands on when there is no room for its result: an array, and what is still to do."""

    array: Array
    functions: list[LineFunction]


def run_stages(ser: Array, stages: Sequence[Stage], workers: Workers) -> Any:
    """What the stages make of a measurement. Values and warnings are the same, whatever was kept."""
    kept, keys = workers.kept, []
    done, entry = 0, None
    if kept:
        where = digest(workers.cluster is None)  # another machine may round differently
        keys = list(accumulate((stage.inputs for stage in stages), digest, initial=where))[1:]
        done, entry = kept.latest(ser, keys)
    value, said = (entry.value, entry.warnings) if entry else (ser, ())
    del entry  # so that its array can be given up once it is used
    for message in said:
        warn(message)
    for index, stage in enumerate(stages[done:], done):
        with collecting_warnings() as messages:
            value = stage.run(value)
        for message in dict.fromkeys(messages):
            if message not in said:
                said += (message,)
                warn(message)
        is_last = index == len(stages) - 1
        if not kept or not (stage.costly or is_last) or isinstance(value, Unkept):
            continue
        if isinstance(value, np.ndarray):
            if not kept.has_room(value.nbytes):
                continue
            value = workers.compact(value)
            value.flags.writeable = False
        kept.put(ser, keys[index], Entry(value, said, any(each.costly for each in stages[: index + 1])))
    return value
