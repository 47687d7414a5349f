"""In vivo data sets made of arrays."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from nmrlab.commands.current import NMRDAT
from nmrlab.dsp.checks import as_array, as_number, as_positive, complex_type
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import as_text
from nmrlab.model.parameters import Acqus
from nmrlab.model.rows import nucleus_at, scan_data, with_reference

__all__ = ["mrsdata"]


def mrsdata(
    fids: ArrayLike,
    sw: float,
    frequency: float,
    rows: str | Sequence[str] = (),
    *,
    ref: ArrayLike | None = None,
    nucleus: str | None = None,
    carrier: float | None = None,
    name: str = "mrs",
) -> DataSet:
    """Make an in vivo data set of an array of FIDs, and make it current.

    `rows` names the axes before the last: transient, coil, x, y, z, edit or other. `sw` is in Hz, `frequency`
    in MHz, and `carrier` in ppm (4.65 for 1H). `ref` is the water reference, with the same axes, or those
    other than transient, edit and other. The `nucleus` is 1H, unless the frequency is that of 31P in a usual magnet.

    Example: mrsdata(fid * [[1], [0.5j]], 1000, 128, "coil")
    """
    roles = Acqus(ROWS=rows).ROWS
    sw, frequency = as_positive(sw, "sw"), as_positive(frequency, "frequency")
    name, nucleus = (
        as_text(name, "name"),
        as_text(nucleus_at(frequency) or "1H" if nucleus is None else nucleus, "nucleus"),
    )
    centre = None if carrier is None else as_number(carrier, "carrier", -1e5, 1e5)

    def made(values: ArrayLike, label: str, *choices: Sequence[str]) -> DataSet:
        array = as_array(values, label)
        for names in choices:
            if len(names) == array.ndim - 1:
                own = array.astype(complex_type(array))
                return scan_data(own, names, sw, frequency, name=name, nucleus=nucleus, carrier=centre)
        raise ParameterError(
            f"{label} has {array.ndim - 1} axes before time, and rows names {len(roles)}. Name each one, as in "
            "rows=('transient', 'coil')."
        )

    data = made(fids, "fids", roles)
    if ref is not None:
        shared = [role for role in roles if role not in ("transient", "edit", "other")]
        data = with_reference(data, made(ref, "ref", roles, shared))
    return NMRDAT.add(data)
