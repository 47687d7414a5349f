"""Help on commands and fields."""

import builtins
import importlib
import inspect
from collections.abc import Callable
from typing import Any

from nmrlab.commands.calling import usage
from nmrlab.commands.processing.steps import STEP_COMMANDS
from nmrlab.commands.processing.users import USER_COMMANDS
from nmrlab.errors import did_you_mean
from nmrlab.model.fields import Parameters
from nmrlab.model.parameters import Acqus, Disp, NmrPar, Proc
from nmrlab.model.text import show
from nmrlab.pipeline.command import COMMANDS

__all__ = ["help"]

PARAMETER_SETS: tuple[type[Parameters], ...] = (Proc, Acqus, Disp, NmrPar)
_TOPICS = {  # and the modules whose commands they hold, beside those that steps declare
    "Files": ("storage.files", "storage.exporting", "storage.legacy"),
    "Session, fields and history": ("sitting.session", "sitting.editing", "sitting.manual"),
    "Processing": ("processing.transform", "processing.referencing", "processing.users"),
    "Solvent, baseline and noise": ("results.diagnostics",),
    "Prediction and line fits": ("results.fits", "results.lines"),
    "Windows": ("windows", "storage.pictures"),
    "Peaks": ("results.peaklists", "results.measuring", "results.multiplets"),
    "Series and titrations": ("sets.series", "sets.titration", "sets.relaxation"),
    "Slices and differences": ("derived",),
    "Metabolomics": ("samples.aligning", "samples.intensities", "samples.views", "metabolab.running"),
    "In vivo": ("mrs.chain", "mrs.scans"),
    "Simulation": ("simulating",),
    "Arrays only": ("arrays",),
}
# No function can have this name: `from nmrlab import *` would hide the package behind it.
_ON_STARTING = """nmrlab [SESSION]

The shell command that starts the console, with NMRDAT, NMRPAR and every command. SESSION is a file for load.
A script or notebook imports the same names.

Example: from nmrlab import *"""


def all_commands() -> dict[str, Callable[..., Any]]:
    """Every command by name."""
    from nmrlab import commands

    ours = {name: item for name in commands.NAMES if inspect.isfunction(item := getattr(commands, name))}
    return ours | USER_COMMANDS


def topics() -> dict[str, dict[str, Callable[..., Any]]]:
    """The commands, and the classes that they take, by topic and name."""
    found = {
        topic: {
            name: getattr(module, name)
            for module in (importlib.import_module(f"nmrlab.commands.{each}") for each in modules)
            for name in module.__all__
        }
        for topic, modules in _TOPICS.items()
    }
    for name, declared in COMMANDS.items():
        found.setdefault(declared.topic, {})[name] = STEP_COMMANDS[name]
    return found | ({"Your steps": USER_COMMANDS} if USER_COMMANDS else {})


def _overview() -> str:
    lines = []
    for topic, entries in topics().items():
        summaries = {name: str(entry.__doc__).split("\n")[0] for name, entry in entries.items()}
        lines += [topic, *(f"  {name:13} {summary}" for name, summary in summaries.items()), ""]
    return "\n".join(lines)


def _on_fields(topic: str) -> str:
    return "\n".join(
        f"{group.label}.{name}{f' ({field.unit})' if field.unit else ''}: {field.help}. "
        f"Allowed: {field.kind.allowed}. Default: {show(field.default) or 'empty'}."
        for group in PARAMETER_SETS
        for name, field in group.fields.items()
        if topic.lower() in (name.lower(), group.label.lower())
    )


def _is_python_topic(name: str) -> bool:
    import pydoc

    lists = ("keywords", "symbols", "topics", "modules", *pydoc.Helper.keywords, *pydoc.Helper.topics)
    return not name.isidentifier() or name in lists or pydoc.locate(name) is not None


def help(topic: object = None) -> None:
    """List the commands by topic, or explain a command or a field. Anything else goes to Python's help.

    Example: help("xfb")
    """
    commands = {name: entry for entries in topics().values() for name, entry in entries.items()}
    name = next((name for name, command in commands.items() if command is topic), topic)
    if topic is None:
        print(_overview())
        print("help NAME explains a command, a field such as LB, or all of PROC, ACQUS, DISP or NMRPAR.")
    elif isinstance(name, str) and name in commands:
        print(f"{usage(name, commands[name])}\n\n{inspect.getdoc(commands[name])}")
    elif isinstance(name, str) and name == "nmrlab":
        print(_ON_STARTING)
    elif isinstance(name, str) and (text := _on_fields(name)):
        print(text)
    elif isinstance(name, str) and not _is_python_topic(name):
        fields = (field for group in PARAMETER_SETS for field in group.fields)
        hint = did_you_mean(name, [*fields, *commands], "help alone lists the commands.")
        print(f"There is no command or field {name}. {hint}")
    else:
        builtins.help(topic)
