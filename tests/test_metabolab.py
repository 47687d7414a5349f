"""MetaboLab's .ml scripts."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose
from spectrometer import experiment

import nmrlab as nl
from nmrlab.console.cli import main
from nmrlab.io.bruker.writer import write_experiment
from nmrlab.io.metabolab.paths import folders_in
from nmrlab.simulation.mixtures import mixtures

SCRIPT = r"""ignored: text
START MLScript
read1d
    dataPath: D:\old data\u_[009:011]  % a comment
    dataSets: 10
endRead1d
procpars1d
    dataSetsP: all
    lb: 1
    zf: 8192
    smo: 0
    autophase: 0
endProcpars1d
proc1d
    dataSets: all
endProc1d
metabolabParameters
    excludeStart: 100 5.2 0.5
    excludeStop: 9.5 4.4 -100
    bucketSize: 0.05
    bucketSizePoints: 4
    exportPath: D:\old data
    exportFile: out
endMetabolabParameters
metabolabCommands
    excludeRegions: 1
    bucket: 1
    tsaScaling: 1
    exportMatFile: 1
    exportBatmanFile: 1
endMetabolabCommands
END MLScript
"""


def script(*changes):
    """Writes three experiments, and the script with some of its text replaced."""
    acqus = {
        "SW_h": 7200,
        "SW": 12,
        "BF1": 600,
        "SFO1": 600.00282,
        "O1": 2820,
        "NUC1": "<1H>",
        "AQ_mod": 3,
        "TE": 298,
    }
    for number, member in enumerate(mixtures(3, 4096).members, 9):
        procs = {"SF": 600, "SI": 8192, "PH_mod": 1}
        write_experiment(Path(f"new/u_{number:03}/10"), member.SER, [acqus | {"DIGMOD": 0}], [procs], "")
    text = SCRIPT
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    Path("s.ml").write_text(text)
    return "s.ml"


def pca_data(path):
    found = scipy.io.loadmat(path)["pcaData"][0, 0]
    return found["data"], found["axisscale"][1, 0][0], found.dtype.names


def best_match(ours, theirs):
    """The correlation after a shift of at most 0.002 ppm."""
    return max(np.corrcoef(np.roll(ours, lag), theirs)[0, 1] for lag in range(-13, 14))


def test_the_real_script_gives_metabolabs_output(shared_data):
    real = shared_data / "legacy/mtbls1"
    assert (
        main(["run", str(real / "container_script.ml"), "--paths", f"/mydata={real}/raw", "-o", "out"]) == 0
    )
    (ours, ppm, fields), (theirs, their_ppm, their_fields) = (
        pca_data(Path(folder, "MTBLS1output.mat")) for folder in ("out", real)
    )
    assert ours.shape == theirs.shape and fields == their_fields
    assert_allclose(ppm, their_ppm, atol=1e-4)
    assert min(map(best_match, ours, theirs)) > 0.999
    assert_allclose(ours.sum(axis=1), theirs.sum(axis=1), rtol=0.04)
    names = [data.NAME for data in nl.NMRDAT]
    ours, theirs = (
        np.array([np.fromfile(Path(folder, name, "pdata/1/1r"), "<i4") for name in names], float)
        for folder in ("out/MTBLS1outputBruker", real / "export")
    )
    assert min(map(best_match, ours, theirs)) > 0.995
    assert_allclose(ours.max(axis=1) / ours.max(), theirs.max(axis=1) / theirs.max(), rtol=0.06)
    exported = nl.re(f"out/MTBLS1outputBruker/{names[1]}")
    near = abs(exported.ppm()) < 0.1
    assert abs(exported.ppm()[near][exported.MAT.real[near].argmax()]) < 2e-4
    assert len(nl.load("out/metabolabnotgui.mat")) == 4


def test_a_script_runs_with_the_old_meaning_of_its_numbers_beside_other_data():
    other = nl.re(experiment("other")[0])
    members = nl.runml(script(("exportMatFile", "exportBruker: 1\nexportMatFile")), "new")
    assert nl.NMRDAT(1, 1) is other and [data.NAME for data in members] == [
        "u_009/10",
        "u_010/10",
        "u_011/10",
    ]
    values, ppm, _ = pca_data("new/out.mat")
    assert values.sum(axis=1) == pytest.approx(1) and np.median(np.diff(ppm)) == pytest.approx(-0.05)
    assert_allclose(np.loadtxt("new/outBatman.csv", delimiter=",").T, [ppm, *values], rtol=1e-8)
    assert nl.quality().width == pytest.approx(1.5 + 2 * 1, rel=0.12)
    exported = nl.re("new/outBruker/u_010/10")
    assert abs(exported.ppm()[exported.MAT.real[-1200:].argmax() - 1200]) < 0.001


def test_folders_that_differ_only_in_case_are_exported_apart():
    path = script(("u_[009:011]", r"a\Ctrl D:\old data\b\ctrl"), ("exportMatFile", "exportBruker"))
    os.renames("new/u_009", "new/a/Ctrl")
    os.renames("new/u_010", "new/b/ctrl")
    nl.runml(path, {r"D:\old data": "new"})
    assert len({name.lower() for name in os.listdir("new/outBruker")}) == 2


@pytest.mark.parametrize(("ref", "carrier"), [("water", 4.77), ("1 2049 4096 7200 600", 1)])
def test_other_references(ref, carrier):
    members = nl.runml(script(("smo: 0", f"smo: 0\nref: {ref}")), "new")
    assert members[0].ppm()[4096] == pytest.approx(carrier, abs=0.005)


def test_every_switch(capsys):
    switches = "alignDSS alignSpc segmentalAlignment baselineCorrection noiseFilter pqnScaling paretoScale"
    values = "baselineSpline: 1\nsblPoints: 50 600 1200 7900 8100\nnoiseStart: 9.5\nnoiseEnd: 10\nnoiseThreshold: 8"
    members = nl.runml(
        script(
            ("tsaScaling: 1", "\n".join(f"{name}: 1" for name in [*switches.split(), "exportTreeFile"])),
            ("bucketSizePoints: 4", f"{values}\nsegAlignStart: 2.8\nsegAlignStop: 2.4\nsegAlignMaxShift: 12"),
            ("smo: 0", "smo: 0\nref: water"),
        ),
        {"D:\\old data": "new"},
    )
    assert "exportTreeFile is not applied" in capsys.readouterr().out
    assert {data.PROC(1).ABS for data in members} == {"spline"}
    for ppm in (1.99, 2.75):  # acetate and citrate, on the scale of the water
        lines = [data.MAT.real[abs(data.ppm() - ppm) < 0.06] for data in members]
        assert np.ptp([(line > line.max() / 2).argmax() for line in lines]) <= 1
    values, ppm, _ = pca_data("new/out.mat")
    assert values.mean(axis=0) == pytest.approx(0) and not (abs(ppm - 6.6) < 0.3).any()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "lb: 1",
            "lbb: 1\nzff: 2",
            r"(?s)line 9: procpars1d has no key lbb. Did you mean lb\?.*line 10: .*zff",
        ),
        (
            "END MLScript",
            "read2d\ntd: 1\nendRead2d\nEND MLScript",
            "line 32: There is no block read2d[^\n]*$",
        ),
        ("endProc1d", "", "line 14: proc1d has no endProc1d"),
        ("lb: 1", "lb: wide", "line 9: lb must be"),
        ("lb: 1", "wdwf: gm", "line 9: The formula"),
        ("lb: 1", "lb: 1\nLB: 2", "line 10: lb is given already"),
        ("bucketSize:", "bucketS:", "line 20: bucketS could be"),
        ("dataSets: 10", "", "line 3: read1d needs dataSets"),
        ("dataSets: 10", "dataSets: 10:5:20", "line 4: .*u_009 has no experiment 15"),
        ("009:011", "009:012", "line 4: There is no folder .*u_012"),
        ("dataSetsP: all", "dataSetsP: 10", "line 7: The 3 spectra"),
        (" 4.4 ", " ", "line 26: excludeStart has 3 values"),
        ("bucket: 1", "autoScale: 1\nglogScale: 1", "line 27: .*exclude each other"),
        ("exportPath: D:\\old data", "exportPath: E:\\x", "line 29: There is no folder"),
        ("END MLScript", "", "END MLScript"),
    ],
)
def test_faults_are_named_by_line_before_anything_happens(old, new, message):
    with pytest.raises(nl.FileError, match=message):
        nl.runml(script((old, new)), "new")
    assert not len(nl.NMRDAT) and not list(Path("new").glob("out*"))


def test_the_shell_checks_without_running(capsys):
    assert main(["run", script()]) == 1
    assert "--paths" in capsys.readouterr().err
    assert main(["run", "s.ml", "--paths", "new", "--check"]) == 0
    assert "3 spectra" in capsys.readouterr().out and not len(nl.NMRDAT)


def test_lists_of_folders():
    assert folders_in("/a/x_[9 12:2:14]b /a/y") == ["/a/x_9b", "/a/x_12b", "/a/x_14b", "/a/y"]
    assert folders_in("x y/") == ["x", "y"]
