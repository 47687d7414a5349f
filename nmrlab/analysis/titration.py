"""From the spectra of a titration to tracks, shift perturbations and Kd."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nmrlab.analysis.binding import Concentrations, Constant, Shifts, global_kd, kd_of_each
from nmrlab.analysis.diagnosis import about_kd, about_spectra
from nmrlab.analysis.picking import Peaks, measure, pick
from nmrlab.analysis.surface import Surface
from nmrlab.analysis.tracking import MISSING, Tracks, follow, gathered
from nmrlab.dsp.checks import Array
from nmrlab.model.table import Table

_FOLLOWING_THRESHOLD = 4.5  # in noise: where a peak is expected, less evidence will do
_WEIGHTS = {"15N": 0.14, "13C": 0.3}
_MOVED = 6.0  # standard errors
_LEAST_SHIFT = 0.1  # line widths
_OUTLIER = 4.5  # standard errors
_FEWEST_FOR_OFFSETS = 20
_OWN_KD = 3.0  # the factor by which a peak's Kd must differ from the median to be set apart
_JUMP = 2.0  # line widths; a longer track must be seen on its way
_CURVED = 0.08  # of a track's length: the rms distance from its own binding curve


class Titration(Table):
    """The result of sartitr: a table of the peaks, with `tracks` for their positions in each spectrum."""

    def __init__(self, table: Table, tracks: Table) -> None:
        super().__init__(table.title, table.columns, units=table.units, facts=table.facts, notes=table.notes)
        self.tracks = tracks
        self.read_like(table)


@dataclass(frozen=True)
class Corrections:
    """What was set by hand, by the number of a peak."""

    places: Mapping[tuple[int, int], Array | None] = field(default_factory=dict)  # by (number, spectrum)
    use: Mapping[int, bool] = field(default_factory=dict)


def default_weights(surface: Surface) -> Array:
    """The factor on a shift in each dimension that makes it comparable with one of 1H."""
    return np.array([_WEIGHTS.get(axis.nucleus, 1.0) for axis in surface.axes])


def _starts(surface: Surface, listed: Table, picked: Peaks) -> Peaks:
    """The listed peaks of the reference, then its other peaks, which compete for the same tracks."""
    if not len(picked):
        return measure(surface, listed.ppm, snap=False)
    distance = np.linalg.norm((listed.ppm[:, None] - picked.ppm) / np.median(picked.width, axis=0), axis=2)
    nearest = distance.argmin(axis=1)
    same = (distance.min(axis=1) < 0.5) & (distance.argmin(axis=0)[nearest] == np.arange(len(listed)))
    rows = np.where(same, nearest, len(picked) - 1 + np.cumsum(~same))
    others = np.setdiff1d(np.arange(len(picked)), nearest[same])
    return (picked + measure(surface, listed.ppm[~same], snap=False))[np.concatenate([rows, others])]


def peak_lists(
    surfaces: Sequence[Surface], listed: Table, picked: Peaks, threshold: float | None
) -> list[Peaks]:
    """The peaks of each spectrum. `picked` are those of the first, whose list begins with the listed ones."""
    lower = min(threshold or np.inf, _FOLLOWING_THRESHOLD)
    return [_starts(surfaces[0], listed, picked), *(pick(surface, lower) for surface in surfaces[1:])]


def _position_errors(peaks: Peaks, width: Array) -> Array:
    """Standard errors in ppm, up to a common factor: from the noise, and from the pull of neighbours."""
    distance = np.linalg.norm((peaks.ppm[:, None] - peaks.ppm) / width, axis=2)
    np.fill_diagonal(distance, np.inf)
    pull = (abs(peaks.height) / (1 + 2 * distance**2) ** 2).sum(axis=1) / abs(peaks.height).clip(1e-300)
    noise = 0.5 / np.nan_to_num(peaks.snr, nan=10).clip(1)
    return np.sqrt(noise**2 + (0.6 * pull.clip(0, 1)) ** 2 + 0.003**2)[:, None] * width


def _shared(hits: Array) -> Array:
    """Where a track is on the same peak as another."""
    counts = [np.bincount(rows + 1)[rows + 1] for rows in hits.T]
    return (np.column_stack(counts) > 1) & (hits != MISSING)


def _cleaned(shifts: Shifts, progress: Array, concentrations: Concentrations) -> tuple[Shifts, Array]:
    """Shifts without outliers and the offsets of whole spectra, with calibrated weights; and the progress."""
    for _ in range(3):
        long = shifts[shifts.points > 3]
        if not len(long.ppm):
            break
        line = long.lines(progress)
        strength = (line.slope**2 * line.leverage).sum(axis=1) / np.maximum(
            line.chi2.sum(axis=1) / long.freedom, 1
        )
        if (moving := strength > _MOVED**2).sum() >= 3:
            trust = 1 / np.maximum(line.chi2.sum(axis=1) / long.freedom, 1)[moving, None, None]
            progress = Shifts(long.ppm[moving], long.weights[moving] * trust).free_progress(progress)
        residuals = np.ma.masked_where(long.weights == 0, long.residuals(progress))
        enough = residuals.count(axis=0) >= _FEWEST_FOR_OFFSETS
        offsets = np.where(enough, np.ma.median(residuals, axis=0).filled(0), 0)
        reduced = (long.weights * (residuals.filled(0) - offsets) ** 2).sum(axis=2) / (
            long.points[:, None] - 2.67
        )
        scale = np.median(reduced, axis=0).clip(0.05) if len(reduced) >= 5 else np.ones(reduced.shape[1])
        shifts = Shifts(shifts.ppm - offsets, shifts.weights / scale[:, None])
        # Judged against each track's own curve, so that one with another Kd is not trimmed to fit the rest.
        own = concentrations.bound(kd_of_each(shifts, concentrations)[0].kd)[:, None]
        squares = np.minimum(
            *((shifts.weights * shifts.residuals(x) ** 2).sum(axis=1) for x in (own, progress))
        )
        worst = squares.max(axis=1)
        others = (squares.sum(axis=1) - worst) / (shifts.freedom - shifts.ppm.shape[1]).clip(1)
        outlier = (squares == worst[:, None]) & (worst > _OUTLIER**2 * np.maximum(others, 1))[:, None]
        shifts = Shifts(shifts.ppm, shifts.weights * ~(outlier & (shifts.points > 5)[:, None])[:, None])
    return shifts, progress


def _pins(
    lists: list[Peaks], surfaces: Sequence[Surface], numbers: Array, corrections: Corrections
) -> dict[tuple[int, int], int]:
    """The peak that each correction names. One that was not picked is added to its list."""
    pins, width = dict[tuple[int, int], int](), np.nanmedian(lists[0].width, axis=0)
    for (number, spectrum), ppm in corrections.places.items():
        row = MISSING
        if ppm is not None:
            distance = np.linalg.norm((lists[spectrum].ppm - ppm) / width, axis=1)
            row = int(np.append(distance, 0.5).argmin())
            if row == len(distance):
                lists[spectrum] += measure(surfaces[spectrum], ppm[None], snap=False)
        pins |= {(int(start), spectrum): row for start in np.flatnonzero(numbers == number)}
    return pins


class _Motion(NamedTuple):
    """How each track moves."""

    own: Constant
    reduced: Array  # chi-square, along its own binding curve or the common progress, whichever fits better
    moved: Array
    curved: Array
    apart: Array  # with a Kd unlike the others


def _motion(shifts: Shifts, progress: Array, concentrations: Concentrations, width: Array) -> _Motion:
    own, reduced = kd_of_each(shifts, concentrations)
    own_curve, line = concentrations.bound(own.kd), shifts.lines(progress)
    reduced = np.minimum(reduced, line.chi2.sum(axis=1) / (shifts.freedom - 1).clip(1))
    length = np.linalg.norm(line.slope / width, axis=1)
    strength = (line.slope**2 * line.leverage).sum(axis=1) / np.maximum(reduced, 1)
    moved = (strength > _MOVED**2) & (length > _LEAST_SHIFT)
    residuals = shifts.residuals(own_curve[:, None]) * (shifts.weights > 0) / width[:, None]
    astray = np.linalg.norm(residuals, axis=(1, 2)) / np.sqrt(shifts.points.clip(1))
    curved = (reduced > 9) & (astray > np.maximum(_CURVED * length, 0.1))
    sound = moved & ~curved & (shifts.points > 3)
    usual = np.median(own.kd[sound]) if sound.sum() >= 3 else np.nan
    apart = sound & ((own.low > _OWN_KD * usual) | (own.high < usual / _OWN_KD))
    # Where binding is tight, very different constants give nearly the same curve.
    apart &= abs(own_curve - concentrations.bound(usual)).max(axis=1) > 0.1
    return _Motion(own, reduced, moved, curved, apart)


def _doubts(tracks: Tracks, shared: Array, shifts: Shifts, width: Array, motion: _Motion) -> Array:
    """A word for each track that should be looked at."""
    missing, count = tracks.hits == MISSING, tracks.hits.shape[1]
    covered = np.linalg.norm(shifts.ppm / width[:, None], axis=1) * ~missing
    length = covered.max(axis=1, keepdims=True)
    jumps = (length[:, 0] > _JUMP) & ~(abs(covered - length / 2) < 0.35 * length).any(axis=1)
    reasons = {
        "vanishes": missing[:, -1],
        "gaps": (missing.sum(axis=1) > count / 3) | (jumps & (abs(tracks.progress - 0.5) < 0.3).any()),
        "overlap": shared[:, 0] | shared[:, -1] | (shifts.points < min(count, max(3, count / 2))),
        "ambiguous": tracks.ambiguous,
        "curved": motion.curved,
        "own kd": motion.apart,
    }
    return np.select(list(reasons.values()), list(reasons), "")


def analyse(
    surfaces: Sequence[Surface],
    lists: list[Peaks],
    listed: Table,
    concentrations: Concentrations,
    weights: Array,
    max_shift: float,
    corrections: Corrections,
    exps: Array,
) -> tuple[Table, Table]:
    """The table of peaks and that of their tracks. The spectra are in the order of rising ligand.

    The table's notes are the warnings, which call the spectra by their `exps`.
    """
    pins = _pins(lists, surfaces, listed.number, corrections)
    tracks = follow(lists, concentrations.curves(), max_shift / weights, pins)
    hits, width = tracks.hits, np.nanmedian(lists[0].width, axis=0)
    ppm, heights, errors = (
        gathered(hits, values)
        for values in (
            [peaks.ppm for peaks in lists],
            [peaks.height for peaks in lists],
            [_position_errors(peaks, width) for peaks in lists],
        )
    )
    shared = _shared(hits)
    counted = np.nan_to_num(errors**-2.0) * ~shared[..., None]
    moves = np.nan_to_num(ppm - ppm[:, :1])
    shifts, progress = _cleaned(
        Shifts(moves.swapaxes(1, 2), counted.swapaxes(1, 2)), tracks.progress, concentrations
    )

    own, reduced, moved, _, apart = motion = _motion(shifts, progress, concentrations, width)
    doubt = _doubts(tracks, shared, shifts, width, motion)

    # Tracks that were hidden under a listed peak get new numbers, and its label with a question mark.
    start = hits[:, 0]
    shown, hidden = start < len(listed), np.arange(len(hits)) >= len(lists[0])
    numbers = listed.number[start.clip(max=len(listed) - 1)]
    numbers = np.where(hidden, listed.number.max() + np.cumsum(hidden & shown), numbers)
    fittable = moved & shown & (shifts.points > 2)
    used = fittable & (doubt == "")
    used = used if used.any() else fittable.copy()
    for number, use in corrections.use.items():
        used[shown & (numbers == number)] = use
    used &= shifts.points > 2

    snr = lists[0].snr[start] * ~shared[:, 0]  # a merged peak has no height of its own to lose
    notes = about_spectra(surfaces, ppm, heights, snr, moved, exps)
    kd = error = low = high = saturation = np.nan
    csp_bound = np.full(len(hits), np.nan)
    if used.any():
        trusted = Shifts(shifts.ppm, shifts.weights / np.maximum(reduced / 1.5, 1)[:, None, None])[used]
        fit = global_kd(trusted, concentrations)
        kd, error, low, high = (float(value[0]) for value in fit.constant)
        bound = concentrations.bound(kd)
        saturation = float(bound[-1])
        csp_bound = np.where(
            shifts.points > 1, np.linalg.norm(shifts.lines(bound).slope * weights, axis=1), np.nan
        )
        notes += about_kd(fit, concentrations, exps)
        if (doubt[used] != "").all() and not corrections.use:
            notes.append("Kd rests on doubtful tracks alone. Check them with plottitr.")
        if apart.sum() > max(1, 0.15 * moved.sum()):
            notes.append(
                f"{apart.sum()} of the {moved.sum()} moving peaks have a Kd of their own, and are left out. There "
                "may be a second site; see peak_kd."
            )
    else:
        notes.append("The data do not determine Kd: no peak moves significantly over three or more spectra.")

    csp = np.linalg.norm((ppm - ppm[:, :1]) * weights, axis=2)
    final = csp[np.arange(len(hits)), hits.shape[1] - 1 - (hits[:, ::-1] != MISSING).argmax(axis=1)]
    labels = listed.label[start.clip(max=len(listed) - 1)]
    identity = {
        "number": numbers,
        "label": np.where(hidden & (labels != ""), np.char.add(labels, "?"), labels),
    }
    columns = {
        **identity,
        "ppm": ppm[:, 0],
        "csp": np.where((hits != MISSING).sum(axis=1) > 1, final, np.nan),
        "csp_bound": csp_bound,
        "peak_kd": np.where(fittable, own.kd, np.nan),
        "peak_kd_error": np.where(fittable, own.error, np.nan),
        "used": used,
        "doubt": doubt,
    }
    table = Table(
        "Titration",
        columns,
        units={"csp": "ppm", "csp_bound": "ppm"},
        facts={"kd": kd, "kd_error": error, "kd_interval": (low, high), "saturation": saturation},
        notes=notes,
    )
    paths = {**identity, "ppm": ppm, "height": heights, "csp": csp, "counted": shifts.weights[:, 0] > 0}
    return table[shown], Table("Tracks", paths, units={"csp": "ppm"})[shown]
