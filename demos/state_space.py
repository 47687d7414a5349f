"""De Beer et al., figures 1 and 4: a Gaussian line as a sum of exponentials, and the 2D fit."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import hsvd, hsvd2
from nmrlab.console.demo import run_script
from nmrlab.demos import read_plane
from nmrlab.io.files import PathLike
from nmrlab.ui.plots.fits import PlaneFit
from nmrlab.ui.plots.hankel import Panel, absorption, draw_singular_values

TRIALS, NOISE = 50, 0.1
AMPLITUDES = np.array([[1, 0.05, 0.8, 0.5], [0.08, 1.2, 0.6, 0.04], [0.7, 0.5, 0.06, 1]])
RATES = (
    2j * np.pi * np.array([0.3, 0.1, -0.2]) - [0.05, 0.08, 0.06],
    2j * np.pi * np.array([0.35, 0.12, -0.05, -0.3]) - [0.04, 0.06, 0.05, 0.07],
)


def trials(count: int, generator: np.random.Generator) -> PlaneFit:
    """Print how fits to 3 x 4 lines scatter, four amplitudes being under the noise. Returns the last fit."""
    first, second = (np.exp(np.outer(rates, np.arange(32))) for rates in RATES)
    clean = first.T @ AMPLITUDES @ second
    fits = [hsvd2(clean + generator.normal(0, NOISE, (32, 32, 2)) @ [1, 1j], (3, 4)) for _ in range(count)]
    print(f"Scatter over the Cramér-Rao bound in {count} fits of 3 x 4 lines:")
    for name in ("frequency", "damping", "amplitude"):
        scatter = np.std([np.concatenate(getattr(fit, name)) for fit in fits], 0)
        ratios = scatter / np.mean([np.concatenate(getattr(fit.errors, name)) for fit in fits], 0)
        print(f"  {name:10} mean {ratios.mean():.2f}, worst {ratios.max():.2f}")
    return fits[-1]


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 2D experiment with few lines, for the 2D fit. The Gaussian line is always generated."""
    data = None if path is None else read_plane(path)
    generator, time = np.random.default_rng(0), np.arange(256)
    gaussian = np.exp(-((time / 25) ** 2))
    figure = Figure(figsize=(11, 8), layout="constrained")
    plots = figure.subplots(3, 2, height_ratios=(3, 2, 1))
    for plot, noise in zip(plots[0], (1e-4, 0.3), strict=True):
        fit = hsvd(gaussian + generator.normal(0, noise, (len(time), 2)) @ [1, 1j])
        error = np.abs(fit.fid() - gaussian).max()
        print(f"Generated Gaussian line, noise {noise:g}: rank {len(fit)}, largest error {error:.1g}")
        turns, spectra = absorption(np.vstack([fit.data, fit.fid(), fit.components()]), 1)
        plot.plot(turns, spectra[2:].T, linewidth=0.6)
        plot.plot(turns, spectra[1], "k", turns, spectra[0], "k:", linewidth=1.2)
        plot.set(
            title=f"Gaussian line, noise {noise:g}: rank {len(fit)}", xlim=(0.08, -0.08), xlabel="f / SW"
        )
    plots[0, 0].legend([*plots[0, 0].lines[-2:], plots[0, 0].lines[0]], ["fit", "data", "lines of the fit"])
    if data is None:
        plane = trials(TRIALS, generator)
    else:
        plane = hsvd2(data=data)
        left = np.linalg.norm(plane.residual) / np.linalg.norm(plane.data)
        print(
            f"{plane.name}: {plane.k[0]} x {plane.k[1]} lines leave {left:.1%} of the FID, noise included; "
            f"{len(plane.peaks())} amplitudes stand out"
        )
    for axis, (upper, lower) in enumerate(plots[1:].T):
        panel = Panel(f"2D fit, dimension {2 - axis}", plane.singular_values[axis], {"fitted": plane.k[axis]})
        draw_singular_values(upper, lower, panel)
    return figure


if __name__ == "__main__":
    run_script(main)
