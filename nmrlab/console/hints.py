"""One line of help for what was typed from MATLAB or TopSpin habit, and failed or means something else here."""

import ast
import builtins
import difflib
import keyword
import os
import re
import traceback
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from nmrlab.commands.sitting.manual import all_commands
from nmrlab.console import topspin
from nmrlab.console.matlab.parsing import statements
from nmrlab.console.matlab.spelling import CONSTANTS, FUNCTIONS, spelling
from nmrlab.console.syntax import parsed
from nmrlab.errors import FileError

_MATLAB = {
    word: remedy
    for words, remedy in {
        "end": "Python has no end: a block ends with its indentation, and the last element is x[-1]",
        "global": "NMRDAT and NMRPAR are defined already, with no global",
        "nmrlab startup": "nmrlab has started already; help lists the commands",
        "doc lookfor which helpwin": "help NAME explains a command or a field, and help lists the commands",
        "format": "%precision 12 sets the digits that are shown",
        "tic toc": "%time xfb() times a statement",
        "contour mesh surf imagesc": "uicont shows a spectrum, and edd sets its levels",
        "gca gcf axis zoom": "xlim(10, 0) and ylim set the range; for more, import matplotlib.pyplot as plt",
        "saveas": "export x.png draws the spectrum; for a plot, import matplotlib.pyplot as plt and use plt.savefig",
        "addpath": "import sys; sys.path.append(folder) adds a folder of Python modules",
        "clearvars": "del x drops a variable",
        "reshape": "np.reshape(x, (rows, columns), order='F') fills the columns first, as MATLAB does",
        "repmat": "np.tile(x, (rows, columns)) repeats an array",
        "struct cell": "A struct is a dict, {'name': 1}, and a cell is a list, [1, 'a']",
        "pause": "import time; time.sleep(seconds) waits",
    }.items()
    for word in words.split()
}
_BY_PATTERN = {  # for any error in such a line
    r"clear\s+\w": "clear alone drops all data sets, saved or not, and del x drops a variable.",
    r"\[\w+[ ,]+\w+\]\s*=\s*(max|min)\(": "np.max(x) gives the value and np.argmax(x) its index; likewise min.",
    r"print\s+-d": f"{_MATLAB['saveas']}.",
}
_OF_A_DATA_SET = ("SER", "MAT", "ACQUS", "PROC", "DISP", "PEAK")
_ONLY_PYTHON = re.compile(r"[\w)\]]\[|\*\*|//|#|:\s*$")


def _axes_of(namespace: Mapping[str, Any], name: str) -> int | None:
    value = namespace.get(name)
    return (
        value.ndim if isinstance(value, np.ndarray) else 1 if isinstance(value, list | tuple | str) else None
    )


def _respelt(line: str, namespace: Mapping[str, Any]) -> str:
    has_remainder = any(isinstance(node, ast.Mod) for node in ast.walk(parsed(line) or ast.Pass()))
    if has_remainder or _ONLY_PYTHON.search(line):
        return ""
    parts = [
        each.text if each.is_command else spelling(each, partial(_axes_of, namespace))
        for each in statements(line)
        if each.word != "end"
    ]
    python = "".join(part + (" " if part.endswith(":") else "; ") for part in parts).rstrip("; ")
    if not all(parts) or python.split() == line.rstrip("; ").split():
        return ""
    if python.endswith(":"):
        return f"Indent the block instead of closing it with end, and write: {python}"
    counted = re.search(r"[\w)]\[", python)
    return f"{'Arrays take square brackets and count from 0. Write' if counted else 'In Python, write'}: {python}"


def _on_word(word: str) -> str:
    """For a word of MATLAB or TopSpin that has no function here."""
    if word in topspin.NAMED:
        return topspin.meaning(word)
    if word in _MATLAB:
        return f"{_MATLAB[word]}."
    if word in CONSTANTS or word in FUNCTIONS:
        return f"{word} is MATLAB's. Write: {CONSTANTS.get(word) or FUNCTIONS[word].format('...')}"
    return ""


def _misspelt(word: str, namespace: Mapping[str, Any], starts_line: bool) -> str:
    names = {name.lower(): name for name in (*topspin.WORDS * starts_line, *namespace) if name[0] != "_"}
    if word.lower() in names:
        nearest = [word.lower()]
    else:
        nearest = [name for name in names if sorted(name) == sorted(word.lower())]
        nearest += difflib.get_close_matches(word.lower(), names, 1, 0.75)
    found = names[nearest[0]] if nearest else word
    is_ours = found in all_commands() or found in (*topspin.WORDS, "NMRDAT", "NMRPAR")
    return f"{word} is not defined. Did you mean {found}?" if is_ours and found != word else ""


def _on_syntax(line: str, namespace: Mapping[str, Any]) -> str:
    first = re.match(r"(?:[123] )?(\.?\w+)(?:\s+[^\s=(]|\s*$)", line)
    word = first[1] if first else ""
    if word in (*topspin.NAMED, *_MATLAB) and word not in namespace:
        return _on_word(word)
    if python := _respelt(line, namespace):
        return python
    typed = next(statements(line), None)
    if not typed or not typed.is_command or keyword.iskeyword(word) or hasattr(builtins, word):
        return ""
    if word in namespace:
        needs_brackets = callable(namespace[word]) and word not in all_commands()
        return f"{word} needs brackets, and quotes around text: {word}(...)" if needs_brackets else ""
    if word.lower() in topspin.WORDS:
        return f"TopSpin's {word} takes no such arguments here. Type it alone, or a parameter with one value."
    return _misspelt(word, namespace, True) or f"{word} is no command. help lists the commands."


def _on_name(name: str, line: str, namespace: Mapping[str, Any]) -> str:
    if re.search(rf"%\s*{name}\s*$", line):
        return f"{name} is not defined. Here % takes a remainder; if this is a comment, start it with #."
    if name in _OF_A_DATA_SET:
        undefined = "|".join(part for part in _OF_A_DATA_SET if part not in namespace)
        whole = re.sub(rf"(?<![\w.'\"])({undefined})\b", r"NMRDAT().\1", line)
        return f"{name} belongs to a data set. Write: {whole}"
    is_called = re.search(rf"\b{name}\s*\(", line) is not None
    stands_alone = line.rstrip("; ") == name
    if re.match(rf"{name}\.\w+\s*=[^=]", line) and name.upper() not in ("NMRDAT", "NMRPAR"):
        return f"{name} is not defined. For a struct, use a dict: {name} = {{'name': 1}}"
    if stands_alone and os.path.isfile(f"{name}.m"):
        return f"To run this script, write: run {name}.m"
    if not stands_alone and (
        name in ("end", *CONSTANTS) or (is_called and name in (*FUNCTIONS, "sprintf", "fprintf"))
    ):
        return _respelt(line, namespace) or _on_word(name)
    if stands_alone or is_called or name in ("gca", "gcf"):
        return _on_word(name) or _misspelt(name, namespace, stands_alone)
    return _misspelt(name, namespace, False) if name.upper() in ("NMRDAT", "NMRPAR") else ""


def _on_line(line: str, error: BaseException, namespace: Mapping[str, Any]) -> str:
    message = str(error)
    if isinstance(error, SyntaxError):
        return "" if parsed(line) else _on_syntax(line, namespace)
    if isinstance(error, NameError):
        return _on_name(error.name or "", line, namespace)
    if isinstance(error, TypeError) and re.search(r"not callable|bitwise_xor|for \^", message):
        return _respelt(line, namespace)
    if isinstance(error, AttributeError) and (bare := re.search(r"\b(PROC|ACQUS|NMRDAT)\.[A-Z]", line)):
        numbered = f"{bare[1]}({'1, 1' if bare[1] == 'NMRDAT' else 1})"
        return f"{bare[1]} needs its number. Write: {line.replace(bare[0], numbered + bare[0][-2:])}"
    if "doesn't define __round__" in message:
        return "np.round(x) rounds an array, with halves to the even number."
    if "truth value of an array" in message and (extreme := re.search(r"(?<!\.)\b(max|min)\(", line)):
        return f"Write np.{extreme[1]}(x) for a whole matrix, and np.{extreme[1]}(x, axis=0) for its columns."
    return ""


def hint(cell: str, error: BaseException, namespace: Mapping[str, Any]) -> str:
    """For an error in the cell's own lines; nothing for one in a function or a file, or if no habit explains it."""
    frames = list(traceback.walk_tb(error.__traceback__))
    own = [number for frame, number in frames if frame.f_globals is namespace]
    if isinstance(error, SyntaxError):
        number = None if own or isinstance(error, IndentationError) else error.lineno
    else:
        number = own[0] if len(own) == 1 else None
    lines = re.sub(r"\A\s*\n", "", cell).splitlines()
    if not number or number > len(lines):
        return ""
    line, kind = lines[number - 1].strip(), type(error).__name__
    text = next((text for pattern, text in _BY_PATTERN.items() if re.match(pattern, line)), "")
    if line.startswith("%") and not (kind == "UsageError" and "not found" in str(error)):
        return ""
    if line.startswith("%"):
        text = f"{line.split()[0]} is no magic of IPython. Start a comment with #, or with % and a space."
    elif re.fullmatch(r"re\s+\d+(\s+\d+)?", line) and isinstance(error, FileError):
        text = f"{error} Unlike TopSpin's, re takes the whole path, as in re sample/{line.split()[1]}."
    elif (
        isinstance(error, FileError)
        and re.search(r"[ '\"]examples/", line)
        and not os.path.exists("examples")
    ):
        text = f"{error} The shell command `nmrlab examples` writes the manual's data."
    if not text and (not own or frames[-1][0].f_globals is namespace):
        text = _on_line(line, error, namespace)
    return f"line {number}: {text}" if text and lines[1:] else text


def remark(cell: str, namespace: Mapping[str, Any]) -> str:
    """For a cell that ran as the Python that it is, where habit would mean something else."""
    word = cell.strip()
    if word in ("abs", "int") and word not in namespace:
        return f"{word} is Python's function. For TopSpin's, {topspin.NAMED[word]}."
    for node in ast.walk(parsed(cell) or ast.Pass()):
        match node:
            case ast.BinOp(ast.Constant(2 | 10 as base), ast.BitXor(), power):
                return f"^ is Python's exclusive or. The power is {base!r}**{ast.unparse(power)}."
            case ast.List([ast.BinOp(ast.Constant(), ast.Sub(), ast.Constant())]) if re.search(
                r"\d -\d", cell
            ):
                return f"{ast.unparse(node)} is one number in Python. A comma makes it two."
    return ""
