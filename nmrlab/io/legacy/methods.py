"""The old LP, CADZOW and DENOISE as fields of PROC.

No file that uses them was at hand. So a value is read only if it is a whole list of the arguments that Günther (2001)
or the original routine gives, and fits no other reading. Otherwise there are no fields.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nmrlab.dsp.checks import as_flag
from nmrlab.dsp.hankel.rational import as_model
from nmrlab.dsp.wavelets.shrinkage import Shrinkage
from nmrlab.model.parameters import Proc

Fields = dict[str, Any]

ORIGINAL_CADZOW = {"iterations": 1, "average": False}


def _flat(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return [item for part in value for item in _flat(part)] if isinstance(value, list | tuple) else [value]


def _items(value: Any) -> list[Any]:
    """Without a switch that is on in front of a name."""
    items = _flat(value)
    return items[1:] if items[0] == 1 and items[1:] and isinstance(items[1], str) else items


def _prediction(value: Any, proc: Proc) -> Fields:
    items = _items(value)
    name = items.pop(0).strip().lower() if isinstance(items[0], str) else "lpsvd"  # it alone has four numbers
    if name == "lpsvd":
        start, stop, poles, signals = items
        fits = 1 <= start < stop <= proc.time_points() and 1 <= signals <= poles <= stop - start
        return {"LP": name, "LPSVD": items} if fits else {}
    name = as_model(name)
    if len(items) != {"lpc": 1, "prony": 2, "stmcb": 3}[name]:
        return {}
    return {"LP": name, "LPX": [0, 0, *items] if name == "lpc" else [*items, 0][:3]}


def _cadzow(value: Any, proc: Proc) -> Fields:
    items = _flat(value)
    signals, fraction = items[1:] if len(items) == 3 and items[0] == 1 else items
    original = {f"CADZOW_{name}": setting for name, setting in ORIGINAL_CADZOW.items()}
    return {"CADZOW": signals, "CADZOW_F": fraction, **original} if signals and 0 < fraction < 1 else {}


def _denoising(value: Any, proc: Proc) -> Fields:
    items = [value.get(name) for name in Shrinkage._fields] if isinstance(value, dict) else _items(value)
    family, par, rule, level, normalize, transform, thr = items if len(items) != 6 else [*items, None]
    if not all(isinstance(word, str) for word in (family, rule, transform)) or None in (level, normalize):
        return {}
    if not isinstance(normalize, str) or normalize.lower() not in ("levels", "finest", "none"):
        normalize = "finest" if as_flag(normalize, "normalize") else "none"  # WaveLab's one estimate
    return {"DENOISE": (family, par, rule, level, normalize, transform, thr or "universal")}


METHODS: dict[str, Callable[[Any, Proc], Fields]] = {
    "LP": _prediction,
    "CADZOW": _cadzow,
    "DENOISE": _denoising,
}
