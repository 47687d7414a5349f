"""Günther, figures 3.1 to 3.6: counting the signals of a FID, then removing its noise or its largest line."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import cadzow2, wdwf2
from nmrlab.console.demo import run_script
from nmrlab.demos import read_fid
from nmrlab.dsp.hankel.rank import ranks_by_rule
from nmrlab.dsp.synthetic import makespc
from nmrlab.io.files import PathLike
from nmrlab.ui.plots.hankel import Panel, absorption, draw_singular_values

SW, POINTS, NOISE, MOST_POINTS = 500.0, 128, 0.14, 2048


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 1D experiment. Its FID is cut short, so its spectra are drawn with a cosine window."""
    if path is None:
        print("Three lines in noise.")
        sw, start = SW, 0.0
        clean, fid = (
            makespc([130, 20, -110], SW, POINTS, 0.08, noise, amplitudes=[0.7, 1.5, 0.5], seed=0)[0]
            for noise in (0, NOISE)
        )
    else:
        first = read_fid(path, MOST_POINTS)
        fid, sw, start = first.data, first.sw, first.start
    values, cuts = ranks_by_rule(fid, 1 / 3)
    denoised = cadzow2(fid, max(1, cuts["mdl"]))
    print(
        f"Signals: {cuts['mdl']} by minimum description length, {cuts['slope']} by the slope of the values."
    )
    if path is None:
        for name, result in (
            ("One pass, as in NMRLab:", cadzow2(fid, 3, iterations=1, average=False)),
            ("Three averaged rounds:", denoised),
        ):
            gain = 20 * np.log10(np.linalg.norm(fid - clean) / np.linalg.norm(result - clean))
            print(f"{name:24} {gain:.1f} dB less noise")
    figure = Figure(figsize=(11, 6), layout="constrained")
    plots = figure.subplot_mosaic("ac;ad;be")
    draw_singular_values(plots["a"], plots["b"], Panel("Singular values", values, cuts))
    fids = np.array([fid, denoised, cadzow2(fid, -1)])
    hz, spectra = absorption(fids if path is None else wdwf2(fids, "sine"), sw, start)
    for key, title, spectrum in zip(
        "cde", ("Measured", "Signals kept", "Largest removed"), spectra, strict=True
    ):
        plots[key].plot(hz, spectrum, linewidth=0.7)
        plots[key].set(title=title, xlim=(hz[0], hz[-1]), ylim=plots["c"].get_ylim())
    plots["e"].set_xlabel("Hz from the carrier")
    return figure


if __name__ == "__main__":
    run_script(main)
