"""Tables follow a new reference or axis order, and are stale after any other change of their spectrum."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nmrlab as nl
from nmrlab import NMRLabWarning

REGION = ((6.0, 5.4), (122.1, 118.1))


def plane(height=1.0, seed=0):
    fid, _ = nl.makespc([(600, 120)], (3000, 1200), (128, 32), 0.02, 0.02, amplitudes=[height], seed=seed)
    data = nl.DataSet.from_fid(fid, (3000, 1200), (600, 60), carrier=(4.7, 118), nucleus=("1H", "15N"))
    return nl.xfb(nl.NMRDAT.add(data))


@pytest.fixture
def data():
    data = plane()
    nl.peaks()
    nl.integrate(REGION)
    return data


def stale(data):
    return {table.stale for table in data.tables.values()}


@pytest.mark.parametrize(
    "line",
    [
        "phasend(1)",
        "denoise()",
        "strip(2, 200)",
        "d.MAT = 2 * d.MAT",
        "d.SER = 2 * d.SER; xfb()",
        "d.ACQUS(2).SW_h = 1300; xfb()",
    ],
)
def test_another_spectrum_makes_tables_stale_until_it_is_undone(data, line):
    held, steps = data.PEAK, len(data.history)
    exec(line, vars(nl) | {"d": data})
    (loaded,) = nl.load(nl.save("work.h5", data))
    assert held.stale and held[:1].stale
    for each in (data, loaded):
        assert stale(each) == {True}
        assert stale(nl.undo(len(each.history) - steps, data=each)) == {False}
    assert not held.stale


@pytest.mark.parametrize(
    "line",
    [
        "xfb()",
        "xyztranspose()",
        "edd(nlev=3)",
        "edp(LB=9); xfb()",
        "denoise(); denoise('off')",
        "d.MAT = d.MAT",
        "d.to_disk(); xfb()",
    ],
)
def test_the_same_spectrum_leaves_them_fresh(data, line):
    exec(line, vars(nl) | {"d": data})
    assert stale(data) == {False}
    (loaded,) = nl.load(nl.save("work.h5"), replace=True)
    assert stale(loaded) == stale(nl.xfb()) == {False}
    assert stale(nl.phasend(5)) == {True}


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("shifts", [(0.4, -2.0), (-0.013, 0.0)])
def test_shifts_follow_a_new_reference(data, shifts, by_hand):
    old, total = data.PEAK.ppm[0], data.tables["INTEGRALS"].integral
    if by_hand:
        data.MAT = data.MAT
    nl.reference(old + shifts, at=old, width=0, indirect=False)
    moved = data.tables["INTEGRALS"]
    assert stale(data) == {False}
    assert_allclose(data.PEAK.ppm[0], old + shifts, atol=1e-6)
    assert_allclose(
        np.stack([moved.high[0], moved.low[0]], 1), np.add(REGION, np.c_[list(shifts)]), atol=1e-4
    )
    assert_allclose(nl.integrate(np.stack([moved.high, moved.low], -1)).integral, total)
    assert_allclose(nl.undo(2).PEAK.ppm[0], old)


def test_shifts_follow_a_frequency_that_is_set_by_hand(data):
    old = data.PEAK.ppm[0, 0]
    nl.xfb(nl.edp(SF=600 * (1 - 1e-6)))
    assert data.PEAK.ppm[0, 0] == pytest.approx(old + 1, abs=1e-4) and not data.PEAK.stale


def test_editing_leaves_a_list_stale_and_picking_again_does_not(data):
    nl.phasend(5)
    assert nl.addpeak((4, 112), snap=False).stale and nl.labelpeak(1, "").stale and nl.delpeak(1).stale
    assert not nl.peaks().stale and data.tables["INTEGRALS"].stale


def test_a_copy_has_its_own_state(data):
    twin = nl.phasend(5, data=data.copy())
    assert (stale(data), stale(twin)) == ({False}, {True})
    assert (stale(nl.phasend(5, data=data)), stale(nl.undo(data=twin))) == ({True}, {False})


def test_printing_plotting_and_writing_say_so(data):
    assert "stale" not in repr(data.PEAK)
    nl.phasend(5)
    assert "stale" in repr(data.PEAK) and "stale" in data.PEAK._repr_html_()
    for action in (
        lambda: nl.writepeaks("a.list"),
        lambda: nl.export("a.tab"),
        lambda: nl.writetable("a.csv", data.tables["INTEGRALS"]),
        lambda: nl.export("a.png"),
        lambda: nl.uicont().close(),
    ):
        with pytest.warns(NMRLabWarning) as said:
            action()
        assert any("stale" in str(warning.message) for warning in said)


@pytest.mark.parametrize("reloaded", [False, True])
def test_a_fit_of_a_series_knows_all_its_members(reloaded):
    members = [plane(np.exp(-delay), delay) for delay in range(3)]
    nl.fitseries(delays=[0, 1, 2])
    if reloaded:
        members = nl.load(nl.save("series.h5"), replace=True)
    first, _, last = members
    nl.reference(6, at=5.7, data=last)
    assert stale(first) == {False}
    nl.phasend(20, data=last)
    with pytest.warns(NMRLabWarning, match="stale"):
        nl.plotseries(data=members)
    assert stale(nl.load(nl.save("one.h5", first))[0]) == {True}
    nl.undo(data=last)
    assert stale(first) == {False}


def test_compared_shifts_are_stale_after_one_member_is_referenced():
    members = [plane(seed=seed) for seed in range(2)]
    result = nl.sartitr()
    for member in members:
        nl.reference(6, at=5.7, data=member)
        assert result.stale and stale(members[0]) == {True}
        nl.undo(data=member)
        assert not result.stale


def test_the_history_of_an_old_file_tells_which_tables_are_stale():
    """Format version 2, after peaks, integrate, reference, xyztranspose, phasend, labelpeak and peaks."""
    (data,) = nl.load(Path(__file__).with_name("formats") / "version2_tables.h5")
    found = []
    for _ in range(6):
        found.insert(0, (data.PEAK.stale, data.tables["INTEGRALS"].stale))
        low = data.tables["INTEGRALS"].low[0, 0]
        assert low == pytest.approx(2 if len(found) == 6 else 2.5, abs=1e-4)
        nl.undo()
    assert found == [(False, False)] * 3 + [(True, True)] * 2 + [(False, True)]
