"""The table of samples, for programs that do statistics."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.files import replacing
from nmrlab.model.samples import SampleTable

_MAX_MAT_BYTES = 2**31 - 2**24


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", text) or "_"


def _unique(names: Iterable[str]) -> list[str]:
    """Names that are given twice get their row's number."""
    names = list(names)
    while max((counts := Counter(names)).values()) > 1:
        names = [f"{name}_{row}" if counts[name] > 1 else name for row, name in enumerate(names, 1)]
    return names


def _write_metaboanalyst(path: Path, table: SampleTable) -> None:
    """Samples in rows, with the class after the name. Both may have only letters, digits and underscores."""
    numbers = ",%.9g" * table.shape[1] + "\n"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["Sample", "Class", *table.headings()]) + "\n")
        for name, group, row in zip(_unique(map(_plain, table.name)), table.group, table.values, strict=True):
            file.write(f"{name},{_plain(group)}" + numbers % tuple(row.tolist()))


def _cell(*rows: list[Any]) -> Array:
    cell = np.empty((len(rows), len(rows[0])), object)
    for index in np.ndindex(cell.shape):
        cell[index] = rows[index[0]][index[1]]
    return cell


def _write_pca_data(path: Path, table: SampleTable) -> None:
    """An object of the PLS Toolbox's class dataset, with the fields that MetaboLab's has."""
    from scipy.io import savemat
    from scipy.io.matlab import MatlabObject

    if table.values.nbytes > _MAX_MAT_BYTES:
        raise FileError("A .mat file holds 2 GB, and this table is larger. Use wider buckets, or write .csv.")
    none, unnamed, now = np.zeros((0, 0)), np.zeros((1, 0)), datetime.now()
    kinds, date = list(dict.fromkeys(table.group.tolist())), np.array(now.timetuple()[:6], float)
    classes = np.array([1.0 + kinds.index(group) for group in table.group])
    fields = {
        "name": "nmrlab data",
        "type": "data",
        "author": "",
        "date": date,
        "moddate": date,
        "imagesize": none,
        "imagemode": none,
        "data": table.values,
        "label": _cell([np.char.ljust(table.name, max(map(len, table.name))), ""], ["", ""]),
        "axisscale": _cell([none, ""], [table.ppm, ""]),
        "imageaxisscale": _cell([none, unnamed], [none, unnamed]),
        "title": _cell(["", ""], ["", ""]),
        "class": _cell([classes, ""], [none, ""]),
        "include": _cell(*([1.0 + np.arange(size), unnamed] for size in table.shape)),
        "classlookup": _cell(
            [_cell(*([float(number), kind] for number, kind in enumerate(kinds, 1)))],
            [np.empty((0, 0), object)],
        ),
        "axistype": _cell(["none"], ["none"]),
        "imageaxistype": _cell(["none"], ["none"]),
        "description": " ".join(table.notes),
        "userdata": none,
        "datasetversion": "6.0",
        "history": _cell([f"Created by nmrlab {now:%d-%b-%Y %H:%M:%S}"]),
        "uniqueid": f"nmrlab@{now:%Y%m%dT%H%M%S.%f}",
    }
    record = np.empty((1, 1), [(name, object) for name in fields])
    for name, value in fields.items():
        record[name][0, 0] = value
    with path.open("wb") as file:
        savemat(file, {"pcaData": MatlabObject(record, "dataset")})


def write_samples(path: Path, table: SampleTable) -> None:
    """Write for MetaboAnalyst (.csv), or as MetaboLab's pcaData (.mat)."""
    if (write := {".csv": _write_metaboanalyst, ".mat": _write_pca_data}.get(path.suffix.lower())) is None:
        raise FileError(f"The name of this table must end in .csv or .mat, unlike {path.name}.")
    table.warn_if_stale()
    with replacing(path) as temporary:
        write(temporary, table)


def write_batman(path: Path, table: SampleTable) -> None:
    """CSV with no heading: the ppm, and then a column for each sample."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savetxt(file, np.column_stack([table.ppm, table.values.T]), "%.9g", ",")
