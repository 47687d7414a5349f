"""What the steps that count signals or lengthen a FID share."""

import numpy as np

from nmrlab.dsp.checks import as_integer
from nmrlab.dsp.hankel.rank import MAX_RANK, RULES
from nmrlab.errors import warn
from nmrlab.model.fields import Kind, choice, integer
from nmrlab.model.parameters import Proc

TOPIC = "Prediction and line fits"

Rank = int | str | None


def rank_from(least: int) -> Kind[int | str]:
    """A number of singular values, or the rule that finds it."""
    count, rule = integer(least, MAX_RANK), choice(*RULES)
    return Kind(
        f"{count.allowed}, {rule.allowed}",
        lambda value, name: (rule if isinstance(value, str) else count).convert(value, name),
    )


def filter_points(proc: Proc) -> int:
    """How many points of a digital filter stand before those that are modelled."""
    return proc.acqus.filter_points if proc.mode == "complex" else 0


def make_room(proc: Proc, wanted: int, asked: bool) -> None:
    """ZF limits the length of a FID. It is raised if it cuts a size that was asked for, or leaves no room."""
    room = proc.ZF * proc.samples_per_dwell
    if 0 < room < wanted and (asked or room <= proc.time_points()):
        proc.ZF = 1 << ((wanted - 1) // proc.samples_per_dwell).bit_length()
        warn(f"PROC({proc.dim}).ZF is now {proc.ZF}, to hold the {wanted} points of the extended FID.")


def as_length(proc: Proc, size: int | None) -> int | None:
    """None keeps the recipe's value, and 0 is the default."""
    return size if size is None or np.array_equal(size, 0) else as_integer(size, "size", proc.time_points())
