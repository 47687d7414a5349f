"""Keys for kept results: a digest of a function together with all that it holds."""

import hashlib
import os
import pickle
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any


class _Describer(pickle.Pickler):
    """Describes what pickle refuses: inner functions and modules. An object may name its own `key`."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, FunctionType) and "<" in item.__qualname__:
            code, held = item.__code__, [cell.cell_contents for cell in item.__closure__ or ()]
            name = (code.co_filename, code.co_code, code.co_names, repr(code.co_consts))
            return tuple, ([name, held, item.__defaults__, item.__kwdefaults__],)
        if isinstance(item, ModuleType):
            return str, (item.__name__,)
        if isinstance(item, Keyed):
            return tuple, ([item.key],)
        return NotImplemented


class Keyed:
    """An object that goes into a digest as its `key` alone."""

    key: object


def digest(*items: object) -> bytes:
    """Equal for items that are equal. What cannot be described gets a digest that equals no other."""
    result = hashlib.sha256()
    describer = _Describer(SimpleNamespace(write=result.update), protocol=5)
    describer.fast = True  # no references to earlier objects, so that only values count
    try:
        describer.dump(items)
    except Exception:
        return os.urandom(32)
    return result.digest()
