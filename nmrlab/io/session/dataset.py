"""One data set, with its history, as an HDF5 group."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeAlias, cast

import h5py

from nmrlab.dsp.checks import Array, as_word
from nmrlab.dsp.transform.rearrange import dimension_order
from nmrlab.io.session import hdf5
from nmrlab.io.session.gain import gain_corrections
from nmrlab.io.session.sources import with_editions
from nmrlab.io.session.table import read_table, write_table
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import as_text
from nmrlab.model.history import History, Step
from nmrlab.model.parameters import Disp
from nmrlab.model.state import Recipe, Settings, Spectrum, State, dimensions_of, settings_of
from nmrlab.model.storage import Deferred
from nmrlab.model.table import Present, Table

ArrayReader: TypeAlias = Callable[[h5py.Dataset], Array | Deferred]


def _group_name(section: str) -> str:
    """PROC(1) becomes PROC/1."""
    return section.replace("(", "/").rstrip(")")


class _Writer:
    """Writes each array, set of settings and origin once, however many steps share it."""

    def __init__(self, group: h5py.Group) -> None:
        self.group = group
        self.names: dict[int, str] = {}
        self.settings: dict[str, int] = {}
        self.origins: dict[Recipe | Spectrum, int] = {}
        self.origin_records: list[dict[str, Any]] = []
        self.tables: dict[int, str] = {}

    def array(self, array: Array, name: str = "") -> str:
        if id(array) not in self.names:
            self.names[id(array)] = name or f"earlier/{len(self.names)}"
            hdf5.write_array(self.group, self.names[id(array)], array)
        return self.names[id(array)]

    def table(self, table: Table, name: str = "") -> str:
        if id(table) not in self.tables:
            self.tables[id(table)] = name or f"earlier/table{len(self.tables)}"
            write_table(self.group.create_group(self.tables[id(table)]), table)
        return self.tables[id(table)]

    def settings_index(self, settings: Settings) -> int:
        return self.settings.setdefault(json.dumps(settings), len(self.settings))

    def origin_index(self, origin: Recipe | Spectrum | None) -> int | None:
        if origin is None:
            return None
        if origin not in self.origins:
            self.origins[origin] = len(self.origins)
            if isinstance(origin, Recipe):
                settings = self.settings_index(origin.settings)
                record = {"SER": self.array(origin.ser), "settings": settings, "precision": origin.precision}
            else:
                axes = [asdict(axis) for axis in origin.axes]
                record = {"MAT": self.array(origin.values), "axes": axes, "order": origin.order}
            self.origin_records.append(record)
        return self.origins[origin]

    def history(self, history: History) -> dict[str, Any]:
        steps = [
            {
                "time": step.time,
                "command": step.command,
                "arguments": step.arguments,
                "notes": step.notes,
                "id": step.id,
                "members": step.members,
                "batch": step.batch,
                "before": self.settings_index(step.before),
                "after": self.settings_index(step.after.settings),
                "SER": self.array(step.after.ser),
                "origin": self.origin_index(step.after.origin),
                "edition": step.after.edition,
                "tables": {name: self.table(table) for name, table in step.after.tables.items()},
            }
            for step in history.steps
        ]
        settings = [json.loads(text) for text in self.settings]
        return {"done": history.done, "steps": steps, "settings": settings, "origins": self.origin_records}


def write_dataset(group: h5py.Group, data: DataSet) -> None:
    writer = _Writer(group)
    for section, fields in data.settings().items():
        hdf5.write_attributes(group.create_group(_group_name(section)) if section else group, fields)
    writer.array(data.SER, "SER")
    if data.water is not None:
        hdf5.write_array(group, "water", data.water)
    for name, table in data.tables.items():
        writer.table(table, f"tables/{name}")
    if data.MAT is not None:
        writer.array(data.MAT, "MAT")
        hdf5.write_attributes(group["MAT"], {"order": data.spectrum.order})
        for dim, axis in enumerate(data.spectrum.axes, 1):
            description = {name: value for name, value in asdict(axis).items() if name != "series"}
            hdf5.write_attributes(hdf5.write_array(group, f"axes/{dim}", axis.values), description)
    hdf5.write_text(group, "history", json.dumps(writer.history(data.history)))
    for name, text in data.vendor_files.items():
        hdf5.write_text(group, f"vendor_files/{name}", text)


def _checked_settings(stored: Settings, ndim: int) -> Settings:
    """Settings that have passed every field's check, with defaults for fields the file does not have."""
    name, comment = (as_text(stored[""][key], key) for key in ("NAME", "COMMENT"))
    return settings_of(name, comment, Disp(**stored["DISP"]), dimensions_of(stored, ndim))


def _spectrum(values: Array, axes: list[dict[str, Any]], order: object) -> Spectrum:
    scales = tuple(map(Axis.checked, axes))
    spectrum = Spectrum(values, scales, dimension_order(order, values.ndim))
    if [axis.size for axis in scales] != [
        values.shape[spectrum.array_axis(d)] for d in sorted(spectrum.order)
    ]:
        raise hdf5.DamageError("the axes do not fit MAT")
    return spectrum


class _Reader:
    def __init__(self, group: h5py.Group, values_of: ArrayReader) -> None:
        self.group, self.values_of = group, values_of
        self.arrays: dict[str, Array] = {}
        self.ndim = self.array("SER").ndim
        self.water = hdf5.read_array(group, "water") if "water" in list(group) else None
        self.tables: dict[str, Table] = {}
        self.present = Present()
        self.vendor_files = list(hdf5.member(group, "vendor_files")) if "vendor_files" in list(group) else []
        self.gains: dict[float, float] = {}

    def checked(self, stored: Settings) -> Settings:
        settings = _checked_settings(stored, self.ndim)
        acqus = settings["ACQUS(1)"]
        return {**settings, "ACQUS(1)": {**acqus, "RG": self.gains.get(acqus["RG"], acqus["RG"])}}

    def table(self, name: str) -> Table:
        if name not in self.tables:
            self.tables[name] = read_table(hdf5.member(self.group, name), self.present)
        return self.tables[name]

    def array(self, name: str) -> Array:
        if name not in self.arrays:
            dataset = hdf5.checked_dataset(self.group, name, "fc")
            if not 1 <= dataset.ndim <= 3:
                raise hdf5.DamageError(f"{name} has {dataset.ndim} dimensions")
            # State, Recipe and Spectrum take a Deferred in place of an array.
            self.arrays[name] = cast(Array, self.values_of(dataset))
        return self.arrays[name]

    def history(self) -> History:
        record = json.loads(hdf5.read_text(self.group, "history"))
        self.gains = gain_corrections(record, self.vendor_files)
        settings = [self.checked(stored) for stored in record["settings"]]
        origins: dict[int | None, Recipe | Spectrum | None] = {None: None}
        for index, origin in enumerate(record["origins"]):
            if "MAT" in origin:
                origins[index] = _spectrum(self.array(origin["MAT"]), origin["axes"], origin["order"])
            else:
                precision = as_word(origin["precision"], "precision", ("single", "double"))
                ser = self.array(origin["SER"])
                origins[index] = Recipe(ser, settings[origin["settings"]], precision, self.water)
        steps = [
            Step(
                str(step["command"]),
                dict(step["arguments"]),
                settings[step["before"]],
                State(
                    self.array(step["SER"]),
                    settings[step["after"]],
                    origins[step["origin"]],
                    {name: self.table(path) for name, path in step.get("tables", {}).items()},
                    str(step.get("edition", "")),
                ),
                tuple(map(str, step["notes"])),
                str(step["time"]),
                tuple(map(str, step.get("members", ()))),
                str(step.get("id", os.urandom(8).hex())),
                str(step.get("batch", "")),
            )
            for step in record["steps"]
        ]
        if record["done"] not in range(1, len(steps) + 1):
            raise hdf5.DamageError("the history has no current step")
        if "edition" not in record["steps"][0]:
            steps = with_editions(steps, self.present)
        return History(steps, record["done"])

    def spectrum(self) -> Spectrum:
        axes = []
        for name in (f"axes/{dim}" for dim in range(1, self.array("MAT").ndim + 1)):
            axis = hdf5.read_attributes(hdf5.member(self.group, name))
            del axis["crc32"]
            values = hdf5.read_array(self.group, name)
            axes.append({**axis, "series": [] if axis["unit"] == "ppm" else values.tolist()})
        return _spectrum(
            self.array("MAT"), axes, hdf5.read_attribute(hdf5.member(self.group, "MAT"), "order")
        )

    def settings(self, sections: Settings) -> Settings:
        stored = {
            section: hdf5.read_attributes(
                hdf5.member(self.group, _group_name(section)) if section else self.group
            )
            for section in sections
        }
        for fields in stored.values():
            if isinstance(fields.get("SOL", (0,))[0], str):  # format version 1 has it as three strings
                fields["SOL"] = (*map(int, fields["SOL"][:2]), fields["SOL"][2])
        return self.checked(stored)


def read_dataset(group: h5py.Group, values_of: ArrayReader) -> DataSet:
    """A data set whose SER and MAT, present and earlier, come from `values_of`."""
    reader = _Reader(group, values_of)
    history = reader.history()
    state = history.current.after
    data = DataSet(
        history,
        None if state.origin is None else reader.spectrum(),
        {name: hdf5.read_text(group, f"vendor_files/{name}") for name in reader.vendor_files},
        reader.water,
        reader.present,
    )
    data.apply_settings(reader.settings(state.settings))
    return data
