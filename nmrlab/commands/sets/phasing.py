"""One phase for the members of a series, which keep the signs that they were measured with."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from nmrlab.analysis import phases
from nmrlab.commands.current import workers
from nmrlab.commands.recipe import find_automatic_phases
from nmrlab.dsp.transform.phasing import wrapped
from nmrlab.model.dataset import DataSet
from nmrlab.steps.autophase import phased_dims

_ROUNDS = 3
_NO_SIGN = 45  # degrees; a member that is further from absorption has no sign to keep
_SAMPLE_ROWS = 16


def _strength(data: DataSet) -> float:
    """The tallest line of the first rows, for one scan at unit gain."""
    rows, acqus = data.SER.reshape(-1, data.SER.shape[-1])[:_SAMPLE_ROWS], data.ACQUS(1)
    spectra = np.fft.fft(rows) if acqus.DOMAIN == "time" else rows
    return float(abs(spectra).max()) / ((acqus.NS or 1) * (acqus.RG or 1))


def phase_once(group: Sequence[DataSet]) -> list[str]:
    """Give the members that have AUTOPHASE the phases of their strongest. Each by itself would come out upright.

    If a stronger member has phases of its own, those decide the sign.
    """
    automatic = {
        data: dims
        for data in group
        if (dims := [dim for dim in phased_dims(list(data.PROC)) if data.PROC(dim).AUTOPHASE])
    }
    if not automatic:
        return []
    strength = cache(_strength)
    model, leading = max(automatic, key=strength).copy(), max(group, key=strength)
    for dim in set().union(*automatic.values()):
        model.PROC(dim).AUTOPHASE = True
    find_automatic_phases(model)
    turn = math.prod(
        ours.carrier_phase / theirs.carrier_phase
        for ours, theirs in zip(model.PROC, leading.PROC, strict=True)
    )
    dims_in_all = set.intersection(*map(set, automatic.values()))
    if leading not in automatic and abs(np.angle(turn, deg=True)) > 180 - _NO_SIGN:
        model.PROC(min(dims_in_all, default=1)).PH0 += 180  # it was measured upside down
    for data, dims in automatic.items():
        for dim in dims:
            data.PROC(dim).update({name: getattr(model.PROC(dim), name) for name in ("PH0", "PH1", "GIBBS")})
    return [f'Phases were found once, on {model.NAME}; phase="each" finds them for each member.']


def _read_phases(drafts: list[DataSet]) -> dict[DataSet, phases.Reading]:
    with workers() as pool:
        return dict(
            zip(
                drafts,
                pool.map(phases.read_phases, [draft.spectrum for draft in drafts], "phases"),
                strict=True,
            )
        )


def _report_signs(readings: dict[DataSet, phases.Reading]) -> tuple[list[str], list[str]]:
    """Remarks and warnings on members that point the other way."""
    up, down = (
        [data.NAME for data, each in readings.items() if phases.sign_of(each) == sign] for sign in (1, -1)
    )
    if not (up and down):
        return [], []
    if phases.is_recovery(list(readings.values())):
        return [f"Negative, as measured: {', '.join(down)}."], []
    odd = ", ".join(up if len(up) < len(down) else down)
    return [], [
        f"{odd}: the lines point the other way than in the rest, and are left as measured. If that is an error of "
        "the zero-order phase, correct it with phasend(180)."
    ]


def match_phases(
    group: list[DataSet], leader: DataSet | None, process: Callable[[list[DataSet]], None]
) -> tuple[list[str], list[str]]:
    """Correct the zero-order phases that differ from the rest of the series. Gives remarks and warnings."""
    spectral = [dim for dim, axis in enumerate(group[0].spectrum.axes, 1) if axis.unit == "ppm"]
    dims = [dim for dim in spectral if all(dim in phased_dims(list(draft.PROC)) for draft in group)]
    if not dims:
        return [], []
    readings = _read_phases(group)
    least = phases.fading_size(list(readings.values()))
    fading = {draft for draft in group if readings[draft].size < least}
    added = {draft: dict.fromkeys(dims, 0.0) for draft in group}
    usual: dict[int, float] = {}

    def turn(draft: DataSet, dim: int, angle: float) -> DataSet:
        added[draft][dim] += angle
        draft.PROC(dim).PH0 += angle
        return draft

    def has_sign(draft: DataSet) -> bool:
        return max(map(abs, added[draft].values())) <= _NO_SIGN

    for count in range(_ROUNDS):
        changed = set()
        for dim in dims:
            errors = {
                draft: readings[draft].errors[spectral.index(dim)] for draft in group if draft not in fading
            }
            usual.setdefault(
                dim, phases.usual_angle(list(errors.values()), errors.get(leader) if leader else None)
            )
            for draft, error in errors.items():
                if angle := phases.correction(error, usual[dim], refining=added[draft][dim] != 0):
                    changed.add(turn(draft, dim, angle))
        # In the second round lines are absorptive. A member that had no sign takes the one that all others have.
        signs = {phases.sign_of(readings[draft]) for draft in group if has_sign(draft)} - {0}
        for draft in group if count == 1 and len(signs) == 1 else ():
            if not has_sign(draft) and {-phases.sign_of(readings[draft])} == signs:
                changed.add(turn(draft, max(dims, key=lambda dim: abs(added[draft][dim])), 180))
        if not (again := [draft for draft in group if draft in changed]):
            break
        process(again)
        readings |= _read_phases(again)
    remarks, warnings = _report_signs(readings)
    return remarks, warnings + [
        f"{draft.NAME}: the zero-order phase of dimension {dim} was off. xfall added "
        f"{wrapped(angle, 360):.0f} degrees to PROC({dim}).PH0; phase=False leaves it."
        + " It was too far off to tell its sign: phasend(180) gives the other."
        * (not has_sign(draft))
        for draft in group
        for dim, angle in added[draft].items()
        if angle
    ]
