"""The frequency of 0 ppm. Its command, reference, also searches the spectrum."""

import math
from typing import Any

from nmrlab.errors import ParameterError
from nmrlab.model.fields import (
    POSITIVE,
    Field,
    number,
    record,
)
from nmrlab.model.parameters import Place, Proc
from nmrlab.pipeline.declaration import (
    Step,
)


class _ReferenceField(Field[tuple[Any, ...]]):
    """NMRLab's REF: a view of SF on the points that the recipe gives."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        try:
            axis = instance.axis()
        except ParameterError:  # a recipe in mid-edit must still print
            return ()
        return (axis.first, 1.0, axis.size, axis.width, axis.frequency) if axis.unit == "ppm" else ()

    def __set__(self, instance: Any, value: Any) -> None:
        axis = instance.axis()
        if axis.unit != "ppm":
            raise ParameterError("A series has no ppm scale, so REF cannot be set for this dimension.")
        if isinstance(value, tuple | list) and len(value) == 2:
            value = (*value, axis.size, axis.width, axis.frequency)
        ppm, point, size, width, _ = self.kind.convert(value, self.name)
        if not math.isclose(width, axis.width, rel_tol=1e-4):
            raise ParameterError(
                f"REF gives a width of {width:g} Hz, but this dimension covers {axis.width:g} Hz. "
                "Give just (ppm, point), or correct ACQUS(dim).SW_h."
            )
        present = axis.ppm_at((point - 1) * axis.size / size)
        instance.SF = axis.frequency * (1e6 + present) / (1e6 + ppm)


class Reference(Step):
    """Sets the ppm scale."""

    title, place, example = "reference", Place.WHOLE + 50, {"SF": 600.001}
    always = of_sample = True

    SF = Proc.SF
    REF = _ReferenceField(
        record(ppm=number(-1e5, 1e5), point=number(), size=POSITIVE, width=POSITIVE, frequency=POSITIVE),
        (),
        "ppm of one point; assigning it, or just (ppm, point), sets SF",
        stored=False,
        when=lambda proc: False,
    )

    def for_phasing(self, proc: Proc) -> None:
        """The scale stays, since other fields name shifts on it."""
