"""The list of data sets, and the history of one."""

from nmrlab.commands.calling import RECORDED, Report, report
from nmrlab.commands.current import KEPT, NMRDAT, DataSets, target
from nmrlab.commands.processing.users import declarations
from nmrlab.commands.sitting.undoing import move_in_history
from nmrlab.dsp.checks import as_integer
from nmrlab.io.files import PathLike, as_path
from nmrlab.io.script import write_script
from nmrlab.model.dataset import DataSet

__all__ = ["clear", "history", "redo", "snd", "undo"]


def snd() -> Report:
    """Show the data sets with their sizes; * marks the current one.

    Example: snd()
    """
    return report(repr(NMRDAT))


def clear() -> None:
    """Drop every data set from the session. NMRPAR keeps its settings.

    Example: clear()
    """
    NMRDAT.clear()
    KEPT.clear()


def undo(steps: int = 1, *, data: DataSets = None) -> DataSet:
    """Take back the last command, together with the fields assigned just before it.

    align, exclude and normalize are taken back in all the members that they changed. With `data`, only that data
    set goes back, or each of a list, as after xfall.

    Example: undo()
    """
    return move_in_history(data, as_integer(steps, "steps", 1), back=True)


def redo(steps: int = 1, *, data: DataSets = None) -> DataSet:
    """Do again what undo took back.

    Example: undo(); redo()
    """
    return move_in_history(data, as_integer(steps, "steps", 1), back=False)


def history(path: PathLike | None = None, *, data: DataSet | None = None) -> Report | None:
    """Show what was done to a data set; with a path, write it as a script that reproduces the data set.

    Arrays assigned by hand, and the measurement if its folder is gone, go into files beside the script.
    Your own steps are written into it, and so are the other members of a series that was analysed.

    Example: history("run.py")
    """
    data = target(data)
    if path is not None:
        write_script(as_path(path), data, RECORDED, declarations, NMRDAT)
        return None
    pending = [f"     since then: {name} = {value!r}" for name, value in data.pending()]
    return report("\n".join([repr(data.history), *pending]))
