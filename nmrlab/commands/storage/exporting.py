"""Writing spectra, FIDs, peak lists and pictures for other programs."""

from pathlib import Path

from nmrlab.commands.current import DataSets, recipe_of, targets, workers
from nmrlab.commands.storage.files import session_of
from nmrlab.commands.windows import context_of, warn_of_stale
from nmrlab.errors import FileError, NMRLabError
from nmrlab.io import legacy
from nmrlab.io.files import PathLike, as_path
from nmrlab.io.formats import write_data
from nmrlab.io.mrs import lcmodel, nifti
from nmrlab.io.mrs.metadata import with_steps
from nmrlab.io.picture import PICTURE_FORMATS, write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.model.rows import GRID, count, row_axes, scan_data
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.declaration import Step, VoxelStep, Weighting, in_use
from nmrlab.pipeline.fids import holds_fids, processed_fids
from nmrlab.pipeline.joining import joined_water, joining

__all__ = ["export"]


def _steps_applied(data: DataSet, recipe: Recipe | None) -> list[tuple[str, str]]:
    """The title and settings of each step that has changed the FIDs: what made SER, and then the recipe's."""
    first = data.history.steps[0]
    steps = [(first.command, " ".join(first.notes))] if first.command == "difference" else []
    if recipe is None:
        return steps
    proc, axes = recipe.procs()[0], row_axes(acqus for acqus, _ in recipe.dimensions())
    plain = Proc(proc.acqus, 1)
    for step in in_use(Step, proc):
        if all(getattr(proc, name) == getattr(plain, name) for name in step.fields):
            continue
        idle = isinstance(step, VoxelStep) and step.sums and count(axes, step.sums) == 1
        # The FIDs keep their measured length, and their first point.
        undone = step.moves_points or "ZF" in step.fields or (isinstance(step, Weighting) and step.corrects)
        if not (idle or undone):
            steps.append((step.title, ", ".join(f"{name}={getattr(proc, name)!r}" for name in step.fields)))
    return steps


def _as_exported(path: Path, data: DataSet) -> DataSet:
    """The data set to write. In vivo formats hold FIDs: those of MAT, or for .h2o the water reference."""
    name, origin = path.name.lower(), data.origin
    if not name.endswith((*nifti.SUFFIXES, *lcmodel.SUFFIXES)) or not holds_fids(list(data.PROC)):
        return data
    recipe = origin if isinstance(origin, Recipe) else recipe_of(data)
    acqus, proc = recipe.dimensions()[0]
    if name.endswith(".h2o") and data.water is not None:
        left = joining(recipe, Workers())[1]
        axes = [axis for axis in row_axes(a for a, _ in left.dimensions()) if axis.role in ("coil", *GRID)]
        fids = joined_water(recipe).reshape(-1, acqus.TD // 2)
        fids = fids[:, : proc.time_points()]
    elif name.endswith(".h2o") and origin is not None:
        raise NMRLabError(
            f"{data.NAME} has no water reference to write. For its own FID, end the name in .RAW."
        )
    elif origin is None and (acqus.GRPDLY or not _steps_applied(data, None)):
        return data
    elif origin is None:
        axes, fids = row_axes(data.ACQUS), data.SER
    elif data.by_hand:
        raise NMRLabError(f"{path.name} holds FIDs, and a MAT assigned by hand has none. Run xfb, or undo.")
    else:
        with workers() as pool:
            axes, fids = processed_fids(recipe, pool)
    described = data.ACQUS(1)  # what does not change the FIDs may have been set since they were made
    fields = {field: getattr(described, field) for field in ("ECHO_TIME", "REP_TIME", "VOXEL", "AFFINE")}
    if name.endswith(nifti.SUFFIXES):
        fields["MRS_header"] = with_steps(described, _steps_applied(data, recipe if origin else None))
    return scan_data(
        fids.reshape(*(axis.size for axis in axes), -1),
        [axis.role for axis in axes],
        acqus.SW_h,
        acqus.SFO1,
        name=data.NAME,
        nucleus=described.NUC1,
        carrier=proc.fid_scale.carrier,
        fields=fields,
    )


def export(path: PathLike, data: DataSets = None) -> Path:
    """Write the spectrum in the format that the name ends in.

    NMRPipe: .ft, .ft1, .ft2, .ft3 or .pipe; a name such as test%03d.ft3 gives planes. Sparky: .ucsf. Text: .csv.
    JCAMP-DX, 1D or 2D, with the peaks: .jdx.
    The FID for NMRPipe: .fid, or test%03d.fid for planes.
    Bruker processed data: NAME.bruker, or FOLDER/1r, 2rr or 3rrr. In vivo FIDs: .nii, .nii.gz, .raw or .h2o.
    The peak list, for Sparky or NMRPipe: .list or .tab.
    The whole session, or the given data sets, in the layout of the old NMRLab: .mat.
    A picture, drawn as DISP says, with a panel for each data set: .png, .pdf or .svg.

    Example: export("spectrum.png")
    """
    file = as_path(path)
    if file.suffix.lower() == legacy.SUFFIX:
        from nmrlab.io.legacy.writer import write_workspace

        write_workspace(file, session_of(data, "export"))
        return file
    if not (datasets := targets(data)):
        raise NMRLabError("There is nothing to export: no data set was given.")
    if file.suffix.lower() not in PICTURE_FORMATS:
        if len(datasets) > 1:
            raise FileError(
                f"{file.name} can hold one data set, not {len(datasets)}. Export them one by one."
            )
        write_data(file, _as_exported(file, datasets[0]), (*PICTURE_FORMATS, legacy.SUFFIX))
        return file
    from nmrlab.ui.spectrum.figure import spectrum_figure

    for each in datasets:
        warn_of_stale(each, each.DISP)
    return write_figure(spectrum_figure(datasets, context_of), file)
