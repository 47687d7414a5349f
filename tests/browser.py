"""JupyterLab on loopback, driven in Chromium as a user would."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat

WINDOW = {"width": 1300, "height": 900}
OFFLINE = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
}


def chromium():
    return os.environ.get("NMRLAB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")


def until(condition, seconds=90):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


@contextlib.contextmanager
def server(folder, subshells):
    """Yields the address of an empty notebook in the folder."""
    home, token = Path(folder, "jupyter"), secrets.token_hex()
    threads = {"commsOverSubshells": "perCommTarget" if subshells else "disabled"}
    for name, values in (SETTINGS | {"@jupyterlab/apputils-extension/kernels-settings": threads}).items():
        file = home / "lab" / "user-settings" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values), encoding="utf-8")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()], metadata=kernel),
        Path(folder, "work.ipynb"),
    )
    environment = os.environ | {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "DATA", "RUNTIME")}
    environment |= {"JUPYTER_TOKEN": token, "MPLBACKEND": ""}
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        "--LabApp.extension_manager=readonly",
    ]
    with (home / "log").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
        )
    try:
        until(lambda: b"is running at" in (home / "log").read_bytes())
        yield f"http://127.0.0.1:{port}/lab/tree/work.ipynb?token={token}"
    finally:
        process.terminate()
        process.wait(60)


class Notebook:
    def __init__(self, page):
        self.page = page
        page.set_default_timeout(90_000)
        page.get_by_text("| Idle").wait_for()

    def start(self, code):
        """Type into the last cell and run it. Returns the cell."""
        cells = self.page.locator(".jp-Notebook .jp-CodeCell")
        cell = cells.nth(last := cells.count() - 1)
        cell.locator(".cm-content").fill(code)
        self.page.keyboard.press("Shift+Enter")
        cells.nth(last + 1).wait_for()
        return cell

    def finish(self, cell):
        until(lambda: cell.locator(".jp-InputPrompt").inner_text().strip("[]: ").isdigit())
        return cell

    def run(self, code):
        return self.finish(self.start(code))

    def value(self, expression):
        cell = self.run(f"import json, numpy; print(json.dumps(numpy.array({expression}).tolist()))")
        return json.loads(until(lambda: cell.locator(".jp-OutputArea").inner_text().strip()))

    def canvas(self, cell):
        """The live figure of a cell, in view and painted."""
        canvas = cell.locator("canvas").first
        until(lambda: canvas.evaluate("c => c.width && c.getContext('2d').getImageData(1, 1, 1, 1).data[3]"))
        canvas.evaluate("c => c.scrollIntoView({block: 'center'})")
        return canvas

    def place(self, cell, fraction):
        """Where a point of the figure, in fractions of it from the bottom left, is on the page."""
        box = self.canvas(cell).bounding_box()
        return box["x"] + fraction[0] * box["width"], box["y"] + (1 - fraction[1]) * box["height"]

    def drag(self, cell, start, end):
        mouse, start, end = self.page.mouse, self.place(cell, start), self.place(cell, end)
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=4)
        self.page.wait_for_timeout(200)  # ipympl passes on only so many moves a second
        mouse.up()

    def click(self, cell, fraction):
        self.page.mouse.move(*self.place(cell, fraction))
        self.page.wait_for_timeout(700)  # ipympl's toolbar would have faded in by now
        self.page.mouse.down()
        self.page.mouse.up()


@contextlib.contextmanager
def notebook(folder, subshells=False, **screen):
    """With `subshells`, the kernel gets a widget's input on a thread of its own."""
    from playwright.sync_api import sync_playwright

    with server(folder, subshells) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=OFFLINE)
        page = browser.new_page(viewport=WINDOW, **screen)
        page.goto(address)
        yield Notebook(page)
