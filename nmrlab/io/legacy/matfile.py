"""Reading and writing the variables of a MAT-file, of whichever version."""

import os
import pickle
import subprocess
import sys
import zlib
from pathlib import Path

from nmrlab.errors import FileError
from nmrlab.io.files import replacing, start_of, unmapping
from nmrlab.io.importing import parsing
from nmrlab.io.legacy import version5
from nmrlab.io.legacy.values import Record, Value, Wanted

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_START = 512


def _read_apart(path: Path, wanted: Wanted) -> dict[str, Value]:
    """Read version 7.3 in another process, which finds modules where this one does and loads no HDF5 plug-in."""
    search = os.pathsep.join([*filter(os.path.isabs, sys.path), str(Path(__file__).parents[3])])
    with subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__package__}.version73 import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": search, "HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"},
    ) as child:
        assert child.stdin and child.stdout
        try:
            with child.stdin:
                pickle.dump((str(path), wanted), child.stdin)
            result = pickle.load(child.stdout)  # made by `serve`, and never taken from the file
        except (EOFError, pickle.UnpicklingError):
            raise ValueError("the HDF5 library crashed or hung on it") from None
        finally:
            child.kill()
    if isinstance(result, Exception):
        raise result
    return result


@unmapping()
def read_variables(path: Path, wanted: Wanted) -> dict[str, Value]:
    """Every variable by name. All but the wanted structs are opaque."""
    if not path.is_file():
        raise FileError(f"There is no file {path}. Check the name.")
    start = start_of(path, _HDF5_START + len(_HDF5))
    try:
        with parsing(path, "MATLAB"):
            if start[version5.HEADER_BYTES - 4 : version5.HEADER_BYTES] in version5.BYTE_ORDERS:
                with path.open("rb") as file:
                    return version5.read_variables(file, wanted)
            if start.startswith((_HDF5, b"MATLAB 7.3")) or start[_HDF5_START:] == _HDF5:
                return _read_apart(path, wanted)
    except (zlib.error, IndexError) as error:
        raise FileError(f"{path} is damaged MATLAB data: {error}. Copy it again.") from error
    except MemoryError:
        raise FileError(
            f"{path} needs more than a third of this machine's memory. Save fewer data sets in a file."
        ) from None
    raise FileError(
        f"{path} is no MAT-file of version 5 to 7.3. In MATLAB or Octave, write one with save -v7."
    )


def write_variables(path: Path, variables: Record) -> None:
    """Write version 5, which every MATLAB since 1997 and Octave read."""
    try:
        with replacing(path) as temporary, temporary.open("wb") as file:
            file.writelines(version5.file_parts(variables, {}))
    except (OverflowError, MemoryError):
        raise FileError(
            f"{path.name} cannot hold this much: the limit is 2 GB, or what fits into memory. Export fewer data "
            "sets at a time."
        ) from None
