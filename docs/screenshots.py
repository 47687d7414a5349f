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


def measuring():
    couplings = {(one, other): 7.1 for one in (1, 2) for other in (3, 4, 5)}
    data = nl.simulate(nl.SpinSystem([120] * 2 + [-120] * 3, couplings, t2=0.4), "1d", td=8192, sw=500)
    data.NAME = "ethyl"
    nl.xfb()
    ppm = np.sort(nl.peaks().ppm[:, 0])[:3]
    nl.integrate(
        [(ppm[1] + shift + 0.05, ppm[1] + shift - 0.05) for shift in (0, 240 / data.axis(1).frequency)]
    )
    nl.normintegral(ppm[1], 3)
    nl.distance(*ppm[1:])
    shoot(nl.uicont(), "measuring.png")


def strips():
    rng = np.random.default_rng(3)
    amides, carbons = rng.uniform(-700, 700, (12, 2)), rng.uniform(-1300, 1300, 13)
    lines = [(*amide, carbons[at + own]) for at, amide in enumerate(amides) for own in (1, 0)]
    widths = (2000, 2000, 3600)
    fid, _ = nl.makespc(lines, widths, (128, 48, 48), 0.03, 0.3, amplitudes=[1, 0.4] * 12, seed=3)
    nuclei = ("1H", "15N", "13C")
    nl.NMRDAT.add(nl.DataSet.from_fid(fid, widths, (600, 60.8, 151), carrier=(8.2, 118, 56), nucleus=nuclei))
    for dim in (1, 2, 3):
        nl.edp(dim, WDWF="qsine")
    nl.tf()
    for number, line in enumerate(lines[::2], 2):
        nl.addpeak(np.add(np.divide(line, (600, 60.8, 151)), (8.2, 118, 56)), f"A{number}")
    shoot(nl.strips(), "strips.png")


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
    measuring()
    strips()


if __name__ == "__main__":
    main()
