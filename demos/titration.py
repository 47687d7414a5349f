"""SAR by NMR: from a series of raw HSQC spectra to shift perturbations and a binding constant."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.analysis.binding import Concentrations
from nmrlab.analysis.surface import planes
from nmrlab.commands.sets.series import xfall
from nmrlab.commands.sets.titration import sartitr
from nmrlab.commands.storage.files import open_data
from nmrlab.console.demo import run_script
from nmrlab.dsp.synthetic import makespc
from nmrlab.errors import ParameterError, collecting_warnings
from nmrlab.io.files import PathLike
from nmrlab.io.listing import experiment_paths
from nmrlab.model.dataset import DataSet
from nmrlab.ui.plots.titration import titration_figure

_KD = 40.0  # uM, as are the concentrations
_LIGAND = np.array([0.0, 25, 50, 90, 150, 250, 450])
_PROTEIN = 100 - 0.03 * _LIGAND
_SCANS = (8, 8, 8, 8, 16, 16, 16)
_PEAKS, _NEAR_THE_SITE = 45, 14
_FREQUENCY, _CARRIER, _WIDTH = (600.0, 60.8), (8.4, 119.0), (2700.0, 1900.0)
_MISPHASED, _PHASE_ERROR = 2, 70.0


def _simulated_series() -> list[DataSet]:
    generator = np.random.default_rng(4)
    free = generator.uniform((-1.4, -11), (1.4, 11), (_PEAKS, 2))
    shifts = generator.normal(0, (0.11, 0.9), free.shape)
    shifts[_NEAR_THE_SITE:] /= 25
    heights = generator.uniform(0.6, 1.3, _PEAKS)
    series = []
    for index, (bound, scans) in enumerate(
        zip(Concentrations(_LIGAND, _PROTEIN).bound(_KD), _SCANS, strict=True)
    ):
        hertz = (free + bound * shifts) * _FREQUENCY
        fid, _ = makespc(
            hertz, _WIDTH, (192, 72), (0.02, 0.04), 1.5 * scans**0.5, amplitudes=scans * heights, seed=index
        )
        fid *= np.exp(1j * np.deg2rad(_PHASE_ERROR * (index == _MISPHASED)))
        data = DataSet.from_fid(
            fid, _WIDTH, _FREQUENCY, carrier=_CARRIER, nucleus=("1H", "15N"), name=f"{_LIGAND[index]:g} uM"
        )
        data.ACQUS(1).NS = scans
        for proc in data.PROC:
            proc.WDWF = "sine"
        series.append(data)
    return series


def main(path: PathLike | None = None) -> Figure:
    """Fit Kd to a simulated titration. The experiments in `path` come without concentrations, so they are ranked."""
    series = _simulated_series() if path is None else [open_data(file) for file in experiment_paths(path)]
    if len(series) < 2:
        raise ParameterError(
            f"{path} is one experiment. This demo needs a folder of several, the reference first."
        )
    with collecting_warnings() as messages:
        xfall(data=series)
        result = sartitr(data=series) if path else sartitr(ligand=_LIGAND, protein=_PROTEIN, data=series)
    for message in messages:
        print(message)
    if path:
        print(
            "Without concentrations there is no Kd: the experiments are ranked against the first, as in a screen."
        )
        print(result)
    else:
        low, high = result.kd_interval
        print(f"Experiment {_MISPHASED + 1} was recorded {_PHASE_ERROR:g} degrees out of phase.")
        print(f"{len(result)} peaks were followed; {(result.doubt != '').sum()} tracks are doubtful.")
        print(f"Kd is {result.kd:.1f} uM (95 %: {low:.1f} to {high:.1f}), from {result.used.sum()} peaks.")
        print(f"The simulation used {_KD:g} uM.")
    return titration_figure(result, [planes(series[exp - 1].spectrum)[0] for exp in result.tracks.exp])


if __name__ == "__main__":
    run_script(main)
