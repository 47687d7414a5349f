"""From the stored processing parameters to PROC, or to stated defaults where there are none."""

import math
from dataclasses import dataclass

from nmrlab.dsp.checks import MAX_POINTS
from nmrlab.dsp.transform.quadrature import REAL_MODES
from nmrlab.errors import FileError, ParameterError
from nmrlab.io.bruker.acquisition import QUADRATURE_MODES
from nmrlab.io.bruker.baseline import set_baseline
from nmrlab.io.bruker.folder import Experiment, parameter_name
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.bruker.prediction import set_prediction
from nmrlab.io.bruker.series import find_list
from nmrlab.io.defaults import FEWEST_QF_ROWS, default_recipe
from nmrlab.io.files import find
from nmrlab.model.parameters import Acqus, Proc

_WINDOWS = {0: "none", 1: "em", 2: "gm", 3: "sine", 4: "qsine"}
_SERIES_LISTS = ("vdlist", "vclist", "vplist", "difflist")  # a frequency list may just serve presaturation
_QFIL_HALF_WIDTH = 0.62  # times SW / BCFW; fitted to TopSpin's spectra
_MAX_REFERENCE_SHIFT = 1e-3  # relative distance of SF from BF1


@dataclass(frozen=True)
class Stored:
    """The processing parameters of one dimension.

    `transformed` is what a status file says of this dimension, and None where there is no such record.
    """

    file: ParameterFile | None
    transformed: bool | None


def stored_parameters(experiment: Experiment, ndim: int) -> list[Stored]:
    """The status files if they describe a spectrum; otherwise what was set up for processing."""
    names = [parameter_name("proc", dim) for dim in range(1, ndim + 1)]
    status = [experiment.parameters(experiment.pdata, name + "s") for name in names]
    if status[0] and status[0].integer("FT_mod", 1):
        # A row or a plane that was processed alone says nothing about the indirect dimensions.
        described = ndim if status[0].integer("PPARMOD", ndim - 1) == ndim - 1 else 1
        return [
            Stored(
                file, bool(file.integer("FT_mod")) if file and "FT_mod" in file and dim <= described else None
            )
            for dim, file in enumerate(status, 1)
        ]
    set_up = [experiment.parameters(experiment.pdata, name) for name in names]
    return [Stored(first or second, None) for first, second in zip(set_up, status, strict=True)]


def quadrature_mode(experiment: Experiment, acquisitions: list[Acqus], stored: list[Stored], dim: int) -> str:
    """INC of an indirect dimension."""
    acqus, file, transformed = acquisitions[dim - 1], stored[dim - 1].file, stored[dim - 1].transformed
    mode = acqus.FnMODE
    if mode == "undefined" and file and "MC2" in file:
        mode = file.code("MC2", dict(enumerate(QUADRATURE_MODES)))
    diffusion = mode == "qf" and find_list(experiment, "difflist") and len(stored) == 2  # even after dosy2d
    if max(acqus.TD, acqus.NusTD) == 1 or mode == "series" or diffusion:
        return "series"
    if mode == "undefined":
        reason = "neither FnMODE nor MC2 gives its quadrature"
    elif transformed:
        return mode
    elif transformed is False:
        if acqus.FnMODE in ("qf", "undefined"):
            return "series"
        if len(stored) == 3 and not any(other.transformed for other in stored[1:]):
            return mode  # a 3D that TopSpin had only begun on
        reason = f"TopSpin did not transform it (FT_mod = 0), although FnMODE is {mode}"
    elif mode != "qf":
        return mode
    elif find(experiment.root, "valist") or any(find_list(experiment, name) for name in _SERIES_LISTS):
        reason = "it is QF and the experiment has a list"
    elif len(stored) == 3 or max(acqus.TD, acqus.NusTD) < FEWEST_QF_ROWS or not acqus.NUC1:
        reason = "it is QF and does not look like an evolution time"
    else:
        experiment.notes.append(
            f"Dimension {dim} is QF and is transformed. For a series set PROC({dim}).INC = 'series'."
        )
        return mode
    experiment.notes.append(
        f"Dimension {dim} is taken as a series: {reason}. To transform it, set PROC({dim}).INC."
    )
    return "series"


def _set_sizes(proc: Proc, acqus: Acqus, stored: Stored) -> None:
    file = stored.file
    assert file is not None
    size = file.integer("SI", 0, 0, MAX_POINTS)
    recorded = file.integer("FTSIZE", 0, 0, MAX_POINTS) if file.name.lower().endswith("s") else 0
    proc.ZF = max(recorded, size)
    used = file.integer("TDeff", 0)
    proc.TDeff = used if 1 < used < proc.grid_values else 0
    kept = size if size < proc.ZF else file.integer("STSI", 0)
    if 0 < kept < proc.ZF:
        first = file.integer("STSR", 0, 0, proc.ZF - kept)
        proc.STRIP = (first + 1, first + kept)


def _set_fid_baseline(proc: Proc, acqus: Acqus, file: ParameterFile, ignored: list[str]) -> None:
    code = file.integer("BC_mod", 0)
    points = proc.complex_points()
    if code in (1, 2):
        proc.BC = points // 4
    elif code in (3, 4):
        proc.update({"SMO": "smo", "SMO_order": 4})
    elif code in (5, 6):
        width = file.number("BCFW", 0) * acqus.SFO1
        half_width = max(1, round(_QFIL_HALF_WIDTH * acqus.SW_h / width)) if width > 1e-9 else math.inf
        if 3 * half_width < points - acqus.GRPDLY - 1:
            proc.update({"SMO": "sol", "SOL": (half_width, half_width, "gauss")})
        else:
            ignored.append(f"BC_mod = {code} (BCFW is too narrow for this FID)")
    elif code:
        ignored.append(f"BC_mod = {code}")
    if code in (1, 3, 5) and proc.mode not in REAL_MODES:
        ignored.append(f"BC_mod = {code} as a single-channel correction (both channels are corrected)")
    if proc.SMO != "none" and file.number("COROFFS", 0):
        ignored.append("COROFFS (the solvent filter stays on the carrier)")


def _set_window(proc: Proc, file: ParameterFile, ignored: list[str]) -> None:
    code = file.integer("WDW", 0)
    bell, maximum, first_point = file.number("SSB", 0), file.number("GB", 0), file.number("FCOR", 0.5)
    proc.LB = file.number("LB", 0)
    proc.SSB = 180 / bell if bell >= 2 else 0
    if 0 < maximum <= 1:
        proc.GB = maximum
    if code not in _WINDOWS or (code == 2 and (proc.LB > 0 or not 0 < maximum <= 1)):
        ignored.append(f"WDW = {code} (no window is applied)")
    else:
        proc.WDWF = _WINDOWS[code]
    proc.GIBBS = first_point != 1
    if proc.GIBBS:
        proc.FCOR = first_point


def _set_phases(proc: Proc, acqus: Acqus, stored: Stored, ignored: list[str]) -> None:
    file = stored.file
    assert file is not None
    mode = file.code("PH_mod", {0: "none", 1: "phase", 2: "magnitude", 3: "power"}, 1)
    proc.REVERT = file.flag("REVERSE")
    if mode in ("magnitude", "power"):
        proc.PHASE = mode
    # The status phases are totals: a correction made after the transform is in them, whatever PH_mod says.
    if mode != "none" or stored.transformed:
        proc.PH0, proc.PH1 = file.number("PHC0", 0), file.number("PHC1", 0)
    if acqus.GRPDLY and not file.flag("PKNL", True):
        if proc.PH1 > 180 * acqus.GRPDLY:  # the operator removed the group delay with PHC1
            proc.PH1 -= 360 * acqus.GRPDLY
        elif proc.PHASE == "phase":
            ignored.append("PKNL = no (the group delay is removed)")


def _is_plausible(frequency: float, acqus: Acqus) -> bool:
    return abs(frequency / acqus.BF1 - 1) < _MAX_REFERENCE_SHIFT


def _set_reference(proc: Proc, acqus: Acqus, stored: Stored, ignored: list[str]) -> None:
    """SF gives the ppm scale; OFFSET and SW_p of a transformed dimension must agree with it."""
    file = stored.file
    assert file is not None
    frequency = file.number("SF", 0)
    if frequency <= 0:
        return
    proc.SF = frequency
    axis = proc.axis()
    described = stored.transformed and "OFFSET" in file
    offset = file.number("OFFSET") if described else math.nan
    agrees = abs(offset - axis.first) < max(-0.08 * axis.step, 1e-6 * abs(offset))
    same_width = abs(file.number("SW_p", axis.width) - axis.width) < 0.1 * axis.width / axis.size
    if not agrees and not _is_plausible(frequency, acqus):
        proc.SF = 0
        ignored.append(f"SF = {frequency:g} (too far from BF1 = {acqus.BF1:g}, which is used)")
    elif described and not same_width:
        ignored.append("SW_p (it contradicts the acquired sweep width, which is used)")
    elif described and not agrees:
        remedy = f"to follow it, set PROC({proc.dim}).REF = ({offset:.7g}, 1)"
        ignored.append(f"OFFSET (it contradicts SF, which is used; {remedy})")


def _unsupported(file: ParameterFile) -> list[str]:
    meanings = {"SYMM": "symmetrisation"}
    found = [f"{key} = {file.text(key)} ({what})" for key, what in meanings.items() if file.number(key, 0)]
    return found + (["TILT = yes"] if file.flag("TILT") else [])


def fill_recipe(acqus: Acqus, proc: Proc, stored: Stored, modes: list[str], notes: list[str]) -> None:
    """Fill PROC of one dimension, whose INC is set; `modes` are those of all dimensions."""
    if proc.mode == "series":
        return
    dim, file = proc.dim, stored.file
    missing = f"There is no {parameter_name('proc', dim)}s"
    if file and not stored.transformed and "SF" in file and not _is_plausible(file.number("SF"), acqus):
        missing, file = f"{file.name} is left over from another experiment (SF = {file.text('SF')})", None
    if file is None:
        spectral_dims = len(modes) - modes.count("series")
        words = default_recipe(acqus, proc, spectral_dims, magnitude="qf" in modes)
        notes.append(f"{missing}, so dimension {dim} gets defaults: {words}.")
        return
    ignored = _unsupported(file)
    try:
        _set_sizes(proc, acqus, stored)
        _set_fid_baseline(proc, acqus, file, ignored)
        _set_window(proc, file, ignored)
        _set_phases(proc, acqus, stored, ignored)
        set_prediction(proc, acqus, file, bool(stored.transformed), ignored)
        _set_reference(proc, acqus, stored, ignored)
        if stored.transformed:
            set_baseline(proc, file, ignored)
    except ParameterError as error:
        raise FileError(f"{file.path} cannot be used: {error} Correct or remove the file.") from error
    if ignored:
        notes.append(f"Not applied from {file.name}: {'; '.join(ignored)}.")
    if not stored.transformed and "FT_mod" in file:
        if proc.mode == "qf" and proc.PHASE == "phase":
            proc.PHASE = "magnitude"
        proc.AUTOPHASE = proc.PHASE == "phase" and "qf" not in modes and not (proc.PH0 or proc.PH1)
        advice = "AUTOPHASE will find" if proc.AUTOPHASE else "check"
        notes.append(
            f"{file.name} was set up but never used for a spectrum: {advice} the phases of dimension {dim}."
        )
