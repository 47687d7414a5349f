"""Reading a tie such as "ATP/2" or "ATP - 16 Hz". It is parsed as a linear form and never evaluated."""

import re
from collections.abc import Collection, Mapping
from typing import NoReturn

from nmrlab.errors import ParameterError, did_you_mean

CONSTANT = ""
_BARE = " "  # the key of a number that has no unit
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LARGEST = 1e30
_LONGEST = 200  # characters; it also limits the depth of brackets

Form = dict[str, float]  # the factor of each label, and the CONSTANT


def _scaled(form: Form, factor: float) -> Form:
    return {key: factor * value for key, value in form.items()}


class _Parser:
    def __init__(self, text: str, labels: Collection[str], units: Mapping[str, float], where: str) -> None:
        self.text, self.labels, self.units, self.where = text, labels, units, where
        if len(text) > _LONGEST:
            self.refuse("it is too long")
        names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
        self.tokens = re.findall(rf"(?:{names})(?!\w)|{_NUMBER}|\w+|\S", text)

    def refuse(self, reason: str) -> NoReturn:
        raise ParameterError(
            f"{self.where} is {self.text!r:.60}, but {reason.rstrip('.')}. A tie adds and scales the labels of "
            "other lines and numbers, as in ATP/2 or ATP - 16 Hz."
        )

    def takes(self, *symbols: str) -> str:
        return self.tokens.pop(0) if self.tokens and self.tokens[0].lower() in symbols else ""

    def sum(self) -> Form:
        total = self.product()
        while sign := self.takes("+", "-"):
            for key, value in self.product().items():
                total[key] = total.get(key, 0) + (value if sign == "+" else -value)
        return total

    def product(self) -> Form:
        left = self.factor()
        while operator := self.takes("*", "/"):
            right = self.factor()
            if operator == "*" and set(left) == {_BARE}:
                left, right = right, left
            if set(right) != {_BARE}:
                self.refuse("only a plain number can be a factor or a divisor")
            if operator == "/" and abs(right[_BARE]) < 1 / _LARGEST:
                self.refuse("that divides by zero")
            left = _scaled(left, right[_BARE] if operator == "*" else 1 / right[_BARE])
        return left

    def factor(self) -> Form:
        if sign := self.takes("+", "-"):
            return _scaled(self.factor(), 1 if sign == "+" else -1)
        if self.takes("("):
            inner = self.sum()
            return inner if self.takes(")") else self.refuse("a bracket is not closed")
        token = self.tokens.pop(0) if self.tokens else self.refuse("it ends too soon")
        if token in self.labels:
            return {token: 1.0}
        if not re.fullmatch(_NUMBER, token):
            self.refuse(f"no line is labelled {token}. {did_you_mean(token, self.labels).rstrip('?')}")
        unit = self.takes(*self.units).lower()
        return {CONSTANT: float(token) * self.units[unit]} if unit else {_BARE: float(token)}


def parse_tie(
    text: str, labels: Collection[str], units: Mapping[str, float], where: str, *, needs_unit: bool = False
) -> Form:
    """The linear form of a text. `units` has the value of each unit by its name in lower case.

    With `needs_unit`, a number that is added to a label must have one.
    """
    parser = _Parser(text, labels, units, where)
    form = parser.sum()
    if parser.tokens:
        parser.refuse(f"{parser.tokens[0]} is out of place")
    if not all(abs(value) <= _LARGEST for value in form.values()):
        parser.refuse("its numbers are too large")
    bare = form.pop(_BARE, 0.0)
    if bare and form and needs_unit:
        parser.refuse("the number could be Hz or ppm, so it needs its unit")
    return form | {CONSTANT: form.get(CONSTANT, 0.0) + bare}
