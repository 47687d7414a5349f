"""The receiver gain in files before format version 3, which hold Varian's and JEOL's in decibels."""

from collections.abc import Collection
from typing import Any

from nmrlab.io.importing import gain_factor

_MOST_DECIBELS = 200


def gain_corrections(history: dict[str, Any], vendor_files: Collection[str]) -> dict[float, float]:
    """RG as it was read, with the factor that it stands for; a value that the user set is not among them."""
    first = history["steps"][0]
    acqus = history["settings"][first["after"]]["ACQUS(1)"]
    decibels = acqus.get("RG", 0)
    if "edition" in first or not 0 < decibels < _MOST_DECIBELS:
        return {}
    if "procpar" in vendor_files:
        return {decibels: gain_factor(decibels)}
    if str(dict(first["arguments"]).get("path")).lower().endswith(".jdf"):
        return {decibels: gain_factor(decibels) / max(acqus.get("NS", 0), 1)}
    return {}
