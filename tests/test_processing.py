"""Recipes on synthetic experiments whose truth is known."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import CARRIER, FNMODE, LINE, assert_line_at, experiment, top

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning
from nmrlab.commands.current import KEPT
from nmrlab.pipeline import blocks


def processed(**options):
    return nl.xfb(nl.re(experiment(**options)[0]))


def assert_close(result, expected, tolerance=1e-5):
    assert_allclose(result, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def assert_no_image(data):
    """Nothing lies at the line's mirror position, or half a spectrum away, in any dimension."""
    index = np.unravel_index(data.MAT.real.argmax(), data.MAT.shape)
    for axis, size in enumerate(data.MAT.shape):
        for other in (-index[axis], (index[axis] + size // 2) % size):
            assert abs(data.MAT.real[(*index[:axis], other, *index[axis + 1 :])]) < 0.03 * data.MAT.real.max()


@pytest.mark.parametrize("aq_mod", [1, 2, 3])
@pytest.mark.parametrize("modes", [[], *([mode] for mode in FNMODE)], ids=str)
def test_every_quadrature(modes, aq_mod):
    data = processed(modes=modes, acqus={"AQ_mod": aq_mod})
    assert data.MAT.dtype == (np.float32 if modes else np.complex128)
    assert_line_at(data)
    assert_no_image(data)


def test_single_channel_detection_says_what_it_cannot_know():
    with pytest.warns(NMRLabWarning, match="cannot tell the sign"):
        data = nl.re(experiment(acqus={"AQ_mod": 0})[0])
    data.SER = np.cos(np.pi * np.arange(256) / 4).view(complex)
    assert nl.xfb().MAT.real.argmax() == 512 // 4


@pytest.mark.parametrize("aqseq", [0, 1])
@pytest.mark.parametrize(
    "modes",
    [
        *itertools.product(["echo-antiecho", "states-tppi", "tppi"], repeat=2),
        ("qf", "states"),
        ("states", "qf"),
    ],
    ids="+".join,
)
def test_3d(modes, aqseq):
    data = nl.tf(nl.re(experiment(modes=modes, td=(128, 40, 28), acqus={"AQSEQ": aqseq})[0]))
    assert data.MAT.shape == (56, 80, 256)
    assert_line_at(data)
    assert_no_image(data)


@pytest.mark.parametrize("series_dim", [2, 3])
def test_each_plane_of_a_pseudo_3d_is_the_2d_spectrum(series_dim):
    modes = ["series", "echo-antiecho"] if series_dim == 2 else ["echo-antiecho", "series"]
    data = processed(modes=modes, td=(128, 6, 40) if series_dim == 2 else (128, 40, 6))
    assert data.kind == "pseudo-3D"
    assert_line_at(data)
    planes = np.moveaxis(data.MAT, -series_dim, 0)
    assert_close(planes, np.multiply.outer(np.exp(-np.array([0, 0, 1, 1, 2, 2])), planes[0]))


def test_2d_is_the_documented_sum():
    nl.NMRPAR.PRECISION = "double"
    fid = np.random.default_rng(0).normal(size=(12, 40, 2)) @ [1, 1j]
    data = nl.NMRDAT.add(nl.DataSet.from_fid(fid, (1000, 500), 100, inc="states-tppi"))
    nl.edp(1, TDeff=64, BC=8, WDWF="em", LB=7, ZF=75, PH0=20, PH1=-50, STRIP=(11, 60))
    nl.edp(2, WDWF="sine", SSB=60, ZF=16, PH0=90, PH1=-180, GIBBS=False)

    def transform(x, size, ph0, ph1):
        fraction = np.arange(size) / size
        kernel = np.exp(-2j * np.pi * np.outer(np.arange(x.shape[-1]), 0.5 - fraction))
        return (x @ kernel * np.exp(-1j * np.deg2rad(ph0 + ph1 * fraction))).real

    rows = (fid[:, :32] - fid[:, 24:32].mean(axis=1, keepdims=True)) * np.exp(
        -np.pi * 7 * np.arange(32) / 1000
    )
    rows[:, 0] /= 2
    rows = transform(rows, 75, 20, -50)[:, 10:60]
    m = np.arange(6)
    columns = (rows[0::2] + 1j * rows[1::2]).T * (-1) ** m * np.sin(np.pi / 3 + 2 * np.pi / 3 * m / 6.5)
    assert_close(nl.xfb().MAT, transform(columns, 16, 90, -180).T, 1e-12)
    assert_allclose(data.ppm(1), 5 - np.arange(10, 60) * 10 / 75)


@pytest.mark.parametrize("delay", [67, 68, 67.5, 71.625])
def test_digital_filter_leaves_no_trace(delay):
    options = {"td": [4096], "procs": {"WDW": 0}}
    assert_close(processed(delay=delay, **options).MAT.real, processed(**options).MAT.real, 5e-3)


@pytest.mark.parametrize("size", [100, 255, 1000, 4096])
def test_the_line_keeps_its_ppm_at_any_size_and_strip(size):
    data = processed(modes=["states"])
    for dim in (1, 2):
        nl.edp(dim, ZF=size)
    assert_line_at(nl.xfb())
    nl.strip(6, 9, ppm=True)
    nl.strip(size // 2, size, dim=2)
    assert 6 <= data.ppm(1)[-1] < data.ppm(1)[0] <= 9
    assert_line_at(data)
    assert nl.strip().MAT.shape[1] == size


def test_a_new_size_keeps_the_stripped_region():
    data = processed(procs={"FTSIZE": 512, "SI": 100, "STSR": 90})
    before = data.ppm(1)
    data.PROC(1).ZF = 1024
    with pytest.warns(NMRLabWarning, match="same region"):
        nl.xfb()
    assert_allclose(data.ppm(1)[::2], before)


@pytest.mark.parametrize("aq_mod", [2, 3])
@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("mode", FNMODE)
def test_revert_mirrors_one_dimension_about_the_carrier(mode, dim, aq_mod):
    data = processed(modes=[mode], acqus={"AQ_mod": aq_mod})
    plain = data.MAT
    nl.edp(dim, REVERT=True)
    mirrored = np.roll(np.flip(plain, -dim), 1, -dim)
    assert_close(nl.xfb().MAT[1:, 1:], mirrored[1:, 1:])
    assert top(data)[dim - 1] == pytest.approx(2 * CARRIER[dim - 1] - LINE[dim - 1], abs=0.2)


@pytest.mark.parametrize("dims", [(1,), (2,), (1, 2)])
def test_magnitude_does_not_depend_on_the_phase_in_its_dimensions(dims):
    data = processed(modes=["states"], dtype="<f8")
    for dim in dims:
        nl.edp(dim, PHASE="magnitude")
    magnitude = nl.xfb().MAT
    turned = data.SER * np.exp(1j) if 1 in dims else data.SER.copy()
    if 2 in dims:
        turned[0::2], turned[1::2] = (
            0.6 * turned[0::2] - 0.8 * turned[1::2],
            0.8 * turned[0::2] + 0.6 * turned[1::2],
        )
    data.SER = turned
    assert_close(nl.xfb().MAT, magnitude)
    assert_line_at(data)
    nl.edp(dims[0], PHASE="power")
    assert_close(nl.xfb().MAT, magnitude**2)
    with pytest.raises(NMRLabError, match="no effect"):
        nl.phasend(10, dim=dims[0])


@pytest.mark.parametrize("command", [nl.sol, nl.smo])
@pytest.mark.parametrize("aq_mod", [2, 3])
def test_solvent_filters_remove_water_once(command, aq_mod):
    data = processed(td=[2048], acqus={"AQ_mod": aq_mod})
    height = data.MAT.real.max()
    data.SER = data.SER + 1e8 * np.exp(-np.arange(1024) / 4000)
    assert top(nl.xfb())[0] == pytest.approx(CARRIER[0])
    once = command().MAT
    assert_line_at(data, absorptive=False)
    assert once.real.max() == pytest.approx(height, rel=0.02)
    assert_array_equal(command().MAT, once)
    assert_array_equal(nl.xfb().MAT, once)


def test_topspins_filters_map_to_ours():
    assert processed(procs={"BC_mod": 2}).PROC(1).BC == 32
    proc = processed(procs={"BC_mod": 4}).PROC(1)
    assert (proc.SMO, proc.SMO_order) == ("smo", 4)
    proc = processed(procs={"BC_mod": 6, "BCFW": 0.62}).PROC(1)
    assert (proc.SMO, proc.SOL) == ("sol", (10, 10, "gauss"))


def test_window_and_phase_commands_set_the_recipe():
    data = processed()
    nl.wdwf2("em", LB=20)
    nl.phase(30, 10)
    nl.phase(30, 10)
    nl.phasend(15, -4)
    fid = data.SER * np.exp(-np.pi * 20 * np.arange(128) / 6000)
    fid[0] /= 2
    assert_close(data.MAT, nl.phase(nl.fft(fid, 512), 45, 6), 1e-12)


@pytest.mark.parametrize("dim", [1, 2])
def test_phasend_without_a_fid_agrees_with_phasend_on_one(dim):
    data = processed(modes=["states"])
    plain = data.MAT
    exact = nl.phasend(35, -20, dim).MAT
    nl.undo()
    data.MAT = 2 * plain
    assert_close(nl.phasend(35, -20, dim).MAT, 2 * exact)
    assert data.status == "assigned by hand"


@pytest.mark.parametrize("order", ["132", "yxz", 231, (3, 1, 2), 321])
def test_xyztranspose_keeps_every_ppm(order):
    data = processed(modes=["states", "states"], td=(128, 40, 28))
    plain = data.MAT
    turned = nl.xyztranspose(order).MAT
    assert turned.shape != plain.shape
    assert_line_at(data)
    assert_array_equal(nl.tf().MAT, turned)
    assert_array_equal(nl.xyztranspose(123).MAT, plain)


def test_ref_describes_mat_and_sets_the_scale():
    data = processed(procs={"FTSIZE": 512, "SI": 100, "STSR": 90})
    assert_allclose(nl.points2ppm(np.arange(1, 101), data.PROC(1).REF), data.ppm(1))
    data.PROC(1).REF = (3.0, data.MAT.real.argmax() + 1)
    assert top(nl.xfb())[0] == pytest.approx(3.0, abs=1e-8)


def test_blocks_and_threads_do_not_change_the_result(monkeypatch):
    data = processed(
        modes=["echo-antiecho", "echo-antiecho"], td=(150, 14, 10), procs={"BC_mod": 6, "BCFW": 1}
    )
    whole = data.MAT
    monkeypatch.setattr(blocks, "BLOCK_POINTS", 700)
    for nl.NMRPAR.WORKERS in (1, 3):
        KEPT.clear()
        assert_close(nl.tf().MAT, whole, 1e-6)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: nl.edp(1, STRIP=(1, 9999)), "does not fit"),
        (lambda d: nl.edp(1, ZF=64), "digital filter alone"),
        (lambda d: nl.edp(2, TDeff=1), "two values"),
        (lambda d: nl.edp(2, SMO="sol"), "SOL"),
        (lambda d: nl.edp(2, BC=500), "BC"),
        (lambda d: nl.edp(2, MAT_order=21), r"PROC\(1\)"),
        (lambda d: (nl.edp(1, ZF=2**26), nl.edp(2, ZF=2**26)), "the machine has"),
        (lambda d: setattr(d.ACQUS(1), "TD", 100), "TDeff"),
    ],
)
def test_an_impossible_recipe_is_refused_and_mat_stays(spoil, message):
    data = processed(modes=["states"], delay=68)
    before = data.MAT
    spoil(data)
    with pytest.raises(NMRLabError, match=message):
        nl.xfb()
    assert data.MAT is before


def test_going_over_the_memory_budget_is_said():
    nl.NMRPAR.USE_RAM = 0.01
    with pytest.warns(NMRLabWarning, match="USE_RAM"):
        processed(modes=["states"])


@pytest.mark.parametrize("dim", [1, 2])
def test_revert_mirrors_a_finished_spectrum_about_its_carrier(dim):
    nl.export("finished.ft2", processed(modes=["states"]))
    data = nl.xfb(nl.edp(dim, REVERT=True, data=nl.re("finished.ft2")))
    mirrored = list(LINE[:2])
    mirrored[dim - 1] = 2 * CARRIER[dim - 1] - LINE[dim - 1]
    assert_line_at(data, mirrored)
