"""DICOM spectroscopy: files, folders and series, and what must not be kept of them."""

import json
import shutil
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose
from scanner import PATIENT, dicom, ima, item, lines, noise, voxel

import nmrlab as nl
from nmrlab.errors import FileError
from nmrlab.io.mrs.dicom import series

FID, WATER = voxel()[:64], 1000 * lines([4.65])[0, :64]
AFFINE = [[-12, 0, 0, -5], [0, -10, 0, -6], [0, 0, 15, 7]]
PHILIPS = "Philips Medical Systems"


def frames(*fids):
    return np.array(fids)[:, None, None]


def tallest(data, low, high):
    inside = (data.ppm() > low) & (data.ppm() < high)
    return data.ppm()[inside][np.abs(data.MAT[inside]).argmax()]


def test_real_siemens_xa_has_ethanol_right_of_water(shared_data):
    data = nl.xfb(nl.re(shared_data / "wild/mrs/siemens-xa.dcm"))
    found = [tallest(data, *band) for band in ((0, 10), (3, 4.2), (0, 3))]
    assert found == pytest.approx([4.7, 3.6, 1.1], abs=0.05)
    acqus = data.ACQUS(1)
    assert (acqus.SFO1, acqus.NS, acqus.ECHO_TIME, acqus.VOXEL) == (123.255089, 80, 0.03, (30, 30, 30))
    assert acqus.AFFINE[3::4] == pytest.approx([0, -57.44, -8.04], abs=0.01)


def test_real_siemens_classic_has_the_singlets_of_a_phantom(shared_data):
    data = nl.re(shared_data / "wild/mrs/siemens-classic.ima")
    assert tallest(nl.xfb(), 0, 10) == pytest.approx(4.65, abs=0.05)
    nl.rmwater()
    naa, creatine = tallest(data, -5, 15), tallest(data, 2.5, 4)
    assert 1.8 < naa < 2.02 and creatine - naa == pytest.approx(3.03 - 2.01, abs=0.03)
    assert data.ACQUS(1).AFFINE == nl.re(shared_data / "mrs/siemens_rda_phantom/example.rda").ACQUS(1).AFFINE


@pytest.mark.parametrize("write", [dicom, ima])
def test_nothing_of_the_patient_is_saved_though_the_path_names_them(write):
    folder = Path("_".join(PATIENT.values()))
    file = write(folder / f"svs/{PATIENT['name']}.MR.0009.{PATIENT['day']}.IMA", voxel())
    reference = write(folder / f"{PATIENT['id']}.dcm", 1000 * lines([4.65])[0], series=10)
    for path in (file, file.parent, file.parent / "9"):
        data = nl.xfb(nl.re(path, ref=reference))
    Path("out").mkdir()
    nl.save("out/s.h5")
    nl.history("out/run.py")
    for suffix in ("nii", "raw", "h2o", "mat", "jdx", "csv", "ft1", "bruker"):
        nl.export(f"out/a.{suffix}")
    written = b"".join(file.read_bytes() for file in Path("out").rglob("*") if file.is_file())
    known = written.replace(b"\0", b"").decode("latin-1") + repr(
        [(d.settings(), d.history) for d in nl.NMRDAT]
    )
    assert not [secret for secret in PATIENT.values() if secret.lower() in known.lower()]
    exec(Path("out/run.py").read_text("utf-8"), namespace := {"__file__": "out/run.py"})
    assert np.array_equal(namespace["d"].MAT, data.MAT) and data.NAME == "series 9"


@pytest.mark.parametrize("write", [dicom, ima])
def test_a_folder_gives_transients_in_recorded_order(write):
    for name, number in zip("cab", (1, 2, 3), strict=True):
        write(f"scan/{name}", number * FID, number=number)
    Path("scan/notes.txt").write_text("fasting")
    data = nl.re("scan")
    assert_allclose(data.SER, np.outer([1, 2, 3], FID), rtol=1e-6)
    assert data.ACQUS(2).ROWS == ("transient",) and nl.re("scan/a").SER.ndim == 1
    shutil.copy("scan/b", "scan/b copy")
    with pytest.warns(nl.NMRLabWarning, match="1 of the files are copies"):
        assert len(nl.re("scan").SER) == 3
    Path("scan/a").rename("a")
    Path("scan/b copy").unlink()
    with pytest.warns(nl.NMRLabWarning, match="1 are missing"):
        nl.re("scan")


def test_the_series_of_an_examination_are_kept_apart():
    dicom("disc/A/1", FID, series=3)
    dicom("disc/A/2", WATER, series=12)
    dicom("disc/A/3", FID, series=13, SignalDomainColumns="FREQUENCY")
    dicom("disc/B/1", FID, series=1, kind=pydicom.uid.MRImageStorage)
    dicom("disc/DICOMDIR", FID, kind=pydicom.uid.MediaStorageDirectoryStorage)
    for path in ("disc", "disc/A", "disc/A/7"):
        with pytest.raises(FileError, match=r"series 3 \(1 file\), 12 \(1 file\)\. Name one"):
            nl.re(path)
    assert_allclose(nl.re("disc/3", ref="disc/12").water, WATER, rtol=1e-6)
    assert [data.NAME for data in nl.relist("disc")] == ["series 3", "series 12"]
    with pytest.raises(FileError, match="an image"):
        nl.re("disc/B")


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"PatientID": "other"}, "several measurements"),
        ({"SpectralWidth": 1000}, "differ in"),
        ({"depths": [40]}, "40 mm apart"),
    ],
)
def test_files_that_are_no_transients_are_not_averaged(other, reason):
    dicom("scan/1", FID)
    dicom("scan/2", FID, number=2, **other)
    with pytest.raises(FileError, match=reason):
        nl.re("scan")


def test_echo_times_are_rows_of_their_own():
    for number, (echo, size) in enumerate([(30, 100), (288, 1)] * 2, 1):
        dicom(f"scan/{number}", size * FID, number=number, echo=echo)
    with pytest.warns(nl.NMRLabWarning, match="differ in EchoTime"):
        data = nl.re("scan")
    assert data.water is None and len(nl.xfb().MAT) == 2
    header = json.loads(nibabel.load(nl.export("a.nii")).header.extensions[0].get_content())
    assert header["dim_5_header"] == {"EchoTime": [0.03, 0.288]} and "EchoTime" not in header


@pytest.mark.parametrize(
    "marking", [{"marks": [(0, ""), (1, "")]}, {"WaterReferencedPhaseCorrection": "YES"}]
)
def test_philips_second_frame_is_the_water_reference(marking):
    directions = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
    slabs = [
        item(SlabThickness=edge, SlabOrientation=direction, MidSlabPosition=[1, 2, 3])
        for edge, direction in zip((20, 25, 30), directions, strict=True)
    ]
    options = {"ChemicalShiftReference": 4.68, "VolumeLocalizationSequence": slabs, **marking}
    data = nl.re(dicom("XX_1", frames(FID, WATER), PHILIPS, **options))
    assert_allclose([data.SER, data.water], [FID, WATER], rtol=1e-6)
    assert data.PROC(1).fid_scale.carrier == pytest.approx(4.68)
    assert_allclose(
        np.reshape(data.ACQUS(1).AFFINE, (3, 4)), [[0, -25, 0, -1], [-20, 0, 0, -2], [0, 0, -30, 3]]
    )


def test_philips_dynamics_and_edit_conditions():
    data = nl.re(dicom("a", frames(FID, FID), PHILIPS, WaterReferencedPhaseCorrection="YES"))
    assert data.water is None and data.ACQUS(2).ROWS == ("transient",)
    marks = [(0, "0"), (0, "1")] * 3 + [(1, "0"), (1, "1")]
    data = nl.re(dicom("a", frames(*[FID, 2 * FID] * 3, WATER, WATER), PHILIPS, marks=marks))
    assert_allclose(data.SER, [[FID, 2 * FID]] * 3, rtol=1e-6)
    assert data.ACQUS(2).ROWS == ("edit",) and data.water.shape == (2, 64)


def test_unmarked_water_is_told_only_at_the_ends_of_a_1h_series():
    with pytest.warns(nl.NMRLabWarning, match="no. 1, 5 .* water reference"):
        data = nl.re(dicom("a", frames(WATER, FID, FID, FID, WATER)))
    assert (data.SER.shape, data.water.shape) == ((3, 64), (2, 64))
    with pytest.warns(nl.NMRLabWarning, match="fidaverage"):
        assert nl.re(dicom("a", frames(FID, WATER, FID, WATER))).water is None
    data = nl.re(dicom("a", frames(WATER, FID, FID), ResonantNucleus="31P", ChemicalShiftReference=4.7))
    assert data.water is None and data.PROC(1).fid_scale.carrier == 0


@pytest.mark.parametrize(
    "write",
    [
        ima,
        lambda path, fids: dicom(path, fids[::-1], depths=[15, 0]),
        lambda path, fids: dicom(path, fids, SpectroscopyAcquisitionOutOfPlanePhaseSteps=2),
    ],
)
def test_grids_keep_their_order_and_position(write):
    fids = noise((2, 3, 4, 16), 1)  # slice, row, column, time
    nl.re(write("a", fids))
    image = nibabel.load(nl.export("a.nii"))
    assert_allclose(np.conj(image.dataobj), fids.transpose(2, 1, 0, 3), rtol=1e-6)
    assert_allclose(image.affine[:3], AFFINE)


def test_other_encodings_and_makers():
    for syntax in (pydicom.uid.ImplicitVRLittleEndian, pydicom.uid.ExplicitVRBigEndian):
        assert_allclose(nl.re(dicom("a", FID, syntax=syntax)).SER, FID, rtol=1e-6)
    Path("bare").write_bytes(dicom("a", FID).read_bytes()[132:])
    assert_allclose(nl.re("bare").SER, FID, rtol=1e-6)
    assert nl.re(dicom("a", FID, ResonantNucleus=None, MagneticFieldStrength=3)).ACQUS(1).NUC1 == "1H"
    with pytest.warns(nl.NMRLabWarning, match="untested"):
        nl.re(dicom("a", FID, "Canon"))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"SignalDomainColumns": "FREQUENCY"}, "time domain"),
        ({"DataRepresentation": "MAGNITUDE"}, "magnitude data"),
        ({"DataPointRows": 2}, "two spectral axes"),
        ({"SpectralWidth": None}, "sweep width"),
        ({"DataPointColumns": 2**31}, "header describes"),
        ({"kind": "1.3.46.670589.11.0.0.12.1"}, "Philips' classic.*spec2nii"),
        ({"syntax": pydicom.uid.DeflatedExplicitVRLittleEndian}, "deflated"),
    ],
)
def test_what_cannot_be_read_is_named(options, reason):
    with pytest.raises(FileError, match=reason):
        nl.re(dicom("a", FID, **options))


def test_stripped_private_elements_and_the_size_limit(monkeypatch):
    file = pydicom.dcmread(ima("a", FID))
    file.remove_private_tags()
    file.save_as("a")
    with pytest.raises(FileError, match="anonymised"):
        nl.re("a")
    monkeypatch.setattr(series, "MAX_MB", 1.5 * dicom("scan/1", FID).stat().st_size / 2**20)
    nl.re("scan")
    dicom("scan/2", FID, number=2)
    with pytest.raises(FileError, match="MB of DICOM"):
        nl.re("scan")
