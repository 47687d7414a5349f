"""NMRLab's .m scripts: commands, assignments and for loops, with the old meaning of their numbers.

Each statement is first turned into a function, or refused. Only then does any of them run.
"""

import ast
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.commands import NMRDAT, NMRPAR
from nmrlab.commands.calling import wrong_call
from nmrlab.commands.sitting.manual import all_commands
from nmrlab.console.matlab import names, values
from nmrlab.console.matlab.meaning import Meaning, check_field
from nmrlab.console.matlab.parsing import Statement, range_parts, statements
from nmrlab.console.matlab.spelling import FUNCTIONS, spelling
from nmrlab.console.matlab.values import as_argument, numbers
from nmrlab.console.syntax import arguments_of, parsed
from nmrlab.errors import NMRLabError, did_you_mean

Action = Callable[[], Any]

# What sets up MATLAB or its windows, and has no bearing on a result.
_IDLE = (
    "global",
    "nmrlab",
    "clc",
    "close",
    "figure",
    "format",
    "warning",
    "addpath",
    "tic",
    "toc",
    "drawnow",
)
_ON_FIDS = ("wavewat", "cadzow", "cadzow2")  # the array commands whose old arguments are known
_MOST_REFUSALS = 20
_FAULTS = (NMRLabError, ArithmeticError, LookupError, OSError, TypeError, ValueError)  # of a script's values


class _Unsupported(Exception):
    """MATLAB that only Python can express here."""


class Script:
    def __init__(self, name: str, source: str) -> None:
        self._name, self._meaning, self._commands = name, Meaning(), all_commands()
        self._variables: dict[str, Any] = {}
        self._known: set[str] = set()
        self._refusals: list[str] = []
        self._main = self._block(statements(source), None)

    def run(self) -> None:
        if self._refusals:
            listed = "".join(f"\n  {refusal}" for refusal in self._refusals[:_MOST_REFUSALS])
            raise NMRLabError(
                f"{self._name} was not run. A .m script may hold commands, assignments and for loops.{listed}"
            )
        self._main()

    @contextmanager
    def _at(self, statement: Statement) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            raise NMRLabError(f"{self._name}, line {statement.line}: {error}") from error

    def _refuse(self, statement: Statement, reason: str = "") -> None:
        if not reason:
            python = spelling(statement, lambda name: 1 if name in self._known else None)
            reason = f"In a Python script, write: {python}" if python else "Write this in a Python script."
        self._refusals.append(f"line {statement.line}: {statement.text:.80}\n    {reason}")

    def _block(self, source: Iterator[Statement], opened_by: Statement | None) -> Action:
        actions: list[tuple[Statement, Any]] = []
        for statement in source:
            if statement.word == "end" and opened_by:
                break
            try:
                actions.append((statement, self._statement(statement)))
            except (_Unsupported, *_FAULTS) as error:
                self._refuse(statement, str(error))
                actions.append((statement, None))
            if statement.word in ("for", "parfor", "if", "while", "switch", "try", "function"):
                body = self._block(source, statement)
                actions[-1] = (statement, (actions[-1][1], body))
        else:
            if opened_by and opened_by.word != "function":
                self._refuse(opened_by, "It has no end.")

        def run() -> None:
            for statement, action in actions:
                with self._at(statement):
                    rounds = action[0]() if isinstance(action, tuple) else action()
                for _ in rounds if isinstance(action, tuple) else ():
                    action[1]()

        return run

    def _statement(self, statement: Statement) -> Action:
        word, tree = statement.word, statement.tree()
        name = word or statement.rest.partition("(")[0].strip().removesuffix("_")
        if name in _IDLE and name not in self._known:
            return lambda: None
        if name in ("clear", "clearvars") and not isinstance(tree, ast.Assign):
            empties = {"all", "global", "NMRDAT"} & set(statement.text.replace("'", " ").split())
            return self._meaning.clear if empties else lambda: None
        if statement.is_command:
            function = self._commands.get(word, lambda path: None)
            match parsed(f"f({arguments_of(function, statement.rest)})"):
                case ast.Module([ast.Expr(ast.Call(_, args, keywords))]):
                    return self._call(word, args, keywords)
            raise _Unsupported("Give each name=value a value, and put them after the other arguments.")
        match word, tree:
            case "for" | "parfor", ast.Assign([ast.Name(variable)], value):
                return self._loop(variable, value)
            case "", ast.Assign([target], value):
                return self._assignment(target, value)
            case "", ast.Expr(value) if name in self._commands or name in (*values.FUNCTIONS, "cd"):
                return self._value(value)
            case "", ast.Expr(value):
                shown = self._value(value)
                return lambda: print(f"{statement.text} = {as_argument(shown())}")
            case "end", _:
                raise _Unsupported("No loop is open.")
        raise _Unsupported

    def _loop(self, variable: str, node: ast.expr) -> Action:
        self._known.add(variable)
        value = self._value(node)

        def rounds(items: Any) -> Iterator[None]:
            for item in items:
                self._variables[variable] = item
                yield

        def start() -> Iterator[None]:
            items = value()
            if np.ndim(items) > 1 and not isinstance(items, tuple):
                raise ValueError("A loop runs over a vector or a cell.")
            return rounds([(item,) for item in items] if isinstance(items, tuple) else np.ravel(items))

        return start

    def _assignment(self, target: ast.expr, node: ast.expr) -> Action:
        match target, node:
            case ast.Name(variable), _ if variable not in ("NMRDAT", "NMRPAR"):
                try:
                    value = self._value(node)
                finally:
                    self._known.add(variable)
                return lambda: self._variables.update({variable: value()})
            case ast.Attribute(owner, "SER"), ast.Call(ast.Name(name), [ast.Attribute(origin, "SER"), *rest]):
                if name not in _ON_FIDS:
                    raise _Unsupported
                data, fids, options = self._data(owner), self._data(origin), self._arguments(rest)
                return lambda: setattr(data(), "SER", self._meaning.call(name, [fids().SER, *options()], {}))
            case ast.Attribute(owner, "PROC"), ast.Attribute(origin, "PROC"):
                data, other = self._data(owner), self._data(origin)
                return lambda: self._meaning.copy_recipes(list(other().PROC), list(data().PROC))
            case ast.Call(ast.Attribute(_, "PROC")), ast.Call(ast.Attribute(_, "PROC")):
                proc, model = self._group(target)[1], self._group(node)[1]
                return lambda: self._meaning.copy_recipes([model()], [proc()])
            case ast.Call(ast.Attribute() as field, [index]), _:
                whole, at, part = self._value(field), self._value(index), self._value(node)

                def value() -> Any:
                    vector = np.array(numbers(whole()), ndmin=1)
                    vector[values.places(vector, at())] = numbers(part())
                    return vector

                return self._setter(field, value, False)
            case ast.Attribute(), _:
                is_fixed = not any(isinstance(part, ast.Name) for part in ast.walk(node))
                return self._setter(target, self._value(node), is_fixed)
        raise _Unsupported

    def _setter(self, field: ast.Attribute, value: Action, is_fixed: bool) -> Action:
        label, group = self._group(field.value)
        if field.attr in ("SER", "MAT"):
            raise _Unsupported
        check_field(label, field.attr, as_argument(value()) if is_fixed else None)
        return lambda: self._meaning.set(group(), field.attr, as_argument(value()))

    def _data(self, node: ast.expr) -> Action:
        match node:
            case ast.Name("NMRDAT") | ast.Call(ast.Name("NMRDAT"), [ast.Constant(1)]):
                return lambda: self._meaning.data_set(1, 1)
            case ast.Call(ast.Name("NMRDAT"), [_, _] as slot):
                given = self._arguments(slot)
                return lambda: self._meaning.data_set(*given())
        raise _Unsupported

    def _group(self, node: ast.expr) -> tuple[str, Action]:
        """What holds fields: its name, and the way to it."""
        match node:
            case ast.Name("NMRPAR"):
                return "NMRPAR", lambda: NMRPAR
            case ast.Attribute(owner, "DISP"):
                data = self._data(owner)
                return "DISP", lambda: data().DISP
            case ast.Call(ast.Attribute(owner, "PROC" | "ACQUS" as label), [_] as dim):
                data, given = self._data(owner), self._arguments(dim)
                return label, lambda: getattr(data(), label)(*given())
        return "NMRDAT", self._data(node)

    def _arguments(self, nodes: list[ast.expr]) -> Callable[[], list[Any]]:
        parts = [self._value(node) for node in nodes]
        return lambda: [as_argument(part()) for part in parts]

    def _value(self, node: ast.expr) -> Action:
        match node:
            case ast.Constant(int() | float() | str() | None as constant):
                return lambda: constant
            case ast.Name(name) if name in self._known:
                return lambda: self._variable(name)
            case ast.Name(name) if name in values.CONSTANTS:
                return lambda: values.CONSTANTS[name]
            case ast.Name(name) if name not in ("NMRDAT", "NMRPAR", "end"):
                return self._call(name, [], [])
            case ast.Call(ast.Name("size"), [ast.Name("NMRDAT"), ast.Constant(int(dim))]):
                return lambda: names.size(NMRDAT, dim)
            case ast.Call(ast.Name("length" | "numel" as name), [ast.Name("NMRDAT")]):
                return lambda: names.NAMES[name](NMRDAT)
            case ast.Call(ast.Name(name), args, keywords) if name not in (*self._known, "NMRDAT"):
                return self._call(name, args, keywords)
            case ast.Call(vector, [index], []):
                whole, at = self._value(vector), self._value(index)
                return lambda: values.element(whole(), at())
            case ast.Attribute(owner, field) if field not in ("SER", "MAT", "PROC", "ACQUS", "DISP"):
                label, group = self._group(owner)
                check_field(label, field, None)
                return lambda: self._meaning.get(group(), field)
            case ast.Tuple(items):
                cell = self._arguments(items)
                return lambda: tuple(cell())
            case ast.List(items):
                parts = [self._value(item) for item in items]
                is_matrix = len(items) > 1 and all(isinstance(item, ast.List) for item in items)
                return lambda: (np.vstack if is_matrix else values.joined)([part() for part in parts])
            case ast.BinOp(op=ast.BitOr()) if len(range_parts(node)) <= 3:
                limits = self._arguments(range_parts(node))
                return lambda: values.steps(*limits())
            case ast.BinOp(left, sign, right) if type(sign) in values.OPERATORS:
                if isinstance(sign, ast.Pow) and isinstance(getattr(right, "op", None), ast.Pow):
                    raise _Unsupported("MATLAB and Python read a^b^c differently. Use a variable.")
                return self._operation(sign, [left, right])
            case ast.UnaryOp(sign, operand) if type(sign) in values.OPERATORS:
                return self._operation(sign, [operand])
        raise _Unsupported

    def _operation(self, sign: ast.AST, operands: list[ast.expr]) -> Action:
        parts = [self._value(operand) for operand in operands]

        def result() -> Any:
            given = [numbers(part()) for part in parts]
            if isinstance(sign, ast.Mult | ast.Div | ast.Pow) and all(each.size > 1 for each in given):
                raise ValueError("Products and quotients of two vectors need a Python script.")
            return values.OPERATORS[type(sign)](*given)

        return result

    def _variable(self, name: str) -> Any:
        if name not in self._variables:
            raise ValueError(f"{name} has no value yet.")
        return self._variables[name]

    def _call(self, name: str, args: list[ast.expr], keywords: list[ast.keyword]) -> Action:
        if name in values.FUNCTIONS or name == "cd":
            function, given = values.FUNCTIONS.get(name, os.chdir), self._arguments(args)
            return lambda: function(*given())
        if name not in self._commands:
            raise _Unsupported(_unknown(name, self._commands))
        given = self._arguments(args)
        named = {
            str(each.arg): self._data(each.value) if each.arg == "data" else self._value(each.value)
            for each in keywords
        }
        signature = inspect.signature(self._commands[name])
        if not {"data", "path", "paths"} & set(signature.parameters) and name not in (
            "snd",
            "browse",
            "help",
        ):
            raise _Unsupported  # it works on arrays
        try:
            if name not in ("save", "load"):
                signature.bind(*args, **named)
        except TypeError as error:
            raise wrong_call(name, self._commands[name], error) from None
        return lambda: self._meaning.call(name, given(), {key: as_argument(f()) for key, f in named.items()})


def _unknown(name: str, commands: dict[str, Any]) -> str:
    """Why a name is refused; nothing if Python has a spelling for it."""
    if name in (*FUNCTIONS, *names.NAMES, "max", "min", "sum"):
        return ""
    if Path(f"{name}.m").is_file():
        return f"One script cannot call another. Run {name}.m by itself, or copy its lines here."
    return f"{name} is no command and no variable. {did_you_mean(name, commands, 'help lists the commands.')}"
