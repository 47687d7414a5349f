"""Whether someone sits at a prompt. Asking imports neither IPython nor matplotlib."""

import sys
from typing import Any


def shell() -> Any:
    """The running IPython, or None."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def in_notebook() -> bool:
    return hasattr(shell(), "kernel")


def at_prompt() -> bool:
    """Whether a prompt will keep windows alive, which a script does not."""
    return shell() is not None or hasattr(sys, "ps1") or bool(sys.flags.interactive)
