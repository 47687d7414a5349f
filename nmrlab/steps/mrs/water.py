"""Removing water, or any band, by HSVD."""

from functools import partial

import numpy as np

from nmrlab.dsp.checks import as_flag
from nmrlab.dsp.filters.solvent import WATER_RANGE
from nmrlab.dsp.mrs import components
from nmrlab.dsp.shifts.scales import Scale
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import FLAG, Field, integer, listing, number, record
from nmrlab.model.parameters import Acqus, Place, Proc
from nmrlab.model.rows import WATER_PPM
from nmrlab.pipeline.chain import upright
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction, LineStep
from nmrlab.steps.mrs.common import TOPIC, is_proton, sampling

_WATER_HERTZ = 65


def _bands(proc: Proc, scale: Scale) -> list[list[float]]:
    """RMWATER in Hz of the recorded series. A real one has each line on both sides of zero."""
    bands, edge = [], scale.sw / 2
    for first, last in proc.RMWATER:
        low, high = sorted((scale.hertz(first), scale.hertz(last)))
        low, high = max(low, -edge), min(high, edge)
        if not 0 < high - low < scale.sw:
            raise ParameterError(
                f"The band from {first:g} to {last:g} ppm must be a part of dimension {proc.dim}, which covers "
                f"{scale.carrier + edge / scale.mhz:.2f} to {scale.carrier - edge / scale.mhz:.2f} ppm."
            )
        if proc.samples_per_dwell == 1:
            bands.append([low, high])
        else:
            low, high = (-high, -low) if proc.REVERT else (low, high)
            bands += [[edge - high, edge - low], [low - edge, high - edge]]
    return bands


class WaterRemoval(LineStep):
    """Subtracts the HSVD components within bands of ppm."""

    title, place, example = "water removal", Place.COMPONENTS + 10, {"RMWATER": [(4.4, 4.9)], "RMWATER_k": 5}
    costly = True

    RMWATER = Field(
        listing(record(first=number(), last=number())),
        (),
        "Bands that HSVD removes",
        "ppm",
        shifts=True,
        when=lambda proc: proc.dim == 1,
    )
    RMWATER_k = Field(
        integer(1, 500),
        30,
        "Components of the HSVD for RMWATER and RMBASE",
        when=lambda proc: proc.RMWATER or proc.RMBASE,
    )
    RMWATER_quick = Field(
        FLAG,
        False,
        "Use half the components where the rest is noise; mrsproc sets it for grids",
        when=lambda proc: proc.RMWATER and proc.acqus.INVIVO,
    )

    def on_lines(self, proc: Proc) -> LineFunction:
        (sw, delay), bands = sampling(proc), _bands(proc, proc.fid_scale)
        return upright(
            partial(
                components.without_bands,
                bands=bands,
                k=proc.RMWATER_k,
                sw=sw,
                delay=delay,
                quick=proc.RMWATER_quick,
            ),
            proc,
        )


def water_band(acqus: Acqus) -> tuple[float, float]:
    """In ppm. It narrows at high field, which spares the macromolecules at 4.3 ppm."""
    reach = min(max(_WATER_HERTZ / acqus.BF1, 0.25), 0.5)
    return round(WATER_PPM - reach, 2), round(WATER_PPM + reach, 2)


def _solvent_band(data: DataSet, proc: Proc) -> tuple[float, float]:
    """Around the carrier, unless the first FID's tallest line is water that lies off it."""
    acqus = data.ACQUS(proc.dim)
    if acqus.INVIVO and is_proton(acqus):
        return water_band(acqus)
    scale = proc.fid_scale
    centre, reach = scale.carrier, min(components.SOLVENT_HERTZ, scale.sw / 8) / scale.mhz
    if is_proton(acqus) and proc.mode == "complex":
        fid = data.SER[(0,) * (data.ndim - 1)]
        hertz = np.fft.fftfreq(len(fid), 1 / scale.sw)[np.abs(np.fft.fft(fid)).argmax()]
        tallest = float(scale.ppm(-hertz if proc.REVERT else hertz))
        if WATER_RANGE[0] <= tallest <= WATER_RANGE[1] and abs(tallest - centre) > reach / 2:
            centre = tallest
    return round(centre - reach, 4), round(centre + reach, 4)


@command(WaterRemoval, components.rmwater, topic=TOPIC, on=True)
def rmwater(
    change: Change,
    first: float | None = None,
    last: float | None = None,
    k: int | None = None,
    *,
    add: bool = False,
) -> None:
    """Remove the water, or any band between two ppm values, from every FID by HSVD (RMWATER, RMWATER_k).

    For in vivo data the band starts as 4.15 to 5.15 ppm up to 3 T, and 4.4 to 4.9 ppm at 7 T; for others, as
    50 Hz on each side of the carrier, or of the tallest line if that is water. add=True keeps the earlier bands
    as well. At most k components are fitted (at first 30); crowded spectra need more.

    Example: rmwater()
    """
    proc, add = change.proc, as_flag(add, "add")
    if (first is None) != (last is None):
        raise ParameterError(
            "rmwater needs both edges of the band in ppm, as in rmwater(4.2, 5.1), or neither."
        )
    bands = list(proc.RMWATER) if add or first is None else []
    if add or not bands:
        bands.append(_solvent_band(change.data, proc) if first is None else (first, last))
    change.set(RMWATER=bands, RMWATER_k=k)
    proc.RMWATER = list(dict.fromkeys(tuple(sorted(band)) for band in proc.RMWATER))
