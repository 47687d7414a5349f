"""Metabolite maps as NIfTI images."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import warn
from nmrlab.io.files import replacing
from nmrlab.model.parameters import Acqus


def write_map(path: Path, volume: Array, acqus: Acqus, description: str) -> None:
    """`volume` is (x, y, z, further rows)."""
    import nibabel

    image: Any = nibabel.Nifti1Image(
        (volume[..., 0] if volume.shape[3] == 1 else volume).astype(np.float32), None
    )
    if len(acqus.VOXEL) == 3:
        image.header["pixdim"][1:4] = acqus.VOXEL
    if len(acqus.AFFINE) == 12:
        affine = np.reshape([*acqus.AFFINE, 0, 0, 0, 1], (4, 4))
        image.set_sform(affine, "aligned")
        if np.linalg.det(affine):
            image.set_qform(affine, "aligned")
    else:
        warn(
            "The grid's position is unknown (ACQUS(1).AFFINE), so the maps will not line up with other images."
        )
    image.header.set_xyzt_units("mm")
    image.header["descrip"] = description.encode()
    content = image.to_bytes()
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(content, mtime=0) if path.suffix.lower() == ".gz" else content)
