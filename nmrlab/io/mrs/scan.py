"""What the in vivo readers and writers share."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from nmrlab.dsp.checks import Array, as_positive
from nmrlab.errors import FileError, ParameterError
from nmrlab.io.files import LARGEST_VALUE, plain_number, printable, reading, start_of
from nmrlab.model.dataset import DataSet
from nmrlab.model.rows import WATER_PPM, nucleus_at, scan_data

REMEDY = "Export it from its source again."
GIVE_DWELL = "Give the dwell time in s, as in re(path, dwell=0.0005)."
GIVE_FREQUENCY = "Give the frequency in MHz, as in re(path, frequency=123.25)."
_MHZ_PER_TESLA = {
    "1H": 42.577,
    "19F": 40.078,
    "31P": 17.235,
    "129Xe": 11.777,
    "23Na": 11.262,
    "13C": 10.708,
    "2H": 6.536,
}
_TRUE_FIELD = (0.96, 1.012)  # over the stated one: Siemens' 3 T are 2.89
_LONGEST_DWELL = 0.02  # s


class Given(NamedTuple):
    """What the user says of a text file, in place of its header. 0 or nothing is not given."""

    dwell: float = 0.0  # s
    frequency: float = 0.0  # MHz
    nucleus: str = ""

    @classmethod
    def checked(cls, dwell: float | None, frequency: float | None, nucleus: str | None) -> "Given":
        if dwell is not None and as_positive(dwell, "dwell") > _LONGEST_DWELL:
            raise ParameterError(
                f"dwell is in seconds, as in 0.0005 for a sweep width of 2000 Hz; not {dwell}."
            )
        if frequency is not None and as_positive(frequency, "frequency") > 1e4:
            raise ParameterError(f"frequency is in MHz, as in 123.25; not {frequency}.")
        if nucleus is not None and not (isinstance(nucleus, str) and _isotope(nucleus)):
            raise ParameterError(f"nucleus must be one such as '1H' or '31P', not {nucleus!r:.20}.")
        return cls(float(dwell or 0), float(frequency or 0), nucleus or "")


NOT_GIVEN = Given()


def _isotope(name: str) -> str:
    found = re.fullmatch(r"(\d{1,3})([A-Za-z]{1,2})|([A-Za-z]{1,2})-?(\d{1,3})", name)
    return (found[1] or found[4]) + (found[2] or found[3]).capitalize() if found else ""


def nucleus_in_field(frequency: float, tesla: float) -> str:
    """The nucleus that resonates at so many MHz in this field, if just one does."""
    low, high = (share * tesla for share in _TRUE_FIELD)
    found = [name for name, ratio in _MHZ_PER_TESLA.items() if low <= frequency / ratio <= high]
    return found[0] if len(found) == 1 else ""


def mentions(path: Path, text: bytes) -> bool:
    """Whether lower-case text stands near the start of a file, in any case and usual encoding."""
    return text in start_of(path, 2048).replace(b"\0", b"").lower()


def samples(path: Path, offset: int, dtype: DTypeLike, shape: Sequence[int]) -> Array:
    """The numbers that fill a file from an offset to its end."""
    expected = math.prod(shape) * np.dtype(dtype).itemsize
    with reading(path):
        if (found := path.stat().st_size - offset) != expected:
            raise FileError(
                f"{path} holds {max(found, 0)} bytes of data where its header describes {expected}. {REMEDY}"
            )
        return np.fromfile(path, dtype, offset=offset).reshape(shape)


def to_number(text: str) -> float:
    """A number with a decimal point or comma, or Fortran's D exponent; NaN if it is none."""
    try:
        return float(plain_number(text).lower().replace("d", "e"))
    except ValueError:
        return math.nan


def cut_off_notes(text: str) -> list[str]:
    """A note if a table of numbers stops within its last one, as a shorter exponent or none betrays."""
    ends = [re.search(r"(?:[ED][-+]?\d+)?$", line.rstrip().upper()) for line in text[-500:].split("\n")[-5:]]
    *before, last = (len(end[0]) if end else 0 for end in ends)
    if text[-1:].isspace() or last >= min(before, default=0):
        return []
    return ["The file seems to be cut off within its last number. If so, copy it again."]


class Header:
    """The values of a text header, by keys in any case."""

    def __init__(self, path: Path, pairs: Iterable[Sequence[str]]) -> None:
        self.path = path
        self._values = {key.strip(' \t"').lower(): value.strip(" \t\r\"',;") for key, value in pairs}

    @classmethod
    def of_lines(cls, path: Path, text: str) -> "Header":
        """From lines of the form `key: value`."""
        return cls(path, (line.split(":", 1) for line in text.split("\n") if ":" in line))

    def text(self, key: str, default: str = "") -> str:
        return self._values.get(key.lower()) or default

    def positive(self, key: str, default: float | None = None, remedy: str = REMEDY) -> float:
        """A number above 0. One that has a default may be absent or unusable."""
        value = to_number(self.text(key))
        if 0 < value < math.inf:
            return value
        if default is None:
            raise FileError(
                f"{self.path} needs a number above 0 for {key}, and has {self.text(key)!r:.40}. {remedy}"
            )
        return default

    def count(self, key: str, default: int | None = None) -> int:
        value = float(self.positive(key, default))
        if not value.is_integer():
            raise FileError(f"{self.path} needs a whole number for {key}, and has {value:g}. {REMEDY}")
        return int(value)

    def numbers(self, *keys: str) -> Array:
        """The numbers under these keys, NaN where there is none."""
        return np.array([to_number(self.text(key)) for key in keys])


def from_file(
    path: Path,
    fids: Array,
    roles: Sequence[str],
    sw: float,
    frequency: float,
    nucleus: str = "",
    *,
    given: Given = NOT_GIVEN,
    **options: Any,
) -> DataSet:
    """The data set of FIDs that are in our sign convention; the options are scan_data's."""
    if not all((np.abs(part) < LARGEST_VALUE).all() for part in (fids.real, fids.imag)):
        raise FileError(f"{path} holds NaN, or values beyond {LARGEST_VALUE:g}. {REMEDY}")
    if (nucleus := (given.nucleus or nucleus).strip()) and not _isotope(nucleus):
        raise FileError(f"{path} names the nucleus {nucleus!r:.20}, not one such as 1H or 31P. {REMEDY}")
    options = {
        "name": printable(Path(path.name.removesuffix(".gz")).stem),
        "arguments": {
            "path": printable(path),
            **{key: value for key, value in given._asdict().items() if value},
        },
        **options,
    }
    if not nucleus:
        if options.get("carrier") is None:  # mrsproc goes by the frequency too
            options["carrier"] = 0.0 if nucleus_at(frequency) == "31P" else WATER_PPM
        options["notes"] = [
            *options.get("notes", ()),
            f"The file does not name its nucleus, and the carrier is put at {options['carrier']:g} ppm. Set "
            "ACQUS(1).NUC1, as in '1H', or read a text file again with nucleus='31P' or the like.",
        ]
    try:
        return scan_data(fids, roles, sw, frequency, nucleus=_isotope(nucleus), command="re", **options)
    except ParameterError as error:
        raise FileError(f"{path} has an impossible header: {error} {REMEDY}") from error


def plain_fids(path: Path, data: DataSet) -> Array:
    """SER, if it holds FIDs that another program can use as they are."""
    modes = [proc.mode for proc in data.PROC]
    if modes[0] != "complex" or data.ACQUS(1).GRPDLY or set(modes[1:]) - {"series"}:
        raise FileError(
            f"{path.name} can hold only complex 1D FIDs, or a series of them, free of a digital filter. "
            "Run xfb first on 1D Bruker data; for other data choose another format."
        )
    return data.SER
