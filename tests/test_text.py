"""Spectra as columns of text, and the peak lists of Sparky, NMRPipe and CcpNmr as those programs lay them out."""

from pathlib import Path

import numpy as np
import pytest
import vendors as v
from spectrometer import experiment

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabWarning, collecting_warnings
from nmrlab.io.peaklists import read_peaks

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

PPM, LINE = v.scale(0, 256), 1e4 * v.line(0)
REAL, POINT = LINE.real, np.arange(1, 257)


def text(head, form, *columns, step=1):
    rows = [form % row for row in zip(*columns, strict=True)][::step]
    Path("a.txt").write_text(head + "\n".join([*rows, ""]), "utf-8")
    return "a.txt"


LAYOUTS = {
    "bare": lambda: text("", "%.6f %.6e", PPM, REAL),
    "rising, with trailing tabs": lambda: text("", "%.5f\t%.5f\t", PPM, REAL, step=-1),
    "commas": lambda: text("Frequency(ppm),Intensity\n", "%.9g,%.9g", PPM, REAL),
    "commas and spaces": lambda: text("# a comment\n", "%.9g, %.9g", PPM, REAL),
    "quoted": lambda: text('"ppm","y"\n', '"%.9g","%.9g"', PPM, REAL),
    "rounded shifts": lambda: text("ppm;y\n", "%.2f;%.6f", PPM, REAL),
    "shifts last": lambda: text("", "%.6f|%.6f", REAL, PPM),
    "numbered": lambda: text(",ppm,y\n", "%d,%.6f,%.6f", POINT, PPM, REAL),
    "hertz": lambda: text("frequency = 600 MHz\nHz y\n", "%.4f %.6f", 600 * PPM, REAL),
    "convbin2asc": lambda: text("A title\n", "%d, %.5f, %.4f, %.6f", POINT, REAL, 600 * PPM, PPM),
    "totxt": lambda: text(
        f"# LEFT = {PPM[0]} ppm. RIGHT = {PPM[-1]} ppm.\n#\n# SIZE = 256 ( = n)\n", "%.6f", REAL
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_columns_of_text_are_a_spectrum(layout):
    with collecting_warnings() as messages:
        data = nl.re(LAYOUTS[layout]())
    np.testing.assert_allclose(data.MAT.real, REAL, rtol=1e-5)
    np.testing.assert_allclose(data.ppm(1), PPM, atol=5e-4 if layout == "rounded shifts" else 1e-5)
    known = layout in ("hertz", "convbin2asc")
    assert data.axis(1).frequency == pytest.approx(600 if known else 1)
    assert any("no spectrometer frequency" in message for message in messages) != known


@pytest.mark.parametrize("form", ["%.6f;%.6f", "%.6f\t%.6f", "%.6f %.6f", '"%.6f"|"%.6f"'])
def test_decimal_commas(form):
    path = Path(text("", form, PPM, REAL - 50))
    path.write_text(path.read_text().replace(".", ",").replace("|", ","))
    data = nl.re(path)
    np.testing.assert_allclose([data.ppm(1), data.MAT.real], [PPM, REAL - 50], atol=1e-5)


def test_our_own_csv_comes_back():
    data = nl.xfb(nl.re(experiment()[0]))
    back = nl.re(nl.export("exp/a.csv"))
    np.testing.assert_array_equal(back.MAT, data.MAT)
    np.testing.assert_allclose(back.ppm(1), data.ppm(1), atol=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: text("Hz y\n", "%f %f", 600 * PPM, REAL), "no spectrometer frequency"),
        (lambda: text("", "%f %f", 600 * PPM, REAL), "with no unit"),
        (lambda: text("", "%d %f", POINT, REAL), "with no unit"),
        (lambda: text("", "%f %f", v.fids().real, v.fids().imag), "from_fid"),
        (lambda: text("", "%f %f", np.arange(128) / 50, v.fids().real), "seems to hold a FID"),
        (lambda: text("time (s),y\n", "%f,%f", PPM + 1, REAL), "seems to hold a FID"),
        (lambda: text("", "%f %f", np.delete(PPM, 99), REAL[1:]), "not evenly spaced, as at line 100"),
        (lambda: text("", "%f %f %f", PPM, REAL, 2 * REAL), "2 columns of intensities"),
        (lambda: text("", "%f %s", PPM, [*REAL[:40], "#DIV/0!", *REAL[41:]]), "Line 41"),
        (lambda: text("ppm,y\n", "%f,%s", PPM, ["n/a", *REAL[1:]]), "Line 2"),
        (lambda: text("", "%f %s", PPM, [*REAL[:40], "nan", *REAL[41:]]), "NaN"),
        (lambda: text("", "%f\t%s", PPM, [f"{value:,.0f}" for value in REAL]), "thousands"),
        (lambda: text("# LEFT = 9 ppm. RIGHT = 1 ppm.\n# SIZE = 512\n", "%f", REAL), "256 of its 512"),
    ],
)
def test_doubtful_text_is_refused(make, message):
    with pytest.raises(FileError, match=message):
        nl.re(make())


def columns_of(content):
    Path("list").write_text(content)
    return read_peaks(Path("list"))[0]


def test_sparky_list_with_blank_cells():
    columns = columns_of(
        "      Assignment         w1         w2  Dev w1  Dev w2        Volume   Data Height   "
        "lw1 (hz)   lw2 (hz)  Note\n\n"
        "           G10N-H    120.500      8.250   0.010  -0.002   2.15e+06 ga       620720       "
        "12.5       20.1 12 scans\n"
        "              ?-?    110.000      7.500                                      -2729                        7\n"
        "  a-very-long-label-N-H    111.000      7.600                   1.00e+05 bx 123456789012345\n"
        "            K11N-H    112.000      7.700\n"
    )
    assert columns["label"] == ["G10N-H", "", "a-very-long-label-N-H", "K11N-H"]
    assert columns["ppm"].tolist() == [[8.25, 120.5], [7.5, 110], [7.6, 111], [7.7, 112]]
    np.testing.assert_array_equal(columns["volume"], [2.15e6, np.nan, 1e5, np.nan])
    np.testing.assert_array_equal(columns["height"], [620720, -2729, 123456789012345, np.nan])
    np.testing.assert_array_equal(columns["width"], [[20.1, 12.5], *[[np.nan] * 2] * 3])
    tabs = columns_of("Assignment\tw1\tw2\tVolume\tData Height\nA\t120.5\t8.25\t\t77\n")
    np.testing.assert_array_equal([tabs["volume"], tabs["height"]], [[np.nan], [77]])


@pytest.mark.parametrize("row", ["A 120.5 8.25 77\n", "A 120.5 8.2"])
def test_sparky_row_whose_blank_cell_cannot_be_placed_is_refused(row):
    with pytest.raises(FileError, match="Line 2"):
        columns_of("Assignment w1 w2 Volume Data Height\n" + row)


def test_null_values_of_a_pipe_table_are_missing():
    head = "VARS INDEX X_PPM Y_PPM HEIGHT VOL ASS\n"
    with pytest.warns(NMRLabWarning, match="1 of the peaks have no position"):
        columns = columns_of(
            head + "1 8.2 120 -6.660000e+02 5 *\n2 -666.000 -666 1 1 A\n3 7.5 110 9 -666 -666\n"
        )
    np.testing.assert_array_equal([columns["height"], columns["volume"]], [[np.nan, 9], [5, np.nan]])
    assert columns["label"] == ["", "-666"]
    columns = columns_of(head + "NULLVALUE 9999\nNULLSTRING null\n1 8.2 120 -666 9999.0 null\n")
    np.testing.assert_array_equal([columns["height"], columns["volume"]], [[-666], [np.nan]])
    assert columns["label"] == [""]


CCPNMR = {
    "10GlyN-10GlyH": "Number\t#\tPosition F1\tPosition F2\tSampled None\tAssign F1\tAssign F2\tAssign F3\t"
    "Height\tVolume\tLine Width F1 (Hz)\tLine Width F2 (Hz)\tLine Width F3 (Hz)\t"
    "Merit\tDetails\tFit Method\tVol. Method\n"
    "1\t4\t7.2\t109.0\t2.0\t 10GlyH\t 10GlyN\t 2.0\t3.9e+07\t2.1e+08\t15.5\t19.5\tNone\t1.0\tNone\tparabolic\tbox sum\n"
    "2\t9\t6.1\t115.0\t2.0\tNone\tNone\t 2.0\t-5e+06\tNone\t14.0\t18.0\tNone\t1.0\tNone\tparabolic\tbox sum\n",
    "A.10.GLY.N-A.10.GLY.H": ",#,Pid,Spectrum,Assign F1,Assign F2,Pos F1,Pos F2,LW F1 (Hz),LW F2 (Hz),"
    "Height,HeightError,Volume,VolumeError,Merit,Annotation,Comment\n"
    '0,4,PK:a.1.4,a,A.10.GLY.H,A.10.GLY.N,7.2,109.0,15.5,19.5,39000000.0,,2.1e8,,1.0,,"one, two"\n'
    "1,9,PK:a.1.9,a,,,6.1,115.0,14.0,18.0,-5000000.0,,None,,1.0\n",
}


@pytest.mark.parametrize("label", CCPNMR)
def test_ccpnmr_exports(label):
    nl.re(v.ucsf(2))
    Path("peaks").write_text(CCPNMR[label])
    with collecting_warnings() as messages:
        table = nl.readpeaks("peaks")
    assert not messages
    assert (table.number.tolist(), table.label.tolist()) == ([4, 9], [label, ""])
    assert (table.ppm.tolist(), table.width.tolist()) == ([[7.2, 109], [6.1, 115]], [[15.5, 19.5], [14, 18]])
    assert (table.height.tolist(), table.volume[0]) == ([3.9e7, -5e6], 2.1e8)


def test_ccpnmr_units_other_than_ours():
    assert "width" not in columns_of("Pos F1,Pos F2,LW F1,LW F2\n7.2,109,0.02,0.3\n")
    with pytest.raises(FileError, match="not in ppm"):
        columns_of("Pos F1 (Hz),Pos F2 (Hz)\n4320,6540\n")


def test_a_list_made_on_the_planes_of_a_series():
    nl.xfb(nl.re(experiment(modes=("states", "series"), td=(64, 32, 3))[0]))
    Path("a.list").write_text("Assignment w1 w2 w3\nA 1.0 109.0 7.2\n")
    assert nl.readpeaks("a.list").ppm.tolist() == [[7.2, 109]]
