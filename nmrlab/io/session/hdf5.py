"""Checksummed arrays, text and attributes in an HDF5 file, read without trusting the file."""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.files import MAX_COMPRESSION
from nmrlab.io.session.sink import raise_failure
from nmrlab.model.memory import machine_memory
from nmrlab.model.storage import Storage

_JSON = ".json"
_CHUNK_BYTES = 2**20
_FILTERS = (h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32)


class DamageError(Exception):
    """The file's content is not what was written."""


def write_array(group: h5py.Group, name: str, array: Array, *, compress: bool = False) -> h5py.Dataset:
    """Fletcher-32 lets any HDF5 reader detect damage. The CRC also catches a chunk lost or zeroed whole."""
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    if not array.size:
        dataset = group.create_dataset(name, data=array)
        dataset.attrs["crc32"] = np.uint32(0)
        return dataset
    chunk, room = [], max(1, _CHUNK_BYTES // array.itemsize)
    for size in reversed(array.shape):
        chunk.append(math.ceil(size / math.ceil(size / room)))
        room = max(1, room // size)
    raise_failure()
    small = array.nbytes <= _CHUNK_BYTES
    dataset = group.create_dataset(
        name,
        array.shape,
        array.dtype,
        array if small else None,
        chunks=tuple(reversed(chunk)),
        fletcher32=True,
        compression="gzip" if compress else None,
    )
    for piece in () if small else dataset.iter_chunks():
        dataset[piece] = array[piece]
        raise_failure()
    dataset.attrs["crc32"] = np.uint32(zlib.crc32(array.data))
    return dataset


def write_text(group: h5py.Group, name: str, text: str) -> None:
    write_array(group, name, np.frombuffer(text.encode(), np.uint8), compress=True)


def text_array(value: str | tuple[str, ...] | Array) -> Array:
    """Fixed-length strings live in the checksummed object header; variable-length ones would not."""
    encoded = np.char.encode(np.array(value), "utf-8")
    return encoded.astype(h5py.string_dtype("utf-8", max(1, encoded.itemsize)))


def write_attributes(target: h5py.HLObject, values: Mapping[str, Any]) -> None:
    """Flags become 0 or 1. A tuple that mixes words, numbers and tuples becomes JSON, under NAME.json."""
    for name, value in values.items():
        kinds = {type(item) for item in value} if isinstance(value, tuple) else set()
        if not (kinds <= {int, float} or kinds == {str}):
            name, value = name + _JSON, json.dumps(value)
        if isinstance(value, str) or kinds == {str}:
            value = text_array(value)
        target.attrs[name] = np.uint8(value) if isinstance(value, bool) else value


def read_attribute(source: h5py.HLObject, name: str) -> Any:
    """An attribute as plain Python values."""
    value = np.asarray(source.attrs[name]).tolist()
    if isinstance(value, list):
        return tuple(item.decode() if isinstance(item, bytes) else item for item in value)
    return value.decode() if isinstance(value, bytes) else value


def read_attributes(source: h5py.HLObject) -> dict[str, Any]:
    names: list[bytes] = []  # sorted here, since HDF5 2.2 can abort while it sorts a damaged list
    h5py.h5a.iterate(source.id, names.append, order=h5py.h5.ITER_NATIVE)
    values = {name: read_attribute(source, name) for name in map(bytes.decode, sorted(names))}
    return {
        name.removesuffix(_JSON): json.loads(v) if name.endswith(_JSON) else v for name, v in values.items()
    }


def member(group: h5py.Group, path: str) -> Any:
    """A member of a group. Links are refused, since they could lead into other files."""
    for name in path.split("/"):
        link = group.get(name, getlink=True)
        if not isinstance(link, h5py.HardLink):
            raise DamageError(f"{name} is {'missing' if link is None else 'a link to somewhere else'}")
        group = group[name]
    return group


def checked_dataset(group: h5py.Group, name: str, kinds: str = "ufc") -> h5py.Dataset:
    """An array of one of numpy's `kinds` that lies in this file."""
    dataset = member(group, name)
    if dataset.external or dataset.is_virtual or dataset.dtype.kind not in kinds:
        raise DamageError(f"{name} is not an array of numbers stored in this file")
    storage = dataset.id.get_create_plist()
    if any(storage.get_filter(index)[0] not in _FILTERS for index in range(storage.get_nfilters())):
        raise DamageError(f"{name} needs an HDF5 plug-in, which is not loaded")
    largest = max(dataset.nbytes, math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    if largest > dataset.file.id.get_filesize() * (MAX_COMPRESSION if dataset.compression else 1):
        raise DamageError(f"{name} claims more data than the file holds")
    return dataset


def read_values(dataset: h5py.Dataset, storage: Storage) -> Array:
    """A read-only array whose checksums are right."""
    array = storage.empty(dataset.shape, dataset.dtype)
    damage = DamageError(f"{dataset.name.rpartition('/')[2]} fails its checksum")
    try:
        if array.size:
            dataset.read_direct(array)
    except OSError as error:
        raise damage from error
    if zlib.crc32(array.data) != dataset.attrs["crc32"]:
        raise damage
    array.flags.writeable = False
    return array


def read_array(group: h5py.Group, name: str, kinds: str = "ufc") -> Array:
    return read_values(checked_dataset(group, name, kinds), Storage(machine_memory()))


def read_text(group: h5py.Group, name: str) -> str:
    return read_array(group, name).tobytes().decode()
