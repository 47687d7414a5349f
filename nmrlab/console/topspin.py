"""TopSpin's words. One that maps to a command prints that command and runs it; the others name ours."""

import re
from typing import Any

import nmrlab
from nmrlab.commands.current import NMRDAT
from nmrlab.dsp.checks import as_number
from nmrlab.errors import ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Proc
from nmrlab.model.text import show

_ACTIONS = {
    word: python
    for words, python in {
        "ft fp pk trf": "xfb()",
        "em ef": 'wdwf2("em")',
        "gm gf": 'wdwf2("gm")',
        "efp": 'edp(WDWF="em", PHASE="phase"); xfb()',
        "gfp": 'edp(WDWF="gm", PHASE="phase"); xfb()',
        "sinm": 'wdwf2("sine")',
        "qsin": 'wdwf2("qsine")',
        "mc fmc": 'edp(PHASE="magnitude"); xfb()',
        "ps": 'edp(PHASE="power"); xfb()',
        "apks apk2d": "apk()",
        "apbk": "apk(); absc()",
        "absn absd": "absc()",
        "abs1": "absc(dim={f1})",
        "abs2": "absc(dim={f2})",
        "ft3d ftnd": "tf()",
        "sref": "reference()",
        "pp pps ppf": "peaks()",
    }.items()
    for word in words.split()
}
_PROCESSING = {"lb": "LB", "gb": "GB", "si": "ZF", "wdw": "WDWF", "ssb": "SSB", "phc0": "PH0", "phc1": "PH1"}
_PROCESSING |= {"tdeff": "TDeff", "fcor": "FCOR", "sf": "SF", "sr": "SF"}
_ACQUISITION = {
    name.lower(): name for name in ("TD", "NS", "RG", "TE", "SFO1", "BF1", "PULPROG", "SOLVENT", "NUC1")
} | {"swh": "SW_h"}
_WINDOWS = {"no": "none", "sinm": "sine", "qsin": "qsine"}

NAMED = {
    word: remedy
    for words, remedy in {
        "apk0 apk1 apk0f apkf": "apk finds PH0 and PH1 together; phasend and uiphase change one by hand",
        ".ph": "uiphase phases by hand",
        "abs absf bas .basl": "absc corrects the baseline, and baseline2 has other methods",
        "int li .int": "integrate lists integrals",
        "cal .cal": "reference(7.26, at=7.2) calibrates on a peak",
        ".pp": "peaks picks peaks, and uicont edits them",
        ".md": "uicont OVERLAY=True shows the spectra of a set together",
        ".all .zx xwinplot edlev levcalc": "uicont shows the spectrum, and edd sets its range and levels",
        "rpar": "xfall(recipe=NMRDAT(1, 1)) puts one data set's recipe on a set, and edp sets single fields",
        "wpar": "history run.py writes the recipe as a script, and save keeps it with the data",
        "wrp wrpa wra": "save keeps the data sets, and export writes other formats",
        "totxt tojdx convbin2asc": "export writes the format that a file name ends in",
        "eda dpa ased": "NMRDAT().ACQUS(1) shows the acquisition parameters",
        "dpp": "edp shows the processing parameters",
        "edti": 'NMRDAT().COMMENT = "text" sets the title',
        "xf2": 'edp(2, INC="series"); xfb() transforms only the rows',
        "xf1 xfbp xf1p xf2p": "xfb makes the spectrum again, with all windows and phases",
        "xfbm xf1m xf2m": 'edp(dim, PHASE="magnitude") before xfb gives the absolute value',
        "rsr rsc rser slice": "extract makes a data set of a row or a column",
        "proj f1projp f2projp f1sum f2sum": "project makes a data set of a projection",
        "multiefp multicmd": "relist reads a series, and xfall processes it",
        "dosy2d t1guide": "fitseries fits relaxation and diffusion",
        "dcon ldcon gdcon": "fitlines fits lines",
        "xau": "an AU program becomes a Python script: nmrlab run SCRIPT",
        "zg go rga atma topshim lock wobb edc": "nothing is acquired; re reads a finished experiment",
    }.items()
    for word in words.split()
}
WORDS = [*_ACTIONS, *_PROCESSING, *_ACQUISITION]
LINE = re.compile(
    rf"(?:([123])[ \t]+)?(?:({'|'.join(_ACTIONS)})|((?i:{'|'.join((*_PROCESSING, *_ACQUISITION))}))"
    r"(?:[ \t]+(-?[\w.][\w.,+-]*))?)"
)


def _number(text: str, word: str) -> float:
    """TopSpin's k is 1024."""
    try:
        return as_number(float(text.lower().removesuffix("k")) * (1024 if text[-1] in "kK" else 1), word)
    except ValueError:
        raise ParameterError(f"{word} takes a number, such as 0.5 or 64k; not {text!r}.") from None


def _our_value(word: str, text: str, proc: Proc) -> Any:
    if word == "wdw":
        return _WINDOWS.get(text.lower(), text.lower())
    value = _number(text, word)
    if word == "ssb":
        value = 180 / value if value >= 2 else 0.0
    elif word == "sr":
        value = proc.acqus.BF1 + value * 1e-6
    return int(value) if value.is_integer() else value


def _dimension(data: DataSet, axis: int) -> int:
    """TopSpin's last axis is the direct one."""
    if axis > data.ndim:
        raise ParameterError(f"{data.NAME} has no axis F{axis}.")
    return data.ndim + 1 - axis


def _shown(word: str, data: DataSet, dim: int) -> str:
    group, name = ("PROC", _PROCESSING[word]) if word in _PROCESSING else ("ACQUS", _ACQUISITION[word])
    fields = getattr(data, group)(dim)
    if word == "sr":
        return (
            f"SR is {((fields.SF or fields.acqus.BF1) - fields.acqus.BF1) * 1e6:z.2f} Hz, from PROC({dim}).SF"
        )
    return f"{group}({dim}).{name} = {show(getattr(fields, name))} {fields.fields[name].unit}".rstrip()


def meaning(word: str) -> str:
    """One line on a word of WORDS or NAMED."""
    if word in NAMED:
        return f"{word} is TopSpin's. Here {NAMED[word]}."
    if word in _ACTIONS:
        return f"{word} is TopSpin's. Here it runs {_ACTIONS[word].replace('{f', '{the dimension of F')}."
    return f"{word} is TopSpin's. Here it is the field {(_PROCESSING | _ACQUISITION)[word]}."


def run(line: str) -> Any:
    """Do what a line that matches LINE asks for."""
    match, data = LINE.fullmatch(line), NMRDAT()
    assert match
    axis, action, word, text = match[1], match[2], (match[3] or "").lower(), match[4]
    dim = _dimension(data, int(axis)) if axis else 1
    if action and axis:
        raise ParameterError(
            f"{action} takes no axis. Set the fields of dimension {dim} with edp, and run xfb."
        )
    if action:
        python = _ACTIONS[action]
        if "{" in python:
            python = python.format_map({f"f{action[-1]}": _dimension(data, int(action[-1]))})
    elif not text:
        return print(_shown(word, data, dim))
    elif word in _ACQUISITION:
        raise ParameterError(
            f"{word} was fixed by the measurement. To correct it, assign NMRDAT().ACQUS({dim}).{_ACQUISITION[word]}."
        )
    else:
        python = f"edp({dim}, {_PROCESSING[word]}={_our_value(word, text, data.PROC(dim))!r})"
    remark = "  # the whole recipe, with its window and phases" if action in ("ft", "ef", "gf") else ""
    print(f"{line}: {python}{remark}")
    return [eval(call, dict(vars(nmrlab))) for call in python.split("; ")][-1]
