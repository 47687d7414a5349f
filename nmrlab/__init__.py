"""NMR processing at the console. `from nmrlab import *` gives the commands, NMRDAT and NMRPAR."""

import typing

from nmrlab import commands
from nmrlab.commands import *  # noqa: F403
from nmrlab.errors import FileError as FileError
from nmrlab.errors import NMRLabError as NMRLabError
from nmrlab.errors import NMRLabWarning as NMRLabWarning
from nmrlab.errors import ParameterError as ParameterError
from nmrlab.model.dataset import DataSet as DataSet
from nmrlab.model.session import Session as Session
from nmrlab.ui.toolkit import prompt as _prompt
from nmrlab.version import VERSION

__version__ = VERSION
if typing.TYPE_CHECKING:  # see commands

    def __getattr__(name: str) -> typing.Callable[..., typing.Any]: ...

else:
    __all__ = ["DataSet", "FileError", "NMRLabError", "NMRLabWarning", "ParameterError", "Session"]
    __all__ += commands.__all__


def load_ipython_extension(shell: typing.Any) -> None:
    """What `%load_ext nmrlab` calls."""
    from nmrlab.console.extension import install

    install(shell)


if _prompt.in_notebook():
    from nmrlab.console import recovery as _recovery

    _recovery.protect_notebook(_prompt.shell())
