"""What is passed on from a file's header to NIfTI-MRS exports. ACQUS(1).MRS_header holds it as JSON.

Its keys are NIfTI-MRS's, but for "rows": the role, size, tag, info and header of each axis beside the grid.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nmrlab.errors import ParameterError
from nmrlab.model.parameters import Acqus
from nmrlab.model.rows import RowAxis
from nmrlab.version import VERSION

TAGS = {"coil": "DIM_COIL", "transient": "DIM_DYN", "edit": "DIM_EDIT", "other": "DIM_USER_0"}
_KNOWN_TAG = re.compile(r"DIM_(COIL|DYN|EDIT|MEAS|ISIS|METCYCLE|PHASE_CYCLE|(INDIRECT|USER)_[012])")
_PHYSICAL = (
    *("InversionTime", "MixingTime", "AcquisitionStartTime", "ExcitationFlipAngle", "TxOffset", "VOI"),
    *("WaterSuppressed", "WaterSuppressionType", "SequenceTriggered", "EditCondition", "EditPulse"),
    *("Manufacturer", "PatientPosition"),
)
_PERSONAL_KEY = re.compile(
    r"(?i:^private_|patient(?!position)|subject|institution|serial|file|date|stamp|name|acquisition_?time)"
    r"|ID$|(?i:(^|_)u?id$)"
)
_DATE = r"(?<!\d)(19|20)\d\d[-./]?[01]\d[-./]?[0-3]\d|\d\d[-./]\d\d[-./](19|20)\d\d"
# The specification's words (Near et al. 2021) for our steps.
_METHODS = {
    "coil combination": "RF coil combination",
    "alignment": "Frequency and phase correction",
    "averaging": "Signal averaging",
    "water removal": "Nuisance peak removal",
    "solvent filter": "Nuisance peak removal",
    "eddy-current correction": "Eddy current correction",
    "window": "Apodization",
    "phase": "Phasing",
    "difference": "Subtraction / Addition of sub-spectra",
}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in (*value, *value.values()) if isinstance(value, dict) else value:
            yield from _texts(item)


def _impersonal(entries: Mapping[str, Any], personal: re.Pattern[str]) -> dict[str, Any]:
    """The entries whose keys and texts say nothing of a person or a day."""
    nested = {
        key: _impersonal(value, personal) if isinstance(value, dict) else value
        for key, value in entries.items()
        if not _PERSONAL_KEY.search(key)
    }
    return {
        key: value for key, value in nested.items() if not any(map(personal.search, _texts([key, value])))
    }


def _per_row(key: str, entry: Any, size: int) -> Any:
    """An entry of a dimension's header in the form that the specification asks for; None if it fits no axis."""
    described = isinstance(entry, dict) and "Value" in entry
    values = entry["Value"] if described else entry
    stepped = isinstance(values, dict) and {"start", "increment"} <= values.keys()
    if not (stepped or (isinstance(values, list) and len(values) == size)):
        return None
    if key in (*_PHYSICAL, "EchoTime", "RepetitionTime", "RxOffset", "SpectralWidth", "TxCoil", "RxCoil"):
        return values
    return {"Description": key, **(entry if described else {"Value": values})}


def row_entry(role: str, size: int, tag: str = "", info: Any = None, header: Any = None) -> dict[str, Any]:
    entries = header if isinstance(header, dict) else {}
    fitting = {key: found for key, entry in entries.items() if (found := _per_row(key, entry, size))}
    return {
        "role": role,
        "size": size,
        **({"tag": tag} if _KNOWN_TAG.fullmatch(tag) else {}),
        **({"info": info} if isinstance(info, str) else {}),
        **({"header": fitting} if fitting else {}),
    }


def kept_of(metadata: Mapping[str, Any], axes: Sequence[tuple[str, int, str]]) -> str:
    """MRS_header of a NIfTI-MRS header, given the role, size and tag of its axes from the fifth on."""
    names = " ".join(_texts([metadata.get(key) for key in ("PatientName", "PatientID", "PatientDoB")]))
    words = [rf"(?<![a-z]){re.escape(word)}(?![a-z])" for word in re.findall(r"[^\W_]{3,}", names)]
    personal = re.compile("|".join([_DATE, *words]), re.IGNORECASE)
    dims = _impersonal({key: value for key, value in metadata.items() if key.startswith("dim_")}, personal)
    kept = _impersonal({key: metadata[key] for key in _PHYSICAL if metadata.get(key) is not None}, personal)
    if isinstance(steps := metadata.get("ProcessingApplied"), list):  # the other keys hold dates and paths
        kept["ProcessingApplied"] = [
            _impersonal({key: step[key] for key in ("Program", "Version", "Method") if key in step}, personal)
            for step in steps
            if isinstance(step, dict)
        ]
    kept["rows"] = [
        row_entry(role, size, tag, dims.get(f"dim_{n}_info"), dims.get(f"dim_{n}_header"))
        for n, (role, size, tag) in enumerate(axes, 5)
        if size > 1
    ]
    return as_field(kept)


def as_field(kept: Mapping[str, Any]) -> str:
    filled = {key: value for key, value in kept.items() if value != []}
    return json.dumps(filled) if filled else ""


def _of_field(acqus: Acqus) -> dict[str, Any]:
    try:
        kept = {"rows": [], "ProcessingApplied": [], **json.loads(acqus.MRS_header or "{}")}
        if isinstance(kept["ProcessingApplied"], list) and all(
            row["role"] and row["size"] for row in kept["rows"]
        ):
            return kept
    except (ValueError, TypeError, KeyError):
        pass
    raise ParameterError(
        "ACQUS(1).MRS_header is not the JSON that re put there. Undo its change, or set it to ''."
    )


def with_steps(acqus: Acqus, steps: Sequence[tuple[str, str]]) -> str:
    """MRS_header with further steps of processing, each a title and its settings."""
    kept = _of_field(acqus)
    kept["ProcessingApplied"] += [
        {
            "Program": "nmrlab",
            "Version": VERSION,
            "Method": _METHODS.get(title) or title[0].upper() + title[1:],
            "Details": details,
        }
        for title, details in steps
    ]
    return as_field(kept)


def for_export(acqus: Acqus, axes: Sequence[RowAxis]) -> dict[str, Any]:
    """The header's keys for data with these axes from the fifth on. An axis that has changed loses its header."""
    kept = _of_field(acqus)
    rows, described = kept.pop("rows"), list[dict[str, Any]]()
    for index, axis in enumerate(axes):
        stored = [row for row in rows if row["role"] == axis.role]
        alike = [at for at, other in enumerate(axes) if other.role == axis.role]
        unchanged = [row["size"] for row in stored] == [axes[at].size for at in alike]
        described.append(stored[alike.index(index)] if unchanged else {})
    free = (tag for n in range(3) if (tag := f"DIM_USER_{n}") not in [row.get("tag") for row in described])
    for n, (axis, row) in enumerate(zip(axes, described, strict=True), 5):
        kept[f"dim_{n}"] = row.get("tag") or (next(free) if axis.role == "other" else TAGS[axis.role])
        kept |= {f"dim_{n}_{key}": row[key] for key in ("info", "header") if key in row}
    return {key: value for key, value in kept.items() if value != []}
