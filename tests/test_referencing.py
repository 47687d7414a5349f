"""The ppm scale."""

import contextlib
import itertools

import numpy as np
import pytest
from scanner import MHZ, SW, voxel
from spectrometer import LINE, assert_line_at, experiment

import nmrlab as nl
from nmrlab.model.table import Table

PROTON = 600.13  # MHz at 0 ppm, truly


def protons(shifts, amplitudes=1.0, error=0.12, carrier=4.7):
    """A spectrum whose scale reads `error` ppm too high."""
    fid, _ = nl.makespc(
        (np.array(shifts) - carrier) * PROTON, 8000, 8192, 0.2, 0.02, amplitudes=amplitudes, seed=1
    )
    basic = PROTON * (1e6 + carrier) / (1e6 + carrier + error)
    return nl.NMRDAT.add(nl.DataSet.from_fid(fid, 8000, basic, carrier=carrier + error, nucleus="1H"))


def error_of(data):
    return (PROTON / data.PROC(1).SF - 1) * 1e6


def triple():
    """An HNCO whose basic frequencies are those of Bruker's 600 MHz magnets."""
    fid, _ = nl.makespc([(900, 200, -300)], (4000, 2000, 2000), (64, 16, 16), 0.02)
    basic, nuclei = (600.13, 60.810645, 150.902809), ("1H", "15N", "13C")
    return nl.NMRDAT.add(
        nl.DataSet.from_fid(fid, (4000, 2000, 2000), basic, carrier=(4.7, 118, 176), nucleus=nuclei)
    )


@pytest.mark.parametrize(
    ("arguments", "phase"),
    [((), 0), (("TMSP",), 70), (("dss",), 180), ((1.33,), 0), ((3.0, 3.1), 0)],
    ids=str,
)
def test_a_line_is_found_to_a_tenth_of_a_point(arguments, phase):
    data = protons([0, 0.0055, 1.33, 3.0, 3.3], [1, 0, 5, 1, 9])
    data.PROC(1).PH0 = phase
    nl.reference(*arguments)
    assert abs(error_of(data)) < 0.1 * abs(data.axis(1).step)
    assert data.status == "processed"


def test_an_exact_position_and_undo():
    data = nl.xfb(protons([2.0]))
    before, matrix = data.ppm(1), data.MAT
    nl.reference(5, at=before[100], width=0)
    assert data.ppm(1)[100] == pytest.approx(5, abs=1e-8)
    np.testing.assert_array_equal(data.MAT, matrix)
    np.testing.assert_array_equal(nl.undo().ppm(1), before)


@pytest.mark.parametrize(("kelvin", "shift"), [(278.15, 5.0), (298.15, 4.77), (313.15, 4.6)])
@pytest.mark.parametrize("suppressed", [False, True])
def test_water_follows_the_temperature(kelvin, shift, suppressed):
    data = protons([shift, 4.4, 1.3], [0 if suppressed else 100, 1, 1], carrier=shift if suppressed else 4.7)
    data.ACQUS(1).TE = kelvin
    assert abs(error_of(nl.reference("water"))) < 0.01


def test_indirect_referencing():
    data = triple()
    nl.reference("water", 4.7, width=0, temperature=298.15)
    protons, nitrogen, carbon = (proc.SF for proc in data.PROC)
    assert (nitrogen / protons, carbon / protons) == pytest.approx((0.101329118, 0.251449530), rel=1e-12)
    # Bruker's basic frequencies are on the TMS scale, and carbon shifts from DSS are 2.66 ppm higher.
    assert data.ppm(3)[16] - data.ppm(1)[64] == pytest.approx(176 - 4.7 + 2.66, abs=0.01)
    nl.reference(sf=600.13, indirect="tms")
    assert [data.ppm(2)[16], data.ppm(3)[16]] == pytest.approx([118, 176], abs=0.01)


def test_a_given_shift_moves_only_its_own_nucleus():
    data = triple()
    nl.reference(6.3, at=6.2)
    assert [proc.SF for proc in data.PROC][1:] == [0, 0]
    data.ACQUS(2).update({"NUC1": "1H", "BF1": 600.13, "SFO1": 600.1328})
    nl.reference(6.4)
    assert data.PROC(2).SF == data.PROC(1).SF


def test_several_dimensions_with_peaks_and_a_hand_made_spectrum():
    data = nl.xfb(nl.re(experiment(modes=["states"])[0]))
    data.MAT = -data.MAT
    with data.step("edit"):
        data.set_table("PEAK", Table("Peaks", {"ppm": [LINE[:2]]}))
    nl.reference((7.0, 111), at=(7.21, 109.2))
    assert data.PEAK.ppm[0] == pytest.approx((7.0, 111), abs=0.01)
    assert data.status == "assigned by hand"
    assert_line_at(nl.xfb(), (7.0, 111))


def test_a_nucleus_without_a_ratio_is_reported():
    data = triple()
    data.ACQUS(2).NUC1 = "29Si"
    with pytest.warns(nl.NMRLabWarning, match="29Si"):
        nl.reference(sf=600.13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.reference(), "No peak"),
        (lambda: nl.reference(50), "outside"),
        (lambda: nl.reference("water"), "stored temperature"),
        (lambda: nl.reference(temperature=25), "kelvin"),
        (lambda: nl.reference("dss", temperature=298), "water"),
        (lambda: nl.reference("ether"), "dss.*CDCl3"),
        (lambda: nl.reference("benzene"), "No signal of C6D6"),
        (lambda: nl.reference("solvent"), "SOLVENT is empty"),
        (lambda: nl.reference((1, 2)), "dimension"),
        (lambda: nl.reference(1, at=(1, 2)), "at needs one value"),
        (lambda: nl.reference(1, sf=600), "by itself"),
        (lambda: nl.reference(1, width=-1), "width"),
    ],
)
def test_refusals_change_nothing(call, message):
    data = protons([0.6], 50)  # only its flank reaches the place of DSS
    with pytest.raises(nl.NMRLabError, match=message):
        call()
    assert (data.PROC(1).SF, data.MAT, len(data.history)) == (0, None, 1)


def test_real_tsp_agrees_with_the_stored_scale(real_data):
    data = nl.xfb(nl.re(real_data / "1d-1h-urine-dsp12"))
    stored = data.ppm(1)
    data.PROC(1).SF -= 60e-6
    assert nl.reference("tsp").ppm(1)[0] == pytest.approx(stored[0], abs=0.002)


def test_shifts_in_the_recipe_stay_on_their_signals():
    fid, _ = nl.makespc([0, 900], 4000, 512, 0.05, 0.01, amplitudes=[50, 1], seed=0)
    data = nl.DataSet.from_fid(fid, 4000, 600, carrier=4.7, nucleus="1H")
    nl.wavewat(width=60, centre=4.7, data=nl.rmwater(k=4, data=data))
    before = nl.baseline2("spline", points=[7.5, 5.5, 3], region=(7.8, 2), ppm=True, data=data).MAT
    nl.reference(6.6, at=6.2, data=data)
    assert data.PROC(1).WW_centre == pytest.approx(5.1, abs=0.01)
    assert np.abs(data.MAT - before).max() < 1e-4 * np.abs(before).max()


def test_refshift_would_undo_it():
    data = nl.refshift(data=nl.mrsdata(voxel(), SW, MHZ))
    with pytest.raises(nl.NMRLabError, match=r"refshift\(False\)"):
        nl.reference(2.05, at=2.01)
    assert not data.PROC(1).SF


# A vendor's name; then shift, deuterons and coupling of the 1H and of the 13C signal.
SOLVENTS = {
    "CHLOROFORM-D": ((7.26, 0, 0), (77.16, 1, 31.9)),
    "DMSO": ((2.50, 2, 1.8), (39.52, 3, 20.9)),
    "MeOD": ((3.31, 2, 1.65), (49.00, 3, 21.5)),
    "Acetone": ((2.05, 2, 2.2), (29.84, 3, 19.3)),
    "ACETONITRILE-D3": ((1.94, 2, 2.47), (1.32, 3, 20.7)),
    "c6d6": ((7.16, 0, 0), (128.06, 1, 24.2)),
    "Methylene Chloride-d2": ((5.32, 1, 1.1), (53.84, 2, 27.2)),
    "THF": ((3.58, 0, 0), (67.21, 2, 22.0)),
    "Tol": ((2.08, 2, 2.2), (20.43, 3, 19.2)),
    "Pyr": ((8.74, 0, 0), (150.35, 1, 27.2)),
    "dmf_d7": ((8.03, 0, 0), (163.15, 1, 29.4)),
}


def split(ppm, mhz, height=1.0, spins=0, coupling=0.0, states=(-0.5, 0.5)):
    """The (ppm, height) of a line for each state of some equivalent spins."""
    sums = [sum(each) for each in itertools.product(states, repeat=spins)]
    return [(ppm + m * coupling / mhz, height * sums.count(m) / len(sums)) for m in set(sums)]


def sample(lines, mhz=400, error=0.0, nucleus="1H", solvent="", width=0.8, noise=0.002):
    """Lines on a scale that reads `error` ppm too high."""
    ppm, heights = np.transpose(lines)
    carrier, sw = (ppm.max() + ppm.min()) / 2, (np.ptp(ppm) + (2 if nucleus == "1H" else 16)) * mhz
    fid, _ = nl.makespc(
        (ppm - carrier) * mhz, sw, int(1.5 * sw / width), 1 / np.pi / width, noise, amplitudes=heights, seed=2
    )
    data = nl.NMRDAT.add(nl.DataSet.from_fid(fid, sw, mhz, carrier=carrier + error, nucleus=nucleus))
    data.ACQUS(1).SOLVENT = solvent
    return nl.xfb(data)


def moved_by(*arguments, **options):
    before = nl.NMRDAT().ppm(1)[0]
    return nl.reference(*arguments, **options).ppm(1)[0] - before


@pytest.mark.parametrize("name", SOLVENTS)
def test_the_centre_of_a_carbon_multiplet_beside_a_taller_line(name):
    generator = np.random.default_rng(len(name))
    shift, *coupled = SOLVENTS[name][1]
    for mhz, word in zip((20, 75, 125, 200), (name, shift, "solvent", shift), strict=True):
        lines = np.array(split(shift, mhz, 1, *coupled, states=(-1, 0, 1)))
        lines[:, 1] *= generator.uniform(0.9, 1.1, len(lines))
        error = generator.uniform(-2, 2)
        beside = generator.choice([-1.4, -1, 0.06, 0.6, 1.5]) * coupled[1] / mhz
        lines = [*lines, (shift + beside, 1), (shift - 12, 1)]
        sample(lines, mhz, error, "13C", name if word == "solvent" else "", width=2)
        assert moved_by(word) == pytest.approx(-error, abs=1 / mhz)


@pytest.mark.parametrize("name", SOLVENTS)
def test_a_residual_proton_beside_taller_multiplets(name):
    generator = np.random.default_rng(len(name))
    shift, *coupled = SOLVENTS[name][0]
    for mhz, spins, word in zip((300, 400, 600), (1, 2, 3), (name, shift, "solvent"), strict=True):
        error = generator.uniform(-0.15, 0.15)
        lines = split(shift, mhz, 1, *coupled, states=(-1, 0, 1))
        lines += split(shift + generator.choice([-0.12, 0.1]), mhz, generator.uniform(2, 30), spins, 7.5)
        sample(lines, mhz, error, solvent=name)
        assert moved_by(word) == pytest.approx(-error, abs=0.3 / mhz)


def test_other_quoted_shifts_at_and_bad_phases():
    data = sample([*split(77.16, 100, 1, 1, 32, (-1, 0, 1)), (60, 1)], 100, 0.3, "13C", "H2O", width=2)
    data.PROC(1).PH0 = 80
    nl.xfb()
    assert moved_by(77.0) == pytest.approx(-0.46, abs=0.01)
    assert moved_by(77.16, at=77.32) == pytest.approx(0.16, abs=0.01)  # pointed at an outer line


def test_a_shift_that_only_happens_to_be_a_solvents():
    sample([(77.3, 1), (60, 1)], 100, 0, "13C", width=2)
    with pytest.raises(nl.NMRLabError, match="No signal of CDCl3"):
        nl.reference("cdcl3")
    assert moved_by(77.16) == pytest.approx(-0.14, abs=0.01)
    sample([(2.1, 1), (3, 1)])
    assert moved_by(2.05) == pytest.approx(-0.05, abs=0.001)


def test_a_rival_is_named_and_the_remedy_works():
    sample([(7.26, 1), (7.20, 5)], error=0.05)
    with pytest.warns(nl.NMRLabWarning, match=r"rival.*at=7\.320"):
        assert moved_by(7.26) == pytest.approx(0.01, abs=0.001)
    assert moved_by(7.26, at=7.32) == pytest.approx(-0.06, abs=0.001)
    sample([(0, 1), (0.07, 3)])
    with pytest.warns(nl.NMRLabWarning, match=r"rival.*at=-0\.070"):
        nl.reference("tms")


@pytest.mark.parametrize("error", [-0.1, 0, 0.1])
def test_tms_decides_between_singlets(error):
    sample([(7.26, 1), (7.36, 5), (7.15, 3), (0, 2)], error=error)
    assert moved_by("cdcl3") == pytest.approx(-error, abs=0.001)


def test_tms_off_zero_is_reported_and_grease_is_not():
    sample([(7.30, 1), (0, 2)])
    with pytest.warns(nl.NMRLabWarning, match=r"-0\.040 ppm.*TMS"):
        nl.reference("cdcl3")
    sample([(7.26, 1), (0.07, 2)], error=0.03)
    assert moved_by("cdcl3") == pytest.approx(-0.03, abs=0.001)


@pytest.mark.parametrize("spins", [1, 2, 3])
def test_a_hidden_solvent_is_reported(spins):
    sample(split(7.28, 400, 1, spins, 7.5))
    with pytest.warns(nl.NMRLabWarning, match="not that solvent's shape"):
        nl.reference("cdcl3")


def test_heavy_water_and_mixtures():
    data = sample([(4.70, 1), (2, 1)], solvent="Deuterium Oxide")
    assert moved_by("solvent") == pytest.approx(0.09, abs=0.001)
    assert moved_by("d2o", temperature=313.15) == pytest.approx(4.6 - 4.79, abs=0.01)
    data.ACQUS(1).update({"SOLVENT": "90% H2O + 10% D2O", "TE": 278.15, "NUC1": "13C"})
    with pytest.raises(nl.ParameterError, match="Water is seen in 1H"):
        nl.reference("solvent")
    with pytest.raises(nl.ParameterError, match="D2O has no signal"):
        nl.reference("d2o")
    data.ACQUS(1).SOLVENT = "CDCl3+MeOD"
    with pytest.raises(nl.ParameterError, match="not known"):
        nl.reference("solvent")


@pytest.mark.parametrize("transposed", [False, True])
def test_a_solvents_cross_peak_sets_both_dimensions(transposed):
    """The carbon of DMSO-d5 lies a third of the way from DMSO-d6 (39.52) to DMSO (40.45)."""
    peaks = (np.array([(2.50, 39.83), (2.55, 20)]) - (3, 35)) * (400, 100.6)
    fid, _ = nl.makespc(peaks, (1600, 5000), (256, 128), 0.05, 0.01, amplitudes=[1, 9], seed=1)
    data = nl.DataSet.from_fid(fid, (1600, 5000), (400, 100.6), carrier=(2.93, 36.2), nucleus=("1H", "13C"))
    nl.xfb(nl.NMRDAT.add(data))
    if transposed:
        nl.xyztranspose()
    nl.reference("dmso")
    proton, carbon = nl.peaks().ppm[0]
    assert (proton, carbon) == (pytest.approx(2.55, abs=0.002), pytest.approx(20, abs=0.1))


@pytest.mark.parametrize(
    ("path", "shift", "centre", "warning"),
    [  # the centres are model-labelled, from plots on the stored scale
        ("wild/jcamp/ethylbenzene.jdx", 2.50, 2.511, None),
        ("varian/1d-1h.fid", 7.26, 7.271, None),
        ("wild/jeol/1h-fid.jdf", 3.31, 3.283, None),
        ("bruker/1d-13c-grpdly", 77.16, 77.16, None),
        ("bruker/2d-cosy-qf", 7.16, 7.275, None),
        ("bruker/1d-1h-strychnine-odd-td", 7.26, 7.291, "TMS|rival"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no recipe")
def test_real_solvents(path, shift, centre, warning, shared_data):
    data = nl.xfb(nl.re(shared_data / path))
    nl.reference(centre - 0.11, at=centre, width=0)
    with pytest.warns(nl.NMRLabWarning, match=warning) if warning else contextlib.nullcontext():
        assert moved_by("solvent") == pytest.approx(shift - centre + 0.11, abs=0.002)
    assert len({proc.SF for proc in data.PROC}) == 1


def test_real_chloroform_under_a_multiplet_is_doubted(real_data):
    nl.re(real_data / "1d-1h-aspirin-dsp10-qsim")
    with pytest.warns(nl.NMRLabWarning, match="shape|rival"):
        nl.reference("solvent")
