"""Processing a series of experiments so that its members can be compared."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from nmrlab.analysis.series import common_axes, common_scale, comparable, copy_recipe, grouping_remarks
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets, recipe_of, run_all, workers
from nmrlab.commands.recipe import find_automatic_phases
from nmrlab.commands.sets.members import members_of
from nmrlab.commands.sets.phasing import match_phases, phase_once
from nmrlab.dsp.checks import as_flag
from nmrlab.errors import NMRLabError, ParameterError, collecting_warnings, warn
from nmrlab.model.dataset import DataSet
from nmrlab.steps.strip import keep_strip_regions

__all__ = ["xfall"]


def _phase_by_itself(draft: DataSet) -> None:
    with (
        collecting_warnings() as doubts,
        suppress(NMRLabError),
    ):  # the run meets the same error, and reports it
        find_automatic_phases(draft)
    for doubt in doubts:
        warn(f"{draft.NAME}: {doubt}")


def _process(drafts: Sequence[DataSet], failures: dict[DataSet, NMRLabError]) -> None:
    automatic = [draft for draft in drafts if any(proc.AUTOPHASE for proc in draft.PROC)]
    with workers() as pool:
        pool.run(_phase_by_itself, [draft for draft in automatic if draft.ndim == 1], "automatic phases")
    for draft in (draft for draft in automatic if draft.ndim > 1):  # each has the threads to itself
        _phase_by_itself(draft)
    recipes = [recipe_of(draft) for draft in drafts]
    for draft, recipe, result in zip(drafts, recipes, run_all(recipes), strict=True):
        if isinstance(result, NMRLabError):
            failures[draft] = result
        else:
            draft.set_spectrum(result, recipe)


@recorded
def xfall(
    recipe: DataSet | None = None,
    *,
    axes: bool = True,
    scale: bool = True,
    phase: bool | str = True,
    reference: bool | None = None,
    data: DataSets = None,
) -> list[DataSet]:
    """Process every experiment of the current set, in parallel, and return those that succeeded.

    Each uses its own PROC, or all use that of the data set given as `recipe`. A member keeps its own reference,
    and takes the recipe's if it has none; `reference` = True or False decides that for all.

    Experiments of one kind then get common `axes` (ZF, STRIP or GRID), one intensity `scale` for scans and
    receiver gain (SCALE), and the same zero-order `phase` (PH0); False turns each off. No member is turned upside
    down: AUTOPHASE runs once, on the strongest, unless phase="each". All this goes into PROC, so xfb gives the
    same MAT. An experiment that fails is reported, and stays as it was.

    Example: xfall(NMRDAT(1, 1))
    """
    if recipe is not None and not isinstance(recipe, DataSet):
        raise ParameterError(f"recipe must be a data set, such as NMRDAT(1, 1); not {recipe!r:.40}.")
    axes, scale = as_flag(axes, "axes"), as_flag(scale, "scale")
    each = isinstance(phase, str) and phase.lower() == "each"
    phase = not each and as_flag(phase, 'phase, unless "each",')
    reference = None if reference is None else as_flag(reference, "reference")
    # All work is done on copies, so that an error or Ctrl-C changes nothing.
    drafts = {member: member.copy() for member in members_of(data)}
    leader = None if recipe is None else drafts.get(recipe) or recipe.copy()
    failures: dict[DataSet, NMRLabError] = {}
    if leader:
        keep_strip_regions(leader)
    for draft in drafts.values():
        try:
            if leader is None:
                keep_strip_regions(draft)
            elif draft is not leader:
                copy_recipe(leader, draft, reference)
            for proc in draft.PROC:
                proc.axis()
        except NMRLabError as error:
            failures[draft] = error

    def sound() -> list[DataSet]:
        return [draft for draft in drafts.values() if draft not in failures]

    remarks, corrections = grouping_remarks(groups := comparable(sound())), list[str]()
    if leader and reference is None and any(draft.PROC(1).SF != leader.PROC(1).SF for draft in sound()):
        remarks.append("Members keep their own references; reference=True gives them the recipe's.")
    for group in (group for group in groups if len(group) > 1):
        own_leader = leader if leader in group else None
        with suppress(NMRLabError):  # the run meets the same error, and reports it
            remarks += [] if each else phase_once(group)
        remarks += common_axes(group, own_leader) if axes else []
        remarks += common_scale(group, own_leader) if scale else []
    _process(sound(), failures)
    for group in ([draft for draft in group if draft not in failures] for group in groups if phase):
        if len(group) > 1:
            said, warnings = match_phases(
                group, leader if leader in group else None, partial(_process, failures=failures)
            )
            remarks, corrections = remarks + said, corrections + warnings
    if not sound():
        first = next(iter(drafts.values()))
        raise NMRLabError(f"xfall could process no experiment. {first.NAME}: {failures[first]}")
    done = {member: draft for member, draft in drafts.items() if draft not in failures}
    for member, draft in done.items():
        member.apply_settings(draft.settings())
        with member.step("xfall"):
            member.set_spectrum(draft.spectrum, recipe_of(draft))
    print("\n".join([f"Processed {len(done)} of {len(drafts)} experiments.", *remarks]))
    for message in (
        *corrections,
        *(f"{draft.NAME} was not processed. {why}" for draft, why in failures.items()),
    ):
        warn(message)
    return list(done)
