"""The manual is current, and its examples run."""

import importlib
import re
import runpy
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from spectrometer import experiment

import nmrlab as nl
from nmrlab.commands.sitting.manual import all_commands, topics
from nmrlab.console.cli import main
from nmrlab.console.syntax import console_names
from nmrlab.demos import demo_names
from nmrlab.demos.state_space_cosy import halved
from nmrlab.simulation.mixtures import mixtures

ROOT = Path(__file__).parents[1]
RUNNER = runpy.run_path(ROOT / "docs/run.py")


def test_reference_pages_are_current():
    for file, page in runpy.run_path(ROOT / "docs/generate.py")["PAGES"].items():
        assert (ROOT / "docs/reference" / file).read_text(encoding="utf-8") == page(), "run docs/generate.py"


@pytest.mark.parametrize("name", all_commands())
def test_help_has_examples_that_run(name, capsys):
    nl.help(name)
    text = capsys.readouterr().out
    examples = re.findall("Example: (.*)", text)
    assert examples
    preparation = textwrap.dedent("".join(re.findall(r"(?m)^    .*\n", text))) if name == "step" else ""
    if name == "runml":
        experiment("data/urine/10")
        Path("script.ml").write_text(
            "START MLScript\nread1d\ndataPath: /old/urine\ndataSets: 10\nendRead1d\nEND MLScript"
        )
    if name in topics()["Metabolomics"]:
        nl.xfall(data=[nl.NMRDAT.add(member) for member in mixtures(3, 2048).members])
        for example in examples:
            exec(example, console_names())
        return
    matrix = nl.xfb(nl.re(experiment("data/1", ["states"], acqus={"NS": 8})[0])).MAT
    fid, spectrum = nl.makespc([100], 1000, 256)
    for example in examples:
        exec(
            preparation + example,
            console_names() | {"fid": fid, "spectrum": spectrum, "matrix": matrix, "cube": matrix[None]},
        )


@pytest.mark.parametrize(
    "page", RUNNER["pages_with_examples"](), ids=lambda page: f"{page.parent.name}/{page.stem}"
)
def test_examples_run_and_print_what_the_page_quotes(page):
    done = run_page(page)
    assert done.returncode == 0, done.stderr + done.stdout


def test_the_readmes_sitting_runs():
    (sitting,) = re.findall(
        r"```ipython\n.*?```\n", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL
    )
    Path("page.md").write_text(f"```sh\nnmrlab demo\n```\n\n{sitting}", encoding="utf-8")
    done = run_page("page.md")
    assert done.returncode == 0, done.stderr
    assert "hsqc.h5" in done.stdout.split("save hsqc.h5")[1]


def run_page(page):
    command = [sys.executable, ROOT / "docs/run.py", page]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=600)


def test_a_page_that_is_wrong_fails():
    blocks = [
        "ipython\nprint(2.5)",
        "text\n2.9",
        "ipython\nxfb",
        "python\nimport warnings; warnings.warn('careful')",
    ]
    Path("page.md").write_text("".join(f"```{block}\n```\n\n" for block in blocks), encoding="utf-8")
    done = run_page("page.md")
    assert done.returncode == 1
    assert re.findall("page.md: ([a-z ]+)", done.stderr) == ["not printed", "failed", "not quoted"]


def test_each_picture_is_drawn_by_a_script_is_shown_and_is_small():
    text = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/**/*.md"))
    files = {file.stem: file.stat().st_size for file in ROOT.glob("docs/pictures/*.png")}
    assert set(re.findall(r"pictures/([\w-]+)\.png\)", text)) == set(files)
    assert sorted(["desktop", *re.findall(r"<!-- picture ([\w-]+):", text)]) == sorted(files)
    assert max(files.values()) < 100_000


def test_the_citation_names_this_release():
    assert f"\nversion: {nl.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_examples_leave_a_folder_that_exists_alone(capsys):
    Path("examples/hsqc").mkdir(parents=True)
    assert main(["examples", "hsqc", "molecule"]) == 0
    assert "exists and is left" in capsys.readouterr().out
    assert not list(Path("examples/hsqc").iterdir())
    assert nl.re("examples/molecule").ndim == 1
    assert main(["examples", "hsqd"]) == 1
    assert "Did you mean hsqc" in capsys.readouterr().err


@pytest.mark.parametrize("name", demo_names())
def test_demo_reports_and_draws(name, capsys):
    figure = importlib.import_module(f"nmrlab.demos.{name}").main()
    assert capsys.readouterr().out
    assert any(axes.has_data() for axes in figure.axes)


def test_demos_are_listed_and_run_by_name(capsys):
    listed = re.findall(r"(?m)^\| `(\w+)`", (ROOT / "docs/reference/demos.md").read_text(encoding="utf-8"))
    assert sorted(listed) == demo_names()
    assert main(["demo", "linear-prediction", "-o", "out"]) == 0
    assert Path("out/linear_prediction.png").stat().st_size > 10000
    assert main(["demo", "cadzo"]) == 1
    assert "Did you mean cadzow?" in capsys.readouterr().err


def test_demo_runs_as_a_script():
    script = [sys.executable, ROOT / "demos/linear_prediction.py"]
    subprocess.run([*script, experiment("data/1")[0], "-o", "out"], check=True, timeout=100)
    assert Path("out/linear_prediction.png").stat().st_size > 10000
    failed = subprocess.run([*script, "absent"], capture_output=True, text=True, timeout=100)
    assert failed.returncode == 1
    assert failed.stderr.startswith("Error: ")


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("cadzow", "bruker/1d-1h-water-only-qsim"),
        ("denoising", "nmrpipe/2d-15n-sofast-ubiquitin/test.ft2"),
        ("mrs", "mrs/philips_press_3t/philips_spar_sdat_WS.SDAT"),
        ("phase_distortion", "bruker/1d-1h-aspirin-dsp10-qsim"),
        ("state_space", "bruker/2d-19f-exsy-states-tppi"),
        ("state_space_cosy", "bruker/2d-13c-hsqc-padded-rows"),
        ("titration", "nmrpipe/titration-15n-sofast/0[12].ft2"),
        ("wavewat", "bruker/2d-15n-hsqc-ubiquitin"),
    ],
)
def test_demo_takes_real_data(name, path, shared_data):
    figure = importlib.import_module(f"nmrlab.demos.{name}").main(shared_data / path)
    assert any(axes.has_data() for axes in figure.axes)


def test_fit_restores_real_increments_better_than_zero_filling(real_data):
    spectra = halved(nl.re(real_data / "2d-13c-hsqc-padded-rows")).values()
    _, zero_filled, extended = np.corrcoef([spectrum.ravel() for spectrum in spectra])[0]
    assert 1 - extended < (1 - zero_filled) / 4


@pytest.mark.parametrize(
    ("name", "path", "message"),
    [
        ("wavewat", "bruker/pseudo2d-t1-vdlist", "is a pseudo-2D FID"),
        ("state_space", "bruker/2d-13c-hsqc-nus", "non-uniform"),
        ("state_space_cosy", "bruker/1d-1h-float64", "is a 1D FID"),
        ("cadzow", "nmrpipe/2d-15n-sofast-ubiquitin/test.ft2", "has been transformed"),
        ("denoising", "bruker/2d-cosy-qf", "magnitude"),
        ("phase_distortion", "bruker/2d-13c-hsqc-padded-rows", "negative parts"),
        ("titration", "bruker/1d-1h-float64", "is one experiment"),
    ],
)
def test_demo_refuses_the_wrong_kind_of_data(name, path, message, shared_data):
    with pytest.raises(nl.ParameterError, match=message):
        importlib.import_module(f"nmrlab.demos.{name}").main(shared_data / path)


def test_notebook_runs():
    subprocess.run([sys.executable, "-m", "IPython", ROOT / "demos/sitting.ipynb"], check=True, timeout=200)
    assert len(nl.load("nmrlab-demo/sitting.h5")[0].PEAK) > 60


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", ROOT / "demos/README.md", *ROOT.glob("docs/**/*.md")):
        for link, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]*))?\)", page.read_text(encoding="utf-8")):
            target = page.parent / link if link else page
            assert target.exists(), (page.name, link)
            assert not anchor or anchor in anchors(target), (page.name, link, anchor)


def test_3d_demo():
    runpy.run_path(ROOT / "demos/synthetic_3d.py")
    assert nl.NMRDAT().MAT.shape == (128, 64, 512)
    assert Path("hnco.png").exists()
