"""Slices, projections, differences, tilt and axes in Hz, against what the lines that were put in must give."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from spectrometer import LINE, assert_line_at, experiment

import nmrlab as nl
from nmrlab.errors import collecting_warnings
from nmrlab.ui.spectrum.figure import draw, still_figure

SW, MHZ, CARRIER = 2000.0, 400.0, 3.0
DELAYS = (0.01, 0.25, 1.0, 4.0)


def lines(areas, points=1024, sw=SW, mhz=MHZ, carrier=CARRIER, width=5.0):
    """The FID of Lorentzian lines, {ppm: area}."""
    time = np.arange(points) / sw
    return sum(
        area * np.exp((2j * np.pi * (ppm - carrier) * mhz - np.pi * width) * time)
        for ppm, area in areas.items()
    )


def made(fid, name="a", sw=SW, mhz=MHZ, carrier=CARRIER, nucleus="1H", acqus=None, **proc):
    data = nl.DataSet.from_fid(fid, sw, mhz, carrier=carrier, nucleus=nucleus, inc="series", name=name)
    data.ACQUS(1).update(acqus or {})
    data.PROC(1).update(proc)
    return nl.xfb(nl.NMRDAT.add(data))


def recovery():
    data = made(np.outer(1 - 2 * np.exp(-np.array(DELAYS)), lines({2: 1})), WDWF="em", LB=2)
    data.ACQUS(2).VDLIST = DELAYS
    return nl.xfb()


def assert_shows(data, areas, width=5.0, tolerance=2e-3, sw=SW, mhz=MHZ):
    """MAT is the sum of these absorption lines; the tolerance is in heights of a line of area 1."""
    rate = np.pi * width
    shapes = (
        a * sw * rate / (rate**2 + (2 * np.pi * (data.ppm(1) - at) * mhz) ** 2) for at, a in areas.items()
    )
    assert np.abs(data.MAT.real - sum(shapes)).max() < tolerance * sw / rate


def warned(command, *args, **options):
    with collecting_warnings() as messages:
        return command(*args, **options), "\n".join(messages)


def replayed(data):
    nl.history("run.py", data=data)
    nl.clear()
    again = runpy.run_path("run.py")["d"]
    assert np.array_equal(again.MAT, data.MAT)
    assert again.settings() == data.settings()
    return Path("run.py").read_text("utf-8")


def test_difference_keeps_a_fid_that_can_be_processed_further():
    a, b = made(lines({2: 1, 4: 1})), made(lines({2: 1, 4: 0.25}), "b")
    result = nl.difference(a, "b")
    assert result is nl.NMRDAT() is nl.NMRDAT(2, 1)
    assert result.axis(1) == a.axis(1)
    assert_shows(result, {4: 0.75})
    assert_shows(nl.wdwf2("em", LB=3), {4: 0.75}, width=8)
    assert_shows(nl.undo(), {4: 0.75})
    assert_shows(nl.difference(a, b, scale=4), {2: -3}, tolerance=0.01)


@pytest.mark.parametrize("revert", [False, True])
def test_difference_takes_each_spectrum_with_its_own_phase(revert, capsys):
    def phased(areas, degrees):
        fid = lines(areas) * np.exp(1j * np.deg2rad(degrees))
        return made(fid.conj() if revert else fid, PH0=degrees, REVERT=revert)

    result = nl.difference(phased({2: 1, 4: 1}, 30), phased({2: 1}, -50))
    assert_shows(result, {4: 1})
    assert result.ACQUS(1).DOMAIN == "time"
    assert "phases of dimension 1 differ" in capsys.readouterr().out


def test_difference_corrects_scans_and_gain_once(capsys):
    a = made(lines({2: 1, 4: 1}), acqus={"NS": 8, "RG": 32})
    b = made(6 * lines({2: 1}), "b", acqus={"NS": 16, "RG": 96})
    assert_shows(nl.difference(a, b), {4: 1})
    assert "multiplied by 0.166667" in capsys.readouterr().out
    assert_shows(nl.difference(a, b, scale=False), {2: -5, 4: 1}, tolerance=0.01)
    b.PROC(1).SCALE = 1 / 6
    assert_shows(nl.difference(a, b), {4: 1})
    a.ACQUS(1).INVIVO, b.PROC(1).SCALE = True, 1
    assert "sums and others means" in warned(nl.difference, a, b)[1]


def test_difference_subtracts_equal_shifts():
    a, b = made(lines({2: 1, 4: 1})), made(lines({2.0317: 1}), "b", SF=MHZ * (1 + 0.0317e-6))
    result, said = warned(nl.difference, a, b)
    assert "references of dimension 1 differ by 12.7 Hz" in said
    assert_shows(result, {4: 1})
    for other in (made(lines({2: 1}), ZF=8192), made(lines({2: 1}, carrier=3.1234), carrier=3.1234)):
        assert_shows(warned(nl.difference, a, other)[0], {4: 1})
    part, said = warned(nl.difference, a, made(lines({2: 1}), STRIP=(301, 1700)))
    assert part.ppm(1) == pytest.approx(a.ppm(1)[300:1700], abs=1e-8)
    assert "1400 of 2048 points" in said
    assert_shows(part, {4: 1})


@pytest.mark.parametrize(
    ("other", "word"),
    [
        ({"WDWF": "em", "LB": 1}, "window"),
        ({"TDeff": 512, "ZF": 2048}, "length"),
        ({"sw": 2500}, "window or length"),
        ({"SAVGOL": (9, 2)}, "smoothing"),
        ({"acqus": {"NS": 4}}, "NS"),
        ({"ZF": 1024, "carrier": 3.001}, "interpolated"),
    ],
)
def test_difference_warns_of_unlike_spectra(other, word):
    assert word in warned(nl.difference, made(lines({2: 1})), made(lines({2: 1}), **other))[1]


@pytest.mark.parametrize(
    ("other", "word"),
    [
        ({"nucleus": "19F"}, "same nuclei"),
        ({"mhz": 500}, "one field"),
        ({"PHASE": "magnitude"}, "magnitude"),
        ({"carrier": 30}, "share no point"),
    ],
)
def test_difference_refuses_what_cannot_be_compared(other, word):
    a, b = made(lines({2: 1})), made(lines({2: 1}), **other)
    with pytest.raises(nl.NMRLabError, match=word):
        nl.difference(a, b)
    assert len(nl.NMRDAT) == 2


def test_difference_of_magnitudes_is_not_the_magnitude_of_the_difference():
    a, b = (made(area * lines({2: 1}), PHASE="magnitude") for area in (1, 3j))
    assert nl.difference(a, b).MAT.real == pytest.approx(-2 * a.MAT.real)


def test_difference_of_planes_and_of_series():
    a, b = (nl.re(experiment(name, ["echo-antiecho"])[0]) for name in "ab")
    result = nl.difference(a, b, scale=0.25)
    assert a.MAT is None
    assert np.abs(result.MAT - 0.75 * nl.xfb(a).MAT).max() < 1e-5 * a.MAT.max()
    replayed(result)
    one, two = recovery(), recovery()
    two.ACQUS(2).VDLIST = (1, 2, 3, 4)
    for other, word in (
        (two, "values differ"),
        (made(lines({2: 1})), "dimensions"),
        (3, "must be a data set"),
    ):
        with pytest.raises(nl.NMRLabError, match=word):
            nl.difference(one, other)


BRAIN = {"sw": 2000.0, "mhz": 128.0}
OFF = {2.01: 1, 3.03: 0.8, 3.21: 0.6}
ON = {2.01: 0.1, 3.03: 0.9, 3.21: 0.6}


def edited(conditions, rows="edit", factors=1, **options):
    fids = np.array([lines(areas, carrier=4.65, **BRAIN) for areas in conditions])
    return nl.mrsdata(fids * factors, 2000, 128, rows, **options)


@pytest.mark.parametrize(("conditions", "order"), [((ON, OFF), "1 minus"), ((OFF, ON), "2 minus")])
def test_edited_difference_has_negative_naa(conditions, order, capsys):
    edited(conditions, ("transient", "coil", "edit"), np.ones((3, 1, 1, 1)) * [[[1]], [[0]]])
    result = nl.difference()
    assert f"Condition {order}" in capsys.readouterr().out
    assert result.SER.shape == (1024,)
    assert_shows(result, {2.01: -0.9, 3.03: 0.1}, **BRAIN)
    assert "difference(data=" in replayed(result)


def test_edited_difference_of_a_grid_keeps_voxels_and_water():
    water = np.ones((2, 3, 1)) * lines({4.65: 100}, carrier=4.65, **BRAIN)
    edited((OFF, ON), ("x", "y", "edit"), np.arange(1, 7).reshape(2, 3, 1, 1), ref=water)
    nl.ecc()
    result = nl.difference()
    assert (result.ACQUS(2).ROWS, result.water.shape) == (("x", "y"), water.shape)
    assert_shows(nl.extract(2, 5), {2.01: -4.5, 3.03: 0.5}, tolerance=0.01, **BRAIN)


def test_edited_difference_where_naa_cannot_tell(capsys):
    edited(({**OFF, 2.95: -0.1}, OFF))
    assert_shows(nl.difference(), {2.95: -0.1}, **BRAIN)
    assert "as recorded" in capsys.readouterr().out
    assert "not phased" in warned(nl.difference, edited((ON, OFF), factors=1j))[1]
    inverted = edited((ON, OFF), factors=np.array([[1], [-1]]))
    assert "scale=-1" in warned(nl.difference)[1]
    assert_shows(nl.difference(inverted, scale=-1), {2.01: -0.9, 3.03: 0.1}, **BRAIN)
    assert "only the first two" in warned(nl.difference, edited((ON, OFF, ON, OFF)))[1]
    with pytest.raises(nl.NMRLabError, match="no edit conditions"):
        nl.difference(recovery())


def test_series_of_two_is_subtracted_as_recorded():
    made(np.outer([1, 0.75], lines({2.01: 1})))
    assert_shows(nl.difference(), {2.01: 0.25})


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_slices_and_projections_keep_the_other_axes(dim):
    cube = nl.re(experiment("cube", ["states", "states-tppi"], td=(64, 32, 24), acqus={"NS": 8})[0])
    cube.PROC(2).update({"SF": 60.000003, "STRIP": (11, 60)})
    nl.xyztranspose(231)
    others = [other for other in (1, 2, 3) if other != dim]
    for result in (nl.extract(dim, LINE[dim - 1]), nl.project(dim, data=cube)):
        for new, old in enumerate(others, 1):
            assert result.ppm(new) == pytest.approx(cube.ppm(old), abs=1e-8)
            assert result.ACQUS(new).NUC1 == cube.ACQUS(old).NUC1
            assert result.axis(new).frequency == cube.axis(old).frequency
        assert_line_at(result, [LINE[other - 1] - 0.05 * (other == 2) for other in others])
        assert (result.MAT.max(), result.ACQUS(1).NS) == (cube.MAT.max(), 8)


def test_kinds_of_projection():
    series, heights = recovery(), 1 - 2 * np.exp(-np.array(DELAYS))
    for kind, region, area in (
        ("skyline", None, heights[0]),
        ("positive", None, heights[3]),
        ("negative", (0.2, 5), heights[1]),
        ("SUM", (0.2, 1), heights[1] + heights[2]),
    ):
        assert_shows(nl.project(2, kind, region=region, data=series), {2: area}, width=7)


def test_row_of_a_series_keeps_its_fid():
    series = recovery()
    nl.strip(2, 4, dim=2)
    for position in ({"ppm": 4.0}, {"row": 3}, {"ppm": 3}):
        assert np.array_equal(nl.extract(2, **position, data=series).SER, series.SER[3])
    assert_shows(nl.wdwf2("none"), {2: 1 - 2 * np.exp(-4)})
    row, said = warned(nl.extract, 2, 1, data=series)
    assert np.array_equal(row.SER, series.SER[2])
    assert "say row=1" in said


def test_row_is_finished_where_its_fid_would_give_another_spectrum():
    series = recovery()
    series.MAT = series.MAT[::-1]
    assert nl.extract(2, row=1).MAT.real == pytest.approx(series.MAT[0])
    made(lines({2: 1}, points=128) + np.random.default_rng(0).normal(size=(4, 128)) / 4)
    together = nl.xfb(nl.edp(HSVD2=1))
    row = nl.extract(2, row=3)
    assert (row.ACQUS(1).DOMAIN, list(row.MAT.real)) == ("frequency", list(together.MAT[2]))


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: nl.extract(2, 0.5), "No row has"),
        (lambda: nl.extract(2, row=5), "from 1 to 4"),
        (lambda: nl.extract(2), "needs a position"),
        (lambda: nl.extract(3, 1), "dim"),
        (lambda: nl.extract(1, 50), "outside"),
        (lambda: nl.extract(1, 2), "Only a series"),
        (lambda: nl.project(2, "mean"), "skyline"),
        (lambda: nl.project(2, region=(7, 8)), "No point"),
        (lambda: nl.project(2, region=7), "two values"),
        (lambda: nl.project(1, data=made(lines({2: 1}))), "1D"),
    ],
)
def test_bad_slices_are_refused(call, word):
    recovery()
    with pytest.raises(nl.NMRLabError, match=word):
        call()


def test_derived_data_save_export_and_replay():
    plane = nl.xfb(nl.re(experiment("plane", ["states"])[0]))
    row = nl.extract(2, LINE[1])
    plane.PROC(1).SSB = 60
    nl.difference(row, nl.project(2, data=plane))
    result = nl.phasend(20)
    nl.wdwf2("em", data=plane)
    nl.export("out.ft1", result)
    assert nl.re("out.ft1").ppm(1) == pytest.approx(plane.ppm(1), abs=1e-4)
    nl.save("alone.h5", result)
    nl.load(nl.save("all.h5"), replace=True)
    loaded = nl.NMRDAT(4, 1)
    assert not np.allclose(nl.undo(data=loaded).MAT, result.MAT)
    assert np.array_equal(nl.redo(data=loaded).MAT, result.MAT)
    script = replayed(loaded)
    assert all(f"= {name}(" in script for name in ("read", "extract", "project", "difference"))
    assert "start.h5" in replayed(nl.load("alone.h5", replace=True)[0])


@pytest.mark.parametrize(("name", "unit"), [("DIFFLIST", "T/m"), ("FQLIST", "Hz"), ("VPLIST", "s")])
def test_finished_series_keeps_its_values_in_an_old_workspace(name, unit):
    series = made(np.outer([4, 3, 2, 1], lines({2: 1}, points=64)), PHASE="magnitude")
    series.ACQUS(2).update({name: DELAYS, "DIFF_time": 0.05})
    warned(nl.export, "old.mat", nl.difference(series, series, scale=2))
    (back,), _ = warned(nl.load, "old.mat")
    assert (nl.xfb(back).axis(2).unit, getattr(back.ACQUS(2), name)) == (unit, DELAYS)
    assert (back.ACQUS(1).DOMAIN, back.ACQUS(2).DIFF_time) == ("frequency", 0.05)


def test_parts_of_interleaved_data_replay_by_their_command():
    parts, _ = warned(nl.resplit, experiment("both", ["states"])[0], 2, block=2)
    assert "resplit(" in replayed(nl.xfb(parts[1]))
    assert not list(Path().glob("*.h5"))


MULTIPLETS = {3.5: (7.0, 7.0), 3.1: (), 2.6: (12.0, 4.0)}  # ppm: couplings


def resolved(multiplets=MULTIPLETS, sign=1, extra=0, **indirect):
    """A spin echo's J-resolved data: couplings evolve in both times, and shifts in the direct one alone."""
    t1, t2 = np.arange(32)[:, None] / 40, np.arange(512) / 600
    fid = extra + sum(
        np.exp(2j * np.pi * ((ppm - CARRIER) * MHZ * t2 + sum(offsets) * (t2 + sign * t1)) - 3 * (t1 + t2))
        / 2 ** len(couplings)
        for ppm, couplings in multiplets.items()
        for offsets in itertools.product(*((j / 2, -j / 2) for j in couplings))
    )
    data = nl.NMRDAT.add(nl.DataSet.from_fid(fid, (600, 40), MHZ, carrier=CARRIER, nucleus="1H", inc="qf"))
    for proc in data.PROC:
        proc.update({"WDWF": "sine", "SSB": 0})
    data.PROC(2).update(indirect)
    return data


def tops(values, scale, least=0.2):
    line = values.real
    return scale[1:-1][
        (line[1:-1] > line[:-2]) & (line[1:-1] >= line[2:]) & (line[1:-1] > least * line.max())
    ]


@pytest.mark.parametrize(
    ("sign", "indirect", "slope"),
    [(1, {}, "falling"), (-1, {}, "rising"), (1, {"REVERT": True, "ZF": 75, "STRIP": (9, 62)}, "rising")],
)
def test_tilt_collapses_multiplets_on_their_shifts(sign, indirect, slope):
    data = resolved(sign=sign, **indirect)
    for symmetrize in (False, True):
        nl.tilt(symmetrize=symmetrize, data=data)
        assert (data.PROC(2).TILT, data.MAT.min() >= 0) == (slope, True)
        for kind in ("skyline", "sum"):
            decoupled = nl.project(2, kind, data=data)
            assert tops(decoupled.MAT, decoupled.hz()) == pytest.approx(
                MHZ * np.array([*MULTIPLETS]), abs=0.3
            )
        for ppm, hertz in ((3.5, [7, 0, -7]), (2.6, [8, 4, -4, -8])):
            multiplet = nl.extract(1, ppm, data=data)
            assert tops(multiplet.MAT, multiplet.hz()) == pytest.approx(hertz, abs=0.45)
    assert (decoupled.DISP.in_hertz(1), multiplet.DISP.in_hertz(1)) == (False, True)
    assert "tilt(" in replayed(multiplet)


def test_tilted_spectrum_keeps_its_j_axis():
    data = nl.tilt(data=resolved())
    couplings = data.hz(2)
    nl.reference(3.0, 3.1, data=data)
    for path in (nl.save("j.h5"), warned(nl.export, "j.mat")[0]):
        (back,), _ = warned(nl.load, path)
        assert nl.xfb(back).hz(2) == pytest.approx(couplings, abs=1e-4)
        assert back.DISP.UNIT == ("ppm", "Hz")
        assert np.abs(back.MAT - data.MAT).max() < 1e-4 * data.MAT.max()


def test_tilt_keeps_areas_and_symmetrising_removes_what_has_no_mirror_image():
    ghost = np.exp(2j * np.pi * (np.arange(512) * 100 / 600 + np.arange(32)[:, None] * 10 / 40))
    data = resolved(extra=ghost / 10, PHASE="magnitude")
    area = nl.xfb().MAT.sum()
    assert nl.tilt().MAT.sum() == pytest.approx(area, rel=2e-3)
    part = data.axis(1).between(3.2, 3.3)
    before = data.MAT[:, part].max()
    assert nl.tilt(symmetrize=True).MAT[:, part].max() < 0.02 * before


def test_tilt_finds_the_slope_beside_a_huge_unsteady_singlet():
    random = np.random.default_rng(0)
    solvent = 100 * resolved({3.1: ()}).SER * (1 + 0.002 * random.normal(size=(32, 1)))
    resolved(sign=-1, extra=solvent + 0.05 * random.normal(size=solvent.shape))
    assert nl.tilt().PROC(2).TILT == "rising"


def test_tilt_does_not_guess_silently():
    data, said = warned(nl.tilt, data=resolved({3.1: ()}))
    assert (data.PROC(2).TILT, "No slanted multiplet" in said) == ("falling", True)
    stored = nl.re(nl.export("tilted.ft2", nl.tilt(data=resolved())))
    with pytest.raises(nl.NMRLabError, match="stored tilted"):
        nl.tilt()
    assert np.array_equal(nl.tilt("upright").MAT, stored.SER)
    for other, word in ((nl.re(experiment("cosy", ["qf"])[0]), "no J-resolved"), (recovery(), "dimension 2")):
        with pytest.raises(nl.NMRLabError, match=word):
            nl.tilt(data=other)
    with pytest.raises(nl.NMRLabError, match="twisted"):
        nl.xfb(resolved(TILT="rising"))


def test_hz_counts_from_the_reference():
    data = made(lines({2: 1}), SF=MHZ + 20e-6)
    assert data.hz()[[0, 1024]] == pytest.approx([1200 - 20 + SW / 2, 1200 - 20])
    with pytest.raises(nl.NMRLabError, match="series"):
        recovery().hz(2)


def test_axes_and_readout_in_hertz():
    data, (figure, (plot,)) = nl.tilt(data=resolved()), still_figure()
    view = draw(plot, data)
    for unit, labels in ((("ppm", "Hz"), "ppm Hz"), ("hz", "Hz Hz"), ((), "ppm ppm")):
        view.show(nl.edd(UNIT=unit))
        figure.draw_without_rendering()
        places = view.readout(3.5, 7 / MHZ).split(":")[0].split(", ")
        for side, name, place, ppm in zip(
            (plot.xaxis, plot.yaxis), labels.split(), places, (3.5, 7 / MHZ), strict=True
        ):
            factor = MHZ if name == "Hz" else 1
            ticks = [float(text.get_text().replace("\N{MINUS SIGN}", "-")) for text in side.get_ticklabels()]
            assert ticks == pytest.approx(side.get_ticklocs() * factor, rel=1e-5)
            assert name == "ppm" or not np.any(np.array(ticks) % 5)
            assert side.get_label_text() == f"¹H ({name})"
            assert float(place.split()[1]) == pytest.approx(ppm * factor, abs=1.3e-3 * factor)
    with pytest.raises(nl.NMRLabError, match="UNIT"):
        nl.edd(UNIT="kHz")
