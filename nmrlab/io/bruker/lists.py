"""The delay and loop-count lists of a series."""

import re
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.files import read_text

_ENTRY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-zµμ]*)")
_AMBIGUOUS_COMMA = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")
_PER_SECOND = {"": 1, "s": 1} | {
    prefix + suffix: divisor
    for prefix, divisor in (("m", 1e3), ("u", 1e6), ("µ", 1e6), ("μ", 1e6), ("n", 1e9))
    for suffix in ("", "s")
}


def read_list(path: Path) -> tuple[float, ...]:
    """One value a line; delays such as 20m or 5u come back in seconds."""
    values = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        entry = re.split("[#;]", line)[0].strip().strip('"').strip().lower()
        if not entry:
            continue
        if _AMBIGUOUS_COMMA.match(entry):
            raise FileError(
                f"Line {number} of {path.name}, {entry!r}, may have a decimal comma or a thousands separator."
            )
        match = _ENTRY.fullmatch(entry.replace(",", "."))
        if match is None or match[2] not in _PER_SECOND or len(entry) > 100:
            raise FileError(
                f"Line {number} of {path.name}, {entry!r:.40}, is not a value such as 2, 0.5s or 20m."
            )
        values.append(float(match[1]) / _PER_SECOND[match[2]])
    return tuple(values)
