"""Saving and loading a whole session."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import h5py

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError, NMRLabError, warn
from nmrlab.io.files import keeps_open, reading, replacing
from nmrlab.io.session import hdf5
from nmrlab.io.session.dataset import ArrayReader, read_dataset, write_dataset
from nmrlab.io.session.sink import sink_at
from nmrlab.io.session.sources import link_series
from nmrlab.model.session import Session
from nmrlab.model.storage import Deferred, Storage
from nmrlab.version import VERSION

FORMAT = "nmrlab session"
FORMAT_VERSION = 3
SUFFIXES = (".h5", ".hdf5", ".hdf")
LAZY_MB = 64

_HDF5_VERSIONS = ("v108", "v108")  # the oldest with checksummed metadata, so that old readers can open it
_SLOT_NAME = re.compile(r"set([1-9]\d*)_exp([1-9]\d*)")
# What h5py, json and the field checks raise when the content is not as expected.
_DAMAGE = (
    hdf5.DamageError,
    NMRLabError,
    OSError,
    RuntimeError,
    ArithmeticError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
)


def write_session(path: Path, session: Session) -> None:
    """Write a session file. An earlier file of that name stays whole until the new one is."""
    if path.suffix.lower() not in SUFFIXES:
        raise FileError(
            f"save writes HDF5, so the name must end in .h5, not {path.suffix}. For pictures and .mat files use export."
        )
    with (
        replacing(path) as temporary,
        sink_at(temporary) as sink,
        h5py.File(sink, "w", libver=_HDF5_VERSIONS, rdcc_nbytes=0) as file,
    ):
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": f"nmrlab {VERSION}"}
        hdf5.write_attributes(file, header)
        hdf5.write_attributes(file.create_group("NMRPAR"), session.NMRPAR.as_dict())
        for (set, exp), data in session.items():
            write_dataset(file.create_group(f"NMRDAT/set{set}_exp{exp}"), data)


def _check_format(file: h5py.File, path: Path) -> None:
    header = {
        key: hdf5.read_attribute(file, key) for key in ("format", "format_version") if key in file.attrs
    }
    if header.get("format") != FORMAT:
        raise FileError(f"{path} is an HDF5 file, but not an nmrlab session. load opens what save wrote.")
    if header["format_version"] > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {header['format_version']}, from a newer nmrlab; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade nmrlab."
        )


def _deferred(path: Path, label: str, storage: Callable[[], Storage], dataset: h5py.Dataset) -> Deferred:
    """The dataset keeps the file open, so it can be read even after a save has replaced the file."""

    def read() -> Array:
        try:
            return hdf5.read_values(dataset, storage())
        except (hdf5.DamageError, OSError, RuntimeError, LookupError) as error:
            raise FileError(f"{path} is damaged in {label}: {error}. Restore it from a backup.") from error

    keeps_open(array := Deferred(dataset.shape, dataset.dtype, read), path)
    return array


def _read_contents(file: h5py.File, path: Path, storage: Callable[[], Storage], lazy: bool) -> Session:
    session, problems = Session(), []
    groups = hdf5.member(file, "NMRDAT")
    for name in groups:
        if (slot := _SLOT_NAME.fullmatch(name)) is None:
            raise hdf5.DamageError(f"NMRDAT has a member {name!r}")
        label = f"NMRDAT({slot[1]}, {slot[2]})"
        try:
            group = hdf5.member(groups, name)
            label += f" {hdf5.read_attribute(group, 'NAME')!r}"
            values_of: ArrayReader = partial(hdf5.read_values, storage=storage())
            if lazy:
                values_of = partial(_deferred, path, label, storage)
            session.add(read_dataset(group, values_of), int(slot[1]), int(slot[2]))
        except _DAMAGE as error:
            problems.append(f"{label}: {error}")
    if not len(session):
        raise hdf5.DamageError("; ".join(problems) or "it holds no data set")
    link_series(session)
    session.take_settings(hdf5.read_attributes(hdf5.member(file, "NMRPAR")))
    for problem in problems:
        warn(f"{path} is damaged. Left out {problem}. Keep the file, and save under another name.")
    return session


def read_session(path: Path, storage: Callable[[], Storage] = Storage) -> Session:
    """The session in a file. A damaged data set is named and left out.

    The arrays of a large file are read, and checked, when they are first used.
    """
    with reading(path):
        if not path.is_file():
            hint = "It is a folder: read spectrometer data with re." if path.is_dir() else "Check the name."
            raise FileError(f"There is no file {path}. {hint}")
        if not h5py.is_hdf5(path):
            raise FileError(
                f"{path} is not an HDF5 file. load opens what save wrote; re reads spectrometer data."
            )
    try:
        with ExitStack() as closing:
            file = closing.enter_context(h5py.File(path, "r", locking=False, rdcc_nbytes=0))
            _check_format(file, path)
            lazy = file.id.get_filesize() > min(LAZY_MB, storage().budget / 4) * 2**20
            session = _read_contents(file, path, storage, lazy)
            if lazy:
                closing.pop_all()  # HDF5 closes the file once its last unread array has gone
            return session
    except FileError:
        raise
    except MemoryError as error:
        raise FileError(
            f"{path} does not fit into this machine's memory. Open it on a larger one."
        ) from error
    except _DAMAGE as error:
        raise FileError(f"{path} is damaged: {error}. Restore it from a backup.") from error
