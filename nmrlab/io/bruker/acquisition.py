"""From acqus, acqu2s and acqu3s to ACQUS."""

from nmrlab.errors import FileError
from nmrlab.io.bruker.folder import Experiment, parameter_name
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.files import find
from nmrlab.model.parameters import Acqus

# MC2 counts these from 0, FnMODE from 1. TopSpin calls the last QF(no-frequency).
QUADRATURE_MODES = ("qf", "qseq", "tppi", "states", "states-tppi", "echo-antiecho", "series")

# Group delays in complex points by DECIM, for DSPFVS 10, 11, 12 and 13, as commonly published.
_GROUP_DELAYS: dict[float, tuple[float, ...]] = {
    2: (44.75, 46, 46, 2.75),
    3: (33.5, 36.5, 36.5, 2.833333),
    4: (66.625, 48, 48, 2.875),
    6: (59.083333, 50.166667, 50.166667, 2.916667),
    8: (68.5625, 53.25, 53.25, 2.9375),
    12: (60.375, 69.5, 69.5, 2.958333),
    16: (69.53125, 72.25, 71.625, 2.96875),
    24: (61.020833, 70.166667, 70.166667, 2.979167),
    32: (70.015625, 72.75, 72.125, 2.984375),
    48: (61.34375, 70.5, 70.5, 2.989583),
    64: (70.257812, 73, 72.375, 2.992188),
    96: (61.505208, 70.666667, 70.666667, 2.994792),
    128: (70.378906, 72.5, 72.5),
    192: (61.585938, 71.333333, 71.333333),
    256: (70.439453, 72.25, 72.25),
    384: (61.626302, 71.666667, 71.666667),
    512: (70.469727, 72.125, 72.125),
    768: (61.646484, 71.833333, 71.833333),
    1024: (70.484863, 72.0625, 72.0625),
    1536: (61.656576, 71.916667, 71.916667),
    2048: (70.492432, 72.03125, 72.03125),
}


def _acquisition_file(experiment: Experiment, dim: int) -> ParameterFile:
    name = parameter_name("acqu", dim)
    if status := experiment.parameters(experiment.root, name + "s"):
        return status
    if planned := experiment.parameters(experiment.root, name):
        experiment.notes.append(
            f"There is no {name}s, so {name} is used. It may have been edited after the run."
        )
        return planned
    raise FileError(
        f"{experiment.root or experiment.pdata} has no {name}s, which describes dimension {dim} of the raw data. "
        "Copy the whole experiment folder."
    )


def acquisition_files(experiment: Experiment) -> list[ParameterFile]:
    """The parameter file of each dimension."""
    direct = _acquisition_file(experiment, 1)
    present = sum(find(experiment.root, f"acqu{dim}s") is not None for dim in (2, 3, 4))
    ndim = 1 + direct.integer("PARMODE", present if find(experiment.root, "ser") else 0, low=0)
    if ndim > 3:
        raise FileError(
            f"{experiment.root} is a {ndim}D experiment; nmrlab reads 1D to 3D. Extract a 3D cube first."
        )
    return [direct, *(_acquisition_file(experiment, dim) for dim in range(2, ndim + 1))]


def has_no_frequency(file: ParameterFile) -> bool:
    return file.integer("FnMODE", 0) == len(QUADRATURE_MODES)


def tabulated_delay(version: int, decimation: float) -> float | None:
    """The group delay for DSPFVS and DECIM, if it is known."""
    return dict(enumerate(_GROUP_DELAYS.get(decimation, ()), 10)).get(version)


def group_delay(acqus: ParameterFile) -> float:
    """The delay of the digital filter, in complex points."""
    version, decimation = acqus.integer("DSPFVS", -1), acqus.number("DECIM", 1)
    stated = acqus.number("GRPDLY", -1)
    if acqus.integer("DIGMOD", 1) == 0 or ("DSPFVS" in acqus and version < 10):
        return 0.0  # converted data can keep an old GRPDLY
    if stated > 0:
        return stated
    if version < 10 or decimation == 1 or (stated == 0 and version >= 20):
        return 0.0
    if (delay := tabulated_delay(version, decimation)) is None:
        raise FileError(
            f"{acqus.path} has no GRPDLY, and the group delay for DSPFVS {version} with DECIM {decimation:g} is "
            "not known. Add a line ##$GRPDLY= <points> to a copy of the experiment."
        )
    return delay


def _sweep_width(file: ParameterFile, dim: int) -> float:
    """In Hz. TopSpin keeps SW_h up to date only in the direct dimension."""
    if "SW" in file and (dim > 1 or "SW_h" not in file):
        return file.positive("SW") * file.positive("SFO1")
    return file.positive("SW_h")


def conditions(acqus: ParameterFile) -> dict[str, object]:
    """The fields of ACQUS(1) that describe the experiment rather than the stored points."""
    numbers = {key: max(0, acqus.number(key, 0)) for key in ("RG", "TE")}
    return {
        **numbers,
        "NS": max(0, acqus.integer("NS", 0)),
        **{k: acqus.text(k) for k in ("PULPROG", "SOLVENT")},
    }


def nucleus_in(file: ParameterFile, key: str = "NUC1") -> str:
    """Such as 1H or 29Si, from any letter case; empty for a channel that is off."""
    name = file.text(key)
    return "" if name.lower() == "off" else name.title() if name[:1].isdigit() else name


def to_acqus(file: ParameterFile, dim: int) -> Acqus:
    """ACQUS of one dimension, with TD as planned."""
    mode = file.code("FnMODE", dict(enumerate(("undefined", *QUADRATURE_MODES))), 0) if dim > 1 else ""
    if mode == "series":  # whose width and frequencies mean nothing, and may be 0
        return Acqus(TD=file.integer("TD", low=1), FnMODE="qf")
    carrier = file.positive("SFO1")
    acqus = Acqus(
        TD=file.integer("TD", low=2 if dim == 1 else 1),
        SW_h=_sweep_width(file, dim),
        SFO1=carrier,
        BF1=file.positive("BF1") if "BF1" in file else carrier - file.number("O1") / 1e6,
        NUC1=nucleus_in(file),
    )
    if dim > 1:
        acqus.FnMODE = mode
        return acqus
    acqus.update(conditions(file))
    acqus.AQ_mod = file.code("AQ_mod", {0: "qf", 1: "qsim", 2: "qseq", 3: "dqd"})
    acqus.GRPDLY = group_delay(file)
    acqus.DSPFVS = file.integer("DSPFVS", 0)
    acqus.DECIM = file.number("DECIM", 0)
    if file.integer("PARMODE", 2) == 2:
        acqus.AQSEQ = file.code("AQSEQ", {0: "321", 1: "312"}, 0)
    return acqus
