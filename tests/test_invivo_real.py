"""The in vivo chain on measured files, against the peak positions listed with them."""

import numpy as np
import pytest
from cases.lines import PUBLISHED

import nmrlab as nl

pytestmark = pytest.mark.filterwarnings("ignore:.*dwell time.*looks rounded", "ignore:.*not name its nucleus")

# File, reference, and the ppm of NAA, Cr, Cho and water.
FILES = [
    ("ge_phantom/P1751_1.5T_030_2000.7", None, (None, 2.90, None, 4.60)),
    ("ge_phantom/P1837_1.5T_030_2000.7", None, (None, 2.87, None, 4.66)),
    ("ge_phantom/P1854_1.5T_030_2000.7", None, (None, 2.85, None, 4.63)),
    ("philips_phantom_3t/svs_30_WS.SDAT", "svs_30_ref.SPAR", (1.84, 2.85, 3.02, 4.64)),
    ("philips_press_3t/philips_spar_sdat_WS.SPAR", "philips_spar_sdat_W.SDAT", (2.00, 3.01, 3.20, 4.67)),
    ("philips_brain_3t/sub-01_PRESS_35_act.sdat", "sub-01_PRESS_35_ref.sdat", (2.00, 3.01, 3.20, 4.66)),
    ("siemens_rda_phantom/example.rda", None, (1.88, 2.89, 3.05, 4.65)),
    ("nifti_steam_7t/metab_raw.nii.gz", "wref_raw.nii.gz", (1.99, 3.01, 3.19, 4.64)),
    ("nifti_steam_7t/metab.nii.gz", None, (2.01, 3.03, 3.21, 4.66)),
    ("text_7t/metab.RAW", None, (2.00, 3.02, 3.21, None)),
    ("text_7t/metab_jmrui.txt", None, (2.00, 3.02, 3.21, None)),
]


def read(folder, file, ref=None):
    path = folder / "mrs" / file
    return nl.re(path, ref=ref and path.with_name(ref))


def top(data, centre, reach):
    return np.argmax(np.abs(data.MAT) * (np.abs(data.ppm() - centre) < reach))


@pytest.mark.parametrize(("file", "ref", "shifts"), FILES)
def test_peaks_lie_where_they_were_measured(shared_data, file, ref, shifts):
    data = read(shared_data, file)
    nl.wdwf2("em", 1)
    misses = [data.ppm()[top(data, 4.65, 0.3)] - shifts[3]] if shifts[3] else []
    nl.rmwater()
    misses += [data.ppm()[top(data, shift, 0.09)] - shift for shift in filter(None, shifts[:3])]
    print(f"{file}: peaks within {np.abs(misses).max():.3f} ppm")
    assert np.abs(misses).max() <= 0.03


@pytest.mark.parametrize(("file", "ref", "shifts"), FILES + [(f, None, s) for f, ref, s in FILES if ref])
def test_default_chain(shared_data, file, ref, shifts):
    data = nl.mrsproc(data=read(shared_data, file, ref))
    report, ppm = data.tables["MRS"], data.ppm()
    found = [report[f"{name}_ppm"][0] for name in ("NAA", "Cr", "Cho")]
    assert found == pytest.approx([shift or np.nan for shift in shifts[:3]], abs=0.03, nan_ok=True)
    assert (report.NAA_Cr > 0.9) & (report.NAA_Cr < 1.7) if shifts[0] else report.Cr > 0
    main = top(data, 2.5, 1)
    assert ppm[main] == pytest.approx(report.peak_ppm[0], abs=0.02)
    phase = np.angle(data.MAT[main], deg=True)
    water = np.abs(data.MAT[np.abs(ppm - 4.65) < 0.35]).max() / data.MAT[main].real
    print(f"{file}, reference {ref}: phase {phase:.0f} degrees, water left {water:.0%}")
    assert abs(phase) < 25  # what overlaps the singlet has a phase of its own
    assert water < 0.3


@pytest.mark.parametrize(("ref", "least"), [("wref_raw.nii.gz", 0.96), ("ecc.nii.gz", 0.96), (None, 0.9)])
def test_raw_7t_data_give_the_published_spectrum(shared_data, ref, least):
    ours = nl.mrsproc(data=read(shared_data, "nifti_steam_7t/metab_raw.nii.gz", ref))
    theirs = nl.xfb(read(shared_data, "nifti_steam_7t/metab.nii.gz"))
    inside = (theirs.ppm() > 0.5) & (theirs.ppm() < 4.2)
    values = np.interp(-theirs.ppm()[inside], -ours.ppm(), ours.MAT.real)
    correlation = np.corrcoef(values, theirs.MAT.real[inside])[0, 1]
    print(f"7 T, reference {ref}: correlation {correlation:.3f}")
    assert correlation > least


REFERENCES = [
    "philips_press_3t/philips_spar_sdat_W.SDAT",
    "philips_brain_3t/sub-01_PRESS_35_ref.sdat",
    "nifti_steam_7t/wref_raw.nii.gz",
    "nifti_steam_7t/ecc.nii.gz",
    *(file for file, *_ in FILES[:3]),
]  # svs_30_ref is water-suppressed, and has the spectrum of svs_30_WS


@pytest.mark.parametrize("file", REFERENCES)
def test_a_water_reference_gives_no_metabolite(shared_data, file):
    data = read(shared_data, file)
    if data.water is not None:
        data = nl.mrsdata(data.water, data.ACQUS(1).SW_h, data.ACQUS(1).SFO1, "transient")
    report = nl.mrsproc(data=data).tables["MRS"]
    assert np.isnan([report.NAA, report.Cr, report.Cho]).all() and "not suppressed" in report.reason[0]


def test_31p_brain_gives_the_amplitudes_of_pyamares(shared_data):
    fid = np.loadtxt(shared_data / "wild/mrs/31p-brain-7t.txt") @ [1, 1j]
    data = nl.mrsproc(data=nl.mrsdata(fid, 10000, 120.0))
    report, names = data.tables["MRS"], {"Pin": "Pi", "GATP": "gATP", "AATP": "aATP", "BATP": "bATP"}
    scores = [(report[names.get(name, name)][0] - area) / error for name, (area, error) in PUBLISHED.items()]
    print(f"31P: within {np.abs(scores).max():.1f} published standard deviations, pH {report.pH[0]:.3f}")
    assert np.abs(scores).max() < 1.5 and 6.95 < report.pH[0] < 7.1
    assert pytest.approx(300e-6, abs=1e-5) == -data.PROC(1).PH1 / 360 / 10000


@pytest.mark.parametrize("ref", [None, "wref_raw.nii.gz", "ecc.nii.gz"])
def test_rmbaseline_leaves_no_hole_at_7t(shared_data, ref):
    data = nl.mrsproc(data=read(shared_data, "nifti_steam_7t/metab_raw.nii.gz", ref))
    nl.wdwf2("em", 5)
    spectrum = nl.rmbaseline().MAT.real[(data.ppm() > 0.5) & (data.ppm() < 4.1)]
    print(f"rmbaseline at 7 T, reference {ref}: deepest point {spectrum.min() / spectrum.max():.1%}")
    assert spectrum.min() > -0.05 * spectrum.max()


@pytest.mark.parametrize("name", ["1d-1h-strong-water", "1d-1h-h2o-presat"])
def test_rmwater_is_a_solvent_filter_of_high_resolution_data(real_data, name):
    data = nl.xfb(nl.re(next((real_data / name).rglob("acqus")).parent))
    before, after = data.MAT.real, nl.rmwater().MAT.real
    distance = np.abs(data.ppm() - 4.81)
    assert np.abs(after[distance < 0.05]).max() < 0.1 * before[distance < 0.05].max()
    assert np.abs(after - before)[distance > 0.5].max() < 0.01 * before[distance > 0.5].max()
