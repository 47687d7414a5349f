"""What help and edp show."""

import re

import numpy as np
import pytest

import nmrlab as nl


def test_help_lists_every_command_once_under_a_topic(capsys):
    nl.help()
    lines = capsys.readouterr().out.splitlines()
    listed = [line.split()[0] for line in lines if line.startswith(" ")]
    assert sorted([*listed, "NMRDAT", "NMRPAR"]) == nl.commands.__all__
    assert lines[lines.index("Simulation") + 1].split()[0] == "SpinSystem"


@pytest.mark.parametrize("topic", ["SpinSystem", nl.SpinSystem])
def test_help_on_a_class(topic, capsys):
    nl.help(topic)
    assert capsys.readouterr().out.startswith("SpinSystem(shifts, couplings=None")


def printed(data):
    """The cells of the rows in use, and the titles of the other steps."""
    used, unused = (
        [re.split(r"\s{2,}", line) for line in part.splitlines()[1:]]
        for part in nl.edp(data=data).split("\n", 1)[1].split("\n\n")
    )
    return used, [row[0] for row in unused]


def test_edp_shows_the_steps_in_use_first_and_only_what_applies():
    fid, _ = nl.makespc([100], 1000, 256)
    data = nl.edp(WDWF="em", LB=2, BETA=3, data=nl.DataSet.from_fid(fid, 1000, 600))
    used, unused = printed(data)
    assert [row[1] for row in used] == [
        "WDWF",
        "LB",
        "GIBBS",
        "FCOR",
        "ZF",
        "REVERT",
        "PHASE",
        "PH0",
        "PH1",
        "SF",
    ]
    assert used[1][:4] == ["", "LB", "2", "Hz"]
    assert {"solvent filter", "forward prediction", "baseline"} <= set(unused)
    assert not re.search("INC|NUS|COMBINE|ECC|MAT_order|USER_FID", nl.edp(data=data))
    used, unused = printed(nl.edp(SMO="wavewat", data=data))
    assert [row[1] for row in used[:5]] == ["SMO", "WW", "WW_width", "WW_centre", "WDWF"]
    assert "solvent filter" not in unused
    assert "ECC" in nl.edp(data=nl.mrsdata(fid, 1000, 128))


def test_edp_has_the_dimensions_side_by_side():
    data = nl.DataSet.from_fid(np.ones((4, 8, 16)), 1000, 600, inc=["states", "tppi", "series"])
    nl.edp(2, WDWF="sine", data=data)
    nl.edp(3, ABS="flatt", data=data)  # it cannot run there, and must be seen to be switched off
    rows = {row[1]: row[2:-1] for row in printed(data)[0]}
    assert (rows["INC"], rows["WDWF"]) == (["tppi", "series"], ["off", "sine"])
    assert rows["ABS"] == ["off", "off", "flatt"]


def test_edp_offers_no_fid_step_for_a_finished_spectrum():
    nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(nl.makespc([100], 1000, 256)[0], 1000, 600, nucleus="1H")))
    text = nl.edp(data=nl.re(nl.export("finished.ft1")))
    assert "ABS" in text
    assert not re.search("WDWF|ZF|LPB", text)


def test_help_on_a_field_gives_its_unit_and_default(capsys):
    nl.help("lb")
    text = capsys.readouterr().out
    assert text.startswith("PROC.LB (Hz)")
    assert "Default: 0.3" in text
