"""Non-uniform sampling: the nuslist, and the rows that it describes."""

import math
import re
from pathlib import Path

from nmrlab.dsp.checks import MAX_POINTS, Array
from nmrlab.errors import FileError
from nmrlab.io.bruker.folder import Experiment
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.bruker.lists import list_lines
from nmrlab.io.bruker.raw import read_raw
from nmrlab.io.files import find
from nmrlab.model.parameters import Dimensions
from nmrlab.model.storage import reader_storage

Schedule = list[tuple[int, ...]]

_NUMBER = re.compile(r"\+?\d{1,8}(\.\d*)?(e[-+]?\d{1,2})?")  # numpy and MATLAB save 3 as 3.000e+00


def _increment(cell: str) -> int | None:
    value = float(cell) if _NUMBER.fullmatch(cell) else math.inf
    return int(value) if value < MAX_POINTS and value.is_integer() else None


def read_schedule(path: Path, columns: int) -> Schedule:
    """A line for each sample, with an increment for each indirect dimension. Title lines are passed over."""
    schedule: Schedule = []
    for number, line in list_lines(path)[1]:
        cells = re.findall(r"[^\s,;]+", line)
        increments = tuple(value for value in map(_increment, cells) if value is not None)
        if not len(cells) == len(increments) == columns:
            raise FileError(
                f"Line {number} of {path}, {line!r:.40}, is not {columns} whole number(s) from 0, one for "
                f"each indirect dimension. Restore the {path.name} that the experiment ran with."
            )
        schedule.append(increments)
    return schedule


def is_nus(files: list[ParameterFile]) -> bool:
    return files[0].integer("FnTYPE", 0) == 2


def _rows(files: list[ParameterFile]) -> int:
    return math.prod(file.integer("TD") for file in files[1:])


def find_schedule(experiment: Experiment, files: list[ParameterFile]) -> Schedule | None:
    """The schedule, or None if the rows lie on an even grid in the usual order."""
    if len(files) == 1:
        return None
    sampling, path = files[0].integer("FnTYPE", 0), find(experiment.root, "nuslist")
    if is_nus(files):
        if path is None:
            raise FileError(f"{experiment.root} is NUS (FnTYPE = 2) but has no nuslist. Copy the list there.")
        return read_schedule(path, len(files) - 1)
    if sampling != 0 and (sampling, len(files)) != (1, 2):
        raise files[0].refuse(
            "FnTYPE", "0 (traditional planes) or 2 (NUS), the orders of 3D rows that nmrlab reads"
        )
    if path is None:
        return None
    # Some pulse programs follow the list without saying so in FnTYPE; but lists also get left over.
    try:
        schedule = read_schedule(path, len(files) - 1)
    except FileError:
        schedule = []
    if schedule and schedule == [(index,) for index in range(len(schedule))]:
        return None
    if len(schedule) * 2 ** (len(files) - 1) == _rows(files):
        raise FileError(
            f"{experiment.root} has a nuslist that fits its rows, but FnTYPE in acqus says even sampling. If the "
            "run was NUS, set FnTYPE to 2 in a copy; if not, remove nuslist from the copy."
        )
    experiment.notes.append("nuslist is ignored: FnTYPE says even sampling and the list does not fit TD.")
    return None


def _columns(schedule: Schedule, sizes: list[int], swapped: bool, notes: list[str]) -> list[tuple[int, ...]]:
    """The increments of dimension 2, and of 3. `sizes` are those of their grids, or 0 where unknown."""
    listed = list(zip(*schedule, strict=True))
    orders = [listed[::-1], listed] if swapped else [listed]
    fitting = [
        order for order in orders if all(not n or max(c) < n for c, n in zip(order, sizes, strict=True))
    ]
    if not fitting:
        raise FileError(
            f"nuslist reaches increment {' x '.join(str(max(column)) for column in orders[0])}, but NusTD gives a "
            f"grid of {' x '.join(map(str, sizes))}, counted from 0. Restore the nuslist that the experiment ran with."
        )
    if len(fitting) > 1:
        notes.append(
            "With AQSEQ 312, nuslist's first column is taken as dimension 3. If the spectrum is all artefacts, "
            "exchange ACQUS(2).NUSLIST and ACQUS(3).NUSLIST."
        )
    return fitting[0]


def _check_length(experiment: Experiment, listed: int, samples: int) -> None:
    """A list may be longer than the data only if the run was stopped."""
    if listed < samples or not listed:
        raise FileError(
            f"{find(experiment.root, 'nuslist')} has {listed} lines, but TD describes {samples} samples. Restore the "
            "nuslist that the experiment ran with."
        )
    if listed > samples:
        experiment.notes.append(
            f"nuslist has {listed} lines and the data {samples} samples, as after a run that was stopped early. "
            "The first lines are used; if the run was complete, this is the wrong list."
        )


def read_samples(
    experiment: Experiment,
    path: Path,
    files: list[ParameterFile],
    schedule: Schedule,
    dimensions: Dimensions,
) -> Array:
    """SER, with NUSLIST and NusTD filled in. In 3D, each sample has two planes of two rows."""
    indirect = dimensions[1:]
    per_increment = [proc.rows_a_sample for _, proc in indirect]
    group = math.prod(per_increment)
    samples = _rows(files) // group
    _check_length(experiment, len(schedule), samples)
    swapped = len(files) == 3 and dimensions[0][0].AQSEQ == "312"
    sizes = [acqus.NusTD // proc.rows_a_sample for acqus, proc in indirect]
    columns = _columns(schedule, sizes, swapped, experiment.notes)
    ser = read_raw(experiment, path, files[0], [max(samples, 1) * group], group)
    for (acqus, proc), column, size, rows in zip(indirect, columns, sizes, per_increment, strict=True):
        acqus.update({"NUSLIST": column[: len(ser) // group], "NusTD": rows * (size or max(column) + 1)})
        if not size:
            experiment.notes.append(f"NusTD is not set, so dimension {proc.dim} ends where nuslist does.")
    if len(files) == 2:
        return ser
    by_sample = ser.reshape(-1, *(per_increment if swapped else per_increment[::-1]), ser.shape[-1])
    if swapped:
        by_sample = reader_storage().copy(by_sample.swapaxes(1, 2))
    return by_sample.reshape(-1, per_increment[0], ser.shape[-1])
