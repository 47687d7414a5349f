"""Günther, figures 2.10 and 2.12: WAVEWAT against the convolution filter."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import edp, xfb
from nmrlab.console.demo import run_script
from nmrlab.demos import read_plane
from nmrlab.dsp.checks import Array
from nmrlab.dsp.filters.solvent import sol
from nmrlab.dsp.noise import noise_level
from nmrlab.dsp.synthetic import makespc
from nmrlab.dsp.transform.fourier import fft
from nmrlab.dsp.wavelets.wavewat import wavewat
from nmrlab.io.files import PathLike
from nmrlab.model.dataset import DataSet
from nmrlab.ui.toolkit.display import plain

POINTS, SW, NEIGHBOUR = 1024, 8000.0, 240.0  # the neighbour is 3 % of the sweep width from the water
FILTERS: dict[str, Callable[[Array], Array]] = {
    "convolution": sol,
    "WAVEWAT": partial(wavewat, M=7, QMF_type="Symmlet", QMF_par=8),
}
_RECIPES: dict[str, dict[str, Any]] = {
    "none": {"SMO": "none"},
    "convolution": {"SMO": "sol", "SOL": (32, 32, "gauss")},
    "WAVEWAT": {"SMO": "wavewat", "WW": (2, 7, "Symmlet", 8, 1)},
}
_WATER, _LINE = makespc([0], SW, POINTS, 0.04)[0], makespc([NEIGHBOUR], SW, POINTS, 0.025)[0]
_DISTURBED = 0.9  # of the usual noise


def cut_and_kept(remove: Callable[[Array], Array]) -> tuple[float, float]:
    """By what factor the water's peak falls, and what fraction of its neighbour's is left."""
    water, line = (
        abs(fft(remove(x), 8 * POINTS)).max() / abs(fft(x, 8 * POINTS)).max() for x in (_WATER, _LINE)
    )
    return 1 / water, line


def noise_ratios(data: DataSet) -> dict[str, Array]:
    """The noise of each column after each filter, over the noise of that column with no filter."""
    data, noise = data.copy(), {}
    for name, recipe in _RECIPES.items():
        edp(1, data=data, STRIP=(0, 0), ABS="none", TDeff=0, ZF=2 * POINTS, **recipe)
        noise[name] = np.array([noise_level(column) for column in xfb(data).spectrum.values.T])
    return {name: noise[name] / noise["none"] for name in FILTERS}


def disturbed(ratios: Array) -> float:
    """The width of the band about the carrier whose noise is lowered, as a fraction of the sweep width."""
    intact, centre = np.flatnonzero(ratios >= _DISTURBED), len(ratios) // 2
    return (
        intact[intact >= centre].min(initial=len(ratios)) - intact[intact < centre].max(initial=-1) - 1
    ) / len(ratios)


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 2D experiment, whose noise is measured. The line beside the water is always generated."""
    if path is None:
        noisy = makespc([(2000, 300)], (SW, 2000), (POINTS, 64), 0.05, 0.2, seed=0)[0]
        data = DataSet.from_fid(noisy, (SW, 2000), (600, 60), name="generated data")
    else:
        data = read_plane(path)
    ratios = noise_ratios(data)
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    lines, columns = figure.subplots(1, 2)
    offsets = 100 * (0.5 - np.arange(2 * POINTS) / (2 * POINTS))
    lines.fill_between(offsets, fft(_LINE, 2 * POINTS).real, color="0.85", label="the line alone")
    for name, remove in FILTERS.items():
        cut, kept = cut_and_kept(remove)
        print(
            f"{name}\n  cuts generated water {cut:.0f}-fold, and keeps {kept:.1%} of its neighbour\n"
            f"  in {data.NAME}, lowers the noise over {disturbed(ratios[name]):.1%} of the sweep width, and "
            f"raises it up to {ratios[name].max():.1f}-fold"
        )
        lines.plot(offsets, fft(remove(100j * _WATER + _LINE), 2 * POINTS).real, label=name, linewidth=1)
        columns.plot(offsets, ratios[name], linewidth=1)
    lines.set(title="A generated line beside water 100 times as strong", ylabel="intensity")
    columns.set(title=plain(f"Noise of each column of {data.NAME}"), ylabel="filtered / unfiltered")
    for plot in (lines, columns):
        plot.set(xlim=(7, -7), xlabel="distance from the carrier (% of the sweep width)")
    lines.legend()
    return figure


if __name__ == "__main__":
    run_script(main)
