"""From the values in SER to a FID whose positive frequencies lie at higher ppm."""

from collections.abc import Sequence

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform import quadrature
from nmrlab.dsp.transform.fourier import alternating_signs
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import Built
from nmrlab.pipeline.declaration import LineFunction, LineStep, Step


def _to_fids(mode: str, is_direct: bool, points: int) -> LineFunction:
    signs = {"states-tppi": alternating_signs, "qseq": quadrature.sequential_signs}.get(mode)
    factors = None if signs is None else signs(points)

    def convert(lines: Array) -> Array:
        if mode in quadrature.PAIRED_MODES:
            lines = quadrature.pairs_to_complex(lines)
        elif mode in quadrature.REAL_MODES and is_direct:
            lines = quadrature.complex_to_pairs(lines)
        lines = lines[..., :points]
        return lines if factors is None else lines * factors

    return convert


class Quadrature(LineStep):
    """Makes FIDs of the recorded rows."""

    title, place, example = "quadrature", Place.RECORDED, {"INC": "states-tppi"}
    always = True

    INC = Proc.INC

    def is_on(self, proc: Proc) -> bool:
        return proc.is_fid

    def applies(self, proc: Proc, procs: Sequence[Proc]) -> bool:
        return proc.dim > 1 and proc.mode != "spectrum" and not proc.acqus.INVIVO

    def on_lines(self, proc: Proc) -> LineFunction:
        return Built(_to_fids, proc.mode, proc.dim == 1, proc.time_points())

    def for_phasing(self, proc: Proc) -> None:
        if proc.mode == "qf":  # it has no phases, and its first row shows those of the others
            proc.update({"INC": "series", "STRIP": (1, 1), "TDeff": 0})


class Cut(Step):
    """Uses only the start of the FID. One that is longer than ZF is cut to that."""

    title, place, example = "cut", Place.RECORDED + 50, {"TDeff": 40}
    on_series = True

    TDeff = Proc.TDeff
