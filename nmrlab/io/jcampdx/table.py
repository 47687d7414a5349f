"""The data tables of JCAMP-DX: plain numbers, or the compressed SQZ, DIF and DUP forms."""

import re
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array

MAX_POINTS = 2**22  # a repeat count lets a few bytes stand for all of them
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_PLAIN = re.compile(rf"{_NUMBER}(?:[Ee][+-]?\d+)?|\n|[^\s,;]", re.ASCII)
_COMPRESSED = re.compile(rf"[@%A-Za-s][\d.]*|{_NUMBER}(?:[Ee][+-]\d\d(?![\d.]))?|\n|[^\s,;]", re.ASCII)
# E and e are digits of SQZ unless they stand in what can only be an exponent.
_COMPRESSED_SIGN = re.compile(
    r"[@%A-DF-Za-df-s]|(?<![\d.])[Ee]|^[ \t]*[\d.]+[Ee]\d+(?:[Ee]|[ \t]*$)", re.MULTILINE
)
_VALUE, _DIFFERENCE, _REPEAT, _NEW_LINE = range(4)
_POSITIVE_SQZ, _NEGATIVE_SQZ = "@ABCDEFGHI", "abcdefghi"
_VALUES_A_LINE = 7  # keeps a line of 9-digit values within the standard's 80 characters


def _letter_tables() -> tuple[Array, Array, Array]:
    """For each byte that begins a token: the token's kind, its sign, and the digit that the byte stands for."""
    kinds, signs, digits = np.zeros(256, np.int8), np.ones(256), np.arange(256, dtype=np.uint8)
    for kind, sign, first, letters in (
        (_VALUE, 1, 0, _POSITIVE_SQZ),
        (_VALUE, -1, 1, _NEGATIVE_SQZ),
        (_DIFFERENCE, 1, 0, "%JKLMNOPQR"),
        (_DIFFERENCE, -1, 1, "jklmnopqr"),
        (_REPEAT, 1, 1, "STUVWXYZs"),
        (_NEW_LINE, 1, 0, "\n"),
    ):
        codes = list(letters.encode())
        kinds[codes], signs[codes], digits[codes] = kind, sign, ord("0") + first + np.arange(len(codes))
    return kinds, signs, digits


_KINDS, _SIGNS, _DIGITS = _letter_tables()


class Table(NamedTuple):
    """Values before their factors. The X column gives `x` for the points at the indices `at`."""

    y: Array
    x: Array
    at: Array
    lists_every_x: bool = False

    @property
    def step(self) -> float:
        """The change of X from one point to the next; 0 if the column does not tell."""
        return float((self.x[-1] - self.x[0]) / (self.at[-1] - self.at[0])) if self.at[-1] else 0.0

    @property
    def counts_points(self) -> bool:
        return abs(abs(self.step) - 1) < 0.01 and not (self.x % 1).any()

    @property
    def rounding(self) -> float:
        """How coarsely X is printed."""
        if self.counts_points:
            return 0.0
        units = (10.0**-decimals for decimals in range(12))
        unit = next((u for u in units if np.abs(self.x / u - np.rint(self.x / u)).max() < 1e-3), 0.0)
        return unit + 1e-5 * float(np.abs(self.x).max())


def _tokens(text: str, pattern: re.Pattern[str]) -> tuple[Array, Array]:
    """The kind and the number of each token."""
    spaced = " ".join(["", *pattern.findall(text.replace("\N{NO-BREAK SPACE}", " "))])
    letters = np.frombuffer(spaced.encode("ascii", "replace"), np.uint8).copy()
    starts = np.flatnonzero(letters == ord(" ")) + 1
    first = letters[starts]
    letters[starts] = _DIGITS[first]
    return _KINDS[first], _SIGNS[first] * np.array(letters.tobytes().decode().split(" ")[1:], float)


def _lines(text: str, count: int) -> Table:
    """An (X++(Y..Y)) table of at most one value more than `count`."""
    kinds, numbers = _tokens(f"\n{text}\n", _COMPRESSED if _COMPRESSED_SIGN.search(text) else _PLAIN)
    ends = kinds == _NEW_LINE
    is_y = ~ends[1:] & ~ends[:-1]  # from the second token on; a line's first token is its X
    opens = is_y & ~np.append(False, is_y[:-1])
    x, opens, kinds, numbers = numbers[:-1][opens], opens[is_y], kinds[1:][is_y], numbers[1:][is_y]
    if not len(x) or (kinds[opens] != _VALUE).any():
        raise ValueError("a line of its table lacks the first value, which the others follow")
    repeats = kinds == _REPEAT
    times = np.bincount(np.cumsum(~repeats) - 1, np.where(repeats, numbers - 1, 1))
    if times.sum() > count + 1 + len(x):
        raise ValueError(f"its table has {times.sum():.10g} values with repeats, where {count} are declared")
    times = times.astype(int)
    starts = (np.cumsum(times) - times)[opens[~repeats]]
    y, is_step = np.repeat(numbers[~repeats], times), np.repeat(kinds[~repeats] == _DIFFERENCE, times)
    sums = np.cumsum(y * is_step)
    base = np.maximum.accumulate(np.arange(len(y)) * ~is_step)
    y = y[base] + (sums - sums[base])
    # A line that ends in a difference is checked by the first value of the next.
    is_check = is_step[starts - 1] & (starts > 0)
    checks = starts[is_check]
    wrong = np.abs(y[checks] - y[checks - 1]) > 1e-6 * np.abs(y[checks]) + 1e-9
    # Some programs close a table with a dummy value.
    if (wrong & (checks < len(y) - 1)).any():
        raise ValueError(f"the check value of the line at X = {x[is_check][wrong][0]:g} is wrong")
    at = starts - np.cumsum(is_check)
    used = slice(-1 if len(x) > 1 and starts[-1] == len(y) - 1 else None)
    return Table(np.delete(y, checks), x[used], at[used])


def _pairs(text: str, width: int) -> Table:
    """An (XY..XY) table, with `width` numbers a point."""
    kinds, numbers = _tokens(re.sub(r"[()]", " ", text), _PLAIN)
    numbers = numbers[kinds != _NEW_LINE]
    if len(numbers) % width or len(numbers) < 2 * width or re.search(r"[@%A-DF-Za-df-z]", text):
        raise ValueError(f"its table of points does not hold {width} numbers for each")
    return Table(numbers[1::width], numbers[::width], np.arange(len(numbers) // width), True)


def _checked(form: str, body: str, count: int) -> Table:
    table = _lines(body, count) if "++" in form else _pairs(body, 3 if "XYW" in form.upper() else 2)
    if abs(missing := count - len(table.y)) > 1:
        raise ValueError(f"its table has {len(table.y)} values where {count} are declared")
    if step := table.step:
        # Programs differ by one point in the X that they give a line which begins with a check value.
        allowed = abs(step) * (0.5 if missing or table.lists_every_x else 1.5) + table.rounding
        errors = table.x - table.x[0] - step * table.at
        jumps = np.abs(errors if table.lists_every_x else np.diff(errors))
        if jumps.max() > allowed:
            raise ValueError(f"its points are not evenly spaced near X = {table.x[jumps.argmax()]:g}")
    return table


def read_table(text: str, count: float) -> Table:
    """A table below the line that names its form. It may hold one point more or less than `count`."""
    form, _, body = text.partition("\n")
    if not 2 <= count <= MAX_POINTS:
        raise ValueError(f"it declares {count:.10g} points, where 2 to {MAX_POINTS} are read")
    try:
        return _checked(form, body, int(count))
    except ValueError:
        if "." in body or "," not in body:
            raise
        # Taken as separators, decimal commas make too many values.
        return _checked(form, re.sub(r"(?<=\d),(?=\d)", ".", body), int(count))


def squeezed(integers: Array, first_x: int) -> str:
    """The lines of an (X++(Y..Y)) table in the SQZ form, with an X that falls by one a point."""
    words = list(map(str, integers.tolist()))
    text = "".join(
        f"{first_x - at} ,{','.join(words[at : at + _VALUES_A_LINE])}\n"
        for at in range(0, len(words), _VALUES_A_LINE)
    )
    for sign, first, letters in (("", 0, _POSITIVE_SQZ), ("-", 1, _NEGATIVE_SQZ)):
        for digit, letter in enumerate(letters, first):
            text = text.replace(f",{sign}{digit}", letter)
    return text
