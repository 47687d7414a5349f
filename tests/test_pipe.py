"""NMRPipe FIDs: what the header leaves out, and the export as nmrglue processes it."""

import shutil
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
import vendors as v
from nmrglue.process import pipe_proc
from spectrometer import LINE, WIDTH, assert_line_at, change, experiment, thin_out

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabError, NMRLabWarning, collecting_warnings

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

TD = (2 * v.POINTS[0], 2 * v.POINTS[1], 2 * v.POINTS[2])
MODES = ("states", "states-tppi", "echo-antiecho", "tppi", "qseq")


def converted(*modes, name="exp/test.fid", **options):
    """A Bruker folder, and in it the FIDs as bruk2pipe leaves them when told that all is Complex."""
    experiment(modes=modes, td=TD, **options)
    return v.pipe(name, v.fids(*modes), [True] * (1 + len(modes)))


def processed(path):
    data = nl.re(path)
    for proc in data.PROC:
        proc.AUTOPHASE = False
    return nl.xfb()


@pytest.mark.parametrize("mode", ["states-tppi", "echo-antiecho"])
def test_the_quadrature_comes_from_the_files_beside_it(mode):
    with pytest.warns(NMRLabWarning, match=r"acqu2s beside it.*INC = 'states'"):
        data = processed(converted(mode))
    assert_line_at(data)


def test_files_that_describe_other_data_or_agree_change_nothing():
    path = converted("states")
    for fields in ({}, {"FnMODE": 6}, {"FnMODE": 5, "TD": 100, "SW": 99}, {"SW": "broken"}):
        change("exp/acqu2s", **fields)  # the second is an echo/antiecho set that bruk2pipe has combined
        assert nl.re(path).PROC(2).INC == "states"
    path = converted("states-tppi", name="exp/again.fid")
    dic, values = ng.pipe.read(str(path))
    ng.pipe.write(str(path), dic | {"FDF1FTSIZE": 20}, v.fids("states").astype(values.dtype), overwrite=True)
    assert_line_at(processed(path))  # transformed with -alt, and back


def test_mc2_stands_in_for_fnmode():
    path = converted("states-tppi")
    change("exp/acqu2s", FnMODE=0)
    change("exp/pdata/1/proc2s", MC2=4)
    assert_line_at(processed(path))


@pytest.mark.parametrize("swapped", [False, True])
def test_planes_find_the_files_of_their_dimensions(swapped):
    path = converted("states", "states-tppi", name="exp/fid/a%03d.fid", acqus={"AQSEQ": int(swapped)})
    if swapped:
        for one, other in (("acqu2s", "spare"), ("acqu3s", "acqu2s"), ("spare", "acqu3s")):
            Path("exp", one).rename(Path("exp", other))
    assert_line_at(processed(path))


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("2d-15n-hsqc-states-tppi", "states-tppi"),
        ("2d-15n-hsqc-echo-antiecho", "echo-antiecho"),
        ("2d-13c-hsqc-padded-rows", "echo-antiecho"),
    ],
)
def test_real_fids_converted_as_complex(real_data, name, mode):
    for file in ("acqus", "acqu2s"):
        shutil.copy(real_data / name / file, file)
    data = nl.re(real_data / name)
    dic, combined = ng.pipe.read(str(nl.export("test.fid")))
    dic |= {"FDSRCNAME": "", "FDF1AQSIGN": 0}
    ng.pipe.write("plain.fid", dic, data.SER.astype(np.complex64))
    ng.pipe.write("combined.fid", dic, combined)
    assert mode == nl.re("plain.fid").PROC(2).INC
    assert mode.replace("echo-antiecho", "states") == nl.re("combined.fid").PROC(2).INC


def test_a_negated_magnitude_dimension_has_brukers_sense():
    rows = {"FDF1QUADFLAG": 1, "FD2DPHASE": 0, "FDSPECNUM": 2 * v.POINTS[1]}
    assert_line_at(processed(v.pipe("a.fid", v.fids("qf"), [True] * 2, FDF1AQSIGN=16, **rows)))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_finished_spectrum_is_what_xfb_makes_and_takes_its_memory_once(precision):
    nl.NMRPAR.PRECISION = precision
    data = nl.re(v.pipe("a.ft2", v.spectrum(2), [False] * 2))
    first = data.spectrum
    assert np.shares_memory(data.MAT, data.SER) == (precision == "single")
    np.testing.assert_array_equal(nl.load(nl.save("a.h5", data))[0].MAT, first.values)
    data.to_disk()
    nl.phasend(30, data=data)
    nl.undo(data=data)
    assert (data.MAT.dtype, data.spectrum.axes) == (first.values.dtype, first.axes)
    np.testing.assert_array_equal(data.MAT, first.values)


def test_planes_without_a_scale_are_a_series():
    assert nl.re(v.pipe("a.ft3", v.spectrum(3), [False] * 3, FDF3SW=0, FDF3OBS=0)).kind == "pseudo-3D"


@pytest.mark.parametrize("value", [np.nan, np.inf, -2e30])
def test_damage_is_found_in_every_part_of_a_large_file(value, monkeypatch):
    monkeypatch.setattr("nmrlab.io.pipe.values._THREAD_VALUES", 1000)
    monkeypatch.setattr("nmrlab.io.pipe.values._BLOCK_VALUES", 1000)
    path = v.pipe("a.ft2", v.spectrum(2), [False] * 2)
    np.testing.assert_allclose(nl.re(path).MAT, v.spectrum(2), rtol=1e-6)
    whole = np.fromfile(path, "<f4")
    for at in (512, len(whole) // 2, len(whole) - 1):
        np.where(np.arange(len(whole)) == at, np.float32(value), whole).tofile(path)
        with pytest.raises(FileError, match="NaN or absurd"):
            nl.re(path)


def by_nmrglue(path):
    """The real spectrum of an NMRPipe script that takes flags and phases from the header, and its scales."""
    dic, values = ng.pipe.read(str(path))
    scales, magnitude = [], values.ndim > 1 and dic["FD2DPHASE"] == 0
    for at, number in enumerate((2, 1, 3)[: values.ndim]):
        name, lines = f"FDF{number}", np.moveaxis(values, -1 - at, -1)
        real = bool(dic[name + "QUADFLAG"]) and not magnitude
        if at and not dic[name + "QUADFLAG"]:
            lines = lines[..., 0::2] + 1j * lines[..., 1::2]
        one = dic | {"FDDIMORDER": [number], "FDDIMCOUNT": 1, "FDSIZE": lines.shape[-1]}
        one, lines = pipe_proc.sp(one, lines.astype(np.complex64), off=0.5, end=1, pow=2, c=0.5)
        lines = np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(0, 3 * lines.shape[-1])])
        flags = int(dic[name + "AQSIGN"])
        one, lines = pipe_proc.ft(one, lines, real=real, alt=bool(flags & 2), neg=bool(flags & 16))
        delay = 0 if at else dic["FDDMXVAL"]  # NMRPipe's own FT removes it
        one, lines = pipe_proc.ps(one, lines, p0=dic[name + "P0"], p1=dic[name + "P1"] - 360 * delay)
        values, size = np.moveaxis(lines if magnitude else lines.real, -1, -1 - at), lines.shape[-1]
        scales.append(
            dic[name + "CAR"] + dic[name + "SW"] / dic[name + "OBS"] * (0.5 - np.arange(size) / size)
        )
    return np.abs(values) if magnitude else values, scales


def check_export(data, name="out.fid", expected=LINE):
    values, scales = by_nmrglue(nl.export(name, data))
    for scale, at, truth in zip(
        scales, np.unravel_index(values.argmax(), values.shape)[::-1], expected, strict=False
    ):
        assert abs(scale[at] - truth) <= 0.51 * (scale[0] - scale[1])
    assert values.min() > -0.05 * values.max()
    with collecting_warnings() as messages:
        assert_line_at(processed(name), expected)
    assert not [message for message in messages if "defaults" not in message and "phases" not in message]


@pytest.mark.parametrize(
    "modes",
    [
        (),
        ("qf",),
        *((mode,) for mode in MODES),
        *zip(MODES, MODES[2:] + MODES[:2], strict=True),
        MODES[2:3] * 2,
    ],
)
def test_exported_fid_gives_the_line(modes, monkeypatch):
    monkeypatch.setattr("nmrlab.io.pipe.fid._BLOCK_VALUES", 700)
    data = nl.re(experiment(modes=modes, td=(64, 40, 24))[0])
    check_export(data, "out%03d.fid" if "tppi" in modes[1:] else "out.fid")


@pytest.mark.parametrize("dims", [(1,), (2,), (1, 2)])
@pytest.mark.parametrize("mode", [*MODES, "qf"])
def test_exported_fid_is_mirrored_as_the_recipe_says(mode, dims):
    data = nl.re(experiment(modes=(mode,), td=(64, 40))[0])
    for dim in dims:
        data.PROC(dim).REVERT = True
    mirrored = [
        2 * carrier - line if dim in dims else line
        for dim, carrier, line in zip((1, 2), v.CARRIER, LINE, strict=False)
    ]
    assert_line_at(nl.xfb(), mirrored)
    check_export(data, expected=mirrored)


@pytest.mark.parametrize("options", [{"delay": 20.25}, {"acqus": {"AQ_mod": 2}}])
def test_exported_fid_with_a_digital_filter_or_sequential_points(options):
    check_export(nl.re(experiment(**options)[0]))


def test_exported_fid_has_the_reference_and_the_phases():
    data = nl.re(experiment()[0])
    data.SER = data.SER * np.exp(1j)
    nl.xfb()
    nl.apk()
    data.PROC(1).SF *= 1 + 0.5e-6
    check_export(data, expected=[LINE[0] - 0.5])
    dic, values = ng.pipe.read("out.fid")
    dic, values = pipe_proc.ft(*pipe_proc.zf(dic, values), auto=True)
    assert ng.pipe.make_uc(dic, values).ppm(np.abs(values).argmax()) == pytest.approx(LINE[0] - 0.5, abs=0.02)


def test_exported_series_and_half_an_increment():
    data = nl.re(experiment(modes=("states", "series"), td=(64, 40, 3))[0])
    data.SER = data.SER[:, :39]
    dic, values = ng.pipe.read(str(nl.export("out.fid")))
    np.testing.assert_array_equal(values, data.SER[:, :38])
    assert dic["FDF1SW"] == pytest.approx(WIDTH[1])
    assert processed("out.fid").kind == "pseudo-3D"


def test_what_has_no_fid_for_nmrpipe_is_refused():
    nus = thin_out(*experiment(modes=("states",), td=(16, 16)), [(0,), (3,), (5,)])
    for path, reason in ((nus, "non-uniformly"), (v.ucsf(2), "no FID")):
        with pytest.raises(NMRLabError, match=reason + r".*\.ft2"):
            nl.export("out.fid", nl.re(path))
    assert not Path("out.fid").exists()


def test_real_export_is_what_bruk2pipe_wrote(shared_data):
    name = "2d-15n-sofast-ubiquitin"
    data = nl.re(shared_data / "bruker" / name)
    ours, values = ng.pipe.read(str(nl.export("out.fid")))
    theirs, expected = ng.pipe.read(str(shared_data / "nmrpipe" / name / "test.fid"))
    np.testing.assert_allclose(values / np.abs(values).max(), expected / np.abs(expected).max(), atol=1e-6)
    names = ["SIZE", "SPECNUM", "QUADFLAG", "2DPHASE", "DMXVAL", "DMXFLAG", "PIPEFLAG", "TRANSPOSED"]
    names += [
        f"F{n}{key}"
        for n in (1, 2)
        for key in ("SW", "OBS", "CENTER", "APOD", "TDSIZE", "AQSIGN", "QUADFLAG")
    ]
    assert [ours[f"FD{key}"] for key in names] == pytest.approx(
        [theirs[f"FD{key}"] for key in names], rel=2e-4
    )
    values, scales = by_nmrglue("out.fid")
    data.PROC(1).update({"STRIP": (0, 0), "ZF": values.shape[1], "SMO": "none", "ABS": "none"})
    data.PROC(2).update({"ZF": len(values), "LP": "none", "ABS": "none"})
    for proc in data.PROC:
        proc.update({"WDWF": "qsine", "SSB": 90, "GIBBS": True, "FCOR": 0.5, "TDeff": 0})
    amides = scales[0] > 6.5
    assert np.corrcoef(nl.xfb(data).MAT[:, amides].ravel(), values[:, amides].ravel())[0, 1] > 0.99
    for dim, scale in enumerate(scales, 1):
        np.testing.assert_allclose(data.ppm(dim), scale, atol=1e-4)


def pseudo_3d(label, frequency, width, weights=(1, 0.7, 0.5, 0.3, 0.2, 0.1)):
    values = np.multiply.outer(weights, v.spectrum(2)).astype(np.float32)
    udic = v.universal(values, [False] * 3)
    udic[0].update(label=label, obs=frequency, sw=width, car=0)
    ng.sparky.write("a.ucsf", ng.sparky.create_dic(udic), values, overwrite=True)
    return values


@pytest.mark.parametrize("axis", [("1H", 1, 6), ("ID", 600, 6), ("1H", 600, 1), ("1H", 600.13, 8000)])
def test_planes_of_a_ucsf_file_are_a_series(axis):
    values = pseudo_3d(*axis)
    with pytest.warns(NMRLabWarning, match="taken as a series"):
        data = nl.re("a.ucsf")
    assert data.kind == "pseudo-3D" and data.axis(3).unit == "row"
    np.testing.assert_array_equal(data.MAT, values)
    assert nl.peaks().ppm[0] == pytest.approx(LINE[:2], abs=0.05)


def test_a_short_proton_axis_of_a_ucsf_file_stays_one():
    pseudo_3d("1H", 600.13, 8000, v.line(2).real)
    assert nl.re("a.ucsf").kind == "3D"
    pseudo_3d("1H", 600.13, 8000)
    nl.re("a.ucsf").PROC(3).INC = "states"
    assert nl.xfb().axis(3).width == pytest.approx(8000)
