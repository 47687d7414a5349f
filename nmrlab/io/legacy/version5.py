"""MAT-files of version 5, which MATLAB writes with -v6 and -v7.

scipy's reader trusts the sizes and type codes in a file, so a damaged one can crash the process.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.files import MAX_COMPRESSION
from nmrlab.io.legacy.values import (
    EMPTY,
    NUMBER_CLASSES,
    Allowance,
    Opaque,
    Record,
    Struct,
    Value,
    Wanted,
    cell,
    characters,
)

HEADER_BYTES = 128
MAX_VARIABLE_BYTES = 2**31 - 1
BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # by the end of the header

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPE_CODES = {name: code for code, name in _TYPES.items()}
_MATRIX, _COMPRESSED, _UTF8, _UTF16, _UTF32 = 14, 15, 16, 17, 18
_CLASSES = ("", "cell", "struct", "object", "char", "sparse", *NUMBER_CLASSES, "function", "opaque")
_COMPLEX, _LOGICAL = 0x800, 0x200
_PEEK_BYTES = 2**20  # room for a variable's name and field names
_SMALL_BYTES = (
    2**15
)  # a value up to this size is worth remembering: parameters repeat from data set to data set

Written: TypeAlias = dict[int, tuple[Value, bytes]]  # small values and their bytes, by the value's id


class _Heading(NamedTuple):
    kind: str
    flags: int
    shape: tuple[int, ...]
    name: str
    fields: list[str]


class _Parser:
    """Reads the elements of one matrix in turn. Its arrays are read-only, and may be shared or be views of `data`.

    `known` holds the small values that were read, by depth and bytes, with the cells and fields within each.
    """

    def __init__(
        self,
        data: memoryview,
        order: str,
        allowance: Allowance,
        known: dict[tuple[int, bytes], tuple[Value, int]],
    ) -> None:
        self.data, self.order, self.allowance, self.known = data, order, allowance, known

    def element(self) -> tuple[int, memoryview]:
        code, size = struct.unpack_from(self.order + "II", self.data)
        start, end = 8, 8 + size + -size % 8
        if code >> 16:  # up to four bytes share their tag
            code, size, start, end = code & 0xFFFF, code >> 16, 4, 8
        if start + size > min(end, len(self.data)):
            raise ValueError("a value claims more bytes than there are")
        content, self.data = self.data[start : start + size], self.data[end:]
        return code, content

    def numbers(self) -> Array:
        code, content = self.element()
        if code == _UTF8:
            return np.frombuffer(str(content, "utf-8", "replace").encode("utf-16-le"), "<u2")
        if (name := _TYPES.get(code) or {_UTF16: "u2", _UTF32: "u4"}.get(code)) is None:
            raise ValueError(f"a value has the unknown type {code}")
        return np.frombuffer(content, self.order + name)

    def word(self) -> str:
        return str(self.element()[1], "latin-1")

    def heading(self) -> _Heading:
        flags = int(self.numbers()[0])
        kind = _CLASSES[flags & 0xFF] if flags & 0xFF < len(_CLASSES) else ""
        if not kind:
            raise ValueError(f"a value has the unknown class {flags & 0xFF}")
        shape = () if kind == "opaque" else tuple(map(int, self.numbers()[:65]))
        if kind != "opaque" and (not 2 <= len(shape) <= 32 or min(shape) < 0):
            raise ValueError("an array has an impossible size")
        name, fields = self.word(), []
        if kind == "struct":
            width, names = max(int(self.numbers()[0]), 1), self.word()
            self.allowance.spend(values=len(names) // width)
            fields = [names[at : at + width].split("\0")[0] for at in range(0, len(names), width)]
        elif kind in ("object", "opaque"):
            if kind == "opaque":
                self.word()  # the object system
            kind = f"{self.word()} object"
        return _Heading(kind, flags, shape, name, fields)

    def child(self, depth: int) -> Value:
        code, content = self.element()
        if code != _MATRIX:
            raise ValueError("a cell or field holds no array")
        if not len(content):
            return EMPTY
        key = (depth, content.tobytes()) if len(content) <= _SMALL_BYTES else None
        if key and (found := self.known.get(key)):
            self.allowance.spend(values=found[1])
            return found[0]
        allowed = self.allowance.values
        value = _Parser(content, self.order, self.allowance, self.known).value(depth + 1)
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        if key:
            self.known[key] = value, allowed - self.allowance.values
        return value

    def value(self, depth: int = 0) -> Value:
        kind, flags, shape, _, fields = self.heading()
        count = math.prod(shape)
        if kind in ("cell", "struct"):
            self.allowance.spend(values=count * max(len(fields), 1), depth=depth)
            if kind == "cell":
                return cell([self.child(depth) for _ in range(count)], shape)
            return Struct(shape, fields, [{name: self.child(depth) for name in fields} for _ in range(count)])
        if kind != "char" and kind not in NUMBER_CLASSES:
            return Opaque.of(kind, shape)
        real = self.numbers()
        if kind == "char":
            self.allowance.spend(size=8 * len(real))
            # Programs count a row of UTF-8 in bytes, in code units or in characters.
            return characters(real).reshape((1, -1) if shape[0] == 1 else shape, order="F")
        if len(real) != count:
            raise ValueError(f"an array of {count} numbers holds {len(real)}")
        dtype = np.dtype(bool if flags & _LOGICAL else NUMBER_CLASSES[kind])
        dtype = np.result_type(dtype, np.complex64) if flags & _COMPLEX else dtype
        self.allowance.spend(size=count * dtype.itemsize)
        array = real.astype(dtype, copy=False)
        if flags & _COMPLEX:
            array.imag = self.numbers().reshape(count)
        return array.reshape(shape, order="F")


def _inflated(packed: bytes, size: int) -> memoryview:
    """The content of a compressed matrix of `size` bytes, with its checksum verified."""
    stream = zlib.decompressobj()
    data = stream.decompress(packed, size + 16)
    if not stream.eof:
        raise ValueError("a compressed variable is cut off, or longer than it claims")
    return memoryview(data)[8:]


def _stored(file: BinaryIO, size: int) -> memoryview:
    """The next bytes. Those of a file on disk are mapped, since the large arrays in them get copied anyway."""
    if isinstance(file, io.BytesIO):
        return memoryview(file.read(size))
    return np.memmap(file, np.uint8, "r", file.tell(), size).data


def read_variables(file: BinaryIO, wanted: Wanted) -> dict[str, Value]:
    """Every variable by name. All but the wanted structs are opaque."""
    end, allowance = file.seek(0, io.SEEK_END), Allowance()
    file.seek(HEADER_BYTES - 4)
    order, at = BYTE_ORDERS[file.read(4)], HEADER_BYTES
    variables: dict[str, Value] = {}
    while at < end:
        file.seek(at)
        code, stored = struct.unpack(order + "II", file.read(8))
        start, at = at + 8, at + 8 + stored
        if at > end:
            raise ValueError(f"it has {end} bytes where a variable calls for {at}")
        peek, size, packed = file.read(min(stored, _PEEK_BYTES)), stored, code == _COMPRESSED
        if packed:
            peek = zlib.decompressobj().decompress(peek, _PEEK_BYTES)
            (code, size), peek = struct.unpack_from(order + "II", peek), peek[8:]
        if code != _MATRIX or size > MAX_COMPRESSION * stored:
            raise ValueError(f"there is no variable at byte {start - 8}")
        heading = _Parser(memoryview(peek), order, allowance, {}).heading()
        if heading.kind == "struct" and wanted(heading.name, heading.fields):
            allowance.spend(size=size)
            file.seek(start)
            content = _inflated(file.read(stored), size) if packed else _stored(file, stored)
            variables[heading.name] = _Parser(content, order, allowance, {}).value()
        elif heading.name:  # the data of objects has no name
            variables[heading.name] = Opaque.of(heading.kind, heading.shape)
    return variables


def _element(code: int, content: bytes) -> list[bytes]:
    if 0 < len(content) <= 4:  # some readers expect this form for the width of field names
        return [struct.pack("<HH4s", code, len(content), content)]
    return [_tag(code, len(content)), content, bytes(-len(content) % 8)]


def _tag(code: int, size: int) -> bytes:
    if size > MAX_VARIABLE_BYTES:
        raise OverflowError
    return struct.pack("<II", code, size)


def _numbers(values: object, name: str, code: int = 0) -> list[bytes]:
    return _element(code or _TYPE_CODES[name], np.asarray(values, "<" + name).tobytes("F"))


def _content(value: Array | Struct, written: Written) -> tuple[str, int, list[bytes]]:
    """The class, the flags, and what follows the name."""
    if isinstance(value, Struct):
        names = [name.encode("latin-1", "replace")[:63].ljust(64, b"\0") for name in value.names]
        items = (element.get(name, EMPTY) for element in value.elements for name in value.names)
        parts = [part for item in items for part in _child(item, written)]
        return "struct", 0, [*_numbers(64, "i4"), *_element(_TYPE_CODES["i1"], b"".join(names)), *parts]
    if value.dtype.kind == "O":
        return "cell", 0, [part for item in value.ravel("F") for part in _child(item, written)]
    if value.dtype.kind == "U":
        units = value.view(np.uint32)
        return "char", 0, _numbers(units, *(("u1", _UTF8) if (units < 128).all() else ("u2", _UTF16)))
    if value.dtype.kind == "b":
        return "uint8", _LOGICAL, _numbers(value, "u1")
    name = value.real.dtype.str[1:]
    kind = next(kind for kind, other in NUMBER_CLASSES.items() if other == name)
    if value.dtype.kind == "c":
        return kind, _COMPLEX, [*_numbers(value.real, name), *_numbers(value.imag, name)]
    return kind, 0, _numbers(value, name)


def _matrix(value: Value, name: str, written: Written) -> list[bytes]:
    known = EMPTY if isinstance(value, Opaque) else value
    kind, flags, content = _content(known, written)
    parts = [
        *_numbers((_CLASSES.index(kind) | flags, 0), "u4"),
        *_numbers(known.shape, "i4"),
        *_element(_TYPE_CODES["i1"], name.encode()),
        *content,
    ]
    return [_tag(_MATRIX, sum(map(len, parts))), *parts]


def _child(value: Value, written: Written) -> list[bytes]:
    if id(value) not in written:
        parts = _matrix(value, "", written)
        if sum(map(len, parts)) > _SMALL_BYTES:
            return parts
        written[id(value)] = value, b"".join(parts)
    return [written[id(value)][1]]


def file_parts(variables: Record, written: Written) -> Iterator[bytes]:
    """The bytes of a file. An opaque value becomes empty; a variable that is too large is an OverflowError.

    `written` starts empty, and may serve several files that share values.
    """
    yield b"MATLAB 5.0 MAT-file, written by nmrlab".ljust(HEADER_BYTES - 12) + bytes(8) + b"\0\1IM"
    for name, value in variables.items():
        yield from _matrix(value, name, written)
