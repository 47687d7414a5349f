"""Turning an IPython shell into the nmrlab console."""

from typing import Any

from IPython.core.completer import SimpleCompletion, context_matcher

from nmrlab.commands.calling import Report
from nmrlab.console.completion import complete
from nmrlab.console.messages import explained, show_error, show_warnings_plainly
from nmrlab.console.scripts import with_script_runs
from nmrlab.console.syntax import CallsOfRe, console_names, translate
from nmrlab.errors import NMRLabError, warn


@context_matcher(priority=10, identifier="nmrlab")
def _matcher(context: Any) -> Any:
    typed, candidates = complete(context.text_until_cursor)
    return {
        "completions": [SimpleCompletion(text) for text in candidates],
        "matched_fragment": typed,
        "suppress": bool(candidates),
    }


def _handle_error(
    shell: Any, kind: type, error: BaseException, traceback: Any, tb_offset: Any = None
) -> None:
    if ours := explained(error):
        show_error(ours)
    else:
        shell.showtraceback((kind, error, traceback), tb_offset=tb_offset)


def _hint_at_read_only(result: Any) -> None:
    error = result.error_in_exec if result else None
    if isinstance(error, ValueError) and "read-only" in str(error):
        print("SER and MAT are read-only. Change a copy and assign it: m = d.MAT.copy(); m[0] = 0; d.MAT = m")


def install(shell: Any) -> None:
    """Load the commands, command syntax, completion and plain messages. The user's own names are kept."""
    if any(isinstance(transformer, CallsOfRe) for transformer in shell.ast_transformers):
        return
    show_warnings_plainly()
    names = console_names()
    taken = [name for name, item in names.items() if shell.user_ns.get(name, item) is not item]
    shell.push({name: item for name, item in names.items() if name not in taken}, interactive=False)
    if taken := [name for name in taken if name != "re"]:
        warn(f"Your own {', '.join(taken)} were kept. For ours, import nmrlab and use nmrlab.{taken[0]}.")
    shell.input_transformers_cleanup.append(lambda lines: with_script_runs(lines, shell.user_ns))
    shell.input_transformers_post.append(lambda lines: translate(lines, shell.user_ns))
    shell.ast_transformers.append(CallsOfRe())
    shell.set_custom_exc((NMRLabError, TypeError, KeyboardInterrupt), _handle_error)
    shell.events.register("post_run_cell", _hint_at_read_only)
    display = shell.display_trap.hook
    shell.display_trap.hook = lambda result: None if isinstance(result, Report) else display(result)
    shell.Completer.custom_matchers.append(_matcher)
