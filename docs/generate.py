"""Writes the manual's reference pages from the docstrings and declarations: `python docs/generate.py`."""

import inspect
import re
from pathlib import Path

from nmrlab.commands.calling import usage
from nmrlab.commands.sitting.manual import PARAMETER_SETS, topics
from nmrlab.model.fields import show
from nmrlab.pipeline.declaration import STEPS

NOTICE = "<!-- Written by docs/generate.py. Edit the source, then run that. -->\n"
MACHINE_DEFAULTS = {"USE_RAM": "half the memory, at most 16384"}


def commands_page():
    lines = [
        NOTICE,
        "# Commands\n",
        "A command works on the current data set, or on `data=d`. One that takes an array `x` first is a pure",
        "function along the last axis, or along `axis`. `help NAME` shows the same text.",
    ]
    for topic, entries in topics().items():
        lines.append(f"\n## {topic}")
        for name, command in entries.items():
            if name == command.__name__:
                text = re.sub(r"(Example|With an array first): (.*)", r"\1: `\2`", inspect.getdoc(command))
                text = text.replace("`\nExample:", "`\n\nExample:")
                lines += [f"\n### {name}\n", f"`{usage(name, command)}`\n", text]
    return "\n".join([*lines, ""])


def parameters_page():
    lines = [
        NOTICE,
        "# Parameters\n",
        "Words are accepted in any case. `SMO`, `INC`, `PHASE`, `SOL`'s shape and the flags also take NMRLab's",
        "numeric codes. The defaults are those of a data set made from an array; `re` fills in its own.",
    ]
    for group in PARAMETER_SETS:
        lines += [f"\n## {group.label}\n", group.__doc__, ""]
        lines += ["| Field | Meaning | Default |", "|---|---|---|"]
        for name, field in group.fields.items():
            default = MACHINE_DEFAULTS.get(name, show(field.default))
            unit = f" Unit: {field.unit}." * bool(field.unit)
            lines.append(f"| `{name}` | {field.help}.{unit} Allowed: {field.kind.allowed}. | {default} |")
    return "\n".join([*lines, ""])


def steps_page():
    lines = [
        NOTICE,
        "# The steps\n",
        "A recipe runs these steps in this order. Those of in vivo data up to the eddy-current correction come",
        "first. Those from quadrature to smoothing run for one dimension after the other, dimension 1 first and QF",
        "dimensions last. Then the magnitude is taken where `PHASE` asks for it, and the rest work on the whole",
        "spectrum. The results of the steps marked as kept are",
        "[used again](../methods/processing.md#what-runs-again).\n",
        "| Step | What it does | Kept |",
        "|---|---|---|",
    ]
    for step in STEPS:
        fields = ", ".join(f"`{name}`" for name in step.fields)
        example = ", ".join(f"`{name} = {value!r}`" for name, value in step.example.items())
        title = step.title[0].upper() + step.title[1:]
        text = f"{step.__doc__} Fields: {fields}." + f" For example, {example}." * bool(example)
        lines.append(f"| {title} | {text} | {'yes' * step.costly} |")
    return "\n".join([*lines, ""])


PAGES = {"steps.md": steps_page, "commands.md": commands_page, "parameters.md": parameters_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / "reference" / file).write_text(page(), encoding="utf-8")
