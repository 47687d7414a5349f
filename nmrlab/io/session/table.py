"""A table of results as an HDF5 group: one array a column, and a description."""

import json

import h5py
import numpy as np

from nmrlab.io.session import hdf5, sources
from nmrlab.model.samples import SampleTable
from nmrlab.model.table import Present, Table


def write_table(group: h5py.Group, table: Table) -> None:
    description = {"title": table.title, "units": table.units, "facts": table.facts, "notes": table.notes}
    description |= {"columns": list(table.columns), **sources.described(table)}
    description |= {"kind": "samples"} if isinstance(table, SampleTable) else {}
    hdf5.write_text(group, "description", json.dumps(description))
    for name, column in table.columns.items():
        hdf5.write_array(
            group, f"columns/{name}", hdf5.text_array(column) if column.dtype.kind == "U" else column
        )


def read_table(group: h5py.Group, present: Present) -> Table:
    description = json.loads(hdf5.read_text(group, "description"))
    columns = {name: hdf5.read_array(group, f"columns/{name}", "biufcS") for name in description["columns"]}
    table = (SampleTable if description.get("kind") == "samples" else Table)(
        str(description["title"]),
        {
            name: np.char.decode(c, "utf-8").astype(str) if c.dtype.kind == "S" else c
            for name, c in columns.items()
        },
        units={name: str(unit) for name, unit in description["units"].items()},
        facts=description["facts"],
        notes=map(str, description["notes"]),
    )
    sources.restore(table, description, present)
    return table
