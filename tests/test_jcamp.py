"""JCAMP-DX as its writers understand it."""

import jcamp_files as j
import numpy as np
import pytest
import vendors as v
from spectrometer import CARRIER, LINE, assert_line_at
from test_formats import processed

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabWarning
from nmrlab.io.jcampdx.table import ordinates

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")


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
    assert ordinates(table, 7).tolist() == [1, 2, 3, 3, 3, 0, -15]


@pytest.mark.parametrize("table", ["1AJT%T\n5Dlj5", "1ABC", "1AS999999999999", "1J", "1 1 2 3 ? 3 0 1"])
def test_jcamp_bad_tables(table):
    with pytest.raises(ValueError, match=r"check value|declared|repeats|\?"):
        ordinates(table, 7)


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
