"""A known truth goes into a series, and must come out: signs, references, scales and fits."""

import runpy

import numpy as np
import pytest
from cases.titrations import LIGAND, PROTEIN, titration
from numpy.testing import assert_allclose, assert_array_equal

import nmrlab as nl
from nmrlab import NMRLabError, NMRLabWarning, ParameterError
from nmrlab.errors import collecting_warnings

SHIFTS = np.array([1.2, 3.6, 7.3])
GAMMA = 2.6752218744e8


def member(size=1.0, *, phase=0.0, error=0.0, shifts=SHIFTS, **acqus):
    seed = len(nl.NMRDAT)
    fid, _ = nl.makespc(
        (shifts + error - 5) * 400, 4800, 2048, 0.1, 0.01, amplitudes=size * np.array([3, 2, 1]), seed=seed
    )
    data = nl.DataSet.from_fid(
        fid * np.exp(1j * np.radians(phase)), 4800, 400, carrier=5, nucleus="1H", name=f"m{seed}"
    )
    data.ACQUS(1).update(acqus)
    return nl.NMRDAT.add(data)


def height(data, ppm=SHIFTS[0]):
    near = data.MAT.real[abs(data.ppm() - ppm) < 0.02]
    return near[abs(near).argmax()]


RECOVERIES = [
    (1.2, [0.02, 0.08, 0.2, 2.5, 4, 6, 9]),  # no member near the zero
    (0.5, [3, 0.01, 1, 0.34, 0.1, 2]),  # shuffled, with one on the zero
    (0.2, [0.01, 0.5, 1, 2]),  # one negative member
    (3.0, [0.1, 0.4, 0.8, 1.2, 1.6, 12]),  # one positive member
]


@pytest.mark.parametrize(("t1", "delays"), RECOVERIES)
@pytest.mark.parametrize("how", ["as set", "automatic", "automatic recipe"])
def test_a_recovery_keeps_its_signs(t1, delays, how):
    sizes = 1 - 1.9 * np.exp(-np.array(delays) / t1)
    members = [member(size, phase=0 if how == "as set" else 130) for size in sizes]
    for data in {"automatic": members, "automatic recipe": members[:1]}.get(how, ()):
        data.PROC(1).AUTOPHASE = True
    nl.xfall(members[0] if how == "automatic recipe" else None)
    heights = np.array([height(data) for data in members])
    assert_allclose(heights / heights.max(), sizes / sizes.max(), atol=0.02)
    assert nl.fitseries(delays=delays).time == pytest.approx(t1, rel=0.03)
    assert all(np.array_equal(data.MAT, nl.xfb(data.copy()).MAT) for data in members)


def test_one_automatic_member_takes_its_sign_from_a_stronger_one_that_was_phased():
    inverted, relaxed = member(-0.6, phase=50), member(1, phase=50)
    inverted.PROC(1).AUTOPHASE, relaxed.PROC(1).PH0 = True, 50
    nl.xfall(phase=False)
    assert height(inverted) == pytest.approx(-0.6 * height(relaxed), rel=0.02)


def test_the_real_recovery_keeps_its_signs(shared_data):
    names = ["100ms", "250ms", "500ms", "1s", "2s", "3s", "4s", "5s", "10s"]
    with collecting_warnings():
        members = nl.relist([shared_data / f"wild/t1-series/1H_t1_{name}.dx" for name in names], sort=False)
    before = [data.MAT for data in members]
    nl.xfall()
    assert all(map(np.array_equal, before, (data.MAT for data in members)))


def test_a_member_that_points_down_is_named_and_left():
    members = [member(phase=phase) for phase in (0, 180, 0, 0)]
    with pytest.warns(NMRLabWarning, match=r"m1: the lines point the other way.*phasend\(180\)"):
        nl.xfall()
    assert [np.sign(height(data)) for data in members] == [1, -1, 1, 1]


def test_unrelated_samples_can_be_phased_one_by_one_but_then_fitseries_doubts_their_signs():
    members = [member(size, phase=40) for size in (-0.9, -0.3, 0.5, 0.9)]
    for data in members:
        data.PROC(1).AUTOPHASE = True
    nl.xfall(phase="each")
    assert min(map(height, members)) > 0
    with collecting_warnings() as said:
        nl.fitseries(delays=[0.05, 0.4, 1.4, 3])
    assert "differ in sign" in said[0]


@pytest.mark.parametrize("errors", [(0.0, 0.02, -0.034), (0.05, -0.01, 0.003)])
def test_a_shared_recipe_leaves_each_reference_and_gives_one_to_a_member_without(errors):
    members = [member(error=error, shifts=np.array([0, 2.17, 7.26])) for error in (*errors, errors[0])]
    for data in members[:-1]:
        nl.reference("tms", data=data)
    nl.edp(WDWF="em", LB=2, data=members[0])

    def zeros():
        return [data.ppm()[data.MAT.real.argmax()] for data in members]

    nl.xfall(members[0])
    assert zeros() == pytest.approx([0] * 4, abs=0.003)
    assert {data.PROC(1).LB for data in members} == {2}
    nl.xfall(members[0], reference=True)
    assert zeros() == pytest.approx([*np.subtract(errors, errors[0]), 0], abs=0.003)


def test_a_renamed_pulse_program_is_scaled_and_another_experiment_is_named(capsys):
    members = [
        member(scans, NS=scans, PULPROG=name) for scans, name in ((4, "zg"), (8, "zg"), (16, "zg.old"))
    ]
    other = member(32, NS=32, PULPROG="cpmg", SW_h=3000)
    with pytest.warns(NMRLabWarning, match="m3 differs from m0 in pulse program"):
        nl.xfall()
    assert [height(data) for data in members] == pytest.approx([height(members[0])] * 3, rel=0.01)
    assert other.PROC(1).SCALE == 1
    assert "same acquisition: m2" in capsys.readouterr().out


def test_a_scale_that_was_set_by_hand_stays_or_is_reported():
    members = [member(NS=4) for _ in range(3)]
    members[1].PROC(1).SCALE = 1.25
    nl.xfall(members[0])
    assert [data.PROC(1).SCALE for data in members] == [1, 1.25, 1]
    members[2].ACQUS(1).NS = 8
    with pytest.warns(NMRLabWarning, match="m1: SCALE was 1.25"):
        nl.xfall()


@pytest.mark.parametrize("process", ["xfb", "xfall", "xfall unscaled"])
@pytest.mark.parametrize(
    ("scans", "gains"), [((4, 4, 8, 16, 32), (1,) * 5), ((8, 2, 8, 4, 1), (1, 8, 2, 4, 16))]
)
def test_fits_allow_for_scans_and_gain(process, scans, gains):
    delays = np.array([0.01, 0.1, 0.2, 0.4, 0.7])
    for delay, ns, rg in zip(delays, scans, gains, strict=True):
        data = member(ns * rg * np.exp(-delay / 0.3), NS=ns, RG=rg)
        if process == "xfb":
            nl.xfb(data)
    if process != "xfb":
        nl.xfall(scale=process == "xfall")
    assert nl.fitseries("decay", delays=delays).time == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize(
    ("fields", "said"),
    [({"WDWF": "em", "LB": 3}, "window"), ({"TDeff": 512}, "length"), ({"DENOISE": "on"}, "denoising")],
)
def test_fitseries_warns_of_unlike_processing(fields, said):
    members = [nl.xfb(member(np.exp(-delay))) for delay in range(3)]
    nl.xfb(nl.edp(ZF=16384, LB=9, data=members[2]))  # no change of heights
    nl.fitseries(delays=range(3))
    nl.xfb(nl.edp(data=members[1], **fields))
    with collecting_warnings() as warnings:
        nl.fitseries(delays=range(3))
    assert said in warnings[0]


@pytest.mark.parametrize(
    ("model", "sizes"),
    [
        ("recovery", lambda t: abs(1 - 2 * np.exp(-t / 1.2))),  # signs were lost
        ("recovery", lambda t: 1 - np.exp(-t / 8000) + 0.5),
        ("decay", lambda t: np.exp(-t / 8000)),
        ("decay", lambda t: np.cos(t)),
    ],
)
def test_a_fit_that_means_nothing_says_so(model, sizes):
    delays = np.array([0.02, 0.3, 0.8, 2.5, 4, 6, 9])
    for size in sizes(delays):
        nl.xfb(member(size))
    with pytest.warns(NMRLabWarning, match="The fit failed for 3 of 3"):
        fits = nl.fitseries(model, delays=delays)
    assert fits.failed.all() and np.isinf(fits.time_error).all() and "failed" in repr(fits)


@pytest.mark.parametrize("drift", [0.0003, -0.001])
def test_drifting_lines_get_a_warning_and_their_sums_the_truth(drift):
    delays = np.linspace(0, 2, 10)
    for count, delay in enumerate(delays):
        nl.xfb(nl.edp(ZF=16384, data=member(np.exp(-delay), error=2 * drift * count)))
    with collecting_warnings() as said:
        nl.fitseries("decay", delays=delays)
    assert "lines move" in said[0]
    assert nl.fitseries(delays=delays, regions=np.c_[SHIFTS + 0.3, SHIFTS - 0.3]).time == pytest.approx(
        1, rel=0.01
    )


def test_a_decay_into_the_floor_of_a_magnitude_spectrum_gets_a_warning():
    delays = np.linspace(0, 2, 10)
    members = [
        nl.xfb(nl.edp(PHASE="magnitude", data=member(0.02 * np.exp(-delay / 0.3)))) for delay in delays
    ]
    with pytest.warns(NMRLabWarning, match="magnitude spectrum"):
        nl.fitseries("decay", delays=delays)
    assert nl.fitseries("decay", delays=delays[:3], data=members[:3]).time[0] == pytest.approx(0.3, rel=0.2)


def test_a_shared_recipe_mirrors_no_member_unless_it_was_told_to():
    first, mirrored = member(), member()
    mirrored.SER = mirrored.SER.conj()
    mirrored.PROC(1).REVERT = True
    nl.xfall(first)
    assert height(mirrored) == pytest.approx(height(first), rel=0.01)
    for revert in (True, False):
        nl.xfall(nl.edp(REVERT=revert, data=first), phase=False)
        assert revert == mirrored.PROC(1).REVERT


def test_a_region_that_a_strip_cuts_gets_a_warning():
    nl.strip(1.2, 8, ppm=True, data=member())
    nl.integrate((3.8, 3.4))
    with pytest.warns(NMRLabWarning, match="Region 2 reaches beyond the strip"):
        nl.integrate([(3.8, 3.4), (1.4, 1)])


def diffusion_series(rates, nucleus="1H", gamma=GAMMA, noise=0.05):
    gradients = np.linspace(0.01, 0.5, 10)
    b = (gamma * gradients * 0.002) ** 2 * (0.08 - 0.002 / 3)
    hertz = np.linspace(-1800, 1800, len(rates))
    fid = np.exp(-np.outer(b, rates)) @ np.exp(np.outer(2j * np.pi * hertz - 12, np.arange(2048) / 4000))
    fid += np.random.default_rng(0).normal(0, noise, (*fid.shape, 2)) @ (1, 1j)
    data = nl.DataSet.from_fid(fid, 4000, 500, carrier=5, nucleus=nucleus, inc="series")
    data.ACQUS(2).update({"DIFFLIST": gradients, "DIFF_time": 0.08, "DIFF_length": 0.002})
    return nl.xfb(nl.NMRDAT.add(data)), 5 + hertz / 500


@pytest.mark.parametrize(("nucleus", "gamma"), [("19F", 2.5166e8), ("31P", 1.0829e8)])
def test_diffusion_coefficients_and_their_errors(nucleus, gamma):
    rates = np.geomspace(2e-10, 6e-10, 40) * (GAMMA / gamma) ** 2
    data, shifts = diffusion_series(rates, nucleus, gamma)
    fits = nl.fitseries()
    fits = fits[fits.ppm[:, 0].argsort()]
    assert fits.model == "diffusion"
    assert 0.7 < np.sqrt(np.mean(((fits.D - rates) / fits.D_error) ** 2)) < 1.3
    nl.wdwf2("em", LB=6)
    sums = nl.fitseries(regions=np.c_[shifts + 0.02, shifts - 0.02])
    assert 0.7 < np.sqrt(np.mean(((sums.D - rates) / sums.D_error) ** 2)) < 1.3
    assert np.median(sums.residual) == pytest.approx(1, abs=0.3)
    dosy = next(plot for plot in nl.plotseries().axes if plot.get_yscale() == "log")
    assert_allclose(dosy.collections[-1].get_offsets(), np.c_[shifts, sums.D])
    assert pytest.approx(sums.D) == nl.load(nl.save("d.h5", data))[0].tables["SERIES"].D


def test_diffusion_takes_what_the_files_lack_and_refuses_the_rest():
    data, _ = diffusion_series(np.full(2, 4e-10), noise=0.001)
    gradients = data.ACQUS(2).DIFFLIST
    with pytest.raises(NMRLabError, match="no delay list: its rows run over T/m"):
        nl.fitseries("decay")
    data.ACQUS(2).update({"DIFFLIST": (), "DIFF_time": 0})
    nl.xfb()
    for arguments, message in [
        ({}, "gradients="),
        ({"gradients": gradients}, "big_delta="),
        ({"delays": gradients}, "no part"),
    ]:
        with pytest.raises(NMRLabError, match=message):
            nl.fitseries("diffusion", **arguments)
    assert pytest.approx(4e-10, rel=1e-3, abs=0) == nl.fitseries(gradients=gradients, big_delta=0.08).D
    data.ACQUS(1).NUC1 = ""
    with pytest.raises(ParameterError, match="NUC1"):
        nl.fitseries(gradients=gradients, big_delta=0.08, data=nl.xfb())


def test_real_diffusion(shared_data):
    """By the data's notes, a plain fit of the amide region gives 1.32e-10 m2/s."""
    with collecting_warnings():
        nl.xfb(nl.re(shared_data / "wild/diffusion"))
        peaks = nl.fitseries("diffusion")
    assert nl.fitseries(regions=(8.6, 7.7)).D[0] == pytest.approx(1.32e-10, rel=0.05, abs=0)
    assert np.median(peaks.D) == pytest.approx(1.32e-10, rel=0.05, abs=0)


@pytest.mark.parametrize("reloaded", [False, True])
def test_a_script_reproduces_a_fit_with_the_members_as_they_were(reloaded):
    members = [member(scans * np.exp(-delay), NS=scans) for delay, scans in enumerate((2, 8, 4))]
    nl.xfall()
    nl.phasend(4, data=members[2])
    fits = nl.fitseries(delays=range(3))
    nl.denoise(data=members[1])
    first = nl.load(nl.save("all.h5"), replace=True)[0] if reloaded else members[0]
    nl.history("run.py", data=first)
    nl.NMRDAT.remove(nl.NMRDAT(1, 3))
    with pytest.warns(NMRLabWarning, match="no longer in the session"):
        nl.history("short.py", data=first)
    nl.clear()
    assert_array_equal(runpy.run_path("run.py")["d"].tables["SERIES"].time, fits.time)


@pytest.mark.filterwarnings("ignore::nmrlab.NMRLabWarning")
@pytest.mark.parametrize("protein", [PROTEIN[::2], None])
def test_a_script_reproduces_a_titration_with_its_corrections(protein):
    titration(40, 0, 8, ligand=LIGAND[::2], protein=PROTEIN[::2])
    first = nl.xfall()[0]
    nl.sartitr(ligand=LIGAND[::2], protein=protein)
    result = nl.edtrack(1, use=False)
    nl.history("run.py", data=first)
    nl.clear()
    assert runpy.run_path("run.py")["d"].tables["TITRATION"].kd == result.kd
