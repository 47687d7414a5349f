"""The fields of ACQUS, PROC, DISP and NMRPAR."""

from nmrlab.model.parameters.acqus import Acqus
from nmrlab.model.parameters.disp import Disp
from nmrlab.model.parameters.nmrpar import NmrPar
from nmrlab.model.parameters.proc import Place, Proc

__all__ = ["Acqus", "Dimensions", "Disp", "NmrPar", "Place", "Proc"]

Dimensions = list[tuple[Acqus, Proc]]  # in the order of their numbers
