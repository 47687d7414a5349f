"""MATLAB command syntax: `xfb` for xfb(), `re data/10` for re("data/10").

A line is rewritten only if it starts a statement, its first word is still bound to our command, and Python
could do nothing useful with it: it is a syntax error, a bare name, or a function divided by a path.
MATLAB's % comments and TopSpin's words are rewritten under the same rule.
"""

import ast
import builtins
import inspect
import keyword
import re
import tokenize
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import nmrlab
from nmrlab.commands.sitting.manual import PARAMETER_SETS, all_commands
from nmrlab.console import topspin
from nmrlab.console.matlab import names as matlab

_COMMAND_LINE = re.compile(r"([ \t]*)([A-Za-z_]\w*)([ \t;#%].*)?\n?")
_STARTS_LIKE_PYTHON = re.compile(r"[(\[,:]|\\$|(\*\*|//|>>|<<|[-+*/%&|^@<>!])?=")
_CONTINUES_AN_EXPRESSION = re.compile(r"(if|in|is|not|and|or|[-+*/&|^@<>]+)\s")
_STARTS_LIKE_ARGUMENT = re.compile(r"[-/][^\s=]")
QUOTED = r"""'[^']*'|"[^"]*\""""
_ENDING = r"[#;].*|%(?!=|\w+%).*"  # %TEMP% starts a path
_WORD = re.compile(
    rf"""(?:\w+=)?(?:{QUOTED})(?![^\s;])|(?:\w+=)?(?:\([^)]*\)|\[[^]]*\])(?![^\s;])|{_ENDING}|[^\s;]+"""
)
_MARK = re.compile(r"""\"{3}.*|'{3}.*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#.*|[][(){};%]""")
_TOPSPIN_LINE = re.compile(rf"([ \t]*)({topspin.LINE.pattern})[ \t]*({_ENDING})?\n?")
_OURS = '__import__("nmrlab")'


def console_names() -> dict[str, Any]:
    """What is defined at the console and in a script that `nmrlab run` runs."""
    return {"np": np} | matlab.NAMES | {name: getattr(nmrlab, name) for name in vars(nmrlab)["__all__"]}


def parsed(source: str) -> ast.Module | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return ast.parse(source)
        except (SyntaxError, ValueError):
            return None


def takes_path(command: Callable[..., Any]) -> bool:
    return next(iter(inspect.signature(command).parameters), "") == "path"


def _argument(word: str, as_text: bool) -> str:
    """One word as Python source. Numbers and tuples keep their type, and data=d names a variable."""
    name, equals, value = word.partition("=")
    if equals and name.isidentifier() and not keyword.iskeyword(name) and not as_text:
        is_data = name == "data" and parsed(value) is not None
        return f"{name}={value if is_data else _argument(value, name in ('path', 'ref'))}"
    if re.fullmatch(QUOTED, word):
        return repr(word[1:-1])
    if not as_text:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return repr(ast.literal_eval(word))
        except (SyntaxError, ValueError, TypeError):
            pass
    return repr(word)


def arguments_of(command: Callable[..., Any], rest: str) -> str:
    """What follows a command's name, as the Python source of its arguments."""
    path_first = takes_path(command) and not rest.startswith(("data=", "path="))
    return ", ".join(_argument(word, path_first and not at) for at, word in enumerate(_WORD.findall(rest)))


def _is_field(word: str) -> bool:
    return any(word == name.lower() for group in PARAMETER_SETS for name in group.fields)


def _is_continued(command: Callable[..., Any], line: str) -> bool:
    """Whether a backslash at the end joins the next line, instead of ending a Windows path."""
    start = line.strip().removesuffix("\\")
    is_path = takes_path(command) and not start.endswith(" ") and not (parsed(start) or parsed(start + "x"))
    return start != line.strip() and not is_path


def _ended(ending: str, namespace: Mapping[str, Any], rebound: set[str]) -> str:
    """What follows a statement on its line: a comment, or more statements."""
    following = ending[1:].strip()
    if ending.startswith("%"):
        return f"# {following}\n"
    if ending.startswith(";") and following:
        return "; " + _translated(f"{following}\n", namespace, rebound)
    return ending.rstrip("\n") + "\n"


def _as_call(line: str, namespace: Mapping[str, Any], rebound: set[str]) -> str:
    match = _COMMAND_LINE.fullmatch(line)
    if match is None or match[2] not in (commands := matlab.COMMANDS | all_commands()):
        return line
    command = commands[match[2]]
    indent, name, rest = match[1], match[2], (match[3] or "").strip()
    if (
        _STARTS_LIKE_PYTHON.match(rest)
        or _CONTINUES_AN_EXPRESSION.match(rest)
        or _is_continued(command, line)
    ):
        return line
    if name in matlab.COMMANDS and re.match(r"\w+,", rest):
        return line  # several statements, which get a hint
    words = _WORD.findall(rest)
    ending = words.pop() if words and re.fullmatch(_ENDING, words[-1]) else ""
    is_python = parsed(f"{name} {rest.removesuffix(ending)}") is not None
    if is_python and words and not _STARTS_LIKE_ARGUMENT.match(rest):
        return line
    bound = namespace.get(name)
    if bound is command and name not in rebound:
        callee = name
    elif words and (not is_python or bound is re) and hasattr(nmrlab, name):
        callee = (
            f"{_OURS}.{name}"  # the name is taken, as after `import re`, but the line can mean nothing else
        )
    else:
        return line
    if name == "help" and len(words) == 1 and words[0] not in all_commands():
        root = words[0].split(".")[0]
        if root != "NMRPAR" and (root in namespace or hasattr(builtins, root)):
            return f"{indent}{callee}({words[0]})\n"
        if root in (*topspin.WORDS, *topspin.NAMED) and not _is_field(root):
            return f"{indent}print({topspin.meaning(root)!r})\n"
    arguments = arguments_of(command, " ".join(words))
    return f"{indent}{callee}({arguments}){_ended(ending, namespace, rebound)}"


def _as_topspin(line: str, namespace: Mapping[str, Any], rebound: set[str]) -> str:
    """A line that is Python too is taken only outside blocks, where its undefined name could only fail."""
    if not (match := _TOPSPIN_LINE.fullmatch(line)):
        return line
    indent, words, ending = match[1], match[2], match[match.re.groups] or ""
    name = words.split()[0]
    if parsed(words) and (indent or name in namespace or rebound & {name, "*"}):
        return line
    return f"{indent}{_OURS}.console.topspin.run({words!r}){_ended(ending, namespace, rebound)}"


def _marks(line: str) -> tuple[list[int], bool]:
    """Where ; and % stand outside brackets and quotes, and whether the statement may go on in the next line."""
    places, depth = [], 0
    for mark in _MARK.finditer(line):
        depth += (mark[0] in "([{") - (mark[0] in ")]}") + (mark[0][:3] in ('"""', "'''"))
        if mark[0] in ";%" and not depth:
            places.append(mark.start())
    return places, depth > 0 or line.rstrip().endswith("\\")


def _after_python(line: str, namespace: Mapping[str, Any], rebound: set[str]) -> str:
    """Rewrite what follows a Python statement: a command after ; or a % that cannot be an operator."""
    places, goes_on = _marks(line)
    ends = [at for at in places if line[at] == ";"][:1]
    if places and not (goes_on or parsed(line.strip()) or re.match(r"\s*(match|case)\b", line)):
        ends += [at for at in reversed(places) if line[at] == "%"]
    for at in ends:
        start, rest = line[:at].strip(), line[at + 1 :].strip()
        if start and (parsed(start) or start.endswith(":")):
            ending = _ended(line[at:], namespace, rebound)
            return line if line[at] == ";" and ending[1:].strip() == rest else line[:at] + ending
    return line


def _translated(line: str, namespace: Mapping[str, Any], rebound: set[str]) -> str:
    if line.lstrip().startswith("%"):
        return line.replace("%", "#", 1)
    for rewrite in (_as_call, _as_topspin, _after_python):
        if (rewritten := rewrite(line, namespace, rebound)) != line:
            return rewritten
    return line


def _is_complete(lines: list[str]) -> bool:
    """Whether a statement may start after these lines: no bracket, string or backslash is open."""
    try:
        for _ in tokenize.generate_tokens(iter([lines[0].lstrip(), *lines[1:], ""]).__next__):
            pass
    except (tokenize.TokenError, SyntaxError):
        return False
    return True


def rewrite_statements(lines: list[str], rewrite: Callable[[str], str]) -> list[str]:
    """Rewrite each line that starts a statement."""
    result: list[str] = []
    statement: list[str] = []
    for line in lines:
        result.append(line if statement else rewrite(line))
        statement.append(result[-1])
        if _is_complete(statement):
            statement = []
    return result


def _bound_names(tree: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Import | ast.ImportFrom) and getattr(node, "module", "") != "nmrlab":
            names.update(alias.asname or alias.name for alias in node.names)
    return names


def translate(lines: list[str], namespace: Mapping[str, Any]) -> list[str]:
    """The lines of a cell or script with command syntax turned into calls, line for line."""
    rewritten = rewrite_statements(lines, lambda line: _translated(line, namespace, set()))
    if rewritten != lines and (tree := parsed("".join(rewritten))):
        rebound = _bound_names(tree)
        return rewrite_statements(lines, lambda line: _translated(line, namespace, rebound))
    return rewritten


def before_magics(lines: list[str]) -> list[str]:
    """Keep IPython from taking a % comment for a magic, or the question mark at its end for a call for help."""

    def rewrite(line: str) -> str:
        if re.match(r"\s*%+([^\w%!]|$)", line):
            return line.replace("%", "#", 1)
        return line if re.match(r"\s*[%!]|.*=\s*[%!]", line) else re.sub(r"(\s%\s.*?)\?+$", r"\1", line)

    return rewrite_statements(lines, rewrite)


def reader_unless_callable(bound: Any) -> Any:
    """What `re(...)` calls."""
    return all_commands()["re"] if bound is re else bound


class CallsOfRe(ast.NodeTransformer):
    """Keeps re("data/10") working after `import re`; calling that module could only fail."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.func, ast.Name) and node.func.id == "re":
            lookup = ast.parse(f"{_OURS}.console.syntax.reader_unless_callable(re)", mode="eval").body
            for part in ast.walk(lookup):
                ast.copy_location(part, node.func)
            node.func = lookup
        return node
