"""Tab completion of paths after a command, and of fields after PROC(1), edp and their kin."""

import glob
import os
import re

from nmrlab.commands.sitting.manual import PARAMETER_SETS, all_commands
from nmrlab.console.syntax import takes_path
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Disp, Proc

_PATH = re.compile(r"\s*(\w+)\s+([^\s'\"=(]*)")
_FIELD = re.compile(r"\b(PROC|ACQUS)\(\s*\w*\s*\)\.(\w*)$|\b(DISP)\.(\w*)$")
_MEMBER = re.compile(r"\bNMRDAT(?:\([^()]*\)|\[[^][]*\])\.(\w*)$")
_KEYWORD = re.compile(r"\b(edp|edd)[\s(](?:.*[\s,])?(\w*)$")
_TOPIC = re.compile(r"\s*help\s+(\w*)")


def _starting(names: list[str], typed: str) -> tuple[str, list[str]]:
    return typed, [name for name in names if name.lower().startswith(typed.lower())]


def _paths(typed: str) -> list[str]:
    expanded = os.path.expanduser(typed)
    found = sorted(glob.glob(glob.escape(expanded) + "*"))
    paths = [typed + path[len(expanded) :] + ("/" if os.path.isdir(path) else "") for path in found]
    return [f'"{path}"' if " " in path else path for path in paths]


def complete(line: str) -> tuple[str, list[str]]:
    """For the text left of the cursor: the part being typed, and what could replace it."""
    commands = all_commands()
    if (match := _PATH.fullmatch(line)) and match[1] in commands and takes_path(commands[match[1]]):
        return match[2], _paths(match[2])
    if match := _FIELD.search(line):
        group = next(group for group in PARAMETER_SETS if group.label == (match[1] or match[3]))
        return _starting(list(group.fields), match[2] or match[4] or "")
    if match := _MEMBER.search(line):
        members = [name for name in dir(DataSet) if name.isupper() and not name.startswith("_")]
        return _starting([*members, "NAME", "COMMENT", "ppm", "axis", "history"], match[1])
    if match := _KEYWORD.search(line):
        return _starting([f"{name}=" for name in (Proc if match[1] == "edp" else Disp).fields], match[2])
    if match := _TOPIC.fullmatch(line):
        return _starting([*commands, *(name for group in PARAMETER_SETS for name in group.fields)], match[1])
    return "", []
