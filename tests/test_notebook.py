"""nmrlab in a Jupyter kernel: which figures are live, and the recovery copy."""

import contextlib
import os
import time
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel
from spectrometer import experiment
from test_nothing_lost import leave_unsaved

import nmrlab as nl
from nmrlab.console.recovery import Recovery
from nmrlab.io.session import recovery

pytestmark = pytest.mark.filterwarnings("ignore:Proactor event loop")  # from Jupyter's client on Windows
WIDGET = "application/vnd.jupyter.widget-view+json"


@contextlib.contextmanager
def kernel(**variables):
    """Yields a function that runs a cell, and gives its text and the kinds of its outputs. It ends by a kill."""
    manager, client = start_new_kernel(env=os.environ | {"MPLBACKEND": "", **variables}, startup_timeout=120)

    def run(code):
        outputs = []
        reply = client.execute_interactive(
            code, output_hook=lambda m: outputs.append(m["content"]), timeout=120
        )
        assert reply["content"]["status"] == "ok", outputs
        shown = [output["data"] for output in outputs if "data" in output and "comm_id" not in output]
        return "".join(output.get("text", "") for output in outputs), {
            kind for data in shown for kind in data
        }

    try:
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_windows_are_live_until_the_user_chooses_and_other_plots_stay_as_they_were():
    experiment("one")
    with kernel() as run:
        run("from nmrlab import *\nxfb(re('one'));")
        text, kinds = run("uicont()")
        assert WIDGET in kinds
        assert "%matplotlib inline" in text
        assert run("uiphase()")[0] == ""
        assert run("import matplotlib.pyplot as plt; plt.plot([1, 2]);")[1] == {"image/png", "text/plain"}
        assert WIDGET in run("uicont()")[1]
        run("%matplotlib inline")
        text, kinds = run("uicont()")
        assert kinds == {"image/png", "text/plain"}
        assert "run %matplotlib widget" in text
        assert "install" not in text
        run("%matplotlib widget")
        assert WIDGET in run("uicont()")[1]


@pytest.mark.parametrize("choice", ["pass", "%matplotlib widget"])
def test_a_name_from_a_file_never_becomes_markup(choice):
    experiment("one")
    with kernel() as run:
        run(choice)
        run("from nmrlab import *\nd = xfb(re('one')); d.NAME = '<b>x'; figure = uicont().figure")
        for cell in ("pass", "figure"):  # as first shown, and shown again
            run(cell)
            assert "<b>" not in run("print(figure.canvas._repr_mimebundle_()['text/html'])")[0]


def test_without_ipympl_the_hint_says_to_install_it():
    experiment("one")
    with kernel() as run:
        text, kinds = run(
            "import sys; sys.modules['ipympl'] = None\nfrom nmrlab import *\nuicont(xfb(re('one')))"
        )
    assert kinds == {"image/png", "text/plain"}
    assert "install ipympl" in text


def test_a_killed_kernel_gives_its_work_back_to_its_own_notebook():
    experiment("one")
    with kernel(JPY_SESSION_NAME="mine.ipynb") as run:
        run("from nmrlab import *\nd = xfb(re('one')); d.COMMENT = 'mine'")
        while not list(recovery.recovery_root().glob("*/*.h5")):
            time.sleep(0.05)
    leave_unsaved("newer work at a console")
    assert Recovery("other.ipynb").start(resume=False) == ""
    with kernel(JPY_SESSION_NAME="mine.ipynb") as run:
        assert "`%resume` opens it" in run("%load_ext nmrlab")[0]
        run("resume")
        assert run("print(NMRDAT().COMMENT, NMRDAT().status, len(NMRDAT))")[0] == "mine processed 1\n"
        run("%resume")
        assert run("print(NMRDAT(1, 1).NAME, '|', NMRDAT(2, 1).NAME)")[0] == "one | newer work at a console\n"
        assert "no unsaved work" in run("%resume")[0]
    nl.clear()
    Recovery().start(resume=True)
    assert len(nl.NMRDAT) == 2


def test_the_copy_can_be_turned_off():
    experiment("one")
    with kernel(NMRLAB_NO_RECOVERY="1") as run:
        run("from nmrlab import *\nxfb(re('one'));")
    assert not Path("state/nmrlab").exists()


@pytest.mark.parametrize(("notebook", "kept"), [("mine.ipynb", recovery.KEPT_OF_A_NOTEBOOK), ("", 7)])
def test_restarts_of_one_notebook_do_not_fill_the_disk(notebook, kept):
    nl.NMRDAT.add(nl.DataSet.from_fid([1, 2, 3, 4], 1000, 100))
    for _ in range(7):
        Recovery(notebook).close()
    assert len(recovery.abandoned()) == kept
