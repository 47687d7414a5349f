"""MATLAB's notation as Python syntax trees, which keep MATLAB's meaning.

An index is a call, a cell is a tuple, a lone colon is `...`, and the range a:b is `a | b`, which binds alike.
"""

import ast
import keyword
import re
from collections.abc import Iterator
from typing import NamedTuple

from nmrlab.console.syntax import QUOTED, parsed

_BLOCK_COMMENT = re.compile(r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$")
_TOKEN = re.compile(
    r"""[ \t]+|\.\.\..*\n?|%.*|"(?:[^"\n]|"")*"|(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?[ij]?"""
    r"|\w+|\.[*/^']|[~=<>]=|&&|\|\||[\s\S]"
)
_TEXT = re.compile(r"'(?:[^'\n]|'')*'")
_KEYWORD = re.compile(
    r"(for|parfor|if|elseif|else|while|switch|case|otherwise|try|catch|function|end|break|continue|return)\b"
)
_COMMAND = re.compile(
    rf"([A-Za-z]\w*)[ \t]+(?![ \t(=,;%\n]|\.\.\.|(?:[-+*/^<>:&|~=]+|\.[*/^])[ \t])"
    rf"((?:{QUOTED}|\([^)\n]*\)|\[[^]\n]*\]|[^,;%\n])+)"
)
_OPERATORS = {
    **{"^": "**", ".^": "**", ".*": "*", "./": "/", "~=": "!=", "~": " not ", ":": "|", ".'": ".T"},
    **{"&&": " and ", "&": " and ", "||": " or ", "|": " or ", "'": ".conj().T"},
}
_BECOMES, _NEXT_ROW = "\1", "\0"  # marks that no quoted text can hold
_ENDS_VALUE = re.compile(r"""[\w)\]}'"]|\.[\d']""")
_STARTS_VALUE = re.compile(r"""[\w(\[{'"~]|\.\d|[-+]\S""")


class Statement(NamedTuple):
    line: int  # from 1
    text: str  # as it was written
    word: str  # a keyword, the name in command syntax, or empty
    rest: str  # the words of command syntax; otherwise what follows the keyword, in Python's notation
    is_command: bool = False

    def tree(self) -> ast.stmt | None:
        """None if it is neither an expression nor an assignment."""
        sides = []
        for side in self.rest.split(_BECOMES):
            match parsed(side.strip()):
                case ast.Module([ast.Expr(expression)]):
                    sides.append(expression)
                case _:
                    return None
        *targets, value = sides
        return ast.Assign(targets, value, lineno=1) if targets else ast.Expr(value)


def _in_python(token: str) -> str:
    if token[0] in "'\"" and len(token) > 1:
        return " " + repr(token[1:-1].replace(token[0] * 2, token[0]))
    if re.match(r"\.?\d", token):
        return re.sub(r"^0+(?=\d)", "", token).replace("i", "j")
    if token in ("#", "\\"):
        return "$"  # Python would give them a meaning of its own
    return f"{token}_" if keyword.iskeyword(token) else _OPERATORS.get(token, token)


def _closed(opening: str, inside: list[str]) -> str:
    rows = [row.strip(" ,") for row in "".join(inside).split(_NEXT_ROW) if row.strip(" ,")]
    if opening == "(":
        return f"({''.join(inside)})"
    if opening == "{":
        return f"({''.join(row + ',' for row in rows)})"
    return f"[{','.join(f'[{row}]' for row in rows)}]" if len(rows) > 1 else f"[{''.join(rows)}]"


def _expression(source: str, at: int) -> tuple[str, int]:
    """The rest of a statement in Python's notation, and where it ends."""
    levels: list[tuple[str, list[str]]] = [("", [])]
    after_value = False
    while match := _TOKEN.match(source, at):
        opening, parts = levels[-1]
        token, in_list = match[0], opening in ("[", "{")
        if token == "'" and not after_value and (text := _TEXT.match(source, at)):
            token = text[0]
        if token[0] in "%\n,;" and (not opening or (opening == "(" and token[0] in "%\n")):
            break
        at += len(token)
        if token[0] in " \t%" or token.startswith("..."):
            separates = in_list and after_value and _STARTS_VALUE.match(source, at) is not None
            parts.append("," if separates else " ")
            after_value &= not separates
            continue
        if token in "([{":
            levels.append(("(" if token == "{" and after_value else token, []))
        elif token in ")]}" and opening:
            levels.pop()
            levels[-1][1].append(_closed(opening, parts))
        elif token in ";\n" and in_list:
            parts.append(_NEXT_ROW)
        elif token == "=" and not opening:
            parts.append(_BECOMES)
        else:
            parts.append("..." if token == ":" and not after_value else _in_python(token))
        after_value = _ENDS_VALUE.match(token) is not None
    return "".join(opening + "".join(parts) for opening, parts in levels).strip(), at


def statements(source: str) -> Iterator[Statement]:
    """The statements of a script or a line, without comments."""
    source = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), source)
    between, at = re.compile(r"(?:[\s,;]|%.*)*"), 0
    while (gap := between.match(source, at)) and (start := gap.end()) < len(source):
        line, key = source.count("\n", 0, start) + 1, _KEYWORD.match(source, start)
        if not key and (command := _COMMAND.match(source, start)):
            at = command.end()
            yield Statement(line, command[0].strip(), command[1], command[2].strip(), is_command=True)
        else:
            rest, at = _expression(source, key.end() if key else start)
            if key and key[1].endswith("for") and rest.startswith("("):
                rest = rest[1:-1].replace("=", _BECOMES, 1)
            yield Statement(line, " ".join(source[start:at].split()), key[1] if key else "", rest)


def range_parts(node: ast.expr) -> list[ast.expr]:
    """First and last, or first, step and last of a range; any other node alone."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr):
        return [*range_parts(node.left), node.right]
    return [node]
