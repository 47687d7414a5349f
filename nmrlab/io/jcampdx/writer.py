"""A 1D or 2D spectrum, and its peaks, as JCAMP-DX."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError, NMRLabError
from nmrlab.io.exporting import spectrum_of, value_range
from nmrlab.io.files import replacing
from nmrlab.io.jcampdx.spectrum import SERIES_UNITS
from nmrlab.io.jcampdx.table import squeezed
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.table import Table

_BITS = {np.dtype(np.float32): 24, np.dtype(np.float64): 29}  # of the largest integer


def _records(records: Mapping[str, object]) -> str:
    """A sequence becomes a list, and a record with no value is left out."""

    def text(value: object) -> str:
        if isinstance(value, list | tuple):
            return ", ".join(map(text, value))
        return f"{value:.15g}" if isinstance(value, float) else re.sub(r"\s+|[#$]{2,}", " ", str(value))

    return "".join(f"##{label}= {text(value)}\n" for label, value in records.items() if value != "")


def _head(data: DataSet, kind: str, form: str, version: str, **more: object) -> str:
    title = (data.COMMENT.strip() or data.NAME)[:70]
    records = {"TITLE": title, "JCAMP-DX": version, "DATA TYPE": kind, "DATA CLASS": form}
    return _records({**records, "ORIGIN": "nmrlab", "OWNER": "unknown", **more})


def _observed(axis: Axis) -> dict[str, object]:
    return {".OBSERVE FREQUENCY": axis.frequency, ".OBSERVE NUCLEUS": axis.nucleus and "^" + axis.nucleus}


def _ntuples(kind: str, variables: Sequence[Mapping[str, object]]) -> str:
    lists = {label: [variable.get(label, "") for variable in variables] for label in variables[0]}
    if ".NUCLEUS" in lists:
        lists[".NUCLEUS"] = lists[".NUCLEUS"][:2]
    return _records({"NTUPLES": kind, **lists})


def _independent(axis: Axis, name: str, symbol: str, unit: str) -> dict[str, object]:
    """`unit` is that of a ppm scale: HZ or PPM."""
    is_ppm = axis.unit == "ppm"
    per_ppm = axis.frequency if is_ppm and unit == "HZ" else 1
    values = axis.values * per_ppm
    return {
        "VAR_NAME": name if is_ppm else "SERIES",
        "SYMBOL": symbol,
        "VAR_TYPE": "INDEPENDENT",
        "VAR_FORM": "AFFN",
        "VAR_DIM": axis.size,
        "UNITS": unit if is_ppm else SERIES_UNITS.get(axis.unit, "ARBITRARY UNITS"),
        "FACTOR": -axis.step * per_ppm if is_ppm else 1,
        "FIRST": float(values[0]),
        "LAST": float(values[-1]),
        "MIN": float(values.min()),
        "MAX": float(values.max()),
    }


def _dependent(values: Array, name: str, symbol: str, factor: float) -> dict[str, object]:
    low, high = value_range(values)
    ends = {"FIRST": float(values.flat[0]), "LAST": float(values.flat[-1]), "MIN": low, "MAX": high}
    form = {
        "VAR_TYPE": "DEPENDENT",
        "VAR_FORM": "ASDF",
        "VAR_DIM": values.shape[-1],
        "UNITS": "ARBITRARY UNITS",
    }
    return {"VAR_NAME": name, "SYMBOL": symbol, **form, "FACTOR": factor, **ends}


def _spectrum_block(data: DataSet, values: Array, axes: list[Axis], number: int | str) -> Iterator[str]:
    direct, acqus = axes[0], data.ACQUS(1)
    # The imaginary part has TopSpin's sign.
    parts = {"R": values.real, "I": -values.imag} if values.ndim == 1 else {"Y": values.real}
    largest = float(np.abs([value_range(part) for part in parts.values()]).max())
    if not math.isfinite(largest):
        raise NMRLabError(f"MAT of {data.NAME} holds values that are not numbers. Run xfb.")
    factor = math.ldexp(1, math.frexp(largest)[1] - _BITS.get(values.real.dtype, 29))
    kind, version = ("NMR SPECTRUM", "5.01") if values.ndim == 1 else ("nD NMR SPECTRUM", "6.0")
    yield _head(data, kind, "NTUPLES", version, BLOCK_ID=number) + (
        "##NUM DIM= 2\n" if values.ndim > 1 else ""
    )
    reference = ("INTERNAL", acqus.SOLVENT.replace(",", " ") or "unknown", 1, direct.first)
    yield _records({**_observed(direct), ".SHIFT REFERENCE": reference, ".SOLVENT NAME": acqus.SOLVENT})
    yield _records(
        {".PULSE SEQUENCE": acqus.PULPROG, "TEMPERATURE": round(acqus.TE - 273.15, 3) if acqus.TE else ""}
    )
    if values.ndim == 1:
        names = {"R": "SPECTRUM/REAL", "I": "SPECTRUM/IMAG"}
        variables = [_dependent(part, names[symbol], symbol, factor) for symbol, part in parts.items()]
        yield _ntuples(kind, [_independent(direct, "FREQUENCY", "X", "HZ"), *variables])
        pages = [
            (f"N={count}", f"(X++({symbol}..{symbol})), XYDATA", part)
            for count, (symbol, part) in enumerate(parts.items(), 1)
        ]
    else:
        # The standard has one frequency, and readers guess the other. So the scales are in ppm, and both
        # frequencies are given under Bruker's labels.
        for axis in axes:
            yield _records(dict.fromkeys(("$SF", "$SFO1", "$BF1"), axis.frequency or direct.frequency))
        variables = [
            {
                **_independent(axis, f"FREQUENCY{at}", f"F{at}", "PPM"),
                ".NUCLEUS": axis.nucleus or direct.nucleus,
            }
            for at, axis in enumerate(reversed(axes), 1)
        ]
        yield _ntuples(kind, [*variables, _dependent(parts["Y"], "SPECTRUM", "Y", factor)])
        pages = [
            (f"F1={place:.15g}", "(F2++(Y..Y)), PROFILE", row)
            for place, row in zip(axes[1].values, parts["Y"], strict=True)
        ]
    for page, form, row in pages:
        yield _records({"PAGE": page, "DATA TABLE": form})
        yield squeezed(
            np.rint(row.astype(float) / factor).astype(np.int64), round(-direct.first / direct.step)
        )
    yield f"##END NTUPLES= {kind}\n##END=\n"


def _peak_block(data: DataSet, peaks: Table, axes: list[Axis]) -> str:
    """The shifts of a 2D peak are in the order of the spectrum as it is written, that along its rows first."""
    spectrum = data.spectrum
    dims = [dim for dim, axis in enumerate(spectrum.axes, 1) if axis.unit == "ppm"]
    if peaks.ppm.shape[1] != len(dims):
        raise NMRLabError(f"The peak list of {data.NAME} has other dimensions than MAT. Run peaks again.")
    peaks.warn_if_stale()
    shifts = peaks.ppm[:, [dims.index(dim) for dim in spectrum.order if dim in dims]]
    rows = "".join(
        f"{', '.join(f'{ppm:.6f}' for ppm in place)}, {height:.7g}\n"
        for place, height in zip(shifts, peaks.height, strict=True)
    )
    kind, table = "NMR PEAK TABLE", dict[str, object](_observed(axes[0]))
    if len(dims) == 1:
        table |= {
            "XUNITS": "PPM",
            "YUNITS": "ARBITRARY UNITS",
            "NPOINTS": len(peaks),
            "PEAK TABLE": "(XY..XY)",
        }
        return f"{_head(data, kind, 'PEAK TABLE', '5.01', BLOCK_ID=2)}{_records(table)}{rows}##END=\n"
    table |= {
        "NTUPLES": kind,
        "VAR_NAME": ("FREQUENCY2", "FREQUENCY1", "HEIGHT"),
        "SYMBOL": ("X", "Y", "Z"),
        "VAR_DIM": [len(peaks)] * 3,
        "UNITS": ("PPM", "PPM", "ARBITRARY UNITS"),
        "PAGE": "N=1",
        "DATA TABLE": "(XYZ..XYZ), PEAKS",
    }
    return f"{_head(data, kind, 'NTUPLES', '6.0', BLOCK_ID=2)}{_records(table)}{rows}##END NTUPLES= {kind}\n##END=\n"


def write_jcamp(path: Path, data: DataSet) -> None:
    """Write MAT; with PEAK, as a compound file of two blocks."""
    values, axes = spectrum_of(data)
    if values.ndim == 2 and axes[0].unit != "ppm":  # a page is a spectrum
        values, axes = values.T, axes[::-1]
    if values.ndim > 2 or axes[0].unit != "ppm" or axes[0].size < 2:
        raise FileError(
            f"JCAMP-DX holds 1D and 2D spectra, and {data.NAME} is {data.kind}. Extract a plane, or export it as "
            ".ft3 or .csv."
        )
    peaks = data.PEAK if data.PEAK is not None and len(data.PEAK) else None
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding="ascii", errors="replace", newline="") as file,
    ):
        if peaks:
            file.write(_head(data, "LINK", "", "5.01" if values.ndim == 1 else "6.0", BLOCKS=2))
        file.writelines(_spectrum_block(data, values, axes, 1 if peaks else ""))
        if peaks:
            file.write(_peak_block(data, peaks, axes) + "##END=\n")
