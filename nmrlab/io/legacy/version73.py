"""MAT-files of version 7.3, which are HDF5.

MATLAB writes them without checksums, and the HDF5 library can crash or loop on a damaged one. So `matfile`
runs this module in a process of its own.
"""

import faulthandler
import math
import pickle
import sys
import time
from contextlib import suppress
from typing import Any, TypeAlias

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5o, h5r, h5s

from nmrlab.dsp.checks import Array
from nmrlab.io.files import MAX_COMPRESSION
from nmrlab.io.legacy.values import NUMBER_CLASSES, Allowance, Opaque, Struct, Value, Wanted, cell, characters
from nmrlab.io.session.hdf5 import DamageError, member
from nmrlab.model.memory import machine_memory

Identifier: TypeAlias = Any  # h5py's low-level handle of a group or dataset

_PATIENCE = 20  # seconds for one value
_SLOWEST_READ = 2e6  # bytes a second
_DTYPES = {**NUMBER_CLASSES, "logical": "?", "char": "U1", "cell": "O", "canonical empty": "f8"}


# A workspace has an HDF5 object for each word of its Bruker files, so values are read through h5py's low-level
# interface, which takes a fraction of the time.
def _class_of(item: Identifier) -> str:
    if not h5a.exists(item, b"MATLAB_class"):
        return ""
    attribute = h5a.open(item, b"MATLAB_class")
    if attribute.get_space().get_simple_extent_npoints() != 1:
        raise DamageError("a value has several classes")
    stored = attribute.get_type()
    if stored.is_variable_str():  # as Python programs write it
        attribute.read(name := np.zeros((), attribute.dtype))
    else:
        attribute.read(name := np.zeros((), f"S{stored.get_size()}"), stored)
    return name.item().decode("latin-1")


def _field_names(group: h5py.Group) -> list[str]:
    """In MATLAB's order, if the file has it."""
    stored = [np.asarray(name).tobytes().decode("latin-1") for name in group.attrs.get("MATLAB_fields", ())]
    present = [name for name in group if isinstance(name, str)]
    return stored if sorted(stored) == sorted(present) else present


class _Reader:
    def __init__(self, file: h5py.File) -> None:
        self.file, self.allowance = file.id, Allowance()
        self.largest = file.id.get_filesize() * MAX_COMPRESSION
        self.containers: set[int] = set()
        self.renewed = -math.inf

    def stay_alive(self, size: int = 0) -> None:
        """Put off the timer that ends this process when the library hangs."""
        if size > _SLOWEST_READ or time.monotonic() > self.renewed + 1:
            faulthandler.dump_traceback_later(_PATIENCE + size / _SLOWEST_READ, exit=True)
            self.renewed = time.monotonic()

    def array(self, dataset: Identifier) -> Array:
        """In MATLAB's shape."""
        layout = dataset.get_create_plist()
        if layout.get_external_count() or layout.get_layout() == h5d.VIRTUAL:
            raise DamageError("an array lies in another file")
        shape, dtype = dataset.shape, dataset.dtype
        if (size := math.prod(shape) * dtype.itemsize) > self.largest:
            raise DamageError("an array claims more data than the file holds")
        self.allowance.spend(size=2 * size)
        self.stay_alive(size)
        array = np.zeros(shape, dtype)
        dataset.read(h5s.ALL, h5s.ALL, array)
        return np.atleast_2d(array.T)

    def enter(self, container: Identifier, count: int, depth: int) -> None:
        if (address := h5o.get_info(container).addr) in self.containers:
            raise DamageError("a cell or struct is part of itself, or of two others")
        self.containers.add(address)
        self.allowance.spend(values=count, depth=depth)

    def referenced(self, dataset: Identifier, depth: int) -> Array:
        self.enter(dataset, math.prod(dataset.shape), depth)
        references = self.array(dataset)
        items = [self.value(h5r.dereference(each, self.file), depth + 1) for each in references.ravel("F")]
        return cell(items, references.shape)

    def struct(self, group: h5py.Group, depth: int) -> Struct:
        members = {name: member(group, name).id for name in _field_names(group)}
        self.enter(group.id, len(members), depth)
        names = list(members)
        if not names or any(_class_of(item) or not _holds_references(item) for item in members.values()):
            return Struct.of([{name: self.value(item, depth + 1) for name, item in members.items()}])
        columns = [self.referenced(item, depth) for item in members.values()]
        rows = zip(*(column.ravel("F") for column in columns), strict=True)
        return Struct(columns[0].shape, names, [dict(zip(names, row, strict=True)) for row in rows])

    def value(self, item: Identifier, depth: int = 0) -> Value:
        self.stay_alive()
        kind = _class_of(item)
        if isinstance(item, h5g.GroupID):
            return self.struct(h5py.Group(item), depth) if kind in ("struct", "") else _unread(item)
        if kind not in (*_DTYPES, "struct", ""):
            return _unread(item)
        if kind in ("cell", "") and _holds_references(item):
            return self.referenced(item, depth)
        if item.dtype.kind not in "biufc" and item.dtype.names != ("real", "imag"):
            return _unread(item)
        array = self.array(item)
        if _is_empty(item):  # its content is its shape
            shape = tuple(map(int, array.ravel()[:32]))
            shape = shape if len(shape) > 1 and 0 in shape and max(shape) < 2**31 else (0, 0)
            return Struct(shape, [], []) if kind == "struct" else np.empty(shape, _DTYPES.get(kind, "f8"))
        if array.dtype.names:
            parts, array = array, array["real"].astype(np.result_type(array.dtype["real"], np.complex64))
            array.imag = parts["imag"]
        if kind == "char":
            return characters(array)
        if array.real.dtype.str[1:] not in NUMBER_CLASSES.values():
            array = array.astype(complex if array.dtype.kind == "c" else float)
        return array.astype(bool) if kind == "logical" else array


def _is_empty(item: Identifier) -> bool:
    return h5a.exists(item, b"MATLAB_empty") and bool(h5py.Dataset(item).attrs["MATLAB_empty"])


def _holds_references(item: Identifier) -> bool:
    return isinstance(item, h5d.DatasetID) and h5py.check_ref_dtype(item.dtype) is h5py.Reference


def _unread(item: Identifier) -> Opaque:
    kind = "sparse" if h5a.exists(item, b"MATLAB_sparse") else _class_of(item) or "HDF5 object"
    if h5a.exists(item, b"MATLAB_empty"):
        return Opaque.of(f"empty {kind}", ())
    return Opaque.of(kind, (getattr(item, "shape", None) or ())[::-1] if kind in _DTYPES else ())


def read_variables(path: str, wanted: Wanted) -> dict[str, Value]:
    """Every variable by name. All but the wanted structs are opaque."""
    variables: dict[str, Value] = {}
    with h5py.File(path, "r", locking=False) as file:
        reader = _Reader(file)
        for name in file:
            reader.stay_alive()
            if name.startswith("#"):
                continue
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                variables[name] = Opaque("link, which is not followed")
            elif isinstance(item := file[name], h5py.Group) and wanted(name, list(item)):
                variables[name] = reader.value(item.id)
            else:
                variables[name] = _unread(item.id)
    return variables


def serve() -> None:
    """Take the arguments of read_variables from standard input; write its result or error to standard output."""
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OverflowError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (int(machine_memory() * 2**19),) * 2)
    faulthandler.dump_traceback_later(_PATIENCE, exit=True)
    result: object
    try:
        result = read_variables(*pickle.load(sys.stdin.buffer))
    except Exception as error:  # h5py meets damage with errors of many kinds
        result = MemoryError() if isinstance(error, MemoryError) else ValueError(str(error))
    faulthandler.cancel_dump_traceback_later()
    pickle.dump(result, sys.stdout.buffer, protocol=5)
