"""NMRLab's .m scripts. Expected spectra come from the old program's formulas in tests/matlab.py."""

from pathlib import Path

import numpy as np
import pytest
from matlab import old_ppm, old_spectrum
from spectrometer import direct_fid, experiment

import nmrlab as nl
from nmrlab.console.cli import main
from nmrlab.console.scripts import run_script
from nmrlab.errors import collecting_warnings

FID = direct_fid(1500, 6000, 2048, 69.5)
P = "NMRDAT(1,1).PROC(1)"


def run(source):
    Path("job.m").write_text(source)
    with collecting_warnings() as messages:
        run_script("job.m")
    return "\n".join(messages)


@pytest.fixture
def data():
    data = nl.NMRDAT.add(nl.DataSet.from_fid(FID, 6000, 600))
    data.ACQUS(1).GRPDLY = 69.5
    data.PROC(1).update({"WDWF": "none", "PH0": 0, "PH1": 0})
    return data


@pytest.mark.parametrize(
    "source",
    [
        f"{P}.WDWF = 'EM'; {P}.LB = 4; {P}.PH0 = 25, {P}.PH1 = -40\n{P}.ZF = 2^12; xfb",
        "edp 1 PH1=-40 PH0=25 wdwf=EM lb=4 ZF=4096\nxfb;",
        f"wdwf2('em', 4); {P}.ZF = 2048; phase(20, -30); phasend 5 -10; {P}.ZF = 4096; xfb",
        f"{P}.ZF = 4; wdwf2 em LB=1; phase(20, -20)\n{P}.PH0 = {P}.PH0 + 5;\n{P}.PH1 = 2 * ...\n {P}.PH1;"
        f"{P}.LB = {P}.LB * 4; xfb()",
    ],
)
def test_numbers_have_their_old_meaning(data, source):
    run(source)
    expected = old_spectrum(1j * FID.conj(), 6000, 69.5, 4, 4096, 25, -40).real
    assert np.abs(data.MAT.real / data.MAT.real.max() - expected / expected.max()).max() < 2e-3
    assert data.PROC(1).LB == 8
    assert pytest.approx((360 * 69.5 + 40) * 4096 / 4095 - 360 * 69.5) == data.PROC(1).PH1


def test_ref_and_points_follow_the_old_axis(data):
    run(f"{P}.ZF = 2048; R = [1.5 900 2048 6000 600]; {P}.REF = R; xfb\n{P}.STRIP = ppm2points([3 -1], R);")
    old = old_ppm([1.5, 900, 2048, 6000, 600])
    assert data.ppm(1)[899] == pytest.approx(1.5)
    assert tuple(np.abs(old - ppm).argmin() + 1 for ppm in (3, -1)) == data.PROC(1).STRIP


def test_a_series_from_the_shell(capsys):
    for number in (10, 20, 30):
        experiment(f"my data/{number}", ["states"])
    Path("job.m").write_text("""%% It's a series
%{
if this ran, it would fail
%}
clear all; close all; clc
global NMRDAT NMRPAR
root = 'my data';  % 100% of it
angles = [60 72, 90];
for k = 1:length(angles)
    re([root '/' num2str(10*k)], 1, k);
    for (dim = [1 2]), NMRDAT(1,k).PROC(dim).SSB = angles(k); end
    NMRDAT(1,k).NAME = sprintf('it''s %02d', k);
end
NMRDAT(1,3).PROC(2) = NMRDAT(1,1).PROC(2);
NMRDAT(1,1).PROC(1).SOL = [16 8 1]; NMRDAT(1,1).PROC(1).SMO = 2; NMRDAT(1,1).DISP.Color = {[0 0 1], [1 0 0]};
for k = size(NMRDAT, 2):-1:2
    NMRPAR.CURSET(2) = k;
    xfb
end
for name = {'a', 'b'}
    fprintf('%s %d\\n', name{1}, NMRDAT(1,1).ACQUS(2).TD / 2)
end
save out.h5
save old NMRDAT
""")
    assert main(["run", "job.m"]) == 0
    assert "a 32\nb 32\n" in capsys.readouterr().out
    loaded = nl.load("out.h5", replace=True)
    assert [(d.NAME, d.PROC(1).SSB, d.PROC(2).SSB, d.MAT is None) for d in loaded] == [
        ("it's 01", 60, 60, True),
        ("it's 02", 72, 72, False),
        ("it's 03", 90, 60, False),
    ]
    assert (loaded[0].PROC(1).SMO, loaded[0].PROC(1).SOL) == ("sol", (16, 8, "sine"))
    run("load old")
    assert len(nl.NMRDAT) == 3


def test_the_old_array_commands_work_on_ser(data):
    run("cadzow(2, 1/3)")
    assert (data.PROC(1).CADZOW_iterations, data.PROC(1).CADZOW_average) == (1, False)
    run("NMRDAT(1,1).SER = wavewat(NMRDAT(1,1).SER, 2, 5, 'Daubechies', 10, 1, 70);")
    assert np.array_equal(data.SER, nl.wavewat(FID, 2, 5, "Daubechies", 10, 1, 70))


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("if k ~= 2, xfb, end", "write: if k != 2:"),
        ("while k < 3\nend", "write: while k < 3:"),
        ("function y = f(x)\nend", "write: def f(x):"),
        ("row = NMRDAT(1,1).MAT(20,:);", "write: row = NMRDAT(1, 1).MAT[19, :]"),
        ("plot(real(NMRDAT(1,1).SER(:,1)))", "write: plot(real(NMRDAT(1, 1).SER[0, :]))"),
        ("d = NMRDAT(1,1);", "write: d = NMRDAT(1, 1)"),
        ("y = fft([1 2 3]);", "write: y = fft(np.array([1, 2, 3]))"),
        ("xbf", "Did you mean xfb?"),
        ("system('ls')", "system is no command"),
        ("edp LB=2 1", "after the other arguments"),
        ("xfb(1, 2)", "The call is xfb("),
        (f"{P}.SBB = 3;", "Did you mean SSB?"),
        (f"{P}.SMO = 9;", "SMO must be"),
        (f"{P}.LB = [1 'a'];", "is text"),
        (f"{P}.LB = [1 2; 3];", "line 3"),
        (f"{P}.TILT = 1;", "is not known"),
        (f"{P}.ABS = [20 20 1 6 1 0];", "run absc"),
        ("for j = 1:3", "no end"),
        ("end", "No loop"),
        ("x = 'open", "Python script"),
        ("x = (1 +", "Python script"),
    ],
)
def test_anything_else_is_refused_before_anything_runs(line, remedy):
    experiment("exp")
    with pytest.raises(nl.NMRLabError, match="line 3: ") as refusal:
        run(f"re exp\nk = 1;\n{line}\n")
    assert remedy in str(refusal.value)
    assert not len(nl.NMRDAT)


def test_an_error_while_running_names_its_line(data):
    with pytest.raises(nl.NMRLabError, match=r"^job.m, line 2: NMRDAT\(1, 2\) is empty"):
        run("for k = 1:2\n NMRDAT(1,k).PROC(1).LB = 1;\nend")


def test_earlier_work_is_neither_lost_nor_mistaken(data):
    experiment("exp")
    with pytest.raises(nl.NMRLabError, match="unsaved work"):
        run("clear all")
    assert "was there before the script" in run(f"clear\nre exp\n{P}.LB = 1;")
    assert nl.NMRDAT(1, 1) is data
