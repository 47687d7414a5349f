"""Going back and forward in the histories of one data set, or of several together."""

from nmrlab.commands.current import NMRDAT, DataSets, run, run_all, target
from nmrlab.commands.sets.members import members_of
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Recipe, Spectrum


def _with_its_batches(data: DataSet, steps: int) -> dict[DataSet, int]:
    """The move of a data set, and those that take the other members across the same commands on a set."""
    first, last = sorted((data.history.done, data.steps_done_after(steps)))
    batches = {step.batch for step in data.history.steps[first:last]} - {""}
    moves = {data: steps}
    for other in (each for each in NMRDAT if batches and each is not data):
        history, pending = other.history, bool(other.pending())
        ahead = range(history.done) if steps < 0 else range(history.done, len(history.steps))
        if not (shared := [index for index in ahead if history.steps[index].batch in batches]):
            continue
        crossed = range(shared[0], history.done) if steps < 0 else range(history.done, shared[-1] + 1)
        # A step that left MAT alone, such as one that stored a table, goes along.
        own = (
            history.steps[index].after.origin is not history.steps[index - 1].after.origin
            for index in crossed
            if index not in shared
        )
        if pending or any(own):
            raise NMRLabError(
                f"{history.steps[shared[0]].command} was a command on the set, and {other.NAME} has had changes of "
                f"its own. Use data= to {'undo' if steps < 0 else 'redo'} those first, or to move one data set alone."
            )
        moves[other] = -len(crossed) if steps < 0 else len(crossed)
    return moves


def move_in_history(data: DataSets, steps: int, *, back: bool) -> DataSet:
    """Move all the data sets or none, and return the first."""
    steps = -steps if back else steps
    moves = _with_its_batches(target(None), steps) if data is None else dict.fromkeys(members_of(data), steps)
    made: dict[Recipe, Spectrum] = {}
    if len(moves) > 1:
        goals = {
            each: each.history.steps[each.steps_done_after(move) - 1].after.origin
            for each, move in moves.items()
        }
        recipes = [
            goal for each, goal in goals.items() if isinstance(goal, Recipe) and goal is not each.origin
        ]
        for recipe, result in zip(recipes, run_all(recipes), strict=True):
            if isinstance(result, NMRLabError):
                raise result
            made[recipe] = result
    for each, move in moves.items():
        each.move_in_history(move, lambda recipe: made.get(recipe) or run(recipe))
    return next(iter(moves))
