"""Pictures."""

import numpy as np
import pytest
from spectrometer import LINE, experiment

import nmrlab as nl
from nmrlab.ui.spectrum.figure import spectrum_figure


@pytest.mark.parametrize("modes", [["states"], ["states", "states"], ["series", "states"]], ids=str)
def test_contours_surround_the_line_on_reversed_axes(modes):
    data = nl.xfb(nl.re(experiment(modes=modes, td=(128, 40, 28))[0]))
    nl.edd(minlev=0.5, nlev=2, ttext="$5 and $\\bad")
    (plot,) = spectrum_figure([data]).axes
    centre = plot.collections[0].get_paths()[0].vertices.mean(axis=0)
    assert centre == pytest.approx((LINE[0], LINE[2 if modes[0] == "series" else 1]), abs=0.15)
    assert plot.xaxis_inverted()
    assert plot.yaxis_inverted()
    assert plot.get_xlabel() == "¹H (ppm)"
    assert nl.export("picture.svg").read_text("utf-8").count("<path") > 5


def test_lines_and_stacks():
    line = nl.xfb(nl.re(experiment("1d")[0]))
    series = nl.xfb(nl.re(experiment("series", ["series"], (256, 4))[0]))
    single, stack = spectrum_figure([line, series]).axes
    np.testing.assert_array_equal(single.lines[0].get_xydata().T, [line.ppm(1), line.MAT.real])
    assert len(stack.lines) == 4


def test_refusals():
    data = nl.re(experiment()[0])
    with pytest.raises(nl.NMRLabError, match="Run xfb"):
        nl.export("picture.png")
    nl.xfb()
    with pytest.raises(nl.NMRLabError, match=r"\.pdf"):
        nl.export("picture.doc")
    data.DISP.Color = ("bleu", "red")
    with pytest.raises(nl.NMRLabError, match="bleu"):
        nl.export("picture.png")
