"""What the commands and fields of a .m script meant in NMRLab, where ours mean something else."""

import inspect
from pathlib import Path
from typing import Any

from nmrlab.commands import NMRDAT
from nmrlab.commands.current import target
from nmrlab.commands.sitting.manual import PARAMETER_SETS, all_commands
from nmrlab.dsp.checks import as_number
from nmrlab.errors import NMRLabError, ParameterError, collecting_warnings, did_you_mean, warn
from nmrlab.io.legacy import SUFFIX, template
from nmrlab.io.legacy.conventions import LB_FACTOR
from nmrlab.io.legacy.fields import DEPEND_ON_DATA, OldFields
from nmrlab.io.legacy.methods import ORIGINAL_CADZOW
from nmrlab.io.legacy.settings import colours
from nmrlab.model.dataset import DataSet
from nmrlab.model.parameters import Acqus, Disp, Proc

_GROUPS = {group.label: group for group in PARAMETER_SETS}
# The codes of these fields are not known, or they have no counterpart. None bears on a spectrum.
_NO_EFFECT = {
    "DISP": {"PLOTTYPE", "posneg", *(name for name in template.DISP if name not in Disp.fields)},
    "NMRPAR": {"OVERWRITE", "AUTOREAD", "AUTOPROCESS", "TOT_RAM", "SAVERAM", "MULTIUSER", "NEWUI"},
}


def check_field(label: str, name: str, value: Any) -> None:
    """Refuse an unknown field, and a value, if it is known already, that no data set could take."""
    known = [*_GROUPS[label].fields, *_NO_EFFECT.get(label, ())] if label in _GROUPS else ["NAME", "COMMENT"]
    known += template.PROC if label == "PROC" else []
    if name not in known:
        raise ParameterError(
            f"{label} has no field {name} that a script can use. {did_you_mean(name, known)}"
        )
    if value is not None and label in _GROUPS and name not in DEPEND_ON_DATA:
        with collecting_warnings():
            Meaning().set(Proc(Acqus(), 1) if label == "PROC" else _GROUPS[label](), name, value)


class Meaning:
    """The session as one script sees it."""

    def __init__(self) -> None:
        self._fields, self._earlier, self._warned = OldFields(), list(NMRDAT), False

    def data_set(self, set: int, exp: int) -> DataSet:
        data = NMRDAT(set, exp)
        if data in self._earlier and NMRDAT() not in self._earlier and not self._warned:
            self._warned = True
            warn(
                f"NMRDAT{set, exp} was there before the script, whose own data are in NMRDAT"
                f"{NMRDAT.NMRPAR.CURSET}. If it expects an empty session, run clear first."
            )
        return data

    def get(self, group: Any, name: str) -> Any:
        return self._fields.get(group, name) if isinstance(group, Proc) else getattr(group, name)

    def set(self, group: Any, name: str, value: Any) -> None:
        if isinstance(group, Proc):
            self._fields.set(group, name, value)
        elif name in _NO_EFFECT.get(getattr(type(group), "label", ""), ()):
            warn(f"{group.label}.{name} has no counterpart here and is left out.")
        elif name == "Color":
            group.Color = value if isinstance(value[0], str) else colours(value)
        else:
            setattr(group, name, value)

    def copy_recipes(self, models: list[Proc], procs: list[Proc]) -> None:
        if len(models) != len(procs):
            raise ParameterError(
                "The two data sets differ in their dimensions. Copy PROC(1) or single fields."
            )
        for model, proc in zip(models, procs, strict=True):
            proc.update(model.as_dict())

    def _keep_earlier_work(self) -> None:
        if any(data.unsaved and data in NMRDAT for data in self._earlier):
            raise NMRLabError("This would drop unsaved work from before the script. Run save or clear first.")

    def clear(self) -> None:
        self._keep_earlier_work()
        all_commands()["clear"]()

    def _file(self, name: str, args: list[Any], named: dict[str, Any]) -> Any:
        """As in MATLAB, a workspace is a .mat file, and loading it replaces NMRDAT."""
        words = [word for word in args if not str(word).startswith("-")]
        path = Path(words[0] if words else named.pop("path", "matlab"))
        path = path if path.suffix else path.with_suffix(SUFFIX)
        if path.suffix.lower() != SUFFIX:
            return all_commands()[name](path, *args[1:], **named)
        if "-ascii" in args or "-append" in args or (words[1:] and "NMRDAT" not in words):
            raise ParameterError(f"{name} takes a file name, and works on NMRDAT and NMRPAR as a whole.")
        if name == "save":
            return all_commands()["export"](path, **named)
        self._keep_earlier_work()
        return all_commands()["load"](path, replace=True)

    def _edp(self, dim: int = 1, data: DataSet | None = None, **fields: Any) -> Any:
        trial = target(data).PROC(dim).copy()
        spelt = {name.lower(): name for name in (*Proc.fields, *template.PROC)}
        for name in fields:
            self._fields.set(trial, spelt.get(name.lower(), name), fields[name])
        before = target(data).PROC(dim).as_dict()
        changed = {name: value for name, value in trial.as_dict().items() if value != before[name]}
        return all_commands()["edp"](dim, data=data, **changed) if changed or not fields else None

    def call(self, name: str, args: list[Any], named: dict[str, Any]) -> Any:
        command = all_commands()[name]
        if name in ("save", "load"):
            return self._file(name, args, named)
        if name == "edp":
            return self._edp(*args, **named)
        if name in ("cadzow", "cadzow2") and "off" not in map(str, args[:1]):
            named = ORIGINAL_CADZOW | named
        if name not in ("wdwf2", "phase", "phasend"):
            return command(*args, **named)
        given = inspect.signature(command).bind(*args, **named).arguments
        if "LB" in given:
            given["LB"] = LB_FACTOR * as_number(given["LB"], "LB")
        if "ph0" in given:
            proc = target(given.get("data")).PROC(given.get("dim", 1))
            ours = self._fields.our_phases(proc, given["ph0"], given.get("ph1", 0), added=name == "phasend")
            given |= {key: value for key, value in zip(("ph0", "ph1"), ours, strict=True) if key in given}
        return command(**given)
