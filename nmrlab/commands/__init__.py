"""The short names. Each finds its data set, calls down and records the step."""

# ruff: noqa: F403
import inspect as _inspect
import typing as _typing

import nmrlab.steps as _steps  # noqa: F401  (PROC has its fields once they are declared)
from nmrlab.commands.arrays import *
from nmrlab.commands.calling import escape_unprintable as _escape_unprintable
from nmrlab.commands.current import NMRDAT as NMRDAT
from nmrlab.commands.current import NMRPAR as NMRPAR
from nmrlab.commands.derived import *
from nmrlab.commands.metabolab.running import *
from nmrlab.commands.mrs.chain import *
from nmrlab.commands.mrs.scans import *
from nmrlab.commands.processing.referencing import *
from nmrlab.commands.processing.steps import STEP_COMMANDS as _STEP_COMMANDS
from nmrlab.commands.processing.transform import *
from nmrlab.commands.processing.users import *
from nmrlab.commands.results.diagnostics import *
from nmrlab.commands.results.fits import *
from nmrlab.commands.results.lines import *
from nmrlab.commands.results.measuring import *
from nmrlab.commands.results.multiplets import *
from nmrlab.commands.results.peaklists import *
from nmrlab.commands.samples.aligning import *
from nmrlab.commands.samples.intensities import *
from nmrlab.commands.samples.views import *
from nmrlab.commands.sets.relaxation import *
from nmrlab.commands.sets.series import *
from nmrlab.commands.sets.titration import *
from nmrlab.commands.simulating import *
from nmrlab.commands.sitting.editing import *
from nmrlab.commands.sitting.manual import *
from nmrlab.commands.sitting.session import *
from nmrlab.commands.storage.exporting import *
from nmrlab.commands.storage.files import *
from nmrlab.commands.storage.legacy import *
from nmrlab.commands.storage.pictures import *
from nmrlab.commands.windows import *

_escape_unprintable()
globals().update(_STEP_COMMANDS)
NAMES = sorted(name for name, item in vars().items() if name[0] != "_" and not _inspect.ismodule(item))
if (
    _typing.TYPE_CHECKING
):  # it cannot see the commands of the steps, and would take a computed list for an empty one

    def __getattr__(name: str) -> _typing.Callable[..., _typing.Any]: ...

else:
    __all__ = NAMES
