"""A Bruker experiment as a data set."""

from pathlib import Path
from typing import Any

from nmrlab.dsp.checks import MAX_POINTS, Array
from nmrlab.errors import FileError, ParameterError
from nmrlab.io.bruker.acquisition import acquisition_files, has_no_frequency, to_acqus
from nmrlab.io.bruker.folder import Experiment, Part
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.bruker.processed import read_spectrum, spectrum_file
from nmrlab.io.bruker.raw import read_raw
from nmrlab.io.bruker.recipe import Stored, fill_recipe, quadrature_mode, stored_parameters
from nmrlab.io.bruker.sampling import find_schedule, is_nus, read_samples
from nmrlab.io.bruker.series import attach_lists
from nmrlab.io.files import find, printable, reading, unmapping
from nmrlab.model.dataset import DataSet
from nmrlab.model.indexing import as_dimension
from nmrlab.model.parameters import Dimensions, Disp, Proc
from nmrlab.model.state import set_sizes, settings_of
from nmrlab.model.storage import reader_storage


def _raw_file(experiment: Experiment, ndim: int) -> Path:
    name = "fid" if ndim == 1 else "ser"
    if (path := find(experiment.root, name)) is None:
        raise FileError(
            f"{experiment.root} describes a {ndim}D experiment but has no {name} file. Copy it there."
        )
    return path


def _read_grid(
    experiment: Experiment, path: Path, files: list[ParameterFile], dimensions: Dimensions
) -> Array:
    """Evenly sampled rows, with dimension 3 before dimension 2 whichever was the outer loop."""
    swapped = len(files) == 3 and dimensions[0][0].AQSEQ == "312"
    loops = dimensions[1:] if swapped else dimensions[:0:-1]
    outer = next((proc for acqus, proc in loops if acqus.TD > 1), None)
    group = outer.rows_a_sample if outer else 1
    ser = read_raw(experiment, path, files[0], [acqus.TD for acqus, _ in loops], group)
    return reader_storage().copy(ser.swapaxes(0, 1)) if swapped else ser


def _read_ser(experiment: Experiment, files: list[ParameterFile], dimensions: Dimensions) -> Array:
    """SER; TD is set to what was found."""
    schedule, path = find_schedule(experiment, files), _raw_file(experiment, len(files))
    if schedule is None:
        ser = _read_grid(experiment, path, files, dimensions)
    else:
        ser = read_samples(experiment, path, files, schedule, dimensions)
    set_sizes(ser, dimensions)
    return ser


def _share_rows(files: list[ParameterFile], part: Part) -> None:
    """Interleaving lengthens the innermost loop. Give that the TD of one experiment."""
    loops = files[:0:-1] if len(files) == 3 and files[0].integer("AQSEQ", 0) else files[1:]
    inner = next((file for file in loops if file.integer("TD") > 1), None)
    rows = inner.integer("TD") if inner else 1
    if inner is None or rows % (part.count * part.block):
        raise ParameterError(
            f"The innermost loop has {rows} FID(s), which {part.count} experiments cannot share in turns of "
            f"{part.block}. Check count and block against the pulse program."
        )
    inner.override("TD", rows // part.count)


def _describe(experiment: Experiment) -> tuple[list[ParameterFile], list[Stored], Dimensions]:
    """The parameter files, and ACQUS and INC of each dimension."""
    files = acquisition_files(experiment)
    if experiment.part:
        _share_rows(files, experiment.part)
    acquisitions = [to_acqus(file, dim) for dim, file in enumerate(files, 1)]
    for file, acqus in zip(files[1:], acquisitions[1:], strict=True):
        acqus.NusTD = file.integer("NusTD", 0, 0, MAX_POINTS) if is_nus(files) else 0
    stored = stored_parameters(experiment, len(files))
    dimensions = [(acqus, Proc(acqus, dim)) for dim, acqus in enumerate(acquisitions, 1)]
    for file, (_, proc) in zip(files[1:], dimensions[1:], strict=True):
        proc.INC = (
            "series"
            if has_no_frequency(file)
            else quadrature_mode(experiment, acquisitions, stored, proc.dim)
        )
    return files, stored, dimensions


def _note_doubts(
    files: list[ParameterFile], stored: list[Stored], dimensions: Dimensions, notes: list[str]
) -> None:
    if len(files) == 3 and "AQSEQ" not in files[0]:
        notes.append("acqus has no AQSEQ, so dimension 2 is taken as the inner loop (321).")
    if dimensions[0][0].AQ_mod == "qf":
        notes.append(
            "AQ_mod = qf has one channel, which cannot tell the sign of a frequency. The spectrum runs from the "
            "carrier at the left edge, and its ppm scale needs referencing: set PROC(1).REF."
        )
    for file, processing, (acqus, proc) in zip(files, stored, dimensions, strict=True):
        if proc.mode != "series" and not processing.transformed and "SW" in file and "SW_h" in file:
            widths = file.number("SW") * acqus.SFO1, file.number("SW_h")
            if abs(widths[0] - widths[1]) > 1e-3 * acqus.SW_h:
                notes.append(
                    f"In {file.name}, SW gives {widths[0]:g} Hz and SW_h {widths[1]:g} Hz. {acqus.SW_h:g} Hz is "
                    f"used; if that is wrong, set ACQUS({proc.dim}).SW_h."
                )


def _read_experiment(experiment: Experiment) -> tuple[Array, Dimensions]:
    files, stored, dimensions = _describe(experiment)
    ser = _read_ser(experiment, files, dimensions)
    modes = [proc.mode for _, proc in dimensions]
    for processing, (acqus, proc) in zip(stored, dimensions, strict=True):
        fill_recipe(acqus, proc, processing, modes, experiment.notes)
    _note_doubts(files, stored, dimensions, experiment.notes)
    return ser, dimensions


@unmapping()
def read_bruker(path: Path, part: Part | None = None) -> DataSet:
    """The raw data of an experiment, or a part of them, with the stored recipe; or else its spectrum."""
    with reading(path):
        experiment = Experiment.at(path)
        experiment.part = part
        has_raw = find(experiment.root, "fid") or find(experiment.root, "ser")
        finished = path if experiment.wants_spectrum else None if has_raw else spectrum_file(experiment)
        if part and finished:
            raise FileError(
                f"{path} is a finished spectrum, and only raw data can be split. Name the experiment."
            )
        ser, dimensions = read_spectrum(experiment, finished) if finished else _read_experiment(experiment)
        if part and ser.shape[:-1] == (1,):
            ser, dimensions = ser[0], dimensions[:1]
        attach_lists(experiment, dimensions)
        name = f"{experiment.name} part {part.number}" if part else experiment.name
        settings = settings_of(name, experiment.title(), Disp(), dimensions)
    split = {"count": part.count, "part": part.number, "block": part.block} if part else {}
    return DataSet.from_measurement(
        ser,
        settings,
        command="resplit" if part else "re",
        arguments={"path": printable(path), **split},
        notes=experiment.notes,
        vendor_files=experiment.texts,
    )


@unmapping()
def read_fids(path: Path) -> tuple[Array, list[str]]:
    """SER of an experiment, and what was noticed about the raw file."""
    with reading(path):
        experiment = Experiment.at(path)
        files, _, dimensions = _describe(experiment)
        experiment.notes.clear()
        return _read_ser(experiment, files, dimensions), experiment.notes


def read_parameters(path: Path, dim: int) -> tuple[dict[str, Any], list[str]]:
    """The values in a parameter file, or in an experiment's for one dimension, and what was noticed."""
    with reading(path):
        if path.is_file() and path.name.lower() not in ("fid", "ser"):
            notes: list[str] = []
            return ParameterFile(path, notes).values, notes
        experiment = Experiment.at(path)
        files = acquisition_files(experiment)
        return files[as_dimension(dim, len(files)) - 1].values, experiment.notes
