"""Runs the manual's examples as a user would type them: `python docs/run.py [--pictures] [PAGE...]`.

Each page gets a fresh console in an empty folder, with the data of `nmrlab examples` that it names. What runs:

- a block marked ipython, statement by statement, and one marked python, as a whole;
- in a block marked sh, the lines that call nmrlab with arguments;
- a comment <!-- picture NAME: CODE -->, whose last line gives a window or a figure for pictures/NAME.png.

A block marked text, directly after one of these, quotes its output; ... stands for anything. An error or a warning
that is not quoted fails the page.
"""

import argparse
import contextlib
import io
import math
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PART = re.compile(
    r"^```(ipython|python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?|^<!-- picture ([\w-]+):\s(.*?)\s-->",
    re.DOTALL | re.MULTILINE,
)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def pages_with_examples():
    return [page for page in sorted(DOCS.rglob("*.md")) if PART.search(page.read_text(encoding="utf-8"))]


def close_enough(quoted, printed):
    """Within 2 % or two of the last digit, since libraries round differently. Counts are exact."""
    digits, _, exponent = quoted.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2])) if "." in digits else 0
    return math.isclose(
        float(quoted), float(printed), rel_tol=0.02 * bool(last_digit), abs_tol=2 * last_digit
    )


def is_quoted(quote, output):
    """Whether the output has this line of a quotation."""
    quote, output = (" ".join(text.replace("\\", "/").split()) for text in (quote, output))
    pattern = ".*?".join(
        f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(piece))) for piece in quote.split("...")
    )
    found = re.finditer(rf"(?<![\d.])(?={pattern})", output)
    return any(all(map(close_enough, NUMBER.findall(quote), match.groups())) for match in found)


def keep_picture(shown, name):
    import numpy as np
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas = FigureCanvasAgg(shown.figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(DOCS / "pictures" / f"{name}.png", optimize=True)


def run_page(page, pictures):
    """Returns the faults, and prints what a user would see."""
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    from nmrlab.examples import write_examples

    text, faults = page.read_text(encoding="utf-8"), []
    if (names := set(re.findall(r"(?<![\w/-])examples/(\w+)", text))) and "\nnmrlab examples" not in text:
        list(write_examples(Path("examples"), sorted(names)))
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_line_magic("load_ext", "nmrlab")
    for kind, code, quote, picture, drawing in PART.findall(text):
        if kind == "sh":
            cells = re.findall(r"(?m)^nmrlab [^#\n]+", code)
        elif kind == "ipython":
            cells = re.findall(r"(?m)^(?:@.*\n)*\S.*(?:\n+[ )\]}].*)*", code)
        else:
            cells = [code or drawing]
        with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(output):
            for cell in cells:
                if kind == "sh":
                    command = [sys.executable, "-m", "nmrlab", *shlex.split(cell)[1:]]
                    done = subprocess.run(command, capture_output=True, encoding="utf-8", input="")
                    print(done.stdout + done.stderr, end="")
                    failed = done.returncode != 0
                else:
                    result = shell.run_cell(cell, store_history=True)
                    failed = not result.success
                if failed and "Error:" not in quote:
                    faults.append(f"failed: {cell}")
        if picture and not faults and pictures:
            keep_picture(result.result, picture)
        printed = output.getvalue()
        print(*(f">>> {cell}" for cell in cells), printed, sep="\n")
        faults += [f"not printed: {line}" for line in quote.splitlines() if not is_quoted(line, printed)]
        if "Warning:" not in quote:
            faults += [f"not quoted: {line}" for line in re.findall(r"\w*Warning:.*", printed)]
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, default=pages_with_examples())
    parser.add_argument("--pictures", action="store_true", help="draw the pages' pictures anew")
    options = parser.parse_args()
    if len(options.pages) > 1:
        command = [sys.executable, __file__, *["--pictures"] * options.pictures]
        return max(subprocess.run([*command, page]).returncode for page in options.pages)
    page = options.pages[0].resolve()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
        os.environ.update(
            MPLBACKEND="agg", IPYTHONDIR=folder, XDG_STATE_HOME=folder, PYTHONIOENCODING="utf-8"
        )
        faults = run_page(page, options.pictures)
    for fault in faults:
        print(f"{page.name}: {fault}", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
