"""What a series runs over: the lists of an experiment, and the timing of its diffusion gradients."""

import re
from pathlib import Path
from typing import Any

from nmrlab.errors import FileError
from nmrlab.io.bruker.folder import Experiment
from nmrlab.io.bruker.jcamp import ParameterFile
from nmrlab.io.bruker.lists import read_list
from nmrlab.io.files import MAX_PARAMETER_MB, find, read_text, visible_in
from nmrlab.model.parameters import Acqus, Dimensions

# Each list's file, its field of ACQUS, and the folder in lists/ where TopSpin 4 keeps it.
LISTS = {
    "difflist": ("DIFFLIST", ""),
    "vdlist": ("VDLIST", "vd"),
    "vclist": ("VCLIST", "vc"),
    "vplist": ("VPLIST", "vp"),
    "fq1list": ("FQLIST", "f1"),
    "fq2list": ("FQLIST", "f1"),
}
GAUSS_PER_CM = 0.01  # T/m
_FREQUENCY_HEAD = re.compile(
    r"(?P<base>sfo|bf)\s+(?P<unit>hz|ppm)|(?P<ppm>p)|o\s*(?P<mhz>\d+\.?\d*)", re.IGNORECASE
)
_SHAPES = {"SMSQ": "smoothed", "SINE": "sine"}


def find_list(experiment: Experiment, name: str) -> Path | None:
    """Beside the raw data; or in lists/, under the name that acqus gives or as the only one of its kind."""
    kind, acqus = LISTS[name][1], experiment.acqus
    path, folder = find(experiment.root, name), find(find(experiment.root, "lists"), kind)
    if path or not (kind and folder and folder.is_dir()):
        return path
    files = [file for file in visible_in(folder) if file.is_file()]
    named = [file for file in files if acqus and file.name == acqus.text(name)]
    return named[0] if named else files[0] if len(files) == 1 and name != "fq2list" else None


def _pulse_program(experiment: Experiment) -> str:
    path = find(experiment.root, "pulseprogram") or find(experiment.root, "pulseprogram.precomp")
    return read_text(path, MAX_PARAMETER_MB) if path else ""


def _channel(experiment: Experiment, name: str) -> int:
    """The channel that the pulse program sets from a frequency list."""
    program = re.sub(";.*", "", _pulse_program(experiment))
    variables = [name[:3], *re.findall(rf"list<frequency>\s*(\w+)\s*=\s*<\${name}>", program, re.IGNORECASE)]
    if found := re.search(rf"\b(?:{'|'.join(variables)})\b\)?:f([1-8])", program):
        return int(found[1])
    experiment.notes.append(f"No pulse program says which channel {name} is for, so it is taken as f1.")
    return 1


def _frequencies(experiment: Experiment, acqus: ParameterFile, name: str, path: Path) -> list[float]:
    """Hz from the channel's basic frequency. The first line may name another origin than SFO, or ppm."""
    first = next(iter(read_text(path, MAX_PARAMETER_MB).strip().split("\n")), "").partition(";")[0].strip()
    head = _FREQUENCY_HEAD.fullmatch(first)
    if first[:1].isalpha() and not head:
        raise FileError(f"{path.name} begins with {first!r:.40}, which is no origin and unit such as bf ppm.")
    channel, given = _channel(experiment, name), head.groupdict("") if head else {}
    basic, origin = acqus.positive(f"BF{channel}"), acqus.positive(f"SFO{channel}")
    if given.get("mhz"):
        origin = float(given["mhz"])
    elif first == "P" or given.get("base", "").lower() == "bf":
        origin = basic
    hertz = origin if given.get("ppm") or given.get("unit", "").lower() == "ppm" else 1
    return [(origin - basic) * 1e6 + value * hertz for value in read_list(path, "", first if head else "")]


def _diffusion_timing(experiment: Experiment, acqus: ParameterFile) -> dict[str, Any]:
    """Bruker's sequences, and those derived from them, have big delta in D20 and a gradient pulse in P30."""
    name, program = acqus.text("PULPROG").lower(), _pulse_program(experiment)
    stated = re.search(r"^;\s*p30\s*:.*little delta(.*)", program, re.IGNORECASE | re.MULTILINE)
    time, pulse = acqus.item("D", 20), acqus.item("P", 30) * 1e-6
    if not (stated or re.search(r"(ste|led)(bp|cc)*gp", name)) or min(time, pulse) <= 0:
        experiment.notes.append(
            "The timing of this diffusion sequence is not known. For a fit, set DIFF_time and DIFF_length in the "
            "series' ACQUS."
        )
        return {}
    bipolar = "0.5" in stated[1] or "/2" in stated[1].replace(" ", "") if stated else "bp" in name
    shape = str(acqus.element("GPNAM", 6) or acqus.text("GPNAM6"))
    return {
        "DIFF_time": time,
        "DIFF_length": pulse * (1 + bipolar),
        "DIFF_gap": bipolar * (acqus.item("D", 16) + 2e-6 * acqus.item("P", 1)),
        "DIFF_echoes": 1 + ("dste" in name),
        "DIFF_shape": _SHAPES.get(shape[:4].upper(), "rectangle"),
    }


def _fields(experiment: Experiment, name: str, path: Path) -> dict[str, Any]:
    field, acqus = LISTS[name][0], experiment.acqus
    if field == "FQLIST":
        return {field: _frequencies(experiment, acqus, name, path) if acqus else ()}
    if field == "DIFFLIST":
        gradients = [value * GAUSS_PER_CM for value in read_list(path, "")]
        return {field: gradients, **(_diffusion_timing(experiment, acqus) if acqus else {})}
    return {field: read_list(path, {"VDLIST": "s", "VPLIST": "u"}.get(field, ""))}


def _note_choice(acqus: Acqus, dim: int, given: dict[str, str], notes: list[str]) -> None:
    """`given` has the file of each list in `acqus`, in the order of their precedence."""
    fitting = [field for field in given if len(getattr(acqus, field)) >= acqus.TD]
    if not fitting:
        notes += [
            f"{name} has {len(getattr(acqus, field))} values for {acqus.TD} rows, so it is not the axis."
            for field, name in given.items()
        ]
    # Counts are no rival: they accompany the delays that they make.
    elif rivals := [
        field for field in fitting[1:] if field != "VCLIST" and len(getattr(acqus, field)) == acqus.TD
    ]:
        notes.append(
            f"{given[fitting[0]]} is taken as the axis of dimension {dim}, though {given[rivals[0]]} fits too. "
            f"For that one, set ACQUS({dim}).{fitting[0]} = ()."
        )


def attach_lists(experiment: Experiment, dimensions: Dimensions) -> None:
    """Give each list to the series whose length it fits best."""
    series = {proc.dim: acqus for acqus, proc in dimensions if proc.mode == "series"}
    given: dict[int, dict[str, str]] = {dim: {} for dim in series}
    for name, (field, _) in LISTS.items() if series else ():
        if (path := find_list(experiment, name)) is None:
            continue
        try:
            fields = _fields(experiment, name, path)
        except FileError as error:
            experiment.notes.append(f"{error} The list is left out; correct it, or set ACQUS(dim).{field}.")
            continue
        dim = min(series, key=lambda dim: (series[dim].TD == 1, abs(series[dim].TD - len(fields[field]))))
        if len(getattr(series[dim], field)) < series[dim].TD:
            series[dim].update(fields)
            given[dim][field] = name
    for dim, acqus in series.items():
        _note_choice(acqus, dim, given[dim], experiment.notes)
