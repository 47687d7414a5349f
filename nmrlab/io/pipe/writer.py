"""Writing NMRPipe files, and a spectrum as one."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.exporting import SERIES_LABEL, as_float32, rows_of, spectrum_of, value_range
from nmrlab.io.files import replacing
from nmrlab.io.pipe.header import BYTE_ORDER_MARK, FILE_DIMENSIONS, SIZES, STATES, Header
from nmrlab.io.pipe.reader import TEMPLATE
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet

_IEEE_FLOATS = 0xEEEEEEEE


def new_header(shape: tuple[int, ...], numbers: list[int], paired: Sequence[bool]) -> Header:
    """The layout of an array whose X, Y and Z are these dimensions; `paired` ones are complex."""
    header = Header()
    header.sign()
    fields = {"FLTFORMAT": _IEEE_FLOATS, "FLTORDER": BYTE_ORDER_MARK, "DIMCOUNT": len(shape), "FILECOUNT": 1}
    fields |= {"2DVIRGIN": 1, "2DPHASE": STATES, "TRANSPOSED": numbers[0] != 2, "REALSIZE": shape[-1]}
    fields |= dict(zip(SIZES, (*shape[::-1], 1, 1, 1), strict=False)) | {"QUADFLAG": not any(paired[:2])}
    if any(paired[1:2]) and not paired[0]:
        fields["SPECNUM"] //= 2
    for name, value in fields.items():
        header[name] = value
    for place, number in enumerate(dict.fromkeys([*numbers, *FILE_DIMENSIONS, 4]), 1):
        header[f"DIMORDER{place}"], header["QUADFLAG", number] = number, not any(paired[place - 1 : place])
    return header


def describe_series(header: Header, number: int, size: int) -> None:
    for name, value in {"APOD": size, "TDSIZE": size, "CENTER": size // 2 + 1, "SW": size, "OBS": 1}.items():
        header[name, number] = value
    header.set_label(number, SERIES_LABEL)


def _describe(header: Header, number: int, axis: Axis) -> None:
    size, whole = axis.size, axis.whole
    centre = whole // 2 - axis.start  # the index of the carrier, which a strip may leave outside
    fields = {"FTFLAG": 1, "SW": axis.width, "OBS": axis.frequency, "FTSIZE": whole, "CENTER": centre + 1}
    fields |= {"APOD": size, "TDSIZE": size, "ORIG": axis.last * axis.frequency, "CAR": axis.ppm_at(centre)}
    if size < whole:
        fields |= {"X1": axis.start + 1, "XN": axis.start + size}
    for name, value in fields.items():
        header[name, number] = value
    header.set_label(number, axis.nucleus)


def _write(path: Path, header: Header, blocks: Iterable[Array]) -> None:
    with path.open("wb") as file:
        file.write(header.words.tobytes())
        for rows in (rows for block in blocks for rows in rows_of(block)):
            file.write(as_float32(np.hstack([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows, "<"))


def write_planes(path: Path, header: Header, shape: tuple[int, ...], blocks: Iterable[Array]) -> None:
    """An array, given in blocks along its first axis: as one file, or for a template a file for each plane."""
    if not (template := TEMPLATE.search(path.name)):
        header["PIPEFLAG"] = len(shape) == 3
        with replacing(path) as temporary:
            _write(temporary, header, blocks)
        return
    if len(shape) != 3:
        raise FileError(f"{path.name} names a series of planes, which needs a 3D. Leave out {template[0]}.")
    header["FILECOUNT"] = shape[0]
    with ExitStack() as planes:  # no plane is replaced until all are written
        for number, plane in enumerate((plane for block in blocks for plane in block), 1):
            name = TEMPLATE.sub(template[0] % number, path.name, count=1)
            _write(planes.enter_context(replacing(path.with_name(name))), header, [plane])


def write_pipe(path: Path, data: DataSet) -> None:
    """MAT as one file; or for a 3D and a name such as test%03d.ft3, a file for each plane."""
    values, axes = spectrum_of(data)
    numbers = [FILE_DIMENSIONS[dim - 1] for dim in data.spectrum.order]
    header = new_header(values.shape, numbers, [np.iscomplexobj(values)])
    low, high = value_range(values)
    with np.errstate(over="ignore"):
        for name, value in {"MIN": low, "DISPMIN": low, "MAX": high, "DISPMAX": high, "SCALEFLAG": 1}.items():
            header[name] = value
        for number, axis in zip(numbers, axes, strict=True):
            if axis.unit == "ppm":
                _describe(header, number, axis)
            else:
                describe_series(header, number, axis.size)
    write_planes(path, header, values.shape, [values])
