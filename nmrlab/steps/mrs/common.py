"""What the in vivo steps share."""

from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.model.rows import count, nucleus_at, row_axes

TOPIC = "In vivo"


def in_vivo(proc: Proc) -> bool:
    return proc.acqus.INVIVO


def nucleus_of(acqus: Acqus) -> str:
    return acqus.NUC1 or nucleus_at(acqus.SFO1)


def is_proton(acqus: Acqus) -> bool:
    return nucleus_of(acqus) == "1H"


def sampling(proc: Proc) -> tuple[float, float]:
    """The rate (Hz) of the recorded series, and the digital filter's delay in its points."""
    return proc.acqus.SW_h * proc.samples_per_dwell, proc.acqus.GRPDLY * proc.samples_per_dwell


def needs_rows(data: DataSet, role: str) -> None:
    if count(row_axes(data.ACQUS), role) == 1:
        raise NMRLabError(
            f"{data.NAME} has no {role}s to work on. If a series dimension holds them, say so: "
            f"ACQUS(2).ROWS = '{role}'."
        )


def needs_complex_fid(proc: Proc, field: str) -> None:
    if proc.mode != "complex":
        raise ParameterError(f"{field} needs a complex FID. Switch it off, and use REF and apk.")
