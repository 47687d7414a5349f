"""jMRUI's text export."""

import math
import re
from pathlib import Path

import numpy as np

from nmrlab.errors import FileError
from nmrlab.io.files import read_text
from nmrlab.io.mrs.scan import (
    GIVE_DWELL,
    GIVE_FREQUENCY,
    NOT_GIVEN,
    REMEDY,
    Given,
    Header,
    cut_off_notes,
    from_file,
    mentions,
    nucleus_in_field,
    to_number,
)
from nmrlab.model.dataset import DataSet


def recognises(path: Path) -> bool:
    return mentions(path, b"jmrui data textfile")


def _cells(line: str) -> list[str]:
    """A comma separates only where nothing else does; otherwise it is a decimal comma."""
    line = line.replace('"', "").strip(" \t;,")
    return re.split(r",?[\s;]+" if re.search(r"[\s;]", line) else ",", line)


def read(path: Path, given: Given = NOT_GIVEN) -> DataSet:
    text = read_text(path)
    if not (titles := re.search(r"(?im)^[^\w\n]*sig\(real\).*$", text)):
        raise FileError(f"{path} has no sig(real) column. {REMEDY}")
    header = Header.of_lines(path, text[: titles.start()])
    values = []
    for number, line in enumerate(text[titles.end() :].split("\n"), text.count("\n", 0, titles.end()) + 1):
        cells = _cells(line)
        if cells[0] and not cells[0].lower().startswith("signal"):
            pair = [to_number(cell) for cell in cells[:2]]
            if (len(pair) < 2 and pair != [0]) or not math.isfinite(sum(pair)):
                raise FileError(f"Line {number} of {path} must hold two numbers, not {line!r:.40}. {REMEDY}")
            values.append(complex(*pair))
    rows, points = header.count("DatasetsInFile", 1), header.count("PointsInDataset")
    if len(values) != rows * points:
        raise FileError(
            f"{path} holds {len(values)} points where its header describes {rows * points}. {REMEDY}"
        )
    sw = 1 / given.dwell if given.dwell else 1e3 / header.positive("SamplingInterval", remedy=GIVE_DWELL)
    frequency = given.frequency or header.positive("TransmitterFrequency", remedy=GIVE_FREQUENCY)
    frequency /= 1e6 if frequency > 1e4 else 1  # some scripts write MHz
    notes = cut_off_notes(text)
    if delay := np.nan_to_num(to_number(header.text("BeginTime"))):
        notes.append(f"The begin time of {delay:g} ms is not applied. Correct it with PH1.")
    # Programs disagree on the header's code for the nucleus.
    nucleus = nucleus_in_field(frequency, header.positive("MagneticField", 0))
    return from_file(
        path, np.reshape(values, (rows, points)), ["other"], sw, frequency, nucleus, given=given, notes=notes
    )
