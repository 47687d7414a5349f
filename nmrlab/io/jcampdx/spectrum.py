"""The axes and phases of a finished spectrum."""

from itertools import product

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.importing import match_imaginary_sign, series, spectrum_between
from nmrlab.io.jcampdx.blocks import Block, plain
from nmrlab.io.jcampdx.channels import channel, shift_reference
from nmrlab.io.jcampdx.grid import Grid
from nmrlab.io.jcampdx.phases import phase_spectrum
from nmrlab.model.parameters import Dimensions, Proc
from nmrlab.model.storage import reader_storage

# The unit of a series' scale, as Axis has it and as it is written.
SERIES_UNITS = {"s": "SECONDS", "count": "COUNT", "T/m": "T/M", "Hz": "HZ"}
_SERIES_LISTS = {"SECONDS": "VDLIST", "COUNT": "VCLIST", plain("T/M"): "DIFFLIST", "HZ": "FQLIST"}


def _referenced(block: Block, hertz: Array, dim: int, frequency: float, notes: list[str]) -> Array:
    """A scale in Hz, moved so that 0 Hz is 0 ppm."""
    step = abs(hertz[-1] - hertz[0]) / (len(hertz) - 1)
    # A scale from the edge or from the carrier has no reference of its own.
    from_edge = min(abs(hertz[0]), abs(hertz[-1])) < 0.01 * step
    unreferenced = from_edge or abs(hertz[0] + hertz[-1]) < 1.5 * step

    def shifts(point: float, ppm: float) -> list[float]:
        """Programs count the points in the file's order, or from the highest ppm."""
        steps = max(point - 1, 0) * step
        places = hertz[0] + np.sign(hertz[-1] - hertz[0]) * steps, hertz.max() - steps
        return [ppm * frequency - place for place in places]

    reference = shift_reference(block) if dim == 1 else None
    by_offset = shifts(1, block.number("$OFFSET", dim=dim)) if block.text("$OFFSET", dim) else []
    label, others = ".SHIFT REFERENCE", [] if unreferenced else [0.0]
    # Programs write 0 for a point or a shift that they do not know.
    if reference and (reference[0] > 1 or (reference[1] and (reference[0] or unreferenced))):
        readings, others = shifts(*reference), others or by_offset
    elif by_offset and (unreferenced or not reference):
        label, readings = "$OFFSET", by_offset
    else:
        if from_edge:
            notes.append(
                f"The scale ends at 0 Hz and the file has no shift reference: check PROC({dim}).REF."
            )
        return hertz
    pairs = product(readings, others or readings)
    shift, other = min(pairs, key=lambda pair: round(abs(pair[0] - pair[1]) / step))
    if abs(shift - other) > max(1.5 * step, 1e-3 * frequency):
        notes.append(
            f"##{label} is followed, although {'##$OFFSET' if unreferenced else 'the X column'} differs from it by "
            f"{(other - shift) / frequency:.4g} ppm. To follow that, set PROC({dim}).REF = "
            f"({(hertz.max() + other) / frequency:.7g}, 1)."
        )
    return hertz + shift


def describe_spectrum(block: Block, grid: Grid, notes: list[str]) -> tuple[Array, Dimensions]:
    """SER, with the highest ppm first, and its dimensions."""
    dimensions: Dimensions = []
    values = grid.values
    for dim, scale in enumerate(grid.scales, 1):
        if dim > 1 and (scale.unit not in ("HZ", "PPM") or len(scale.values) == 1):
            name = _SERIES_LISTS.get(scale.unit.removeprefix("SERIES"))
            dimensions.append(series(dim, **({name: scale.values.tolist()} if name else {})))
            continue
        if scale.unit not in ("HZ", "PPM"):
            raise ValueError(f"its unit is {scale.unit!r:.20}, where a spectrum needs HZ or PPM")
        even = np.linspace(scale.values[0], scale.values[-1], len(scale.values))
        if not np.abs(scale.values - even).max() < 0.5 * abs(even[1] - even[0]):
            raise ValueError("its pages are not evenly spaced")
        nucleus, frequency = channel(block, grid, dim, notes)
        hertz = even * frequency if scale.unit == "PPM" else _referenced(block, even, dim, frequency, notes)
        if hertz[0] < hertz[-1]:
            values = np.flip(values, -dim)
        acqus = spectrum_between(float(hertz[0]), float(hertz[-1]), len(hertz), frequency, nucleus)
        dimensions.append((acqus, Proc(acqus, dim)))
    if values.ndim > 1:
        return (values if values.real.flags.c_contiguous else reader_storage().copy(values.real)), dimensions
    values = match_imaginary_sign(np.ascontiguousarray(values))
    phase_spectrum(block, values, dimensions[0][1], notes)
    return values, dimensions
