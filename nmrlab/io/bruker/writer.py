"""Writing raw data as a Bruker experiment, and a spectrum as processed data."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.bruker.acquisition import QUADRATURE_MODES
from nmrlab.io.bruker.folder import SPECTRUM_FILES, parameter_name
from nmrlab.io.bruker.raw import ROW_BYTES
from nmrlab.io.exporting import rows_of, spectrum_of, value_range
from nmrlab.io.files import find, make_folder, read_text, replacing
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus

FOLDER_SUFFIX = ".bruker"
_OUR_TITLE = "##TITLE= Parameter file, nmrlab"
_LIST_FILES = {"s": "vdlist", "count": "vclist"}  # by the unit of a series
_INTEGER_BITS = 29  # TopSpin scales the largest value to at most this power of two


def _parameter_text(values: Mapping[str, object]) -> str:
    lines = [_OUR_TITLE, "##JCAMPDX= 5.0", "##DATATYPE= Parameter Values"]
    lines += [f"##${key}= {values[key]}" for key in sorted(values)]
    return "\n".join([*lines, "##END=", ""])


def _write_parameters(path: Path, values: Mapping[str, object]) -> None:
    path.write_text(_parameter_text(values), encoding="utf-8", newline="")


def write_experiment(
    folder: Path,
    ser: Array,
    acquisition: Sequence[Mapping[str, object]],
    processing: Sequence[Mapping[str, object]],
    title: str,
) -> None:
    """Write FIDs as 32-bit integers, with Bruker's own parameters for each dimension, dimension 1 first."""
    rows = np.ascontiguousarray(ser, np.complex128).reshape(-1, ser.shape[-1]).view(np.float64)
    exponent = math.ceil(math.log2(np.abs(rows).max())) - _INTEGER_BITS
    padded = np.pad(np.rint(rows / 2.0**exponent), ((0, 0), (0, -rows.shape[1] % (ROW_BYTES // 4))))
    pdata = folder / "pdata" / "1"
    pdata.mkdir(parents=True, exist_ok=True)
    padded.astype("<i4").tofile(folder / ("fid" if ser.ndim == 1 else "ser"))
    storage = {"TD": rows.shape[1], "NC": exponent, "DTYPA": 0, "BYTORDA": 0, "PARMODE": ser.ndim - 1}
    for dim, (acquired, processed) in enumerate(zip(acquisition, processing, strict=True), 1):
        sizes = storage if dim == 1 else {"TD": ser.shape[-dim]}
        _write_parameters(folder / f"{parameter_name('acqu', dim)}s", {**acquired, **sizes})
        _write_parameters(pdata / f"{parameter_name('proc', dim)}s", processed)
    (pdata / "title").write_text(title + "\n", encoding="utf-8", newline="")


def _is_ours(parameters: Path) -> bool:
    return read_text(parameters).startswith(_OUR_TITLE)


def _processed_folder(path: Path, ndim: int, as_folder: bool) -> Path:
    """Where the files go. A spectrometer's own data are never replaced or added to."""
    name = SPECTRUM_FILES[ndim - 1]
    if not as_folder and path.name != name:
        raise FileError(
            f"A {ndim}D spectrum is written as FOLDER/{name} or NAME{FOLDER_SUFFIX}, not {path.name}."
        )
    folder = path / "pdata" / "1" if as_folder else path.parent
    procs = find(folder, "procs")
    spectra = [other for other in SPECTRUM_FILES if find(folder, other)]
    ours = procs and _is_ours(procs) and spectra == [name]
    raw = any(find(place, raw) for place in (folder, path) for raw in ("fid", "ser"))
    foreign = any(not _is_ours(file) for place in (folder, path) if (file := find(place, "acqus")))
    if raw or foreign or (not ours and (procs or spectra or find(folder, "proc"))):
        raise FileError(
            f"{folder} belongs to other Bruker data, which export leaves alone. Choose a new folder."
        )
    if as_folder and not path.parent.is_dir():
        raise FileError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    make_folder(folder)
    return folder


def _axis_parameters(axis: Axis) -> dict[str, object]:
    sizes = {
        "TDeff": 0,
        "PHC0": 0,
        "PHC1": 0,
        "SI": axis.size,
        "XDIM": axis.size,
        "STSI": axis.size,
        "STSR": axis.start,
    }
    if axis.unit != "ppm":
        return {**sizes, "FT_mod": 0, "OFFSET": axis.size, "SW_p": axis.size, "SF": 1, "AXNUC": "<off>"}
    scale = {"OFFSET": axis.first, "SW_p": axis.width, "SF": axis.frequency, "AXNUC": f"<{axis.nucleus}>"}
    return {**sizes, **scale, "FT_mod": 6, "PH_mod": 1, "FTSIZE": axis.whole}


def _acquisition(axis: Axis, acqus: Acqus, observed: str) -> dict[str, object]:
    """Those of a FID whose transform has this axis: other programs take their scale from them."""
    if axis.unit != "ppm":  # TopSpin gives a series the observed nucleus, and NMRium needs one
        return {
            "TD": axis.size,
            "FnMODE": 1,
            "NUC1": f"<{observed}>",
            "BF1": 1,
            "SFO1": 1,
            "O1": 0,
            "SW": 1,
            "SW_h": 1,
        }
    offset = axis.ppm_at(axis.size / 2) * axis.frequency
    carrier = axis.frequency + offset / 1e6
    scale = {
        "BF1": axis.frequency,
        "SFO1": carrier,
        "O1": offset,
        "SW_h": axis.width,
        "SW": axis.width / carrier,
    }
    known = acqus.FnMODE in QUADRATURE_MODES
    mode = QUADRATURE_MODES.index(acqus.FnMODE) + 1 if known else 0
    return {"TD": 2 * axis.size, "FnMODE": mode, "NUC1": f"<{axis.nucleus}>", **scale}


def _experiment_files(data: DataSet, axes: list[Axis]) -> dict[str, str]:
    """The text of acqus and its kin, and of the list that a series runs over."""
    direct = data.ACQUS(1)
    conditions: dict[str, object] = {key: getattr(direct, key) for key in ("NS", "RG", "TE")}
    conditions |= {
        key: f"<{re.sub(r'[^ -;=?-~]', '', getattr(direct, key))}>" for key in ("PULPROG", "SOLVENT")
    }
    conditions |= {"PARMODE": len(axes) - 1, "AQ_mod": 3, "DIGMOD": 0, "GRPDLY": 0, "DSPFVS": 0, "DECIM": 1}
    conditions |= {"BYTORDA": 0, "DTYPA": 0, "NC": 0}
    files: dict[str, str] = {}
    for place, (axis, dim) in enumerate(zip(axes, data.spectrum.order, strict=True), 1):
        values = _acquisition(axis, data.ACQUS(dim), direct.NUC1)
        text = _parameter_text(values | conditions if place == 1 else values)
        files |= {parameter_name("acqu", place) + ending: text for ending in ("", "s")}
        if axis.unit in _LIST_FILES and sum(other.unit != "ppm" for other in axes) == 1:
            files[_LIST_FILES[axis.unit]] = "".join(f"{value:.10g}\n" for value in axis.series)
    return files


def write_processed(path: Path, data: DataSet, *, as_folder: bool = False, top: float = 0) -> None:
    """Write MAT as 32-bit integers in one block: into NAME.bruker/pdata/1, or beside a given 1r, 2rr or 3rrr.

    With `as_folder`, any name is that of an experiment. The integers leave room for values up to `top`.
    """
    values, axes = spectrum_of(data)
    parts = {SPECTRUM_FILES[values.ndim - 1]: values.real}
    if values.ndim == 1:
        parts["1i"] = -values.imag
    ranges = [value_range(part) for part in parts.values()]
    exponent = math.frexp(max(np.abs(ranges).max(), top))[1] - _INTEGER_BITS
    low, high = (round(math.ldexp(end, -exponent)) for end in ranges[0])
    storage = {"NC_proc": exponent, "DTYPP": 0, "BYTORDP": 0, "PPARMOD": values.ndim - 1}
    storage |= {"YMIN_p": low, "YMAX_p": high}
    folder = _processed_folder(path, values.ndim, as_folder or path.name.lower().endswith(FOLDER_SUFFIX))
    beside = _experiment_files(data, axes) if folder != path.parent else {}
    with ExitStack() as files:  # none is replaced until all are written

        def new(name: str) -> Path:
            return files.enter_context(replacing(folder / name))

        for name, part in parts.items():
            with new(name).open("wb") as file:
                for rows in rows_of(part):
                    file.write(np.rint(np.ldexp(rows, -exponent)).astype("<i4").tobytes())
        for dim, axis in enumerate(axes, 1):
            for ending in ("", "s"):
                _write_parameters(
                    new(parameter_name("proc", dim) + ending), {**storage, **_axis_parameters(axis)}
                )
        new("title").write_text(data.COMMENT + "\n", encoding="utf-8", errors="replace", newline="")
        for name, text in beside.items():
            files.enter_context(replacing(path / name)).write_text(text, encoding="utf-8", newline="")
    for name in _LIST_FILES.values() if beside else ():
        if name not in beside:  # that of an earlier export would become this one's axis
            (path / name).unlink(missing_ok=True)
