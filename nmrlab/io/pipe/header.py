"""NMRPipe's header: 512 floats, named as in its fdatap.h without the prefix FD."""

from pathlib import Path

import numpy as np

from nmrlab.io.files import start_of
from nmrlab.io.importing import text_of

HEADER_BYTES = 2048
BYTE_ORDER_MARK = 2.345
FILE_DIMENSIONS = (2, 1, 3)  # NMRPipe's numbers for dimensions 1, 2 and 3
SIZES = ("SIZE", "SPECNUM", "F3SIZE", "F4SIZE")  # along X, Y, Z and A
SEQUENTIAL, ALTERNATING, NEGATED = 1, 2, 16  # bits of AQSIGN
MAGNITUDE, TPPI, STATES = 0, 1, 2  # values of 2DPHASE

_SOURCE, _OURS = slice(4 * 286, 4 * 290), b"nmrlab".ljust(16, b"\0")  # SRCNAME

_GENERAL = {
    **{"FLTFORMAT": 1, "FLTORDER": 2, "DIMCOUNT": 9, "F3SIZE": 15, "F4SIZE": 32, "DMXVAL": 40, "DMXFLAG": 41},
    **{"DIMORDER1": 24, "DIMORDER2": 25, "DIMORDER3": 26, "DIMORDER4": 27, "NUSDIM": 45, "PIPEFLAG": 57},
    **{"REALSIZE": 97, "SIZE": 99, "QUADFLAG": 106, "TEMPERATURE": 157, "SPECNUM": 219, "TRANSPOSED": 221},
    **{"MAX": 247, "MIN": 248, "SCALEFLAG": 250, "DISPMAX": 251, "DISPMIN": 252, "2DPHASE": 256},
    **{"2DVIRGIN": 399, "FILECOUNT": 442, "SCANS": 371},
}
_PER_DIMENSION = {  # for F1, F2, F3 and F4
    "LABEL": (18, 16, 20, 22),
    "SW": (229, 100, 11, 29),
    "OBS": (218, 119, 10, 28),
    "ORIG": (249, 101, 12, 30),
    "CAR": (67, 66, 68, 69),
    "CENTER": (80, 79, 81, 82),
    "FTFLAG": (222, 220, 13, 31),
    "QUADFLAG": (55, 56, 51, 54),
    "AQSIGN": (475, 64, 476, 477),
    "P0": (245, 109, 60, 62),
    "P1": (246, 110, 61, 63),
    "APOD": (428, 95, 50, 53),
    "APODCODE": (414, 413, 400, 405),
    "X1": (259, 257, 261, 263),
    "XN": (260, 258, 262, 264),
    "FTSIZE": (98, 96, 200, 201),
    "TDSIZE": (387, 386, 388, 389),
}


def by_dimension(numbers: list[int]) -> list[int]:
    """NMRPipe's numbers of dimensions in our order."""
    return sorted(numbers, key=(*FILE_DIMENSIONS, 4).index)


class Header:
    """Values by name, or by name and NMRPipe's number of a dimension: header["SW", 2]."""

    def __init__(self, raw: bytes = bytes(HEADER_BYTES), order: str = "<") -> None:
        self.words = np.frombuffer(raw, order + "f4").copy()

    @classmethod
    def of(cls, path: Path) -> "Header | None":
        """The header of a file, if it is NMRPipe's."""
        raw = start_of(path, HEADER_BYTES)
        for order in "<>":
            if raw[:4] == bytes(4) and raw[8:12] == np.array(BYTE_ORDER_MARK, order + "f4").tobytes():
                return cls(raw.ljust(HEADER_BYTES, b"\0"), order)
        return None

    @staticmethod
    def _index(key: str | tuple[str, int]) -> int:
        return _GENERAL[key] if isinstance(key, str) else _PER_DIMENSION[key[0]][key[1] - 1]

    def __getitem__(self, key: str | tuple[str, int]) -> float:
        return float(self.words[self._index(key)])

    def __setitem__(self, key: str | tuple[str, int], value: float) -> None:
        self.words[self._index(key)] = value

    def _label_bytes(self, number: int) -> memoryview:
        start = 4 * self._index(("LABEL", number))
        return self.words.view(np.uint8).data[start : start + 8]

    def label(self, number: int) -> str:
        return text_of(bytes(self._label_bytes(number)))

    def set_label(self, number: int, label: str) -> None:
        self._label_bytes(number)[:] = label.encode("ascii", "replace")[:7].ljust(8, b"\0")

    def sign(self) -> None:
        self.words.view(np.uint8).data[_SOURCE] = _OURS

    @property
    def is_ours(self) -> bool:
        """Whether nmrlab wrote the file, so that the header leaves nothing out."""
        return self.words.tobytes()[_SOURCE] == _OURS

    @property
    def is_plane(self) -> bool:
        """Whether the file is one of a series that makes up a 3D or 4D."""
        return self["DIMCOUNT"] > 2 and not self["PIPEFLAG"]
