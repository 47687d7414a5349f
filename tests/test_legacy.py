"""The .mat files of NMRLab and MetaboLab. scipy and pymatreader are the independent readers."""

import runpy
import shutil
import struct
import subprocess
import zlib
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from matlab import cell, element, old_experiment, old_ppm, old_spectrum, struct_array, write
from pymatreader import read_mat
from scipy import sparse
from scipy.io import loadmat
from spectrometer import LINE, TD, assert_line_at, direct_fid, experiment

import nmrlab as nl
from nmrlab.errors import collecting_warnings

TABLES_4_2_AND_4_3 = """
    hft fft ift dft rft smo sol wavewat wdwf2 baseline2 chi2_flatt absc flatten2 lpsvd2 lpx2 rev cshl cshr shl shr
    revm revm2 transm phase strip cadzow2 cadzow nmrlab re relist readser readacqus snd uiphase uicont sartitr edp
    edd browse xfb xfall tf phasend denoise xyztranspose makespc"""
MTBLS1 = {  # PH0, PH1 and the shift of MetaboLab's alignment
    "ADG19007u_404": (34.0351, 18.9149, 0),
    "ADG10003u_116": (35.6916, 11.2584, 43),
    "ADG10003u_117": (32.5181, 22.3319, 33),
    "ADG10003u_118": (39.2401, 9.1599, 41),
}
SER = 1j * direct_fid(1500, 6000, 2048, 69.5).conj()
ACQUS = {"DIM": 1, "TD": 2048, "SFO1": 600.0, "SW_h": 6000.0, "DSPFVS": 12, "DECIM": 12}
PROC = {"WDWF": "EM", "LB": 0.5, "ZF": 2048, "PH0": 25.0, "PH1": -40.0, "REF": [0.0, 1900, 2048, 6000, 600]}


def line(acqus=(), proc=(), **fields):
    return element([ACQUS | dict(acqus)], [PROC | dict(proc)], **{"SER": SER[:, None], **fields})


def load(path, **options):
    """The data sets, and the warnings as one text."""
    with collecting_warnings() as messages:
        return nl.load(path, **options), "\n".join(messages)


def exported(path="out.mat", data=None):
    with collecting_warnings():
        nl.export(path, data)
    return loadmat(path, simplify_cells=True)


def assert_same(one, other):
    if isinstance(one, dict):
        for name in one:
            assert_same(one[name], other[name])
    elif isinstance(one, list):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif np.size(one) or np.size(other):
        assert np.array_equal(one, other) or one == "\0\0"  # pymatreader's empty text in version 7.3


@pytest.mark.parametrize("name", TABLES_4_2_AND_4_3.split())
def test_every_old_command_has_help_and_an_example(name, capsys):
    nl.help(name)
    assert "Example: " in capsys.readouterr().out
    assert name == "nmrlab" or callable(getattr(nl, name))
    assert f"`{name}`" in (Path(__file__).parents[1] / "docs/reference/legacy.md").read_text(encoding="utf-8")


def test_real_workspace_has_all_its_parameters(shared_data):
    path = shared_data / "legacy/workspace/metabolabnotgui.mat"
    (data,), notes = load(path)
    direct = data.PROC(1)
    assert (direct.SMO, direct.SOL, direct.BC, direct.WDWF) == ("sol", (32, 32, "gauss"), 32, "em")
    assert (direct.LB, direct.ZF, direct.WW) == (0.6, 131072, (2, 7, "daubechies", 20, True))
    assert (data.ACQUS(1).TD, data.ACQUS(1).TE, data.ACQUS(2).SFO1) == (2048, 303.3, 50.68725)
    assert (data.PROC(2).INC, data.DISP.nlev, nl.NMRPAR.USE_RAM) == ("echo-antiecho", 18, 1024)
    assert data.ppm(1)[65535] == pytest.approx(4.7458)
    assert "AUTOBSL" in notes
    assert nl.legacyfields()["NMRPAR"]["VERSION"] == "099.8.8"
    with pytest.raises(nl.NMRLabError, match="SER is empty"):
        nl.xfb()
    nl.load(nl.save("kept.h5"), replace=True)
    exported()
    assert_same(read_mat(path, ["NMRDAT", "NMRPAR"]), read_mat("out.mat"))


def test_statistics_export_is_refused(shared_data):
    with pytest.raises(nl.FileError, match=r"no NMRLab data set.*pcaData \(1x1 dataset object\)"):
        nl.load(shared_data / "legacy/mtbls1/MTBLS1output.mat")


@pytest.mark.parametrize("name", MTBLS1)
def test_xfb_gives_metabolabs_own_spectrum(name, shared_data):
    folder, (ph0, ph1, shift) = shared_data / "legacy/mtbls1", MTBLS1[name]
    stated = nl.readacqus(folder / "raw" / name / "10")
    words = np.fromfile(folder / "raw" / name / "10/fid", ">i4" if stated["BYTORDA"] else "<i4")
    acqus = {key: stated[key] for key in ("TD", "SFO1", "SW_h", "DSPFVS", "DECIM")}
    proc = {"SMO": 2, "SOL": [32, 32, 0], "BC": 32, "LB": 0.3, "ZF": 131072, "PH0": ph0, "PH1": ph1}
    proc |= {"AUTOPHASE": 5, "REF": [4.7458, 65536, 131072, acqus["SW_h"], acqus["SFO1"]]}
    nl.load(write("old.mat", NMRDAT=line(acqus, proc, SER=words[1::2] + 1j * words[0::2])))
    ours = np.roll(nl.xfb().MAT.real, shift)[42000:91000]
    theirs = np.fromfile(folder / "export" / name / "10/pdata/1/1r", "<i4")[42000:91000]
    x = np.linspace(-1, 1, len(ours))
    correlation = np.corrcoef([y - np.polyval(np.polyfit(x, y, 1), x) for y in (ours, theirs)])[0, 1]
    assert correlation > 0.9999999


@pytest.mark.parametrize("version", [6, 7, 7.3])
def test_xfb_gives_the_old_spectrum_from_any_version(version):
    (data,) = nl.load(
        write("old.mat", version, any_name=line(COMMENT="Probe ü"), other=np.eye(3), s={"a": 1})
    )
    expected = old_spectrum(SER, 6000, 69.5, 0.5, 2048, 25, -40).real
    assert nl.xfb().MAT.real == pytest.approx(expected, abs=1e-3 * abs(expected).max())
    assert data.ppm(1)[1899] == pytest.approx(0, abs=1e-9)
    assert data.ppm(1) == pytest.approx(old_ppm(PROC["REF"]), abs=10 / 2048)
    assert (data.NAME, data.COMMENT) == ("old", "Probe ü")


@pytest.mark.parametrize("version", [7, 7.3])
def test_sets_and_experiments_keep_their_slots(version):
    empty = line(NAME="EMPTY_DATA_SET", SER=np.zeros((0, 0)))
    grid = struct_array([[line(NAME="a"), line(NAME="b"), {}], [empty, line(NAME="c"), line(NAME="d")]])
    write("old.mat", version, NMRDAT=grid, NMRPAR={"CURSET": [2.0, 2.0], "WB_ON": 0})
    slots = [((1, 1), "a"), ((1, 2), "b"), ((2, 2), "c"), ((2, 3), "d")]
    nl.load("old")
    for path in ("", "again.mat"):
        if path:
            nl.load(nl.export(path), replace=True)
        assert [(slot, data.NAME) for slot, data in nl.NMRDAT.items()] == slots
        assert (nl.NMRPAR.CURSET, nl.NMRPAR.WB_ON) == ((2, 2), False)
    assert loadmat("again.mat")["NMRDAT"][1, 2]["NAME"] == "d"
    assert loadmat(nl.export("two.mat", [nl.NMRDAT(2, 3), nl.NMRDAT(1, 1)]))["NMRDAT"].shape == (1, 2)
    with pytest.raises(nl.FileError, match=r"4 data sets.*load"):
        nl.re("again.mat")
    assert nl.re(nl.export("one.mat", nl.NMRDAT(1, 2))).NAME == "b"


@pytest.mark.parametrize("mode", ["states", "states-tppi", "tppi", "echo-antiecho", "qf"])
@pytest.mark.parametrize("columns", [True, False])
def test_2d_in_either_orientation(mode, columns):
    acqus, proc, fids = old_experiment([mode])
    load(write("old.mat", NMRDAT=element(acqus, proc, SER=fids.T if columns else fids)))
    assert_line_at(nl.xfb())


@pytest.mark.parametrize(
    "layout", [lambda x: x.T, lambda x: x.reshape(-1, 32).T, lambda x: x.reshape(-1, 32)]
)
def test_3d_as_cube_or_matrix(layout):
    acqus, proc, fids = old_experiment(["states", "states-tppi"], (64, 16, 24))
    assert "inner loop" in load(write("old.mat", NMRDAT=element(acqus, proc, SER=layout(fids))))[1]
    assert_line_at(nl.tf())


def test_square_ser_is_taken_as_columns_with_a_warning():
    acqus, proc, fids = old_experiment(["states"], (128, 64))
    assert "each column" in load(write("old.mat", NMRDAT=element(acqus, proc, SER=fids.T)))[1]
    assert_line_at(nl.xfb())


@pytest.mark.parametrize("with_ser", [True, False])
def test_stored_mat_is_used_as_it_is_on_its_ref_axis(with_ser):
    acqus, proc, fids = old_experiment(["states"])
    stored = np.random.default_rng(0).normal(size=(128, 512))
    (data,), _ = load(
        write("old.mat", NMRDAT=element(acqus, proc, SER=fids.T if with_ser else [], MAT=stored))
    )
    nl.phasend(30)
    nl.undo()
    nl.history("again.py")
    for each in (data, nl.load(nl.save("kept.h5"))[0]):
        assert np.array_equal(each.MAT, stored)
        for dim in (1, 2):
            assert each.ppm(dim) == pytest.approx(old_ppm(proc[dim - 1]["REF"]), abs=1e-9)
    old = exported(data=data)["NMRDAT"]
    assert np.array_equal(old["MAT"], stored)
    assert list(old["PROC"][1]["REF"]) == proc[1]["REF"]
    assert pytest.approx(stored) == runpy.run_path("again.py")["d"].MAT


@pytest.mark.parametrize("ref", [PROC["REF"], [old_ppm(PROC["REF"])[500], 1, 200, 6000 * 199 / 2047, 600]])
def test_ref_of_a_strip_describes_the_whole_or_the_strip(ref):
    (data,) = nl.load(write("old.mat", NMRDAT=line(proc={"STRIP": [501, 700], "REF": ref}, MAT=np.ones(200))))
    expected = old_ppm(PROC["REF"])[500:700]
    assert data.ppm(1) == pytest.approx(expected, abs=1e-9)
    assert nl.xfb().ppm(1) == pytest.approx(expected, abs=10 / 2048)


def test_old_complex_mat_warns_of_its_sign():
    stored = old_spectrum(SER, 6000, 69.5, 0.5, 2048, 0, 0)
    (data,), notes = load(write("old.mat", NMRDAT=line(MAT=stored)))
    assert np.array_equal(data.MAT, stored)
    assert "imaginary part" in notes


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("WDWF", "SEM"),
        ("WDWF", "GM"),
        ("SMO", 9),
        ("LB", "wide"),
        ("LP", [1, 4, 8, 5]),
        ("LP", [4, 8]),
        ("LP", cell("prony", 4)),
        ("LPB", [1, 64, 8, 4]),
        ("CADZOW", [1, 3]),
        ("ABS", [10, 10, 1, 4, 1, 1]),
        ("CADZOW", 3),
        ("DENOISE", cell(1, "Symmlet")),
        ("TILT", 1),
        ("STRIP", [1, 9999]),
        ("WDW_NNDP", 300),
        ("REF", [1, 2, 3]),
    ],
)
def test_setting_that_cannot_be_interpreted_is_named_once_and_kept(name, value):
    _, notes = load(write("old.mat", NMRDAT=struct_array([[line(proc={name: value})] * 3])))
    assert notes.count(f"and 2 more: PROC(1).{name} = ") == 1
    assert np.array_equal(exported()["NMRDAT"][2]["PROC"][0][name], np.squeeze(value))
    assert np.isfinite(nl.xfb().MAT).all()


@pytest.mark.parametrize(
    ("name", "value", "command"),
    [
        ("LP", [1, 512, 8, 4], lambda: nl.lpsvd2(1, 512, 8, 4)),
        ("LP", cell("lpsvd", [1, 512, 8, 4]), lambda: nl.lpsvd2(1, 512, 8, 4)),
        ("LP", cell("prony", 3, 4), lambda: nl.lpx2("prony", 3, 4)),
        ("LP", cell(1, "stmbc", [3, 4, 2]), lambda: nl.lpx2("stmcb", 3, 4, 2)),
        ("LP", cell("lpc", 6), lambda: nl.lpx2("lpc", 6)),
        ("CADZOW", [2, 0.25], lambda: nl.cadzow(2, 0.25, iterations=1, average=False)),
        (
            "DENOISE",
            cell(1, "Symmlet", 8, "soft", 4, 1, "TI", 0),
            lambda: nl.denoise("Symmlet", 8, "soft", 4, "finest", "invariant", "universal"),
        ),
    ],
)
def test_stored_method_is_applied_as_its_command_would(name, value, command):
    noisy = SER + np.random.default_rng(0).normal(0, 0.05 * np.abs(SER).max(), len(SER))
    elements = [line(proc=proc, SER=noisy[:, None]) for proc in ({name: value}, {})]
    (stored, plain), notes = load(write("old.mat", NMRDAT=struct_array([elements])))
    assert f"is read as {name} = " in notes
    assert "not applied" not in notes
    assert not np.allclose(nl.xfb(stored).MAT, nl.xfb(plain).MAT)
    nl.NMRPAR.CURSET = (1, 2)
    assert np.allclose(stored.MAT, command().MAT)
    exported(data=stored)
    assert load("out.mat")[0][0].PROC(1) == stored.PROC(1)
    stored.PROC(1).update(stored.PROC(1).defaults(name))
    assert exported(data=stored)["NMRDAT"]["PROC"][0][name] == 0


def test_missing_fields_swapped_mat_and_a_bad_neighbour():
    bare = {"SER": SER, "MAT": -1}
    (data,), notes = load(write("bare.mat", NMRDAT=struct_array([[bare, line(SER=SER * np.nan)]])))
    assert all(word in notes for word in ("SW_h", "SFO1", "REF", "swapped out", "Left out NMRDAT(1, 2)"))
    assert (data.NAME, data.MAT, len(nl.xfb().MAT)) == ("bare", None, 1024)


def test_autophase_runs_only_where_no_phases_are_stored():
    unphased = line(proc={"AUTOPHASE": 5, "PH0": 0, "PH1": 0})
    loaded = nl.load(write("old.mat", NMRDAT=struct_array([[line(proc={"AUTOPHASE": 5}), unphased]])))
    assert [data.PROC(1).AUTOPHASE for data in loaded] == [False, True]


def test_bruker_text_gives_the_nucleus():
    text = cell(*map(cell, ["##$BF1=", "599.997", "##$NS=", "16", "##$NUC1=", "<1H>", "##END="]))
    acqus = nl.load(write("old.mat", NMRDAT=line(ACQUSText=text)))[0].ACQUS(1)
    assert (acqus.NUC1, acqus.BF1, acqus.NS) == ("1H", 599.997, 16)


def test_unknown_fields_survive_save_and_export():
    extra = {"flags": np.array([True, False]), "counts": np.arange(6, dtype="i2").reshape(2, 3), "z": 1 + 2j}
    extra |= {"words": cell("é", cell("deep")), "rows": np.array(["ab", "cd"])}
    old = line({"PROBE": "TXI"}, {"MINE": [1.5, 2.5]}, EXTRA=extra, SPARSE=sparse.eye(3).tocsc())
    assert "SPARSE" in load(write("old.mat", NMRDAT=old, NMRPAR={"LAB": "B12"}))[1]
    nl.edp(LB=4)
    nl.load(nl.save("kept.h5"), replace=True)
    file, before = exported(), loadmat("old.mat", simplify_cells=True)["NMRDAT"]
    assert_same(before["EXTRA"], file["NMRDAT"]["EXTRA"])
    assert file["NMRDAT"]["EXTRA"]["counts"].dtype == "i2"
    assert_same(before["ACQUS"][0], file["NMRDAT"]["ACQUS"][0])
    assert_same(before["PROC"][0] | {"LB": 2}, file["NMRDAT"]["PROC"][0])
    assert file["NMRPAR"]["LAB"] == "B12"
    assert nl.legacyfields()["EXTRA"]["words"] == ["é", ["deep"]]


def test_old_program_makes_our_spectrum_of_an_export():
    data = nl.re(experiment(td=(2048,), delay=67.98)[0])
    nl.edp(WDWF="em", LB=1, PH0=30, PH1=-70)
    nl.xfb()
    nl.export("new.mat")
    old = loadmat("new.mat", simplify_cells=True)["NMRDAT"]
    acqus, proc = old["ACQUS"][0], old["PROC"][0]
    made = old_spectrum(
        old["SER"], acqus["SW_h"], acqus["GRPDLY"], *(proc[k] for k in ("LB", "ZF", "PH0", "PH1"))
    )
    assert made.real == pytest.approx(data.MAT.real, abs=1e-3 * data.MAT.real.max())
    assert old_ppm(proc["REF"]) == pytest.approx(data.ppm(1), abs=1e-9)
    assert np.array_equal(old["MAT"], data.MAT)
    assert (proc["WDWF"], proc["LB"], len(old["PROC"])) == ("EM", 0.5, 3)


@pytest.mark.parametrize(
    ("modes", "td", "change"),
    [
        ([], TD, lambda: nl.wdwf2("kaiser")),
        (["echo-antiecho"], TD, lambda: (nl.lpsvd2(dim=2), nl.strip(100, 300), nl.edd(Color=("k", "g")))),
        (["states"], (128, 64), lambda: nl.xyztranspose(21)),
        (["series"], (256, 5), lambda: nl.edp(LB=7)),
        (["qf"], TD, lambda: None),
        (["states", "states-tppi"], (256, 16, 16), lambda: nl.xyztranspose(132)),
        (["series", "states"], (256, 1, 16), lambda: None),
    ],
)
def test_export_and_load_change_nothing(modes, td, change):
    data = nl.xfb(nl.re(experiment(modes=modes, td=td)[0]))
    data.COMMENT = "two\nlines \N{TEST TUBE}"
    change()
    exported()
    (back,) = nl.load("out.mat")
    assert back.settings() == data.settings()
    assert (back.spectrum.axes, back.spectrum.order) == (data.spectrum.axes, data.spectrum.order)
    assert np.array_equal(back.SER, data.SER)
    assert np.array_equal(back.MAT, data.MAT)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_an_export_comes_back_from_octave():
    ours = [
        nl.xfb(nl.re(experiment(f"{len(modes) + 1}d", modes, td=(64, 16, 8))[0]))
        for modes in ([], ["echo-antiecho"], ["states", "states-tppi"])
    ]
    exported()
    script = "load out.mat; save -v6 6.mat NMRDAT NMRPAR; save -v7 7.mat NMRDAT NMRPAR"
    subprocess.run(["octave-cli", "--norc", "--no-history", "--eval", script], check=True)
    for path in ("6.mat", "7.mat"):
        for data, back in zip(ours, nl.load(path), strict=True):
            assert (back.settings(), back.spectrum.axes) == (data.settings(), data.spectrum.axes)
            assert np.array_equal(back.SER, data.SER)
            assert np.array_equal(back.MAT, data.MAT)


def test_export_names_what_nmrlab_lacks_and_an_edit_there_wins():
    nl.re(experiment(modes=["states"])[0])
    nl.lpsvd2(dim=2)
    with pytest.warns(nl.NMRLabWarning, match=r"no equivalent of PROC\(2\).LP\."):
        nl.export("new.mat")
    old = loadmat("new.mat")["NMRDAT"]
    assert old[0, 0]["SER"].shape == (128, 64)
    old[0, 0]["PROC"][0, 0]["LB"] = 5.0
    (data,) = nl.load(write("edited.mat", NMRDAT=old))
    assert (data.PROC(1).LB, data.PROC(2).LP) == (10, "lpsvd")
    old[0, 0]["NMRLAB_PY"] = '{"exact": 1}'
    assert "NMRLAB_PY is damaged" in load(write("edited.mat", NMRDAT=old))[1]


def test_export_warns_that_nmrlab_would_take_nus_for_uniform():
    data = nl.re(experiment(modes=["states"])[0])
    data.ACQUS(2).update({"NUSLIST": range(0, 64, 2), "NusTD": 128})
    with pytest.warns(nl.NMRLabWarning, match=r"ACQUS\(2\).NUSLIST"):
        nl.export("new.mat")
    assert nl.load("new.mat")[0].settings() == data.settings()


def test_finished_spectrum_is_exported_as_mat_alone():
    nl.xfb(nl.re(experiment(modes=["states"])[0]))
    finished = nl.re(nl.export("plane.ft2"))
    assert not exported(data=finished)["NMRDAT"]["SER"].size
    (back,) = nl.load("out.mat")
    assert back.status == "processed"
    assert_line_at(nl.xfb(), LINE)
    assert back.ppm(2) == pytest.approx(finished.ppm(2))


def test_files_without_a_data_set_are_refused():
    for version in (7, 7.3):
        with pytest.raises(nl.FileError, match=r"holds (?=.*NMRPAR \(struct\))(?=.*x \(2x3 double\))"):
            nl.load(write("other.mat", version, x=np.ones((2, 3)), NMRPAR={"WB_ON": 1}))
    Path("text.mat").write_text("# Created by Octave\n")
    with pytest.raises(nl.FileError, match="save -v7"):
        nl.load("text.mat")
    with pytest.raises(nl.NMRLabError, match="nothing to export"):
        nl.export("empty.mat")


@pytest.mark.parametrize("version", [6, 7])
def test_damage_gives_a_file_error_or_a_data_set(version):
    acqus, proc, fids = old_experiment(["states"], (8, 6))
    record = element(
        acqus, proc, SER=fids.T, MAT=np.ones((12, 16)), DISP={"Color": cell([0, 0, 1], [1, 0, 0])}
    )
    whole = Path(write("old.mat", version, NMRDAT=record)).read_bytes()
    random = np.random.default_rng(0)
    for cut in random.integers(len(whole), size=20):
        Path("bad.mat").write_bytes(whole[:cut])
        with pytest.raises(nl.FileError):
            nl.load("bad.mat")
    for at in random.integers(128, len(whole), size=100):
        Path("bad.mat").write_bytes(whole[:at] + random.bytes(1) + whole[at + 1 :])
        with suppress(nl.FileError):
            assert load("bad.mat", replace=True)[0]


def test_claims_are_refused_before_allocating():
    whole = Path(write("old.mat", 6, NMRDAT=line())).read_bytes()
    header, variable = whole[:128], whole[128:]
    huge = variable[:32] + struct.pack("<ii", 2**30, 2**30) + variable[40:]
    longer = zlib.compress(variable + bytes(10**6))
    for content, reason in (
        (huge, "claims more"),
        (struct.pack("<II", 15, len(longer)) + longer, "longer than"),
    ):
        Path("bad.mat").write_bytes(header + content)
        with pytest.raises(nl.FileError, match=reason):
            nl.load("bad.mat")
    nested = 1.0
    for _ in range(50):
        nested = cell(nested)
    with pytest.raises(nl.FileError, match="nested"):
        nl.load(write("bad.mat", NMRDAT=line(DEEP=nested)))


@pytest.mark.parametrize("reason", ["link", "another file", "part of itself", "more data than", "truncated"])
def test_hdf5_stays_within_its_file_and_its_size(reason):
    write("other.mat", 7.3, NMRDAT=line())
    with h5py.File(write("bad.mat", 7.3, NMRDAT=line()), "r+") as file:
        group = file["NMRDAT"]
        if reason == "link":
            group["MAT"] = h5py.ExternalLink("other.mat", "NMRDAT/SER")
        elif reason == "another file":
            group.create_dataset("MAT", (8,), "f8", external=[("other.mat", 0, 64)])
        elif reason == "part of itself":
            group.create_dataset("LOOP", (1, 1), h5py.ref_dtype).attrs["MATLAB_class"] = "cell"
            group["LOOP"][0, 0] = group["LOOP"].ref
        elif reason == "more data than":
            group.create_dataset("MAT", (10**6, 10**6), "f8", chunks=(10, 10))
    if reason == "truncated":
        Path("bad.mat").write_bytes(Path("bad.mat").read_bytes()[:5000])
    with pytest.raises(nl.FileError, match=reason):
        nl.load("bad.mat")


def test_crash_of_the_hdf5_process_is_a_file_error(monkeypatch):
    Path("h5py.py").write_text("import os; os._exit(139)")
    write("old.mat", 7.3, NMRDAT=line())
    monkeypatch.syspath_prepend(Path.cwd())
    with pytest.raises(nl.FileError, match="crashed"):
        nl.load("old.mat")
