"""Turning an IPython shell into the nmrlab console."""

import re
import sys
from typing import Any

from IPython.core.completer import SimpleCompletion, context_matcher
from IPython.core.error import UsageError

from nmrlab.commands.calling import Report
from nmrlab.console.completion import complete
from nmrlab.console.hints import hint, remark
from nmrlab.console.matlab import names as matlab
from nmrlab.console.messages import explained, show_error, show_warnings_plainly
from nmrlab.console.scripts import with_script_runs
from nmrlab.console.syntax import CallsOfRe, before_magics, console_names, translate
from nmrlab.errors import NMRLabError, warn

_OF_HABITS = (AttributeError, NameError, SyntaxError, TypeError, UsageError, ValueError)


@context_matcher(priority=10, identifier="nmrlab")
def _matcher(context: Any) -> Any:
    typed, candidates = complete(context.text_until_cursor)
    return {
        "completions": [SimpleCompletion(text) for text in candidates],
        "matched_fragment": typed,
        "suppress": bool(candidates),
    }


class _Messages:
    """Shows our errors, and those that a habit explains, as one line."""

    def __init__(self, shell: Any) -> None:
        self._shell, self._cell = shell, ""
        shell.set_custom_exc((NMRLabError, KeyboardInterrupt, *_OF_HABITS), self._on_error)
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)

    def _before_cell(self, info: Any) -> None:
        self._cell = info.raw_cell

    def _on_error(
        self, shell: Any, kind: type, error: BaseException, traceback: Any, tb_offset: Any = None
    ) -> None:
        if text := hint(self._cell, error, self._shell.user_ns):
            show_error(NMRLabError(text))
        elif ours := explained(error):
            show_error(ours)
        else:
            shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)

    def _after_cell(self, result: Any) -> None:
        error = result.error_in_exec if result else None
        if isinstance(error, ValueError) and "read-only" in str(error):
            print(
                "SER and MAT are read-only. Change a copy and assign it: m = d.MAT.copy(); m[0] = 0; d.MAT = m"
            )
        elif text := remark(self._cell, self._shell.user_ns):
            print(f"Note: {text}", file=sys.stderr)


def _install_syntax(shell: Any) -> None:
    def prepared(lines: list[str]) -> list[str]:
        if re.match(r"%%[\w!]", "".join(lines[:1])):  # the body of a cell magic is not ours
            return lines
        return with_script_runs(before_magics(lines), shell.user_ns)

    def check_complete(cell: str) -> Any:
        """Enter runs a command whose path ends in a backslash, or whose comment looks unfinished."""
        line = cell.strip()
        if "\n" not in line and re.match(r"\w.*(\\$|\s%\s)", line):
            return usual("".join(translate([line], shell.user_ns)))
        return usual(cell)

    usual = shell.input_transformer_manager.check_complete
    shell.input_transformer_manager.check_complete = check_complete
    shell.input_transformers_cleanup.append(prepared)
    shell.input_transformers_post.append(lambda lines: translate(lines, shell.user_ns))
    shell.ast_transformers.append(CallsOfRe())


def install(shell: Any) -> None:
    """Load the commands, command syntax, completion and plain messages. The user's own names are kept."""
    if any(isinstance(transformer, CallsOfRe) for transformer in shell.ast_transformers):
        return
    show_warnings_plainly()
    names = console_names()
    taken = [name for name, item in names.items() if shell.user_ns.get(name, item) is not item]
    shell.push({name: item for name, item in names.items() if name not in taken}, interactive=False)
    if taken := [name for name in taken if name not in ("re", *matlab.NAMES)]:
        warn(f"Your own {', '.join(taken)} were kept. For ours, import nmrlab and use nmrlab.{taken[0]}.")
    _install_syntax(shell)
    _Messages(shell)
    display = shell.display_trap.hook
    shell.display_trap.hook = lambda result: None if isinstance(result, Report) else display(result)
    shell.Completer.custom_matchers.append(_matcher)
