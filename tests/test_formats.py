"""One contract for every reader, and what is particular to each format."""

import shutil
import tempfile
import zipfile
from pathlib import Path

import jcamp_files as j
import magritek_files
import nmrglue as ng
import numpy as np
import pytest
import scanner
import vendors as v
from jeol_files import jeol
from matlab import old_file
from peers import by_bruker, by_numpy, by_pipe, by_sparky
from scipy.ndimage import maximum_filter
from spectrometer import BASIC, CARRIER, LINE, NUCLEI, WIDTH, assert_line_at, experiment, top
from varian_files import ECHO, varian, varian_2d, varian_3d

import nmrlab as nl
from nmrlab.errors import FileError, NMRLabWarning
from nmrlab.io import archive
from nmrlab.io.importing import isotope

pytestmark = pytest.mark.filterwarnings("ignore::nmrlab.errors.NMRLabWarning")

PIPE_SAMPLES = Path(ng.__file__).parent / "fileio" / "tests" / "data"  # made by NMRPipe itself


def interferogram():
    return np.multiply.outer(v.fids("states", "states")[..., 0].real, v.spectrum(1))


READERS = {
    "bruker": lambda: experiment(modes=("states",))[0],
    "bruker spectrum": v.bruker_spectrum,
    "zip": v.zipped,
    "pipe fid": lambda: v.pipe("a.fid", v.fids(), [True]),
    "pipe states-tppi": lambda: v.pipe("a.fid", v.fids("states-tppi"), [True] * 2, FDF1AQSIGN=2),
    "pipe 3d stream": lambda: v.pipe("a.fid", v.fids("states", "states"), [True] * 3),
    "pipe mixed planes": lambda: (
        v.pipe("ft/a%03d.ft1", interferogram(), [False, True, True], FDSPECNUM=v.POINTS[1]).parent
    ),
    "pipe spectrum": lambda: v.pipe("a.ft2", v.spectrum(2), [False] * 2),
    "text": v.columns,
    "ucsf 2d": lambda: v.ucsf(2),
    "ucsf 3d": lambda: v.ucsf(3),
    "varian int16": lambda: varian(v.fids(), ">i2"),
    "varian states": lambda: varian_2d(v.fids("states"), dtype=">i4", f1coef="1 0 0 0 0 0 1 0"),
    "varian 3d": lambda: varian_3d("phase,phase2"),
    "varian 3d echo": lambda: varian_3d("phase2,phase", ECHO),
    "jeol fid": lambda: jeol(v.fids(), True),
    "jeol 2d": lambda: jeol(v.fids("states"), True, ">"),
    "jeol 3d": lambda: jeol(v.fids("states", "states"), True),
    "jeol spectrum": lambda: jeol(v.line(0), False),
    "jeol 2d spectrum": lambda: jeol(v.spectrum(2), False),
    "jcamp fid": j.jcamp_fid,
    "jcamp topspin fid": j.jcamp_topspin_fid,
    "jcamp hertz": j.jcamp_hertz,
    "jcamp ppm": j.jcamp_ppm,
    "jcamp points": lambda: j.jcamp_ppm(listed=True),
    "jcamp 2d spectrum": j.jcamp_2d,
    "jcamp 2d fid": j.jcamp_2d_fid,
    "jcamp topspin ser": j.jcamp_topspin_ser,
    "magritek": magritek_files.spinsolve,
    "magritek cosy": magritek_files.cosy,
    "magritek hsqc": magritek_files.hsqc,
    "mat plain": lambda: old_file(6),
    "mat compressed 3d": lambda: old_file(7, ("states", "states-tppi"), (256, 24, 16)),
    "mat hdf5 2d": lambda: old_file(7.3, ("echo-antiecho",)),
}
VOXEL = scanner.lines(LINE[:1])[0]
IN_VIVO_READERS = {
    "nifti": lambda: scanner.nifti("a.nii", VOXEL.reshape(1, 1, 1, -1)),
    "nifti compressed": lambda: scanner.nifti("a.nii.gz", VOXEL.reshape(1, 1, 1, -1)),
    "ge": lambda: scanner.pfile("P1.7", VOXEL),
    "philips": lambda: scanner.sdat("a.SDAT", VOXEL),
    "siemens": lambda: scanner.rda("a.rda", VOXEL),
    "dicom": lambda: scanner.dicom("a.dcm", VOXEL),
    "dicom private": lambda: scanner.ima("a.IMA", VOXEL),
    "dicom folder": lambda: max(scanner.dicom(f"scan/{n}.dcm", VOXEL, number=n) for n in (1, 2)).parent,
    "jmrui": lambda: scanner.jmrui("a.txt", VOXEL),
    "lcmodel": lambda: scanner.raw("a.RAW", VOXEL),
}


@pytest.fixture(params=READERS | IN_VIVO_READERS)
def reader(request):
    return request.param


@pytest.fixture
def source(reader):
    return (READERS | IN_VIVO_READERS)[reader]()


def true_scale(reader, dim, size):
    if reader in IN_VIVO_READERS:  # the carrier is on water
        return 4.65 + scanner.SW / scanner.MHZ * (0.5 - np.arange(size) / size)
    return v.scale(dim - 1, size)


def processed(path):
    """Without automatic phasing, which would hide a wrong sign or phase."""
    data = nl.re(path)
    for proc in data.PROC:
        proc.AUTOPHASE = False
    return nl.tf() if data.ndim == 3 else nl.xfb()


def files_of(path):
    return [path] if path.is_file() else sorted(file for file in path.rglob("*") if file.is_file())


def test_contract_axes_signs_and_independence(reader, source):
    before = [file.read_bytes() for file in files_of(source)]
    data = processed(source)
    assert_line_at(data)
    for dim in range(1, data.MAT.ndim + 1):
        assert data.axis(dim).nucleus == NUCLEI[dim - 1]
        np.testing.assert_allclose(data.ppm(dim), true_scale(reader, dim, data.axis(dim).size), atol=1e-4)
    assert np.iscomplexobj(data.MAT) == (data.MAT.ndim == 1)
    assert not data.SER.flags.writeable and data.SER.dtype.isnative
    assert (data.history.steps[0].arguments["path"] == str(source.absolute())) != reader.startswith("dicom")
    assert [file.read_bytes() for file in files_of(source)] == before

    expected = data.MAT.copy()
    for file in files_of(source):
        file.write_bytes(bytes(file.stat().st_size))
    (saved,) = nl.load(nl.save("saved.h5", data))
    np.testing.assert_array_equal((nl.tf if data.ndim == 3 else nl.xfb)(data=saved).MAT, expected)


def test_contract_damage_is_a_file_error(source):
    file = max(files_of(source), key=lambda file: file.stat().st_size)
    whole = file.read_bytes()
    for size in (0, 11, 200):
        file.write_bytes(whole[:size])
        with pytest.raises(FileError):
            nl.re(source)
    assert not len(nl.NMRDAT)
    random = np.random.default_rng(0)
    for _ in range(12):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(0, min(len(whole), random.choice([40, 500, 1400])), 6)] = random.integers(
            0, 256, 6
        )
        file.write_bytes(damaged.tobytes())
        try:
            assert np.isfinite(nl.re(source).SER).all()
        except FileError as error:
            assert source.name in str(error)


def test_contract_memory_budget(source):
    expected = nl.re(source).SER
    nl.NMRPAR.USE_RAM = 0.05
    data = nl.re(source)
    np.testing.assert_array_equal(data.SER, expected)
    assert data.on_disk or data.ndim < 3


def test_files_without_phases_are_phased_automatically():
    values = v.fids("states") * np.exp(2j)
    for path in (
        v.pipe("b.fid", values, [True] * 2),
        jeol(values, True),
        varian_2d(values, rp=0, f1coef="1 0 0 0 0 0 1 0"),
    ):
        with pytest.warns(NMRLabWarning, match="automatic phasing"):
            nl.re(path)
        assert_line_at(nl.xfb())


def test_unknown_file_lists_the_formats():
    Path("notes.txt").write_text("hello")
    with pytest.raises(FileError, match=r"Bruker.*JCAMP-DX.*JEOL.*NMRPipe.*UCSF.*Varian"):
        nl.re("notes.txt")


def test_labels_name_their_nucleus():
    labels = {
        "HN": "1H",
        "H1": "1H",
        "^1H": "1H",
        "1Hx": "1H",
        "Proton": "1H",
        "H2": "2H",
        "CO": "13C",
        "C13": "13C",
    }
    labels |= {
        "N": "15N",
        "Carbon13": "13C",
        "Si29": "29Si",
        "29SI": "29Si",
        "F19": "19F",
        "tau": "",
        "Y": "",
    }
    assert {label: isotope(label) for label in labels} == labels


# NMRPipe


@pytest.mark.skipif(not PIPE_SAMPLES.is_dir(), reason="this nmrglue ships no samples")
def test_pipe_layouts_written_by_nmrpipe():
    for name in (
        "1d_time.fid",
        "1d_freq.fid",
        "1d_ext.fid",
        "2d_time.fid",
        "2d_freq.ft2",
        "3d_time.fid",
        "3d_freq.ft3",
    ):
        path = PIPE_SAMPLES / f"nmrpipe_{name}"
        dic, values = ng.pipe.read(str(path))
        data = nl.re(path)
        np.testing.assert_array_equal(data.SER, values)
        if data.MAT is not None:
            np.testing.assert_allclose(data.ppm(1), ng.pipe.make_uc(dic, values).ppm_scale(), atol=1e-4)
    twins = {"2d_time_tp.fid": "2d_time.fid", "2d_freq_tp.ft2": "2d_freq.ft2", "3d_time.dir": "3d_time.fid"}
    for one, other in twins.items():
        np.testing.assert_array_equal(*(nl.re(PIPE_SAMPLES / f"nmrpipe_{name}").SER for name in (one, other)))
    with pytest.raises(FileError, match="4 dimensions"):
        nl.re(PIPE_SAMPLES / "nmrpipe_4d_freq.ft4")


def test_pipe_planes_by_template_or_by_any_one():
    template = v.pipe("ft/a%03d.ft3", v.spectrum(3), [False] * 3)
    for path in (template, "ft", "ft/a007.ft3"):
        np.testing.assert_allclose(nl.re(path).MAT, v.spectrum(3), rtol=1e-6)
    Path("ft/a003.ft3").unlink()
    with pytest.raises(FileError, match="one of 24 planes, and 23"):
        nl.re("ft")


def test_pipe_byte_order_negation_and_stored_phases():
    values = v.fids("states") * np.exp(-1j * np.deg2rad(40))
    values[1::2] *= -1
    path = v.pipe("a.fid", values, [True] * 2, FDF1AQSIGN=16, FDF2P0=40)
    np.fromfile(path, "<u4").astype(">u4").tofile(path)
    data = processed(path)
    assert data.PROC(1).PH0 == -40
    assert_line_at(data)


def test_pipe_lines_near_the_edges_keep_their_place():
    time = np.arange(32)
    signal = (np.exp(2j * np.pi * 0.44 * time) + 0.8 * np.exp(-2j * np.pi * 0.44 * time)) * np.exp(-time / 16)
    data = nl.re(v.pipe("a.fid", np.multiply.outer(signal.view(float), v.fids()), [True] * 2))
    assert data.PROC(2).INC == "states"


def test_pipe_size_is_checked_before_allocating():
    path = v.pipe("a.ft2", v.spectrum(2), [False] * 2)
    words = np.fromfile(path, "<f4")
    words[219] = 1e12
    words.tofile(path)
    with pytest.raises(FileError, match="header calls for"):
        nl.re(path)


def maxima(data, values, level):
    found = np.argwhere((values == maximum_filter(values, 3)) & (values > level * values.max()))
    return np.column_stack([data.ppm(dim)[found[:, -dim]] for dim in range(1, data.ndim + 1)])


def test_real_pipe_fid_gives_the_peaks_of_its_spectrum(shared_data):
    folder = shared_data / "nmrpipe/2d-15n-sofast-ubiquitin"
    truth, data = nl.re(folder / "test.ft2"), nl.re(folder / "test.fid")

    def share_found():
        amides = nl.xfb().MAT * (data.ppm(1) > 6)
        wanted, found = maxima(truth, truth.MAT, 0.15), maxima(data, amides, 0.05)
        assert len(wanted) > 70
        hits = (np.abs(wanted[:, None] - found) < [0.02, 0.2]).all(axis=2).any(axis=1)
        print(f"ubiquitin: {hits.sum()} of NMRPipe's {len(hits)} peaks")
        return hits.mean()

    assert share_found() > 0.95
    data.PROC(1).update({"SMO": "sol", "PH0": -56, "PH1": 173, "STRIP": (341, 908), "WDWF": "sine"})
    data.PROC(2).update({"PH0": -90, "PH1": -180, "GIBBS": False, "ZF": 256, "WDWF": "sine"})
    assert share_found() > 0.95
    correlation = np.corrcoef(data.MAT.ravel(), truth.MAT.ravel())[0, 1]
    print(f"with the script's phases and window: correlation {correlation:.3f}")
    assert correlation > 0.98
    for dim in (1, 2):
        np.testing.assert_allclose(data.ppm(dim), truth.ppm(dim), atol=1e-3)


def test_real_hnco_has_amide_and_carbonyl_shifts(shared_data):
    with pytest.warns(NMRLabWarning, match="sign alternation in dimension 3"):
        data = nl.re(shared_data / "nmrpipe/3d-hnco-ubiquitin-interferogram")
    peaks = maxima(data, nl.tf().MAT, 0.1)
    print(f"HNCO: {len(peaks)} peaks, from {peaks.min(axis=0).round(1)} to {peaks.max(axis=0).round(1)} ppm")
    assert 60 <= len(peaks) <= 85
    assert ((peaks > [6, 101, 171]) & (peaks < [10, 134, 181])).all()
    # Isoleucine 36 of ubiquitin has the lowest amide shift, and follows a glycine's carbonyl.
    np.testing.assert_allclose(peaks[peaks[:, 0].argmin()], [6.15, 120.4, 174.0], atol=0.3)


# Zip files


def test_zip_with_several_experiments_leaves_nothing_behind(tmp_path):
    for number in (1, 2):
        experiment(f"sample/{number}")
    shutil.make_archive("two", "zip", "sample")
    (scratch := tmp_path / "scratch").mkdir()
    nl.NMRPAR.SCRATCH = scratch
    with pytest.raises(FileError, match="experiments 1, 2"):
        nl.re("two.zip")
    assert nl.re("two.zip/2").NAME == "two/2"
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    "name", ["../../outside", "sample/3/../../../../outside", "..\\..\\outside", "{}/outside"]
)
def test_zip_entry_that_points_outside_is_refused(name, tmp_path, monkeypatch):
    (deep := tmp_path / "a/b/c").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    with zipfile.ZipFile(path := v.zipped(), "a") as file:
        file.writestr(name.format(tmp_path), "x")
    with pytest.raises(FileError, match="points outside"):
        nl.re(path)
    assert not list(tmp_path.rglob("*outside"))


def test_zip_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(path := v.zipped(), "a", zipfile.ZIP_DEFLATED) as file:
        file.writestr("sample/3/large", bytes(2**21))
    with pytest.raises(FileError, match="limit here is 1 MB"):
        nl.re(path)


# Export


EXPORTS = [
    *(
        (name, ndim, peer)
        for name, peer in (("x.ft", by_pipe), ("x.bruker", by_bruker), ("x.csv", by_numpy))
        for ndim in (1, 2, 3)
    ),
    *(("x.ucsf", ndim, by_sparky) for ndim in (2, 3)),
    ("x%03d.ft3", 3, by_pipe),
]


def stripped(ndim):
    """A spectrum with odd sizes that no tile divides."""
    nl.NMRDAT.add(
        nl.DataSet.from_fid(
            v.fids(*["states"] * (ndim - 1)),
            WIDTH[:ndim],
            BASIC[:ndim],
            carrier=CARRIER[:ndim],
            nucleus=NUCLEI[:ndim],
        )
    )
    data = nl.NMRDAT(*nl.NMRPAR.CURSET)
    for proc in data.PROC:
        proc.STRIP = (3, proc.full_size() - 1)
    return nl.tf() if ndim == 3 else nl.xfb()


@pytest.mark.parametrize(("name", "ndim", "peer"), EXPORTS)
def test_export_has_the_same_values_and_axes(name, ndim, peer, monkeypatch):
    monkeypatch.setattr("nmrlab.model.storage._PIECE_BYTES", 5000)
    data = stripped(ndim)
    path = nl.export(name)
    values, scales = peer(path)
    close = {"atol": 1e-7 * np.abs(data.MAT).max(), "rtol": 0}
    np.testing.assert_allclose(values, data.MAT if np.iscomplexobj(values) else data.MAT.real, **close)
    for dim in range(1, ndim + 1):
        np.testing.assert_allclose(scales[-dim], data.ppm(dim), atol=3e-5, rtol=0)
    if peer is not by_numpy:
        back = nl.re(path)
        np.testing.assert_allclose(back.MAT, data.MAT, **close)
        for dim in range(1, ndim + 1):
            np.testing.assert_allclose(back.ppm(dim), data.ppm(dim), atol=3e-5, rtol=0)
            assert back.axis(dim).nucleus == NUCLEI[dim - 1]
            assert peer is by_sparky or back.axis(dim).start == 2


@pytest.mark.parametrize(
    ("name", "peer"), [("x.ft3", by_pipe), ("x.ucsf", by_sparky), ("x.bruker", by_bruker)]
)
def test_export_of_a_transposed_spectrum_and_of_a_series(name, peer):
    data = stripped(3)
    data.PROC(1).MAT_order = 231
    nl.tf()
    values, scales = peer(nl.export(name))
    np.testing.assert_allclose(values, data.MAT, atol=1e-7 * data.MAT.max())
    np.testing.assert_allclose(scales[0], data.ppm(1), atol=3e-5)
    assert sorted(top(nl.re(name))) == pytest.approx(sorted(top(data)), abs=1e-4)
    data = processed(experiment(modes=("series",))[0])
    back = nl.re(nl.export("series" + name))
    assert back.kind == "pseudo-2D"
    np.testing.assert_allclose(back.MAT, data.MAT, atol=1e-7 * data.MAT.max())


@pytest.mark.parametrize("name", ["x.ft3", "x%03d.ft3", "x.ucsf", "x.csv", "x.bruker"])
def test_failed_export_keeps_the_earlier_one(name, tmp_path, monkeypatch):
    data = stripped(3)
    nl.export(name)
    before = {file: file.read_bytes() for file in files_of(tmp_path)}
    data.MAT = -data.MAT

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(FileError, match="No space"):
        nl.export(name)
    assert {file: file.read_bytes() for file in files_of(tmp_path)} == before


def test_export_leaves_a_spectrometer_folder_alone():
    folder, _ = experiment()
    data = processed(folder)
    before = files_of(folder)
    for name, reason in (
        ("1r", "other Bruker data"),
        ("pdata/1/1r", "other Bruker data"),
        ("pdata/2/2rr", "FOLDER/1r"),
    ):
        with pytest.raises(FileError, match=reason):
            nl.export(folder / name)
    assert files_of(folder) == before
    for _ in range(2):
        back = nl.re(nl.export(folder / "pdata/2/1r", data))
    np.testing.assert_allclose(back.MAT, data.MAT, atol=1e-8 * np.abs(data.MAT).max())
    with pytest.raises(FileError, match="is 1D"):
        nl.export("x.ucsf")
