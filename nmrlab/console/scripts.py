"""Running a script of any kind, from the shell or at the console."""

import argparse
import ast
import re
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from nmrlab.commands import runml
from nmrlab.console.messages import explained
from nmrlab.console.syntax import CallsOfRe, console_names, rewrite_statements, translate
from nmrlab.errors import FileError, NMRLabError
from nmrlab.io.files import PathLike, as_path, read_text


def _run_python(script: Path) -> None:
    namespace = {**console_names(), "__name__": "__main__", "__file__": str(script)}
    lines = with_script_runs([f"{line}\n" for line in read_text(script).split("\n")], namespace)
    source = "".join(translate(lines, namespace))
    sys.path.insert(0, str(script.parent))
    try:
        exec(compile(CallsOfRe().visit(ast.parse(source, script)), script, "exec"), namespace)
    except (NMRLabError, TypeError) as error:
        if (ours := explained(error)) is None:
            raise
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(script)
        ]
        raise NMRLabError(f"{script.name}, line {frames[-1].lineno}: {ours}") from error


def _run_matlab(script: Path) -> None:
    from nmrlab.console.matlab.script import Script

    Script(script.name, read_text(script)).run()


def _run_metabolab(script: Path) -> None:
    """Its options are the arguments that `nmrlab run` passes on."""
    parser = argparse.ArgumentParser(prog=f"nmrlab run {script.name}")
    parser.add_argument("--paths", nargs="+", default=[], metavar="[OLD=]NEW", help="where the data are now")
    parser.add_argument("-o", "--output", metavar="FOLDER", help="write all files here")
    parser.add_argument("--check", action="store_true", help="only check the script")
    options = parser.parse_args(sys.argv[1:] if as_path(sys.argv[0] or ".") == script else [])
    moves = dict(item.split("=", 1) for item in options.paths if "=" in item)
    if len(options.paths) > max(len(moves), 1):
        parser.error("--paths takes one folder, or pairs OLD=NEW")
    runml(script, moves or next(iter(options.paths), None), options.output, check=options.check)


_RUNNERS: dict[str, Callable[[Path], None]] = {
    ".m": _run_matlab,
    ".ml": _run_metabolab,
}  # any other suffix is Python
_RUN = re.compile(
    r"([ \t]*)(%?)run(?:[ \t]+|[ \t]*(\()[ \t]*)"
    r"""(?:(['"])(.+?)\4|([^\s'"();]+))(?(3)\s*\));?(?:\s+[%#].*)?\s*"""
)


def run_script(path: PathLike) -> None:
    script = as_path(path)
    if not script.is_file():
        raise FileError(f"There is no script {script}. Check the name.")
    _RUNNERS.get(script.suffix.lower(), _run_python)(script)


def with_script_runs(lines: list[str], namespace: Mapping[str, Any]) -> list[str]:
    """With `run x.m` and run('x.m') as calls. Python scripts are left to IPython's %run."""

    def as_call(line: str) -> str:
        match = _RUN.fullmatch(line)
        if not match or (match[3] and match[6]) or ("run" in namespace and not match[2]):
            return line
        path = match[5] or match[6]
        if not Path(path).suffix and Path(f"{path}.m").is_file() and not Path(f"{path}.py").is_file():
            path += ".m"
        if Path(path).suffix.lower() not in _RUNNERS:
            return line
        return f'{match[1]}__import__("nmrlab").console.scripts.run_script({path!r})\n'

    return rewrite_statements(lines, as_call)
