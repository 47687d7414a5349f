"""The order of MAT's axes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from nmrlab.dsp.checks import Array, as_array, as_integer
from nmrlab.dsp.transform import rearrange
from nmrlab.errors import ParameterError
from nmrlab.model.axis import Axis
from nmrlab.model.fields import Field, Kind
from nmrlab.model.parameters import Place, Proc
from nmrlab.model.state import Recipe
from nmrlab.pipeline.command import Change, command
from nmrlab.pipeline.declaration import SpectrumFunction, SpectrumStep


def _as_order(value: Any, name: str) -> int:
    digits = as_integer(value, name, 0, 321)
    if digits:
        rearrange.dimension_order(digits, len(str(digits)))
    return digits


class Transposition(SpectrumStep):
    """Puts the axes of MAT in another order. Dimensions keep their numbers."""

    title, place, example = "axis order", Place.WHOLE + 90, {"MAT_order": 21}
    direct_only = moves_points = True
    distorts = False

    MAT_order = Field(
        Kind("0, or digits such as 132", _as_order), 0, "Dimensions of MAT, last axis first (dimension 1)"
    )

    def applies(self, proc: Proc, procs: Sequence[Proc]) -> bool:
        return proc.dim == 1 and sum(each.mode != "series" for each in procs) > 1

    def order_after(self, proc: Proc, order: tuple[int, ...]) -> tuple[int, ...]:
        return rearrange.dimension_order(proc.MAT_order, len(order))

    def on_spectrum(self, procs: Sequence[Proc], axes: Sequence[Axis]) -> list[SpectrumFunction]:
        order = rearrange.dimension_order(procs[0].MAT_order, len(axes))
        return [lambda values, workers: rearrange.reorder(values, order)]


def _order(order: object, ndim: int) -> tuple[int, ...]:
    if not 2 <= ndim <= 3:
        raise ParameterError(f"xyztranspose needs 2D or 3D data, not {ndim}D.")
    return rearrange.dimension_order({2: 21, 3: 132}[ndim] if order is None else order, ndim)


def _transposed_array(x: ArrayLike, order: object = None) -> Array:
    """Transpose a 2D or 3D array in the same way.

    Example: planes = xyztranspose(cube, "xzy")
    """
    array = as_array(x)
    return rearrange.reorder(array, _order(order, array.ndim)).copy()


@command(Transposition, _transposed_array, dim="none", off=False)
def xyztranspose(change: Change, order: object = None) -> None:
    """Choose the order of MAT's axes (MAT_order).

    `order` names the dimensions from the last array axis to the first: 132 or "xzy" keeps dimension 1 last
    and puts dimension 2 first; 123 is the usual order. The default is 132, or 21 in 2D. Dimensions keep their
    numbers, so ppm(1) and PROC(1) remain the direct dimension's.

    Example: xyztranspose()
    """
    data = change.data
    dims = _order(order, data.ndim if data.MAT is None else data.MAT.ndim)
    origin, up_to_date = data.origin, data.status == "processed"
    change.set(MAT_order=0 if list(dims) == sorted(dims) else int("".join(map(str, dims))))
    if up_to_date or data.by_hand:  # the recipe need not run, which saves time after load
        values = change.workers.storage.copy(
            rearrange.reorder(data.spectrum.values, dims, data.spectrum.order)
        )
        recipe = replace(origin, settings=data.settings()) if isinstance(origin, Recipe) else None
        change.finish_with(replace(data.spectrum, values=values, order=dims), recipe)
