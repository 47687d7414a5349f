"""The FIDs and physical parameters in one DICOM file (PS3.3, C.8.14)."""

import io
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError, NMRLabError
from nmrlab.io.files import reading
from nmrlab.io.mrs.geometry import from_siemens_corner, plane_axes
from nmrlab.io.mrs.scan import REMEDY

_SPECTROSCOPY_DATA = 0x56000020
_PHILIPS_FRAME, _PHILIPS_MIX, _PHILIPS_EDITED, _PHILIPS_CONDITION = (
    0x2005140F,
    0x20051304,
    0x20051597,
    0x20051598,
)


class NoFidError(FileError):
    """The file is sound, and holds something else than FIDs."""


class Frame(NamedTuple):
    """A voxel, or a plane of voxels. Lengths are in mm and times in ms; NaN is unknown."""

    fids: Array  # (row, column, time), in our sign convention
    edges: Array
    axes: Array
    centre: Array  # of the first voxel
    echo: float
    repetition: float
    averages: float
    is_water: bool = False
    condition: str = ""
    slice_index: int = 0  # tells slices apart where their position is unknown


class Instance(NamedTuple):
    frames: list[Frame]
    sw: float  # Hz
    frequency: float  # MHz
    nucleus: str
    tesla: float
    carrier: float = math.nan  # ppm
    maker: str = "siemens"


class Identity(NamedTuple):
    """What sorts files into series, and puts them in order. Only the series' number is kept."""

    series: int
    owner: str
    order: tuple[float, ...]
    uid: str


def _numbers(value: Any, count: int) -> Array:
    """The first numbers of an element, NaN where it has none."""
    items = [] if value is None else [value] if isinstance(value, str | int | float) else list(value)[:count]
    return np.array([*(float(item) for item in items if item != ""), *[math.nan] * count][:count])


def _number(value: Any) -> float:
    return float(_numbers(value, 1)[0])


def _count(value: Any, default: int = 1) -> int:
    return int(number) if (number := _number(value)) > 0 else default


def _word(value: Any) -> str:
    if value and not isinstance(value, str | bytes | int):
        value = value[0]
    return (
        value.decode("latin-1") if isinstance(value, bytes) else "" if value is None else str(value)
    ).strip("\0 ")


def _private(item: Any, tag: int) -> Any:
    return item[tag].value if tag in item else None


def _fids(path: Path, file: Any, tag: int, value_of: Callable[[str], Any]) -> Array:
    """(frame, row, column, time), as stored."""
    for key, usual in (("SignalDomainColumns", "TIME"), ("DataRepresentation", "COMPLEX")):
        if (found := _word(value_of(key)).upper()) not in ("", usual):
            raise NoFidError(
                f"{path} holds {found.lower():.20} data, and only complex FIDs are read. Export the time domain."
            )
    if _count(value_of("DataPointRows")) > 1:
        raise NoFidError(f"{path} has two spectral axes, and one is read. Convert it with spec2nii.")
    if tag not in file:
        raise ValueError("it has no samples")
    element = file.get_item(tag)
    content = element.value or b""
    grid = [_count(value_of(key)) for key in ("NumberOfFrames", "Rows", "Columns")]
    points = _count(
        value_of("DataPointColumns"), getattr(element, "length", len(content)) // 8 // math.prod(grid)
    )
    if not points or len(content) != 8 * points * math.prod(grid):
        raise ValueError(
            f"it holds {len(content)} bytes of samples where its header describes {8 * points * math.prod(grid)}"
        )
    order = "<" if file.original_encoding[1] or tag != _SPECTROSCOPY_DATA else ">"
    return np.frombuffer(content, order + "c8").astype(complex).reshape(*grid, points)


def _philips_marks(file: Any, groups: list[Any], fids: Array) -> list[tuple[bool, str]]:
    """For each frame, whether it is the water reference, and its edit condition."""
    items = _private(file, _PHILIPS_FRAME) or []
    if len(items) != len(groups) or isinstance(items, bytes):
        items = [(_private(group, _PHILIPS_FRAME) or [{}])[0] for group in groups]
    items = [{} if isinstance(item, int) else item for item in items]  # a sequence that was left as bytes
    mixes = [_private(item, _PHILIPS_MIX) for item in items]
    if None in mixes:
        paired = len(groups) == 2 and _word(file.get("WaterReferencedPhaseCorrection")) == "YES"
        mixes = [0, 1] if paired and abs(fids[1]).max() > 2 * abs(fids[0]).max() else [0] * len(groups)
    names = {"0": "OFF", "1": "ON"} if _word(_private(file, _PHILIPS_EDITED)) == "Y" else {}
    return [
        (mix != min(mixes), names.get(_word(_private(item, _PHILIPS_CONDITION)), ""))
        for mix, item in zip(mixes, items, strict=True)
    ]


def _standard_frame(file: Any, group: Any, fids: Array, maker: str) -> Frame:
    shared = (file.get("SharedFunctionalGroupsSequence") or [{}])[0]

    def value_of(sequence: str, key: str) -> Any:
        return next((place.get(sequence)[0] for place in (group, shared) if place.get(sequence)), file).get(
            key
        )

    spacing = _numbers(value_of("PixelMeasuresSequence", "PixelSpacing"), 2)  # between rows, then columns
    edges = np.array([*spacing[::-1], _number(value_of("PixelMeasuresSequence", "SliceThickness"))])
    axes = plane_axes(_numbers(value_of("PlaneOrientationSequence", "ImageOrientationPatient"), 6))
    centre = _numbers(value_of("PlanePositionSequence", "ImagePositionPatient"), 3)
    if fids.shape[:2] == (1, 1):
        slabs = file.get("VolumeLocalizationSequence") or []
        if _word(file.get("VolumeLocalizationTechnique")) == "NONE":
            edges *= math.nan
        elif len(slabs) == 3 and ("siemens" not in maker or not (edges > 0).all()):
            # Philips' plane is not the voxel's.
            edges = np.array([_number(slab.get("SlabThickness")) for slab in slabs])
            axes = plane_axes([_numbers(slab.get("SlabOrientation"), 3) for slab in slabs[:2]])
            centre = _numbers(slabs[0].get("MidSlabPosition"), 3)
    return Frame(
        fids,
        edges,
        axes,
        centre,
        _number(value_of("MREchoSequence", "EffectiveEchoTime")),
        _number(value_of("MRTimingAndRelatedParametersSequence", "RepetitionTime")),
        _number(value_of("MRAveragesSequence", "NumberOfAverages")),
    )


def _as_slices(frames: list[Frame]) -> list[Frame]:
    """Frames that all state the first one's position, as the slices of a 3D grid."""
    return [
        frame._replace(centre=frame.centre + index * frame.edges[2] * frame.axes[2], slice_index=index)
        for index, frame in enumerate(frames)
    ]


def _standard(path: Path, file: Any) -> Instance:
    maker = _word(file.get("Manufacturer")).lower()
    fids = _fids(path, file, _SPECTROSCOPY_DATA, file.get)
    if "uih" in maker:  # United Imaging's FIDs turn against the standard's sense
        fids = fids.conj()
    groups = list(file.get("PerFrameFunctionalGroupsSequence") or [{}])
    groups = groups if len(groups) == len(fids) else groups[:1] * len(fids)
    frames = [_standard_frame(file, group, plane, maker) for group, plane in zip(groups, fids, strict=True)]
    shared = (file.get("SharedFunctionalGroupsSequence") or [{}])[0]
    encoding = (shared.get("MRSpectroscopyFOVGeometrySequence") or [file])[0]
    is_3d = _count(encoding.get("SpectroscopyAcquisitionOutOfPlanePhaseSteps")) > 1
    if "philips" in maker:
        marks = zip(frames, _philips_marks(file, groups, fids), strict=True)
        frames = [frame._replace(is_water=water, condition=name) for frame, (water, name) in marks]
    if is_3d and len({frame.centre.tobytes() for frame in frames}) == 1:
        frames = [
            slice_
            for water in (False, True)
            for slice_ in _as_slices([frame for frame in frames if frame.is_water == water])
        ]
    keys = ("SpectralWidth", "TransmitterFrequency", "MagneticFieldStrength", "ChemicalShiftReference")
    sw, frequency, tesla, carrier = (_number(file.get(key)) for key in keys)
    return Instance(frames, sw, frequency, _word(file.get("ResonantNucleus")), tesla, carrier, maker)


def _siemens(path: Path, file: Any) -> Instance:
    from nibabel.nicom import csareader

    try:
        block = file.private_block(0x0029, "SIEMENS CSA NON-IMAGE")
        if 0x08 in block and not _word(block[0x08].value).startswith("SPEC"):
            raise NoFidError(f"{path} holds Siemens data that are no spectroscopy. Choose another file.")
        tags = csareader.read(file.private_block(0x0029, "SIEMENS CSA HEADER")[0x10].value)["tags"]
        samples = file.private_block(0x7FE1, "SIEMENS CSA NON-IMAGE").get_tag(0x10)
    except KeyError:
        raise FileError(
            f"{path} lacks Siemens' private elements with the samples or their parameters: it is cut off, or was "
            "anonymised without them. Export it again, and keep the private elements."
        ) from None

    def value_of(key: str) -> Any:
        return tags[key]["items"] if key in tags else None

    def number(key: str) -> float:
        return _number(value_of(key))

    fids = _fids(path, file, samples, lambda key: value_of(key) or None).conj()
    edges = np.array([*_numbers(value_of("PixelSpacing"), 2)[::-1], number("SliceThickness")])
    orientation, corner = _numbers(value_of("ImageOrientationPatient"), 6), value_of("ImagePositionPatient")
    axes, centre = from_siemens_corner(edges, orientation, _numbers(corner, 3), len(fids))
    volume = np.array([number(key) for key in ("VoiReadoutFoV", "VoiPhaseFoV", "VoiThickness")])
    if fids.shape[:3] == (1, 1, 1) and (volume > 0).all():
        edges, centre = volume, _numbers(value_of("VoiPosition"), 3)
    echo, repetition, averages = (number(key) for key in ("EchoTime", "RepetitionTime", "NumberOfAverages"))
    frames = [Frame(plane, edges, axes, centre, echo, repetition, averages) for plane in fids]
    frames = frames if fids.shape[1:3] == (1, 1) else _as_slices(frames)
    nucleus = _word(value_of("ImagedNucleus") or value_of("ResonantNucleus") or None)
    sw = float(np.divide(1e9, number("RealDwellTime")))
    return Instance(frames, sw, number("ImagingFrequency"), nucleus, number("MagneticFieldStrength"))


def read_instance(path: Path, is_private: bool) -> tuple[Identity, Instance]:
    import pydicom

    with reading(path):
        content = io.BytesIO(path.read_bytes())  # so that no element is given more room than the file has
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            file = pydicom.dcmread(content, force=True)
            instance = (_siemens if is_private else _standard)(path, file)
            identity = Identity(
                _count(file.get("SeriesNumber"), 0),
                repr([str(file.get(key)) for key in ("SeriesInstanceUID", "StudyInstanceUID", "PatientID")]),
                tuple(_count(file.get(key), 0) for key in ("InstanceNumber", "AcquisitionNumber")),
                _word(file.get("SOPInstanceUID")),
            )
        except NMRLabError:
            raise
        except Exception as error:  # pydicom parses on access, and raises all kinds
            raise FileError(f"{path} is damaged DICOM: {str(error).rstrip('.'):.200}. {REMEDY}") from error
    for value, name in ((instance.sw, "sweep width"), (instance.frequency, "frequency")):
        if not 0 < value < math.inf:
            raise FileError(
                f"{path} does not give the {name}. Export the original series, not a derived one."
            )
    return identity, instance
