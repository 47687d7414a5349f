"""In vivo data that are not plain 1H voxels: references, alternating transients, edited spectra, 31P and grids."""

import re

import nibabel
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scanner import BRAIN, MHZ, SW, lines, nifti, noise, voxel

import nmrlab as nl

TIMES = np.arange(1024) / SW
WATER = lines([4.65], times=TIMES)[0]
METABOLITES = voxel(times=TIMES)
GABA = 0.16


def spectrum_of(fid):
    return nl.fft(fid, 2 * len(fid)) - fid[0] / 2


def gaussian(ppm, width):
    return lines([ppm], 0, TIMES)[0] * np.exp(-((np.pi * width * TIMES) ** 2) / (4 * np.log(2)))


def report_of(*args, **options):
    return nl.mrsproc(data=nl.mrsdata(args[0], SW, MHZ, *args[1:], **options)).tables["MRS"]


def drifting(fids, seed=0, size=0.05):
    """Transients (..., time) in the order of the scan, which drift by 8 Hz, and jitter in frequency and phase."""
    generator, shape = np.random.default_rng(seed), (*fids.shape[:-1], 1)
    hertz = np.linspace(0, 8, np.prod(shape)).reshape(shape) + generator.normal(0, 0.7, shape)
    turn = np.exp(1j * (2 * np.pi * hertz * TIMES + generator.normal(2, 0.15, shape)))
    return fids * turn + noise(fids.shape, size, seed)


def mega_press():
    """Edit-on and edit-off. GABA+ is the outer lines of a triplet, and macromolecules between them."""
    outer = lines(3.01 + np.array([-7.3, 7.3]) / MHZ, 6, TIMES).sum(0)
    edited = GABA * (0.3 * outer + 0.4 * gaussian(3.0, 16)) + 0.1 * lines([3.71, 3.79], 6, TIMES).sum(0)
    return np.array([voxel(BRAIN | {2.01: 0.02}, times=TIMES) + edited, METABOLITES]) + 8 * WATER


def test_side_bands_of_unsuppressed_water_give_no_metabolites(capsys):
    shaking = sum(np.sin(2 * np.pi * (4.65 - ppm) * MHZ * TIMES) for ppm in (2.0, 3.03))
    report = report_of(4000 * WATER * np.exp(1e-3j * shaking) + noise(1024, 0.02))
    assert np.isnan([report.NAA, report.Cr, report.NAA_Cr, report.NAA_ppm]).all()
    assert "side bands" in report.reason[0] and "No NAA, Cr, Cho: the water" in capsys.readouterr().out
    assert report_of(4000 * WATER + METABOLITES + noise(1024, 0.02)).NAA_Cr == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize(
    ("creatine", "reason"),
    [
        (2 * lines([3.03], 23, TIMES)[0], "too wide"),
        (lines([3.03, 2.97, 2.9], 3, TIMES).T @ [1, -0.9, 0.9], "leaves over"),
        (0.003 * lines([3.03], times=TIMES)[0], "no peak"),
    ],
)
def test_a_line_that_is_not_supported_gives_a_reason_and_no_ratio(creatine, reason):
    report = report_of(voxel({2.01: 1.5, 3.21: 0.75}, times=TIMES) + creatine + noise(1024, 0.01))
    assert np.isnan([report.Cr, report.NAA_Cr, report.Cho_Cr]).all()
    assert re.search(f"Cr: [^;]*{reason}", report.reason[0]) and pytest.approx(1.5, rel=0.1) == report.NAA


def test_weak_lines_are_withheld_or_within_their_errors():
    report = report_of(METABOLITES + noise((24, 1024), 0.9), "x")
    found = ~np.isnan(report.NAA)
    assert "NAA: its error is over" in "".join(report.reason) and found.any()
    assert (report.NAA_error[found] < 0.3 * report.NAA[found]).all()
    assert (abs(report.NAA[found] - 1.5) < 4 * report.NAA_error[found]).all()


@pytest.mark.parametrize(
    ("field", "switch_off"),
    [
        ("AVERAGE", lambda: nl.fidaverage(False)),
        ("AVERAGE", lambda: setattr(nl.NMRDAT().PROC(1), "AVERAGE", False)),
        ("COMBINE", lambda: nl.coilcombine(False)),
        ("ALIGN", lambda: nl.fidalign(False)),
        ("ALIGN", lambda: nl.edp(ALIGN=False)),
        ("ECC", lambda: nl.ecc(False)),
        ("RMWATER", lambda: nl.rmwater("off")),
        ("REFSHIFT", lambda: nl.refshift("off")),
        ("REFPHASE", lambda: nl.refphase("off")),
    ],
)
def test_mrsproc_keeps_a_step_off(field, switch_off, capsys):
    coils = np.array([[0.8], [0.6]])
    fids = coils * voxel() + noise((2, 2, 512), 0.01)
    proc = nl.mrsdata(fids, SW, MHZ, ("transient", "coil"), ref=1e4 * coils * lines([4.65])).PROC(1)
    switch_off()
    nl.mrsproc()
    nl.mrsproc()
    switches = ("COMBINE", "ALIGN", "AVERAGE", "ECC", "RMWATER", "REFSHIFT", "REFPHASE")
    assert [name for name in switches if getattr(proc, name) in (False, (), "none")] == [field]
    assert "Left off, as you set it" in capsys.readouterr().out


def test_mrsproc_keeps_phases_that_were_added_to_its_own():
    report_of(METABOLITES)
    turned = nl.phasend(10, 20).MAT
    assert_allclose(nl.mrsproc().MAT, turned, atol=1e-9)


@pytest.mark.parametrize(("run", "coils"), [(1, 1), (4, 2), (8, 1)])
def test_conditions_stored_as_transients_are_noticed_and_can_be_declared(run, coils):
    fids = drifting(mega_press()[np.arange(16) // run % 2], size=0.01)[:, None] * np.full(
        (coils, 1), coils**-0.5
    )
    data = nl.mrsdata(fids, SW, MHZ, ("transient", "coil"))
    with pytest.warns(nl.NMRLabWarning, match="alternate") as caught:
        assert np.isnan(nl.mrsproc().tables["MRS"].NAA_Cr)
    exec(str(caught[0].message).splitlines()[-1], {"ACQUS": data.ACQUS})
    report = nl.mrsproc().tables["MRS"]
    assert report.NAA_Cr[1] == pytest.approx(1.5, rel=0.03)
    assert pytest.approx([GABA] * 2, rel=0.1) == report.GABA


def test_conditions_are_noticed_in_noisy_transients():
    with pytest.warns(nl.NMRLabWarning, match="alternate"):
        report_of(np.tile(mega_press(), (16, 1)) + noise((32, 1024), 0.8), "transient")


def test_drift_and_a_phase_cycle_are_no_alternation(capsys):
    artefact = 0.03 * lines([2.5], 10, TIMES) * (-1) ** np.c_[:16]
    report = report_of(drifting(METABOLITES * np.c_[np.linspace(1, 0.8, 16)] + artefact), "transient")
    assert report.NAA_Cr == pytest.approx(1.5, rel=0.03) and "alternate" not in capsys.readouterr().out


@pytest.mark.parametrize("outside", [0, 4])
def test_special_keeps_its_lipids_cancelled(outside, capsys):
    lipids = 60 * lines([1.3], 25, TIMES)[0]
    fids = drifting(METABOLITES + (lipids + outside * METABOLITES) * (-1) ** np.c_[:16])
    report = report_of(fids, "transient")
    data = nl.NMRDAT()
    left = np.abs(data.MAT.real[abs(data.ppm() - 1.3) < 0.3]).max() / spectrum_of(lipids).real.max()
    assert left < 0.01 and report.NAA_Cr == pytest.approx(1.5, rel=0.05)
    assert "cancels the lipids" in capsys.readouterr().out
    print(f"SPECIAL: {left:.2%} of the lipids are left")
    steady = nl.fidalign(fids, sw=SW, frequency=MHZ)
    assert abs(np.vdot(lipids, steady.mean(0))) < 0.1 * np.vdot(lipids, lipids).real


@pytest.mark.parametrize("size", [2, 60])
def test_halves_of_special_that_are_to_be_subtracted_keep_their_signs(size):
    lipids = size * lines([1.3], 25, TIMES)[0]
    data = nl.mrsdata(drifting(lipids + METABOLITES * (-1) ** np.c_[:16]), SW, MHZ, "transient")
    with pytest.warns(nl.NMRLabWarning, match="alternate"):
        nl.fidalign()
    data.ACQUS(2).update({"ROWS": ("transient", "edit"), "ROWS_shape": (8, 2)})
    nl.mrsproc()
    with pytest.warns(nl.NMRLabWarning, match="opposite signs"):
        nl.difference()
    result = nl.mrsproc()
    assert np.abs(result.MAT.real - 2 * spectrum_of(METABOLITES).real).max() < 0.1 * result.MAT.real.max()
    assert result.tables["MRS"].NAA_Cr == pytest.approx(1.5, rel=0.05)


def test_the_isis_dimension_of_nifti_gets_one_phase():
    halves = 20 * lines([1.3], 25, TIMES) + [[1], [-1]] * METABOLITES
    data = nl.re(nifti("special.nii", 1j * halves.T[None, None, None], dim_5="DIM_ISIS"))
    assert_allclose(nl.refphase().MAT[0] - data.MAT[1], 2 * spectrum_of(METABOLITES).real, atol=30)
    assert b"DIM_ISIS" in nl.export("again.nii").read_bytes()


@pytest.mark.parametrize(("order", "offset"), [((0, 1), 0), ((1, 0), 3)])
def test_mega_press_with_drift_gives_gaba_and_cancels_choline(order, offset):
    conditions = mega_press()[list(order)] * np.exp(np.outer([0, offset], 2j * np.pi * TIMES + 0.2j))
    coils = np.array([0.8, 0.6j])[:, None, None]
    fids = drifting(np.tile(conditions, (32, 1, 1)), size=0.03)[:, None] * coils + noise(
        (32, 2, 2, 1024), 0.02, 1
    )
    report = report_of(fids, ("transient", "coil", "edit"))
    result, truth = nl.difference(), spectrum_of(np.subtract(*mega_press())).real
    ppm, error = result.ppm(), result.MAT.real - truth
    residue = (
        np.abs(error[abs(ppm - 3.21) < 0.06]).max()
        / spectrum_of(0.75 * lines([3.21], times=TIMES)[0]).real.max()
    )
    print(f"GABA+ {report.GABA[0] / GABA - 1:+.1%}, choline residue {residue:.1%}")
    assert residue < 0.03 and np.abs(error[abs(ppm - 2.01) < 0.2]).max() < 0.03 * -truth.min()
    assert_allclose([report.GABA, report.GABA_Cr], GABA, rtol=0.1)
    signed = result.MAT
    own = nl.mrsproc().tables["MRS"]
    assert pytest.approx(GABA, rel=0.1) == own.GABA and np.isnan(own.Cr)
    assert_allclose(result.MAT.real, signed.real, atol=0.01 * -truth.min())


def test_a_condition_that_is_stored_upside_down_is_turned_with_a_word():
    with pytest.warns(nl.NMRLabWarning, match="upside down"):
        report = report_of(mega_press() * [[-1], [1]] + noise((2, 1024), 0.005), "edit")
    assert report.GABA[0] == pytest.approx(GABA, rel=0.1)


def test_conditions_that_were_not_edited_at_naa_give_no_gaba():
    report = report_of(METABOLITES + [[0], [0.1]] * gaussian(2.95, 10) + noise((2, 1024), 0.01), "edit")
    assert np.isnan(report.GABA).all() and "no NAA" in report.reason[0]


PHOSPHATES = {"PCr": 4, "Pi": 1, "gATP": 3, "aATP": 3, "bATP": 2.8, "PE": 2}


def phosphorus(mhz, sw, pi=4.87, delay=0.0, offset=0.0, areas=PHOSPHATES):
    times, shifts = np.arange(1024) / sw + delay, (0, pi, -2.45, -7.55, -16.1, 6.78)
    pattern = np.cos(np.pi * 16 * times) ** np.c_[[0, 0, 1, 1, 2, 0]]
    rates = np.pi * mhz * (2j * (np.array(shifts) + offset) - [0.12, 0.2, 0.25, 0.2, 0.35, 0.2])
    return list(areas.values()) @ (pattern * np.exp(np.outer(rates, times))) * 1j + noise(1024, 0.05)


@pytest.mark.parametrize(
    ("mhz", "sw", "pi", "acidity", "delay", "offset"),
    [
        (120.3, 8000, 4.87, 7.07, 3e-4, 0),
        (49.9, 2500, 4.1, 6.48, 2.3e-3, 2.5),
        (25.85, 2000, 5.2, 7.4, 0, -1),
    ],
)
def test_phosphorus_gives_its_areas_and_the_ph(mhz, sw, pi, acidity, delay, offset):
    data = nl.mrsproc(data=nl.mrsdata(phosphorus(mhz, sw, pi, delay, offset), sw, mhz))
    report = data.tables["MRS"]
    assert_allclose([report[name][0] for name in PHOSPHATES], list(PHOSPHATES.values()), rtol=0.07)
    assert report.pH == pytest.approx(acidity, abs=0.02) and np.isnan([report.NAA, report.GPC]).all()
    assert report.gATP_ppm - offset == pytest.approx(-2.45, abs=0.02)
    assert -data.PROC(1).PH1 / 360 / sw == pytest.approx(delay, abs=3e-5)
    beta = data.MAT[abs(data.ppm() + 16.1 - offset) < 1]
    assert abs(np.angle(beta[np.abs(beta).argmax()], deg=True)) < 30


def test_a_liver_has_no_pcr_and_noise_has_nothing():
    fids = [phosphorus(49.9, 2500, areas=PHOSPHATES | {"PCr": 0}), noise(1024, 1)]
    report = nl.mrsproc(data=nl.mrsdata(fids, 2500, 49.9, "x")).tables["MRS"]
    assert report.gATP[0] == pytest.approx(3, rel=0.07)
    assert np.isnan([*report.PCr, *report.pH, report.gATP[1], report.Pi[1]]).all()


def test_data_without_a_nucleus_are_1h_only_if_their_frequency_says_so(capsys):
    def processed(fid, mhz):
        return nl.mrsproc(data=nl.mrsdata(fid, SW, mhz, nucleus="", carrier=4.65))

    assert pytest.approx(1.5, rel=0.01) == processed(METABOLITES + WATER, MHZ).tables["MRS"].NAA
    assert processed(phosphorus(51.7, SW), 51.7).tables["MRS"].PCr == pytest.approx(4, rel=0.05)
    assert "taken to be 31P" in capsys.readouterr().out
    with pytest.warns(nl.NMRLabWarning, match="nucleus is unknown"):
        data = processed(phosphorus(34.5, SW), 34.5)
    assert not data.PROC(1).RMWATER and np.isnan(data.tables["MRS"].NAA)
    data.ACQUS(1).NUC1 = "31P"
    assert nl.mrsproc().tables["MRS"].PCr == pytest.approx(4, rel=0.05)


def test_eddy_currents_are_decided_voxel_by_voxel(capsys):
    eddy = np.exp(2j * np.exp(-TIMES / 0.04) * np.cos(90 * TIMES))
    shared = np.array([[True, True, False], [True, False, True]])[..., None]
    report_of(
        METABOLITES * np.where(shared, eddy, 1), ("x", "y"), ref=np.ones((2, 3, 1)) * 1e4 * WATER * eddy
    )
    truth = spectrum_of(METABOLITES).real
    assert np.abs(nl.NMRDAT().MAT - truth).max() < 0.02 * truth.max()
    assert nl.NMRDAT().PROC(1).ECC_skip == (3, 5) and "in 2 of 6 voxels" in capsys.readouterr().out
    assert nl.mrsproc(ecc=True).PROC(1).ECC_skip == ()


def test_rmbaseline_digs_no_hole_between_crowded_lines():
    crowd = lines(np.r_[2.05:2.5:25j, 3.45:3.85:25j], 5, TIMES).sum(0)
    nl.mrsdata(METABOLITES + 0.12 * crowd + noise(1024, 0.1), SW, MHZ)
    spectrum = np.convolve(nl.rmbaseline(25).MAT.real, np.ones(5) / 5, "same")
    assert spectrum.min() > -0.05 * spectrum.max()


def test_macromolecules_under_naa_are_not_counted():
    broad = (
        1.33 * gaussian(2.08, 0.18 * MHZ)
        + 0.33 * gaussian(1.95, 0.18 * MHZ)
        + 0.33 * gaussian(2.25, 0.2 * MHZ)
    )
    report = report_of(METABOLITES + 0.5 * broad + noise(1024, 0.02))
    assert report.NAA_Cr == pytest.approx(1.5, rel=0.06)
    assert nl.fitlines(prior="1H").area[0] == pytest.approx(1.5, rel=0.1)


def test_water_scaling_and_maps(capsys):
    """NAA at 10 mM has three protons, and water at 40000 mM has two."""
    density = np.array([[1, 2, 3], [4, 5, 0]])[..., None, None]
    shim, affine = np.exp(-((6 * TIMES) ** 2)), np.diag([10.0, 12, 15, 1])
    affine[:3, 3] = -5, 6, 7
    nifti("grid.nii", density * 20 * METABOLITES * shim + noise((2, 3, 1, 1024), 0.3), affine=affine)
    nifti("water.nii", density * 80000 * WATER * shim + noise((2, 3, 1, 1024), 0.3, 1), affine=affine)
    report = nl.mrsproc(water_mM=40000, data=nl.re("grid.nii", ref="water.nii")).tables["MRS"]
    assert "assume 40000 mM" in capsys.readouterr().out
    assert_allclose([report.NAA_mM[:5], report.Cho_mM[:5]], np.c_[[10, 15 / 9]] * np.ones(5), rtol=0.03)
    assert np.array_equal(nl.mrsproc().tables["MRS"].NAA_mM, report.NAA_mM, equal_nan=True)
    assert "maps_Cr_mM.nii.gz" in [path.name for path in nl.mrsmap("maps.nii.gz")]
    image = nibabel.load("maps_NAA.nii.gz")
    assert_allclose(image.get_fdata(), np.where(density, 30 * density, np.nan)[..., 0], rtol=0.03)
    assert_allclose(image.affine, affine)
    shown = nl.mrsmap("maps.png", ["NAA", "snr"]).axes[0].images[0].get_array()
    assert_allclose(shown.filled(np.nan), image.get_fdata()[..., 0].T, rtol=1e-6)
    for arguments, message in ((("a.txt",), "writes"), (("a.png", "NAB"), "NAA")):
        with pytest.raises(nl.NMRLabError, match=message):
            nl.mrsmap(*arguments)
    with pytest.raises(nl.NMRLabError, match="needs a grid"):
        nl.mrsmap(data=nl.mrsdata(METABOLITES, SW, MHZ))
