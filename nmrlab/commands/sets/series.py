"""Processing a series of experiments so that its members can be compared."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from nmrlab.analysis import phases
from nmrlab.analysis.series import common_axes, common_scale, copy_recipe, kind_of
from nmrlab.analysis.surface import planes, strongest
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets, recipe_of, run_all, workers
from nmrlab.commands.recipe import find_automatic_phases
from nmrlab.commands.sets.members import members_of
from nmrlab.dsp.checks import as_flag
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.state import Spectrum
from nmrlab.steps.autophase import phased_dims
from nmrlab.steps.strip import keep_strip_regions

__all__ = ["xfall"]


_PHASE_ROUNDS = 3


def _process(drafts: Sequence[DataSet], failures: dict[DataSet, NMRLabError]) -> None:
    for draft in drafts:
        with suppress(NMRLabError):  # the run meets the same error, and reports it
            find_automatic_phases(draft)
    recipes = [recipe_of(draft) for draft in drafts]
    for draft, recipe, result in zip(drafts, recipes, run_all(recipes), strict=True):
        if isinstance(result, NMRLabError):
            failures[draft] = result
        else:
            draft.set_spectrum(result, recipe)


def _reading(spectrum: Spectrum) -> phases.Reading:
    return phases.read_phases(strongest(planes(spectrum)))


def _read_phases(drafts: list[DataSet]) -> dict[DataSet, phases.Reading]:
    with workers() as pool:
        return dict(
            zip(drafts, pool.map(_reading, [draft.spectrum for draft in drafts], "phases"), strict=True)
        )


def _match_phases(
    group: list[DataSet], leader: DataSet | None, failures: dict[DataSet, NMRLabError]
) -> list[str]:
    """Correct the zero-order phases that differ from the rest of the series, and say which."""
    spectral = [dim for dim, axis in enumerate(group[0].spectrum.axes, 1) if axis.unit == "ppm"]
    dims = [dim for dim in spectral if all(dim in phased_dims(list(draft.PROC)) for draft in group)]
    if not dims:
        return []

    readings = _read_phases(group)
    added = {draft: dict.fromkeys(dims, 0.0) for draft in group}
    usual: dict[int, float] = {}
    # Turning lines over waits for the second round, when they are absorptive and their sign is plain.
    for turn in range(_PHASE_ROUNDS):
        changed = set()
        for dim in dims:
            errors = {draft: readings[draft].errors[spectral.index(dim)] for draft in group}
            usual.setdefault(
                dim, phases.usual_angle(list(errors.values()), errors[leader] if leader else None)
            )
            for draft in group:
                refining = added[draft][dim] != 0
                if step := phases.correction(errors[draft], usual[dim], refining=refining):
                    added[draft][dim] += step
                    draft.PROC(dim).PH0 += step
                    changed.add(draft)
        if turn == 1:
            trusted = [not any(added[draft].values()) for draft in group]
            if leader and trusted[group.index(leader)]:
                trusted = [draft is leader for draft in group]
            for index in phases.upside_down(list(readings.values()), trusted):
                draft = group[index]
                dim = max(dims, key=lambda dim: max(abs(added[draft][dim]), 45))
                added[draft][dim] += 180
                draft.PROC(dim).PH0 += 180
                changed.add(draft)
        _process([draft for draft in group if draft in changed], failures)
        if turn < _PHASE_ROUNDS - 1:
            readings |= _read_phases([draft for draft in group if draft in changed])
    return [
        f"{draft.NAME}: the zero-order phase of dimension {dim} was off. xfall added "
        f"{wrapped(angle, 360):.0f} degrees to PROC({dim}).PH0; phase=False leaves it."
        for draft in group
        for dim, angle in added[draft].items()
        if angle
    ]


def _groups(drafts: Iterable[DataSet]) -> list[list[DataSet]]:
    """The data sets that can be compared with one another."""
    groups: dict[object, list[DataSet]] = {}
    for draft in drafts:
        groups.setdefault(kind_of(draft), []).append(draft)
    return [group for group in groups.values() if len(group) > 1]


@recorded
def xfall(
    recipe: DataSet | None = None,
    *,
    axes: bool = True,
    scale: bool = True,
    phase: bool = True,
    data: DataSets = None,
) -> list[DataSet]:
    """Process every experiment of the current set, in parallel, and return those that succeeded.

    Each uses its own PROC, or all use that of the data set given as `recipe`. Experiments of the same pulse
    program, field and nuclei then get common `axes` (ZF, STRIP or GRID), one intensity `scale` for scans and receiver
    gain (SCALE), and the same zero-order `phase` (PH0); False turns each off. All this goes into PROC, so xfb
    gives the same MAT. An experiment that fails is reported, and stays as it was.

    Example: xfall(NMRDAT(1, 1))
    """
    if recipe is not None and not isinstance(recipe, DataSet):
        raise ParameterError(f"recipe must be a data set, such as NMRDAT(1, 1); not {recipe!r:.40}.")
    axes, scale, phase = (as_flag(*item) for item in ((axes, "axes"), (scale, "scale"), (phase, "phase")))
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
                copy_recipe(leader, draft)
            for proc in draft.PROC:
                proc.axis()
        except NMRLabError as error:
            failures[draft] = error

    def sound() -> list[DataSet]:
        return [draft for draft in drafts.values() if draft not in failures]

    remarks, corrections = [], []
    for group in _groups(sound()):
        remarks += common_axes(group, leader if leader in group else None) if axes else []
        remarks += common_scale(group, leader if leader in group else None) if scale else []
    _process(sound(), failures)
    for group in _groups(sound()) if phase else ():
        corrections += _match_phases(group, leader if leader in group else None, failures)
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
