"""Non-uniform sampling. VnmrJ's own keeps the grid in ni; BioPack's keeps it in nimax, and the samples in ni."""

import math
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.bruker.sampling import Schedule, read_schedule
from nmrlab.io.files import find
from nmrlab.io.varian.procpar import Procpar


def grid_of(procpar: Procpar, name: str) -> int:
    """The increments that even sampling would take; `name` is ni or ni2."""
    largest = procpar.number(name + "max", 0) if procpar.text("SPARSE") == "y" else 0
    return int(max(procpar.number(name), largest))


def find_schedule(folder: Path, procpar: Procpar, names: list[str], found: int) -> Schedule | None:
    """The schedule, with a column for each of ni and ni2 in `names`; None if sampling was even.

    `found` counts the increments in the fid file, over all dimensions.
    """
    sampling, by_biopack = procpar.text("sampling"), procpar.text("SPARSE") == "y"
    if not names or not (by_biopack or (sampling and "sparse".startswith(sampling))):
        return None
    grids = [grid_of(procpar, name) for name in names]
    whole = found >= math.prod(grids) and not (by_biopack and "nimax" not in procpar)
    if (path := find(folder, "sampling.sch")) is None:
        thinned = any(0 < procpar.number("CSdensity" + name[2:], 100) < 100 for name in names)
        if whole or not (by_biopack or thinned or sampling == "sparse"):
            return None
        raise FileError(
            f"{folder} was recorded with non-uniform sampling, but has no sampling.sch. Copy the schedule there."
        )
    schedule = read_schedule(path, len(names))
    if whole and len(schedule) != found:  # left over, or the data have been reconstructed
        return None
    fits = len(schedule) >= found and all(
        at < n for line in schedule for at, n in zip(line, grids, strict=True)
    )
    if not (schedule and fits) or procpar.text("CStype") == "d":
        raise FileError(
            f"{path} does not list {found} samples as increments from 0 on a grid of "
            f"{' x '.join(map(str, grids))}. Restore the schedule that the experiment ran with."
        )
    return schedule
