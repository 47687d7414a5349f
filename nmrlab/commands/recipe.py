"""What the commands that change a recipe share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from nmrlab.commands.current import NMRPAR, recipe_of, workers
from nmrlab.errors import warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.pipeline.command import Change, spectral
from nmrlab.steps.autophase import Autophase
from nmrlab.steps.phase import check_phaseable


def find_automatic_phases(data: DataSet) -> None:
    """Write the phases that AUTOPHASE asks for into PROC."""
    with workers() as pool:
        Autophase().settle(data, partial(recipe_of, data), pool)


def update(data: DataSet) -> None:
    """Within a step, run the recipe."""
    with workers() as pool:
        Change(data, pool, NMRPAR.PRECISION).run()


@contextmanager
def changing(data: DataSet, procs: Sequence[Proc], command: str, /, **arguments: Any) -> Iterator[Change]:
    """One step that changes the recipe of these dimensions, and then runs the recipe."""
    by_hand = data.by_hand
    with data.step(command, **arguments), workers() as pool:
        yield (change := Change(data, pool, NMRPAR.PRECISION, procs))
        if not change.finished:
            change.run()
    if by_hand and not data.by_hand:
        warn(f"{command} made MAT again from SER. undo brings back the MAT that was assigned by hand.")


def phaseable(data: DataSet, dim: int) -> Proc:
    """The recipe of a dimension in which phases have an effect."""
    return check_phaseable(spectral(data, dim), data)


def processed(data: DataSet) -> DataSet:
    """The data set, or a processed copy if it has no MAT yet."""
    if data.MAT is None:
        data = data.copy()
        with data.step("xfb"):
            update(data)
    return data
