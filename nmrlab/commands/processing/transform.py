"""Running a recipe as it stands."""

from nmrlab.commands.calling import recorded
from nmrlab.commands.current import target
from nmrlab.commands.recipe import update
from nmrlab.model.dataset import DataSet

__all__ = ["tf", "xfb"]


@recorded
def xfb(data: DataSet | None = None) -> DataSet:
    """Process 1D, 2D and pseudo-nD data: run the recipe in PROC on SER, giving MAT.

    Example: xfb()
    """
    data = target(data)
    with data.step("xfb"):
        update(data)
    return data


@recorded
def tf(data: DataSet | None = None) -> DataSet:
    """Process 3D data: run the recipe in PROC on SER, giving MAT.

    Example: tf()
    """
    data = target(data)
    with data.step("tf"):
        update(data)
    return data
