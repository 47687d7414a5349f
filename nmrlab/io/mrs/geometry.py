"""Where a voxel lies, from the patient's axes of the scanners (left, back, head) to NIfTI's (right, front, head)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array


@np.errstate(all="ignore")
def plane_axes(orientation: ArrayLike) -> Array:
    """Three unit vectors as rows, given the first two as six numbers."""
    row, column = np.reshape(orientation, (2, 3))
    return np.array([row, column, np.cross(row, column)])


@np.errstate(all="ignore")
def placed(edges: ArrayLike, axes: Array, centre: ArrayLike) -> dict[str, Any]:
    """VOXEL and AFFINE, as far as they are known: NaN is not.

    The first voxel has this centre, and these edges (mm) along the rows of `axes`.
    """
    edges = np.asarray(edges, float)
    if not ((edges > 0) & np.isfinite(edges)).all():
        return {}
    if not (np.isfinite(centre).all() and np.allclose(axes @ axes.T, np.eye(3), atol=0.01)):
        return {"VOXEL": edges}
    return {"VOXEL": edges, "AFFINE": np.column_stack([axes.T * edges, centre]) * [[-1], [-1], [1]] + 0.0}


@np.errstate(all="ignore")
def from_siemens_corner(
    edges: ArrayLike, orientation: ArrayLike, corner: Array, slices: int
) -> tuple[Array, Array]:
    """The axes and the first voxel's centre. Siemens' own formats give its corner within the plane."""
    axes = plane_axes(orientation)
    if slices > 1:  # they go towards the left, back or head
        axes[2] *= np.sign(axes[2, np.abs(axes[2]).argmax()])
    return axes, corner + np.asarray(edges)[:2] @ axes[:2] / 2


@np.errstate(all="ignore")
def angulated(degrees: ArrayLike) -> Array:
    """The axes after Philips' turns about the left-right, front-back and foot-head axis."""
    turned = np.eye(3)
    for axis, angle in enumerate(np.radians(degrees)):
        cos, sin = np.cos(angle), np.sin(angle)
        turned = turned @ np.roll([[1, 0, 0], [0, cos, -sin], [0, sin, cos]], axis, (0, 1))
    return turned.T
