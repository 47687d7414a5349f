"""Referencing every FID on its singlets."""

from functools import partial

from nmrlab.dsp.mrs.singlets import shift_factors
from nmrlab.errors import ParameterError
from nmrlab.model.fields import Field, number
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import LineFunction
from nmrlab.steps.mrs.common import TOPIC, in_vivo, is_proton, needs_complex_fid
from nmrlab.steps.mrs.turning import Turning

SCANNER_OFFSET = 0.08  # ppm; a larger one is the real effect of a phantom's temperature


class Referencing(Turning):
    """Shifts each FID so that NAA, creatine or choline lies in its place."""

    title, place, example = "referencing", Place.COMPONENTS + 40, {"REFSHIFT": 0.2}

    REFSHIFT = Field(
        number(0), 0.0, "Move NAA, Cr and Cho into place, by at most this; 0 = off", "ppm", when=in_vivo
    )

    def factors(self, proc: Proc) -> LineFunction:
        needs_complex_fid(proc, "REFSHIFT")
        if not is_proton(proc.acqus):
            raise ParameterError(
                f"REFSHIFT knows the singlets of 1H, and ACQUS(1).NUC1 is {proc.acqus.NUC1!r}. Correct that, or "
                "set REFSHIFT to 0 and use REF."
            )
        return partial(shift_factors, limit=proc.REFSHIFT, scale=proc.fid_scale, delay=proc.acqus.GRPDLY)


@command(Referencing, topic=TOPIC, dim="none", on=True)
def refshift(change: Change, limit: float | None = None) -> None:
    """Shift every FID so that NAA lies at 2.01 ppm, or else Cr at 3.03 or Cho at 3.21 (REFSHIFT).

    A FID that would move by more than `limit` ppm stays. That is 0.08 at first, which leaves phantoms at room
    temperature alone; refshift(0.22) moves them too.

    Example: mrsdata(fid, 1000, 128); refshift()
    """
    change.set(REFSHIFT=(change.proc.REFSHIFT or SCANNER_OFFSET) if limit is None else limit)
