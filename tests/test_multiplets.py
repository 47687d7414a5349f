"""First-order multiplets, and integrals over regions that are found."""

import itertools

import numpy as np
import pytest
from cases.multiplets import KINDS, WINDOWS, Signal, graded, random_signals, spectrum
from spectrometer import experiment

import nmrlab as nl

ETHYL = [Signal(4.12, 2, (("q", 7.1),)), Signal(2.05, 3), Signal(1.26, 3, (("t", 7.1),))]


def coupled(shifts, couplings):
    """An exact spectrum, with strong coupling; shifts are Hz from 4 ppm."""
    return nl.xfb(nl.simulate(nl.SpinSystem(shifts, couplings, t2=0.4), "1d", td=4096, sw=1600, carrier=4))


def test_the_table_and_the_line_for_a_paper(capsys):
    spectrum(
        [*ETHYL, Signal(7.26, 0.9), Signal(1.60, 1.4), Signal(0.7, 0.15)], solvent="CHLOROFORM-D", roll=0.1
    )
    table = nl.multiplets()
    assert capsys.readouterr().out == (
        "1H NMR (400 MHz, CDCl3) δ 4.12 (q, J = 7.1 Hz, 2H), 2.05 (s, 3H), 1.26 (t, J = 7.1 Hz, 3H).\n"
    )
    np.testing.assert_allclose(table.ppm, [4.12, 2.05, 1.26], atol=1e-4)
    np.testing.assert_allclose(table.J, [[7.1], [np.nan], [7.1]], atol=0.01)
    np.testing.assert_allclose(table.area, [2, 3, 3], rtol=0.03)
    assert table.notes == (
        "Left out: CDCl3 at 7.26 ppm; water at 1.60 ppm; less than half a proton at 0.70 ppm.",
    )


@pytest.mark.parametrize(("case", "window"), list(enumerate(WINDOWS)))
def test_every_kind(case, window):
    generator, (width, snr) = np.random.default_rng(case), [(0.5, 1000), (1, 30), (2, 100), (0.8, 50)][case]
    for kinds in np.array_split(KINDS[case % 2 :: 2], 2):
        signals = [
            random_signals(generator, width, False, [kind], 1)[0]._replace(ppm=7 - 0.4 * n, protons=1 + n % 3)
            for n, kind in enumerate(kinds)
        ]
        signals[1] = signals[1]._replace(partner=160)
        spectrum(signals, width, snr, window, roll=0.1)
        for signal, (kind, error, protons) in zip(signals, graded(signals), strict=True):
            assert (kind, protons) == (signal.kind, signal.protons)
            assert error < 0.1


def test_the_wiggles_of_a_truncated_fid_are_no_lines():
    spectrum(ETHYL, width=0.3, window="none", points=4096)
    assert nl.multiplets().kind.tolist() == ["q", "s", "t"]


def test_exact_spin_systems():
    coupled([-500, 100, 600], {(1, 2): 17.5, (1, 3): 10.8, (2, 3): 1.5})
    np.testing.assert_allclose(nl.multiplets().J, [[10.8, 1.5], [17.5, 1.5], [17.5, 10.8]], atol=0.05)
    coupled([-125] * 3 + [125] * 2, dict.fromkeys(itertools.product((1, 2, 3), (4, 5)), 7.1))
    assert nl.multiplets().kind.tolist() == ["q", "t"]
    coupled([-15, 15], {(1, 2): 12})  # two steep doublets, whose lines are as near as their partners'
    table = nl.multiplets()
    assert (table.kind.tolist(), table.protons.tolist()) == (["d", "d"], [1, 1])


@pytest.mark.parametrize(
    ("shifts", "couplings"),
    [
        ([-5, 5], {(1, 2): 12}),
        ([-10, 3, 18], {(1, 2): 8, (1, 3): 2, (2, 3): 7}),
        ([-60, -60, 60, 60], {(1, 3): 8, (2, 4): 8, (1, 2): 0.4, (3, 4): 7.5, (1, 4): 1.5, (2, 3): 1.5}),
        ([-300, -300, 300, 300], {(1, 3): 10, (2, 4): 10, (1, 2): -12, (3, 4): -12, (1, 4): 5, (2, 3): 5}),
    ],
    ids=["AB", "ABC", "AA'BB'", "AA'XX'"],
)
def test_higher_order_is_m(shifts, couplings):
    coupled(shifts, couplings)
    assert set(nl.multiplets().kind) == {"m"}


def test_an_outer_line_near_zero_is_no_grease():
    ethyl = dict.fromkeys(itertools.product((1, 2, 3), (4, 5)), 7.1)
    nl.xfb(nl.simulate(nl.SpinSystem([-60] * 3 + [60] * 2, ethyl, t2=0.4), "1d", td=2048, sw=800))
    assert not nl.multiplets(protons=5).notes


def test_the_table_follows_the_reference():
    data = spectrum(ETHYL)
    before = nl.multiplets()
    nl.reference(2.15, at=2.05)
    for name in ("ppm", "first_ppm", "low"):
        np.testing.assert_allclose(data.tables["MULTIPLETS"][name], before[name] + 0.1, atol=1e-3)


def test_neighbours_are_told_apart():
    spectrum([Signal(3.8, 3), Signal(3.78, 2), Signal(2.05, 1, (("d", 9),)), Signal(2, 2, (("t", 5),))])
    table = nl.multiplets()
    assert (table.kind.tolist(), table.protons.tolist()) == (["s", "s", "d", "t"], [3, 2, 1, 2])
    assert "No other multiplet shares the coupling of 9.0 Hz" in table.notes[0]


@pytest.mark.parametrize("counts", [(6, 1), (9, 1), (18, 3, 2, 1), (3, 3, 3, 3, 1), (2, 3)], ids=str)
def test_small_signals_beside_large_ones_are_protons(counts):
    spectrum([Signal(7 - n, count) for n, count in enumerate(counts)], points=4096, width=1.5)
    assert tuple(nl.multiplets().protons) == counts


def test_a_methyl_group_where_water_would_be_is_kept():
    residual = [Signal(2.5 + n * 1.85 / 400, 0.2 * (3 - abs(n))) for n in range(-2, 3)]
    spectrum([Signal(6, 1), Signal(3.35, 3), Signal(0, 2), *residual], solvent="DMSO")
    with pytest.warns(nl.NMRLabWarning, match="3.35 ppm is listed, but may be water"):
        assert nl.multiplets().protons.tolist() == [1, 3]


def test_a_singlet_beside_the_place_of_an_absent_solvent_is_kept():
    spectrum([Signal(7.21, 2), Signal(2.3, 3)], solvent="CDCl3", points=4096, width=1.5)
    with pytest.warns(nl.NMRLabWarning, match="may be CDCl3"):
        assert nl.multiplets().protons.tolist() == [2, 3]


def test_given_regions_and_total(capsys):
    data = spectrum([Signal(4.5, 2, (("d", 47), ("q", 7))), Signal(7.26, 3)], solvent="CDCl3")
    table = nl.multiplets([(4.7, 4.3), (7.1, 7.4)], protons=10)
    assert "7.26 (s, 6H), 4.50 (dq, J = 47.0, 7.0 Hz, 4H)" in capsys.readouterr().out
    nl.save("one.h5")
    np.testing.assert_array_equal(nl.load("one.h5")[0].tables["MULTIPLETS"].J, table.J)
    assert "MULTIPLETS" not in nl.undo(data=data).tables


def test_doubts():
    spectrum(ETHYL[:2], points=4096, width=1.5)
    with pytest.warns(nl.NMRLabWarning, match="Not all areas are whole"):
        assert nl.multiplets([(4.3, 4), (6.2, 6)]).kind.tolist() == ["q", "m"]
    nl.phasend(70, 0)
    with pytest.warns(nl.NMRLabWarning) as caught:
        nl.multiplets()
    assert any("Phase it" in str(each.message) for each in caught)


def test_refusals():
    data = spectrum(ETHYL, snr=0.01)
    for command in (nl.multiplets, nl.integrate):
        with pytest.raises(nl.NMRLabError, match="No signal"):
            command()
    with pytest.raises(nl.ParameterError, match="protons"):
        nl.multiplets(protons=0)
    with pytest.raises(nl.ParameterError, match="No point"):
        nl.multiplets((30, 20))
    assert not data.tables
    nl.xfb(nl.re(experiment(modes=["states"])[0]))
    with pytest.raises(nl.NMRLabError, match="1D proton spectrum"):
        nl.multiplets()


@pytest.mark.parametrize("roll", [0, 0.3])
def test_integrate_finds_its_regions(roll):
    spectrum([*ETHYL, Signal(7.26, 0.9)], solvent="cdcl3", roll=roll)
    table = nl.integrate()
    np.testing.assert_allclose(table.protons, [2, 3, 3], rtol=0.03)
    assert (table.high[:, 0] > [4.15, 2.06, 1.28]).all() and (table.low[:, 0] < [4.09, 2.04, 1.24]).all()


def test_integrate_finds_lines_of_both_signs_and_boxes():
    fid, _ = nl.makespc([3000, 500, -2000], 10000, 4096, 0.05, 0.01, amplitudes=[1, -2, 0.3], seed=0)
    nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(fid, 10000, 100, carrier=80, nucleus="13C")))
    np.testing.assert_allclose(nl.integrate().relative, [1, -2, 0.3], rtol=0.05)
    peaks = [(1200, -300), (1130, -290), (-800, 150)]
    fid, _ = nl.makespc(peaks, (5000, 2000), (256, 128), 0.03, 0.5, amplitudes=[3, 2, 1], seed=1)
    nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(fid, (5000, 2000), (600, 60), carrier=(8, 118))))
    table = nl.integrate()
    np.testing.assert_allclose(table.relative, [1, 2 / 3, 1 / 3], rtol=0.15)
    assert table.low[0, 0] >= table.high[1, 0] - 1e-9


def test_real_ethylbenzene(shared_data):
    nl.xfb(nl.re(shared_data / "wild/jcamp/ethylbenzene.jdx"))
    table = nl.multiplets()
    assert (table.kind.tolist(), table.protons.tolist()) == (["m", "q", "t"], [5, 2, 3])
    np.testing.assert_allclose(table.J[1:], 7.6, atol=0.1)
    np.testing.assert_allclose(nl.integrate().protons, [5, 2, 3], atol=0.15)


def test_real_aspirin(real_data):
    """Its ring has four protons in a row, and its acid proton is mixed with water."""
    nl.xfb(nl.re(real_data / "1d-1h-aspirin-dsp10-qsim"))
    with pytest.warns(nl.NMRLabWarning, match="at 8.2"):
        table = nl.multiplets()[1:]
    assert table.protons.tolist() == [1, 1, 1, 1, 3]
    assert table.kind[[0, 3, 4]].tolist() == ["dd", "dd", "s"]
    assert set(table.kind[1:3]) <= {"td", "ddd"}
