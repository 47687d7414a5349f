"""Günther, figure 3.7: a truncated FID doubled by linear prediction, beside zero filling."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import lpsvd2, lpx2, wdwf2
from nmrlab.console.demo import run_script
from nmrlab.demos import read_fid
from nmrlab.dsp.synthetic import makespc
from nmrlab.io.files import PathLike
from nmrlab.ui.plots.hankel import absorption

SW, POINTS = 500.0, 256


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 1D experiment. The start of its FID predicts the points that follow."""
    if path is None:
        sw, start, whole = SW, 0.0, makespc([42, 40, 10, -25], SW, 2 * POINTS, 0.8, 0.05, seed=0)[0]
    else:
        first = read_fid(path, 2 * POINTS)
        sw, start, whole = first.sw, first.start, first.data[: len(first.data) // 2 * 2]
    half = len(whole) // 2
    measured = whole[:half]
    extended = {
        "lpsvd2": lpsvd2(measured),
        **{name: lpx2(measured, name) for name in ("prony", "stmcb", "lpc")},
    }
    print(f"Error of {half} predicted points, relative to the measured ones; zero filling has 100 %:")
    for name, fid in extended.items():
        print(f"  {name:7} {np.linalg.norm(fid - whole) / np.linalg.norm(whole[half:]):.1%}")
    figure = Figure(figsize=(9, 7), layout="constrained")
    top, *others = figure.subplots(3)
    later, predicted = np.arange(half, 2 * half), extended["lpsvd2"][half:]
    top.plot(whole.real, color="0.7", linewidth=1.5, label="measured")
    top.plot(later, predicted.real, linewidth=0.7, label="predicted")
    top.plot(later, (predicted - whole[half:]).real, color="tab:red", linewidth=0.7, label="difference")
    top.set_xlabel("point")
    top.legend(loc="upper right", ncols=3)
    hz, truth = absorption(wdwf2(whole, "sine"), sw, start)
    for plot, title, fid in zip(
        others, ("zero filled", "doubled by lpsvd2"), (measured, extended["lpsvd2"]), strict=True
    ):
        plot.fill_between(hz, truth, color="0.8", label=f"{2 * half} measured points")
        plot.plot(
            hz, absorption(wdwf2(fid, "sine"), sw, start)[1], linewidth=0.8, label=f"{half} points, {title}"
        )
        plot.set(xlabel="Hz from the carrier", xlim=(100, -40) if path is None else (hz[0], hz[-1]))
        plot.legend(loc="upper left")
    return figure


if __name__ == "__main__":
    run_script(main)
