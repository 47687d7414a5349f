"""The manual's series and in vivo examples give what was simulated."""

from pathlib import Path

import numpy as np
import pytest

import nmrlab as nl
from nmrlab.examples import diffusion, t1, urine, write_examples
from nmrlab.simulation import brain, titration
from nmrlab.simulation.mixtures import mixtures


def example(name):
    list(write_examples(Path("examples"), [name]))
    return Path("examples", name)


@pytest.mark.parametrize(
    ("name", "result", "truth"), [("t1", "time", t1.T1), ("diffusion", "D", diffusion.D)]
)
def test_series_needs_no_arguments_and_is_drawn_below_its_spectrum(name, result, truth):
    nl.xfb(nl.re(example(name)))
    fits = nl.fitseries()
    order = np.argsort(-fits.ppm[:, 0])
    assert fits.ppm[order, 0] == pytest.approx((t1 if name == "t1" else diffusion).SHIFTS, abs=0.001)
    assert (abs(fits[result][order] - truth) < 3 * fits[f"{result}_error"][order]).all()
    assert fits[result][order] / truth == pytest.approx(1, abs=0.01)
    curves, results, _ = nl.plotseries().axes
    assert any("(7.89 ppm)" in text.get_text() for text in curves.get_legend().get_texts())
    assert np.allclose(results.collections[-1].get_offsets(), np.c_[fits.ppm, fits[result]], atol=0)
    spectrum = results.child_axes[0].lines[0].get_ydata()
    assert spectrum.max() > -10 * spectrum.min()


def test_titration_gives_kd_and_legible_labels():
    nl.xfall(data=nl.relist(example("titration")))
    result = nl.sartitr(ligand=titration.LIGAND, protein=titration.PROTEIN)
    assert result.kd_interval[0] < titration.KD < result.kd_interval[1] < 1.05 * titration.KD
    figure = nl.plottitr()
    figure.set_size_inches(9, 5)
    figure.canvas.draw()
    tracks, bars = figure.axes[:2]
    boxes = [text.get_window_extent() for text in bars.get_xticklabels() if text.get_text()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    for label in tracks.texts:
        path = result.tracks.ppm[result.number.tolist().index(int(label.get_text()))]
        assert (label.get_horizontalalignment() == "left") == (path[-1, 0] > path[0, 0])


def test_urine_gives_dilutions_groups_and_the_bad_shim():
    samples, study = nl.xfall(data=nl.relist(example("urine"))), mixtures(urine.SAMPLES)
    assert [sample.COMMENT for sample in samples] == study.groups
    nl.exclude([(100, 9.5), (5.0, 4.5), (0.5, -100)])
    nl.align("tsp")
    nl.align("segments")
    dilutions = nl.normalize("pqn").concentration / study.concentration
    assert dilutions.std() < 0.03 * dilutions.mean()
    table = nl.bucket(0.02, noise=5)
    lactate = table.values[:, abs(table.ppm - 1.33) < 0.05].sum(axis=1)
    assert lactate[1::2].mean() / lactate[::2].mean() == pytest.approx(4, rel=0.05)
    assert np.flatnonzero(nl.quality().outlier != "").tolist() == [urine.BADLY_SHIMMED - 1]
    assert nl.plotquality().get_suptitle().endswith("1 marked as an outlier")


@pytest.mark.parametrize(("glutamate", "naa"), [(9.0, 0.86), (0.0, 1.0)])
def test_voxel_gives_concentrations_but_for_overlap(glutamate, naa, monkeypatch):
    monkeypatch.setitem(brain.HEALTHY, "Glu", glutamate)
    folder = example("brain")
    report = nl.mrsproc(data=nl.re(folder / "voxel.nii.gz", ref=folder / "water.nii.gz")).tables["MRS"]
    found = [report[f"{name}_mM"][0] / brain.HEALTHY[name] for name in ("NAA", "Cr", "Cho")]
    print(f"With {glutamate:g} mM of glutamate, NAA, Cr and Cho over the truth:", np.round(found, 3))
    assert found[0] == pytest.approx(naa, abs=0.01)
    assert found[1:] == pytest.approx([1, 1], abs=0.04)


def test_grid_shows_the_tumour():
    report = nl.mrsproc(data=nl.re(example("brain") / "grid.nii.gz")).tables["MRS"]
    worst = np.argmax(report.Cho / report.NAA)
    assert (report.x[worst], report.y[worst]) == brain.TUMOUR_VOXEL
    assert report.Cho_Cr[worst] == pytest.approx(3 * brain.TUMOUR["Cho"] / brain.TUMOUR["Cr"], rel=0.1)
