"""NIfTI-MRS (Clarke et al. 2022), through nibabel. It stores the conjugate of our FID."""

import gzip
import io
import json
import math
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError, warn
from nmrlab.io.files import reading, replacing, start_of
from nmrlab.io.mrs.metadata import TAGS, for_export, kept_of
from nmrlab.io.mrs.scan import REMEDY, Header, from_file, plain_fids
from nmrlab.model.dataset import DataSet
from nmrlab.model.rows import GRID, count, nucleus_at, row_axes
from nmrlab.version import VERSION

SUFFIXES = (".nii", ".nii.gz")
_EXTENSION_CODE = 44
_ROLES = {tag: role for role, tag in TAGS.items()} | {"DIM_ISIS": "edit"}  # halves to subtract
_DEFAULT_TAGS = {5: "DIM_COIL", 6: "DIM_DYN", 7: "DIM_INDIRECT_0"}
_SECONDS = {16: 1e-3, 24: 1e-6}  # by NIfTI's unit code
_MILLIMETRES = {1: 1e3, 3: 1e-3}
_UNLOCALISED = 10_000.0  # mm
_MAX_HEADER_BYTES = 2**24
_PIECE_BYTES = 2**24


def recognises(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES) and not path.is_dir()


def _parse(path: Path) -> tuple[Any, Array]:
    """The header and the samples. Memory grows with what the file holds, not with what the header claims."""
    import nibabel

    with (gzip.open if start_of(path, 2) == b"\x1f\x8b" else open)(path, "rb") as file:
        start = file.read(_MAX_HEADER_BYTES)
        kind = nibabel.Nifti2Header if start[4:7] == b"n+2" else nibabel.Nifti1Header
        header: Any = kind.from_fileobj(io.BytesIO(start), check=False)
        shape, dtype, offset = header.get_data_shape(), header.get_data_dtype(), header.get_data_offset()
        if header["magic"] not in (b"n+1", b"n+2") or min(shape) < 1 or offset < kind.sizeof_hdr:
            raise ValueError("it has no NIfTI header")
        if dtype.kind != "c" or len(shape) < 4:
            raise FileError(f"{path} is an image, not NIfTI-MRS: it has no complex FID on its fourth axis.")
        end = offset + math.prod(shape) * dtype.itemsize
        content = bytearray(start)
        while len(content) <= end and (piece := file.read(_PIECE_BYTES)):
            content += piece
    if len(content) < end:
        raise ValueError(f"it holds {len(content)} bytes where its header describes {end}")
    values = np.ndarray(shape, dtype, content, offset, order="F")
    slope, intercept = header.get_slope_inter()
    return header, values if slope in (None, 1) and not intercept else values * slope + intercept


def _metadata(path: Path, header: Any) -> dict[str, Any]:
    for extension in header.extensions:
        if extension.get_code() == _EXTENSION_CODE:
            return dict(json.loads(extension.get_content().rstrip(b"\0 ")))
    raise FileError(
        f"{path} lacks the header extension of NIfTI-MRS. Convert the scanner's file with spec2nii."
    )


def _geometry(header: Any) -> dict[str, Any]:
    scale = _MILLIMETRES.get(int(header["xyzt_units"]) & 7, 1)
    edges = header["pixdim"][1:4] * scale
    placed = header["qform_code"] > 0 or header["sform_code"] > 0
    affine = header.get_best_affine()[:3] * scale if placed else ()
    return {"VOXEL": edges if edges.min() > 0 else (), "AFFINE": affine}


def read(path: Path) -> DataSet:
    from nibabel.spatialimages import HeaderDataError
    from nibabel.wrapstruct import WrapStructError

    damage = (ArithmeticError, EOFError, KeyError, RecursionError, TypeError, ValueError)
    with reading(path), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            header, values = _parse(path)
            metadata, geometry = _metadata(path, header), _geometry(header)
        except (*damage, zlib.error, HeaderDataError, WrapStructError) as error:
            raise FileError(f"{path} is damaged: {error}. {REMEDY}") from error
    if isinstance(k_space := metadata.get("kSpace"), list) and any(k_space):
        raise FileError(f"{path} holds k-space data, and only voxels are read. Reconstruct it first.")
    firsts = {
        key: value[0] if isinstance(value, list) and value else value for key, value in metadata.items()
    }
    known = Header(path, ((key, str(value)) for key, value in firsts.items() if value is not None))
    tags = [known.text(f"dim_{n}", _DEFAULT_TAGS[n]) for n in range(5, values.ndim + 1)]
    roles = [_ROLES.get(tag, "other") for tag in tags]
    dwell = float(header["pixdim"][4]) * _SECONDS.get(int(header["xyzt_units"]) & 56, 1)
    if not dwell > 0:
        raise FileError(f"{path} has the dwell time {dwell:g} in pixdim[4]. {REMEDY}")
    notes = []
    if metadata.get("RxOffset"):
        notes.append(
            "The header's RxOffset is not applied. Check the ppm scale, and correct it with PROC(1).REF."
        )
    return from_file(
        path,
        np.conj(np.moveaxis(values, 3, -1), order="C"),
        [*GRID, *roles],
        1 / dwell,
        known.positive("SpectrometerFrequency"),
        known.text("ResonantNucleus"),
        carrier=shift if isinstance(shift := firsts.get("SpecFreqChemShift"), int | float) else None,
        fields={
            "ECHO_TIME": known.positive("EchoTime", 0),
            "REP_TIME": known.positive("RepetitionTime", 0),
            "MRS_header": kept_of(metadata, list(zip(roles, values.shape[4:], tags, strict=True))),
            **geometry,
        },
        notes=notes,
    )


def write(path: Path, data: DataSet) -> None:
    import nibabel

    fids, acqus, axes = plain_fids(path, data), data.ACQUS(1), row_axes(data.ACQUS)
    if not (nucleus := acqus.NUC1 or (acqus.INVIVO and nucleus_at(acqus.SFO1))):
        raise FileError(f"{path.name} must name the nucleus. Set ACQUS(1).NUC1, for example to '1H'.")
    if not acqus.NUC1:
        warn(
            f"{path.name} must name the nucleus, and says {nucleus} by the frequency. If not, set ACQUS(1).NUC1."
        )
    order = sorted(range(len(axes)), key=lambda index: [*GRID, *TAGS].index(axes[index].role))
    extra = [axes[index] for index in order if axes[index].role in TAGS]
    if len(extra) > len(_DEFAULT_TAGS):
        raise FileError(
            f"{path.name} can hold three axes beside the grid, not {len(extra)}. Run mrsproc first."
        )
    values = fids.reshape(*(axis.size for axis in axes), -1).transpose(*order, -1)
    values = values.reshape(*(count(axes, role) for role in GRID), *(axis.size for axis in extra), -1)
    image: Any = nibabel.Nifti2Image(np.moveaxis(values, -1, 3).conj(), None)
    header = image.header
    header["pixdim"][1:4] = acqus.VOXEL if len(acqus.VOXEL) == 3 else _UNLOCALISED
    if len(acqus.AFFINE) == 12:
        affine = np.reshape([*acqus.AFFINE, 0, 0, 0, 1], (4, 4))
        image.set_sform(affine, "aligned")
        if np.linalg.det(affine):
            image.set_qform(affine, "aligned")
    header["pixdim"][4], header["intent_name"] = 1 / acqus.SW_h, b"mrs_v0_11"
    header.set_xyzt_units("mm", "sec")
    times = {"EchoTime": acqus.ECHO_TIME, "RepetitionTime": acqus.REP_TIME}
    metadata = {
        **for_export(acqus, extra),
        "SpectrometerFrequency": [acqus.SFO1],
        "ResonantNucleus": [nucleus.upper()],
        "SpectralWidth": acqus.SW_h,
        "SpecFreqChemShift": round(data.PROC(1).fid_scale.carrier, 6),
        "ConversionMethod": f"nmrlab {VERSION}",
        **{key: seconds for key, seconds in times.items() if seconds},
    }
    header.extensions.append(nibabel.nifti1.Nifti1Extension(_EXTENSION_CODE, json.dumps(metadata).encode()))
    content = image.to_bytes()
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(content, 1, mtime=0) if path.suffix.lower() == ".gz" else content)
