"""The blocks that read and process spectra."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nmrlab.analysis.samples.standard import Standard
from nmrlab.commands.current import NMRDAT, NMRPAR
from nmrlab.commands.processing.transform import xfb
from nmrlab.commands.samples.aligning import align
from nmrlab.commands.sets.series import xfall
from nmrlab.commands.storage.files import open_all
from nmrlab.dsp.shifts.standards import water_shift, zero_frequency
from nmrlab.errors import NMRLabError, collecting_warnings
from nmrlab.io.legacy.conventions import LB_FACTOR, Ref, our_phases
from nmrlab.io.metabolab.script import Block
from nmrlab.model.dataset import DataSet

_SAME_NAMES = ("wdwf", "gb", "ssb", "smo", "smo_order", "sol", "ww", "gibbs", "zf", "bc")
_USUAL_WATER = 4.7458  # ppm, MetaboLab's value for an unknown temperature
_SAME_CARRIER = 0.05  # ppm


def _frequency(data: DataSet, ref: Ref | str) -> float:
    """SF for the carrier on water, or for five numbers."""
    acqus = data.ACQUS(1)
    if isinstance(ref, Ref):
        hertz = acqus.SW_h * (0.5 - (ref.point - 1) / ref.size)
        return zero_frequency(acqus.SFO1, hertz / acqus.SFO1, ref.ppm)
    return zero_frequency(acqus.SFO1, 0, water_shift(acqus.TE) if 253 <= acqus.TE <= 373.15 else _USUAL_WATER)


def _put_zero_on_the_standard(members: Sequence[DataSet]) -> None:
    """Give all the axis on which the first one's standard lies on a point at 0 ppm, as in MetaboLab."""
    standard, first = Standard.of("tmsp", "ref"), members[0]
    with collecting_warnings():  # the run of all members gives them again
        spectrum = xfb(first.copy()).spectrum
    axis = spectrum.axes[0]
    if np.isnan(index := standard.index_in(spectrum.values.real, axis)):
        raise NMRLabError(
            f"ref is auto, but {first.NAME} has no {standard}. Use ref: water, or five numbers."
        )
    zero = zero_frequency(axis.frequency, axis.ppm_at(round(index)), 0)
    for member in members:
        # The same ppm for every carrier gives the same points, and align makes up for the difference.
        ratio = member.ACQUS(1).SFO1 / first.ACQUS(1).SFO1
        member.PROC(1).SF = zero * ratio if abs(ratio - 1) * 1e6 < _SAME_CARRIER else zero


@dataclass
class Spectra:
    """One of the script's sets, and the block that holds each member's settings."""

    members: list[DataSet] = field(default_factory=list)
    number: int = 0  # in the session
    settings: dict[DataSet, Block] = field(default_factory=dict)

    def read(self, paths: Sequence[Path]) -> None:
        """Leaving one out would renumber the rest, so all must be readable."""
        found = []
        for path, data in zip(paths, open_all(paths), strict=True):
            if isinstance(data, NMRLabError):
                raise data
            if data.ndim > 1 or data.ACQUS(1).DOMAIN != "time":
                raise NMRLabError(f"{path} is no 1D FID. Leave it out of dataSets.")
            found.append(data)
        self.number = self.number or 1 + max((slot[0] for slot, _ in NMRDAT.items()), default=0)
        for data in found:
            self.members.append(NMRDAT.add(data, self.number, len(self.members) + 1))
            self.settings[data] = Block("procpars1d", 0)
        NMRPAR.CURSET = (self.number, 1)

    def set(self, rows: Sequence[int], block: Block) -> None:
        for row in rows:
            self.settings[self.members[row]] = block
            self._fill_recipe(self.members[row])

    def _fill_recipe(self, data: DataSet) -> None:
        """Of the operator's recipe, only the phases, the direction and the scale stay."""
        block, proc = self.settings[data], data.PROC(1)
        kept = {name: getattr(proc, name) for name in ("PH0", "PH1", "SF", "REVERT")}
        proc.update(proc.defaults(*proc.as_dict()) | kept | {name: block[name] for name in _SAME_NAMES})
        given: Mapping[str, float | None] = {"PH0": block["ph0"], "PH1": block["ph1"]}
        ours = our_phases(given["PH0"] or 0, given["PH1"] or 0, proc.ZF, data.ACQUS(1).GRPDLY)
        proc.update(
            {name: new for (name, old), new in zip(given.items(), ours, strict=True) if old is not None}
        )
        proc.update({"LB": LB_FACTOR * block["lb"], "AUTOPHASE": block["autophase"]})
        proc.ABS = "flatt" if block["autoBaseline"] else "none"
        if block["ref"] != "auto":
            proc.SF = _frequency(data, block["ref"])

    def process(self, rows: Sequence[int], block: Block) -> None:
        members = [self.members[row] for row in rows]
        for member in members:
            self._fill_recipe(member)
            if not block["phase"]:
                member.PROC(1).update({"PHASE": "none", "AUTOPHASE": False})
            if not block["baseline"]:
                member.PROC(1).ABS = "none"
        if automatic := [member for member in members if self.settings[member]["ref"] == "auto"]:
            _put_zero_on_the_standard(automatic)
        process_as_they_are(members)
        if automatic:
            align("tmsp", data=automatic)


def process_as_they_are(members: Sequence[DataSet]) -> None:
    """On one axis, but each with its own phases and on its own scale."""
    if len(done := xfall(scale=False, phase="each", data=members)) < len(members):
        failed = next(member for member in members if member not in done)
        raise NMRLabError(f"{failed.NAME} could not be processed. Leave it out of read1d.")
