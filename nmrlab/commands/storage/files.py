"""Reading spectrometer data, and saving and loading work."""

import re as regular_expressions
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nmrlab.commands.current import (
    NMRDAT,
    NMRPAR,
    QUOTE_PATHS,
    DataSets,
    recipe_of,
    run,
    storage,
    targets,
    workers,
)
from nmrlab.dsp.checks import Array, as_flag, as_integer
from nmrlab.errors import FileError, NMRLabError, ParameterError, warn
from nmrlab.io import legacy
from nmrlab.io.bruker.folder import Part
from nmrlab.io.bruker.reader import read_bruker, read_fids, read_parameters
from nmrlab.io.files import PathLike, as_path, printable
from nmrlab.io.formats import BRUKER, format_of, read_data
from nmrlab.io.listing import experiment_paths, natural_key
from nmrlab.io.mrs.scan import NOT_GIVEN, Given
from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Session
from nmrlab.model.storage import reading_into
from nmrlab.pipeline.process import as_read

__all__ = ["load", "re", "read", "readacqus", "readser", "relist", "resplit", "save"]


def open_data(path: PathLike, ref: PathLike | None = None, given: Given = NOT_GIVEN) -> DataSet:
    """A data set that is in no session yet. A finished spectrum has its MAT."""
    with reading_into(storage()):
        data = read_data(as_path(path), None if ref is None else as_path(ref), given)
    return _opened(data)


def open_all(paths: Sequence[Path]) -> list[DataSet | NMRLabError]:
    """The data set at each path, or the error that it met, with a progress bar."""
    found: list[DataSet | NMRLabError] = []
    with workers() as pool:
        for path in paths:
            try:
                found.append(open_data(path))
            except NMRLabError as error:
                found.append(error)
            pool.progress("reading", len(found), len(paths))
    return found


def _opened(data: DataSet) -> DataSet:
    if not any(proc.is_fid for proc in data.PROC):
        recipe = recipe_of(data)
        data.begin_with(as_read(recipe) or run(recipe), recipe)
    for note in data.history.current.notes:
        warn(f"{data.NAME}: {note}")
    return data


def re(
    path: PathLike,
    set: int | None = None,
    exp: int | None = None,
    *,
    ref: PathLike | None = None,
    dwell: float | None = None,
    frequency: float | None = None,
    nucleus: str | None = None,
) -> DataSet:
    """Read a data set into the next free slot, or into NMRDAT(set, exp), and make it current.

    The format is detected: Bruker (a folder or a zip), Varian/Agilent, NMRPipe, UCSF, JCAMP-DX, JEOL Delta, Magritek,
    or an in vivo one, for which `ref` names the water reference. PROC comes from the stored processing
    parameters, so xfb gives the operator's spectrum. A path into Bruker's pdata/2 takes those parameters
    instead. A path to a 1r, 2rr or 3rrr file, or a folder with no raw data, gives the finished spectrum.
    DICOM spectroscopy is a file, a folder of transients, or one series of a folder, as in "folder/9".
    For an in vivo FID in a text file, `dwell` (s), `frequency` (MHz) and `nucleus` stand in for its header.
    `read` is the same command.

    Example: re("data/1")
    """
    if isinstance(set, str):
        raise ParameterError(f"set must be a number, not {set!r:.40}. {QUOTE_PATHS}")
    return NMRDAT.add(open_data(path, ref, Given.checked(dwell, frequency, nucleus)), set, exp)


read = re
# `from nmrlab import *` may hide the standard module of this name; re.compile and the rest still work.
vars(re).update({name: getattr(regular_expressions, name) for name in regular_expressions.__all__})


def readser(path: PathLike) -> Array:
    """The FIDs of a Bruker experiment as a complex array, laid out and scaled like SER.

    Example: fids = readser("data/1")
    """
    ser, notes = read_fids(as_path(path))
    for note in notes:
        warn(note)
    return ser


def readacqus(path: PathLike, dim: int = 1) -> dict[str, Any]:
    """Every value in a Bruker parameter file, or in an experiment's acqus (acqu2s for dim=2), by name.

    Example: scans = readacqus("data/1")["NS"]
    """
    values, notes = read_parameters(as_path(path), dim)
    for note in notes:
        warn(note)
    return values


def session_of(data: DataSets, command: str) -> Session:
    """The whole session, or one that holds the given data sets."""
    session = NMRDAT if data is None else data
    if not isinstance(session, Session):
        session = Session()
        session.NMRPAR.update({**NMRPAR.as_dict(), "CURSET": (1, 1)})
        for item in targets(data):
            session.add(item)
    if not len(session):
        raise NMRLabError(f"There is nothing to {command}: the session is empty.")
    return session


def save(path: PathLike, data: DataSets = None) -> Path:
    """Save the session, or the given data sets, to an HDF5 file, with recipes and histories.

    A name with no extension gets .h5. An earlier file is replaced only once the new one is whole.

    Example: save("work.h5")
    """
    from nmrlab.io.session.file import write_session

    session = session_of(data, "save")
    file = as_path(path)
    file = file if file.suffix else file.with_suffix(".h5")
    write_session(file, session)
    for item in session:
        item.mark_saved()
    return file


def load(path: PathLike, replace: bool = False) -> list[DataSet]:
    """Load a saved file, or a .mat file of NMRLab or MetaboLab, and return its data sets.

    An empty session becomes exactly the saved one, as does any session with replace=True. Otherwise the
    data sets are added as new sets.

    Example: save("work.h5"); load("work.h5", replace=True)
    """
    from nmrlab.io.session.file import read_session

    if not isinstance(replace, bool):
        raise ParameterError(f"replace must be True or False, not {replace!r:.40}. {QUOTE_PATHS}")
    file = as_path(path)
    if not file.suffix and not file.is_file():
        file = next(
            (found for end in (".h5", legacy.SUFFIX) if (found := Path(f"{file}{end}")).is_file()), file
        )
    if legacy.is_matlab(file):
        from nmrlab.io.legacy.reader import read_workspace

        with reading_into(storage()):
            saved = read_workspace(file, NMRPAR)
    else:
        saved = read_session(file, storage)
    for item in saved:
        item.mark_saved()
    NMRDAT.merge(saved, replace=replace)
    return list(saved)


def relist(paths: PathLike | Iterable[PathLike], *, sort: bool = True) -> list[DataSet]:
    """Read a series into a new set, make its first experiment current, and return the data sets.

    `paths` is a parent folder, a pattern such as "data/1*", or a list. The order is natural (2 before 10);
    sort=False keeps that of a list. An experiment that cannot be read is reported and left out.

    Example: series = relist("data")
    """
    given = experiment_paths(paths)
    files = sorted(given, key=natural_key) if as_flag(sort, "sort") else given
    found = list(zip(files, open_all(files), strict=True))
    series = [data for _, data in found if isinstance(data, DataSet)]
    errors = {file: error for file, error in found if isinstance(error, NMRLabError)}
    if not series:
        raise FileError(f"relist could read no experiment. {errors[files[0]]}")
    if files != given:
        warn("The list was put in natural order. To keep its own order, add sort=False.")
    for file, reason in errors.items():
        warn(f"{printable(file)} is left out of the series. {reason}")
    return _as_new_set(series)


def _as_new_set(series: list[DataSet]) -> list[DataSet]:
    number = NMRDAT.next_set()
    for exp, data in enumerate(series, 1):
        NMRDAT.add(data, number, exp)
    NMRPAR.CURSET = (number, 1)
    return series


def resplit(path: PathLike, count: int = 2, part: int | None = None, *, block: int = 1) -> list[DataSet]:
    """Read interleaved Bruker experiments as separate data sets, into a new set, and return them.

    The ser file holds `count` experiments that take turns, as in IPAP, heteronuclear NOE, STD or NOAH
    sequences. Each turn is `block` FIDs: 1 as for TopSpin's split, or 2 if a quadrature pair is recorded before
    the next experiment. `part` reads only that experiment, counted from 1. All get the stored recipe.

    Example: saturated, reference = resplit("data/1", 2)
    """
    folder, count = as_path(path), as_integer(count, "count", 2)
    numbers = range(1, count + 1) if part is None else [as_integer(part, "part", 1, count)]
    if (form := format_of(folder)) is not BRUKER:
        raise FileError(
            f"resplit takes a Bruker experiment folder, and {folder} is {form.name} data. Use re."
        )
    with reading_into(storage()):
        parts = [
            read_bruker(folder, Part(number, count, as_integer(block, "block", 1))) for number in numbers
        ]
    return _as_new_set([_opened(data) for data in parts])
