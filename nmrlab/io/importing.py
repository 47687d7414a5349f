"""What the readers of other programs' formats share."""

import math
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.errors import FileError
from nmrlab.io.files import LARGEST_VALUE, printable, reading
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Dimensions, Disp, Proc
from nmrlab.model.state import set_sizes, settings_of
from nmrlab.model.storage import pieces

_USUAL_ISOTOPES = {"H": "1H", "C": "13C", "N": "15N", "F": "19F", "P": "31P"}
_HYDROGENS = {"proton": "1H", "deuterium": "2H", "tritium": "3H"}
# Each element with a magnetic isotope: its symbol, and enough of its name to tell it in any spelling.
_ELEMENTS = re.findall(
    r"(\w+):(\w+)",
    """H:hydr He:heli Li:lith Be:bery B:boro C:carb N:nitr O:oxyg F:fluo Ne:neon Na:sodi Mg:magn Al:alum Si:sili
    P:phos S:sul Cl:chlo K:pota Ca:calc Sc:scan Ti:tita V:vana Cr:chro Mn:mang Fe:iron Co:coba Ni:nick Cu:copp
    Zn:zinc Ga:gall Ge:germ As:arse Se:sele Br:brom Kr:kryp Rb:rubi Sr:stro Y:yttr Zr:zirc Nb:niob Mo:moly
    Tc:tech Ru:ruth Rh:rhod Pd:pall Ag:silv Cd:cadm In:indi Sn:tin Sb:anti Te:tell I:iodi Xe:xeno Cs:cesi
    Cs:caes Ba:bari La:lant Pr:pras Nd:neod Sm:sama Eu:euro Gd:gado Tb:terb Dy:dysp Ho:holm Er:erbi Tm:thul
    Yb:ytte Lu:lute Hf:hafn Ta:tant W:tung Re:rhen Os:osmi Ir:irid Pt:plat Au:gold Hg:merc Tl:thal Pb:lead
    Bi:bism U:uran""",
)


def text_of(field: bytes) -> str:
    """The text in a field of a binary header."""
    return field.split(b"\0")[0].decode("latin-1").strip()


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn a value that makes no sense into a FileError."""
    try:
        with reading(path), np.errstate(all="ignore"):
            yield
    except (ValueError, ArithmeticError, struct.error) as error:
        raise FileError(f"{path} is damaged {kind} data: {str(error).rstrip('.')}. Copy it again.") from error


def check_size(path: Path, expected: int) -> None:
    """Refuse a file that holds fewer bytes than its header calls for."""
    if (size := path.stat().st_size) < expected:
        raise FileError(f"{path} has {size} bytes where its header calls for {expected}. Copy it again.")


def check_ndim(path: Path, ndim: int) -> None:
    if not 1 <= ndim <= 3:
        raise FileError(f"{path} has {ndim} dimensions; nmrlab reads 1D to 3D. Extract a 3D cube first.")


def check_values(values: Array) -> None:
    """Refuse NaN and absurd values. Their sum of squares clears most arrays in one fast pass."""
    with np.errstate(all="ignore"):
        cleared = values.dtype.kind in "fc" and float(np.vdot(values, values).real) < LARGEST_VALUE**2
        if not (cleared or (np.abs(values) < LARGEST_VALUE).all()):
            raise ValueError("it holds NaN or absurd values")


def isotope(label: str) -> str:
    """Such as "13C" for C13, ^13C, Carbon13 or CO; empty if the label names no nucleus."""
    label = label.strip(" ^<>")
    if re.fullmatch(r"\d+[a-z]{1,2}|[a-z]{1,2}\d\d+|h1", label):
        label = label.title()
    if label.lower() in _HYDROGENS:
        return _HYDROGENS[label.lower()]
    if match := re.fullmatch(r"([a-z]{3,})[ -]?(\d+)", label.lower()):
        return next((match[2] + symbol for symbol, start in _ELEMENTS if match[1].startswith(start)), "")
    if match := re.fullmatch(r"(1H|13C|15N).*|(H1|C13|N15)\D*|([HCNFP])(?:[NABOXYZnxyz']?|[2-9])", label):
        return match[1] or _USUAL_ISOTOPES[label[0]] if label != "H2" else "2H"
    if match := re.fullmatch(r"(\d+)([A-Z][A-Za-z]?)|([A-Z][a-z]?)(\d\d+|(?<=Li|He|Be)\d)", label):
        return (match[1] or match[4]) + (match[2] or match[3]).capitalize()
    return ""


def gain_factor(decibels: float) -> float:
    """RG of a receiver whose gain is stated in dB."""
    return math.pow(10, decibels / 20)


def scaled(width: float, frequency: float, centre: float, nucleus: str, **fields: Any) -> Acqus:
    """ACQUS of `width` Hz whose point size/2 lies `centre` Hz above 0 ppm, which is at `frequency` MHz."""
    return Acqus(SW_h=width, BF1=frequency, SFO1=frequency + centre / 1e6, NUC1=isotope(nucleus), **fields)


def spectrum_between(one: float, other: float, size: int, frequency: float, nucleus: str) -> Acqus:
    """ACQUS of a spectrum whose end points lie these many Hz above 0 ppm."""
    width = abs(one - other) * size / (size - 1)
    return scaled(width, frequency, max(one, other) - width / 2, nucleus, DOMAIN="frequency")


def match_imaginary_sign(spectrum: Array) -> Array:
    """A 1D spectrum whose imaginary part has the sign of a decaying FID's. Programs differ in it."""
    if not spectrum.imag.any():
        return spectrum.real.copy()
    return spectrum.conj() if analytic_spectrum(spectrum.real).imag @ spectrum.imag < 0 else spectrum


def series(dim: int, **fields: Any) -> tuple[Acqus, Proc]:
    """A dimension that is not transformed."""
    acqus = Acqus(**fields)
    return acqus, Proc(acqus, dim, INC="series")


def data_set(
    path: Path,
    ser: Array,
    dimensions: Dimensions,
    notes: list[str],
    *,
    name: str = "",
    comment: str = "",
    texts: Mapping[str, str] | None = None,
    checked: bool = False,
) -> DataSet:
    """The data set that `re` makes of a path. `checked` values have passed check_values already."""
    set_sizes(ser, dimensions)
    for piece in () if checked else pieces(ser.shape, ser.itemsize):
        check_values(ser[piece])
    settings = settings_of(
        printable(name or path.stem), comment.replace("\0", "").strip(), Disp(), dimensions
    )
    arguments = {"path": printable(path)}
    return DataSet.from_measurement(
        ser, settings, command="re", arguments=arguments, notes=notes, vendor_files=texts
    )


def rows_with_data(rows: Array) -> int:
    """The number of rows up to the last that is not all zero."""
    count = len(rows)
    while count and not rows[count - 1].any():
        count -= 1
    return count
