"""Ober and Ward, section 9: a short two-spin COSY extended by a state-space fit, beside zero filling."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from nmrlab.commands import hsvd2, xfb
from nmrlab.console.demo import run_script
from nmrlab.demos import read_plane
from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import fft
from nmrlab.io.files import PathLike
from nmrlab.model.dataset import DataSet
from nmrlab.simulation import SpinSystem, lines, simulated_data
from nmrlab.ui.toolkit.display import plain

SHIFTS, J, T2, SW, FULL, NOISE = (140.0, -90.0), 10.0, 0.25, 500.0, 1024, 0.1
CASES = ((16, 0.0), (128, NOISE), (32, NOISE))  # points in each dimension, noise
_LEVELS = np.linspace(0.2, 0.9, 6)
_HERTZ = SW * (0.5 - np.arange(FULL) / FULL)
_ROWS, _COLUMNS = (np.flatnonzero(abs(_HERTZ - shift) < 2.5 * J) for shift in SHIFTS)


@dataclass(frozen=True)
class Outcome:
    """The cross peak three ways, and the largest errors of the fit: absolute for the FID, else relative."""

    truth: Array
    zero_filled: Array
    extended: Array
    fid_error: float
    frequency_error: float
    coupling_error: float


def _cross_peak(ser: Array) -> Array:
    """Its absolute value, as in the paper, scaled to a maximum of 1."""
    direct = fft(ser[0::2] + 1j * ser[1::2], FULL)[:, _COLUMNS]
    peak = abs(fft(direct, FULL, axis=0)[_ROWS])
    return peak / peak.max()


def maxima(peak: Array) -> int:
    """How many maxima rise above the lowest contour; the resolved multiplet has 4."""
    windows = np.lib.stride_tricks.sliding_window_view(peak, (3, 3))
    centres = peak[1:-1, 1:-1]
    return int(((centres == windows.max(axis=(2, 3))) & (centres > _LEVELS[0])).sum())


def outcome(points: int, noise: float, seed: int = 0) -> Outcome:
    """Fit the first points x points of the COSY, and extend them to the full size."""
    system = SpinSystem(SHIFTS, {(1, 2): J}, t2=T2)
    full = simulated_data(system, "cosy", td=FULL, sw=SW).SER
    short = simulated_data(system, "cosy", td=points, sw=SW, noise=noise, seed=seed).SER
    fit = hsvd2(short, (4, 4), sw=(SW, SW), hypercomplex=True, refine=True)
    extended, frequencies = fit.fid((2 * FULL, FULL)), np.sort(fit.frequency)
    return Outcome(
        _cross_peak(full),
        _cross_peak(short),
        _cross_peak(extended),
        abs(extended - full).max(),
        abs(frequencies / lines(system).frequency - 1).max(),
        abs((frequencies[:, 1::2] - frequencies[:, 0::2]) / J - 1).max(),
    )


def halved(data: DataSet) -> dict[str, Array]:
    """The spectrum of all increments, and of their first half: zero filled, and extended by the fit."""
    data = data.copy()
    proc = data.PROC(2)
    points, values = proc.time_points(), 1 if proc.samples_per_dwell == 2 or proc.mode == "qf" else 2
    proc.update({"ZF": proc.full_size(), "LP": "none"})
    spectra = {f"all {points} increments": xfb(data).spectrum.values}
    proc.TDeff = points // 2 * values
    spectra[f"{points // 2}, zero filled"] = xfb(data).spectrum.values
    extended = hsvd2(apply=True, size=(points, 0), data=data)
    return spectra | {f"{points // 2}, extended by hsvd2": extended.spectrum.values}


def _measured(data: DataSet) -> Figure:
    spectra = halved(data)
    truth = next(iter(spectra.values()))
    figure = Figure(figsize=(13, 5), layout="constrained")
    figure.suptitle(plain(data.NAME))
    print(f"{data.NAME}: correlation with the spectrum of all increments")
    x, y = data.ppm(1), data.ppm(2)
    for plot, (title, spectrum) in zip(
        figure.subplots(1, 3, sharex=True, sharey=True), spectra.items(), strict=True
    ):
        if spectrum is not truth:
            print(f"  {title:24} {np.corrcoef(spectrum.ravel(), truth.ravel())[0, 1]:.3f}")
        levels = abs(spectrum).max() * 0.5 ** np.arange(5, 0, -1)
        plot.contour(x, y, abs(spectrum), levels, colors="tab:blue", linewidths=0.6)
        plot.set(title=title, xlabel="dimension 1 (ppm)", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    figure.axes[0].set_ylabel("dimension 2 (ppm)")
    return figure


def main(path: PathLike | None = None) -> Figure:
    """`path` is a raw 2D experiment with few lines. Half its increments are left out, and the fit restores them."""
    if path is not None:
        return _measured(read_plane(path))
    figure = Figure(figsize=(11, 9), layout="constrained")
    figure.suptitle(f"A COSY cross peak, J = {J:g} Hz, in absolute value")
    print(f"Two-spin COSY with a first point of 2, extended to {FULL} x {FULL}. The cross peak has 4 lines.")
    for (points, noise), (*maps, cut) in zip(CASES, figure.subplots(len(CASES), 3), strict=True):
        found, label = outcome(points, noise), f"{points} x {points}, noise {noise:g}"
        print(
            f"{label:21} largest errors: FID {found.fid_error:.1e}, frequencies {found.frequency_error:.3%}, "
            f"couplings {found.coupling_error:.3%}; maxima: {maxima(found.extended)} by hsvd2, "
            f"{maxima(found.zero_filled)} by zero filling"
        )
        row = found.truth.max(axis=1).argmax()
        cut.fill_between(_HERTZ[_COLUMNS], found.truth[row], color="0.85", label="full, no noise")
        methods = (("zero filled", found.zero_filled, "tab:red"), ("hsvd2", found.extended, "tab:blue"))
        for axes, (method, peak, colour) in zip(maps, methods, strict=True):
            axes.contour(_HERTZ[_COLUMNS], _HERTZ[_ROWS], peak, _LEVELS, colors=colour, linewidths=0.7)
            axes.set(title=f"{label}: {method}", xlabel="dimension 1 (Hz)", ylabel="dimension 2 (Hz)")
            axes.set(xlim=_HERTZ[_COLUMNS[[0, -1]]], ylim=_HERTZ[_ROWS[[0, -1]]])
            cut.plot(_HERTZ[_COLUMNS], peak[row], color=colour, label=method)
        cut.set(
            title=f"Row at {_HERTZ[_ROWS[row]]:.0f} Hz", xlabel="dimension 1 (Hz)", xlim=maps[0].get_xlim()
        )
    figure.legend(*cut.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    run_script(main)
