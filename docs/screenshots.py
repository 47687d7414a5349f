"""Draws every picture in docs/ from simulated data: `python docs/screenshots.py`."""

import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backend_bases import KeyEvent
from PIL import Image

import nmrlab as nl
from nmrlab.commands.windows import WindowCommands
from nmrlab.console.demo import run_demo
from nmrlab.io.bruker.writer import write_experiment
from nmrlab.simulation.protein import simulate_hsqc
from nmrlab.ui.windows.form import Form
from nmrlab.ui.windows.recipe import RecipeForm


def keep(picture, name):
    reduced = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    reduced.save(Path(__file__).with_name(name), optimize=True)


def shoot(window, name):
    window.figure.canvas.draw()
    keep(Image.fromarray(np.asarray(window.figure.canvas.buffer_rgba())), name)


def main():
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as folder:
        run_demo(Path(folder))
        with Image.open(Path(folder, "hsqc.png")) as picture:
            keep(picture, "hsqc.png")
        nl.clear()
        for seed, name in ((8, "mutant"), (9, "complex"), (7, "wild type")):
            hsqc = simulate_hsqc(seed)
            write_experiment(
                Path(folder, name), hsqc.ser, hsqc.acquisition, hsqc.processing, "Simulated 15N HSQC"
            )
            data = nl.read(Path(folder, name))
            data.NAME = name
            if name != "complex":
                nl.xfb()
    nl.NMRDAT(1, 1).to_disk()
    shoot(nl.browse(), "browse.png")
    nl.edd(xlim=(10.3, 6.2), ylim=(134, 103), TRACE=hsqc.shifts[3].round(2), PROJECTIONS=True)
    shoot(nl.uicont(), "uicont.png")
    recipe = RecipeForm(data, 1, WindowCommands())
    recipe.open()
    shoot(recipe, "edp.png")
    nl.phasend(25, 0)
    shoot(nl.uiphase(), "uiphase.png")
    form = Form(data, None, WindowCommands())
    form.open()
    canvas = form.figure.canvas
    for key in ("enter", *"500", "enter"):
        canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, key))
    shoot(form, "edd.png")


if __name__ == "__main__":
    main()
