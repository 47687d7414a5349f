"""Our errors and warnings as plain messages."""

import re
import sys
import traceback
import warnings
from typing import Any

from nmrlab.commands.calling import wrong_call
from nmrlab.commands.sitting.manual import all_commands
from nmrlab.errors import NMRLabError, NMRLabWarning

_WRONG_CALL = re.compile(r"(\w+)\(\) ((?:takes|missing|got) .*?)\.?")  # as Python words it


def show_error(error: BaseException) -> None:
    print(f"Error: {error}", file=sys.stderr)


def explained(error: BaseException) -> NMRLabError | None:
    """Our error, or one for a command that was called wrongly or interrupted; None for anything else."""
    if isinstance(error, NMRLabError):
        return error
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__))
    within = any(module.startswith("nmrlab.commands.") for module in modules)
    if isinstance(error, KeyboardInterrupt):
        return NMRLabError("Interrupted. No step is left half done.") if within else None
    call = _WRONG_CALL.fullmatch(str(error)) if isinstance(error, TypeError) and not within else None
    command = call and all_commands().get(call[1])
    *_, (caller, _) = traceback.walk_tb(error.__traceback__)
    if call and command and caller.f_globals.get(call[1], command) is command:
        return wrong_call(call[1], command, call[2])
    return None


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
