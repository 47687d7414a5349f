"""Writing raw data as a Bruker experiment."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.bruker.folder import parameter_name
from nmrlab.io.bruker.raw import ROW_BYTES


def _write_parameters(path: Path, values: Mapping[str, object]) -> None:
    lines = ["##TITLE= Parameter file, nmrlab", "##JCAMPDX= 5.0", "##DATATYPE= Parameter Values"]
    lines += [f"##${key}= {values[key]}" for key in sorted(values)]
    path.write_text("\n".join([*lines, "##END=", ""]), encoding="utf-8")


def write_experiment(
    folder: Path,
    ser: Array,
    acquisition: Sequence[Mapping[str, object]],
    processing: Sequence[Mapping[str, object]],
    title: str,
) -> None:
    """Write FIDs as 32-bit integers, with Bruker's own parameters for each dimension, dimension 1 first."""
    rows = np.ascontiguousarray(ser, np.complex128).reshape(-1, ser.shape[-1]).view(np.float64)
    exponent = math.ceil(math.log2(np.abs(rows).max())) - 29
    padded = np.pad(np.rint(rows / 2.0**exponent), ((0, 0), (0, -rows.shape[1] % (ROW_BYTES // 4))))
    pdata = folder / "pdata" / "1"
    pdata.mkdir(parents=True, exist_ok=True)
    padded.astype("<i4").tofile(folder / ("fid" if ser.ndim == 1 else "ser"))
    storage = {"TD": rows.shape[1], "NC": exponent, "DTYPA": 0, "BYTORDA": 0, "PARMODE": ser.ndim - 1}
    for dim, (acquired, processed) in enumerate(zip(acquisition, processing, strict=True), 1):
        sizes = storage if dim == 1 else {"TD": ser.shape[-dim]}
        _write_parameters(folder / f"{parameter_name('acqu', dim)}s", {**acquired, **sizes})
        _write_parameters(pdata / f"{parameter_name('proc', dim)}s", processed)
    (pdata / "title").write_text(title + "\n", encoding="utf-8")
