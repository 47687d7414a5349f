"""The one rule, for every recipe command on every kind of data."""

import functools
import runpy

import numpy as np
import pytest
import vendors
from numpy.testing import assert_allclose, assert_array_equal
from spectrometer import BASIC, CARRIER, LINE, WIDTH, experiment, thin_out
from varian_files import varian_2d

import nmrlab as nl
from nmrlab.errors import collecting_warnings

TD = (128, 32, 16)


def noisy(path):
    """The data set with a little noise in SER."""
    data = nl.re(path)
    noise = np.random.default_rng(0).normal(size=(*data.SER.shape, 2)) @ [1, 1j]
    data.SER = data.SER + 1e-3 * np.abs(data.SER).max() * (noise if np.iscomplexobj(data.SER) else noise.real)
    return data


def bruker(*modes, td=TD, **options):
    """With an automatic ZF, which follows the length of the FID."""
    return with_fields(noisy(experiment(modes=modes, td=td, **options)[0]), ZF=0)


def nus():
    schedule = [(at,) for at in (0, 1, 2, 4, 5, 7, 10, 13, 15)]
    return noisy(thin_out(*experiment(modes=["states-tppi"], td=TD), schedule))


def interferogram():
    values = np.multiply.outer(vendors.fids("states")[:, 0].real, vendors.line(0).real)
    return noisy(vendors.pipe("a.ft1", values, [False, True], FDSPECNUM=len(values) // 2))


def varian():
    return noisy(varian_2d(vendors.fids("states"), f1coef="1 0 0 0 0 0 1 0"))


def in_vivo():
    fid = vendors.fids() + np.random.default_rng(0).normal(0, 10, vendors.POINTS[0])
    fids = np.multiply.outer([[1, 0.5j], [1, 0.5j]], fid)
    return nl.mrsdata(fids, WIDTH[0], BASIC[0], ("transient", "coil"), carrier=CARRIER[0])


def simulated():
    system = nl.SpinSystem(vendors.OFFSET[:1], {}, t2=0.004)
    return nl.simulate(system, td=128, sw=WIDTH[0], carrier=CARRIER[0], noise=1e-3, seed=0)


def by_hand():
    data = nl.xfb(bruker("states"))
    data.MAT = 2 * data.MAT
    return data


def with_fields(data, **fields):
    for proc in data.PROC:
        proc.update(fields)
    return data


def member_of_series():
    """With GRID and SCALE from xfall."""
    first = nl.re(experiment("first", ["states"], TD, acqus={"NS": 4}, procs={"SF": 600.0001})[0])
    data = bruker("states", acqus={"NS": 8})
    nl.xfall(data=[first, data])
    assert any(data.PROC(1).GRID)
    assert data.PROC(1).SCALE == 0.5
    return data


def stripped():
    data = bruker("states", td=(256, 64))
    return nl.strip(102, 122, ppm=True, dim=2, data=nl.strip(3, 9.5, ppm=True, data=data))


KINDS = {
    "digital filter": lambda: bruker(td=(512,), delay=20.25),
    "tppi": lambda: bruker("tppi"),
    "qf": lambda: bruker("qf", td=(256, 32)),
    "echo-antiecho": lambda: bruker("echo-antiecho", td=(256, 32), delay=12.0),
    "pseudo-2d": lambda: bruker("series", td=(128, 4)),
    "pseudo-3d": lambda: bruker("states", "series", td=(128, 32, 2)),
    "3d": lambda: bruker("states-tppi", "echo-antiecho", td=(64, 16, 12)),
    "nus": nus,
    "finished": lambda: noisy(vendors.ucsf(2)),
    "interferogram": interferogram,
    "varian": varian,
    "in vivo": in_vivo,
    "simulated": simulated,
    "by hand": by_hand,
    "series member": member_of_series,
    "stripped": stripped,
    "transposed": lambda: nl.xyztranspose(data=bruker("states")),
    "autophase": lambda: with_fields(bruker("states"), AUTOPHASE=True),
}


def autophase(data):
    return nl.xfb(with_fields(data, AUTOPHASE=True))


def second(data):
    return min(2, data.ndim)


CALLS = {  # the slow ones last, as each is run again by all later ones
    "reference": lambda d: nl.reference(LINE[0] + 0.25, at=LINE[0], width=0, data=d),
    "phasend": lambda d: nl.phasend(4, -3, data=d),
    "xyztranspose": lambda d: nl.xyztranspose(data=d),
    "strip": lambda d: nl.strip(6, 8.5, ppm=True, data=d),
    "apk": lambda d: nl.apk(data=d),
    "xfall": lambda d: nl.xfall(data=[d, nl.reference(7.3, at=7.2, width=0, data=d.copy())]),
    "wavewat": lambda d: nl.wavewat(M=4, data=d),
    "lpx2": lambda d: nl.lpx2("prony", 1, 2, data=d),
    "lpsvd2": lambda d: nl.lpsvd2(dim=second(d), data=d),
    "lpb": lambda d: nl.lpb(2, 4, data=d),
    "absc": lambda d: nl.absc(order=1, dim=1, data=d),
    "baseline2": lambda d: nl.baseline2("polynomial", 2, data=d),
    "cadzow2": lambda d: nl.cadzow2(2, dim=second(d), iterations=1, data=d),
    "hsvd2": lambda d: nl.hsvd2(1, apply=True, data=d),
    "denoise": lambda d: nl.denoise(data=d),
    "rmwater": lambda d: nl.rmwater(k=4, data=d),
    "AUTOPHASE": autophase,
}
ADDING = ("phasend", "reference")  # they work on the present phases or scale
NEED_A_FID = ("wavewat", "rmwater", "lpx2", "lpb", "hsvd2")
REFUSED = {
    "digital filter": ("xyztranspose",),
    "simulated": ("xyztranspose",),
    "qf": ("apk", "phasend"),
    "pseudo-2d": ("lpsvd2", "cadzow2"),
    "in vivo": ("lpsvd2", "cadzow2", "xyztranspose"),
    "finished": (*NEED_A_FID, "lpsvd2", "cadzow2"),
    "interferogram": NEED_A_FID,
}


@pytest.fixture(autouse=True)
def said():
    with collecting_warnings() as messages:
        yield messages


def made(kind):
    data = KINDS[kind]()
    return data if data.status == "assigned by hand" else nl.xfb(data)


made_once = functools.cache(made)


def snapshot(data):
    return data.MAT, data.spectrum.axes, data.status, [proc.as_dict() for proc in data.PROC]


def assert_same(data, expected):
    assert_array_equal(data.MAT, expected[0])
    assert snapshot(data)[1:] == expected[1:]


def ppm_axes(data):
    return {dim: axis for dim, axis in enumerate(data.spectrum.axes, 1) if axis.unit == "ppm"}


def assert_line_kept(data, shift=0.0):
    index = np.unravel_index(data.MAT.real.argmax(), data.MAT.shape)
    for dim, axis in ppm_axes(data).items():
        found = axis.values[index[data.spectrum.array_axis(dim)]]
        assert abs(found - LINE[dim - 1] - shift * (dim == 1)) < abs(axis.step)
    assert data.MAT.real.min() > -0.3 * data.MAT.real.max()


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_one_rule(kind, call, said):
    original = made_once(kind)
    data, before = original.copy(), snapshot(original)
    if call in REFUSED.get(kind, ()):
        with pytest.raises(nl.NMRLabError):
            CALLS[call](data)
        assert_same(data, before)
        assert len(data.history) == len(original.history)
        return
    CALLS[call](data)
    after = snapshot(data)
    assert data.SER is original.SER
    assert_line_kept(data, 0.25 * (call == "reference"))
    if call not in ("strip", "xfall", "reference"):
        for new, old in zip(ppm_axes(data).values(), ppm_axes(original).values(), strict=True):
            assert_allclose(new.values[[0, -1]], old.values[[0, -1]], atol=abs(old.step))
    if data.status != original.status and call not in ("AUTOPHASE", "xfall"):  # these ask for a new run
        assert any("by hand" in message for message in said)

    assert_same(nl.undo(data=data), before)
    assert_same(nl.redo(data=data), after)
    if data.status == "processed":
        assert_same(nl.xfb(data), after)
    if call not in ADDING:
        CALLS[call](data)
        assert_same(data, after)


@pytest.mark.parametrize("kind", KINDS)
def test_all_commands_in_a_row_are_saved_and_scripted(kind):
    data = made(kind)
    first, steps = snapshot(data), len(data.history)
    for name in CALLS:
        if name not in REFUSED.get(kind, ()):
            CALLS[name](data)
    assert_line_kept(data, 0.25)
    last, steps = snapshot(data), len(data.history) - steps
    nl.history("run.py", data=data)
    assert_same(runpy.run_path("run.py")["d"], last)
    (loaded,) = nl.load(nl.save("saved.h5", data))
    assert_same(loaded, last)
    assert_same(nl.undo(steps, data=loaded), first)
    assert_same(nl.redo(steps, data=loaded), last)


@pytest.mark.parametrize(
    "call", ["wavewat", "lpsvd2", "lpx2", "lpb", "cadzow2", "absc", "baseline2", "denoise"]
)
def test_off_brings_the_spectrum_back(call):
    data = made("tppi")
    plain = data.MAT
    CALLS[call](data)
    assert not np.array_equal(data.MAT, plain)
    assert_array_equal(getattr(nl, call)("off", data=data).MAT, plain)
    nl.history("run.py", data=data)
    assert_array_equal(runpy.run_path("run.py")["d"].MAT, plain)


def test_off_spares_other_methods_and_dimensions():
    data = nl.absc(order=1, data=nl.sol(8, data=made("tppi")))
    nl.absc("off", dim=2, data=nl.wavewat("off", data=data))
    assert (data.PROC(1).SMO, data.PROC(1).ABS, data.PROC(2).ABS) == ("sol", "flatt", "none")
    with pytest.raises(nl.ParameterError, match="takes no tau"):
        nl.absc("off", 4, data=data)


def test_script_of_xfall_when_only_the_size_behind_a_strip_changes():
    coarse, fine = (
        nl.xfb(with_fields(nl.re(experiment(f"exp{size}")[0]), ZF=size, STRIP=(1, 200)))
        for size in (256, 512)
    )
    nl.xfall()
    assert coarse.spectrum.axes == fine.spectrum.axes
    nl.history("run.py", data=coarse)
    assert_same(runpy.run_path("run.py")["d"], snapshot(coarse))


def test_points_of_a_baseline_are_those_of_mat_on_a_grid():
    data = nl.xfb(with_fields(simulated(), GRID=(9, 3, 100)))
    nl.baseline2("spline", points=[5, 90], data=data)
    assert_allclose(data.PROC(1).BSL_POINTS, data.ppm(1)[[4, 89]])


@pytest.mark.parametrize("step", ["nus", "cadzow2"])
def test_peaks_allows_for_the_spiky_noise_of_a_nonlinear_step(step):
    folder, fids = experiment(modes=["states"], td=(256, 128))
    if step == "nus":
        thin_out(folder, fids, [(at,) for at in (0, *1 + np.random.default_rng(0).permutation(63)[:19])])
    data = nl.re(folder)
    data.SER = data.SER + np.random.default_rng(1).normal(0, 3e5, (*data.SER.shape, 2)) @ [1, 1j]
    table = nl.peaks(data=nl.xfb() if step == "nus" else nl.cadzow2(2, dim=2))
    assert_allclose(table.ppm[0], LINE[:2], atol=0.1)
    assert "spiky" in repr(table)
    data.MAT = data.MAT  # which hides how it was made
    assert len(table) < len(nl.peaks()) / 4
