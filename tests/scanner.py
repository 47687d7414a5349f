"""In vivo FIDs and scanner files, built from the physics and the formats' layouts, sharing no code with nmrlab."""

import json
import struct
from pathlib import Path

import nibabel
import numpy as np
import pydicom

SW, MHZ, POINTS = 2000.0, 127.7, 512
TIMES = np.arange(POINTS) / SW
BRAIN = {2.01: 1.5, 3.03: 1.0, 3.21: 0.75, 3.92: 0.6}  # ppm: area
PATIENT = {"name": "Secretname", "id": "ID7654321", "born": "19310405", "day": "20190817"}


def lines(shifts, width=5.0, times=TIMES):
    """A row for each line; positive frequencies are higher ppm."""
    return np.exp(np.outer(2j * np.pi * (np.array(list(shifts)) - 4.65) * MHZ - np.pi * width, times))


def voxel(areas=BRAIN, shift=0.0, times=TIMES):
    return np.array(list(areas.values())) @ lines(np.array(list(areas)) + shift, times=times)


def noise(shape, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, (*np.atleast_1d(shape), 2)) @ [1, 1j]


def nifti(path, values, dwell=1 / SW, unit="sec", kind=nibabel.Nifti2Image, affine=None, **metadata):
    """`values` has NIfTI's axes (x, y, z, time, ...) and our sign."""
    image = kind(np.conj(values).astype(np.complex64), affine)
    image.header["pixdim"][4] = dwell
    image.header.set_xyzt_units("mm", unit)
    header = {"SpectrometerFrequency": [MHZ], "ResonantNucleus": ["1H"], **metadata}
    header |= {"PatientName": PATIENT["name"], "PatientID": PATIENT["id"], "PatientDoB": PATIENT["born"]}
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(44, json.dumps(header).encode()))
    nibabel.save(image, path)
    return Path(path)


def pfile(path, fid, revision=9.0, coils=(1,)):
    """Two water frames and three suppressed ones a receiver."""
    header = bytearray(61464)
    header[34:44], header[57000:57040] = b"GE_MED_NMR", " ".join(PATIENT.values()).encode().ljust(40)
    for offset, layout, values in (
        (0, "f", [revision]),
        (68, "4h", [1, 1, 2, 5]),
        (80, "2h", [len(fid), 4]),
        (200, "2h", [0, len(coils) - 1]),
        (292, "f", [2]),
        (368, "f", [SW]),
        (424, "i", [round(MHZ * 1e7)]),
        (60128, "3i", [2_000_000, 0, 30_000]),
    ):
        struct.pack_into("<" + layout, header, offset, *values)
    frames = np.multiply.outer(coils, [0 * fid, *[100 * lines([4.65])[0, : len(fid)]] * 2, *[fid] * 3])
    Path(path).write_bytes(header + np.rint(1e6 * frames.conj().view(float)).astype("<i4").tobytes())
    return Path(path)


def sdat(path, fids, **extra):
    path, fids = Path(path), np.atleast_2d(fids)
    words = (4 * fids.view(float)).astype("<f4").view("<u2").reshape(-1, 2)
    path.write_bytes(words[:, ::-1].tobytes())
    header = {"patient_name": PATIENT["name"], "patient_birth_date": PATIENT["born"], "rows": len(fids)}
    header |= {"nucleus": "1H"}
    header |= {"samples": fids.shape[1], "synthesizer_frequency": MHZ * 1e6, "sample_frequency": SW, **extra}
    path.with_suffix(".SPAR").write_text(
        "! comment\n\n" + "".join(f"{k} : {v}\n\n" for k, v in header.items()) + "! the end\n"
    )
    return path


def rda(path, fids, **extra):
    """`fids` is (z, y, x, time), or fewer of the first axes."""
    fids = np.array(fids, ndmin=4)
    header = {"PatientName": PATIENT["name"], "PatientID": PATIENT["id"], "PatientBirthDate": PATIENT["born"]}
    header |= {"DwellTime": 1e6 / SW, "MRFrequency": MHZ, "Nucleus": "1H", "VectorSize": fids.shape[3]}
    header |= {f"CSIMatrixSize[{axis}]": fids.shape[2 - axis] for axis in range(3)} | extra
    rows = [">>> Begin of header <<<", *(f"{k}: {v}" for k, v in header.items()), ">>> End of header <<<", ""]
    Path(path).write_bytes("\r\n".join(rows).encode() + fids.conj().tobytes())
    return Path(path)


def jmrui(path, fid, mhz=MHZ, tesla=3.0):
    header = (
        f"jMRUI Data Textfile\n\nPointsInDataset: {len(fid)}\nDatasetsInFile: 1\nSamplingInterval: {1e3 / SW}\n"
        f"TransmitterFrequency: {mhz * 1e6:E}\nMagneticField: {tesla}\nNameOfPatient: {PATIENT['name']}\n\n"
        "Signal and FFT\nsig(real)\tsig(imag)\tfft(real)\tfft(imag)\nSignal number: 1 out of 1 in file\n"
    )
    Path(path).write_text(header + "".join(f"{v.real:.8E}\t{v.imag:.8E}\t0.0\t0.0\n" for v in fid))
    return Path(path)


def raw(path, fid, nucleus="1H"):
    """LCModel has no key for the nucleus, and nmrlab's exports name it in the ID."""
    name = f"ANONYMOUS {nucleus}" if nucleus else f"{PATIENT['name']}/{PATIENT['id']}"
    header = (
        f" $SEQPAR\n hzpppm= {MHZ}\n NumberOfPoints= {len(fid)}\n dwellTime= {1 / SW}\n $END\n"
        f" $NMID ID='{name}', FMTDAT='(2E13.6)'\n VOLUME=8.0\n $END\n"
    )
    Path(path).write_text(header + "".join(f"{v.real:13.6E}{-v.imag:13.6E}\n" for v in fid))
    return Path(path)


def item(**elements):
    made = pydicom.Dataset()
    for key, value in elements.items():
        if value is not None:
            setattr(made, key, value)
    return made


def _dicom_file(kind, maker, series, number, **elements):
    file = item(
        SOPClassUID=kind,
        SOPInstanceUID=f"1.2.3.{PATIENT['day']}.{series}.{number}",
        SeriesInstanceUID=f"1.2.3.{PATIENT['day']}.{series}",
        Manufacturer=maker,
        PatientName=PATIENT["name"],
        PatientID=PATIENT["id"],
        PatientBirthDate=PATIENT["born"],
        StudyDate=PATIENT["day"],
        SeriesDescription=f"svs {PATIENT['name']}",
        SeriesNumber=series,
        InstanceNumber=number,
    )
    file.update(item(**elements))
    return file


def _saved(file, path, syntax=pydicom.uid.ExplicitVRLittleEndian):
    file.file_meta = pydicom.dataset.FileMetaDataset()
    file.file_meta.TransferSyntaxUID = syntax
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    file.save_as(path, enforce_file_format=True)
    return Path(path)


def dicom(
    path, fids, maker="Siemens Healthineers", series=9, number=1, *, depths=(), echo=30, marks=(), **extra
):
    """The standard object. `fids` is (frame, row, column, time), or fewer of the first axes.

    Rows are 10 mm apart and columns 12. `marks` are Philips' mix number and edit condition for each frame.
    """
    fids, syntax = np.array(fids, ndmin=4), extra.pop("syntax", pydicom.uid.ExplicitVRLittleEndian)
    shared = item(
        PixelMeasuresSequence=[item(PixelSpacing=[10, 12], SliceThickness=15)],
        PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
        MREchoSequence=[item(EffectiveEchoTime=echo)],
        MRTimingAndRelatedParametersSequence=[item(RepetitionTime=2000)],
    )
    groups = [
        item(PlanePositionSequence=[item(ImagePositionPatient=[5, 6, 7 + depth])])
        for depth in depths or [0] * len(fids)
    ]
    for group, (mix, condition) in zip(groups, marks, strict=False):
        private = pydicom.Dataset()
        private.add_new(0x20050013, "LO", "Philips MR Imaging DD 004")
        private.add_new(0x20051304, "SS", mix)
        private.add_new(0x20051598, "CS", condition)
        group.add_new(0x20050014, "LO", "Philips MR Imaging DD 005")
        group.add_new(0x2005140F, "SQ", [private])
    elements = dict(zip(("NumberOfFrames", "Rows", "Columns", "DataPointColumns"), fids.shape, strict=True))
    elements |= {"SpectralWidth": SW, "TransmitterFrequency": MHZ, "ResonantNucleus": "1H"}
    elements |= {"SignalDomainColumns": "TIME", "DataRepresentation": "COMPLEX", "DataPointRows": 1}
    elements |= {"SharedFunctionalGroupsSequence": [shared], "PerFrameFunctionalGroupsSequence": groups}
    elements["SpectroscopyData"] = fids.astype("<c8" if syntax.is_little_endian else ">c8").tobytes()
    kind = extra.pop("kind", pydicom.uid.MRSpectroscopyStorage)
    file = _dicom_file(kind, maker, series, number, **elements | extra)
    if any(condition for _, condition in marks):
        file.add_new(0x20051597, "CS", "Y")
    return _saved(file, path, syntax)


def ima(path, fids, series=9, number=1):
    """Siemens' private object, with the geometry of `dicom`, but for the corner as the position."""
    fids = np.array(fids, ndmin=4)
    tags = dict(zip(("NumberOfFrames", "Rows", "Columns", "DataPointColumns"), fids.shape, strict=True))
    tags |= {
        "RealDwellTime": round(1e9 / SW),
        "ImagingFrequency": MHZ,
        "ImagedNucleus": "1H",
        "EchoTime": 30.0,
    }
    tags |= {"PixelSpacing": [10, 12], "SliceThickness": 15, "ImagePositionPatient": [-1, 1, 7]}
    tags |= {"ImageOrientationPatient": [1, 0, 0, 0, 1, 0], "ImageComments": PATIENT["name"]}
    csa = b"SV10\4\3\2\1" + struct.pack("<2I", len(tags), 77)
    for name, value in tags.items():
        texts = [f"{each}\0".encode() for each in np.atleast_1d(value)]
        kind = b"SH" if isinstance(value, str) else b"DS"
        csa += struct.pack("<64si4s3i", name.encode(), len(texts), kind, 0, len(texts), 77)
        for text in texts:
            csa += struct.pack("<4i", len(text), len(text), 77, len(text)) + text + bytes(-len(text) % 4)
    file = _dicom_file("1.3.12.2.1107.5.9.1", "SIEMENS", series, number)
    file.private_block(0x0029, "SIEMENS CSA NON-IMAGE", create=True).add_new(0x08, "CS", "SPEC NUM 4")
    file.private_block(0x0029, "SIEMENS CSA HEADER", create=True).add_new(0x10, "OB", csa)
    samples = fids.conj().astype("<c8").tobytes()
    file.private_block(0x7FE1, "SIEMENS CSA NON-IMAGE", create=True).add_new(0x10, "OB", samples)
    return _saved(file, path)
