"""Measuring with the mouse in uicont, strips, and the figures for print."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from mouse import answer, click, drag, picture, pixel, press, push, scroll

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning
from nmrlab.ui.plots.report import report_figure
from nmrlab.ui.spectrum.artists import Contours, Trace, envelope
from nmrlab.ui.spectrum.plane import Ruler
from nmrlab.ui.spectrum.publication import publication_figure
from nmrlab.ui.spectrum.results import Boxes, Distances, Integrals, Shifts, spread
from nmrlab.ui.spectrum.view import ALONE
from nmrlab.ui.toolkit import window

ROOTS = [(0.6, 2.0), (-0.7, -3.0)]  # ppm of 1H and 15N


@pytest.fixture(autouse=True)
def close_windows():
    yield
    for each in window.open_windows():
        each.close()


def added(fid, *args, **options):
    return nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(fid, *args, **options)))


def molecule():
    """Two protons at 3 ppm, a doublet of one with 7.3 Hz at 2 ppm, and three at 1 ppm."""
    fid, _ = nl.makespc([400, 3.65, -3.65, -400], 1600, 4096, 0.4, 0.002, amplitudes=[2, 0.5, 0.5, 3], seed=1)
    return added(fid, 1600, 400, carrier=2, nucleus="1H", name="molecule")


def plane():
    fid, _ = nl.makespc([[200, 100], [-200, -100]], 1000, (128, 128), 0.02, 1e-3, amplitudes=[1, 2], seed=1)
    return added(fid, 1000, (500, 50), nucleus=("1H", "15N"))


def cube():
    lines = [[300, 100, 250], [300, 100, -125], [-350, -150, 0]]
    fid, _ = nl.makespc(lines, 1000, (32, 32, 32), 0.01, 1e-3, amplitudes=[3, 2, 1], seed=1)
    return added(fid, 1000, (500, 50, 125), nucleus=("1H", "15N", "13C"))


def only(plot, kind):
    (artist,) = (each for each in plot.get_children() if isinstance(each, kind))
    return artist


def over(viewer, first, last):
    drag(viewer, pixel(viewer.plot, first, 1), pixel(viewer.plot, last, 1))


def test_integrals_by_dragging_are_drawn_and_in_the_script():
    data, viewer = molecule(), nl.uicont()
    push(viewer, "Integrate")
    for ppm in (3, 1, 2):
        over(viewer, ppm + 0.3, ppm - 0.3)
    assert data.tables["INTEGRALS"].relative == pytest.approx([1, 1.5, 0.5], rel=0.01)
    click(viewer, pixel(viewer.plot, 1.1, 1))
    answer(viewer, "3")
    picture(viewer)
    assert list(map(float, only(viewer.plot, Integrals).drawn)) == pytest.approx([3, 2, 1], abs=0.015)
    click(viewer, pixel(viewer.plot, 1.1, 1), button=3)
    assert data.tables["INTEGRALS"].relative == pytest.approx([2, 1], rel=0.01), (
        "the scale outlives its standard"
    )
    assert [step.command for step in data.history][2:] == ["addintegral"] * 3 + [
        "normintegral",
        "delintegral",
    ]
    nl.history("again.py")
    runpy.run_path("again.py")
    assert nl.NMRDAT() is not data
    np.testing.assert_array_equal(nl.NMRDAT().tables["INTEGRALS"].relative, data.tables["INTEGRALS"].relative)


def test_the_standard_holds_when_the_spectrum_changes():
    data = molecule()
    nl.integrate([(3.3, 2.7), (1.3, 0.7)])
    nl.normintegral(1, 3)
    nl.edp(SCALE=5, xfb=True)
    table = nl.addintegral((2.3, 1.7))
    assert not table.stale
    assert table.relative == pytest.approx([2, 3, 1], rel=0.01)
    for call, message in (((0.2, 1), "No integral covers"), ((1, 0), "not be 0"), ((9, 1), "within")):
        with pytest.raises(NMRLabError, match=message):
            nl.normintegral(*call)
    assert data.tables["INTEGRALS"] is table


def test_a_region_added_to_found_ones_is_above_their_baseline():
    data = molecule()
    data.MAT = data.MAT + 0.01 * data.MAT.real.max()
    assert nl.integrate().protons == pytest.approx([2, 1, 3], rel=0.03)
    assert nl.addintegral((3.9, 3.5)).protons == pytest.approx([2, 1, 3, 0], abs=0.06)


def test_boxes_and_distances_in_a_turned_plane():
    data, viewer = plane(), nl.uicont(AXES=21)
    press(viewer, "g")
    for x, y in ((2, 0.4), (-2, -0.4)):
        drag(viewer, pixel(viewer.plot, x + 1.8, y + 0.3), pixel(viewer.plot, x - 1.8, y - 0.3))
    table = data.tables["INTEGRALS"]
    np.testing.assert_allclose(table.high, [[0.7, 3.8], [-0.1, -0.2]], atol=0.03)
    assert table.relative == pytest.approx([1, 2], rel=0.06)
    press(viewer, "d")
    click(viewer, pixel(viewer.plot, 2, 0.4))
    click(viewer, pixel(viewer.plot, -2, -0.4))
    assert data.tables["DISTANCES"].hertz[0] == pytest.approx([400, 200], abs=1)
    picture(viewer)
    assert len(only(viewer.plot, Boxes).drawn) == 2


def test_a_distance_runs_from_top_to_top_and_the_view_is_fitted():
    data, viewer = molecule(), nl.uicont()
    over(viewer, 2.15, 1.85)
    push(viewer, "Distance")
    for hertz, miss in ((3.65, 3), (-3.65, -2)):
        click(viewer, pixel(viewer.plot, 2 + hertz / 400, 1) + np.array([miss, 0]))
    picture(viewer)
    assert float(only(viewer.plot, Distances).drawn[0].removesuffix(" Hz")) == pytest.approx(7.3, abs=0.02)
    nl.reference(2.5, at=2, width=0)
    assert data.tables["DISTANCES"].first_ppm[0] == pytest.approx(2.5 + 3.65 / 400, abs=1e-4)
    nl.undo()
    drag(viewer, pixel(viewer.plot, 2, 1), pixel(viewer.plot, 2.01, 1), button=3)
    assert "DISTANCES" in data.tables, "a pan is no click"
    click(viewer, pixel(viewer.plot, 2, 1), button=3)
    assert "DISTANCES" not in data.tables
    push(viewer, "Fit view")
    assert sorted(400 * (data.tables["LINES"].ppm.ravel() - 2)) == pytest.approx([-3.65, 3.65], abs=0.01)


def test_the_spectrum_before_the_last_change_is_compared():
    data, viewer = molecule(), nl.uicont(COMPARE=True)
    assert "nothing to compare" in viewer.view.title
    before = data.MAT
    nl.wdwf2("em", LB=5)
    nl.xfb()
    press(viewer, "+")
    lines = {line.get_label(): line for line in viewer.plot.lines if isinstance(line, Trace)}
    np.testing.assert_array_equal(lines["before"].values, before.real)
    assert "before wdwf2" in viewer.view.title
    assert "before wdwf2" in nl.export("both.svg").read_text(encoding="utf-8")


def test_stale_results_look_so():
    _, viewer = molecule(), nl.uicont()
    push(viewer, "Find peaks", "Find integrals")
    nl.phasend(30)
    picture(viewer)
    assert viewer.plot.lines[-1].get_marker() == "o"
    assert all(text.startswith("(") for text in only(viewer.plot, Integrals).drawn)
    assert "[stale: peaks, integrals]" in viewer.plot.get_title()
    with pytest.warns(NMRLabWarning, match="is stale"):
        written = nl.report("stale.svg").read_text(encoding="utf-8")
    assert "[stale: peaks]" in written
    assert "Integrals [stale" in written
    nl.undo()
    assert (viewer.plot.lines[-1].get_marker(), viewer.plot.get_title()) == ("x", "molecule")


def test_the_peaks_that_are_found_are_those_drawn():
    data, viewer = plane(), nl.uicont(minlev=0.7)
    push(viewer, "Find peaks")
    np.testing.assert_allclose(data.PEAK.ppm, [[-0.4, -2]], atol=0.02)


def test_strips_pass_through_their_peaks():
    data = cube()
    with pytest.raises(NMRLabError, match="Run peaks"):
        nl.strips()
    nl.peaks(100)
    nl.labelpeak(3, "G2")
    strips = nl.strips(data=[data, data.copy()])
    assert [root.name for root, _ in strips.shown] == ["G2", "G2", "1", "1"]
    for plot, root, carbon in zip(strips.plots[1::2], ROOTS[::-1], (0, 2), strict=False):
        assert np.mean(plot.get_xlim()) == pytest.approx(root[0], abs=0.01)
        contours = next(each for each in plot.collections if isinstance(each, Contours))
        assert contours.get_paths()[-1].vertices.mean(axis=0) == pytest.approx((root[0], carbon), abs=0.1)
    scroll(strips, (300, 300), 1)
    click(strips, pixel(strips.plots[2], 0.6, -1))
    assert (data.DISP.SCALE, data.DISP.AXES) == (1.25, "13")
    assert data.ppm(2)[data.DISP.PLANE - 1] == pytest.approx(2, abs=0.35)
    strips.savefig("strips.svg")
    assert "G2" in Path("strips.svg").read_text(encoding="utf-8")
    paged = nl.strips(ROOTS * 7, page=5)
    assert len(paged.shown) == 2
    with pytest.raises(NMRLabError, match="outside"):
        nl.strips([(2.0, 0.6)])


def test_a_figure_has_its_size_region_peaks_and_integrals():
    data = molecule()
    nl.peaks(100)
    nl.integrate([(2.3, 1.7), (1.3, 0.7)])
    written = nl.plotspec("figure.pdf", (2.2, 1.8), size=(8.5, 5)).read_bytes()
    assert list(map(float, re.search(rb"MediaBox \[ 0 0 (\S+) (\S+)", written).groups())) == pytest.approx(
        [8.5 / 2.54 * 72, 5 / 2.54 * 72]
    )
    assert b"/Subtype /Image" not in written
    figure = publication_figure(data, ALONE, data.DISP, np.array([[2.2, 1.8]]), (3.3, 2))
    figure.canvas.draw()
    (plot,) = figure.axes
    assert (plot.get_xlim(), only(plot, Integrals).drawn) == ((2.2, 1.8), ["1.00"])
    assert sorted(only(plot, Shifts).drawn) == ["1.991", "2.009"]
    doublet = data.MAT.real[abs(data.ppm(1) - 2) < 0.1].max()
    assert doublet < plot.get_ylim()[1] < 2 * doublet
    assert "2.009" not in nl.plotspec("bare.svg", peaks=False).read_text(encoding="utf-8")
    for arguments in ({"region": (20, 15)}, {"size": (1, 1)}, {"nlve": 3}):
        with pytest.raises(NMRLabError):
            nl.plotspec("refused.pdf", **arguments)
    assert not Path("refused.pdf").exists()


def test_a_report_fits_its_page_and_tells_what_made_the_spectrum():
    data = molecule()
    nl.wdwf2("em", LB=0.5)
    nl.integrate([(ppm + 0.005, ppm) for ppm in np.linspace(0.5, 3.5, 400)])
    nl.peaks(100)
    data.PROC(1).LB = 9
    figure = report_figure(data, ALONE, None, "")
    text = "\n".join(each.get_text() for each in figure.artists)
    assert "LB = 0.5 Hz" in text
    assert re.search(r"Integrals, the first \d+ of 400 rows", text)
    assert "\nPeaks\n" in text
    longest = max(figure.artists, key=lambda each: len(each.get_text()))
    for each in (longest, figure.artists[-1]):
        assert figure.bbox.padded(-50).contains(each.get_window_extent().x1 + 30, each.get_window_extent().y0)


def test_a_report_of_a_series_keeps_its_relative_integrals():
    data = added(np.outer(np.linspace(1, 0.3, 10), nl.makespc([100], 1000, 64)[0]), 1000, 500, inc="series")
    nl.addintegral((0.4, 0))
    text = "\n".join(each.get_text() for each in report_figure(data, ALONE, None, "").artists)
    assert "without integral" in text
    assert "0.922222 0.844444" in text


def test_crowded_labels_move_apart_as_little_as_they_can():
    assert spread(np.array([51.0, 49, 50, 99, 10]), 4, 0, 95) == pytest.approx([54, 46, 50, 95, 10])


def test_a_flank_is_drawn_without_teeth():
    _, heights = envelope(Ruler(60), range(0, 60, 5), -abs(np.arange(60.0) - 29.5))
    assert (np.diff(heights[:12]) > 0).all()
    assert (np.diff(heights[12:]) < 0).all()
