"""The `nmrlab` shell command."""

import argparse
import glob
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from nmrlab.commands import NMRDAT, NMRPAR, export, load, read, save, snd, xfb
from nmrlab.console.messages import show_error, show_warnings_plainly
from nmrlab.demos import demo_names
from nmrlab.errors import NMRLabError
from nmrlab.examples import example_names, write_examples
from nmrlab.version import VERSION

_BANNER = f"""nmrlab {VERSION}. Read with `re FOLDER`, process with `xfb`, keep with `save FILE.h5`.
`help` lists the commands, and `help xfb` explains one.
"""


def _console(options: argparse.Namespace) -> int:
    from IPython import version_info
    from IPython.terminal.ipapp import TerminalIPythonApp
    from traitlets.config import Config

    from nmrlab.console.recovery import Recovery

    recovery = Recovery()
    banner = _BANNER + recovery.start(options.resume)
    if options.session:
        load(options.session)
    if len(NMRDAT):
        banner += f"\n{NMRDAT!r}\n"
    config = Config()
    config.TerminalInteractiveShell.banner1 = banner
    if version_info >= (9,):
        config.TerminalInteractiveShell.enable_tip = False
    config.InteractiveShellApp.extra_extensions = ["nmrlab"]
    application = TerminalIPythonApp.instance(config=config)
    application.initialize([])
    if options.no_recovery:
        application.start()
        return 0
    recovery.attach(application.shell)
    try:
        application.start()
    finally:
        print(recovery.close(), end="")
    return 0


def _matches(path: str) -> list[str]:
    """The shells of Windows leave patterns to the program."""
    return [path] if os.path.exists(path) else sorted(glob.glob(path)) or [path]


def _process(options: argparse.Namespace) -> int:
    NMRPAR.EXECUTOR = options.scheduler
    paths, done = [path for given in options.paths for path in _matches(given)], []
    for path in paths:
        try:
            done.append(xfb(read(path)))
        except NMRLabError as error:
            show_error(error if path in str(error) else NMRLabError(f"{path}: {error}"))
    if done:
        save(options.output)
        snd()
        if options.plot:
            export(options.plot, done)
    return 0 if len(done) == len(paths) else 1


def _run(options: argparse.Namespace) -> int:
    from nmrlab.console.scripts import run_script

    sys.argv = [options.script, *options.arguments]
    run_script(options.script)
    return 0


def _demo(options: argparse.Namespace) -> int:
    from nmrlab.console.demo import run_demo, run_paper_demo

    folder = Path(os.path.expanduser(options.output))
    if options.name:
        run_paper_demo(options.name, options.path, folder)
    else:
        run_demo(folder)
    return 0


def _examples(options: argparse.Namespace) -> int:
    for line in write_examples(Path(os.path.expanduser(options.output)), options.names):
        print(line)
    return 0


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="nmrlab",
        usage="nmrlab [SESSION] [--resume | --no-recovery] | nmrlab {demo,examples,process,run} ...",
        description="NMR processing. With no command, start the console, with a saved SESSION if one is given.",
    )
    parser.add_argument("--version", action="version", version=f"nmrlab {VERSION}")
    commands = parser.add_subparsers(title="commands", prog="nmrlab", metavar="")

    console = commands.add_parser("console", help="start the console (the default)")
    console.add_argument("session", nargs="?", help="a saved session to load")
    recovery = console.add_mutually_exclusive_group()
    recovery.add_argument("--resume", action="store_true", help="bring back the newest unsaved work")
    recovery.add_argument("--no-recovery", action="store_true", help="keep no copy of unsaved work")
    console.set_defaults(action=_console)

    demo = commands.add_parser("demo", help="simulate, read and process a protein HSQC, or repeat a paper")
    demo.add_argument("name", nargs="?", help=f"a paper's experiment: {', '.join(demo_names())}")
    demo.add_argument("path", nargs="?", help="real data to run it on")
    demo.add_argument("-o", "--output", default="nmrlab-demo", metavar="FOLDER", help="default: nmrlab-demo")
    demo.set_defaults(action=_demo)

    examples = commands.add_parser("examples", help="write the simulated experiments that the manual uses")
    examples.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(example_names())}")
    examples.add_argument("-o", "--output", default="examples", metavar="FOLDER", help="default: examples")
    examples.set_defaults(action=_examples)

    process = commands.add_parser("process", help="process experiments with their stored parameters")
    process.add_argument("paths", nargs="+", metavar="PATH", help="experiment folders")
    process.add_argument(
        "-o", "--output", required=True, metavar="OUT", help="the session file to write (.h5)"
    )
    process.add_argument("--plot", metavar="FILE", help="also write a picture (.png, .pdf or .svg)")
    process.add_argument("--scheduler", metavar="ADDRESS", help="work on the Dask cluster of this scheduler")
    process.set_defaults(action=_process)

    run = commands.add_parser(
        "run", help="run a script: Python with command syntax, NMRLab's .m or MetaboLab's .ml"
    )
    run.add_argument("script")
    run.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on in sys.argv")
    run.set_defaults(action=_run)

    if not arguments or not (
        arguments[0] in commands.choices or arguments[0] in ("-h", "--help", "--version")
    ):
        arguments = ["console", *arguments]
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parse(list(sys.argv[1:] if arguments is None else arguments))
    show_warnings_plainly()
    try:
        return options.action(options)
    except NMRLabError as error:
        show_error(error)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
