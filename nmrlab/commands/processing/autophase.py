"""Automatic phasing."""

from nmrlab.commands.calling import also_on_arrays, recorded
from nmrlab.commands.current import recipe_of, target, workers
from nmrlab.commands.recipe import keep_strip_regions, phaseable, update
from nmrlab.dsp.autophase import search
from nmrlab.errors import NMRLabError
from nmrlab.model.dataset import DataSet
from nmrlab.pipeline.autophase import adopt, phased_dims, recipe_phases, spectrum_phases, warn_if_unsure
from nmrlab.pipeline.rephase import rephase

__all__ = ["apk"]


def _phase_by_hand(data: DataSet, dims: list[int]) -> None:
    for dim, found in spectrum_phases(data.spectrum, dims).items():
        warn_if_unsure(dim, found)
        if not search.is_negligible(found):
            data.PROC(dim).PH0 += found.ph0
            data.PROC(dim).PH1 += found.ph1
            with workers() as pool:
                data.set_spectrum(rephase(data.spectrum, dim, found.ph0, found.ph1, pool))


@recorded
@also_on_arrays(search.apk)
def apk(dim: int | None = None, *, data: DataSet | None = None) -> DataSet:
    """Find the phases PH0 and PH1 of every dimension, or of one. It warns when it is unsure.

    The result does not depend on the present phases. To find them again at every xfb, set AUTOPHASE.

    Example: apk()
    """
    data = target(data)
    dims = phased_dims(list(data.PROC))
    if dim is not None:
        chosen = phaseable(data, dim).dim
        dims = [chosen] if chosen in dims else []
    if not dims:
        raise NMRLabError(
            "There is nothing to phase: QF, absolute-value and PHASE = 'none' dimensions have no absorption "
            "mode. For phase-sensitive data set INC and PHASE = 'phase' with edp."
        )
    with data.step("apk", dim=None if dim is None else dims[0]):
        if data.by_hand:
            _phase_by_hand(data, dims)
            return data
        keep_strip_regions(data)
        with workers() as pool:
            for one, found in recipe_phases(recipe_of(data), dims, pool).items():
                warn_if_unsure(one, found)
                adopt(data.PROC(one), found)
        if data.status != "processed":
            update(data)
    return data
