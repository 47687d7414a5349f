"""The papers' experiments. Each module's main(path=None) prints its findings and returns a figure.

Their source is the top-level folder demos, from which the build copies them here. This file has what they share.
"""

import pkgutil
from dataclasses import replace
from pathlib import Path

from nmrlab.commands import hsvd, re
from nmrlab.commands.current import recipe_of
from nmrlab.errors import ParameterError
from nmrlab.io.files import PathLike
from nmrlab.model.dataset import DataSet
from nmrlab.pipeline.estimation import is_plane
from nmrlab.ui.plots.fits import LineFit

_PLAIN_SCRIPT = "synthetic_3d"  # an example without a main


def demo_names() -> list[str]:
    return sorted({module.name for module in pkgutil.iter_modules(__path__)} - {_PLAIN_SCRIPT})


def read_plane(path: PathLike) -> DataSet:
    """The data set at `path`, which must be an evenly sampled 2D FID."""
    data = re(path)
    if not is_plane(recipe_of(data)):
        form = "spectrum" if any(proc.mode == "spectrum" for proc in data.PROC) else "FID"
        sampling = " with non-uniform sampling" * any(proc.is_nus for proc in data.PROC)
        raise ParameterError(
            f"{data.NAME} is a {data.kind} {form}{sampling}. This demo needs the raw data of an evenly sampled "
            "2D experiment, such as an HSQC or a COSY."
        )
    return data


def read_fid(path: PathLike, points: int) -> LineFit:
    """A fit whose `data`, `sw` and `start` are those of the first FID at `path`, phased and cut to `points`."""
    data = re(path)
    if data.ndim > 1 and data.ACQUS(1).DOMAIN == "frequency":
        raise ParameterError(f"{data.NAME} is {data.kind} and has been transformed. This demo needs a FID.")
    fit = hsvd(1, data=data)
    which = "the FID" if data.ndim == 1 else f"the first FID of these {data.kind} data"
    print(f"{data.NAME}: {min(points, len(fit.data))} of the {len(fit.data)} points of {which}.")
    return replace(fit, data=fit.data[:points])


if not demo_names():  # a checkout or an editable install
    __path__.append(str(Path(__file__).resolve().parents[2] / "demos"))
