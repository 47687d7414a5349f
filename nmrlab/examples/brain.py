"""A brain at 3 T as NIfTI-MRS: a voxel of 4 coils and 16 transients, its water reference, and a grid."""

from pathlib import Path

import numpy as np

from nmrlab.io.mrs import nifti
from nmrlab.model.rows import scan_data
from nmrlab.simulation.brain import MHZ, SW, grid, voxel


def write(folder: Path) -> None:
    fids, water = voxel()
    for name, values, rows, edges, first in (  # a voxel's size, and the centre of the first, in mm
        ("voxel", fids, ("transient", "coil"), (20, 20, 20), (-25, -20, 30)),
        ("water", water, ("coil",), (20, 20, 20), (-25, -20, 30)),
        ("grid", grid(), ("x", "y"), (10, 10, 15), (-45, -65, 30)),
    ):
        scan = scan_data(values.astype(np.complex64), rows, SW, MHZ, name=name, nucleus="1H")
        affine = np.column_stack([np.diag(edges), first])
        scan.ACQUS(1).update({"ECHO_TIME": 0.03, "REP_TIME": 2.0, "VOXEL": edges, "AFFINE": affine})
        nifti.write(folder / f"{name}.nii.gz", scan)
