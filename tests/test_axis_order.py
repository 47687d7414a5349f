"""Every export and import, of spectra and of peak lists, against every order of the axes."""

import itertools
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
from peers import by_bruker, by_numpy, by_pipe, by_sparky
from spectrometer import top

import nmrlab as nl
from nmrlab.errors import NMRLabWarning, collecting_warnings

# Nucleus, MHz, carrier and width in ppm, and points.
H, N, C = ("1H", 600, 8, 4, 32), ("15N", 60, 118, 30, 16), ("13C", 150, 176, 12, 16)
KINDS = {"HN": (H, N), "HH": (H, H), "HNC": (H, N, C), "HNH": (H, N, H)}
# Each peak in fractions of the width. The third mirrors the first, as in a NOESY.
PLACES = np.array([(4, -3, 1), (-5, 2, 5), (-3, 4, -4)]) / 16
HEIGHTS = (3, 2, 1)
CASES = [
    (kind, order) for kind, axes in KINDS.items() for order in itertools.permutations(range(1, len(axes) + 1))
]
SPECTRA = {"a.pipe": by_pipe, "a.ucsf": by_sparky, "a.bruker": by_bruker, "a.csv": by_numpy}


def spectrum(kind, order=None, heights=HEIGHTS):
    """A data set in an axis order, and its true shifts with a column a dimension."""
    nuclei, mhz, carriers, widths, points = zip(*KINDS[kind], strict=True)
    places, fid = PLACES[:, : len(nuclei)], 0
    for height, place in zip(heights, places, strict=True):
        lines = [
            np.exp((2j * np.pi * at - 3 / size) * np.arange(size))
            for at, size in zip(place, points, strict=True)
        ]
        fid = fid + height * np.einsum(
            ["a,b->ba", "a,b,c->cba"][len(lines) - 2], lines[0], *(line.view(float) for line in lines[1:])
        )
    data = nl.DataSet.from_fid(fid, np.multiply(mhz, widths), mhz, carrier=carriers, nucleus=nuclei)
    for proc in data.PROC:
        proc.WDWF = "qsine"
    nl.xfb(nl.NMRDAT.add(data))
    if order:
        nl.xyztranspose(int("".join(map(str, order))))
    return data, carriers + places * np.array(widths)


def top_of(values, scales):
    """The shifts of the highest point, the last axis first."""
    index = np.unravel_index(values.argmax(), values.shape)
    return [scale[at] for scale, at in zip(scales, index, strict=True)][::-1]


def assert_on_their_peaks(data, table):
    """Each listed position has its own height in MAT."""
    index = [
        np.rint(data.axis(dim).index_of(table.ppm[:, dim - 1])).astype(int) for dim in data.spectrum.order
    ]
    np.testing.assert_allclose(
        data.MAT[tuple(index[::-1])] / data.MAT.max(), np.divide(HEIGHTS, 3), atol=0.03
    )


@pytest.mark.parametrize(("kind", "order"), CASES)
def test_exports_and_imports_agree(kind, order):
    data, truth = spectrum(kind, order)
    for row, shifts in enumerate(truth):
        nl.addpeak(shifts, f"P{row}", snap=False)
    widths, expected = data.PEAK.width, truth[:, np.subtract(order, 1)]
    for name in ("a.list", "a.tab", "peaks.csv"):
        nl.writepeaks(name)
    listed = np.loadtxt("a.list", skiprows=2, usecols=range(len(order), 0, -1))
    rows = ng.pipe.read_table("a.tab")[2]
    np.testing.assert_allclose(listed, expected, atol=1e-4)
    for letter, shifts, dim in zip("XYZ", expected.T, order, strict=False):
        np.testing.assert_allclose(rows[f"{letter}_PPM"], shifts, atol=1e-4)
        np.testing.assert_allclose(data.axis(dim).ppm_at(rows[f"{letter}_AXIS"] - 1), shifts, atol=1e-3)
        np.testing.assert_allclose(rows[f"{letter}W_HZ"], widths[:, dim - 1], atol=1e-3)

    for name in ("a.list", "a.tab", "peaks.csv"):
        with collecting_warnings() as messages:
            table = nl.readpeaks(name)
        assert not messages
        np.testing.assert_allclose(table.ppm, truth, atol=1e-4)
        np.testing.assert_allclose(table.width, widths, atol=0.01)

    for name, peer in SPECTRA.items():
        np.testing.assert_allclose(top_of(*peer(nl.export(name, data))), expected[0], atol=1e-4)
    with collecting_warnings():
        copies = [nl.re(nl.export(name, data)) for name in ("a.pipe", "a.ucsf", "a.bruker")]
        for copy, name in itertools.product(copies, ("a.list", "a.tab", "peaks.csv")):
            assert_on_their_peaks(copy, nl.readpeaks(name, data=copy))
        old = nl.re(nl.export("a.mat", data))
        assert_on_their_peaks(old, nl.readpeaks("a.list", data=old))


@pytest.mark.parametrize("order", list(itertools.permutations((1, 2, 3))))
@pytest.mark.parametrize("name", ["a.ft3", "a.ucsf"])
def test_a_series_keeps_its_planes_in_any_order(name, order):
    plane, truth = spectrum("HN")
    data = nl.DataSet.from_fid(
        np.multiply.outer([1, 0.5, 0.2], plane.SER),
        (2400, 1800, 1),
        (600, 60, 1),
        carrier=(8, 118, 0),
        nucleus=("1H", "15N", ""),
        inc=("states", "states", "series"),
    )
    data.PROC(1).WDWF = data.PROC(2).WDWF = "qsine"
    nl.xfb(nl.NMRDAT.add(data))
    nl.xyztranspose(int("".join(map(str, order))))
    nl.addpeak(truth[0], snap=False)
    nl.writepeaks("a.list")
    back = nl.re(nl.export(name))
    assert back.kind == "pseudo-3D"
    with collecting_warnings():  # re puts the axes of an NMRPipe file back in order
        table = nl.readpeaks("a.list")
    assert sorted(table.ppm[0]) == pytest.approx(truth[0])
    sums = nl.integrate([(shift - 0.2, shift + 0.2) for shift in table.ppm[0]]).integral[0]
    np.testing.assert_allclose(sums / sums[0], [1, 0.5, 0.2], rtol=1e-5)


@pytest.mark.parametrize("heights", [(1, 0, 0), (1, 0, 1)])
@pytest.mark.parametrize("heading", ["VARS X_PPM Y_PPM", "Position F1\tPosition F2"])
def test_table_of_a_transposed_homonuclear_pipe_file(heading, heights):
    """Where the spectrum is symmetric, nothing but the order of the file's axes tells."""
    data, truth = spectrum("HH", heights=heights)
    dic, values = ng.process.pipe_proc.tp(*ng.pipe.read(str(nl.export("a.ft2"))))
    ng.pipe.write("t.ft2", dic | {"FDSRCNAME": ""}, values)
    Path("t.tab").write_text(f"{heading}\n{truth[0, 1]}\t{truth[0, 0]}\n")
    nl.re("t.ft2")
    (data,) = nl.load(nl.save("t.h5", nl.NMRDAT()))
    with collecting_warnings() as messages:
        np.testing.assert_allclose(nl.readpeaks("t.tab", data=data).ppm, truth[:1])
        for name in ("b.tab", "b.list"):
            nl.writepeaks(name, data=data)
            np.testing.assert_allclose(nl.readpeaks(name, data=data).ppm, truth[:1])
    assert not messages


def test_the_sizes_in_a_table_tell_its_order():
    data, truth = spectrum("HH", heights=(1, 0, 1))
    data.PROC(2).ZF = 128
    nl.xfb()
    axes = "DATA X_AXIS 1H 1 128 10.0ppm 6.0ppm\nDATA Y_AXIS 1H 1 64 10.0ppm 6.0ppm\n"
    Path("t.tab").write_text(f"{axes}VARS X_PPM Y_PPM\n{truth[0, 1]} {truth[0, 0]}\n")
    np.testing.assert_allclose(nl.readpeaks("t.tab").ppm, truth[:1])


def test_a_homonuclear_list_is_swapped_only_on_evidence():
    _, truth = spectrum("HH")

    def read(shifts, heights=()):
        rows = [" ".join(map(str, ["?", *row[::-1], *heights[at : at + 1]])) for at, row in enumerate(shifts)]
        Path("a.list").write_text("\n".join([f"Assignment w1 w2 {'Height' * bool(heights)}", *rows]))
        return nl.readpeaks("a.list").ppm

    with pytest.warns(NMRLabWarning, match="swapped"):
        np.testing.assert_allclose(read(truth[:, ::-1]), truth)
    with collecting_warnings() as messages:
        np.testing.assert_allclose(read(truth[2:]), truth[2:])  # its mirror image is three times as high
        np.testing.assert_allclose(read(truth, [1e9, 5, 7]), truth)  # heights on another scale
        np.testing.assert_allclose(read(truth + 0.4), truth + 0.4)  # no peak lies in either order
    assert not messages


@pytest.mark.parametrize(("kind", "order"), CASES[:4])
def test_jcamp_spectrum_and_its_peak_block_agree(kind, order):
    _, truth = spectrum(kind, order)
    nl.addpeak(truth[0], snap=False)
    path, expected = nl.export("a.jdx"), truth[0, np.subtract(order, 1)]
    row = path.read_text().split("PEAKS\n")[-1].split("\n")[0]
    np.testing.assert_allclose(np.array(row.split(","), float)[:2], expected, atol=1e-4)
    np.testing.assert_allclose(top(nl.re(path)), expected, atol=1e-4)
