"""`nmrlab demo`: a simulated protein HSQC, from Bruker files to a picture and a session file."""

from pathlib import Path

from nmrlab.commands import export, read, save, snd, xfb
from nmrlab.errors import FileError
from nmrlab.io.bruker.writer import write_experiment
from nmrlab.io.files import read_text
from nmrlab.simulation.protein import simulate_hsqc

_TITLE = "Simulated 15N HSQC of a small protein, from nmrlab demo"


def run_demo(folder: Path) -> None:
    experiment = folder / "hsqc" / "1"
    title = experiment / "pdata" / "1" / "title"
    if experiment.exists() and not (title.is_file() and read_text(title).strip() == _TITLE):
        raise FileError(f"{experiment} exists and is not the demo's. Choose another folder with -o.")
    simulated = simulate_hsqc()
    try:
        write_experiment(experiment, simulated.ser, simulated.acquisition, simulated.processing, _TITLE)
    except OSError as error:
        raise FileError(
            f"Cannot write {experiment}: {error.strerror}. Choose another folder with -o."
        ) from error
    print(f"Wrote a simulated HSQC of {len(simulated.shifts)} peaks in Bruker format to {experiment}")
    xfb(read(experiment))
    snd()
    export(folder / "hsqc.png")
    save(folder / "hsqc.h5")
    print(
        f"Contour plot: {folder / 'hsqc.png'}\nSession:      {folder / 'hsqc.h5'} (open it with: nmrlab FILE)"
    )
