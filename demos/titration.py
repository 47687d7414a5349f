"""SAR by NMR: from a series of raw HSQC spectra to shift perturbations and a binding constant."""

import numpy as np
from matplotlib.figure import Figure

from nmrlab.analysis.surface import planes
from nmrlab.commands.sets.series import xfall
from nmrlab.commands.sets.titration import sartitr
from nmrlab.commands.storage.files import open_data
from nmrlab.console.demo import run_script
from nmrlab.errors import ParameterError, collecting_warnings
from nmrlab.io.files import PathLike
from nmrlab.io.listing import experiment_paths
from nmrlab.model.dataset import DataSet
from nmrlab.simulation.titration import KD, LIGAND, NITROGEN, NOISE, PROTEIN, PROTON, SCANS, titration_fids
from nmrlab.ui.plots.titration import titration_figure

_MISPHASED, _PHASE_ERROR = 2, 70.0


def _simulated_series() -> list[DataSet]:
    generator, series = np.random.default_rng(0), []
    for index, (fid, scans) in enumerate(zip(titration_fids(), SCANS, strict=True)):
        noise = generator.normal(0, NOISE * scans**0.5, (*fid.shape, 2)) @ (1, 1j)
        data = DataSet.from_fid(
            fid * np.exp(1j * np.deg2rad(_PHASE_ERROR * (index == _MISPHASED))) + noise,
            (PROTON.width_hz, NITROGEN.width_hz),
            (PROTON.carrier_mhz, NITROGEN.carrier_mhz),
            carrier=(PROTON.carrier, NITROGEN.carrier),
            nucleus=("1H", "15N"),
            name=f"{LIGAND[index]:g} uM",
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
        result = sartitr(data=series) if path else sartitr(ligand=LIGAND, protein=PROTEIN, data=series)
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
        print(f"The simulation used {KD:g} uM.")
    return titration_figure(result, [planes(series[exp - 1].spectrum)[0] for exp in result.tracks.exp])


if __name__ == "__main__":
    run_script(main)
