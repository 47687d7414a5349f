"""A DICOM series as a data set. Its name and history leave out the path, which often names the patient."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.errors import FileError
from nmrlab.io.mrs.dicom.instance import Frame, Instance
from nmrlab.io.mrs.dicom.series import read_series
from nmrlab.io.mrs.geometry import placed
from nmrlab.io.mrs.metadata import as_field, row_entry
from nmrlab.io.mrs.scan import from_file, nucleus_in_field
from nmrlab.model.dataset import DataSet

_PATH = "<DICOM path, not kept>"
_WATER_GAIN = 10  # an unsuppressed FID starts at least so many times as high as a suppressed one
_FIRST_POINTS = 16
_APART = "Put the files of one measurement into a folder, or read them one by one."


def _check_alike(path: Path, instances: list[Instance]) -> None:
    first = instances[0]
    for other in instances:
        if not (
            other.frames[0].fids.shape == first.frames[0].fids.shape
            and other.nucleus == first.nucleus
            and np.allclose([other.sw, other.frequency], [first.sw, first.frequency], rtol=1e-5, atol=0)
        ):
            raise FileError(
                f"The files in {path} differ in size, nucleus, sweep width or frequency. {_APART}"
            )


def _with_water_marked(frames: list[Frame], notes: list[str]) -> list[Frame]:
    """Some sequences record a few unsuppressed FIDs before or after the others, and do not mark them."""
    if len(frames) < 2 or any(frame.is_water for frame in frames) or frames[0].fids.shape[:2] != (1, 1):
        return frames
    heights = np.array([np.abs(frame.fids[..., :_FIRST_POINTS]).mean() for frame in frames])
    usual = np.sort(heights)[(len(frames) - 1) // 2]
    strong = heights > _WATER_GAIN * usual
    if not (usual > 0 and strong.any()) or len({_condition(frame) for frame in frames}) > 1:
        return frames
    numbers, weak = ", ".join(map(str, np.flatnonzero(strong)[:16] + 1)), np.flatnonzero(~strong)
    found = f"Of the {len(frames)} FIDs, no. {numbers} are over {_WATER_GAIN} times as strong as the rest"
    if strong[weak[0] : weak[-1]].any():
        notes.append(f"{found}. If they are no transients, run fidaverage(False).")
        return frames
    notes.append(f"{found}, and are taken as the water reference, d.water.")
    return [frame._replace(is_water=bool(water)) for frame, water in zip(frames, strong, strict=True)]


def _condition(frame: Frame) -> tuple[str, float, float]:
    return frame.condition, _seconds(frame.echo), _seconds(frame.repetition)


def _seconds(milliseconds: float) -> float:
    return milliseconds / 1e3 if 0 < milliseconds < math.inf else 0.0


def _depth(frame: Frame, first: Frame) -> float:
    """How far a plane lies from the first, in mm, or else in slices; 0 for a single voxel."""
    if frame.fids.shape[:2] == (1, 1):
        return 0.0
    depth = (frame.centre - first.centre) @ first.axes[2]
    return round(float(depth), 1) if math.isfinite(depth) else frame.slice_index


def _stacked(path: Path, frames: list[Frame]) -> tuple[Array, list[tuple[str, float, float]], list[float]]:
    """The FIDs (condition, z, transient, y, x, time), the conditions, and the depth of each plane."""
    cells = defaultdict(list)
    for frame in frames:
        cells[_condition(frame), _depth(frame, frames[0])].append(frame.fids)
    conditions, depths = list(dict.fromkeys(key[0] for key in cells)), sorted({key[1] for key in cells})
    rows = [[cells[condition, depth] for depth in depths] for condition in conditions]
    if len(counts := {len(cell) for row in rows for cell in row}) > 1:
        raise FileError(
            f"The slices, echo times or edit conditions in {path} have from {min(counts)} to {max(counts)} FIDs "
            f"each, so some are missing or do not belong. {_APART}"
        )
    return np.array(rows), conditions, depths


def _geometry(path: Path, frames: list[Frame], depths: list[float], notes: list[str]) -> dict[str, Any]:
    first = frames[0]
    edges, steps = first.edges.copy(), np.diff(depths)
    moves = [frame.centre - first.centre - _depth(frame, first) * first.axes[2] for frame in frames]
    if (distance := np.linalg.norm(moves, axis=1).max()) > edges.min() / 2:
        raise FileError(f"The FIDs in {path} come from places {distance:.0f} mm apart. {_APART}")
    if len(steps) and np.ptp(steps) > 0.25:
        notes.append("The slices are unevenly spaced, so their position is not kept.")
        return placed(edges, first.axes, math.nan)
    if len(steps) and np.isfinite(first.centre @ first.axes[2] * edges[2]):
        edges[2] = steps.mean()
    return placed(edges, first.axes, first.centre + (depths[0] * first.axes[2] if depths[0] else 0))


def _carrier(instance: Instance, nucleus: str) -> float | None:
    """The stated shift of the carrier, unless it is a stand-in: 0 for 1H, or water's for another nucleus."""
    shift = instance.carrier
    stands_in = shift == 0 if nucleus == "1H" else nucleus != "2H" and 4.6 <= shift <= 4.8
    return shift if math.isfinite(shift) and not stands_in else None


def read(path: Path) -> DataSet:
    number, instances, notes = read_series(path)
    _check_alike(path, instances)
    first, frames = instances[0], [frame for instance in instances for frame in instance.frames]
    nucleus = first.nucleus or nucleus_in_field(first.frequency, first.tesla)
    if not any(maker in first.maker for maker in ("siemens", "philips")):
        notes.append("This maker's DICOM is untested. If the spectrum is mirrored, set PROC(1).REVERT.")
    with np.errstate(all="ignore"):
        frames = _with_water_marked(frames, notes) if nucleus == "1H" else frames
        references, frames = (
            [frame for frame in frames if frame.is_water == water] for water in (True, False)
        )
        fids, conditions, depths = _stacked(path, frames)
        geometry = _geometry(path, frames, depths, notes)
        water = None
        if references:
            stack, _, planes = _stacked(path, [frame._replace(condition="") for frame in references])
            if len(planes) != len(depths):
                raise FileError(f"The water reference in {path} has other slices than the data. {_APART}")
            water = np.array(stack[0].transpose(1, 3, 2, 0, 4).squeeze(), order="C", ndmin=1)
    columns = dict(
        zip(("EditCondition", "EchoTime", "RepetitionTime"), zip(*conditions, strict=True), strict=True)
    )
    varied = {key: list(values) for key, values in columns.items() if len(set(values)) > 1}
    role = "edit" if "EditCondition" in varied else "other"
    if varied.keys() - {"EditCondition"}:
        notes.append(
            f"The FIDs differ in {' and '.join(varied)}, and are kept apart as {len(conditions)} rows."
        )
    if fids.shape[2] > 1 and math.prod(fids.shape[3:5]) > 1:
        notes.append(
            f"{fids.shape[2]} planes have one position, and are taken as transients, which xfb averages."
        )
    averages = frames[0].averages
    fields = {
        "NS": round(averages) if 0 < averages < 1e9 and fids.shape[2] == 1 else 0,
        "ECHO_TIME": 0 if "EchoTime" in varied else conditions[0][1],
        "REP_TIME": 0 if "RepetitionTime" in varied else conditions[0][2],
        "MRS_header": as_field({"rows": [row_entry(role, len(conditions), header=varied)] if varied else []}),
        **geometry,
    }
    return from_file(
        path,
        fids,
        (role, "z", "transient", "y", "x"),
        first.sw,
        first.frequency,
        nucleus,
        name=f"series {number}" if number else "DICOM",
        arguments={"path": _PATH},
        carrier=_carrier(first, nucleus),
        water=water,
        fields=fields,
        notes=notes,
    )
