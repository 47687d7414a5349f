"""The blocks of a script, their keys, and what the text after each key may be."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from nmrlab.dsp.checks import MAX_POINTS, as_flag, as_integer, as_number, as_positive, as_word
from nmrlab.errors import ParameterError
from nmrlab.io.legacy.conventions import Ref
from nmrlab.model.parameters import Proc

_MOST_NUMBERS = 100_000
REQUIRED = object()

Convert = Callable[[Any, str], Any]


class Key(NamedTuple):
    """convert(text, name) gives its value. If it is `unused`, that says why any value but the default has no effect."""

    convert: Convert
    default: Any = None
    unused: str = ""


def _word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _one(check: Callable[..., Any], *limits: Any) -> Convert:
    return lambda text, name: check(_word(text), name, *limits)


def _numbers(text: str, name: str) -> list[float]:
    return [as_number(_word(word), f"Each of {name}") for word in re.findall(r"[^\s,\[\]]+", text)]


def whole_numbers(text: str, name: str) -> list[int]:
    """Those of a list such as "3 10:12 20:5:40"."""
    found: list[int] = []
    for word in re.findall(r"[^\s,\[\]]+", text):
        if not re.fullmatch(r"\d{1,9}(:-?\d{1,9})?(:\d{1,9})?", word):
            raise ParameterError(f"{name} takes whole numbers and ranges such as 10:5:100, not {word!r:.40}.")
        first, *rest = map(int, word.split(":"))
        step, last = rest[0] if len(rest) == 2 else 1, rest[-1] if rest else first
        numbers = range(first, last + (1 if step > 0 else -1), step) if step else range(0)
        if not 0 < len(numbers) <= _MOST_NUMBERS - len(found):
            raise ParameterError(f"The range {word} in {name} is empty, or far too long.")
        found += numbers
    if not found:
        raise ParameterError(f"{name} has no number.")
    return found


def _choice(text: str, name: str) -> list[int] | str:
    return as_word(text, name, ("all", "odd", "even")) if text[0].isalpha() else whole_numbers(text, name)


def _field(field: str) -> Convert:
    """What PROC takes, which knows the old codes."""

    def convert(text: str, name: str) -> Any:
        values = [_word(word) for word in text.split()]
        return Proc.fields[field].kind.convert(values if len(values) > 1 else values[0], name)

    return convert


def _window(text: str, name: str) -> str:
    if text.lower() == "gm":
        raise ParameterError("The formula of MetaboLab's gm is not known. Choose em, sine or qsine.")
    return "none" if text == "0" else as_word(text, name, ("none", "em", "sine", "qsine"))


def _phase(text: str, name: str) -> float | None:
    return (
        None if text.lower() == "current" else as_number(_word(text), f"{name}, unless current,", -1e9, 1e9)
    )


def _reference(text: str, name: str) -> Ref | str:
    if text[0].isalpha():
        return as_word(text, name, ("auto", "water"))
    numbers = _numbers(text, name)
    if len(numbers) != 5 or min(numbers[2:]) <= 0:
        raise ParameterError(f"{name} is auto, water, or five numbers: ppm, point, size, Hz and MHz.")
    return Ref(*numbers)


def _text(text: str, name: str) -> str:
    return text


_FLAG, _NUMBER, _POSITIVE = _one(as_flag), _one(as_number), _one(as_positive)
_COUNT = _one(as_integer, 1, MAX_POINTS)
_UNKNOWN = "what it does is not known"
_NO_FORMAT = "its format is not known"
_SWITCHES = (
    *("alignTMSP", "alignDSS", "alignSpc", "segmentalAlignment", "baselineCorrection", "excludeRegions"),
    *("noiseFilter", "autoScale", "paretoScale", "glogScale", "tsaScaling", "pqnScaling", "bucket"),
    *("exportBruker", "exportMatFile", "exportBatmanFile"),
)

BLOCKS: dict[str, dict[str, Key]] = {
    "read1d": {
        "dataPath": Key(_text, REQUIRED),
        "dataSets": Key(_choice, REQUIRED),
        "spcSet": Key(_COUNT, 1),
    },
    "procpars1d": {
        "dataSetsP": Key(_choice, REQUIRED),
        "wdwf": Key(_window, "em"),
        "lb": Key(_field("LB"), 0.3),
        "gb": Key(_field("GB"), 0.1),
        "ssb": Key(_field("SSB"), 90),
        "wdwsiz": Key(_NUMBER, 0, "the window spans the whole FID"),
        "wdw_nndp": Key(_NUMBER, -1, "the window starts at time zero"),
        "smo": Key(_field("SMO"), 2),
        "smo_order": Key(_field("SMO_order"), 7),
        "sol": Key(_field("SOL"), (32, 32, 0)),
        "ww": Key(_field("WW"), (2, 7, 4, 20, 1)),
        "autophase": Key(_field("AUTOPHASE"), True),
        "ph0": Key(_phase),
        "ph1": Key(_phase),
        "dim": Key(_one(as_integer, 1, 1), 1),
        "gibbs": Key(_FLAG, True),
        "zf": Key(_one(as_integer, 16, MAX_POINTS), 131072),
        "ref": Key(_reference, "auto"),
        "bc": Key(_field("BC"), 32),
        "ax_typ": Key(_NUMBER),
        "plot": Key(_NUMBER, 0, "plotset shows the spectra"),
        "autoBaseline": Key(_FLAG, False),
    },
    "proc1d": {
        "dataSets": Key(_choice, REQUIRED),
        **dict.fromkeys(("ft", "phase", "baseline"), Key(_FLAG, True)),
        "deleteSer": Key(_FLAG, False, "SER is always kept"),
    },
    "metabolabParameters": {
        "select": Key(_text, "all", "all processed spectra of the set are used"),
        **dict.fromkeys(("alignCSRefSpc", "alignSpcRef", "noiseMinNumSpc"), Key(_COUNT, 1)),
        "alignCSMaxShift": Key(_COUNT, 100),
        "alignSpcMaxShift": Key(_COUNT, 50),
        **dict.fromkeys(("baselineAuto", "baselineSpline", "sblLinear"), Key(_FLAG, False)),
        "sblPoints": Key(whole_numbers),
        "sblLinearPoints": Key(_NUMBER),
        **dict.fromkeys(("scaleTSA", "scalePQN"), Key(_FLAG, False, "tsaScaling and pqnScaling decide")),
        **dict.fromkeys(("excludeStart", "excludeStop", "segAlignStart", "segAlignStop"), Key(_numbers, ())),
        **dict.fromkeys(("segAlignPoints", "segAlignMaxShift", "segAlignSegments"), Key(_COUNT)),
        **dict.fromkeys(("sblAveragePoints", "bucketSizePoints"), Key(_COUNT)),
        **dict.fromkeys(("bucketSize", "glogLambda"), Key(_POSITIVE)),
        **dict.fromkeys(("glog_y0", "glogMinLev", "noiseStart", "noiseEnd"), Key(_NUMBER)),
        "noiseThreshold": Key(_POSITIVE, 4),
        **dict.fromkeys(("exportPathName", "exportFileName"), Key(_text)),
        "moveSpectraBetweenWorkspaces": Key(_FLAG),
        **dict.fromkeys(
            ("brukerExpNumbers", "brukerDataSets"), Key(_text, "bruker", "folders keep their names")
        ),
    },
    "metabolabCommands": {
        **dict.fromkeys(_SWITCHES, Key(_FLAG, False)),
        "compressBuckets": Key(_FLAG, False, _UNKNOWN),
        **dict.fromkeys(("exportTreeFile", "exportMetaboLab"), Key(_FLAG, False, _NO_FORMAT)),
    },
    "isatab": {
        "pathName": Key(_text),
        "fileName": Key(_text, None, "no ISA-Tab file is written"),
        "flag1": Key(_text),
    },
    "save": {"dataPath": Key(_text, REQUIRED), "dataFile": Key(_text, REQUIRED)},
}
