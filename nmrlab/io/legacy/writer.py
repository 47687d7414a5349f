"""A session as NMRDAT and NMRPAR, in the old layout and conventions."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.filters.solvent import KERNEL_SHAPES
from nmrlab.dsp.wavelets.filters import FAMILIES
from nmrlab.errors import FileError, warn
from nmrlab.io.legacy import template
from nmrlab.io.legacy.conventions import (
    LB_FACTOR,
    SAME_IN_DISP,
    SAME_IN_PROC,
    WINDOWS,
    Ref,
    exchanged,
    old_phases,
)
from nmrlab.io.legacy.dataset import describe, interpret
from nmrlab.io.legacy.kept import OUR_FIELD, WATER_FIELD, Ours, old_fields
from nmrlab.io.legacy.matfile import write_variables
from nmrlab.io.legacy.methods import METHODS
from nmrlab.io.legacy.settings import is_on
from nmrlab.io.legacy.values import EMPTY, Record, Struct, Value, elements, plain, to_record, to_value
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.model.session import Session
from nmrlab.model.state import Settings, dimensions_of
from nmrlab.model.storage import Storage

_INC = {"states-tppi": 1, "states": 2, "tppi": 3, "echo-antiecho": 4}  # any other is 0, QF
_SMO = ("none", "smo", "sol", "wavewat")
_APK5 = 5
# These reach the old fields in another form, or change nothing by themselves.
_NO_LOSS = ("ZF", "SF", "BSL_POINTS", "BSL_AVERAGE_POINTS", "AUTOPHASE", "MAT_order", "FCOR")
_MAX_SLOTS = 100_000

Fields = dict[str, Any]


def _acqus(acqus: Acqus, dim: int, ndim: int) -> Fields:
    fields = {name: getattr(acqus, name) for name in ("TD", "SFO1", "SW_h")}
    if dim > 1:
        return fields
    # Without a GRPDLY, NMRLab looks the delay up by these two.
    digital = {name: getattr(acqus, name) if acqus.GRPDLY else 0 for name in ("DSPFVS", "DECIM", "GRPDLY")}
    return {**fields, **digital, "DIM": ndim, "TE": acqus.TE}


def old_proc(acqus: Acqus, proc: Proc, ndim: int) -> Fields:
    axis, (zf, level, family, *wavelet) = proc.axis(), proc.WW
    ph0, ph1 = old_phases(proc.PH0, proc.PH1, proc.full_size(), acqus.GRPDLY)
    fields = {name: getattr(proc, name) for name in (*SAME_IN_PROC, "STRIP")} | {
        "SMO": _SMO.index(proc.SMO),
        "SOL": (*proc.SOL[:2], KERNEL_SHAPES.index(proc.SOL[2])),
        "WW": (zf, level, list(FAMILIES).index(family) + 1, *wavelet),
        "PHASE": proc.PHASE == "phase",
        "PH0": ph0,
        "PH1": ph1,
        "GIBBS": proc.GIBBS and proc.FCOR < 1,
        "WDWF": (proc.WDWF.upper() if proc.WDWF in ("em", "gm") else proc.WDWF)
        if proc.WDWF in WINDOWS
        else "none",
        "LB": proc.LB / LB_FACTOR,
        "ZF": proc.full_size(),
        "AUTOPHASE": _APK5 if proc.AUTOPHASE else 0,
    }
    if axis.unit == "ppm":
        fields["REF"] = Ref.of(axis, acqus.SFO1)
        fields["BSL_POINTS"] = tuple(1 + round(axis.index_of(ppm)) for ppm in proc.BSL_POINTS)
    if proc.BSL_AVERAGE_POINTS != "auto":
        fields["BSL_AVERAGE_POINTS"] = proc.BSL_AVERAGE_POINTS
    if proc.dim > 1:
        return {**fields, "INC": _INC.get(proc.INC, 0)}
    return {**fields, "WDW_NNDP": -1, "MAT_order": proc.MAT_order or (123 if ndim == 3 else 12)}


def _disp(disp: Mapping[str, Any]) -> Fields:
    from matplotlib.colors import is_color_like, to_rgb

    fields = {name: disp[name] for name in (*SAME_IN_DISP, "LEVEL")}
    fields |= {name: disp[name] for name in ("minlev", "xtext", "ytext") if disp[name]}
    if all(map(is_color_like, disp["Color"])):
        fields["Color"] = [to_rgb(colour) for colour in disp["Color"]]
    return fields


def _sections(settings: Settings, ndim: int) -> dict[str, Fields]:
    """The old fields that our settings determine."""
    sections = {"": dict(settings[""]), "DISP": _disp(settings["DISP"])}
    for dim, (acqus, proc) in enumerate(dimensions_of(settings, ndim), 1):
        sections |= {f"ACQUS({dim})": _acqus(acqus, dim, ndim), f"PROC({dim})": old_proc(acqus, proc, ndim)}
    return sections


class _Merger:
    """A field that was loaded stays as it was, unless what it stands for has changed since."""

    def __init__(self, data: DataSet, old: Record) -> None:
        self.old, self.now = old, _sections(data.settings(), data.ndim)
        self.then = _sections(data.history.steps[0].after.settings, data.ndim) if old else {}

    def merged(self, section: str, defaults: Fields, old: Record) -> dict[str, Value]:
        now, then = self.now.get(section, {}), self.then.get(section, {})
        changed = {name: item for name, item in now.items() if name not in old or item != then.get(name)}
        dropped = {name: defaults[name] for name in then if name not in now}
        return {**to_record(defaults), **old, **to_record(dropped), **to_record(changed)}

    def dimensions(self, name: str, defaults: Sequence[Fields]) -> list[dict[str, Value]]:
        old = elements(self.old.get(name))
        return [
            self.merged(f"{name}({dim})", fields, old[dim - 1] if dim <= len(old) else {})
            for dim, fields in enumerate(defaults, 1)
        ]


def _columns(array: Array) -> Array:
    """With dimension 1 down the columns."""
    return array.T if array.ndim > 1 else array[:, None]


def _mat(data: DataSet, procs: list[dict[str, Value]]) -> Array:
    """MAT as NMRLab holds it. REF and MAT_order are made to describe it, even if the recipe has moved on."""
    spectrum = data.spectrum
    for acqus, proc, axis in zip(data.ACQUS, procs, spectrum.axes, strict=False):
        ref = Ref.parse(plain(proc["REF"]))
        if axis.unit != "ppm" or not (ref and ref.describes(axis)):
            proc["REF"] = to_value(Ref.of(axis, acqus.SFO1) if axis.unit == "ppm" else ())
    if len(spectrum.order) > 1:
        procs[0]["MAT_order"] = to_value(int("".join(map(str, spectrum.order))))
    values = spectrum.values.astype(np.result_type(spectrum.values, float), copy=False)
    return np.moveaxis(values, 0, -1) if values.ndim == 3 else values if values.ndim == 2 else values[:, None]


def _left_out(data: DataSet, ours: Ours) -> list[str]:
    """The settings that change the spectrum and that NMRLab will not see."""
    lost = ["ACQUS(1).AQ_mod"] if data.ACQUS(1).AQ_mod in ("qseq", "qf") else []
    for proc in data.PROC:
        if proc.is_nus:
            lost.append(f"ACQUS({proc.dim}).NUSLIST")
        section = f"PROC({proc.dim})"
        exact, implied = ours.exact[section], ours.implied.get(section, {})
        names = [name for name in exact if name not in _NO_LOSS] if proc.mode != "series" else ["INC"]
        if proc.GIBBS and proc.FCOR not in (0.5, 1) and not data.ACQUS(proc.dim).GRPDLY:
            names.append("FCOR")
        for name in names:
            one, other = exact[name], implied.get(name, exact[name])
            if one != other and not (isinstance(one, float) and math.isclose(one, other, abs_tol=1e-6)):
                lost.append(f"{section}.{name}")
    return lost


def _drop_changed_methods(data: DataSet, procs: list[dict[str, Value]]) -> None:
    """Switch off a loaded LP, CADZOW or DENOISE that no longer describes the recipe."""
    loaded = data.history.steps[0].after.settings
    for proc, old in zip(data.PROC, procs, strict=False):
        then, now = loaded.get(f"PROC({proc.dim})", {}), proc.as_dict()
        for name in METHODS:
            own = [field for field in then if field.startswith(name) and not field.startswith("LPB")]
            if is_on(then.get(name)) and any(then[field] != now[field] for field in own):
                old[name] = to_value(template.PROC[name])


def _record(data: DataSet, old: Record) -> Record:
    has_fids = data.SER.size > 0 and all(acqus.DOMAIN == "time" for acqus in data.ACQUS)
    if data.SER.size and not has_fids and data.MAT is None:
        raise FileError(f"{data.NAME} is partly transformed, which NMRLab cannot hold. Run xfb first.")
    merger, dims = _Merger(data, old), range(1, template.DIMENSIONS + 1)
    record = merger.merged("", template.DATA_SET, old)
    procs = merger.dimensions("PROC", [template.PROC for _ in dims])
    _drop_changed_methods(data, procs)
    blank = dict.fromkeys(template.ACQUS, ())
    acquisitions = [
        {**(blank if dim > 1 else template.ACQUS), "COMMENT": f"DIM{dim} Parameters"} for dim in dims
    ]
    record |= {
        "SER": _columns(exchanged(data.SER, Storage())) if has_fids else EMPTY,
        "MAT": EMPTY if data.MAT is None else _mat(data, procs),
        "DISP": Struct.of([merger.merged("DISP", template.DISP, next(iter(elements(old.get("DISP"))), {}))]),
        "PROC": Struct.of(procs),
        "ACQUS": Struct.of(merger.dimensions("ACQUS", acquisitions)),
    }
    implied = interpret(record, "")
    ours = Ours(
        describe(data.settings(), None if data.MAT is None else data.spectrum),
        describe(implied.settings, implied.spectrum),
        # A setting that could not be interpreted is named at every load.
        [note for note in implied.notes if "cannot be interpreted" not in note],
    )
    if has_fids and (lost := _left_out(data, ours)):
        warn(f"{data.NAME}: NMRLab has no equivalent of {', '.join(lost)}. Only load restores that.")
    if data.tables:
        warn(
            f"{data.NAME}: a .mat file does not hold {', '.join(data.tables)}. Use save, writepeaks or writetable."
        )
    record[OUR_FIELD] = to_value(ours.text())
    if data.water is not None:
        record[WATER_FIELD] = _columns(data.water)
    return record


def write_workspace(path: Path, session: Session) -> None:
    """Each data set keeps its slot; the slots between them are empty."""
    slots = dict(session.items())
    sets, exps = (max(numbers) for numbers in zip(*slots, strict=True))
    if sets * exps > _MAX_SLOTS:
        raise FileError(
            f"NMRDAT would be {sets} x {exps}, and nearly empty. Give export a list of the data sets."
        )
    records, nmrpar = {}, dict[str, Value]()
    for slot, data in slots.items():
        old, old_nmrpar = old_fields(data)
        records[slot], nmrpar = _record(data, old), {**old_nmrpar, **nmrpar}
    grid = [records.get((set + 1, exp + 1), {}) for exp in range(exps) for set in range(sets)]
    nmrpar |= to_record({name: getattr(session.NMRPAR, name) for name in ("CURSET", "WB_ON", "USE_RAM")})
    write_variables(path, {"NMRDAT": Struct.of(grid, (sets, exps)), "NMRPAR": Struct.of([nmrpar])})
