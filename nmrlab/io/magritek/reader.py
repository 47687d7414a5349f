"""A Spinsolve or Prospa experiment as a data set."""

import re
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.defaults import use_defaults, use_phases
from nmrlab.io.files import find, plain_number, start_of, visible_in
from nmrlab.io.importing import (
    data_set,
    gain_factor,
    isotope,
    match_imaginary_sign,
    parsing,
    rows_with_data,
    scaled,
    series,
    spectrum_between,
)
from nmrlab.io.magritek.binary import MARK, read_array
from nmrlab.io.magritek.parameters import Parameters, series_fields, text_in
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Dimensions, Proc
from nmrlab.model.storage import reader_storage

# In the order of choice: a series has one of its FIDs beside it as data.1d.
_DATA_FILES = (r"data\.[34]d", r"data\.2d", r".*fid\.2d", r"data\.1d", r"fid\.1d", r".*\.[1-4]d")


def is_magritek(path: Path) -> bool:
    if path.is_dir():
        return any(find(path, name) for name in ("acqu.par", "data.1d", "data.2d"))
    return path.name.lower() in ("acqu.par", "proc.par") or start_of(path, len(MARK)) == MARK


def _data_file(path: Path) -> Path:
    if path.is_file() and path.suffix.lower() != ".par":
        return path
    folder = path if path.is_dir() else path.parent
    for pattern in _DATA_FILES:
        found = sorted(
            entry.name for entry in visible_in(folder) if re.fullmatch(pattern, entry.name.lower())
        )
        if len(found) > 1:
            raise FileError(f"{folder} holds {', '.join(found):.200}. Name one, as in {folder / found[0]}.")
        if found:
            return folder / found[0]
    raise FileError(
        f"{folder} has no data.1d or data.2d. Copy the whole folder, or name its nmr_fid.dx or a folder inside it."
    )


def _width(acqu: Parameters, notes: list[str]) -> float:
    """In Hz. bandwidth is rounded, and in kHz or in Hz."""
    if "dwellTime" not in acqu:
        return 1e3 * acqu.number("bandwidth")
    width, stated = 1e6 / acqu.number("dwellTime"), acqu.number("bandwidth", default=0)
    if stated and all(abs(stated * unit / width - 1) > 0.01 for unit in (1, 1e3)):
        notes.append(
            f"In acqu.par, dwellTime gives {width:g} Hz and bandwidth {1e3 * stated:g} Hz, which is used. If that "
            "is wrong, set ACQUS(1).SW_h."
        )
        return 1e3 * stated
    return width


def _nucleus(acqu: Parameters, dim: int, notes: list[str]) -> str:
    names = [
        acqu.text("rxChannel" if dim == 1 else "rxChannel2"),
        *acqu.text("nucleus").split("-")[dim - 1 : dim],
    ]
    if not (nucleus := next(filter(None, map(isotope, names)), "")):
        notes.append(
            f"acqu.par names no nucleus for dimension {dim}, so it is taken as 1H: see ACQUS({dim}).NUC1."
        )
    return nucleus or "1H"


def _described(acqu: Parameters, dim: int, width: float, size: int, notes: list[str]) -> Acqus:
    if (carrier := acqu.carrier(width, dim)) is None:
        notes.append(f"acqu.par has no shift reference, so the carrier is put at 0 ppm: set PROC({dim}).REF.")
    frequency = acqu.number(*("b1Freq2", "b1Freq")[dim == 1 :])
    return scaled(
        width, frequency, carrier or 0.0, _nucleus(acqu, dim, notes), TD=2 * size if dim == 1 else size
    )


def _evolution(acqu: Parameters, proc: Parameters, rows: int, notes: list[str]) -> tuple[Acqus, Proc]:
    """Dimension 2 of a COSY, an HSQC or the like."""
    acqus = _described(acqu, 2, 1e3 * acqu.number("bandwidth2"), rows, notes)
    transforms = (proc.text("f1FTType") + proc.text("f2FTType")).lower()
    paired = "hyper" in transforms or rows == 2 * acqu.number("nrSteps", default=0)
    acqus.FnMODE = "echo-antiecho" if "echo" in transforms else "states" if paired else "qf"
    # Prospa inverts dimension 2 where it turns against dimension 1, as Bruker's QF and echoes do.
    inverted = proc.text("f1FTInvert").lower() or ("no" if acqus.FnMODE == "states" else "yes")
    if acqus.FnMODE != "qf" or "f1FTInvert" not in proc:
        notes.append(f"Dimension 2 is read as {acqus.FnMODE}. If it is mirrored, change PROC(2).REVERT.")
    return acqus, Proc(acqus, 2, INC=acqus.FnMODE, REVERT=inverted != "yes")


def _indirect(acqu: Parameters, proc: Parameters, shape: tuple[int, ...], notes: list[str]) -> Dimensions:
    rows = shape[-2]
    fields = series_fields(acqu, rows)
    if not fields and "bandwidth2" in acqu:
        second = _evolution(acqu, proc, rows, notes)
    elif (second := series(2, **fields))[0].series_list(rows) is None:
        notes.append(
            f"No delay or gradient was found for each of the {rows} rows, so they are numbered. Set "
            "ACQUS(2).VDLIST or DIFFLIST."
        )
    return [second, *([series(3)] if len(shape) == 3 else [])]


def _stored_phase(proc: Parameters) -> float | None:
    """PH0, unless there is none or it goes with a first-order phase, whose pivot is not documented."""
    script = re.search(r"\bPhase\(([-\d.e]+), *([-\d.e]+)\)", text_in(proc.path.parent, "processing.script"))
    if "p0Phase" in proc:
        zero, first = (
            proc.number("p0Phase"),
            any(proc.number(key, default=0) for key in ("p1Phase", "p1FixedPhase")),
        )
    else:
        zero, first = (-float(script[1]), bool(float(script[2]))) if script else (0.0, False)
    return zero if zero and not first else None


def _set_recipe(
    acqu: Parameters, proc: Parameters, ser: Array, dimensions: Dimensions, notes: list[str]
) -> None:
    direct, recipe = dimensions[0]
    if all(other.mode == "series" for _, other in dimensions[1:]) and (phase := _stored_phase(proc)):
        window = re.fullmatch(r"exp:([\d.,]+)", acqu.text("filterType").lower())
        filtered = window and acqu.text("filter").lower() == "yes"
        use_phases(
            direct, recipe, (phase, 0.0), float(plain_number(window[1])) if window and filtered else None
        )
    else:
        use_defaults(dimensions, notes)
    # Spinsolve puts a zero in place of the point that its dead time costs.
    if not ser[..., 0].any() and ser.shape[-1] >= 32:
        recipe.LPB = 1


def _fids(
    file: Path, values: Array, acqu: Parameters, width: float, notes: list[str]
) -> tuple[Array, Dimensions]:
    proc = Parameters(file.parent, "proc.par")
    direct = _described(acqu, 1, width, values.shape[-1], notes)
    dimensions = [(direct, Proc(direct, 1))]
    if values.ndim > 1:
        dimensions += _indirect(acqu, proc, values.shape, notes)
        group = dimensions[-1][1].rows_a_sample
        if 0 < (kept := rows_with_data(values) // group * group) < len(values):
            notes.append(f"The run was stopped early: {kept} of {len(values)} rows are kept.")
            values = values[:kept]
            dimensions[-1][0].TD = kept
    ser = reader_storage().copy(values, np.complex128 if values.ndim == 1 else np.complex64)
    np.conjugate(ser, out=ser)
    _set_recipe(acqu, proc, ser, dimensions, notes)
    return ser, dimensions


def _measurement(file: Path, acqu: Parameters, notes: list[str]) -> tuple[Array, Dimensions]:
    """Prospa keeps FIDs, spectra and the decays of echo trains in the same kind of file."""
    (values, axis), width = read_array(file), _width(acqu, notes)
    size, frequency = values.shape[-1], acqu.number("b1Freq")
    as_acquired = size == acqu.number("nrPnts", default=0)
    if axis is None:
        is_fid = (as_acquired or "nrEchoes" not in acqu) and "spec" not in file.stem.lower()
    else:
        step = float(axis[-1] - axis[0]) / (size - 1)
        timed = any(abs(step * unit * width - 1) < 0.01 for unit in (1, 1e-3, 1e-6))
        is_fid = axis[0] >= 0 and (timed or (as_acquired and "nrEchoes" not in acqu and file.stem == "data"))
        if not is_fid and values.ndim == 1 and abs(abs(step) * frequency * size / width - 1) < 0.01:
            ends = axis[[0, -1]] * frequency
            acqus = spectrum_between(
                float(ends[0]), float(ends[1]), size, frequency, _nucleus(acqu, 1, notes)
            )
            spectrum = np.array(values[:: 1 if step < 0 else -1], np.complex128)
            return match_imaginary_sign(spectrum), [(acqus, Proc(acqus, 1))]
    if not is_fid or not np.iscomplexobj(values):
        raise FileError(
            f"{file} holds neither complex FIDs nor a 1D spectrum in ppm that fit acqu.par; it may be the decay of an "
            "echo train, or a result. Name the file with the FIDs, if the experiment saved them."
        )
    return _fids(file, values, acqu, width, notes)


def read_magritek(path: Path) -> DataSet:
    """The FIDs of an experiment's folder, or what one of its data files holds."""
    with parsing(path, "Magritek"):
        file = _data_file(path)
        acqu, notes = Parameters(file.parent, "acqu.par"), list[str]()
        if not acqu.source.strip():
            raise FileError(f"{file} cannot be read without the acqu.par beside it. Copy the whole folder.")
        ser, dimensions = _measurement(file, acqu, notes)
        direct = dimensions[0][0]
        direct.NS = max(0, round(acqu.number("nrScans", default=0)))
        direct.RG = gain_factor(acqu.number("rxGain")) if "rxGain" in acqu else 0.0
        direct.PULPROG, direct.SOLVENT = acqu.text("experiment", "Protocol"), acqu.text("Solvent")
        folder = file.parent
        name = f"{folder.parent.name}/{folder.name}" if folder.name.isdecimal() else folder.name
        title, texts = acqu.text("Sample", "expName"), {"acqu.par": acqu.source}
        return data_set(path, ser, dimensions, notes, name=name, comment=title, texts=texts)
