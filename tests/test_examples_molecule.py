"""The manual's proton spectrum gives what was put into it."""

import numpy as np
import pytest

import nmrlab as nl
from nmrlab.examples import molecule
from nmrlab.ui.spectrum import publication, results


@pytest.fixture
def data(tmp_path):
    molecule.write(tmp_path / "molecule")
    nl.xfb(nl.re(tmp_path / "molecule"))
    nl.apk()
    nl.reference("tms")
    return nl.absc()


def test_phases_shifts_couplings_and_protons(data):
    np.testing.assert_allclose([data.PROC(1).PH0, data.PROC(1).PH1], [molecule.PHASE, 0], atol=1)
    ppm, protons = np.transpose(sorted(molecule.CROTONYL.groups + molecule.ETHYL.groups, reverse=True))
    table = nl.multiplets()
    assert table.kind.tolist() == ["dq", "dq", "q", "dd", "t"]
    np.testing.assert_allclose(table.ppm, ppm, atol=0.001)
    np.testing.assert_allclose(nl.integrate().protons, protons, rtol=0.03)
    couplings = np.abs([*molecule.CROTONYL.couplings.values(), *molecule.ETHYL.couplings.values()])
    np.testing.assert_allclose(np.sort(table.J[table.J > 0]), np.sort(couplings).repeat(2), atol=0.05)


def test_integral_and_fit_both_give_the_ethanol(data):
    sums = nl.integrate([(4.26, 4.10), (3.80, 3.64)])
    assert sums.relative[1] == pytest.approx(molecule.ETHANOL_AMOUNT, rel=0.04)
    area = nl.fitlines((1.31, 1.22)).area
    assert area[[2, 4, 5]].sum() / area[[0, 1, 3]].sum() == pytest.approx(molecule.ETHANOL_AMOUNT, rel=0.01)


def test_the_labels_of_a_plotted_fit_are_in_line(data):
    nl.fitlines((1.31, 1.22))
    figure = nl.plotlines()
    figure.canvas.draw()
    top, bottom = (plot.yaxis.label.get_window_extent().x1 for plot in figure.axes)
    assert top == pytest.approx(bottom, abs=1)


def test_running_sums_stay_below_the_shifts_in_a_small_figure(data, monkeypatch):
    nl.peaks()
    nl.integrate()
    tops = []
    monkeypatch.setattr(results.Integrals, "line", lambda self, x, y, width=0: tops.append(max(y)))
    figure = publication.publication_figure(data, publication.Context(), data.DISP, None, (3.3, 2))
    figure.canvas.draw()
    frame = figure.axes[0].bbox
    assert frame.y0 + frame.height / 2 < max(tops) < frame.y1 - results.SHIFT_POINTS * figure.dpi / 72 + 1
