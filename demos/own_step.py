"""A step of your own: reference deconvolution (Morris, Barjat and Horne 1997), declared with @step."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import NMRDAT, history, phasend, re, step, undo, xfb
from nmrlab.console.demo import run_script
from nmrlab.dsp.checks import Array
from nmrlab.dsp.synthetic import makespc
from nmrlab.errors import ParameterError
from nmrlab.io.files import PathLike
from nmrlab.model.dataset import DataSet

SW, MHZ = 2000.0, 400.0


def deconvolve(x: Array, t: Array, hertz: float, reach: float = 60.0, width: float = 1.5) -> Array:
    """Give all lines the correction that makes a singlet, `hertz` from the carrier, a Lorentzian of `width` Hz."""
    near = abs(np.fft.fftfreq(2 * len(t), t[1] - t[0]) - hertz) < reach
    measured = np.fft.ifft(np.fft.fft(x, 2 * len(t)) * near)[..., : len(t)]
    ideal = np.exp((2j * np.pi * hertz - np.pi * width) * abs(t))
    size = abs(measured).max(-1, keepdims=True)
    # Cutting the singlet out rounds off its start, so the first points keep their own weight.
    early = np.exp(-((t * reach) ** 4))
    return x * (
        early + (1 - early) * size * ideal * measured.conj() / (abs(measured) ** 2 + (size / 300) ** 2)
    )


def badly_shimmed() -> DataSet:
    """A standard at 0 ppm and a triplet, whose lines all have the same shoulder."""
    fid, _ = makespc([-800, 193, 200, 207], SW, 4096, 0.6, amplitudes=[3, 0.5, 1, 0.5])
    t = np.arange(len(fid)) / SW
    noise = np.random.default_rng(0).normal(0, 0.002, (len(fid), 2)) @ [1, 1j]
    fid = fid * (0.7 + 0.3 * np.exp(2j * np.pi * 2.5 * t - 3 * t)) + noise
    return NMRDAT.add(DataSet.from_fid(fid, SW, MHZ, carrier=2, nucleus="1H", name="badly shimmed"))


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 1D experiment, whose tallest line is a singlet."""
    command = step("fid")(deconvolve)  # the same as @step("fid") above its definition
    data = badly_shimmed() if path is None else re(path)
    if data.ndim > 1 or data.PROC(1).mode != "complex":
        raise ParameterError(f"This demo needs a complex 1D FID, which {data.NAME} is not.")
    before, ppm = xfb(data).spectrum.values.real, data.ppm(1)
    singlet = ppm[before.argmax()]
    after = command(hertz=float(data.PROC(1).fid_scale.hertz(singlet)), data=data).spectrum.values.real
    phasend(2, data=data)  # uses what the step made, without running it again
    undo(data=data)
    history(data=data)
    figure = Figure(figsize=(9, 4), layout="constrained")
    other = ppm[np.where(abs(ppm - singlet) > 0.2, before, 0).argmax()]
    for plot, centre, title in zip(
        figure.subplots(1, 2), (singlet, other), ("singlet", "other lines"), strict=True
    ):
        shown = abs(ppm - centre) * data.axis().frequency < 20
        plot.plot(ppm[shown], before[shown], color="0.6", label="as measured")
        plot.plot(ppm[shown], after[shown], label="deconvolve")
        plot.set(title=title, xlabel="ppm", yticks=[], xlim=ppm[shown][[0, -1]])
    plot.legend()
    return figure


if __name__ == "__main__":
    run_script(main)
