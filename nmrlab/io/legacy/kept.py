"""What one side has no field for, carried along so that a round trip loses nothing.

An old data set's own fields go into `vendor_files`. Our settings go into one more field of an exported data set.
"""

import base64
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nmrlab.io.legacy import version5
from nmrlab.io.legacy.values import EMPTY, Record, Struct, elements, plain
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import as_plain

OUR_FIELD = "NMRLAB_PY"
WATER_FIELD = "NMRLAB_PY_WATER"

_VENDOR_FILE = "NMRDAT.mat.base64"


def as_vendor_files(record: Record, nmrpar: Record, written: version5.Written) -> dict[str, str]:
    """All fields but the arrays, and NMRPAR."""
    fields = {name: value for name, value in record.items() if name not in (OUR_FIELD, WATER_FIELD)}
    variables = {"NMRDAT": Struct.of([fields | {"SER": EMPTY, "MAT": EMPTY}]), "NMRPAR": Struct.of([nmrpar])}
    return {_VENDOR_FILE: base64.b64encode(b"".join(version5.file_parts(variables, written))).decode()}


def old_fields(data: DataSet) -> tuple[Record, Record]:
    """The fields of the data set and of NMRPAR as they were loaded; none if it came from elsewhere."""
    if (text := data.vendor_files.get(_VENDOR_FILE)) is None:
        return {}, {}
    variables = version5.read_variables(io.BytesIO(base64.b64decode(text)), lambda name, fields: True)
    return elements(variables["NMRDAT"])[0], elements(variables["NMRPAR"])[0]


@dataclass(frozen=True)
class Ours:
    """Values by section and field: the `exact` ones, and those `implied` by the old fields that were exported.

    Where the old fields still imply the same, nobody has edited them, and the exact value holds.
    """

    exact: dict[str, dict[str, Any]]
    implied: dict[str, dict[str, Any]]
    notes: list[str]  # that the old fields gave rise to

    def text(self) -> str:
        """Of each section that differs, what `corrections` looks at."""
        exact: dict[str, dict[str, Any]] = {}
        for section, fields in self.exact.items():
            implied, whole = self.implied.get(section, {}), section.startswith("axis")
            if names := [name for name, value in fields.items() if value != implied.get(name)]:
                exact[section] = {k: v for k, v in fields.items() if whole or k in (*names, "PH0", "PH1")}
        kept = {key: {k: v for k, v in self.implied.get(key, {}).items() if k in exact[key]} for key in exact}
        return json.dumps({"exact": exact, "implied": kept, "notes": self.notes})

    @classmethod
    def within(cls, record: Record) -> "Ours | None":
        text = plain(record.get(OUR_FIELD))
        return None if text is None else cls(**json.loads(text))

    def _unedited(self, section: str, fields: Mapping[str, Any], *names: str) -> bool:
        implied = self.implied.get(section, {})
        return all(name in implied and implied[name] == as_plain(fields.get(name)) for name in names)

    def corrections(self, section: str, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The exact values of a section's unedited fields, where they differ. `fields` are what is implied now."""
        exact, implied = self.exact.get(section, {}), self.implied.get(section, {})
        names = [name for name, value in exact.items() if value != implied.get(name) and name in fields]
        if names and section.startswith("axis") and not self._unedited(section, fields, *fields):
            return {}  # an axis is one value
        if "AUTOPHASE" in names and not self._unedited(section, fields, "PH0", "PH1"):
            names.remove("AUTOPHASE")  # it would undo the edit
        return {name: exact[name] for name in names if self._unedited(section, fields, name)}
