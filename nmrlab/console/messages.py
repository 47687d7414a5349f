"""Our errors and warnings as plain messages."""

import sys
import warnings
from typing import Any

from nmrlab.errors import NMRLabWarning


def show_error(error: BaseException) -> None:
    print(f"Error: {error}", file=sys.stderr)


def show_warnings_plainly() -> None:
    """Print our warnings without file and line, and every time they occur."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if issubclass(category, NMRLabWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            usual(message, category, *args, **kwargs)

    warnings.showwarning = show
    warnings.filterwarnings("always", category=NMRLabWarning)
