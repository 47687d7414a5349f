"""Scanner files in, and NIfTI-MRS and LCModel files out."""

import contextlib
import gzip
import json
import struct
import warnings
from pathlib import Path

import nibabel
import numpy as np
import pytest
import scanner
from numpy.testing import assert_allclose
from scanner import MHZ, PATIENT, POINTS, SW, noise, voxel
from scipy.spatial.transform import Rotation

import nmrlab as nl

WRITERS = {
    "a.nii.gz": lambda path, fid: scanner.nifti(path, fid.reshape(1, 1, 1, -1)),
    "a.nii": lambda path, fid: scanner.nifti(
        path, fid.reshape(1, 1, 1, -1), 1e3 / SW, "msec", nibabel.Nifti1Image
    ),
    "P1.7": scanner.pfile,
    "a.SDAT": scanner.sdat,
    "a.rda": scanner.rda,
    "a.dcm": scanner.dicom,
    "a.IMA": scanner.ima,
    "a.txt": scanner.jmrui,
    "a.RAW": scanner.raw,
}


@pytest.mark.parametrize("name", WRITERS)
def test_reads_the_fid_unmirrored_and_nothing_of_the_patient(name):
    data = nl.xfb(nl.re(WRITERS[name](name, voxel())))
    assert_allclose(data.SER.reshape(-1, POINTS)[0] / (1e6 if name == "P1.7" else 1), voxel(), atol=1e-5)
    assert data.MAT.ndim == 1
    assert data.ppm()[data.MAT.real.argmax()] == pytest.approx(2.01, abs=0.008)
    written = b"".join(
        write(file).read_bytes()
        for write, file in ((nl.save, "s.h5"), (nl.export, "o.nii"), (nl.export, "o.raw"))
    )
    known = written.decode("latin-1") + repr((data.settings(), data.vendor_files, data.history))
    assert not any(secret in known for secret in PATIENT.values())


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_file_is_refused_and_a_mutated_one_raises_nothing_else(name):
    path = WRITERS[name](name, voxel()[:32])
    whole, generator = path.read_bytes(), np.random.default_rng(0)
    for size in (0, 20, len(whole) // 2, len(whole) - 70):
        path.write_bytes(whole[:size])
        with pytest.raises(nl.NMRLabError):
            nl.re(path)
    for _ in range(40):
        mutated = np.frombuffer(whole, np.uint8).copy()
        mutated[generator.integers(0, min(len(whole), 600), 4)] = generator.integers(0, 256, 4)
        path.write_bytes(mutated.tobytes())
        with contextlib.suppress(nl.NMRLabError), warnings.catch_warnings():
            warnings.simplefilter("ignore", nl.NMRLabWarning)
            assert np.isfinite(nl.re(path).SER).all()


@pytest.mark.parametrize(("name", "text"), [("a.SDAT", "a.SPAR"), ("a.txt", "a.txt"), ("a.RAW", "a.RAW")])
@pytest.mark.parametrize(
    "variant",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda text: text.upper().encode(),
        lambda text: text.replace("\t", ";").encode(),
    ],
)
def test_text_as_other_programs_save_it(name, text, variant):
    plain = nl.re(WRITERS[name](name, voxel()))
    Path(text).write_bytes(variant(Path(text).read_text()))
    other = nl.re(name)
    assert np.array_equal(other.SER, plain.SER) and np.array_equal(other.ppm(), plain.ppm())


def test_touching_fields_with_decimal_commas_are_read_and_absurd_values_are_not():
    path = scanner.raw("a.RAW", -voxel())
    path.write_text(path.read_text().replace(".", ","))
    assert_allclose(nl.re(path).SER, -voxel(), atol=1e-5)
    with pytest.raises(nl.NMRLabError, match="values beyond"):
        nl.re(scanner.jmrui("a.txt", 1e299 * voxel()))


def test_ge_has_its_own_reference_and_refuses_other_revisions():
    data = nl.re(scanner.pfile("P1.7", voxel(), coils=(1, 0.5j)))
    assert (data.SER.shape, data.water.shape) == ((3, 2, POINTS), (2, 2, POINTS))
    assert_allclose(data.water[:, :, 0], [[1e8, 5e7j]] * 2)
    assert (data.ACQUS(1).ECHO_TIME, data.ACQUS(1).REP_TIME, data.ACQUS(1).NS) == (0.03, 2, 6)
    with pytest.raises(nl.NMRLabError, match=r"revision 20\.007.*spec2nii"):
        nl.re(scanner.pfile("P2.7", voxel(), 20.007))


def test_reference_from_another_file_is_checked_saved_and_scripted():
    water = scanner.lines([4.65])[0] * 100j
    data = nl.mrsproc(data=nl.re(scanner.sdat("a.SDAT", voxel() * 1j), ref=scanner.rda("w.rda", water)))
    assert_allclose(data.water, water)
    nl.history("run.py")
    exec(Path("run.py").read_text("utf-8"), namespace := {})
    loaded = nl.load(nl.save("s.h5", data))[0]
    assert np.array_equal(loaded.tables["MRS"].NAA, data.tables["MRS"].NAA)
    for again in (namespace["d"], nl.xfb(loaded)):
        assert np.array_equal(again.MAT, data.MAT)
    with pytest.raises(nl.NMRLabError, match=r"reference has .* 100 points"):
        nl.re("a.SDAT", ref=scanner.rda("w.rda", water[:100]))


def test_grids_of_vendors_are_indexed_by_x_then_y():
    fids = noise((2, 3, 16), 1)  # y, x, time
    grid = {"phase_encoding_enable": '"yes"', "dim2_pnts": 3, "dim3_pnts": 2}
    for path in (scanner.rda("a.rda", fids), scanner.sdat("a.SDAT", fids.reshape(6, 16), **grid)):
        assert_allclose(nl.re(path).SER, fids.swapaxes(0, 1), rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "tags", "ser", "mat"),
    [
        ((4, 3, 1, 16), {}, (4, 3, 16), (4, 3, 32)),
        ((4, 3, 2, 16), {}, (24, 16), (24, 32)),
        ((1, 1, 1, 16, 3, 5), {"dim_5": "DIM_COIL", "dim_6": "DIM_DYN"}, (5, 3, 16), (32,)),
        (
            (2, 3, 1, 16, 4, 5, 2),
            {"dim_5": "DIM_COIL", "dim_6": "DIM_DYN", "dim_7": "DIM_EDIT"},
            (20, 12, 16),
            (12, 32),
        ),
    ],
)
def test_nifti_layouts_are_written_back_as_they_were(shape, tags, ser, mat):
    affine = np.array([[0, -10, 0, 5], [12, 0, 0, 6], [0, 0, 15, 7], [0, 0, 0, 1.0]])
    source = scanner.nifti(
        "a.nii", noise(shape, 1), affine=affine, EchoTime=0.03, SpecFreqChemShift=4.7, **tags
    )
    data = nl.re(source)
    image = nibabel.load(nl.export("b.nii.gz"))
    assert np.array_equal(image.dataobj, nibabel.load(source).dataobj)
    assert_allclose(image.get_qform(), affine, atol=1e-9)
    assert image.header["pixdim"][4] == pytest.approx(1 / SW)
    expected = {"SpectrometerFrequency": [MHZ], "EchoTime": 0.03, "SpecFreqChemShift": 4.7, **tags}
    assert json.loads(image.header.extensions[0].get_content()).items() >= expected.items()
    assert (data.SER.shape, nl.xfb().MAT.shape) == (ser, mat)
    assert data.ppm()[16] == pytest.approx(4.7)


def test_nifti_that_cannot_be_right_is_refused():
    fid = voxel().reshape(1, 1, 1, -1)
    with pytest.raises(nl.NMRLabError, match="k-space"):
        nl.re(scanner.nifti("a.nii", fid, kSpace=[True, True, False]))
    content = bytearray(scanner.nifti("a.nii", fid).read_bytes())
    content[24:32] = (10**12).to_bytes(8, "little")
    Path("a.nii.gz").write_bytes(gzip.compress(content))
    with pytest.raises(nl.NMRLabError, match="header describes"):
        nl.re("a.nii.gz")
    nibabel.save(nibabel.Nifti1Image(np.ones((2, 2, 2)), None), "image.nii")
    with pytest.raises(nl.NMRLabError, match="is an image"):
        nl.re("image.nii")


def test_exports_hold_the_processed_fid():
    water = scanner.lines([4.65])[0]
    nl.mrsdata(np.outer([1, 1], (voxel() + 50 * water) * 1j), SW, MHZ, "transient", ref=1e4j * water)
    with pytest.raises(nl.NMRLabError, match="one FID, not 2"):
        nl.export("a.RAW")
    nl.mrsproc()
    nl.strip(4, 1, ppm=True)
    stored = np.loadtxt(nl.export("a.RAW"), skiprows=10) @ [1, -1j]
    assert_allclose(stored, voxel(), atol=0.03)
    assert_allclose(np.asarray(nibabel.load(nl.export("a.nii")).dataobj).ravel().conj(), stored, atol=1e-7)
    assert_allclose(nl.re(nl.export("a.H2O")).SER, 1e4 * water, atol=1e-3)


def test_a_processed_grid_is_exported_as_complex_fids():
    fids = noise((2, 3, 2, 32), 1)
    nl.mrsdata(fids, SW, MHZ, ("x", "y", "z"))
    nl.phase(90)
    assert_allclose(np.asarray(nibabel.load(nl.export("a.nii")).dataobj).conj(), -1j * fids, atol=1e-12)


def exported(name="out.nii"):
    image = nibabel.load(nl.export(name))
    return image, json.loads(image.header.extensions[0].get_content())


@pytest.mark.parametrize("rows", [24, 6])
def test_philips_3d_grid_with_its_voxel_size(rows):
    fids = noise((4, 2, 3, 16), 1)  # z, y, x, time
    grid = {"phase_encoding_enable": '"yes"', "dim2_pnts": 3, "dim3_pnts": 2, "dim4_pnts": 4, "rows": rows}
    nl.re(scanner.sdat("a.SDAT", fids.reshape(24, 16), **grid, phase_encoding_fov=60, slice_thickness=12))
    image, _ = exported()
    assert_allclose(np.conj(image.dataobj), fids.transpose(2, 1, 0, 3), rtol=1e-6)
    assert image.header.get_zooms()[:3] == (20, 20, 12)


def test_positions_of_philips_and_siemens_reach_the_export():
    keys = [f"{axis}_{key}" for key in ("size", "off_center", "angulation") for axis in ("lr", "ap", "cc")]
    nl.re(scanner.sdat("a.SDAT", voxel(), **dict(zip(keys, [10, 20, 30, 1, 2, 3, 15, -25, 40], strict=True))))
    turn = Rotation.from_euler("XYZ", [-15, 25, 40], degrees=True).as_matrix()  # as spec2nii has it
    assert_allclose(exported()[0].get_qform()[:3], np.c_[turn * [10, 20, 30], [-1, -2, 3]], atol=1e-9)
    vectors = {"RowVector": [1, 0, 0], "ColumnVector": [0, 1, 0], "PositionVector": [-1, 1, 7]}
    header = {f"{key}[{axis}]": vector[axis] for key, vector in vectors.items() for axis in range(3)}
    nl.re(
        scanner.rda(
            "a.rda", noise((2, 3, 16), 1), PixelSpacingRow=10, PixelSpacingCol=12, SliceThickness=15, **header
        )
    )
    assert_allclose(exported()[0].affine[:3], [[-12, 0, 0, -5], [0, -10, 0, -6], [0, 0, 15, 7]])
    nl.xfb()
    nl.extract(3, row=3)
    assert_allclose(exported()[0].affine[:3, 3], [-5 - 2 * 12, -6, 7])


def test_dimension_headers_are_passed_on_while_their_axes_last():
    dims = {
        "dim_5": "DIM_DYN",
        "dim_5_header": {"Gradient": {"Value": [0, 1, 2], "Description": "T/m"}},
        "dim_6": "DIM_EDIT",
        "dim_6_info": "j-difference editing",
        "dim_6_header": {"EditCondition": ["ON", "OFF"]},
        "dim_7": "DIM_INDIRECT_0",
        "dim_7_header": {"EchoTime": {"start": 0.03, "increment": 0.01}},
    }
    others = {"EditPulse": {"ON": {"PulseOffset": 1.9}, "OFF": {"PulseOffset": 7.8}}, "MixingTime": 0.01}
    values = voxel()[:, None, None, None] * np.ones((3, 2, 4)) * [[1], [0.5]]
    source = nl.re(scanner.nifti("a.nii", values[None, None, None], **dims, **others))
    nl.load(nl.save("s.h5", source))
    assert exported()[1].items() >= (dims | others).items()
    nl.xfb()
    header = exported()[1]
    assert [header[f"dim_5{key}"] for key in ("", "_info", "_header")] == [
        dims[f"dim_6{key}"] for key in ("", "_info", "_header")
    ]
    assert (header["dim_6"], header["dim_6_header"]) == (dims["dim_7"], dims["dim_7_header"])
    nl.difference()
    header = exported()[1]
    assert header["dim_5_header"] == dims["dim_7_header"] and "dim_6" not in header
    assert "Subtraction / Addition of sub-spectra" in [step["Method"] for step in header["ProcessingApplied"]]


def test_names_and_dates_in_free_entries_are_not_passed_on():
    name, day = PATIENT["name"], PATIENT["day"]
    header = {"EchoTime": [0.03, 0.04], "private_x": [1, 2], "Day": [day, day], "ScanDate": [int(day)] * 2}
    earlier = {"Time": day, "Program": "FSL-MRS", "Method": "Phasing", "Details": f"{name}.nii"}
    fids = noise((1, 1, 1, 16, 2), 1)
    nl.re(
        scanner.nifti(
            "a.nii",
            fids,
            dim_5="DIM_USER_1",
            dim_5_info=f"of {name.upper()}",
            dim_5_header=header,
            ProcessingApplied=[earlier],
        )
    )
    kept = exported()[1]
    assert kept["dim_5_header"] == {"EchoTime": [0.03, 0.04]} and "dim_5_info" not in kept
    assert kept["ProcessingApplied"] == [{"Program": "FSL-MRS", "Method": "Phasing"}]


def test_processing_applied_lists_what_changed_the_fids_and_grows():
    def methods():
        return [step["Method"] for step in exported()[1].get("ProcessingApplied", [])]

    nl.mrsdata(voxel() * np.ones((2, 3, 1)), SW, MHZ, ("transient", "coil"))
    assert methods() == []
    nl.rmwater()
    nl.edp(WDWF="em", LB=2, ZF=4096)
    nl.xfb()
    done = ["RF coil combination", "Signal averaging", "Nuisance peak removal", "Apodization"]
    assert methods() == done and "LB=2" in exported()[1]["ProcessingApplied"][-1]["Details"]
    nl.re("out.nii")
    nl.phase(30)
    assert methods() == [*done, "Phasing"]
    nl.NMRDAT(*nl.NMRPAR.CURSET).ACQUS(1).MRS_header = "[1]"
    with pytest.raises(nl.NMRLabError, match="MRS_header"):
        methods()


@pytest.mark.parametrize(
    ("mhz", "tesla", "nucleus"),
    [(123.2, 3, "1H"), (120.3, 7, "31P"), (120.2, 3, "19F"), (30.98, 3, "13C"), (120.6, 0, ""), (100, 3, "")],
)
def test_the_nucleus_follows_from_the_field_or_stays_unknown(mhz, tesla, nucleus):
    with contextlib.nullcontext() if nucleus else pytest.warns(nl.NMRLabWarning, match="nucleus.*NUC1"):
        data = nl.re(scanner.jmrui("a.txt", voxel(), mhz, tesla))
    assert nucleus == data.ACQUS(1).NUC1
    assert data.PROC(1).fid_scale.carrier == pytest.approx(4.65 if mhz in (123.2, 100) else 0)


def test_raw_without_nucleus_or_dwell_time_is_given_them():
    path = scanner.raw("a.RAW", voxel(), "")
    with pytest.warns(nl.NMRLabWarning, match="nucleus="):
        assert nl.re(path).ACQUS(1).NUC1 == ""
    data = nl.xfb()
    with pytest.warns(nl.NMRLabWarning, match="says 1H by the frequency"):
        nl.export("a.nii")
    data.ACQUS(1).NUC1 = "1H"
    assert exported()[1]["ResonantNucleus"] == ["1H"]
    assert PATIENT["name"].encode() not in nl.save("s.h5").read_bytes()
    path.write_text(path.read_text().replace("dwellTime", "other"))
    with pytest.raises(nl.NMRLabError, match="dwell="):
        nl.re(path)
    data = nl.xfb(nl.re(path, dwell=1 / 4000, nucleus="P31", ref=path))
    assert (data.ACQUS(1).SW_h, data.ACQUS(1).NUC1, data.water.shape) == (4000, "31P", (POINTS,))
    assert data.ppm()[data.MAT.real.argmax()] == pytest.approx(2 * (2.01 - 4.65), abs=0.02)
    nl.history("run.py")
    exec(Path("run.py").read_text("utf-8"), namespace := {})
    assert np.array_equal(namespace["d"].ppm(), data.ppm())
    with pytest.warns(nl.NMRLabWarning, match="carrier"):
        nl.export("b.RAW")
    assert nl.re("b.RAW").ACQUS(1).NUC1 == "31P"


def test_bare_columns_need_their_scale():
    given = {"dwell": 1 / SW, "frequency": MHZ, "nucleus": "1H"}
    for columns in ([voxel().real, voxel().imag], [scanner.TIMES, voxel().real, voxel().imag]):
        np.savetxt("a.txt", np.transpose(columns))
        with pytest.warns(nl.NMRLabWarning, match="mirrored"):
            assert_allclose(nl.re("a.txt", **given).SER, voxel())
    np.savetxt("a.txt", np.c_[voxel().real, voxel().imag])
    np.savetxt("spectrum.txt", np.c_[scanner.TIMES, voxel().real])
    for path, options, reason in (
        ("a.txt", {}, "dwell="),
        ("a.txt", {"dwell": 1 / SW}, "both dwell"),
        ("a.txt", given | {"dwell": 0.5}, "in seconds"),
        ("a.txt", given | {"frequency": 127.7e6}, "in MHz"),
        ("a.txt", given | {"nucleus": "water"}, "such as '1H'"),
        ("spectrum.txt", given, "no imaginary part"),
        ("missing.txt", given, "no file"),
        (scanner.rda("a.rda", voxel()), given, "state their own"),
    ):
        with pytest.raises(nl.NMRLabError, match=reason):
            nl.re(path, **options)


def test_twix_and_paravision_are_refused_by_name():
    Path("vb.dat").write_bytes(struct.pack("<2I", 9000, 5) + b"Config\0" + bytes(99))
    Path("ve.dat").write_bytes(struct.pack("<4IQ", 0, 2, 17, 333, 10240) + bytes(99))
    Path("study/5/pdata/1").mkdir(parents=True)
    for name in ("subject", "5/acqp", "5/method", "5/rawdata.job0", "5/pdata/1/2dseq"):
        Path("study", name).write_text("##TITLE=Parameter List, ParaVision 360")
    for path in ("vb.dat", "ve.dat", "study", "study/5", "study/5/rawdata.job0", "study/5/pdata/1/2dseq"):
        with pytest.raises(
            nl.NMRLabError, match=f"{'Twix' if 'dat' in path[-3:] else 'ParaVision'}.*spec2nii"
        ):
            nl.re(path)
