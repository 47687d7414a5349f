"""The fields of a data set that came from NMRLab or MetaboLab."""

from typing import Any

from nmrlab.commands.current import target
from nmrlab.model.dataset import DataSet

__all__ = ["legacyfields"]


def legacyfields(data: DataSet | None = None) -> dict[str, Any]:
    """Every field that a data set had in its .mat file, unconverted, and that file's NMRPAR.

    A struct is a dict, a cell or struct array is a list that counts from 0, and an empty value is None. SER and
    MAT are left out. A data set that came from elsewhere gives an empty dict.

    Example: export("old.mat"); old_lb = legacyfields(load("old.mat")[0])["PROC"][0]["LB"]
    """
    from nmrlab.io.legacy.kept import old_fields
    from nmrlab.io.legacy.values import Struct, plain

    record, nmrpar = old_fields(target(data))
    fields = {name: plain(value) for name, value in record.items() if name not in ("SER", "MAT")}
    return fields | ({"NMRPAR": plain(Struct.of([nmrpar]))} if nmrpar else {})
