"""JCAMP-DX as its writers understand it."""

import re
from pathlib import Path

import jcamp_files as j
import magritek_files
import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from scipy.optimize import curve_fit
from spectrometer import (
    BASIC,
    CARRIER,
    LINE,
    NUCLEI,
    WIDTH,
    assert_line_at,
    change,
    experiment,
    thin_out,
    top,
)
from test_formats import processed, stripped

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabWarning, collecting_warnings
from nmrlab.io.jcampdx.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

FORM = "(X++(Y..Y))\n"
SIZE = 2 * v.POINTS[0]
CARRIER_MHZ = BASIC[0] * (1 + CARRIER[0] / 1e6)


def notes_of(path):
    """Read a file, and give its warnings as one text."""
    with collecting_warnings() as messages:
        nl.re(path)
    return " ".join(messages)


def edited(path, pattern, new, count=1):
    text, found = re.subn(pattern, new, path.read_text("utf-8"), count=count)
    assert found
    path.write_text(text, "utf-8")
    return path


def assert_scales(data, tolerance=1e-4):
    for dim in range(1, data.ndim + 1):
        np.testing.assert_allclose(data.ppm(dim), v.scale(dim - 1, data.axis(dim).size), atol=tolerance)
        assert data.axis(dim).nucleus == NUCLEI[dim - 1]


# Tables


@pytest.mark.parametrize(
    "table",
    [
        "1 1 2 3 3 3 0 -15",
        "1+1+2+3+3+3+0-15",
        "1ABCCC@a5",
        "1ABCU@a5",
        "1AJT%T\n5Clj5\n7a5",
        "1 1E0 2.0,3 3\n5 .3E+1 0 -1.5e1",
    ],
)
def test_jcamp_number_forms(table):
    assert read_table(FORM + table, 7).y.tolist() == [1, 2, 3, 3, 3, 0, -15]


@pytest.mark.parametrize("table", ["1AJT%T\n5Dlj5", "1ABC", "1AS999999999999", "1J", "1 1 2 3 ? 3 0 1"])
def test_jcamp_bad_tables(table):
    with pytest.raises(ValueError, match=r"check value|declared|repeats|first value|\?"):
        read_table(FORM + table, 7)


def test_jcamp_pages_have_their_own_factors_and_our_sign():
    np.testing.assert_allclose(nl.re(j.jcamp_hertz()).MAT, 1e4 * v.line(0), atol=0.3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_jcamp_encodings_within_a_compound_file(encoding):
    path = j.jcamp_ppm()
    text = f"##TITLE= all\n##DATA TYPE= LINK\n{path.read_text('utf-8')}##END=\n"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    data = nl.re(path)
    assert data.COMMENT == "Äther"
    np.testing.assert_allclose(data.MAT.real, v.spectrum(1), rtol=1e-7)


def test_jcamp_says_what_it_assumes_or_lacks():
    with pytest.warns(NMRLabWarning, match="carrier is put at 0 ppm"):
        assert_line_at(processed(j.jcamp_fid("")), [LINE[0] - CARRIER[0]])
    path = j.jcamp_ppm()
    path.write_text(path.read_text("utf-8").replace("NMR SPECTRUM", "INFRARED SPECTRUM"), "utf-8")
    with pytest.raises(FileError, match="INFRARED"):
        nl.re(path)


@pytest.mark.parametrize(
    "factors", ["1, 0,5, 0,125", "1,\t0,5,\t0,125", "1,0,5,0,125", "1.0, 0,5, 1,25E-01", "0,01,5,0E-01,0,125"]
)
def test_decimal_commas_in_the_factors(factors):
    expected = nl.re(j.jcamp_hertz()).SER
    np.testing.assert_array_equal(nl.re(edited(j.jcamp_hertz(), "1, 0.5, 0.125", factors)).SER, expected)


def test_commas_that_allow_two_readings_are_refused():
    with pytest.raises(FileError, match="put a space after each separator"):
        nl.re(edited(j.jcamp_hertz(), "1, 0.5, 0.125", "1,2,5,4"))


def test_end_without_an_equals_sign_and_a_spectrum_in_a_peak_table():
    path = edited(edited(j.jcamp_ppm(listed=True), "##END=", "##END"), "XYPOINTS", "PEAK TABLE")
    assert_scales(nl.re(edited(path, "PPM", "(ppm)")))
    edited(edited(path, r"\n2\.\d+, .*", "", 0), "NPOINTS= 256", "NPOINTS= 231")
    with pytest.raises(FileError, match="a list of peaks"):
        nl.re(path)


@pytest.mark.parametrize("declared", [SIZE - 1, SIZE + 1])
def test_a_count_that_is_off_by_one(declared):
    assert not notes_of(edited(j.jcamp_ppm(), "NPOINTS= 256", f"NPOINTS= {declared}"))
    assert_scales(nl.xfb())
    assert "may be a point out" in notes_of(edited(j.jcamp_hertz(), "DIM= 256", f"DIM= {declared}"))


def test_a_lost_point_is_not_taken_for_a_wrong_count():
    assert "255 values where 256" in notes_of(edited(j.jcamp_ppm(), r"\n.*(?=\n##END)", ""))
    np.testing.assert_allclose(nl.xfb().ppm(1), v.scale(0, SIZE)[1:], atol=1e-6)
    with pytest.raises(FileError, match="not evenly spaced"):
        nl.re(edited(j.jcamp_ppm(), r"\n5\.\d+ .*", ""))
    with pytest.raises(FileError, match="256 values where 258"):
        nl.re(edited(j.jcamp_ppm(), "NPOINTS= 256", "NPOINTS= 258"))


def test_the_x_column_is_checked():
    with pytest.raises(FileError, match="not evenly spaced"):
        nl.re(edited(j.jcamp_ppm(), r"(\n5\..*)(\n.*\n.*\n.*)", r"\2\1"))
    swapped = edited(j.jcamp_ppm(), r"FIRSTX(.*\n##)LASTX", r"LASTX\1FIRSTX")
    assert "The X column runs from" in notes_of(swapped)


@pytest.mark.parametrize(("label", "true"), [("FIRSTY", v.spectrum(1)[-1]), ("MAXY", v.spectrum(1).max())])
def test_first_and_largest_value_are_checked(label, true):
    for stated, suspect in ((true, False), (true / 2, False), (0, False), (true + 3000, True)):
        assert (
            bool(notes_of(edited(j.jcamp_ppm(), "##NPOINTS", f"##{label}= {stated}\n##NPOINTS"))) == suspect
        )


def test_repeats_cannot_fill_the_memory():
    page = "##PAGE= F1={}\n##DATA TABLE= (F2++(Y..Y)), PROFILE\n0@V000000\n"
    head = "##NUM DIM= 2\n##NTUPLES= x\n##SYMBOL= F1, F2, Y\n##VAR_DIM= 99, 4000000\n##FIRST= 0, 0\n##LAST= 98, 1\n"
    with pytest.raises(FileError, match="396000000 points in all"):
        nl.re(j.jcamp("nD NMR SPECTRUM", head + "".join(map(page.format, range(99)))))


# Spectra


def in_hertz(extra, shift=0.0, values=None):
    ends = j.hertz(0)[[0, -1]] + shift
    return j.jcamp_pages("SPECTRUM", 1e4 * v.line(0).conj() if values is None else values, "HZ", *ends, extra)


@pytest.mark.parametrize(
    ("extra", "shift"),
    [
        (f"##.SHIFT REFERENCE= INTERNAL, TMS, 1, {v.scale(0, 2)[0]}\n##$OFFSET= 12\n", 0),
        (f"##.SHIFT REFERENCE= INTERNAL, TMS, 1, 0\n##$OFFSET= {v.scale(0, 2)[0]}\n", -j.hertz(0)[-1]),
        (f"##.SHIFT REFERENCE= INTERNAL, TMS, 1, NaN\n##$OFFSET= {v.scale(0, 2)[0]}\n", -j.hertz(0)[-1]),
        ("##.SHIFT REFERENCE= INTERNAL, TMS, 0, 0\n##$OFFSET= 12\n", 0),
        ("##.SHIFT REFERENCE= INTERNAL, CDCl3, 0, 7.26\n", 0),
        (f"##$OFFSET= {v.scale(0, 2)[0]}\n", -j.hertz(0)[-1]),
    ],
)
def test_which_reference_holds(extra, shift):
    assert not notes_of(in_hertz(extra, shift))
    assert_scales(nl.xfb())


def test_an_ascending_table_as_nmrium_writes_it():
    high, low = v.scale(0, SIZE)[[0, -1]]
    extra = '##title=again\n##first=["9","1"]\n##varDim=["256"]\n'
    extra += f"##.SHIFT REFERENCE=INTERNAL, DMSO, 1, {high}\n##$OFFSET={low}\n"
    assert not notes_of(
        j.jcamp_pages("SPECTRUM", 1e4 * v.line(0)[::-1], "HZ", 0, (high - low) * BASIC[0], extra)
    )
    assert_scales(data := nl.xfb())
    assert_line_at(data)


def test_two_references_that_disagree():
    notes = notes_of(in_hertz("##$OFFSET= 12\n"))
    assert nl.xfb().ppm(1)[0] == pytest.approx(12) and "REF = (9.7, 1)" in notes
    notes = notes_of(in_hertz("##.SHIFT REFERENCE= INTERNAL, TMS, 1, 9.7\n##$OFFSET= 12\n", -j.hertz(0)[-1]))
    assert_scales(nl.xfb())
    assert "$OFFSET differs from it by 2.3 ppm. To follow that, set PROC(1).REF = (12, 1)" in notes


def test_stored_phases_apply_only_to_pages_that_lack_them():
    lines = 1e4 * (v.line(0) - np.roll(v.line(0), 120))  # of both signs, as in a DEPT
    turn = np.exp(1j * np.deg2rad(70 + 40 * (1 - np.arange(SIZE) / SIZE)))
    for pages, applied in ((lines * turn, True), (lines, False)):
        notes = notes_of(in_hertz("##.PHASE 0= 70\n##.PHASE 1= 40\n", values=pages.conj()))
        assert ("stored unphased" in notes) == applied
        np.testing.assert_allclose(nl.xfb().MAT, lines, atol=1)


def test_only_a_spectrum_in_dispersion_is_phased_automatically():
    line = 1e4 * np.fft.fftshift(np.fft.fft(np.exp((0.9j - 0.01) * np.arange(1024)), 2048))[::-1]
    line += np.random.default_rng(0).normal(0, 1e3, 2048) - 5e3
    other = np.roll(line, 700)
    assert "automatic phases" in notes_of(in_hertz("", values=(line + other) * np.exp(1j)))
    assert nl.xfb().MAT.real.min() > -0.03 * nl.xfb().MAT.real.max()
    for meant in (line - 0.5 * other, -line, -line * np.exp(0.6j), line - np.roll(line, 12)):
        assert not notes_of(in_hertz("", values=meant))
        np.testing.assert_allclose(nl.xfb().MAT.real, meant.real, atol=0.5)


def test_the_frequency_and_nucleus_of_dimension_2():
    attached = f"##$PARAMETERFILE= (acqu2s, ASCII, /a/acqu2s,\n$$ ##$SFO1= {BASIC[1]}\n$$ ##END=\n)\n"
    assert_scales(nl.re(j.jcamp_2d(attached)))
    assert_scales(nl.re(edited(j.jcamp_2d(""), "FREQUENCY= 600.0", "FREQUENCY= 60.0, 600.0")))
    assert nl.re(j.jcamp_2d("")).axis(2).frequency == pytest.approx(60.797472)  # IUPAC's ratio for ammonia
    assert (
        nl.re(j.jcamp_2d(j.records(SF=600) + j.records(SF=150.87), nuclei=" , 1H")).axis(2).nucleus == "13C"
    )
    assert "taken to be the observed one" in notes_of(j.jcamp_2d("", nuclei=""))
    with pytest.raises(FileError, match=r"no frequency for dimension 2; add a line ##\$SF"):
        nl.re(j.jcamp_2d("", nuclei="119Sn, 1H"))


def test_pages_overrule_the_ends_in_the_head_and_may_ascend():
    ends, both = j.hertz(0)[[0, -1]], j.records(SF=BASIC[0]) + j.records(SF=BASIC[1])
    own = f"##FIRST= 0, {ends[0]}, 0\n##LAST= 0, {ends[1]}, 0\n"
    data = nl.re(j.jcamp_rows(v.spectrum(2)[::-1], ends[::-1], j.hertz(1)[::-1], "HZ", both, page_head=own))
    assert_scales(data)
    assert_line_at(data)


def test_a_lost_page_and_a_third_dimension_are_refused():
    with pytest.raises(FileError, match="39 rows where 40"):
        nl.re(edited(j.jcamp_2d(), r"##PAGE[^#]*##DATA[^#]*", ""))
    with pytest.raises(FileError, match="3 dimensions"):
        nl.re(edited(j.jcamp_2d(), "DIM= 2", "DIM= 3"))


# FIDs

RIGHT_EDGE = WIDTH[0] / 2 - CARRIER[0] * BASIC[0]  # Hz below 0 ppm


@pytest.mark.parametrize(
    ("writer", "extra", "mirrored", "doubt"),
    [
        ("", j.records(SF=BASIC[0], SFO1=CARRIER_MHZ, REVERSE="yes", OFFSET=3), True, False),
        ("JEOL", j.records(SF=BASIC[0], SFO1=CARRIER_MHZ, REVERSE="no"), False, False),
        ("Nanalysis", j.records(BF1=BASIC[0], SFO1=CARRIER_MHZ), False, False),
        ("JEOL", j.records(REFERENCE_POINT=RIGHT_EDGE), True, False),
        ("Varian", j.records(REFERENCE_POINT=RIGHT_EDGE), True, True),
        ("", j.records(OFFSET=v.scale(0, 2)[0]), False, True),
        ("Magritek Spinsolve", j.records(SF=BASIC[0], BF1=CARRIER_MHZ), True, False),
        ("Magritek Spinsolve", j.records(BF1=BASIC[0], REFERENCE_POINT=RIGHT_EDGE), True, False),
        ("Magritek Spinsolve", f"##.SHIFT REFERENCE= INTERNAL, None, 33, {v.scale(0, 4)[3]}\n", True, False),
    ],
)
def test_the_sense_and_carrier_of_a_fid(writer, extra, mirrored, doubt):
    path = j.jcamp_fid(extra, writer, v.fids().conj() if mirrored else v.fids())
    notes = notes_of(path)
    assert "carrier" not in notes and ("mirrored" in notes) == doubt
    data = processed(path)
    assert_scales(data)
    assert_line_at(data)


def test_a_spinsolve_fid_takes_its_carrier_from_its_folder():
    path = j.jcamp_fid("", "Magritek Spinsolve", v.fids().conj())
    assert_line_at(processed(path.rename(magritek_files.spinsolve() / "nmr_fid.dx")))


def test_sequential_channels():
    fid, mode = v.fids(), "##.ACQUISITION MODE= SEQUENTIAL\n" + j.records(OFFSET=v.scale(0, 2)[0])
    late = fid * np.exp(1j * np.pi * v.OFFSET[0] / WIDTH[0] - 3 / len(fid))
    for values, true in ((fid.real + 1j * late.imag, True), (fid, False)):
        path = j.jcamp_fid(mode, "Bruker", values)
        assert ("says SEQUENTIAL" in notes_of(path)) != true
        data = processed(path)
        assert_line_at(data)
        assert data.MAT.real[data.ppm(1) < CARRIER[0]].max() < 0.03 * data.MAT.real.max()


@pytest.mark.parametrize(
    ("extra", "stored"),
    [
        (j.records(PHC0=70, PHC1=-40), True),
        ("##.PHASE 0= 30\n##.PHASE 1= 40\n", True),
        ("##.PHASE 0= 120\n##.PHASE 1= 40\n", False),
    ],
)
def test_the_stored_phases_of_a_fid(extra, stored):
    fid = v.fids() * np.exp(1j * np.deg2rad(70 - 40 * (0.5 - v.OFFSET[0] / WIDTH[0])))
    data = nl.xfb(nl.re(j.jcamp_fid(extra + j.records(OFFSET=v.scale(0, 2)[0]), values=fid)))
    assert stored != data.PROC(1).AUTOPHASE
    assert_line_at(data)


def test_a_dead_time_is_predicted():
    extra = j.records(OFFSET=v.scale(0, 2)[0], ME_mod=4, TDoff=-6)
    assert_line_at(processed(j.jcamp_fid(extra, values=v.fids()[3:])))


def test_a_digital_filter_counts_only_if_it_is_still_there():
    extra = j.records(OFFSET=v.scale(0, 2)[0], DSPFVS=10, DECIM=3)
    for values in (experiment(delay=33.5)[1], v.fids()):
        assert_line_at(processed(j.jcamp_fid(extra, "MestReNova", values)))


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("mode", "scheme"),
    [
        ("qf", "NOT PHASE SENSITIVE"),
        ("tppi", "TPPI"),
        ("states-tppi", "TPPI-States"),
        ("echo-antiecho", "Echo-Antiecho"),
    ],
)
def test_2d_fids(mode, scheme, reverse):
    data = processed(j.jcamp_2d_fid(mode, scheme, reverse))
    assert_scales(data)
    assert_line_at(data, absorptive=not (reverse and mode == "echo-antiecho"))


@pytest.mark.parametrize(
    ("delays", "extra"),
    [
        (np.geomspace(1e-3, 0.1, 40), ""),
        (np.arange(40.0), ""),
        (np.arange(40) / 100, j.records(PLOTTYPE="P2D")),
    ],
)
def test_fids_that_are_a_series(delays, extra):
    data = nl.re(
        j.jcamp_rows(np.outer(np.ones(40), v.fids()[:16]), (0, 1), delays, "SECONDS", extra, nuclei="1H")
    )
    np.testing.assert_allclose(nl.xfb(data).ppm(2), delays)


def test_conditions():
    bruker = j.records(NS=16, RG=64, TE=300.5, SOLVENT="<D2O>", PULPROG="<zg30>")
    standard = "##.AVERAGES= 4\n##TEMPERATURE= 25\n##.SOLVENT NAME= DMSO\n##.PULSE SEQUENCE= 1D\n##$RG= 40\n"
    for path, expected in (
        (lambda: in_hertz(bruker), (16, 64, 300.5, "D2O", "zg30")),
        (lambda: j.jcamp_fid(standard, "Nanalysis"), (4, 100, 298.15, "DMSO", "1D")),
        (lambda: in_hertz("##TEMPERATURE= ambient\n"), (0, 0, 0, "", "")),
    ):
        acqus = nl.re(path()).ACQUS(1)
        assert expected == (acqus.NS, acqus.RG, acqus.TE, acqus.SOLVENT, acqus.PULPROG)


# TopSpin


def test_topspins_fids_give_what_their_folder_gives():
    folder, values = experiment("source", ("states",), (200, 16), acqus={"NS": 8, "RG": 32})
    schedule = [[0], [1], [2], [4], [7]]
    thin_out(folder, values, schedule)
    change(folder / "acqus", NC=-3)
    rows = np.concatenate([values[2 * at : 2 * at + 2] for (at,) in schedule])
    data, expected = nl.re(j.jcamp_topspin_ser(folder, rows, "nuslist")), nl.re(folder)
    assert (data.ACQUS(1).NS, data.ACQUS(1).RG, data.ACQUS(2).NUSLIST) == (8, 32, (0, 1, 2, 4, 7))
    np.testing.assert_array_equal(data.SER, expected.SER)
    np.testing.assert_allclose(nl.xfb(data).MAT, nl.xfb(expected).MAT, atol=1e-5 * expected.MAT.max())


def test_topspins_series_of_spectra_has_its_delays_and_no_padding():
    folder, _ = experiment("source", ("series",), (256, 3))
    (folder / "vdlist").write_text("10s\n0.5s\n20m\n")
    change(folder / "pdata/1/procs", SW_p=WIDTH[0], OFFSET=v.scale(0, 2)[0], NC_proc=-2)
    change(folder / "pdata/1/proc2s", TDeff=3)
    rows, extra = np.outer([4, 8, 12, 0], v.spectrum(1)), j.parameters_of(folder, "vdlist")
    data = nl.re(j.jcamp_rows(rows, (WIDTH[0], 0), [9, 8, 7, 6], "HZ", extra, j.TOPSPIN))
    np.testing.assert_allclose(data.MAT, rows[:3] / 4, atol=0.2)
    np.testing.assert_allclose(data.ppm(2), [10, 0.5, 0.02])
    assert_line_at(data, LINE[:1])


# Real files


@pytest.fixture
def wild(shared_data):
    return shared_data / "wild/jcamp"


@pytest.mark.parametrize(
    ("name", "tallest", "within", "warns"),
    [
        ("oxford-fid.jdx", 1.3, 0.1, "dead time"),  # ethyl crotonate's ethyl group
        ("nanalysis-fid.jdx", 0.92, 0.1, ""),  # ibuprofen's isopropyl group
        ("acd-stored-phases.jdx", 0.93, 0.05, ".PHASE 0"),
        ("ethylbenzene.jdx", 1.19, 0.01, ""),
        ("varian-count-off-by-one.jdx", 8.9, 0.05, "automatic phases"),
    ],
)
def test_real_1d(wild, name, tallest, within, warns):
    notes = notes_of(wild / name)
    assert warns in notes and bool(notes) == bool(warns) and "mirrored" not in notes
    data = nl.xfb()
    print(
        f"{name}: tallest line at {top(data)[0]:.3f} ppm, dips to {data.MAT.real.min() / data.MAT.real.max():.3f}"
    )
    assert top(data)[0] == pytest.approx(tallest, abs=within)
    assert data.MAT.real.min() > -0.02 * data.MAT.real.max()


def test_real_fid_gives_iupacs_spectrum(wild):
    spectrum, data = nl.re(wild / "iupac-spectrum.dx"), nl.re(wild / "iupac-fid.dx")
    data.PROC(1).ZF = len(spectrum.MAT)
    ours, theirs = nl.xfb().MAT.real, spectrum.MAT.real
    # The spectrometer's transform mirrors about another point.
    correlation = max(np.corrcoef(np.roll(ours, shift), theirs)[0, 1] for shift in (-1, 0, 1))
    print(f"IUPAC: correlation {correlation:.3f}")
    assert correlation > 0.95


def test_real_2d(wild):
    for name in ("topspin-noesy.dx", "acd-cosy.jdx"):
        data = nl.re(wild / name)
        row, column = np.unravel_index(np.abs(data.MAT).argmax(), data.MAT.shape)
        assert abs(data.ppm(1)[column] - data.ppm(2)[row]) < 0.01 and data.axis(2).nucleus == "1H"
    hsqc = nl.re(wild / "mnova-hsqc.jcamp")
    assert top(hsqc) == [pytest.approx(3.31, abs=0.02), pytest.approx(49, abs=0.4)]  # methanol
    assert (hsqc.axis(2).nucleus, hsqc.ACQUS(1).NS, hsqc.ACQUS(1).RG) == ("13C", 16, 101)


def test_real_series_recover(shared_data, wild):
    def misfit(delays, areas):
        areas = np.array(areas) / max(areas)
        (*shape, t1), _ = curve_fit(recovery, delays, areas, (1, 2, 1))
        print(
            f"T1 {t1:.2f} s, largest residual {np.abs(recovery(np.array(delays), *shape, t1) - areas).max():.3f}"
        )
        return np.abs(recovery(np.array(delays), *shape, t1) - areas).max()

    def recovery(time, final, lost, t1):
        return final - lost * np.exp(-time / t1)

    water = nl.xfb(nl.re(wild / "nanalysis-t1.jdx"))
    assert misfit(water.ppm(2), water.MAT.sum(axis=1)) < 0.03
    # TopSpin scaled the integers of these by different powers of two.
    delays = {"250ms": 0.25, "500ms": 0.5, "1s": 1, "2s": 2, "3s": 3, "5s": 5, "10s": 10}
    spectra = [nl.re(shared_data / f"wild/t1-series/1H_t1_{name}.dx") for name in delays]
    assert (
        misfit(list(delays.values()), [one.MAT.real[abs(one.ppm(1) - 0.8) < 0.15].sum() for one in spectra])
        < 0.03
    )


# Export


def test_1d_export_is_read_by_nmrglue():
    data = stripped(1)
    data.COMMENT = "two\nlines $$ ##END= Ä"
    peaks = nl.peaks()
    dic, (real, imaginary) = ng.jcampdx.read(str(path := nl.export("a.jdx")))
    close = {"atol": 1e-8 * np.abs(data.MAT).max(), "rtol": 0}
    np.testing.assert_allclose(real - 1j * imaginary, data.MAT, **close)
    first, last, _ = ng.jcampdx._find_firstx_lastx(dic)
    frequency = ng.jcampdx.guess_udic(dic, real)[0]["obs"]
    np.testing.assert_allclose(np.linspace(first, last, len(real)) / frequency, data.ppm(1), atol=1e-9)
    listed = np.loadtxt(
        dic["_datatype_NMRPEAKTABLE"][0]["PEAKTABLE"][0].split("\n")[1:], delimiter=",", ndmin=2
    )
    np.testing.assert_allclose(listed, np.column_stack([peaks.ppm, peaks.height]), rtol=1e-6)
    assert max(map(len, path.read_text("ascii").split("\n"))) <= 80
    assert not notes_of(path)
    np.testing.assert_allclose(nl.xfb().MAT, data.MAT, **close)


@pytest.mark.parametrize("order", [12, 21])
def test_2d_export_in_either_order(order):
    data = stripped(2)
    nl.peaks()
    nl.xyztranspose(order)
    dims = [int(digit) for digit in str(order)]
    blocks = ng.jcampdx._readrawdic(str(path := nl.export("a.jdx")))
    block, close = blocks["_datatype_NDNMRSPECTRUM"][0], {"atol": 1e-7 * data.MAT.max(), "rtol": 0}
    rows = np.array([ng.jcampdx._parse_data(table)[0] for table in block["DATATABLE"]])
    np.testing.assert_allclose(rows * float(block["FACTOR"][0].split(",")[2]), data.MAT, **close)
    np.testing.assert_allclose([float(page[3:]) for page in block["PAGE"]], data.ppm(dims[1]))
    tallest = blocks["_datatype_NMRPEAKTABLE"][0]["DATATABLE"][0].split("\n")[1].split(",")
    np.testing.assert_allclose(np.array(tallest[:2], float), [LINE[dim - 1] for dim in dims], atol=0.1)
    assert not notes_of(path)
    back = nl.xfb()
    np.testing.assert_allclose(back.MAT, data.MAT, **close)
    for at, dim in enumerate(dims, 1):
        np.testing.assert_allclose(back.ppm(at), data.ppm(dim), atol=1e-7)
        assert (back.axis(at).nucleus, back.axis(at).frequency) == (NUCLEI[dim - 1], BASIC[dim - 1])


@pytest.mark.parametrize("order", [12, 21])
@pytest.mark.parametrize("name", ["VDLIST", "VCLIST", "DIFFLIST", "FQLIST", "ROWS"])
def test_export_of_a_series(name, order):
    data = nl.re(experiment(modes=("series",), td=(64, 3))[0])
    data.ACQUS(2).update({name: (8, 0.5, 2) if name != "ROWS" else ()})
    expected = nl.xfb().MAT
    nl.xyztranspose(order)
    back = nl.re(nl.export("a.jdx"))
    assert back.axis(2) == data.axis(2)
    np.testing.assert_allclose(back.MAT, expected, atol=1e-7 * expected.max())


def test_export_says_that_its_peaks_are_stale():
    stripped(1)
    nl.peaks()
    nl.phasend(40, 0)
    with pytest.warns(NMRLabWarning, match="has changed since"):
        nl.export("a.jdx")


def test_export_refuses_3d():
    stripped(3)
    with pytest.raises(FileError, match="1D and 2D"):
        nl.export("a.jdx")
    assert not list(Path().glob("*jdx*"))
