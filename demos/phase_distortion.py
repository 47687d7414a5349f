"""Ober and Ward (1995), figures 1 and 2: negative lobes in a fitted spectrum, and what prevents them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import hsvd
from nmrlab.console.demo import run_script
from nmrlab.demos import read_fid
from nmrlab.dsp.checks import Array
from nmrlab.errors import ParameterError
from nmrlab.io.files import PathLike
from nmrlab.ui.plots.hankel import absorption

POINTS, TRIALS, MOST_POINTS = 128, 10, 1024
FITS: dict[str, dict[str, Any]] = {
    "hsvd": {},
    "ober, loading 0": {"method": "ober", "loading": 0},
    "ober, loading 1": {"method": "ober"},
    "phased": {"method": "phased"},
}
_LOBE, _UNPHASED = 0.02, 0.25  # of the tallest peak


def two_lines(noise: float, seed: int) -> tuple[Array, Array]:
    """A FID in absorption, without and with noise."""
    clean = [1, 0.6] @ np.exp(np.outer([0.2j * np.pi - 0.03, -0.3j * np.pi - 0.05], np.arange(POINTS)))
    return clean, clean + np.random.default_rng(seed).normal(0, noise, (POINTS, 2)) @ [1, 1j]


def study(cases: list[tuple[Array, Array]], k: int, lobe: float = _LOBE) -> dict[str, tuple[float, float]]:
    """For each fit: the share of spectra that dip below `lobe` of their top, and the FID's median error."""
    clean, results = np.array([truth for truth, _ in cases]), {}
    for name, options in FITS.items():
        models = np.array([hsvd(fid, k, **options).fid() for _, fid in cases])
        spectra = absorption(models, 1)[1]
        errors = np.linalg.norm(models - clean, axis=1) / np.linalg.norm(clean, axis=1)
        results[name] = float(np.mean(spectra.min(1) < -lobe * spectra.max(1))), float(np.median(errors))
    return results


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 1D experiment whose stored phases give positive lines."""
    if path is None:
        cases = [two_lines(0.15, seed) for seed in range(TRIALS)]
        print(f"Two lines in noise, fitted with three, {TRIALS} times:")
        for name, (share, error) in study(cases, 3).items():
            print(f"  {name:16} negative lobes in {share:4.0%}, median error {error:.0%}")
        fid, sw, start, k, window = cases[0][1], 1.0, 0.0, 3, np.ones(POINTS)
    else:
        first = read_fid(path, MOST_POINTS)
        fid, sw, start, k = first.data, first.sw, first.start, 12
        # Cutting the FID would make negative lobes of its own; a triangle's transform has none.
        window = np.linspace(1, 0, len(fid), endpoint=False)
    models = {name: hsvd(fid, k, start=start, **options).fid() for name, options in FITS.items()}
    hz, (measured, *spectra) = absorption(window * np.array([fid, *models.values()]), sw, start)
    if path is not None and measured.min() < -_UNPHASED * measured.max():
        raise ParameterError(
            f"The spectrum of {path} has large negative parts itself. This demo needs a 1D experiment whose "
            "stored phases give positive lines."
        )
    figure = Figure(figsize=(10, 6), layout="constrained")
    print(f"The fits in the figure, of {k} lines:")
    for plot, name, spectrum in zip(
        figure.subplots(2, 2, sharex=True, sharey=True).flat, models, spectra, strict=True
    ):
        left = np.linalg.norm(models[name] - fid) / np.linalg.norm(fid)
        print(
            f"  {name:16} lowest point {spectrum.min() / measured.max():6.1%} of the tallest peak, residual {left:.0%}"
        )
        plot.plot(hz, measured, color="0.75", linewidth=0.6, label="data")
        plot.plot(hz, spectrum, color="tab:red", linewidth=0.9, label="fit")
        plot.set(title=name, xlim=(hz[0], hz[-1]))
    figure.supxlabel("f / SW" if path is None else "Hz from the carrier")
    figure.axes[0].legend()
    return figure


if __name__ == "__main__":
    run_script(main)
