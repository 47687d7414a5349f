"""How a MATLAB statement is written in Python."""

import ast
from collections.abc import Callable

from nmrlab.console.matlab.parsing import Statement, range_parts
from nmrlab.console.syntax import parsed

CONSTANTS = {"true": "True", "false": "False", "pi": "np.pi", "Inf": "np.inf", "NaN": "np.nan"}
_NUMPY = "sqrt exp log log10 log2 sin cos tan conj angle floor ceil linspace eye unique isnan unwrap polyfit polyval"
FUNCTIONS = {
    **{name: f"np.{name}({{}})" for name in _NUMPY.split()},
    **{name: f"np.{name}({{}}, axis=0)" for name in ("mean", "median", "prod", "cumsum", "diff", "sort")},
    **{name: f"np.{name}({{}}, axis=0, ddof=1)" for name in ("std", "var")},
    **{name: f"np.{name}({{}})" for name in ("squeeze", "fliplr", "flipud")},
    **{name: f"np.fft.{name}({{}})" for name in ("fftshift", "ifftshift", "fft2")},
    **{name: f"np.linalg.{name}({{}})" for name in ("norm", "inv", "pinv")},
    "ifft": "ift({})",
    "find": "np.flatnonzero({})",
    "isempty": "np.size({}) == 0",
    "ndims": "np.ndim({})",
    "mod": "np.mod({})",
    "rand": "np.random.rand({})",
    "randn": "np.random.randn({})",
    "num2str": "str({})",
    "str2num": "float({})",
    "str2double": "float({})",
    "class_": "type({})",
    "fullfile": "'/'.join([{}])",
    "strcat": "''.join([{}])",
}
_VECTOR_FIELDS = ("MAT", "SER", "CURSET", "REF", "STRIP", "SOL", "WW", "LEVEL", "BSL_POINTS")
_KEYWORDS = {
    **dict.fromkeys(("else", "otherwise"), "else:"),
    **{"if": "if {}:", "elseif": "elif {}:", "while": "while {}:", "switch": "match {}:", "case": "case {}:"},
    **{"try": "try:", "catch": "except NMRLabError:", "break": "break", "continue": "continue"},
}


def _node(source: str) -> ast.expr:
    return ast.parse(source, mode="eval").body


def _plus(node: ast.expr, amount: int) -> ast.expr:
    """node + amount, worked out as far as it is made of numbers."""
    match node:
        case ast.Constant(int(number)):
            return _node(str(number + amount))
        case ast.BinOp(left, ast.Add() | ast.Sub() as sign, ast.Constant(int(number))):
            node, amount = left, amount + (number if isinstance(sign, ast.Add) else -number)
    if isinstance(node, ast.Name) and node.id == "end":
        return _node(str(amount or None))
    return (
        ast.BinOp(node, ast.Add() if amount > 0 else ast.Sub(), ast.Constant(abs(amount))) if amount else node
    )


class _Speller(ast.NodeTransformer):
    def __init__(self, axes_of: Callable[[str], int | None]) -> None:
        self._axes_of = axes_of

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return _node(CONSTANTS[node.id]) if node.id in CONSTANTS else node

    def visit_List(self, node: ast.List) -> ast.expr:
        if node.elts and all(isinstance(row, ast.List) for row in node.elts):
            rows = (ast.unparse(self.generic_visit(row)) for row in node.elts)
            return _node(f"np.array([{', '.join(rows)}])")
        items = [ast.unparse(self.visit(item)) for item in node.elts]
        if any(item[0] in "'\"" for item in items):
            return _node(" + ".join(items))
        joins = any(item.startswith("np.arange") or self._axes_of(item) for item in items)
        return _node(f"np.{'hstack' if joins else 'array'}([{', '.join(items)}])")

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        first, *others = range_parts(node)
        if not others:
            return self.generic_visit(node)
        first, *step, last = (self.visit(part) for part in (first, *others))
        if "." in "".join(
            ast.unparse(part) for part in (first, *step)
        ):  # half a step keeps the last value in
            end = _node(f"{ast.unparse(last)} + ({ast.unparse(step[0]) if step else 1}) / 2")
        else:
            end = _plus(last, -1 if step and isinstance(step[0], ast.UnaryOp) else 1)
        return ast.Call(_node("np.arange"), [first, end, *step], [])

    def _index(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Constant) and node.value is ...:
            return ast.Slice()
        first, *others = (self.visit(part) for part in range_parts(node))
        is_pythons = isinstance(first, ast.Compare) or ast.unparse(first) in ("0", "-1")
        start = first if is_pythons else _plus(first, -1)
        if not others:
            return start
        *step, last = others
        backwards = bool(step) and isinstance(step[0], ast.UnaryOp)
        stop = _plus(last, -2 * backwards)
        from_start, to_end = ast.unparse(start) == "0", ast.unparse(stop) == "None"
        to_start = backwards and ast.unparse(last) == "1"
        return ast.Slice(None if from_start else start, None if to_end or to_start else stop, *step)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name, field = ast.unparse(node.func), getattr(node.func, "attr", "")
        axes = self._axes_of(name)
        if node.args and (axes or field in _VECTOR_FIELDS or isinstance(node.func, ast.Call)):
            array, indices = self.visit(node.func), [self._index(each) for each in node.args]
            if field == "SER":  # NMRLab's FIDs are columns
                indices.reverse()
            elif field == "MAT" and len(indices) == 3:
                indices.insert(0, indices.pop())
            if len(indices) == 1 and axes and axes > 1:
                array = _node(f"{name}.T.flat")  # one index counts down the columns
            return ast.Subscript(array, ast.Tuple(indices) if indices[1:] else indices[0])
        self.generic_visit(node)
        words = [ast.unparse(each) for each in node.args]
        if name in ("sprintf", "fprintf") and words:
            text = words[0].replace("\\\\", "\\") + (f" % ({', '.join(words[1:])},)" if words[1:] else "")
            return _node(text if name == "sprintf" else f"print({text}, end='')")
        return _node(FUNCTIONS[name].format(", ".join(words))) if name in FUNCTIONS else node


def _function(tree: ast.stmt | None) -> str:
    call = getattr(tree, "value", None)
    return f"def {ast.unparse(call)}{'' if isinstance(call, ast.Call) else '()'}:" if call else ""


def _assignment(tree: ast.Assign) -> str:
    """SER and MAT are read-only, so a copy is changed."""
    match tree.targets[0]:
        case ast.Subscript(ast.Attribute(attr="MAT" | "SER") as array) as target:
            whole, target.value = ast.unparse(array), ast.Name("m")
            return f"m = {whole}.copy(); {ast.unparse(tree)}; {whole} = m"
    return ast.unparse(tree)


def spelling(statement: Statement, axes_of: Callable[[str], int | None]) -> str:
    """Empty if there is none. `axes_of` tells from an expression's text how many axes it has, if it is an array."""
    word, tree = statement.word, statement.tree()
    if word == "function":
        return _function(tree)
    if not statement.rest or word == "catch":
        return _KEYWORDS.get(word, "")
    if tree is None or statement.is_command:
        return ""
    if isinstance(tree, ast.Assign) and isinstance(tree.targets[0], ast.List):
        tree.targets[0] = ast.Tuple(tree.targets[0].elts)
    target = getattr(tree, "targets", [None])[0]
    assigned = ast.unparse(target.func) if isinstance(target, ast.Call) else ""  # it can only be an array
    try:
        tree = _Speller(lambda name: axes_of(name) or int(name == assigned)).visit(tree)
    except (SyntaxError, TypeError):
        return ""
    if word.endswith("for") and isinstance(tree, ast.Assign):
        values = ast.unparse(tree.value)
        whole = values.startswith("np.arange") and "/" not in values
        return f"for {ast.unparse(tree.targets[0])} in {values.replace('np.arange', 'range', whole)}:"
    text = _assignment(tree) if isinstance(tree, ast.Assign) else ast.unparse(tree)
    return _KEYWORDS.get(word, "{}").format(text) if parsed(f"({text})" if word else text) else ""
