"""A Varian or Agilent experiment as a data set."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.bruker.sampling import Schedule
from nmrlab.io.files import find, read_text
from nmrlab.io.importing import check_ndim, data_set, gain_factor, parsing, scaled, series
from nmrlab.io.varian.procpar import Procpar
from nmrlab.io.varian.quadrature import STATES, Quadrature, mixing_matrix, paired_quadrature
from nmrlab.io.varian.raw import FidFile
from nmrlab.io.varian.recipe import fill_recipe
from nmrlab.io.varian.sampling import find_schedule, grid_of
from nmrlab.io.varian.series import series_fields
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Dimensions, Proc
from nmrlab.model.state import set_sizes
from nmrlab.model.storage import pieces

_EVOLUTIONS = {"1": ("ni", "phase"), "2": ("ni2", "phase2"), "3": ("ni3", "phase3")}  # by parameter suffix
_SERIES, _RECEIVERS = "series", "the receivers"  # these sort after the suffixes, and in this order
_NUCLEI = {"sfrq": "tn", "dfrq": "dn", "dfrq2": "dn2", "dfrq3": "dn3"}  # by the channel's frequency
_AXIS_LETTERS = {"p": "sfrq", "d": "dfrq", "1": "dfrq", "2": "dfrq2", "3": "dfrq3"}
_TPPI_PHASE = 3


class _Loop(NamedTuple):
    name: str
    size: int
    dimension: str  # a key of _EVOLUTIONS, _SERIES or _RECEIVERS


def _folder(path: Path) -> Path:
    return path.parent if path.is_file() and path.name.lower() in ("fid", "procpar") else path


def is_varian(path: Path) -> bool:
    folder = _folder(path)
    named_so = folder.suffix.lower() == ".fid" and find(folder, "fid")
    return bool(find(folder, "procpar") or named_so) and not (find(folder, "acqus") or find(folder, "acqu"))


def _loops(procpar: Procpar, file: FidFile, notes: list[str]) -> list[_Loop]:
    """The loops of the acquisition, the slowest first: increments, arrays, receivers, the FIDs of a block."""
    counts = {suffix: int(procpar.number(name, 1)) for suffix, (name, _) in _EVOLUTIONS.items()}
    loops = [_Loop(_EVOLUTIONS[suffix][0], n, suffix) for suffix, n in reversed(counts.items()) if n > 1]
    phases = {_EVOLUTIONS[loop.dimension][1]: loop.dimension for loop in loops}
    for name in procpar.arrays():
        size = len(procpar.values(name))
        if name in phases and size != 2:
            raise FileError(
                f"{name} in {procpar.path} has {size} values, and nmrlab combines two. Add or subtract the "
                "sub-spectra in VnmrJ first."
            )
        loops.append(_Loop(name, size, phases.get(name, _SERIES)))
    blocks, receivers = file.fids // file.traces, max(procpar.text("rcvrs").count("y"), 1)
    if blocks == math.prod(loop.size for loop in loops) and procpar.number("arraydim", blocks) == blocks:
        receivers = 1  # they have been combined, or one was taken out
    if not loops and blocks > receivers:
        notes.append(f"procpar has no array for the {blocks} blocks in fid, so they are read as a series.")
        loops.append(_Loop("blocks", blocks // receivers, _SERIES))
    traces = [_Loop("nf", file.traces, _SERIES)] * (file.traces > 1)
    if receivers > 1:
        crowded = len({loop.dimension for loop in loops + traces}) > 1
        loops.append(_Loop("rcvrs", receivers, _SERIES if crowded else _RECEIVERS))
        notes.append(
            f"The last dimension runs over {receivers} receivers. All get the ppm scale and phases of the first, "
            "which is wrong for one that observed another nucleus."
        )
    return loops + traces


def _thin_out(folder: Path, procpar: Procpar, loops: list[_Loop], fids: int) -> tuple[list[_Loop], Schedule]:
    """The loops with the samples of a schedule in place of the increments, and that schedule, if there is one."""
    evolving = [loop for loop in loops if loop.name.startswith("ni") and loop.dimension in _EVOLUTIONS]
    inner = loops[len(evolving) :]
    found = fids // math.prod(loop.size for loop in inner)
    schedule = find_schedule(folder, procpar, [loop.name for loop in reversed(evolving)], found)
    if schedule is None:
        return loops, []
    return [
        loop._replace(size=1 if at else len(schedule)) for at, loop in enumerate(evolving)
    ] + inner, schedule


def _read_ser(file: FidFile, loops: list[_Loop], dimensions: list[str], notes: list[str]) -> Array:
    """SER. Of a run that was stopped early, the complete increments are kept."""
    sizes = [loop.size for loop in loops]
    planned = math.prod(sizes)
    if file.fids > planned:
        raise FileError(
            f"{file.path} holds {file.fids} FIDs where procpar describes {planned}. Copy both again."
        )
    if file.fids < planned:
        sizes[0] = file.fids // (planned // sizes[0])
        if not sizes[0]:
            raise FileError(
                f"{file.path} holds {file.fids} of {planned} FIDs, not one whole increment. Copy it again."
            )
        notes.append(
            f"The run was stopped early: found {file.fids} of {planned} FIDs, and kept {math.prod(sizes)}."
        )
    groups = [
        [at for at, loop in enumerate(loops) if loop.dimension == name] for name in reversed(dimensions)
    ]
    fids = file.read(sizes, [at for group in groups for at in group])
    return fids.reshape(*(math.prod(sizes[at] for at in group) for group in groups), -1)


def _channel(procpar: Procpar, suffix: str, notes: list[str]) -> str:
    """The name of the frequency parameter of the nucleus that evolves in an indirect dimension."""
    letter = procpar.text("axis")[int(suffix) : int(suffix) + 1]
    reference = procpar.number("reffrq" + suffix, 0)
    alike = (name for name in _NUCLEI if math.isclose(procpar.number(name, 0), reference, rel_tol=1e-3))
    for name in (procpar.text("refsource" + suffix), _AXIS_LETTERS.get(letter), *alike):
        if name in _NUCLEI and procpar.number(name, 0) > 0:
            return name
    notes.append(
        f"procpar does not say which nucleus evolves with sw{suffix}, so the observed one is assumed."
    )
    return "sfrq"


def _acqus(procpar: Procpar, suffix: str, notes: list[str]) -> Acqus:
    channel = _channel(procpar, suffix, notes) if suffix else "sfrq"
    width, frequency = procpar.number("sw" + suffix), procpar.number(channel)
    right_edge = procpar.number("rfp" + suffix, 0) - procpar.number("rfl" + suffix, 0)
    centre = right_edge + width / 2
    reference = procpar.number("reffrq" + suffix, 0)
    if not math.isclose(reference, frequency, rel_tol=1e-3):
        reference = frequency - centre / 1e6
    if not right_edge:
        notes.append(
            f"rfl{suffix} and rfp{suffix} put 0 ppm on the right edge, which may mean unreferenced: check REF."
        )
    return scaled(width, reference, centre, procpar.text(_NUCLEI[channel]))


def _mix_pairs(ser: Array, dim: int, matrix: Array) -> None:
    """Replace each pair of rows by its cosine and sine row."""
    rows = ser.swapaxes(-dim, 0)
    pairs = rows.reshape(-1, 2, *rows.shape[1:])
    for piece in pieces((len(pairs),), pairs[0].nbytes):
        pairs[piece] = np.einsum("ij,nj...->ni...", matrix, pairs[piece])


def _quadrature(procpar: Procpar, suffix: str, ser: Array, dim: int, notes: list[str]) -> Quadrature:
    name, phase = f"f{suffix}coef", _EVOLUTIONS[suffix][1]
    coefficients = tuple(map(float, procpar.text(name).replace(",", " ").split()))
    if phase not in procpar.arrays():
        if procpar.number(phase, 0) == _TPPI_PHASE:
            notes.append(
                f"Dimension {dim} is read as TPPI over half of sw{suffix}. Check its sense and its REF."
            )
            return Quadrature("tppi")
        if len(coefficients) != 4:
            notes.append(
                f"{name} does not give the sense of dimension {dim}. If mirrored, change PROC({dim}).REVERT."
            )
            coefficients = (1, 0, 0, 1)
        return Quadrature("qf", coefficients[0] * coefficients[3] < coefficients[1] * coefficients[2])
    if len(coefficients) != 8:
        notes.append(
            f"{name} does not hold eight numbers, so dimension {dim} is taken as States. For gradient selection "
            f"set PROC({dim}).INC = 'echo-antiecho'."
        )
        coefficients = STATES
    if quadrature := paired_quadrature(coefficients):
        if quadrature.mode == "states" and quadrature.revert:  # the sine rows get our sign instead
            ser.swapaxes(-dim, 0)[1::2] *= -1
            return replace(quadrature, revert=False)
        return quadrature
    _mix_pairs(ser, dim, mixing_matrix(coefficients))
    notes.append(f"{name} matches no usual quadrature, so SER holds the FIDs as it combines them.")
    return Quadrature("states")


def _series(
    procpar: Procpar, loops: list[_Loop], name: str, dim: int, notes: list[str]
) -> tuple[Acqus, Proc]:
    first, *others = (loop for loop in loops if loop.dimension == name)
    names = [] if others else procpar.arrays().get(first.name, [])
    alone = all(loop is first or loop.dimension == _RECEIVERS for loop in loops)
    return series(dim, **series_fields(procpar, names, alone, notes))


def _direct(procpar: Procpar, file: FidFile, notes: list[str]) -> Acqus:
    acqus = _acqus(procpar, "", notes)
    acqus.update({"PULPROG": procpar.text("seqfil"), "SOLVENT": procpar.text("solvent")})
    acqus.TE = max(0, procpar.number("temp", -math.inf) + 273.15)
    acqus.NS = file.scans if file.scans > 1 else max(0, int(procpar.number("ct", 0)))  # converters write 1
    if file.fewest_scans < file.scans:
        notes.append(
            f"The FIDs have {file.fewest_scans} to {file.scans} scans; all are scaled to {file.scans}."
        )
    gain = procpar.parameter("gain")  # switched off, it holds what autogain chose
    if gain and len(set(gain.values)) == 1:
        acqus.RG = gain_factor(float(gain.values[0]))
    return acqus


def _describe(
    procpar: Procpar, direct: Acqus, loops: list[_Loop], schedule: Schedule, ser: Array, notes: list[str]
) -> Dimensions:
    names = sorted({loop.dimension for loop in loops})
    dimensions = [(direct, Proc(direct, 1))]
    for dim, suffix in enumerate(names, 2):
        if suffix not in _EVOLUTIONS:
            dimensions.append(_series(procpar, loops, suffix, dim, notes))
            continue
        acqus, found = _acqus(procpar, suffix, notes), _quadrature(procpar, suffix, ser, dim, notes)
        acqus.FnMODE = found.mode
        acqus.SW_h /= 2 if found.mode == "tppi" else 1
        dimensions[0][1].PH0 += found.direct_phase
        dimensions.append(
            (acqus, Proc(acqus, dim, INC=found.mode, REVERT=found.revert, PH0=found.indirect_phase))
        )
    set_sizes(ser, dimensions)
    sampled = dimensions[1 : 1 + len(schedule[0])] if schedule else []
    for column, (acqus, proc) in enumerate(sampled):
        samples = sampled[-1][0].TD // sampled[-1][1].rows_a_sample
        acqus.NUSLIST = tuple(line[column] for line in schedule[:samples])
        acqus.NusTD = proc.rows_a_sample * grid_of(procpar, _EVOLUTIONS[names[column]][0])
    magnitude = any(proc.mode == "qf" for _, proc in dimensions)
    for suffix, (acqus, proc) in zip(["", *names], dimensions, strict=True):
        if proc.mode != "series":
            proc.PHASE = "magnitude" if magnitude else "phase"
            fill_recipe(acqus, proc, procpar, suffix, notes)
    return dimensions


def read_varian(path: Path) -> DataSet:
    """The FIDs of a .fid folder, with the recipe that its procpar stores."""
    folder = _folder(path)
    with parsing(folder, "Varian"):
        parameters, raw, title = (find(folder, name) for name in ("procpar", "fid", "text"))
        if not (parameters and raw):
            raise FileError(
                f"{folder} has no {'fid' if parameters else 'procpar'}. Copy the whole Varian folder."
            )
        procpar, file = Procpar(parameters), FidFile(raw)
        if procpar.number("np") != file.values:
            raise ValueError(f"np is {procpar.text('np')} in procpar and {file.values} in fid")
        notes: list[str] = []
        loops = _loops(procpar, file, notes)
        names = sorted({loop.dimension for loop in loops})
        check_ndim(folder, 1 + len(names))
        loops, schedule = _thin_out(folder, procpar, loops, file.fids)
        ser = _read_ser(file, loops, names, notes)
        dimensions = _describe(procpar, _direct(procpar, file, notes), loops, schedule, ser, notes)
        comment = read_text(title) if title else procpar.text("comment")
        texts = {"procpar": procpar.source}
        return data_set(path, ser, dimensions, notes, name=folder.stem, comment=comment, texts=texts)
