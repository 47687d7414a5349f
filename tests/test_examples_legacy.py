"""The old workspace of the manual gives what it was made of."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import nmrlab as nl
from nmrlab.console.cli import main
from nmrlab.errors import collecting_warnings
from nmrlab.examples import legacy


@pytest.fixture
def series():
    legacy.write(Path())
    with collecting_warnings() as messages:
        loaded = nl.load("old.mat")
    assert ["Run xfb before phasing" in message for message in messages] == [True]
    return loaded


def area(data, ppm):
    return data.MAT.real[data.axis(1).between(ppm + 0.06, ppm - 0.06)].sum()


def test_xfb_gives_the_stored_spectra_and_the_true_amounts(series):
    for data, (name, converted) in zip(series, legacy.CONVERTED.items(), strict=True):
        stored = data.MAT.real
        nl.xfb(data)
        assert name == data.NAME
        assert data.PROC(1).LB / legacy.OLD_LB == 2
        assert np.abs(data.MAT.real - stored).max() < 1e-3 * stored.max()
        lactate, pyruvate = area(data, legacy.LACTATE), area(data, legacy.PYRUVATE)
        assert lactate / (lactate + pyruvate) == pytest.approx(converted, abs=0.01)


def test_the_script_broadens_every_spectrum_as_it_did(series):
    assert main(["run", "job.m"]) == 0
    for data in series:
        peaks = nl.peaks(data=data)
        standard = np.abs(peaks.ppm[:, 0] - legacy.TMSP).argmin()
        assert peaks.ppm[standard, 0] == pytest.approx(legacy.TMSP, abs=1e-3)
        assert peaks.width[standard, 0] == pytest.approx(legacy.LINE_WIDTH + 1, rel=0.05)


def test_no_overlaid_spectrum_is_too_pale_to_see(series):
    (plot,) = nl.uicont(OVERLAY=True).still().axes
    colours = {to_rgb(handle.get_color()) for handle in plot.get_legend().legend_handles}
    assert len(colours) == 3
    assert max(np.mean(colour) for colour in colours) < 0.5
