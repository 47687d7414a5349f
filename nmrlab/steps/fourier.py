"""Zero filling and the Fourier transform."""

from collections.abc import Callable

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import alternating_signs, as_analytic, weighted_transform
from nmrlab.dsp.transform.rearrange import mirror
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.chain import Built
from nmrlab.pipeline.declaration import LineFunction, LineStep, Step, Weighting, in_use


class ZeroFilling(Step):
    """Fills the FID with zeros."""

    title, place, example = "zero filling", Place.WINDOW + 90, {"ZF": 256}
    always = True

    ZF = Proc.ZF

    def for_phasing(self, proc: Proc) -> None:
        self.switch_off(proc)


def _transform(
    weightings: list[Callable[[], Array]], points: int, size: int, per_dwell: int, reverted: bool
) -> LineFunction:
    weights = np.ones(points)
    for weighting in weightings:
        weights *= weighting()
    # Alternating signs put the carrier of a complex FID in the middle, and mirror a real one.
    if per_dwell == 1 or reverted:
        weights *= alternating_signs(points)
    conjugate = reverted and per_dwell == 1
    return lambda fids: weighted_transform(fids.conj() if conjugate else fids, weights, size * per_dwell)[
        ..., :size
    ]


class Transform(LineStep):
    """The Fourier transform. REVERT conjugates the FID first, which repairs a mirrored spectrum; the axis stays."""

    title, place, example = "transform", Place.SPECTRUM, {"REVERT": True}
    always = True

    REVERT = Proc.REVERT

    def is_on(self, proc: Proc) -> bool:
        return proc.mode != "series"

    def functions(self, proc: Proc) -> list[LineFunction]:
        if proc.mode == "spectrum":  # the imaginary part has to be rebuilt before a strip is cut
            return [*([as_analytic] if any(proc.phases) else []), *([mirror] if proc.REVERT else [])]
        weightings = [step.weights(proc) for step in in_use(Weighting, proc)]
        sizes = (proc.predicted_points(), proc.full_size(), proc.samples_per_dwell)
        return [Built(_transform, weightings, *sizes, proc.REVERT)]
