"""Reading Bruker folders, as they are and as they arrive."""

import shutil
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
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
    write_parameters,
    write_rows,
)

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning

PROCS = "exp/pdata/1/procs"


@pytest.mark.parametrize("dtype", ["<i4", ">i4", "<f8", ">f8"])
@pytest.mark.parametrize("td", [256, 300])
def test_number_types_padding_and_scale(dtype, td):
    folder, fids = experiment(modes=["states"], td=(td, 8), dtype=dtype, acqus={"NC": -3})
    assert_array_equal(nl.re(folder).SER, fids / 8)
    assert_array_equal(nl.readser(folder / "ser"), fids / 8)


def test_rows_without_padding():
    folder, fids = experiment(modes=["states"], td=(300, 8))
    fids.view(float).astype("<i4").tofile(folder / "ser")
    with pytest.warns(NMRLabWarning, match="no padding"):
        assert_array_equal(nl.re(folder).SER, fids)


@pytest.mark.parametrize(
    ("parameters", "delay"),
    [
        ({"DIGMOD": 1, "DSPFVS": 20, "GRPDLY": 67.98}, 67.98),
        ({"DIGMOD": 1, "DSPFVS": 12, "DECIM": 16, "GRPDLY": -1}, 71.625),
        ({"DIGMOD": 1, "DSPFVS": 10, "DECIM": 24, "GRPDLY": None}, 61.020833),
        ({"DIGMOD": 1, "DSPFVS": 13, "DECIM": 4, "GRPDLY": 0}, 2.875),
        ({"DIGMOD": 0, "DSPFVS": 20, "GRPDLY": 68}, 0),
        ({"DIGMOD": 1, "DSPFVS": 0, "GRPDLY": 68}, 0),
        ({"DIGMOD": None, "DSPFVS": None, "GRPDLY": None}, 0),
    ],
)
def test_group_delay_sources(parameters, delay):
    folder, _ = experiment(td=[2048], delay=delay, acqus=parameters)
    data = nl.xfb(nl.re(folder))
    assert delay == data.ACQUS(1).GRPDLY
    assert_line_at(data)


@pytest.mark.parametrize("keep_size", [False, True])
def test_aborted_run_keeps_complete_increments(keep_size):
    folder, fids = experiment(modes=["states-tppi"])
    raw = (folder / "ser").read_bytes()
    (folder / "ser").write_bytes(
        raw[: 41 * 1024].ljust(len(raw), b"\0") if keep_size else raw[: 41 * 1024 + 99]
    )
    with pytest.warns(NMRLabWarning, match="found 41 of 64 FIDs, and kept 40"):
        data = nl.re(folder)
    assert_array_equal(data.SER, fids[:40])
    assert_line_at(nl.xfb())


@pytest.mark.parametrize(("aqseq", "kept"), [(0, np.s_[:6]), (1, np.s_[:, :12])])
def test_aborted_3d_keeps_whole_planes_of_the_outer_loop(aqseq, kept):
    folder, fids = experiment(modes=["states", "states"], td=(256, 16, 10), acqus={"AQSEQ": aqseq})
    (folder / "ser").write_bytes((folder / "ser").read_bytes()[: 125 * 1024])
    with pytest.warns(NMRLabWarning, match="stopped early"):
        assert_array_equal(nl.re(folder).SER, fids[kept])


def test_mc2_decides_only_when_fnmode_is_undefined():
    folder, _ = experiment(modes=["tppi"])
    change(folder / "pdata/1/proc2s", MC2=5)
    assert nl.re(folder).PROC(2).INC == "tppi"
    change(folder / "acqu2s", FnMODE=0)
    change(folder / "pdata/1/proc2s", MC2=2)
    assert_line_at(nl.xfb(nl.re(folder)))


def test_unknown_quadrature_is_not_guessed():
    folder, _ = experiment(modes=["states"])
    change(folder / "acqu2s", FnMODE=None)
    with pytest.warns(NMRLabWarning, match="neither FnMODE nor MC2"):
        assert nl.re(folder).kind == "pseudo-2D"


def test_defaults_are_stated():
    folder, _ = experiment(modes=["echo-antiecho"])
    shutil.rmtree(folder / "pdata")
    with pytest.warns(NMRLabWarning, match="gets defaults: squared cosine window, automatic phasing"):
        data = nl.re(folder)
    assert_line_at(nl.xfb())
    assert "gets defaults" in repr(data.history)


def test_status_files_win():
    folder, _ = experiment(procs={"PHC0": 12})
    write_parameters(folder / "pdata/1/proc", {"PHC0": 99, "SI": 64})
    write_parameters(folder / "acqu", {"TD": 8})
    assert nl.re(folder).PROC(1).PH0 == 12


def test_set_up_parameters_serve_when_nothing_was_processed():
    folder, _ = experiment(procs={"FT_mod": 0})
    write_parameters(folder / "pdata/1/proc", {"PHC0": 99, "SI": 1024, "FT_mod": 0})
    with pytest.warns(NMRLabWarning, match="never used for a spectrum"):
        proc = nl.re(folder).PROC(1)
    assert (proc.PH0, proc.ZF) == (99, 1024)


@pytest.mark.parametrize(
    "setting",
    [{"ME_mod": 2}, {"ABSG": 99}, {"TDoff": 4}, {"WDW": 9}, {"SYMM": 1}, {"TILT": "yes"}, {"PKNL": "no"}, {"SF": 500},
     {"COROFFS": 50, "BC_mod": 4}, {"BC_mod": 6, "BCFW": 0.001}, {"SW_p": 5000, "OFFSET": 9.7}],
    ids=lambda setting: next(iter(setting)),
)  # fmt: skip
def test_a_setting_not_honoured_is_named(setting):
    folder, _ = experiment(td=[1024], delay=68, procs=setting)
    with pytest.warns(NMRLabWarning, match=f"Not applied from procs: {next(iter(setting))}"):
        nl.re(folder)
    assert_line_at(nl.xfb(), absorptive=False)


def test_group_delay_that_the_operator_phased_out():
    folder, _ = experiment(td=[1024], delay=68, procs={"PKNL": "no", "PHC1": 360 * 68})
    assert_line_at(nl.xfb(nl.re(folder)))


def test_referencing_follows_sf():
    folder, _ = experiment(procs={"SF": 600.0003})
    assert_line_at(nl.xfb(nl.re(folder)), [LINE[0] - 0.5])
    change(PROCS, OFFSET=10.7)
    with pytest.warns(NMRLabWarning, match=r"OFFSET .*REF = \(10.7, 1\)"):
        assert nl.re(folder).ppm(1)[0] == pytest.approx(9.2, abs=1e-4)


def test_a_processed_plane_does_not_decide_for_a_pseudo_3d():
    folder, _ = experiment(modes=["series", "states"], td=(128, 6, 40), procs={"PPARMOD": 1})
    shutil.move(folder / "pdata/1/proc3s", folder / "pdata/1/proc2s")
    with pytest.warns(NMRLabWarning, match=r"taken as a series|gets defaults"):
        assert nl.re(folder).kind == "pseudo-3D"
    assert_line_at(nl.xfb())


def test_lists():
    folder, _ = experiment(modes=["series"], td=(256, 5))
    (folder / "vdlist").write_bytes("10s\r\n\r\n20m \r\n0,5\r\n5µs\r\n1e-3 ; last\r\n".encode("cp1252"))
    (folder / "vclist").write_text("2\n4\n8\n16\n32")
    data = nl.xfb(nl.re(folder))
    assert_allclose(data.ppm(2), [10, 0.02, 0.5, 5e-6, 1e-3])
    assert data.axis(2).unit == "s"
    assert data.ACQUS(2).VCLIST == (2, 4, 8, 16, 32)


@pytest.mark.parametrize(
    ("text", "message"), [("1\n1,000\n", "Line 2"), ("1\n2h\n", "Line 2"), ("1\n", "1 values")]
)
def test_a_doubtful_list_is_not_the_axis(text, message):
    folder, _ = experiment(modes=["series"], td=(256, 2))
    (folder / "vdlist").write_text(text)
    with pytest.warns(NMRLabWarning, match=message):
        assert nl.re(folder).axis(2).unit == "row"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_parameter_files_in_any_encoding(encoding, newline):
    folder, _ = experiment()
    extra = (
        "##$SOLVENT= <Lösung $$ 1>\n##$D= (0..3)\n1 2.5 $$ note\n3 4\n##$EMPTY= <>\n##$LONG= <a\nb>\n##END="
    )
    text = (folder / "acqus").read_text().replace("##END=", extra)
    (folder / "acqus").write_bytes(text.replace("\n", newline).encode(encoding))
    values = nl.readacqus(folder)
    assert [values[key] for key in ("TD", "D", "EMPTY", "LONG")] == [256, [1, 2.5, 3, 4], "", "a\nb"]
    assert nl.re(folder).ACQUS(1).SOLVENT == "Lösung $$ 1"


def test_a_comment_that_swallowed_a_line_break():
    folder, _ = experiment()
    (folder / "acqus").write_text((folder / "acqus").read_text().replace("comment\n", "comment"))
    assert nl.readacqus(folder / "acqus")["TD"] == 256


def test_a_file_cut_off_in_a_value():
    folder, _ = experiment()
    text = (folder / "acqus").read_text()
    (folder / "acqus").write_text(text[: text.index("##$SFO1") + 11])
    with pytest.raises(NMRLabError, match=r"SFO1 in .*acqus is missing.*cut off"):
        nl.re(folder)


@pytest.mark.parametrize("inside", ["", "/", "/ser", "/acqus", "/pdata", "/pdata/1", "/pdata/1/procs"])
def test_paths(inside, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    _, fids = experiment("mes données/10", ["states"])
    data = nl.re(f"~/mes données/10{inside}")
    assert data.NAME == "mes données/10"
    assert_array_equal(data.SER, fids)


def test_another_processing_folder():
    folder, _ = experiment()
    shutil.copytree(folder / "pdata/1", folder / "pdata/2")
    change(folder / "pdata/2/procs", SI=2048)
    assert [nl.re(path).PROC(1).ZF for path in (folder, folder / "pdata/2")] == [512, 2048]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: shutil.rmtree("exp"), "There is no"),
        (lambda: Path("exp/ser").unlink(), "no ser file"),
        (lambda: Path("exp/acqu2s").unlink(), "no acqu2s"),
        (lambda: Path("exp/ser").write_bytes(b""), "0 bytes"),
        (lambda: Path("exp/ser").write_bytes(bytes(65536)), "only zeros"),
        (lambda: Path("exp/ser").write_bytes(b"\1" * 1024), "stopped too early"),
        (lambda: Path("exp/acqus").write_bytes(b"\x89PNG\r\n"), "not a Bruker parameter file"),
        (lambda: change("exp/acqus", TD=2**30), "cut short"),
        (lambda: change("exp/acqus", TD="many"), "TD in .*acqus is 'many'"),
        (lambda: change("exp/acqus", BYTORDA=None), "BYTORDA"),
        (lambda: change("exp/acqus", DTYPA=1), "DTYPA"),
        (lambda: change("exp/acqus", PARMODE=3), "4D"),
        (lambda: change("exp/acqus", FnTYPE=2), "NUS"),
        (lambda: change("exp/acqus", DIGMOD=1, DSPFVS=12, DECIM=7, GRPDLY=-1), "DSPFVS 12 with DECIM 7"),
        (lambda: change(PROCS, FTSIZE=1024, STSR=900), "STSR"),
        (lambda: Path("exp/nuslist").write_text("".join(f"{2 * i}\n" for i in range(32))), "NUS"),
    ],
)
def test_refusals(spoil, message):
    experiment(modes=["states"])
    spoil()
    with pytest.raises(NMRLabError, match=message):
        nl.re("exp")
    assert not len(nl.NMRDAT)


def test_other_things_than_an_experiment():
    experiment("study/10")
    Path("notes.txt").write_text("hello")
    with pytest.raises(NMRLabError, match="holds the experiments 10"):
        nl.re("study")
    with pytest.raises(NMRLabError, match="no format that re reads"):
        nl.re("notes.txt")


@pytest.mark.parametrize(
    ("name", "shape", "block"),
    [("1r", (32,), (8,)), ("2rr", (8, 16), (2, 4)), ("3rrr", (4, 6, 8), (2, 3, 4))],
)
def test_finished_spectra(name, shape, block):
    values = np.arange(np.prod(shape)).reshape(shape) - 7
    corners = np.ndindex(*np.floor_divide(shape, block))
    blocks = [
        values[tuple(slice(i * b, (i + 1) * b) for i, b in zip(at, block, strict=True))] for at in corners
    ]
    for dim in range(1, len(shape) + 1):
        procs = {"SI": shape[-dim], "XDIM": block[-dim], "SF": 100 * dim, "SW_p": 1000, "OFFSET": 20 * dim}
        write_parameters(Path(f"only/proc{dim if dim > 1 else ''}s"), procs | {"BYTORDP": 1, "NC_proc": -2})
    np.array(blocks).astype(">i4").tofile(f"only/{name}")
    data = nl.re("only")
    assert_array_equal(data.MAT.real, values / 4)
    assert_array_equal(nl.xfb().MAT.real, values / 4)
    for dim in range(1, len(shape) + 1):
        assert_allclose(data.ppm(dim), 20 * dim - np.arange(shape[-dim]) * 10 / dim / shape[-dim], atol=1e-8)
    with pytest.raises(NMRLabError, match="needs a FID"):
        nl.wdwf2("em")


def series_with(files, rows=3, **acqus):
    folder, _ = experiment(modes=["series"], td=(256, rows), acqus=acqus)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


ON_F3 = "define list<frequency> sat=<$FQ1LIST>\n; fq1:f2 is not used\n 4u sat:f3\n"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"lists/vd/mine": "1\n20m\n3\n", "lists/vd/other": "7\n8\n9\n"}, ("s", 1, 0.02, 3)),
        ({"lists/vc/only": "2\n4\n8\n"}, ("count", 2, 4, 8)),
        ({"vplist": "10\n2m\n0.5s\n", "vdlist": "1\n"}, ("s", 1e-5, 2e-3, 0.5)),
        ({"lists/vp/only": "length (us)\n1\n2\n3\n"}, ("s", 1e-6, 2e-6, 3e-6)),
        ({"fq1list": "-100\n0\n100\n", "pulseprogram": "d1 fq1:f1"}, ("Hz", 2720, 2820, 2920)),
        ({"fq1list": "O 600.001\n-100\n0\n100\n", "pulseprogram": "d1 fq1:f1"}, ("Hz", 900, 1000, 1100)),
        ({"lists/f1/cest": "bf ppm\n100\n110\n120\n", "pulseprogram": ON_F3}, ("Hz", 6000, 6600, 7200)),
        ({"fq1list": "P\n100\n110\n120\n", "pulseprogram": ON_F3}, ("Hz", 6000, 6600, 7200)),
        ({"fq1list": "p\n-10\n0\n10\n", "pulseprogram": ON_F3}, ("Hz", 5399.94, 6000, 6600.06)),
        ({"fq1list": "sfo hz\n-10\n0\n10\n", "pulseprogram": ON_F3}, ("Hz", 5990, 6000, 6010)),
    ],
)
def test_lists_of_every_kind_and_place(files, expected):
    data = nl.re(series_with(files, VDLIST="<mine>", BF3=60, SFO3=60.006))
    assert (data.axis(2).unit, *data.ppm(2)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"fq1list": "1\n2\n3\n"}, "taken as f1"),
        ({"fq1list": "kHz\n1\n2\n3\n"}, "no origin and unit"),
        ({"vplist": "length (ms)\n1\n2\n3\n"}, "means microseconds"),
        ({"vdlist": "1\n2\n3\n4\n", "vplist": "1\n2\n3\n"}, "vplist fits too"),
        ({"difflist": "1\n2\n3\n"}, "timing of this diffusion sequence is not known"),
    ],
)
def test_what_lists_leave_open_is_said(files, message):
    with pytest.warns(NMRLabWarning, match=message):
        nl.re(series_with(files))


def array(**values):
    return "(0..31)\n" + " ".join(str(values.get(f"at{index}", 0)) for index in range(32))


@pytest.mark.parametrize(
    ("name", "program", "length", "gap", "echoes"),
    [
        ("stegp1s", "", 1e-3, 0, 1),
        ("ledbpgp2s", "", 2e-3, 220e-6, 1),
        ("dstebpgp3s", "", 2e-3, 220e-6, 2),
        ("mine", ";p30: gradient pulse (little DELTA * 0.5)\n", 2e-3, 220e-6, 1),
        ("mine_bp", ";p30: gradient pulse (little DELTA)\n", 1e-3, 0, 1),
    ],
)
def test_the_timing_of_diffusion_gradients(name, program, length, gap, echoes):
    timing = {
        "D": array(at16=2e-4, at20=0.08),
        "P": array(at1=10, at30=1000),
        "GPNAM": array(at6="<SINE.100>"),
    }
    folder = series_with({"difflist": "2\n20\n40\n", "pulseprogram": program}, PULPROG=f"<{name}>", **timing)
    change(folder / "pdata/1/proc2s", FT_mod=6)
    acqus = nl.re(folder).ACQUS(2)
    found = (*acqus.DIFFLIST, acqus.DIFF_time, acqus.DIFF_length, acqus.DIFF_gap, acqus.DIFF_echoes)
    assert found == pytest.approx((0.02, 0.2, 0.4, 0.08, length, gap, echoes))
    assert acqus.DIFF_shape == "sine"


def test_real_diffusion(shared_data):
    data = nl.xfb(nl.re(shared_data / "wild/diffusion"))
    acqus = data.ACQUS(2)
    sums = data.MAT[:, data.axis(1).between(8.6, 7.7)].sum(axis=1)
    weights = (2.67522e8 * data.ppm(2) * acqus.DIFF_length) ** 2 * acqus.effective_diffusion_time
    assert -np.polyfit(weights, np.log(sums), 1, w=sums)[0] == pytest.approx(1.32e-10, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("acquired", "processed"), [({"FnMODE": 7, "SW": 0}, {}), ({"FnMODE": 0}, {"MC2": 6})]
)
def test_qf_without_frequency_is_a_series(acquired, processed):
    folder, _ = experiment(modes=["qf"])
    change(folder / "acqu2s", **acquired)
    change(folder / "pdata/1/proc2s", **processed)
    assert nl.re(folder).kind == "pseudo-2D"


@pytest.mark.parametrize("delay", [0, 70.25])
def test_qsim_without_pdata_has_no_spike_at_the_carrier(delay):
    folder, fid = experiment(td=[2048], delay=delay, acqus={"AQ_mod": 1})
    write_rows(folder / "fid", fid + (3e5 + 2e5j) * (np.arange(len(fid)) >= delay))
    shutil.rmtree(folder / "pdata")
    with pytest.warns(NMRLabWarning, match="offset correction"):
        spectrum = abs(nl.xfb(nl.re(folder)).MAT)
    assert spectrum[len(spectrum) // 2] < 0.02 * spectrum.max()


def test_an_empty_processing_folder_hides_no_other():
    folder, _ = experiment(procs={"SI": 2048})
    (folder / "pdata/1").rename(folder / "pdata/2")
    (folder / "pdata/1").mkdir()
    (folder / "pdata/1/title").write_text("nothing")
    assert nl.xfb(nl.re(folder)).MAT.shape == (2048,)
    nl.export(folder / "pdata/3/1r")
    (folder / "fid").unlink()
    assert nl.re(folder).ACQUS(1).DOMAIN == "frequency"


def interleave(folder, count, block, file="acqu2s"):
    """Make the experiment one of `count`, of which number k is k times as strong."""
    rows = np.fromfile(folder / "ser", "<i4").reshape(-1, 1, block, 256)
    (rows * np.arange(1, count + 1, dtype="<i4")[:, None, None]).tofile(folder / "ser")
    change(folder / file, TD=count * nl.readacqus(folder / file)["TD"])
    return folder


@pytest.mark.parametrize(("count", "block"), [(2, 1), (2, 2), (3, 1)])
@pytest.mark.parametrize("kind", ["2d", "nus", "321", "312"])
def test_interleaved_experiments_are_split(kind, count, block):
    modes = ["echo-antiecho", "states"][: 1 + kind.isdigit()]
    folder, fids = experiment(modes=modes, td=(256, 24, 8), acqus={"AQSEQ": int(kind == "312")})
    if kind == "nus":
        thin_out(folder, fids, [(0,), (3,), (1,), (7,)])
    whole = nl.re(folder)
    parts = nl.resplit(interleave(folder, count, block, f"acqu{2 + (kind == '312')}s"), count, block=block)
    assert [data.NAME for data in parts] == [f"exp part {number + 1}" for number in range(count)]
    for number, data in enumerate(parts, 1):
        assert_array_equal(data.SER, number * whole.SER)
        assert list(data.ACQUS) == list(whole.ACQUS)


def test_a_part_is_saved_and_replayed():
    (data,) = nl.resplit(interleave(experiment(modes=["states"])[0], 2, 1), 2, 2)
    assert_line_at(nl.xfb())
    (loaded,) = nl.load(nl.save("part.h5"), replace=True)
    nl.history("run.py")
    nl.clear()
    exec(Path("run.py").read_text("utf-8"), namespace := {})
    for again in (loaded, namespace["d"]):
        assert_array_equal(again.MAT, data.MAT)


def test_splitting_a_stopped_run_single_rows_and_what_cannot_be_split():
    folder = interleave(experiment(modes=["states"])[0], 2, 1)
    (folder / "ser").write_bytes((folder / "ser").read_bytes()[: 1024 * 43])
    with pytest.warns(NMRLabWarning, match="stopped early"):
        assert [len(data.SER) for data in nl.resplit(folder)] == [20, 20]
    on, off = nl.resplit(experiment("std", ["series"], (256, 2))[0])
    assert on.kind == off.kind == "1D"
    assert_line_at(nl.xfb())
    for path, count, message in (
        (folder, 3, "cannot share"),
        (experiment("one")[0], 2, "cannot share"),
        (nl.export("x.bruker"), 2, "finished spectrum"),
        (nl.export("x.ft1"), 2, "Bruker experiment folder"),
    ):
        with pytest.raises(NMRLabError, match=message):
            nl.resplit(path, count)


@pytest.mark.parametrize("modes", [[], ["states"]])
def test_an_export_has_the_acquisition_parameters_of_its_axes(modes):
    nl.xfb(nl.re(experiment(modes=modes, acqus={"SOLVENT": "<D2O>", "NS": 16})[0]))
    for _ in range(2):
        folder = nl.export("x.bruker")
    dic, values = ng.bruker.read_pdata(str(folder / "pdata/1"))
    assert (dic["acqus"]["SOLVENT"], dic["acqus"]["NS"]) == ("D2O", 16)
    for at, name in enumerate(("acqus", "acqu2s")[: values.ndim]):
        found = [dic[name][key] for key in ("NUC1", "BF1", "O1", "SW_h")]
        assert found == pytest.approx([NUCLEI[at], BASIC[at], CARRIER[at] * BASIC[at], WIDTH[at]])


def test_an_export_has_the_delays_of_its_own_series():
    data = nl.xfb(nl.re(series_with({"vdlist": "1u\n2m\n3\n"})))
    assert_allclose(nl.re(nl.export("x.bruker")).ppm(2), [1e-6, 2e-3, 3])
    data.ACQUS(2).VDLIST = ()
    assert nl.re(nl.export("x.bruker", nl.xfb(data))).axis(2).unit == "row"
