"""Refusing a recipe that cannot fit before it allocates, and values that are not numbers."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import NMRLabError, warn
from nmrlab.model.axis import Axis
from nmrlab.model.memory import machine_memory
from nmrlab.model.parameters import Proc
from nmrlab.model.storage import pieces
from nmrlab.pipeline.blocks import MIN_COLUMNS
from nmrlab.pipeline.declaration import STEPS, LineStep, in_use, used_by

COPIES = 8  # real arrays as long as a line, while it is worked on
_PHASE_BYTES = 48  # a point, since phase factors are made in double precision


def _needs(procs: Sequence[Proc], itemsize: int) -> Iterator[tuple[int, str]]:
    """The bytes that each step needs at least, and the field that makes it so."""
    for proc in procs:
        sizes = [step.size_field for step in in_use(LineStep, proc) if step.size_field]
        field = "ZF" if proc.ZF else ["ZF", *proc.changed(*sizes)][-1]
        point = max(COPIES * itemsize * (1 if proc.dim == 1 else MIN_COLUMNS), _PHASE_BYTES)
        yield point * proc.full_size(), f"PROC({proc.dim}).{field}"
    for step, using in used_by(STEPS, procs):
        yield from step.memory(using, itemsize)


def check_memory(procs: Sequence[Proc], itemsize: int, budget: float) -> None:
    """`itemsize` is that of a real value, and `budget` is USE_RAM in MB."""
    size, field = max(_needs(procs, itemsize), key=lambda need: need[0])
    needed = size / 2**20
    if needed > (available := machine_memory()):
        raise NMRLabError(
            f"This recipe needs {needed:.0f} MB and the machine has {available:.0f} MB. Lower {field}."
        )
    if needed > budget:
        warn(f"The lines of this recipe alone take {needed:.1f} MB, more than NMRPAR.USE_RAM = {budget:g}.")


def in_precision(lines: Array, real_type: type[np.floating]) -> Array:
    """A copy of lines of SER in the type that the steps work in."""
    try:
        with np.errstate(over="raise"):
            return lines.astype(
                np.result_type(real_type, np.complex64) if np.iscomplexobj(lines) else real_type
            )
    except FloatingPointError:
        raise NMRLabError(
            "SER has values beyond single precision, so its file may be damaged. If they are right, "
            "set NMRPAR.PRECISION = 'double'."
        ) from None


def check_scales(axes: Sequence[Axis]) -> None:
    for dim, axis in enumerate(axes, 1):
        if not math.isfinite(axis.last):
            raise NMRLabError(f"Dimension {dim} has no usable ppm scale. Correct PROC({dim}).SF.")


def finite(values: Array) -> Array:
    """The values, if all are numbers."""
    if not all(np.isfinite(values[piece]).all() for piece in pieces(values.shape, values.itemsize)):
        raise NMRLabError(
            "This recipe gives NaN or infinite values. Check SER, LB and SCALE, or set NMRPAR.PRECISION = 'double'."
        )
    return values
