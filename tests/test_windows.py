"""The windows, driven by real events."""

import gc
import itertools
import runpy
import tracemalloc
import weakref
from pathlib import Path

import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from matplotlib.text import Text
from mouse import answer, centre, click, drag, picture, pixel, press, push, resize, scroll
from spectrometer import LINE, assert_line_at, experiment, top

import nmrlab as nl
from nmrlab.commands.processing.users import USER_COMMANDS
from nmrlab.commands.windows import WindowCommands
from nmrlab.model.table import Table
from nmrlab.steps.users import places
from nmrlab.ui.spectrum.artists import Contours, Labels, MarginTrace
from nmrlab.ui.toolkit import display, prompt, window
from nmrlab.ui.toolkit.controls import Label
from nmrlab.ui.windows import form, recipe

CTRL, SHIFT = {"modifiers": ["ctrl"]}, {"modifiers": ["shift"]}


@pytest.fixture(autouse=True)
def close_windows():
    yield
    for each in window.open_windows():
        each.close()


def processed(*modes, td=(256, 64, 24), folder="exp", **options):
    return nl.xfb(nl.re(experiment(folder, modes, td, **options)[0]))


def steps(data):
    return [step.command for step in data.history]


def artists(viewer, kind):
    return [artist for artist in viewer.plot.get_children() if isinstance(artist, kind)]


def drawn_peak(viewer):
    """The centre of the highest positive contour."""
    points = artists(viewer, Contours)[0].get_paths()[-1].vertices
    return (points.min(axis=0) + points.max(axis=0)) / 2


def give_peaks(data, ppm, labels):
    with data.step("edit"):
        data.set_table("PEAK", Table("Peaks", {"ppm": ppm, "height": np.ones(len(ppm)), "label": labels}))


def open_form(data, dim):
    opened = form.Form(data, dim, WindowCommands())
    opened.open()
    return opened


def click_field(opened, name):
    row = list(opened.parameters.fields).index(name)
    while not opened.in_view(row):
        scroll(opened, (300, 300), -1 if row > opened.selected else 1)
    click(opened, centre(opened.line_of(row)[0]))
    return opened.line_of(row)[1]


# uiphase


@pytest.mark.parametrize(
    ("modes", "dim", "recipe"),
    [
        ((), 1, {}),
        (("echo-antiecho",), 1, {"STRIP": (60, 300)}),
        (("states-tppi",), 2, {"ZF": 32}),
        (("states",), 1, {"AUTOPHASE": True}),
        (("series",), 1, {}),
        (("states", "tppi"), 3, {}),
        (("states", "states"), 1, {"MAT_order": 321}),
    ],
    ids=str,
)
def test_applied_phases_give_the_preview_and_what_edp_gives(modes, dim, recipe):
    data = processed(*modes, td=(256, 32, 24))
    data.PROC(dim).update(recipe)
    nl.xfb()
    twin, before = data.copy(), data.MAT
    phaser = nl.uiphase(dim)
    drag(phaser, centre(phaser.plot), centre(phaser.plot) + np.array([60, 0]))
    drag(phaser, centre(phaser.plot), centre(phaser.plot) + np.array([0, 90]), button=3)
    assert data.MAT is before
    trace = phaser.traces[0]
    preview = (trace.get_xydata()[:, 1] - trace.offset) * trace.height
    ph0, ph1 = (float(slider.number.get_text().rstrip("°")) for slider in phaser.sliders)
    assert ph1 == pytest.approx(twin.PROC(dim).PH1 + 36, abs=0.005)
    push(phaser, "Apply")

    proc = data.PROC(dim)
    assert (ph0, ph1) == pytest.approx((proc.PH0, proc.PH1), abs=0.005)
    nl.xfb(nl.edp(dim, PH0=proc.PH0, PH1=proc.PH1, data=twin))
    np.testing.assert_array_equal(data.MAT, twin.MAT)
    tallest = list(np.unravel_index(np.abs(before).argmax(), before.shape))
    tallest[data.spectrum.array_axis(dim)] = slice(None)
    np.testing.assert_allclose(preview, data.MAT[tuple(tallest)].real, atol=1e-5 * np.abs(before).max())
    assert steps(data)[-1] == "phasend"
    assert not phaser.buttons["Apply"].is_on()
    np.testing.assert_array_equal(nl.undo().MAT, before)


def test_keys_sliders_and_pivot():
    data = processed()
    phaser = nl.uiphase()
    press(phaser, "right", "right", "shift+left", "enter")
    assert (data.PROC(1).PH0, data.PROC(1).PH1) == (9.9, 0)

    click(phaser, pixel(phaser.plot, 2.0, 0.5), dblclick=True)
    pivot = np.abs(data.ppm(1) - phaser.pivot_line.get_xdata()[0]).argmin()
    assert data.ppm(1)[pivot] == pytest.approx(2.0, abs=0.02)
    before = data.MAT
    track = phaser.sliders[1].track.get_window_extent()
    drag(phaser, centre(phaser.sliders[1].track), (track.x0 + 0.75 * track.width, track.y0))
    press(phaser, "down", "shift+up", "enter")
    assert pytest.approx(175.1, abs=1) == data.PROC(1).PH1
    assert np.angle(data.MAT[pivot] / before[pivot], deg=True) == pytest.approx(0, abs=0.01)

    press(phaser, "p", at=pixel(phaser.plot, 8.0, 0))
    assert phaser.pivot_line.get_xdata()[0] == pytest.approx(8.0, abs=0.02)
    before = data.MAT
    track = phaser.sliders[0].track.get_window_extent()
    click(phaser, (track.x0 + 0.25 * track.width, track.y0 + 5))
    push(phaser, "Apply")
    np.testing.assert_allclose(np.angle(data.MAT / before, deg=True), 90, atol=0.5)


def test_automatic_is_a_trial_that_can_be_cancelled():
    data = nl.phasend(70, data=processed())
    phaser = nl.uiphase()
    push(phaser, "Auto", "Cancel")
    assert phaser.closed
    assert steps(data) == ["re", "xfb", "phasend"]
    push(nl.uiphase(), "180°", "Auto", "Apply")
    assert_line_at(data)


def test_height_and_zoom_change_only_the_view():
    data = processed()
    phaser = nl.uiphase()
    scroll(phaser, centre(phaser.plot), 2)
    assert phaser.traces[0].get_xydata()[:, 1].max() == pytest.approx(1.25**2, rel=0.01)
    drag(phaser, pixel(phaser.plot, 6, 0), pixel(phaser.plot, 8, 0.5), **CTRL)
    assert phaser.plot.get_xlim() == pytest.approx((8, 6), abs=0.02)
    nl.wdwf2("em", 30)
    assert phaser.plot.get_xlim() == pytest.approx((8, 6), abs=0.02)
    assert phaser.traces[0].height == pytest.approx(np.abs(data.MAT).max())
    push(phaser, "Home")
    assert phaser.plot.get_xlim() == pytest.approx(data.ppm(1)[[0, -1]])
    assert steps(data) == ["re", "xfb", "wdwf2"]


def test_quick_redraw_paints_what_a_full_one_does():
    processed()
    phaser = nl.uiphase()
    start = picture(phaser)
    drag(phaser, (400, 400), (520, 400))
    quick = np.array(phaser.figure.canvas.buffer_rgba())
    assert (quick != start).any(axis=2).sum() > 1000
    assert (np.abs(quick.astype(int) - picture(phaser)) > 40).any(
        axis=2
    ).sum() < 100  # where the pivot crosses


def test_rows_and_columns_are_picked_on_the_map():
    fid, _ = nl.makespc([(900, 300), (-1200, -500), (300, -100), (-300, 700)], (4000, 2000), (128, 64), 0.02)
    data = nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(fid, (4000, 2000), (100, 100))))
    phaser = nl.uiphase()
    assert len(phaser.traces) == 3
    for _ in range(3):
        click(phaser, centre(phaser.map.plot), button=3)
    assert len(phaser.traces) == 1
    for place in ((-12, -5), (9, 3)):
        click(phaser, pixel(phaser.map.plot, *place) + 3)
    assert [[pick[1], pick[2]] for pick in phaser.picks[-2:]] == pytest.approx(
        np.array([[-12, -5], [9, 3]]), abs=0.1
    )
    press(phaser, "right", "2")
    column = phaser.traces[-1].get_xydata()
    assert column[column[:, 1].argmax(), 0] == pytest.approx(3, abs=0.1)
    press(phaser, "left", "left", "enter")
    assert [proc.PH0 for proc in data.PROC] == [5, -10]


def test_phasing_a_spectrum_assigned_by_hand():
    data = processed("states")
    data.MAT = nl.phasend(data.MAT, -90)
    push(nl.uiphase(), "+90°", "Apply")
    assert data.status == "assigned by hand"
    assert_line_at(data)


def test_uiphase_refusals():
    nl.re(experiment()[0])
    with pytest.raises(nl.NMRLabError, match="Run xfb"):
        nl.uiphase()
    processed("qf")
    with pytest.raises(nl.NMRLabError, match="absolute value"):
        nl.uiphase()
    processed("series")
    with pytest.raises(nl.NMRLabError, match="series"):
        nl.uiphase(2)


# uicont


def test_wheel_changes_levels_in_one_step():
    data = processed("states")
    viewer = nl.uicont()
    levels = artists(viewer, Contours)[0].levels
    for _ in range(3):
        scroll(viewer, centre(viewer.plot), -1)
    np.testing.assert_allclose(artists(viewer, Contours)[0].levels, levels * 1.25**3, rtol=1e-5)
    assert steps(data) == ["re", "xfb", "edd"]
    push(viewer, "Undo")
    np.testing.assert_array_equal(artists(viewer, Contours)[0].levels, levels)


def test_wheel_keeps_fields_assigned_at_the_prompt():
    data = processed("states")
    viewer = nl.uicont()
    for width in (3, 4):
        data.PROC(1).LB = width
        press(viewer, "+", "+")
        assert width == data.PROC(1).LB
    assert "out of date" in viewer.plot.get_title()


def test_window_follows_its_data_and_keeps_its_zoom():
    data = processed("states")
    viewer = nl.uicont()
    assert (viewer.plot.get_xlabel(), viewer.plot.get_ylabel()) == ("¹H (ppm)", "¹⁵N (ppm)")
    assert drawn_peak(viewer) == pytest.approx(LINE[:2], abs=0.1)
    drag(viewer, pixel(viewer.plot, 6, 130), pixel(viewer.plot, 8, 105))
    nl.xfb(nl.edp(2, REVERT=True))
    assert drawn_peak(viewer) == pytest.approx((LINE[0], 127), abs=0.1)
    assert np.ravel(viewer.view.limits) == pytest.approx((8, 6, 130, 105), abs=0.1)
    nl.undo(3)
    assert "Run xfb" in viewer.status.get_text()
    assert not artists(viewer, Contours)
    click(viewer, centre(viewer.plot))
    nl.redo()
    assert drawn_peak(viewer) == pytest.approx(LINE[:2], abs=0.1)
    push(viewer, "Keep zoom")
    assert data.DISP.xlim == pytest.approx((8, 6), abs=0.02)
    drag(viewer, pixel(viewer.plot, 7, 110), pixel(viewer.plot, 6.5, 110), button=3)
    assert viewer.plot.get_xlim() == pytest.approx((8.5, 6.5), abs=0.02)
    press(viewer, "h", "h")
    assert viewer.plot.get_xlim() == pytest.approx(data.ppm(1)[[0, -1]])


def test_traces_projections_and_readout():
    data = processed("states")
    viewer = nl.uicont()
    row, column = np.unravel_index(data.MAT.argmax(), data.MAT.shape)
    click(viewer, pixel(viewer.plot, *top(data)))
    assert pytest.approx(top(data), abs=1e-4) == data.DISP.TRACE
    push(viewer, "Projections")
    lines = [trace.points()[1] for trace in artists(viewer, MarginTrace)]
    for line, expected in zip(lines[1::2], (data.MAT[row], data.MAT[:, column]), strict=True):
        np.testing.assert_array_equal(line, expected)
    for axis, line in enumerate(lines[::2]):
        np.testing.assert_array_equal(np.abs(line), np.abs(data.MAT).max(axis))
    x, y = top(data)
    assert viewer.plot.format_coord(x, y) == f"¹H {x:.3f} ppm, ¹⁵N {y:.3f} ppm: {data.MAT.max():.4g}"


def test_planes_in_every_orientation():
    data = processed("states", "states", td=(64, 32, 24))
    viewer = nl.uicont()
    assert "projection" in viewer.plot.get_title()
    click(viewer, pixel(viewer.plot, *top(data)[:2]))
    push(viewer, "All planes")
    for x, y in ((0, 1), (0, 2), (1, 2), (1, 0), (2, 0), (2, 1)):
        hidden = 3 - x - y
        assert data.ppm(hidden + 1)[data.DISP.PLANE - 1] == top(data)[hidden]
        assert drawn_peak(viewer) == pytest.approx((LINE[x], LINE[y]), abs=0.15)
        assert viewer.plot.xaxis_inverted()
        assert viewer.plot.yaxis_inverted()
        push(viewer, "Turn")
    plane = data.DISP.PLANE
    press(viewer, "up")
    scroll(viewer, centre(viewer.plot), 1, **SHIFT)
    np.testing.assert_array_equal(viewer.view.plane.values, data.MAT[plane + 1])
    nl.edd(PLANE=999)
    assert "48 planes" in viewer.status.get_text()


@pytest.mark.parametrize("fields", [{"PLANE": 40}, {"PLANE": 0, "AXES": 32}], ids=str)
def test_a_cube_on_disk_is_not_loaded(fields):
    data = nl.NMRDAT.add(nl.DataSet.from_fid(np.ones((2, 2, 2)), 1000, 100))
    for dim, size in enumerate((512, 128, 128), 1):
        data.PROC(dim).ZF = size
    cube = np.zeros((128, 128, 512), np.float32)
    cube[39, 7, 100] = -5
    data.MAT = cube
    data.to_disk()
    nl.uicont().close()  # imports and fonts
    tracemalloc.start()
    viewer = nl.uicont(**fields)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cube.nbytes / 5
    assert viewer.view.plane.values[7, 100 if fields["PLANE"] else 39] == -5


def test_no_peak_vanishes_when_zoomed_out():
    generator = np.random.default_rng(0)
    values = generator.standard_normal((1501, 3001), np.float32)
    places = generator.integers(20, (1480, 2980), (60, 2))
    values[tuple(places.T)] = np.resize(
        [7, -7, 30, -30], 60
    )  # single points, some just above the first level
    data = nl.NMRDAT.add(nl.DataSet.from_fid(np.ones((2, 2)), 1000, 100))
    data.PROC(2).ZF, data.PROC(1).ZF = values.shape
    data.MAT = values
    viewer = nl.uicont()
    assert artists(viewer, Contours)[0].levels[0] == pytest.approx(6, rel=0.05)
    colours = picture(viewer)[::-1].astype(int)
    for row, column in places:
        x, y = pixel(viewer.plot, data.ppm(1)[column], data.ppm(2)[row]).astype(int)
        near = colours[y - 2 : y + 3, x - 2 : x + 3]
        assert (np.sign(values[row, column]) * (near[..., 2] - near[..., 0])).max() > 40  # blue or red


def test_a_long_line_keeps_its_extremes():
    data = nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(nl.makespc([123.4], 9000, 32768, 2)[0], 9000, 500)))
    viewer = nl.uicont()
    picture(viewer)
    drawn = viewer.plot.lines[0].get_ydata()
    assert len(drawn) < 2000
    assert (drawn.min(), drawn.max()) == (data.MAT.real.min(), data.MAT.real.max())
    height = viewer.plot.get_ylim()[1]
    scroll(viewer, centre(viewer.plot), 1)
    assert viewer.plot.get_ylim()[1] == pytest.approx(height / 1.25)


def test_stack_and_contours_of_a_series():
    data = processed("series", td=(256, 5))
    viewer = nl.uicont()
    assert len(viewer.plot.lines) == 5
    push(viewer, "Stack")
    assert data.DISP.PLOTTYPE == "contour"
    assert artists(viewer, Contours)[0].get_paths()


def test_overlay_of_a_set():
    first = processed("states", folder="_a $\\bad$")
    processed(folder="line")
    nl.re(experiment("raw", ["states"])[0])
    second = nl.xfb(nl.edp(2, REVERT=True, data=processed("states", folder="b")))
    viewer = nl.uicont(first, posneg="positive")
    press(viewer, "o")
    heights = [contours.get_paths()[-1].vertices[:, 1].mean() for contours in artists(viewer, Contours)]
    assert heights == pytest.approx([109, 127], abs=0.2)
    assert len(viewer.plot.get_legend().get_texts()) == 2
    picture(viewer)
    nl.undo(2, data=second)
    assert artists(viewer, Contours)[1].get_paths()[-1].vertices[:, 1].mean() == pytest.approx(109, abs=0.2)
    assert "<!--  b -->" in nl.export("both.svg", first).read_text("utf-8")
    with pytest.raises(nl.ParameterError, match="differ"):
        nl.uicont(nl.NMRDAT)


def test_peak_markers():
    data = processed("states", "states", td=(64, 32, 24))
    viewer = nl.uicont(AXES=13, PLANE=1 + np.abs(data.ppm(2) - 109).argmin())
    give_peaks(
        data, [LINE, (7.21, 109, 180), (5, 125, 175), (4, 109, 172)], ["$\\bad$", "covered", "far", ""]
    )
    press(viewer, "l")
    np.testing.assert_array_equal(viewer.plot.lines[0].get_xydata(), [(7.2, 180), (7.21, 180), (4, 172)])
    picture(viewer)
    (labels,) = artists(viewer, Labels)
    assert [labels.texts[index] for index in labels.drawn] == ["$\\bad$", "4"]
    push(viewer, "Peaks")
    assert not viewer.plot.lines


def test_picking_peaks_by_hand():
    data = processed("states", "states", td=(64, 32, 24))
    viewer = nl.uicont(AXES=31)
    push(viewer, "Pick")
    click(viewer, pixel(viewer.plot, LINE[2], LINE[0]))
    assert data.PEAK.ppm[0] == pytest.approx(LINE, abs=0.1)
    click(viewer, pixel(viewer.plot, 170, 2), button=3)
    assert len(data.PEAK) == 1
    click(viewer, pixel(viewer.plot, LINE[2], LINE[0]), button=3)
    assert steps(data)[-2:] == ["addpeak", "delpeak"]
    assert not len(data.PEAK)


def test_reference_by_a_click_is_in_the_script():
    data = processed("states")
    viewer = nl.uicont()
    push(viewer, "Reference")
    click(viewer, pixel(viewer.plot, *LINE[:2]) + 4)
    answer(viewer, "7.5 110")
    assert_line_at(data, (7.5, 110))
    assert drawn_peak(viewer) == pytest.approx((7.5, 110), abs=0.05)
    press(viewer, "r")
    click(viewer, pixel(viewer.plot, 7.5, 110))
    answer(viewer, "seven")
    assert "seven" in viewer.status.get_text()
    scroll(viewer, centre(viewer.plot), 1)
    nl.history("run.py")
    again = runpy.run_path("run.py")["d"]
    assert again.settings() == data.settings()


def test_saving_a_view():
    processed("states")
    viewer = nl.uicont(ttext="$\\bad$", PROJECTIONS=True)
    for name, start in (("a.pdf", b"%PDF"), ("a.svg", b"<?xml"), ("a", b"\x89PNG")):
        push(viewer, "Save")
        answer(viewer, name)
        assert Path(name if "." in name else "a.png").read_bytes().startswith(start)
    Path("a.svg").write_text("mine")
    press(viewer, "s", *"a.svg", "enter", "n", "enter")
    assert Path("a.svg").read_text("utf-8") == "mine"
    press(viewer, "s", *"a.doc", "enter")
    assert ".pdf" in viewer.status.get_text()


def test_fields_that_cannot_be_drawn_change_nothing():
    data = processed("states")
    with pytest.raises(nl.ParameterError, match="AXES"):
        nl.uicont(AXES=13)
    assert steps(data) == ["re", "xfb"]


# browse


def test_select_rename_copy_and_delete():
    first, second = processed(folder="a"), nl.re(experiment("b", ["states"])[0])
    browser = nl.browse()
    assert browser.fid_plot.get_visible()
    click(browser, centre(browser.lines[0][0]))
    assert nl.NMRDAT() is first
    np.testing.assert_array_equal(browser.preview.plot.lines[0].get_xydata()[:, 1], first.MAT.real)
    push(browser, "Rename")
    answer(browser, "$\\x$")
    assert first.NAME == browser.rows[0][2] == "$\\x$"
    assert nl.undo().NAME == "a"
    push(browser, "Copy")
    assert [data.NAME for data in nl.NMRDAT] == ["a", "b", "a copy"]
    press(browser, "up")
    push(browser, "Delete")
    assert second not in nl.NMRDAT
    push(browser, "Undelete")
    assert nl.NMRDAT(1, 2) is second
    push(browser, "Delete", "Delete", "Delete", "Delete", "Rename")
    assert "empty" in browser.status.get_text()


def test_files_and_memory():
    data = processed("states")
    browser, viewer = nl.browse(), nl.uicont()
    matrix, in_memory = data.MAT.copy(), weakref.ref(data.MAT)
    push(browser, "To disk")
    gc.collect()
    assert data.on_disk
    assert in_memory() is None
    assert browser.rows[0][-1] == "disk"
    assert drawn_peak(viewer) == pytest.approx(LINE[:2], abs=0.1)
    push(browser, "To memory")
    assert not data.on_disk
    for button, text in (
        ("Save", "a"),
        ("Export", "a.svg"),
        ("Load", "a.h5"),
        ("Read", "exp"),
        ("Save all", "b"),
    ):
        push(browser, button)
        answer(browser, text)
    np.testing.assert_array_equal(nl.NMRDAT(2, 1).MAT, matrix)
    assert Path("a.svg").exists()
    push(browser, "Load")
    answer(browser, "x.h5")
    assert "x.h5" in browser.status.get_text()
    assert len(nl.load("b.h5")) == len(browser.rows) == 3


def test_an_empty_session_can_be_browsed():
    browser = nl.browse()
    press(browser, "down")
    push(browser, "Read")
    answer(browser, str(experiment()[0]))
    assert browser.rows[0][2] == "exp"


def test_a_long_list_scrolls():
    data = processed()
    for _ in range(30):
        nl.NMRDAT.add(data.copy())
    browser = nl.browse()
    assert browser.in_view(30)
    for _ in range(10):
        scroll(browser, (300, 600), 1)
    click(browser, centre(browser.lines[2][0]))
    assert nl.NMRPAR.CURSET == (1, 3)


# edp and edd


def open_recipe(data, height=11):
    opened = recipe.RecipeForm(data, 1, WindowCommands())
    opened.open()
    resize(opened, 12, height)
    return opened


def click_cell(opened, name, dim=1, switch=False):
    """Click the value, or the switch, in the row of a step or a field."""
    row = next(at for at, texts in enumerate(opened.rows) if name in texts[:2])
    text = opened.line_of(row)[1][1 + dim]
    click(opened, text.get_transform().transform(text.get_position()) + np.array([5 if switch else 40, 0]))


def choose(opened, word):
    click(opened, centre(opened.menu[word].box))


def test_the_spectrum_follows_each_change_of_the_recipe():
    data = nl.wdwf2("off", data=processed("states"))
    twin, opened = data.copy(), open_recipe(data)
    click_cell(opened, "window", 2)
    choose(opened, "em")
    click_cell(opened, "LB", 2)
    answer(opened, "30")
    click_cell(opened, "baseline", switch=True)
    nl.edp(2, WDWF="em", LB=30, data=twin)
    np.testing.assert_array_equal(data.MAT, nl.absc(dim=1, data=twin).MAT)
    assert opened.view.plane.source is data.MAT
    assert steps(data)[3:] == ["edp"] * 3
    nl.history("again.py", data=data)
    runpy.run_path("again.py")
    assert nl.NMRDAT() is not data
    np.testing.assert_array_equal(nl.NMRDAT().MAT, data.MAT)


def test_a_step_comes_back_as_it_was():
    data = nl.wdwf2("hamming", data=processed())
    before, opened = data.MAT, open_recipe(data)
    click_cell(opened, "window", switch=True)
    assert (data.PROC(1).WDWF, opened.row.step.title, opened.row.in_use) == ("none", "window", False)
    press(opened, " ")
    np.testing.assert_array_equal(data.MAT, before)
    press(opened, "+")
    assert data.PROC(1).WDWF == "hann"


def test_every_switch_turns_its_step_on_and_off_or_asks():
    data = processed()
    opened, before = open_recipe(data), data.settings()
    for title in [row.step.title for row in opened.outline if not row.in_use]:
        click_cell(opened, title, switch=True)
        if opened.entry or opened.menu:
            press(opened, "escape")
        else:
            assert opened.row.step.is_on(data.PROC(1)), title
            click_cell(opened, title, switch=True)
            assert not opened.row.step.is_on(data.PROC(1)), title
            nl.undo(2)
        assert data.settings() == before


def test_a_change_that_cannot_be_processed_changes_nothing():
    data = processed()
    opened, before, spectrum = open_recipe(data), data.settings(), data.MAT
    click_cell(opened, "strip", switch=True)
    answer(opened, "100 900")
    assert "does not fit the 512 points" in opened.status.get_text()
    assert (data.settings(), steps(data)) == (before, ["re", "xfb"])
    assert data.MAT is spectrum
    push(opened, "Follow")
    for name, text in (("strip", "100 900"), ("ZF", "1024")):
        click_cell(opened, name)
        answer(opened, text)
    assert data.MAT is spectrum
    push(opened, "Follow")
    assert data.MAT.shape == (801,)


def test_a_users_step_has_its_named_settings():
    @nl.step("fid")
    def fade(x, t, rate: float = 5.0, gain: float = 1.0):
        return gain * x * np.exp(-rate * t)

    try:
        data = processed()
        opened = open_recipe(data)
        click_cell(opened, "fade", switch=True)
        once = data.MAT
        click_cell(opened, "gain")
        answer(opened, "3")
        np.testing.assert_allclose(data.MAT, 3 * once, atol=1e-9 * abs(once).max())
        assert ["fade", "rate", "☑ 5", ""] in opened.rows
    finally:
        places.forget("fade")
        USER_COMMANDS.pop("fade")
    opened.refresh(force=True)
    click_cell(opened, "fade", switch=True)
    assert (data.PROC(1).USER_FID, data.status) == ((), "processed")


def test_form_sets_fields_through_edp():
    data = processed("states")
    opened = open_form(data, 1)
    push(opened, "Dim 2")
    for name, text in (("LB", "2.5"), ("SOL", "8 8 sine"), ("REF", "(130, 1)")):
        click_field(opened, name)
        answer(opened, text)
    assert (data.PROC(2).LB, data.PROC(2).SOL) == (2.5, (8, 8, "sine"))
    push(opened, "xfb")
    assert data.ppm(2)[0] == pytest.approx(130)
    assert steps(data)[2:] == ["edp", "edp", "edp", "xfb"]
    nl.edp(2, SSB=45)
    assert ("SSB", "45", "degrees", "number 0 to 179") in [row[:4] for row in opened.rows]


def test_form_refuses_in_place():
    data = processed("states")
    opened = open_form(data, None)
    cells = click_field(opened, "nlev")
    answer(opened, "500")
    assert "from 1 to 200" in cells[-1].get_text()
    assert steps(data) == ["re", "xfb"]
    press(opened, "end", "backspace", "enter")
    assert data.DISP.nlev == 50
    cells = click_field(opened, "Color")
    answer(opened, "bleu k")
    assert "bleu" in cells[-1].get_text()
    press(opened, "escape", "p", "p", "p", "p", "right")
    assert (data.DISP.posneg, data.DISP.Color) == ("positive", ("tab:blue", "tab:red"))


def test_every_value_survives_its_text():
    data = processed("states")
    for parameters in (data.PROC(1), data.DISP):
        for name, field in parameters.fields.items():
            value = getattr(parameters, name)
            assert field.kind.convert(form.parse(field, form.editable(value)), name) == value


def test_edp_opens_its_form_only_at_a_prompt_with_a_display(monkeypatch, capsys):
    processed()
    monkeypatch.setattr(display, "screen", lambda: "desktop")
    monkeypatch.setattr(display, "show", [].append)  # which keeps the figures alive, as pyplot does
    monkeypatch.setattr("nmrlab.commands.windows.at_prompt", lambda: False)
    assert "WDWF" in nl.edp()
    assert not window.open_windows()
    monkeypatch.setattr("nmrlab.commands.windows.at_prompt", lambda: True)
    assert [nl.edp(), nl.edp(), nl.edd()][-1] in capsys.readouterr().out
    assert sorted(repr(each) for each in window.open_windows()) == ["<edd: exp>", "<edp: exp>"]


# All of them


def test_a_fault_in_a_callback_is_not_swallowed(monkeypatch):
    processed()
    viewer = nl.uicont()
    monkeypatch.setattr("nmrlab.commands.edd", lambda **_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        press(viewer, "+")


def test_without_a_display_there_is_advice_and_a_still_figure(capsys):
    processed()
    for command in (nl.uicont, nl.uiphase, nl.browse):
        command().savefig("still.svg")
        assert "nmrlab[notebook]" in capsys.readouterr().out
        assert "¹H (ppm)" in Path("still.svg").read_text(encoding="utf-8")


def test_a_window_lives_as_long_as_its_figure():
    data = processed()
    figure = nl.uicont().figure
    gc.collect()
    press(*window.open_windows(), "+")
    assert data.DISP.SCALE == 1.25
    del figure
    gc.collect()
    assert not window.open_windows()


def test_assignments_at_the_prompt_redraw(monkeypatch):
    shell = InteractiveShell()
    for module in (window, display, prompt):
        monkeypatch.setattr(module, "shell", lambda: shell)
    shell.user_ns["d"] = processed()
    viewer = nl.uicont()
    shell.run_cell("d.DISP.ttext = 'new'")
    assert viewer.plot.get_title() == "new"


def test_no_text_overlaps_or_is_clipped():
    data = processed("states", "states", td=(64, 32, 24))
    data.NAME = data.COMMENT = "A very long name, with $ and MANY WIDE WORDS " * 4
    viewer = nl.uicont([data, data.copy()], PLANE=3, PROJECTIONS=True)
    for opened in (viewer, nl.uiphase(), nl.browse(), open_form(data, 1), open_recipe(data, 7)):
        resize(opened, *np.multiply(opened.size, 0.95))
        drawn = []
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr(Label, "draw")
            patch.setattr(Text, "draw", lambda text, renderer, drawn=drawn: drawn.append(text))
            picture(opened)
        texts = {
            text: text.get_window_extent() for text in drawn if text.get_visible() and text.get_text().strip()
        }
        for text, box in texts.items():
            assert opened.figure.bbox.contains(*box.min), text
            assert opened.figure.bbox.contains(*box.max), text
        for one, other in itertools.combinations(texts, 2):
            assert not texts[one].overlaps(texts[other]), (one, other)


def test_notebook_views_keep_text_plain():
    data = processed("series")
    data.NAME = data.COMMENT = "<script>$x$"
    for view in (data._repr_html_(), nl.NMRDAT._repr_html_()):
        assert "&lt;script&gt;$x$" in view
        assert "<script>" not in view
        assert "pseudo-2D" in view


@pytest.mark.filterwarnings("ignore:.*Not applied")
def test_real_titration(real_data):
    series = [nl.xfb(nl.re(real_data / "titration-15n-sofast" / name)) for name in ("1", "11")]
    viewer = nl.uicont(series, posneg="positive")
    for data, contours in zip(series, artists(viewer, Contours), strict=True):
        assert contours.get_paths()[-1].contains_point(top(data))


def test_ctrl_wheel_zooms_about_the_mouse():
    viewer = nl.uicont(processed("states"))
    before = np.array(viewer.view.limits)
    place = np.round(pixel(viewer.plot, *LINE[:2]))
    scroll(viewer, place, 2, **CTRL)
    assert np.allclose(np.ptp(viewer.view.limits, axis=1), np.ptp(before, axis=1) / 1.25**2)
    assert np.allclose(pixel(viewer.plot, *LINE[:2]), place, atol=1)


def test_the_traces_button_puts_traces_through_the_middle_and_takes_them_away():
    viewer = nl.uicont(data := processed("states"))
    push(viewer, "Traces")
    assert np.allclose(data.DISP.TRACE, [data.ppm(dim).mean() for dim in (1, 2)], atol=1e-3)
    assert len(artists(viewer, MarginTrace)) == 2
    push(viewer, "Traces")
    assert not artists(viewer, MarginTrace)


def test_reset_drops_the_trial_phases():
    phaser = nl.uiphase(data=(data := processed()))
    before = phaser.traces[0].get_xydata()
    push(phaser, "+90°", "Reset", "Apply")
    assert np.allclose(phaser.traces[0].get_xydata(), before)
    assert steps(data) == ["re", "xfb"]
