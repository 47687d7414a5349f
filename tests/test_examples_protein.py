"""The manual's pages on proteins and water give what was simulated."""

import numpy as np
import pytest

import nmrlab as nl
from nmrlab.examples import hnca, hsqc, water
from nmrlab.simulation.protein import simulate_hsqc


def processed(example, folder):
    example.write(folder)
    data = nl.re(folder)
    return nl.tf() if data.ndim == 3 else nl.xfb()


def matches(found, truth, within):
    """A row for each peak that was found, and a column for each true one."""
    return (abs(found[:, None] - truth) < within).all(axis=-1)


def test_the_hsqc_gives_its_amides_and_nothing_else(tmp_path):
    processed(hsqc, tmp_path)
    plain = np.median(nl.peaks().width[:, 1])
    nl.lpsvd2(dim=2)
    table = nl.peaks()
    near = matches(table.ppm, simulate_hsqc().shifts, (0.025, 0.2))
    assert near.shape == (78, 82)
    assert near.any(axis=0).all()
    assert near.any(axis=1).all()
    assert np.median(table.width[:, 1]) < 0.75 * plain


def test_the_hnca_gives_its_peaks_and_strips_in_sequence(tmp_path):
    processed(hnca, tmp_path)
    near = matches(nl.peaks(8).ppm, np.array(list(hnca.true_peaks().values())), (0.04, 0.5, 0.6))
    assert near.any(axis=1).all()
    assert near.any(axis=0).mean() > 0.9  # the rest overlap
    heights = nl.readpeaks(tmp_path / "assigned.list").height
    assert np.median(heights[1::2] / heights[::2]) == pytest.approx(hnca.SEQUENTIAL, abs=0.04)
    # A strip is named after its own residue, and not after the sequential peak that lies in it.
    names = [f"{letter}{number}CA-N-H" for number, letter in enumerate(hnca.SEQUENCE[1:13], 2)]
    assert [root.name for root, _ in nl.strips().shown] == names


def test_the_water_filters_treat_its_neighbour_as_the_page_says(tmp_path):
    data = processed(water, tmp_path)
    regions = [(ppm + 0.03, ppm - 0.03) for ppm in (water.ALPHA_H1, water.BETA_H1)]

    def doublet():
        return np.ptp(data.MAT.real[abs(data.ppm(1) - water.BETA_H1) < 0.03])

    nl.rmwater(k=100)
    assert nl.integrate(regions).relative[1] == pytest.approx(water.BETA / water.ALPHA, rel=0.02)
    whole = doublet()
    nl.rmwater("off")
    nl.sol()
    assert doublet() < 0.4 * whole
    nl.wavewat(width=100)
    assert doublet() > 0.9 * whole
