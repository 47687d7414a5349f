"""The lists of an experiment, as TopSpin, editors and spreadsheets save them."""

import re
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.files import MAX_PARAMETER_MB, plain_number, read_text

_ENTRY = re.compile(r"([-+]?(?:\d{1,40}(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-zµμ]*)")
_AMBIGUOUS_COMMA = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")
_REMARK = re.compile(r"[;\t]|,(?!\d)")  # a comment, or a spreadsheet's next column
_NO_VALUE = re.compile(r"(?:nan|inf|n/?a|#n/a|#[a-z/0]+[!?])(?:$|[\s,;])")  # a cell that failed is no title
_ENDS_IN_VALUE = re.compile(r"(?<![\w.:/-])\d[\d.,]*[mun]?s?$")  # nor is "about 10" just above the values
_PER_SECOND = {
    prefix + suffix: divisor
    for prefix, divisor in (("", 1), ("m", 1e3), ("u", 1e6), ("µ", 1e6), ("μ", 1e6), ("n", 1e9))
    for suffix in ("", "s", "sec")
}
_UNIT_IN_TITLE = re.compile(
    r"(?<![^\W_])([muµμn]s(?:ec)?s?|(?:milli|micro|nano)sec\w*|min(?:utes?)?)(?![^\W_])|[(\[]([mun])[)\]]"
)


def list_lines(path: Path) -> tuple[str, list[tuple[int, str]]]:
    """The text above the first value; then the numbered lines, in lower case without quotes or comments."""
    title, lines, doubtful = [], list[tuple[int, str]](), []
    for number, written in enumerate(read_text(path, MAX_PARAMETER_MB).lower().split("\n"), 1):
        whole = re.sub("[\"']|```.*", "", written).strip()
        line = "" if whole.startswith(";") else whole.partition("#")[0].strip()
        if _NO_VALUE.match(whole):
            lines.append((number, whole))
        elif not lines and not re.match(r"[\s,]*[-+.\N{MINUS SIGN}]*\d", line):
            title.append(whole)
            doubtful = [(number, line)] if _ENDS_IN_VALUE.search(line[-50:]) else []
        elif line.strip(",; \t"):
            lines.append((number, line))
    return "\n".join(title), doubtful + lines


def _seconds(entry: str, usual: str) -> float | None:
    match = _ENTRY.fullmatch(plain_number(entry.strip()))
    return float(match[1]) / _PER_SECOND[match[2] or usual] if match and match[2] in _PER_SECOND else None


def read_list(path: Path, usual: str = "s", skip: str = "") -> tuple[float, ...]:
    """One value a line, apart from a line `skip`.

    Times such as 20m or 5u come back in seconds; `usual` is the unit, "s" or "u", of those that have none,
    and is empty for a list of other numbers.
    """
    title, lines = list_lines(path)
    unit, values = _UNIT_IN_TITLE.search(title), []
    for number, line in lines:
        if skip and line.startswith(skip.lower()):
            continue
        entry, *others = map(str.strip, _REMARK.split(line))
        where, value = f"Line {number} of {path.name}, {line!r:.40},", _seconds(entry, usual)
        if _AMBIGUOUS_COMMA.match(entry):
            raise FileError(f"{where} may have a decimal comma or a thousands separator.")
        if value is None:
            raise FileError(f"{where} is not a value such as 2, 0.5s or 20m.")
        if any(
            _seconds(other, usual) not in (None, value) or other in _PER_SECOND.keys() - {"", "s"}
            for other in others
        ):
            raise FileError(f"{where} has several columns, where a list has one.")
        agreed = unit and usual == "u" and re.match("[uµμ]|micro", unit[1] or unit[2])
        if unit and usual and not (agreed or entry[-1].isalpha()):
            raise FileError(
                f"{where} means {'micro' * (usual == 'u')}seconds to TopSpin, but the title says "
                f"{unit[1] or unit[2]}. Put the unit after each value, as in 20m."
            )
        values.append(value)
    return tuple(values)
