"""Prospa's parameter files (acqu.par, proc.par), and the lists of a series beside them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.files import LARGEST_VALUE, MAX_PARAMETER_MB, find, plain_number, read_text


def text_in(folder: Path, name: str) -> str:
    """The text of a small file; none if it is not there."""
    path = find(folder, name.lower())
    return read_text(path, MAX_PARAMETER_MB) if path else ""


class Parameters:
    """The `name = value` lines of a file, if it is there. Names match in any case."""

    def __init__(self, folder: Path, name: str) -> None:
        self.path = folder / name
        self.source = text_in(folder, name)
        lines = (line.partition("=") for line in self.source.split("\n"))
        self._values = {key.strip().lower(): value.strip().strip('"') for key, _, value in lines}

    def __contains__(self, key: str) -> bool:
        return bool(self.text(key))

    def text(self, *keys: str) -> str:
        """The value of the first of these names that has one."""
        return next(filter(None, (self._values.get(key.lower()) for key in keys)), "")

    def number(self, *keys: str, default: float | None = None) -> float:
        if not (text := self.text(*keys)) and default is not None:
            return default
        try:
            if abs(value := float(plain_number(text).rstrip("dD"))) < LARGEST_VALUE:  # d marks a double
                return value
        except ValueError:
            pass
        found = f"is {text!r:.40}" if text else "is missing"
        raise FileError(
            f"{keys[0]} in {self.path} {found}; it must be a number. Correct or restore the file."
        )

    def carrier(self, width: float, dim: int = 1) -> float | None:
        """Hz above 0 ppm, for a sweep width in Hz."""
        key = "lowestFrequency" if dim == 1 else "lowestFrequency2"
        if key in self:
            return self.number(key) + width / 2
        if "centerFreqPPM" in self and (dim == 1 or self.text("rxChannel2") == self.text("rxChannel")):
            return self.number("centerFreqPPM") * self.number("b1Freq")
        return None


def carrier_beside(path: Path, width: float) -> float | None:
    """The carrier of a FID that was exported into its experiment's folder, in Hz above 0 ppm."""
    acqu = Parameters(path.parent, "acqu.par")
    belongs = (
        path.stem.lower() == "nmr_fid" and abs(acqu.number("dwellTime", default=0) * width / 1e6 - 1) < 1e-3
    )
    return acqu.carrier(width) if belongs else None


def _numbers(text: str) -> list[float]:
    return [float(plain_number(word)) for word in text.split()]


def _gradients(acqu: Parameters) -> dict[str, Any]:
    """SpinsolveExpert lists them in gradients.par, and Spinsolve in its export for the DOSY Toolbox."""
    folder = acqu.path.parent
    exported = re.search(r"#Gradient Amplitude *\[.*\n([^#]*)", text_in(folder, "data.2d.txt"))
    # One ramp counts towards the length of a gradient.
    length = acqu.number("lDelta", "littleDelta") + acqu.number("gradRamp", default=0)
    return {
        "DIFFLIST": _numbers(text_in(folder, "gradients.par") or (exported[1] if exported else "")),
        "DIFF_time": acqu.number("bDelta", "bigDelta") / 1e3,
        "DIFF_length": length / 1e3,
    }


def series_fields(acqu: Parameters, rows: int) -> dict[str, Any]:
    """The fields of ACQUS that say what a series of this many planned rows runs over; none if it is not known."""
    if acqu.text("lDelta", "littleDelta") and acqu.text("bDelta", "bigDelta"):
        return _gradients(acqu)  # here delayTimes.txt holds b values
    if delays := _numbers(text_in(acqu.path.parent, "delayTimes.txt")):
        in_milliseconds = 0.5 < max(delays) / (acqu.number("maxDelay", default=0) or np.inf) < 2
        return {"VDLIST": [delay / 1e3 for delay in delays] if in_milliseconds else delays}
    spacing = acqu.text("delaySpacing").lower()[:3]
    if spacing in ("lin", "log") and "minDelay" in acqu and "maxDelay" in acqu:
        ends = acqu.number("minDelay") / 1e3, acqu.number("maxDelay") / 1e3
        return {
            "VDLIST": (np.linspace(*ends, rows) if spacing == "lin" else np.geomspace(*ends, rows)).tolist()
        }
    if "tEcho" in acqu and "echoesPerStep" in acqu:
        return {
            "VDLIST": (np.arange(rows) * acqu.number("echoesPerStep") * acqu.number("tEcho") / 1e6).tolist()
        }
    return {}
