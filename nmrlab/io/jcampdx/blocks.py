"""The labelled records of a JCAMP-DX file, block by block."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from nmrlab.io.files import plain_number

_RECORD = re.compile(r"^[ \t]*##([^=\n]*(?==)|END(?=[^=\n]*$))=?", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"\$\$.*|```.*")
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE", "DATATABLE")
_ATTACHMENTS = ("$BRUKERFILEEXP", "$BRUKERFILEPROC", "$PARAMETERFILE")  # TopSpin's, and Mnova's
_WRITER_LABELS = ("JCAMPDX", "ORIGIN", "SPECTROMETERDATASYSTEM")
_SCALE_LABELS = ("FIRST", "LAST", "VARDIM", "FIRSTX", "LASTX")
_MOST_ITEMS = 16


class UnclearError(Exception):
    """A file that is whole, but leaves something open. The message says what to add."""


def plain(label: str) -> str:
    """Labels match in any case, and without spaces, dashes, slashes and underscores."""
    return re.sub(r"[\s/_-]", "", label).upper()


def as_number(text: str, label: str, default: float | None = None) -> float:
    if not text and default is not None:
        return default
    try:
        return float(plain_number(text).split()[0])
    except (ValueError, IndexError):
        raise ValueError(f"##{label} is {text!r:.40} where a number is needed") from None


def _readings(parts: list[str], zero_is_valid: bool) -> Iterator[list[str]]:
    """Every way to take each comma between these parts for a separator or for a decimal comma."""
    if not parts:
        yield []
        return
    first = parts[0].strip()
    if not re.match(r"0\d", first) and (zero_is_valid or first != "0"):
        yield from ([first, *rest] for rest in _readings(parts[1:], zero_is_valid))
    if re.fullmatch(r"\s*[+-]?\d+,\d+([Ee][+-]?\d+)?\s*", joined := ",".join(parts[:2])):
        yield from ([plain_number(joined.strip()), *rest] for rest in _readings(parts[2:], zero_is_valid))


def split_list(text: str, label: str, count: int) -> list[str]:
    """The items of a list that should have `count`. That and the spacing tell decimal commas from separators."""
    text = text.strip("(), \t\n")
    parts = text.split(",")
    as_written = [part.strip() for part in parts]
    if len(parts) > _MOST_ITEMS:
        return as_written
    readings = list(_readings(parts, label != "FACTOR"))
    if readings and re.search(r",\s", text) and not re.search(r"\d\.\d", text) and label != "VAR_DIM":
        return min(readings, key=len)
    if len(parts) <= count and (as_written in readings or not readings):
        return as_written
    # A program that writes 1,0 does not write 5 beside it.
    readings = [
        reading
        for reading in readings
        if not (any(item.endswith(".0") for item in reading) and any(map(str.isdecimal, reading[:3])))
    ]
    # Some programs leave out the last column, which counts the pages.
    for size in (count, count - 1):
        if len(fitting := [reading for reading in readings if len(reading) == size]) > 1:
            raise UnclearError(
                f"the decimal commas in ##{label}= {text:.80} cannot be told from its separators; put a space "
                "after each separator"
            )
        if fitting:
            return fitting[0]
    return as_written


class Page(NamedTuple):
    """A data table, and the records between its ##PAGE and itself."""

    table: str
    records: dict[str, str]


@dataclass
class Block:
    """The records from ##TITLE to ##END. A vendor's parameter comes once for each dimension, the direct one first."""

    records: dict[str, list[str]] = field(default_factory=dict)
    pages: list[Page] = field(default_factory=list)
    private: list[str] = field(default_factory=list)  # the ##$ records, as written
    attachments: dict[str, str] = field(default_factory=dict)  # files that are held as comments, by name
    writer: str = ""  # what names the program or the instrument, in lower case
    _page: dict[str, str] | None = None

    def add(self, written: str, raw: str) -> None:
        label, value = plain(written), _COMMENT.sub("", raw)
        if label in _WRITER_LABELS:
            self.writer += raw.lower() + " "
        elif label == "TITLE":
            self.writer += " ".join(_COMMENT.findall(raw)).lower() + " "
        if label == "PAGE":
            self._page = {}
        if label in _TABLES:
            self.pages.append(Page(value.strip(), self._page or {}))
            self.records.setdefault(label, [])
        elif label in _ATTACHMENTS:
            name = re.split(r"[,\n]", raw.strip("( \t"), maxsplit=1)[0].strip().lower()
            self.attachments[name] = "".join(re.findall(r"\$\$ ?(.*\n)", raw))
        elif self._page is not None and not label.startswith(("$", ".")):
            self._page[label] = value.strip()
        else:
            # NMRium writes remarks with labels such as "first" and "varDim" before the standard's records.
            if label == "NTUPLES":
                self.records = {key: self.records[key] for key in self.records if key not in _SCALE_LABELS}
            elif label in _SCALE_LABELS and "NTUPLES" not in self.records:
                self.records.pop(label, None)
            self.records.setdefault(label, []).append(value.strip())
            if label.startswith("$"):
                self.private.append(f"##{written}={value}")

    @property
    def kind(self) -> str:
        """Such as NMRFID or NDNMRSPECTRUM."""
        return plain(self.text("DATA TYPE"))

    def written_by(self, *names: str) -> bool:
        return any(name in self.writer for name in names)

    def text(self, label: str, dim: int = 1) -> str:
        """The value of a label for a dimension; empty if there is none."""
        return "".join(self.records.get(plain(label), [])[dim - 1 : dim]).strip("<>")

    def number(self, label: str, default: float | None = None, dim: int = 1) -> float:
        return as_number(self.text(label, dim), label, default)

    def flag(self, label: str, dim: int = 1) -> bool | None:
        word = self.text(label, dim).lower()
        return word in ("yes", "true", "1") if word else None

    def acquired(self, name: str, dim: int = 1) -> float:
        """One of Bruker's acquisition parameters, from its record or from an attached acqus; else 0."""
        attached = self.attachments.get("acqus" if dim == 1 else f"acqu{dim}s", "")
        found = re.search(rf"##\${name}=(.*)", attached)
        return as_number(self.text("$" + name, dim) or (found[1].strip() if found else ""), "$" + name, 0)

    @property
    def symbols(self) -> list[str]:
        """The variables of NTUPLES."""
        return [plain(symbol) for symbol in self.text("SYMBOL").strip(", ").split(",")]

    def item(self, label: str, column: int, page: Page | None = None) -> str:
        """What a list of NTUPLES says of one variable, in the block's head or in that of a page."""
        text = page.records.get(plain(label), "") if page else self.text(label)
        blank = len(re.findall(",", text[: len(text) - len(text.lstrip(", \t"))]))
        items = [""] * blank + split_list(text, label, len(self.symbols) - blank)
        return "".join(items[column : column + 1])

    def value(self, label: str, column: int, default: float | None = None, page: Page | None = None) -> float:
        return as_number(self.item(label, column, page), label, default)


def blocks_of(text: str) -> list[Block]:
    """The blocks that are closed by ##END. Those of a compound file lie within one another."""
    parts = _RECORD.split(text.replace("\N{MINUS SIGN}", "-"))
    unclosed: list[Block] = []
    closed = []
    for written, raw in zip(parts[1::2], parts[2::2], strict=True):
        is_remark = (
            written == "title" and unclosed and unclosed[-1].kind.startswith("N") and not unclosed[-1].pages
        )
        if not unclosed or (plain(written) == "TITLE" and not is_remark):
            unclosed.append(Block())
        if plain(written) == "END" and "NTUPLES" not in raw.partition("\n")[0].upper():
            closed.append(unclosed.pop())
        else:
            unclosed[-1].add(written, raw)
    if any(block.pages for block in unclosed) or not closed:
        raise ValueError("it is cut off before ##END")
    return closed
