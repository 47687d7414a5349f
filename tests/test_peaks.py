"""Picking, editing and exchanging peak lists, and integrals."""

import csv
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from cases.titrations import LINE, hsqc, scattered

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabError, NMRLabWarning, ParameterError
from nmrlab.model.dataset import DataSet

FREQUENCY, CARRIER = np.array([600.0, 60.0, 150.0]), np.array([8.5, 118.0, 176.0])
SHAPES = {1: (2048,), 2: (256, 64), 3: (96, 32, 32)}


def lines(offsets, heights=1.0, noise=0.0, *, decay=0.4, window="qsine", seed=0):
    """Lines at offsets that are fractions of the sweep width; `decay` is T2 over the length of the FID."""
    ndim = np.shape(offsets)[1]
    points, width = np.array(SHAPES[ndim]), np.array([3000.0, 2000.0, 2000.0][:ndim])
    fid, _ = nl.makespc(
        offsets * width, width, points, decay * points / width, noise, amplitudes=heights, seed=seed
    )
    data = DataSet.from_fid(
        fid, width, FREQUENCY[:ndim], carrier=CARRIER[:ndim], nucleus=["1H", "15N", "13C"][:ndim]
    )
    for proc, size in zip(data.PROC, points, strict=True):
        proc.update({"WDWF": window, "ZF": 2 * size})
    return nl.xfb(nl.NMRDAT.add(data)), CARRIER[:ndim] + offsets * width / FREQUENCY[:ndim]


def apart(count, ndim, seed=1):
    generator, found = np.random.default_rng(seed), np.empty((0, ndim))
    while len(found) < count:
        new = generator.uniform(-0.45, 0.45, ndim)
        if (np.linalg.norm((found - new) * SHAPES[ndim], axis=1) > 5).all():
            found = np.vstack([found, new])
    return found


def matches(found, truth):
    """Which (found, true) pairs lie within the width of a point before zero filling."""
    ndim = truth.shape[1]
    step = np.array([3000, 2000, 2000][:ndim]) / FREQUENCY[:ndim] / SHAPES[ndim]
    return np.linalg.norm((found[:, None] - truth) / step, axis=2) < 1


@pytest.fixture
def amides():
    generator = np.random.default_rng(0)
    ppm = scattered(6, generator, 4)
    nl.xfb(nl.NMRDAT.add(hsqc(ppm, np.linspace(2, 1, 6), 0.2, generator)))
    nl.peaks()
    return ppm


def forty_lines(ndim, window, snr):
    """The peak list, and the volume of each true line that was found over the sum of its own spectrum."""
    centre, signs = np.zeros((1, ndim)), np.resize([1, 1, -1], 40)
    alone = lines(centre, window=window)[0].MAT.real
    noise = lines(centre, 0, 1, window=window)[0].MAT.real.std()
    _, truth = lines(apart(40, ndim), signs, alone.max() / noise / snr, window=window)
    table = nl.peaks()
    hits = matches(table.ppm, truth)
    precision, recall = hits.any(axis=1).mean(), hits.any(axis=0).mean()
    ratios = (table.volume[:, None] / signs / alone.sum())[hits]
    print(
        f"{ndim}D, window {window}, signal-to-noise {snr}, read as {np.median(table.snr):.0f}: "
        f"precision {precision:.3f}, recall {recall:.3f}, "
        f"volume over truth {np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
    )
    assert min(precision, recall) >= 0.95
    assert (np.sign(table.height)[:, None] == signs)[hits].all()
    return table, ratios


@pytest.mark.parametrize("window", ["qsine", "none"])
@pytest.mark.parametrize("ndim", SHAPES)
def test_forty_weak_lines(ndim, window):
    table, ratios = forty_lines(ndim, window, 10)
    assert np.median(table.snr) == pytest.approx(10, rel=0.15)
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("window", ["qsine", "none"])
def test_hundreds_of_lines_with_wiggles_that_wrap_round(window):
    offsets = np.append(np.linspace(-3900, 3900, 250), 4999.2)
    fid, _ = nl.makespc(offsets, 10000, 16384, 1.0, 0.3, amplitudes=np.append(np.ones(250), 30), seed=0)
    data = DataSet.from_fid(fid, 10000, 500, carrier=0)
    data.PROC(1).update({"WDWF": window, "ZF": 65536})
    found = np.sort(nl.peaks(data=nl.xfb(data)).ppm[:, 0])
    assert found == pytest.approx(offsets / 500, abs=2e-4)


@pytest.mark.parametrize(("window", "error"), [("qsine", 0.1), ("none", 0.2)])
@pytest.mark.parametrize("ndim", SHAPES)
def test_forty_strong_lines(ndim, window, error):
    assert forty_lines(ndim, window, 300)[1] == pytest.approx(1, abs=error)


@pytest.mark.parametrize("ndim", [1, 2])
def test_position_height_width_and_volume_of_a_lorentzian(ndim):
    data, truth = lines(np.full((1, ndim), 0.1234), decay=0.12, window="none")
    table = nl.peaks()
    t2 = 0.12 * np.array(SHAPES[ndim]) / [3000, 2000][:ndim]
    assert len(table) == 1
    assert (abs(table.ppm - truth) < 0.02 / (np.pi * t2) / FREQUENCY[:ndim]).all()
    assert table.width[0] == pytest.approx(1 / (np.pi * t2), rel=0.03)
    assert table.height[0] == pytest.approx(np.prod(0.12 * np.array(SHAPES[ndim])), rel=0.02)
    assert table.volume[0] == pytest.approx(data.MAT.real.sum(), rel=0.05)


@pytest.mark.parametrize("ndim", [1, 2])
def test_truncation_wiggles_are_left_out_and_a_small_peak_is_not(ndim):
    offsets = np.array([[0.1012, 0.207], [-0.23, -0.117], [0.31, -0.3]])[:, :ndim]
    data, truth = lines(offsets, [1, 0.8, 0.03], 0.02, decay=5, window="none")
    assert data.MAT.real.min() < -0.1 * data.MAT.real.max()
    hits = matches(nl.peaks().ppm, truth)
    assert (hits.shape, hits.sum(axis=0).tolist()) == ((3, 3), [1, 1, 1])


@pytest.mark.parametrize("nucleus", ["15N", "13C"])
def test_the_water_ridge_is_left_out(nucleus):
    generator = np.random.default_rng(2)
    ppm = scattered(12, generator, 3)
    data = hsqc(ppm, np.ones(12), 0.3, generator, carrier=(7, 118), width=(4500, 1800))
    water = np.exp((2j * np.pi * -2.3 * 600 - 40) * np.arange(192) / 4500)
    data.SER = data.SER + np.outer(generator.standard_t(3, 128) * 6 + 20, water)
    data.ACQUS(2).NUC1 = nucleus
    table = nl.peaks(data=nl.xfb(data))
    assert abs(data.MAT[:, abs(data.ppm(1) - 4.7) < 0.1]).max() > 5 * table.height.max()
    assert len(table) == 12
    assert table.ppm[:, 0].min() > 6.9
    assert nl.peaks(water=True, data=data).ppm[:, 0].min() < 5


def test_options_and_axis_order():
    _, truth = lines(apart(6, 3), [3, -2.5, 2, 1.5, -1, 0.5], 0.3)
    table = nl.peaks()
    assert (matches(table.ppm, truth) == np.eye(6)).all()
    assert nl.peaks(sign="NEGATIVE").ppm == pytest.approx(table.ppm[[1, 4]])
    assert len(nl.peaks(table.snr[2:4].mean())) == 3
    assert nl.peaks(region=np.column_stack([truth[3] + 0.1, truth[3] - 0.1])).ppm == pytest.approx(
        table.ppm[[3]]
    )
    nl.xyztranspose("zxy")
    assert nl.peaks().ppm == pytest.approx(table.ppm)


@pytest.mark.parametrize("noise", [0, 1])
def test_an_empty_spectrum_has_an_empty_list(noise):
    lines(np.zeros((1, 2)), 0, noise)
    assert nl.peaks().ppm.shape == (0, 2)
    for name in ("a.list", "a.tab", "a.csv"):
        nl.writepeaks(name)
        assert len(nl.readpeaks(name)) == 0


def test_picking_needs_little_memory():
    data, _ = lines(apart(5, 3), 1, 1)
    data.PROC(1).ZF, data.PROC(2).ZF, data.PROC(3).ZF = 1024, 128, 128
    nl.xfb()
    tracemalloc.start()
    count = len(nl.peaks())
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 5
    assert most < data.MAT.nbytes / 4


def test_editing_is_undone_saved_and_scripted(amides):
    nl.labelpeak(2, "G10")
    nl.delpeak([1, 3])
    table = nl.addpeak(amides[0] + 0.2 * LINE, "back")
    assert table.number.tolist() == [2, 4, 5, 6, 7]
    assert table.label.tolist() == ["G10", "", "", "", "back"]
    assert (abs(table.ppm[-1] - amides[0]) < 0.05 * LINE).all()
    assert nl.addpeak((6.5, 120), snap=False).ppm[-1].tolist() == [6.5, 120]
    nl.undo()
    nl.history("run.py")
    nl.save("peaks.h5")
    for twin in (nl.load("peaks.h5")[0], runpy.run_path("run.py")["d"]):
        assert twin.PEAK.label.tolist() == table.label.tolist()
        assert twin.PEAK.ppm == pytest.approx(table.ppm)
    with pytest.warns(NMRLabWarning, match="labels"):
        nl.peaks()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.delpeak(99), "No peak"),
        (lambda: nl.delpeak(True), "number or its label"),
        (lambda: nl.addpeak(8.0), "each dimension"),
        (lambda: nl.addpeak((118, 8)), "within"),
        (lambda: nl.addpeak(nl.NMRDAT().PEAK.ppm[0]), "listed already"),
        (lambda: nl.peaks(0.1), "threshold"),
        (lambda: nl.integrate((8, 7)), "each dimension"),
        (lambda: nl.integrate(((30, 20), (120, 110))), "No point"),
        (lambda: nl.writepeaks("peaks.xls"), ".list"),
    ],
)
def test_bad_arguments_change_nothing(amides, call, message):
    before = nl.NMRDAT().PEAK
    with pytest.raises(NMRLabError, match=message):
        call()
    assert nl.NMRDAT().PEAK is before


@pytest.mark.parametrize("name", ["a.list", "a.tab", "a.csv"])
def test_lists_come_back(amides, name):
    table = nl.labelpeak(2, "G10Nε-H")
    nl.writepeaks(name)
    again = nl.readpeaks(name)
    assert again.label.tolist() == table.label.tolist()
    assert again.ppm == pytest.approx(table.ppm, abs=1e-5)
    for column in ("height", "width", "volume"):
        assert again[column] == pytest.approx(table[column], rel=1e-3)


def test_nmrglue_reads_the_pipe_table(amides):
    import nmrglue

    nl.writepeaks("a.tab")
    rows = nmrglue.pipe.read_table("a.tab")[2]
    assert (abs(np.column_stack([rows["X_PPM"], rows["Y_PPM"]]) - amides) < 0.05 * LINE).all()
    assert np.interp(rows["Y_AXIS"], np.arange(1, 257), nl.NMRDAT().ppm(2)) == pytest.approx(
        rows["Y_PPM"], abs=1e-3
    )


def test_labels_stay_text_in_a_spreadsheet(amides):
    labels = ["=1+1", "@SUM(A1)", "1-2", "MAR1", "'quoted, with a comma", "G10"]
    for number, label in enumerate(labels, 1):
        nl.labelpeak(number, label)
    nl.writepeaks("a.csv")
    cells = [row["label"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())]
    assert cells == [f"'{label}" for label in labels[:-1]] + ["G10"]
    assert nl.readpeaks("a.csv").label.tolist() == labels


@pytest.mark.parametrize(
    "text",
    [
        " Assignment w1 w2 Volume Data Height Note\n\n G10N-H 120.5 8.25 1e6 ga 77 a note\n ?-? 110 7.5 2e6 bx 5\n",
        "Name w1 w2\nG10N-H 120,5 8,25\n?-? 110 7,5\n",
        "A title\nvars x_ppm y_ppm ass\n8.25 120.5 G10N-H\n7.5 110 NONE\n",
        "G10N-H 120.5 8.25\n?-? 110.0 7.5\n",
        "REMARK x\nVARS INDEX X_PPM Y_PPM ASS\nFORMAT %d %f %f %s\nNULLSTRING *\n1 8.25 120.5 G10N-H\n2 7.5 110 *\n",
        'My peaks\n\nLabel;PPM 1;PPM 2\n"G10N-H";8,25;120,5\n;7,5;110\n;;\n',
        "ppm2\tppm1\tname\n120.5\t8.25\tG10N-H\n110\t7.5\t\n",
    ],
)
def test_lists_of_other_programs(amides, text):
    for encoding in ("utf-8-sig", "utf-16"):
        Path("list").write_text(text, encoding, newline="\r\n")
        table = nl.readpeaks("list")
        assert table.label.tolist() == ["G10N-H", ""]
        assert table.ppm.tolist() == [[8.25, 120.5], [7.5, 110]]


def test_swapped_dimensions_are_noticed_and_heights_measured(amides):
    height = nl.NMRDAT().PEAK.height[0]
    Path("a.list").write_text("Assignment w1 w2\nA {} {}\n".format(*amides[0]))
    with pytest.warns(NMRLabWarning, match="swapped"):
        table = nl.readpeaks("a.list")
    assert table.ppm[0] == pytest.approx(amides[0])
    assert table.height[0] == pytest.approx(height, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("", FileError, "no heading"),
        ("Assignment w1 w2\nA 120 8.2\nB 110", FileError, "Line 3"),
        ("label,ppm1,ppm2\nA,8.2,nan\n", FileError, "Line 2"),
        ("label,ppm1,ppm2\nA,8.2,1e299\n", FileError, "Line 2"),
        ("VARS INDEX X_AXIS\n1 2\n", FileError, "X_PPM"),
        ("label,ppm\nA,8.2\n", ParameterError, "1 shifts a peak"),
    ],
)
def test_damaged_lists_are_refused(amides, text, error, message):
    Path("list").write_text(text)
    with pytest.raises(error, match=message):
        nl.readpeaks("list")


@pytest.mark.parametrize("ndim", [1, 2])
def test_integrals_are_in_the_ratio_of_the_amplitudes(ndim):
    data, truth = lines(np.array([[0.25] * ndim, [-0.25] * ndim]), [1, 3], decay=2)
    regions = truth[..., None] + np.array([[-1, 1], [-7, 7]])[:ndim]
    table = nl.integrate(regions[:, 0] if ndim == 1 else regions)
    assert table.relative == pytest.approx([1, 3], rel=0.01)
    assert table.integral.sum() == pytest.approx(data.MAT.size / 2**ndim * 4, rel=0.01)
    assert data.tables["INTEGRALS"] is table


@pytest.mark.filterwarnings("ignore::nmrlab.NMRLabWarning")
@pytest.mark.parametrize("whole", [False, True])
def test_ubiquitin(real_data, whole):
    data = nl.re(real_data / "2d-15n-hsqc-ubiquitin")
    if whole:  # with the water line, unfiltered
        nl.edp(1, STRIP=(0, 0), SMO="none")
    table = nl.peaks(data=nl.xfb(data))
    side_chain = (table.ppm[:, 1] < 113.5) & (table.ppm[:, 1] > 108.5) & (table.ppm[:, 0] < 7.7)
    backbone = ~side_chain & (table.height > 0.15 * np.median(table.height))
    print(
        f"ubiquitin{', whole width' * whole}: {len(table)} peaks, {backbone.sum()} strong ones outside the NH2 "
        f"region, {side_chain.sum()} inside it; the lowest at {table.ppm[:, 0].min():.2f} ppm"
    )
    assert 62 <= backbone.sum() <= 74  # 76 residues, less the first, 3 prolines and 2 that exchange broadens
    assert len(table) < 110
    assert table.ppm[:, 0].min() > 5.4
