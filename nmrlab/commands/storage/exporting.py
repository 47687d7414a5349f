"""Writing spectra, FIDs, peak lists and pictures for other programs."""

from pathlib import Path

from nmrlab.commands.current import NMRDAT, DataSets, recipe_of, targets, workers
from nmrlab.commands.storage.files import session_of
from nmrlab.errors import FileError, NMRLabError
from nmrlab.io import legacy
from nmrlab.io.files import PathLike, as_path
from nmrlab.io.formats import write_data
from nmrlab.io.mrs import lcmodel, nifti
from nmrlab.io.picture import PICTURE_FORMATS, write_figure
from nmrlab.model.dataset import DataSet
from nmrlab.model.rows import GRID, row_axes, scan_data
from nmrlab.model.state import Recipe
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.fids import holds_fids, processed_fids
from nmrlab.pipeline.joining import joined_water, joining

__all__ = ["export"]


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
    elif origin is None:
        return data
    elif data.by_hand:
        raise NMRLabError(f"{path.name} holds FIDs, and a MAT assigned by hand has none. Run xfb, or undo.")
    else:
        with workers() as pool:
            axes, fids = processed_fids(recipe, pool)
    return scan_data(
        fids.reshape(*(axis.size for axis in axes), -1),
        [axis.role for axis in axes],
        acqus.SW_h,
        acqus.SFO1,
        name=data.NAME,
        nucleus=acqus.NUC1,
        carrier=proc.fid_scale.carrier,
        fields={field: getattr(acqus, field) for field in ("ECHO_TIME", "REP_TIME", "VOXEL", "AFFINE")},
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
        if each.PEAK is not None and each.DISP.SHOWPEAKS:
            each.PEAK.warn_if_stale()
    return write_figure(spectrum_figure(datasets, NMRDAT.set_of), file)
