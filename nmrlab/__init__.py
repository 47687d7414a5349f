"""NMR processing at the console. `from nmrlab import *` gives the commands, NMRDAT and NMRPAR."""

from typing import Any

from nmrlab import commands
from nmrlab.commands import *  # noqa: F403
from nmrlab.errors import FileError, NMRLabError, NMRLabWarning, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Session
from nmrlab.version import VERSION as __version__  # noqa: F401

__all__ = ["DataSet", "FileError", "NMRLabError", "NMRLabWarning", "ParameterError", "Session"]
__all__ += commands.__all__


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext nmrlab` calls."""
    from nmrlab.console.extension import install

    install(shell)
