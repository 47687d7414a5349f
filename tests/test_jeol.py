"""What is particular to JEOL Delta files."""

import struct

import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from jeol_files import jeol
from spectrometer import assert_line_at
from test_formats import processed

import nmrlab as nl

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")


def test_jeol_layout_and_sign_are_nmrglues():
    for values in (v.fids(), v.fids("states")):
        path = jeol(values, True)
        np.testing.assert_array_equal(nl.re(path).SER, ng.jeol.read(str(path))[1])


def test_jeol_digital_filter():
    delay = (53 / 16 + 72 / 2) / 2
    fid, size = v.fids(), 4 * v.POINTS[0]
    fid[0] /= 2
    late = np.fft.ifft(np.fft.fft(fid, size) * np.exp(-2j * np.pi * delay * np.fft.fftfreq(size)))[: len(fid)]
    data = processed(jeol(late, True, DIGITAL_FILTER="TRUE", orders="2 54 73", factors="8 2"))
    assert delay == data.ACQUS(1).GRPDLY
    assert_line_at(data)


def test_jeol_listed_delays():
    path = jeol(np.multiply.outer([1, 2, 3], v.line(0)), False)
    raw = bytearray(path.read_bytes())
    raw[25], raw[34:36], raw[172] = 1, (0x11, 28), 1  # y is real, in ms, and listed
    struct.pack_into(">I", raw, 1224, len(raw))
    struct.pack_into(">I", raw, 1256, 24)
    path.write_bytes(raw + struct.pack(">3d", 10, 50, 400))
    np.testing.assert_allclose(nl.re(path).ppm(2), [0.01, 0.05, 0.4])
