"""Titrations and screens."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis import peaklist, screening
from nmrlab.analysis.binding import Concentrations
from nmrlab.analysis.picking import pick
from nmrlab.analysis.surface import planes
from nmrlab.analysis.titration import Corrections, Titration, analyse, default_weights, peak_lists
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets
from nmrlab.commands.sets.members import amounts, members_of, peaks_of, surfaces_of
from nmrlab.dsp.checks import as_flag, as_integer, as_number, as_positive
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["edtrack", "plottitr", "sartitr"]


def _concentrations(ligand: ArrayLike | None, protein: ArrayLike | None, count: int) -> Concentrations | None:
    if ligand is None:
        if protein is not None:
            raise ParameterError("Kd needs the ligand concentrations too: add ligand=[...].")
        return None
    ligands = amounts(ligand, "ligand", count, "experiments")
    if protein is None:
        warn(
            "Without protein=, all ligand counts as free. Kd comes out too high unless it far exceeds the protein."
        )
        return Concentrations(ligands, np.zeros(count))
    proteins = amounts(protein, "protein", count, "experiments", or_one=True)
    if not proteins.all():
        raise ParameterError("protein must be above 0 in every experiment. Were protein and ligand swapped?")
    return Concentrations(ligands, proteins)


def _run(
    members: Sequence[DataSet], settings: Mapping[str, Any], command: str, /, **arguments: Any
) -> Titration:
    """Analyse a series, and keep the result with its first member. `settings` are kept with the tracks."""
    surfaces = surfaces_of(members, command)
    order, threshold = np.array(list(surfaces)), settings["threshold"]
    if is_titration := settings["ligand"] is not None:
        ligand, protein = np.array(settings["ligand"]), np.array(settings["protein"])
        order = order[
            np.argsort(Concentrations(ligand, protein).bound(ligand.max() or 1.0)[order], kind="stable")
        ]
        concentrations = Concentrations(ligand[order], protein[order])
        if np.ptp(concentrations.ligand) == 0:
            raise ParameterError(
                "The ligand concentrations are all the same. Omit them to rank the spectra instead."
            )
    series = [surfaces[index] for index in order]
    picked = pick(series[0], threshold)
    listed = peaks_of(members[order[0]], series[0], picked)
    weights = default_weights(series[0])
    if settings["weights"] is not None:
        weights = amounts(settings["weights"], "weights", len(weights), "dimensions")
        as_positive(weights.min(), "Each of weights")
    lists = peak_lists(series, listed, picked, threshold)
    if is_titration:
        place = {int(index) + 1: at for at, index in enumerate(order)}
        corrections = Corrections(
            {
                (number, place[exp]): ppm and np.array(ppm)
                for number, exp, ppm in settings["places"]
                if exp in place
            },
            dict(settings["use"]),
        )
        table, tracks = analyse(
            series, lists, listed, concentrations, weights, settings["max_shift"], corrections, order + 1
        )
    else:
        figures, tracks = screening.rank(series, lists, listed, weights)
        columns = {"exp": order + 1, "name": np.array([members[index].NAME for index in order]), **figures}
        table = Table("Screen", columns, units={"score": "ppm", "largest_csp": "ppm"})
        table = table[1 + np.argsort(-table.score[1:], kind="stable")]
    names = [member.NAME for member in members]
    facts = {**settings, "weights": weights, "exp": order + 1, "series": names}
    tracks = Table(tracks.title, tracks.columns, units=tracks.units, facts=facts)
    with members[0].step(command, members, **arguments, series=len(members)):
        members[0].set_table("TITRATION", table, members, shifts=True)
        members[0].set_table("TRACKS", tracks, members, shifts=True)
    for note in table.notes:
        warn(note)
    return Titration(table, tracks)


@recorded
def sartitr(
    *,
    ligand: ArrayLike | None = None,
    protein: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_shift: float = 0.6,
    threshold: float | None = None,
    data: DataSets = None,
) -> Titration:
    """Follow the peaks through the current set, and fit Kd; without concentrations, rank it as a screen.

    `ligand` and `protein` are total concentrations in one unit, a value for each experiment; one value of
    `protein` serves for all. The result has `kd`, `kd_error` and the 95 % `kd_interval` in that unit, a row
    for each peak, and `tracks`. It is kept with the first member, as tables["TITRATION"] and ["TRACKS"].

    The peaks are PEAK of the spectrum with least ligand, or are picked at `threshold`. `weights` multiply the
    shifts of each dimension (default: 1H 1, 15N 0.14, 13C 0.3), and `max_shift` is the largest weighted shift
    that is sought, in ppm. See also plottitr and edtrack.

    Example: relist(["data/1", "data/1"]); xfall(); ranking = sartitr()
    """
    members = members_of(data)
    concentrations = _concentrations(ligand, protein, len(members))
    settings = {
        "ligand": concentrations and concentrations.ligand,
        "protein": concentrations and concentrations.protein,
        "weights": weights,
        "max_shift": as_positive(max_shift, "max_shift"),
        "threshold": None if threshold is None else as_number(threshold, "threshold", 3),
    }
    given = settings | ({"protein": None} if protein is None else {})
    return _run(members, {**settings, "places": [], "use": []}, "sartitr", **given)


def _stored(members: Sequence[DataSet]) -> Titration:
    tables = members[0].tables
    if "TITRATION" not in tables:
        raise NMRLabError("This set has no result of sartitr yet. Run sartitr first.")
    if len(tables["TRACKS"].series) != len(members):
        raise NMRLabError(
            "The set has other members than when sartitr ran. Run it again, or give the same data=."
        )
    return Titration(tables["TITRATION"], tables["TRACKS"])


@recorded
def edtrack(
    which: int | str | None = None,
    exp: int | None = None,
    ppm: ArrayLike | None = None,
    *,
    use: bool | None = None,
    data: DataSets = None,
) -> Titration:
    """Correct the track of the peak with this number or label, and fit again; with no peak, give the result.

    edtrack(12, 5, (8.31, 121.4)) says where peak 12 is in experiment 5, and the rest of its track follows.
    Without `ppm` the peak is missing there. use=False keeps a track out of the global Kd, and use=True lets a
    doubtful one in. Corrections add up until the next sartitr.

    Example: relist(["data/1", "data/1"]); xfall(); sartitr(); ranking = edtrack()
    """
    members = members_of(data)
    result = _stored(members)
    if which is None and exp is None and ppm is None and use is None:
        return result
    settings = dict(result.tracks.facts)
    if settings["ligand"] is None:
        raise NMRLabError("A screen has no tracks to correct. Run sartitr with concentrations.")
    if which is None or (exp is None and (use is None or ppm is not None)):
        raise ParameterError(
            "Say what to correct, as in edtrack(12, 5, (8.31, 121.4)) or edtrack(12, use=False)."
        )
    row = peaklist.one_row(result, which)
    number = int(result.number[row])
    if exp is not None:
        exp = as_integer(exp, "exp", 1, len(members))
        if exp not in settings["exp"][1:]:
            raise ParameterError(
                f"Experiment {exp} is the reference or has no spectrum. Edit the reference's PEAK instead."
            )
        if (result.ppm[:row] == result.ppm[row]).all(axis=1).any():
            raise ParameterError(
                f"Peak {number} is hidden under another in the reference. List it there with addpeak first."
            )
        position = (
            None if ppm is None else peaklist.as_position(ppm, planes(members[exp - 1].spectrum)[0]).tolist()
        )
        settings["places"] = [*settings["places"], (number, exp, position)]
    if use is not None:
        settings["use"] = [*settings["use"], (number, as_flag(use, "use"))]
    return _run(members, settings, "edtrack", which=which, exp=exp, ppm=ppm, use=use)


def plottitr(which: peaklist.Which | None = None, *, data: DataSets = None) -> "Figure":
    """Plot the result of sartitr: the overlay with tracks, the perturbations, and the binding curves.

    `which` names the peaks whose curves are drawn, and zooms to them; the default is those that move most.

    Example: relist(["data/1", "data/1"]); xfall(); sartitr(); figure = plottitr()
    """
    from nmrlab.ui.plots.titration import titration_figure
    from nmrlab.ui.toolkit.display import show

    members = members_of(data)
    result = _stored(members)
    result.warn_if_stale()
    rows = None if which is None else peaklist.rows_of(result.tracks, which)
    return show(
        titration_figure(result, [planes(members[exp - 1].spectrum)[0] for exp in result.tracks.exp], rows)
    )
