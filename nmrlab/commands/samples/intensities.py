"""From aligned spectra to the table: excluding, normalising and summing."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.analysis.samples import buckets as analysis
from nmrlab.analysis.samples.buckets import Buckets
from nmrlab.analysis.samples.regions import as_pairs, covered, points_of
from nmrlab.analysis.samples.standard import STANDARDS, Standard
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import DataSets
from nmrlab.commands.samples.study import Study, is_off
from nmrlab.dsp.checks import Array, as_integer, as_number, as_positive, as_word
from nmrlab.dsp.noise import quiet_level
from nmrlab.errors import NMRLabError, ParameterError, warn
from nmrlab.model.samples import SampleTable
from nmrlab.model.table import Table
from nmrlab.steps.samples.exclusion import Exclusion
from nmrlab.steps.samples.normalisation import Normalisation

__all__ = ["bucket", "exclude", "normalize"]

_BUCKET, _QUOTIENT_BUCKET = 0.04, 0.01  # ppm
_LINE_HZ = 25.0  # a reference line is summed this far to either side


@recorded
def exclude(regions: ArrayLike | str, *, data: DataSets = None) -> None:
    """Set regions to zero in the 1D spectra of the current set (EXCLUDE); normalize and bucket leave them out.

    A region is two ppm values, and may reach beyond the spectrum. A second call replaces the first, and "off"
    brings all back.

    Example: exclude([(100, 9.5), (5.2, 4.6), (0.5, -100)])
    """
    pairs = [] if is_off(regions) else as_pairs(regions)
    study = Study("exclude", data)
    if (excluded := covered(study.axis, pairs)).all():
        raise ParameterError(
            f"These regions cover the whole spectrum, {study.axis}. Name those to leave out."
        )
    if pairs and not excluded.any():
        raise ParameterError(f"These regions lie outside the spectrum, {study.axis}. Give them in ppm.")
    before = {member.PROC(1).EXCLUDE for member in study.members}
    study.change(Exclusion, [{"EXCLUDE": pairs}] * len(study.members) if pairs else None, regions=regions)
    if study.having(Normalisation) and before != {tuple(pairs)}:
        warn("The spectra were normalised with other regions. For a total area or PQN, run normalize again.")


def _total_areas(study: Study, used: Array) -> Array:
    return np.array(study.each(lambda line: line.sum(where=used), Normalisation))


def _probable_areas(study: Study, used: Array) -> Array:
    """The total area of each spectrum, times its median quotient."""
    buckets = Buckets.of_width(study.axis, used, max(_QUOTIENT_BUCKET, -2 * study.axis.step))
    found = study.each(lambda line: (buckets.sums(line), quiet_level(line)), Normalisation)
    sums, noise = map(np.array, zip(*found, strict=True))
    if ((totals := sums.sum(axis=1)) <= 0).any():
        return totals
    return totals * analysis.quotients(sums / buckets.sizes / totals[:, None], noise / totals)


def _line_areas(study: Study, line: Any) -> Array:
    """Those of a region as it is, or of a line above the straight ground beneath it."""
    axis = study.axis
    if np.ndim(line):
        regions = as_pairs(line, "A reference region")
        for region in regions:
            points_of(axis, region)
        inside = covered(axis, regions)
        return np.array(study.each(lambda values: values.sum(where=inside), Exclusion, Normalisation))
    standard, reach = Standard.of(line, "method"), max(4, round(_LINE_HZ * axis.size / axis.width))

    def area(values: Array) -> float:
        if not reach <= (index := standard.index_in(values, axis)) <= len(values) - reach - 1:
            return np.nan
        near, ends = values[round(index) - reach : round(index) + reach + 1], max(1, reach // 5)
        return float(near.sum() - len(near) * np.mean([near[:ends], near[-ends:]]))

    areas = np.array(study.each(area, Exclusion, Normalisation))
    if np.isnan(areas).any():
        raise NMRLabError(
            f"There is no {standard} in {study.named(np.isnan(areas))}. Give a region (high, low), or choose the "
            "members with data=[...]."
        )
    return areas


@recorded
def normalize(method: str | ArrayLike = "pqn", *, data: DataSets = None) -> Table | None:
    """Make up for the dilution of each 1D spectrum of the current set (NORM), and list the factors.

    "total" makes the sum of all points that are not excluded 1. "pqn" then divides by the median quotient against
    the median spectrum, so that a few large changes do not count as dilution. "tsp", "tmsp", "dss", "tms" or a
    ppm value makes the area of that line 1, and (high, low) that of a region, even if it is excluded. A second
    call replaces the first, and "off" takes it back.

    `concentration` is that of each sample over the median one, as this method sees it.

    Example: exclude((5.2, 4.6)); factors = normalize("pqn")
    """
    words = ("pqn", "total", "off", *STANDARDS)
    way = as_word(method, "method, unless in ppm,", words) if isinstance(method, str) else ""
    study = Study("normalize", data, least=1 + (way == "pqn"))
    if way == "off":
        study.change(Normalisation, None, method=method)
        return None
    if way in ("pqn", "total"):
        areas = (_probable_areas if way == "pqn" else _total_areas)(study, study.used())
    else:
        areas = _line_areas(study, method)
    if (areas <= 0).any():
        raise NMRLabError(
            f"The area is not positive in {study.named(areas <= 0)}. Check the phases and the baseline, and exclude "
            "the water; or choose the members with data=[...]."
        )
    study.change(Normalisation, [{"NORM": 1 / area} for area in areas], method=method)
    return Table(
        "Factors", {"name": study.names, "factor": 1 / areas, "concentration": areas / np.median(areas)}
    )


def _buckets(study: Study, width: float | None, points: int | None) -> Buckets:
    axis, used = study.axis, study.used()
    if points is not None and width is not None:
        raise ParameterError("Give the width in ppm or the points of a bucket, and not both.")
    if points is not None:
        return Buckets.of_points(used, as_integer(points, "points", 1, axis.size))
    width = as_positive(_BUCKET if width is None else width, "width")
    if not -axis.step <= width <= axis.first - axis.last:
        raise ParameterError(
            f"width must be from {-axis.step:.3g} ppm, one point, to {axis.first - axis.last:.3g} ppm; not {width:g}. "
            "points=1 keeps every point."
        )
    return Buckets.of_width(axis, used, width)


def _noise(study: Study, region: ArrayLike | None) -> tuple[Array, Array]:
    """The level of the ground and the standard deviation of the noise, in each spectrum."""
    if region is None:
        return np.zeros(len(study.members)), np.array(study.each(quiet_level))
    empty = points_of(study.axis, as_pairs(region, "noise_region")[0])
    found = np.array(study.each(lambda line: (line[empty].mean(), line[empty].std()), Exclusion))
    if not found[:, 1].all():
        raise ParameterError(
            f"noise_region holds no noise in {study.named(found[:, 1] == 0)}. Choose another."
        )
    return found[:, 0], found[:, 1]


def _above_noise(
    study: Study, buckets: Buckets, threshold: float, region: ArrayLike | None, least: int
) -> Array:
    ground, noise = _noise(study, region)
    tops = np.array(study.each(buckets.tops))
    kept = (tops > (ground + threshold * noise)[:, None]).sum(axis=0) >= least
    if not kept.any():
        raise NMRLabError(f"No bucket reaches {threshold:g} times the noise. Lower noise, or least.")
    return kept


def _scaled(values: Array, scaling: str, lam: float | None, y0: float) -> tuple[Array, str]:
    if scaling != "glog":
        return analysis.centred(values, 1 if scaling == "auto" else 0.5), f"Centred, with {scaling} scaling."
    if (
        lam is None
    ):  # the weakest buckets vary by the additive noise alone, which the logarithm must not blow up
        lam = float(np.quantile(values.std(axis=0, ddof=1), 0.1)) ** 2
        if not lam > 0:
            raise NMRLabError("The samples do not vary, so they give no lam for glog. Give lam=.")
    return analysis.glog(values, as_positive(lam, "lam"), y0), f"glog with lam = {lam:.6g} and y0 = {y0:g}."


@recorded
def bucket(
    width: float | None = None,
    *,
    points: int | None = None,
    noise: float | None = None,
    noise_region: ArrayLike | None = None,
    least: int | None = None,
    scaling: str | None = None,
    lam: float | None = None,
    y0: float | None = None,
    groups: ArrayLike | None = None,
    data: DataSets = None,
) -> SampleTable:
    """Sum the 1D spectra of the current set in buckets, and return the table of samples by buckets.

    A bucket is `width` ppm wide (default 0.04), or has so many `points`. Excluded regions are left out.

    The noise filter keeps the buckets in which a point exceeds `noise` standard deviations, in `least` spectra
    (default 1). The noise is that of the quiet stretches, or of `noise_region`. `scaling` is "auto", "pareto" or
    "glog", which takes `lam` and `y0`. `groups` gives each sample its class.

    The table has `name`, `group`, `values`, `ppm` and to_pandas(). writetable writes it for MetaboAnalyst (.csv)
    or as MetaboLab's pcaData (.mat). The first member keeps it as tables["BUCKETS"].

    Example: table = bucket(0.02, noise=5, scaling="pareto"); writetable("samples.csv", table)
    """
    way = as_word("none" if scaling is None else scaling, "scaling", analysis.SCALINGS)
    options = {"noise_region": noise_region, "least": least, "lam": lam, "y0": y0}
    for name, value in options.items():
        needs, has = (
            ('scaling="glog"', way == "glog") if name in ("lam", "y0") else ("noise=", noise is not None)
        )
        if value is not None and not has:
            raise ParameterError(f"{name} has no effect without {needs}. Add that, or leave it out.")
    study = Study("bucket", data, least=1 + (way != "none" and lam is None))
    buckets, labels, notes = _buckets(study, width, points), study.groups(groups), []
    if noise is not None:
        spectra = as_integer(1 if least is None else least, "least", 1, len(study.members))
        kept = _above_noise(study, buckets, as_positive(noise, "noise"), noise_region, spectra)
        buckets = Buckets(buckets.starts[kept], buckets.stops[kept])
        notes.append(f"The noise filter dropped {(~kept).sum()} of {len(kept)} buckets.")
    values = np.array(study.each(buckets.sums))
    if way != "none":
        values, note = _scaled(values, way, lam, as_number(y0 or 0, "y0"))
        notes.append(note)
    if 0 < len(normalised := study.having(Normalisation)) < sum(not each.by_hand for each in study.members):
        warn(f"Only {len(normalised)} of {len(study.members)} spectra are normalised. Run normalize on all.")
    edges = {"high": study.axis.ppm_at(buckets.starts - 0.5), "low": study.axis.ppm_at(buckets.stops - 0.5)}
    columns: dict[str, ArrayLike] = {"name": study.names, "group": labels, "values": values}
    table, owner = SampleTable("Buckets", columns, facts=edges, notes=notes), study.members[0]
    options |= {"width": width, "points": points, "noise": noise, "scaling": scaling}
    options |= {"groups": None if groups is None else labels, "series": len(study.members)}
    with owner.step("bucket", study.members, **dict(sorted(options.items()))):
        owner.set_table("BUCKETS", table, study.members, shifts=True)
    return table
