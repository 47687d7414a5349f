"""Setting the ppm scale."""

from collections.abc import Sequence
from dataclasses import replace

from nmrlab.analysis.frequencies import (
    as_shifts,
    followers,
    from_peak,
    from_solvent,
    solvent_meant,
    stored_solvent,
)
from nmrlab.commands.calling import recorded
from nmrlab.commands.current import target
from nmrlab.commands.recipe import update
from nmrlab.dsp.checks import as_flag, as_number, as_positive, listed
from nmrlab.dsp.shifts.solvents import HEAVY_WATER, SOLVENTS, Solvent, solvent_named
from nmrlab.dsp.shifts.standards import RATIOS, water_shift
from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.axis import moved
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.pipeline.command import spectral

__all__ = ["reference"]

_SCALES = {
    "dss": "dss",
    "tmsp": "dss",
    "tsp": "dss",
    "water": "dss",
    "tms": "tms",
}  # the ratios of each standard


def _meaning(word: str, data: DataSet) -> tuple[str | None, Solvent | None]:
    """The standard or the solvent that a word names. Light water is a standard, since it is often suppressed."""
    word = word.strip().lower()
    if word in _SCALES:
        return word, None
    if (solvent := stored_solvent(data) if word == "solvent" else solvent_named(word)) is None:
        words = ", ".join([*_SCALES, "solvent", *(each.name for each in SOLVENTS)])
        raise ParameterError(f"ppm, unless a number, must be one of {words}; not {word!r:.60}.")
    return ("water", None) if solvent.aqueous and solvent is not HEAVY_WATER else (None, solvent)


def _temperature(data: DataSet, temperature: float | None) -> float:
    kelvin = data.ACQUS(1).TE if temperature is None else as_number(temperature, "temperature")
    if not 253 <= kelvin <= 373.15:
        source = "temperature" if temperature is not None else "The stored temperature, ACQUS(1).TE,"
        raise ParameterError(f"{source} is {kelvin:g}. Give temperature= in kelvin, from 253 to 373.")
    return kelvin


def _set_frequency(proc: Proc, frequency: float) -> None:
    """Set SF. A band or a knot stays on the signals that it was chosen for."""
    if proc.REFSHIFT:
        raise NMRLabError(
            "REFSHIFT moves the peaks to their usual shifts at every run, which would undo this. "
            "Switch it off first with refshift(False)."
        )
    ratio = proc.axis().frequency / frequency
    given = {
        name: getattr(proc, name)
        for name in proc.changed(*(name for name, field in proc.fields.items() if field.shifts))
    }
    proc.update({"SF": frequency} | {name: moved(shifts, ratio) for name, shifts in given.items()})


def _set_scales(data: DataSet, frequencies: dict[int, float]) -> None:
    """Set SF, and bring MAT along. Its tables follow by themselves."""
    for dim, frequency in frequencies.items():
        _set_frequency(data.PROC(dim), frequency)
    if not data.by_hand:
        update(data)
        return
    axes = [
        axis.referenced(frequencies[dim]) if dim in frequencies and axis.unit == "ppm" else axis
        for dim, axis in enumerate(data.spectrum.axes, 1)
    ]
    data.set_spectrum(replace(data.spectrum, axes=tuple(axes)))


@recorded
def reference(
    ppm: float | Sequence[float] | str | None = None,
    at: float | Sequence[float] | None = None,
    *,
    width: float | None = None,
    temperature: float | None = None,
    sf: float | None = None,
    indirect: bool | str | None = None,
    dim: int | Sequence[int] | None = None,
    data: DataSet | None = None,
) -> DataSet:
    """Set the ppm scale (SF) from a peak of known shift, from DSS, TMSP or TMS, from the solvent or from water.

    `ppm` is the true shift, or one for each dimension, or "dss" (the default), "tmsp", "tms" or "water". The
    peak is the tallest within `width` ppm of `at`, its place on the present scale, or else of its true shift;
    width=0 takes `at` as it is. Water's shift follows from `temperature` (K; default ACQUS(1).TE), and it is
    on the carrier unless its line dominates the FID. `sf` gives the 1H frequency of 0 ppm (MHz) instead, as
    found in another experiment.

    `ppm` may also name a solvent, such as "cdcl3" or "dmso", or be "solvent" for the one in ACQUS(1).SOLVENT.
    Its signal is then known by its shape, not its height, and the centre of its multiplet is taken. So it is
    for a solvent's shift, such as 77.16. A warning says when another peak may be meant, or TMS is left off zero.

    Dimensions of the same nucleus follow. After a standard, a solvent or `sf`, so do 13C, 15N and others, by IUPAC's
    ratios; `indirect` = "dss" (or True) or "tms" asks for that, and False changes only `dim`. Peaks, integrals and
    the shifts in the recipe, such as rmwater's band, move with the scale.

    Example: reference(7.25, at=7.2)
    Example: reference("water", temperature=298, indirect=False)
    """
    data = target(data)
    arguments = {"ppm": ppm, "at": at, "width": width, "temperature": temperature, "sf": sf}
    if sf is not None and any(value is not None for name, value in arguments.items() if name != "sf"):
        raise ParameterError("sf sets the scale by itself. Leave out ppm, at, width and temperature.")
    ppm = ("dss" if temperature is None else "water") if ppm is None else ppm
    standard, solvent = _meaning(ppm, data) if isinstance(ppm, str) else (None, None)
    width = None if width is None else as_number(width, "width", 0)
    if temperature is not None and standard != "water" and solvent is not HEAVY_WATER:
        raise ParameterError('temperature gives the shift of water. Use it with reference("water").')
    scale = ("dss" if solvent.aqueous else "tms") if solvent else _SCALES.get(standard or "")
    if isinstance(indirect, str) and indirect.lower() in RATIOS:
        scale = indirect.lower()
    elif indirect is not None:
        indirect = as_flag(indirect, "indirect, unless dss or tms,")
        scale = (scale or "dss") if indirect else None
    count = len(listed(ppm))
    if standard == "water" or (solvent is HEAVY_WATER and (temperature is not None or data.ACQUS(1).TE)):
        shifts = [water_shift(_temperature(data, temperature))]
    elif solvent:
        shifts = []  # they depend on the nucleus
    else:
        shifts = [0.0] if standard else as_shifts(ppm, "ppm", count)
    given = range(1, count + 1) if dim is None else listed(dim)
    dims = [spectral(data, each).dim for each in given]
    if len(set(dims)) != count or len(dims) != count or not count:
        raise ParameterError(
            f"ppm has {count} values, so dim needs as many different dimensions; not {dim!r}."
        )
    if standard == "water" and data.ACQUS(dims[0]).NUC1 not in ("1H", "2H", ""):
        raise ParameterError(
            f"Water is seen in 1H, and dimension {dims[0]} is {data.ACQUS(dims[0]).NUC1}. Choose another dim, "
            "or give sf= from a proton spectrum of the sample."
        )

    arguments |= {"indirect": indirect, "dim": dim}
    with data.step("reference", **arguments):
        if data.status != "processed" and not data.by_hand:
            update(data)
        if sf is not None:
            frequencies = followers(data, {}, scale or "dss", as_positive(sf, "sf"))
            if not frequencies:
                raise ParameterError(
                    f"sf = {sf:g} MHz fits no dimension. Give the 1H frequency of 0 ppm on this magnet."
                )
        else:
            for each in dims:
                data.ppm(each)  # refuses an axis without a scale
            both = solvent is not None and dim is None and indirect is None
            if not isinstance(ppm, str) and count == 1 and width != 0:
                solvent = solvent_meant(data, dims[0], shifts[0], at, width)
            if solvent:
                frequencies = from_solvent(data, dims[0], solvent, next(iter(shifts), None), at, width, both)
            else:
                frequencies = from_peak(data, dims, shifts, at, width, standard)
            frequencies |= {} if indirect is False else followers(data, frequencies, scale, None)
        _set_scales(data, frequencies)
    return data
