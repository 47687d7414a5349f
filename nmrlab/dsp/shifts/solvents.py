"""The signals of the usual deuterated solvents, and the names that they go by.

Shifts are from Fulmer et al. (2010); those of pyridine and DMF, and the couplings, from suppliers' tables.
"""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array

# A 1H-13C correlation shows the residual molecule, whose carbon has a proton in place of one deuteron.
ISOTOPE_PPM = 0.25
_QUOTED_PPM = {"1H": 0.025, "13C": 0.4}  # how far the values that other tables quote lie from these


class Signal(NamedTuple):
    """A shift in ppm, split by equivalent deuterons with a coupling in Hz."""

    ppm: float
    deuterons: int = 0
    coupling: float = 0.0

    @property
    def reach(self) -> float:
        """Hz from the centre to the outermost line."""
        return self.deuterons * self.coupling

    @property
    def hertz(self) -> Array:
        """Where each line lies from the centre."""
        return np.arange(-self.deuterons, self.deuterons + 1) * self.coupling

    @property
    def intensities(self) -> Array:
        """The height of each line, over that of the middle one."""
        lines = np.polynomial.polynomial.polypow([1, 1, 1], self.deuterons)
        return lines / lines.max()


class Solvent(NamedTuple):
    """The first proton is bound to the first carbon, and they are the ones to reference by."""

    name: str
    aliases: str
    protons: tuple[Signal, ...]
    carbons: tuple[Signal, ...]
    water: float  # ppm
    grease: float = np.nan  # ppm of silicone grease, which is easily taken for TMS

    @property
    def aqueous(self) -> bool:
        return not self.carbons

    def signals(self, nucleus: str) -> tuple[Signal, ...]:
        return {"1H": self.protons, "13C": self.carbons}.get(nucleus, ())

    def signal_at(self, ppm: float, nucleus: str) -> Signal | None:
        """The signal that a quoted shift stands for."""
        near = [each for each in self.signals(nucleus) if abs(each.ppm - ppm) <= _QUOTED_PPM[nucleus]]
        return min(near, key=lambda each: abs(each.ppm - ppm), default=None)


def _signals(*rows: float | tuple[float, int, float]) -> tuple[Signal, ...]:
    return tuple(Signal(*row) if isinstance(row, tuple) else Signal(row) for row in rows)


HEAVY_WATER = Solvent("D2O", "deuteriumoxide heavywater hdo", _signals(4.79), (), 4.79)
LIGHT_WATER = Solvent("H2O", "water urine plasma serum csf juice", _signals(4.79), (), 4.79)
SOLVENTS = (
    Solvent("CDCl3", "chloroform chcl3", _signals(7.26), _signals((77.16, 1, 32.0)), 1.56, 0.07),
    Solvent(
        "DMSO-d6",
        "dimethylsulfoxide dimethylsulphoxide cd32so cd3socd3",
        _signals((2.50, 2, 1.85)),
        _signals((39.52, 3, 21.0)),
        3.33,
        -0.06,
    ),
    Solvent(
        "CD3OD", "methanol meod meoh cd3oh", _signals((3.31, 2, 1.7)), _signals((49.00, 3, 21.4)), 4.87, 0.10
    ),
    Solvent(
        "acetone-d6",
        "aceton cd32co cd3cocd3 c3d6o",
        _signals((2.05, 2, 2.2)),
        _signals((29.84, 3, 19.4), 206.26),
        2.84,
        0.13,
    ),
    Solvent(
        "CD3CN",
        "acetonitrile acetonitril mecn acn",
        _signals((1.94, 2, 2.5)),
        _signals((1.32, 3, 21.0), 118.26),
        2.13,
        0.08,
    ),
    Solvent("C6D6", "benzene", _signals(7.16), _signals((128.06, 1, 24.3)), 0.40, 0.29),
    Solvent(
        "CD2Cl2",
        "dichloromethane methylenechloride dcm",
        _signals((5.32, 1, 1.1)),
        _signals((53.84, 2, 27.2)),
        1.52,
        0.09,
    ),
    Solvent(
        "THF-d8",
        "tetrahydrofuran c4d8o",
        _signals(3.58, 1.72),
        _signals((67.21, 2, 22.2), (25.31, 2, 20.2)),
        2.46,
        0.11,
    ),
    Solvent(
        "toluene-d8",
        "tol c7d8 c6d5cd3",
        _signals((2.08, 2, 2.3), 6.97, 7.01, 7.09),
        _signals((20.43, 3, 19.0), (125.13, 1, 24.0), (127.96, 1, 24.0), (128.87, 1, 23.0), 137.48),
        0.43,
        0.26,
    ),
    Solvent(
        "pyridine-d5",
        "pyr c5d5n",
        _signals(8.74, 7.58, 7.22),
        _signals((150.35, 1, 27.5), (135.91, 1, 24.5), (123.87, 1, 25.0)),
        4.97,
    ),
    Solvent(
        "DMF-d7",
        "dimethylformamide nndimethylformamide",
        _signals(8.03, (2.92, 2, 1.9), (2.75, 2, 1.9)),
        _signals((163.15, 1, 29.4), (34.89, 3, 21.0), (29.76, 3, 21.1)),
        3.46,
    ),
    HEAVY_WATER,
    LIGHT_WATER,
)


def _key(name: str) -> str:
    """A name without case, punctuation, a percentage, and a count of deuterons such as "-d6"."""
    plain = re.sub(r"[\d.]+ *(vol)? *%", " ", unicodedata.normalize("NFKC", name).lower()).strip(" <>")
    plain = re.sub(r"^d\d*[-_ ]|[-_ ]d\d*$|(?<=[a-z]{3})d\d$", "", plain)
    return re.sub(r"[^a-z0-9]", "", plain)


_BY_KEY = {_key(name): solvent for solvent in SOLVENTS for name in (solvent.name, *solvent.aliases.split())}


def solvent_named(name: str) -> Solvent | None:
    """The solvent by any vendor's name for it. Mixtures are unknown, but for those of light and heavy water."""
    key = _key(name)
    if re.fullmatch(r"\d*(h2o\d*d2o|d2o\d*h2o)\d*(salt)?", key):
        return LIGHT_WATER
    return _BY_KEY.get(key.removesuffix("salt"))
