"""The data sets in a MAT-file, as a session."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np

from nmrlab.errors import FileError, ParameterError, warn
from nmrlab.io.files import printable
from nmrlab.io.legacy.dataset import to_data_set
from nmrlab.io.legacy.kept import OUR_FIELD
from nmrlab.io.legacy.matfile import read_variables
from nmrlab.io.legacy.settings import Section
from nmrlab.io.legacy.template import EMPTY_NAME
from nmrlab.io.legacy.values import Opaque, Record, Struct, Value, elements, texts
from nmrlab.io.legacy.version5 import Written
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import NmrPar
from nmrlab.model.session import Session, Slot

_CORE = {"SER", "MAT", "ACQUS", "PROC"}
_NAMES_SHOWN = 100


def is_wanted(name: str, fields: Sequence[str]) -> bool:
    """Whether a struct is NMRPAR, or holds data sets."""
    core = len(_CORE.intersection(fields))
    return name == "NMRPAR" or core >= (1 if name == "NMRDAT" or "NAME" in fields else 2)


def _size(value: Value | None) -> int:
    return value.size if isinstance(value, np.ndarray) else int(value is not None)


def _has_data(record: Record) -> bool:
    return any(_size(record.get(name)) > 1 for name in ("SER", "MAT"))


def _has_parameters(record: Record) -> bool:
    return any(_size(record.get(name)) for name in ("ACQUS", "PROC"))


def _is_placeholder(record: Record) -> bool:
    return not _size(record.get(OUR_FIELD)) and texts(record.get("NAME")) in ([], [EMPTY_NAME])


def _slots(variables: Record, notes: list[str]) -> dict[Slot, Record]:
    """NMRDAT(set, exp) keeps its slots. Without data in it, each other variable's sets follow one another."""
    structs = {
        name: item for name, item in variables.items() if isinstance(item, Struct) and name != "NMRPAR"
    }
    filled = [name for name, item in structs.items() if any(map(_has_data, item.elements))]
    names = filled or list(structs)
    if "NMRDAT" in names:
        if others := [name for name in filled if name != "NMRDAT"]:
            notes.append(f"Only NMRDAT is loaded. For {', '.join(others)}, save each in a file of its own.")
        names = ["NMRDAT"]
    slots: dict[Slot, Record] = {}
    for name in names:
        before, sets = max(slots, default=(0, 0))[0], structs[name].shape[0]
        for index, record in enumerate(structs[name].elements):
            if _has_data(record) or (_has_parameters(record) and not (filled and _is_placeholder(record))):
                slots[before + index % sets + 1, index // sets + 1] = record
    return slots


def _no_data_set(path: Path, variables: Record) -> FileError:
    held = [
        f"{name} ({item.description if isinstance(item, Opaque) else 'struct'})"
        for name, item in variables.items()
    ]
    listed = ", ".join(held[:_NAMES_SHOWN]) + (", ..." if held[_NAMES_SHOWN:] else "")
    return FileError(
        f"{path} has no NMRLab data set, which is a struct with SER, MAT, ACQUS and PROC. It holds "
        f"{listed or 'no variable'}. Save NMRDAT from NMRLab."
    )


def _read(path: Path, command: str, settings: NmrPar) -> Session:
    variables, notes = read_variables(path, is_wanted), list[str]()
    slots = _slots(variables, notes)
    if not slots:
        raise _no_data_set(path, variables)
    session, problems, written = Session(), [], Written()
    nmrpar = next(iter(elements(variables.get("NMRPAR"))), {})
    for slot, record in sorted(slots.items()):
        try:
            with np.errstate(all="ignore"):
                session.add(
                    to_data_set(record, nmrpar, printable(path.stem), command, printable(path), written),
                    *slot,
                )
        except ParameterError as error:
            problems.append(f"NMRDAT{slot}: {error}")
        except (MemoryError, OverflowError):
            problems.append(f"NMRDAT{slot}: It is too large for this machine.")
        cast(dict[str, Value], record).clear()  # the next data set takes the memory of its arrays
    if not len(session):
        raise FileError(
            f"{path} has no usable data set. {' '.join(problems[:5])} Correct it in MATLAB or Octave."
        )
    stored = NmrPar(**settings.as_dict() | {"CURSET": session.items()[0][0]})
    Section(variables, "NMRPAR", 0, notes).copy(stored, "CURSET", "WB_ON", "USE_RAM")
    session.take_settings(stored.as_dict())
    for note in (*notes, *(f"Left out {problem}" for problem in problems)):
        warn(f"{path.name}: {note}")
    return session


def read_workspace(path: Path, settings: NmrPar) -> Session:
    """Every data set in its slot. What the file's NMRPAR lacks comes from `settings`.

    A remark that holds for many data sets is one warning.
    """
    session, concerned = _read(path, "load", settings), defaultdict(list)
    for slot, data in session.items():
        for note in data.history.current.notes:
            concerned[note].append(slot)
    for note, (first, *more) in concerned.items():
        warn(f"{path.name}, NMRDAT{first}{f' and {len(more)} more' if more else ''}: {note}")
    return session


def read_single(path: Path) -> DataSet:
    """The one data set in a file."""
    first, *more = _read(path, "re", NmrPar())
    if more:
        raise FileError(f"{path} holds {len(more) + 1} data sets, and re reads one. Open it with load.")
    return first
