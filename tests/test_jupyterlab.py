"""JupyterLab in a real browser. It needs the extra `browser` and Chromium."""

import importlib.util
import os
from pathlib import Path

import browser
import numpy as np
import pytest
from browser import until

from nmrlab.examples import write_examples

PRELUDE = """%load_ext nmrlab
def on_plot(window, x, y): return window.figure.transFigure.inverted().transform(window.plot.transData.transform((x, y)))
def on_button(window, caption): return window.figure.transFigure.inverted().transform(window.buttons[caption].box.get_window_extent()).mean(0)
"""  # noqa: E501


@pytest.fixture
def lab(request):
    missing = [name for name in ("jupyterlab", "ipympl", "playwright") if not importlib.util.find_spec(name)]
    if missing or not browser.chromium():
        reason = "needs the extra `browser`, and Chromium on PATH or in NMRLAB_CHROMIUM"
        (pytest.fail if os.environ.get("NMRLAB_REQUIRE_BROWSER") else pytest.skip)(reason)
    list(write_examples(Path(), ["hsqc"]))
    with browser.notebook(Path.cwd(), **request.param) as notebook:
        notebook.run(PRELUDE)
        notebook.run("d = re('hsqc'); xfb();")
        yield notebook


def assert_whole(lab, cell):
    canvas, room = lab.canvas(cell).bounding_box(), cell.locator(".jp-OutputArea").bounding_box()
    assert 600 < canvas["width"] <= room["x"] + room["width"] - canvas["x"]


@pytest.mark.parametrize(
    ("lab", "choice"), [({}, "pass"), ({"device_scale_factor": 2}, "%matplotlib widget")], indirect=["lab"]
)
def test_zoom_in_uicont_then_drag_and_apply_in_uiphase(lab, choice):
    lab.run(choice)
    cell = lab.run("viewer = uicont()")
    assert_whole(lab, cell)
    lab.drag(cell, *lab.value("[on_plot(viewer, 9, 110), on_plot(viewer, 8, 125)]"))
    until(lambda: np.ptp(lab.value("viewer.plot.get_xlim()")) < 2)
    assert lab.value("viewer.plot.get_xlim()") == pytest.approx([9, 8], abs=0.02)
    assert lab.value("viewer.plot.get_ylim()") == pytest.approx([125, 110], abs=0.2)

    cell = lab.run("phaser = uiphase()")
    assert_whole(lab, cell)
    before, inch = lab.value("d.PROC(1).PH0"), lab.value("1 / phaser.size[0]")
    lab.drag(cell, (0.6, 0.5), (0.6 + inch, 0.5))
    until(lambda: lab.value("phaser.added[1][0]") > 39)
    assert lab.value("d.PROC(1).PH0") == before
    lab.click(cell, lab.value("on_button(phaser, 'Apply')"))
    until(lambda: lab.value("d.PROC(1).PH0") != before)
    assert lab.value("d.PROC(1).PH0") == pytest.approx(before + 40, abs=1)  # 40 degrees an inch
    assert lab.value("d.history.current.command") == "phasend"


@pytest.mark.parametrize("lab", [{"subshells": True}], indirect=True)
def test_input_arrives_as_on_a_desktop(lab):
    cell = lab.run("phaser = uiphase()")
    turn, apply = lab.value("[on_button(phaser, name) for name in ('+90°', 'Apply')]")
    lab.page.mouse.dblclick(*lab.place(cell, turn))
    until(lambda: lab.value("phaser.added[1][0]") >= 180)
    assert lab.value("phaser.added[1][0]") == 180

    # A click waits for the running cell.
    waiting = lab.start(
        "import os, time\nopen('started', 'w').close()\nwhile not os.path.exists('go'): time.sleep(0.05)\n"
        "during = d.PROC(1).PH0"
    )
    until(Path("started").exists)
    lab.click(cell, apply)
    lab.page.wait_for_timeout(1500)
    Path("go").touch()
    lab.finish(waiting)
    until(lambda: lab.value("d.PROC(1).PH0") != 52)
    assert lab.value("during") == 52

    # A drag that is released outside the figure has ended when the mouse comes back.
    mouse, (x, y) = lab.page.mouse, lab.place(cell, (0.9, 0.5))
    mouse.move(x, y)
    mouse.down()
    mouse.move(x + 50, y)
    lab.page.wait_for_timeout(200)
    mouse.move(x + 115, y)
    mouse.up()
    mouse.move(x - 200, y, steps=3)
    lab.page.wait_for_timeout(200)
    assert lab.value("phaser.added[1][0]") > 10

    # A button's window opens below, typing reaches a window, and a cell that runs again closes its old ones.
    cell = lab.run("viewer = uicont()")
    lab.click(cell, lab.value("on_button(viewer, 'Save')"))
    lab.page.keyboard.type("My view.svg", delay=20)
    lab.page.keyboard.press("Enter")
    until(Path("My view.svg").exists)
    lab.click(cell, lab.value("on_button(viewer, 'Phase')"))
    until(lambda: cell.locator(".jupyter-matplotlib-figure").count() == 2)
    lab.run("from nmrlab.ui.toolkit.window import open_windows")
    assert lab.value("len(open_windows())") == 3
    cell.locator(".cm-content").press("Control+Enter")
    until(lambda: lab.value("len(open_windows())") == 2)
    lab.run("close all")
    assert lab.value("len(open_windows())") == 0
