"""What a .jdf file says about its data: a big-endian header, parameters, and after the data a context."""

import re
import struct
from typing import Any, NamedTuple

import numpy as np

from nmrlab.io.files import MAX_PARAMETER_MB
from nmrlab.io.importing import text_of

HEADER_BYTES = 1360
TPPI, COMPLEX, REAL_COMPLEX = 2, 3, 4  # kinds of axis
CELSIUS, HERTZ, PPM, SECOND, TESLA = 4, 13, 26, 28, 31  # units
_PARAMETER_BYTES = 64
_PROGRAM, _PROCESSING = 1, 3  # tags of the context's texts
_LIST, _INTEGER = b"\0\0+*", b"\0\0'\x1a\0\0\0\1"  # tags of its long values


class Ruler(NamedTuple):
    """One axis of the file."""

    letter: str
    kind: int
    unit: int
    stored: int  # points in the file, of which `valid` hold data
    valid: slice
    start: float
    stop: float
    listed: tuple[float, ...]  # the coordinates, if they are not evenly spaced
    title: str
    frequency: float  # MHz
    zero_point: float  # the carrier, in sweep widths above 0 ppm
    is_reversed: bool
    arrayed: bool  # whether it steps through a parameter of the pulse program

    @property
    def size(self) -> int:
        return self.valid.stop - self.valid.start

    @property
    def is_spectrum(self) -> bool:
        return self.unit in (HERTZ, PPM) and (self.letter == "x" or not (self.listed or self.arrayed))


def _prefix(byte: int) -> float:
    """The factor of a unit's prefix: a signed count of thousandths in the upper four bits."""
    return 1000.0 ** -((byte >> 4 ^ 8) - 8)


def _ruler(raw: Any, index: int, program: str) -> Ruler:
    def field(offset: int, code: str) -> Any:
        return struct.unpack_from(">" + code, raw, offset + index * struct.calcsize(code))[0]

    prefix, unit = field(32, "2s")
    stored, first, last = (field(offset, "I") for offset in (176, 208, 240))
    if not first <= last < stored:
        raise ValueError(f"it uses points {first} to {last} of {stored}")
    is_listed = raw[172 + index // 2] >> (0 if index % 2 else 4) & 0xF
    listed = np.frombuffer(raw, ">f8", field(1252, "I") // 8, field(1220, "I")) if is_listed else np.empty(0)
    return Ruler(
        "xyz"[index],
        field(24, "B"),
        unit,
        stored,
        slice(first, last + 1),
        field(272, "d") * _prefix(prefix),
        field(336, "d") * _prefix(prefix),
        tuple(listed[first : last + 1] * _prefix(prefix)),
        text_of(field(808, "32s")),
        field(1064, "d"),
        field(1128, "d"),
        field(1192, "?"),
        bool(re.search(rf"=>?\s*{'xyz'[index]}_acq\b", program)),
    )


def _texts(context: bytes, order: str) -> dict[int, str]:
    """The first sections of the context by their tags. Each has a tag and a length, and is padded to 16 bytes."""
    texts, at = dict[int, str](), 0
    while at + 8 <= len(context):
        tag, length = struct.unpack_from(order + "2I", context, at)
        if not tag or tag in texts:
            break
        texts[tag] = context[at + 8 : at + 8 + length].decode("latin-1").replace("\r", "").replace("\0", "")
        at += 8 + length + -(8 + length) % 16
    return texts


class Header:
    """Parameters go by their lower-case names; numbers have no unit prefix, and temperatures are in K."""

    def __init__(self, raw: Any) -> None:
        self.order = "<" if raw[8] else ">"
        self.transposed = any(at not in (0, dim) for dim, at in enumerate(raw[16 : 16 + raw[12]], 1))
        self.comment = f"{text_of(bytes(raw[48:172]))}\n{text_of(bytes(raw[680:808]))}"
        self.numbers, self.units, self._words = dict[str, float](), dict[str, int](), dict[str, str]()
        start, length = struct.unpack_from(">2I", raw, 1212)
        for at in range(start + 16, start + length - _PARAMETER_BYTES + 1, _PARAMETER_BYTES):
            self._add(*struct.unpack_from(self.order + "4xh2B8x16si28s", raw, at))
        start, length = struct.unpack_from(">QI", raw, 1296)
        self._context = bytes(raw[start : start + min(length, MAX_PARAMETER_MB << 20)])
        texts = _texts(self._context, self.order)
        self.program, self.processing = texts.get(_PROGRAM, ""), texts.get(_PROCESSING, "")
        self.rulers = [_ruler(raw, index, self.program) for index in range(raw[12])]

    def _add(self, power: int, prefix: int, unit: int, value: bytes, kind: int, label: bytes) -> None:
        name = text_of(label).lower()
        if kind == 0:
            self._words[name] = text_of(value)
        elif kind in (1, 2):
            number = struct.unpack_from(self.order + " id"[kind], value)[0] * 10.0**power * _prefix(prefix)
            self.numbers[name], self.units[name] = number + (273.15 if unit == CELSIUS else 0), unit

    def text(self, name: str) -> str:
        return self._words.get(name, "")

    def hertz(self, name: str, frequency: float, usual_unit: int) -> float | None:
        """An offset or a width, which an experiment may give in Hz or in ppm of `frequency` (MHz)."""
        if name not in self.numbers:
            return None
        return self.numbers[name] * (frequency if (self.units[name] or usual_unit) == PPM else 1)

    def integers(self, name: str) -> list[int]:
        """A list that is too long for the table of parameters; empty if there is none."""
        pattern = re.escape(name.encode()) + rb"\0{0,3}" + re.escape(_LIST)
        pattern += b"....((?:" + re.escape(_INTEGER) + b"....)+)"
        found = re.search(pattern, self._context, re.DOTALL | re.IGNORECASE)
        return [value for (value,) in struct.iter_unpack(">8xI", found[1])] if found else []
